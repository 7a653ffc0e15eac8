"""Choose capital, investments and reinsurance together for the best RORAC."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, number, per_item
from alm_lib.models.balance_sheet.contributions import euler_contributions
from alm_lib.models.balance_sheet.limits import CAP, Limits
from alm_lib.models.balance_sheet.program import Program
from alm_lib.models.balance_sheet.rules import CvarRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.mandate.reading import further_name
from alm_lib.models.result import Result
from alm_lib.models.rorac.optimum import no_best_rorac
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.dinkelbach import (
    Affine,
    NoBestRatioError,
    RatioProblem,
    Solver,
    maximize_ratio,
)


@dataclass(frozen=True)
class RetentionPlan(Result):
    """The answer of `best_retention`.

    Attributes
    ----------
    rorac : float
        Expected profit over `capital`.
    expected_profit : float
        After tax, reinsurance and the cost of changing the capital.
    capital : float
        After the change.
    weights : Series
        The share of invested money in each asset.
    retention : Series
        The share of each line that is not ceded by quota share.
    cvar : float
        Of the year-end shortfall, recomputed from the decision.
    contributions : Series
        Euler contributions, which add up to `capital`.
    shadow_price : float
        The RORAC gained per unit of money allowed in the CVaR.
    cap_price : float
        The RORAC gained per unit by which the largest risky share is raised.
    retention_prices : Series
        The RORAC gained per unit by which each line's least retention is lowered.
    layers : Series or None
        The share bought of each layer on offer.
    limit_prices : Series or None
        The RORAC gained per unit by which each limit of the mandate is loosened.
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
    layers: pd.Series | None = None
    limit_prices: pd.Series | None = None


def treaty_terms(
    lines: pd.Index, loading: PerAsset, min_retention: PerAsset
) -> tuple[Array, Array]:
    """The checked loading and least retention of each line. Lines left out are kept whole."""
    loadings = per_item(loading, lines, len(lines), "the reinsurance loading")
    floors = per_item(min_retention, lines, len(lines), "min_retention", default=1.0)
    for margin, floor in zip(loadings, floors, strict=True):
        number(floor, "min_retention", low=0, high=1)
        if not -1 < margin <= 3:
            raise InputError(
                f"The reinsurance loading is a fraction of expected claims, not {margin:g}. For "
                "10% write 0.1."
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
    **mandate: Any,
) -> RetentionPlan:
    """Maximise expected profit per unit of capital, keeping the shortfall's CVaR at most zero.

    This is `maximize_rorac` with new capital invested, and with reinsurance for sale: a quota
    share of each line's new claims, and any share of the sheet's layers. The shares that might
    pay for one loss add up to at most 1. Prices are settled at the end of the year.

    Parameters
    ----------
    sheet : BalanceSheet
    capital : float
        Held today, before any change.
    confidence : float
        Level of the CVaR, such as 0.99.
    loading : float, array, dict or Series
        A quota share costs its expected claims times one plus this.
    min_retention : float, array, dict or Series
        The least share of each line to keep. 1 forbids a quota share, as does leaving a line out.
    tax : float
        Tax rate on the expected profit.
    issue_cost : float
        Cost per unit of capital raised.
    buyback_cost : float
        Cost per unit of capital returned.
    solver : callable, optional
        A stand-in for the CVaR engine.
    **mandate
        Limits on the weights, as in `least_capital`.

    Returns
    -------
    RetentionPlan

    Raises
    ------
    UnboundedError
        If no capital is needed, or the business loses so much that more always helps.

    Examples
    --------
    >>> claims = np.random.default_rng(1).gamma(16, 5, 5000)
    >>> sheet = BalanceSheet.of(claims, premiums=90, risk_free=0.03)
    >>> terms = {"capital": 50, "confidence": 0.99, "min_retention": 0.5}
    >>> [best_retention(sheet, loading=m, **terms).retention.item() for m in (0.02, 0.5)]
    [0.5, 1.0]
    """
    loadings, floors = treaty_terms(sheet.lines, loading, min_retention)
    prices = (1 + loadings) * sheet.mean(sheet.claims)
    program = Program.of(sheet, Limits.of(sheet, mandate), prices, floors)
    capital, rule = number(capital, "capital", low=0), CvarRule(confidence)
    tax, fees = _costs(sheet, tax, issue_cost, buyback_cost)
    problem = _ratio_problem(program, rule, capital, tax, fees)
    try:
        best = maximize_ratio(problem, solver=solver)
    except NoBestRatioError as error:
        raise no_best_rorac(error.limit) from None
    # The last of Dinkelbach's problems prices the rows.
    cost = best.ratio * problem.denominator.slope - problem.numerator.slope
    row_prices = solver(replace(problem.constraints, cost=cost), best.x).row_prices
    row_prices = row_prices / problem.denominator(best.x)

    z, lines = best.x[:-2], len(floors)
    weights, layers = program.weights(z), program.layers(z)
    ceded = z[len(weights) + len(layers) :][:lines].clip(0, 1 - floors)
    change = program.unit * float(best.x[-2] - best.x[-1])
    fee, held = max(fees[0] * change, -fees[1] * change), capital + change
    shortfall = sheet.shortfall(held, weights, layers) - (sheet.claims - prices) @ ceded + fee
    profit = (1 - tax) * (-float(sheet.mean(shortfall)) - held)
    parts = euler_contributions(
        sheet,
        held,
        weights,
        rule.confidence,
        layers=layers,
        retention=1 - ceded,
        reinsurance_prices=prices,
        fee=fee,
    )
    limit_prices = program.limit_prices(z, row_prices)
    for level, price in zip(program.limits.tails, best.shadow_prices[1:], strict=True):
        limit_prices[further_name(level)] = price / program.unit
    return RetentionPlan(
        profit / held,
        profit,
        held,
        weights,
        pd.Series(1 - ceded, sheet.lines, name="retention"),
        rule.measure(sheet, shortfall)[0],
        parts,
        float(best.shadow_prices[0]) / program.unit,
        float(limit_prices[CAP]) if sheet.max_risky_share < 1 else 0.0,
        pd.Series(row_prices[len(program.limits.names) :][:lines], sheet.lines),
        layers if len(layers) else None,
        limit_prices,
    )


def _costs(
    sheet: BalanceSheet, tax: float, issue_cost: float, buyback_cost: float
) -> tuple[float, Array]:
    named = {"tax": tax, "issue_cost": issue_cost, "buyback_cost": buyback_cost}
    tax, *fees = (number(value, name, low=0, high=1) for name, value in named.items())
    if tax == 1:
        raise InputError("tax of 1 leaves no profit to maximise. For 1% write 0.01.")
    if fees[0] >= 1 + sheet.risk_free:
        raise InputError(
            f"issue_cost of {fees[0]:g} uses up all the capital raised. For 1% write 0.01."
        )
    return tax, np.array(fees)


def _ratio_problem(
    program: Program, rule: CvarRule, capital: float, tax: float, fees: Array
) -> RatioProblem:
    """The program with two more variables, capital raised and returned, which pay for the assets.

    Doing both at once never pays: only their difference counts as capital, and both cost money.
    """
    sheet, given = program.sheet, program.problem(rule)
    size, capital = len(program.lower), capital / program.unit
    costs = np.append(np.zeros(size), fees)
    change = np.append(np.zeros(size), [1.0, -1.0])
    invested = np.append(program.invested, [0.0, 0.0])
    funds = sheet.held / program.unit + capital
    constraints = replace(
        given,
        cost=np.zeros(size + 2),
        terms=tuple(replace(term, linear=costs) for term in given.terms),
        lower=np.append(given.lower, [0.0, 0.0]),
        upper=np.append(given.upper, [np.inf, capital]),
        rows=np.vstack([np.pad(given.rows, [(0, 0), (0, 2)]), invested - change]),
        row_lower=np.append(given.row_lower, funds),
        row_upper=np.append(given.row_upper, funds),
    )
    means = np.pad(sheet.mean(program.gains), (0, size + 2 - program.gains.shape[1]))
    margin = sheet.held / program.unit - 1
    profit = Affine((1 - tax) * (means - invested - costs), (1 - tax) * margin)
    return RatioProblem(profit, Affine(change, capital), constraints)
