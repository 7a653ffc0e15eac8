"""The least total investment that meets a ruin limit: the problem, and moves that stay solvent."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alm_lib.errors import AlmError, InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.claims import Claims, NormalClaims
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem, RuinSolution

FEW_ASSETS = 4
# Totals are this much too large, so that amounts rebuilt from weights meet the limit too.
_HAIR = 1e-12


@dataclass(frozen=True)
class Investment:
    """Minimise ``sum(z)``, which is at least `premium`, within the limit of `problem`.

    `earning` is an optional condition ``row @ z >= side``, given as the row and the side.
    """

    problem: RuinProblem
    claims: Claims
    premium: float
    earning: tuple[Array, float] | None = None

    @property
    def width(self) -> int:
        return len(self.problem.cost)

    @cached_property
    def worst_return(self) -> float:
        return min(float(self.problem.returns.min()), 0.0)

    @property
    def is_monotone(self) -> bool:
        """Whether more of an acceptable mix is always acceptable."""
        return self.earning is None and self.worst_return == 0

    @property
    def allowed(self) -> float:
        """The limit with room for rounding: 1 - 0.9 is below 0.1, where an atom may sit."""
        return self.problem.level * (1 + 1e-13) + 4e-16

    @cached_property
    def typical_claim(self) -> float:
        """The size of the claim at the ruin limit, to a few per cent."""
        size = abs(self.claims.mean) or 1.0
        for _ in range(40):
            ladder = size * np.geomspace(1, 4, 50)
            if (covered := self.claims.exceedance(ladder) <= self.allowed).any():
                return float(ladder[covered.argmax()])
            size *= 4
        return float(size)

    @cached_property
    def constrained(self) -> RuinProblem:
        """`problem`, with the premium and the condition on earnings as rows."""
        row, side = self.earning or (np.ones(self.width), -math.inf)
        return replace(
            self.problem,
            rows=np.array([np.ones(self.width), row]),
            row_lower=np.array([self.premium, side]),
            row_upper=np.full(2, np.inf),
        )

    def wealth_range(self, total: float) -> tuple[float, float]:
        """Bounds on any scenario's wealth when at most `total` is invested."""
        return total * self.worst_return, total * max(float(self.problem.returns.max()), 1.0)

    def risk(self, wealth: Array) -> float:
        return float(self.problem.chances @ self.claims.exceedance(wealth))

    def local_optimum(self, start: Array) -> RuinSolution | None:
        """Newton's answer from `start`, if it soon finds one."""
        if not self.claims.smooth:
            return None
        patience = 40 if self.width <= FEW_ASSETS else 300
        with contextlib.suppress(InfeasibleError, SolverError, UnboundedError):
            with np.errstate(all="ignore"):
                problem = self.problem if self.earning is None else self.constrained
                best = solve_ruin(problem, start, patience)
            return best if best.risk <= self.allowed else None
        return None

    def blurred_optima(self, start: Array) -> list[Array]:
        """Local optima for ever narrower normal claims, whose slope leads past jumps and flats."""
        found, size = [], self.typical_claim
        problem = self.problem if self.earning is None else self.constrained
        for blur in (0.3, 0.1, 0.03, 0.01):
            smooth = NormalClaims(size * (1 - 2.5 * blur), size * blur)
            with contextlib.suppress(AlmError), np.errstate(all="ignore"):
                blurred = replace(problem, shortfall=smooth.survival, corner=None)
                start = solve_ruin(blurred, start, patience=100).z
                found.append(start)
        return found

    def scaled(self, z: Array, most: float) -> Array | None:
        """The least acceptable multiple of `z` near it, if one has a total of at most `most`."""
        mix = z / z.sum() if z.any() else np.full(self.width, 1 / self.width)
        growth, least = self.problem.returns @ mix, self.premium
        if self.earning is not None:
            rate, side = float(self.earning[0] @ mix), self.earning[1]
            if rate > 0:
                least = max(least, side / rate)
            elif side > 0:
                return None
            elif rate < 0:
                most = min(most, side / rate)
        if least > most:
            return None

        def solvent(total: float) -> bool:
            return self.risk(total * growth) <= self.allowed

        if solvent(least * (1 - _HAIR)):
            return least * mix
        short, enough = least, min(max(z.sum(), least) or self.typical_claim, most)
        for step in 1e-6 * 8.0 ** np.arange(40):
            if solvent(enough):
                break
            if enough >= most:
                return None
            short, enough = enough, min(enough * min(1 + step, 8), most)
        else:
            return None
        if solvent(least):
            return least * mix
        while enough - short > _HAIR / 10 * enough:
            middle = (short + enough) / 2
            short, enough = (short, middle) if solvent(middle) else (middle, enough)
        return enough * (1 + _HAIR) * mix

    def on_the_same_steps(self, z: Array, steps: Array) -> Array:
        """The cheapest amounts that keep the scenarios nearest to falling above their `steps`."""
        from scipy.optimize import linprog

        total, wealth = z.sum(), self.problem.returns @ z
        floors = steps[(np.searchsorted(steps, wealth, side="right") - 1).clip(0)]
        near = np.argsort(wealth - floors)[: 200 + 10 * self.width]
        rows, sides = self.problem.returns[near], floors[near]
        if self.earning is not None:
            rows, sides = np.vstack([rows, self.earning[0]]), np.append(sides, self.earning[1])
            sides += 1e-9 * total  # Scaling cannot mend rounding when both conditions bind.
        found = linprog(self.problem.cost, -rows, -sides / total)
        return total * found.x.clip(0) if found.success else z
