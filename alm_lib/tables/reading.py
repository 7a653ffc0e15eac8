"""Read a table of numbers from a file as people really save it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.tables.cells.rows import Row
from alm_lib.tables.columns import Column
from alm_lib.tables.formats.bulk import read_in_bulk
from alm_lib.tables.formats.parquet import parquet_columns
from alm_lib.tables.formats.text import decode, find_separator, split
from alm_lib.tables.formats.workbook import workbook_rows
from alm_lib.tables.layout import find_layout
from alm_lib.tables.options import Options, refusing_unknown_options
from alm_lib.tables.reshaping import prices_from_returns, table_of

MAX_BYTES = 1_000_000_000
MAX_UNTIDY_CHARACTERS = 100_000_000
BULK_CHARACTERS = 50_000


@refusing_unknown_options
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str | int] | None = None,
    index: str | Sequence[str | int] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    skip_rows: int = 0,
    header_rows: int | None = None,
    skip_footer: int = 0,
    hidden: str | None = None,
    pivot: str | None = None,
    transpose: bool = False,
    returns: str | None = None,
) -> pd.DataFrame:
    """Read prices, scenarios, claims or any other table of numbers.

    The file may be CSV, TSV, xlsx or Parquet, of at most 1 GB. Titles, footers, totals, currency
    signs and local ways of writing numbers and dates are recognised. A percentage becomes a
    fraction. Where the file allows two readings, a message names the option that settles it.
    An option left as None is decided by the evidence in the file.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told from its content.
    columns : str or list, optional
        Names of the columns to read, in the order wanted. The name of a group in any row of the
        header picks the whole group.
    index : str or list, optional
        Names of the columns that label the rows, in place of those detected.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2020.
    decimal : {".", ","}, optional
        For numbers such as 1.234.
    encoding : str, optional
        The code page of a text file without a byte-order mark, such as ``"cp1250"``.
    separator : str, optional
        The character between cells, or ``"tab"``.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position counted from 0.
    missing : str, float or list
        Further texts or numbers that mark a gap.
    skip_rows : int
        Lines to pass over at the top.
    header_rows : int, optional
        Rows of header after those lines; 0 for none.
    skip_footer : int
        Filled rows to leave out at the end.
    hidden : {"read", "skip"}, optional
        What to do with a sheet's hidden rows and columns. None reads them with a warning.
    pivot : str, optional
        In a table with a row per date and ticker, the column of tickers. Each gets a column.
    transpose : bool
        Turn a table that has its dates across the top.
    returns : {"net", "percent", "gross", "log", "log_percent"}, optional
        The file holds returns, with a gain of 4% written 0.04, 4, 1.04, 0.0392 or 3.92. They are
        compounded into prices, which start at 100 one row earlier.

    Returns
    -------
    pandas.DataFrame
        Float columns, with NaN for gaps. Dates, years and text columns form the index, and rows
        run from the earliest date or year to the latest. A month or a quarter is dated by its
        first day, and ``attrs["period"]`` is then "M" or "Q".

    Raises
    ------
    InputError
        If the file is missing, too large, ambiguous or damaged, naming the line and the remedy.
        Also if an option is unknown, with the nearest name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "prices.csv")
    ...     _ = file.write_text("Datum;Kurs\\n03.01.2024;1.250,5\\n02.01.2024;1.248\\n")
    ...     read_table(file)
                  Kurs
    Datum
    2024-01-02  1248.0
    2024-01-03  1250.5
    """
    chosen = Options.of(
        columns=columns,
        index=index,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        missing=missing,
        skip_rows=skip_rows,
        header_rows=header_rows,
        skip_footer=skip_footer,
        hidden=hidden,
        pivot=pivot,
        transpose=transpose,
        returns=returns,
    )
    table = _read(path, chosen)
    if chosen.returns is None:
        return table
    return prices_from_returns(table, chosen.returns, Path(path).name)


def _read(path: str | os.PathLike[str], chosen: Options) -> pd.DataFrame:
    data, source = _contents(path)
    if data.startswith(b"PK\x03\x04"):
        return _from_rows(workbook_rows(data, chosen, source), chosen, None, source)
    if (data.startswith(b"PAR1") and b"\x15" in data[4:6]) or data.endswith(b"\x00PAR1"):
        return table_of(parquet_columns(data, chosen, source), chosen)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{source} is an old xls workbook or has a password. Save it as plain xlsx or CSV."
        )
    text = decode(data, chosen.encoding, source)
    del data
    separator = find_separator(text, chosen, source)
    if len(text) > BULK_CHARACTERS:
        table = read_in_bulk(text, separator, chosen, source)
        if table is not None:
            return table
    if len(text) > MAX_UNTIDY_CHARACTERS:
        raise InputError(
            f"{source} is beyond the limit of {MAX_UNTIDY_CHARACTERS / 1e6:,.0f} MB for files "
            "that must be read cell by cell. Remove footers, empty rows and stray text; reading "
            "a part of the file will show any cell at fault."
        )
    rows = list(split(text, separator, source, chosen.skip_rows))
    return _from_rows(rows, chosen, separator, source)


def _contents(path: Any) -> tuple[bytes, str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_table needs the path of a file, not a {type(path).__name__}.")
    try:
        file = Path(path).expanduser()
        if not file.is_file():
            raise InputError(
                f"There is no file {str(path)!r} (relative paths start in {Path.cwd()})."
            )
        if (size := file.stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{file.name} is {size / 1e6:,.0f} MB, beyond the size limit of "
                f"{MAX_BYTES / 1e6:,.0f} MB. Save only the rows and columns that you need."
            )
        return file.read_bytes(), file.name
    except (OSError, RuntimeError) as error:
        raise InputError(f"{str(path)[:200]!r} cannot be opened ({error}).") from None


def _from_rows(
    rows: list[Row], options: Options, separator: str | None, source: str
) -> pd.DataFrame:
    layout = find_layout(rows, options, source)
    lines = [row.line for row in layout.body]
    if len(layout.positions) == 1 and options.hidden != "skip":
        header = [row.line for row in rows[:500] if row.kinds and row.line < lines[0]][-1:]
        spaced = pairwise([*header, *lines] if layout.names else lines)
        skipped = [a + 1 for a, b in spaced if b - a > 1]
        if 0 < len(skipped) < len(lines) - 1:
            warn(
                f"{source}, line {skipped[0]} holds no number and was passed over. In a single "
                "column, write 0 for nothing or NA for a gap."
            )
    names: Sequence[str | int] = layout.names or range(len(layout.positions))
    columns = [
        Column(name, [row.at(at) for row in layout.body], lines, source)
        for name, at in zip(names, layout.positions, strict=True)
    ]
    return table_of(columns, options, separator, layout.notes)
