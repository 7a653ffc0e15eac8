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
# SLSQP is asked for no more accuracy than the comparison needs.
RIVAL_TOLERANCE = 1e-9


def measure(seeds: Sequence[int]) -> list[dict]:
    """One record per case, peer and seed, with the relative difference in capital as `error`.

    Our time is that of `minimize_capital`, input checks included. The cone program is the
    slowest by far, so it runs only on the first instance of 100 assets.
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

    before = fastest(ours)[1]
    runs = {"SciPy SLSQP": fastest(lambda: solve_slsqp(problem, start, RIVAL_TOLERANCE))}
    best, after = fastest(ours)
    if assets <= 100 and seed == 1:
        runs["cone program"] = fastest(
            lambda: solve_pareto_cone(returns, INDEX, SCALE, insurer.level)[0]
        )
    return [
        {
            "case": f"{SCENARIOS:,} x {assets}",
            "peer": peer,
            "seed": seed,
            "seconds": seconds,
            "ours": min(before, after),
            "error": abs(insurer.capital(amounts) / insurer.capital(best) - 1),
        }
        for peer, (amounts, seconds) in runs.items()
    ]
