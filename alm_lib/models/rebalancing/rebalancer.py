"""Rebalance a portfolio under CVaR limits, with trading costs (Palmquist et al., section 7)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError, SolverError, UnboundedError
from alm_lib.inputs import Array, Labelled, PerAsset, Scenarios, confidence_level, labelled, number
from alm_lib.models.rebalancing.trading import NEGLIGIBLE, TradingRules
from alm_lib.models.result import Result
from alm_lib.risk import tail_of
from alm_lib.solvers.cvar.engine import rounded_up, solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution, CvarTerm


@dataclass(frozen=True)
class Rebalancing(Result):
    """A rebalanced portfolio. Losses are measured from its value before trading.

    Attributes
    ----------
    holdings : array or Series
        Units held after trading.
    trades : array or Series
        Units bought; sales are negative.
    weights : array or Series
        Each asset's share of the value after trading.
    initial_value : float
        The value before trading.
    trading_cost : float
        The fees paid.
    expected_value : float
        The mean value at the end of the period.
    var : float
        The VaR of the loss, in money, at the main confidence level.
    cvar : float
        The CVaR of that loss.
    shadow_price : float
        Expected value gained per unit of extra CVaR: the slope of the frontier. It is zero
        when the limit is slack and infinite for the safest portfolio.
    gap : float
        A proven bound on the objective's distance from its optimum, in money.
    extra_cvars : dict or None
        The CVaR at each level of `extra_limits`.
    extra_shadow_prices : dict or None
        The objective's gain per unit of each of those limits.
    """

    holdings: Labelled
    trades: Labelled
    weights: Labelled
    initial_value: float
    trading_cost: float
    expected_value: float
    var: float
    cvar: float
    shadow_price: float
    gap: float
    extra_cvars: dict[float, float] | None
    extra_shadow_prices: dict[float, float] | None


def rebalance(
    gross_returns: ArrayLike,
    holdings: PerAsset,
    *,
    cvar_limit: float,
    confidence: float,
    prices: PerAsset = 1,
    costs: PerAsset = 0,
    max_share: PerAsset = 1,
    lower: PerAsset = 0,
    upper: PerAsset = math.inf,
    max_buy: PerAsset = math.inf,
    max_sell: PerAsset = math.inf,
    probabilities: ArrayLike | None = None,
    extra_limits: Mapping[float, float] | None = None,
) -> Rebalancing:
    """Trade to the highest expected value whose CVaR is within a limit.

    Fees come out of the portfolio and count as loss. Per-asset arguments take one number, a
    sequence, or a dict or Series matched by name. Except in `prices`, an asset left out keeps
    the default (for `holdings`, none).

    Parameters
    ----------
    gross_returns : array or DataFrame
        Final price over present price, a row per scenario. Cash is a column like any other.
    holdings : per asset
        Units held now.
    cvar_limit : float
        Largest CVaR allowed, in money.
    confidence : float
        Level of the CVaR, such as 0.95.
    prices : per asset
        Present price of a unit. With the default, holdings are amounts of money.
    costs : per asset
        Fee as a fraction of the value bought or sold. One number applies to every column, so
        give costs by asset to let cash move free.
    max_share : per asset
        Largest share of the value after trading. 1 sets no cap.
    lower, upper : per asset
        Bounds on the units held. A negative `lower` allows short sales.
    max_buy : per asset
        Most units that may be bought.
    max_sell : per asset
        Most units that may be sold.
    probabilities : array or Series, optional
        One per scenario. Scenarios are equally likely by default.
    extra_limits : dict, optional
        Further limits as ``{confidence: limit in money}``.

    Returns
    -------
    Rebalancing

    Raises
    ------
    InfeasibleError
        If the rules clash, or if `cvar_limit` is below the error's `smallest_limit`.

    Examples
    --------
    The stock loses 10% in the worst of four scenarios, so a limit of 5 allows 50 in it.

    >>> gross = [[1.0, 0.9], [1.0, 1.0], [1.0, 1.1], [1.0, 1.2]]
    >>> best = rebalance(gross, [100, 0], cvar_limit=5, confidence=0.75)
    >>> best.holdings.round(6).tolist(), round(best.expected_value, 6)
    ([50.0, 50.0], 102.5)
    """
    return Rebalancer(
        gross_returns,
        holdings,
        confidence=confidence,
        probabilities=probabilities,
        extra_limits=extra_limits,
        prices=prices,
        costs=costs,
        max_share=max_share,
        lower=lower,
        upper=upper,
        max_buy=max_buy,
        max_sell=max_sell,
    ).richest(cvar_limit)


class Rebalancer:
    """One rebalancing problem, checked once and solved in any of its three forms.

    It takes the arguments of `rebalance` without `cvar_limit`. Each solve starts from the last.
    """

    def __init__(
        self,
        gross_returns: ArrayLike,
        holdings: PerAsset,
        *,
        confidence: float,
        probabilities: ArrayLike | None = None,
        extra_limits: Mapping[float, float] | None = None,
        solver: Callable[[CvarProblem, Array | None], CvarSolution] = solve,
        **rules: PerAsset,
    ) -> None:
        level = confidence_level(confidence)
        sample = Scenarios.of(gross_returns, "gross_returns", probabilities)
        sample.expect_gross_returns()
        self.rules = TradingRules.of(sample.labels, sample.width, holdings, **rules)
        self._program, fee = self.rules.program()
        self._risk = CvarTerm(
            sample.values - 1,
            level,
            linear=fee if fee.any() else None,
            probabilities=sample.probabilities,
        )
        if not isinstance(extra_limits, Mapping | None):
            raise InputError("extra_limits must map confidence to limit, such as {0.99: 500}.")
        self._extra = tuple(
            replace(
                self._risk,
                confidence=confidence_level(other, "A level in extra_limits"),
                limit=number(limit, "A limit in extra_limits") / self.rules.value,
            )
            for other, limit in (extra_limits or {}).items()
        )
        sample.warn_of_thin_tail(max(term.confidence for term in (self._risk, *self._extra)))
        self._mean = sample.mean
        self._profit = np.r_[sample.mean - 1, np.zeros(len(fee) - sample.width)] - fee
        self._solver = solver
        self._last: Array | None = None

    def richest(self, cvar_limit: float = math.inf) -> Rebalancing:
        """The highest expected value within `cvar_limit` (the paper's P3)."""
        unlimited = isinstance(cvar_limit, float) and cvar_limit == math.inf
        limit = math.inf if unlimited else number(cvar_limit, "cvar_limit")
        try:
            solution = self._solve(1.0, limit=limit / self.rules.value)
        except InfeasibleError:
            safest = self.safest()
            if safest.cvar <= limit + NEGLIGIBLE * self.rules.value:
                return safest
            raise InfeasibleError(
                f"A CVaR limit of {limit:.10g} cannot be met. The smallest that can is "
                f"{rounded_up(safest.cvar, 10):.10g}, or {safest.cvar / self.rules.value:.2%} of "
                "the portfolio's value. Raise cvar_limit, which is an amount of money, or loosen "
                "the other rules.",
                safest.cvar,
            ) from None
        return self._result(solution, float(solution.shadow_prices[0]))

    def safest(self, expected_value: float | None = None) -> Rebalancing:
        """The least CVaR, with at least `expected_value` if that is given (the paper's P2)."""
        if expected_value is None:
            try:
                return self._result(self._solve(0.0, weight=1.0), math.inf)
            except InfeasibleError:
                raise self._obstacle() from None
        target = number(expected_value, "expected_value")
        try:
            solution = self._solve(0.0, weight=1.0, floor=target / self.rules.value - 1)
        except InfeasibleError:
            raise InfeasibleError(
                f"An expected value of {target:.10g} is out of reach. Ask for at most "
                f"{-rounded_up(-self.richest().expected_value, 10):.10g}."
            ) from None
        price = abs(float(solution.row_prices[-1]))
        return self._result(solution, 1 / price if price else math.inf)

    def compromise(self, appetite: float) -> Rebalancing:
        """The least CVaR minus `appetite` times expected value (the paper's P1)."""
        appetite = number(appetite, "appetite", low=0)
        try:
            solution = self._solve(appetite, weight=1.0)
        except InfeasibleError:
            raise self._obstacle() from None
        return self._result(solution, 1 / appetite if appetite else math.inf)

    def frontier(self, points: int = 25) -> list[Rebalancing]:
        """Optima from the safest portfolio to the richest, closer together where it bends most."""
        if not isinstance(points, int | np.integer) or points < 2:
            raise InputError(f"points must be a whole number of at least 2, not {points!r}.")
        last, first = self.richest(), self.safest()
        limits = first.cvar + (last.cvar - first.cvar) * np.linspace(0, 1, points)[1:-1] ** 2
        return [first, *(self.richest(limit) for limit in limits), last]

    def _solve(self, reward: float, floor: float | None = None, **risk: Any) -> CvarSolution:
        terms = (replace(self._risk, **risk), *self._extra)
        problem = replace(self._program, cost=-reward * self._profit, terms=terms)
        if floor is not None:
            problem = replace(
                problem,
                rows=np.vstack([problem.rows, self._profit]),
                row_lower=np.r_[problem.row_lower, floor],
                row_upper=np.r_[problem.row_upper, np.inf],
            )
        try:
            solution = self._solver(problem, self._last)
        except UnboundedError:
            raise UnboundedError(
                "Short sales let the objective improve without end. Give finite lower bounds."
            ) from None
        self._last = solution.x
        return solution

    def _obstacle(self) -> InfeasibleError:
        """Why no portfolio exists even without the main limit."""
        for count, term in enumerate(self._extra):
            terms = (replace(term, limit=math.inf, weight=1.0), *self._extra[:count])
            try:
                least = self._solver(replace(self._program, terms=terms), None).objective
            except InfeasibleError:
                break
            if least > term.limit:
                return InfeasibleError(
                    f"The extra limit at confidence {term.confidence:g} cannot be met. The "
                    f"smallest that can is {rounded_up(least * self.rules.value, 10):.10g}. "
                    "Raise it."
                )
        return self.rules.clash()

    def _result(self, solution: CvarSolution, slope: float) -> Rebalancing:
        rules, risk = self.rules, self._risk
        found = np.clip(solution.x[: len(rules.held)], rules.low, rules.high)
        amounts = rules.balanced(found)
        if (
            amounts is not found
            and (risk.gains @ (amounts - found) < (found - amounts).sum()).any()
        ):
            raise SolverError(
                "The linear program prefers wasting money on fees to holding assets whose gross "
                "returns are negative, so it proves no optimum. Floor gross returns at zero."
            )
        losses = rules.value * (1 - amounts.sum() - risk.gains @ amounts)
        main, *others = (
            tail_of(losses, term.confidence, risk.probabilities) for term in (risk, *self._extra)
        )
        levels = [term.confidence for term in self._extra]
        untouched = np.abs(amounts - rules.held) < 1e-14
        units = np.where(untouched, rules.units, amounts * rules.value / rules.prices) + 0.0
        return Rebalancing(
            holdings=labelled(units, rules.labels, "holdings"),
            trades=labelled(units - rules.units, rules.labels, "trades"),
            weights=labelled(amounts / amounts.sum() + 0.0, rules.labels, "weights"),
            initial_value=rules.value,
            trading_cost=rules.value * rules.fees(amounts),
            expected_value=rules.value * float(self._mean @ amounts),
            var=main.var,
            cvar=main.cvar,
            shadow_price=slope,
            gap=rules.value * solution.gap,
            extra_cvars={at: tail.cvar for at, tail in zip(levels, others, strict=True)} or None,
            extra_shadow_prices=dict(zip(levels, solution.shadow_prices[1:].tolist(), strict=True))
            or None,
        )
