"""Hold the textbook's and the calibrated quantiles against what happened a year later."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from alm_lib.errors import InputError
from alm_lib.inputs import confidence_level, warn
from alm_lib.models.reserves import scoring
from alm_lib.models.reserves.calibration import Calibration, shipped
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.models.reserves.history import (
    CASE,
    FATES,
    IRREGULAR_RESERVE,
    History,
    replay,
    squares_in,
)
from alm_lib.models.reserves.inputs import (
    FEWEST_ORIGINS,
    LIKE_INCREMENTS,
    checked_triangle,
    looks_incremental,
)
from alm_lib.models.reserves.signs import LOSS_RATIO, RESERVE, STATED_SIGNS
from alm_lib.models.reserves.whole_group import WHOLE_GROUP, whole_groups
from alm_lib.models.result import Result
from alm_lib.tables.triangles import filled_cells, read_cells

RISKS = (RESERVE, LOSS_RATIO, WHOLE_GROUP, IRREGULAR_RESERVE)


@dataclass(frozen=True)
class BackTest(Result):
    """How one-year quantiles fared at past year ends.

    Attributes
    ----------
    confidence : float
        The level tested.
    summary : pandas.DataFrame
        A row per risk and law. ``breached`` is the share of ``cases`` above the quantile, and
        ``low`` to ``high`` its 95% interval, allowing for shocks shared within a year or an
        insurer. ``in_band`` is the share inside the central 90%. ``loss`` is the quantile loss,
        in textbook errors, as a multiple of the textbook's.
    outcomes : pandas.DataFrame
        A row per risk, triangle and valuation year. ``error`` is the textbook's, in money.
        ``outcome`` and the calibrated ``quantile`` are in such errors above the textbook's mean,
        and ``rank`` is the calibrated probability of a lower outcome.
    coverage : pandas.DataFrame
        How many triangles and valuation years were tested or left out, by reason, and their
        share of the premium.
    """

    confidence: float
    summary: pd.DataFrame
    outcomes: pd.DataFrame = field(repr=False)
    coverage: pd.DataFrame = field(repr=False)


def back_test(
    triangles: Any,
    *,
    confidence: float = 0.995,
    unit: float | None = None,
    by_line: bool = False,
    basis: str | None = None,
    cumulative: bool = True,
    **options: Any,
) -> BackTest:
    """Cut triangles at each past year end, forecast a year ahead, and compare with what came.

    Each forecast uses only the cells known at its valuation, from five origin years on. The
    calibration's constants are the shipped ones, fitted to US results of 2003 to 2008. The
    reserve is always tested; triangles with zeros or negative amounts are scored apart. With
    premiums, so are next year's loss ratio and the sum of both risks over an insurer's lines.

    Parameters
    ----------
    triangles : str, path-like, DataFrame or array
        Anything that `read_triangles` reads, with any number of groups and lines, or one
        triangle as an array. It needs at least six calendar years.
    confidence : float
        The level to test.
    unit : float, optional
        US dollars in one unit of the amounts. If given, the calibration allows for size.
    by_line : bool
        Whether it allows for the line, where that has one of the names in `reserve_risk`.
    basis : {"paid", "incurred"}, optional
        What the amounts are, where no heading says so.
    cumulative : bool
        False if each cell holds only the amount of its own year.
    **options
        Passed to `read_table`.

    Returns
    -------
    BackTest

    Examples
    --------
    >>> from alm_lib import example_file
    >>> database = pd.read_parquet(example_file("schedule_p_1998_2007.parquet"))
    >>> test = back_test(database[database.GRCODE == 620])
    >>> test.summary.loc["Reserve", ["cases", "breached"]].round(3)
                cases  breached
    law
    Textbook       48     0.062
    Calibrated     48     0.021
    """
    level = confidence_level(confidence)
    if isinstance(triangles, np.ndarray | list | tuple):
        triangles = checked_triangle(triangles, cumulative=True)
    cells = filled_cells(read_cells(triangles, basis=basis, cumulative=cumulative, **options))
    _doubt_increments(cells)
    return scored(replay(cells, unit), level, STATED_SIGNS if by_line else ("size",))


def _doubt_increments(cells: pd.DataFrame) -> None:
    doubts = [
        looks_incremental(ChainLadder(amounts[~np.isnan(amounts).all(axis=1)]))
        for _, _, amounts, _ in squares_in(cells)
    ]
    if np.mean(doubts) >= 0.5:
        warn(LIKE_INCREMENTS)


def scored(history: History, level: float, stated: tuple[str, ...] = ()) -> BackTest:
    """The test of the shipped calibration, using those of the `stated` signs that a case has."""
    if history.forecasts.empty:
        reasons = "; ".join(history.fates["fate"].unique()) or "The triangles are too short"
        raise InputError(
            f"No forecast can be tested ({reasons.lower()}). A test needs a triangle that is "
            f"complete for {FEWEST_ORIGINS} origin years, and one more diagonal."
        )
    lines = with_laws(history.forecasts, shipped(), stated, level)
    parts = [lines, whole_groups(lines, shipped(), level)]
    outcomes = pd.concat([part for part in parts if not part.empty], ignore_index=True)
    outcomes = outcomes[["risk", *CASE, "error", "outcome", "quantile", "rank"]]
    by_risk = dict(list(outcomes.groupby("risk")))
    summaries = {risk: scoring.summary(by_risk[risk], level) for risk in RISKS if risk in by_risk}
    return BackTest(level, pd.concat(summaries, names=["risk"]), outcomes, coverage(history.fates))


def with_laws(
    forecasts: pd.DataFrame, calibration: Calibration, stated: tuple[str, ...], level: float
) -> pd.DataFrame:
    """The forecasts with each one's law, its quantile, and the outcome's normal score and rank."""
    usable = forecasts.drop(columns=[s for s in STATED_SIGNS if s not in stated], errors="ignore")
    missing = [usable[sign].isna() for sign in STATED_SIGNS if sign in usable]
    parts = []
    for (risk, *_), alike in usable.groupby(["risk", *missing]):
        law = calibration.law(RESERVE if risk == IRREGULAR_RESERVE else risk, alike.dropna(axis=1))
        score = law.score_of(alike["outcome"].to_numpy())
        found = {"quantile": law.at(special.ndtri(level)), "rank": special.ndtr(score)}
        parts.append(alike.assign(**asdict(law), **found, score=score))
    return pd.concat(parts).sort_index()


def coverage(fates: pd.DataFrame) -> pd.DataFrame:
    by_fate = fates.assign(premium=fates["premium"].clip(lower=0)).groupby("fate")
    premiums = by_fate["premium"].sum()
    table = pd.DataFrame({"cases": by_fate.size(), "premium_share": premiums / premiums.sum()})
    return table.loc[[fate for fate in FATES if fate in table.index]]
