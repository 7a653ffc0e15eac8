"""Set up the compiled method for a reduced problem with one CVaR term, and read its answer."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.reduced import BandRisk, Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.scaling import Frame
from alm_lib.solvers.cvar.simplex.basis import Basis
from alm_lib.solvers.cvar.simplex.kinks import Kinks
from alm_lib.solvers.cvar.simplex.pivoting import (
    DUST,
    ENDLESS,
    GAVE_UP,
    OVER_LIMIT,
    enter_region,
    optimise,
)
from alm_lib.solvers.cvar.simplex.region import Exits, Region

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
    size, x = len(x) + 1, frame.clipped(x)
    region, exits = _region(frame, x, threshold)
    walls = len(region.value)
    basis = _first_basis(frame, walls)
    point, scratch, patience = region.value[:size], np.zeros((4, size)), 2000 + 60 * walls
    if not enter_region(basis, region, exits, DUST * problem.amount(x), scratch, patience):
        return Vertex(Outcome.INFEASIBLE, x, np.array([threshold]))

    dust = DUST * problem.amount(point[1:])
    kinks, level = _kinks(risk, point, dust)
    cost = np.concatenate([[0.0], frame.cost])
    status, multiplier = optimise(
        basis, region, exits, kinks, cost, float(weight), limit - level, dust, scratch, patience
    )
    x, thresholds = _snapped(frame, point[1:], 30 * dust), point[:1]
    if status == ENDLESS:
        return Vertex(Outcome.UNSOLVED, x, thresholds, ray=region.rate[1:size])
    if status in (GAVE_UP, OVER_LIMIT):
        return Vertex(Outcome.UNSOLVED if status == GAVE_UP else Outcome.INFEASIBLE, x, thresholds)

    prices = np.zeros(walls + 1 + len(risk.weights))
    prices[basis.held] = -scratch[1]
    shares = prices[walls + 1 :] + multiplier * risk.weights * (kinks.side > 0)
    first_row = walls - len(frame.rows)
    of_rows, of_caps = prices[first_row:walls], prices[size + 1 : first_row]
    return Vertex(
        Outcome.OPTIMAL, x, thresholds, np.array([multiplier]), of_rows, (shares,), of_caps
    )


def _region(frame: Frame, x: Array, threshold: float) -> tuple[Region, Exits]:
    """The walls around `x`. The threshold goes first among the variables and among the caps."""
    size, bends = len(x) + 1, len(frame.bends)
    first_row = size if frame.caps is None else 2 * size
    value, floor, ceiling, rate = np.zeros((4, first_row + len(frame.rows)))
    value[0], value[1:size], value[first_row:] = threshold, x, frame.levels(x)
    floor[:], floor[1:size], floor[first_row:] = -math.inf, frame.lower, frame.row_lower
    ceiling[:], ceiling[1:size], ceiling[first_row:] = math.inf, frame.upper, frame.row_upper
    if frame.caps is not None:
        value[size + 1 : first_row] = x - frame.caps.slopes * x[frame.caps.driver]
        ceiling[size + 1 : first_row] = frame.caps.base
    rows, lower, upper = np.zeros((len(frame.rows), size)), floor.copy(), ceiling.copy()
    rows[:, 1:] = frame.rows
    centres, slopes = np.zeros((2, bends, size))
    for b, bend in enumerate(frame.bends):
        centres[b, 1:] = bend.centre
        slopes[b, 1:] = np.where(x < bend.centre, -bend.slopes, bend.slopes)
        rows[bend.row] += slopes[b]
        np.maximum(lower[:size], centres[b], out=lower[:size], where=slopes[b] > 0)
        np.minimum(upper[:size], centres[b], out=upper[:size], where=slopes[b] < 0)
    bent = np.array([first_row + bend.row for bend in frame.bends], dtype=np.int64)
    ways_out = np.empty((2, size)), np.empty(size), np.empty((2, bends, size))
    return (
        Region(rows, value, lower, upper, rate, np.empty(size)),
        Exits(*ways_out, floor, ceiling, bent, centres, slopes),
    )


def _first_basis(frame: Frame, walls: int) -> Basis:
    """Every variable held where it is."""
    size, caps = len(frame.cost) + 1, frame.caps
    driver = 0 if caps is None else 1 + caps.driver
    tilt = np.empty(0) if caps is None else np.concatenate([[0.0], caps.slopes])
    edges, held, slot = np.empty((size + 2, size)), np.arange(size), np.full(walls + 1, -1)
    edges[0], slot[:size], owner = held == driver, held, held.copy()
    owner[driver] = -1
    return Basis(
        edges,
        stored=np.full(size + 1, driver),
        used=np.array([1]),
        held=held,
        slot=slot,
        owner=owner,
        tilt=tilt,
        ride=np.zeros(len(tilt)),
        squares=np.ones(size),
        rates=np.empty(size),
        picks=np.zeros(size + 5, dtype=np.int64),
        factors=np.empty(size + 5),
    )


def _kinks(risk: BandRisk, point: Array, dust: float) -> tuple[Kinks, float]:
    """The scenarios' kinks as seen from `point`, and the risk there."""
    count, width = risk.normals.shape
    excess = risk.offsets + risk.normals @ point[:width]
    excess += dust * (np.arange(1, count + 1) * _GOLDEN % 1)
    in_tail = risk.weights * (excess > 0)
    gradient = np.concatenate([[risk.threshold_slope], risk.gradient])
    level = risk.constant + gradient @ point + in_tail @ excess
    gradient[:width] += in_tail @ risk.normals
    columns = np.empty((width + 1, count))
    columns[:width], columns[width] = risk.normals.T, 0.0
    kinks = Kinks(
        risk.normals,
        columns,
        np.zeros(width),
        risk.weights,
        excess,
        np.where(excess > 0, 1.0, -1.0),
        gradient,
        np.empty(count),
        np.empty(count),
        np.empty(count, dtype=np.int64),
    )
    return kinks, float(level)


def _snapped(frame: Frame, x: Array, dust: float) -> Array:
    """`x` without the traces that tie-breaking leaves next to zero, a bend or a bound."""
    x = np.where(np.abs(x) <= dust, 0.0, x)
    for bend in frame.bends:
        x = np.where(np.abs(x - bend.centre) <= dust, bend.centre, x)
    lower, upper = frame.lower, frame.upper
    return np.where(x - lower <= dust, lower, np.where(upper - x <= dust, upper, x))
