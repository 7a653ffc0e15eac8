"""The efficient frontier of expected return against CVaR."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_lib.errors import InputError, UnboundedError
from alm_lib.inputs import PerAsset
from alm_lib.models.mandate.reading import Groups, open_ended
from alm_lib.models.portfolio.allocator import Allocator
from alm_lib.models.result import Result
from alm_lib.solvers.cvar.engine import solve_next
from alm_lib.solvers.cvar.problem import CvarSolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# At each end the other aim gets this weight, which picks the efficient one of tied portfolios.
_TIE_BREAK = 1e-8
# A stacked chart tells so many assets apart.
_MOST_COLOURS = 8


@dataclass(frozen=True)
class Frontier(Result):
    """Efficient portfolios, evenly spaced in expected return from the safest upwards.

    Attributes
    ----------
    table : DataFrame
        A row per point: ``expected_return``, ``cvar``, ``var``, and ``shadow_price``, which is
        the rise in CVaR per unit of extra return. That is 0 for the safest portfolio and infinite
        for the richest, and at a corner it lies between the slopes on the two sides.
    weights : DataFrame
        A row per point and a column per asset.
    confidence : float
        The level of the CVaR.
    complete : bool
        Whether the last point has the highest return that the limits allow.
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    confidence: float
    complete: bool

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw expected return against CVaR, and return the Matplotlib axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, so that frontiers can be compared. By default on a new figure.
        **style
            Passed to ``Axes.plot``. A ``label`` goes into a legend.
        """
        ax = ax or _new_axes()
        style.setdefault("marker", "o")
        style.setdefault("markersize", 3)
        ax.plot(self.table["cvar"], self.table["expected_return"], **style)
        ax.set(xlabel=f"CVaR at {100 * self.confidence:g}%", ylabel="Expected return")
        if "label" in style:
            ax.legend()
        return ax

    def plot_weights(self, ax: Axes | None = None) -> Axes:
        """Stack the largest weights against expected return, with short positions below zero.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default on a new figure.
        """
        ax, weights = ax or _new_axes(), self.weights.to_numpy()
        sizes = np.abs(weights).sum(axis=0)
        held = np.argsort(-sizes, kind="stable")[: max(np.count_nonzero(sizes), 1)]
        shown, rest = held[:_MOST_COLOURS], held[_MOST_COLOURS:]
        names = [*map(str, self.weights.columns[shown]), f"{len(rest)} others"]
        colours = [*(f"C{at}" for at in range(len(shown))), "0.85"]
        for part in (weights.clip(min=0), weights.clip(max=0)):
            layers = np.vstack([part[:, shown].T, part[:, rest].sum(axis=1)])
            areas = ax.stackplot(self.table["expected_return"], layers, colors=colours)
        count = len(shown) + bool(len(rest))
        ax.legend(areas[:count][::-1], names[:count][::-1], loc="upper left", bbox_to_anchor=(1, 1))
        ax.set(xlabel="Expected return", ylabel="Weight")
        ax.margins(x=0)
        ax.locator_params(axis="x", nbins=5)
        return ax


def _new_axes() -> Axes:
    import matplotlib.pyplot as plt  # Deferred: most callers draw nothing.

    return plt.subplots(layout="constrained")[1]


def frontier(
    returns: ArrayLike | pd.DataFrame,
    *,
    confidence: float,
    points: int = 30,
    max_return: float | None = None,
    lower: PerAsset = 0,
    upper: PerAsset = math.inf,
    budget: float | None = 1,
    probabilities: ArrayLike | None = None,
    expected_returns: PerAsset | None = None,
    liabilities: PerAsset | None = None,
    groups: Groups | None = None,
    constraints: Any = None,
    max_leverage: float | None = None,
    current: PerAsset | None = None,
    max_turnover: float | None = None,
    extra_limits: Mapping[float, float] | None = None,
) -> Frontier:
    """Trace the least CVaR for each expected return, from the safest portfolio to the richest.

    The other parameters are those of `allocate`, but the weights sum to 1 by default. If the
    safest portfolio is also the richest, every point is that one.

    Parameters
    ----------
    returns : array or DataFrame
        Profit per unit held, with a row per scenario and a column per asset.
    confidence : float
        Level of the CVaR, such as 0.95.
    points : int
        How many portfolios to find, the two ends included.
    max_return : float, optional
        Stop at this expected return. When the limits let the return grow without end, the default
        is to stop above the safest portfolio's by the largest expected return of one asset, scaled
        by that portfolio's size.

    Returns
    -------
    Frontier

    Raises
    ------
    InfeasibleError
        If limits clash. The message and the error's `limits` name them.
    UnboundedError
        If there is no safest portfolio, because the CVaR falls without end.

    Examples
    --------
    >>> returns = pd.DataFrame({"bonds": [-1, 1, 2, 2], "shares": [-9, 0, 9, 12]})
    >>> line = frontier(returns, confidence=0.75, points=3)
    >>> line.table[["expected_return", "cvar"]].round(6).values.tolist()
    [[1.0, 1.0], [2.0, 5.0], [3.0, 9.0]]
    >>> line.weights["shares"].round(6).tolist()
    [0.0, 0.5, 1.0]
    """
    if not isinstance(points, int | np.integer) or points < 2:
        raise InputError(f"points must be a whole number of at least 2, not {points!r}.")
    problem = Allocator(
        returns,
        confidence=confidence,
        lower=lower,
        upper=upper,
        budget=budget,
        probabilities=probabilities,
        expected_returns=expected_returns,
        liabilities=liabilities,
        groups=groups,
        constraints=constraints,
        max_leverage=max_leverage,
        current=current,
        max_turnover=max_turnover,
        extra_limits=extra_limits,
    )
    found, complete = _trace(problem, points, open_ended(max_return, "max_return"))
    weights, floored = np.array([point.x for point in found]), len(problem.mandate.rows)
    table: dict[str, Any] = {
        "expected_return": weights @ problem.means,
        "cvar": [point.tails[-1].cvar for point in found],
        "var": [point.tails[-1].var for point in found],
        "shadow_price": [abs(point.row_prices[floored:].sum()) for point in found],
    }
    if complete and found[-1] is not found[0]:
        table["shadow_price"][-1] = math.inf
    index = pd.RangeIndex(points, name="point")
    return Frontier(
        pd.DataFrame(table, index),
        pd.DataFrame(weights, index, problem.sample.labels),
        problem.risk.confidence,
        complete,
    )


def _trace(problem: Allocator, points: int, ceiling: float) -> tuple[list[CvarSolution], bool]:
    """The optima in order, and whether the last is the richest of all."""
    means, gains = problem.means, problem.sample.values
    typical_risk = np.abs(gains[:: len(gains) // 50 + 1]).mean(axis=0).max() or 1.0
    risk_per_return = typical_risk / (np.abs(means).max() or 1.0)
    first = problem.solve(problem.program(_TIE_BREAK * risk_per_return, 1.0))
    bottom, noise = float(means @ first.x), 1e-11 * np.abs(means) @ np.abs(first.x)
    if ceiling < bottom - noise:
        raise InputError(
            f"max_return is {ceiling:.6g}, but the safest portfolio already earns {bottom:.6g}. "
            "Raise it or leave it out."
        )
    try:
        last = problem.solve(problem.program(1.0, _TIE_BREAK / risk_per_return))
        top = float(means @ last.x)
    except UnboundedError:
        top = math.inf
        if ceiling == math.inf:
            ceiling = bottom + np.abs(means).max() * (np.abs(first.x).sum() or 1.0)
    complete = bool(top <= ceiling)
    if min(top, ceiling) <= bottom + noise:
        return [first] * points, complete
    found = [first]
    for floor in np.linspace(bottom, min(top, ceiling), points)[1 : points - complete]:
        found.append(solve_next(problem.program(0.0, 1.0, floor=floor), found))
    return [*found, last] if complete else found, complete
