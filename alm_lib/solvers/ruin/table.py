"""A survival function as straight pieces that lie below it: what the global bounds work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.ruin.claims import Claims
from alm_lib.solvers.ruin.problem import Derivatives, Shortfall

# The pieces follow the curve to within this share of wealth. Measured sideways, the error in the
# capital stays as small on a cliff as on a plateau.
_SIDEWAYS = 2e-7
_MOST_KNOTS = 400_000


class Table(NamedTuple):
    """From each knot to the next, the function is ``value + slope * (wealth - knot)``.

    ``dips[j, i]`` is the furthest that the knots from ``i * 2**j`` to ``(i + 1) * 2**j`` fall
    below the chord between those two, which lets a bound cross them in one stride.
    """

    knots: Array
    values: Array
    slopes: Array
    dips: Array


def tabulate(claims: Claims, low: float, high: float) -> Table:
    """The survival function of `claims` between two wealths: exact if it is a staircase."""
    if (atoms := claims.atoms(low, high)) is not None:
        knots = np.unique(np.concatenate([[low], atoms, [high]]))
        values, slopes = claims.exceedance(knots), np.zeros(len(knots))
    else:
        knots, values, slopes = _traced(claims, low, high)
    return Table(knots, values, slopes, _dips(knots, values))


def _traced(claims: Claims, low: float, high: float) -> tuple[Array, Array, Array]:
    """Quarter each cell until its inner points lie on its chord, then move the knots left."""

    def allowance(wealth: Array) -> Array:
        return _SIDEWAYS * (np.abs(wealth) + 1e-12 * (high - low))

    knots = np.unique(np.append(np.linspace(low, 1.001 * high, 64), 0.0))
    values = claims.exceedance(knots)
    found = [(knots, values)]
    cells, ends = (np.column_stack([both[:-1], both[1:]]) for both in (knots, values))
    # Uneven quarters, so that evenly spaced steps cannot pass for a straight line.
    shares, count = np.array([0.0, 0.23, 0.51, 0.76, 1.0]), 0
    while len(cells) and (count := count + 3 * len(cells)) < _MOST_KNOTS:
        widths, falls = np.diff(cells), -np.diff(ends)
        points, chords = cells[:, :1] + widths * shares, ends[:, :1] - falls * shares
        heights = chords.copy()
        heights[:, 1:4] = claims.exceedance(points[:, 1:4].ravel()).reshape(-1, 3)
        found.append((points[:, 1:4].ravel(), heights[:, 1:4].ravel()))
        room = allowance(np.abs(cells).min(axis=1, keepdims=True))
        bent = (np.abs(heights - chords) > falls * room / widths + 3e-16) & (widths > room)
        again = bent.any(axis=1)
        cells, ends = (
            np.column_stack([both[again, :-1].ravel(), both[again, 1:].ravel()])
            for both in (points, heights)
        )
    knots, first = np.unique(np.concatenate([part[0] for part in found]), return_index=True)
    values = np.minimum.accumulate(np.concatenate([part[1] for part in found])[first])
    # A cell that is still open is only known to stay above its right end.
    unsettled = np.searchsorted(knots, cells[:, 0]).clip(max=len(knots) - 2)
    knots = knots - allowance(knots)
    slopes = np.append(np.diff(values) / np.diff(knots), 0.0)
    values[unsettled], slopes[unsettled] = values[unsettled + 1], 0.0
    if not len(unsettled):
        return _without_straight_knots(knots, values, slopes)
    return knots, values, slopes


def _without_straight_knots(
    knots: Array, values: Array, slopes: Array
) -> tuple[Array, Array, Array]:
    """Join cells of one slope, as in a histogram: bounds are exact within a cell."""
    bends = np.append(True, np.abs(np.diff(slopes)) > 1e-10 * np.abs(slopes[1:]))
    bends[-1] = True
    knots, values = knots[bends], values[bends]
    return knots, values, np.append(np.diff(values) / np.diff(knots), 0.0)


def _dips(knots: Array, values: Array) -> Array:
    dips = np.zeros((len(knots).bit_length(), len(knots) // 2 + 1))
    for power in range(1, len(dips)):
        stride = 2**power
        if blocks := (len(knots) - 1) // stride:
            end = blocks * stride
            x, y = knots[:end].reshape(blocks, -1), values[:end].reshape(blocks, -1)
            slopes = np.diff(values[: end + 1 : stride]) / np.diff(knots[: end + 1 : stride])
            dips[power, :blocks] = (y[:, :1] + slopes[:, None] * (x - x[:, :1]) - y).max(axis=1)
    return dips


def convex_envelope(table: Table) -> Shortfall:
    """The highest convex function below `table`."""
    from scipy.optimize import isotonic_regression

    # Pooling neighbouring slopes until they rise leaves the corners of the lower hull.
    widths = np.diff(table.knots)
    corners = isotonic_regression(np.diff(table.values) / widths, weights=widths).blocks
    knots, values = table.knots[corners], table.values[corners]
    slopes = np.append(np.diff(values) / np.diff(knots), 0.0)

    def envelope(wealth: Array) -> Derivatives:
        cell = (np.searchsorted(knots, wealth, side="right") - 1).clip(0)
        value = values[cell] + slopes[cell] * (wealth - knots[cell])
        return value, slopes[cell], np.zeros(len(wealth))

    return envelope
