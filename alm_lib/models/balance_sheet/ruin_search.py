"""Good mixes under the ruin rule, which counts failures and so is not convex."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.models.balance_sheet.program import Program
from alm_lib.models.balance_sheet.rules import CvarRule, RuinRule
from alm_lib.risk import tail_of
from alm_lib.solvers.dinkelbach import Solver
from alm_lib.solvers.ruin.claims import NormalClaims
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem

# The search looks at this many times the scenarios that may fail, and blurs claims by these
# shares of the mean deficit in a failure.
_NEARBY = 20
_BLURS = (0.5, 0.25, 0.1)


@dataclass(frozen=True)
class Candidate:
    """A decision within the program's rows, and the prices of those rows."""

    z: Array
    row_prices: Array


def candidates(program: Program, rule: RuinRule, solver: Solver) -> list[Candidate]:
    """A CVaR optimum, its refinements, and cash alone if that is allowed."""
    sheet = program.sheet
    # For an exponential tail, the CVaR at this level equals the rule's quantile.
    convex = solver(program.problem(CvarRule(max(1 - math.e * rule.limit, 0.5))), None)
    found = [Candidate(convex.x, convex.row_prices)]
    # A blur that spans only a few scenarios per asset would fit the mix to their accidents.
    finest = min(5 * len(sheet.assets) / (sheet.count * rule.limit), _BLURS[0])
    if program.lower.min() == 0:  # The smooth solver takes no short positions.
        for blur in (blur for blur in _BLURS if blur >= finest):
            with contextlib.suppress(InfeasibleError, SolverError, UnboundedError):
                found.append(_smoothed_optimum(program, rule, found[-1].z, blur))
    cash = Candidate(np.eye(len(program.lower))[0], np.zeros(len(program.rows)))
    return [each for each in [*found, cash] if program.allows(each.z)]


def quantile_slope(needs: Array, chances: Array, rule: RuinRule) -> float:
    """How fast the quantile of `needs` rises, over a band that narrows as the tail fills."""
    width = rule.limit * min(0.5, 2 * (len(needs) * rule.limit) ** (-1 / 3))
    width = min(width, rule.confidence / 2)
    low, high = (tail_of(needs, rule.confidence + side, chances).var for side in (-width, width))
    return (high - low) / (2 * width)


def _smoothed_optimum(program: Program, rule: RuinRule, z: Array, blur: float) -> Candidate:
    """A local optimum once normal noise in the claims has given the count of failures a slope."""
    sheet, exposed = program.sheet, program.gains.shape[1]
    growth = sheet.growth(program.weights(z))
    needed = rule.assets_needed(sheet, sheet.owed(program.layers(z)), growth) / program.unit
    if needed <= 0 or program.invested @ z <= 0:
        raise SolverError("Nothing need be invested, so there is no mix to improve.")
    start = z * (needed / (program.invested @ z))
    start[len(sheet.assets) : exposed] = z[len(sheet.assets) : exposed]
    owed = sheet.total_claims / program.unit
    shortfall = owed - program.gains @ start[:exposed]
    tail = tail_of(shortfall, rule.confidence, sheet.probabilities)
    if tail.cvar - tail.var <= 1e-9 * needed:
        raise SolverError("The worst scenarios tie, so there is no slope to follow.")
    edge = max(1 - _NEARBY * rule.limit, 1e-9)
    nearby = tail_of(shortfall, edge, sheet.probabilities).rows
    chances = sheet.chances[nearby] / sheet.chances[nearby].sum()
    noise = NormalClaims(0.0, blur * (tail.cvar - tail.var))
    problem = RuinProblem(
        program.invested,
        np.pad(program.gains[nearby], [(0, 0), (0, len(z) - exposed)]),
        noise.survival,
        # Blurring adds failures. Keeping their number at the start aims at the same quantile.
        level=float(chances @ noise.survival(-shortfall[nearby])[0]),
        offset=owed[nearby],
        probabilities=chances,
        upper=program.upper,
        rows=program.rows,
        row_lower=np.full(len(program.rows), -np.inf),
        row_upper=program.ceilings,
    )
    best = solve_ruin(problem, start)
    return Candidate(best.z, best.row_prices)
