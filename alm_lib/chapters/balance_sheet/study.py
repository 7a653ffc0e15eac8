"""How far a capital plan can be trusted: fresh scenarios, other dependence and other histories."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.models.balance_sheet.capital import (
    CapitalPlan,
    capital_gap,
    capital_needed,
    least_capital,
)
from alm_lib.models.balance_sheet.rules import CvarRule, RuinRule, Rule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.scenarios.experiments import repeat
from alm_lib.scenarios.joint_model import Assumptions, Evidence, JointModel

Plans = Mapping[Rule, CapitalPlan]
Simulate = Callable[[JointModel], BalanceSheet]
Solve = Callable[[BalanceSheet, Rule], CapitalPlan]


def negligible(sheet: BalanceSheet) -> float:
    """The amount of money below which a difference is the solvers' rounding."""
    return 1e-7 * float(np.abs(sheet.total_claims).mean())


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
        found, error = rule.measure(fresh, fresh.shortfall(plan.capital, plan.weights))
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
    simulate: Simulate,
    rule: RuinRule,
    correlations: Sequence[float],
    solve: Solve = least_capital,
) -> pd.DataFrame:
    """By true correlation with the market: the right plan, and one that assumes independence."""
    blind = solve(simulate(replace(model, market_correlation=0.0)), rule)
    rows = {}
    for correlation in correlations:
        sheet = simulate(replace(model, market_correlation=float(correlation)))
        aware = solve(sheet, rule)
        shortfall = sheet.shortfall(blind.capital, blind.weights)
        rows[correlation] = {
            "capital": aware.capital,
            "risky share": aware.weights[sheet.risky].sum(),
            "blind capital": blind.capital,
            "blind ruin": rule.measure(sheet, shortfall)[0],
            "blind needed": capital_needed(sheet, rule, blind.weights),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def bootstrap_capital(
    evidence: Evidence,
    assumptions: Assumptions,
    simulate: Simulate,
    rules: Sequence[Rule],
    *,
    replications: int,
    block_years: int,
    solve: Solve = least_capital,
    tails: Mapping[float, float] | None = None,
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
        weights = solve(sheet, chooser).weights
        return [capital_gap(sheet, rule, weights, tails=tails) for rule in rules]

    outcomes = repeat(
        lambda rng: capitals(evidence.resampled(rng, block_years)),
        replications,
        description="bootstrap",
        **run,
    )
    return pd.DataFrame(np.subtract(outcomes, capitals(evidence)), columns=[r.name for r in rules])


def shifted_capitals(
    sheet: BalanceSheet,
    plans: Plans,
    changes: pd.DataFrame,
    tails: Mapping[float, float] | None = None,
) -> pd.DataFrame:
    """The plans' capitals after the bootstrap's `changes`. Spare premium absorbs a rise first."""
    capitals = changes + [
        capital_gap(sheet, rule, plan.weights, tails=tails) for rule, plan in plans.items()
    ]
    return capitals.where(capitals > negligible(sheet), 0.0)
