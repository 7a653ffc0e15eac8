"""An optimal portfolio, and how far it can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array, Labelled, confidence_level, warn
from alm_lib.models.result import Result

# With fewer scenarios than this in the tail, the normal approximation has little to stand on.
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True, eq=False)
class Allocation(Result):
    """The best mix of lines on a sample of scenarios.

    The *objective* is `net_return` after `allocate`, and `cvar` after `minimize_cvar`. A shadow
    price is the change in the objective per unit rise in a limit, and is exactly 0 if that limit
    does not bind. Where the objective has a corner it lies between the slopes on the two sides.

    Attributes
    ----------
    weights : array or Series
        The amount held of each line.
    expected_return : float
        The mean return of `weights`, by `expected_returns` if given. Liabilities are no part of it.
    net_return : float
        `expected_return` less `capital_cost` times `cvar`.
    var : float
        The VaR of the loss ``liabilities - returns @ weights``.
    cvar : float
        The CVaR of that loss. It is below a limit that does not bind.
    shadow_price : float
        The shadow price of `cvar_limit`, or after `minimize_cvar` that of `min_return`.
    contributions : array or Series
        Each line's mean loss in the portfolio's tail (Euler's allocation). With any
        `liability_contribution` they sum to `cvar`.
    gap : float
        A proven bound on how far the objective is from the best on this sample.
    shadow_prices : dict
        The shadow price of each limit, under names such as ``"budget"``, ``"max_turnover"``,
        ``"groups['shares']"``, ``"constraints[0]"`` and ``"extra_limits[0.99]"``. For a limit with
        two sides it is that of the side that binds.
    bound_prices : array or Series
        The shadow price of each line's `lower` or `upper`, whichever binds.
    extra_cvars : dict or None
        The CVaR at each level of `extra_limits`.
    liability_contribution : float or None
        The mean of the liabilities in the portfolio's tail.
    turnover : float or None
        ``sum(abs(weights - current))``, if `current` was given.
    """

    weights: Labelled
    expected_return: float
    net_return: float
    var: float
    cvar: float
    shadow_price: float
    contributions: Labelled
    gap: float
    _losses: Array = field(repr=False)
    _probabilities: Array | None = field(repr=False)
    _confidence: float = field(repr=False)
    _capital_cost: float = field(repr=False)
    shadow_prices: dict[str, float] | None = None
    bound_prices: Labelled | None = None
    extra_cvars: dict[float, float] | None = None
    liability_contribution: float | None = None
    turnover: float | None = None
    _minimised: bool = field(default=False, repr=False)
    _sampled_means: bool = field(default=True, repr=False)
    _liabilities: Array | float = field(default=0.0, repr=False)
    _extra_tails: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)

    def _priced_tails(self) -> list[tuple[float, float, float]]:
        """The price, confidence and VaR of each CVaR that moves the objective."""
        # A unit of the main CVaR costs the shadow price plus the cost of capital.
        price = 1.0 if self._minimised else self.shadow_price + self._capital_cost
        tails = [(price, self._confidence, self.var), *self._extra_tails]
        return [tail for tail in tails if tail[0] > 0]

    @cached_property
    def standard_error(self) -> float:
        """The sampling error of the objective as an estimate of the true optimum."""
        # A scenario moves the optimum through the mean, unless that was given, and each CVaR.
        on_mean = self.shadow_price if self._minimised else 1.0
        influence = on_mean * self._sampled_means * (self._losses - self._liabilities)
        for price, confidence, var in self._priced_tails():
            influence += price / (1 - confidence) * np.maximum(self._losses - var, 0)
        if (chances := self._probabilities) is None:
            return float(influence.std() / math.sqrt(len(influence)))
        return float(np.linalg.norm(chances * (influence - chances @ influence)))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the optimal `net_return` under the true distribution.

        It rests on Theorem 3.19 of Lelong, Maume-Deschamps and Thevenot (2024), and so assumes
        many independent scenarios, a finite variance and a unique optimum. Under heavy tails it
        covers less often than `level` says. When the limit does not bind and capital is free, it
        is the usual interval for a mean. If mixes with different risks tie for best, or nearly do,
        it lies too high and covers too seldom: measure the chosen weights on fresh scenarios.

        Uneven probabilities are read as importance weights on independent draws. If they are the
        distribution itself, or count merged duplicates, the interval does not apply. Your own
        `expected_returns` are taken as exact. After `minimize_cvar`, use `cvar_interval`.

        Parameters
        ----------
        level : float
            How often such intervals should contain the true optimum.

        Examples
        --------
        >>> from alm_lib import allocate
        >>> returns = np.random.default_rng(1).normal(1, 3, size=(5000, 2))
        >>> best = allocate(returns, cvar_limit=100, confidence=0.95)
        >>> low, high = best.interval(0.95)
        >>> low < best.expected_return < high
        True
        """
        if self._minimised:
            raise InputError(
                "interval is for the highest return, but this portfolio has the least CVaR. Call "
                "cvar_interval for that, or allocate with this CVaR as its limit."
            )
        return self._around(self.net_return, level)

    def cvar_interval(self, level: float = 0.95) -> tuple[float, float]:
        """After `minimize_cvar`, a confidence interval for the least CVaR that is truly possible.

        It assumes what `interval` does. The least CVaR on a sample tends to be too low, so with
        many assets and few scenarios in the tail the interval is too.

        Parameters
        ----------
        level : float
            How often such intervals should contain the true optimum.
        """
        if not self._minimised:
            raise InputError(
                "cvar_interval is for the result of minimize_cvar. After allocate, call interval."
            )
        return self._around(self.cvar, level)

    def _around(self, objective: float, level: float) -> tuple[float, float]:
        level = confidence_level(level, "level")
        chances, count = self._probabilities, len(self._losses)
        in_tail = math.inf
        for _, confidence, var in self._priced_tails():
            if chances is None:
                in_tail = min(in_tail, count * (1 - confidence))
            else:
                in_tail = min(in_tail, int(np.count_nonzero(chances[self._losses >= var])))
        if in_tail < _FEWEST_IN_TAIL - 1e-9:
            warn(
                f"The interval is unreliable: only {in_tail:.3g} of {count} scenarios lie in the "
                "tail. Use more scenarios or a lower confidence."
            )
        half = NormalDist().inv_cdf((1 + level) / 2) * self.standard_error
        return objective - half, objective + half
