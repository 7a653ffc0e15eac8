"""The least capital and its asset mix under a solvency rule, when claims may depend on returns."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array, confidence_level, warn
from alm_lib.models.balance_sheet.rules import ConvexRule, CvarRule, RuinRule, Rule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.result import Result
from alm_lib.risk import tail_of
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem
from alm_lib.solvers.dinkelbach import Solver
from alm_lib.solvers.ruin.claims import NormalClaims
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem

# The search for a mix under the ruin rule looks at this many times the scenarios that may fail,
# and blurs claims by these shares of the mean deficit in a failure.
_NEARBY = 20
_BLURS = (0.5, 0.25, 0.1)
_FEW_FAILURES = 20


@dataclass(frozen=True)
class CapitalPlan(Result):
    """The answer of `least_capital`.

    Attributes
    ----------
    capital : float
        What shareholders must add to the premiums after expenses. Zero if those are enough.
    weights : Series
        The share of all invested money in each asset, the risk-free one first.
    risk : float
        The rule's measure, recomputed on every scenario from `capital` and `weights`.
    proven : bool
        Whether no smaller capital passes on these scenarios. If not, the plan is only verified
        to pass: the ruin rule is not convex.
    shadow_price : float
        The capital saved per unit by which the rule's limit is raised.
    cap_price : float
        The capital saved per unit by which the largest risky share is raised.
    standard_error : float
        The sampling error of `capital`, if the scenarios are independent draws.
    """

    capital: float
    weights: pd.Series
    risk: float
    proven: bool
    shadow_price: float
    cap_price: float
    standard_error: float

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """An interval for the capital that unlimited scenarios from the same model would give."""
        half = self.standard_error * ndtri((1 + confidence_level(level, "level")) / 2)
        return max(self.capital - half, 0.0), self.capital + half


def least_capital(sheet: BalanceSheet, rule: Rule, *, solver: Solver = solve) -> CapitalPlan:
    """Choose capital and investments together, without short sales, so that `rule` just holds.

    Examples
    --------
    >>> claims, returns = np.arange(1.0, 1001), np.zeros(1000)
    >>> sheet = BalanceSheet.of(claims, returns, premiums=600, risk_free=0.0)
    >>> [round(least_capital(sheet, rule).capital) for rule in (RuinRule(0.9), CvarRule(0.9))]
    [300, 350]
    """
    if isinstance(rule, RuinRule):
        plan = _under_ruin_rule(sheet, rule, solver)
    else:
        assert isinstance(rule, ConvexRule)
        plan = _under_convex_rule(sheet, rule, solver)
    if isinstance(rule, RuinRule | CvarRule):
        tail = sheet.count * (1 - rule.confidence)
    else:
        tail = float((sheet.shortfall(plan.capital, plan.weights) > 0).sum())
    if plan.capital and tail < _FEW_FAILURES - 1e-9:
        warn(
            f"The tail is too thin: the rule {rule.name} rests on {tail:.3g} of the {sheet.count} "
            "scenarios, so the mix is fitted to their accidents. Use many more scenarios."
        )
    return plan


def capital_needed(sheet: BalanceSheet, rule: Rule, weights: pd.Series | Array) -> float:
    """The least capital that passes `rule` with this asset mix."""
    assets = rule.assets_needed(sheet.total_claims, sheet.returns @ np.asarray(weights))
    return max(assets - sheet.premium, 0.0)


def capital_problem(sheet: BalanceSheet, rule: ConvexRule) -> CvarProblem:
    """Invest as little as possible, whatever the premium, within the rule and the cap."""
    size = len(sheet.assets)
    return CvarProblem(
        cost=np.ones(size),
        terms=(rule.term(sheet),),
        lower=np.zeros(size),
        upper=np.full(size, np.inf),
        rows=sheet.cap_row,
        row_lower=np.array([-np.inf]),
        row_upper=np.zeros(1),
    )


def _mix(amounts: Array) -> Array:
    held = np.where(amounts > 1e-10 * amounts.sum(), amounts, 0.0)
    return held / held.sum() if held.any() else np.eye(len(held))[0]


def _under_convex_rule(sheet: BalanceSheet, rule: ConvexRule, solver: Solver) -> CapitalPlan:
    problem = capital_problem(sheet, rule)
    best = solver(problem, None)
    # The engine's limit is in money, and a deficit limit is a share of expected claims.
    per_unit = problem.terms[0].limit / rule.limit if rule.limit else 1.0
    return _plan(sheet, rule, _mix(best.x), best.shadow_prices[0] * per_unit, best.row_prices[0])


def _under_ruin_rule(sheet: BalanceSheet, rule: RuinRule, solver: Solver) -> CapitalPlan:
    """The best of a few mixes, each given exactly the capital that it needs."""
    # For an exponential tail, the CVaR at this level equals the rule's quantile.
    similar = CvarRule(max(1 - math.e * rule.limit, 0.5))
    convex = solver(capital_problem(sheet, similar), None)
    found = [(_mix(convex.x), float(convex.row_prices[0]))]
    # A blur that spans only a few scenarios per asset would fit the mix to their accidents.
    finest = min(5 * len(sheet.assets) / (sheet.count * rule.limit), _BLURS[0])
    for blur in (blur for blur in _BLURS if blur >= finest):
        with contextlib.suppress(InfeasibleError, SolverError, UnboundedError):
            found.append(_smoothed_optimum(sheet, rule, found[-1][0], blur))
    found.append((np.eye(len(sheet.assets))[0], 0.0))
    claims = sheet.total_claims
    weights, cap_price = min(found, key=lambda f: rule.assets_needed(claims, sheet.returns @ f[0]))

    # The slope of the quantile, over a band that narrows as the tail fills.
    width = rule.limit * min(0.5, 2 * (sheet.count * rule.limit) ** (-1 / 3))
    needs = claims / np.maximum(sheet.returns @ weights, 1e-100)
    low, high = np.quantile(needs, [rule.confidence - width, rule.confidence + width])
    plan = _plan(sheet, rule, weights, (high - low) / (2 * width), cap_price)
    return replace(plan, proven=not plan.capital or not sheet.max_risky_share)


def _smoothed_optimum(
    sheet: BalanceSheet, rule: RuinRule, weights: Array, blur: float
) -> tuple[Array, float]:
    """A local optimum once normal noise in the claims has given the count of failures a slope."""
    start = weights * rule.assets_needed(sheet.total_claims, sheet.returns @ weights)
    shortfall = sheet.total_claims - sheet.returns @ start
    tail = tail_of(shortfall, rule.confidence)
    if tail.cvar - tail.var <= 1e-9 * start.sum() or start.sum() <= 0:
        raise SolverError("The worst scenarios tie, so there is no slope to follow.")
    count = min(sheet.count, math.ceil(_NEARBY * rule.limit * sheet.count))
    nearby = np.argpartition(shortfall, -count)[-count:]
    noise = NormalClaims(0.0, blur * (tail.cvar - tail.var))
    problem = RuinProblem(
        np.ones(len(start)),
        sheet.returns[nearby],
        noise.survival,
        # Blurring adds failures. Keeping their number at the start aims at the same quantile.
        level=float(noise.survival(-shortfall[nearby])[0].mean()),
        offset=sheet.total_claims[nearby],
        rows=sheet.cap_row,
        row_lower=np.array([-np.inf]),
        row_upper=np.zeros(1),
    )
    best = solve_ruin(problem, start)
    return _mix(best.z), float(best.row_prices[0])


def _plan(
    sheet: BalanceSheet, rule: Rule, weights: Array, shadow_price: float, row_price: float
) -> CapitalPlan:
    capital = capital_needed(sheet, rule, weights)
    risk, error = rule.measure(sheet.shortfall(capital, weights), sheet.total_claims)
    shadow_price = float(shadow_price) if capital else 0.0
    capped = capital and sheet.max_risky_share < 1 and sheet.cap_row @ weights > -1e-7
    return CapitalPlan(
        capital,
        pd.Series(weights, sheet.assets, name="weight"),
        risk,
        True,
        shadow_price,
        float(row_price) * (sheet.premium + capital) if capped else 0.0,
        # To first order, noise in the measure moves the capital as a change of limit would.
        shadow_price * error,
    )
