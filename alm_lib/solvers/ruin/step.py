"""The small quadratic program behind each Newton step of the ruin solver."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dgesv

from alm_lib.inputs import Array


def newton_step(
    hessian: Array,
    cost: Array,
    bounds: tuple[Array, Array],
    rows: Array,
    sides: tuple[Array, Array],
    fines: Array,
) -> tuple[Array, Array]:
    """Minimise ``cost @ d + d @ hessian @ d / 2``; return d and the rows' multipliers.

    d stays within `bounds`, which contain zero. ``rows @ d`` may leave its `sides` at `fines` per
    unit, so there is always an answer. The method is a primal active set from d = 0: near the
    optimum that is one linear solve with exact zeros, which no general solver's set-up can match.
    """
    width, count = len(cost), len(rows)
    if count == 1 and (usual := _on_the_limit(hessian, cost, rows[0], sides[1][0])) is not None:
        step, price = usual[:-1], usual[-1]
        # These are the optimality conditions, so a guess that passes them is the answer.
        if 0 < price < fines[0] and (bounds[0] < step).all() and (step < bounds[1]).all():
            return step, usual[-1:]

    # Each row gets three more variables: its value within the sides, its excess and its deficit.
    size, identity, zeros = width + 3 * count, np.eye(count), np.zeros(count)
    system = np.zeros((size + count, size + count))
    system[:width, :width] = hessian
    system[size:, :size] = np.concatenate([rows, -identity, -identity, identity], axis=1)
    system[:size, size:] = system[size:, :size].T
    linear = np.concatenate([cost, zeros, fines, fines, zeros])
    low = np.concatenate([bounds[0], sides[0], zeros, zeros])
    high = np.concatenate([bounds[1], sides[1], zeros + np.inf, zeros + np.inf])

    within = np.minimum(np.maximum(zeros, sides[0]), sides[1])
    point = np.concatenate([np.zeros(width), within, -within, within]).clip(low, high)
    inside = (bounds[0] < 0) & (bounds[1] > 0)
    free = np.concatenate([inside, within == 0, within < 0, within > 0, zeros == 0])
    prices = zeros
    for _ in range(10 * size + 50):
        used = free.nonzero()[0]
        moving = used[:-count]
        matrix, pull = system[used][:, used], -linear[used] - system[used, :size] @ point
        pull[-count:] = 0
        *_, answer, singular = dgesv(matrix, pull)
        if singular:
            answer = np.linalg.lstsq(matrix, pull)[0]
        move, prices = answer[:-count], answer[-count:]

        walls = np.where(move < 0, low[moving], high[moving])
        real = np.abs(move) > 1e-13 * np.abs(move).max()
        room = np.where(real, walls - point[moving], np.inf) / np.where(real, move, 1.0)
        first = room.argmin()
        if room[first] < 1 and len(moving) > count:
            point[moving] += max(room[first], 0.0) * move
            point[moving[first]], free[moving[first]] = walls[first], False
            continue
        if len(moving) > count:  # Otherwise the rows pin every variable and the move is rounding.
            point[moving] += move
        reduced = linear[:size] + system[:size] @ np.concatenate([point, prices])
        gain = np.where(np.where(reduced < 0, point < high, point > low), np.abs(reduced), 0.0)
        gain[moving] = 0
        if gain[best := gain.argmax()] <= 1e-12 * (1 + np.abs(prices).max()):
            break
        free[best] = True
    return point[:width].clip(*bounds), prices


def _on_the_limit(hessian: Array, cost: Array, row: Array, side: float) -> Array | None:
    """The step and then its multiplier, if `row` binds at `side` and no bound does."""
    system = np.zeros((len(cost) + 1, len(cost) + 1))
    system[:-1, :-1], system[-1, :-1], system[:-1, -1] = hessian, row, row
    *_, answer, singular = dgesv(system, np.append(-cost, side))
    return None if singular else answer
