"""The allocation problem with jointly normal returns, where the true optimum is known."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from alm_lib import inputs
from alm_lib.errors import InfeasibleError, InputError, SolverError, UnboundedError
from alm_lib.inputs import Array, Labelled, PerAsset
from alm_lib.models.result import Result
from alm_lib.solvers.cvar.compiler import compiled

_NORMAL = NormalDist()
# A line whose variance the earlier lines explain, all but this share, has no risk of its own.
_ROUNDING = 1e-11
# Scenarios are drawn in blocks of this many, which fit in the cache.
_BLOCK = 512
_LAST_SAMPLE = threading.local()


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
    """Lines of business whose returns per unit are jointly normal.

    `root` is the lower triangular root of the covariance, which may be singular.
    """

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
        return cls(inputs.per_item(mean, labels, size, "mean"), matrix, labels, _root(matrix))

    @property
    def names(self) -> list[Any]:
        if self.labels is None:
            return [f"Line {at + 1}" for at in range(len(self.mean))]
        return list(self.labels)

    @property
    def redundant(self) -> NDArray[np.bool_]:
        """Which lines are riskless, or have the risk of a mix of the lines before them."""
        return np.asarray(np.diag(self.root) == 0)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`count` scenarios of returns, one per row."""
        return self._filled(rng, np.empty((count, len(self.mean))))

    def redraw(self, rng: np.random.Generator, count: int) -> Array:
        """As `draw`, but over this thread's last such sample: fresh memory is slow to get."""
        shape = count, len(self.mean)
        if not hasattr(_LAST_SAMPLE, "returns") or _LAST_SAMPLE.returns.shape != shape:
            _LAST_SAMPLE.returns = np.empty(shape)
        return self._filled(rng, _LAST_SAMPLE.returns)

    def _filled(self, rng: np.random.Generator, returns: Array) -> Array:
        scores, totals = np.empty((len(self.mean), _BLOCK)), np.empty(_BLOCK)
        _fill(rng, np.array(self.mean), self.root, returns, scores, totals)
        return returns

    def closed_form(self, cvar_limit: float, confidence: float) -> GaussianAllocation:
        """The optimum with no bounds at all, so that weights may be negative.

        A singular covariance has many optima or none. Of many, this holds no `redundant` line.

        Examples
        --------
        >>> best = GaussianLines.of(1, [[4, 0], [0, 9]]).closed_form(100, 0.99)
        >>> best.weights.round(2), round(best.cvar, 6)
        (array([20.15,  8.96]), 100.0)
        """
        limit, level = _checked(cvar_limit, confidence)
        direction = self._best_direction()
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

    def _best_direction(self) -> Array:
        kept, direction = ~self.redundant, np.zeros(len(self.mean))
        direction[kept] = np.linalg.solve(self.covariance[np.ix_(kept, kept)], self.mean[kept])
        # A redundant line must earn what the mix with the same risk earns.
        fair = self.covariance @ direction
        noise = 1e-8 * np.abs(self.covariance) @ np.abs(direction)
        mispriced = np.flatnonzero(self.redundant & (np.abs(self.mean - fair) > noise))
        if len(mispriced):
            names = ", ".join(str(self.names[at]) for at in mispriced)
            means = ", ".join(f"{fair[at]:.10g}" for at in mispriced)
            raise UnboundedError(
                "The covariance is singular, and a mix with no risk at all earns a return, so "
                f"without bounds there is no optimum. Drop {names} from the covariance and the "
                f"means. Or give each the mean of the other lines' mix with the same risk: {means}."
            )
        return direction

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
        deviations = np.where(deviations > 0, deviations, deviations.max() or 1.0)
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


def _root(covariance: Array) -> Array:
    """Cholesky's factor, with a column of zeros for each line that adds no risk of its own."""
    root = np.zeros(covariance.shape)
    for at in range(len(root)):
        unexplained = covariance[at:, at] - root[at:, :at] @ root[at, :at]
        if unexplained[0] > _ROUNDING * covariance[at, at]:
            root[at:, at] = unexplained / math.sqrt(unexplained[0])
    return root


@compiled
def _fill(
    rng: np.random.Generator, mean: Array, root: Array, returns: Array, scores: Array, totals: Array
) -> None:
    # Numba draws the very numbers that NumPy does, in under half the time.
    for first in range(0, len(returns), _BLOCK):
        block = returns[first : first + _BLOCK]
        for row in range(len(block)):
            for line in range(len(mean)):
                scores[line, row] = rng.standard_normal()
        for line in range(len(mean)):
            totals[:] = mean[line]
            for earlier in range(line + 1):
                loading = root[line, earlier]
                for row in range(len(block)):
                    totals[row] += loading * scores[earlier, row]
            for row in range(len(block)):
                block[row, line] = totals[row]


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
