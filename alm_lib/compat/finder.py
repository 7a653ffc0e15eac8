"""Make the import system follow the table of moves."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from alm_lib.compat.moves import MOVES

_PREFIX = "alm_lib."
_PARENTS = {path.rpartition(".")[0] for path in MOVES}


def _moved(module: ModuleType, name: str) -> Any:
    """What `name` in a released module stands for today."""
    path = module.__name__.removeprefix(_PREFIX)
    if f"{path}.{name}" in MOVES:
        return import_module(f"{module.__name__}.{name}")
    if name == "__all__" and MOVES.get(path):  # For `from module import *`.
        names = [known for home in [module, *_homes(path)] for known in vars(home)]
        return [known for known in names if not known.startswith("_")]
    if not name.startswith("__"):
        for home in _homes(path):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _homes(path: str) -> list[ModuleType]:
    return [import_module(_PREFIX + home) for home in MOVES.get(path, [])]


class _Loader(Loader):
    """Loads whatever is left at an old path, and sends other names on to their new homes."""

    def __init__(self, remains: Any) -> None:
        self._remains = remains

    def exec_module(self, module: ModuleType) -> None:
        if self._remains is not None:
            self._remains.exec_module(module)
        vars(module)["__getattr__"] = partial(_moved, module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if not name.startswith(_PREFIX) or (old not in MOVES and old not in _PARENTS):
            return None
        spec = PathFinder.find_spec(name, path)
        # A folder with no loader is only the bytecode that an older checkout left behind.
        if spec is None or spec.loader is None:
            return ModuleSpec(name, _Loader(None), is_package=old in _PARENTS)
        spec.loader = _Loader(spec.loader)
        return spec


def follow_moves() -> None:
    """Let the released import paths resolve from now on."""
    sys.meta_path.insert(0, _Finder())
