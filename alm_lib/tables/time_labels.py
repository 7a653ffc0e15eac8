"""Words and numbers that say when an amount is due."""

from __future__ import annotations

import re

import pandas as pd

from alm_lib.inputs import warn
from alm_lib.tables.dates import dates_from_numbers

# Words for a unit of time, and how many of it make a year.
_UNITS = {
    r"t|[cfy]?y|yrs?|years?|jahre?|ann[ée]es?|ans?|a[ñn]os?|ann[oi]|jaar|rok|år|год|年度?": 1.0,
    r"m|months?|monate?|mois|m[eê]s(es|e|i)?|maand(en)?|miesi[aą]c|månad|måned|месяц": 12.0,
    r"[ヶか个]月": 12.0,
    r"q|quarters?|quartale?|trimestres?|kwarta(al|[lł])|kvartal|квартал": 4.0,
    r"weeks?|wochen?|semaines?|semanas?": 365.25 / 7,
    r"days?|tage?|jours?|d[ií]as?": 365.25,
}
_TIME_WORDS = ("t", "time", "term", "maturity")
# A number or a month's name. A date has three such parts, and a month or a quarter has two.
_DATE_PART = re.compile(r"\d+|[^\W\d]{3,}")


def units_a_year(word: str) -> float | None:
    """How many of the unit that `word` names make a year, or None if it names none."""
    counts = (count for names, count in _UNITS.items() if re.fullmatch(names, word, re.IGNORECASE))
    return next(counts, None)


def period_named(date: object) -> str | None:
    """The length, M or Q, of a date that names no day, such as 'Jan 2025' or 'Q1 2025'."""
    text = str(date)
    if len(_DATE_PART.findall(text)) == 2 and isinstance(date, str):
        return "Q" if "q" in text.lower() else "M"
    return None


def heads_times(heading: object) -> bool:
    """Whether a heading opens with a word for time. A letter such as M may head amounts."""
    word = re.split(r"[\W_]", str(heading))[0]
    return word.casefold() in _TIME_WORDS or (not _is_letter(word) and bool(units_a_year(word)))


def _is_letter(word: str) -> bool:
    return len(word) == 1 and word.isascii()


def with_guessed_times(table: pd.DataFrame, name: str, place: str = "") -> pd.DataFrame | None:
    """Two columns with the first as the index, if its numbers can be times. That gets a warning."""
    first = table.iloc[:, 0]
    if table.shape[1] != 2 or first.dtype.kind not in "fiu" or first.hasnans or first.empty:
        return None
    dated = dates_from_numbers(first.to_numpy(float), "", first=True) is not None
    years_ahead = first.between(0, 150).all() and first.nunique() > len(first) / 2
    # A single row of small numbers is as likely to be two amounts.
    in_years = len(first) > 1 and (years_ahead or first.between(1900, 2200).all())
    if not (dated or in_years):
        return None
    meaning, heading = ("dates", "Date") if dated else ("times in years", "Year")
    warn(
        f"{name}: the numbers that start with {first.iloc[0]:.10g}{place} were taken as {meaning}. "
        f"To confirm it, head them {heading!r}. If they are amounts, keep one column; for a file, "
        "name it in the reading option columns."
    )
    return table.iloc[:, 1:].set_axis(pd.Index(first, name=heading.lower()))
