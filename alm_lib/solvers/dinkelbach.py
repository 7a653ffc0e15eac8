"""Maximise a ratio of affine functions under CVaR limits, by Dinkelbach's sequence of problems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution

Solver: TypeAlias = Callable[[CvarProblem, Array | None], CvarSolution]

# Amounts are expected to be scaled near 1; smaller ones than this count as zero.
NEGLIGIBLE = 1e-9
# Exactly at the limiting ratio, rounding would decide whether a step is bounded.
_ABOVE_LIMIT = 1e-6
_MOST_STEPS = 100


class NoBestRatioError(UnboundedError):
    """The ratio approaches `limit` and no decision reaches it.

    The limit is infinite when the denominator can vanish under a positive numerator, and finite
    when it is approached by a decision that grows without end.
    """

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self.limit = limit

    def __str__(self) -> str:
        if self.limit == np.inf:
            return "The ratio is unbounded, as its denominator can fall to zero. Give it a floor."
        return f"The ratio only nears {self.limit:.6g} as the decision grows for ever. Add bounds."


@dataclass(frozen=True)
class Affine:
    """The function ``constant + slope @ x``."""

    slope: Array
    constant: float = 0.0

    def __call__(self, x: Array) -> float:
        return float(self.constant + self.slope @ x)


@dataclass(frozen=True)
class RatioProblem:
    """Maximise ``numerator(x) / denominator(x)`` over the feasible set of `constraints`.

    The cost of `constraints` is ignored and its CVaR terms must be limits only. They must keep
    the denominator from going negative. The numerator may have either sign. `start`, a feasible
    decision or the `x` of a similar problem, only affects the time.
    """

    numerator: Affine
    denominator: Affine
    constraints: CvarProblem
    start: Array | None = None


@dataclass(frozen=True)
class RatioSolution:
    """An optimum, the ratio after each step, and per CVaR term the gain per unit of limit."""

    x: Array
    ratio: float
    steps: tuple[float, ...]
    shadow_prices: Array


def maximize_ratio(problem: RatioProblem, *, solver: Solver = solve) -> RatioSolution:
    """Find the rate at which the largest ``numerator - rate * denominator`` is zero.

    Each step takes its rate and its starting point from the one before.
    """
    top, bottom, start = problem.numerator, problem.denominator, problem.start
    rate = 1.0 if start is None or bottom(start) <= NEGLIGIBLE else top(start) / bottom(start)
    # Any first rate will do, but a good one saves steps.
    rate, limit = max(rate, 0.0), None
    best: Array | None = None  # A feasible decision whose ratio is `rate`.
    steps: list[float] = []
    for _ in range(_MOST_STEPS):
        try:
            step = solver(replace(problem.constraints, cost=rate * bottom.slope - top.slope), start)
        except UnboundedError:
            if limit is not None:
                raise
            limit = _limiting_ratio(problem, solver)
            rate, best = limit + _ABOVE_LIMIT * max(1, abs(limit)), None
            continue
        start = step.x
        if bottom(step.x) > NEGLIGIBLE:
            ratio = top(step.x) / bottom(step.x)
        elif top(step.x) > NEGLIGIBLE:
            raise NoBestRatioError(np.inf)
        elif best is None:  # The rate is so high that doing nothing at all looks best.
            rate = 4 * min(rate, 0) - 1
            continue
        else:
            ratio = -np.inf
        if best is not None and ratio <= rate + 1e-11 * max(1, abs(rate)):
            return RatioSolution(best, rate, tuple(steps), step.shadow_prices / bottom(best))
        steps.append(ratio)
        if limit is not None and ratio < rate:
            if ratio < limit - NEGLIGIBLE:
                raise NoBestRatioError(limit)
            return RatioSolution(step.x, ratio, tuple(steps), step.shadow_prices / bottom(step.x))
        rate, best = ratio, step.x
    raise SolverError(
        f"Dinkelbach's method did not settle in {_MOST_STEPS} steps. Check that some feasible "
        "decision has a positive denominator, and rescale the amounts nearer 1."
    )


def _limiting_ratio(problem: RatioProblem, solver: Solver) -> float:
    """The best ratio along the directions in which a decision can grow for ever."""
    given = problem.constraints
    terms = tuple(
        replace(term, offset=0.0, limit=0.0 if term.limit < np.inf else np.inf)
        for term in given.terms
    )
    directions = replace(given, cost=-problem.numerator.slope, terms=terms, **given.directions())
    directions = directions.with_row(problem.denominator.slope, 1.0, 1.0)
    try:
        return -solver(directions, None).objective
    except (InfeasibleError, UnboundedError):
        raise UnboundedError(
            "The ratio is unbounded: its numerator can grow without end while its denominator "
            "stands still. Add bounds."
        ) from None
