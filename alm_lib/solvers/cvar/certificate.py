"""The sums behind the Lagrangian dual. They share nothing with the solvers that they check."""

from __future__ import annotations

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled


@compiled
def largest(x: Array) -> float:
    """``abs(x).max()``, or NaN if any entry is."""
    most = 0.0
    for value in x:
        if abs(value) > most or value != value:
            most = abs(value)
    return most


@compiled
def price_rows(prices: Array, rows: Array, lower: Array, upper: Array, slopes: Array) -> float:
    """Add the priced rows to `slopes` and return the constant. Prices of open sides become 0."""
    constant = 0.0
    for i in range(len(prices)):
        side = upper[i] if prices[i] > 0.0 else lower[i]
        if abs(side) == np.inf:
            prices[i] = 0.0
        elif prices[i] != 0.0:
            constant -= prices[i] * side
            for v in range(len(slopes)):
                slopes[v] += prices[i] * rows[i, v]
    return constant


@compiled
def price_scenarios(
    shares: Array, multiplier: float, weights: Array, normals: Array, offsets: Array, slopes: Array
) -> tuple[float, float]:
    """Add the scenarios, at shares cut to their range. Return the constant and the shares' sum."""
    constant = total = 0.0
    for j in range(len(shares)):
        share = min(shares[j], multiplier * weights[j])
        if share > 0.0:
            constant, total = constant + share * offsets[j], total + share
            for v in range(normals.shape[1] - 1):
                slopes[v] += share * normals[j, v + 1]
    return constant, total


@compiled
def least_within_bounds(
    slopes: Array,
    bends: Array,
    lower: Array,
    upper: Array,
    x: Array,
    amount: float,
    rounding: float,
    prices: Array,
) -> float:
    """The least of ``slopes @ y`` plus, for each bend, ``bend[1] @ abs(y - bend[0])``.

    A slope within `rounding` of flat is followed only for `amount` beyond `x` and the centres.
    `prices` receives the fall per unit rise in each bound that `x` touches.
    """
    total = 0.0
    for v in range(len(x)):
        steepness, first, last, left, right = 0.0, x[v], x[v], slopes[v], slopes[v]
        for b in range(len(bends)):
            centre, steep = bends[b, 0, v], bends[b, 1, v]
            steepness, first, last = steepness + steep, min(first, centre), max(last, centre)
            left += steep if x[v] > centre else -steep
            right += -steep if x[v] < centre else steep
        prices[v] = max(-right, 0.0) * (x[v] >= upper[v]) - max(left, 0.0) * (x[v] <= lower[v])
        first = -np.inf if slopes[v] - steepness > rounding else first - amount
        last = np.inf if slopes[v] + steepness < -rounding else last + amount
        least = np.inf
        for corner in range(-2, len(bends)):
            y = bends[corner, 0, v] if corner >= 0 else first if corner == -1 else last
            y = min(max(y, lower[v]), upper[v])
            if abs(y) == np.inf:
                return -np.inf
            value = slopes[v] * y
            for b in range(len(bends)):
                value += bends[b, 1, v] * abs(y - bends[b, 0, v])
            least = min(least, value)
        total += least + 0.0 * slopes[v]  # So that a slope of NaN proves nothing.
    return total
