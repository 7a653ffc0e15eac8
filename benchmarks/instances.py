"""The portfolio problems that every solver is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_FACTORS = 3
_DEGREES_OF_FREEDOM = 4


@dataclass(frozen=True)
class Instance:
    """Minimise CVaR over weights in [0, cap] that sum to 1, for an expected return of `target`."""

    returns: NDArray[np.float64]
    confidence: float
    cap: float
    target: float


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
    mean = np.sort(returns.mean(axis=0))[::-1]
    best = mean @ np.clip(1 - cap * np.arange(assets), 0, cap)
    return Instance(returns, confidence, cap, float(mean.mean() + 0.3 * (best - mean.mean())))
