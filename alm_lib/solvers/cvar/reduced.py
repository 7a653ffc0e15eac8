"""The small problem left when only a band of scenarios is kept, and the proof of its answer."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from alm_lib.inputs import Array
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
    ray: Array | None = None


@dataclass(frozen=True)
class Reduced:
    """A relaxation of the full problem, so its lower bounds and its infeasibility carry over."""

    frame: Frame
    risks: tuple[BandRisk, ...]

    def amount(self, x: Array) -> float:
        """The size of the money in play at `x`, against which errors are measured."""
        owed = max((risk.offset_size for risk in self.risks), default=0.0)
        return float(max(np.abs(x).max(), owed or self.frame.smallest_amount))

    def lower_bound(self, vertex: Vertex) -> float:
        """The Lagrangian dual at the vertex's prices: no feasible point costs less.

        The prices are first forced into their valid ranges, so this does not trust the solver.
        """
        frame = self.frame
        sides = np.where(vertex.row_prices > 0, frame.row_upper, frame.row_lower)
        usable = np.isfinite(sides)
        prices = vertex.row_prices[usable]
        bound = -prices @ sides[usable]
        slopes = frame.cost + prices @ frame.rows[usable]
        amount, scale = self.amount(vertex.x), max([1.0, *vertex.multipliers])
        for risk, multiplier, shares in zip(
            self.risks, vertex.multipliers, vertex.shares, strict=True
        ):
            multiplier = risk.weight if risk.limit == math.inf else max(multiplier, risk.weight)
            shares = shares.clip(0.0, multiplier * risk.weights)
            exposure = shares @ risk.normals
            slopes += multiplier * risk.gradient
            slopes[: len(exposure) - 1] += exposure[1:]
            bound += multiplier * risk.constant + shares @ risk.offsets
            if multiplier > risk.weight:
                bound -= (multiplier - risk.weight) * risk.limit
            stray = abs(multiplier * risk.threshold_slope + exposure[0])
            bound -= stray * amount if stray <= _DUAL_TOLERANCE * scale else math.inf
        cheapest = np.where(slopes > 0, frame.lower, frame.upper)
        rounding = np.abs(slopes) <= _DUAL_TOLERANCE * scale
        nearby = cheapest.clip(vertex.x - amount, vertex.x + amount)
        return float(bound + slopes @ np.where(rounding, nearby, cheapest))
