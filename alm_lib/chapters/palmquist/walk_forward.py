"""Replay a rebalancing rule through history, deciding each time from the past alone."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.cash import doubt_cash_return
from alm_lib.errors import AlmWarning, InfeasibleError, InputError
from alm_lib.inputs import Array, number
from alm_lib.models.rebalancing.rebalancer import Rebalancer, Rebalancing
from alm_lib.scenarios.prices.historical import checked_prices, overlapping_returns
from alm_lib.scenarios.prices.spacing import describe_breaks, unbroken

# A portfolio, and whether it meets the limit.
Plan = tuple[Rebalancing, bool]


def walk_forward(
    prices: Any,
    *,
    horizon: int,
    scenarios: int,
    limit: float,
    confidence: float,
    cost: float = 0.0,
    cash_return: float = 0.0,
    max_share: float | Array = 1.0,
    plan_for_cost: bool = True,
    free_plans: dict[int, Plan] | None = None,
    checked: bool = False,
) -> pd.DataFrame:
    """Start with cash and rebalance every `horizon` rows, long only, on the latest windows.

    Where the limit cannot be met the rule holds the safest portfolio, and promises its CVaR.
    A window across a gap in the dates is neither a scenario nor a holding period.

    Parameters
    ----------
    prices : DataFrame or array
        A row per date and a column per stock, without gaps.
    horizon, scenarios : int
        Length of a holding period, and how many overlapping windows each decision sees.
    limit : float
        CVaR limit as a fraction of the value at each decision.
    confidence : float
        Level of the VaR and CVaR.
    cost : float
        Fee as a fraction of the value of stock traded.
    cash_return : float
        Net return on cash over one holding period.
    max_share : float or array
        Largest share of any asset, or of cash and then each stock.
    plan_for_cost : bool
        If false, choose weights as though trading were free and pay the fee all the same.
    free_plans : dict, optional
        Where to keep the plans made without fees. They do not depend on what is held, so runs
        that differ only in `cost` and `plan_for_cost` can share one dict and solve them once.
    checked : bool
        Whether `prices` has already passed `checked_prices` and `overlapping_returns`.

    Returns
    -------
    DataFrame
        A row per decision date. The promised `var`, `cvar` and `expected_return`, the realised
        `loss`, `turnover` and `fees` are fractions of the value on that date; `value` is at the
        end of the period, from a start of 1; `limit_met` says whether the limit could be met.

    Examples
    --------
    >>> rising = 1.01 ** np.arange(9.0)
    >>> record = walk_forward(rising, horizon=2, scenarios=4, limit=0.05, confidence=0.5)
    >>> record["value"].round(4).tolist()
    [1.0201]
    """
    table = prices if checked else _checked_quietly(prices, horizon)
    if scenarios < 1:
        raise InputError(f"scenarios must be at least 1, not {scenarios}.")
    if len(table) < scenarios + 2 * horizon:
        raise InputError(
            f"A walk-forward test needs at least {scenarios + 2 * horizon} prices per asset, and "
            f"there are {len(table)}. Supply more, or use fewer scenarios."
        )
    limit, cost = number(limit, "limit", low=-1, high=1), number(cost, "cost", low=0, high=1)
    stocks = table.to_numpy()[horizon:] / table.to_numpy()[:-horizon]
    whole = unbroken(table.index, horizon)
    cash = 1 + number(cash_return, "cash_return", low=-1)
    doubt_cash_return(cash_return, table.index, horizon)
    gross = np.c_[np.full(len(stocks), cash), stocks]
    costs = np.r_[0.0, np.full(table.shape[1], cost)]
    held, value, rows = np.eye(len(costs))[0], 1.0, {}
    planned_costs = costs if plan_for_cost else np.zeros_like(costs)
    plans = {} if free_plans is None or planned_costs.any() else free_plans
    # Row `last` of gross is the latest window to have ended on the decision date.
    for last in range(scenarios - 1, len(gross) - horizon, horizon):
        known = np.flatnonzero(whole[: last + 1])[-scenarios:]
        if not (len(known) and whole[last + horizon]):
            continue
        if last not in plans:
            problem = Rebalancer(
                gross[known], held, confidence=confidence, costs=planned_costs, max_share=max_share
            )
            plans[last] = _best_within(problem, limit)
        plan, limit_met = plans[last]
        amounts = _after_fees(np.asarray(plan.weights), held, costs)
        grown = amounts * gross[last + horizon]
        value *= grown.sum()
        rows[table.index[last + horizon]] = {
            "var": plan.var,
            "cvar": plan.cvar,
            "expected_return": plan.expected_value - 1,
            "loss": 1 - grown.sum(),
            "turnover": np.abs(amounts - held)[1:].sum(),
            "fees": 1 - amounts.sum(),
            "value": value,
            "limit_met": limit_met,
        }
        held = grown / grown.sum()
    if not rows:
        raise InputError(
            f"{describe_breaks(table.index)} No holding period of the walk-forward test avoids a "
            "gap. Supply evenly spaced prices, or shorten the horizon."
        )
    return pd.DataFrame.from_dict(rows, orient="index")


def promises_kept(record: pd.DataFrame, confidence: float) -> pd.Series:
    """Compare a `walk_forward` record's losses with what was promised.

    The p-value is the chance of at least so many breaches of the VaR if each period had an
    independent chance of ``1 - confidence``. The two tail means are over the breaches.
    """
    from scipy.special import bdtrc

    breaches = record[record["loss"] > record["var"] + 1e-9]
    return pd.Series(
        {
            "periods": len(record),
            "breaches": len(breaches),
            "breach_rate": len(breaches) / len(record),
            "p_value": bdtrc(len(breaches) - 1, len(record), 1 - confidence),
            "promised_tail": breaches["cvar"].mean(),
            "realised_tail": breaches["loss"].mean(),
            "promised_return": record["expected_return"].mean(),
            "realised_return": -record["loss"].mean(),
            "turnover": record["turnover"].mean(),
            "final_value": record["value"].iloc[-1],
        }
    )


def _checked_quietly(prices: Any, horizon: int) -> pd.DataFrame:
    with warnings.catch_warnings():
        # The caller voiced any doubts when it read the prices, and may run this test many times.
        warnings.simplefilter("ignore", AlmWarning)
        table = checked_prices(prices)
        overlapping_returns(table, horizon)
    return table


def _best_within(problem: Rebalancer, limit: float) -> Plan:
    try:
        return problem.richest(limit), True
    except InfeasibleError:
        return problem.safest(), False


def _after_fees(weights: Array, held: Array, costs: Array) -> Array:
    """The amounts with these `weights` that a portfolio worth 1 can pay for."""
    from scipy.optimize import brentq

    def overspent(total: float) -> float:
        return float(total + costs @ np.abs(total * weights - held) - 1)

    return weights * brentq(overspent, 0, 2, xtol=1e-15)
