"""The CVaR engine."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from alm_lib.errors import InfeasibleError
from alm_lib.inputs import Array
from alm_lib.solvers.problem import CvarProblem, CvarSolution
from alm_lib.solvers.textbook import solve_textbook


def solve(problem: CvarProblem, start: Array | None = None) -> CvarSolution:
    """Solve `problem`. `start`, the `x` of a similar problem, can only save time."""
    try:
        return solve_textbook(problem)
    except InfeasibleError:
        first = replace(problem.terms[0], limit=math.inf, weight=1.0)
        safest = solve_textbook(replace(problem, cost=np.zeros_like(problem.cost), terms=(first,)))
        raise InfeasibleError(
            f"The CVaR limit cannot be met. The smallest that can is {safest.objective:.6g}.",
            safest.objective,
        ) from None
