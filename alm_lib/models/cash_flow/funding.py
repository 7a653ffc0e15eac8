"""The constant mix that funds yearly payments most cheaply, capital included (Vyncke et al.)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError
from alm_lib.inputs import Labelled, PerAsset, confidence_level, labelled, number, suggestion
from alm_lib.models.cash_flow.inputs import CapitalCost, cost_function, market, yearly_payments
from alm_lib.models.result import Result
from alm_lib.scenarios.present_value import BOUNDS, bound_quantile, expected_present_value
from alm_lib.solvers.min_variance import MinimumVariance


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
    """

    weights: Labelled
    drift: float
    volatility: float
    expected_cost: float
    provision: float
    capital_at_risk: float
    total_cost: float


def fund_cash_flow(
    payments: ArrayLike,
    drift: PerAsset,
    covariance: ArrayLike,
    *,
    rate: float,
    confidence: float,
    bound: str = "lower",
    capital_cost: CapitalCost = (0.2, 0.05),
    max_capital: float | None = None,
) -> Funding:
    """Choose long-only weights that minimise the expected cost plus the cost of capital at risk.

    Prices follow geometric Brownian motions and the fund is rebalanced continuously. The present
    value's quantile is that of a comonotonic bound. The bounds hold in convex order and not for
    each quantile: "lower" is usually much the closer, but tends to understate a far quantile.

    Parameters
    ----------
    payments : array or Series
        Amounts due at the ends of years 1, 2, ..., none negative.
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
    """
    problem = FundingProblem(
        payments,
        drift,
        covariance,
        rate=rate,
        confidence=confidence,
        bound=bound,
        capital_cost=capital_cost,
    )
    return problem.cheapest(max_capital)


class FundingProblem:
    """One funding problem, from the arguments of `fund_cash_flow` without `max_capital`.

    With no negative payment and a confidence of at least a half, both parts of the cost rise
    with volatility at a fixed drift. So the search runs over the least-variance portfolios.
    """

    def __init__(
        self,
        payments: ArrayLike,
        drift: PerAsset,
        covariance: ArrayLike,
        *,
        rate: float,
        confidence: float,
        bound: str = "lower",
        capital_cost: CapitalCost = (0.2, 0.05),
    ) -> None:
        if bound not in BOUNDS:
            raise InputError(f"bound cannot be {bound!r}. {suggestion(bound, BOUNDS)}")
        self.payments = yearly_payments(payments)
        self.confidence, self.bound = confidence_level(confidence), bound
        self.capital_cost = cost_function(capital_cost)
        self.reference = expected_present_value(self.payments, number(rate, "rate", low=-1, high=1))
        self._means, self._covariance, self._labels = market(drift, covariance)
        self._frontier = MinimumVariance(self._means, self._covariance)
        self._seen: dict[float, Funding] = {}

    def at(self, drift: float) -> Funding:
        """The least-variance portfolio with this drift."""
        drift = number(drift, "drift", low=self._means.min(), high=self._means.max())
        return self._labelled(self._point(drift))

    def evaluate(self, weights: ArrayLike) -> Funding:
        """The costs of any weights, given in the assets' order."""
        mix = np.asarray(weights, dtype=float)
        drift = float(self._means @ mix)
        volatility = math.sqrt(max(mix @ self._covariance @ mix, 0))
        with np.errstate(over="ignore", invalid="ignore"):
            mean = expected_present_value(self.payments, drift, volatility)
            quantile = bound_quantile(self.payments, drift, volatility, self.confidence, self.bound)
        if not math.isfinite(mean + quantile):
            return Funding(mix, drift, volatility, math.inf, math.inf, math.inf, math.inf)
        capital = quantile - self.reference
        total = mean + self.capital_cost(capital)
        return Funding(mix, drift, volatility, mean, quantile, capital, total)

    def least_capital(self, points: int = 100) -> Funding:
        """The portfolio with the least capital at risk. `points` is as for `cheapest`."""
        # The frontier has a corner at a riskless asset, which a scan would step over.
        riskless = self._means[np.diag(self._covariance) == 0]
        for drift in (*np.linspace(self._means.min(), self._means.max(), points), *riskless):
            self._point(float(drift))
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
                f"{least:.12g}. Raise max_capital, lower the confidence or add a safer asset.",
                least,
            )

        def above(drift: float, level: float) -> float:
            return self._point(drift).capital_at_risk - level

        # An optimum often sits on the kink at zero or on the cap, so visit those points exactly.
        for left, right in itertools.pairwise(sorted(self._seen)):
            for level in (0.0,) if unlimited else (0.0, cap):
                if -math.inf < above(left, level) * above(right, level) < 0:
                    brentq(above, left, right, args=(level,), xtol=1e-15)
        best = self._refine(lambda p: p.total_cost if p.capital_at_risk <= allowed else math.inf)
        self._check_costs(best, allowed)
        return self._labelled(best)

    def _point(self, drift: float) -> Funding:
        if drift not in self._seen:
            self._seen[drift] = self.evaluate(self._frontier.weights(drift))
        return self._seen[drift]

    def _refine(self, objective: Callable[[Funding], float]) -> Funding:
        """The best point, after searching round each one that beats its neighbours."""
        from scipy.optimize import minimize_scalar

        drifts = sorted(self._seen)
        # Points crowd where a search has ended, and between them differences are only rounding.
        apart = 1e-6 * np.ptp(self._means)
        nodes = [
            now for before, now in itertools.pairwise([-math.inf, *drifts]) if now - before > apart
        ]
        values = [math.inf, *(objective(self._seen[drift]) for drift in nodes), math.inf]
        for index in range(len(nodes)):
            before, here, after = values[index : index + 3]
            if here < before and here <= after and len(nodes) > 1:
                with np.errstate(invalid="ignore"):  # Points beyond the cap are infinite.
                    minimize_scalar(
                        lambda drift: objective(self._point(float(drift))),
                        bounds=(nodes[max(index - 1, 0)], nodes[min(index + 1, len(nodes) - 1)]),
                        method="bounded",
                        options={"xatol": 1e-12},
                    )
        return min(self._seen.values(), key=objective)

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
        return replace(point, weights=labelled(np.array(point.weights), self._labels, "weights"))
