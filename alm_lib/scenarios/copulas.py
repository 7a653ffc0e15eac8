"""The independence, Gaussian and Clayton copulas.

They are drawn here because the copulae package reseeds NumPy's global state and takes seconds to
import. The tests hold the draws and Kendall's tau against that package.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from alm_lib.errors import InputError
from alm_lib.inputs import Array, correlation_matrix, floats, number


class Copula(Protocol):
    """A joint law of uniform variables, one for each line."""

    @property
    def size(self) -> int:
        """The number of lines."""

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Uniforms with a row per scenario. Each column is contiguous, for the marginals."""

    def kendall_tau(self) -> Array:
        """Kendall's tau of every pair."""


@dataclass(frozen=True)
class Independence:
    """Lines that tell nothing about each other."""

    size: int

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return rng.random((self.size, count)).T

    def kendall_tau(self) -> Array:
        return np.eye(self.size)


class Gaussian:
    """The ranks of a normal vector with the given correlation, reordered to `labels` if named."""

    def __init__(
        self, correlation: ArrayLike | pd.DataFrame, labels: pd.Index | None = None
    ) -> None:
        matrix = np.atleast_1d(floats(correlation, "correlation"))
        self.size = len(matrix if labels is None else labels)
        self.correlation = correlation_matrix(correlation, labels, self.size, "correlation")
        # The symmetric root exists at correlations of 1, and is the same on every machine.
        values, vectors = np.linalg.eigh(self.correlation)
        self._root = vectors * np.sqrt(values.clip(0)) @ vectors.T

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return np.asarray(ndtr(self.scores(rng, count)))

    def scores(self, rng: np.random.Generator, count: int) -> Array:
        """The standard normal variables whose ranks `draw` gives."""
        return np.asarray(self._root @ rng.standard_normal((self.size, count))).T

    def kendall_tau(self) -> Array:
        return np.asarray(2 / np.pi * np.arcsin(self.correlation.clip(-1, 1)))


@dataclass(frozen=True)
class Clayton:
    """Lines that are small together, or large together if `flipped`.

    Examples
    --------
    >>> Clayton.from_tau(0.5, size=3)
    Clayton(theta=2.0, size=3, flipped=False)
    """

    theta: float
    size: int
    flipped: bool = False

    def __post_init__(self) -> None:
        number(self.theta, "The Clayton parameter", low=0)

    @classmethod
    def from_tau(cls, tau: float, size: int, flipped: bool = False) -> Clayton:
        """The copula whose pairs have Kendall's tau `tau`."""
        if not 0 <= number(tau, "tau") < 1:
            raise InputError(f"A Clayton copula needs a tau from 0 to below 1, not {tau:g}.")
        return cls(2 * tau / (1 - tau), size, flipped)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        if self.theta < 1e-12:
            return Independence(self.size).draw(rng, count)
        # Marshall and Olkin: divide independent exponentials by one shared gamma variable.
        shape = 1 / self.theta
        shocks = rng.standard_exponential((self.size, count))
        if self.theta <= 10:
            shocks /= rng.standard_gamma(shape, count)
            logs = np.log1p(shocks, out=shocks)
        else:  # A gamma variable of small shape underflows, so draw its logarithm.
            shared = np.log(rng.standard_gamma(shape + 1, count))
            shared -= self.theta * rng.standard_exponential(count)
            logs = np.logaddexp(0, np.log(shocks) - shared)
        logs *= -shape
        return np.asarray(-np.expm1(logs) if self.flipped else np.exp(logs)).T

    def kendall_tau(self) -> Array:
        tau = self.theta / (self.theta + 2)
        return np.where(np.eye(self.size, dtype=bool), 1.0, tau)
