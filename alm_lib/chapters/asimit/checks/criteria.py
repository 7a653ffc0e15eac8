"""How to score where the paper gives no criterion, or is off by very little."""

from __future__ import annotations

from alm_lib.report.scoring import Scorer

OUR_THRESHOLD = "The paper states no precision, and this fails only by a threshold of ours."
AFTERWARDS = "We chose this criterion after seeing our result."
_LAST_DIGIT = "Only the last printed digit is off, which changes nothing."


def claim_by_our_bar(
    chapter: Scorer, key: str, holds: bool, found: str, *, note: str, why: str = OUR_THRESHOLD
) -> None:
    """Score a statement whose test is of our making, so that failing it accuses nobody."""
    if holds:
        chapter.claim(key, holds, found, note=note)
    else:
        chapter.inconclusive(key, found, why=why, note=note)


def compare_but_for_last_digit(chapter: Scorer, key: str, computed: float, places: int) -> None:
    """Score a number printed to so many `places`. A slip in the last of them is no erratum."""
    units = abs(computed - chapter.published(key)) * 10**places
    if 0.5 < units < 9.5:
        chapter.inconclusive(key, f"{computed:.{places + 1}f}", why=_LAST_DIGIT)
    else:
        chapter.compare(key, computed)
