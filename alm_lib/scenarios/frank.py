"""Frank copulas, bivariate and nested, in forms that stay accurate under strong dependence."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root
from scipy.special import spence

from alm_lib.errors import InputError
from alm_lib.inputs import Array, number

# Beyond this, exp(-theta) underflows in the nested sampler. Kendall's tau is then over 0.99.
LARGEST_NESTED = 500.0
_INDEPENDENT = 1e-12


def frank_tau(theta: float) -> float:
    """Kendall's tau of the Frank copula with parameter `theta`, which may be 0 or infinite.

    >>> round(frank_tau(3.089), 3)
    0.315
    """
    size = abs(_parameter(theta))
    if size < 0.05:  # The closed form cancels here.
        return theta / 9 - theta**3 / 900 + theta**5 / 52920
    if size == math.inf:
        return math.copysign(1, theta)
    rest = -math.expm1(-size)
    debye = (math.pi**2 / 6 - spence(rest) + size * math.log(rest)) / size
    return math.copysign(1 - 4 * (1 - debye) / size, theta)


def frank_theta(tau: float) -> float:
    """The Frank parameter with Kendall's `tau`; infinite at -1 and 1.

    >>> round(frank_theta(-0.09), 3)
    -0.815
    """
    size = abs(number(tau, "Kendall's tau", low=-1, high=1))
    if size == 1:
        return math.copysign(math.inf, tau)
    root = brentq(lambda theta: frank_tau(theta) - size, 0, 8 / (1 - size), xtol=1e-14)
    return math.copysign(root, tau)


def frank_partner(first: Array, noise: Array, theta: float) -> Array:
    """Uniforms that have a Frank copula with `first`, made from the independent uniforms `noise`.

    An infinite `theta` gives the comonotonic or the counter-monotonic limit.
    """
    if abs(_parameter(theta)) < _INDEPENDENT:
        return noise
    if math.isinf(theta):
        return first if theta > 0 else 1 - first
    if abs(theta) < 1:
        scaled = noise * math.expm1(-theta) / (noise + (1 - noise) * np.exp(-theta * first))
        return _inside(-np.log1p(scaled) / theta)
    chosen, rest = np.log(_inside(noise)), np.log1p(-_inside(noise)) - theta * first
    return _inside((np.logaddexp(chosen, rest) - np.logaddexp(chosen - theta, rest)) / theta)


def sample_frank(theta: float, count: int, rng: np.random.Generator) -> Array:
    """`count` rows of two uniforms with a Frank copula."""
    first, noise = _inside(rng.random((2, count)))
    return np.column_stack([first, frank_partner(first, noise, theta)])


def sample_nested_frank(
    outer: float, inner: Sequence[float], count: int, rng: np.random.Generator, singles: int = 0
) -> Array:
    """Uniforms in pairs, one pair per `inner` parameter, followed by `singles` unpaired columns.

    Two columns of one pair have a Frank copula with that pair's parameter. Any other two have
    one with `outer`.

    >>> sample_nested_frank(0.5, [0.6, 3.1], 10, np.random.default_rng(1)).shape
    (10, 4)
    """
    check_nesting(outer, inner)
    if outer < _INDEPENDENT:
        pairs = [sample_frank(theta, count, rng) for theta in inner]
        return np.column_stack([*pairs, _inside(rng.random((count, singles)))])
    # Given one shared logarithmic variable the groups are independent. This is Kemp's way of
    # drawing it; NumPy's takes 1 - exp(-outer), which rounds to 1.
    level, spread = _inside(rng.random((2, count)))
    frailty = np.floor(1 + np.log(level) / _log1mexp(outer * spread))
    columns = []
    for theta in [*inner, *[None] * singles]:
        start = rng.standard_exponential(count) / frailty
        columns.append(first := _inverse_generator(start, outer))
        if theta is not None:
            floor = _inverse_generator(start + rng.standard_exponential(count) / frailty, outer)
            joint = _joint_level(first, floor, rng.standard_exponential(count), outer, theta)
            left = _log1mexp(theta * first) - _log1mexp(theta * joint)
            columns.append(_inverse_generator(np.maximum(left, 0), theta))
    return np.column_stack(columns)


def check_nesting(outer: float, inner: Sequence[float]) -> None:
    """Refuse parameters outside the condition under which the nested formula is a copula."""
    parameters = [_parameter(theta) for theta in (outer, *inner)]
    if outer == 0:
        return
    if outer < 0 or outer > min(parameters):
        raise InputError(
            f"A nested Frank copula needs an outer parameter from 0 up to the smallest inner one, "
            f"but outer is {outer:g} and inner is {[round(theta, 3) for theta in inner]}. Change "
            "the outer parameter; 0 makes the pairs independent and allows any inner ones."
        )
    if max(parameters) > LARGEST_NESTED:
        raise InputError(
            f"Nested Frank parameters can be at most {LARGEST_NESTED:g}, not {max(parameters):g}. "
            "Merge variables that move together so closely."
        )


def _joint_level(first: Array, floor: Array, noise: Array, outer: float, inner: float) -> Array:
    """A pair's own copula at its two values, given the first value and the shared variable.

    Its conditional distribution function is a product of two, so it is the larger of two draws:
    `floor`, and the root found here. The usual sampler instead sums as many terms as the shared
    variable counts, which is about exp(outer) of them.
    """

    def log_slope_ratio(level: Array) -> Array:
        return (inner - outer) * level + _log1mexp(inner * level) - _log1mexp(outer * level)

    target = log_slope_ratio(first) - noise
    above = log_slope_ratio(floor) < target
    joint = floor.copy()
    if above.any():
        joint[above] = find_root(
            lambda level, wanted: log_slope_ratio(level) - wanted,
            (floor[above], first[above]),
            args=(target[above],),
            tolerances={"xrtol": 1e-12},
        ).x
    return joint


def _inverse_generator(value: Array, theta: float) -> Array:
    return _inside(-_log1mexp(value - _log1mexp(np.array(theta))) / theta)


def _log1mexp(x: Array) -> Array:
    """log(1 - exp(-x)) for positive x, accurate at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def _inside(uniforms: Array) -> Array:
    """Keep clear of 0 and 1, where quantile functions are infinite."""
    return np.clip(uniforms, 2.0**-53, 1 - 2.0**-53)


def _parameter(theta: float) -> float:
    return theta if theta in (math.inf, -math.inf) else number(theta, "A Frank parameter")
