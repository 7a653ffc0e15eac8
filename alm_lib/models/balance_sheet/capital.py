"""The least capital, its asset mix and its layers under a solvency rule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from alm_lib.errors import InputError
from alm_lib.inputs import Array, confidence_level, warn
from alm_lib.models.balance_sheet.limits import CAP, Limits
from alm_lib.models.balance_sheet.program import Program
from alm_lib.models.balance_sheet.ruin_search import candidates, quantile_slope
from alm_lib.models.balance_sheet.rules import ConvexRule, CvarRule, RuinRule, Rule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.mandate.reading import further_name
from alm_lib.models.result import Result
from alm_lib.risk import tail_of
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.dinkelbach import Solver

_FEW_FAILURES = 20


@dataclass(frozen=True)
class CapitalPlan(Result):
    """The answer of `least_capital`.

    Attributes
    ----------
    capital : float
        What shareholders must add to the premiums after expenses and the assets behind the
        reserves. Zero if those are enough.
    weights : Series
        The share of all invested money in each asset, the risk-free one first.
    risk : float
        The rule's measure, recomputed on every scenario from the decision.
    proven : bool
        Whether no smaller capital passes on these scenarios. If not, the plan is only verified
        to pass: the ruin rule is not convex.
    shadow_price : float
        The capital saved per unit by which the rule's limit is raised.
    cap_price : float
        The capital saved per unit by which the largest risky share is raised.
    standard_error : float
        The sampling error of `capital`, or of the money to spare if that is zero. It takes the
        scenarios for independent draws.
    layers : Series or None
        The share bought of each layer on offer.
    limit_prices : Series or None
        The capital saved per unit by which each limit of the mandate is loosened.
    tail_scenarios : float
        How many scenarios the rule's measure rests on.
    optimism : float
        Roughly how much more the same decision would need on scenarios that it was not fitted to.
    """

    capital: float
    weights: pd.Series
    risk: float
    proven: bool
    shadow_price: float
    cap_price: float
    standard_error: float
    layers: pd.Series | None = None
    limit_prices: pd.Series | None = None
    tail_scenarios: float = math.inf
    optimism: float = 0.0
    _skewness: float = field(default=0.0, repr=False)
    _spare: float = field(default=0.0, repr=False)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """An interval for the capital that unlimited scenarios from the same model would give.

        It reaches further up than down. The optimiser profits from its sample's accidents, and
        a sample that misses the worst years understates both the capital and its own error.
        """
        share = (1 + confidence_level(level, "level")) / 2
        score = float(stdtrit(min(max(self.tail_scenarios - 1, 1), 1e9), share))
        skew = self._skewness * (2 * score**2 + 1) / 6  # Cornish and Fisher's term for a t ratio.
        centre, error = self.capital - self._spare, self.standard_error
        high = centre + self.optimism + (score + max(skew, 0.0)) * error
        return max(centre - score * error, 0.0), max(high, 0.0)


def least_capital(
    sheet: BalanceSheet, rule: Rule, *, solver: Solver = solve, **mandate: Any
) -> CapitalPlan:
    """Choose capital, investments and shares of the sheet's layers so that `rule` just holds.

    Parameters
    ----------
    sheet : BalanceSheet
    rule : RuinRule, CvarRule or DeficitRule
    solver : callable, optional
        A stand-in for the CVaR engine.
    **mandate
        Limits on the weights, as in `minimize_cvar`: `lower`, `upper`, `groups`, `constraints`,
        `max_leverage`, `current` with `max_turnover`, and `extra_limits`. The weights are shares
        of all invested money, cash included. An extra limit is on the shortfall's CVaR, in money.

    Returns
    -------
    CapitalPlan

    Examples
    --------
    >>> sheet = BalanceSheet.of(np.linspace(1, 1000, 1000), premiums=600, risk_free=0.0)
    >>> [round(least_capital(sheet, rule).capital) for rule in (RuinRule(0.9), CvarRule(0.9))]
    [300, 350]
    """
    if not isinstance(sheet, BalanceSheet) or not isinstance(rule, Rule):
        raise InputError(
            "least_capital needs a BalanceSheet and a rule, as in least_capital(sheet, "
            "CvarRule(0.99)). Make the sheet with BalanceSheet.of or BalanceSheet.simulate."
        )
    program = Program.of(sheet, Limits.of(sheet, mandate))
    if isinstance(rule, RuinRule):
        plan = _under_ruin_rule(program, rule, solver)
    else:
        assert isinstance(rule, ConvexRule)
        best = solver(program.problem(rule), None)
        # The engine's limit is in money, and a deficit limit is a share of expected claims.
        price = best.shadow_prices[0] * (program.unit if rule.limit else 1.0)
        plan = _plan(program, rule, best.x, [price, *best.shadow_prices[1:]], best.row_prices, True)
    if plan.shadow_price and plan.standard_error and plan.tail_scenarios < _FEW_FAILURES - 1e-6:
        warn(
            f"The tail is too thin: the rule {rule.name} rests on {plan.tail_scenarios:.3g} of the "
            f"{sheet.count} scenarios. If they are a sample, the mix is fitted to their accidents "
            "and the interval is unreliable. Use many more scenarios."
        )
    return plan


def capital_needed(sheet: BalanceSheet, rule: Rule, weights: Any) -> float:
    """The least capital that passes `rule` with this asset mix."""
    return max(capital_gap(sheet, rule, weights), 0.0)


def capital_gap(
    sheet: BalanceSheet,
    rule: Rule,
    weights: Any,
    layers: Any = None,
    tails: Mapping[float, float] | None = None,
) -> float:
    """What a decision needs under `rule` and further CVaR limits; negative if money is spare."""
    owed, growth = sheet.owed(layers), sheet.growth(weights)
    needs = [rule.assets_needed(sheet, owed, growth)]
    for confidence, limit in (tails or {}).items():
        needs.append(CvarRule(confidence).assets_needed(sheet, owed - limit, growth))
    return max(needs) - sheet.held


def _under_ruin_rule(program: Program, rule: RuinRule, solver: Solver) -> CapitalPlan:
    """The best of a few decisions, each given exactly the capital that it needs."""
    sheet, tails = program.sheet, program.limits.tails
    best = min(
        candidates(program, rule, solver),
        key=lambda c: capital_gap(sheet, rule, program.weights(c.z), program.layers(c.z), tails),
    )
    weights, layers = program.weights(best.z), program.layers(best.z)
    owed, growth = sheet.owed(layers), sheet.growth(weights)
    needs = [capital_gap(sheet, rule, weights, layers)]
    slope = quantile_slope(owed / np.maximum(growth, 1e-100), sheet.chances, rule)
    # With the decision fixed, only the strictest of the limits has a price.
    prices = [slope] + [0.0] * len(tails)
    for at, (confidence, limit) in enumerate(tails.items(), start=1):
        assets = CvarRule(confidence).assets_needed(sheet, owed - limit, growth)
        if assets - sheet.held > max(needs):
            tail = tail_of(owed - assets * growth, confidence, sheet.probabilities)
            prices = [0.0] * len(prices)
            prices[at] = 1 / float(tail.weights @ growth[tail.rows])
        needs.append(assets - sheet.held)
    choice = len(sheet.assets) > 1 and (sheet.max_risky_share > 0 or bool(sheet.bonds))
    no_choice = not choice and not sheet.cover.layers
    return _plan(program, rule, best.z, prices, best.row_prices, no_choice)


def _plan(
    program: Program, rule: Rule, z: Array, prices: list[float], row_prices: Array, proven: bool
) -> CapitalPlan:
    """`prices` are those of the rule and then of each further CVaR limit."""
    sheet, tails = program.sheet, program.limits.tails
    weights, layers = program.weights(z), program.layers(z)
    gap = capital_gap(sheet, rule, weights, layers, tails)
    capital, shortfall = max(gap, 0.0), sheet.shortfall(gap, weights, layers)
    binds = float(capital > 0)
    tight = program.rows @ z > program.ceilings - 1e-7
    limit_prices = binds * program.unit * program.limit_prices(z, row_prices * tight)
    for confidence, price in zip(tails, prices[1:], strict=True):
        limit_prices[further_name(confidence)] = binds * price

    # To first order, noise in a measure moves the capital as a change of its limit would.
    rules = [rule, *map(CvarRule, tails)]
    effects = sum(p * r.terms(sheet, shortfall) for p, r in zip(prices, rules, strict=True))
    noise = sheet.chances * (effects - sheet.mean(np.asarray(effects)))
    error = float(np.linalg.norm(noise))
    count = _tail_scenarios(sheet, rule, shortfall)
    # In an exponential tail, each variable that is free to move flatters it alike: Akaike's rule.
    free = np.count_nonzero(weights) + np.count_nonzero(layers.between(1e-9, 1 - 1e-9))
    return CapitalPlan(
        capital,
        weights,
        rule.measure(sheet, sheet.shortfall(capital, weights, layers))[0],
        proven or not capital,
        binds * float(prices[0]),
        float(limit_prices[CAP]) if sheet.max_risky_share < 1 else 0.0,
        error,
        layers if len(layers) else None,
        limit_prices,
        count,
        error * free / math.sqrt(2 * max(count, 1)),
        float(noise**2 @ noise) / error**3 if error else 0.0,
        capital - gap,
    )


def _tail_scenarios(sheet: BalanceSheet, rule: Rule, shortfall: Array) -> float:
    """The number of equally likely scenarios that the tail is worth."""
    if not isinstance(rule, RuinRule | CvarRule):
        chances = sheet.chances[shortfall > 0]
        return float(chances.sum() ** 2 / (chances @ chances)) if chances.any() else 0.0
    if sheet.probabilities is None:
        return sheet.count * (1 - rule.confidence)
    shares = tail_of(shortfall, rule.confidence, sheet.probabilities).weights
    return float(1 / (shares @ shares))
