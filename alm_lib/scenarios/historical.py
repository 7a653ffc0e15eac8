"""Scenarios from a price history: one per window of consecutive trading days."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import (
    as_pandas,
    floats,
    identifier_columns,
    item_name,
    suggestion,
    total_columns,
    warn,
)
from alm_lib.inputs.frames import split_dates
from alm_lib.scenarios.missing_prices import ON_MISSING, remedies, stale_doubts, treated
from alm_lib.scenarios.quotes import quote_doubts, refuse_headed_quotes
from alm_lib.scenarios.spacing import as_dates, describe_breaks, holds_years, unbroken
from alm_lib.scenarios.yields import yield_doubts
from alm_lib.tables.dates import spelling
from alm_lib.tables.reshaping import likely_returns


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
    A window across a gap in the dates spans the wrong time, and is left out with a warning.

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
    prices = as_pandas(prices, "prices")
    table = _in_date_order(prices)
    if end is not None:
        table = up_to(table, end)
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
    values, whole = table.to_numpy(), unbroken(table.index, horizon)
    if not whole.any():
        raise InputError(
            f"{describe_breaks(table.index)} No window of {horizon} periods avoids a gap. Supply "
            "evenly spaced prices, or shorten the horizon."
        )
    if not whole.all():
        warn(
            f"{describe_breaks(table.index)} The {(~whole).sum()} of {len(whole)} windows that "
            "span a gap were left out. Supply evenly spaced prices to use them all."
        )
    returns = (values[horizon:] / values[:-horizon])[whole]
    if not isinstance(prices, pd.DataFrame | pd.Series):
        return returns
    return pd.DataFrame(returns, table.index[horizon:][whole], table.columns)


def checked_prices(prices: Any, missing: str = "error") -> pd.DataFrame:
    """Positive prices without gaps, oldest first.

    Parameters
    ----------
    prices : DataFrame or array
        A row per date and a column per asset.
    missing : {"error", "fill", "drop_dates", "drop_assets"}
        Refuse a gap, carry the previous price forward, drop its row or drop its column. A window
        across a dropped holiday spans a little more time than the others.

    Examples
    --------
    >>> checked_prices([[10.0], [None], [12.0]], missing="fill")[0].tolist()
    [10.0, 10.0, 12.0]
    """
    return _complete(_in_date_order(as_pandas(prices, "prices")), missing, None)


def _whole_number(value: Any, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")


def _in_date_order(prices: Any) -> pd.DataFrame:
    if isinstance(prices, pd.Series):
        prices = prices.to_frame()
    if isinstance(prices, pd.DataFrame) and prices.index.dtype.kind == "i":
        numbers, days = split_dates(prices)
        prices = prices if days is None else numbers.set_axis(days)
    values = floats(prices, "prices")
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"prices needs a row per date and a column per asset, but has shape {values.shape}."
        )
    if not isinstance(prices, pd.DataFrame):
        return pd.DataFrame(values)
    _refuse_other_layouts(prices)
    dates = as_dates(prices.index)
    table = pd.DataFrame(values, dates, prices.columns)
    if not isinstance(dates, pd.DatetimeIndex) and not holds_years(dates):
        return table
    if dates.hasnans:
        raise InputError(f"prices has no date in row {dates.isna().argmax()}. Date it or drop it.")
    if dates.has_duplicates:
        day = item_name(dates, int(dates.duplicated().argmax()))
        raise InputError(
            f"prices has two rows for {day}. Keep one of them or, if there is a row per date and "
            "ticker, name the column of tickers in the reading option pivot."
        )
    return table.sort_index()


def _refuse_other_layouts(prices: pd.DataFrame) -> None:
    """Refuse tables that would pass for prices although their columns are not assets."""
    if prices.index.nlevels > 1:
        raise InputError(
            f"prices has rows labelled by {list(prices.index.names)}, but needs a row per date "
            f"and a column per asset. {_unstacking(prices.index)}"
        )
    names = [str(name) for name in prices.columns]
    years = len(names) > 2 and all(re.fullmatch(r"(19|20)\d\d", name) for name in names)
    undated = prices.index.inferred_type not in ("datetime64", "datetime", "date")
    if undated and (years or all(map(spelling, names))):
        raise InputError(
            "prices has dates across the top. Transpose it: in a chapter add -p read_options "
            '"{transpose: true}", or pass that option to read_table.'
        )
    refuse_headed_quotes(prices)


def _unstacking(rows: pd.MultiIndex) -> str:
    """The reading option that leaves one row per date."""
    levels = [rows.get_level_values(at) for at in range(rows.nlevels)]
    timed = [level for level in levels if level.dtype.kind == "M" or holds_years(level)]
    dates = timed[0] if timed else levels[0]
    if dates.is_unique:
        verb, option = "Label the rows by date alone", f"index: {dates.name or ''!r}"
    else:
        tickers = max((level for level in levels if level is not dates), key=pd.Index.nunique)
        verb, option = "Pivot it", f"pivot: {tickers.name or ''!r}"
    return f'{verb}: in a chapter add -p read_options "{{{option}}}", or pass that to read_table.'


def up_to(table: pd.DataFrame, end: Any) -> pd.DataFrame:
    """The rows dated no later than `end`."""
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
    if missing not in ON_MISSING:
        raise InputError(f"missing cannot be {missing!r}. {suggestion(missing, ON_MISSING)}")
    left = treated(table, missing, last)
    # Judged first, since the gaps and zeros of yields or volumes are not the fault to mend.
    judged = table if left.empty else left
    doubts = yield_doubts(judged)
    if not doubts:
        _refuse_returns(judged)
        doubts = _gross_return_doubts(judged) or quote_doubts(judged)
    if fault := _fault(table, left, missing, last):
        raise InputError(" ".join([*doubts, fault]))
    doubts += _stray_doubts(left)
    if missing == "fill":
        doubts += stale_doubts(table, last)
    for doubt in doubts:
        warn(doubt)
    return left


def _fault(table: pd.DataFrame, left: pd.DataFrame, missing: str, last: int | None) -> str | None:
    """Why the prices `left` after treating the gaps in `table` cannot be used."""
    if left.empty:
        return f'missing="{missing}" leaves no prices. {remedies(table, last)}'
    values = left.to_numpy()
    if (gaps := np.isnan(values)).any():
        unfilled = " There is no earlier price to carry forward." * (missing == "fill")
        return (
            f"The price of {_first(left, gaps)} is missing ({gaps.sum()} missing in all)."
            f"{unfilled} {remedies(table, last)}"
        )
    if (bad := (values <= 0) | np.isinf(values)).any():
        return (
            f"Prices must be positive and finite, but that of {_first(left, bad)} is "
            f"{values[bad][0]:g}. Correct it or, if it stands for a missing price, give the "
            f"reading option missing: [{values[bad][0]:g}]."
        )
    return None


def _refuse_returns(table: pd.DataFrame) -> None:
    negative = (table < 0).sum()
    if negative.sum() <= max(1, 0.1 * table.count().sum()):
        return
    levels = (negative == 0) & (table.median() > 2) & (table.diff().var() < 0.5 * table.var())
    if levels.any():
        raise InputError(
            f"Prices must be positive, but {list(table.columns[negative > 0][:6])} look like "
            "returns or changes. Leave them out of the reading option columns."
        )
    raise InputError(
        "Prices must be positive, and many of these are negative. They look like returns. "
        f"{_compounding(likely_returns(table))}"
    )


def _compounding(form: str) -> str:
    other = {"percent": "net for fractions", "net": "percent for percentages"}.get(form)
    return (
        f'In a chapter add -p read_options "{{returns: {form}}}", or pass that option to read_table'
        + (f"; write {other}, or log for logarithms." if other else ".")
    )


def _first(table: pd.DataFrame, flagged: Any) -> str:
    row, column = np.argwhere(flagged)[0]
    where = "on" if isinstance(table.index, pd.DatetimeIndex) else "in row"
    return f"{item_name(table.columns, column)} {where} {item_name(table.index, row)}"


def _stray_doubts(table: pd.DataFrame) -> list[str]:
    """Sentences on columns that number the rows or add up the others."""
    if len(table) < 20:
        return []
    values, names = table.to_numpy(), [str(name) for name in table.columns]
    steps = np.diff(values, axis=0)
    # Prices in whole yen may all differ too, but they go down as well as up.
    counts = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0) | ((steps == 1).mean(axis=0) > 0.7)
    codes = ~steps.any(axis=0) & (values[0] % 1 == 0) & (np.log10(values[0]) % 1 != 0)
    numbering = sorted({*filter(counts.item, identifier_columns(values)), *np.flatnonzero(codes)})
    remedy = "If so, leave it out of the reading option columns."
    doubts = [
        f"The column {names[at]!r} may be an identifier, such as a row number or a code, but "
        f"counts as an asset. {remedy}"
        for at in numbering[:3]
    ]
    # Trending prices can add up by chance, but their steps do not.
    doubts += [
        f"The column {names[at]!r} is the sum of {[names[part] for part in parts[:6]]}, and may "
        f"be their total, but counts as an asset. {remedy}"
        for at, parts in total_columns(steps, numbering).items()
    ]
    return doubts


def _gross_return_doubts(table: pd.DataFrame) -> list[str]:
    # A price wanders, so its steps are small beside its spread. A return starts afresh each day.
    table = table.where(np.isfinite(table))
    afresh = table.diff().var() > max(1, 30 / len(table)) * table.var()
    if len(table) < 20 or afresh.mean() <= 0.5 or (table.mean() - 1).abs().max() > 0.2:
        return []
    return [f"prices hover round 1 like gross returns. {_compounding('gross')}"]
