"""Notebook parameters that hold either numbers or the path of a file."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats
from alm_lib.tables.reading import read_table
from alm_lib.tables.time_labels import heads_times, with_guessed_times


def load_vector(value: Any, name: str, /, **options: Any) -> pd.Series | Array:
    """An array from a list, or a labelled Series from a file.

    The file holds one row or one column of numbers, alone or beside labels, dates or years.
    Of several columns, one headed `name` is taken.
    `name` is the parameter's, for messages, and `options` go to `read_table`.
    """
    if not isinstance(value, str | os.PathLike):
        return _given(value, name, 1, "a list of numbers")
    as_read = _read(value, name, options)
    table = _with_side_labels(as_read)
    return _one_line(table if table.shape[1] == 1 else as_read, name, value)


def load_over_time(value: Any, name: str, /, **options: Any) -> pd.Series | Array:
    """As `load_vector`, for amounts that may stand beside their times under any heading."""
    if not isinstance(value, str | os.PathLike):
        return load_vector(value, name)
    as_read = _read(value, name, options)
    table = _with_side_labels(as_read)
    untimed = isinstance(table.index, pd.RangeIndex) or table.index.dtype == object
    headed = [column for column in table if heads_times(column)]
    place = f" in {os.fspath(value)}"
    if untimed and len(headed) == 1 and table.shape[1] > 1:
        table = table.set_index(headed[0])
    elif untimed and (timed := with_guessed_times(table, name, place)) is not None:
        table = timed
    elif table.shape[1] > 1:
        table = as_read
    return _one_line(table, name, value)


def load_matrix(value: Any, name: str, /, **options: Any) -> pd.DataFrame | Array:
    """An array from a list of rows, or a labelled DataFrame from a file.

    `name` is the parameter's, for messages, and `options` go to `read_table`.
    """
    if not isinstance(value, str | os.PathLike):
        return _given(value, name, 2, "a list of rows")
    table = _read(value, name, options)
    codes = [f"{code:.0f}" for code in table.iloc[:, 0] if code % 1 == 0]
    if len(codes) == len(table) and sorted(codes) == sorted(map(str, table.columns[1:])):
        table = table.iloc[:, 1:].set_axis(codes).rename(columns=str)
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


def _one_line(table: pd.DataFrame, name: str, path: str | os.PathLike[str]) -> pd.Series:
    if table.shape[1] == 1:
        return table.iloc[:, 0]
    headed = [c for c in table if str(c).casefold().removesuffix("s") == name.removesuffix("s")]
    # Beside unlabelled rows, another column may hold the labels, which must not be dropped.
    if len(headed) == 1 and not isinstance(table.index, pd.RangeIndex):
        return table[headed[0]]
    if len(table) == 1:
        return table.iloc[0].rename(name)
    raise InputError(
        f"{name} needs one row or one column of numbers, but {os.fspath(path)} has "
        f"{len(table)} rows and the columns {list(table.columns[:8])}. Choose one with the "
        "reading option columns, and name any column of labels or times with the option index."
    )


def _with_side_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Of two lines of numbers, make the first the index if it is plainly a line of labels."""
    if len(table) == 2 and table.shape[1] > 2 and isinstance(table.columns, pd.RangeIndex):
        table = table.T
    if table.shape[1] != 2 or not isinstance(table.index, pd.RangeIndex) or len(table) < 2:
        return table
    first, second = table.to_numpy().T
    from_the_start = first.min() in (0, 1) or first.min() in range(1800, 2200)
    counts = from_the_start and set(np.diff(first)) in ({1}, {-1})
    codes = (first % 1 == 0).all() and len(set(first)) == len(first) and (abs(second) < 1).all()
    if not (counts or codes):
        return table
    heading = table.columns[0] if isinstance(table.columns[0], str) else None
    table = table.iloc[:, 1:].set_axis(pd.Index(first.astype(np.int64), name=heading))
    return table.sort_index() if counts else table
