"""How far apart the rows of a price history are, and where that spacing breaks."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_lib.errors import InputError
from alm_lib.inputs import Array, item_name, warn
from alm_lib.tables.dates import dates_from_numbers, parse_dates, spelling

TRADING_DAYS = 252
_YEAR = 365.25
_ROWS_A_YEAR = {
    "trading day": TRADING_DAYS,
    "day": _YEAR,
    "week": _YEAR / 7,
    "month": 12,
    "quarter": 4,
    "year": 1,
}


def as_dates(index: pd.Index) -> pd.Index:
    """Row labels as dates, if they are periods or spell dates in text or in digits."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind == "i":
        dates = dates_from_numbers(index.to_numpy(float), "", first=True)
        return index if dates is None else dates.rename(index.name)
    if index.inferred_type not in ("string", "date", "datetime"):
        return index
    if not (dates := pd.to_datetime(index, format="ISO8601", errors="coerce")).hasnans:
        return dates
    if not all(isinstance(label, str) and spelling(label) for label in index):
        return index
    try:
        return parse_dates(list(index), None, lambda at: "prices").rename(index.name)
    except InputError as error:
        warn(
            f"{str(error).split('. ')[0]}. The rows were taken as evenly spaced, oldest first. "
            "Write dates year first, as in '2025-12-31', to have that checked."
        )
        return index


def days_between(index: pd.Index) -> Array | None:
    """The days from each row to the next, or None if the rows carry no dates or years."""
    if len(index) < 2:
        return None
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray((index[1:] - index[:-1]) / pd.Timedelta(days=1))
    return np.diff(index) * _YEAR if holds_years(index) else None


def holds_years(index: pd.Index) -> bool:
    if index.dtype.kind != "i" or isinstance(index, pd.RangeIndex):
        return False
    return bool(index.min() > 1700 and index.max() < 2250)


def usual_step(days: Array) -> float:
    """The median step, or the shorter of two middle ones, since the longer may be a gap."""
    return float(np.quantile(days, 0.5, method="lower"))


def longest_step(days: Array) -> float:
    """The most days that pass for one step: an 11-day holiday does, a missing month does not."""
    return 1.5 * usual_step(days) + 10


def breaks(index: pd.Index) -> NDArray[np.bool_]:
    """For each step from a row to the next, whether it is far longer or shorter than usual."""
    if (days := days_between(index)) is None:
        return np.zeros(max(len(index) - 1, 0), dtype=bool)
    usual = usual_step(days)
    return (days > longest_step(days)) | ((days < usual / 3) & (usual > 5))


def unbroken(index: pd.Index, horizon: int) -> NDArray[np.bool_]:
    """For each window of `horizon` steps, whether it holds no break."""
    so_far = np.r_[0, np.cumsum(breaks(index))]
    return np.asarray(so_far[horizon:] == so_far[:-horizon])


def describe_breaks(index: pd.Index) -> str:
    """A sentence on the worst break in rows that have one."""
    days, broken = days_between(index), breaks(index)
    assert days is not None
    at = int((days * broken).argmax())
    others = f", and {broken.sum() - 1} more step(s) are out of line" * bool(broken.sum() > 1)
    return (
        f"The prices have a gap of {days[at]:,.0f} days from {item_name(index, at)} to "
        f"{item_name(index, at + 1)}, where the usual step is {usual_step(days):.3g}{others}."
    )


def row_length(index: pd.Index) -> tuple[str | None, float]:
    """The usual step's name, if it has one, and its length in years.

    Rows without dates are taken to be trading days, and have no name.
    """
    if (days := days_between(index)) is None:
        return None, 1 / TRADING_DAYS
    a_year = _YEAR / days[~breaks(index)].mean()
    if 0.9 < usual_step(days) < 1.1:
        # Over a few weeks, holidays blur the count of rows, but not the absence of weekends.
        weekends = (index.dayofweek >= 5).mean() > 0.24
        a_year = _YEAR if weekends else TRADING_DAYS
    for name, rows in _ROWS_A_YEAR.items():
        if abs(a_year / rows - 1) < 0.1:
            return name, 1 / rows
    return None, float(1 / a_year)
