"""Notebook parameters that hold either numbers or the path of a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats
from alm_lib.tables.reading import read_table


def load_vector(value: Any, name: str, **options: Any) -> pd.Series | Array:
    """An array from a list, or a labelled Series from a file with one row or column."""
    if not isinstance(value, str | Path):
        return floats(value, name)
    table = read_table(value, **options)
    if table.shape[1] == 2 and len(table) > 1:
        table = table.set_index(table.columns[0])
    if 1 not in table.shape:
        raise InputError(f"{name} needs one row or one column, but {value} has {table.shape}.")
    return table.iloc[:, 0] if table.shape[1] == 1 else table.iloc[0]


def load_matrix(value: Any, name: str, **options: Any) -> pd.DataFrame | Array:
    """An array from a list of rows, or a labelled DataFrame from a file."""
    return read_table(value, **options) if isinstance(value, str | Path) else floats(value, name)
