"""The chapter's five inputs that may be files, each read with its own options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from alm_lib.errors import InputError
from alm_lib.tables import load_matrix, load_over_time, load_vector

_LOADERS: dict[str, Callable[..., Any]] = {
    "payments": load_over_time,
    "drift": load_vector,
    "volatility": load_vector,
    "correlation": load_matrix,
    "covariance": load_matrix,
}


def load(value: Any, name: str, read_options: Mapping[str, Any]) -> Any:
    """Options under an input's name apply to its file alone, and the others to every file."""
    if value is None or isinstance(value, Mapping):
        return value
    shared = {key: option for key, option in read_options.items() if key not in _LOADERS}
    own = read_options.get(name, {})
    form = f"read_options: {{{name}: {{OPTION: VALUE}}}}"
    if not isinstance(own, Mapping):
        raise InputError(f"The options for {name} cannot be {own!r}. Write {form}.")
    try:
        return _LOADERS[name](value, name, **{**shared, **own})
    except InputError as error:
        raise InputError(f"{error} To give an option to this file alone, write {form}.") from None
