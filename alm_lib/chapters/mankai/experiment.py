"""One notebook's insurer, its optimum on one sample, and its optima over repeated runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.checks.inputs import statistics
from alm_lib.chapters.mankai.checks.tables import CVAR_TABLES
from alm_lib.chapters.mankai.checks.theory import at_unchanged_capital, both_uses
from alm_lib.chapters.mankai.readings import (
    BASE_CASE,
    CANDIDATES,
    TESTED,
    Case,
    OwnScenarios,
    Reading,
    Sample,
    Simulation,
    Terms,
    insurer_for,
)
from alm_lib.chapters.mankai.scenarios import ClaimsAndReturns, split_scenarios
from alm_lib.chapters.mankai.study import Sweep, optima, sweeps
from alm_lib.chapters.mankai.two_step import Frontier, two_step_rorac
from alm_lib.chapters.mankai.var_search import var_curve
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.report.chapter import Chapter
from alm_lib.scenarios.experiments import repeat
from alm_lib.solvers.linear_fractional import solve_linear_fractional
from alm_lib.tables import load_matrix, load_vector, read_table


@dataclass(frozen=True)
class Source:
    """Where scenarios come from: `count` draws of a `model`, or a user's claims and returns."""

    count: int
    model: ClaimsAndReturns | None = None
    own: tuple[pd.DataFrame, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Source:
        options = given["read_options"]
        if given["joint_scenarios"]:
            table = read_table(given["joint_scenarios"], **options)
            return cls(len(table), own=split_scenarios(table, given["claim_columns"]))
        correlation = given["asset_correlation"]
        if given["correlation_matrix"] is not None:
            correlation = load_matrix(given["correlation_matrix"], "correlation_matrix", **options)
        vectors = ("line_means", "line_deviations", "asset_means", "asset_volatilities")
        others = ("pair_taus", "outer_theta", "claims_asset_tau", "line_names", "asset_names")
        arguments: dict[str, Any] = {
            name: load_vector(given[name], name, **options) for name in vectors
        }
        arguments |= {name: given[name] for name in others}
        return cls(
            given["scenarios"], ClaimsAndReturns.of(asset_correlation=correlation, **arguments)
        )

    @property
    def lines(self) -> list[object]:
        return list(self.model.line_means.index if self.model else self.own[0].columns)

    def draw(self, rng: np.random.Generator, *, resample: bool = True) -> Sample:
        if self.model:
            return Simulation(self.model, self.count, rng)
        return OwnScenarios(self.own[0], self.own[1], rng if resample else None)


@dataclass(frozen=True)
class Repeated:
    """A first axis of runs: optima by table, the base case, and `at_unchanged_capital`."""

    tables: dict[int, Array]
    base: Array
    unchanged: Array
    statistics: pd.DataFrame
    under_candidate: dict[int, Array]


class Experiment:
    """Everything that the page computes from the notebook's parameters, which are `given`."""

    def __init__(self, chapter: Chapter, given: Mapping[str, Any]) -> None:
        self.chapter, self.given = chapter, dict(given)
        self.reading = Reading.of(given["departures"])
        self.terms = Terms(**{field.name: given[field.name] for field in fields(Terms)})
        self.source = Source.of(given)
        self.sample = self.source.draw(np.random.default_rng(given["seed"]), resample=False)
        self.insurer = insurer_for(self.sample, self.terms, self.reading)
        self.best = best_rorac(self.insurer)
        capitals = [self.terms.capital * multiple for multiple in given["capital_multiples"]]
        self.tables = sweeps(self.sample, capitals, given["outer_thetas"])
        self.run_count = given["replications"] or (100 if given["full"] else 14)
        self.unit = given["money_unit"]
        self.amount = "{:,.0f}" if self.insurer.scale >= 1000 else "{:,.4g}"

    def insurer_in(self, case: Case) -> Insurer:
        return insurer_for(self.sample, self.terms, self.reading, case)

    @cached_property
    def frontier(self) -> Frontier:
        return Frontier(self.insurer)

    @cached_property
    def routes(self) -> dict[str, RoracResult]:
        return {
            "Dinkelbach": self.best,
            "Two steps": two_step_rorac(self.insurer),
            "Change of variables": best_rorac(self.insurer, solve_linear_fractional),
        }

    @cached_property
    def elasticities(self) -> list[float]:
        """Just below and just above the optimum; empty if it is at a corner or an end."""
        insurer, frontier = self.insurer, self.frontier
        peak = insurer.tail(insurer.funds * np.asarray(self.best.weights)[1:]).cvar
        nudge = 1e-3 * insurer.scale
        if frontier.least_risk + nudge < peak < frontier.most_risk - nudge and abs(peak) > nudge:
            return [frontier.elasticity(peak, side * nudge) for side in (-1, 1)]
        return []

    @cached_property
    def uses(self) -> pd.DataFrame:
        capitals = [self.terms.capital * multiple for multiple in (0.5, 1, 1.3, 2)]
        return pd.concat([both_uses(self.insurer_in(Case(c)), [c]) for c in capitals])

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The CVaR frontier, and then those of the VaR at rising confidence."""
        curves = {f"CVaR {100 * self.terms.confidence:g}%": self.frontier.curve(50)}
        points = 30 if self.insurer.returns.width <= 2 else 10
        for level in sorted(self.given["var_levels"]) if 5 in self.tables else []:
            at_level = replace(self.insurer, confidence=level)
            curves[f"VaR {100 * level:g}%"] = var_curve(at_level, points)
        return curves

    @cached_property
    def at_costs(self) -> dict[float, Insurer]:
        costs = sorted(self.given["issue_costs"])
        return {cost: replace(self.insurer, issue_cost=cost) for cost in costs}

    @cached_property
    def runs(self) -> Repeated:
        candidate = CANDIDATES[TESTED] if self.chapter.comparable else None
        outcomes = repeat(
            partial(_one_run, self.source, self.terms, self.reading, self.tables, candidate),
            self.run_count,
            seed=(self.given["seed"], 1),
            workers=self.given["workers"],
            cluster=self.given["cluster"],
        )
        tables, base, unchanged, found, others = zip(*outcomes, strict=True)
        return Repeated(
            _by_table(tables),
            np.array(base),
            np.array(unchanged),
            pd.DataFrame(found),
            _by_table(others),
        )


def _one_run(
    source: Source,
    terms: Terms,
    reading: Reading,
    tables: Mapping[int, Sweep],
    candidate: Reading | None,
    rng: np.random.Generator,
) -> tuple[Any, ...]:
    fresh = source.draw(rng)
    return (
        {number: sweep.run(fresh, terms, reading) for number, sweep in tables.items()},
        optima(fresh, terms, reading, [BASE_CASE])[0],
        at_unchanged_capital(insurer_for(fresh, terms, reading)),
        statistics(fresh, reading.gamma_fit, source.lines),
        {number: tables[number].run(fresh, terms, candidate) for number in CVAR_TABLES}
        if candidate
        else {},
    )


def _by_table(runs: Sequence[Mapping[int, Array]]) -> dict[int, Array]:
    return {number: np.array([run[number] for run in runs]) for number in runs[0]}
