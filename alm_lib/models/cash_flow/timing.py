"""When payments fall due, from their labels: years ahead, calendar years, dates or periods.

Dates are counted in the days of a 30E/360 calendar, so that monthly payments lie exactly a
twelfth of a year apart and yearly ones a year.
"""

from __future__ import annotations

import calendar
import datetime
import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, warn
from alm_lib.tables.dates import dates_from_numbers, parse_dates, spelling
from alm_lib.tables.time_labels import heads_times, period_named, units_a_year

YEAR = 360
_CALENDAR_YEARS = (1800, 3000)
_LONGEST_LIKELY = 150
_NUMBER = re.compile(r"([^\W\d]*)[ _+]*(-?\d+(?:[.,]\d+)?) ?([^\W\d]*)")
_PERIOD = re.compile(r"\d{4}(-(0[1-9]|1[0-2])|-?Q[1-4])", re.IGNORECASE)
_HALF_YEAR = re.compile(r"(\d{4})[- ]?H([12])", re.IGNORECASE)


class Timing(NamedTuple):
    """Each payment's time in years after the valuation date, and whether that date is a guess."""

    times: Array
    valuation_date: datetime.date | None
    assumed: bool = False


def timing(labels: pd.Index, valuation_date: Any) -> Timing | None:
    """The times that `labels` stand for, or None if they say nothing of time."""
    if isinstance(labels, pd.CategoricalIndex) and not labels.hasnans:
        labels = labels.astype(labels.categories.dtype)
    if labels.hasnans:
        raise InputError("A payment has no time or date. Fill in its label, or remove it.")
    if isinstance(labels, pd.IntervalIndex):  # Paid at their ends, as periods are.
        labels = labels.right.rename(labels.name)
    items = [_from_text(label) if isinstance(label, str) else label for label in labels]
    kinds = [_kind(item) for item in items]
    if not any(kinds):
        return None
    usual = max(filter(None, dict.fromkeys(kinds)), key=kinds.count)
    for label, kind in zip(labels, kinds, strict=True):
        if kind != usual:
            raise InputError(
                f"payments are labelled by {usual}, but {str(label)!r} is not one. Label them "
                "all in one way, and leave out any total."
            )
    if usual == "periods":
        return _from_calendar(items, valuation_date)
    if usual == "dates":
        return _from_calendar(_dates_or_periods(items), valuation_date)
    if usual == "durations":
        years = pd.to_timedelta(items) / pd.Timedelta(days=365.25)
        return Timing(years.to_numpy(), as_date(valuation_date))
    return _from_numbers(labels, np.array(items, dtype=float), valuation_date)


def are_times(labels: pd.Index) -> bool:
    """Whether every label is a number, a date, a period or a duration."""
    return all(_kind(_from_text(label) if isinstance(label, str) else label) for label in labels)


def holds_times(column: pd.Series) -> bool:
    """Whether a column says when: it holds dates or periods, or is headed by a unit of time."""
    items = [_from_text(item) if isinstance(item, str) else item for item in column]
    dated = all(_kind(item) in ("dates", "periods", "durations") for item in items)
    return dated or heads_times(column.name) or units_a_year(str(column.name)) is not None


def day_count(day: Any) -> int:
    """Days to the end of `day` from the start of year 0, with thirty to every month."""
    last = day.day == calendar.monthrange(day.year, day.month)[1]
    return int(YEAR * day.year + 30 * (day.month - 1) + (30 if last else day.day))


def as_date(value: Any) -> datetime.date | None:
    """A valuation date. A year or a period stands for its last day."""
    if value is None:
        return None
    item = _from_text(value) if isinstance(value, str) else value
    kind = _kind(item)
    if kind == "numbers" and _CALENDAR_YEARS[0] <= item < _CALENDAR_YEARS[1]:
        return _date_at(YEAR * (item if item % 1 else item + 1))
    if kind == "periods":
        return _date_at(day_count(item.asfreq("D", "end")))
    if kind == "dates" and not pd.isna(item):
        day = _dates_or_periods([item], "valuation_date")[0]
        if isinstance(day, pd.Period):
            return as_date(day)
        return datetime.date(day.year, day.month, day.day)
    raise InputError(
        f"valuation_date cannot be {value!r}. Give a date such as '2025-12-31', or a year such "
        "as 2025 for its last day."
    )


def _from_text(label: str) -> Any:
    """A period, a half-year's end or a number, if it is one. Dates are read later, all together."""
    text = label.strip()
    if _PERIOD.fullmatch(text):
        return pd.Period(text)
    if half := _HALF_YEAR.fullmatch(text):
        return _date_at(YEAR * (int(half[1]) + int(half[2]) / 2))
    if not spelling(text) and (match := _NUMBER.fullmatch(text)):
        word = match[1] + match[3]
        if not word or units_a_year(word):
            return float(match[2].replace(",", "."))
    return text


def _kind(item: Any) -> str | None:
    if isinstance(item, pd.Period):
        return "periods"
    if isinstance(item, datetime.date | np.datetime64):
        return "dates"
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return "durations"
    if isinstance(item, str):
        return "dates" if spelling(item) else None
    return "numbers" if isinstance(item, numbers.Number) else None


def _dates_or_periods(items: list[Any], name: str = "payments") -> list[Any]:
    """Dates, unless every one is text that names no day, such as 'Jan 2025' or 'Q1 2025'."""
    days = _dates(items, name)
    lengths = [period_named(item) for item in items]
    if not all(lengths):
        return days
    return [day.to_period(length) for day, length in zip(days, lengths, strict=True)]


def _dates(items: list[Any], name: str = "payments") -> list[Any]:
    if not all(isinstance(item, str) for item in items):
        return [
            _dates([item], name)[0] if isinstance(item, str) else pd.Timestamp(item)
            for item in items
        ]
    try:
        return list(parse_dates(items, None, lambda at: name))
    except InputError as error:
        # The reader's remedies are options of read_table, which do not exist here.
        cause = str(error).split(". ")[0]
        raise InputError(f"{cause}. Write dates year first, as in '2025-12-31'.") from None


def _from_numbers(labels: pd.Index, values: Array, valuation_date: Any) -> Timing:
    if not np.isfinite(values).all():
        raise InputError("A payment's time is infinite. Give a finite time, or remove it.")
    per_year = np.array([_per_year(label, labels.name) for label in labels])
    if (dates := dates_from_numbers(values, "date", first=True)) is not None:
        months = ((values > 100_000) & (values < 1_000_000)).all()  # Written as 202501.
        return _from_calendar(list(dates.to_period("M") if months else dates), valuation_date)
    years = values / per_year
    dated = years >= _CALENDAR_YEARS[0]
    if dated.all() and years.max() < _CALENDAR_YEARS[1]:
        if np.abs(years - years.round()).max() < 1e-9:
            ends = YEAR * (years.round() + 1)
            return _from_days(ends, valuation_date, ends.min() - YEAR)
        return _from_days(YEAR * years, valuation_date)
    if dated.any():
        raise InputError(
            f"payments has labels from {values.min():g} to {values.max():g}, which are neither "
            "all years ahead nor all calendar years. Label them in one way, or by dates."
        )
    if years.max() > _LONGEST_LIKELY:
        warn(
            f"payments has labels up to {years.max():g}, which were taken as years ahead. If "
            "they count months, divide them by 12, or name the index or column 'month'."
        )
    return Timing(years, as_date(valuation_date))


def _per_year(label: Any, heading: Any) -> float:
    """The unit that a label names, as in '6M', or else the one that its heading names."""
    own = _NUMBER.fullmatch(label.strip()) if isinstance(label, str) else None
    unit = own[1] + own[3] if own else ""
    words = re.findall(r"[^\W\d_]+", unit or str(heading))
    # In "t (months)" the last word says more than the first.
    return next(filter(None, map(units_a_year, reversed(words))), 1.0)


def _from_calendar(items: list[Any], valuation_date: Any) -> Timing:
    """From dates, or from periods, which are paid on their last day."""
    if not isinstance(items[0], pd.Period):
        return _from_days(np.array([day_count(day) for day in items]), valuation_date)
    ends = [day_count(period.asfreq("D", "end")) for period in items]
    start = min(day_count(period.asfreq("D", "start") - 1) for period in items)
    return _from_days(np.array(ends), valuation_date, start)


def _from_days(days: Array, valuation_date: Any, start: float | None = None) -> Timing:
    """Without a valuation date, payments are in arrears: the first is one interval away."""
    if (given := as_date(valuation_date)) is not None:
        return Timing((days - day_count(given)) / YEAR, given)
    if start is None:
        gaps = np.diff(np.unique(days))
        interval = min(np.quantile(gaps, 0.5, method="lower"), YEAR) if len(gaps) else YEAR
        start = days.min() - interval
    assumed = _date_at(start)
    return Timing((days - day_count(assumed)) / YEAR, assumed, assumed=True)


def _date_at(days: float) -> datetime.date:
    year, rest = divmod(round(days) - 1, YEAR)
    month, day = rest // 30 + 1, rest % 30 + 1
    last = calendar.monthrange(year, month)[1]
    return datetime.date(year, month, last if day == 30 else min(day, last))
