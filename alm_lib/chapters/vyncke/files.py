"""The chapter's five inputs that may be files, each read with its own options."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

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


def may_name_periods(given: Any, loaded: Any) -> bool:
    """Whether a file's dates are all firsts of a month, which is how it gives its periods."""
    if not isinstance(given, str | os.PathLike):
        return False
    levels = (loaded.index.get_level_values(level) for level in range(loaded.index.nlevels))
    return any(isinstance(days, pd.DatetimeIndex) and (days.day == 1).all() for days in levels)
