"""A linear cost under one smooth solvency limit, and the form of its answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from alm_lib.inputs import Array

# A function's value, slope and curvature, each with one entry per scenario.
Derivatives: TypeAlias = tuple[Array, Array, Array]
Shortfall: TypeAlias = Callable[[Array], Derivatives]


@dataclass(frozen=True)
class RuinProblem:
    """Minimise ``cost @ z``, keeping the mean of ``shortfall(returns @ z - offset)`` to `level`.

    `shortfall` is non-negative and decreasing in wealth: a survival function limits the ruin
    probability, and a stop-loss transform the expected deficit. It always receives every
    scenario in order, so its parameters may differ by scenario.

    The amounts obey ``0 <= z <= upper`` and ``row_lower <= rows @ z <= row_upper``. If the
    slope of `shortfall` jumps to zero, as it does where uniform claims end, `corner` gives that
    wealth and the size of the jump.
    """

    cost: Array
    returns: Array
    shortfall: Shortfall
    level: float
    offset: Array | float = 0.0
    probabilities: Array | None = None
    upper: Array | float = math.inf
    rows: Array = field(default_factory=lambda: np.empty((0, 0)))
    row_lower: Array = field(default_factory=lambda: np.empty(0))
    row_upper: Array = field(default_factory=lambda: np.empty(0))
    corner: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", self.rows.reshape(len(self.row_lower), len(self.cost)))

    @property
    def chances(self) -> Array:
        count = len(self.returns)
        return np.full(count, 1 / count) if self.probabilities is None else self.probabilities

    def derivatives(self, z: Array) -> Derivatives:
        return self.shortfall(self.returns @ z - self.offset)

    def risk(self, z: Array) -> float:
        """The quantity that `level` limits."""
        return float(self.chances @ self.derivatives(z)[0])

    def rounded(self, width: float) -> RuinProblem:
        """A slightly stricter problem, whose corner is a hyperbola of this relative `width`."""
        if self.corner is None:
            return self
        end, jump = self.corner
        radius = width * (abs(end) or 1 / jump)

        def shortfall(wealth: Array) -> Derivatives:
            value, slope, curvature = self.shortfall(wealth)
            distance = np.abs(wealth - end)
            arc = np.hypot(distance, radius)
            lift = jump * radius**2 / (2 * (arc + distance))
            before = np.where(distance < 1e-3 * radius, slope < 0, wealth < end)
            tilt = np.where(before, lift, -lift) / arc
            return value + lift, slope + tilt, curvature + jump * radius**2 / (2 * arc**3)

        return replace(self, shortfall=shortfall, corner=None)


@dataclass(frozen=True)
class RuinSolution:
    """A point that meets the limits, with its risk taken over all scenarios.

    Attributes
    ----------
    shadow_price : float
        The fall in the objective per unit of extra `level`.
    row_prices : array
        Per row, the fall in the objective per unit rise of its binding side.
    standard_error : float
        The objective's sampling error, if the scenarios are independent draws.
    convex : bool
        Whether `shortfall` is convex at the wealth of every scenario. By itself that is a local
        fact, and a cheaper point may exist either way.
    gap : float
        The most by which the objective can exceed the global optimum. Infinite until bounded.
    """

    z: Array
    objective: float
    risk: float
    shadow_price: float
    row_prices: Array
    standard_error: float
    convex: bool
    gap: float = math.inf

    @classmethod
    def at(
        cls,
        problem: RuinProblem,
        z: Array,
        shadow_price: float,
        row_prices: Array,
        derivatives: Derivatives | None = None,
    ) -> RuinSolution:
        value, slope, curvature = derivatives or problem.derivatives(z)
        chances = problem.chances
        risk = float(chances @ value)
        # To first order, noise in the risk estimate moves the optimum as a change of level does.
        error = shadow_price * float(np.linalg.norm(chances * (value - risk)))
        # A function that is flat above zero has yet to fall, so it is concave further on.
        concave = (curvature < 0) | ((slope == 0) & (value > 1e-9 * problem.level))
        convex = not chances[concave].any()
        return cls(z, float(problem.cost @ z), risk, shadow_price, row_prices, error, convex)
