"""The CVaR engine's entry points. They import Numba, which is slow to load, only when called."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution

if TYPE_CHECKING:
    from alm_lib.solvers.cvar.reduced import Vertex


def solve(problem: CvarProblem, start: Array | None = None) -> CvarSolution:
    """Solve `problem` exactly. `start`, the `x` of a similar problem, only affects the time.

    Raises
    ------
    InfeasibleError
        With `smallest_limit` set when a CVaR limit is the obstacle.
    UnboundedError, SolverError
    """
    answer = _search(problem, start)
    if not isinstance(answer, CvarSolution) and answer.infeasible:
        # Either this raises, or a limit sits on the very edge and needs a start that meets it.
        answer = _search(problem, _feasible_point(problem), feasible=True)
    if isinstance(answer, CvarSolution):
        return answer
    if answer.unbounded:
        raise UnboundedError(
            "The objective improves without end: on these scenarios some position gains without "
            "adding risk. Add bounds or a budget, or use more scenarios."
        )
    raise SolverError(
        "No optimum could be verified to the required accuracy. Look for columns that nearly "
        "repeat one another, or for amounts many orders of magnitude apart."
    )


def solve_next(problem: CvarProblem, earlier: Sequence[CvarSolution]) -> CvarSolution:
    """Solve the next of problems that differ only in a limit, which moves by equal steps.

    The last two `earlier` solutions foretell this one's losses, so a narrow band will do.
    """
    if len(earlier) >= 2:
        before, last = earlier[-2:]
        pairs = zip(before.tails, last.tails, strict=True)
        foreseen = [2 * new.losses - old.losses for old, new in pairs]
        answer = _search(problem, 2 * last.x - before.x, foreseen=foreseen)
        if isinstance(answer, CvarSolution):
            return answer
    return solve(problem, earlier[-1].x if earlier else None)


def _search(problem: CvarProblem, start: Array | None, **options: Any) -> CvarSolution | Vertex:
    from alm_lib.solvers.cvar.search import Search

    return Search(problem, start, **options).run()


def is_feasible(problem: CvarProblem) -> bool:
    """Whether any point meets all the limits."""
    terms = tuple(replace(term, weight=0.0) for term in problem.terms)
    try:
        solve(replace(problem, cost=np.zeros_like(problem.cost), terms=terms))
    except InfeasibleError:
        return False
    return True


def _feasible_point(problem: CvarProblem) -> Array:
    """Minimise each limited CVaR within the limits before it, and name the first that fails."""
    free = replace(problem, cost=np.zeros_like(problem.cost), terms=())
    limits = [replace(term, weight=0.0) for term in problem.terms if term.limit < math.inf]
    point = None
    for index, term in enumerate(limits):
        safest = replace(free, terms=(*limits[:index], replace(term, limit=math.inf, weight=1.0)))
        answer = _search(safest, None, feasible=True)
        if not isinstance(answer, CvarSolution):
            if not index and answer.infeasible:
                break
            continue
        point, least = answer.x, answer.objective
        if least - term.limit > answer.gap + 1e-12 * abs(term.limit):
            levels = " and ".join(f"{100 * other.confidence:g}%" for other in limits[:index])
            given = f" together with the limit at {levels}" if index else ""
            raise InfeasibleError(
                f"A {100 * term.confidence:g}% CVaR of at most {term.limit:.8g} cannot be met"
                f"{given}. The smallest limit that can is {rounded_up(least):.6g}: raise the "
                "limit, or loosen another.",
                least,
            )
    if point is not None:
        return point
    if not isinstance(answer := _search(free, None), CvarSolution):
        raise InfeasibleError(
            "The bounds and the linear constraints contradict one another, whatever the CVaR. "
            "Loosen one of them."
        )
    return answer.x


def rounded_up(value: float, digits: int = 6) -> float:
    """`value` to so many significant digits, such that a reader can paste it back as a limit."""
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1.0)) + 1 - digits)
    return math.ceil(value / step - 1e-7) * step
