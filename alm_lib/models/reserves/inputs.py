"""One triangle, checked, with what is odd about it."""

from __future__ import annotations

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, as_pandas, floats, warn
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.tables.layout import TOTAL
from alm_lib.tables.triangle_cells import BASES, age_headings, cells_of, holds_triangles, roles_of
from alm_lib.tables.triangles import ZERO_FILLED, gap_in_increments

# The calibration saw triangles from the fifth year end of a database of ten years.
FEWEST_ORIGINS, MOST_AGES = 5, 10
LIKE_INCREMENTS = (
    "The amounts fall steeply with age, as increments do. If they are not cumulative, pass "
    "cumulative=False."
)


def checked_triangle(triangle: Any, cumulative: bool) -> pd.DataFrame:
    """Cumulative floats with a column per age from 1, without empty rows or last columns."""
    if isinstance(triangle, str | PathLike):
        raise InputError(
            "triangle takes amounts, not a file's name. Read the file first, as in "
            "read_triangles(path).lines[name].paid."
        )
    given = as_pandas(triangle, "triangle")
    table = _from_frame(given) if isinstance(given, pd.DataFrame) else _from_array(given)
    if np.isinf(table.to_numpy()).any():
        raise InputError("triangle holds an infinite amount. Write NaN for what is unknown.")
    table = _without_filler(table.dropna(how="all"))
    if table.empty:
        raise InputError("triangle holds no amounts.")
    table = table.iloc[:, : np.flatnonzero(table.notna().any()).max() + 1]
    if cumulative:
        return table
    summed = table.cumsum(axis=1, skipna=False)
    if (lost := (summed.isna() & table.notna()).any(axis=1)).any():
        raise gap_in_increments(lost.idxmax())
    return summed


def _from_array(given: Any) -> pd.DataFrame:
    if isinstance(given, list | tuple) and all(np.ndim(row) == 1 for row in given):
        given = pd.DataFrame([floats(row, "triangle") for row in given])  # Rows may be ragged.
    amounts = floats(given, "triangle")
    if amounts.ndim != 2:
        raise InputError(
            f"triangle needs a row per origin year and a column per age, not shape {amounts.shape}."
        )
    if _starts_with_years(amounts):
        warn("The first column looks like years, but was read as claims. If so, leave it out.")
    return _labelled(amounts, pd.RangeIndex(len(amounts), name="origin"))


def _starts_with_years(amounts: Array) -> bool:
    if min(amounts.shape) < 3:
        return False
    return bool(1900 < amounts[0, 0] < 2200 and (np.diff(amounts[:, 0]) == 1).all())


def _labelled(amounts: Array, origins: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(amounts, origins, pd.RangeIndex(1, amounts.shape[1] + 1, name="age"))


def _from_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Headings that say something are read. Any others are ages in order."""
    ages = list(age_headings(frame).values())
    in_order = len(ages) == frame.shape[1] and ages[:1] in ([0], [1]) and set(np.diff(ages)) <= {1}
    if frame.index.nlevels == 1 and (in_order or not (ages or holds_triangles(frame))):
        if (origin := roles_of(frame).get("origin")) is not None:
            frame = frame.set_index(origin)
        if totals := [label for label in frame.index if TOTAL.fullmatch(str(label))]:
            raise InputError(f"The row {totals[0]!r} is no origin year. Leave it out.")
        if frame.index.has_duplicates:
            warn(
                f"The origin {frame.index[frame.index.duplicated()][0]} has several rows, and each "
                "was taken as a year of its own. If they are one year, or two triangles, fix that."
            )
        return _labelled(floats(frame, "triangle"), frame.index)
    cells = cells_of(frame)
    bases = cells.columns.intersection(BASES)
    if len(bases) > 1 or len(cells.drop_duplicates(["group", "line"])) > 1:
        raise InputError(
            "The table holds several triangles. Pick one, as in "
            "read_triangles(table).lines[name].paid."
        )
    wide = cells.pivot(index="origin", columns="age", values=bases[0])
    wide = wide.reindex(columns=range(1, wide.columns.max() + 1))
    return _labelled(wide.to_numpy(), wide.index)


def _without_filler(table: pd.DataFrame) -> pd.DataFrame:
    """Spreadsheets write zeros for the future, which would read as claims that vanish."""
    amounts = table.to_numpy()
    rows, columns = np.indices(amounts.shape)
    future = rows + columns >= len(amounts)
    diagonal = amounts[(rows + columns == len(amounts) - 1) & (columns < amounts.shape[1] - 1)]
    if not future.any() or amounts[future].any() or not diagonal.any():
        return table
    warn(ZERO_FILLED)
    return table.mask(future)


def looks_incremental(fit: ChainLadder) -> bool:
    """Most later steps fall, and the older origins have lost half of their peak."""
    before, after = (amounts[:, 1:] for amounts in fit.steps)
    falls = (after < before)[before > 0]
    old = fit.ages >= max(2, fit.amounts.shape[1] // 2)
    peaks = np.nanmax(fit.amounts[old], axis=1)
    return bool(falls.sum() > falls.size / 2 and fit.latest[old].sum() < peaks.sum() / 2)


def warn_of_doubts(fit: ChainLadder) -> None:
    if looks_incremental(fit):
        warn(LIKE_INCREMENTS)
    open_ages = np.sort(fit.ages[fit.ages < fit.amounts.shape[1] - 1])
    if not open_ages.size:
        warn("Every origin year has reached the last age, so there is no reserve.")
    elif (np.diff(open_ages) == 0).any():
        warn(
            "Several origin years end at the same age, so the latest amounts are not one "
            "diagonal. Each was taken to move on by one age next year. Check for missing cells."
        )


def notes_on(fit: ChainLadder, origins: pd.Index) -> tuple[str, ...]:
    """Where the triangle departs from Mack's assumptions, and what was done about it."""
    before, after = fit.steps
    still_open = fit.ages < len(fit.factors)
    oddities = {
        "Negative amounts count in the factors, and by their size in the variances": (
            fit.amounts < 0
        ).any(axis=1),
        "A move away from zero counts in the factor but not in the variance": (
            (before == 0) & (after != 0)
        ).any(axis=1),
        "A latest amount of zero gets no reserve and no error": still_open & (fit.latest == 0),
    }
    notes = [
        f"{text} (origin {', '.join(map(str, origins[rows]))})."
        for text, rows in oddities.items()
        if rows.any()
    ]
    if (unseen := np.flatnonzero(fit.counts == 0)).size:
        ages = ", ".join(map(str, unseen + 1))
        notes.append(f"No development was seen from age {ages}, and none is assumed.")
    if (vanishing := np.flatnonzero(fit.factors == 0)).size:
        notes.append(
            f"The amounts seen fell to zero after age {vanishing[-1] + 1}, so the younger years "
            "are projected to zero too, and their pattern is undefined."
        )
    if len(fit.factors) > 1 and fit.counts[1] == 1:
        notes.append("Too few ages for Mack's rule: the first variance stands in for the second.")
    if not fit.one_year_error:
        notes.append("The triangle shows no variation, so every quantile is zero. The risk is not.")
    elif (fit.amounts <= 0).any():
        notes.append(
            "The calibration is to positive triangles. Those with zeros or negative amounts "
            "breach its levels more often."
        )
    if len(origins) < FEWEST_ORIGINS:
        notes.append(
            f"The calibration is to triangles of at least {FEWEST_ORIGINS} origin years. With "
            "fewer, the error is less sure and the calibrated quantiles may be too low."
        )
    if fit.amounts.shape[1] > MOST_AGES:
        notes.append(
            f"The calibration is to triangles of at most {MOST_AGES} ages. Later ages at which "
            "nothing moves raise the calibrated capital, and can be left out."
        )
    return tuple(notes)
