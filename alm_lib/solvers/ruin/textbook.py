"""The ruin problem handed to general solvers: slow, plain, and the reference."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from alm_lib.errors import InputError, SolverError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.problem import RuinProblem

_LINE_SEARCH_STALLED = 8


def solve_slsqp(problem: RuinProblem, start: Array, tolerance: float = 1e-10) -> Array:
    """The optimal amounts by SciPy's SLSQP with exact gradients, from a `start` of the right size.

    Amounts are measured in units of `start`'s total and the limit in logarithms, which suits it.
    """
    from scipy.optimize import minimize

    unit, chances = start.sum(), problem.chances
    cost = problem.cost / np.abs(problem.cost).max()

    def room(x: Array) -> float:
        return float(np.log(problem.level / max(problem.risk(unit * x), 1e-300)))

    def room_gradient(x: Array) -> Array:
        value, slope, _ = problem.derivatives(unit * x)
        return -unit * (chances * slope) @ problem.returns / max(chances @ value, 1e-300)

    constraints: list[Any] = [{"type": "ineq", "fun": room, "jac": room_gradient}]
    rows = np.concatenate([problem.rows, -problem.rows])
    sides = np.concatenate([problem.row_lower, -problem.row_upper]) / unit
    if (used := np.isfinite(sides)).any():
        rows, sides = rows[used], sides[used]
        constraints.append(
            {"type": "ineq", "fun": lambda x: rows @ x - sides, "jac": lambda _: rows}
        )
    found = minimize(
        lambda x: cost @ x,
        start / unit,
        jac=lambda _: cost,
        method="SLSQP",
        bounds=[(0, most) for most in np.broadcast_to(problem.upper / unit, len(cost))],
        constraints=constraints,
        options={"ftol": tolerance, "maxiter": 2000},
    )
    # SLSQP calls it a failed line search when only rounding is left to improve.
    if not (found.success or (found.status == _LINE_SEARCH_STALLED and room(found.x) > -1e-8)):
        raise SolverError(f"SLSQP stopped early ({found.message}). Start nearer the optimum.")
    return unit * found.x


def solve_pareto_cone(
    returns: Array, index: float, scale: float, level: float
) -> tuple[Array, float]:
    """The optimal amounts for Pareto claims by Asimit's cone program, and Clarabel's own seconds.

    One rotated cone per scenario bounds ``scale / (scale + wealth)``, and a tower of them bounds
    its power. cvxpy builds the same tower as the paper's appendix, for the nearest fraction to
    `index` with a denominator up to 1024. Both are rescaled to be about 1 at the optimum.
    """
    import cvxpy as cp  # Deferred: the import takes about a second.

    if index < 1:
        raise InputError(f"The cone program needs a tail index of at least 1, not {index:g}.")
    count, width = returns.shape
    typical = level ** (1 / index)
    x, bound = cp.Variable(width, nonneg=True), cp.Variable(count)
    # Its own variable, as in the paper: otherwise every cone would repeat the dense returns.
    cover = cp.Variable(count)
    constraints = [
        cover == typical + returns @ x,
        cp.SOC(cover + bound, cp.vstack([np.full(count, 2.0), cover - bound])),
        cp.sum(cp.power(bound, index)) <= count,
    ]
    # This weight makes each cone's multiplier about 1, which saves a third of the iterations.
    program = cp.Problem(cp.Minimize(count * cp.sum(x)), constraints)
    with warnings.catch_warnings():
        # cvxpy advises power cones, but the second-order tower is the point here.
        warnings.filterwarnings("ignore", message=".*(approximated|inaccurate).*")
        try:
            program.solve(solver="CLARABEL")
        except cp.SolverError as error:
            raise SolverError(f"Clarabel failed ({error}). Use fewer scenarios.") from error
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"Clarabel ended as {program.status}. Use fewer scenarios.")
    amounts = np.maximum(np.asarray(x.value), 0) * scale / typical
    return amounts, float(program.solver_stats.solve_time or 0.0)
