"""Mankai and Bruneau's Tables 4 to 9: as printed, entry by entry, and taken together."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.readings import (
    CHOICES,
    Reading,
    Sample,
    Terms,
    all_readings,
    insurer_for,
)
from alm_lib.chapters.mankai.study import Sweep, chance_distances, distance, pooled_noise, screen
from alm_lib.inputs import Array
from alm_lib.report.chapter import Chapter
from alm_lib.report.scoring import STANDARD_ERRORS, VERDICTS

Runs = Mapping[int, Array]
COLUMNS = ("change", "x0", "x1", "x2", "rorac")
AS_PRINTED = np.array([1, 1, 1, 1, 100])
CVAR_TABLES, VAR_TABLES = (4, 6, 8), (5, 7)

NO_MATCH = (
    "The most literal reading of the case study does not give this result. The chapter tries "
    "other fits of the gamma law, other rules for reserves, premium, tax and buybacks, population "
    "means and the other column order, and shows how far each remains from the printed tables."
)
_EXCHANGED = (
    "The two risky weights appear to be exchanged. As headed, they would need far more capital "
    "than the same row prints. Exchanged, they need about that capital and agree with ours within "
    "the wide noise of one run. The exchange does not explain the gaps in RORAC."
)
_REPEATED = (
    "The last row of Table 6 repeats the capital and weights of the first, beside a different "
    "RORAC and against the rising trend that the text describes. The intended values are unknown."
)
_SHIFTED = (
    "In our copy of the paper the columns of Table 7 are shifted. The first repeats the changes "
    "of capital of Table 6, the last three sum to one and so are the weights, and the RORAC is "
    "missing. A row counts as an erratum only if its entry, moved back, agrees with ours."
)


def printed(chapter: Chapter, number: int, *, exchanged: bool = False) -> Array:
    """A table in the units of `optima`, with NaN where nothing is printed.

    `exchanged` swaps the risky weights everywhere but in the last four rows of Table 4.
    """
    table = np.full((5, 5), np.nan)
    if chapter.comparable and number != 9:
        for row, column in np.ndindex(5, 4 if number == 7 else 5):
            table[row, column] = chapter.published(f"t{number}_{row}_{COLUMNS[column]}")
    if exchanged:
        rows = slice(1) if number == 4 else slice(None)
        table[rows, 2:4] = table[rows, 3:1:-1].copy()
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


def missing_capital(
    chapter: Chapter, sample: Sample, terms: Terms, tables: Mapping[int, Sweep]
) -> pd.DataFrame:
    """The capital that each row's weights need beyond what the row prints, in both orders."""
    rows = {}
    for number in range(4, 9):
        sweep, table = tables[number], usable(chapter, [number], exchanged=False)
        level = terms.confidence if sweep.measure == "CVaR" else terms.var_confidence
        for row, case in enumerate(sweep.cases.values()):
            if np.isnan(table[row, 0]):
                continue
            insurer = replace(insurer_for(sample, terms, Reading(), case), confidence=level)
            tails = [insurer.tail(insurer.funds * table[row, order]) for order in ([2, 3], [3, 2])]
            risks = np.array([getattr(tail, sweep.measure.lower()) for tail in tails])
            rows[number, row] = insurer.change_to_cover(risks) - table[row, 0]
    return pd.DataFrame(rows, index=["As headed", "Exchanged"]).T


def score_entries(chapter: Chapter, runs: Runs, missing: pd.DataFrame) -> None:
    """Score every printed entry against the mean of the runs, within the noise of one run."""
    plainly_short = 3 * pooled_noise(stacked(runs, CVAR_TABLES))[0]
    swapped = (missing["As headed"] > plainly_short) & (missing["Exchanged"].abs() <= plainly_short)
    for number in range(4, 9):
        values, table = runs[number] * AS_PRINTED, printed(chapter, number) * AS_PRINTED
        for row, column in np.argwhere(~np.isnan(table)):
            key, ours = f"t{number}_{row}_{COLUMNS[column]}", values[:, row, column]
            if number == 8 and row in (1, 3):
                note = "The Frank parameter of this row is not stated. Ours has the size of the "
                chapter.unavailable(key, ours.mean(), note=note + "one that Table 3 implies.")
            elif number == 6 and row == 4 and column < 4:
                repeats = bool((table[4, :4] == table[0, :4]).all())
                chapter.claim(key, not repeats, f"{ours.mean():.4g}", why=_REPEATED)
            elif column in (2, 3) and swapped[number, row]:
                score_exchanged(chapter, key, ours, table[row, 5 - column])
            else:
                compare_with_runs(chapter, key, ours)


def _error(values: Array) -> float:
    """The standard error of the gap between one more run and the mean of these."""
    return float(values.std(ddof=1)) * math.sqrt(1 + 1 / len(values))


def compare_with_runs(chapter: Chapter, key: str, values: Array, *, note: str = "") -> None:
    """The paper's number is one run, so the tolerance is three times the noise of one run."""
    mean, noise = float(values.mean()), float(values.std(ddof=1))
    if noise > 1e-9:
        gap = abs(chapter.published(key) - mean) / noise
        note += f" The printed value lies {gap:.1f} standard deviations of one run from our mean."
    chapter.compare(key, mean, standard_error=_error(values), note=note, why=NO_MATCH)


def score_exchanged(chapter: Chapter, key: str, values: Array, corrected: float) -> None:
    """Score a weight that stands in the wrong column, so that it cannot pass as it stands."""
    mean, error = float(values.mean()), _error(values)
    chapter.compare(key, mean, standard_error=error, corrected=corrected, why=_EXCHANGED)
    row = chapter.rows[key]
    if row.verdict != "erratum":
        agrees = abs(mean - corrected) <= float(row.tolerance)
        why, note = _EXCHANGED if agrees else NO_MATCH, f"The other column has {corrected:g}."
        chapter.claim(key, False, row.computed, erratum=agrees, note=note, why=why)


def tally(chapter: Chapter) -> pd.DataFrame:
    """The verdicts counted by the kind of thing checked."""
    kinds = {
        "Inputs and data statistics": r"t[123]_|p_|theta_",
        "Tables 4 to 8: weights": r"t\d_\d_x",
        "Tables 4 to 8: changes of capital": r"t\d_\d_(change|stray)",
        "Tables 4 to 8: RORAC": r"t\d_\d_rorac",
        "Theory, figures and trends": "",
    }
    counts = pd.DataFrame(0, list(kinds), list(VERDICTS))
    for key, row in chapter.rows.items():
        kind = next(name for name, pattern in kinds.items() if re.match(pattern, key))
        counts.loc[kind, row.verdict] += 1
    return counts


def score_labels(chapter: Chapter, runs: Runs, largest_outer: float) -> None:
    """Score the faults of layout and labelling in Tables 6 to 9."""
    sixth, seventh, eighth = (printed(chapter, number) for number in (6, 7, 8))
    are_weights = np.allclose(seventh[:, 1:4].sum(axis=1), 1, atol=0.015)
    for row in range(5):
        copied = are_weights and chapter.published(f"t7_{row}_stray") == sixth[row, 0]
        ours = runs[7][:, row, 0]
        agrees = bool(abs(ours.mean() - seventh[row, 0]) <= STANDARD_ERRORS * _error(ours))
        found = f"{ours.mean():.0f}"
        chapter.claim(f"t7_{row}_stray", not copied, found, erratum=agrees, why=_SHIFTED)
    chapter.claim(
        "t7_label",
        seventh[4, 0] == seventh[0, 0],
        f"changes of capital {seventh[0, 0]:.0f} and {seventh[4, 0]:.0f} under one label",
        erratum=bool((np.diff(seventh[:, 0]) > 0).all()),
        why="The last row of Table 7 is labelled -10, like the first. Its change of capital "
        "continues the rising sequence, so the label should be 10, as in Table 6.",
    )
    chapter.claim(
        "t8_label",
        eighth[3, 4] < eighth[2, 4],
        "its RORAC lies between the independent and the comonotonic one",
        erratum=bool(runs[8][:, 1, 4].mean() < runs[8][:, 2, 4].mean() < runs[8][:, 3, 4].mean()),
        why="Table 8 labels both Frank rows as negative. A negative parameter lowers the RORAC, "
        "and the fourth row is above the independent case, so its parameter should be positive.",
    )
    chapter.claim(
        "t6_nesting",
        largest_outer >= 10,
        f"nesting allows 0 to {largest_outer:.3f}",
        why="Section 4 requires the outer parameter to stay below both inner ones, which rules "
        "out 5 and 10, and negative values are not covered by the nesting condition either. We "
        "join the two pairs' subtotals by a bivariate Frank copula, which allows any value.",
    )
    chapter.unavailable("t9_numbers", note="Our copy of the paper has this table's title only.")


def score_trends(chapter: Chapter, runs: Runs) -> None:
    """Score what the text says of the tables, on the means of the runs."""
    means = {number: values.mean(axis=0) for number, values in runs.items()}

    def path(number: int, column: int) -> str:
        pattern = {0: "{:.0f}", 4: "{:.2%}"}.get(column, "{:.2f}")
        return ", ".join(pattern.format(value) for value in means[number][:, column])

    def moves(number: int, column: int, sign: int) -> bool:
        return bool((sign * np.diff(means[number][:, column]) > 0).all())

    def claim(key: str, holds: bool, found: str, why: str = NO_MATCH) -> None:
        chapter.claim(key, bool(holds), found, why=why)

    for number in (4, 5):
        why = (
            "Under the literal reading RORAC first rises with the initial capital, because the "
            "insurer is spared the cost of an issue. It falls only after that."
        )
        rises_first = means[number][1, 4] > means[number][0, 4]
        found = path(number, 4)
        claim(f"t{number}_falls", moves(number, 4, -1), found, why if rises_first else NO_MATCH)
    why = (
        "With the stated buyback cost, a well-capitalised insurer does better by returning "
        "capital. No printed row returns any, as if buybacks had been left out of the search."
    )
    claim("t4_unchanged", (means[4][2:, 0] == 0).all(), path(4, 0), why)
    first, last = means[4][1], means[4][-1]
    claim("t4_shift", last[3] > first[3] and last[2] < first[2], f"stock fund {path(4, 3)}")
    apart = np.abs(means[5][:, 4] - means[4][:, 4])
    claim("t5_converge", apart[-1] < apart[0], f"RORACs {apart[0]:.2%} apart, then {apart[-1]:.2%}")
    for number in (6, 7):
        holds = moves(number, 4, -1) and moves(number, 0, 1)
        claim(f"t{number}_trend", holds, f"RORAC {path(number, 4)}; capital {path(number, 0)}")
    claim("t6_flight", means[6][-1, 1] < means[6][0, 1], f"Treasury bills {path(6, 1)}")
    for number in (8, 9):
        claim(f"t{number}_trend", moves(number, 4, 1), path(number, 4))
    claim("t8_capital", means[8][0, 0] > 0 >= means[8][-1, 0], path(8, 0))


def screened(
    chapter: Chapter, sample: Sample, terms: Terms, tables: Mapping[int, Sweep], runs: Runs
) -> tuple[pd.DataFrame, float]:
    """Each reading's distance from the CVaR tables in both orders, and the screening's own error.

    That error is the distance between the literal reading as screened and as solved in `runs`.
    """
    cases = [case for number in CVAR_TABLES for case in tables[number].cases.values()]
    solved = stacked(runs, CVAR_TABLES)
    noise = pooled_noise(solved)
    centres = screen(sample, terms, [r for r in all_readings() if r.means == "sample"], cases)
    index = pd.MultiIndex.from_tuples(map(astuple, centres), names=list(CHOICES))
    columns = {}
    for name, exchanged in (("As headed", False), ("Exchanged", True)):
        table = usable(chapter, CVAR_TABLES, exchanged=exchanged)
        columns[name] = [distance(table, centre, noise) for centre in centres.values()]
    error = distance(centres[Reading()], solved.mean(axis=0), noise)
    return pd.DataFrame(columns, index).droplevel("means"), error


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


def gaps_in_noise(chapter: Chapter, runs: Runs, literal: Runs) -> Array:
    """Printed less computed in pooled standard deviations, for Tables 4 to 8 once exchanged."""
    return np.vstack(
        [
            (usable(chapter, numbers, exchanged=True) - stacked(runs, numbers).mean(axis=0))
            / pooled_noise(stacked(literal, numbers))
            for numbers in (CVAR_TABLES, VAR_TABLES)
        ]
    )
