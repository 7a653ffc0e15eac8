"""Years of claims from a user's own model: scenarios, or a catastrophe period loss table."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_lib.errors import InputError
from alm_lib.inputs import (
    Array,
    Scenarios,
    identifier_columns,
    scenario_probabilities,
    suggestion,
    total_columns,
    warn,
)

CATASTROPHES = "Catastrophes"
_CHANCES = re.compile(r"prob|weight|wahrsch|^p$", re.IGNORECASE)
_HEADINGS = {
    "period": ("period", "periodid", "periodno", "simulation", "trial", "yearid", "year"),
    "loss": ("loss", "grossloss", "meanloss", "eventloss", "groundloss", "amount"),
    "weight": ("periodweight", "weight", "probability"),
    "sample": ("sampleid", "sidx"),
    "summary": ("summaryid",),
}


def even_draw(rng: np.random.Generator, chances: Array, count: int) -> NDArray[np.intp]:
    """Rows in random order, each as often as its chance says to within one.

    Independent draws would add noise to a table whose law is already known.
    """
    points = (np.arange(count) + rng.random()) / count
    rows = np.searchsorted(np.cumsum(chances), points * chances.sum(), side="right")
    return rng.permutation(rows.clip(max=len(chances) - 1))


@dataclass(frozen=True)
class OwnScenarios:
    """Claims by line and, if the table has any, net returns, with the rows' probabilities."""

    claims: pd.DataFrame
    returns: pd.DataFrame
    probabilities: Array | None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, table: pd.DataFrame, premiums: Any = None, probability_column: str | None = None
    ) -> OwnScenarios:
        """Split a table. If `premiums` has names, they say which columns are claims."""
        headings = _headings(table.reset_index())
        if "periodweight" in headings or {"period", "eventid"} <= set(headings):
            raise InputError(
                "This is a period loss table, which leaves out its loss-free years. Give it as "
                "catastrophes, in place of joint_scenarios."
            )
        named = list(premiums) if isinstance(premiums, dict) else []
        for line in named:
            if line not in table.columns:
                raise InputError(
                    f"The scenarios have no column {line!r}. {suggestion(line, table.columns)}"
                )
        notes, chances = [], None
        column = probability_column or _chances_column(table.drop(columns=named))
        if column is not None:
            if column not in table.columns:
                hint = suggestion(column, table.columns)
                raise InputError(f"The scenarios have no probability_column {column!r}. {hint}")
            chances = scenario_probabilities(table[column].to_numpy(), None, len(table))
            table = table.drop(columns=[column])
            notes.append(f"The column {column} gives the scenarios' probabilities.")
        values = Scenarios.of(table, "joint_scenarios").values
        amounts = _amounts(table)
        counters = identifier_columns(values)
        strays = dict.fromkeys(counters, "numbers the rows")
        strays |= dict.fromkeys(total_columns(values, counters), "is a total of other columns")
        for name, reason in ((table.columns[at], reason) for at, reason in strays.items()):
            if name in amounts and name not in named:
                amounts.remove(name)
                table = table.drop(columns=[name])
                notes.append(f"The column {name} {reason}, so it is left out.")
        lines = named or amounts
        if not lines:
            raise InputError(
                "No column of the scenarios looks like claims. Name them in premiums, as in "
                "{Motor: 1200, Home: 800}. The other columns are taken as net returns."
            )
        returns = table.drop(columns=lines)
        if len(returns.columns) and (means := returns.mean()).max() > 3:
            raise InputError(
                f"The column {means.idxmax()!r} averages {means.max():.4g}, so it is not a "
                "return. If it holds claims, give its line a premium; otherwise leave it out "
                "with columns in read_options."
            )
        if len(returns.columns) and not named:
            notes.append(
                f"By their size, {', '.join(map(str, lines))} are read as claims and the other "
                "columns as net returns. Naming the lines in premiums settles it."
            )
        dates = table.index
        if isinstance(dates, pd.DatetimeIndex) and len(dates) > 2 * dates.year.nunique():
            warn(
                "The scenarios are dated less than a year apart, but each row is taken for a whole "
                "year. If the rows are single claims, give the file as large_claims."
            )
        return cls(table[lines], returns, chances, notes)

    @property
    def chances(self) -> Array:
        count = len(self.claims)
        return np.full(count, 1 / count) if self.probabilities is None else self.probabilities


def _amounts(table: pd.DataFrame) -> list[Any]:
    """The columns that are too large for net returns, and mostly not negative as those are."""
    large = (table.mean() > 0.5) | ((table.min() >= 0) & (table.max() > 1))
    return list(table.columns[large & ((table < 0).mean() < 0.1)])


def _chances_column(table: pd.DataFrame) -> Any:
    for name, column in table.items():
        if column.min() >= 0:
            adds_up = abs(column.sum() - 1) < 1e-6 and column.nunique() > 1
            headed = _CHANCES.search(str(name)) and (column.max() <= 1 or column.sum() < 100.01)
            if adds_up or headed:
                return name
    return None


@dataclass(frozen=True)
class PeriodLosses:
    """A catastrophe model's years. `events` are losses indexed by their year's position.

    The last of the `chances` is that of a year without any loss.
    """

    events: pd.Series
    chances: Array
    periods: int
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: pd.DataFrame, periods: int | None = None) -> PeriodLosses:
        """Read a table with a row per event or period, in the Oasis layout or a plainer one."""
        rows = table.reset_index(drop=table.index.names == [None])
        headings = _headings(rows)
        found = {
            role: rows[headings[name]]
            for role, names in _HEADINGS.items()
            for name in reversed(names)
            if name in headings
        }
        if "loss" not in found and "weight" not in found and table.shape[1] == 1:
            found["loss"] = rows[table.columns[0]]
        if not {"period", "loss"} <= set(found):
            raise InputError(
                "A period loss table needs columns headed Period and Loss, and this one has "
                f"{', '.join(map(str, rows.columns))}. Rename them."
            )
        if "sampletype" in headings and "sample" not in found:
            # In a table of moments, type 1 is the analytical mean and type 2 that of the samples.
            found["sample"] = rows[headings["sampletype"]].map({1: -1, 2: 1})
        data, notes = _one_view(pd.DataFrame(found))
        if not (data["loss"] >= 0).all() or data.isna().any(axis=None) or not data["loss"].any():
            raise InputError(
                "The period loss table has a gap, a negative loss or no loss at all. Correct it."
            )
        samples = data["sample"].nunique()
        years = data.groupby(["period", "sample"])
        weights, periods = _period_weights(data, periods)
        chances = weights[years["period"].first()].to_numpy() / samples
        spare = max(1 - chances.sum(), 0.0)
        events = pd.Series(data["loss"].to_numpy(), years.ngroup().to_numpy()).sort_index()
        made = cls(events, np.append(chances, spare), periods * samples, notes)
        notes.append(
            f"The period loss table stands for {made.periods:,} years. It leaves out {spare:.1%} "
            f"of them, which count as free of loss. The average annual loss is {made.mean:,.2f}."
        )
        return made

    @property
    def totals(self) -> Array:
        return np.bincount(self.events.index, self.events, len(self.chances)).astype(float)

    @property
    def mean(self) -> float:
        return float(self.chances @ self.totals)

    def draw(self, rng: np.random.Generator, count: int, above: float) -> tuple[Array, pd.Series]:
        """Each scenario's total, and its events over `above`, indexed by scenario."""
        years = even_draw(rng, self.chances, count)
        large = self.events[self.events > above].rename("loss")
        events = pd.DataFrame({"year": years}).join(large, on="year", how="inner")
        return self.totals[years], events["loss"]


def _headings(table: pd.DataFrame) -> dict[str, Any]:
    return {re.sub("[^a-z]", "", str(name).lower()): name for name in table.columns}


def _one_view(data: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows that may be added up. Oasis lists statistics of the same events beside them."""
    notes = []
    if "summary" in data and (count := data["summary"].nunique()) > 1:
        notes.append(f"The losses of the table's {count} summaries are added up, each as an event.")
    if "sample" not in data:
        return data.assign(sample=1), notes
    kept = data["sample"] > 0
    if not kept.any():
        kept = data["sample"] == data["sample"].max()
    if not kept.all():
        others = ", ".join(f"{sample:g}" for sample in data["sample"][~kept].unique())
        notes.append(
            f"Rows of sample {others} are statistics of the same events, and are left out."
        )
    return data[kept], notes


def _period_weights(data: pd.DataFrame, periods: int | None) -> tuple[pd.Series, int]:
    """The chance of each listed period, and the number of periods simulated."""
    by_period = data.groupby("period")
    if "weight" in data:
        weights = by_period["weight"].first()
        if (by_period["weight"].nunique() > 1).any() or weights.min() < 0 or not weights.any():
            raise InputError("Each period needs one weight that is not negative. Correct them.")
        implied = round(1 / weights.mean())
        if periods is None or (periods != implied and weights.nunique() > 1):
            if periods is not None:
                warn("The periods have unequal weights, so catastrophe_years is not used.")
            if weights.sum() > 1 + 1e-3:
                raise InputError(
                    f"The periods' weights add up to {weights.sum():.6g}, which is over 1. Divide "
                    "them by their total over all periods, or give catastrophe_years."
                )
            return weights / max(weights.sum(), 1), implied
    if periods is None or periods < by_period.ngroups:
        raise InputError(
            f"The period loss table lists {by_period.ngroups:,} periods, the last numbered "
            f"{data['period'].max()}. Give catastrophe_years: the number that were simulated, "
            "with those that had no loss."
        )
    return pd.Series(1 / periods, by_period.size().index), periods
