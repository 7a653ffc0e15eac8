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


class Claims(ABC):
    """A continuous distribution of total claims Y."""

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

    def is_convex_beyond(self, wealth: float) -> bool:
        """Given convexity at `wealth`, whether it lasts. It does if the density has one peak."""
        return True


@dataclass(frozen=True)
class ParetoClaims(Claims):
    """Lomax claims: P(Y > y) is ``(1 + (y - shift) / scale) ** -index``."""

    index: float
    scale: Array | float
    shift: Array | float = 0.0

    @property
    def mean(self) -> Any:
        return self.shift + self.scale / (self.index - 1) if self.index > 1 else math.inf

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


class ScipyClaims(Claims):
    """Any continuous SciPy distribution. The density's slope is a central difference."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self._mean = float(frozen.mean())
        self._spread = float(np.diff(frozen.ppf([0.25, 0.99]))[0])

    @property
    def mean(self) -> float:
        return self._mean

    @property
    def corner(self) -> tuple[float, float] | None:
        if math.isinf(end := float(self.frozen.support()[1])):
            return None
        density = float(self.frozen.pdf(end - 1e-12 * self._spread))
        return (end, density) if 1e-9 < density * self._spread < 1e4 else None

    def survival(self, wealth: Array) -> Derivatives:
        step = 1e-6 * self._spread
        with np.errstate(all="ignore"):
            value = self.frozen.sf(wealth)
            densities = self.frozen.pdf(wealth + np.array([[-step], [0.0], [step]]))
        left, density, right = np.nan_to_num(densities, posinf=0.0)
        # Where the support ends, or the density is level, the difference is not a derivative.
        smooth = (left > 0) & (right > 0) & (np.abs(left - right) > 1e-13 * density)
        return value, -density, np.where(smooth, left - right, 0.0) / (2 * step)

    def is_convex_beyond(self, wealth: float) -> bool:
        grid = wealth + self._spread * np.geomspace(1e-4, 1e2, 2000)
        density = -self.survival(grid)[1]
        return bool(np.diff(density).max() <= 1e-9 * density.max())


def _bell(score: Array) -> Array:
    return np.exp(-0.5 * score * score) / math.sqrt(2 * math.pi)


def is_discrete(liability: Any) -> bool:
    """Whether `liability` is one of SciPy's discrete distributions."""
    return hasattr(liability, "sf") and hasattr(liability, "pmf")


def check_distribution(liability: Any) -> None:
    """Refuse anything but one fully specified SciPy distribution."""
    if not hasattr(liability, "sf") or getattr(liability, "numargs", False):
        raise InputError(
            "liability must be a frozen scipy.stats distribution, such as "
            f"scipy.stats.lomax(4, scale=3000), not {type(liability).__name__}. To use a sample "
            "of claims, fit a distribution to it first."
        )
    with np.errstate(invalid="ignore"):
        lowest = liability.support()[0]
    if np.ndim(lowest) or np.isnan(lowest):
        raise InputError(
            "liability has invalid parameters. Give one number for each, with a positive scale "
            "and a shape that its family allows."
        )


def check_mean(mean: float) -> None:
    """Refuse claims so heavy-tailed that no premium could be fair."""
    if not math.isfinite(mean):
        raise InputError(
            "The claims have no finite mean, so no premium can cover them. Pareto claims need a "
            "tail index above 1: raise it, or use a truncated distribution."
        )


def claims_of(liability: Any) -> Claims:
    """A continuous frozen SciPy distribution as checked `Claims`, by direct formulas if known."""
    claims = liability if isinstance(liability, Claims) else _converted(liability)
    check_mean(np.max(claims.mean))
    return claims


def _converted(liability: Any) -> Claims:
    from scipy import stats

    check_distribution(liability)
    if is_discrete(liability):
        raise InputError(
            "liability is discrete, so the ruin probability moves in jumps and has no slope to "
            "follow. Use a continuous distribution, or a single asset with no other constraint."
        )
    family = getattr(liability, "dist", None)
    known = (stats.lomax, stats.pareto, stats.lognorm, stats.norm)
    if family is None or type(family) not in map(type, known):
        return ScipyClaims(liability)
    names = [family.shapes, "loc", "scale"] if family.shapes else ["loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, liability.args, strict=False)) | liability.kwds
    *shape, shift, scale = (float(given[name]) for name in names)
    if family.name == "norm":
        return NormalClaims(shift, scale)
    if family.name == "lognorm":
        return LognormalClaims(shape[0], scale, shift)
    return ParetoClaims(shape[0], scale, shift + scale if family.name == "pareto" else shift)
