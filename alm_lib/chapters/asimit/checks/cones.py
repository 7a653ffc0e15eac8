"""The appendix of Asimit, Badescu, Siu and Zinchenko, held against the power cone."""

from __future__ import annotations

import pandas as pd

from alm_lib.report.scoring import Scorer

# A thousand times Clarabel's own tolerance. One wrong leaf moves the total by several per cent.
AGREEMENT = 1e-5


def cone_gaps(totals: pd.DataFrame) -> pd.Series:
    """For each column of least totals, its largest relative distance from the power cone's."""
    return (totals.div(totals["power_cone"], axis=0) - 1).abs().max()


def score_cones(chapter: Scorer, totals: pd.DataFrame) -> None:
    """Score the lesson's own constructions. `totals` has a column for each, a row per index."""
    gaps = cone_gaps(totals)
    notes = {
        "chain": "",
        "tree": """We count the factors as the appendix's closing line does. In our copy, the last
            range of (6.6) starts one place too early.""",
    }
    for name, note in notes.items():
        found = f"within {gaps[name]:.0e} of the power cone's total, relatively"
        chapter.claim(f"cone_{name}", gaps[name] < AGREEMENT, found, note=note)
