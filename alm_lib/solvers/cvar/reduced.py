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
    cap_prices: Array = field(default_factory=lambda: np.empty(0))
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

    def dual(self, vertex: Vertex) -> tuple[float, Array]:
        """A cost that no feasible point is below, and the prices of the variables' bounds.

        The cost is the Lagrangian dual at the vertex's prices.
        The prices are first forced into their valid ranges, so this does not trust the solver.
        """
        frame = self.frame
        sides = np.where(vertex.row_prices > 0, frame.row_upper, frame.row_lower)
        usable = np.isfinite(sides)
        prices = vertex.row_prices * usable
        bound = -prices[usable] @ sides[usable]
        slopes = frame.cost + prices @ frame.rows
        if (caps := frame.caps) is not None:
            binding = (vertex.cap_prices > 0) & (caps.base < math.inf)
            of_caps = vertex.cap_prices[binding]
            bound -= of_caps @ caps.base[binding]
            slopes[binding] += of_caps
            slopes[caps.driver] -= of_caps @ caps.slopes[binding]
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
        bends = [(bend.centre, prices[bend.row] * bend.slopes) for bend in frame.bends]
        least = _least(frame, vertex.x, slopes, bends, amount, _DUAL_TOLERANCE * scale)
        return float(bound + least), _bound_prices(frame, vertex.x, slopes, bends)


def _least(
    frame: Frame,
    x: Array,
    slopes: Array,
    bends: list[tuple[Array, Array]],
    amount: float,
    rounding: float,
) -> float:
    """The least within the bounds of ``slopes @ y`` plus each ``steepness @ abs(y - centre)``.

    A slope within `rounding` of flat is followed only for `amount` beyond `x` and the centres.
    """
    if not bends:
        cheapest = np.where(slopes > 0, frame.lower, frame.upper)
        nearby = cheapest.clip(x - amount, x + amount)
        return float(slopes @ np.where(np.abs(slopes) <= rounding, nearby, cheapest))
    centres, steepness = np.array(bends).transpose(1, 0, 2)
    total, spots = steepness.sum(axis=0), np.vstack([centres, x])
    left = np.where(slopes - total > rounding, -math.inf, spots.min(axis=0) - amount)
    right = np.where(slopes + total < -rounding, math.inf, spots.max(axis=0) + amount)
    corners = np.vstack([left, centres, right]).clip(frame.lower, frame.upper)
    if not np.isfinite(corners).all():
        return -math.inf
    values = slopes * corners + (steepness * np.abs(corners[:, None] - centres)).sum(axis=1)
    return float(values.min(axis=0).sum())


def _bound_prices(frame: Frame, x: Array, slopes: Array, bends: list[tuple[Array, Array]]) -> Array:
    """The Lagrangian's fall per unit rise in each bound, measured just outside it."""
    left = right = slopes
    for centre, steepness in bends:
        left = left + np.where(x > centre, steepness, -steepness)
        right = right + np.where(x < centre, -steepness, steepness)
    return np.maximum(-right, 0) * (x >= frame.upper) - np.maximum(left, 0) * (x <= frame.lower)
