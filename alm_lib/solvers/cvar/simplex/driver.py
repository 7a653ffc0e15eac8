"""Set up the compiled method for a reduced problem with one CVaR term, and read its answer."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled
from alm_lib.solvers.cvar.reduced import BandRisk, Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.scaling import Frame
from alm_lib.solvers.cvar.simplex.basis import Basis
from alm_lib.solvers.cvar.simplex.kinks import Kinks, place
from alm_lib.solvers.cvar.simplex.pivoting import (
    DUST,
    ENDLESS,
    GAVE_UP,
    OVER_LIMIT,
    enter_region,
    optimise,
)
from alm_lib.solvers.cvar.simplex.region import Exits, Region
from alm_lib.solvers.cvar.simplex.vectors import Indices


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
    size, x = len(x) + 1, frame.clipped(x)
    region, exits = _region(frame, x, threshold)
    walls = len(region.value)
    basis = _first_basis(frame, walls)
    point, scratch, patience = region.value[:size], np.zeros((4, size)), 2000 + 60 * walls
    if not enter_region(basis, region, exits, DUST * problem.amount(x), scratch, patience):
        return Vertex(Outcome.INFEASIBLE, x, np.array([threshold]))

    dust, kinks = DUST * problem.amount(point[1:]), _kinks(risk)
    level = risk.constant + place(kinks, risk.offsets, point, dust)
    cost = np.zeros(size)
    cost[1:] = frame.cost
    status, multiplier = optimise(
        basis, region, exits, kinks, cost, float(weight), limit - level, dust, scratch, patience
    )
    _snap(point, exits.floor, exits.ceiling, exits.centres, 30 * dust)
    x, thresholds = point[1:], point[:1]
    if status == ENDLESS:
        return Vertex(Outcome.UNSOLVED, x, thresholds, ray=region.rate[1:size])
    if status in (GAVE_UP, OVER_LIMIT):
        return Vertex(Outcome.UNSOLVED if status == GAVE_UP else Outcome.INFEASIBLE, x, thresholds)

    prices = np.zeros(walls + 1 + len(risk.weights))
    shares, first_row = prices[walls + 1 :], walls - len(frame.rows)
    _read_prices(basis.held, scratch[1], kinks.side, risk.weights, multiplier, prices)
    of_rows, of_caps = prices[first_row:walls], prices[size + 1 : first_row]
    return Vertex(
        Outcome.OPTIMAL, x, thresholds, np.array([multiplier]), of_rows, (shares,), of_caps
    )


def _region(frame: Frame, x: Array, threshold: float) -> tuple[Region, Exits]:
    """The walls around `x`. The threshold goes first among the variables and among the caps."""
    size, bends = len(x) + 1, len(frame.bends)
    first_row = size if frame.caps is None else 2 * size
    walls = first_row + len(frame.rows)
    value, floor, ceiling = np.empty(walls), np.empty(walls), np.empty(walls)
    value[0], value[1:size], value[first_row:] = threshold, x, frame.levels(x)
    floor[:], floor[1:size], floor[first_row:] = -math.inf, frame.lower, frame.row_lower
    ceiling[:], ceiling[1:size], ceiling[first_row:] = math.inf, frame.upper, frame.row_upper
    if frame.caps is not None:
        value[size] = threshold
        value[size + 1 : first_row] = x - frame.caps.slopes * x[frame.caps.driver]
        ceiling[size + 1 : first_row] = frame.caps.base
    rows = np.zeros((len(frame.rows), size))
    rows[:, 1:], lower, upper = frame.rows, floor.copy(), ceiling.copy()
    centres, slopes = np.zeros((bends, size)), np.zeros((bends, size))
    for b, bend in enumerate(frame.bends):
        centres[b, 1:] = bend.centre
        slopes[b, 1:] = np.where(x < bend.centre, -bend.slopes, bend.slopes)
        rows[bend.row] += slopes[b]
        np.maximum(lower[:size], centres[b], out=lower[:size], where=slopes[b] > 0)
        np.minimum(upper[:size], centres[b], out=upper[:size], where=slopes[b] < 0)
    bent = np.array([first_row + bend.row for bend in frame.bends], dtype=np.int64)
    ways_out = np.empty((2, size)), np.empty(size), np.empty((2, bends, size))
    return (
        Region(rows, value, lower, upper, np.empty(walls), np.empty(size)),
        Exits(*ways_out, floor, ceiling, bent, centres, slopes),
    )


def _first_basis(frame: Frame, walls: int) -> Basis:
    """Room for the basis, of which only the driver is set."""
    size, caps = len(frame.cost) + 1, frame.caps
    driver = 0 if caps is None else 1 + caps.driver
    tilt = np.empty(0) if caps is None else np.concatenate([[0.0], caps.slopes])
    basis = Basis(
        edges=np.empty((size + 2, size)),
        stored=np.empty(size + 1, np.int64),
        used=np.empty(1, np.int64),
        held=np.empty(size, np.int64),
        slot=np.empty(walls + 1, np.int64),
        owner=np.empty(size, np.int64),
        tilt=tilt,
        ride=np.zeros(len(tilt)),
        squares=np.empty(size),
        rates=np.empty(size),
        picks=np.zeros(size + 5, np.int64),
        factors=np.empty(size + 5),
    )
    basis.stored[0] = driver
    return basis


def _kinks(risk: BandRisk) -> Kinks:
    """Room for the scenarios' kinks, with only the linear part in the gradient."""
    count, width = risk.normals.shape
    gradient, columns = np.empty(len(risk.gradient) + 1), np.empty((width + 1, count))
    gradient[0], gradient[1:], columns[width] = risk.threshold_slope, risk.gradient, 0.0
    return Kinks(
        risk.normals,
        columns,
        copied=np.zeros(width, np.int64),
        carried=np.zeros(width),
        weights=risk.weights,
        excess=np.empty(count),
        side=np.empty(count),
        gradient=gradient,
        rate=np.empty(count),
        times=np.empty(count),
        queue=np.empty(count, np.int64),
    )


@compiled
def _read_prices(
    held: Indices, slopes: Array, side: Array, weights: Array, multiplier: float, prices: Array
) -> None:
    """Price the hyperplanes in the basis by their slopes, and the tail's kinks in full."""
    for s in range(len(held)):
        prices[held[s]] = -slopes[s]
    shares = prices[len(prices) - len(side) :]
    for j in range(len(side)):
        shares[j] += multiplier * weights[j] * max(side[j], 0.0)


@compiled
def _snap(point: Array, lower: Array, upper: Array, centres: Array, dust: float) -> None:
    """Remove the traces that tie-breaking leaves next to zero, a bend or a bound."""
    for v in range(1, len(point)):
        if abs(point[v]) <= dust:
            point[v] = 0.0
        for b in range(len(centres)):
            if abs(point[v] - centres[b, v]) <= dust:
                point[v] = centres[b, v]
        if point[v] - lower[v] <= dust:
            point[v] = lower[v]
        elif upper[v] - point[v] <= dust:
            point[v] = upper[v]
