"""The search that gives the digits in Vyncke et al.'s tables. We inferred it from those tables.

Take the efficient portfolio at each step of a volatility grid, round its weights to four decimals,
leave their sum as it falls, and keep the cheapest.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import FundingProblem
from alm_lib.scenarios.present_value import mean_and_quantile

GRID_STEP = 1e-4
WEIGHT_STEP = 1e-4


@dataclass(frozen=True)
class Tie:
    """An asset's unrounded weight, and the `column` that results if it is rounded the other way."""

    asset: int
    weight: float
    column: Array

    @property
    def distance(self) -> float:
        """How far the weight is from half-way between two roundings."""
        return abs(self.weight % WEIGHT_STEP - WEIGHT_STEP / 2)


def efficient_grid(drift: Array, covariance: Array) -> Array:
    """The long-only weights of greatest drift at each volatility of the grid, a row for each.

    Rounding turns on the seventh decimal, so this is algebra and not a solver: for each set of
    assets held, the least-variance weights are linear in the drift.
    """
    top = np.sqrt(covariance.diagonal()[drift.argmax()])
    volatilities = GRID_STEP * np.arange(1, round(top / GRID_STEP))
    best = np.full((len(volatilities), len(drift)), np.nan)
    reached = np.full(len(volatilities), -np.inf)
    for size in range(2, len(drift) + 1):
        for held in map(list, itertools.combinations(range(len(drift)), size)):
            matrix = covariance[np.ix_(held, held)]
            rules = np.array([np.ones(size), drift[held]])
            system = np.block([[matrix, rules.T], [rules, np.zeros((2, 2))]])
            base, slope = np.linalg.inv(system)[:size, size:].T
            a, b, c = slope @ matrix @ slope, base @ matrix @ slope, base @ matrix @ base
            with np.errstate(invalid="ignore"):  # These assets may not reach a volatility.
                drifts = (np.sqrt(b**2 - a * (c - volatilities**2)) - b) / a
            weights = np.zeros_like(best)
            weights[:, held] = base + np.outer(drifts, slope)
            better = (weights >= 0).all(axis=1) & (drifts > reached)
            best[better], reached[better] = weights[better], drifts[better]
    return best[np.isfinite(reached)]


class RoundedSearch:
    """The authors' search, for one of their problems on a grid from `efficient_grid`."""

    def __init__(self, problem: FundingProblem, grid: Array) -> None:
        self._problem, self._exact = problem, grid
        self._rounded = np.round(grid / WEIGHT_STEP) * WEIGHT_STEP

    def column(self) -> Array:
        """The cheapest rounded portfolio, in the order and units of the paper's tables."""
        return self._cheapest(self._rounded)

    def tie_at(self, volatility: float) -> Tie:
        """Search again, with one grid point's weight nearest to half-way rounded the other way."""
        point = np.abs(self._volatilities(self._exact) - volatility).argmin()
        excess = self._exact[point] - self._rounded[point]
        asset = int(np.abs(excess).argmax())
        rounded = self._rounded.copy()
        rounded[point, asset] += WEIGHT_STEP * np.sign(excess[asset])
        return Tie(asset, self._exact[point, asset], self._cheapest(rounded))

    def _volatilities(self, weights: Array) -> Array:
        return np.sqrt((weights @ self._problem.covariance * weights).sum(axis=1))

    def _total_costs(self, weights: Array) -> Array:
        problem = self._problem
        funds = (weights @ problem.drift)[:, None], self._volatilities(weights)[:, None]
        means, quantiles = mean_and_quantile(
            problem.payments, *funds, problem.confidence, problem.bound
        )
        capitals = (quantiles - problem.reference).tolist()
        return means + np.array([problem.capital_cost(capital) for capital in capitals])

    def _cheapest(self, rounded: Array) -> Array:
        # The paper prints the grid point's own drift and volatility, but the rounded mix's costs.
        point = self._total_costs(rounded).argmin()
        exact, found = map(self._problem.evaluate, (self._exact[point], rounded[point]))
        shares = np.r_[rounded[point], exact.drift, exact.volatility]
        return np.r_[100 * shares, found.expected_cost, found.capital_at_risk, found.total_cost]
