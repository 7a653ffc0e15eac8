"""Follow an edge across the scenarios' kinks until the slope turns or the limit is reached."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled, inner, lowest_bit
from alm_lib.solvers.cvar.simplex.basis import PARALLEL, Basis
from alm_lib.solvers.cvar.simplex.vectors import Indices, add, clear, combine, dot

AT_WALL, AT_LIMIT = -1, -2

_GOLDEN = (5**0.5 - 1) / 2


class Kinks(NamedTuple):
    """The risk function ``linear part + weights @ max(excess, 0)`` at the current point."""

    normals: Array  # kinks by variables
    columns: Array  # the same transposed, then one for all the variables that ride their caps
    copied: Indices  # whether each of those is filled in yet: most are never needed
    carried: Array  # how much of each variable that last column holds
    weights: Array
    excess: Array  # each scenario's loss over the threshold
    side: Array  # 1 in the tail, -1 outside it, 0 in the basis
    gradient: Array
    rate: Array  # of `excess` along the edge being followed
    times: Array  # scratch: a heap of steps to the next kinks
    queue: Indices  # scratch: which kinks those are


@compiled
def place(kinks: Kinks, offsets: Array, point: Array, dust: float) -> float:
    """See the kinks from `point`, and return the risk there. Ties are broken by `dust`."""
    total = dot(kinks.gradient, point)
    for j in range(len(offsets)):
        spread = (j + 1) * _GOLDEN
        excess = offsets[j] + dot(kinks.normals[j], point) + dust * (spread - int(spread))
        kinks.excess[j], kinks.side[j] = excess, -1.0
        if excess > 0.0:
            set_side(kinks, j, 1.0)
            total += kinks.weights[j] * excess
    return total


@inner
def _copy_column(normals: Array, columns: Array, v: int) -> None:
    for j in range(len(normals)):
        columns[v, j] = normals[j, v]


@inner
def set_side(kinks: Kinks, kink: int, side: float) -> None:
    change = max(side, 0.0) - max(kinks.side[kink], 0.0)
    if change != 0.0:
        add(kinks.gradient, change * kinks.weights[kink], kinks.normals[kink])
    kinks.side[kink] = side


@inner
def aim(kinks: Kinks, basis: Basis, slot: int, sign: float) -> None:
    """Fill `kinks.rate` for an edge, reading only the columns of variables that move."""
    picks, factors, width = basis.picks, basis.factors, len(kinks.columns) - 1
    count = 0
    for row in range(basis.used[0]):
        picks[count], factors[count] = basis.stored[row], sign * basis.edges[row, slot]
        count += (picks[count] < width) & (factors[count] != 0.0)
    if 0 <= basis.owner[slot] < width:
        picks[count], factors[count] = basis.owner[slot], sign
        count += 1
    for i in range(count):
        if not kinks.copied[picks[i]]:
            kinks.copied[picks[i]] = 1
            _copy_column(kinks.normals, kinks.columns, picks[i])
    if len(basis.ride):
        for v in range(width):
            if basis.ride[v] != kinks.carried[v]:
                _copy_column(kinks.normals, kinks.columns, v)
                add(kinks.columns[width], basis.ride[v] - kinks.carried[v], kinks.columns[v])
                kinks.carried[v] = basis.ride[v]
        picks[count], factors[count] = width, sign * basis.edges[0, slot]
        count += 1
    clear(kinks.rate)
    combine(kinks.rate, kinks.columns, picks, factors, count)


@inner
def _sift(times: Array, queue: Indices, parent: int, count: int) -> None:
    while 2 * parent + 1 < count:
        child = 2 * parent + 1
        if child + 1 < count and times[child + 1] < times[child]:
            child += 1
        if times[parent] <= times[child]:
            return
        times[parent], times[child] = times[child], times[parent]
        queue[parent], queue[child] = queue[child], queue[parent]
        parent = child


@inner
def _gather(kinks: Kinks, horizon: float, slowest: float) -> int:
    """Heap up the kinks met within `horizon`, and count them."""
    times, queue, count = kinks.times, kinks.queue, 0
    # Few kinks are met. Marking them in the bits of one number lets many be tested at once.
    for first in range(0, len(queue), 64):
        side, excess, rate = kinks.side[first:], kinks.excess[first:], kinks.rate[first:]
        met = 0
        for j in range(min(len(side), 64)):
            crossed = side[j] * (excess[j] + horizon * rate[j]) < 0.0
            met |= int(crossed & (side[j] * rate[j] < -slowest)) << j
        while met:
            j = lowest_bit(met)
            times[count], queue[count] = max(-excess[j] / rate[j], 0.0), first + j
            met, count = met & (met - 1), count + 1
    for parent in range(count // 2 - 1, -1, -1):
        _sift(times, queue, parent, count)
    return count


@inner
def _first_kink(kinks: Kinks, slowest: float) -> float:
    side, excess, rate, first = kinks.side, kinks.excess, kinks.rate, np.inf
    for j in range(len(side)):
        speed = -side[j] * rate[j]
        if (speed > slowest) & (side[j] * excess[j] < first * speed):
            first = side[j] * excess[j] / speed
    return first


@inner
def walk(
    kinks: Kinks, slope: float, turn: float, room: float, wall: float, guess: float, length: float
) -> tuple[float, int, float]:
    """Go along the edge until the risk's slope reaches `turn`, it has risen by `room`, or `wall`.

    Kinks are examined in widening windows, starting at `guess`, because most steps cross few.
    Return the step, the kink that ended it (or AT_WALL or AT_LIMIT) and the change in risk.
    """
    slowest = PARALLEL * length
    step, rise = 0.0, 0.0
    if slope > slowest and room < np.inf:  # The slope only steepens, so this is far enough.
        guess = room / slope
    horizon = min(guess, wall)
    while True:
        count = _gather(kinks, horizon, slowest)
        for left in range(count - 1, -1, -1):
            time, kink = max(kinks.times[0], step), kinks.queue[0]
            if slope > 0.0 and rise + slope * (time - step) > room:
                return step + (room - rise) / slope, AT_LIMIT, room
            rise += slope * (time - step)
            step = time
            slope += kinks.weights[kink] * abs(kinks.rate[kink])
            if slope >= turn:
                return step, kink, rise
            set_side(kinks, kink, -kinks.side[kink])
            kinks.times[0], kinks.queue[0] = kinks.times[left], kinks.queue[left]
            _sift(kinks.times, kinks.queue, 0, left)
        first = horizon if count else max(_first_kink(kinks, slowest), horizon)
        if horizon >= wall or first == np.inf:
            first = wall
        if slope > slowest and rise + slope * (min(first, wall) - step) > room:
            return step + (room - rise) / slope, AT_LIMIT, room
        if horizon >= wall or first == np.inf:
            return wall, AT_WALL, rise + slope * (wall - step)
        horizon = min(4.0 * first, wall)
