"""Count exhibits and causes. Counting rows would let one large table outweigh a paper."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from alm_lib.report.scoring import VERDICTS, Row
from alm_lib.report.verdict_table import badge


def exhibit_verdicts(rows: Sequence[Row]) -> dict[tuple[str, str], str]:
    """One verdict for each figure and table, by paper and name."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for row in rows:
        if row.exhibit.startswith(("Figure", "Table")):
            counts[row.paper, row.exhibit][row.verdict] += 1
    return {exhibit: _overall(own) for exhibit, own in counts.items()}


def _overall(counts: Counter[str]) -> str:
    if counts["differs"]:
        return "differs"
    undecided = counts["inconclusive"] + counts["unavailable"]
    if undecided >= counts["reproduced"] + counts["erratum"]:
        return "unavailable" if counts["unavailable"] > counts["inconclusive"] else "inconclusive"
    return "erratum" if counts["erratum"] else "reproduced"


def distinct_causes(rows: Sequence[Row], verdict: str) -> int:
    return len({(row.paper, row.cause) for row in rows if row.verdict == verdict})


def causes_in_words(rows: Sequence[Row]) -> str:
    errata = _counted(distinct_causes(rows, "erratum"), "erratum", "errata")
    others = _counted(distinct_causes(rows, "differs"), "other difference", "other differences")
    return f"Counting each cause once, in the text too, we find {errata} and {others}."


def _counted(count: int, one: str, several: str) -> str:
    return f"{count or 'no'} {one if count == 1 else several}"


def tally(rows: Sequence[Row]) -> str:
    """Two sentences: the verdicts on the figures and tables, and the number of causes."""
    counts = Counter(exhibit_verdicts(rows).values())
    badges = " ".join(badge(verdict, counts[verdict]) for verdict in VERDICTS if counts[verdict])
    return f"Of the {counts.total()} figures and tables: {badges}. {causes_in_words(rows)}"
