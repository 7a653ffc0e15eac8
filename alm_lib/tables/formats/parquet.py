"""Parquet files, whose columns already have types."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.tables.cells.dates import FIRST_YEAR, LAST_YEAR
from alm_lib.tables.cells.rows import label, typed_cell
from alm_lib.tables.columns import Column
from alm_lib.tables.options import Options

MAX_PARQUET_CELLS = 200_000_000


def parquet_columns(data: bytes, options: Options, source: str) -> list[Column]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if (cells := file.metadata.num_rows * file.metadata.num_columns) > MAX_PARQUET_CELLS:
            raise InputError(
                f"{source} has {cells:,} cells, beyond the limit of {MAX_PARQUET_CELLS:,}. Save "
                "only the rows and columns that you need."
            )
        table = _without_nested(file.read(), options, source).to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is a damaged Parquet file ({error}). Save it again.") from None
    table = table.iloc[: max(0, len(table) - options.skip_footer)]
    if table.empty:
        raise InputError(f"{source} holds no rows of numbers.")
    index = table.index
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    if index.name is None and pd.api.types.is_integer_dtype(index):
        levels = []
    found = [(level.name, level.to_series()) for level in levels] + list(table.items())
    lines = range(1, len(table) + 1)
    return [Column(_name(name), _typed(values), lines, source) for name, values in found]


def _without_nested(table: Any, options: Options, source: str) -> Any:
    """The Arrow table without columns of lists, records or maps."""
    import pyarrow as pa

    nested = [
        field.name
        for field in table.schema
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type))
    ]
    asked = [name for name in nested if name in options.named]
    if asked or (nested and len(nested) == table.num_columns):
        raise InputError(
            f"{source}: the column {(asked or nested)[0]!r} holds a list or a record in each "
            "cell. Do without it, or save the file with one number to a cell."
        )
    if nested and options.columns is None:
        warn(
            f"{source}: the columns {nested} hold lists or records, and were left out. Pass "
            "columns to choose what is read."
        )
    return table.drop_columns(nested)


def _name(name: Any) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return "/".join(label(str(part)) for part in parts if part not in (None, ""))


def _typed(values: pd.Series) -> Any:
    if isinstance(values.dtype, pd.PeriodDtype):
        if (values.dt.year > LAST_YEAR).any():
            return [typed_cell(value) for value in values]
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        dates = pd.DatetimeIndex(values).rename(None)
        universal = dates if dates.tz is None else dates.tz_convert(None)
        if universal.min().year < FIRST_YEAR or universal.max().year > LAST_YEAR:
            # As text, such dates trouble nobody unless they are needed to label the rows.
            return [str(text) for text in np.datetime_as_string(universal.to_numpy(), unit="s")]
        daily = dates.tz is None or (dates == dates.normalize()).all()
        return (dates.tz_localize(None) if daily else universal).as_unit("ns")
    if values.dtype.kind in "iuf":
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    return [typed_cell(value) for value in values]
