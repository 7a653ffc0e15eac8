"""A run's tables as one Excel workbook."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.worksheet.hyperlink import Hyperlink

_CONTENTS = "Contents"
_LONGEST_NAME = 31
_WIDEST_COLUMN = 60
# As Python writes a number, so that a label such as 0700 or 1E5 stays text.
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")
_GUARDED = re.compile(r"' *[=+\-@\t\r]")


def write_workbook(tables: Sequence[tuple[str, str]], path: Path) -> None:
    """Save titles and CSV texts as a sheet each, after a sheet that lists them."""
    book = Workbook()
    contents = book.active
    contents.title = _CONTENTS
    listed = [["Sheet", "Table"]]
    for title, text in tables:
        sheet = book.create_sheet(_sheet_name(title, book.sheetnames))
        _fill(sheet, csv.reader(io.StringIO(text)))
        listed.append([sheet.title, title])
    _fill(contents, listed)
    for cell, name in zip(contents["A"][1:], book.sheetnames[1:], strict=True):
        cell.hyperlink = Hyperlink(cell.coordinate, location=f"'{name}'!A1")
        cell.style = "Hyperlink"
    book.save(path)


def _sheet_name(title: str, taken: Iterable[str]) -> str:
    """A name that Excel accepts: short, unique in any case, and without its special characters."""
    used = {name.casefold() for name in taken} | {"history"}  # Excel keeps that one for itself.
    stem = " ".join(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title).split()) or "Table"
    name, copies = stem[:_LONGEST_NAME].strip(), 1
    while name.casefold() in used:
        copies += 1
        name = f"{stem[: _LONGEST_NAME - 4].strip()} {copies}"
    return name


def _fill(sheet: Any, rows: Iterable[Sequence[str]]) -> None:
    widths: dict[str, int] = {}
    for row, texts in enumerate(rows, start=1):
        for column, text in enumerate(texts, start=1):
            if not text:
                continue
            cell, width = sheet.cell(row, column), 14
            if _NUMBER.fullmatch(text):
                cell.value = float(text)
            else:
                # A cell typed as text cannot run as a formula, so CSV's guard comes off.
                label = text[1:] if _GUARDED.match(text) else text
                cell.value = ILLEGAL_CHARACTERS_RE.sub("", label)
                cell.data_type, width = "s", len(label) + 2
            if row == 1:
                cell.font = Font(bold=True)
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 0), width)
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
