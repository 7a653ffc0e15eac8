"""The present value of yearly payments from a fund that follows a geometric Brownian motion.

Payments fall at the ends of years 1, 2, ... and are not negative. The fund's `drift` and
`volatility` are yearly and continuously compounded.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.risk import tail_of

BOUNDS = ("lower", "upper")
_NORMAL = NormalDist()


def expected_present_value(payments: Array, drift: float, volatility: float = 0.0) -> float:
    """The mean, which both bounds share. Without volatility it is plain discounting."""
    return float(payments @ np.exp((volatility**2 - drift) * _years(payments)))


def correlations(payments: Array, drift: float, bound: str) -> Array:
    """How closely each year's log return follows the one normal variable behind a bound."""
    if bound == "upper":
        return np.ones(len(payments))
    years = _years(payments)
    still_due = np.cumsum((payments * np.exp(-drift * years))[::-1])[::-1]
    still_due /= still_due[0]
    return np.cumsum(still_due) / np.sqrt(years * (still_due @ still_due))


def bound_quantile(
    payments: Array, drift: float, volatility: float, confidence: float, bound: str
) -> float:
    """A quantile of the lower or the upper comonotonic bound: Vyncke et al.'s (13)."""
    years = _years(payments)
    spread = correlations(payments, drift, bound) * volatility * np.sqrt(years)
    shock = spread * _NORMAL.inv_cdf(confidence) - spread**2 / 2
    return float(payments @ np.exp((volatility**2 - drift) * years + shock))


def bound_cvar(
    payments: Array, drift: float, volatility: float, confidence: float, bound: str
) -> float:
    """A bound's mean beyond its quantile. Unlike the quantile, this does bound the true value."""
    from scipy.special import ndtr

    years = _years(payments)
    spread = correlations(payments, drift, bound) * volatility * np.sqrt(years)
    tail_share = ndtr(spread - _NORMAL.inv_cdf(confidence)) / (1 - confidence)
    return float(payments @ (np.exp((volatility**2 - drift) * years) * tail_share))


@dataclass(frozen=True)
class Simulated:
    """Estimates from simulated paths, each followed by its standard error."""

    mean: float
    mean_error: float
    quantile: float
    quantile_error: float
    cvar: float
    cvar_error: float


def fewest_paths(confidence: float) -> int:
    """Paths that put ten in the tail; fewer give no usable standard error."""
    return math.ceil(10 / min(confidence, 1 - confidence) - 1e-9)


def simulate(
    payments: Array, drift: float, volatility: float, confidence: float, *, paths: int, seed: int
) -> Simulated:
    """Sample the true present value. One `seed` gives every portfolio the same Brownian paths."""
    if paths < (fewest := fewest_paths(confidence)):
        raise InputError(
            f"{paths} scenarios leave too thin a tail at confidence {confidence:g}. "
            f"Use at least {fewest}."
        )
    rng, motion, values = np.random.default_rng(seed), np.zeros(paths), np.zeros(paths)
    for year, payment in enumerate(payments, start=1):
        motion += rng.standard_normal(paths)
        values += payment * np.exp((volatility**2 / 2 - drift) * year - volatility * motion)
    tail = tail_of(values, confidence)
    # The share of paths below the true quantile is binomial: read off two deviations either way.
    reach = 2 * math.sqrt(confidence * (1 - confidence) / paths)
    low, high = np.quantile(values, [confidence - reach, confidence + reach])
    excess = np.maximum(values - tail.var, 0) / (1 - confidence)
    return Simulated(
        float(values.mean()),
        float(values.std() / math.sqrt(paths)),
        tail.var,
        float(high - low) / 4,
        tail.cvar,
        float(excess.std() / math.sqrt(paths)),
    )


def _years(payments: Array) -> Array:
    return np.arange(1.0, len(payments) + 1)
