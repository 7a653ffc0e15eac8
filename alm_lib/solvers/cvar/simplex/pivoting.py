"""The pivoting rules: reach the feasible region, then trade risk against cost to the optimum."""

from __future__ import annotations

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled
from alm_lib.solvers.cvar.simplex.basis import (
    Basis,
    Region,
    add,
    adopt,
    dot,
    edge_lengths,
    exchange,
    nearest_wall,
    rates_along_edges,
)
from alm_lib.solvers.cvar.simplex.kinks import AT_LIMIT, AT_WALL, Kinks, aim, set_side, walk

OPTIMAL, OVER_LIMIT, ENDLESS, GAVE_UP = 0, 1, 2, 3

# Ties between scenarios are broken by raising losses this little, relative to the amounts held.
DUST = 1e-13

# Slopes below this, per unit of distance in the scaled variables, count as flat.
_FLAT = 1e-12

# Descents in risk between two climbs back to the limit.
_DESCENTS = 4

# Each stand-in wall can double the amounts held. After this many they are running away.
_MOST_FENCES = 30


@compiled
def _steepest_edge(
    basis: Basis, region: Region, weights: Array, share: float, slopes: Array, squares: Array
) -> tuple[int, float]:
    """The slot and sign of the steepest way down, or slot -1. Kinks weigh `share * weights`."""
    edge_lengths(basis, squares)
    walls = len(region.value)
    best, sign, steepest = -1, 0.0, _FLAT * _FLAT
    for s in range(len(slopes)):
        held = basis.held[s]
        up, down = slopes[s], -slopes[s]
        if held > walls:
            up += share * weights[held - walls - 1]
        elif held == walls:
            continue
        else:
            up = up if region.value[held] < region.upper[held] else 0.0
            down = down if region.value[held] > region.lower[held] else 0.0
        slope = min(up, down)
        if slope < 0.0 and slope * slope > steepest * squares[s]:
            best, sign, steepest = s, 1.0 if up < down else -1.0, slope * slope / squares[s]
    return best, sign


@compiled
def _stop_at_wall(basis: Basis, region: Region, slot: int, wall: int, level: float) -> None:
    size = len(basis.held)
    region.value[wall] = level
    if wall == basis.held[slot]:
        return
    if wall < size:
        for s in range(size):
            basis.rates[s] = basis.edges[wall, s]
    else:
        rates_along_edges(basis, region.rows[wall - size], basis.rates)
    exchange(basis, slot, wall)


@compiled
def _fence(region: Region, size: int, shortfall: float, dust: float) -> tuple[float, int, float]:
    """A stand-in wall for an open edge, along which more capital, say, lowers risk for ever."""
    fastest, distance = 0, shortfall + dust / DUST
    for v in range(size):
        distance = max(distance, abs(region.value[v]))
        if abs(region.rate[v]) > abs(region.rate[fastest]):
            fastest = v
    step = distance / abs(region.rate[fastest])
    return step, fastest, region.value[fastest] + step * region.rate[fastest]


@compiled
def enter_region(basis: Basis, region: Region, dust: float, scratch: Array, patience: int) -> bool:
    """Move until every row holds, by descending on the sum of violations. Say if they do."""
    size = len(basis.held)
    gradient, slopes, squares = scratch[0], scratch[1], scratch[2]
    for i in range(size, len(region.value)):
        for side in (region.lower[i], region.upper[i]):
            near = abs(region.value[i] - side) <= 1e2 * dust and basis.slot[i] < 0
            if near and adopt(basis, region, region.rows[i - size], i):
                region.value[i] = side
    for _ in range(patience):
        violated = False
        for v in range(size):
            gradient[v] = 0.0
        for i in range(size, len(region.value)):
            over = region.value[i] - region.upper[i] > 1e3 * dust
            if over or region.lower[i] - region.value[i] > 1e3 * dust:
                add(gradient, 1.0 if over else -1.0, region.rows[i - size])
                violated = True
        if not violated:
            return True
        rates_along_edges(basis, gradient, slopes)
        slot, sign = _steepest_edge(basis, region, gradient, 0.0, slopes, squares)
        if slot < 0:
            return False
        step, wall, level = nearest_wall(basis, region, slot, sign, np.sqrt(squares[slot]), dust)
        if wall < 0:
            return False
        add(region.value, step, region.rate)
        _stop_at_wall(basis, region, slot, wall, level)
    return False


@compiled
def optimise(
    basis: Basis,
    region: Region,
    kinks: Kinks,
    cost: Array,
    weight: float,
    room: float,
    dust: float,
    scratch: Array,
    patience: int,
) -> tuple[int, float]:
    """Minimise ``cost + weight * risk``, or the cost alone while the risk may rise by `room`.

    Under a limit, two moves alternate: lower the risk with the cost held in the basis, then
    spend the room so gained on lowering the cost. Neither loses ground, and when neither can
    move the point is optimal. Return the status and the multiplier on the risk;
    `scratch[1]` then holds the Lagrangian's slope along each edge. An endless edge is left in
    `region.rate`.
    """
    size, walls = len(basis.held), len(region.value)
    gradient, slopes, squares = scratch[0], scratch[1], scratch[2]
    limited = room < np.inf
    for j in range(len(kinks.side)):
        if abs(kinks.excess[j]) <= 1e2 * dust and adopt(
            basis, region, kinks.normals[j], walls + 1 + j
        ):
            set_side(kinks, j, 0.0)
            kinks.excess[j] = 0.0
    stride, descents, fences = 1e-3 * dust / DUST, 0, 0
    for _ in range(patience):
        pinned = basis.slot[walls]
        climbing = limited and pinned < 0 and room >= -1e2 * dust
        on_cost, on_risk = 1.0, weight
        if limited:
            on_cost, on_risk = (1.0, 0.0) if climbing else (0.0, 1.0)
        for v in range(size):
            gradient[v] = on_cost * cost[v] + on_risk * kinks.gradient[v]
        rates_along_edges(basis, gradient, slopes)
        slot, sign = _steepest_edge(basis, region, kinks.weights, on_risk, slopes, squares)

        if pinned >= 0 and (slot < 0 or descents >= _DESCENTS):
            price = -slopes[pinned]  # Risk per unit of cost saved.
            if room > 0.0 or price <= _FLAT * np.sqrt(squares[pinned]):
                slot, sign, climbing = pinned, -1.0, True
            elif slot < 0:
                for s in range(size):
                    slopes[s] /= price
                return OPTIMAL, 1.0 / price
        if slot < 0:
            return OVER_LIMIT if limited and not climbing else OPTIMAL, on_risk
        descents = 0 if climbing else descents + 1

        length = np.sqrt(squares[slot])
        to_wall, wall, level = nearest_wall(basis, region, slot, sign, length, dust)
        fenced = limited and not climbing and wall < 0
        if fenced:
            to_wall, wall, level = _fence(region, size, max(-room, 0.0), dust)
        aim(kinks, region.rate)
        if basis.held[slot] > walls:
            set_side(kinks, basis.held[slot] - walls - 1, sign)
        slope = dot(kinks.gradient, region.rate)
        turn, allowed = np.inf, max(room, 0.0)
        if not climbing:
            turn, allowed = -on_cost * dot(cost, region.rate) / on_risk - _FLAT * length, np.inf
        step, stop, rise = walk(kinks, slope, turn, allowed, to_wall, 2 * stride / length, length)
        if not step < np.inf:
            return ENDLESS, 0.0

        add(region.value, step, region.rate)
        add(kinks.excess, step, kinks.rate)
        room = room - rise if limited else room
        if not climbing:
            stride = max(0.5 * (stride + step * length), dust)
        if stop == AT_WALL:
            fences += fenced
            if fences > _MOST_FENCES:
                break
            _stop_at_wall(basis, region, slot, wall, level)
        elif stop != AT_LIMIT:
            set_side(kinks, stop, 0.0)
            kinks.excess[stop] = 0.0
            rates_along_edges(basis, kinks.normals[stop], basis.rates)
            exchange(basis, slot, walls + 1 + stop)
        elif slot != pinned:
            rates_along_edges(basis, cost, basis.rates)
            exchange(basis, slot, walls)
    return GAVE_UP, 0.0
