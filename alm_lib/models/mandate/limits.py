"""A mandate: every limit on a portfolio's weights that involves no scenarios."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_lib.errors import InfeasibleError, InputError
from alm_lib.inputs import Array, PerAsset, bounds, item_name, number, per_item
from alm_lib.models.mandate.reading import Groups, Row, constraint_rows, group_rows, open_ended
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.cvar.walls import Bend, Walls


class AmountRows(NamedTuple):
    """``rows @ z <= 0``, for z the amounts and then any helper variables, which are not negative.

    `names` has the limit behind each row, or None where a row only defines a helper. `signs` is 1
    for a limit's high side and -1 for its low side. A row's price times the total amount is the
    gain per unit by which that side is loosened.
    """

    rows: Array
    names: list[str | None]
    signs: Array


@dataclass(frozen=True)
class Mandate(Walls):
    """Checked bounds and rows on the weights. `names` has the argument behind each row."""

    labels: pd.Index | None
    lower: Array
    upper: Array
    names: tuple[str, ...]
    rows: Array
    row_lower: Array
    row_upper: Array
    bends: tuple[Bend, ...]
    current: Array | None
    caps: None = None

    @classmethod
    def of(
        cls,
        labels: pd.Index | None,
        size: int,
        *,
        lower: PerAsset = 0,
        upper: PerAsset = math.inf,
        budget: float | None = None,
        groups: Groups | None = None,
        constraints: Any = None,
        max_leverage: float | None = None,
        current: PerAsset | None = None,
        max_turnover: float | None = None,
    ) -> Mandate:
        """Check the limits as a user gives them; `allocate` describes each."""
        low, high = bounds(lower, upper, labels, size)
        rows, bends, ones, zeros = [], [], np.ones(size), np.zeros(size)
        if budget is not None:
            total = _reachable(number(budget, "budget"), low, high, labels)
            rows.append(Row("budget", ones, total, total))
        rows += group_rows(groups, labels, size) + constraint_rows(constraints, size)
        held = None if current is None else per_item(current, labels, size, "current", default=0.0)
        distances = {"max_turnover": (max_turnover, held), "max_leverage": (max_leverage, zeros)}
        for name, (given, centre) in distances.items():
            if (most := open_ended(given, name, low=0)) == math.inf:
                continue
            if centre is None:
                raise InputError("max_turnover needs current, the weights that are held now.")
            bends.append(Bend(len(rows), centre, ones))
            rows.append(Row(name, zeros, -math.inf, most))
        return cls(
            labels,
            low,
            high,
            tuple(row.name for row in rows),
            np.array([row.coefficients for row in rows]).reshape(len(rows), size),
            np.array([row.low for row in rows]),
            np.array([row.high for row in rows]),
            tuple(bends),
            held,
        )

    def program(self, cost: Array, terms: tuple[CvarTerm, ...]) -> CvarProblem:
        """The problem for a CVaR solver, with the weights as its variables."""
        sides = self.row_lower, self.row_upper
        return CvarProblem(cost, terms, self.lower, self.upper, self.rows, *sides, self.bends)

    def on_amounts(self) -> AmountRows:
        """The limits on weights that sum to 1, restated for amounts of any positive total.

        A bound of 0 gets no row, as it bounds the amount itself.
        """
        matrix, low, high = self.plain_rows()
        size, width = len(self.lower), matrix.shape[1]
        names: list[str | None] = [*self.names, *[None] * (len(low) - len(self.names))]
        total, rows, named, signs = np.arange(width) < size, [], [], []
        for sign, side, sides, ends in (
            (1, "upper", high, self.upper),
            (-1, "lower", low, self.lower),
        ):
            bounded = np.flatnonzero(np.isfinite(ends) & (ends != 0))
            used = np.flatnonzero(np.isfinite(sides))
            forms = np.vstack([matrix[used].toarray(), bounded[:, None] == np.arange(width)])
            rows.append(sign * (forms - np.outer(np.r_[sides[used], ends[bounded]], total)))
            named += [names[at] for at in used]
            named += [f"{side}[{item_name(self.labels, int(at))}]" for at in bounded]
            signs += [float(sign)] * len(forms)
        return AmountRows(np.vstack(rows), named, np.array(signs))


def _reachable(budget: float, low: Array, high: Array, labels: pd.Index | None) -> float:
    """The budget, if the bounds allow it up to rounding (three times 0.1 exceeds 0.3)."""
    least, most = float(low.sum()), float(high.sum())
    nearest = min(max(budget, least), most)
    if nearest == budget:
        return budget
    side, values, verb = ("lower", low, "Lower") if budget < least else ("upper", high, "Raise")
    if abs(nearest - budget) <= 1e-12 * np.abs(values).sum():
        return nearest
    held = np.flatnonzero(values) if values.any() else np.arange(len(values))
    named = ", ".join(f"{item_name(labels, int(at))}: {values[at]:g}" for at in held[:8])
    raise InfeasibleError(
        f"The {side} bounds ({named}{', ...' if len(held) > 8 else ''}) sum to {nearest:.12g}, "
        f"which clashes with the budget of {budget:.12g}. {verb} them or change the budget.",
        limits=("budget", side),
    )
