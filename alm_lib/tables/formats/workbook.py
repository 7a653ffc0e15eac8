"""Excel workbooks, whose cells already have types."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

from alm_lib.errors import AlmError, InputError
from alm_lib.inputs import suggestion
from alm_lib.tables.cells.rows import NUMBER, Row, typed_cell
from alm_lib.tables.options import Options

MAX_WORKBOOK_BYTES = 250_000_000
# A Strict Open XML workbook has the same cells under other names, which openpyxl does not know.
_USUAL_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/%s/" % part: b"http://schemas.openxmlformats.org/%s/2006/" % part
    for part in (b"spreadsheetml", b"officeDocument", b"drawingml")
}


def workbook_rows(data: bytes, options: Options, source: str) -> list[Row]:
    """The rows of the sheet asked for, or of the only sheet that holds numbers."""
    import openpyxl

    from alm_lib.tables.formats.sheet_marks import without_hidden, without_placeholders

    try:
        data = _in_usual_form(data, source)
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {s.title: _rows(s) for s in _candidates(book.worksheets, options, source)}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            settings = b"".join(
                archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml")
            )
            if not sheets:
                return []
            title = _only_table(sheets, source)
            markup = archive.read(book[title]._worksheet_path)
    except AlmError:
        raise
    except Exception as error:  # A damaged workbook fails in any of several parsers.
        raise InputError(
            f"{source} cannot be opened as an xlsx workbook ({error}). Unpack it if it is an "
            "archive, or save it again as xlsx or CSV."
        ) from None
    rows = without_hidden(
        without_placeholders(sheets[title], markup, settings, source),
        markup,
        options.hidden,
        source,
    )
    return [row for row in rows if row.line > options.skip_rows]


def _only_table(sheets: dict[str, list[Row]], source: str) -> str:
    tables = [name for name, rows in sheets.items() if _holds_table(rows)]
    if len(tables) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {tables}. Choose one, as in "
            f"sheet={tables[0]!r}."
        )
    return tables[0] if tables else max(sheets, key=lambda title: len(sheets[title]))


def _holds_table(rows: list[Row]) -> bool:
    return sum(row.kinds.count(NUMBER) for row in rows[:500]) > 1


def _in_usual_form(data: bytes, source: str) -> bytes:
    """The workbook, checked for size and with any strict namespaces replaced."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{source} unpacks to {size / 1e6:,.0f} MB, beyond the limit of "
                f"{MAX_WORKBOOK_BYTES / 1e6:,.0f} MB for workbooks. Save it as CSV or Parquet."
            )
        if b"purl.oclc.org/ooxml" not in archive.read("_rels/.rels"):
            return data
        converted = io.BytesIO()
        with zipfile.ZipFile(converted, "w") as copy:
            for name in archive.namelist():
                part = archive.read(name)
                for strict, usual in _USUAL_NAMESPACES.items():
                    part = part.replace(strict, usual)
                copy.writestr(name, part)
    return converted.getvalue()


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
    return [
        Row(line, [typed_cell(value) for value in row]) for line, row in enumerate(sheet.values, 1)
    ]
