"""Experiments on the minimum capital, each returned as a tidy table.

Wherever a table has a `risky` share, it is everything outside the safe asset. `running` holds the
keywords of `alm_lib.repeat`: the seed, and where to run.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.asimit.diversification import merge_lines
from alm_lib.chapters.asimit.frontier import capital_frontier
from alm_lib.chapters.asimit.gaussian import GaussianInsurer
from alm_lib.chapters.asimit.markets import (
    LognormalMarket,
    SampledMarket,
    pareto_variance,
    pareto_with_moments,
)
from alm_lib.errors import SolverError
from alm_lib.inputs import Array
from alm_lib.models.minimum_capital import MinimumCapital, RuinModel, minimize_capital
from alm_lib.scenarios.experiments import repeat
from alm_lib.solvers.ruin.claims import Claims, NormalClaims, ParetoClaims, check_mean
from alm_lib.solvers.ruin.problem import RuinSolution
from alm_lib.solvers.ruin.search import TOLERANCE
from alm_lib.solvers.ruin.textbook import solve_pareto_cone, solve_slsqp

NEWTON, SLSQP, CONE = "Newton (alm_lib)", "SLSQP (SciPy)", "Cone program (Clarabel)"


def risky_share(best: Any, safe: int = 0) -> float:
    """The share of an optimum's assets outside the one at position `safe`."""
    return 1 - float(np.asarray(best.weights)[safe])


def shifted_claims(claims: ParetoClaims, change: float) -> dict[str, ParetoClaims]:
    """`claims`, then with the variance up and down by `change`, then the mean.

    Claims with no variance to hold fixed keep their tail index, and only the mean moves.
    """
    check_mean(claims.mean)
    if claims.index <= 2:
        up, down = (replace(claims, scale=claims.scale * (1 + step)) for step in (change, -change))
        return {"Initial": claims, "3: mean up": up, "4: mean down": down}
    mean, variance = claims.mean, pareto_variance(claims)
    return {
        "Initial": claims,
        "1: variance up": pareto_with_moments(mean, variance * (1 + change)),
        "2: variance down": pareto_with_moments(mean, variance * (1 - change)),
        "3: mean up": pareto_with_moments(mean * (1 + change), variance),
        "4: mean down": pareto_with_moments(mean * (1 - change), variance),
    }


@dataclass(frozen=True)
class Study:
    """One premium and one confidence level, applied to many markets and claims."""

    premium: float
    confidence: float

    def solve(self, returns: Any, claims: Any, **options: Any) -> MinimumCapital:
        return minimize_capital(
            returns, claims, premium=self.premium, confidence=self.confidence, **options
        )

    def capital_by_share(self, returns: Array, claims: Claims, shares: Array) -> pd.Series:
        """The capital needed at each fixed risky share, split among assets as at the optimum."""
        mix = np.asarray(self.solve(returns, claims).weights)[1:]
        risky = returns[:, 1:] @ (mix / mix.sum()) if mix.any() else returns[:, 1:].mean(axis=1)
        portfolios = ((1 - share) * returns[:, 0] + share * risky for share in shares)
        return pd.Series([self.solve(one, claims).capital for one in portfolios], index=shares)

    def convergence(
        self, model: GaussianInsurer, sizes: Sequence[int], replications: int, **running: Any
    ) -> pd.DataFrame:
        """Sample optima of a Gaussian model, whose exact optimum is known, by sample size."""
        claims = NormalClaims(model.claims_mean, model.claims_deviation)
        safe = int(np.diag(model.covariance).argmin())

        def experiment(rng: np.random.Generator) -> list[dict[str, Any]]:
            rows, start = {}, None
            for size in sizes:
                insurer = self._insurer(model.draw(rng, size))
                best = insurer.least_capital(claims, start)
                rows[size], start = _outcome(insurer, best, safe), best.z
            return [{"scenarios": size} | row for size, row in rows.items()]

        return _stacked(repeat(experiment, replications, description="Convergence", **running))

    def sensitivity(
        self,
        market: LognormalMarket | SampledMarket,
        cases: Mapping[str, Claims],
        scenarios: int,
        replications: int,
        **running: Any,
    ) -> pd.DataFrame:
        """Sample optima for each case of claims. The cases share each replication's returns."""
        pilot = self._insurer(market.spread(0, scenarios))
        typical = {name: pilot.least_capital(claims).z for name, claims in cases.items()}

        def experiment(rng: np.random.Generator) -> list[dict[str, Any]]:
            insurer = self._insurer(market.draw(rng, scenarios))
            rows, luck = [], np.zeros(len(market.names))
            for name, claims in cases.items():
                # A sample moves every case's optimum alike, so each solve starts the next one.
                start = np.maximum(typical[name] + luck, typical[name] / 2)
                best = insurer.least_capital(claims, start)
                luck = best.z - typical[name]
                rows.append({"case": name} | _outcome(insurer, best, 0))
            return rows

        return _stacked(repeat(experiment, replications, description="Sensitivity", **running))

    def _insurer(self, returns: Array) -> RuinModel:
        return RuinModel.of(returns, self.premium, self.confidence)

    def race(
        self,
        claims: ParetoClaims,
        ranges: tuple[Sequence[float], Sequence[float]],
        scenarios: int,
        runs: Mapping[int, Mapping[str, int]],
        *,
        seed: int,
        **running: Any,
    ) -> pd.DataFrame:
        """Three solvers on random markets of independent log-normal assets.

        `ranges` bound the mean and the standard deviation of log returns. `runs` gives, for each
        number of assets, how many markets each solver gets; all get the same ones, in order.
        A market on which a rival of Newton's method gives up has no row for that rival.
        """
        tables = []
        for (assets, counts), solver in itertools.product(runs.items(), (NEWTON, SLSQP, CONE)):
            if not counts[solver]:
                continue

            def experiment(
                rng: np.random.Generator, assets: int = assets, solver: str = solver
            ) -> dict[str, Any]:
                means, deviations = (rng.uniform(min(r), max(r), assets) for r in ranges)
                returns = rng.lognormal(means, deviations, (scenarios, assets))
                try:
                    amounts, seconds = self._timed(solver, returns, claims)
                except SolverError:
                    if solver == NEWTON:
                        raise
                    return {"seconds": np.nan}
                held = amounts > 1e-9 * amounts.sum()
                fresh = rng.lognormal(means[held], deviations[held], (scenarios, held.sum()))
                return {
                    "seconds": seconds,
                    "capital": max(amounts.sum() - self.premium, 0.0),
                    "weights": amounts / amounts.sum(),
                    "fresh_ruin": claims.survival(fresh @ amounts[held])[0].mean(),
                }

            title = f"{assets} assets, {solver}"
            found = repeat(
                experiment, counts[solver], seed=(seed, assets), description=title, **running
            )
            tables.append(pd.DataFrame(found).assign(assets=assets, solver=solver))
        return pd.concat(tables).dropna(subset="seconds").rename_axis("market").reset_index()

    def _timed(self, solver: str, returns: Array, claims: ParetoClaims) -> tuple[Array, float]:
        insurer = RuinModel.of(returns, 0.0, self.confidence)
        if solver == CONE:
            return solve_pareto_cone(returns, claims.index, float(claims.scale), insurer.level)
        began = time.perf_counter()
        if solver == NEWTON:
            amounts = insurer.least_capital(claims).z
        else:
            amounts = solve_slsqp(insurer.problem(claims), insurer.even_start(claims))
        return amounts, time.perf_counter() - began

    def mergers(
        self,
        returns: Array,
        indices: Sequence[float],
        scales: Sequence[float],
        added_scales: Sequence[float],
        loading: float,
    ) -> pd.DataFrame:
        """The gain from merging lines of these `scales` with one more, for each tail index."""
        rows = []
        for added, index in itertools.product(sorted(set(added_scales)), sorted(set(indices))):
            merger = merge_lines(
                returns, index, [*scales, added], loading=loading, confidence=self.confidence
            )
            first, last = merger.alone[0], merger.alone[-1]
            shares = map(risky_share, (first, last, merger.together))
            rows.append((added, index, merger.gain, *shares))
        return pd.DataFrame(rows, columns=["scale", "index", "gain", "first", "added", "merged"])

    def frontiers(
        self,
        market: LognormalMarket,
        correlations: Sequence[float],
        cases: Mapping[str, Claims],
        seed: int,
        scenarios: int,
    ) -> pd.DataFrame:
        """Return-on-capital frontiers. Weights are in columns 0, 1, ..., the risk-free first.

        `dual_capital` is the least capital that earns each point's return: the same frontier
        reached from the other side. The two ends are single feasible points, so they are skipped.
        """
        rows = []
        for correlation, (name, claims) in itertools.product(correlations, cases.items()):
            returns = replace(market, correlation=correlation).spread(seed, scenarios)
            insurer = self._insurer(returns)
            points = capital_frontier(
                returns, claims, premium=self.premium, confidence=self.confidence
            )
            for position, best in enumerate(points):
                row: dict[Any, Any] = {"correlation": correlation, "claims": name}
                row |= {"capital": best.capital, "return": best.return_on_capital}
                row["dual_capital"] = np.nan
                if 0 < position < len(points) - 1:
                    before = points[position - 1]
                    start = np.asarray(before.weights) * (self.premium + before.capital)
                    dual = insurer.least_capital_earning(claims, best.return_on_capital, start)
                    row["dual_capital"] = insurer.capital(dual.z)
                rows.append({**row, **dict(enumerate(best.weights))})
        return pd.DataFrame(rows)


def race_plan(
    assets: Sequence[int], markets: int, *, thorough: bool, largest: float = math.inf
) -> dict[int, dict[str, int]]:
    """How many markets each solver gets. The slow ones get fewer as the markets grow.

    They get none with more than `largest` assets, but always run on the smallest size.
    """
    plan = {}
    most, assets_in_all = (50, 2500) if thorough else (3, 30)
    for count in sorted(assets):
        few = min(markets, most, max(1, assets_in_all // count))
        if count > max(largest, min(assets)):
            few = 0
        plan[count] = {NEWTON: markets, SLSQP: few, CONE: few}
    return plan


def gaps_to_newton(race: pd.DataFrame) -> pd.DataFrame:
    """For each rival's run in a `Study.race`, how far its capital and weights are from Newton's."""
    ours = race[race.solver == NEWTON].drop(columns="solver")
    both = race[race.solver != NEWTON].merge(ours, on=["assets", "market"], suffixes=("", "_ours"))
    both["capital_gap"] = (both.capital - both.capital_ours).abs()
    both["weight_gap"] = (both.weights - both.weights_ours).map(lambda gap: np.abs(gap).sum())
    return both[["assets", "market", "solver", "capital", "capital_gap", "weight_gap"]]


def _outcome(insurer: RuinModel, best: RuinSolution, safe: int) -> dict[str, Any]:
    """An optimum whose standing is a column, not a warning repeated in every replication."""
    proven = best.gap <= TOLERANCE * best.objective
    return {
        "capital": insurer.capital(best.z),
        "risky": 1 - best.z[safe] / best.z.sum(),
        "standard_error": best.standard_error,
        "convex": best.convex and proven,
        "proven": proven,
    }


def _stacked(outcomes: list[list[dict[str, Any]]]) -> pd.DataFrame:
    return pd.DataFrame(itertools.chain.from_iterable(outcomes))
