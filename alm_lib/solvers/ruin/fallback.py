"""A solvent answer where Newton's method cannot verify an optimal one.

Claims with a largest value put the optimum of a small sample on or beside a cusp, where the worst
scenarios just cover that value. Scaling a fixed mix needs no derivatives, so it works there too.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from alm_lib.errors import SolverError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.problem import RuinProblem, RuinSolution
from alm_lib.solvers.ruin.textbook import solve_slsqp


def best_scaled_mix(problem: RuinProblem, start: Array) -> RuinSolution | None:
    """The cheapest of a few mixes, each scaled to the limit; None if none can meet it.

    `problem` must minimise the total amount, with no rows or upper bounds.
    """
    size = start.sum() or 1.0
    mixes = [start / size, *_best_in_worst_scenario(problem)]
    found = [z for mix in mixes if (z := _scaled(problem, size * mix)) is not None]
    for z in list(found):
        with contextlib.suppress(SolverError), np.errstate(all="ignore"):
            if (better := _scaled(problem, solve_slsqp(problem, z).clip(0))) is not None:
                found.append(better)
    if not found:
        return None
    best = RuinSolution.at(problem, min(found, key=np.sum), math.nan, np.empty(0))
    return replace(best, convex=False, verified=False)


def _best_in_worst_scenario(problem: RuinProblem) -> list[Array]:
    """The mix that covers the largest claim in every scenario most cheaply, if any mix can."""
    from scipy.optimize import linprog

    returns = problem.returns[problem.chances > 0]
    found = linprog(problem.cost, -returns, -np.ones(len(returns)))
    return [found.x.clip(0) / found.x.sum()] if found.success else []


def _scaled(problem: RuinProblem, z: Array) -> Array | None:
    """The least multiple of `z` that meets the limit, by bisection on the multiple's logarithm."""
    # A hair inside the limit, so that amounts rebuilt from weights meet it too.
    short, enough, hair = -30.0, 30.0, 1e-12
    if not problem.risk(math.exp(enough) * z) <= problem.level:
        return None
    while enough - short > hair:
        middle = (short + enough) / 2
        solvent = problem.risk(math.exp(middle) * z) <= problem.level
        short, enough = (short, middle) if solvent else (middle, enough)
    return math.exp(enough + hair) * z
