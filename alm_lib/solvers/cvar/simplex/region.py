"""The walls around the current point: bounds, caps and rows, and the bends in the rows.

A bend is an absolute value in a row, such as a trading cost. Between its bends a variable enters
every row linearly, so the nearest bend on each side serves as a bound that can later be crossed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import inner
from alm_lib.solvers.cvar.simplex.basis import PARALLEL, Basis, exchange, rates_along_edges
from alm_lib.solvers.cvar.simplex.vectors import Indices, add, clear, dot

UP, DOWN = 0, 1


class Region(NamedTuple):
    """Variables, caps, then rows, each with its value and the ends of its linear stretch."""

    rows: Array  # as they stand on the present side of every bend
    value: Array
    lower: Array
    upper: Array
    rate: Array  # along the edge being followed
    form: Array  # scratch: one wall's normal


class Exits(NamedTuple):
    """What it takes to leave each slot, upwards and downwards."""

    barred: Array  # directions by slots: infinite at a true bound, otherwise 0
    weight: Array  # by slots: that of the kink held, otherwise 0
    jumps: Array  # directions by bends by slots: the extra rise in a bent row, per unit moved
    floor: Array  # the true sides of each wall
    ceiling: Array
    bent: Indices  # the wall of each bend
    centres: Array  # bends by variables
    slopes: Array  # bends by variables, signed by the side that the variable is on


@inner
def add_normal(basis: Basis, region: Region, form: Array, factor: float, wall: int) -> None:
    size, caps = len(basis.held), len(basis.tilt)
    if wall < size:
        form[wall] += factor
    elif wall < size + caps:
        form[wall - size] += factor
        form[basis.stored[0]] -= factor * basis.tilt[wall - size]
    else:
        add(form, factor, region.rows[wall - size - caps])


@inner
def describe(basis: Basis, region: Region, exits: Exits, slot: int, weight: float) -> None:
    """Note the ways out of a slot whose hyperplane is new or has moved."""
    held, walls = basis.held[slot], len(region.value)
    up = down = held > walls
    if held < walls:
        up, down = region.value[held] < exits.ceiling[held], region.value[held] > exits.floor[held]
    exits.barred[UP, slot], exits.barred[DOWN, slot] = (
        0.0 if up else np.inf,
        0.0 if down else np.inf,
    )
    exits.weight[slot] = weight
    for b in range(len(exits.bent)):
        at_bend = held < len(basis.held) and region.value[held] == exits.centres[b, held]
        jump = 2 * exits.slopes[b, held] if at_bend else 0.0
        exits.jumps[UP, b, slot], exits.jumps[DOWN, b, slot] = max(-jump, 0.0), max(jump, 0.0)


@inner
def cross_bends(basis: Basis, region: Region, exits: Exits, slot: int, sign: float) -> None:
    """Let the variable in `slot`, if any, into the stretch on the side that it is leaving for."""
    v, first_row = basis.held[slot], len(region.value) - len(region.rows)
    if v >= len(basis.held) or not len(exits.bent):
        return
    lower, upper = exits.floor[v], exits.ceiling[v]
    for b in range(len(exits.bent)):
        centre, change = exits.centres[b, v], -2 * exits.slopes[b, v]
        if region.value[v] == centre and change * sign > 0.0:
            exits.slopes[b, v] += change
            region.rows[exits.bent[b] - first_row, v] += change
            other, square = basis.slot[exits.bent[b]], 1.0
            if other >= 0:  # The edge must still keep that row where it is.
                for row in range(basis.used[0]):
                    basis.edges[row, slot] -= change * basis.edges[row, other]
                    square += basis.edges[row, slot] ** 2
                basis.squares[slot] = square
        if exits.slopes[b, v] > 0.0:
            lower = max(lower, centre)
        elif exits.slopes[b, v] < 0.0:
            upper = min(upper, centre)
    region.lower[v], region.upper[v] = lower, upper


@inner
def loosest_slot(basis: Basis, region: Region, form: Array) -> int:
    """The slot of a variable that no bound holds and that `form` can replace, or -1."""
    rates_along_edges(basis, form, basis.rates)
    best, steepest = -1, 1e-4 * np.sqrt(dot(form, form))
    for s in range(len(basis.held)):
        v = basis.held[s]
        loose = v < len(basis.held) and region.lower[v] < region.value[v] < region.upper[v]
        if loose and abs(basis.rates[s]) > steepest:
            best, steepest = s, abs(basis.rates[s])
    return best


@inner
def nearest_wall(
    basis: Basis, region: Region, slot: int, sign: float, dust: float, inside: bool
) -> tuple[float, int, float]:
    """Aim along an edge. Return the step to the first wall, its number and its level.

    Unless the point is `inside` them all, a wall that is violated by more than rounding is met
    where it becomes satisfied.
    """
    size, caps = len(basis.held), len(basis.tilt)
    rates, value, lower, upper = region.rate, region.value, region.lower, region.upper
    driven = sign * basis.edges[0, slot]
    clear(rates)
    add(rates, driven, basis.ride)
    for row in range(basis.used[0]):
        rates[basis.stored[row]] = sign * basis.edges[row, slot]
    if basis.owner[slot] >= 0:
        rates[basis.owner[slot]] += sign
    of_caps = rates[size:]
    for v in range(caps):
        of_caps[v] = rates[v] - driven * basis.tilt[v]
    for i in range(len(region.rows)):
        at = basis.slot[size + caps + i]
        of_caps[caps + i] = dot(region.rows[i], rates) if at < 0 or at == slot else 0.0

    slowest = PARALLEL * np.sqrt(basis.squares[slot])
    step, wall, level, soonest = np.inf, -1, 0.0, 1e300
    for i in range(len(value)):
        rate, reached = rates[i], value[i] + soonest * rates[i]
        if inside & (lower[i] <= reached) & (reached <= upper[i]):
            continue
        if abs(rate) <= slowest or 0 <= basis.slot[i] != slot:
            continue
        behind, ahead = (lower[i], upper[i]) if rate > 0.0 else (upper[i], lower[i])
        if (value[i] - ahead) * rate > 1e3 * dust * abs(rate):
            continue
        if (behind - value[i]) * rate > 1e3 * dust * abs(rate):
            ahead = behind
        reach = max((ahead - value[i]) / rate, 0.0)
        # Of walls that tie, the one met most squarely makes the safest pivot.
        if reach + dust / abs(rate) < soonest:
            step, wall, level, soonest = reach, i, ahead, reach + dust / abs(rate)
    return step, wall, level


@inner
def stop_at_wall(
    basis: Basis, region: Region, exits: Exits, slot: int, wall: int, level: float
) -> None:
    region.value[wall] = level
    if wall != basis.held[slot]:
        clear(region.form)
        add_normal(basis, region, region.form, 1.0, wall)
        rates_along_edges(basis, region.form, basis.rates)
        exchange(basis, slot, wall)
    describe(basis, region, exits, slot, 0.0)
