"""Notebook parameters that hold either numbers or the path of a file."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats
from alm_lib.tables.reading import read_table


def load_vector(value: Any, name: str, /, **options: Any) -> pd.Series | Array:
    """An array from a list, or a labelled Series from a file.

    The file holds one row or one column of numbers, alone or beside labels, dates or years.
    `name` is the parameter's, for messages, and `options` go to `read_table`.
    """
    if not isinstance(value, str | os.PathLike):
        return _given(value, name, 1, "a list of numbers")
    table = _read(value, name, options)
    if table.shape[1] == 2 and isinstance(table.index, pd.RangeIndex):
        table = _indexed_by_counter(table)
    if len(table) == 2 and table.shape[1] > 2 and isinstance(table.columns, pd.RangeIndex):
        table = _indexed_by_counter(table.T)
    if table.shape[1] == 1:
        return table.iloc[:, 0]
    if len(table) == 1:
        return table.iloc[0].rename(name)
    raise InputError(
        f"{name} needs one row or one column of numbers, but {os.fspath(value)} has "
        f"{len(table)} rows and the columns {list(table.columns[:8])}. Choose one with the "
        "reading option columns."
    )


def load_matrix(value: Any, name: str, /, **options: Any) -> pd.DataFrame | Array:
    """An array from a list of rows, or a labelled DataFrame from a file.

    `name` is the parameter's, for messages, and `options` go to `read_table`.
    """
    if not isinstance(value, str | os.PathLike):
        return _given(value, name, 2, "a list of rows")
    table = _read(value, name, options)
    # Numeric names, such as Tokyo tickers, are text across the top but numbers down the side.
    if table.index.dtype == np.int64 and set(table.index.astype(str)) == set(table.columns):
        table.index = table.index.astype(str)
    return table


def _given(value: Any, name: str, dimensions: int, form: str) -> Any:
    array = floats(value, name)
    if array.ndim != dimensions or array.size == 0:
        raise InputError(f"{name} must be {form} or a file's path, but has shape {array.shape}.")
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.astype(float)
    return array


def _read(path: str | os.PathLike[str], name: str, options: dict[str, Any]) -> pd.DataFrame:
    try:
        return read_table(path, **options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _indexed_by_counter(table: pd.DataFrame) -> pd.DataFrame:
    """Use the first column as the index if it counts years, from 0, 1 or a calendar year."""
    first = table.iloc[:, 0].to_numpy()
    steps = set(np.diff(first))
    if steps not in ({1}, {-1}) or not (first.min() in (0, 1) or first.min() in range(1800, 2200)):
        return table
    return table.iloc[:, 1:].set_axis(first.astype(np.int64)).sort_index()
