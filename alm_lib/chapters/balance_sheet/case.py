"""One run of the chapter: an insurer, its scenarios, and each result when it is first needed."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.balance_sheet import study
from alm_lib.chapters.balance_sheet.briefing import Briefing
from alm_lib.errors import UnboundedError
from alm_lib.inputs import Array, PerAsset
from alm_lib.models.balance_sheet.capital import CapitalPlan, least_capital
from alm_lib.models.balance_sheet.company import Company, Draws
from alm_lib.models.balance_sheet.contributions import euler_contributions
from alm_lib.models.balance_sheet.own_claims import given_sheet, own_scenarios
from alm_lib.models.balance_sheet.retention import RetentionPlan, best_retention, treaty_terms
from alm_lib.models.balance_sheet.rules import CvarRule, DeficitRule, RuinRule, Rule
from alm_lib.models.balance_sheet.settings import Settings, without
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.mandate.reading import further_limits
from alm_lib.scenarios.joint_model import JointModel

ALONE, QUOTA, LAYERED = "Without reinsurance", "With quota share", "With layers too"
# For the book's own insurer: about a fifth of its premiums, above a loss ratio of 90%.
_EXAMPLE_LAYER = "90000 xs 400000 at 6000"


@dataclass(frozen=True)
class Questions:
    """The chapter's parameters that do not describe the insurer: what is asked, and how."""

    ruin_confidence: float = 0.995
    confidence: float = 0.99
    deficit_limit: float = 0.001
    mandate: Mapping[str, Any] = field(default_factory=dict)
    reinsurance_loading: PerAsset = 0.1
    min_retention: PerAsset = 0.5
    capital: float | None = None
    tax: float = 0.25
    issue_cost: float = 0.03
    buyback_cost: float = 0.01
    money_unit: str | None = None
    scenarios: int = 100_000
    fresh_scenarios: int = 300_000
    held_out: float = 0.25
    replications: int | None = None
    block_years: int = 3
    seed: int = 1
    workers: int | None = None
    cluster: str | None = None


def simulate(company: Company, draws: Draws, model: JointModel) -> BalanceSheet:
    """The company's sheet under another model, without its layers."""
    return replace(company, model=model, layers=()).sheet(draws)


class Case:
    """`sheet` has no layers and `offered` has. `company` is None if nothing is simulated."""

    def __init__(self, settings: Settings, asked: Questions) -> None:
        example = settings.shipped and settings.group is None and settings.premiums is None
        self.example_layer = example and settings.stop_loss is None and not settings.valuation_year
        if self.example_layer:
            settings = replace(settings, stop_loss=_EXAMPLE_LAYER)
        self.settings, self.asked = settings, asked
        self.ruin_rule, self.cvar_rule = RuinRule(asked.ruin_confidence), CvarRule(asked.confidence)
        self.rules = self.ruin_rule, self.cvar_rule, DeficitRule(asked.deficit_limit)
        self.mandate = dict(asked.mandate)
        self.tails = further_limits(self.mandate.get("extra_limits"))
        self.solve: study.Solve = partial(least_capital, **self.mandate)
        self._figures = itertools.count(1)
        self._set_aside: BalanceSheet | None = None
        self.company: Company | None = None
        rng = np.random.default_rng(asked.seed)
        scenarios = own_scenarios(settings)
        if scenarios is not None and len(scenarios.returns.columns):
            self.offered = given_sheet(settings, scenarios)
            # Setting weighted scenarios aside at random could remove most of the probability.
            if scenarios.probabilities is None:
                self.offered, self._set_aside = study.hold_out(self.offered, asked.held_out, rng)
        else:
            self.company = Company.of(settings, scenarios)
            self.draws = self.company.draw(rng, asked.scenarios)
            self.offered = self.company.sheet(self.draws)
        self.sheet = self.offered.without_layers()
        self.negligible = study.negligible(self.sheet)

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> Case:
        """From the notebook's variables."""
        return cls(
            Settings(**{name: parameters[name] for name in Settings.names()}),
            Questions(**{each.name: parameters[each.name] for each in fields(Questions)}),
        )

    def figure(self, name: str) -> str:
        """The next figure's title. Which figures appear depends on the data."""
        return f"Figure A{next(self._figures)}: {name}"

    @property
    def fitted(self) -> Company | None:
        """The company, if some line is fitted to a history."""
        return self.company if self.company and len(self.company.model.lines) else None

    @property
    def fit_is_widened(self) -> bool:
        """Whether lines follow `claims_law` with the error of its fit, and not the calibration."""
        settings = self.settings
        return bool(self.fitted) and settings.parameter_uncertainty and not settings.calibrated

    @property
    def unit(self) -> str:
        american = self.company and self.company.business.schedule_p
        return self.asked.money_unit or ("thousand US dollars" if american else "money units")

    def sheet_of(self, company: Company) -> BalanceSheet:
        """A variant of the company, on this run's random numbers."""
        return simulate(company, self.draws, company.model)

    @cached_property
    def plans(self) -> dict[Rule, CapitalPlan]:
        return {rule: self.solve(self.sheet, rule) for rule in self.rules}

    @property
    def base(self) -> CapitalPlan:
        return self.plans[self.cvar_rule]

    @cached_property
    def brief(self) -> Briefing:
        return Briefing(self.sheet, self.plans)

    def money(self, amount: float) -> str:
        return self.brief.money(amount)

    @cached_property
    def other_sheet(self) -> BalanceSheet | None:
        """The calibrated sheet if the run's own is the textbook's, and the other way round."""
        if self.company is None or not self.company.can_be_calibrated:
            return None
        return self.sheet_of(self.company.changed(calibrated=not self.settings.calibrated))

    @cached_property
    def other_plans(self) -> dict[Rule, CapitalPlan]:
        if (other := self.other_sheet) is None:
            return {}
        # The deficit rule looks far beyond the levels at which the calibration was fitted.
        rules = self.rules if self.settings.calibrated else self.rules[:2]
        return {rule: self.solve(other, rule) for rule in rules}

    @cached_property
    def layered_plans(self) -> dict[Rule, CapitalPlan]:
        if not self.offered.cover.layers:
            return {}
        return {rule: self.solve(self.offered, rule) for rule in self.rules}

    @cached_property
    def fresh(self) -> BalanceSheet | None:
        """Scenarios that no plan was chosen on, if any can be had."""
        if self.company is None:
            return self._set_aside and self._set_aside.without_layers()
        plain = replace(self.company, layers=())
        rng = np.random.default_rng([self.asked.seed, 2])
        return plain.sheet(plain.draw(rng, self.asked.fresh_scenarios))

    @cached_property
    def contributions(self) -> pd.Series:
        plan = self.base
        return euler_contributions(self.sheet, plan.capital, plan.weights, self.asked.confidence)

    @cached_property
    def treaty_terms(self) -> tuple[Array, Array]:
        """Each line's loading and least retention."""
        known = self.company.business.known if self.company else ()
        idle = [line for line in known if line not in self.sheet.lines]
        given = self.asked.reinsurance_loading, self.asked.min_retention
        return treaty_terms(self.sheet.lines, *(without(terms, idle) for terms in given))

    def best_rorac(self, sheet: BalanceSheet, loading: PerAsset, floors: PerAsset) -> RetentionPlan:
        asked = self.asked
        return best_retention(
            sheet,
            capital=self.base.capital if asked.capital is None else asked.capital,
            confidence=asked.confidence,
            loading=loading,
            min_retention=floors,
            tax=asked.tax,
            issue_cost=asked.issue_cost,
            buyback_cost=asked.buyback_cost,
            **self.mandate,
        )

    @cached_property
    def outcomes(self) -> dict[str, RetentionPlan | UnboundedError]:
        """The best RORAC with ever more reinsurance on offer, or why there is none."""
        if not len(self.sheet.lines):
            return {}
        loadings, floors = self.treaty_terms
        choices = {ALONE: (self.sheet, np.ones(len(floors))), QUOTA: (self.sheet, floors)}
        if self.offered.cover.layers:
            choices[LAYERED] = self.offered, floors
        outcomes: dict[str, RetentionPlan | UnboundedError] = {}
        for name, (sheet, least) in choices.items():
            try:
                outcomes[name] = self.best_rorac(sheet, loadings, least)
            except UnboundedError as error:
                outcomes[name] = error
        return outcomes

    @property
    def treaties(self) -> dict[str, RetentionPlan]:
        return {k: plan for k, plan in self.outcomes.items() if isinstance(plan, RetentionPlan)}

    def by_loading(self, loadings: tuple[float, ...]) -> dict[float, RetentionPlan]:
        """The best quota shares at each of these prices that has an optimum."""
        plans = {}
        for loading in loadings if len(self.sheet.lines) else ():
            with contextlib.suppress(UnboundedError):
                plans[loading] = self.best_rorac(self.sheet, loading, self.treaty_terms[1])
        return plans

    @property
    def bootstrap_scenarios(self) -> int:
        rarest = 1 - max(self.asked.confidence, self.asked.ruin_confidence)
        return min(max(10_000, round(50 / rarest)), self.asked.scenarios)

    @cached_property
    def resampled(self) -> pd.DataFrame | None:
        """Each rule's capital, had the history run differently."""
        if (company := self.fitted) is None:
            return None
        changes = study.bootstrap_capital(
            company.evidence,
            company.assumptions,
            partial(simulate, company, self.draws.first(self.bootstrap_scenarios)),
            self.rules,
            replications=self.asked.replications or 200,
            block_years=self.asked.block_years,
            solve=self.solve,
            tails=self.tails,
            seed=(self.asked.seed, 1),
            workers=self.asked.workers,
            cluster=self.asked.cluster,
        )
        return study.shifted_capitals(self.sheet, self.plans, changes, self.tails)
