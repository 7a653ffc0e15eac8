"""Laws with a given mean and standard deviation, taken as exact or as estimated."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, ndtr, ndtri, stdtr

from alm_lib.errors import InputError
from alm_lib.inputs import Array, suggestion

LAWS = ("gamma", "lognormal", "inverse gamma")
# Log quantiles are nearly straight in the normal score, so interpolating loses almost nothing.
SCORES = np.linspace(-7, 7, 281)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_STEADY = 1e-10


def quantiles(
    law: str, mean: float, deviation: float, scores: Array, observations: float = math.inf
) -> Array:
    """The values of a law with this mean and standard deviation at standard normal `scores`.

    If the two come from a finite number of `observations`, the law is averaged over the
    deviations that could have produced them, and widened by the error of the mean. For normal
    data that gives Student's law. The mean stays as it is.
    """
    if law not in LAWS:
        raise InputError(f"There is no claims law {law!r}. {suggestion(law, LAWS)}")
    spread = (deviation / mean) ** 2
    if observations < math.inf and spread >= _STEADY:
        known_scores, logs = _averaged(law, spread, observations)
        return np.asarray(mean * np.exp(np.interp(scores, known_scores, logs)))
    if law == "lognormal" or spread < _STEADY:
        return np.asarray(mean * np.exp(_log_quantiles("lognormal", spread, scores)))
    return np.asarray(mean * np.exp(np.interp(scores, SCORES, _log_quantiles(law, spread, SCORES))))


def _gamma_quantiles(shape: Array | float, scores: Array) -> Array:
    tail = ndtr(-np.abs(scores))
    return np.where(scores < 0, gammaincinv(shape, tail), gammainccinv(shape, tail)).clip(1e-300)


def _log_quantiles(law: str, spread: Array | float, scores: Array) -> Array:
    """Of a law with a mean of 1 and the variance `spread`."""
    if law == "lognormal":
        variance = np.log1p(spread)
        return np.asarray(np.sqrt(variance) * scores - variance / 2)
    if law == "gamma":
        return np.asarray(np.log(_gamma_quantiles(1 / spread, scores) * spread))
    return np.asarray(np.log((1 + 1 / spread) / _gamma_quantiles(2 + 1 / spread, -scores)))


def _chances(law: str, spread: Array, logs: Array) -> tuple[Array, Array]:
    """The probabilities below and above `logs`, each accurate in its own tail."""
    if law == "lognormal":
        variance = np.log1p(spread)
        scores = (logs + variance / 2) / np.sqrt(variance)
        return ndtr(scores), ndtr(-scores)
    if law == "gamma":
        points = np.exp(logs) / spread
        return gammainc(1 / spread, points), gammaincc(1 / spread, points)
    points = (1 + 1 / spread) * np.exp(-logs)
    return gammaincc(2 + 1 / spread, points), gammainc(2 + 1 / spread, points)


def _averaged(law: str, spread: float, observations: float) -> tuple[Array, Array]:
    """Normal scores, and the log quantiles there of the mixture over the true variance."""
    freedom = observations - 1
    ratios = freedom / (2 * _gamma_quantiles(freedom / 2, _NODES))
    spreads = (spread * (1 + 1 / observations) * ratios)[:, None]
    weights = _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
    # The points are dense where the likeliest member lies, and reach as far as the widest.
    middle = _log_quantiles(law, float(spreads[len(spreads) // 2, 0]), SCORES)
    outer = _log_quantiles(law, spreads[: len(spreads) // 2], SCORES[::40])
    logs = np.unique(np.append(middle, outer).clip(-600, 600))
    below, above = (weights @ chances for chances in _chances(law, spreads, logs))
    scores = np.where(below < 0.5, ndtri(below.clip(1e-300)), -ndtri(above.clip(1e-300)))
    return np.maximum.accumulate(scores), logs


def student_scores(scores: Array, shock: Array, degrees_of_freedom: float) -> Array:
    """Turn a Gaussian copula's normal scores into those of the t copula with its correlations.

    All the scores in a row are stretched by one factor, set by that row's standard normal
    `shock`, so extremes come together. Each column is standard normal again afterwards.
    """
    half = degrees_of_freedom / 2
    stretches = np.log(half / _gamma_quantiles(half, SCORES)) / 2
    stretched = scores * np.exp(np.interp(shock, SCORES, stretches))[:, None]
    grid = np.linspace(0, 12, 1201)
    normal = -ndtri(stdtr(degrees_of_freedom, -np.sinh(grid)).clip(1e-300))
    return np.asarray(np.sign(scores) * np.interp(np.arcsinh(np.abs(stretched)), grid, normal))
