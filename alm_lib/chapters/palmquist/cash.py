"""The return on cash over a holding period, which depends on how far apart the prices are."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from alm_lib.chapters.palmquist.sentences import holding_period
from alm_lib.inputs import warn
from alm_lib.scenarios.prices.spacing import TRADING_DAYS, days_between, row_length

TEN_DAY_RETURN = 0.0016


def cash_for_period(
    stated: float, rows: pd.Index, horizon: int, namespace: Mapping[str, Any]
) -> float:
    """What the user stated, or else the paper's rate compounded over the holding period.

    The notebook's `namespace` shows whether a run set the parameter to its own default.
    """
    injected = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters\n")]
    if stated != TEN_DAY_RETURN or re.search(r"^cash_return\b", "".join(injected), re.MULTILINE):
        return stated
    return _at_papers_rate(rows, horizon)


def doubt_cash_return(cash_return: float, rows: pd.Index, horizon: int) -> None:
    """Warn of the paper's ten-day return in a period of another length."""
    fitting = _at_papers_rate(rows, horizon)
    if cash_return == TEN_DAY_RETURN and not 0.75 < fitting / cash_return < 1.25:
        warn(
            f"cash_return is {cash_return}, the paper's return for ten trading days, but the "
            f"holding period is {holding_period(rows, horizon)}. That makes "
            f"{yearly(cash_return, rows, horizon)}. For the paper's yearly rate, set cash_return "
            f"to {fitting:.4g}."
        )


def yearly(cash_return: float, rows: pd.Index, horizon: int) -> str:
    """The return as a yearly rate, in words."""
    growth = math.log1p(cash_return) / (horizon * row_length(rows)[1])
    assumed = " if a row is a trading day" if days_between(rows) is None else ""
    rate = f"{math.expm1(growth):z.1%}" if growth < math.log(11) else "over 1,000%"
    return f"{rate} a year{assumed}"


def _at_papers_rate(rows: pd.Index, horizon: int) -> float:
    fortnights = horizon * row_length(rows)[1] * TRADING_DAYS / 10
    if math.isclose(fortnights, 1):
        return TEN_DAY_RETURN
    return float((1 + TEN_DAY_RETURN) ** fortnights - 1)
