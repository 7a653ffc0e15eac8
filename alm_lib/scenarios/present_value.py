"""The present value of payments from a fund that follows a geometric Brownian motion.

Payments are a `Schedule`, or an array for the ends of years 1, 2, ... None is negative. The
fund's `drift` and `volatility` are yearly and continuously compounded.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.risk import tail_of

BOUNDS = ("lower", "upper")
_NORMAL = NormalDist()
# Funds share their draws in batches of at most this many values, to limit memory.
_MOST_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """Amounts and their ascending times, in years after the valuation date."""

    amounts: Array
    times: Array
    valuation_date: datetime.date | None = None
    date_assumed: bool = False


Payments: TypeAlias = Schedule | Array


def expected_present_value(payments: Payments, drift: float, volatility: float = 0.0) -> float:
    """The mean, which both bounds share. Without volatility it is plain discounting."""
    amounts, times = _amounts_and_times(payments)
    return float(amounts @ np.exp((volatility**2 - drift) * times))


def correlations(payments: Payments, drift: float | Array, bound: str) -> Array:
    """How closely the log return up to each payment follows the normal variable behind a bound.

    A column of drifts gives a row for each.
    """
    amounts, times = _amounts_and_times(payments)
    if bound == "upper":
        return np.ones(len(times))
    steps = times.copy()
    steps[1:] -= times[:-1]
    still_due = (amounts * np.exp(-drift * times))[..., ::-1].cumsum(axis=-1)[..., ::-1]
    still_due = still_due / still_due[..., :1]
    deviations = np.sqrt(times * (still_due**2 @ steps)[..., None])
    # A payment due at once has no return to correlate.
    return (still_due * steps).cumsum(axis=-1) / np.where(times > 0, deviations, 1)


def mean_and_quantile(
    payments: Payments,
    drift: float | Array,
    volatility: float | Array,
    confidence: float,
    bound: str,
) -> tuple[Array, Array]:
    """A bound's mean and quantile, for one fund or for columns of drifts and volatilities."""
    amounts, times = _amounts_and_times(payments)
    spread = correlations(payments, drift, bound) * volatility * np.sqrt(times)
    growth = (volatility**2 - drift) * times
    shock = spread * _NORMAL.inv_cdf(confidence) - spread**2 / 2
    return np.exp(growth) @ amounts, np.exp(growth + shock) @ amounts


def bound_quantile(
    payments: Payments, drift: float, volatility: float, confidence: float, bound: str
) -> float:
    """A quantile of the lower or the upper comonotonic bound: Vyncke et al.'s (13)."""
    return float(mean_and_quantile(payments, drift, volatility, confidence, bound)[1])


def bound_cvar(
    payments: Payments, drift: float, volatility: float, confidence: float, bound: str
) -> float:
    """A bound's mean beyond its quantile. Unlike the quantile, this does bound the true value."""
    from scipy.special import ndtr

    amounts, times = _amounts_and_times(payments)
    spread = correlations(payments, drift, bound) * volatility * np.sqrt(times)
    tail_share = ndtr(spread - _NORMAL.inv_cdf(confidence)) / (1 - confidence)
    return float(amounts @ (np.exp((volatility**2 - drift) * times) * tail_share))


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


def sample_values(
    payments: Payments, funds: Sequence[tuple[float, float]], *, paths: int, seed: int
) -> Iterator[Array]:
    """The true present values for each drift and volatility, all on the same Brownian paths."""
    amounts, times = _amounts_and_times(payments)
    together = max(1, _MOST_VALUES // paths)
    for start in range(0, len(funds), together):
        batch = funds[start : start + together]
        rng, motion = np.random.default_rng(seed), np.zeros(paths)
        values = np.zeros((len(batch), paths))
        for amount, time, step in zip(amounts, times, np.diff(times, prepend=0), strict=True):
            motion += math.sqrt(step) * rng.standard_normal(paths)
            for total, (drift, volatility) in zip(values, batch, strict=True):
                total += amount * np.exp((volatility**2 / 2 - drift) * time - volatility * motion)
        yield from values


def simulate(
    payments: Payments, drift: float, volatility: float, confidence: float, *, paths: int, seed: int
) -> Simulated:
    """Sample the true present value. One `seed` gives every portfolio the same Brownian paths."""
    require_paths(paths, confidence)
    (values,) = sample_values(payments, [(drift, volatility)], paths=paths, seed=seed)
    return estimates(values, confidence)


def require_paths(paths: int, confidence: float) -> None:
    if paths < (fewest := fewest_paths(confidence)):
        raise InputError(
            f"{paths} scenarios leave too thin a tail at confidence {confidence:g}. "
            f"Use at least {fewest}."
        )


def estimates(values: Array, confidence: float) -> Simulated:
    paths = len(values)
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


def _amounts_and_times(payments: Payments) -> tuple[Array, Array]:
    if isinstance(payments, Schedule):
        return payments.amounts, payments.times
    return payments, np.arange(1.0, len(payments) + 1)
