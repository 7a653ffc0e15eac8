"""An insurer as a model, from which balance sheets are simulated."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, warn
from alm_lib.models.balance_sheet.business import Business
from alm_lib.models.balance_sheet.cover import Cover
from alm_lib.models.balance_sheet.market import Market
from alm_lib.models.balance_sheet.own_claims import (
    OwnClaims,
    given_sheet,
    layers_in,
    own_scenarios,
)
from alm_lib.models.balance_sheet.settings import Settings, without
from alm_lib.models.balance_sheet.sheet import BalanceSheet, asset_names, checked_premiums
from alm_lib.models.balance_sheet.unpaid import AT_ONCE
from alm_lib.scenarios.claims.layers import Layer
from alm_lib.scenarios.claims.loss_laws import SCORES, student_scores
from alm_lib.scenarios.claims.loss_tables import OwnScenarios
from alm_lib.scenarios.joint_model import Assumptions, Evidence, JointModel, stated
from alm_lib.scenarios.rates.yield_curves import FACTORS


@dataclass(frozen=True)
class Draws:
    """A run's random numbers. Reusing them compares two models without fresh noise.

    `reserves` has a column per reserve, then one that stands in for new claims if there are none.
    """

    normals: Array
    reserves: Array
    rates: Array
    stretch: Array
    claims: pd.DataFrame
    single_claims: dict[Hashable, pd.Series]

    def first(self, count: int) -> Draws:
        singles = {line: some[some.index < count] for line, some in self.single_claims.items()}
        arrays = self.normals, self.reserves, self.rates, self.stretch
        normals, reserves, rates, stretch = (array[:count] for array in arrays)
        return Draws(normals, reserves, rates, stretch, self.claims.iloc[:count], singles)


@dataclass(frozen=True)
class Company:
    """An insurer's data, the `model` fitted to its lines and risky assets, and its terms."""

    settings: Settings
    business: Business
    own: OwnClaims
    market: Market
    evidence: Evidence
    assumptions: Assumptions
    model: JointModel
    premiums: pd.Series
    funds: pd.Series
    layers: tuple[Layer, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, settings: Settings, scenarios: OwnScenarios | None = None) -> Company:
        """`scenarios` are the claims of `settings.joint_scenarios`, if it has been read."""
        business, own = Business.of(settings), OwnClaims.of(settings, scenarios)
        if scenarios is not None:
            business = business.reserves_only()
        history = business.history
        if history.premiums.empty and not business.reserves and not len(own.lines):
            reasons = " ".join(f"{what}: {why}" for what, why in business.left_out)
            raise InputError(
                f"No line has a record to fit, and no claims are outstanding. {reasons} Supply "
                "a longer history, or scenarios of your own in joint_scenarios."
            )
        fitted = history.premiums.columns
        if len(twice := fitted.intersection(own.lines)):
            raise InputError(f"The history already has a line named {twice[0]!r}. Rename it.")
        lines = fitted.append(own.lines)
        idle = [line for line in business.known if line not in lines]
        assumed, notes = own.premiums(settings, beside_history=bool(len(fitted)))
        usual = pd.Series([*history.latest, *assumed], lines, dtype=float)
        premiums = stated(without(settings.premiums, idle), usual, "premiums")
        premiums, funds = checked_premiums(premiums, without(settings.expense_ratio, idle), lines)
        own.doubt_units(premiums)

        market = Market.of(settings, discounted=bool(business.patterns))
        evidence = Evidence.of(history.loss_ratios, market.prices, settings.missing)
        evidence = replace(evidence, exposures=history.premiums)
        if settings.market_correlation and not len(fitted):
            warn("market_correlation is not used, as it links only lines fitted to a history.")
        assumptions = Assumptions(
            premiums[fitted],
            market.curve.risk_free,
            settings.claims_law,
            settings.market_premium,
            settings.expected_returns,
            without(settings.expected_loss_ratios, [*idle, *own.lines]) if len(fitted) else None,
            settings.market_correlation if len(fitted) else 0.0,
            settings.parameter_uncertainty,
        )
        return cls(
            settings,
            business,
            own,
            market,
            evidence,
            assumptions,
            assumptions.fit(evidence),
            premiums,
            funds,
            layers_in(settings),
            (*business.notes, *own.notes, *notes, *market.notes),
        )

    @property
    def can_be_calibrated(self) -> bool:
        return bool(len(self.model.lines)) or any(r.error for r in self.business.reserves.values())

    def changed(self, **settings: Any) -> Company:
        """The same company under other settings, among those that only `sheet` reads."""
        return replace(self, settings=replace(self.settings, **settings))

    def refitted(self, evidence: Evidence | None = None, **assumptions: Any) -> Company:
        evidence, changed = evidence or self.evidence, replace(self.assumptions, **assumptions)
        return replace(self, evidence=evidence, assumptions=changed, model=changed.fit(evidence))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        lowest = min((each.attachment for each in self.layers if each.per_claim), default=math.inf)
        return Draws(
            self.model.normals(rng, count),
            rng.standard_normal((count, len(self.business.reserves) + 1)),
            rng.standard_normal((count, len(FACTORS))),
            rng.standard_normal(count),
            *self.own.draw(rng, count, lowest),
        )

    def pattern(self, line: Hashable) -> Array:
        """The share of a line's new claims paid in each year. Without a triangle, all at once."""
        return self.business.patterns.get(str(line), AT_ONCE)

    def sheet(self, draws: Draws) -> BalanceSheet:
        """The balance sheet in the scenarios that `draws` stand for."""
        curve, reserves = self.market.curve, self.business.reserves
        scores, reserve_scores = self._scores(draws)
        fitted, risky = self.model.outcomes(scores)
        if self.settings.calibrated:
            fitted = self._calibrated_claims(scores)
        claims = pd.concat([fitted, draws.claims], axis=1)

        patterns = [self.pattern(line) for line in claims] + [r.pattern for r in reserves.values()]
        longest = max(map(len, patterns))
        shares = np.array([np.pad(pattern, (0, longest - len(pattern))) for pattern in patterns])
        worth = curve.year_end_prices(np.arange(1, longest + 1), draws.rates) @ shares.T
        values, run_off = claims * worth[:, : claims.shape[1]], worth[:, claims.shape[1] :].copy()
        for at, reserve in enumerate(reserves.values()):
            run_off[:, at] *= reserve.next_estimate(reserve_scores[:, at], self.settings.calibrated)
        today = {line: r.amount * curve.present_value(r.pattern) for line, r in reserves.items()}

        bonds = curve.bond_returns(self.market.maturities, draws.rates)
        cash = np.full(len(claims), curve.risk_free)
        sheet = BalanceSheet(
            values.to_numpy(float),
            1 + np.column_stack([cash, bonds.to_numpy(float), risky]),
            self.premiums,
            self.funds,
            asset_names(pd.Index([*bonds, *risky])),
            self.settings.max_risky_share,
            pd.Series(today, dtype=float),
            run_off,
            tuple(bonds),
            Cover.of(self.layers, claims, draws.single_claims, values=values),
            notes=(*(f"{what}: {why}" for what, why in self.business.left_out), *self.notes),
        )
        if sheet.expected_claims <= 0:
            raise InputError("No claims are expected at all. Give some line a positive premium.")
        return sheet

    def _calibrated_claims(self, scores: Array) -> pd.DataFrame:
        """Claims by the calibrated law, which already holds the error of the fit."""
        lines, ratios = self.model.lines, np.empty((len(scores), len(self.model.lines)))
        for at, surprises in enumerate(self.business.calibrated_surprises(self.settings)):
            mean, deviation = lines.iloc[at]
            ratios[:, at] = mean + deviation * np.interp(scores[:, at], SCORES, surprises)
        return pd.DataFrame(ratios.clip(0) * self.model.premiums.to_numpy(), columns=lines.index)

    def _scores(self, draws: Draws) -> tuple[Array, Array]:
        """Normal scores of the model's lines and assets, and of the reserves."""
        scores, link = self.model.scores(draws.normals), self.settings.reserve_correlation
        common = self.model.claims_score(scores)
        common = draws.reserves[:, -1] if common is None else common
        reserves = link * common[:, None] + math.sqrt(1 - link**2) * draws.reserves[:, :-1]
        if self.settings.copula == "gaussian":
            return scores, reserves
        freedom = self.settings.degrees_of_freedom
        return (
            student_scores(scores, draws.stretch, freedom),
            student_scores(reserves, draws.stretch, freedom),
        )


def simulated_sheet(given: Mapping[str, Any], count: int, seed: Any) -> BalanceSheet:
    """`BalanceSheet.simulate`."""
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 0 < count <= 1e8:
        raise InputError(f"scenarios must be a whole number from 1 to 100 million, not {count!r}.")
    settings = Settings.of(given)
    scenarios = own_scenarios(settings)
    if scenarios is not None and len(scenarios.returns.columns):
        return given_sheet(settings, scenarios)
    company = Company.of(settings, scenarios)
    return company.sheet(company.draw(np.random.default_rng(seed), count))
