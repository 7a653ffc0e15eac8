"""Lower bounds on the least investment, from lines that lie below the survival function."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from alm_lib.errors import SolverError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.investment import Investment
from alm_lib.solvers.ruin.table import Table, convex_envelope
from alm_lib.solvers.ruin.textbook import solve_slsqp

_INFEASIBLE = 2


def tangents_hold(investment: Investment, z: Array) -> bool:
    """Whether every scenario's tangent at `z` is below the survival function, for smaller totals.

    Then `z` lies on the convex envelope. If it is a local optimum it solves the envelope's
    problem too, and that is a lower bound.
    """
    claims, (low, high) = investment.claims, investment.wealth_range(z.sum())
    turn = claims.convex_from(low, high)
    if turn <= low:
        return True
    wealth = (investment.problem.returns @ z)[investment.problem.chances > 0]
    if (poorest := wealth.min()) < turn:
        return False
    # To the left of the convex part, the poorest scenario's tangent is the highest. The survival
    # function falls, so comparing opposite ends of each cell covers the whole cell.
    grid = np.linspace(low, turn, 200)
    value, slope, _ = claims.survival(np.append(grid, poorest))
    return bool((value[-1] + slope[-1] * (grid[:-1] - poorest) <= value[1:-1]).all())


def envelope_bound(investment: Investment, table: Table, start: Array) -> tuple[float, Array]:
    """A bound from the convex envelope of `table`, and the amounts that solve its problem.

    The envelope's tangent planes are below the risk wherever they are taken, so the bound holds
    however roughly that problem is solved.
    """
    from scipy.optimize import linprog

    envelope, chances = convex_envelope(table), investment.problem.chances
    relaxed, unit = replace(investment.constrained, shortfall=envelope, corner=None), start.sum()
    optimum = start
    with contextlib.suppress(SolverError), np.errstate(all="ignore"):
        optimum = solve_slsqp(relaxed, start).clip(0)
    used = np.isfinite(relaxed.row_lower)
    rows, sides = list(-relaxed.rows[used]), list(-relaxed.row_lower[used] / unit)
    z, bound = optimum, 0.0
    for _ in range(40):
        value, slope, _ = relaxed.derivatives(z)
        gradient = (chances * slope) @ relaxed.returns
        rows.append(gradient * unit / relaxed.level)
        sides.append((investment.allowed - chances @ value + gradient @ z) / relaxed.level)
        found = linprog(relaxed.cost, rows, sides)
        if not found.success:
            return (math.inf if found.status == _INFEASIBLE else bound), optimum
        # The next plane is taken near the optimum, on the side where the bound is weakest.
        bound, z = unit * found.fun, optimum + 0.05 * (unit * found.x - optimum)
        if bound >= optimum.sum() * (1 - 1e-7):
            break
    return bound, optimum
