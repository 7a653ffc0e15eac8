"""How much of each line of business to write under a limit on CVaR."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, UnboundedError
from alm_lib.inputs import (
    Array,
    Labelled,
    PerAsset,
    Scenarios,
    bounds,
    confidence_level,
    item_name,
    labelled,
    number,
    per_item,
    warn,
)
from alm_lib.inputs.columns import column_names
from alm_lib.models.result import Result
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm

# With fewer scenarios than this in the tail, the normal approximation has little to stand on.
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True, eq=False)
class Allocation(Result):
    """The best mix of lines on a sample of scenarios.

    Attributes
    ----------
    weights : array or Series
        The amount held of each line.
    expected_return : float
        The mean return of `weights` over the scenarios.
    net_return : float
        What was maximised: `expected_return` less `capital_cost` times `cvar`.
    var : float
        The VaR of the loss ``-returns @ weights``.
    cvar : float
        The CVaR of that loss. It is below a limit that does not bind.
    shadow_price : float
        The rise in `net_return` per unit of extra limit; exactly 0 when the limit does not bind.
    contributions : array or Series
        Each line's mean loss in the portfolio's tail (Euler's allocation). They sum to `cvar`.
    gap : float
        A proven bound on how far `net_return` falls short of the best on this sample.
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

    @cached_property
    def standard_error(self) -> float:
        """The sampling error of `net_return` as an estimate of the true optimum."""
        # A scenario moves the optimum through the mean and through the CVaR. A unit of CVaR
        # costs the shadow price plus the cost of capital.
        price = (self.shadow_price + self._capital_cost) / (1 - self._confidence)
        influence = self._losses + price * np.maximum(self._losses - self.var, 0)
        if (chances := self._probabilities) is None:
            return float(influence.std() / math.sqrt(len(influence)))
        return float(np.linalg.norm(chances * (influence - chances @ influence)))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the optimal `net_return` under the true distribution.

        It rests on Theorem 3.19 of Lelong, Maume-Deschamps and Thevenot (2024), and so assumes
        many independent scenarios, a finite variance and a unique optimum. Under heavy tails it
        covers less often than `level` says. When the limit does not bind and capital is free, it
        is the usual interval for a mean.

        Uneven probabilities are read as importance weights on independent draws. If they are the
        distribution itself, or count merged duplicates, the interval does not apply.

        Parameters
        ----------
        level : float
            How often such intervals should contain the true optimum.

        Examples
        --------
        >>> returns = np.random.default_rng(1).normal(1, 3, size=(5000, 2))
        >>> best = allocate(returns, cvar_limit=100, confidence=0.95)
        >>> low, high = best.interval(0.95)
        >>> low < best.expected_return < high
        True
        """
        level = confidence_level(level, "level")
        chances = self._probabilities
        count = len(self._losses)
        if chances is None:
            in_tail = count * (1 - self._confidence)
        else:
            in_tail = int(np.count_nonzero(chances[self._losses >= self.var]))
        if self.shadow_price + self._capital_cost > 0 and in_tail < _FEWEST_IN_TAIL - 1e-9:
            warn(
                f"The interval is unreliable: only {in_tail:.3g} of {count} scenarios lie in the "
                "tail. Use more scenarios or a lower confidence."
            )
        half = NormalDist().inv_cdf((1 + level) / 2) * self.standard_error
        return self.net_return - half, self.net_return + half


def allocate(
    returns: ArrayLike | pd.DataFrame,
    *,
    cvar_limit: float,
    confidence: float,
    lower: PerAsset = 0,
    upper: PerAsset = math.inf,
    budget: float | None = None,
    probabilities: ArrayLike | None = None,
    capital_cost: float = 0.0,
    start: PerAsset | None = None,
) -> Allocation:
    """Maximise the expected return while the CVaR of the loss stays within a limit.

    The loss is ``-returns @ weights``. The model is that of Lelong, Maume-Deschamps and Thevenot
    (2024).

    Parameters
    ----------
    returns : array or DataFrame
        Profit per unit held, with a row per scenario and a column per line or asset.
        Any data frame, a dict of columns or a structured array keeps its names.
    cvar_limit : float
        The largest acceptable CVaR, in the units of ``returns @ weights``. Infinity sets none.
    confidence : float
        Level of the CVaR, such as 0.99.
    lower, upper : float, array, dict or Series
        Bounds on the weights. Labelled bounds are matched by name, or for an array by column
        number; lines left out get 0 and infinity.
    budget : float, optional
        What the weights must sum to. By default only the limit and the bounds set their size.
    probabilities : array or Series, optional
        One per scenario, summing to 1. Scenarios are equally likely by default.
    capital_cost : float
        A charge per unit of CVaR, such as 0.05, taken off the return that is maximised.
    start : array or Series, optional
        The weights that solved a similar problem. It saves time along a frontier.

    Returns
    -------
    Allocation

    Raises
    ------
    InfeasibleError
        If the bounds clash with the budget, or the limit is below `smallest_limit`.
    UnboundedError
        If some mix earns a return without using up the limit and nothing bounds it.

    Examples
    --------
    >>> returns = pd.DataFrame({"motor": [-2, 1, 2, 3], "fire": [3, -4, 2, 3]})
    >>> best = allocate(returns, cvar_limit=10, confidence=0.75)
    >>> best.weights.round(6).to_dict()
    {'motor': 14.0, 'fire': 6.0}
    >>> round(best.expected_return, 6), round(best.cvar, 6), round(best.shadow_price, 6)
    (20.0, 10.0, 2.0)
    """
    sample = Scenarios.of(returns, "returns", probabilities)
    problem = allocation_problem(sample, cvar_limit, confidence, lower, upper, budget, capital_cost)
    (term,) = problem.terms
    doubts = sample.expect_net_returns()
    sample.warn_of_thin_tail(term.confidence)
    guess = None if start is None else per_item(start, sample.labels, sample.width, "start")
    try:
        solution = solve(problem, guess)
    except UnboundedError:
        raise _without_end(sample, doubts) from None
    weights, (tail,) = solution.x, solution.tails
    expected = float(sample.mean @ weights)
    contributions = 0.0 - weights * tail.mean_of(sample.values)
    return Allocation(
        weights=labelled(weights, sample.labels, "weight"),
        expected_return=expected,
        net_return=expected - term.weight * tail.cvar,
        var=tail.var,
        cvar=tail.cvar,
        shadow_price=float(solution.shadow_prices[0]),
        contributions=labelled(contributions, sample.labels, "contribution"),
        gap=solution.gap,
        _losses=tail.losses,
        _probabilities=sample.probabilities,
        _confidence=term.confidence,
        _capital_cost=term.weight,
    )


def _without_end(sample: Scenarios, doubts: list[str]) -> UnboundedError:
    cause = (
        "The return grows without end: some mix of the lines can be scaled up for ever within "
        "the CVaR limit."
    )
    remedy = (
        "Bound the weights from above and below, or check that the scenarios include the bad years."
    )
    if doubts:
        return UnboundedError(
            "\n".join([cause, *doubts, f"If the data is right as it is: {remedy}"])
        )
    lossless = np.flatnonzero((sample.values.min(axis=0) >= 0) & (sample.mean > 0))
    if len(lossless):
        cause += f" No scenario shows a loss in {column_names(sample.labels, lossless)}."
    return UnboundedError(f"{cause} {remedy}")


def allocation_problem(
    sample: Scenarios,
    cvar_limit: float,
    confidence: float,
    lower: PerAsset = 0,
    upper: PerAsset = math.inf,
    budget: float | None = None,
    capital_cost: float = 0.0,
) -> CvarProblem:
    """Check the arguments of `allocate` and state them as a problem for a CVaR solver."""
    unlimited = isinstance(cvar_limit, float) and cvar_limit == math.inf
    term = CvarTerm(
        sample.values,
        confidence_level(confidence),
        limit=math.inf if unlimited else number(cvar_limit, "cvar_limit"),
        weight=number(capital_cost, "capital_cost", low=0, high=1),
        probabilities=sample.probabilities,
    )
    low, high = bounds(lower, upper, sample.labels, sample.width)
    if budget is None:
        return CvarProblem(-sample.mean, (term,), low, high)
    total = np.array([_reachable(number(budget, "budget"), low, high, sample.labels)])
    return CvarProblem(-sample.mean, (term,), low, high, np.ones(sample.width), total, total)


def _reachable(budget: float, low: Array, high: Array, labels: pd.Index | None) -> float:
    """The budget, if the bounds allow it up to rounding (three times 0.1 exceeds 0.3)."""
    least, most = float(low.sum()), float(high.sum())
    nearest = min(max(budget, least), most)
    if nearest == budget:
        return budget
    side, values, verb = ("lower", low, "Lower") if budget < least else ("upper", high, "Raise")
    if abs(nearest - budget) <= 1e-12 * np.abs(values).sum():
        return nearest
    held = np.flatnonzero(values) if values.any() else np.arange(len(values))
    named = ", ".join(f"{item_name(labels, int(at))}: {values[at]:g}" for at in held[:8])
    raise InfeasibleError(
        f"The {side} bounds ({named}{', ...' if len(held) > 8 else ''}) sum to {nearest:.12g}, "
        f"which clashes with the budget of {budget:.12g}. {verb} them or change the budget."
    )
