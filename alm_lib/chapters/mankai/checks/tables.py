"""Mankai and Bruneau's Tables 4 to 9: as printed, entry by entry, and taken together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.readings import (
    Reading,
    Sample,
    Terms,
    insurer_for,
)
from alm_lib.chapters.mankai.study import Sweep, chance_distances, distance, pooled_noise
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.report.chapter import Chapter
from alm_lib.report.scoring import STANDARD_ERRORS

Runs = Mapping[int, Array]
COLUMNS = ("change", "x0", "x1", "x2", "rorac")
AS_PRINTED = np.array([1, 1, 1, 1, 100])
CVAR_TABLES, VAR_TABLES = (4, 6, 8), (5, 7)
# The rows of Table 8 whose Frank parameter is not given.
UNSTATED = ((8, 1), (8, 3))

OUR_COPY = "Our copy may be a working version, so the journal's text may not share this."
NO_MATCH = (
    "The case study as described does not give this result. Readings found after seeing the "
    "tables come much closer, but none gives them all."
)
HIGHER_PROFIT = (
    "The printed RORACs are higher than the paper's formula gives for their own rows. They follow "
    "if the premium is invested too and the profit bears no issue fee, a reading found after "
    "seeing the tables."
)
NO_BUYBACKS = (
    "With the stated buyback cost, a well-capitalised insurer does better by returning "
    "capital. No printed row returns any, as if buybacks had been left out of the search."
)
_EXCHANGED = (
    "The two risky weights stand under each other's headings, in every row but the last four of "
    f"Table 4. As headed, most rows would need far more capital than they print. {OUR_COPY}"
)
_REPEATED = (
    "In our copy the last row of Table 6 repeats the capital and weights of the first, beside a "
    "different RORAC. The intended values are unknown."
)
DAMAGED = (
    "Table 7 may be damaged in our copy. It opens with Table 6's changes of capital, has no "
    "RORAC, and labels its last row -10 like its first. We read its entries one column to the left."
)
LITERAL = Reading()


@dataclass(frozen=True)
class Decision:
    """A printed row, with the insurer that it is tried on. `shares` are the risky weights."""

    insurer: Insurer
    measure: str
    change: float
    shares: Array
    rorac: float

    def lacking(self) -> float:
        """The capital that the weights need, less the capital that the row raises."""
        tail = self.insurer.tail(self.insurer.funds * self.shares)
        risk = tail.cvar if self.measure == "CVaR" else tail.var
        return float(self.insurer.change_to_cover(risk)) - self.change


def is_exchanged(number: int, row: int) -> bool:
    """Whether we read the row's risky weights in the other order."""
    return number != 4 or row == 0


def printed(chapter: Chapter, number: int, *, exchanged: bool = False) -> Array:
    """A table in the units of `optima`, with NaN where nothing is printed."""
    table = np.full((5, 5), np.nan)
    if chapter.comparable and number != 9:
        for row, column in np.ndindex(5, 4 if number == 7 else 5):
            table[row, column] = chapter.published(f"t{number}_{row}_{COLUMNS[column]}")
    for row in range(5):
        if exchanged and is_exchanged(number, row):
            table[row, [2, 3]] = table[row, [3, 2]]
    return table / AS_PRINTED


def usable(chapter: Chapter, numbers: Sequence[int], *, exchanged: bool) -> Array:
    """Tables stacked, without the repeated row of Table 6 or Table 8's unstated Frank cases."""
    tables = {number: printed(chapter, number, exchanged=exchanged) for number in numbers}
    if 6 in tables:
        tables[6][4, :4] = np.nan
    if 8 in tables:
        tables[8][[1, 3]] = np.nan
    return np.vstack(list(tables.values()))


def stacked(runs: Runs, numbers: Sequence[int]) -> Array:
    return np.concatenate([runs[number] for number in numbers], axis=1)


def beside_printed(chapter: Chapter, number: int, summary: pd.DataFrame) -> pd.DataFrame:
    """A `Sweep.summary` with the printed row under each case."""
    if not chapter.comparable or number == 9:
        return summary
    cases = summary.index.unique(0)
    table = summary.reindex(pd.MultiIndex.from_product([cases, ["mean", "noise", "printed"]]))
    table.iloc[2::3] = printed(chapter, number) * AS_PRINTED
    return table


def printed_decisions(
    chapter: Chapter,
    sample: Sample,
    terms: Terms,
    tables: Mapping[int, Sweep],
    reading: Reading = LITERAL,
) -> dict[tuple[int, int], Decision]:
    """Every row whose capital and weights are legible, by table and row, once exchanged."""
    decisions = {}
    for number in range(4, 9):
        sweep, table = tables[number], printed(chapter, number, exchanged=True)
        level = terms.confidence if sweep.measure == "CVaR" else terms.var_confidence
        for row, case in enumerate(sweep.cases.values()):
            if (number, row) != (6, 4):
                insurer = replace(insurer_for(sample, terms, reading, case), confidence=level)
                change, rorac = table[row, [0, 4]]
                decisions[number, row] = Decision(
                    insurer, sweep.measure, change, table[row, 2:4], rorac
                )
    return decisions


def missing_capital(
    chapter: Chapter, sample: Sample, terms: Terms, tables: Mapping[int, Sweep]
) -> pd.DataFrame:
    """The capital that each row's weights need beyond what the row prints, in both orders."""
    rows = {}
    for place, decision in printed_decisions(chapter, sample, terms, tables).items():
        if place not in UNSTATED:
            both = [replace(decision, shares=decision.shares[::-1]).lacking(), decision.lacking()]
            rows[place] = both if is_exchanged(*place) else both[::-1]
    return pd.DataFrame(rows, index=["As headed", "Exchanged"]).T


def score_entries(chapter: Chapter, runs: Runs, missing: pd.DataFrame) -> None:
    """Score every printed entry against the mean of the runs, within the noise of one run."""
    for number in range(4, 9):
        values, table = runs[number] * AS_PRINTED, printed(chapter, number) * AS_PRINTED
        ranges = np.ptp(printed(chapter, number, exchanged=True) * AS_PRINTED, axis=0)
        for row, column in np.argwhere(~np.isnan(table)):
            key, ours = f"t{number}_{row}_{COLUMNS[column]}", values[:, row, column]
            if (number, row) in UNSTATED:
                note = "The Frank parameter of this row is not stated. Ours has the size of the "
                chapter.unavailable(key, ours.mean(), note=note + "one that Table 3 implies.")
            elif number == 7:
                chapter.inconclusive(key, ours.mean(), why=DAMAGED)
            elif (number, row) == (6, 4) and column < 4:
                chapter.inconclusive(key, ours.mean(), why=_REPEATED)
            elif column in (2, 3) and is_exchanged(number, row):
                score_exchanged(chapter, key, ours, table[row, 5 - column], ranges[column])
            else:
                why = _cause(column, table[row, column], ours.mean())
                compare_with_runs(chapter, key, ours, column_range=ranges[column], why=why)
    headed, exchanged = missing.loc[4, 0]
    noise = STANDARD_ERRORS * runs[4][:, 0, 0].std(ddof=1)
    found = f"it lacks {headed:.0f} of capital as headed, and {exchanged:.0f} once exchanged"
    chapter.claim(
        "t4_columns", abs(headed) <= noise, found, erratum=abs(exchanged) <= noise, why=_EXCHANGED
    )


def _cause(column: int, theirs: float, ours: float) -> str:
    if COLUMNS[column] == "rorac" and theirs > ours:
        return HIGHER_PROFIT
    return NO_BUYBACKS if COLUMNS[column] == "change" and ours < 0 else NO_MATCH


def _error(values: Array) -> float:
    """The standard error of the gap between one more run and the mean of these."""
    return float(values.std(ddof=1)) * math.sqrt(1 + 1 / len(values))


def compare_with_runs(
    chapter: Chapter,
    key: str,
    values: Array,
    *,
    column_range: float = 0.0,
    note: str = "",
    why: str = NO_MATCH,
) -> None:
    """The paper's number is one run, so the tolerance is three times the noise of one run."""
    mean, noise = float(values.mean()), float(values.std(ddof=1))
    if noise > 1e-9:
        gap = abs(chapter.published(key) - mean) / noise
        note += f" The printed value lies {gap:.1f} standard deviations of one run from our mean."
    chapter.compare(
        key,
        mean,
        standard_error=_error(values),
        simulated=True,
        column_range=column_range,
        note=note,
        why=why,
    )


def score_exchanged(
    chapter: Chapter, key: str, values: Array, corrected: float, column_range: float
) -> None:
    """Score a weight against the other column's, so that it cannot pass as it stands."""
    mean, note = float(values.mean()), f"The other column has {corrected:g}."
    chapter.compare(
        key,
        mean,
        standard_error=_error(values),
        simulated=True,
        corrected=corrected,
        column_range=column_range,
        why=_EXCHANGED,
    )
    row = chapter.rows[key]
    if abs(mean - corrected) > float(row.tolerance):
        chapter.claim(key, False, row.computed, note=note, why=NO_MATCH)
    elif abs(mean - chapter.published(key)) <= float(row.tolerance):
        why = "The simulation is too noisy to tell the two risky weights apart."
        chapter.inconclusive(key, row.computed, note=note, why=why)
    chapter.rows[key] = replace(chapter.rows[key], tolerance=row.tolerance)


def joint_test(chapter: Chapter, candidates: Mapping[str, Runs], literal: Runs) -> pd.DataFrame:
    """Distances of the printed tables from each candidate's runs, beside those of the runs."""
    rows = {}
    for name, runs in candidates.items():
        for label, numbers in (("CVaR", CVAR_TABLES), ("VaR", VAR_TABLES)):
            if numbers[0] not in runs:
                continue
            ours, noise = stacked(runs, numbers), pooled_noise(stacked(literal, numbers))
            both = [usable(chapter, numbers, exchanged=exchanged) for exchanged in (False, True)]
            chance = chance_distances(ours, both[0], noise)
            gaps = [distance(table, ours.mean(axis=0), noise) for table in both]
            rows[name, label] = [*gaps, np.median(chance), chance.max()]
    return pd.DataFrame(rows, index=["As headed", "Exchanged", "Typical run", "Farthest run"]).T
