"""What a sheet's XML says beyond its values: formulas never calculated, and hidden cells."""

from __future__ import annotations

import re
from collections.abc import Sequence

from openpyxl.utils import coordinate_to_tuple, get_column_letter

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.tables.cells.rows import NUMBER, Row

_FORMULA = re.compile(rb"<c ([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v>([^<]*)</v>)?")
_HIDDEN = re.compile(rb'<(row|col) ([^>]*\bhidden="(?:1|true)"[^>]*)>')
# XlsxWriter and its like ask the next program to calculate, and always give this calcId.
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcId="124519"')
_RECALCULATE = (
    "Open it in Excel and save it again; in LibreOffice, press Ctrl+Shift+F9 before saving. Or "
    "have the program that wrote it store values."
)


def without_placeholders(rows: list[Row], sheet: bytes, book: bytes, source: str) -> list[Row]:
    """The rows, with a gap wherever a formula's stored 0 only stands in for its result."""
    empty, zeros, results = [], [], 0
    for attributes, stored in _FORMULA.findall(sheet):
        if not (place := _attribute(attributes, "r")):
            continue
        if stored == b"0":
            zeros.append(place)
        elif not stored and _attribute(attributes, "t") != "str":
            empty.append(place)
        else:
            results += 1
    uncalculated = bool(_NEVER_CALCULATED.search(book))
    # LibreOffice saves such zeros again without calculating them.
    doubtful = uncalculated or (not results and b'appName="Calc"' in book)
    if zeros and uncalculated and not results:
        rows = _blanked(rows, {coordinate_to_tuple(place) for place in zeros})
        fault = f"were never calculated and store 0 in place of a result ({_some(zeros + empty)})"
    else:
        if zeros and doubtful:
            warn(
                f"{source} has formulas that store 0 and may never have been calculated "
                f"({_some(zeros)}). They were read as 0. {_RECALCULATE}"
            )
        if not empty:
            return rows
        fault = f"have no stored result ({_some(empty)})"
    if not any(NUMBER in row.kinds for row in rows):
        raise InputError(f"{source} has no numbers, only formulas that {fault}. {_RECALCULATE}")
    warn(f"{source} has formulas that {fault}. They were read as gaps. {_RECALCULATE}")
    return rows


def without_hidden(rows: list[Row], sheet: bytes, hidden: str | None, source: str) -> list[Row]:
    """Treat hidden rows and columns as `hidden` says. If it is None, keep and mention them."""
    if hidden == "read" or b"hidden=" not in sheet:
        return rows
    lines: set[int] = set()
    places: set[int] = set()
    for tag, attributes in _HIDDEN.findall(sheet):
        if tag == b"row":
            lines.add(int(_attribute(attributes, "r") or 0))
        else:
            first, last = (int(_attribute(attributes, end) or 0) for end in ("min", "max"))
            places.update(range(first - 1, min(last, 16_384)))
    if hidden == "skip":
        return [
            Row(row.line, [cell for at, cell in enumerate(row.cells) if at not in places])
            for row in rows
            if row.line not in lines
        ]
    filled = {at for row in rows for at, cell in enumerate(row.cells) if cell != ""}
    found = {
        "rows": [str(row.line) for row in rows if row.line in lines and row.kinds],
        "columns": [get_column_letter(at + 1) for at in sorted(places & filled)],
    }
    if parts := [f"hidden {what} ({_some(names)})" for what, names in found.items() if names]:
        warn(
            f"{source} has {' and '.join(parts)}, which were read like the rest. Pass "
            "hidden='skip' to leave them out, or hidden='read' to confirm."
        )
    return rows


def _blanked(rows: list[Row], places: set[tuple[int, int]]) -> list[Row]:
    return [
        Row(row.line, ["" if (row.line, at) in places else c for at, c in enumerate(row.cells, 1)])
        for row in rows
    ]


def _attribute(attributes: bytes, name: str) -> str:
    found = re.search(rf'\b{name}="(\w*)"', attributes.decode(errors="replace"))
    return found[1] if found else ""


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4:,} more" if len(names) > 4 else "")
