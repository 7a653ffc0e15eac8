"""The portfolio problems that every solver is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FACTORS = 3
_DEGREES_OF_FREEDOM = 4


@dataclass(frozen=True)
class Limits:
    """A mandate: groups, leverage, and turnover from equal weights. Shorts may reach the cap."""

    members: Array  # groups by assets
    low: float
    high: float
    leverage: float
    turnover: float

    def rows(self) -> Array:
        """With `sides`, the groups as ``rows @ weights <= sides``."""
        return np.vstack([self.members, -self.members])

    def sides(self) -> Array:
        return np.repeat([self.high, -self.low], len(self.members))


@dataclass(frozen=True)
class Instance:
    """Minimise CVaR over weights in [0, cap] that sum to 1, for an expected return of `target`.

    `limit` is the CVaR that leads to the same portfolio. With a `cost`, the task is to rebalance
    from equal holdings to the highest expected value within `limit`.
    """

    returns: Array
    confidence: float
    cap: float
    target: float
    limit: float = np.inf
    mandate: Limits | None = None
    cost: float = 0.0


def instance_of(returns: Array, confidence: float, cap: float) -> Instance:
    """The target is 30% of the way from the equal portfolio's return to the highest possible."""
    mean = np.sort(returns.mean(axis=0))[::-1]
    best = mean @ np.clip(1 - cap * np.arange(len(mean)), 0, cap)
    return Instance(returns, confidence, cap, float(mean.mean() + 0.3 * (best - mean.mean())))


def factor_instance(count: int, assets: int, confidence: float, seed: int) -> Instance:
    """Monthly returns from a market factor, two sector factors and noise, all Student's t.

    With 500 assets the noise dominates and the cap is 0.5%, so 200 or more are held.
    """
    rng = np.random.default_rng([seed, count, assets])
    spread_out = assets >= 500
    loadings = rng.normal(0.0, 0.01, (_FACTORS, assets))
    loadings[0] = (
        rng.uniform(0.009, 0.011, assets) if spread_out else rng.uniform(0.01, 0.04, assets)
    )
    premium = 0.25 * loadings[0] + rng.normal(0.002, 0.001, assets)
    returns = rng.standard_t(_DEGREES_OF_FREEDOM, (count, assets))
    returns *= rng.uniform(0.02, 0.05, assets)
    returns += rng.standard_t(_DEGREES_OF_FREEDOM, (count, _FACTORS)) @ loadings
    returns += premium
    cap = 0.005 if spread_out else 0.2 if assets > 10 else 0.6
    return instance_of(returns, confidence, cap)
