"""The small problem left when only a band of scenarios is kept, and the proof of its answer."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.certificate import (
    largest,
    least_within_bounds,
    price_rows,
    price_scenarios,
)
from alm_lib.solvers.cvar.scaling import Frame

# Reduced costs below this, relative to the largest cost, count as rounding error.
_DUAL_TOLERANCE = 1e-9


@dataclass(frozen=True)
class BandRisk:
    """A lower bound on one CVaR, exact while the scenarios outside the band stay on their side.

    With threshold t it is ``constant + gradient @ x + threshold_slope * t`` plus
    ``weights @ max(offsets + normals @ (t, x), 0)``. Column 0 of `normals` is -1.
    """

    normals: Array
    offsets: Array
    weights: Array
    gradient: Array
    threshold_slope: float
    constant: float
    limit: float
    weight: float
    offset_size: float


class Outcome(enum.Enum):
    OPTIMAL = enum.auto()
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    UNSOLVED = enum.auto()


@dataclass(frozen=True)
class Vertex:
    """Where a solver stopped. The dual values are present only at an optimum.

    A term's multiplier is its weight plus the price of its limit, and its `shares` are the parts
    of that multiplier borne by the scenarios in its band. A `ray` is a direction within the bounds
    and rows along which the band, at least, lets the objective fall for ever.
    """

    outcome: Outcome
    x: Array
    thresholds: Array
    multipliers: Array = field(default_factory=lambda: np.empty(0))
    row_prices: Array = field(default_factory=lambda: np.empty(0))
    shares: tuple[Array, ...] = ()
    cap_prices: Array = field(default_factory=lambda: np.empty(0))
    ray: Array | None = None

    @property
    def infeasible(self) -> bool:
        return self.outcome is Outcome.INFEASIBLE

    @property
    def unbounded(self) -> bool:
        return self.outcome is Outcome.UNBOUNDED


@dataclass(frozen=True)
class Reduced:
    """A relaxation of the full problem, so its lower bounds and its infeasibility carry over."""

    frame: Frame
    risks: tuple[BandRisk, ...]

    def amount(self, x: Array) -> float:
        """The size of the money in play at `x`, against which errors are measured."""
        owed = max([0.0, *[risk.offset_size for risk in self.risks]])
        return max(largest(x), owed or self.frame.smallest_amount)

    def dual(self, vertex: Vertex) -> tuple[float, Array]:
        """A cost that no feasible point is below, and the prices of the variables' bounds.

        The cost is the Lagrangian dual at the vertex's prices.
        The prices are first forced into their valid ranges, so this does not trust the solver.
        """
        frame, prices, slopes = self.frame, vertex.row_prices.copy(), self.frame.cost.copy()
        bound = price_rows(prices, frame.rows, frame.row_lower, frame.row_upper, slopes)
        if (caps := frame.caps) is not None:
            binding = (vertex.cap_prices > 0) & (caps.base < math.inf)
            of_caps = vertex.cap_prices[binding]
            bound -= of_caps @ caps.base[binding]
            slopes[binding] += of_caps
            slopes[caps.driver] -= of_caps @ caps.slopes[binding]
        amount, multipliers = self.amount(vertex.x), vertex.multipliers.tolist()
        rounding = _DUAL_TOLERANCE * max([1.0, *multipliers])
        for risk, found, shares in zip(self.risks, multipliers, vertex.shares, strict=True):
            multiplier = risk.weight if risk.limit == math.inf else max(found, risk.weight)
            constant, total = price_scenarios(
                shares, multiplier, risk.weights, risk.normals, risk.offsets, slopes
            )
            slopes += multiplier * risk.gradient
            bound += multiplier * risk.constant + constant
            if multiplier > risk.weight:
                bound -= (multiplier - risk.weight) * risk.limit
            stray = abs(multiplier * risk.threshold_slope - total)
            bound -= stray * amount if stray <= rounding else math.inf
        bends, of_bounds = np.empty((len(frame.bends), 2, len(slopes))), np.zeros(len(slopes))
        for at, bend in enumerate(frame.bends):
            bends[at] = bend.centre, prices[bend.row] * bend.slopes
        bound += least_within_bounds(
            slopes, bends, frame.lower, frame.upper, vertex.x, amount, rounding, of_bounds
        )
        return float(bound), of_bounds
