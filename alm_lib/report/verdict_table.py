"""Scorecard rows as HTML, for the chapters and the scorecard page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from html import escape
from itertools import zip_longest

from alm_lib.report.display import NO_MATHS
from alm_lib.report.scoring import VERDICTS, Row


def badge(verdict: str, count: int | None = None) -> str:
    """A verdict as a coloured word. The word carries the meaning; the colour only helps."""
    text = verdict if count is None else f"{verdict} {count}"
    return f'<span class="verdict {verdict}">{text}</span>'


def folded_rows(
    rows: Sequence[Row], title: str = "Checked against the paper", links: Sequence[str] = ()
) -> str:
    """A one-line tally that unfolds into the rows."""
    counts = Counter(row.verdict for row in rows)
    tally = " ".join(badge(verdict, counts[verdict]) for verdict in VERDICTS if counts[verdict])
    head = "".join(
        f"<th>{name}</th>" for name in ("Quantity", "Published", "Computed", "±", "Verdict")
    )
    body = "".join(_lines(row, link) for row, link in zip_longest(rows, links))
    return (
        f'<details class="verdicts {NO_MATHS}"><summary>{escape(title)}: {tally}</summary>'
        f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        "</div></details>"
    )


def rows_by_exhibit(rows: Sequence[Row]) -> str:
    """A fold for each figure, table and section."""
    exhibits = sorted({row.exhibit for row in rows}, key=natural_order)
    return "".join(
        folded_rows([row for row in rows if row.exhibit == name], name) for name in exhibits
    )


def natural_order(exhibit: str) -> list[str]:
    """A sorting key that puts Figure 10 after Figure 9."""
    return [part.zfill(4) if part.isdigit() else part for part in exhibit.replace(".", " ").split()]


def _lines(row: Row, link: str | None) -> str:
    name = escape(f"{row.exhibit}: {row.quantity}")
    two_digits = f"{float(f'{float(row.tolerance):.2g}'):g}" if row.tolerance else ""
    cells = [
        f'<a href="{link}">{name}</a>' if link else name,
        escape(row.published),
        escape(row.computed),
        two_digits,
        badge(row.verdict),
    ]
    note = f'<tr class="note"><td colspan="5">{escape(row.note)}</td></tr>' if row.note else ""
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>{note}"
