"""Set up the compiled method for a reduced problem with one CVaR term, and read its answer."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.reduced import Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.simplex.basis import Basis, Region
from alm_lib.solvers.cvar.simplex.kinks import Kinks
from alm_lib.solvers.cvar.simplex.pivoting import (
    DUST,
    ENDLESS,
    GAVE_UP,
    OVER_LIMIT,
    enter_region,
    optimise,
)

_GOLDEN = (math.sqrt(5) - 1) / 2


def solve_by_simplex(problem: Reduced, x: Array, threshold: float) -> Vertex:
    """Solve from any start. Whatever is not plainly optimal or over the limit is left UNSOLVED."""
    (risk,) = problem.risks
    if risk.limit == math.inf:
        return _solve(problem, x, threshold, risk.weight, math.inf)
    vertex = _solve(problem, x, threshold, 0.0, risk.limit)
    if vertex.outcome is Outcome.OPTIMAL and vertex.multipliers[0] < risk.weight:
        # The charge on risk alone keeps it under the limit.
        return _solve(problem, vertex.x, vertex.thresholds[0], risk.weight, math.inf)
    return vertex


def _solve(problem: Reduced, x: Array, threshold: float, weight: float, limit: float) -> Vertex:
    (risk,), frame = problem.risks, problem.frame
    size, count = len(x) + 1, len(risk.weights)
    x = x.clip(frame.lower, frame.upper)
    rows = np.zeros((len(frame.rows), size))
    rows[:, 1:] = frame.rows
    region = Region(
        rows,
        np.concatenate([[threshold], x, frame.rows @ x]),
        np.concatenate([[-math.inf], frame.lower, frame.row_lower]),
        np.concatenate([[math.inf], frame.upper, frame.row_upper]),
        np.zeros(size + len(rows)),
    )
    walls = len(region.value)
    basis = Basis(np.eye(size), np.arange(size), np.full(walls + 1, -1), np.zeros(size))
    basis.slot[:size] = basis.held
    point, scratch, patience = region.value[:size], np.zeros((3, size)), 2000 + 60 * walls
    if not enter_region(basis, region, DUST * problem.amount(x), scratch, patience):
        return Vertex(Outcome.INFEASIBLE, x, np.array([threshold]))

    dust = DUST * problem.amount(point[1:])
    excess = risk.offsets + risk.normals @ point[: risk.normals.shape[1]]
    excess += dust * (np.arange(1, count + 1) * _GOLDEN % 1)
    in_tail = risk.weights * (excess > 0)
    gradient = np.concatenate([[risk.threshold_slope], risk.gradient])
    room = limit - (risk.constant + gradient @ point + in_tail @ excess)
    gradient[: risk.normals.shape[1]] += in_tail @ risk.normals
    kinks = Kinks(
        risk.normals,
        np.ascontiguousarray(risk.normals.T),
        risk.weights,
        excess,
        np.where(excess > 0, 1.0, -1.0),
        gradient,
        np.empty(count),
        np.empty(count),
        np.empty(count, dtype=np.int64),
    )
    cost = np.concatenate([[0.0], frame.cost])
    status, multiplier = optimise(
        basis, region, kinks, cost, float(weight), room, dust, scratch, patience
    )
    x, thresholds = _snapped(problem, point[1:], 30 * dust), point[:1]
    if status == ENDLESS:
        return Vertex(Outcome.UNSOLVED, x, thresholds, ray=region.rate[1:size])
    if status in (GAVE_UP, OVER_LIMIT):
        return Vertex(Outcome.UNSOLVED if status == GAVE_UP else Outcome.INFEASIBLE, x, thresholds)

    prices = np.zeros(walls + 1 + count)
    prices[basis.held] = -scratch[1]
    shares = prices[walls + 1 :] + multiplier * risk.weights * (kinks.side > 0)
    return Vertex(
        Outcome.OPTIMAL, x, thresholds, np.array([multiplier]), prices[size:walls], (shares,)
    )


def _snapped(problem: Reduced, x: Array, dust: float) -> Array:
    """`x` without the traces that tie-breaking leaves next to a bound or zero."""
    x = np.where(np.abs(x) <= dust, 0.0, x)
    lower, upper = problem.frame.lower, problem.frame.upper
    return np.where(x - lower <= dust, lower, np.where(upper - x <= dust, upper, x))
