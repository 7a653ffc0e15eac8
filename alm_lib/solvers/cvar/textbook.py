"""The CVaR problem as Rockafellar and Uryasev's linear program: slow, plain, and the reference."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution


def solve_textbook(problem: CvarProblem, solver: str = "HIGHS") -> CvarSolution:
    """Solve `problem` in cvxpy with one auxiliary variable per scenario."""
    import cvxpy as cp  # Deferred: the import takes about a second.

    x = cp.Variable(len(problem.cost), bounds=[problem.lower, problem.upper])
    objective = problem.cost @ x
    limits = {}
    for index, term in enumerate(problem.terms):
        count, width = term.gains.shape
        chance = np.full(count, 1 / count) if term.probabilities is None else term.probabilities
        loss = term.offset - term.gains @ x[:width]
        if term.linear is not None:
            loss = loss + term.linear @ x
        threshold = cp.Variable()
        risk = threshold + chance @ cp.pos(loss - threshold) / (1 - term.confidence)
        objective = objective + term.weight * risk
        if term.limit < math.inf:
            limits[index] = risk <= term.limit

    sides, bent = [], [bend.row for bend in problem.bends]
    for sign, side in ((1, problem.row_upper), (-1, problem.row_lower)):
        if len(used := np.setdiff1d(np.flatnonzero(np.isfinite(side)), bent)):
            sides.append((sign, used, sign * problem.rows[used] @ x <= sign * side[used]))
    for row in set(bent):
        level = problem.rows[row] @ x
        level += sum(b.slopes @ cp.abs(x - b.centre) for b in problem.bends if b.row == row)
        if problem.row_upper[row] < math.inf:
            sides.append((1, np.array([row]), level <= problem.row_upper[row]))
    rules = [*limits.values(), *(side[2] for side in sides)]
    if (caps := problem.caps) is not None and len(at := np.flatnonzero(caps.base < math.inf)):
        rules.append(x[at] <= caps.base[at] + caps.slopes[at] * x[caps.driver])

    program = cp.Problem(cp.Minimize(objective), rules)
    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero.
            program.solve(solver=solver)
    except cp.SolverError as error:
        raise SolverError(f"{solver} failed ({error}). Rescale the amounts nearer 1.") from error
    if program.status == cp.INFEASIBLE:
        raise InfeasibleError("No decision meets the limits and bounds. Loosen one of them.")
    if program.status == cp.UNBOUNDED:
        raise UnboundedError("The objective improves without end. Add bounds or a budget.")
    if program.status != cp.OPTIMAL:
        raise SolverError(f"{solver} ended as {program.status}. Rescale the amounts nearer 1.")

    best = np.asarray(x.value)
    tails = tuple(term.tail(best) for term in problem.terms)
    shadow_prices, row_prices = np.zeros(len(tails)), np.zeros(len(problem.rows))
    for index, limit in limits.items():
        shadow_prices[index] = limit.dual_value
    for sign, used, constraint in sides:
        row_prices[used] += sign * constraint.dual_value
    risk_cost = sum(t.weight * tail.cvar for t, tail in zip(problem.terms, tails, strict=True))
    value = float(problem.cost @ best + risk_cost)
    unknown = np.full(len(best), math.nan)
    of_caps = unknown[:0] if caps is None else unknown
    return CvarSolution(best, value, tails, shadow_prices, row_prices, math.nan, unknown, of_caps)
