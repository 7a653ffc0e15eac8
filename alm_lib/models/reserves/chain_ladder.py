"""The chain ladder with Mack's (1993) error and Merz and Wuthrich's (2008) one-year error.

Both errors are sums over the steps from one age to the next, of the variance of the surprise in
that step times the square of its effect on the ultimate claims. So written, they divide by no
single cell and hold for any shape of triangle. A step's variance is taken as proportional to the
absolute amount at its start, which is Mack's model wherever the amounts are positive.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from alm_lib.errors import InputError
from alm_lib.inputs import Array


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """A fit to cumulative amounts, with NaN where unknown and something known in every row."""

    amounts: Array

    @cached_property
    def ages(self) -> NDArray[np.intp]:
        """The column of each origin's latest amount."""
        known = ~np.isnan(self.amounts)
        return known.shape[1] - 1 - np.argmax(known[:, ::-1], axis=1)

    @cached_property
    def latest(self) -> Array:
        return self.amounts[np.arange(len(self.amounts)), self.ages]

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """The amounts before and after each step that was seen, and zeros elsewhere."""
        before, after = self.amounts[:, :-1], self.amounts[:, 1:]
        seen = ~np.isnan(before + after)
        return np.where(seen, before, 0.0), np.where(seen, after, 0.0)

    @cached_property
    def volumes(self) -> Array:
        return self.steps[0].sum(axis=0)

    @cached_property
    def factors(self) -> Array:
        """Volume-weighted. A step from nothing to nothing has the factor 1."""
        after = self.steps[1].sum(axis=0)
        idle = (self.volumes == 0) & (after == 0)
        undefined = ~idle & ((self.volumes <= 0) | (after < 0))
        needed = np.arange(len(after)) >= self.ages[self.latest != 0].min(initial=len(after))
        if (undefined & needed).any():
            step = int(np.argmax(undefined & needed))
            raise InputError(
                f"The chain ladder has no factor from age {step + 1} to age {step + 2}, as the "
                f"amounts add up to {self.volumes[step]:,.6g} before and {after[step]:,.6g} after. "
                "Merge this triangle with a larger one, or leave out the origin years at fault."
            )
        return np.where(idle | undefined, 1.0, _ratio(after, self.volumes))

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """How many link ratios there are for each step."""
        return np.count_nonzero(self.steps[0], axis=0)

    @cached_property
    def variances(self) -> Array:
        """Mack's sigma squared, by his rule for a step with one link ratio."""
        before, after = self.steps
        surprises = after - self.factors * before
        # What rounding leaves of an exact fit must not pass for a tiny variance.
        surprises[np.abs(surprises) <= 1e-12 * np.abs(after)] = 0.0
        squares = _ratio(surprises**2, np.abs(before)).sum(axis=0)
        variances = squares / np.maximum(self.counts - 1, 1)
        if self.counts.max(initial=0) < 2:
            raise InputError(
                "The triangle is too small to measure an error: at some age, two origin years "
                "must move on from amounts other than zero. Give at least three origin years."
            )
        first = int(np.argmax(self.counts > 1))
        for step in np.flatnonzero(self.counts == 1):
            if step <= first + 1:
                variances[step] = variances[first]
                continue
            earlier, last = variances[step - 2 : step]
            variances[step] = min(last**2 / earlier, earlier, last) if earlier else 0.0
        return variances

    @cached_property
    def projected(self) -> Array:
        """Each origin's amounts from its latest age on, and zeros before it."""
        projected = np.zeros_like(self.amounts)
        projected[np.arange(len(projected)), self.ages] = self.latest
        for step, factor in enumerate(self.factors):
            projected[:, step + 1] += projected[:, step] * factor
        return projected

    @property
    def ultimates(self) -> Array:
        return self.latest * self.to_ultimate[self.ages]

    @cached_property
    def to_ultimate(self) -> Array:
        """The product of the factors from each age on."""
        return np.append(np.cumprod(self.factors[::-1])[::-1], 1.0)

    @cached_property
    def payments(self) -> Array:
        """The expected rise in the amounts in each year to come."""
        ahead = np.arange(len(self.factors)) - self.ages[:, None]
        rises = np.diff(self.projected, axis=1)
        return np.bincount(ahead[ahead >= 0], weights=rises[ahead >= 0]).astype(float)

    def mack_errors(self) -> tuple[Array, float]:
        """Standard errors of the ultimate claims: by origin, and of their total."""
        ahead = self.projected[:, :-1]
        by_origin = self._surprise(ahead, np.abs(ahead))
        total = self._surprise(ahead.sum(axis=0), np.abs(ahead).sum(axis=0))
        return np.sqrt(by_origin.sum(axis=1)), float(np.sqrt(total.sum()))

    @property
    def one_year_error(self) -> float:
        """The standard error of next year's change in the total ultimate claims."""
        return float(np.sqrt(self.one_year_parts.sum()))

    def one_year_errors(self) -> Array:
        """The same for each origin."""
        moving, shares = self._next_year
        own = self._surprise(moving, np.abs(moving))
        by_origin = own + shares**2 * self._diagonal_surprise
        return np.sqrt(by_origin.sum(axis=1))

    @cached_property
    def one_year_parts(self) -> Array:
        """What each step adds to the square of the total one-year error."""
        return (1 + self._next_year[1].sum(axis=0)) ** 2 * self._diagonal_surprise

    @cached_property
    def _next_year(self) -> tuple[Array, Array]:
        """What takes each step next year, and how much of its surprise each later origin gets."""
        ahead = self.projected[:, :-1]
        moving = np.where(np.arange(ahead.shape[1]) == self.ages[:, None], ahead, 0.0)
        return moving, _ratio(ahead - moving, self.volumes + moving.sum(axis=0))

    @cached_property
    def _diagonal_surprise(self) -> Array:
        moving = self._next_year[0]
        return self._surprise(moving.sum(axis=0), np.abs(moving).sum(axis=0))

    def _surprise(self, amount: Array, size: Array) -> Array:
        """Process plus estimation variance of an amount's step, carried to the last age."""
        estimation = amount**2 * _ratio(np.abs(self.steps[0]).sum(axis=0), self.volumes**2)
        return self.variances * (size + estimation) * self.to_ultimate[1:] ** 2


def _ratio(above: Array, below: Array) -> Array:
    """The quotient, and zero where there is nothing to divide by."""
    return above / np.where(below == 0, np.inf, below)
