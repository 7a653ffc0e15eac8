"""Find the table among a file's rows: past titles, under its header and above its footer."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.tables.dates import YEAR_NAME
from alm_lib.tables.header import column_names, correct_start, header_block
from alm_lib.tables.options import Options
from alm_lib.tables.rows import DATE, EMPTY, GAP, NUMBER, TEXT, Row, label

TOTAL = re.compile(r"(grand |sub-?)?(totals?|totale|totaal|sum|summe|gesamt|合計):?", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"(.* )?({TOTAL.pattern})( .*)?|(average|mean|median|m(in|ax)(imum)?|count|std?\.? ?dev\w*):?",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"(sources?|notes?|quelle|copyright|disclaimer|end|exported|generated)\b|[#*©(]|.*:( |$)"
    r"|(\S+ ){3}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """The rows of data, the names of the columns in use (None without a header), and the rest."""

    body: list[Row]
    positions: list[int]
    names: list[str] | None
    notes: str


def find_layout(all_rows: list[Row], options: Options, source: str) -> Layout:
    rows = [row for row in all_rows if row.kinds]
    rows = rows[: max(0, len(rows) - options.skip_footer)]
    start = _first_data_row(rows, source) if options.header_rows is None else options.header_rows
    if not any(NUMBER in row.kinds for row in rows[start:]):
        raise InputError(
            f"{source} holds no rows of numbers. Check that it is the right file and, if it has "
            "an unusual separator, pass separator."
        )
    above, body = rows[:start], rows[start:]
    shape = _usual_kinds(body[1:] or body)
    if options.header_rows is None:
        above, body = correct_start(above, body, shape, source)
    body = _without_trimmings(_first_table(body, above, source), above, shape, source)
    if not body:
        raise InputError(f"{source} holds a header and totals, but no rows of data.")
    width = max(len(row.kinds) for row in body)
    header = above if options.header_rows is not None else header_block(above, shape)
    names = column_names(header, shape.ljust(width), options.header_rows is None, source)
    used = {at for kinds in {row.kinds for row in body} for at, k in enumerate(kinds) if k != EMPTY}
    positions = sorted(used | {at for at, name in enumerate(names or []) if name})
    if names is not None:
        _refuse_overflow(body, names, positions[0], source)
        names = [names[at] if at < len(names) else "" for at in positions]
    notes = "\n".join(" ".join(map(label, row.cells)) for row in above)
    return Layout(body, positions, names, notes)


def _usual_kinds(rows: list[Row]) -> str:
    """What each column mostly holds, judged from the opening rows of data."""
    sample = [row.kinds for row in rows[:200] if row.is_data] or [rows[0].kinds]
    shape = ""
    for at in range(max(map(len, sample))):
        seen = Counter(kinds[at] for kinds in sample if kinds[at : at + 1] not in ("", EMPTY, GAP))
        shape += seen.most_common(1)[0][0] if seen else EMPTY
    return shape


def _first_data_row(rows: list[Row], source: str) -> int:
    """Where the data start, passing over details of the export such as "Rows, 250"."""
    runs: list[list[int]] = []
    for at, row in enumerate(rows[:500]):
        if row.is_data and runs and runs[-1][-1] == at - 1:
            runs[-1].append(at)
        elif row.is_data:
            runs.append([at])
    for number, run in enumerate(runs[:-1]):
        kinds = {rows[at].kinds.strip() for at in run}
        table = rows[max(runs[number + 1 :], key=len)[0]]
        wider = table.filled > max(rows[at].filled for at in run)
        details = kinds <= {"tn", "d"} and (wider or table.kinds.strip() != "tn" or "d" in kinds)
        under_header = run[0] > 0 and rows[run[0] - 1].filled >= table.filled
        if kinds == {"tn"} and not details:
            details = not under_header and rows[run[-1] + 1].filled > 1
        if not (details or (wider and len(run) < 3 and not under_header)):
            return run[0]
        if not details and len(run) > 1 and run[0] > 0 and rows[run[0] - 1].filled > 1:
            warn(
                f"{source}, line {rows[run[0]].line} starts a small table, which was passed over "
                f"for the one below it. Pass skip_rows={rows[run[-1]].line} to confirm that, or "
                f"skip_footer={len(rows) - run[-1] - 1} to read the small one."
            )
    return runs[-1][0] if runs else len(rows)


def _first_table(body: list[Row], above: list[Row], source: str) -> list[Row]:
    """The rows before any second table, which opens with an empty line and a new heading."""
    headings = [row.cells for row in above]
    last = max((at for at, row in enumerate(body) if row.is_data), default=0)
    for at in range(1, last):
        row = body[at]
        if row.line - body[at - 1].line > 1 and not row.is_data and TEXT in row.kinds:
            if row.cells in headings[-1:] and body[at + 1].is_data:
                continue
            if not row.opening.startswith("#") and (row.filled > 1 or not body[at + 1].is_data):
                warn(
                    f"{source} goes on with another table or notes at line {row.line}, which "
                    f"were left out. Pass skip_rows={row.line - 1} to read those instead."
                )
                return body[:at]
    return body


def _without_trimmings(body: list[Row], above: list[Row], shape: str, source: str) -> list[Row]:
    """The body without comments, repeated headers, summary rows and footers."""
    first = len(shape) - len(shape.lstrip(EMPTY))
    headings = [row.cells for row in above]

    timed = {at for at, usual in enumerate(shape) if usual == DATE}
    timed |= {at for cells in headings for at, c in enumerate(cells) if YEAR_NAME.fullmatch(str(c))}

    def is_trimming(row: Row) -> bool:
        if TEXT not in row.kinds:
            return False
        if row.cells in headings or (row.opening.startswith("#") and not row.is_data):
            return True
        if any(row.at(at) == "" for at in timed):
            return any(_SUMMARY.fullmatch(str(cell)) for cell in row.cells)
        # Among text labels a Total may be a company, so that case waits for the sums.
        pairs = zip(row.cells, row.kinds, shape, strict=False)
        return any(k == TEXT != usual and _SUMMARY.fullmatch(str(cell)) for cell, k, usual in pairs)

    body = [row for row in body if not is_trimming(row)]
    while len(body) > 1 and (last := body[-1]).kinds.strip()[0] == TEXT:
        apart = last.line - body[-2].line > 1
        worded = bool(_NOTE.match(last.opening))
        misfit = len(shape.strip()) > 1 and shape[first : first + 1] != TEXT
        if last.is_data:
            if not (misfit and (apart or worded) and last.filled <= 2):
                break
            warn(f"{source}, line {last.line} ({last.opening!r}) was left out as a footer.")
        elif not (apart or worded or misfit or not body[-2].is_data):
            break
        body.pop()
    return body


def _refuse_overflow(body: list[Row], names: list[str], first: int, source: str) -> None:
    last = max((at for at, name in enumerate(names) if name), default=first)
    for row in body:
        if NUMBER in row.kinds[last + 1 :]:
            raise InputError(
                f"{source}, line {row.line} has {len(row.kinds)} cells, but the header names "
                f"{last + 1}. Name every column, and put numbers such as 1,234.5 in quotes if "
                "commas also separate the cells."
            )
