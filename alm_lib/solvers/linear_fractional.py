"""Maximise a ratio of affine functions in one solve, by Charnes and Cooper's substitution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from alm_lib.errors import UnboundedError
from alm_lib.inputs import Array
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.dinkelbach import (
    NEGLIGIBLE,
    NoBestRatioError,
    RatioProblem,
    RatioSolution,
    Solver,
)


def solve_linear_fractional(problem: RatioProblem, *, solver: Solver = solve) -> RatioSolution:
    """Solve for ``t = 1 / denominator`` and ``y = t * x``, in which the ratio is linear.

    CVaR scales with its argument, so each limit keeps its form when multiplied by t.
    """
    given, size = problem.constraints.flattened(), len(problem.constraints.cost)
    top, bottom, added = problem.numerator, problem.denominator, (0, len(given.cost) - size)
    sides = np.vstack([given.rows, np.eye(len(given.cost))])
    ceilings = _at_most_zero(sides, np.append(given.row_upper, given.upper))
    floors = _at_most_zero(-sides, -np.append(given.row_lower, given.lower))
    rows = np.vstack([ceilings, floors, np.append(bottom.constant, np.pad(bottom.slope, added))])
    scaled = CvarProblem(
        cost=-np.append(top.constant, np.pad(top.slope, added)),
        terms=tuple(_scaled(term, len(given.cost)) for term in given.terms),
        lower=np.append(0.0, np.where(given.lower >= 0, 0.0, -np.inf)),
        upper=np.append(np.inf, np.where(given.upper <= 0, 0.0, np.inf)),
        rows=rows,
        row_lower=np.append(np.full(len(rows) - 1, -np.inf), 1.0),
        row_upper=np.append(np.zeros(len(rows) - 1), 1.0),
    )
    start = None
    if problem.start is not None and bottom(problem.start) > NEGLIGIBLE:
        start = np.append(1.0, np.pad(problem.start, added)) / bottom(problem.start)
    try:
        best = solver(scaled, start)
    except UnboundedError:
        raise NoBestRatioError(np.inf) from None
    if (t := best.x[0]) <= NEGLIGIBLE:
        raise NoBestRatioError(-best.objective)
    x = best.x[1 : 1 + size] / t
    return RatioSolution(x, top(x) / bottom(x), (), t * best.shadow_prices)


def _at_most_zero(rows: Array, limits: Array) -> Array:
    """``rows @ x <= limits`` as rows in t and y."""
    finite = np.isfinite(limits)
    return np.column_stack([-limits[finite], rows[finite]])


def _scaled(term: CvarTerm, size: int) -> CvarTerm:
    offset = np.broadcast_to(term.offset, len(term.gains))
    limited = term.limit < np.inf
    linear = np.zeros(size) if term.linear is None else term.linear
    return replace(
        term,
        gains=np.column_stack([-offset, term.gains]),
        offset=0.0,
        linear=np.append(-term.limit if limited else 0.0, linear),
        limit=0.0 if limited else np.inf,
    )
