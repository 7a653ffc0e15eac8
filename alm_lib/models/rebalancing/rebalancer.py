"""Rebalance a portfolio under CVaR limits, with trading costs (Palmquist et al., section 7)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError, SolverError, UnboundedError
from alm_lib.inputs import Array, PerAsset, Scenarios, confidence_level, labelled, number
from alm_lib.models.mandate.clash import Clash, find_clash
from alm_lib.models.mandate.reading import Groups, cvar_ceiling, further_limits, further_name
from alm_lib.models.rebalancing.plan import Rebalancing
from alm_lib.models.rebalancing.trading import NEGLIGIBLE, TradingRules
from alm_lib.risk import tail_of
from alm_lib.solvers.cvar.engine import is_feasible, rounded_up, solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution, CvarTerm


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
    sell_costs: PerAsset | None = None,
    groups: Groups | None = None,
    max_turnover: float | None = None,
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
    sell_costs : per asset, optional
        The fee on sales, where it differs from `costs`.
    groups : dict, optional
        As for `allocate`. Like `max_share`, the limits are shares of the value after trading.
    max_turnover : float, optional
        The most value bought and sold, cash included, as a share of the value before trading.

    Returns
    -------
    Rebalancing

    Raises
    ------
    InfeasibleError
        If rules clash, which the error's `limits` names, or if `cvar_limit` is below its
        `smallest_limit`.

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
        sell_costs=sell_costs,
        groups=groups,
        max_turnover=max_turnover,
    ).richest(cvar_limit, explain=True)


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
        **rules: Any,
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
        self._extra = tuple(
            replace(self._risk, confidence=other, limit=limit / self.rules.value)
            for other, limit in further_limits(extra_limits).items()
        )
        sample.warn_of_thin_tail(max(term.confidence for term in (self._risk, *self._extra)))
        self._mean = sample.mean
        self._profit = 0.0 - fee
        self._profit[: sample.width] = sample.mean - 1
        self._solver = solver
        self._last: Array | None = None
        self._least_risk: CvarSolution | None = None

    def richest(self, cvar_limit: float = math.inf, *, explain: bool = False) -> Rebalancing:
        """The highest expected value within `cvar_limit` (the paper's P3).

        With `explain`, some more solves find the rules that a limit out of reach clashes with.
        """
        limit = cvar_ceiling(cvar_limit)
        if (solution := self._richest_within(limit / self.rules.value)) is not None:
            price = float(solution.shadow_prices[0])
            return self._result(solution, price, **self._prices(solution))
        safest = self.safest()
        if safest.cvar <= limit + NEGLIGIBLE * self.rules.value:
            return safest
        lead = (
            f"A CVaR limit of {limit:.10g} cannot be met. The smallest that can is "
            f"{rounded_up(safest.cvar, 10):.10g}, or {safest.cvar / self.rules.value:.2%} of "
            "the portfolio's value. Raise cvar_limit, which is an amount of money, or loosen "
            "the other rules."
        )
        if explain and (clash := self._clash(limit / self.rules.value)):
            raise clash.error(lead, safest.cvar)
        raise InfeasibleError(lead, safest.cvar)

    def safest(self, expected_value: float | None = None) -> Rebalancing:
        """The least CVaR, with at least `expected_value` if that is given (the paper's P2)."""
        if expected_value is None:
            try:
                self._least_risk = self._least_risk or self._solve(0.0, weight=1.0)
                self._last = self._least_risk.x
                return self._result(self._least_risk, math.inf)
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

    def _richest_within(self, limit: float) -> CvarSolution | None:
        """None if the limit is out of reach, which the least CVaR may have shown already."""
        least = self._least_risk
        if least is not None and limit < least.objective - least.gap - NEGLIGIBLE:
            return None
        try:
            return self._solve(1.0, limit=limit)
        except InfeasibleError:
            return None

    def _solve(self, reward: float, floor: float | None = None, **risk: Any) -> CvarSolution:
        rules, aim = self.rules, (reward, floor, replace(self._risk, **risk))
        solution = self._solve_within(self._program, *aim)
        amounts = solution.x[: len(rules.held)]
        if not any(rules.row_names) or rules.unspent(amounts) <= 10 * NEGLIGIBLE:
            return solution
        # The program burnt money to meet a group or save turnover. Its optimum is only a bound.
        real = self._solve_within(rules.one_way(amounts).program()[0], *aim)
        return replace(real, gap=max(real.objective - solution.objective, 0.0) + solution.gap)

    def _solve_within(
        self, program: CvarProblem, reward: float, floor: float | None, risk: CvarTerm
    ) -> CvarSolution:
        problem = replace(program, cost=-reward * self._profit, terms=(risk, *self._extra))
        if floor is not None:
            problem = problem.with_row(self._profit, floor, math.inf)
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
        lead = ""
        for count, term in enumerate(self._extra):
            terms = (replace(term, limit=math.inf, weight=1.0), *self._extra[:count])
            try:
                least = self._solver(replace(self._program, terms=terms), None).objective
            except InfeasibleError:
                break
            if least > term.limit:
                lead = (
                    f"The extra limit at confidence {term.confidence:g} cannot be met. The "
                    f"smallest that can is {rounded_up(least * self.rules.value, 10):.10g}. "
                    "Raise it."
                )
                break
        clash = self._clash(math.inf)
        return clash.error(lead) if clash else self.rules.clash()

    def _clash(self, limit: float) -> Clash | None:
        """The rules that clash, or None if they do only because money cannot be burnt."""
        rules, terms = self.rules, (*self._extra, replace(self._risk, limit=limit))
        problem = replace(self._program, terms=terms)
        if rules.charged:  # Or the bound on the fees would stand in for max_turnover.
            problem = replace(problem, upper=np.append(rules.high, rules.most_fees(math.inf)))
        if is_feasible(problem):
            return None
        names = [*(further_name(term.confidence) for term in self._extra), "cvar_limit"]
        sides = ("lower or max_sell", "upper, max_buy or max_share")
        return find_clash(problem, rules.row_names, names, rules.labels, len(rules.held), sides)

    def _prices(self, solution: CvarSolution) -> dict[str, Any]:
        """The fields of `Rebalancing` that price the limits on the highest expected value."""
        rules, size = self.rules, len(self.rules.held)
        invested = rules.value * solution.x[:size].sum()
        names = ["cvar_limit", *(further_name(term.confidence) for term in self._extra)]
        prices = dict(zip(names, solution.shadow_prices.tolist(), strict=True))
        of_groups, first = rules.groups.signs * invested, 1 + len(rules.groups.names)
        for name, price in zip(
            rules.groups.names, of_groups * solution.row_prices[1:first], strict=True
        ):
            prices[str(name)] = prices.get(str(name), 0.0) + float(price)
        if rules.max_turnover < math.inf:
            prices["max_turnover"] = rules.value * float(solution.row_prices[first])
        of_bounds, of_caps = solution.bound_prices[:size], solution.cap_prices[:size]
        if not len(of_caps):  # Without costs a cap is one more upper bound.
            of_caps = np.where(
                (of_bounds > 0) & (rules.cap < np.minimum(rules.high, 1)), of_bounds, 0.0
            )
            of_bounds = of_bounds - of_caps
        return {
            "shadow_prices": prices,
            "bound_prices": labelled(of_bounds * rules.prices, rules.labels, "price"),
            "max_share_prices": labelled(of_caps * invested, rules.labels, "price"),
        }

    def _result(self, solution: CvarSolution, slope: float, **prices: Any) -> Rebalancing:
        rules, risk = self.rules, self._risk
        found = solution.x[: len(rules.held)].clip(rules.low, rules.high)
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
            turnover=float(np.abs(amounts - rules.held).sum()),
            **prices,
        )
