"""A reduced problem as a linear program for HiGHS, which settles every hard case."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.reduced import Outcome, Reduced, Vertex

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve_by_highs(problem: Reduced, x: Array) -> Vertex:
    """Solve from scratch. `x` only suggests how large the amounts are."""
    unit = problem.amount(x)
    vertex = _solve(problem, unit)
    if vertex.outcome is Outcome.OPTIMAL and not 0.01 < problem.amount(vertex.x) / unit < 100:
        return _solve(problem, problem.amount(vertex.x))  # Its tolerances are absolute.
    return vertex


def _solve(problem: Reduced, unit: float) -> Vertex:
    from scipy import sparse
    from scipy.optimize import linprog

    frame, risks = problem.frame, problem.risks
    size, terms = len(frame.cost), len(risks)
    # Columns: the decisions, a threshold per term, then each term's excess losses.
    first = size + terms + np.cumsum([0, *(len(risk.weights) for risk in risks)])
    width = first[-1]
    forms, blocks, sides = np.zeros((terms, width)), [], []
    for k, risk in enumerate(risks):
        count, exposed = risk.normals.shape
        forms[k, :size], forms[k, size + k] = risk.gradient, risk.threshold_slope
        # HiGHS drops coefficients under 1e-9, so unlikely scenarios get larger units.
        stretch = np.sqrt(1e-6 / risk.weights.clip(1e-18, 1e-6))
        forms[k, first[k] : first[k + 1]] = risk.weights * stretch
        dense = np.zeros((count, size + terms))
        dense[:, : exposed - 1], dense[:, size + k] = risk.normals[:, 1:], -1.0
        excess = sparse.diags_array(
            -stretch, offsets=first[k] - first[0], shape=(count, width - first[0])
        )
        blocks.append(sparse.hstack([sparse.csr_array(dense), excess]))
        sides.append(-risk.offsets)
    rows = np.hstack([frame.rows, np.zeros((len(frame.rows), width - size))])
    linear = np.vstack([forms, rows, -rows])
    room = np.concatenate(
        [[r.limit - r.constant for r in risks], frame.row_upper, -frame.row_lower]
    )
    used = np.isfinite(room)
    weights = np.array([risk.weight for risk in risks])
    cost = weights @ forms
    cost[:size] += frame.cost
    bounds = np.tile([0.0, math.inf], (width, 1))
    bounds[:size], bounds[size : first[0], 0] = np.c_[frame.lower, frame.upper] / unit, -math.inf
    program = {
        "A_ub": sparse.vstack([*blocks, sparse.csr_array(linear[used])]),
        "b_ub": np.concatenate([*sides, room[used]]) / unit,
        "bounds": bounds,
        "options": {"presolve": False, **_TIGHT},
    }
    result = linprog(cost, method="highs-ds", **program)
    if result.status not in (0, 2, 3):
        result = linprog(cost, method="highs-ipm", **program)
    if result.status:
        outcome = {2: Outcome.INFEASIBLE, 3: Outcome.UNBOUNDED}.get(result.status, Outcome.UNSOLVED)
        return Vertex(outcome, np.zeros(size), np.zeros(terms))

    *shares, linear_prices = np.split(-result.ineqlin.marginals, first[1:] - first[0])
    prices = np.zeros(len(room))
    prices[used] = linear_prices
    above, below = np.split(prices[terms:], 2)
    x = (result.x[:size] * unit).clip(frame.lower, frame.upper)
    thresholds = result.x[size : first[0]] * unit
    multipliers = weights + prices[:terms]
    return Vertex(Outcome.OPTIMAL, x, thresholds, multipliers, above - below, tuple(shares))
