"""The pivoting rules: reach the feasible region, then trade risk against cost to the optimum."""

from __future__ import annotations

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled, inner
from alm_lib.solvers.cvar.simplex.basis import Basis, exchange, hold_variables, rates_along_edges
from alm_lib.solvers.cvar.simplex.kinks import AT_LIMIT, AT_WALL, Kinks, aim, set_side, walk
from alm_lib.solvers.cvar.simplex.region import (
    DOWN,
    UP,
    Exits,
    Region,
    add_normal,
    cross_bends,
    describe,
    loosest_slot,
    nearest_wall,
    stop_at_wall,
)
from alm_lib.solvers.cvar.simplex.vectors import add, clear, dot

OPTIMAL, OVER_LIMIT, ENDLESS, GAVE_UP = 0, 1, 2, 3

# Ties between scenarios are broken by raising losses this little, relative to the amounts held.
DUST = 1e-13

# Slopes below this, per unit of distance in the scaled variables, count as flat.
_FLAT = 1e-12

# Descents in risk between two climbs back to the limit.
_DESCENTS = 4

# Each stand-in wall can double the amounts held. After this many they are running away.
_MOST_FENCES = 30


@inner
def _steepest_edge(
    basis: Basis, region: Region, exits: Exits, share: float, scratch: Array, broken: float
) -> tuple[int, float]:
    """The slot and sign of the steepest way down, or slot -1, for the gradient in `scratch[0]`.

    Kinks count `share` times their weights, and a row counts once if it is over by `broken`.
    The slopes along the edges are left in `scratch[1]`.
    """
    slopes, up, down = scratch[1], scratch[2], scratch[3]
    rates_along_edges(basis, scratch[0], slopes)
    for s in range(len(slopes)):
        up[s] = exits.barred[UP, s] + slopes[s] + share * exits.weight[s]
    for s in range(len(slopes)):
        down[s] = exits.barred[DOWN, s] - slopes[s]
    for b in range(len(exits.bent)):
        wall = exits.bent[b]
        price = 1.0 if region.value[wall] - region.upper[wall] > broken else 0.0
        if basis.slot[wall] >= 0:
            price = -slopes[basis.slot[wall]]
        add(up, price, exits.jumps[UP, b])
        add(down, price, exits.jumps[DOWN, b])
    best, steepest = -1, _FLAT * _FLAT
    for s in range(len(slopes)):
        slope = min(up[s], down[s])
        if -slope * abs(slope) > steepest * basis.squares[s]:
            best, steepest = s, slope * slope / basis.squares[s]
    return best, 1.0 if up[best] < down[best] else -1.0


@inner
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
def enter_region(
    basis: Basis, region: Region, exits: Exits, dust: float, scratch: Array, patience: int
) -> bool:
    """Move until every wall holds, by descending on the sum of violations. Say if they do."""
    size, gradient, broken = len(basis.held), scratch[0], 1e3 * dust
    hold_variables(basis)
    for s in range(size):
        describe(basis, region, exits, s, 0.0)
    for i in range(size, len(region.value)):
        for side in (region.lower[i], region.upper[i]):
            if abs(region.value[i] - side) <= 1e2 * dust and basis.slot[i] < 0:
                clear(gradient)
                add_normal(basis, region, gradient, 1.0, i)
                slot = loosest_slot(basis, region, gradient)
                if slot >= 0:
                    stop_at_wall(basis, region, exits, slot, i, side)
    for _ in range(patience):
        violated = False
        clear(gradient)
        for i in range(size, len(region.value)):
            over = region.value[i] - region.upper[i] > broken
            if over or region.lower[i] - region.value[i] > broken:
                add_normal(basis, region, gradient, 1.0 if over else -1.0, i)
                violated = True
        if not violated:
            return True
        slot, sign = _steepest_edge(basis, region, exits, 0.0, scratch, broken)
        if slot < 0:
            return False
        cross_bends(basis, region, exits, slot, sign)
        step, wall, level = nearest_wall(basis, region, slot, sign, dust, np.bool_(False))
        if wall < 0:
            return False
        add(region.value, step, region.rate)
        stop_at_wall(basis, region, exits, slot, wall, level)
    return False


@inner
def _stop_at_kink(
    basis: Basis, region: Region, exits: Exits, kinks: Kinks, slot: int, kink: int
) -> None:
    set_side(kinks, kink, 0.0)
    kinks.excess[kink] = 0.0
    rates_along_edges(basis, kinks.normals[kink], basis.rates)
    exchange(basis, slot, len(region.value) + 1 + kink)
    describe(basis, region, exits, slot, kinks.weights[kink])


@compiled
def optimise(
    basis: Basis,
    region: Region,
    exits: Exits,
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
    gradient, slopes, squares = scratch[0], scratch[1], basis.squares
    limited = room < np.inf
    for j in range(len(kinks.side)):
        if abs(kinks.excess[j]) <= 1e2 * dust:
            slot = loosest_slot(basis, region, kinks.normals[j])
            if slot >= 0:
                _stop_at_kink(basis, region, exits, kinks, slot, j)
    stride, descents, fences = 1e-3 * dust / DUST, 0, 0
    for _ in range(patience):
        pinned = basis.slot[walls]
        climbing = limited and pinned < 0 and room >= -1e2 * dust
        on_cost, on_risk = 1.0, weight
        if limited:
            on_cost, on_risk = (1.0, 0.0) if climbing else (0.0, 1.0)
        for v in range(size):
            gradient[v] = on_cost * cost[v] + on_risk * kinks.gradient[v]
        slot, sign = _steepest_edge(basis, region, exits, on_risk, scratch, np.inf)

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

        cross_bends(basis, region, exits, slot, sign)
        length = np.sqrt(squares[slot])
        # For a plain True or False, Numba would compile the function once each.
        to_wall, wall, level = nearest_wall(basis, region, slot, sign, dust, np.bool_(True))
        fenced = limited and not climbing and wall < 0
        if fenced:
            to_wall, wall, level = _fence(region, size, max(-room, 0.0), dust)
        aim(kinks, basis, slot, sign)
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
            stop_at_wall(basis, region, exits, slot, wall, level)
        elif stop != AT_LIMIT:
            _stop_at_kink(basis, region, exits, kinks, slot, stop)
        elif slot != pinned:
            rates_along_edges(basis, cost, basis.rates)
            exchange(basis, slot, walls)
            describe(basis, region, exits, slot, 0.0)
    return GAVE_UP, 0.0
