"""The capital that lines of business save by merging, when their claims are jointly Pareto."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import binom

from alm_lib.errors import InputError
from alm_lib.inputs import Array, number
from alm_lib.models.minimum_capital import MinimumCapital, minimize_capital
from alm_lib.models.result import Result
from alm_lib.solvers.ruin.claims import Claims, ParetoClaims, check_mean
from alm_lib.solvers.ruin.problem import Derivatives


class JointParetoTotal(Claims):
    """The sum of lines whose joint survival function is ``(1 + sum(y / scales)) ** -index``."""

    def __init__(self, index: float, scales: Sequence[float]) -> None:
        self.lines = [ParetoClaims(index, number(scale, "scales")) for scale in scales]
        if not self.lines or min(scales) <= 0:
            raise InputError(f"scales needs a positive number for each line, not {scales!r}.")
        check_mean(self.mean)
        self._terms = _pareto_terms(index, tuple(sorted(scales)))
        if sum(map(abs, self._terms.values())) > 1e6:
            raise InputError(
                "The lines' scales are so close that the formula for their sum loses its "
                "accuracy. Make the close ones equal."
            )

    @property
    def mean(self) -> float:
        return float(sum(line.mean for line in self.lines))

    def survival(self, wealth: Array) -> Derivatives:
        value, slope, curvature = np.zeros((3, len(wealth)))
        for claims, weight in self._terms.items():
            for total, part in zip((value, slope, curvature), claims.survival(wealth), strict=True):
                total += weight * part
        return value, slope, curvature


@functools.lru_cache(maxsize=1024)
def _pareto_terms(index: float, scales: tuple[float, ...]) -> dict[ParetoClaims, float]:
    """The total's survival function as a signed mixture of Pareto ones. `scales` ascend."""
    least, most, terms = scales[0], scales[-1], dict[ParetoClaims, float]()
    if most - least > 1e-4 * most:
        # The paper's formula for two unequal lines peels one line off any number of them.
        for kept, weight in ((scales[1:], most), (scales[:-1], -least)):
            for claims, share in _pareto_terms(index, kept).items():
                terms[claims] = terms.get(claims, 0.0) + share * weight / (most - least)
        return terms
    scale = sum(scales) / len(scales)
    for extra in range(len(scales)):
        weights = (binom(index + j - 1, j) * binom(j, extra) for j in range(extra, len(scales)))
        terms[ParetoClaims(index + extra, scale)] = (-1) ** extra * sum(weights)
    return terms


@dataclass(frozen=True)
class Merger(Result):
    """Each line's optimum `alone`, theirs `together`, and the share of capital that is saved.

    `gain` is NaN when the lines need no capital on their own.
    """

    gain: float
    alone: tuple[MinimumCapital, ...]
    together: MinimumCapital


def merge_lines(
    gross_returns: Any, index: float, scales: Sequence[float], *, loading: float, confidence: float
) -> Merger:
    """Compare separate and merged lines. Each premium is `1 + loading` times expected claims."""
    total = JointParetoTotal(index, scales)
    *alone, together = (
        minimize_capital(
            gross_returns, claims, premium=(1 + loading) * claims.mean, confidence=confidence
        )
        for claims in (*total.lines, total)
    )
    separate = sum(line.capital for line in alone)
    return Merger(1 - together.capital / separate if separate else math.nan, tuple(alone), together)
