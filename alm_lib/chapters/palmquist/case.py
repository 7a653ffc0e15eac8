"""The case study: the chapter's parameters as scenarios, rules and frontiers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.cash import cash_for_period
from alm_lib.errors import InputError
from alm_lib.inputs import per_item, suggestion
from alm_lib.models.rebalancing.rebalancer import Rebalancer, Rebalancing
from alm_lib.resources import example_file
from alm_lib.scenarios.prices.historical import checked_prices, overlapping_returns, up_to
from alm_lib.tables import read_table

PAPERS_DATE = "1999-07-14"
# The notebook's name for each bound on a stock, the library's, and what no bound means.
BOUNDS = (
    ("min_position", "lower", 0.0),
    ("max_position", "upper", np.inf),
    ("max_buy", "max_buy", np.inf),
    ("max_sell", "max_sell", np.inf),
)


class CaseStudy:
    """Built from the notebook's namespace, once its parameters are checked. Cash comes first."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.own_prices = bool(given["prices"])
        self.horizon, self.scenarios = given["horizon"], given["scenarios"]
        self.confidence, self.table_confidence = given["confidence"], given["table_confidence"]
        self.levels = sorted({self.confidence, self.table_confidence, *given["other_confidences"]})
        self.limits = sorted(set(given["cvar_limits"]))
        self.fees = sorted({0.0, *given["costs"]})
        self.walk_forward_limit = given["walk_forward_limit"]

        self.history = history = _price_history(given)
        self.stocks = history.columns
        last_day = given["investment_date"] or (None if self.own_prices else PAPERS_DATE)
        self.gross = overlapping_returns(history, self.horizon, end=last_day).tail(self.scenarios)
        self.cash_return = cash_for_period(given["cash_return"], history.index, self.horizon, given)
        self.cash = "Cash (riskless)" if "Cash" in history else "Cash"
        self.gross.insert(0, self.cash, 1 + self.cash_return)
        latest = (up_to(history, last_day) if last_day else history).iloc[-1]
        self.today = latest.name
        self.quotes = latest.reindex(self.gross.columns, fill_value=1.0)

        self.holdings = {self.cash: given["initial_cash"], **given["initial_shares"]}
        self.cap, self.cap_cash = given["max_share"], given["cap_cash"]
        if self.cap is None:
            self.cap = min(1.0, max(0.2, 2 / self.gross.shape[1]))
        self.caps = np.r_[self.cap if self.cap_cash else 1.0, np.full(len(self.stocks), self.cap)]
        self.bounds = {
            rule: self._by_stock(given[name], name, default) for name, rule, default in BOUNDS
        }
        self._frontiers: dict[tuple[float, float], list[Rebalancing]] = {}
        # Rules that clash at any fee stop the run here, before the lesson.
        safest = [self.problem(self.confidence, fee).safest() for fee in self.fees]
        self.wealth = safest[0].initial_value

    @property
    def source(self) -> str:
        return "your file" if self.own_prices else "substitute prices"

    @property
    def middle_fee(self) -> float:
        return float(self.fees[len(self.fees) // 2])

    def problem(self, level: float, fee: float = 0.0, *, free_cash: bool = False) -> Rebalancer:
        """The problem at one confidence and fee. With `free_cash`, cash has no cap."""
        return Rebalancer(
            self.gross,
            self.holdings,
            confidence=level,
            prices=self.quotes,
            costs=dict.fromkeys(self.stocks, fee),
            max_share=np.r_[1.0, self.caps[1:]] if free_cash else self.caps,
            **self.bounds,
        )

    def frontier(self, level: float, fee: float = 0.0) -> list[Rebalancing]:
        if (level, fee) not in self._frontiers:
            self._frontiers[level, fee] = self.problem(level, fee).frontier(points=30)
        return self._frontiers[level, fee]

    @cached_property
    def common_limit(self) -> float:
        """A limit that can be met at every fee: part of the way along the dearest frontier."""
        curves = [self.frontier(self.confidence, fee) for fee in self.fees]
        return max(curve[len(curve) // 2].cvar for curve in curves)

    @cached_property
    def optima_by_fee(self) -> dict[float, Rebalancing]:
        limit = self.common_limit
        return {fee: self.problem(self.confidence, fee).richest(limit) for fee in self.fees}

    def _by_stock(self, bound: Any, name: str, default: float) -> pd.Series:
        given = default if bound is None else bound
        values = per_item(given, self.stocks, len(self.stocks), name, default=default, finite=False)
        return pd.Series(values, self.stocks)


def _price_history(given: Mapping[str, Any]) -> pd.DataFrame:
    if given["prices"]:
        table = read_table(given["prices"], **given["read_options"])
    else:
        table = read_table(example_file("prices.csv"))
    for name in given["exclude"]:
        if name not in table:
            raise InputError(f"exclude has the unknown column {name!r}. {suggestion(name, table)}")
    history = checked_prices(table.drop(columns=given["exclude"]), given["missing"])
    count, horizon = len(history), given["horizon"]
    if count < 3 * horizon:
        shorter = f", or set horizon to at most {count // 3}" if count >= 3 else ""
        raise InputError(
            f"{count} prices are too few for a horizon of {horizon}, as the chapter "
            f"needs {3 * horizon}. Supply more prices{shorter}."
        )
    return history
