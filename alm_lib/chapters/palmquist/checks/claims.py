"""Verdicts on Palmquist, Uryasev and Krokhmal. Call these only when the run is comparable."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.checks.evidence import SOLVER_TOLERANCE, printed_program
from alm_lib.inputs import Array
from alm_lib.models.rebalancing.rebalancer import Rebalancing
from alm_lib.report.published import printed_in
from alm_lib.report.scoring import FEW_CHARACTERS, Scorer

LOST = "The authors' 94 price series are not available, so the method runs on 20 other stocks."
SUBSTITUTES = "Tested on substitute prices."


def printed_table() -> pd.DataFrame:
    """Table 1: share counts by asset and by limit in per cent."""
    entries = {
        (key.split("_")[1], int(key.split("_")[2])): float(item.published)
        for key, item in printed_in("palmquist").items()
        if key.startswith("t1_") and key.count("_") == 2
    }
    return pd.Series(entries).unstack(sort=False)


def score_figure_1(
    scorer: Scorer, frontiers: Mapping[float, Sequence[Rebalancing]], final_prices: pd.DataFrame
) -> None:
    rises, excesses = [], []
    for level, points in frontiers.items():
        rises.append(np.diff([point.expected_value for point in points]).min())
        for point in points:
            losses = point.initial_value - final_prices @ point.holdings
            excesses.append((losses > point.cvar).mean() / (1 - level))
    top = max(points[-1].expected_value / points[-1].initial_value for points in frontiers.values())
    scorer.unavailable("fig1_levels", note=LOST)
    step = f"smallest step up: {min(rises):.2f} dollars"
    scorer.claim("fig1_rising", min(rises) > 0, step, note=SUBSTITUTES)
    scorer.inconclusive(
        "fig1_chance",
        f"the chance is at most {max(excesses):.2f} of that",
        why="The sentence has two readings. As an exact probability it describes a VaR, and the "
        "axis is a CVaR. As an upper bound it is true of every portfolio.",
    )
    printed = scorer.published("fig1_top")
    scorer.unavailable(
        "fig1_top",
        top,
        note=f"{LOST} The printed value is hard to credit: kept up over the sample's 50 "
        f"fortnights it would multiply wealth by {printed**50:,.0f}. It may stand for 1.029.",
    )


def score_figure_2(scorer: Scorer, by_cost: Mapping[float, Rebalancing]) -> None:
    """`by_cost` holds the optima at one limit, for no cost, a low one and a high one."""
    (_, free), (low, cheap), (high, dear) = sorted(by_cost.items())
    falls = [(free.expected_value - p.expected_value) / free.initial_value for p in (cheap, dear)]
    held = [np.asarray(point.weights)[1:] > SOLVER_TOLERANCE for point in (free, dear)]
    scorer.unavailable("fig2_levels", note=LOST)
    sizes = f"by {falls[0]:.2%} and {falls[1]:.2%}"
    scorer.claim("fig2_lower", 0 < falls[0] < falls[1], sizes, note=SUBSTITUTES)
    on_any_prices = (high / (1 + high)) / (low / (1 + low))
    scorer.inconclusive(
        "fig2_nonlinear",
        f"{high / low:g} times the cost gives {falls[1] / falls[0]:.2f} times the fall",
        why="The paper does not say how far from linear, and a slight curve is certain on any "
        "prices, because a fee k takes k/(1 + k) of the money spent.",
        note=f"That alone would give {on_any_prices:.2f} times the fall.",
    )
    changed = int((held[0] != held[1]).sum())
    scorer.claim(
        "fig2_choice",
        changed > 0,
        f"{changed} stocks enter or leave",
        note=f"{SUBSTITUTES} Cash is not counted, as the paper speaks of stocks. That was decided "
        "after seeing the portfolios, and makes the test stricter.",
    )


def score_table_1(
    scorer: Scorer, frontier: Sequence[Rebalancing], cap: float, free_cash_share: float
) -> None:
    """`free_cash_share` is the share of cash at the 1% limit when its cap is lifted."""
    for asset, limit in printed_table().stack().index:
        scorer.unavailable(f"t1_{asset}_{limit}", note=LOST)
    # The last point is left out: the cap alone decides how many assets it holds.
    counts = [int((point.weights > SOLVER_TOLERANCE).sum()) for point in frontier[:-1]]
    tight, loose = (half.mean() for half in np.array_split(counts, 2))
    scorer.claim(
        "t1_fewer",
        loose < tight,
        f"{tight:.1f} on average at the tighter half of our limits, {loose:.1f} at the looser",
        note=f"{SUBSTITUTES} The sentence is read as a trend, not as true of every step. The "
        "test by halves was chosen after seeing the counts. It leaves out the richest portfolio, "
        "which holds the fewest assets that the cap allows on any prices.",
    )
    found = f"{free_cash_share:.0%} in cash, against a cap of {cap:.0%}"
    note = f"{SUBSTITUTES} With the cap on cash, they cannot meet that limit at all."
    scorer.claim("t1_cash", free_cash_share > cap, found, note=note)


def score_dates(scorer: Scorer, trading_days: pd.DatetimeIndex, needed: int) -> int:
    """Returns how many closes the paper's dates leave before its investment."""
    known = int(((trading_days >= "1997-07-14") & (trading_days <= "1999-07-14")).sum())
    scorer.inconclusive(
        "dates",
        f"{known} closes up to the investment, where {needed} are needed",
        why="The paper gives two sets of dates, a month apart, and does not say where its last "
        "window ends. Either earlier prices were used or some windows end after the investment.",
    )
    return known


def score_formulas(
    scorer: Scorer, gross: pd.DataFrame, prices: pd.Series, best: Rebalancing, **model: float
) -> pd.DataFrame:
    """Solve (19)-(26) with and without their misprints, and return the evidence.

    `best` is our optimum from cash, the first column, and `model` gives its `confidence`, `cost`
    and `cap`.
    """
    quotes, value, size = prices.to_numpy(), best.initial_value, gross.shape[1]
    start, costs = value * np.eye(size)[0], np.r_[0, np.full(size - 1, model["cost"])]
    readings = {
        "Prices restored": (True, True),
        "(22) as printed": (False, True),
        "(26) as printed": (True, False),
    }
    rows = {}
    for name, (in_22, in_26) in readings.items():
        found = printed_program(
            gross.to_numpy(),
            quotes,
            start,
            limit=best.cvar,
            confidence=model["confidence"],
            costs=costs,
            cap=model["cap"],
            price_in_22=in_22,
            price_in_26=in_26,
        )
        amounts = found.holdings * quotes
        rows[name] = {
            "Expected value": found.expected_value,
            "Fees due": costs @ np.abs(amounts - start),
            "Fees paid": value - amounts.sum(),
            "Largest share": amounts.max() / amounts.sum(),
        }
    restored, in_22_row, in_26_row = rows.values()
    mended = abs(restored["Expected value"] - best.expected_value) < SOLVER_TOLERANCE * value
    scorer.claim(
        "eq22",
        abs(in_22_row["Fees due"] - in_22_row["Fees paid"]) < SOLVER_TOLERANCE * value,
        f"pays {in_22_row['Fees paid']:.2f} of {in_22_row['Fees due']:.2f} dollars due",
        erratum=mended,
        why="Equation (22) omits the price that multiplies the cost rate in section 7.3, so it "
        "charges by the share and not by value. Section 7.3 mentions such a fee as a variant, but "
        "the case study states its fees as percentages. With the price restored, (22) gives our "
        f"optimum. {FEW_CHARACTERS}",
    )
    scorer.claim(
        "eq26",
        in_26_row["Largest share"] <= model["cap"] + SOLVER_TOLERANCE,
        f"one stock takes {in_26_row['Largest share']:.0%} of the value",
        erratum=mended,
        why="Inequality (26) omits the price that section 7.6 has on its left side, so it compares "
        "a number of shares with dollars. With the price restored it gives our optimum. "
        f"{FEW_CHARACTERS}",
    )
    _score_size(scorer, gross.to_numpy())
    return pd.DataFrame(rows).T


def _score_size(scorer: Scorer, gross: Array) -> None:
    """Count a program in which no coefficient happens to be zero, so cash has a fee too."""
    j, n = gross.shape
    ones = np.ones(n)
    built = printed_program(gross, ones, ones, limit=n, confidence=0.5, costs=ones / 100, cap=0.5)
    counts = {
        "lp_variables": (built.variables, 3 * n + j + 1),
        "lp_rows": (built.rows, 2 * (n + 1) + j),
        "lp_nonzeros": (built.nonzeros, 6 * n + n * j + n**2 + 3 * j + 1),
    }
    notes = {
        "lp_nonzeros": "Counted with a fee on every asset, as the formula supposes. That was "
        "decided after seeing that the case study, with no fee on cash, has two fewer."
    }
    for key, (counted, formula) in counts.items():
        found = f"{counted} for n = {n} and J = {j}"
        scorer.claim(key, counted == formula, found, note=notes.get(key, ""))
