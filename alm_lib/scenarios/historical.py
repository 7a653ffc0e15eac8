"""Scenarios from a price history: one per window of consecutive trading days."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import floats, item_name, suggestion, warn

_ON_MISSING = ("error", "fill", "drop_dates", "drop_assets")
# Headings in downloaded quotes. Closes are in order of preference: adjusted ones count dividends.
_CLOSES = ("adj close", "adjusted close", "close", "schlusskurs", "price", "last")
_HIGHS, _LOWS = {"high", "hoch"}, {"low", "tief"}
_VOLUMES = {"volume", "vol.", "volumen"}


def overlapping_returns(
    prices: Any,
    horizon: int,
    *,
    scenarios: int | None = None,
    end: Any = None,
    missing: str = "error",
) -> Any:
    """Gross returns over every run of `horizon` periods, each labelled by its last date.

    Neighbouring windows share all but one period, so the scenarios are far from independent.

    Parameters
    ----------
    prices : DataFrame or array
        A row per date and a column per asset. Dated rows may come in any order; others must run
        from oldest to newest.
    horizon : int
        Rows between the two prices of a return: 10 for two weeks of daily closes.
    scenarios : int, optional
        Keep only this many of the latest windows. Gaps in older prices then do not matter.
    end : date, optional
        Use no price later than this.
    missing : {"error", "fill", "drop_dates", "drop_assets"}
        What to do about a missing price; see `checked_prices`.

    Returns
    -------
    DataFrame or array
        Later price over earlier price, a DataFrame if `prices` has labels.

    Examples
    --------
    >>> overlapping_returns([[100.0], [110.0], [120.0], [99.0]], 2).round(2).tolist()
    [[1.2], [0.9]]
    """
    _whole_number(horizon, "horizon")
    if scenarios is not None:
        _whole_number(scenarios, "scenarios")
    table = _in_date_order(prices)
    if end is not None:
        table = _up_to(table, end)
    needed = horizon + (scenarios or 1)
    table = _complete(table, missing, None if scenarios is None else needed)
    if len(table) < needed:
        most = len(table) - horizon
        raise InputError(
            f"The history is too short: {scenarios or 1} scenario(s) of {horizon} periods need "
            f"{needed} prices per asset, and there are {len(table)}"
            f"{'' if end is None else f' up to {end}'}. Supply more prices, or "
            + (f"ask for at most {most} scenarios." if most > 0 else "shorten the horizon.")
        )
    values = table.to_numpy()
    returns = values[horizon:] / values[:-horizon]
    if not isinstance(prices, pd.DataFrame | pd.Series):
        return returns
    return pd.DataFrame(returns, table.index[horizon:], table.columns)


def checked_prices(prices: Any, missing: str = "error") -> pd.DataFrame:
    """Positive prices without gaps, oldest first.

    Parameters
    ----------
    prices : DataFrame or array
        A row per date and a column per asset.
    missing : {"error", "fill", "drop_dates", "drop_assets"}
        Refuse a gap, carry the previous price forward, drop its row or drop its column. A window
        across a dropped row spans more time than the others.

    Examples
    --------
    >>> checked_prices([[10.0], [None], [12.0]], missing="fill")[0].tolist()
    [10.0, 10.0, 12.0]
    """
    return _complete(_in_date_order(prices), missing, None)


def _whole_number(value: Any, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")


def _in_date_order(prices: Any) -> pd.DataFrame:
    if isinstance(prices, pd.Series):
        prices = prices.to_frame()
    values = floats(prices, "prices")
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"prices needs a row per date and a column per asset, but has shape {values.shape}."
        )
    if not isinstance(prices, pd.DataFrame):
        return pd.DataFrame(values)
    _refuse_other_layouts(prices)
    dates = prices.index
    if dates.inferred_type in ("string", "date", "datetime"):
        # Only year-first text is safe to read here; 03/04/2020 could be either of two days.
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce")
        dates = dates if parsed.hasnans else parsed
    table = pd.DataFrame(values, dates, prices.columns)
    if not isinstance(dates, pd.DatetimeIndex):
        return table
    if dates.hasnans:
        raise InputError(f"prices has no date in row {dates.isna().argmax()}. Date it or drop it.")
    if dates.has_duplicates:
        day = item_name(dates, int(dates.duplicated().argmax()))
        raise InputError(f"prices has two rows for {day}. Keep one of them.")
    return table.sort_index()


def _refuse_other_layouts(prices: pd.DataFrame) -> None:
    """Refuse tables that would pass for prices although their columns are not assets."""
    if prices.index.nlevels > 1:
        raise InputError(
            f"prices has rows labelled by {list(prices.index.names)}, but needs a row per date "
            "and a column per asset. Pivot it, with unstack() or in a spreadsheet."
        )
    names = [str(name) for name in prices.columns]
    if all(re.match(r"\d{4}-\d\d-\d\d", name) for name in names):
        raise InputError("prices has dates across the top. Transpose it to a row per date.")
    parts = {name: set(name.casefold().split("/")) for name in names}
    headings = set().union(*parts.values())
    if not (headings & _VOLUMES or (headings & _HIGHS and headings & _LOWS)):
        return
    # HIGH and LOW are tickers too, but a table of quotes also has a close.
    if close := next((heading for heading in _CLOSES if heading in headings), None):
        keep = [name for name in names if close in parts[name]]
        groups = {name.split("/")[0] for name in keep}
        keep = list(groups) if len(keep) > len(groups) == 1 else keep
        raise InputError(
            f"prices holds quotes such as highs, lows or volumes ({', '.join(names[:6])}), which "
            "would be taken for separate assets. Keep only the closing prices: in a chapter add "
            f'-p read_options "{{columns: {keep}}}", or pass those columns to read_table.'
        )


def _up_to(table: pd.DataFrame, end: Any) -> pd.DataFrame:
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError(f"The prices carry no dates, so they cannot end at {end}. Add dates.")
    day = pd.to_datetime(str(end), format="ISO8601", errors="coerce")
    if pd.isna(day):
        raise InputError(f"{end!r} is not a date. Write it year first, such as 1999-07-14.")
    if day.tz is None:
        day = day.tz_localize(table.index.tz)
    elif table.index.tz is None:
        day = day.tz_localize(None)
    if not (kept := table.index <= day).any():
        raise InputError(
            f"The prices start on {item_name(table.index, 0)}, after {end}. Choose a later date."
        )
    return table[kept]


def _complete(table: pd.DataFrame, missing: str, last: int | None) -> pd.DataFrame:
    """The `last` rows (or all), with gaps treated as `missing` says and every price checked."""
    if missing not in _ON_MISSING:
        raise InputError(f"missing cannot be {missing!r}. {suggestion(missing, _ON_MISSING)}")
    if missing == "fill":
        table = table.ffill()
    elif missing == "drop_dates":
        table = table.dropna()
    if last is not None:
        table = table.iloc[-last:]
    if missing == "drop_assets":
        table = table.dropna(axis=1)
    if table.empty:
        raise InputError(f'missing="{missing}" leaves no prices. Try missing="fill".')

    values = table.to_numpy()
    if (values < 0).sum() > max(1, 0.1 * np.isfinite(values).sum()):
        raise InputError(
            "Prices must be positive, and many of these are negative. They look like returns: "
            "pass prices, such as (1 + returns).cumprod(), after dividing percentages by 100."
        )
    if (gaps := np.isnan(values)).any():
        remedy = (
            "There is no earlier price to carry forward, so set"
            if missing == "fill"
            else 'Set missing="fill" to carry the previous price forward, or'
        )
        raise InputError(
            f"The price of {_first(table, gaps)} is missing ({gaps.sum()} missing in all). "
            f'{remedy} missing="drop_dates" or missing="drop_assets".'
        )
    if (bad := (values <= 0) | np.isinf(values)).any():
        raise InputError(
            f"Prices must be positive and finite, but that of {_first(table, bad)} is "
            f"{values[bad][0]:g}. Correct it, or leave it empty if it stands for a missing price."
        )
    _warn_of_gross_returns(values)
    return table


def _first(table: pd.DataFrame, flagged: Any) -> str:
    row, column = np.argwhere(flagged)[0]
    where = "on" if isinstance(table.index, pd.DatetimeIndex) else "in row"
    return f"{item_name(table.columns, column)} {where} {item_name(table.index, row)}"


def _warn_of_gross_returns(values: Any) -> None:
    # A price wanders, so its steps are small beside its spread. A return starts afresh each day.
    if len(values) >= 50 and np.abs(values.mean(axis=0) - 1).max() < 0.1:
        steps, spread = np.diff(values, axis=0).var(axis=0), values.var(axis=0)
        if (steps > spread).mean() > 0.5:
            warn("prices hover round 1 like gross returns. If so, pass their cumulative product.")
