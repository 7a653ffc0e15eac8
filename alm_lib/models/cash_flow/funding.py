"""The constant mix that funds payments most cheaply, capital included (Vyncke et al.)."""

from __future__ import annotations

import datetime
import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError
from alm_lib.inputs import Labelled, PerAsset, confidence_level, labelled, number, suggestion
from alm_lib.models.cash_flow.inputs import CapitalCost, Slopes, cost_function, market
from alm_lib.models.cash_flow.payments import payment_schedule, warn_of_assumed_date
from alm_lib.models.result import Result
from alm_lib.scenarios.present_value import (
    BOUNDS,
    Schedule,
    expected_present_value,
    mean_and_quantile,
)
from alm_lib.solvers.min_variance import SAME_MEAN, MinimumVariance

# The most portfolios tried in looking for the jumps of a user's own cost function.
_MOST_SPLITS = 1000


@dataclass(frozen=True)
class Funding(Result):
    """A constant mix and what it costs to fund the payments with it.

    Attributes
    ----------
    weights : array or Series
        Fractions of the fund, not negative and summing to 1.
    drift : float
        The fund's drift, per year.
    volatility : float
        The fund's volatility, per year.
    expected_cost : float
        Mean present value of the payments, discounted at the fund's own return.
    provision : float
        The chosen bound's quantile of that present value.
    capital_at_risk : float
        The provision less the payments' value at the reference rate. It may be negative.
    total_cost : float
        The expected cost plus the cost of the capital at risk.
    valuation_date : date or None
        The day at which the payments were valued, if they were dated or one was given.
    """

    weights: Labelled
    drift: float
    volatility: float
    expected_cost: float
    provision: float
    capital_at_risk: float
    total_cost: float
    valuation_date: datetime.date | None = None


def fund_cash_flow(
    payments: ArrayLike | Mapping[Any, float] | Schedule,
    drift: PerAsset,
    covariance: ArrayLike,
    *,
    rate: float,
    confidence: float,
    bound: str = "lower",
    capital_cost: CapitalCost = (0.2, 0.05),
    max_capital: float | None = None,
    valuation_date: datetime.date | str | int | None = None,
) -> Funding:
    """Choose long-only weights that minimise the expected cost plus the cost of capital at risk.

    Prices follow geometric Brownian motions and the fund is rebalanced continuously. The present
    value's quantile is that of a comonotonic bound. The bounds hold in convex order and not for
    each quantile: "lower" is usually much the closer, but tends to understate a far quantile.
    The search scans the least-variance portfolios and refines every dip. It gives no proof.

    Parameters
    ----------
    payments : array, dict, Series or one-column DataFrame
        Amounts due, none negative. A list, or a Series with pandas' default index, falls at the
        ends of years 1, 2, ... Otherwise the labels give the times, in any order: years ahead
        (0 is now; an index named "month" or "quarter" counts those), dates, or calendar years
        and periods, which are paid on their last day. Amounts with one label add up.
    drift : array, dict or Series
        Each asset's expected rate of return per year, continuously compounded.
    covariance : array or DataFrame
        Of the yearly log returns. A riskless asset is one with zero variance.
    rate : float
        Continuously compounded reference rate from which capital at risk is measured.
    confidence : float
        Probability with which the provision must suffice, such as 0.99.
    bound : {"lower", "upper"}
        Which comonotonic bound stands in for the present value.
    capital_cost : pair of floats or callable
        Cost per unit of positive capital at risk and reward per unit of negative, or any
        function of it that never decreases.
    max_capital : float, optional
        Largest capital at risk allowed.
    valuation_date : date, str or int, optional
        The day from which dated payments are timed, by the 30E/360 day count. A year stands for
        its last day. If it is left out, a warning names the day assumed: the eve of the first
        year or period, or for dates their median gap, at most a year, before the first.

    Returns
    -------
    Funding

    Raises
    ------
    InfeasibleError
        If `max_capital` is below the error's `smallest_limit`.

    Examples
    --------
    >>> bond_and_stock = [[0, 0], [0, 0.04]]
    >>> best = fund_cash_flow(
    ...     [100] * 20, [0.05, 0.1], bond_and_stock, rate=0.05, confidence=0.99
    ... )
    >>> best.weights.round(2).tolist(), round(best.total_cost)
    ([0.7, 0.3], 1178)
    >>> due = {"2031-12-31": 100, "2026-06-30": 50}
    >>> bond = fund_cash_flow(due, [0.05], [[0]], rate=0.05, confidence=0.99, valuation_date=2025)
    >>> round(bond.expected_cost, 2)
    122.85
    """
    problem = FundingProblem(
        payments,
        drift,
        covariance,
        rate=rate,
        confidence=confidence,
        bound=bound,
        capital_cost=capital_cost,
        valuation_date=valuation_date,
    )
    return problem.cheapest(max_capital)


class FundingProblem:
    """One funding problem, from the arguments of `fund_cash_flow` without `max_capital`.

    With no negative payment and a confidence of at least a half, both parts of the cost rise
    with volatility at a fixed drift. So the search runs over the least-variance portfolios.
    """

    def __init__(
        self,
        payments: ArrayLike | Mapping[Any, float] | Schedule,
        drift: PerAsset,
        covariance: ArrayLike,
        *,
        rate: float,
        confidence: float,
        bound: str = "lower",
        capital_cost: CapitalCost = (0.2, 0.05),
        valuation_date: datetime.date | str | int | None = None,
    ) -> None:
        if bound not in BOUNDS:
            raise InputError(f"bound cannot be {bound!r}. {suggestion(bound, BOUNDS)}")
        if not isinstance(payments, Schedule):
            payments = payment_schedule(payments, valuation_date)
            warn_of_assumed_date(payments)
        self.payments = payments
        self.confidence, self.bound = confidence_level(confidence), bound
        self.capital_cost = cost_function(capital_cost)
        self.reference = expected_present_value(self.payments, number(rate, "rate", low=-1, high=1))
        self.drift, self.covariance, self._labels = market(drift, covariance)
        self._frontier = MinimumVariance(self.drift, self.covariance)
        self._seen: dict[float, Funding] = {}

    def at(self, drift: float) -> Funding:
        """The least-variance portfolio with this drift."""
        low, high = self.drift.min(), self.drift.max()
        drift = number(drift, "drift", low=low - SAME_MEAN, high=high + SAME_MEAN)
        return self._labelled(self._point(float(min(max(drift, low), high))))

    def along(self, drifts: Iterable[float]) -> list[Funding]:
        """As `at` for many drifts in the assets' range, but quicker: the weights have no labels."""
        return [self._point(float(drift)) for drift in drifts]

    def evaluate(self, weights: ArrayLike) -> Funding:
        """The costs of any weights, given in the assets' order."""
        mix = np.asarray(weights, dtype=float)
        drift = float(self.drift @ mix)
        variance = mix @ self.covariance @ mix
        # What a perfect hedge leaves is rounding, which the square root would magnify.
        hedged = variance <= 1e-15 * (mix @ self.covariance.diagonal())
        volatility = 0.0 if hedged else math.sqrt(variance)
        with np.errstate(over="ignore", invalid="ignore"):
            found = mean_and_quantile(self.payments, drift, volatility, self.confidence, self.bound)
        mean, quantile = map(float, found)
        if not math.isfinite(mean + quantile):
            return Funding(mix, drift, volatility, math.inf, math.inf, math.inf, math.inf)
        capital = quantile - self.reference
        total = mean + self.capital_cost(capital)
        return Funding(mix, drift, volatility, mean, quantile, capital, total)

    def least_capital(self, points: int = 100) -> Funding:
        """The portfolio with the least capital at risk. `points` is as for `cheapest`."""
        # The frontier has corners where it is free of risk, which a scan would step over.
        corners = [*self.drift[self._frontier.riskless], self.drift @ self._frontier.safest()]
        low, high = self.drift.min(), self.drift.max()
        for drift in np.clip([*np.linspace(low, high, points), *corners], low, high):
            self._point(float(drift))
        self._fill_steep_stretches(4 * math.sqrt(self.covariance.max()) / points)
        return self._labelled(self._refine(lambda point: point.capital_at_risk))

    def cheapest(self, max_capital: float | None = None, points: int = 100) -> Funding:
        """The least total cost: a scan of `points` drifts, with every dip in it then refined."""
        from scipy.optimize import brentq

        unlimited = max_capital is None or (np.ndim(max_capital) == 0 and max_capital == math.inf)
        cap = math.inf if unlimited else number(max_capital, "max_capital")
        allowed = cap + 1e-10 * self.reference
        if (least := self.least_capital(points).capital_at_risk) > allowed:
            raise InfeasibleError(
                f"A capital at risk of at most {cap:.12g} cannot be met. The smallest that can is "
                f"{least:.12g}. Raise max_capital to that or more, or leave it out.",
                least,
            )

        def above(drift: float, level: float) -> float:
            return self._point(drift).capital_at_risk - level

        # An optimum often sits on the kink at zero or on the cap, so visit those points exactly.
        for left, right in itertools.pairwise(sorted(self._seen)):
            for level in (0.0,) if unlimited else (0.0, cap):
                if -math.inf < above(left, level) * above(right, level) < 0:
                    brentq(above, left, right, args=(level,), xtol=1e-15)

        def cost(point: Funding) -> float:
            return point.total_cost if point.capital_at_risk <= allowed else math.inf

        best = self._refine(cost)
        if not isinstance(self.capital_cost, Slopes):
            best = self._search_between(best, cost, allowed)
        self._check_costs(best, allowed)
        return self._labelled(best)

    def _point(self, drift: float) -> Funding:
        if drift not in self._seen:
            self._seen[drift] = self.evaluate(self._frontier.weights(drift))
        return self._seen[drift]

    def _fill_steep_stretches(self, step: float) -> None:
        """Between assets of nearly one drift, volatility moves far while the drift hardly does."""
        stretches = list(itertools.pairwise(sorted(self._seen)))
        while stretches:
            left, right = stretches.pop()
            rise = abs(self._point(left).volatility - self._point(right).volatility)
            if rise > step and right - left > SAME_MEAN:
                stretches += [(left, (left + right) / 2), ((left + right) / 2, right)]

    def _refine(self, objective: Callable[[Funding], float]) -> Funding:
        """The best point, after searching round each one that beats its neighbours."""
        # Points crowd where a search has ended, and between them differences are only rounding.
        apart, crowds = 1e-6 * np.ptp(self.drift), []
        for before, drift in itertools.pairwise([-math.inf, *sorted(self._seen)]):
            if drift - before > apart:
                crowds.append([drift])
            else:
                crowds[-1].append(drift)
        nodes = [min(crowd, key=lambda drift: objective(self._seen[drift])) for crowd in crowds]
        values = [math.inf, *(objective(self._seen[drift]) for drift in nodes), math.inf]
        for index, node in enumerate(nodes):
            before, here, after = values[index : index + 3]
            if here < before and here <= after:
                left, right = nodes[max(index - 1, 0)], nodes[min(index + 1, len(nodes) - 1)]
                # A search that starts beyond the cap sees no slope, so take each side alone.
                ends = (left, node, right) if math.inf in (before, after) else (left, right)
                for stretch in itertools.pairwise(ends):
                    self._descend(objective, *stretch)
        return min(self._seen.values(), key=objective)

    def _descend(self, objective: Callable[[Funding], float], left: float, right: float) -> None:
        """Visit a local minimum, as precisely in a narrow stretch as in a wide one."""
        from scipy.optimize import minimize_scalar

        if right - left > SAME_MEAN:
            with np.errstate(invalid="ignore"):  # Points beyond the cap are infinite.
                minimize_scalar(
                    lambda part: objective(self._point(float(left + part * (right - left)))),
                    bounds=(0, 1),
                    method="bounded",
                    options={"xatol": 1e-7},
                )

    def _search_between(
        self, best: Funding, cost: Callable[[Funding], float], allowed: float
    ) -> Funding:
        """A cost with jumps can hide a dip between any two points: halve the likeliest gaps."""

        def hope(left: float, right: float) -> tuple[float, float, float]:
            ends = self._point(left), self._point(right)
            capital = min(end.capital_at_risk for end in ends)
            if capital > allowed or capital == math.inf or right - left <= SAME_MEAN:
                return math.inf, left, right
            return min(end.expected_cost for end in ends) + self.capital_cost(capital), left, right

        gaps = sorted(hope(*ends) for ends in itertools.pairwise(sorted(self._seen)))
        for _ in range(_MOST_SPLITS):
            if not gaps or gaps[0][0] >= cost(best) - 1e-9 * self.reference:
                break
            _, left, right = heapq.heappop(gaps)
            middle = (left + right) / 2
            best = min(best, self._point(middle), key=cost)
            heapq.heappush(gaps, hope(left, middle))
            heapq.heappush(gaps, hope(middle, right))
        return best

    def _check_costs(self, best: Funding, allowed: float) -> None:
        if not math.isfinite(best.total_cost) or best.capital_at_risk > allowed:
            raise InputError(
                "No portfolio has a finite cost. Check that capital_cost suits the size of the "
                "payments, and that drift and covariance are yearly fractions."
            )
        capitals = sorted(p.capital_at_risk for p in self._seen.values() if p.provision < math.inf)
        costs = [self.capital_cost(capital) for capital in capitals]
        for index, (before, after) in enumerate(itertools.pairwise(costs)):
            if after < before - 1e-9 * (abs(before) + self.reference):
                raise InputError(
                    f"capital_cost must never decrease, but falls from {before:.6g} at "
                    f"{capitals[index]:.6g} to {after:.6g} at {capitals[index + 1]:.6g}. "
                    "Check its sign for negative amounts."
                )

    def _labelled(self, point: Funding) -> Funding:
        weights = labelled(np.array(point.weights), self._labels, "weights")
        return replace(point, weights=weights, valuation_date=self.payments.valuation_date)
