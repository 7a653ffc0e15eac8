"""The least capital, and the asset mix, that keep the probability of ruin within a limit."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError, SolverError
from alm_lib.inputs import Array, Labelled, Scenarios, confidence_level, labelled, number, warn
from alm_lib.models.result import Result
from alm_lib.solvers.ruin.claims import (
    Claims,
    ParetoClaims,
    check_distribution,
    check_mean,
    claims_of,
    is_discrete,
)
from alm_lib.solvers.ruin.fallback import best_scaled_mix
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem, RuinSolution

_FIRST_ASSETS = 24
_RESTARTS = 8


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
        and where the optimum could not be verified.
    standard_error : float
        The sampling error of `capital`, if the scenarios are independent draws.
    convex : bool
        Whether every scenario leaves assets where the claims' survival function is convex, and
        the optimum was verified. If not, the answer meets the limit but a smaller capital may
        exist.
    """

    capital: float
    weights: Labelled
    ruin_probability: float
    return_on_capital: float
    shadow_price: float
    standard_error: float
    convex: bool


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

    Parameters
    ----------
    gross_returns : array or DataFrame
        A row per scenario and a column per asset; 1.04 is a gain of 4%. A risk-free asset is a
        constant column.
    liability : frozen scipy.stats distribution
        Total claims, with a finite mean. A discrete distribution needs a single asset.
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
        If the answer lies where the problem is not convex, or cannot be verified as optimal.

    Examples
    --------
    >>> from scipy import stats
    >>> returns = [[1.04, 1.60], [1.04, 1.15], [1.04, 0.65]]
    >>> best = minimize_capital(returns, stats.lomax(4, scale=3000), premium=1100)
    >>> round(best.capital), best.weights.round(2), round(best.ruin_probability, 6)
    (6800, array([0.82, 0.18]), 0.005)
    """
    insurer = RuinModel.of(gross_returns, premium, confidence, probabilities)
    if is_discrete(liability) and insurer.returns.width == 1 and return_on_capital is None:
        return _with_discrete_claims(insurer, liability)
    claims = claims_of(liability)
    best = insurer.least_capital(claims)
    if return_on_capital is not None:
        target = number(return_on_capital, "return_on_capital")
        best = insurer.least_capital_earning(claims, target, best.z)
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

    def least_capital(self, claims: Claims) -> RuinSolution:
        problem, width = self.problem(claims), self.returns.width
        start = abs(claims.mean) * self._first_mix()
        try:
            best = _best_of_restarts(problem, start)
        except SolverError:
            if (solvent := best_scaled_mix(problem, start)) is None:
                raise
            best = solvent
        except InfeasibleError as error:
            raise InfeasibleError(
                f"No capital brings the ruin probability down to {self.level:.4g}, because too "
                f"many scenarios wipe out the assets; the least found is "
                f"{error.smallest_limit:.4g}. Add a safer asset or lower the confidence.",
                error.smallest_limit,
            ) from None
        if best.objective >= self.premium:
            return best
        # The premium is more than enough, so many mixes will do. Keep the one that needs least.
        mix = best.z / best.objective if best.objective else np.full(width, 1 / width)
        spare = RuinSolution.at(problem, self.premium * mix, 0.0, np.empty(0))
        if spare.risk <= self.level:
            return spare
        return solve_ruin(self.funded_problem(claims), spare.z)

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

    def least_capital_earning(self, claims: Claims, target: float, start: Array) -> RuinSolution:
        if target < 0.5:
            raise InputError(
                f"return_on_capital is a gross return, so {target:g} would accept losing most of "
                f"the capital. You probably meant {1 + target:g}."
            )
        # Multiplied through by the capital, the condition on the ratio is linear in the amounts.
        problem = replace(
            self.problem(claims),
            rows=np.array([np.ones(self.returns.width), self.returns.mean - target]),
            row_lower=np.array([self.premium, claims.mean - target * self.premium]),
            row_upper=np.full(2, np.inf),
        )
        try:
            return _best_of_restarts(problem, start)
        except InfeasibleError:
            start = start if self.capital(start) else 2 * start  # The ratio needs some capital.
            most = self.earned(claims, self.most_return(claims, math.inf, start).z)
            raise InfeasibleError(
                f"No solvent choice earns a return on capital of {target:g}. The most that can "
                f"be earned is {most:.6g}: ask for less."
            ) from None

    def most_return(self, claims: Claims, most_capital: float, start: Array) -> RuinSolution:
        """The highest return on capital, by Dinkelbach's method from the solvent `start`."""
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
        wealth, chances = self.returns.values @ best.z, self.returns.probabilities
        poorest = float(wealth.min() if chances is None else wealth[chances > 0].min())
        convex = best.convex and claims.is_convex_beyond(poorest)
        if capital and not best.verified and len(weights) > 1:
            warn(
                "This capital meets the ruin limit, but could not be verified as the least. That "
                "happens when the claims' density ends abruptly or has a spike. Use more "
                "scenarios or a smoother distribution."
            )
        elif capital and best.verified and not convex:
            warn(
                "The solution lies outside the convex region: the worst scenario leaves assets "
                f"of {poorest:.6g}, short of the last peak of the claims' density. It meets the "
                "ruin limit, but a smaller capital may exist. Compare it with other asset mixes."
            )
        return MinimumCapital(
            capital,
            labelled(weights, self.returns.labels, "weight"),
            best.risk,
            self.earned(claims, best.z),
            best.shadow_price,
            best.standard_error,
            convex,
        )


def _best_of_restarts(problem: RuinProblem, start: Array) -> RuinSolution:
    """Solve from `start`, and from the safest single assets too unless that lands in convexity."""
    found, failure = [], None
    try:
        found.append(solve_ruin(problem, start))
        if found[0].convex:
            return found[0]
    except (InfeasibleError, SolverError) as error:
        failure = error
    bad_year = np.quantile(problem.returns, problem.level, axis=0)
    for asset in np.argsort(-bad_year)[:_RESTARTS]:
        with contextlib.suppress(InfeasibleError, SolverError):
            found.append(solve_ruin(problem, start.sum() * (np.arange(len(start)) == asset)))
    if failure and not found:
        raise failure
    return min(found, key=lambda solution: solution.objective)


def _with_discrete_claims(insurer: RuinModel, liability: Any) -> MinimumCapital:
    """One asset leaves only the amount to choose, and bisection finds the jump exactly."""
    check_distribution(liability)
    check_mean(mean := float(liability.mean()))
    returns = insurer.returns

    def ruin(total: float) -> float:
        chances = liability.sf(total * returns.values[:, 0])
        return float(np.average(chances, weights=returns.probabilities))

    # 1 - 0.995 is not 0.005 in binary, and an atom may sit exactly on the limit.
    level = insurer.level + 8 * np.finfo(float).eps
    short, enough = insurer.premium, insurer.premium
    if ruin(enough) > level:
        enough = 2.0**60 * max(insurer.premium, abs(mean), float(liability.isf(level)))
        if (least := ruin(enough)) > level:
            raise InfeasibleError(
                f"No capital brings the ruin probability below {least:.4g}, because too many "
                "scenarios wipe out the asset. Use a safer one or lower the confidence.",
                least,
            )
    while short < (middle := (short + enough) / 2) < enough:
        short, enough = (middle, enough) if ruin(middle) > level else (short, middle)
    capital = enough - insurer.premium
    earned = float(enough * returns.mean[0] - mean) / capital if capital else math.nan
    weights = labelled(np.ones(1), returns.labels, "weight")
    return MinimumCapital(capital, weights, ruin(enough), earned, math.nan, math.nan, False)
