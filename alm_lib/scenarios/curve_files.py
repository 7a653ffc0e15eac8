"""A user's yield curve, or history of curves, in the layouts that publishers use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats, suggestion, warn
from alm_lib.scenarios.yield_curves import (
    FACTORS,
    VOLATILITIES,
    YieldCurve,
    factor_shapes,
    independent_factors,
)

KINDS = ("spot", "par")
_FEWEST_YEARS = 5
# As a fraction, a typical yield is below this. In per cent it is seldom so.
_LARGEST_FRACTION = 0.25
_TERM = re.compile(r"[^\d]*?(\d+(?:[.,]\d+)?)[ _-]*([a-z]*)\D*", re.IGNORECASE)
_PER_YEAR = {"": 1.0, "y": 1.0, "j": 1.0, "a": 1.0, "m": 12.0, "w": 52.0, "d": 365.0}
_LAYOUTS = (
    "Give a row per term and a column of rates, or a row per date and a column per term, headed "
    "such as 6M, 2Y or 10."
)


def curve_of(
    given: pd.DataFrame | pd.Series | Mapping[Any, float],
    *,
    name: str | None = None,
    kind: str = "spot",
    in_percent: bool | None = None,
) -> tuple[YieldCurve, list[str]]:
    """The curve in a table, and sentences that say how it was read.

    `name` picks one of several curves: a heading, or in a history a date. A history also gives
    the factors' covariance, from the curves up to that date.
    """
    if kind not in KINDS:
        raise InputError(f"curve_kind cannot be {kind!r}. {suggestion(kind, KINDS)}")
    table = given if isinstance(given, pd.DataFrame) else pd.Series(given).to_frame("rates")
    curves = _by_term(table)
    dated = isinstance(curves.index, pd.DatetimeIndex)
    curves = _up_to(curves, name) if dated else _named(curves, name)
    if in_percent is None:
        in_percent = bool(np.nanmedian(curves.abs()) > _LARGEST_FRACTION)
    curves = curves / 100 if in_percent else curves
    today = curves.iloc[-1].dropna()
    if today.empty or not today.between(-0.2, 2).all():
        raise InputError(
            f"The yield curve runs from {today.min():.2%} to {today.max():.2%}, which cannot be "
            f"interest rates. Check curve_in_percent. {_LAYOUTS}"
        )
    label = curves.index[-1]
    which = f"that of {label.date()}" if dated else f"the column {label}"
    which = which if table is given else "the one given"
    notes = [
        f"The yield curve is {which}, read as {kind} yields "
        f"{'in per cent' if in_percent else 'written as fractions'}. The parameters curve_name, "
        "curve_kind and curve_in_percent change that."
    ]
    moves = _factor_moves(curves, kind) if dated else None
    if moves is None:
        covariance = independent_factors(VOLATILITIES)
    else:
        covariance = np.cov(moves.T)
        notes.append(
            f"Its moves are fitted to the twelve-month changes since {curves.index[0]:%Y}."
        )
    return YieldCurve(_spot(today, kind), covariance), notes


def spot_from_par(par: pd.Series) -> pd.Series:
    """Yearly compounded spot rates from the yields of bonds at par that pay twice a year."""
    terms = np.arange(1, max(np.ceil(2 * par.index.max()), 2) + 1) / 2
    prices, annuity = [], 0.0
    for coupon in np.interp(terms, par.index, par) / 2:
        prices.append((1 - coupon * annuity) / (1 + coupon))
        annuity += prices[-1]
    if min(prices) <= 0:
        raise InputError("No bond prices fit these par yields. Check them, or set curve_kind spot.")
    return pd.Series(np.array(prices) ** (-1 / terms) - 1, terms)


def _spot(rates: pd.Series, kind: str) -> pd.Series:
    return spot_from_par(rates) if kind == "par" else rates


def _term(label: object) -> float:
    """Years from a label such as 10, 6M, 2 Yr or DGS10, or else NaN."""
    parts = _TERM.fullmatch(str(label).strip())
    if parts is None:
        return np.nan
    years = float(parts[1].replace(",", ".")) / _PER_YEAR.get(parts[2][:1].lower(), np.nan)
    return years if years <= 200 else np.nan


def _terms(labels: Any) -> pd.Index | None:
    terms = pd.Index([_term(label) for label in labels], dtype=float)
    return None if terms.hasnans or terms.has_duplicates else terms


def _by_term(table: pd.DataFrame) -> pd.DataFrame:
    """The table with a row per curve and a column per term."""
    table = pd.DataFrame(floats(table, "yield_curve"), table.index, table.columns)
    if table.index.dtype.kind == "i" and table.index.min() > 1700:
        table.index = pd.to_datetime([f"{year}-12-31" for year in table.index])
    numbered = isinstance(table.index, pd.RangeIndex) and table.index.start == 0
    if isinstance(table.index, pd.DatetimeIndex) or (numbered and len(table) == 1):
        if table.index.has_duplicates:
            raise InputError(
                "The yield curves repeat a date. If there is a row per date and term, name the "
                "column of terms with the reading option pivot, in curve_options."
            )
        curves = table.dropna(how="all").sort_index()
    else:
        curves = (table.set_index(table.columns[0]) if numbered else table).T
        dates = pd.to_datetime(curves.index.astype(str), format="ISO8601", errors="coerce")
        curves = curves if dates.hasnans else curves.set_axis(dates).sort_index()
    terms = _terms(curves.columns)
    if terms is None or curves.empty:
        found = ", ".join(map(str, curves.columns[:6]))
        raise InputError(f"The yield curve's terms cannot be read from: {found}. {_LAYOUTS}")
    if not isinstance(curves.index, pd.DatetimeIndex) and numbered and terms.max() < 1:
        raise InputError(f"The yield curve has no column of terms in years. {_LAYOUTS}")
    return curves.set_axis(terms, axis=1).sort_index(axis=1)


def _named(curves: pd.DataFrame, name: str | None) -> pd.DataFrame:
    names = [str(label) for label in curves.index]
    if name is None:
        if len(names) > 1:
            warn(
                f"The file has {len(names)} yield curves, and the first, {names[0]!r}, is used. "
                f"Choose with curve_name, such as {names[-1]!r}."
            )
        return curves.iloc[:1]
    if name not in names:
        raise InputError(f"There is no yield curve {name!r}. {suggestion(name, names)}")
    return curves.iloc[[names.index(name)]]


def _up_to(curves: pd.DataFrame, name: str | None) -> pd.DataFrame:
    if name is None:
        return curves
    try:
        end = pd.Period(str(name)).end_time
    except ValueError:
        raise InputError(
            f"The yield curves are dated, so curve_name is a date such as 2007-12-31, not {name!r}."
        ) from None
    earlier = curves[curves.index.tz_localize(None) <= end]
    if earlier.empty:
        raise InputError(
            f"The yield curves start on {curves.index[0].date()}. Give a later curve_name."
        )
    return earlier


def _factor_moves(curves: pd.DataFrame, kind: str) -> Array | None:
    """The factors' changes over every twelve months, or None if the history is too thin."""
    months = 12 * curves.index.year + curves.index.month
    monthly = curves.groupby(months).last().dropna(how="all")
    terms = curves.columns[(curves.columns >= 1) & (curves.columns <= 30)]
    spots = monthly[terms].copy()
    for month, quoted in monthly.iterrows():
        rates = _spot(quoted.dropna(), kind)
        spots.loc[month] = np.interp(terms, rates.index, rates)
    logs = np.log1p(spots.where(monthly[terms].notna()))
    changes = logs - logs.reindex(logs.index - 12).to_numpy()
    changes = changes[changes.count(axis=1) >= len(FACTORS)]
    if (changes.index // 12).nunique() < _FEWEST_YEARS:
        return None
    known = (change.dropna() for _, change in changes.iterrows())
    return np.array([np.linalg.lstsq(factor_shapes(row.index), row)[0] for row in known])
