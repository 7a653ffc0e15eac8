"""Find limits that cannot hold together, and of which none can be spared."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.errors import InfeasibleError, SolverError
from alm_lib.inputs.columns import column_names
from alm_lib.solvers.cvar.engine import is_feasible
from alm_lib.solvers.cvar.problem import CvarProblem

# A side's bounds are told apart by asset when there are no more assets than this.
_MOST_SINGLED_OUT = 40


@dataclass(frozen=True)
class Clash:
    """The arguments that clash, and the same in words, with the assets whose bounds take part."""

    limits: tuple[str, ...]
    words: tuple[str, ...]

    def __str__(self) -> str:
        if len(self.words) == 1:
            return f"No portfolio meets {self.words[0]}."
        listed = f"{', '.join(self.words[:-1])} and {self.words[-1]}"
        return f"These limits clash, and each plays a part: {listed}."

    def error(self, lead: str = "", smallest_limit: float | None = None) -> InfeasibleError:
        """An error that opens with `lead`, which gives the remedy, or else ends with one."""
        if len(self.words) == 1:
            message = lead or f"{self} Loosen it."
        else:
            message = f"{lead} {self}" if lead else f"{self} Loosen one of them."
        return InfeasibleError(message, smallest_limit, self.limits)


@dataclass(frozen=True)
class _Limit:
    name: str
    kind: str  # "row", "term", "lower" or "upper"
    places: tuple[int, ...]


def find_clash(
    problem: CvarProblem,
    rows: Sequence[str | None],
    terms: Sequence[str],
    labels: pd.Index | None,
    assets: int,
    sides: tuple[str, str] = ("lower", "upper"),
) -> Clash:
    """A minimal clash in an infeasible problem, whose first variables are the `assets`.

    `rows`, `terms` and `sides` name the limits. Rows named None always hold, and caps count as
    upper bounds. Rows come before CVaR terms and earlier before later, when there is a choice.
    """
    limits = [
        _Limit(name, kind, tuple(range(assets)))
        for name, kind in zip(sides, ("lower", "upper"), strict=True)
    ]
    for name in dict.fromkeys(filter(None, rows)):
        limits.append(_Limit(name, "row", tuple(at for at, row in enumerate(rows) if row == name)))
    limits += [_Limit(name, "term", (at,)) for at, name in enumerate(terms)]
    search = _Search(problem, limits)
    found = search.needed([], limits) or limits
    words = {limit.name: limit.name for limit in found}
    if assets <= _MOST_SINGLED_OUT and not any(limit.kind == "term" for limit in found):
        others = [limit for limit in found if limit.kind == "row"]
        bounds = [limit for limit in found if limit.kind != "row"]
        singles = [replace(limit, places=(at,)) for limit in bounds for at in limit.places]
        singles = search.needed(others, singles) if singles else []
        for limit in bounds:
            places = [single.places[0] for single in singles if single.name == limit.name]
            if places:
                words[limit.name] += f" (on {column_names(labels, places)})"
    ordered = sorted(found, key=lambda limit: limit.kind in ("lower", "upper"))
    return Clash(tuple(one.name for one in ordered), tuple(words[one.name] for one in ordered))


class _Search:
    """Junker's QuickXplain: halve the suspects, so that many innocent limits cost few solves."""

    def __init__(self, problem: CvarProblem, limits: list[_Limit]) -> None:
        self.problem, self.limits = problem, limits

    def needed(self, kept: list[_Limit], suspects: list[_Limit]) -> list[_Limit]:
        """A minimal part of `suspects` that clashes with `kept`, which holds by itself."""
        if len(suspects) == 1:
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        if not self._holds(kept + first):
            return self.needed(kept, first)
        later = self.needed(kept + first, second)
        if not self._holds(kept + later):
            return later
        return self.needed(kept + later, first) + later

    def _holds(self, kept: list[_Limit]) -> bool:
        def dropped(kind: str, count: int) -> np.ndarray:
            mask = np.zeros(count, dtype=bool)
            for limits, value in ((self.limits, True), (kept, False)):
                mask[[at for one in limits if one.kind == kind for at in one.places]] = value
            return mask

        problem, size = self.problem, len(self.problem.cost)
        rows, above = dropped("row", len(problem.rows)), dropped("upper", size)
        terms = zip(problem.terms, dropped("term", len(problem.terms)), strict=True)
        caps = problem.caps
        loosened = replace(
            problem,
            terms=tuple(replace(term, limit=math.inf) if gone else term for term, gone in terms),
            lower=np.where(dropped("lower", size), -math.inf, problem.lower),
            upper=np.where(above, math.inf, problem.upper),
            row_lower=np.where(rows, -math.inf, problem.row_lower),
            row_upper=np.where(rows, math.inf, problem.row_upper),
            caps=caps and replace(caps, base=np.where(above, math.inf, caps.base)),
        )
        try:
            return is_feasible(loosened)
        except SolverError:
            return True  # In doubt, name a limit too many and not one too few.
