"""Verdicts on what a paper prints."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

from alm_lib.report.published import Printed

VERDICTS = ("reproduced", "erratum", "differs", "inconclusive", "unavailable")

# One multiple for the whole book, fixed before any comparison was run.
STANDARD_ERRORS = 3
# The chance that noise alone goes that far in one direction.
_CHANCE = NormalDist().cdf(-STANDARD_ERRORS)
# A simulated number passes only if its tolerance is at most this share of its size.
WIDEST_TOLERANCE = 0.25

FEW_CHARACTERS = "This rests on a few characters of our copy."
_TOO_NOISY = "The simulation is too noisy for agreement to mean anything."
_LAST_DIGIT = "Only the last digit is off, as truncation or a rounded input would leave it."


@dataclass(frozen=True)
class Row:
    """One line of the scorecard. `cause` is the part of `note` that explains a discrepancy."""

    paper: str
    exhibit: str
    quantity: str
    published: str
    computed: str
    tolerance: str
    verdict: str
    note: str
    key: str
    cause: str


class Scorer:
    """Holds our results against one paper's, each printed item exactly once.

    With nothing in `printed`, as in a rerun with other parameters, every call does nothing.
    Items in `retired` may be scored, as saved notebooks do, but need not be.
    """

    def __init__(
        self, paper: str, printed: dict[str, Printed], retired: dict[str, Printed] | None = None
    ) -> None:
        self.paper = paper
        self.rows: dict[str, Row] = {}
        self._expected = list(printed)
        self._printed = (retired or {}) | printed

    @property
    def comparable(self) -> bool:
        """Whether this run has the paper's own parameters."""
        return bool(self._printed)

    def published(self, key: str) -> float:
        """A printed number, for charts and prose; NaN when no comparison applies."""
        return float(self._printed[key].published) if self.comparable else math.nan

    def compare(
        self,
        key: str,
        computed: float,
        *,
        standard_error: float = 0.0,
        allowance: float = 0.0,
        basis: str = "",
        corrected: float | None = None,
        column_range: float = 0.0,
        simulated: bool = False,
        note: str = "",
        why: str = "",
    ) -> None:
        """Score a printed number.

        The tolerance is the printed rounding, plus three times `standard_error` (of the
        difference: the paper's noise and ours), plus an `allowance` derived as `basis` says.
        Outside it the verdict is "erratum" if `computed` matches the `corrected` value, which
        must not come from `computed`, and "differs" if not. `why` explains either, and
        rows with the same `why` count as one cause.

        A match is "inconclusive" if the number is `simulated` or has a standard error, and the
        tolerance is wide beside it. The size of a printed zero is its `column_range`.
        """
        if not self.comparable:
            return
        if allowance and not basis:
            raise ValueError(f"{key}: an allowance needs its basis.")
        printed = self._printed[key]
        tolerance = printed.rounding + STANDARD_ERRORS * standard_error + allowance
        sources = ["printed rounding"]
        sources += [f"{STANDARD_ERRORS} standard errors"] if standard_error else []
        sources += [basis] if allowance else []
        value = float(printed.published)
        noisy = simulated or standard_error > 0

        def too_wide_for(target: float) -> bool:
            return noisy and tolerance > WIDEST_TOLERANCE * (abs(target) or column_range)

        if abs(computed - value) <= tolerance * (1 + 1e-9):
            verdict, why = "reproduced", ""
            if too_wide_for(value):
                verdict, why = "inconclusive", _TOO_NOISY
        elif corrected is not None and abs(computed - corrected) <= tolerance:
            if abs(corrected - value) < 3 * printed.rounding:  # It rounds to the next digit.
                verdict, why = "inconclusive", _LAST_DIGIT
            elif too_wide_for(corrected):
                verdict, why = "inconclusive", f"{why} {_TOO_NOISY}"
            else:
                verdict = "erratum"
                note = f"Corrected value: {_digits(corrected, printed)}. {note}"
        else:
            verdict = "differs"
            why = why or "The gap exceeds the tolerance, and no cause has been found."
        remarks = [why, note, f"Tolerance: {' + '.join(sources)}."]
        self._add(key, _digits(computed, printed), f"{tolerance:.6g}", verdict, remarks)

    def claim(
        self,
        key: str,
        holds: bool,
        computed: str,
        *,
        erratum: bool = False,
        note: str = "",
        why: str = "",
    ) -> None:
        """Score a statement or a formula by whether it `holds`; `computed` says what was found.

        One that fails "differs", or is an "erratum" if the evidence for a correction checks out.
        """
        if self.comparable:
            verdict = "reproduced" if holds else "erratum" if erratum else "differs"
            why = why or "The statement fails in this run, and no cause has been found."
            self._add(key, computed, "", verdict, ["" if holds else why, note])

    def claim_in_runs(self, key: str, successes: int, runs: int, *, note: str = "") -> None:
        """Score a statement that is true in some simulated runs and false in others.

        It is decided only if a fair coin would hardly ever give so uneven a count.
        """
        found = f"It holds in {successes} of {runs} runs"
        rarer = min(successes, runs - successes)
        if sum(math.comb(runs, count) for count in range(rarer + 1)) / 2**runs > _CHANCE:
            self.inconclusive(key, found, why="The runs do not decide it.", note=note)
        else:
            why = "The statement fails in most runs."
            self.claim(key, 2 * successes > runs, found, why=why, note=note)

    def inconclusive(self, key: str, computed: float | str, *, why: str, note: str = "") -> None:
        """Record a test without force: noise, a vague sentence, or damage to our copy."""
        if self.comparable:
            self._add(key, _shown(computed), "", "inconclusive", [why, note])

    def unavailable(self, key: str, computed: float | str = "", *, note: str) -> None:
        """Record an item that cannot be checked, with our result on substitutes if there is one."""
        if self.comparable:
            self._add(key, _shown(computed), "", "unavailable", ["", note])

    def unscored(self) -> list[str]:
        return [key for key in self._expected if key not in self.rows]

    def _add(self, key: str, computed: str, tolerance: str, verdict: str, notes: list[str]) -> None:
        printed = self._printed[key]
        cause = " ".join(notes[0].split())
        note = " ".join(" ".join(notes).split())
        self.rows[key] = Row(
            self.paper,
            printed.exhibit,
            printed.quantity,
            printed.published,
            computed,
            tolerance,
            verdict,
            note,
            key,
            cause,
        )


def _shown(computed: float | str) -> str:
    return computed if isinstance(computed, str) else f"{computed + 0.0:.6g}"


def _digits(value: float, printed: Printed) -> str:
    """`value` to two more places than the paper prints."""
    places = max(0, round(-math.log10(2 * printed.rounding)) + 2)
    return f"{round(value, places) + 0.0:.{places}f}"
