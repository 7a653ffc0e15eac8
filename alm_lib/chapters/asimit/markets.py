"""Sources of one-year gross returns, and claims fitted to a mean and a variance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from alm_lib.errors import InputError
from alm_lib.inputs import Array, Scenarios, correlation_matrix, floats, per_item
from alm_lib.solvers.ruin.claims import LognormalClaims, ParetoClaims


@dataclass(frozen=True)
class LognormalMarket:
    """A risk-free asset, then risky ones whose log returns share one `correlation`."""

    risk_free: float
    log_means: Array
    log_deviations: Array
    names: list[str]
    correlation: float = 0.0

    @classmethod
    def of(
        cls, risk_free: float, log_means: Any, log_variances: Any, prefix: str = ""
    ) -> LognormalMarket:
        """Check the inputs. A single variance serves every asset; labels are matched by name.

        Messages put `prefix` before the arguments' names.
        """
        labels = log_means.index if isinstance(log_means, pd.Series) else None
        if not (size := floats(log_means, f"{prefix}log_means").size):
            raise InputError(f"{prefix}log_means is empty. Give one value for each risky asset.")
        if not isinstance(log_variances, pd.Series) and np.size(log_variances) == 1:
            log_variances = np.ravel(log_variances)[0]
        means = per_item(log_means, labels, size, f"{prefix}log_means")
        variances = per_item(log_variances, labels, size, f"{prefix}log_variances")
        if variances.min() < 0:
            raise InputError(
                f"{prefix}log_variances cannot be negative, but one is {variances.min():g}."
            )
        if means.max() > 0.9:
            raise InputError(
                f"{prefix}log_means holds {means.max():g}, which looks like a gross return or a "
                "percentage. Give the mean of its logarithm, such as 0.05."
            )
        names = [f"Risky {i + 1}" for i in range(size)] if labels is None else map(str, labels)
        return cls(1 + risk_free, means, np.sqrt(variances), ["Risk-free", *names])

    def admissible(self, correlations: Sequence[float]) -> list[float]:
        """Those of `correlations` that this many assets can all have with each other."""
        others = len(self.log_means) - 1
        if not (possible := [value for value in correlations if value * others >= -1]):
            raise InputError(
                f"With {others + 1} assets, a common correlation below {-1 / others:.3g} gives a "
                "matrix that is not positive semidefinite. Raise the correlations."
            )
        return list(dict.fromkeys(possible))

    def moments(self) -> dict[str, Array]:
        """What describes each asset's return, by the heading of its column."""
        log_variances = self.log_deviations**2
        means = np.exp(self.log_means + log_variances / 2)
        return {
            "Mean gross return": np.append(self.risk_free, means),
            "Standard deviation": np.append(0.0, means * np.sqrt(np.expm1(log_variances))),
            "Mean of log": np.append(np.nan, self.log_means),
            "Variance of log": np.append(np.nan, log_variances),
        }

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`count` independent scenarios."""
        return self._returns(rng.standard_normal((count, len(self.log_means))))

    def spread(self, seed: int, count: int) -> Array:
        """At least `count` Sobol scenarios, which have far less noise than independent ones."""
        from scipy.stats import qmc

        sobol = qmc.Sobol(len(self.log_means), rng=np.random.default_rng(seed))
        return self._returns(ndtri(sobol.random_base2(math.ceil(math.log2(count))) + 2.0**-31))

    def _returns(self, shocks: Array) -> Array:
        size = len(self.log_means)
        if self.correlation:
            matrix = np.where(np.eye(size), 1.0, self.correlation)
            values, vectors = np.linalg.eigh(correlation_matrix(matrix, None, size, "correlation"))
            shocks = shocks @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
        returns = np.full((len(shocks), size + 1), self.risk_free, order="F")
        returns[:, 1:] = np.exp(self.log_means + self.log_deviations * shocks)
        return returns


@dataclass(frozen=True)
class SampledMarket:
    """A risk-free asset, then the columns of a user's own table of gross returns."""

    returns: Array
    names: list[str]

    @classmethod
    def of(cls, risk_free: float, table: Any, name: str) -> SampledMarket:
        risky = Scenarios.of(table, name)
        risky.expect_gross_returns()
        labels = risky.labels
        names = [f"Risky {i + 1}" for i in range(risky.width)] if labels is None else labels
        returns = np.column_stack([np.full(risky.count, 1 + risk_free), risky.values])
        return cls(returns, ["Risk-free", *map(str, names)])

    def moments(self) -> dict[str, Array]:
        """What describes each asset's return, by the heading of its column."""
        return {
            "Mean gross return": self.returns.mean(axis=0),
            "Standard deviation": self.returns.std(axis=0),
        }

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`count` rows, drawn with replacement."""
        return self.returns[rng.integers(len(self.returns), size=count)]

    def spread(self, seed: int, count: int) -> Array:
        """Every row once, which has no noise at all."""
        return self.returns


def pareto_variance(claims: ParetoClaims) -> float:
    if claims.index <= 2:
        raise InputError(
            f"Pareto claims with tail index {claims.index:g} have no finite "
            f"{'variance' if claims.index > 1 else 'mean or variance'}. Use an index above 2."
        )
    return float(claims.scale**2 * claims.index / ((claims.index - 1) ** 2 * (claims.index - 2)))


def pareto_with_moments(mean: float, variance: float) -> ParetoClaims:
    if variance <= mean**2:
        raise InputError(
            f"No Pareto claims have mean {mean:g} and variance {variance:g}: their standard "
            "deviation always exceeds their mean. Use a lower tail index or a smaller change."
        )
    index = 2 * variance / (variance - mean**2)
    return ParetoClaims(index, mean * (index - 1))


def lognormal_with_moments(mean: float, variance: float) -> LognormalClaims:
    ratio = 1 + variance / mean**2
    return LognormalClaims(math.sqrt(math.log(ratio)), mean / math.sqrt(ratio))
