"""The ruin solver against the cone program and SLSQP, on Asimit's random Pareto problems."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import stats

from alm_lib import minimize_capital
from alm_lib.inputs import Array
from alm_lib.models.minimum_capital import RuinModel
from alm_lib.solvers.ruin.claims import ParetoClaims
from alm_lib.solvers.ruin.textbook import solve_pareto_cone, solve_slsqp
from benchmarks.timing import fastest

SCENARIOS, INDEX, SCALE, PREMIUM, CONFIDENCE = 5000, 4.0, 3000.0, 1100.0, 0.995
# Asked for no more accuracy than the comparison needs; the reference is asked for all it has.
RIVAL_TOLERANCE, REFERENCE_TOLERANCE = 1e-9, 1e-12


def measure(seeds: Sequence[int]) -> list[dict]:
    """One record per case, solver and seed: `seconds`, and the capital's relative `error`.

    Our time is that of `minimize_capital`, input checks included. The cone program's is
    Clarabel's alone, without cvxpy's set-up; it runs at 100 assets only, being the slowest.
    """
    return [record for assets in (100, 500) for seed in seeds for record in _case(assets, seed)]


def _case(assets: int, seed: int) -> list[dict]:
    rng = np.random.default_rng([seed, assets])
    log_means, log_deviations = rng.uniform(0.004, 0.007, assets), rng.uniform(0.4, 0.7, assets)
    returns = rng.lognormal(log_means, log_deviations, (SCENARIOS, assets))
    liability, claims = stats.lomax(INDEX, scale=SCALE), ParetoClaims(INDEX, SCALE)
    insurer = RuinModel.of(returns, PREMIUM, CONFIDENCE)
    problem, start = insurer.problem(claims), insurer.even_start(claims)

    def ours() -> Array:
        best = minimize_capital(returns, liability, premium=PREMIUM, confidence=CONFIDENCE)
        return np.asarray(best.weights) * (PREMIUM + best.capital)

    runs = {
        "alm_lib": fastest(ours),
        "SciPy SLSQP": fastest(lambda: solve_slsqp(problem, start, RIVAL_TOLERANCE)),
    }
    if assets <= 100:
        runs["cone program"] = solve_pareto_cone(returns, INDEX, SCALE, insurer.level)
    reference = insurer.capital(solve_slsqp(problem, start, REFERENCE_TOLERANCE))
    return [
        {
            "case": f"ruin, Pareto, {SCENARIOS:,} x {assets}",
            "solver": solver,
            "seed": seed,
            "seconds": seconds,
            "error": abs(insurer.capital(amounts) / reference - 1),
        }
        for solver, (amounts, seconds) in runs.items()
    ]
