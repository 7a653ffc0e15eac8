"""The portfolios that trading can reach: the balance equation, bounds and the value cap."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.errors import InfeasibleError, InputError
from alm_lib.inputs import Array, PerAsset, bounds, item_name, per_item
from alm_lib.models.mandate.limits import AmountRows, Mandate
from alm_lib.models.mandate.reading import Groups, open_ended
from alm_lib.solvers.cvar.problem import CvarProblem
from alm_lib.solvers.cvar.walls import Bend, Caps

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
    sell_costs: Array
    groups: AmountRows
    max_turnover: float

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
        sell_costs: PerAsset | None = None,
        groups: Groups | None = None,
        max_turnover: float | None = None,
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
        buying = selling = within(costs, "costs", 0.0, 1 - NEGLIGIBLE)
        if sell_costs is not None:
            # An asset that is left out shows itself by following the default.
            one, other = (within(sell_costs, "sell_costs", at, 1 - NEGLIGIBLE) for at in (0, 0.5))
            selling = np.where(one == other, one, buying)
        shares = AmountRows(np.empty((0, size)), [], np.empty(0))
        if groups is not None:
            shares = Mandate.of(labels, size, groups=groups).on_amounts()
        scale = quotes / value
        rules = cls(
            labels,
            units,
            quotes,
            value,
            held=units * scale,
            costs=buying,
            cap=within(max_share, "max_share", 1.0, 1.0),
            low=np.maximum(low, least) * scale,
            high=np.minimum(high, most) * scale,
            sell_costs=selling,
            groups=shares,
            max_turnover=open_ended(max_turnover, "max_turnover", low=0),
        )
        rules._refuse_plain_clashes()
        return rules

    def fees(self, amounts: Array) -> float:
        """What it costs to trade from the present holdings to `amounts`."""
        trades = amounts - self.held
        return float(np.maximum(self.costs * trades, -self.sell_costs * trades).sum())

    def unspent(self, amounts: Array) -> float:
        """What is left after buying `amounts` and paying the fees. Balance makes it zero."""
        return 1 - float(amounts.sum()) - self.fees(amounts)

    @property
    def charged(self) -> bool:
        """Whether any trade costs anything."""
        return bool(self.costs.any() or self.sell_costs.any())

    @property
    def row_names(self) -> list[str | None]:
        """The limit behind each row of the program. The accounting rows have none."""
        turnover = ["max_turnover"] * (self.max_turnover < np.inf)
        return [None, *self.groups.names, *turnover, *[None] * self.charged]

    def program(self) -> tuple[CvarProblem, Array]:
        """The rules as a program with no objective yet, and the row that picks out the fees.

        The variables are the amounts held, and with costs the total fee. Where assets can be
        traded either way, the fee need only cover their costs, or the program would not be convex.
        """
        size, groups = len(self.held), self.groups.rows
        zero, ones = np.zeros(size), np.ones(size)
        sides = np.array([1.0] + [-np.inf] * len(groups)), np.array([1.0] + [0.0] * len(groups))
        rows, ceiling = np.concatenate([ones[None], groups]), self._ceiling()
        problem = CvarProblem(zero, (), self.low, ceiling, rows, *sides)
        if self.max_turnover < np.inf:
            turnover = Bend(len(problem.rows), self.held, ones)
            problem = replace(problem.with_row(zero, -np.inf, self.max_turnover), bends=(turnover,))
        if not self.charged:
            return problem, zero

        # A fee is a slope times the trade, and for a two-way asset also one times its size.
        two_way = (self.low < self.held) & (self.held < ceiling)
        steepness = two_way * (self.costs + self.sell_costs) / 2
        slope = np.where(self.low >= self.held, self.costs, -self.sell_costs) + steepness
        side = float(slope @ self.held)
        problem = problem.with_row(slope, -np.inf if steepness.any() else side, side)
        if steepness.any():
            fees = Bend(len(problem.rows) - 1, self.held, steepness)
            problem = replace(problem, bends=(*problem.bends, fees))
        fields, fee = problem.padded(0, 1), np.append(zero, 1.0)
        fields["rows"][[0, -1], size] = 1, -1
        fields["lower"][size], fields["upper"] = (
            0.0,
            np.append(self.high, self.most_fees(self.max_turnover)),
        )
        if (capped := self.cap < 1).any():
            base = np.append(np.where(capped, self.cap, np.inf), np.inf)
            fields["caps"] = Caps(size, base, np.append(-self.cap * capped, 0.0))
        return replace(problem, cost=0 * fee, **fields), fee

    def one_way(self, amounts: Array) -> TradingRules:
        """These rules, with each asset only sold or only bought, as on the way to `amounts`."""
        sold = amounts < self.held
        low = np.where(sold, self.low, np.maximum(self.low, self.held))
        return replace(
            self, low=low, high=np.where(sold, np.minimum(self.high, self.held), self.high)
        )

    def most_fees(self, turnover: float) -> float:
        """More than any real trades cost, and little enough to leave the program little to burn."""
        shorts = np.maximum(-self.low, 0).sum()
        traded = min(1 + 2 * shorts + np.abs(self.held).sum(), turnover)
        # With room to spare, so that this bound never takes a share of another limit's price.
        return 1.01 * max(self.costs.max(), self.sell_costs.max()) * traded + NEGLIGIBLE

    def balanced(self, amounts: Array) -> Array:
        """`amounts`, topped up if the linear program burnt money on fees for no real trade.

        This is for rules without groups or turnover.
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
        if named := tuple(dict.fromkeys(filter(None, self.row_names))):
            return InfeasibleError(
                f"No portfolio was found that meets {', '.join(named)} and the bounds while "
                "investing all the money left after costs. They miss by less than the fees, so "
                "loosen one of them a little.",
                limits=named,
            )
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
