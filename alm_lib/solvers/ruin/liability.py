"""Whatever a user gives as the claims, turned into checked `Claims`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array, Scenarios
from alm_lib.solvers.ruin.claims import (
    Claims,
    LognormalClaims,
    NormalClaims,
    ParetoClaims,
    check_mean,
)
from alm_lib.solvers.ruin.problem import Derivatives

_MOST_ATOMS = 200_000


class ScipyClaims(Claims):
    """Any continuous SciPy distribution. The density's slope is a central difference."""

    def __init__(self, law: Any) -> None:
        self.law = law
        newer = hasattr(law, "ccdf")
        self._sf: Callable[[Array], Array] = law.ccdf if newer else law.sf
        self._quantile = law.icdf if newer else law.ppf
        self._start, self._end = map(float, law.support())
        with np.errstate(all="ignore"):
            self._quartile, high = map(float, self._quantile(np.array([0.25, 0.99])))
        self._spread = high - self._quartile or 1e-9 * abs(high) or 1.0

    @cached_property
    def mean(self) -> float:
        # SciPy applies some formulas for the mean where there is none, so look at the tail too.
        if self.smooth and self._has_power_tail_without_mean():
            return math.inf
        with np.errstate(all="ignore"):
            return float(self.law.mean())

    def _has_power_tail_without_mean(self) -> bool:
        """Whether ten times the claim is steadily at least a tenth as likely, far in the tail."""
        if math.isfinite(self._end):
            return False
        with np.errstate(all="ignore"):
            tail = self._sf(self._quartile + self._spread * np.array([1e4, 1e5, 1e6]))
            near, far = tail[:-1] / tail[1:]
            return bool(1.01 < far < 10.001 and abs(far / near - 1) < 0.01)

    @cached_property
    def corner(self) -> tuple[float, float] | None:
        if math.isinf(self._end) or not self.smooth:
            return None
        near, nearer = self.law.pdf(self._end - self._spread * np.array([1e-9, 1e-12]))
        level = nearer * self._spread > 1e-9 and math.isclose(near, nearer, rel_tol=1e-3)
        return (self._end, float(nearer)) if level else None

    def exceedance(self, wealth: Array) -> Array:
        with np.errstate(all="ignore"):
            value = np.array(self._sf(wealth), dtype=float)
            if (lost := np.isnan(value)).any():
                value[lost] = self._recovered(wealth[lost])
        return value.clip(0.0, 1.0)

    def _recovered(self, wealth: Array) -> Array:
        """Survival where SciPy's formula for it fails, as some do far from the centre."""
        value = 1 - np.array(self.law.cdf(wealth), dtype=float)
        if np.isnan(value).any():
            least, most = self._quantile(np.array([1e-15, 1 - 1e-15]))
            value[wealth < np.fmax(least, self._start)] = 1.0
            value[wealth >= np.fmin(most, self._end)] = 0.0
        if np.isnan(value).any():
            raise InputError(
                f"liability gives NaN as the probability of claims above "
                f"{wealth[np.isnan(value)][0]:.6g}, so solvency cannot be judged. Correct the "
                "distribution, or pass a large sample of claims in its place."
            )
        return value

    def survival(self, wealth: Array) -> Derivatives:
        step = 1e-6 * self._spread
        with np.errstate(all="ignore"):
            densities = self.law.pdf((wealth + np.array([[-step], [0.0], [step]])).ravel())
        left, density, right = np.nan_to_num(densities, posinf=0.0).reshape(3, -1)
        # Where the support ends, or the density is level, the difference is not a derivative.
        smooth = (left > 0) & (right > 0) & (np.abs(left - right) > 1e-13 * density)
        return self.exceedance(wealth), -density, np.where(smooth, left - right, 0.0) / (2 * step)


class LatticeClaims(ScipyClaims):
    """A SciPy distribution on the whole numbers, moved by `shift`."""

    smooth = False

    def __init__(self, law: Any, shift: float = 0.0) -> None:
        super().__init__(law)
        self._shift = shift

    @cached_property
    def mean(self) -> float:
        return float(self.law.mean()) + self._shift

    def exceedance(self, wealth: Array) -> Array:
        # Between whole numbers, some families interpolate and others give NaN.
        whole = np.floor(wealth - self._shift)
        whole += whole + 1 + self._shift <= wealth  # The subtraction may round down.
        distinct, places = np.unique(whole.clip(self._start - 1, self._end), return_inverse=True)
        return super().exceedance(distinct)[places]

    def survival(self, wealth: Array) -> Derivatives:
        return self.exceedance(wealth), np.zeros(len(wealth)), np.zeros(len(wealth))

    def atoms(self, low: float, high: float) -> Array | None:
        first = math.ceil(max(low - self._shift, self._start))
        last = math.floor(min(high - self._shift, self._end))
        return np.arange(first, last + 1.0) + self._shift if last - first < _MOST_ATOMS else None


class ListedClaims(Claims):
    """Claims with finitely many values: a sample, or a table with `chances`."""

    smooth = False

    def __init__(self, values: Array, chances: Array | None = None) -> None:
        self.sample_size = len(values) if chances is None else None
        self._values, places = np.unique(values, return_inverse=True)
        masses = np.bincount(places, chances)
        self._mean = float(masses @ self._values / masses.sum())
        self._beyond = np.append(masses[::-1].cumsum()[::-1], 0) / masses.sum()

    @property
    def mean(self) -> float:
        return self._mean

    def survival(self, wealth: Array) -> Derivatives:
        value = self._beyond[np.searchsorted(self._values, wealth, side="right")]
        return value, np.zeros(len(wealth)), np.zeros(len(wealth))

    def atoms(self, low: float, high: float) -> Array:
        return self._values[(low <= self._values) & (self._values <= high)]


def claims_of(liability: Any) -> Claims:
    """A SciPy distribution or a sample as checked `Claims`, by direct formulas if known."""
    if isinstance(liability, Claims):
        claims = liability
    elif hasattr(liability, "sf") or hasattr(liability, "ccdf"):
        claims = _from_distribution(liability)
    else:
        claims = _from_sample(liability)
    check_mean(np.max(claims.mean))
    return claims


def _unusable(liability: Any) -> InputError:
    return InputError(
        "liability must be a frozen scipy.stats distribution, such as "
        f"scipy.stats.lomax(4, scale=3000), or a sample of claims, not {type(liability).__name__}."
    )


def _from_sample(liability: Any) -> Claims:
    if isinstance(liability, str | dict) or not hasattr(liability, "__len__"):
        raise _unusable(liability)
    sample = Scenarios.of(liability, "liability")
    if sample.width > 1:
        raise InputError(
            f"liability has {sample.width} columns, but a sample needs one total per outcome. If "
            "the columns are lines of business, pass liability.sum(axis=1)."
        )
    return ListedClaims(sample.values[:, 0])


def _from_distribution(law: Any) -> Claims:
    from scipy import stats

    if isinstance(law, type) or getattr(law, "numargs", False):
        raise _unusable(law)
    with np.errstate(invalid="ignore"):
        lowest = law.support()[0]
    if np.ndim(lowest) or np.isnan(lowest):
        raise InputError(
            "liability has invalid parameters. Give one number for each, with a positive scale "
            "and a shape that its family allows."
        )
    if hasattr(law, "ccdf"):
        # SciPy does not export the base class of its newer discrete distributions.
        discrete = any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)
        return LatticeClaims(law) if discrete else ScipyClaims(law)

    family = getattr(law, "dist", law)
    direct = type(family) in map(type, (stats.lomax, stats.pareto, stats.lognorm, stats.norm))
    if not direct and not isinstance(family, stats.rv_discrete):
        return ScipyClaims(law)
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, getattr(law, "args", ()), strict=False)) | getattr(law, "kwds", {})
    shapes = [given[name] for name in names[:-2]]
    shift, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    if hasattr(family, "xk"):
        return ListedClaims(family.xk + shift, family.pk)
    if not direct:
        return LatticeClaims(family(*shapes), shift)
    if family.name == "norm":
        return NormalClaims(shift, scale)
    if family.name == "lognorm":
        return LognormalClaims(float(shapes[0]), scale, shift)
    start = shift + scale if family.name == "pareto" else shift
    return ParetoClaims(float(shapes[0]), scale, start)
