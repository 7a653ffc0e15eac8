"""How much of each line or asset to hold: the most return for a CVaR, or the least CVaR."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from alm_lib.inputs import Array, PerAsset, number, per_item
from alm_lib.models.mandate.reading import Groups, cvar_ceiling, open_ended
from alm_lib.models.portfolio.allocator import Allocator
from alm_lib.models.portfolio.optimum import Allocation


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
    expected_returns: PerAsset | None = None,
    liabilities: PerAsset | None = None,
    groups: Groups | None = None,
    constraints: Any = None,
    max_leverage: float | None = None,
    current: PerAsset | None = None,
    max_turnover: float | None = None,
    extra_limits: Mapping[float, float] | None = None,
) -> Allocation:
    """Maximise the expected return while the CVaR of the loss stays within a limit.

    The loss is ``liabilities - returns @ weights``. The model is that of Lelong, Maume-Deschamps
    and Thevenot (2024). Limits on the weights are in the weights' own units, so they are shares
    when the budget is 1.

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
        The weights that solved a similar problem. It affects only the time.
    expected_returns : array, dict or Series, optional
        One per line, in place of the sample means. The scenarios, and so the CVaR, are unchanged.
    liabilities : array or Series, optional
        An amount per scenario that is added to the loss. A Series is matched to the rows' labels.
    groups : dict, optional
        ``{name: (members, low, high)}`` limits the sum of the members' weights. None leaves a side
        open. Members are a list of labels, or a dict or Series of coefficients such as durations.
    constraints : scipy.optimize.LinearConstraint or a list of them, optional
        Dense or sparse. SciPy keeps no labels, so the columns follow those of `returns`.
    max_leverage : float, optional
        The largest ``sum(abs(weights))``.
    current : array, dict or Series, optional
        The weights held now; 0 for lines left out.
    max_turnover : float, optional
        The largest ``sum(abs(weights - current))``, so purchases and sales both count.
    extra_limits : dict, optional
        Further limits on the CVaR of the same loss, as ``{confidence: limit}``.

    Returns
    -------
    Allocation

    Raises
    ------
    InfeasibleError
        If limits clash, which the error's `limits` names. If `cvar_limit` is one of them, its
        `smallest_limit` is the least that can be met.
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
    charge = number(capital_cost, "capital_cost", low=0, high=1)
    return problem.richest(cvar_ceiling(cvar_limit), charge, _guess(start, problem))


def minimize_cvar(
    returns: ArrayLike | pd.DataFrame,
    *,
    confidence: float,
    min_return: float | None = None,
    lower: PerAsset = 0,
    upper: PerAsset = math.inf,
    budget: float | None = 1,
    probabilities: ArrayLike | None = None,
    start: PerAsset | None = None,
    expected_returns: PerAsset | None = None,
    liabilities: PerAsset | None = None,
    groups: Groups | None = None,
    constraints: Any = None,
    max_leverage: float | None = None,
    current: PerAsset | None = None,
    max_turnover: float | None = None,
    extra_limits: Mapping[float, float] | None = None,
) -> Allocation:
    """Minimise the CVaR of the loss, if need be for a given expected return.

    The other parameters are those of `allocate`, but the weights sum to 1 by default.

    Parameters
    ----------
    returns : array or DataFrame
        Profit per unit held, with a row per scenario and a column per line or asset.
    confidence : float
        Level of the CVaR, such as 0.99.
    min_return : float, optional
        The least acceptable expected return, in the units of ``returns @ weights``.

    Returns
    -------
    Allocation

    Raises
    ------
    InfeasibleError
        If limits clash. The message and the error's `limits` name them.
    UnboundedError
        If some mix gains even in its tail and nothing bounds it.

    Examples
    --------
    >>> returns = pd.DataFrame({"motor": [-2, 1, 2, 3], "fire": [3, -4, 2, 3]})
    >>> safest = minimize_cvar(returns, confidence=0.75)
    >>> safest.weights.round(6).to_dict(), round(safest.cvar, 6)
    ({'motor': 0.7, 'fire': 0.3}, 0.5)
    """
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
    return problem.safest(open_ended(min_return, "min_return", -math.inf), _guess(start, problem))


def _guess(start: PerAsset | None, problem: Allocator) -> Array | None:
    sample = problem.sample
    return None if start is None else per_item(start, sample.labels, sample.width, "start")
