"""Read a table of numbers from a file."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from alm_lib.errors import InputError


def read_table(path: str | Path, *, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Float columns from a clean CSV file. Dates and text become the index."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {str(path)!r}.")
    first = pd.read_csv(path, header=None, nrows=1)
    headed = (first.dtypes == object).any()  # noqa: E721
    table = pd.read_csv(path, header=0 if headed else None)
    if text := list(table.columns[table.dtypes == object]):  # noqa: E721
        table = table.set_index(text)
        table.index.names = [None if str(name).startswith("Unnamed") else name for name in text]
        if len(text) == 1 and table.index.str.match(r"\d{4}-\d\d-\d\d").all():
            table = table.set_axis(pd.to_datetime(table.index)).sort_index()
    return (table if columns is None else table[list(columns)]).astype(float)
