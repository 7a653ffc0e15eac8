"""Value at risk and CVaR of a sample, exact with atoms and fractional tails."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alm_lib.errors import InputError
from alm_lib.inputs import Array, Scenarios, confidence_level

# 1 - 0.995 is not 0.005 in binary. Tail masses this close count as equal.
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Tail:
    """The worst outcomes of a loss: `weights` sum to 1 and average `losses[rows]` to the CVaR."""

    var: float
    cvar: float
    rows: NDArray[np.intp]
    weights: Array
    losses: Array

    def mean_of(self, table: Array) -> Array:
        """The mean over the tail of each column of a table with a row per scenario."""
        return self.weights @ take_rows(table, self.rows)


def take_rows(table: Array, rows: NDArray[np.intp]) -> Array:
    """``table[rows]``, by the route that suits the table's layout."""
    if table.flags.c_contiguous:
        return table.take(rows, axis=0)
    # `take` would first copy a table that is not row-major.
    return table.T.take(rows, axis=1).T if table.flags.f_contiguous else table[rows]


def tail_of(losses: Array, confidence: float, probabilities: Array | None = None) -> Tail:
    """The tail of checked input. Scenarios tied at the VaR share what is left of it."""
    mass = 1 - confidence
    rows = worst_rows(losses, mass, probabilities)
    worst = losses if len(rows) == len(losses) else losses.take(rows)
    if probabilities is None:
        beyond = min(math.floor((mass + _ROUNDING) * len(losses)), len(worst) - 1)
        threshold = np.partition(worst, -beyond - 1)[-beyond - 1]
    else:
        order = np.argsort(worst)[::-1]
        above = np.cumsum(probabilities[rows][order], dtype=np.longdouble)
        beyond = int(np.searchsorted(above, mass + _ROUNDING + 1e-12 * mass, side="right"))
        threshold = worst[order[min(beyond, len(worst) - 1)]]
    (kept,) = (worst >= threshold).nonzero()
    rows, worst = rows[kept], worst[kept]
    weights = np.full(len(rows), 1 / len(losses)) if probabilities is None else probabilities[rows]
    weights /= mass
    (tied,) = (worst == threshold).nonzero()
    shares = 1.0 if len(tied) == 1 else weights[tied] / weights[tied].sum()
    weights[tied] = 0.0
    weights[tied] = shares * max(1 - weights.sum(), 0.0)
    mean = threshold + weights @ (worst - threshold)
    return Tail(float(threshold), float(mean), rows, weights, losses)


def worst_rows(losses: Array, mass: float, probabilities: Array | None) -> NDArray[np.intp]:
    """Rows sure to contain the tail: few of them when a glance at the sample places the VaR."""
    possible = None if probabilities is None else probabilities > 0
    if len(losses) > 8000 and mass < 0.25:
        glance = losses[:: max(len(losses) // 16_001, 19)]
        expected = mass * len(glance)
        rank = math.ceil(expected + 3.5 * math.sqrt(expected)) + 3
        high = losses >= np.partition(glance, -rank)[-rank]
        rows = np.flatnonzero(high if possible is None else high & possible)
        held = len(rows) / len(losses) if probabilities is None else probabilities[rows].sum()
        if held > mass * (1 + 1e-9):
            return rows
    return np.arange(len(losses)) if possible is None else np.flatnonzero(possible)


def _checked_tail(losses: ArrayLike, confidence: float, probabilities: ArrayLike | None) -> Tail:
    level = confidence_level(confidence, upper_tail=False)
    sample = Scenarios.of(losses, "losses", probabilities)
    if sample.width != 1:
        raise InputError(
            f"losses needs one number per scenario, but has {sample.width} columns. "
            "For a portfolio, pass -returns @ weights."
        )
    return tail_of(sample.values[:, 0], level, sample.probabilities)


def var(losses: ArrayLike, confidence: float, probabilities: ArrayLike | None = None) -> float:
    """Value at risk: the smallest loss that is not exceeded with probability `confidence`.

    Parameters
    ----------
    losses : array or Series
        One loss per scenario; gains are negative.
    confidence : float
        A level such as 0.99.
    probabilities : array or Series, optional
        One per scenario, summing to 1. Scenarios are equally likely by default.

    Examples
    --------
    >>> var(range(1, 1001), 0.995)
    995.0
    """
    return _checked_tail(losses, confidence, probabilities).var


def cvar(losses: ArrayLike, confidence: float, probabilities: ArrayLike | None = None) -> float:
    """Conditional value at risk: the mean of the worst `1 - confidence` of the losses.

    A scenario that straddles the edge of the tail counts in part. The parameters are those of
    `var`.

    Examples
    --------
    >>> round(cvar(range(1, 11), 0.75), 12)
    9.2
    """
    return _checked_tail(losses, confidence, probabilities).cvar
