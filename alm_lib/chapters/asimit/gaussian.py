"""Minimum capital when returns and claims are Gaussian: a cone program and a closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from alm_lib.errors import InfeasibleError, InputError, SolverError, UnboundedError
from alm_lib.inputs import (
    Array,
    Labelled,
    Scenarios,
    confidence_level,
    covariance_matrix,
    floats,
    labelled,
    number,
    per_item,
)
from alm_lib.models.result import Result


@dataclass(frozen=True)
class GaussianCapital(Result):
    """Capital, the shares of premium plus capital in each asset, and the ruin probability."""

    capital: float
    weights: Labelled
    ruin_probability: float


@dataclass(frozen=True)
class OptimalityLine:
    """The amounts ``base + t * direction`` that meet the first-order conditions.

    The ruin limit binds where ``u * t**2 + v * t + w`` is zero.
    """

    base: Array
    direction: Array
    u: float
    v: float
    w: float


@dataclass(frozen=True)
class GaussianInsurer:
    """An insurer with Gaussian gross returns and independent Gaussian claims."""

    means: Array
    covariance: Array
    labels: pd.Index | None
    claims_mean: float
    claims_deviation: float
    premium: float
    quantile: float

    @classmethod
    def of(
        cls,
        means: Any,
        covariance: Any,
        *,
        claims_mean: float,
        claims_deviation: float,
        premium: float,
        confidence: float = 0.995,
    ) -> GaussianInsurer:
        """Check the inputs. A labelled `covariance` is matched to labelled `means` by name."""
        labels = covariance.columns if isinstance(covariance, pd.DataFrame) else None
        labels = means.index if isinstance(means, pd.Series) else labels
        size = floats(means, "means").size
        expected = per_item(means, labels, size, "means")
        Scenarios.of(pd.DataFrame([expected], columns=labels), "means").expect_gross_returns()
        if (quantile := float(ndtri(confidence_level(confidence)))) <= 0:
            raise InputError("The Gaussian model needs a confidence above 0.5, such as 0.995.")
        if number(claims_mean, "claims_mean") <= 0:
            raise InputError(f"claims_mean must be positive, not {claims_mean:g}.")
        return cls(
            expected,
            covariance_matrix(covariance, labels, size, "covariance"),
            labels,
            float(claims_mean),
            number(claims_deviation, "claims_deviation", low=0),
            number(premium, "premium", low=0),
            quantile,
        )

    @property
    def root(self) -> Array:
        """A square root of the covariance matrix, which may be singular."""
        values, vectors = np.linalg.eigh(self.covariance)
        return (vectors * np.sqrt(values.clip(0))) @ vectors.T

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`count` scenarios of gross returns."""
        return self.means + rng.standard_normal((count, len(self.means))) @ self.root

    def ruin_probability(self, amounts: Array) -> float:
        spread = math.hypot(self.claims_deviation, *(self.root @ amounts))
        deficit = self.claims_mean - self.means @ amounts
        return float(ndtr(deficit / spread) if spread else deficit > 1e-9 * self.claims_mean)

    def by_cone_program(self) -> GaussianCapital:
        """The optimum without short sales or negative capital."""
        import cvxpy as cp  # Deferred: the import takes about a second.

        unit = self.claims_mean + self.claims_deviation
        z = cp.Variable(len(self.means), nonneg=True)
        spread = cp.norm(cp.hstack([self.claims_deviation / unit, self.root @ z]))
        solvent = self.quantile * spread <= self.means @ z - self.claims_mean / unit
        program = cp.Problem(cp.Minimize(cp.sum(z)), [solvent])
        program.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
        if program.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            raise self._too_risky("without short sales")
        if program.status != cp.OPTIMAL:
            raise SolverError(f"Clarabel ended as {program.status}. Check the covariance's scale.")
        amounts = np.asarray(z.value).clip(0) * unit
        # Scaling up a solvent portfolio keeps it solvent, so a spare premium is simply invested.
        total = max(amounts.sum(), self.premium)
        return self._result(amounts / amounts.sum(), total)

    def optimality_line(self) -> OptimalityLine:
        """The first-order conditions with short sales allowed.

        The paper expands the inverse below around the covariance's own inverse, which loses most
        of its digits when an asset is nearly risk-free. Solving directly loses none.
        """
        mu, pull = self.means, self.claims_mean / self.quantile**2
        matrix = self.covariance - np.outer(mu, mu) / self.quantile**2
        eigenvalues = np.linalg.eigvalsh(matrix)
        if eigenvalues[0] >= -1e-14 * np.abs(eigenvalues).max():
            raise self._too_risky("even with short sales")
        if np.abs(eigenvalues).min() <= 1e-13 * np.abs(eigenvalues).max():
            raise InputError(
                "The closed form needs assets that cannot copy each other. Drop a duplicated or "
                "second risk-free asset, or use the cone program."
            )
        base, direction = np.linalg.solve(matrix, np.transpose([-pull * mu, np.ones_like(mu)])).T
        u = direction @ matrix @ direction
        v = 2 * (base @ matrix + pull * mu) @ direction
        w = (base @ matrix + 2 * pull * mu) @ base
        w += self.claims_deviation**2 - pull * self.claims_mean
        return OptimalityLine(base, direction, float(u), float(v), float(w))

    def in_closed_form(self) -> GaussianCapital:
        """The optimum when short sales and negative capital are allowed."""
        line = self.optimality_line()
        if line.u < 0:
            discriminant = max(line.v**2 - 4 * line.u * line.w, 0.0)
            amounts = line.base + line.direction * (math.sqrt(discriminant) - line.v) / (2 * line.u)
            # Squaring the limit let in its mirror image, where assets fall short on average.
            if self.means @ amounts >= self.claims_mean * (1 - 1e-9):
                return self._result(amounts / amounts.sum(), amounts.sum())
        raise UnboundedError(
            "With short sales, a position that costs nothing is safe enough to repeat without "
            "end, so there is no least capital. Use the cone program, which forbids them."
        )

    def _result(self, weights: Array, total: float) -> GaussianCapital:
        ruin = self.ruin_probability(total * weights)
        capital = float(total - self.premium)
        return GaussianCapital(capital, labelled(weights, self.labels, "weight"), ruin)

    def _too_risky(self, how: str) -> InfeasibleError:
        return InfeasibleError(
            f"No capital is enough: {how}, no portfolio's mean gross return exceeds "
            f"{self.quantile:.3g} standard deviations. Add a safer asset or lower the confidence."
        )
