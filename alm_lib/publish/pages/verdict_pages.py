"""The scorecard file, and the generated parts of the scorecard, errata and front pages."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from html import escape

import pandas as pd

from alm_lib.report.display import NO_MATHS, safe_csv
from alm_lib.report.published import PAPERS
from alm_lib.report.scoring import FEW_CHARACTERS, VERDICTS, Row
from alm_lib.report.tally import causes_in_words, exhibit_verdicts, tally
from alm_lib.report.verdict_table import badge, folded_rows, natural_order

# Findings that share an explanation are listed together up to this many, then folded.
_LISTED = 4


@dataclass(frozen=True)
class Entry:
    """A scorecard row and the address of the cell that shows it."""

    row: Row
    link: str


def scorecard_csv(entries: Sequence[Entry]) -> str:
    table = pd.DataFrame([asdict(entry.row) | {"link": entry.link} for entry in entries])
    return safe_csv(table, index=False)


def fragments(entries: Sequence[Entry], full: bool) -> dict[str, str]:
    """Markdown files, by name, for the prose pages to include."""
    by_paper = {paper: [e for e in entries if e.row.paper == paper] for paper in PAPERS}
    by_paper = {paper: own for paper, own in by_paper.items() if own}
    size = (
        "This site was built with the papers' own sample sizes."
        if full
        else "This site was built with fewer replications than the papers use, and its "
        "tolerances follow its own standard errors. `alm build --full` uses theirs."
    )
    return {
        "tally.md": tally([entry.row for entry in entries]) + "\n",
        "summary.md": f"{_summary(by_paper)}\n\n{size}\n",
        "rows.md": _per_paper(by_paper, _all_rows),
        "errata.md": _per_paper(by_paper, _errata),
    }


def _per_paper(by_paper: dict[str, list[Entry]], section: Callable[[list[Entry]], str]) -> str:
    return "".join(f"## {PAPERS[paper]}\n\n{section(own)}\n\n" for paper, own in by_paper.items())


def _summary(by_paper: dict[str, list[Entry]]) -> str:
    lines = []
    for paper, own in by_paper.items():
        rows = [entry.row for entry in own]
        counts = Counter(exhibit_verdicts(rows).values())
        present = [verdict for verdict in VERDICTS if counts[verdict]]
        bar = "".join(f'<span class="{v}" style="flex:{counts[v]}"></span>' for v in present)
        lines.append(
            f'<div class="paper-verdict"><a href="{own[0].link.partition("#")[0]}">'
            f'{PAPERS[paper]}</a><div class="verdict-bar" aria-hidden="true">{bar}</div>'
            f"<div>{' '.join(badge(v, counts[v]) for v in present)}</div>"
            f"<div>{causes_in_words(rows)}</div></div>"
        )
    return "\n".join(lines)


def _grouped(entries: list[Entry], key: Callable[[Row], str]) -> dict[str, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry.row)].append(entry)
    return groups


def _all_rows(entries: list[Entry]) -> str:
    groups = _grouped(entries, lambda row: row.exhibit)
    return "\n".join(
        folded_rows([e.row for e in groups[name]], name, [e.link for e in groups[name]])
        for name in sorted(groups, key=natural_order)
    )


def _errata(entries: list[Entry]) -> str:
    parts = []
    for verdict, heading in (("erratum", "Misprints and slips"), ("differs", "Not confirmed")):
        found = [entry for entry in entries if entry.row.verdict == verdict]
        groups = _grouped(found, lambda row: row.cause)
        if groups:
            items = "".join(_finding(cause, own) for cause, own in groups.items())
            parts.append(f'### {heading}\n\n<ul class="errata {NO_MATHS}">{items}</ul>')
    return "\n\n".join(parts) or "We found nothing to report."


def _finding(cause: str, entries: list[Entry]) -> str:
    exhibits = _grouped(entries, lambda row: row.exhibit)
    links = ", ".join(
        f'<a href="{own[0].link}">{escape(name)}</a>' for name, own in exhibits.items()
    )
    if len(entries) > _LISTED:
        rows, targets = [entry.row for entry in entries], [entry.link for entry in entries]
        detail = folded_rows(rows, "The entries affected", targets)
    else:
        detail = "".join(
            f'<div class="finding"><a href="{entry.link}">{escape(entry.row.quantity)}</a>. '
            f"<em>Printed:</em> {escape(entry.row.published.rstrip('.'))}. "
            f"<em>We find:</em> {escape(entry.row.computed.rstrip('.'))}.</div>"
            for entry in entries
        )
    words = escape(cause).replace(FEW_CHARACTERS, f"<em>{FEW_CHARACTERS}</em>")
    return f"<li><strong>{links}.</strong> {words}{detail}</li>"
