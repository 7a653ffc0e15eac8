"""The hyperplanes that fix the current vertex, and the edges that leave it.

Hyperplanes are numbered: variables first, then rows, then the cost, then the kinks. Each *slot*
of the basis holds one; moving along that slot's edge raises it by 1 and keeps the others still.
A variable held strictly between its bounds is allowed, so any point can be a start.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled

# An edge that meets a hyperplane at a smaller angle counts as parallel to it.
PARALLEL = 1e-10


class Basis(NamedTuple):
    edges: Array  # variables by slots
    held: NDArray[np.int64]  # the hyperplane in each slot
    slot: NDArray[np.int64]  # the slot of each variable, row and the cost, or -1
    rates: Array  # scratch: one linear form's rate along every edge


class Region(NamedTuple):
    """Variables, then rows, each with its value and its two sides."""

    rows: Array
    value: Array
    lower: Array
    upper: Array
    rate: Array  # along the edge being followed


@compiled
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(source)):
        target[i] += factor * source[i]


@compiled
def rates_along_edges(basis: Basis, form: Array, rates: Array) -> None:
    """How fast ``form @ y`` changes along each edge. `form` may stop short of the last variable."""
    for s in range(len(rates)):
        rates[s] = 0.0
    for v in range(len(form)):
        if basis.slot[v] >= 0:
            rates[basis.slot[v]] += form[v]
        elif form[v] != 0.0:
            add(rates, form[v], basis.edges[v])


@compiled
def edge_lengths(basis: Basis, squares: Array) -> None:
    for s in range(len(squares)):
        squares[s] = 1.0 if basis.held[s] < len(squares) else 0.0
    for v in range(len(squares)):
        if basis.slot[v] < 0:
            edge = basis.edges[v]
            for s in range(len(squares)):
                squares[s] += edge[s] * edge[s]


@compiled
def exchange(basis: Basis, slot: int, entering: int) -> None:
    """Put a hyperplane in `slot`. `basis.rates` must hold its rates along the edges."""
    size = len(basis.held)
    for v in range(size):
        if basis.edges[v, slot] != 0.0:
            factor = basis.edges[v, slot] / basis.rates[slot]
            add(basis.edges[v], -factor, basis.rates)
            basis.edges[v, slot] = factor
    if entering < size:
        for s in range(size):
            basis.edges[entering, s] = 1.0 if s == slot else 0.0
    if basis.held[slot] < len(basis.slot):
        basis.slot[basis.held[slot]] = -1
    if entering < len(basis.slot):
        basis.slot[entering] = slot
    basis.held[slot] = entering


@compiled
def adopt(basis: Basis, region: Region, form: Array, entering: int) -> bool:
    """Let a hyperplane through the start replace a variable that no bound holds, if one fits."""
    rates_along_edges(basis, form, basis.rates)
    best, steepest = -1, 1e-4 * np.sqrt(dot(form, form))
    for s in range(len(basis.held)):
        v = basis.held[s]
        loose = v < len(basis.held) and region.lower[v] < region.value[v] < region.upper[v]
        if loose and abs(basis.rates[s]) > steepest:
            best, steepest = s, abs(basis.rates[s])
    if best >= 0:
        exchange(basis, best, entering)
    return best >= 0


@compiled
def nearest_wall(
    basis: Basis, region: Region, slot: int, sign: float, length: float, dust: float
) -> tuple[float, int, float]:
    """Aim along an edge. Return the step to the first bound or row, its number and its level.

    A row that is violated by more than rounding is a wall where it becomes satisfied.
    """
    size = len(basis.held)
    for v in range(size):
        region.rate[v] = sign * basis.edges[v, slot]
    for i in range(len(region.rows)):
        region.rate[size + i] = dot(region.rows[i], region.rate)
    step, wall, level, soonest = np.inf, -1, 0.0, np.inf
    for i in range(len(region.value)):
        rate = region.rate[i]
        if basis.slot[i] >= 0 and basis.slot[i] != slot:
            region.rate[i] = 0.0
        elif abs(rate) > PARALLEL * length:
            behind, ahead = region.lower[i], region.upper[i]
            if rate < 0.0:
                behind, ahead = ahead, behind
            if (region.value[i] - ahead) * rate > 1e3 * dust * abs(rate):
                continue
            if (behind - region.value[i]) * rate > 1e3 * dust * abs(rate):
                ahead = behind
            reach = max((ahead - region.value[i]) / rate, 0.0)
            # Of walls that tie, the one met most squarely makes the safest pivot.
            if reach + dust / abs(rate) < soonest:
                step, wall, level, soonest = reach, i, ahead, reach + dust / abs(rate)
    return step, wall, level
