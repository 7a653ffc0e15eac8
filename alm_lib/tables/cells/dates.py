"""Dates as people write them, and the evidence for the order of day and month."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array

# English, German, French, Spanish, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio januari",
    "feb february februar fev fevr fevrier febrero febbraio februari",
    "mar march marz mrz mars marzo mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre dicembre",
)
_MONTHS = {name: at + 1 for at, names in enumerate(_MONTH_NAMES) for name in names.split()}
_CLOCK = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt)?"
    r"(?:([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
FIRST_YEAR, LAST_YEAR = 1700, 2250
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
YEAR_NAME = re.compile(
    r"((accident|origin|underwriting|calendar|policy|development|fiscal|financial|payment)[ _]?)?"
    r"(year|yr|period)|ay|origin|jahr|ann[ée]e|año|anno|jaar",
    re.IGNORECASE,
)
DATE_NAME = re.compile(
    r"(.*[ _])?(date|dates|datum|datetime|timestamp|time|day|month|fecha|data|caldt|yyyymm(dd)?)",
    re.IGNORECASE,
)


class Spelling(NamedTuple):
    """The (year, month, day) that a cell gives under each order it allows."""

    days: dict[str, tuple[int, int, int]]
    dotted: bool
    seconds: float
    offset_seconds: int


@lru_cache(maxsize=1 << 16)
def spelling(cell: str) -> Spelling | None:
    """The parts of a cell that is shaped like a date, whether or not that date exists."""
    if not 5 < len(cell) < 60:
        return None
    letters = unicodedata.normalize("NFKD", cell.lower())
    text = _WEEKDAY.sub("", "".join(c for c in letters if not unicodedata.combining(c)))
    seconds, offset = 0.0, 0
    if clock := _CLOCK.search(text):
        hour, minute, second, half, sign, offset_hours, offset_minutes = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        seconds = 3600 * hours + 60 * int(minute) + float(second or 0)
        if sign:
            offset = int(f"{sign}1") * (3600 * int(offset_hours) + 60 * int(offset_minutes or 0))
        text = text[: clock.start()]
    days = _days(re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of) ", "", text))
    return Spelling(days, "." in text, seconds, offset) if days else None


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    if not re.fullmatch(r"[0-9a-z][-0-9a-z/., '年月日]*", text):
        return {}
    tokens = re.findall(r"[0-9]+|[a-z]+", text)
    values = [int(token) if token.isdigit() else _MONTHS.get(token, 0) for token in tokens]
    # The year 0001 is a stand-in for no date, and must not pass for the two-digit 01.
    values = [max(v, 100) if _letter(t) == "Y" else v for v, t in zip(values, tokens, strict=True)]
    # One letter per token: Y a long year, n a short number, M a month's name, q a quarter.
    shape = "".join(_letter(token) for token in tokens)
    if "," in text.strip(", ") and "M" not in shape:
        return {}  # "2025,10.5" is a row of two cells.
    if shape in ("nnY", "nnn") and len(tokens[2]) > 1 and len(set(re.findall("[-/.]", text))) == 1:
        a, b, c = values
        both = {"dmy": (c, b, a), "mdy": (c, a, b)}
        return both | {"ymd": (a, b, c)} if shape == "nnn" and len(tokens[0]) == 2 else both
    if shape in ("Yqn", "qnY"):
        year, quarter = (values[0], values[2]) if shape == "Yqn" else (values[2], values[1])
        return dict.fromkeys(_ORDER_NAMES, (year, 3 * quarter - 2, 1))
    places = {"Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy"}
    places |= {"MY": "my", "YM": "ym", "Mn": "my", "Ymn": "y-m"}
    if re.search("[-/年]", text):
        places |= {"Yn": "ym", "nY": "my"}
    if shape not in places:
        return {}
    part = {"d": 1} | dict(zip(places[shape], values, strict=True))
    if shape in ("Yn", "nY") and not 1 <= part["m"] <= 12:
        return {}  # A financial year, such as 2019/20, is a label.
    return dict.fromkeys(_ORDER_NAMES, (part["y"], part["m"], part["d"]))


def _letter(token: str) -> str:
    if token.isdigit():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 else "?"
    return "M" if token in _MONTHS else token if token in ("q", "m") else "?"


def parse_dates(
    cells: Sequence[str], order: str | None, where: Callable[[int], str]
) -> pd.DatetimeIndex:
    """The dates of a column, under the one order of day and month that fits all of it."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", cells[0]):
        texts = pd.Series(cells)
        if not texts.str.len().ne(len(cells[0])).any():
            dates = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", errors="coerce"))
            if not dates.hasnans:
                return dates.as_unit("ns")
    spellings = []
    for position, cell in enumerate(cells):
        if (spelt := spelling(cell)) is None:
            raise InputError(
                f"{where(position)}: {cell!r} is not a date, as the rest of the column is. "
                "Correct or delete the row; skip_footer leaves out rows at the end."
            )
        spellings.append(spelt)
    tried = {name: _under(spellings, name) for name in ([order] if order else _ORDER_NAMES)}
    fitting = {name: dates for name, dates in tried.items() if not dates.hasnans}
    if not fitting:
        name = min(tried, key=lambda name: tried[name].isna().sum())
        at = int(tried[name].isna().argmax())
        year = spellings[at].days.get(name, (0,))[0]
        if year > LAST_YEAR or 100 <= year < FIRST_YEAR:
            raise InputError(
                f"{where(at)}: the date {cells[at]!r} is outside the years {FIRST_YEAR} to "
                f"{LAST_YEAR}, and may stand for no date. Correct or delete the row; skip_footer "
                "leaves out rows at the end. If other columns label the rows, name them in index."
            )
        raise InputError(
            f"{where(at)}: there is no date {cells[at]!r} when the column is read "
            f"{_ORDER_NAMES[name]}. Correct it, or check date_order."
        )
    days = _only_reading(fitting, spellings, cells, where)
    seconds = np.array([spelt.seconds for spelt in spellings])
    # Daily prices stamped at local midnight belong to that local day.
    if seconds.any():
        seconds -= [spelt.offset_seconds for spelt in spellings]
    return days + pd.to_timedelta(seconds, unit="s")


def _only_reading(
    fitting: dict[str, pd.DatetimeIndex],
    spellings: list[Spelling],
    cells: Sequence[str],
    where: Callable[[int], str],
) -> pd.DatetimeIndex:
    if "dmy" in fitting and all(spelt.dotted for spelt in spellings):
        return fitting["dmy"]  # No country writes month.day.year.
    spans = {name: dates.max() - dates.min() for name, dates in fitting.items()}
    # Taking the days of 29/01/21, 28/01/21, ... for years would spread them over decades.
    if "ymd" in fitting and spans["ymd"] > min(spans.values()):
        fitting = {name: dates for name, dates in fitting.items() if name != "ymd"}
    (first, days), *others = fitting.items()
    for second, other in others:
        if (differs := days != other).any():
            at = int(differs.argmax())
            raise InputError(
                f"{where(at)}: the date {cells[at]!r} is ambiguous, and no other row settles it. "
                f"Pass date_order={first!r} for {days[at]:%d %B %Y} ({_ORDER_NAMES[first]}) or "
                f"date_order={second!r} for {other[at]:%d %B %Y} ({_ORDER_NAMES[second]})."
            )
    return days


def _under(spellings: list[Spelling], order: str) -> pd.DatetimeIndex:
    year, month, day = np.array([spelt.days.get(order, (2000, 0, 0)) for spelt in spellings]).T
    if (short := year < 100).any():
        year[short] = _with_century(year[short])
    return _assemble(year, month, day)


def _with_century(years: np.ndarray) -> np.ndarray:
    """Two-digit years as one unbroken stretch that ends between 1969 and 2068."""
    seen = np.unique(years)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    return (2000 if last < 69 else 1900) + years - 100 * (years > last)


def _assemble(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> pd.DatetimeIndex:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)
    days[~exists | (year < FIRST_YEAR) | (year > LAST_YEAR)] = np.datetime64("NaT", "D")
    return pd.DatetimeIndex(days.astype("datetime64[ns]"))


def dates_from_numbers(values: Array, name: str, *, first: bool) -> pd.DatetimeIndex | None:
    """Dates written 202001 or 20200131 or, under a heading such as Date, as a count."""
    named = bool(DATE_NAME.fullmatch(name))
    if not (named or first) or not np.isfinite(values).all():
        return None
    low, high = values.min(), values.max()
    if low >= 180001 and high <= 22001231 and (values % 1 == 0).all():
        digits = values.astype(np.int64) if low > 1e7 else values.astype(np.int64) * 100 + 1
        dates = _assemble(digits // 10000, digits // 100 % 100, digits % 100)
        in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
        if not dates.hasnans and (named or not name or (in_order and dates.nunique() > 2)):
            return dates
    if named and low >= 10_000 and high < 80_000:
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
    for unit, size in (("s", 1), ("ms", 1e3)):
        if named and low >= 1e8 * size and high < 5e9 * size:
            return pd.to_datetime(values, unit=unit)
    return None
