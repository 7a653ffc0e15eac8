"""Choose capital, investments and quota-share retentions together for the best RORAC."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, number, per_item
from alm_lib.models.balance_sheet.sheet import BalanceSheet, euler_contributions
from alm_lib.models.result import Result
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.models.rorac.optimum import Contracts, no_best_rorac, rorac_problem
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.dinkelbach import NoBestRatioError, RatioProblem, Solver, maximize_ratio


@dataclass(frozen=True)
class RetentionPlan(Result):
    """The answer of `best_retention`.

    Attributes
    ----------
    rorac, expected_profit : float
        After tax, reinsurance and the cost of changing the capital.
    capital : float
        After the change.
    weights, retention : Series
        The share of invested money in each asset, and the share of each line that is kept.
    cvar : float
        Of the year-end shortfall, recomputed from the decision.
    contributions : Series
        Euler contributions, which add up to `capital`.
    shadow_price, cap_price : float
        The RORAC gained per unit of money allowed in the CVaR, and per unit of risky share.
    retention_prices : Series
        The RORAC gained per unit by which each line's least retention is lowered.
    """

    rorac: float
    expected_profit: float
    capital: float
    weights: pd.Series
    retention: pd.Series
    cvar: float
    contributions: pd.Series
    shadow_price: float
    cap_price: float
    retention_prices: pd.Series


def treaty_terms(
    lines: pd.Index, loading: PerAsset, min_retention: PerAsset
) -> tuple[Array, Array]:
    """The checked loading and least retention of each line. Lines left out are kept whole."""
    loadings = per_item(loading, lines, len(lines), "reinsurance_loading")
    floors = per_item(min_retention, lines, len(lines), "min_retention", default=1.0)
    for margin, floor in zip(loadings, floors, strict=True):
        number(floor, "min_retention", low=0, high=1)
        if not -1 < margin <= 3:
            raise InputError(
                f"reinsurance_loading is a fraction of expected claims, not {margin:g}. For 10% "
                "write 0.1."
            )
    return loadings, floors


def best_retention(
    sheet: BalanceSheet,
    *,
    capital: float,
    confidence: float,
    loading: PerAsset,
    min_retention: PerAsset,
    tax: float = 0.0,
    issue_cost: float = 0.0,
    buyback_cost: float = 0.0,
    solver: Solver = solve,
) -> RetentionPlan:
    """`maximize_rorac` with new capital invested, and with a share of each line for sale.

    The reinsurer pays its share of the claims, and charges their expected value times one plus
    `loading`. Both are settled at the end of the year. A `min_retention` of 1 forbids the sale.
    """
    loadings, floors = treaty_terms(sheet.lines, loading, min_retention)
    prices = (1 + loadings) * sheet.claims.mean(axis=0)
    insurer = Insurer.of(
        sheet.returns[:, 1:] - 1,
        sheet.total_claims,
        capital=capital,
        reserves=sheet.premium,
        premium=sheet.premium,
        risk_free=sheet.risk_free,
        confidence=confidence,
        tax=tax,
        issue_cost=issue_cost,
        buyback_cost=buyback_cost,
        new_capital="invested",
    )
    problem = _problem(sheet, insurer, sheet.claims - prices, floors)
    try:
        best = maximize_ratio(problem, solver=solver)
    except NoBestRatioError as error:
        raise no_best_rorac(error.limit) from None
    # The last of Dinkelbach's problems prices the rows.
    cost = best.ratio * problem.denominator.slope - problem.numerator.slope
    row_prices = solver(replace(problem.constraints, cost=cost), best.x).row_prices
    row_prices = row_prices / problem.denominator(best.x)

    risky = len(sheet.assets) - 1
    positions, ceded = insurer.scale * best.x[:risky], best.x[risky:-2].clip(0, 1 - floors)
    change = insurer.scale * float(best.x[-2] - best.x[-1])
    weights = pd.Series(insurer.weights(positions, change), sheet.assets, name="weight")
    retention = pd.Series(1 - ceded, sheet.lines, name="retention")
    margin = ceded @ (prices - sheet.claims.mean(axis=0))
    profit = float(insurer.profit(positions, change) - (1 - tax) * margin)
    parts = euler_contributions(
        sheet,
        capital + change,
        weights,
        confidence,
        retention=retention,
        reinsurance_prices=prices,
        fee=float(insurer.adjustment_cost(change)),
    )
    invested = insurer.investable(change) / insurer.scale
    return RetentionPlan(
        profit / (capital + change),
        profit,
        capital + change,
        weights,
        retention,
        -(1 + sheet.risk_free) * float(parts.iloc[-1]),
        parts,
        float(best.shadow_prices[0]) / insurer.scale,
        float(row_prices[0]) * invested,
        pd.Series(row_prices[1:], sheet.lines),
    )


def _problem(sheet: BalanceSheet, insurer: Insurer, payoffs: Array, floors: Array) -> RatioProblem:
    """The RORAC problem, with the cap and the least retentions as rows so that they get prices."""
    lines, risky, cap = len(floors), len(sheet.assets) - 1, sheet.max_risky_share
    problem = rorac_problem(insurer, Contracts(payoffs, np.zeros(lines), np.full(lines, np.inf)))
    # The cap takes the place of the budget, which it implies.
    capped = np.concatenate([np.ones(risky), np.zeros(lines), [-cap, cap]])
    constraints = replace(
        problem.constraints,
        rows=np.vstack([capped, np.eye(lines, len(capped), risky)]),
        row_lower=np.full(1 + lines, -np.inf),
        row_upper=np.append(cap * insurer.funds / insurer.scale, 1 - floors),
    )
    return replace(problem, constraints=constraints)
