"""Claims distributions with the derivatives that the ruin solver needs.

A call through a frozen SciPy distribution costs more than the arithmetic on ten thousand
scenarios, so the common families have direct formulas. Their parameters may be arrays with one
entry per scenario, which lets claims depend on returns.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.problem import Derivatives

_GRID = np.append(0.0, np.geomspace(1e-4, 1, 2000))


class Claims(ABC):
    """A distribution of total claims Y."""

    # Whether the survival function has a slope for Newton's method to follow.
    smooth = True

    @property
    @abstractmethod
    def mean(self) -> Any:
        """E[Y]."""

    @abstractmethod
    def survival(self, wealth: Array) -> Derivatives:
        """P(Y > wealth), with its first two derivatives."""

    @property
    def corner(self) -> tuple[float, float] | None:
        """The largest possible claim and the density there, if that is not zero."""
        return None

    def exceedance(self, wealth: Array) -> Array:
        """P(Y > wealth) alone."""
        return self.survival(wealth)[0]

    def atoms(self, low: float, high: float) -> Array | None:
        """For discrete claims, their values between `low` and `high`, if few enough to list."""
        return None

    def convex_from(self, low: float, high: float) -> float:
        """A wealth from which the survival function is convex up to `high`, sought above `low`.

        The density must fall along a fine grid, and each cell must hold the probability that the
        densities at its ends allow, so that a peak cannot hide between them.
        """
        grid = low + (high - low) * _GRID
        value, slope, _ = self.survival(grid)
        mass, widths, rounding = -np.diff(value), np.diff(grid), 1e-12 * value[:-1] + 1e-15
        falling = (mass <= rounding - slope[:-1] * widths) & (
            mass >= -slope[1:] * widths - rounding
        )
        return low if falling.all() else float(grid[np.flatnonzero(~falling)[-1] + 1])


@dataclass(frozen=True)
class ParetoClaims(Claims):
    """Lomax claims: P(Y > y) is ``(1 + (y - shift) / scale) ** -index``."""

    index: float
    scale: Array | float
    shift: Array | float = 0.0

    @property
    def mean(self) -> Any:
        return self.shift + self.scale / (self.index - 1) if self.index > 1 else math.inf

    def convex_from(self, low: float, high: float) -> float:
        return float(np.max(self.shift))

    def survival(self, wealth: Array) -> Derivatives:
        ratio = np.minimum(self.scale / np.maximum(wealth + (self.scale - self.shift), 1e-200), 1)
        value = ratio**self.index
        slope = value * ratio * (-self.index / self.scale)
        slope[wealth < self.shift] = 0.0
        return value, slope, slope * ratio * (-(self.index + 1) / self.scale)

    def stop_loss(self, wealth: Array) -> Derivatives:
        """The expected deficit E[max(Y - wealth, 0)], with its first two derivatives."""
        value, slope, _ = self.survival(wealth)
        beyond = value * (self.scale + np.maximum(wealth - self.shift, 0)) / (self.index - 1)
        return beyond + np.maximum(self.shift - wealth, 0), -value, -slope


@dataclass(frozen=True)
class NormalClaims(Claims):
    """Gaussian claims."""

    centre: Array | float
    deviation: Array | float

    @property
    def mean(self) -> Any:
        return self.centre

    def convex_from(self, low: float, high: float) -> float:
        return float(np.max(self.centre))

    def survival(self, wealth: Array) -> Derivatives:
        score = (wealth - self.centre) / self.deviation
        density = _bell(score) / self.deviation
        return ndtr(-score), -density, density * score / self.deviation

    def stop_loss(self, wealth: Array) -> Derivatives:
        """The expected deficit E[max(Y - wealth, 0)], with its first two derivatives."""
        value, slope, _ = self.survival(wealth)
        return (self.centre - wealth) * value - self.deviation**2 * slope, -value, -slope


@dataclass(frozen=True)
class LognormalClaims(Claims):
    """Claims equal to ``shift + scale * exp(sigma * Z)`` for a standard normal Z."""

    sigma: Array | float
    scale: Array | float
    shift: Array | float = 0.0

    @property
    def mean(self) -> Any:
        return self.shift + self.scale * np.exp(self.sigma**2 / 2)

    def convex_from(self, low: float, high: float) -> float:
        return float(np.max(self.shift + self.scale * np.exp(-(self.sigma**2))))

    def _scores(self, wealth: Array) -> tuple[Array, Array]:
        excess = np.maximum(wealth - self.shift, 1e-100 * self.scale)
        return excess, np.log(excess / self.scale) / self.sigma

    def survival(self, wealth: Array) -> Derivatives:
        excess, score = self._scores(wealth)
        density = _bell(score) / (self.sigma * excess)
        return ndtr(-score), -density, density * (1 + score / self.sigma) / excess

    def stop_loss(self, wealth: Array) -> Derivatives:
        """The expected deficit E[max(Y - wealth, 0)], with its first two derivatives."""
        value, slope, _ = self.survival(wealth)
        beyond = (self.mean - self.shift) * ndtr(self.sigma - self._scores(wealth)[1])
        return beyond - (wealth - self.shift) * value, -value, -slope


def _bell(score: Array) -> Array:
    return np.exp(-0.5 * score * score) / math.sqrt(2 * math.pi)


def check_mean(mean: float) -> None:
    """Refuse claims so heavy-tailed that no premium could be fair."""
    if not math.isfinite(mean):
        raise InputError(
            "The claims have no finite mean, so no premium can cover them. A power tail, such as "
            "Pareto's, needs an index above 1: raise it, or use a truncated distribution."
        )
