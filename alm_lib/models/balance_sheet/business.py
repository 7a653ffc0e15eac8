"""An insurer's past, from triangles or a plain history: its lines' records and its reserves."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from scipy.special import ndtr

from alm_lib.errors import InputError
from alm_lib.inputs import Array, per_item, suggestion, warn
from alm_lib.models.balance_sheet.settings import Settings, shipped_table, table_from
from alm_lib.models.balance_sheet.unpaid import Reading, Reserve
from alm_lib.models.reserves.loss_ratio import loss_ratio_risk
from alm_lib.models.reserves.signs import known_line
from alm_lib.resources import DATA, SCHEDULE_P
from alm_lib.scenarios.loss_laws import SCORES
from alm_lib.scenarios.underwriting import History, LeftOut, premiums_and_losses, weighted_moments
from alm_lib.tables.triangles import Triangles, holds_triangles, read_cells, triangles_of

EXAMPLE_GROUP = 620
_BASES = ("paid", "incurred")
_NO_YEARS = pd.DataFrame(index=pd.Index([], dtype=int), columns=[], dtype=float)


@dataclass(frozen=True)
class Business:
    """`patterns` give the pace at which a line's new claims are paid, where a triangle shows it.

    `known` names every line of the data, used or not.
    """

    history: History
    known: tuple[str, ...] = ()
    reserves: dict[str, Reserve] = field(default_factory=dict)
    patterns: dict[str, Array] = field(default_factory=dict)
    book: Triangles | None = None
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    schedule_p: bool = False

    @classmethod
    def of(cls, settings: Settings) -> Business:
        """Read `settings.history`, or the book's own data if no claims are given at all."""
        source = _source(settings)
        if source is None:
            return cls(History.of(_NO_YEARS, _NO_YEARS))
        if isinstance(source, Triangles):
            return cls.from_triangles(source, settings)
        table = _table(source, settings)
        if holds_triangles(table):
            return cls.from_triangles(_triangles(table, settings), settings)
        for name in ("group", "valuation_year", "basis"):
            if getattr(settings, name) is not None:
                raise InputError(
                    f"{name} applies to triangles, and the history has none. Unset it."
                )
        premiums, losses = premiums_and_losses(table, settings.premium_column, settings.loss_column)
        history = _screened(premiums, losses, settings)
        known = tuple(premiums.columns)
        return cls(history, known, left_out=history.left_out, schedule_p=settings.shipped)

    @classmethod
    def from_triangles(cls, book: Triangles, settings: Settings) -> Business:
        if settings.basis not in (None, *_BASES):
            hint = suggestion(settings.basis, _BASES)
            raise InputError(f"basis cannot be {settings.basis!r}. {hint}")
        schedule_p = book.code is not None and all(map(known_line, book.lines))
        unit = _dollars(settings, schedule_p)
        readings = {
            name: Reading.of(name, line, settings.cumulative, unit)
            for name, line in book.lines.items()
        }
        for reading in readings.values() if schedule_p else ():
            reading.doubts.clear()  # They are about the layout, which is known here.
        reserves = {name: reading.reserve(settings.basis) for name, reading in readings.items()}
        losses = pd.DataFrame({name: r.losses(settings.basis) for name, r in readings.items()})
        premiums, left_out = _past_premiums(book, losses.index, settings)
        years = pd.RangeIndex(losses.index.min(), book.valuation + 1, name="Year")
        history = _screened(
            premiums.reindex(years), losses.reindex(years)[premiums.columns], settings
        )
        for name, reading in readings.items():
            if reserves[name] is None and not reading.fits and not reading.empty:
                left_out.append(LeftOut(f"Reserves of {name}", next(iter(reading.faults.values()))))
        return cls(
            history,
            tuple(book.lines),
            {name: reserve for name, reserve in reserves.items() if reserve is not None},
            {name: reading.pattern() for name, reading in readings.items()},
            book,
            (*history.left_out, *left_out),
            tuple(note for reading in readings.values() for note in reading.notes),
            schedule_p,
        )

    def calibrated_surprises(self, settings: Settings) -> list[Array]:
        """By line, the calibrated loss ratio at each of `SCORES`, in deviations from its mean."""
        unit, surprises = _dollars(settings, self.schedule_p), []
        deviations = weighted_moments(self.history.loss_ratios, self.history.premiums)["deviation"]
        for line, premiums in self.history.premiums.items():
            losses = self.history.losses[line].dropna()
            risk = loss_ratio_risk(losses, premiums.dropna(), line=known_line(str(line)), unit=unit)
            surprises.append((risk.next_ratio(ndtr(SCORES)) - risk.mean) / (deviations[line] or 1))
        return surprises

    def reserves_only(self) -> Business:
        """The same past, for an insurer whose new claims come from scenarios of its own."""
        note = "The scenarios give next year's claims, so the history supplies only the reserves."
        notes = (*self.notes, note) if self.known else self.notes
        return replace(self, history=History.of(_NO_YEARS, _NO_YEARS), left_out=(), notes=notes)


def triangles_in(settings: Settings) -> Triangles:
    """The triangles that the settings point to."""
    return _triangles(_table(_source(settings), settings), settings)


def _dollars(settings: Settings, schedule_p: bool) -> float | None:
    """The US dollars in a unit of money, if known. The calibration depends on a line's size."""
    return settings.dollars_per_unit or (1000.0 if schedule_p else None)


def _table(source: object, settings: Settings) -> pd.DataFrame:
    if isinstance(source, Path) and source in SCHEDULE_P.values() and not settings.history_options:
        return shipped_table(source)
    return table_from(source, "history", settings.history_options, repeats=True)


def _triangles(table: pd.DataFrame, settings: Settings) -> Triangles:
    cells = read_cells(_renamed(table, settings), basis=settings.basis)
    group = EXAMPLE_GROUP if settings.group is None and settings.shipped else settings.group
    return triangles_of(cells, group, settings.valuation_year)


def _source(settings: Settings) -> object:
    if settings.history is not None:
        return settings.history
    if settings.shipped and (settings.loss_column != "loss" or settings.history_options):
        return DATA / "schedule_p.csv"  # Its columns are the ones that these settings can name.
    if not settings.shipped and settings.group is None:
        return None
    early = settings.valuation_year is not None and settings.valuation_year < 1998
    return SCHEDULE_P["1988-1997" if early else "1998-2007"]


def _renamed(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The table with the columns that the settings name in place of those usually taken."""
    chosen = {"premium": settings.premium_column, "loss": settings.loss_column}
    rivals = {"premium": "prem", "loss": "paid|incur|report|loss|value|amount"}
    for role, heading in chosen.items():
        if heading == role:
            continue
        if heading not in table.columns:
            hint = suggestion(heading, table.columns)
            raise InputError(f"The history has no column {heading!r}. {hint}")
        others = [name for name in table if re.search(rivals[role], str(name), re.IGNORECASE)]
        if role == "loss" and re.search("incur|report", heading, re.IGNORECASE):
            others, role = [name for name in others if "paid" not in name.lower()], "incurred"
        table = table.drop(columns=set(others) - {heading}).rename(columns={heading: role})
    return table


def _past_premiums(
    book: Triangles, years: pd.Index, settings: Settings
) -> tuple[pd.DataFrame, list[LeftOut]]:
    """The premiums in the triangles. A line that has none may be given one for every year."""
    given = {name: line.premium for name, line in book.lines.items() if line.premium is not None}
    stated = 0.0 if settings.premiums is None else settings.premiums
    if isinstance(stated, Mapping | pd.Series):
        stated = {name: value for name, value in stated.items() if name in book.lines}
    lines, left_out = pd.Index(list(book.lines)), []
    for at, name in enumerate(lines):
        if name in given:
            continue
        premium = per_item(stated, lines, len(lines), "premiums", default=0.0)[at]
        if premium > 0:
            given[name] = pd.Series(premium, years)
            warn(
                f"The triangle of {name} has no premiums, so every past year is taken to have had "
                "next year's. Any growth then counts as risk. Add a premium column if you can."
            )
        else:
            why = "The triangle has no premiums. Add a premium column, or set premiums."
            left_out.append(LeftOut(f"New business of {name}", why))
    return pd.DataFrame(given, columns=[name for name in lines if name in given]), left_out


def _screened(premiums: pd.DataFrame, losses: pd.DataFrame, settings: Settings) -> History:
    named = settings.premiums if isinstance(settings.premiums, Mapping | pd.Series) else {}
    leave_out = settings.leave_out or ()
    return History.of(
        premiums.astype(float),
        losses.astype(float),
        small_premium=settings.small_premium,
        leave_out=[leave_out] if isinstance(leave_out, str) else leave_out,
        revived=[line for line, premium in named.items() if premium],
    )
