"""Excel workbooks and Parquet files, whose cells already have types."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import AlmError, InputError
from alm_lib.inputs import suggestion, warn
from alm_lib.tables.columns import Column
from alm_lib.tables.numbers import Cell
from alm_lib.tables.options import Options
from alm_lib.tables.rows import NUMBER, Row, label

MAX_WORKBOOK_BYTES = 250_000_000
MAX_PARQUET_CELLS = 200_000_000
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def workbook_rows(data: bytes, options: Options, source: str) -> list[Row]:
    """The rows of the sheet asked for, or of the only sheet that holds numbers."""
    import openpyxl

    try:
        _inspect_archive(data, source)
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {s.title: _rows(s) for s in _candidates(book.worksheets, options, source)}
    except AlmError:
        raise
    except Exception as error:  # A damaged workbook fails in any of several parsers.
        raise InputError(
            f"{source} cannot be opened as an xlsx workbook ({error}). Unpack it if it is an "
            "archive, or save it again as xlsx or CSV."
        ) from None
    tables = [name for name, rows in sheets.items() if _holds_table(rows)]
    if len(tables) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {tables}. Choose one, as in "
            f"sheet={tables[0]!r}."
        )
    rows = sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])
    return rows[options.skip_rows :]


def _holds_table(rows: list[Row]) -> bool:
    return sum(row.kinds.count(NUMBER) for row in rows[:500]) > 1


def _inspect_archive(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{source} unpacks to {size / 1e6:,.0f} MB, beyond the limit of "
                f"{MAX_WORKBOOK_BYTES / 1e6:,.0f} MB for workbooks. Save it as CSV or Parquet."
            )
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        if any(_UNCALCULATED.search(archive.read(name)) for name in sheets):
            warn(
                f"{source} has formulas with no stored result, which read as gaps. Open it in a "
                "spreadsheet program and save it again."
            )


def _candidates(sheets: list[Any], options: Options, source: str) -> list[Any]:
    if options.sheet is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if named := [sheet for sheet in sheets if sheet.title == str(options.sheet)]:
        return named
    if isinstance(options.sheet, int) and 0 <= options.sheet < len(sheets):
        return [sheets[options.sheet]]
    titles = [sheet.title for sheet in sheets]
    raise InputError(
        f"{source} has no sheet {options.sheet!r}. {suggestion(options.sheet, titles)}"
    )


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs record the wrong extent.
    return [Row(line, [_cell(value) for value in row]) for line, row in enumerate(sheet.values, 1)]


def _cell(value: Any) -> Cell:
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__float__"):
        return str(value).strip()
    return float(value)


def parquet_columns(data: bytes, source: str) -> list[Column]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if (cells := file.metadata.num_rows * file.metadata.num_columns) > MAX_PARQUET_CELLS:
            raise InputError(
                f"{source} has {cells:,} cells, beyond the limit of {MAX_PARQUET_CELLS:,}. Save "
                "only the rows and columns that you need."
            )
        table = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} is a damaged Parquet file ({error}). Save it again.") from None
    if table.empty:
        raise InputError(f"{source} holds no rows of numbers.")
    index = table.index
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    if index.name is None and pd.api.types.is_integer_dtype(index):
        levels = []
    found = [(level.name, level.to_series()) for level in levels] + list(table.items())
    lines = range(1, len(table) + 1)
    return [Column(_name(name), _typed(values), lines, source) for name, values in found]


def _name(name: Any) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return "/".join(label(str(part)) for part in parts if part not in (None, ""))


def _typed(values: pd.Series) -> Any:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        dates = pd.DatetimeIndex(values).rename(None)
        daily = dates.tz is None or (dates == dates.normalize()).all()
        return (dates.tz_localize(None) if daily else dates.tz_convert(None)).as_unit("ns")
    if values.dtype.kind in "iuf":
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    return [_cell(value) for value in values]
