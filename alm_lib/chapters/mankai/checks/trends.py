"""What Mankai and Bruneau say of Tables 4 to 9, and how those tables are labelled."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from alm_lib.chapters.mankai.checks.tables import (
    DAMAGED,
    NO_BUYBACKS,
    NO_MATCH,
    OUR_COPY,
    Runs,
    printed,
)
from alm_lib.report.chapter import Chapter
from alm_lib.report.scoring import FEW_CHARACTERS

_RISES_FIRST = (
    "As the model is described, RORAC first rises with the initial capital, because the insurer "
    "is spared the cost of an issue. It falls only after that."
)


def score_in_runs(
    chapter: Chapter, key: str, holds: NDArray[np.bool_], note: str = "", why: str = NO_MATCH
) -> None:
    """Score a statement by the runs in which it `holds`, with `why` as the cause if it fails."""
    chapter.claim_in_runs(key, int(holds.sum()), len(holds), note=note)
    if (row := chapter.rows[key]).verdict == "differs":
        chapter.claim(key, False, row.computed, note=note, why=why)


def score_labels(chapter: Chapter, runs: Runs, largest_outer: float) -> None:
    """Score the faults of layout and labelling in Tables 6 to 9."""
    for row in range(5):
        chapter.inconclusive(f"t7_{row}_stray", runs[7][:, row, 0].mean(), why=DAMAGED)
    chapter.inconclusive("t7_label", "read as 10", why=DAMAGED)
    eighth, ours = printed(chapter, 8)[:, 4], runs[8][..., 4].mean(axis=0)
    chapter.claim(
        "t8_label",
        eighth[3] < eighth[2],
        "its RORAC lies between the independent and the comonotonic one",
        erratum=bool(ours[1] < ours[2] < ours[3]),
        why="Table 8 labels both Frank rows as negative. A negative parameter lowers the RORAC, "
        "and the fourth row is above the independent case, so its parameter should be positive. "
        f"{OUR_COPY} {FEW_CHARACTERS}",
    )
    chapter.claim(
        "t6_nesting",
        largest_outer >= 10,
        f"nesting allows 0 to {largest_outer:.3f}",
        why="Section 4 requires the outer parameter to stay below both inner ones, which rules "
        "out 5 and 10, and negative values are not covered by the nesting condition either. We "
        "join the two pairs' subtotals by a bivariate Frank copula, which allows any value.",
    )
    chapter.unavailable("t9_numbers", note="Our copy of the paper has this table's title only.")


def score_trends(chapter: Chapter, runs: Runs) -> None:
    """Score what the text says of the tables, run by run: the paper has one run too."""

    def path(number: int, column: int) -> str:
        pattern = {0: "{:.0f}", 4: "{:.2%}"}.get(column, "{:.2f}")
        means = runs[number][..., column].mean(axis=0)
        return f"Means by row: {', '.join(pattern.format(value) for value in means)}."

    def rorac_moves(number: int, sign: int) -> NDArray[np.bool_]:
        return np.all(sign * np.diff(runs[number][..., 4]) > 0, axis=1)

    def rise(number: int, column: int, first: int = 0) -> NDArray[np.float64]:
        return runs[number][:, -1, column] - runs[number][:, first, column]

    for number in (4, 5):
        falls = rorac_moves(number, -1)
        score_in_runs(chapter, f"t{number}_falls", falls, path(number, 4), _RISES_FIRST)
    unchanged = np.all(runs[4][:, 2:, 0] == 0, axis=1)
    score_in_runs(chapter, "t4_unchanged", unchanged, path(4, 0), NO_BUYBACKS)
    score_in_runs(chapter, "t4_shift", (rise(4, 3, 1) > 0) & (rise(4, 2, 1) < 0), path(4, 3))
    apart = np.abs(runs[5][..., 4] - runs[4][..., 4])
    score_in_runs(chapter, "t5_converge", apart[:, -1] < apart[:, 0], "Judged by the RORAC.")
    for number in (6, 7):
        holds = rorac_moves(number, -1) & (rise(number, 0) > 0)
        score_in_runs(chapter, f"t{number}_trend", holds, path(number, 4))
    score_in_runs(chapter, "t6_flight", rise(6, 1) < 0, f"Judged by the bills. {path(6, 1)}")
    for number in (8, 9):
        score_in_runs(chapter, f"t{number}_trend", rorac_moves(number, 1), path(number, 4))
    changes = runs[8][..., 0]
    score_in_runs(chapter, "t8_capital", (changes[:, 0] > 0) & (changes[:, -1] <= 0), path(8, 0))
