"""The options of `read_table`, checked once."""

from __future__ import annotations

import codecs
import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import suggestion

_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "hidden": ("read", "skip"),
    "returns": ("net", "percent", "gross", "log", "log_percent"),
    "transpose": (True, False),
}
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Options:
    """How to read a file. None leaves the matter to the evidence in the file."""

    columns: tuple[str, ...] | None = None
    index: tuple[str, ...] | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | int | None = None
    missing: tuple[str, ...] = ()
    header_rows: int | None = None
    skip_rows: int = 0
    skip_footer: int = 0
    hidden: str | None = None
    pivot: str | None = None
    transpose: bool = False
    returns: str | None = None

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns that are known to label the rows."""
        return (*(self.index or ()), *([] if self.pivot is None else [self.pivot]))

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that an option asks for."""
        return (*(self.columns or ()), *self.keys)

    @classmethod
    def of(cls, **given: Any) -> Options:
        return cls(**{k: _checked(k, value) for k, value in given.items() if value is not None})


def refusing_unknown_options(
    read: Callable[_Arguments, pd.DataFrame],
) -> Callable[_Arguments, pd.DataFrame]:
    """Options often come from a reader's YAML, where a misspelling needs more than a TypeError."""
    known = [field.name for field in fields(Options)]

    @functools.wraps(read)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> pd.DataFrame:
        for name in kwargs:
            if name not in known and (args or name != "path"):
                raise InputError(f"There is no reading option {name!r}. {suggestion(name, known)}")
        return read(*args, **kwargs)

    return checked


def _checked(name: str, value: Any) -> Any:
    if name in ("columns", "index", "missing"):
        several = isinstance(value, list | tuple | range | pd.Index | np.ndarray)
        return tuple(str(item) for item in (value if several else [value]))
    if name in _CHOICES and value not in _CHOICES[name]:
        raise InputError(f"{name} must be one of {list(_CHOICES[name])}, not {value!r}.")
    if name in ("header_rows", "skip_rows", "skip_footer") and (
        isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0
    ):
        raise InputError(f"{name} counts rows, so it must be a whole number from 0, not {value!r}.")
    if name == "pivot":
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise InputError(f"pivot names one column, such as 'Ticker', not {value!r}.")
        return str(value)
    if name == "separator":
        value = "\t" if value in ("tab", r"\t") else value
        if not isinstance(value, str) or len(value) != 1 or value in '"\r\n':
            raise InputError(f"separator must be one character, such as ';', not {value!r}.")
    if name == "encoding":
        try:
            "".encode(codecs.lookup(value).name)
        except (LookupError, TypeError):
            raise InputError(
                f"There is no encoding {value!r}. Usual ones are 'utf-8', 'cp1252' and 'cp1250'."
            ) from None
    return value
