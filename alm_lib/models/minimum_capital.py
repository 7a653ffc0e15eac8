"""The least capital, and the asset mix, that keep the probability of ruin within a limit."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import AlmError, InfeasibleError, InputError, SolverError
from alm_lib.inputs import Array, Labelled, Scenarios, confidence_level, labelled, number, warn
from alm_lib.models.result import Result
from alm_lib.solvers.ruin.claims import Claims, ParetoClaims
from alm_lib.solvers.ruin.investment import Investment
from alm_lib.solvers.ruin.liability import ListedClaims, claims_of
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem, RuinSolution
from alm_lib.solvers.ruin.search import TOLERANCE, NothingFoundError, least_investment

_FIRST_ASSETS = 24
_FEW_FAILURES = 20


@dataclass(frozen=True)
class MinimumCapital(Result):
    """The answer of `minimize_capital`.

    Attributes
    ----------
    capital : float
        What shareholders must add to the premium. Zero if the premium is enough.
    weights : array or Series
        The share of premium plus capital in each asset.
    ruin_probability : float
        The probability that claims exceed assets, recomputed from `capital` and `weights`.
    return_on_capital : float
        Expected assets less expected claims, per unit of capital: 1.1 is a gain of 10%. NaN
        when there is no capital.
    shadow_price : float
        The capital saved per unit of extra ruin probability allowed. NaN for discrete claims,
        and where the optimum sits on a kink.
    standard_error : float
        The sampling error of `capital`, if the scenarios are independent draws.
    convex : bool
        Whether the answer is `proven`, and every scenario also leaves assets where the claims'
        survival function is convex.
    gap : float
        A proven bound, in money: no capital below ``capital - gap`` meets the conditions.
    proven : bool
        Whether `gap` is within a millionth of premium plus capital, so that this is the global
        optimum on these scenarios.
    """

    capital: float
    weights: Labelled
    ruin_probability: float
    return_on_capital: float
    shadow_price: float
    standard_error: float
    convex: bool
    gap: float = math.nan
    proven: bool = False


def minimize_capital(
    gross_returns: ArrayLike,
    liability: Any,
    *,
    premium: float,
    confidence: float = 0.995,
    probabilities: ArrayLike | None = None,
    return_on_capital: float | None = None,
) -> MinimumCapital:
    """Find the least capital, and how to invest it, for claims to be paid with `confidence`.

    Premium and capital are invested for one period, without short sales. Claims are independent
    of returns. This is the semi-parametric model of Asimit, Badescu, Siu and Zinchenko (2015).

    The problem can have several local optima, so every answer comes with a lower bound. With up
    to four assets a search over all mixes closes the `gap` between the two, unless it reaches its
    limit of work. With more, the gap may stay open. An open gap always draws a warning.

    Parameters
    ----------
    gross_returns : array or DataFrame
        A row per scenario and a column per asset; 1.04 is a gain of 4%. A risk-free asset is a
        constant column.
    liability : scipy.stats distribution, or array or Series
        Total claims, with a finite mean: continuous or discrete, frozen like ``stats.gamma(3)``
        or of the newer kind like ``stats.Normal(mu=9, sigma=2)``. A sample stands for equally
        likely outcomes, each of which can meet any scenario of returns.
    premium : float
        Money received at the start, in the units of the claims.
    confidence : float
        One minus the largest acceptable probability of ruin.
    probabilities : array or Series, optional
        One per scenario, summing to 1. Scenarios are equally likely by default.
    return_on_capital : float, optional
        The least expected gross return that shareholders accept, such as 1.1.

    Returns
    -------
    MinimumCapital

    Raises
    ------
    InfeasibleError
        If no capital meets the limit, or none earns `return_on_capital`.

    Warns
    -----
    AlmWarning
        If the answer is not proven to be the least, or rests on very few scenarios or claims.

    Examples
    --------
    >>> from scipy import stats
    >>> returns = [[1.04, 1.60], [1.04, 1.15], [1.04, 0.65]]
    >>> best = minimize_capital(returns, stats.lomax(4, scale=3000), premium=1100)
    >>> round(best.capital), best.weights.round(2), round(best.ruin_probability, 6)
    (6800, array([0.82, 0.18]), 0.005)
    """
    insurer = RuinModel.of(gross_returns, premium, confidence, probabilities)
    claims = claims_of(liability)
    best = insurer.least_capital(claims)
    if return_on_capital is not None:
        target = number(return_on_capital, "return_on_capital")
        best = insurer.least_capital_earning(claims, target, best.z, best.objective - best.gap)
    insurer.warn_of_doubts(claims, best)
    return insurer.result(claims, best)


@dataclass(frozen=True)
class RuinModel:
    """Checked returns, premium and ruin limit, and the problems posed on them."""

    returns: Scenarios
    premium: float
    level: float

    @classmethod
    def of(
        cls, gross_returns: Any, premium: float, confidence: float, probabilities: Any = None
    ) -> RuinModel:
        level = 1 - confidence_level(confidence)
        returns = Scenarios.of(gross_returns, "gross_returns", probabilities)
        returns.expect_gross_returns()
        return cls(returns, number(premium, "premium", low=0), level)

    def problem(self, claims: Claims) -> RuinProblem:
        """The least total investment that meets the limit, whatever the premium."""
        returns = self.returns
        # NumPy's loops run along the contiguous axis, which must not be the short one.
        values = np.asfortranarray(returns.values) if returns.width <= 16 else returns.values
        return RuinProblem(
            np.ones(returns.width),
            values,
            claims.survival,
            self.level,
            probabilities=returns.probabilities,
            corner=claims.corner,
        )

    def funded_problem(self, claims: Claims, most_capital: float = math.inf) -> RuinProblem:
        """`problem`, with the whole premium invested and at most `most_capital` beside it."""
        return replace(
            self.problem(claims),
            rows=np.ones(self.returns.width),
            row_lower=np.array([self.premium]),
            row_upper=np.array([self.premium + most_capital]),
        )

    def least_capital(self, claims: Claims, start: Array | None = None) -> RuinSolution:
        """The least total. The amounts that solved a similar problem are a quicker `start`."""
        investment = Investment(self.problem(claims), claims, self.premium)
        if start is None:
            start = (abs(claims.mean) or 1.0) * self._first_mix()
        try:
            return least_investment(investment, start)
        except NothingFoundError as error:
            width = self.returns.width
            growths = [*self.returns.values.T, self.returns.values @ np.full(width, 1 / width)]
            sizes = investment.typical_claim * np.array([1, 10, 1e3, 1e6])
            least = min(investment.risk(size * growth) for growth in growths for size in sizes)
            verdict = "No capital brings" if error.proven else "No capital was found that brings"
            raise InfeasibleError(
                f"{verdict} the ruin probability down to {self.level:.4g}, because too many "
                f"scenarios wipe out the assets; the least found is {least:.4g}. Add a safer "
                "asset or lower the confidence.",
                least,
            ) from None

    def even_start(self, claims: ParetoClaims) -> Array:
        """Equal amounts that would just suffice if returns were certain: a fair start for SLSQP."""
        quantile = claims.scale * (self.level ** (-1 / claims.index) - 1)
        return np.full(self.returns.width, quantile / self.returns.mean.sum())

    def _first_mix(self) -> Array:
        """A guess that saves a step or two: the best-paying assets, the steadier weighted more."""
        glance = self.returns.values[:: max(1, self.returns.count // 101)]
        mix = 1 / (glance.var(axis=0) + 0.03)
        mix[np.argsort(-self.returns.mean)[_FIRST_ASSETS:]] = 0.0
        return mix / mix.sum()

    def least_capital_earning(
        self, claims: Claims, target: float, start: Array, bound: float = 0.0
    ) -> RuinSolution:
        """The least capital that earns `target`, from a solvent `start` and a necessary total."""
        if target < 0.5:
            raise InputError(
                f"return_on_capital is a gross return, so {target:g} would accept losing most of "
                f"the capital. You probably meant {1 + target:g}."
            )
        # Multiplied through by the capital, the condition on the ratio is linear in the amounts.
        earning = self.returns.mean - target, claims.mean - target * self.premium
        investment = Investment(self.problem(claims), claims, self.premium, earning)
        try:
            return least_investment(investment, start, bound)
        except NothingFoundError as error:
            start = start if self.capital(start) else 2 * start  # The ratio needs some capital.
            most = self.earned(claims, start)
            if claims.smooth:
                with contextlib.suppress(AlmError), np.errstate(all="ignore"):
                    found = self.most_return(claims, math.inf, start)
                    most = max(most, self.earned(claims, found.z))
            verdict = "earns" if error.proven else "was found that earns"
            raise InfeasibleError(
                f"No solvent choice {verdict} a return on capital of {target:g}. As far as "
                f"was found, the most that can be earned is {most:.6g}: ask for less."
            ) from None

    def most_return(self, claims: Claims, most_capital: float, start: Array) -> RuinSolution:
        """A locally highest return on capital, by Dinkelbach's method from the solvent `start`."""
        # Without a cap, a ratio that rises for ever towards the best mean has no maximum.
        problem = self.funded_problem(claims, min(most_capital, 1e4 * start.sum()))
        ratio = self.earned(claims, start)
        for _ in range(50):
            best = solve_ruin(replace(problem, cost=ratio - self.returns.mean), start)
            start, before, ratio = best.z, ratio, self.earned(claims, best.z)
            if ratio - before <= 1e-10 * abs(ratio):
                return best
        raise SolverError("The return on capital did not settle. Lower the cap on capital.")

    def capital(self, z: Array) -> float:
        capital = float(z.sum()) - self.premium
        return capital if capital > 1e-12 * self.premium else 0.0

    def earned(self, claims: Claims, z: Array) -> float:
        """The expected gross return on capital."""
        capital = self.capital(z)
        return float(self.returns.mean @ z - claims.mean) / capital if capital else math.nan

    def result(self, claims: Claims, best: RuinSolution) -> MinimumCapital:
        capital, total = self.capital(best.z), best.z.sum()
        weights = best.z / total if total else np.full(len(best.z), 1 / len(best.z))
        proven = bool(best.gap <= TOLERANCE * total)
        return MinimumCapital(
            capital,
            labelled(weights, self.returns.labels, "weight"),
            best.risk,
            self.earned(claims, best.z),
            best.shadow_price,
            best.standard_error,
            best.convex and proven,
            float(min(best.gap, capital)),
            proven,
        )

    def warn_of_doubts(self, claims: Claims, best: RuinSolution) -> None:
        capital, count = self.capital(best.z), self.returns.count
        if best.gap > TOLERANCE * best.objective:
            warn(
                f"A capital of {capital:.7g} meets the ruin limit, but is not proven to be the "
                f"least: the problem is not convex, and a capital smaller by up to {best.gap:.3g} "
                "(the result's gap) may exist. If that matters, use fewer assets or scenarios, or "
                "continuous claims: the search then gets further."
            )
        size = claims.sample_size if isinstance(claims, ListedClaims) else None
        if size and size * self.level < 1 - 1e-9:
            warn(
                f"The tail is too thin: a sample of {size} claims says nothing about one year in "
                f"{1 / self.level:.4g}. Use many more claims, or fit a distribution to them."
            )
        sampled = self.returns.probabilities is None and self.returns.width > 1
        if capital and sampled and not best.convex and round(count * self.level) <= _FEW_FAILURES:
            lost = int((claims.exceedance(self.returns.values @ best.z) > 0.5).sum())
            if lost:
                warn(
                    f"The solution lies outside the convex region: it accepts likely ruin in "
                    f"{lost} of the {count} scenarios, so the mix is fitted to the accidents of a "
                    "few. Use many more scenarios, or check it on fresh ones."
                )
