"""Verdicts on what a paper prints."""

from __future__ import annotations

import math
from dataclasses import dataclass

from alm_lib.report.published import Printed

VERDICTS = ("reproduced", "erratum", "differs", "unavailable")

# One multiple for the whole book, fixed before any comparison was run.
STANDARD_ERRORS = 3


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
        note: str = "",
        why: str = "",
    ) -> None:
        """Score a printed number.

        The tolerance is the printed rounding, plus three times `standard_error` (of the
        difference: the paper's noise and ours), plus an `allowance` derived as `basis` says.
        Outside it the verdict is "erratum" if `computed` matches the `corrected` value, which
        must not come from `computed`, and "differs" if not. `why` explains either.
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
        if abs(computed - float(printed.published)) <= tolerance * (1 + 1e-9):
            verdict, why = "reproduced", ""
        elif corrected is not None and abs(computed - corrected) <= tolerance:
            verdict, note = "erratum", f"Corrected value: {_digits(corrected, printed)}. {note}"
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

    def unavailable(self, key: str, computed: float | str = "", *, note: str) -> None:
        """Record an item that cannot be checked, with our result on substitutes if there is one."""
        if self.comparable:
            shown = computed if isinstance(computed, str) else f"{computed + 0.0:.6g}"
            self._add(key, shown, "", "unavailable", ["", note])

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


def _digits(value: float, printed: Printed) -> str:
    """`value` to two more places than the paper prints."""
    places = max(0, round(-math.log10(2 * printed.rounding)) + 2)
    return f"{round(value, places) + 0.0:.{places}f}"
