"""What each printed row implies by itself, with nothing optimised: its profit and its solvency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm_lib.chapters.mankai.checks.tables import Decision
from alm_lib.chapters.mankai.scenarios import gamma_quantile
from alm_lib.inputs import Array

Decisions = Mapping[tuple[int, int], Decision]


def mean_return(decision: Decision) -> float:
    rate = decision.insurer.risk_free
    return float(rate + decision.shares @ (decision.insurer.returns.mean - rate))


def profit_before_change(decision: Decision, *, premium_invested: bool) -> float:
    """The underwriting margin and the return on the invested funds, before tax."""
    insurer = decision.insurer
    funds = insurer.funds + insurer.premium * premium_invested
    return insurer.premium - insurer.expected_claims + funds * mean_return(decision)


def rorac_miss(decision: Decision, *, premium_invested: bool, net_yield: float) -> float:
    """The formula's RORAC less the printed one, in points, if new capital earns `net_yield`."""
    insurer, change = decision.insurer, decision.change
    profit = profit_before_change(decision, premium_invested=premium_invested) + net_yield * change
    return 100 * ((1 - insurer.tax) * profit / (insurer.capital + change) - decision.rorac)


def rorac_misses(decisions: Decisions) -> pd.DataFrame:
    """`rorac_miss` of every row that prints a RORAC, under five accounts of the profit."""
    rows = {}
    for place, decision in decisions.items():
        rate, fee = decision.insurer.risk_free, decision.insurer.issue_cost
        accounts = {
            "As described": (False, rate - fee),
            "Premium invested": (True, rate - fee),
            "and no issue fee": (True, rate),
            "or h with its sign reversed": (True, fee - rate),
            "or new capital invested, at the buyback fee": (
                True,
                mean_return(decision) - decision.insurer.buyback_cost,
            ),
        }
        rows[place] = {
            name: rorac_miss(decision, premium_invested=invested, net_yield=net_yield)
            for name, (invested, net_yield) in accounts.items()
        }
    return pd.DataFrame(rows).T.dropna()


def fit_means(decisions: list[Decision]) -> tuple[Array, float]:
    """The asset means and net yield that best give the RORACs, and the largest miss in points."""
    slopes, misses = [], []
    for decision in decisions:
        insurer = decision.insurer
        amounts = np.append((insurer.funds + insurer.premium) * decision.shares, decision.change)
        slopes.append(100 * (1 - insurer.tax) * amounts / (insurer.capital + decision.change))
        misses.append(rorac_miss(decision, premium_invested=True, net_yield=0))
    shifts = np.linalg.lstsq(np.array(slopes), -np.array(misses))[0]
    left = np.array(slopes) @ shifts + misses
    return np.append(decisions[0].insurer.returns.mean, 0) + shifts, float(np.abs(left).max())


def implied_change(decision: Decision, rorac: float) -> float:
    """The capital raised at which these weights earn `rorac`: premium invested, and no fee."""
    insurer = decision.insurer
    before_tax = rorac / (1 - insurer.tax)
    profit = profit_before_change(decision, premium_invested=True)
    return (profit - before_tax * insurer.capital) / (before_tax - insurer.risk_free)


def implied_deviation(decision: Decision, ranks: Array) -> float:
    """The deviation of gamma claims, at the quantiles `ranks`, that leaves the row just solvent."""
    mean = decision.insurer.expected_claims

    def lacking(deviation: float) -> float:
        shape = (mean / deviation) ** 2
        claims = gamma_quantile(shape, ranks) * mean / shape
        return replace(decision, insurer=replace(decision.insurer, claims=claims)).lacking()

    return float(brentq(lacking, mean / 2, 2 * mean, xtol=1))


def fund_mean_for(decision: Decision) -> float:
    """The last asset's mean return at which the row earns its RORAC: premium invested, no fee."""
    insurer = decision.insurer
    miss = rorac_miss(decision, premium_invested=True, net_yield=insurer.risk_free) / 100
    profit = miss * (insurer.capital + decision.change) / (1 - insurer.tax)
    held = (insurer.funds + insurer.premium) * decision.shares[-1]
    return float(insurer.returns.mean[-1] - profit / held)
