"""The one problem behind the CVaR models, and the form of its answer."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from alm_lib.inputs import Array
from alm_lib.risk import Tail, tail_of
from alm_lib.solvers.cvar.walls import Bend, Caps, Walls

# A table with so many rows or more, and so many columns or fewer, counts as narrow.
_LONG, _NARROW = 10_000, 12


@dataclass(frozen=True)
class CvarTerm:
    """The CVaR of an affine loss, as a limit, as a part of the objective, or as both.

    The loss in scenario j is ``offset[j] + linear @ x - gains[j] @ x[:m]``, where m is the number
    of columns of `gains`. Variables after the first m have no scenario exposure. `gains` is never
    copied, so pass returns as they are and put riskless amounts in `linear`.
    """

    gains: Array
    confidence: float
    limit: float = math.inf
    weight: float = 0.0
    offset: Array | float = 0.0
    linear: Array | None = None
    probabilities: Array | None = None

    @property
    def narrow(self) -> bool:
        """Whether the table is long and has few columns, which compiled loops handle best."""
        count, width = self.gains.shape
        return count >= _LONG and width <= _NARROW

    def losses(self, x: Array) -> Array:
        sold = np.negative(x[: self.gains.shape[1]], dtype=float)
        if self.narrow and self.gains.flags.c_contiguous:
            from alm_lib.solvers.cvar.narrow import product  # Deferred: it imports Numba.

            losses = product(self.gains, sold)
        else:
            losses = self.gains @ sold
        if isinstance(self.offset, np.ndarray) or self.offset:
            losses += self.offset
        if self.linear is not None:
            losses += self.linear @ x
        return losses

    def tail(self, x: Array) -> Tail:
        return tail_of(self.losses(x), self.confidence, self.probabilities)


@dataclass(frozen=True)
class CvarProblem(Walls):
    """Minimise ``cost @ x + sum(weight * CVaR)`` within limits, bounds and linear rows.

    The rows read ``row_lower <= rows @ x <= row_upper``; equal sides make an equation. `bends`
    add absolute values to rows, and `caps` are upper bounds that move with one variable.
    """

    cost: Array
    terms: tuple[CvarTerm, ...]
    lower: Array
    upper: Array
    rows: Array = field(default_factory=lambda: np.empty((0, 0)))
    row_lower: Array = field(default_factory=lambda: np.empty(0))
    row_upper: Array = field(default_factory=lambda: np.empty(0))
    bends: tuple[Bend, ...] = ()
    caps: Caps | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", self.rows.reshape(len(self.row_lower), len(self.cost)))

    def with_row(self, row: Array, lower: float, upper: float) -> CvarProblem:
        """The same problem with one more row, the last."""
        rows = np.concatenate([self.rows, row[None]])
        sides = np.concatenate([self.row_lower, [lower]]), np.concatenate([self.row_upper, [upper]])
        return CvarProblem(
            self.cost, self.terms, self.lower, self.upper, rows, *sides, self.bends, self.caps
        )

    def flattened(self) -> CvarProblem:
        """The same problem in plain rows, with variables added after its own. It solves slower."""
        if not self.bends and self.caps is None:
            return self
        rows, row_lower, row_upper = self.plain_rows()
        added = (0, rows.shape[1] - len(self.cost))
        terms = tuple(
            term if term.linear is None else replace(term, linear=np.pad(term.linear, added))
            for term in self.terms
        )
        lower, upper = np.pad(self.lower, added), np.pad(self.upper, added, constant_values=np.inf)
        cost = np.pad(self.cost, added)
        return CvarProblem(cost, terms, lower, upper, rows.toarray(), row_lower, row_upper)


@dataclass(frozen=True)
class CvarSolution:
    """An optimum, with each term's tail recomputed from `x` on all scenarios.

    Attributes
    ----------
    shadow_prices : array
        Per term, the fall in the objective per unit of extra limit; exactly 0 if it is slack.
    row_prices : array
        Per row, the fall in the objective per unit rise of its binding side.
    gap : float
        The objective less a lower bound that follows from the dual solution. The textbook twin
        proves none and gives NaN.
    bound_prices, cap_prices : array
        Per variable, the fall in the objective per unit rise of its binding bound, and of its
        cap's base. `cap_prices` is empty without caps. The textbook twin gives NaN for both.
    """

    x: Array
    objective: float
    tails: tuple[Tail, ...]
    shadow_prices: Array
    row_prices: Array
    gap: float
    bound_prices: Array
    cap_prices: Array
