"""The allocation problem with jointly normal returns, where the true optimum is known."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_lib import inputs
from alm_lib.errors import InfeasibleError, InputError, SolverError, UnboundedError
from alm_lib.inputs import Array, Labelled, PerAsset
from alm_lib.models.result import Result

_NORMAL = NormalDist()
_BLOCK = 2048


def normal_cvar(confidence: float) -> float:
    """The CVaR of a standard normal loss."""
    return _NORMAL.pdf(_NORMAL.inv_cdf(confidence)) / (1 - confidence)


@dataclass(frozen=True, eq=False)
class GaussianAllocation(Result):
    """The true optimum. Its fields are those of `Allocation`, and one more.

    Attributes
    ----------
    sigma : float
        The optimal return on N scenarios errs by about ``sigma / sqrt(N)``.
    """

    weights: Labelled
    expected_return: float
    net_return: float
    var: float
    cvar: float
    shadow_price: float
    contributions: Labelled
    sigma: float


@dataclass(frozen=True, eq=False)
class GaussianLines:
    """Lines of business whose returns per unit are jointly normal."""

    mean: Array
    covariance: Array
    labels: pd.Index | None
    root: Array = field(repr=False)

    @classmethod
    def of(cls, mean: PerAsset, covariance: ArrayLike | pd.DataFrame) -> GaussianLines:
        """Check a mean, which may be one number for all lines, and a covariance matrix."""
        covariance = inputs.as_pandas(covariance, "covariance")
        labels = covariance.columns if isinstance(covariance, pd.DataFrame) else None
        size = len(np.atleast_1d(inputs.floats(covariance, "covariance")))
        if size == 0:
            raise InputError("covariance is empty. Give a row and a column for each line.")
        matrix = inputs.covariance_matrix(covariance, labels, size, "covariance")
        deviations = np.sqrt(np.diag(matrix).clip(0))
        # Rounding decides whether Cholesky's method fails on a singular matrix, so ask first.
        if deviations.min() == 0 or (
            np.linalg.eigvalsh(matrix / np.outer(deviations, deviations))[0] < 1e-13
        ):
            raise InputError(
                "covariance is singular, so some mix of the lines has no risk at all. Drop a line "
                "that is riskless or that repeats the others."
            )
        root = np.asarray(np.linalg.cholesky(matrix), dtype=np.float64)
        return cls(inputs.per_item(mean, labels, size, "mean"), matrix, labels, root)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`count` scenarios of returns, one per row."""
        returns = np.empty((count, len(self.mean)))
        # Blocks that fit in the cache halve the time that a large study spends here.
        means = np.tile(self.mean, (min(count, _BLOCK), 1))
        for first in range(0, count, _BLOCK):
            block = returns[first : first + _BLOCK]
            np.matmul(rng.standard_normal(block.shape), self.root.T, out=block)
            block += means[: len(block)]
        return returns

    def closed_form(self, cvar_limit: float, confidence: float) -> GaussianAllocation:
        """The optimum with no bounds at all, so that weights may be negative.

        Examples
        --------
        >>> best = GaussianLines.of(1, [[4, 0], [0, 9]]).closed_form(100, 0.99)
        >>> best.weights.round(2), round(best.cvar, 6)
        (array([20.15,  8.96]), 100.0)
        """
        limit, level = _checked(cvar_limit, confidence)
        direction = np.linalg.solve(self.covariance, self.mean)
        sharpe, tail = math.sqrt(self.mean @ direction), normal_cvar(level)
        if sharpe == 0:
            raise InputError("Every mean is zero, so no mix is better than another.")
        if sharpe >= tail:
            raise UnboundedError(
                f"The best mix earns {sharpe:.3g} standard deviations on average and its tail "
                f"lies only {tail:.3g} below that, so it can be scaled up without end. Raise the "
                "confidence or the variances."
            )
        weights = limit / (tail - sharpe) * direction / sharpe
        return self._described(weights, sharpe / (tail - sharpe), level, 0.0)

    def cone_program(
        self,
        cvar_limit: float,
        confidence: float,
        lower: PerAsset = 0,
        upper: PerAsset = math.inf,
        capital_cost: float = 0.0,
    ) -> GaussianAllocation:
        """The optimum within bounds. The arguments and errors are those of `allocate`.

        Examples
        --------
        >>> best = GaussianLines.of(1, [[4, 0], [0, 9]]).cone_program(100, 0.99, upper=[10, 30])
        >>> best.weights.round(2)
        array([10., 14.])
        """
        import cvxpy as cp  # Deferred: the import takes about a second.

        limit, level = _checked(cvar_limit, confidence)
        cost = inputs.number(capital_cost, "capital_cost", low=0, high=1)
        low, high = inputs.bounds(lower, upper, self.labels, len(self.mean))
        # Count each line in a plausible amount of it, and money in the largest of their risks.
        deviations, reach = np.sqrt(np.diag(self.covariance)), np.maximum(abs(low), abs(high))
        unit = np.minimum(limit / deviations, np.where(reach > 0, reach, reach.max() or 1.0))
        money = float((unit * deviations).max())
        x = cp.Variable(len(unit), bounds=[low / unit, high / unit])
        gain = (self.mean * unit / money) @ x
        risk = normal_cvar(level) * cp.norm((self.root.T * unit / money) @ x) - gain
        within = risk * (money / limit) <= 1
        status = _solved(cp.Problem(cp.Maximize(gain - cost * risk), [within]))
        if status == cp.INFEASIBLE:
            _solved(safest := cp.Problem(cp.Minimize(risk)))
            smallest = float(safest.value) * money
            raise InfeasibleError(
                f"The CVaR limit of {limit:g} cannot be met within the bounds. The smallest that "
                f"can is {smallest:.6g}.",
                smallest,
            )
        if status == cp.UNBOUNDED:
            raise UnboundedError("The return grows without end. Bound the weights.")
        weights = np.clip(np.asarray(x.value) * unit, low, high)
        # An interior-point method stops just short of the bounds that bind.
        for side in (low, high):
            weights = np.where(np.abs(weights - side) < 1e-7 * unit, side, weights)
        binds = float(risk.value) * money > (1 - 1e-6) * limit
        price = float(within.dual_value) * money / limit if binds else 0.0
        return self._described(weights, price, level, cost)

    def _described(
        self, weights: Array, shadow_price: float, confidence: float, capital_cost: float
    ) -> GaussianAllocation:
        expected = float(self.mean @ weights)
        spread = float(np.linalg.norm(weights @ self.root))
        tail = normal_cvar(confidence)
        per_unit = tail * self.covariance @ weights / (spread or 1.0) - self.mean
        risk = tail * spread - expected
        return GaussianAllocation(
            weights=inputs.labelled(weights, self.labels, "weight"),
            expected_return=expected,
            net_return=expected - capital_cost * risk,
            var=_NORMAL.inv_cdf(confidence) * spread - expected,
            cvar=risk,
            shadow_price=shadow_price,
            contributions=inputs.labelled(weights * per_unit, self.labels, "contribution"),
            sigma=spread * math.sqrt(sum(variance_parts(shadow_price + capital_cost, confidence))),
        )


def variance_parts(price: float, confidence: float) -> tuple[float, float, float]:
    """The variance of a standard normal loss plus `price` times its CVaR integrand, in parts.

    They are due to the mean, to the tail and to the covariance of the two.
    """
    z, mass = _NORMAL.inv_cdf(confidence), 1 - confidence
    excess = _NORMAL.pdf(z) - z * mass
    squared_excess = mass - z * excess
    return 1.0, (price / mass) ** 2 * (squared_excess - excess**2), 2 * price


def _checked(cvar_limit: float, confidence: float) -> tuple[float, float]:
    if (limit := inputs.number(cvar_limit, "cvar_limit")) <= 0:
        raise InputError(f"cvar_limit must be positive, not {limit:g}. Losses count as positive.")
    return limit, inputs.confidence_level(confidence)


def _solved(program: Any) -> str:
    import cvxpy as cp

    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero.
            program.solve(solver="CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    except cp.SolverError as error:
        raise SolverError(f"The cone solver failed ({error}). Check the covariance.") from error
    if program.status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        raise SolverError(f"The cone solver ended as {program.status}. Check the covariance.")
    return str(program.status)
