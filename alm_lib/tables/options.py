"""The options of `read_table`, checked once."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import suggestion

_CHOICES = {"decimal": (".", ","), "date_order": ("dmy", "mdy", "ymd")}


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

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise InputError(f"There is no reading option {name!r}. {suggestion(name, known)}")
        return cls(**{k: _checked(k, value) for k, value in given.items() if value is not None})


def _checked(name: str, value: Any) -> Any:
    if name in ("columns", "index", "missing"):
        several = isinstance(value, list | tuple | range | pd.Index | np.ndarray)
        return tuple(str(item) for item in (value if several else [value]))
    if name in _CHOICES and value not in _CHOICES[name]:
        raise InputError(f"{name} must be one of {list(_CHOICES[name])}, not {value!r}.")
    if name in ("header_rows", "skip_rows", "skip_footer") and (
        not isinstance(value, int) or value < 0
    ):
        raise InputError(f"{name} counts rows, so it must be 0 or more, not {value!r}.")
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
