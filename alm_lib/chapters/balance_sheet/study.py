"""How far a capital plan can be trusted: fresh scenarios, other dependence and other histories."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, stray_columns, warn
from alm_lib.models.balance_sheet.capital import CapitalPlan, capital_needed, least_capital
from alm_lib.models.balance_sheet.rules import CvarRule, RuinRule, Rule
from alm_lib.models.balance_sheet.sheet import BalanceSheet, split_joint
from alm_lib.scenarios.experiments import repeat
from alm_lib.scenarios.joint_model import Assumptions, Evidence, JointModel

Plans = Mapping[Rule, CapitalPlan]


@dataclass(frozen=True)
class Simulator:
    """Balance sheets from any model on the same random numbers, so that only the model differs."""

    normals: Array
    risk_free: float
    expense_ratio: PerAsset
    max_risky_share: float

    def __call__(self, model: JointModel) -> BalanceSheet:
        return BalanceSheet.of(
            *model.scenarios(self.normals),
            premiums=model.premiums,
            risk_free=self.risk_free,
            expense_ratio=self.expense_ratio,
            max_risky_share=self.max_risky_share,
        )


def negligible(sheet: BalanceSheet) -> float:
    """The amount of money below which a difference is the solvers' rounding."""
    return 1e-7 * float(np.abs(sheet.total_claims).mean())


def claims_and_returns(table: pd.DataFrame, premiums: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split joint scenarios, first judging the whole table: a total may land on either side."""
    complete = table[np.isfinite(table).all(axis=1)]
    doubts = stray_columns(complete.to_numpy(), table.columns, "the joint scenarios")
    if doubts:
        doubts[-1] += " The reading option columns lists the ones to keep."
    try:
        parts = split_joint(table, premiums)
    except InputError as error:
        raise InputError(" ".join([*doubts, str(error)])) from None
    for doubt in doubts:
        warn(doubt)
    return parts


def hold_out(
    sheet: BalanceSheet, share: float, rng: np.random.Generator
) -> tuple[BalanceSheet, BalanceSheet]:
    """Scenarios to decide on, and a random `share` of them set aside for checking."""
    order = rng.permutation(sheet.count)
    aside = min(max(round(share * sheet.count), 1), sheet.count - 1)
    return sheet.rows(order[aside:]), sheet.rows(order[:aside])


def check_plans(plans: Plans, fresh: BalanceSheet) -> pd.DataFrame:
    """Each plan's own measure on scenarios that it was not chosen on, a row per rule."""
    rows = {}
    for rule, plan in plans.items():
        found, error = rule.measure(fresh.shortfall(plan.capital, plan.weights), fresh.total_claims)
        # The plan's own sampling error, turned from capital back into units of the measure.
        inherited = plan.standard_error / plan.shadow_price if plan.shadow_price else 0.0
        rounding = negligible(fresh) if isinstance(rule, CvarRule) else 1e-7 * rule.limit
        rows[rule.name] = {
            "limit": rule.limit,
            "found": found,
            "error": error,
            "passes": found - rule.limit <= 2 * np.hypot(error, inherited) + rounding,
            "needed": capital_needed(fresh, rule, plan.weights),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def correlation_sweep(
    model: JointModel,
    simulate: Callable[[JointModel], BalanceSheet],
    rule: RuinRule,
    correlations: Sequence[float],
) -> pd.DataFrame:
    """By true correlation with the market: the right plan, and one that assumes independence."""
    blind = least_capital(simulate(replace(model, market_correlation=0.0)), rule)
    rows = {}
    for correlation in correlations:
        sheet = simulate(replace(model, market_correlation=float(correlation)))
        aware = least_capital(sheet, rule)
        shortfall = sheet.shortfall(blind.capital, blind.weights)
        rows[correlation] = {
            "capital": aware.capital,
            "risky share": 1 - aware.weights.iloc[0],
            "blind capital": blind.capital,
            "blind ruin": rule.measure(shortfall, sheet.total_claims)[0],
            "blind needed": capital_needed(sheet, rule, blind.weights),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def bootstrap_capital(
    evidence: Evidence,
    assumptions: Assumptions,
    simulate: Simulator,
    rules: Sequence[Rule],
    *,
    replications: int,
    block_years: int,
    **run: Any,
) -> pd.DataFrame:
    """The change in each rule's capital when the model is fitted again to a resampled history.

    Every refit uses the same random numbers, which keeps sampling noise out of the changes. The
    mix is chosen under the CVaR rule among `rules`, and serves for the others too. A premium with
    money to spare counts as negative capital. `run` goes to `repeat`.
    """
    (chooser,) = (rule for rule in rules if isinstance(rule, CvarRule))

    def capitals(seen: Evidence) -> list[float]:
        sheet = simulate(assumptions.fit(seen))
        growth = sheet.returns @ least_capital(sheet, chooser).weights.to_numpy()
        return [rule.assets_needed(sheet.total_claims, growth) - sheet.premium for rule in rules]

    outcomes = repeat(
        lambda rng: capitals(evidence.resampled(rng, block_years)),
        replications,
        description="bootstrap",
        **run,
    )
    return pd.DataFrame(np.subtract(outcomes, capitals(evidence)), columns=[r.name for r in rules])


def shifted_capitals(sheet: BalanceSheet, plans: Plans, changes: pd.DataFrame) -> pd.DataFrame:
    """The plans' capitals after the bootstrap's `changes`. Spare premium absorbs a rise first."""
    assets = [
        rule.assets_needed(sheet.total_claims, sheet.returns @ plan.weights.to_numpy())
        for rule, plan in plans.items()
    ]
    capitals = changes + assets - sheet.premium
    return capitals.where(capitals > negligible(sheet), 0.0)
