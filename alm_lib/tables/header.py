"""Tell a header from data, and name the columns."""

from __future__ import annotations

import re
from itertools import pairwise

from alm_lib.inputs import warn
from alm_lib.tables.cells.dates import DATE_NAME, YEAR_NAME
from alm_lib.tables.cells.numbers import CURRENCY, readings
from alm_lib.tables.cells.rows import DATE, EMPTY, GAP, NUMBER, TEXT, Row, kind, label

_UNIT = re.compile(
    rf"[(\[].*[)\]]|(in )?({CURRENCY}|%|-)? ?('?000s?|[km]|mn|bn|millions?|thousands?|per ?cent"
    r"|units?|years?|days?|points?|index|shares|text|number|[ymd]{2,4}([-/.][ymd]{2,4})+)?",
    re.IGNORECASE,
)
_LABEL_NAME = re.compile(r"line|lob|asset|name|ticker|year|origin|period|scenario", re.IGNORECASE)


def correct_start(
    above: list[Row], body: list[Row], shape: str, source: str
) -> tuple[list[Row], list[Row]]:
    """Move a header of numbers out of the data, and opening rows with no number into it."""
    while len(above) > 1 and _is_data_without_numbers(above[-1], above[-2], shape):
        above, body = above[:-1], [above[-1], *body]
    headed = bool(above) and above[-1].filled >= max(shape.count(NUMBER), min(2, len(shape)))
    if len(body) < 2 or not _is_header_of_numbers(first := body[0], body[1], shape, headed):
        return above, body
    if first.kinds[0] == TEXT != shape[0] and re.search(r"\d", first.opening):
        warn(
            f"{source}, line {first.line} was taken as the header. If it holds data, correct "
            f"{first.opening!r}; otherwise pass header_rows=1."
        )
    return [*above, first], body[1:]


def _is_data_without_numbers(row: Row, before: Row, shape: str) -> bool:
    kinds = row.kinds.strip()
    if before.filled < len(shape.strip()) - 1:
        return False
    if before.filled >= row.filled and any(re.search(r" -?\d+[.,]\d+$", str(c)) for c in row.cells):
        return True
    if len(row.kinds) > 1 and not "".join(map(str, row.cells)).strip("-"):
        return False  # A rule under the header.
    labelled = shape.strip()[:1] == TEXT and not _LABEL_NAME.fullmatch(row.opening)
    return set(kinds[1:]) <= {GAP, EMPTY} and (labelled or kinds[0] == GAP)


def _is_header_of_numbers(row: Row, below: Row, shape: str, headed: bool) -> bool:
    """Years, development ages or numeric tickers across the top."""
    pairs = list(zip(row.kinds, shape, strict=False))
    found = [readings(cell) for cell in row.cells if kind(cell) == NUMBER]
    values = [both.point or both.comma or 0.0 for both in found if both]
    whole = all(value % 1 == 0 for value in values)
    rising = all(a < b for a, b in pairwise(values))
    if (TEXT, DATE) in pairs and (not headed or DATE_NAME.fullmatch(row.opening)):
        return True
    if headed or not values:
        return False
    if (TEXT, NUMBER) in pairs:
        return whole or (rising and row.kinds.strip()[0] == TEXT and row.opening.isalpha())
    if (EMPTY, TEXT) in pairs or (EMPTY, DATE) in pairs:
        return True
    if not whole or any(b - a not in (1, -1) for a, b in pairwise(values)):
        return rising and whole and bool(_LABEL_NAME.fullmatch(row.opening))
    if len(values) > 1 and min(values) >= 1900 and max(values) <= 2200:
        return True
    # pandas heads unnamed columns 0, 1, 2, and leaves the corner empty.
    fractions = all(re.search(r"[.,]\d", label(cell)) for cell in below.cells[1:])
    counts = values[0] == 0 and rising and (row.kinds[0] == EMPTY or len(values) > 1)
    return bool(_LABEL_NAME.fullmatch(row.opening)) or (counts and fractions)


def header_block(above: list[Row], shape: str) -> list[Row]:
    """The rows just above the data that name columns, as titles do not."""
    first = len(shape) - len(shape.lstrip(EMPTY))
    block: list[Row] = []
    for row in reversed(above):
        spans = len(row.kinds) > first + 1 or len(shape) == first + 1
        if block and block[0].line - row.line > 1 + sum(str(c).count("\n") for c in row.cells):
            break
        if block and (row.opening.startswith("#") or len(row.kinds) > len(shape) + 1):
            break
        # R leaves out the corner cell, and pandas gives the index's name a row of its own.
        if not spans and (block or (row is not above[0] and not above[-2].filled > 1)):
            break
        block.insert(0, row)
    names_values = any(len(row.kinds) > first + 1 for row in block) or len(shape) == first + 1
    return block if names_values else []


def column_names(header: list[Row], shape: str, choose: bool, source: str) -> list[str] | None:
    """One name per column: from the row that tells them apart, or else from all rows joined."""
    if not header:
        return None
    width = max(len(shape), *(len(row.kinds) for row in header))
    grid = [[label(row.at(at)) for at in range(width)] for row in header]
    grid[0][0] = grid[0][0].removeprefix("# ")
    if len(header) == 1:
        lacks_corner = len(header[0].cells) == len(shape) - 1 and shape[0] in (TEXT, DATE)
        named = DATE_NAME.fullmatch(grid[0][0]) or _LABEL_NAME.fullmatch(grid[0][0])
        return ["", *grid[0][:-1]] if lacks_corner and not named else grid[0]
    # A first column headed Year labels the rows, though it holds numbers.
    if shape[0] == NUMBER and any(YEAR_NAME.fullmatch(row[0]) for row in grid):
        shape = TEXT + shape[1:]
    values = [at for at, usual in enumerate(shape) if usual == NUMBER]
    apart = [
        k for k, row in enumerate(grid) if len({row[at] for at in values} - {""}) == len(values)
    ]
    worded = [k for k in apart if not all(_UNIT.fullmatch(name) for name in grid[k])] or apart[:1]
    if choose and worded:
        best = max(worded, key=lambda k: (header[k].filled, k))
        if len(worded) > 1 and re.search(r"\d", " ".join(grid[worded[-1]])):
            warn(
                f"{source}, line {header[worded[-1]].line} was taken as part of the header. If it "
                "holds data, correct it; skip_rows and header_rows say where the header is."
            )
        names = grid[best]
    else:
        for row in grid[:-1]:
            for before, at in pairwise(values):
                row[at] = row[at] or row[before]  # A merged cell is stored in its first column.
        names = ["/".join(row[at] for row in grid if row[at]) for at in range(width)]
    for at, usual in enumerate(shape):
        if usual in (TEXT, DATE) and (not (choose and worded) or header[-1].filled == 1):
            names[at] = next((row[at] for row in reversed(grid) if row[at]), "")
    return names
