"""Tables from other libraries as pandas objects, so that their names are kept."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError

_PLAIN = (np.ndarray, np.generic, pd.DataFrame, pd.Series, list, tuple, range, int, float, dict)
_ISO_DATE = re.compile(r"\d{4}-\d\d")


def from_other_library(values: Any) -> Any:
    """A polars, pyarrow or similar data frame as a pandas one; anything else as it is."""
    if isinstance(values, _PLAIN):
        return values
    import narwhals  # Deferred: arrays and pandas objects do without it.

    if type(values).__name__ == "RecordBatch":  # narwhals knows pyarrow's tables only.
        return values.to_pandas()
    frame = narwhals.from_native(values, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    return frame.to_pandas() if isinstance(frame, narwhals.DataFrame) else values


def as_pandas(values: Any, name: str) -> Any:
    """Anything that carries names as a DataFrame or Series; anything else as it is.

    That covers other libraries' data frames, structured arrays, dicts of columns or of numbers,
    and lists of records.
    """
    try:
        if isinstance(values, np.ndarray) and values.dtype.names:
            return pd.DataFrame({field: values[field] for field in values.dtype.names})
        if isinstance(values, Mapping):
            if all(np.isscalar(entry) for entry in values.values()):
                return pd.Series(dict(values))
            return pd.DataFrame(dict(values))
        if isinstance(values, list | tuple) and values and isinstance(values[0], Mapping):
            return pd.DataFrame(list(values))
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not a table ({error}). Give every column one number per row."
        ) from None
    return from_other_library(values)


def split_dates(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DatetimeIndex | None]:
    """The table without its columns of dates, and the dates in the first of them."""
    kinds = table.dtypes.tolist()
    if all(kind.kind in "fiub" for kind in set(kinds)):
        return table, None
    found = [_dates(table.iloc[:, at]) for at in range(len(kinds))]
    numbers = [at for at, dates in enumerate(found) if dates is None]
    if len(numbers) in (0, len(kinds)):
        return table, None
    return table.iloc[:, numbers], next(dates for dates in found if dates is not None)


def _dates(column: pd.Series) -> pd.DatetimeIndex | None:
    if column.dtype.kind in "fiub" or column.empty:
        return None
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(column).to_timestamp()
    first = column.iloc[0]
    written = isinstance(first, str) and _ISO_DATE.match(first)
    if not (column.dtype.kind == "M" or hasattr(first, "year") or written):
        return None
    try:
        return pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601"))
    except (TypeError, ValueError):
        return None
