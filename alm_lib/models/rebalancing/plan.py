"""A rebalanced portfolio, as `rebalance` returns it."""

from __future__ import annotations

from dataclasses import dataclass

from alm_lib.inputs import Labelled
from alm_lib.models.result import Result


@dataclass(frozen=True)
class Rebalancing(Result):
    """A rebalanced portfolio. Losses are measured from its value before trading.

    Attributes
    ----------
    holdings : array or Series
        Units held after trading.
    trades : array or Series
        Units bought; sales are negative.
    weights : array or Series
        Each asset's share of the value after trading.
    initial_value : float
        The value before trading.
    trading_cost : float
        The fees paid.
    expected_value : float
        The mean value at the end of the period.
    var : float
        The VaR of the loss, in money, at the main confidence level.
    cvar : float
        The CVaR of that loss.
    shadow_price : float
        Expected value gained per unit of extra CVaR: the slope of the frontier. It is zero
        when the limit is slack and infinite for the safest portfolio.
    gap : float
        A proven bound on the objective's distance from its optimum, in money.
    extra_cvars : dict or None
        The CVaR at each level of `extra_limits`.
    extra_shadow_prices : dict or None
        The objective's gain per unit of each of those limits.
    turnover : float
        The value bought and sold, as a share of `initial_value`.
    shadow_prices : dict
        Expected value gained per unit rise in ``"cvar_limit"``, ``"max_turnover"`` and the binding
        side of each of ``"groups['name']"`` and ``"extra_limits[level]"``; 0 if it is slack.
        This and the next two are None when only the safest portfolio meets `cvar_limit`.
    bound_prices : array or Series
        The same per unit by which the bound on each holding rises, whichever of `lower`, `upper`,
        `max_buy` and `max_sell` sets it.
    max_share_prices : array or Series
        The same for each asset's `max_share`.
    """

    holdings: Labelled
    trades: Labelled
    weights: Labelled
    initial_value: float
    trading_cost: float
    expected_value: float
    var: float
    cvar: float
    shadow_price: float
    gap: float
    extra_cvars: dict[float, float] | None
    extra_shadow_prices: dict[float, float] | None
    turnover: float | None = None
    shadow_prices: dict[str, float] | None = None
    bound_prices: Labelled | None = None
    max_share_prices: Labelled | None = None
