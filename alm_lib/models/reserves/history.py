"""Forecasts as they could have been made at past year ends, each beside what happened next."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.reserves import signs
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.models.reserves.inputs import FEWEST_ORIGINS
from alm_lib.tables.triangle_cells import BASES
from alm_lib.tables.triangles import calendar_years, filled_cells

IRREGULAR_RESERVE = "Irregular reserve"
CASE = ["group", "line", "basis", "valuation"]

TESTED = "Tested"
SHORT = f"Fewer than {FEWEST_ORIGINS} origin years"
INCOMPLETE = "Cells or origin years missing"
IRREGULAR = "Zero or negative amounts, tested apart"
NO_ERROR = "Dormant, or no error can be measured"
NO_SEQUEL = "Next year missing or unusable"
FATES = (TESTED, IRREGULAR, NO_ERROR, SHORT, INCOMPLETE, NO_SEQUEL)


@dataclass(frozen=True, eq=False)
class History:
    """`forecasts` has a row per risk and case, and `fates` a row per case, tested or not.

    A case is one triangle at one valuation. A forecast's `error` is the textbook's and its
    `surprise` is the outcome less the textbook's mean, both in money. `outcome` is that surprise
    in errors. For a loss ratio the error is on last year's premium and the surprise on the premium
    that was then earned, while the outcome compares the ratios themselves.
    """

    forecasts: pd.DataFrame
    fates: pd.DataFrame


def replay(cells: pd.DataFrame, unit: float | None = None) -> History:
    """Go through every triangle in `read_cells`, at each year end whose sequel is in the table."""
    filled = filled_cells(cells)
    last_origin = int(filled["origin"].max())
    last_valuation = min(last_origin, int(calendar_years(filled).max()) - 1)
    valuations = range(int(filled["origin"].min()) + FEWEST_ORIGINS - 1, last_valuation + 1)
    forecasts, fates = [], []
    for labels, first, amounts, premiums in squares_in(filled):
        line = signs.known_line(labels["line"])
        for valuation in valuations:
            count = valuation - first + 1
            fate, found = _forecasts(amounts, premiums, count)
            case = labels | {"valuation": valuation}
            premium = premiums[count - 1] if count > 0 else np.nan
            fates.append(case | {"fate": fate, "premium": premium})
            for forecast in found:
                stated = signs.stated_signs(line, unit, forecast.pop("yearly_amount"))
                forecasts.append(case | forecast | stated)
    return History(pd.DataFrame(forecasts), pd.DataFrame(fates, columns=[*CASE, "fate", "premium"]))


def squares_in(cells: pd.DataFrame) -> Iterator[tuple[dict[str, Any], int, Array, Array]]:
    """Each triangle's labels, first origin year, amounts and premiums as first reported."""
    columns = {name: cells[name].to_numpy() for name in cells}
    last_origin = columns["origin"].max()
    for (group, line), at in cells.groupby(["group", "line"]).indices.items():
        first = int(columns["origin"][at].min())
        rows, ages = columns["origin"][at] - first, columns["age"][at] - 1
        squares = {}
        for name in (*BASES, "premium"):
            squares[name] = np.full((last_origin - first + 1, ages.max() + 1), np.nan)
            if name in columns:
                squares[name][rows, ages] = columns[name][at]
        premiums = squares["premium"]
        premiums = premiums[np.arange(len(premiums)), np.argmax(~np.isnan(premiums), axis=1)]
        for basis in BASES:
            if not np.isnan(squares[basis]).all():
                yield (
                    {"group": group, "line": line, "basis": basis},
                    first,
                    squares[basis],
                    premiums,
                )


def _forecasts(amounts: Array, premiums: Array, count: int) -> tuple[str, list[dict[str, Any]]]:
    """The fate of the triangle of the first `count` origin years, and its forecasts."""
    if count < FEWEST_ORIGINS:
        return SHORT, []
    square = amounts[:count, :count]
    years_ahead = np.add.outer(np.arange(count), np.arange(square.shape[1])) - (count - 1)
    known = square[years_ahead <= 0]
    if np.isnan(known).any():
        return INCOMPLETE, []
    today = ChainLadder(np.where(years_ahead <= 0, square, np.nan))
    try:
        error = today.one_year_error if known.any() else 0.0
    except InputError:
        error = 0.0
    if not error:
        return NO_ERROR, []
    if np.isnan(square[years_ahead == 1]).any():
        return NO_SEQUEL, []
    # The sequel keeps today's last age, so that no tail enters that the forecast did not cover.
    sequel = ChainLadder(np.where(years_ahead <= 1, square, np.nan))
    try:
        rise = sequel.ultimates.sum() - today.ultimates.sum()
    except InputError:
        return NO_SEQUEL, []

    positive = known.min() > 0
    reserve = {
        "risk": signs.RESERVE if positive else IRREGULAR_RESERVE,
        "error": error,
        "surprise": rise,
        "outcome": rise / error,
        "yearly_amount": np.abs(today.ultimates).mean(),
    } | signs.reserve_signs(today, error)
    if not positive:
        return IRREGULAR, [reserve]
    if count == len(amounts):
        return TESTED, [reserve]
    new_claims = amounts[count, 0] * sequel.to_ultimate[0]
    return TESTED, [reserve, *_loss_ratio(today.ultimates, new_claims, premiums[: count + 1])]


def _loss_ratio(ultimates: Array, new_claims: float, premiums: Array) -> list[dict[str, Any]]:
    past, earned = premiums[:-1], premiums[-1]
    if np.isnan(new_claims) or not (premiums > 0).all():
        return []
    ratios = ultimates / past
    mean, deviation = signs.ratio_moments(ratios, past)
    if not deviation:
        return []
    forecast = {
        "risk": signs.LOSS_RATIO,
        "error": deviation * past[-1],
        "surprise": new_claims - mean * earned,
        "outcome": (new_claims / earned - mean) / deviation,
        "yearly_amount": past[-1],
    }
    return [forecast | signs.ratio_signs(ratios, mean, deviation)]
