"""The portfolios that trading can reach: the balance equation, bounds and the value cap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_lib.errors import InfeasibleError, InputError
from alm_lib.inputs import Array, PerAsset, bounds, item_name, per_item
from alm_lib.solvers.cvar.problem import CvarProblem

# Amounts below this share of the initial value are rounding.
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class TradingRules:
    """Checked rules, with every amount as a share of the initial `value`.

    Trade bounds are folded into `low` and `high`. A `cap` of 1 is no cap, even with short sales.
    """

    labels: pd.Index | None
    units: Array
    prices: Array
    value: float
    held: Array
    costs: Array
    cap: Array
    low: Array
    high: Array

    @classmethod
    def of(
        cls,
        labels: pd.Index | None,
        size: int,
        holdings: PerAsset,
        *,
        prices: PerAsset = 1,
        costs: PerAsset = 0,
        max_share: PerAsset = 1,
        lower: PerAsset = 0,
        upper: PerAsset = np.inf,
        max_buy: PerAsset = np.inf,
        max_sell: PerAsset = np.inf,
    ) -> TradingRules:
        """Check the rules as a user gives them; `rebalance` describes each."""

        def within(given: PerAsset, name: str, default: float, most: float) -> Array:
            values = per_item(given, labels, size, name, default=default, finite=False)
            if (bad := (values < 0) | (values > most)).any():
                at = int(bad.argmax())
                span = "at least 0" if most == np.inf else "a fraction below 1 (0.01 for 1%)"
                span = "a fraction of at most 1 (0.2 for 20%)" if most == 1 else span
                raise InputError(
                    f"{name} must be {span}, but is {values[at]:g} for {item_name(labels, at)}."
                )
            return values

        units = per_item(holdings, labels, size, "holdings", default=0.0)
        quotes = per_item(prices, labels, size, "prices")
        if quotes.min() <= 0:
            raise InputError(
                f"prices must be positive, but {item_name(labels, int(quotes.argmin()))} has "
                f"{quotes.min():g}. Correct it or drop the asset."
            )
        if (value := float(units @ quotes)) <= 0:
            raise InputError(
                f"The holdings are worth {value:g}, so there is nothing to invest. Give the "
                "starting money as a holding of the cash column."
            )
        low, high = bounds(lower, upper, labels, size, "bound")
        least = units - within(max_sell, "max_sell", np.inf, np.inf)
        most = units + within(max_buy, "max_buy", np.inf, np.inf)
        if (stuck := (least > high) | (most < low)).any():
            at = int(stuck.argmax())
            raise InfeasibleError(
                f"The bounds clash for {item_name(labels, at)}: max_sell and max_buy keep it in "
                f"[{least[at]:g}, {most[at]:g}], while lower and upper ask for "
                f"[{low[at]:g}, {high[at]:g}]. Loosen one of them."
            )
        scale = quotes / value
        rules = cls(
            labels,
            units,
            quotes,
            value,
            held=units * scale,
            costs=within(costs, "costs", 0.0, 1 - NEGLIGIBLE),
            cap=within(max_share, "max_share", 1.0, 1.0),
            low=np.maximum(low, least) * scale,
            high=np.minimum(high, most) * scale,
        )
        rules._refuse_plain_clashes()
        return rules

    def fees(self, amounts: Array) -> float:
        """What it costs to trade from the present holdings to `amounts`."""
        charged = self.costs > 0
        return float(self.costs[charged] @ np.abs(amounts - self.held)[charged])

    def unspent(self, amounts: Array) -> float:
        """What is left after buying `amounts` and paying the fees. Balance makes it zero."""
        return 1 - float(amounts.sum()) - self.fees(amounts)

    def program(self) -> tuple[CvarProblem, Array]:
        """The rules as a program with no objective yet, and the row that picks out the fees.

        The variables are the amounts held. With costs there follow the total fee and a purchase
        for each asset that could go either way; a one-way asset's fee is linear already.
        """
        size, capped = len(self.held), np.flatnonzero(self.cap < 1)
        high = self._ceiling()
        if not self.costs.any():
            one, zero = np.ones(1), np.zeros(size)
            return CvarProblem(zero, (), self.low, high, np.ones((1, size)), one, one), zero

        free = np.flatnonzero((self.costs > 0) & (self.low < self.held) & (self.held < high))
        purchases = size + 1 + np.arange(len(free))
        rows = np.zeros((2 + len(free) + len(capped), size + 1 + len(free)))
        rows[0, : size + 1] = 1
        # |change| is the change if one can only buy, and otherwise 2 * purchase - change.
        slope = np.where(self.low >= self.held, self.costs, -self.costs)
        rows[1, :size], rows[1, size], rows[1, purchases] = slope, -1, 2 * self.costs[free]
        buying, capping = 2 + np.arange(len(free)), 2 + len(free) + np.arange(len(capped))
        rows[buying, free], rows[buying, purchases] = 1, -1
        rows[capping, capped], rows[capping, size] = 1, self.cap[capped]
        row_upper = np.r_[1, slope @ self.held, self.held[free], self.cap[capped]]
        row_lower = np.r_[row_upper[:2], np.full(len(rows) - 2, -np.inf)]
        lower = np.r_[self.low, np.zeros(1 + len(free))]
        upper = np.r_[high, np.inf, (high - self.held)[free]]
        fee = np.zeros(len(lower))
        fee[size] = 1
        return CvarProblem(np.zeros(len(fee)), (), lower, upper, rows, row_lower, row_upper), fee

    def balanced(self, amounts: Array) -> Array:
        """`amounts`, topped up if the linear program burnt money on fees for no real trade.

        Holding more never lowers the final value while gross returns are not negative. So the
        program burns money only in a tie, or when the rules leave nowhere to put it.
        """
        if self.unspent(amounts) <= 10 * NEGLIGIBLE:
            return amounts
        from scipy.optimize import brentq, linprog

        size, capped = len(amounts), self.cap < 1
        caps = np.eye(size)[capped] - self.cap[capped, None]
        fullest = linprog(
            -np.ones(size),
            A_ub=np.vstack([caps, np.ones(size)]),
            b_ub=np.r_[np.zeros(len(caps)), 2.0],
            bounds=np.c_[amounts, self.high],
        ).x
        if fullest is None or self.unspent(fullest) > 0:
            raise self.clash()
        step = fullest - amounts
        return amounts + step * brentq(lambda t: self.unspent(amounts + t * step), 0, 1, xtol=1e-15)

    def clash(self) -> InfeasibleError:
        """The error for rules that no portfolio meets, when no simple sum shows why."""
        return InfeasibleError(
            "No portfolio meets max_share together with the position and trade bounds while "
            "investing all the money left after costs. Raise max_share or loosen the bounds."
        )

    def _ceiling(self) -> Array:
        return np.where(self.cap < 1, np.minimum(self.high, self.cap), self.high)

    def _refuse_plain_clashes(self) -> None:
        ceiling = self._ceiling()
        if (over := self.low > ceiling + NEGLIGIBLE).any():
            at = int(over.argmax())
            raise InfeasibleError(
                f"The bounds clash for {item_name(self.labels, at)}: lower and max_sell keep "
                f"{self.low[at]:.4g} of the value in it, above its max_share of {self.cap[at]:g}. "
                "Loosen one of them."
            )
        if self.cap.sum() < 1 - NEGLIGIBLE:
            raise InfeasibleError(
                f"max_share adds up to {self.cap.sum():.4g} over the {len(self.cap)} assets, so "
                f"not all the money can be placed. Raise it to at least 1/{len(self.cap)} each."
            )
        if np.isfinite(self.low).all() and (left := self.unspent(self.low)) < -NEGLIGIBLE:
            raise InfeasibleError(
                f"The lower bounds (with max_sell) on {self._names(self.low > 0)} need "
                f"{1 - left:.4g} times the portfolio's value, costs included. Loosen them."
            )
        if np.isfinite(ceiling).all() and (left := self.unspent(ceiling)) > NEGLIGIBLE:
            raise InfeasibleError(
                f"The upper bounds (with max_buy and max_share) on {self._names(ceiling < np.inf)} "
                f"have room for only {1 - left:.4g} of the portfolio's value. Loosen them."
            )

    def _names(self, chosen: np.ndarray) -> str:
        names = [item_name(self.labels, int(at)) for at in np.flatnonzero(chosen)]
        return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
