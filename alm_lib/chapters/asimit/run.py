"""One run of the chapter: its checked inputs, and each result computed when first asked for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.asimit.checks.capital import PAPER_REPLICATIONS, regimes, summarise
from alm_lib.chapters.asimit.diversification import JointParetoTotal
from alm_lib.chapters.asimit.gaussian import GaussianCapital, GaussianInsurer
from alm_lib.chapters.asimit.markets import (
    LognormalMarket,
    SampledMarket,
    lognormal_with_moments,
    pareto_variance,
)
from alm_lib.chapters.asimit.study import Study, race_plan, shifted_claims
from alm_lib.inputs import Array
from alm_lib.models.minimum_capital import MinimumCapital
from alm_lib.report.scoring import Scorer
from alm_lib.solvers.ruin.claims import Claims, LognormalClaims, ParetoClaims
from alm_lib.tables import load_matrix, load_vector

_FRONTIER_SCENARIOS = 8192
# One market of 500 assets takes the slow solvers longer than all the smaller ones together.
_LARGEST_QUICK_RACE = 200


class Run:
    """`given` is a copy of the notebook's parameters. Bad ones are refused before any work."""

    def __init__(self, chapter: Scorer, parameters: Mapping[str, Any]) -> None:
        self.chapter = chapter
        self.given = given = SimpleNamespace(**parameters)
        self.market = self._market()
        self.frontier_market = LognormalMarket.of(
            given.risk_free,
            self._vector("frontier_log_means"),
            self._vector("frontier_log_variances"),
            prefix="frontier_",
        )
        self.correlations = self.frontier_market.admissible(given.correlations)
        self.gaussian = GaussianInsurer.of(
            self._vector("gaussian_means"),
            self._matrix("gaussian_covariance"),
            claims_mean=given.gaussian_claims_mean,
            claims_deviation=given.gaussian_claims_deviation,
            premium=given.premium,
            confidence=given.confidence,
        )
        self.steadiest = int(np.diag(self.gaussian.covariance).argmin())
        self.claims = ParetoClaims(given.tail_index, given.claims_scale)
        self.cases = shifted_claims(self.claims, given.moment_change)
        for added in given.added_scales:  # Refuses lines with no mean.
            JointParetoTotal(min(given.tail_indices), [*given.line_scales, added])

        self.study = Study(given.premium, given.confidence)
        self.limit = 1 - given.confidence
        self.ranges = (given.log_mean_range, given.log_deviation_range)
        self.figure_repeats = given.replications or 100
        self.table_repeats = given.replications or (PAPER_REPLICATIONS if given.full else 250)
        markets = given.replications or (100 if given.full else 20)
        largest = math.inf if given.full else _LARGEST_QUICK_RACE
        self.plan = race_plan(given.asset_counts, markets, thorough=given.full, largest=largest)
        self._running = {"workers": given.workers, "cluster": given.cluster}

    def _vector(self, name: str) -> Any:
        return load_vector(getattr(self.given, name), name, **self.given.read_options)

    def _matrix(self, name: str) -> Any:
        return load_matrix(getattr(self.given, name), name, **self.given.read_options)

    def _market(self) -> LognormalMarket | SampledMarket:
        risk_free, own = self.given.risk_free, "return_scenarios"
        if self.given.return_scenarios is not None:
            return SampledMarket.of(risk_free, self._matrix(own), own)
        means, variances = self._vector("log_means"), self._vector("log_variances")
        return LognormalMarket.of(risk_free, means, variances)

    def large_claim(self, claims: ParetoClaims) -> float:
        """The VaR of `claims` at the run's confidence."""
        return float(claims.scale * (self.limit ** (-1 / claims.index) - 1))

    @cached_property
    def returns(self) -> Array:
        return self.market.spread(self.given.seed, self.given.scenarios)

    @cached_property
    def best(self) -> MinimumCapital:
        return self.study.solve(self.returns, self.claims)

    @cached_property
    def cone(self) -> GaussianCapital:
        return self.gaussian.by_cone_program()

    @cached_property
    def regimes(self) -> pd.DataFrame:
        return regimes(self.gaussian)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        sizes, seed = self.given.sample_sizes, (self.given.seed, 0)
        return self.study.convergence(
            self.gaussian, sizes, self.figure_repeats, seed=seed, **self._running
        )

    @cached_property
    def race(self) -> pd.DataFrame:
        scenarios, seed = self.given.timing_scenarios, self.given.seed
        return self.study.race(
            self.claims, self.ranges, scenarios, self.plan, seed=seed, **self._running
        )

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        scenarios, seed = self.given.scenarios, (self.given.seed, 0, 1)
        return self.study.sensitivity(
            self.market, self.cases, scenarios, self.table_repeats, seed=seed, **self._running
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.sensitivity)

    @cached_property
    def optima(self) -> dict[str, MinimumCapital]:
        return {name: self.study.solve(self.returns, case) for name, case in self.cases.items()}

    @cached_property
    def mergers(self) -> pd.DataFrame:
        given = self.given
        return self.study.mergers(
            self.returns, given.tail_indices, given.line_scales, given.added_scales, given.loading
        )

    @cached_property
    def lognormal_claims(self) -> LognormalClaims:
        return lognormal_with_moments(self.claims.mean, pareto_variance(self.claims))

    @cached_property
    def frontiers(self) -> pd.DataFrame:
        rivals: dict[str, Claims] = {"Pareto": self.claims}
        if self.claims.index > 2:
            rivals["Log-normal"] = self.lognormal_claims
        scenarios = min(self.given.scenarios, _FRONTIER_SCENARIOS)
        return self.study.frontiers(
            self.frontier_market, self.correlations, rivals, self.given.seed, scenarios
        )
