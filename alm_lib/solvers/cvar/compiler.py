"""How the solvers' inner loops are compiled. Import it late: Numba is slow to load."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic, overload

from alm_lib.resources import COMPILING_FLAG

# Reordering sums lets the loops use vector instructions; infinities keep their meaning.
# No compiled function allocates, so reference counting (_nrt) would only slow the calls down.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def compiled(function: Callable[..., Any]) -> Any:
    """`function` in machine code, which is kept on disk if there is anywhere to keep it."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the package's folder nor the user's home can be written to.
        return numba.njit(**_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Any:
    """`function` for compiled callers alone, who keep it. It compiles faster without a way in.

    It is written into each caller, as passing a tuple of arrays costs more than a short loop.
    """
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(**options)(function)


def lowest_bit(bits: int) -> int:
    """The position of an integer's lowest 1. Compiled callers get it in a single instruction."""
    return (bits & -bits).bit_length() - 1


def _trailing_zeros(context: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return bits(bits), emit


@overload(lowest_bit)
def _compiled_lowest_bit(bits: Any) -> Any:
    instruction: Any = intrinsic(_trailing_zeros)

    def count(bits: Any) -> Any:
        return instruction(bits)

    return count


class _Announcer(event.Listener):
    """Tells `alm` that compilation has begun. Numba calls it only when the cache has no copy."""

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("alm_lib."):
            with suppress(OSError):
                Path(os.environ[COMPILING_FLAG]).touch()

    def on_end(self, compilation: Any) -> None:
        """The run's own progress shows the end."""


if COMPILING_FLAG in os.environ:
    event.register("numba:compile", _Announcer())
