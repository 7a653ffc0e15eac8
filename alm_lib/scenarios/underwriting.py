"""A history of premiums and losses by year and line, and what of it can be used."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import floats, suggestion, warn

FEWEST_YEARS = 5
SMALL_PREMIUM = 0.25
# A small premium is doubted only if its loss ratio is over 1, and this many times the usual one.
OUT_OF_STEP = 3
# Leaving out less than this share of the premiums is listed, but needs no warning.
_MATERIAL = 0.05
_FORM = "Give a row per line and year, with columns line, year, premium and loss."


class LeftOut(NamedTuple):
    """Some data that play no part, and why."""

    what: str
    why: str


@dataclass(frozen=True)
class History:
    """The usable premiums and losses, with a row per year and a column per line, or NaN.

    `latest` is each of those lines' premium in the last year, whether or not that year is usable.
    """

    premiums: pd.DataFrame
    losses: pd.DataFrame
    latest: pd.Series
    left_out: tuple[LeftOut, ...]

    @classmethod
    def of(
        cls,
        premiums: pd.DataFrame,
        losses: pd.DataFrame,
        *,
        small_premium: float = SMALL_PREMIUM,
        leave_out: Collection[str] = (),
        revived: Collection[Hashable] = (),
    ) -> History:
        """Apply the rules that `_unusable_years` and `_unusable_line` state.

        `leave_out` names more, such as ``Motor 2019``. A `revived` line is kept though dormant.
        """
        chosen = _chosen(premiums, leave_out)
        usable, left_out = pd.DataFrame(False, premiums.index, premiums.columns), []
        latest = premiums.iloc[-1].fillna(0).clip(lower=0) if len(premiums) else pd.Series()
        for line in premiums:
            faults = _unusable_years(premiums[line], losses[line], small_premium)
            faults = faults.mask(chosen[line], "Named in leave_out.")
            active = latest[line] > 0 or line in revived
            if fault := _unusable_line(losses[line][faults == ""], active, premiums.index[-1]):
                left_out.append(LeftOut(f"New business of {line}", fault))
                recent = premiums.iloc[-2:].clip(lower=0).max()
                if recent[line] > _MATERIAL * recent.sum() or line in revived:
                    warn(f"New business of {line} is left out, and needs no capital here. {fault}")
                continue
            usable[line] = faults == ""
            for why, years in faults[faults != ""].groupby(faults, sort=False):
                left_out.append(LeftOut(f"{line} {_span(years.index)}", str(why)))
                if str(why).startswith("A premium of"):
                    warn(f"{left_out[-1].what} is left out. {why} Set small_premium 0 to keep it.")
        kept = usable.loc[usable.any(axis=1), usable.any()]
        history = cls(
            premiums.where(usable).reindex_like(kept),
            losses.where(usable).reindex_like(kept),
            latest.reindex(kept.columns).astype(float),
            tuple(left_out),
        )
        pooled = history.losses.sum() / history.premiums.sum()
        if len(odd := pooled[~pooled.between(0.05, 3)]):
            warn(
                f"The losses of {odd.index[0]!r} are {odd.iloc[0]:.3g} times its premiums. Check "
                "that both are amounts in the same units."
            )
        return history

    @property
    def loss_ratios(self) -> pd.DataFrame:
        return self.losses / self.premiums


def weighted_moments(loss_ratios: pd.DataFrame, exposures: pd.DataFrame | None) -> pd.DataFrame:
    """Each line's mean, deviation and number of years, as in Buhlmann and Straub's model.

    A year's variance is taken to fall with its exposure. The deviation is an average year's.
    """
    ratios = loss_ratios.to_numpy()
    known = ~np.isnan(ratios)
    weights = np.where(known, 1.0 if exposures is None else exposures, 0.0)
    weights, ratios = weights / weights.sum(axis=0), np.where(known, ratios, 0.0)
    mean, years = (weights * ratios).sum(axis=0), known.sum(axis=0)
    variance = (weights * (ratios - mean) ** 2).sum(axis=0) * years / (years - 1)
    moments = {"mean": mean, "deviation": np.sqrt(variance), "years": years}
    return pd.DataFrame(moments, loss_ratios.columns)


def _unusable_years(premiums: pd.Series, losses: pd.Series, small_premium: float) -> pd.Series:
    """Why each year of a line cannot be used, or an empty text."""
    faults = pd.Series("", premiums.index)
    faults[losses < 0] = "The losses are negative."
    faults[~np.isfinite(losses)] = "The losses are missing."
    faults[~((premiums > 0) & np.isfinite(premiums))] = "There is no positive premium."
    sound = premiums[faults == ""]
    if sound.empty:
        return faults
    ratios, usual = losses[sound.index] / sound, sound.median()
    odd = (sound < small_premium * usual) & (ratios > max(1, OUT_OF_STEP * ratios.median()))
    for year in odd.index[odd]:
        faults[year] = (
            f"A premium of {amount(sound[year])}, where {amount(usual)} is usual, is out of "
            f"step with losses of {amount(losses[year])}: a loss ratio of "
            f"{ratios[year]:,.0%}."
        )
        if year == premiums.index[-1]:
            faults[year] += " Next year's premium still repeats it, unless you set premiums."
    return faults


def _unusable_line(usable_losses: pd.Series, active: bool, last_year: int) -> str:
    if not active:
        return f"It is dormant, with no positive premium in {last_year}."
    if len(usable_losses) < FEWEST_YEARS:
        return f"A fit needs {FEWEST_YEARS} usable years, and it has {len(usable_losses)}."
    return "" if usable_losses.any() else "It has no losses in any usable year."


def amount(value: float) -> str:
    """Money for a message, without an exponent."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _chosen(premiums: pd.DataFrame, leave_out: Collection[str]) -> pd.DataFrame:
    """True for the years that `leave_out` names: by line and year, by line, or by year."""
    chosen = pd.DataFrame(False, premiums.index, premiums.columns)
    places: dict[str, tuple[object, object]] = {str(y): (y, slice(None)) for y in premiums.index}
    for line in premiums:
        places[str(line)] = (slice(None), line)
        places |= {f"{line} {year}": (year, line) for year in premiums.index}
    for name in map(str, leave_out):
        if name not in places:
            raise InputError(
                f"leave_out names no line or year {name!r}. {suggestion(name, places)}"
            )
        chosen.loc[places[name]] = True
    return chosen


def _span(years: pd.Index) -> str:
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f"{years[0]} to {years[-1]}"
    return ", ".join(map(str, years))


def premiums_and_losses(
    table: pd.DataFrame, premium: str = "premium", loss: str = "loss"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Split a table as `read_table` returns it into two, with a row per year and a column per line.

    It is indexed by line and year, or by year alone with columns such as ``premium/Motor`` or
    ``Motor premium``. A total of the lines is left out.
    """
    table = _by_year(table)
    premiums, losses = _by_line(table, premium, "premium"), _by_line(table, loss, "loss")
    if set(premiums) != set(losses):
        raise InputError(
            f"The history has premiums for {list(premiums)} and losses for {list(losses)}. "
            "Give both for every line."
        )
    premiums = _without_total(premiums)
    losses = losses[premiums.columns]
    return (
        pd.DataFrame(floats(premiums, premium), premiums.index, premiums.columns),
        pd.DataFrame(floats(losses, loss), premiums.index, premiums.columns),
    )


def _by_year(table: pd.DataFrame) -> pd.DataFrame:
    """The table indexed by line and year, in that order, or by year."""
    levels = [table.index.get_level_values(at) for at in range(table.index.nlevels)]
    years = [level for level in levels if level.dtype.kind in "iM"]
    if len(years) != 1 or len(levels) > 2 or isinstance(table.index, pd.RangeIndex):
        raise InputError(
            f"The history's rows are labelled by {list(table.index.names)}, not by line and year. "
            f"{_FORM} The reading option index names the two if they are headed otherwise. Other "
            "files go in joint_scenarios, catastrophes or large_claims."
        )
    year = (years[0].year if years[0].dtype.kind == "M" else years[0]).astype(np.int64)
    lines = [level for level in levels if level is not years[0]]
    table = table.set_axis(pd.MultiIndex.from_arrays([*lines, year]) if lines else year)
    if table.index.has_duplicates:
        raise InputError(
            f"The history has several rows for {table.index[table.index.duplicated()].tolist()[0]}"
            ". Keep one. A triangle needs a column of ages, headed such as development. "
            "A list of single claims goes in large_claims."
        )
    return table


def _without_total(premiums: pd.DataFrame) -> pd.DataFrame:
    """Kept as a line, a spreadsheet's total would double the business."""
    if premiums.shape[1] < 2:
        return premiums
    largest = premiums.sum().idxmax()
    others = premiums.drop(columns=[largest])
    named = re.search(r"\b(total|all|sum)\b", str(largest), re.IGNORECASE)
    if np.allclose(premiums[largest], others.sum(axis=1), rtol=1e-3, atol=0):
        if named:
            warn(f"{largest!r} is the sum of the other lines, so it is left out.")
            return others
        if others.shape[1] > 1:
            warn(f"{largest!r} has the premiums of all other lines. Remove it if it is a total.")
    return premiums


def _by_line(table: pd.DataFrame, name: str, kind: str) -> pd.DataFrame:
    found = {}
    for column in table.columns:
        parts = str(column).split("/", 1)
        if str(column).casefold() == name.casefold():
            if table.index.nlevels == 2:
                lines = table.index.get_level_values(0).unique()
                return table[column].unstack(0)[lines].rename_axis(index="Year", columns=None)
            found["All business"] = table[column]
        elif len(parts) == 2 and name.casefold() in (folded := [p.casefold() for p in parts]):
            found[parts[1 - folded.index(name.casefold())]] = table[column]
    if not found and table.index.nlevels == 1:
        beside = re.compile(rf"^{re.escape(name)}[ _]+|[ _]+{re.escape(name)}$", re.IGNORECASE)
        found = {beside.sub("", str(c)): table[c] for c in table if beside.search(str(c))}
    if not found:
        raise InputError(
            f"The history has no column {name!r}. {suggestion(name, table.columns)} Give its "
            f"heading as {kind}_column. Scenarios of claims go in joint_scenarios, a period loss "
            "table in catastrophes and a list of claims in large_claims."
        )
    return pd.DataFrame(found).sort_index().rename_axis("Year")
