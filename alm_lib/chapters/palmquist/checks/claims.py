"""Verdicts on Palmquist, Uryasev and Krokhmal. Call these only when the run is comparable."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.checks.evidence import prices_behind, printed_program
from alm_lib.errors import InfeasibleError
from alm_lib.models.rebalancing.rebalancer import Rebalancing, rebalance
from alm_lib.report.published import printed_in
from alm_lib.report.scoring import Scorer

LOST = "The authors' 94 price series are not available, so the method runs on 20 other stocks."
# Shares of the initial value closer than this are equal as far as the solvers can tell.
SOLVER_TOLERANCE = 1e-7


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
    scorer.claim("fig1_rising", min(rises) > 0, f"smallest step up: {min(rises):.2f} dollars")
    scorer.claim(
        "fig1_chance",
        max(excesses) <= 1,
        f"the chance is at most {max(excesses):.2f} of that",
        note="True as an upper bound. The axis is a CVaR; the wording would describe a VaR.",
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
    held = [set(np.flatnonzero(np.asarray(p.weights) > SOLVER_TOLERANCE)) for p in (free, dear)]
    scorer.unavailable("fig2_levels", note=LOST)
    scorer.claim("fig2_lower", 0 < falls[0] < falls[1], f"by {falls[0]:.2%} and {falls[1]:.2%}")
    scorer.claim(
        "fig2_nonlinear",
        abs(falls[1] - falls[0] * high / low) > SOLVER_TOLERANCE,
        f"{high / low:g} times the cost gives {falls[1] / falls[0]:.2f} times the fall",
    )
    changed = len(held[0] ^ held[1])
    scorer.claim("fig2_choice", changed > 0, f"{changed} assets enter or leave")


def score_table_1(
    scorer: Scorer, frontier: Sequence[Rebalancing], cap: float, free_cash_share: float
) -> None:
    """`free_cash_share` is the share of cash at the 1% limit when its cap is lifted."""
    table = printed_table()
    for asset, limit in table.stack().index:
        scorer.unavailable(f"t1_{asset}_{limit}", note=LOST)
    budget = frontier[0].initial_value
    consistent = prices_behind(table, budget, cap) is not None
    scorer.claim(
        "t1_budget",
        consistent,
        f"{'one' if consistent else 'no'} set of prices fits all ten printed columns",
        note="Tested on the printed table, allowing for its rounding.",
    )
    theirs = (table > 0).sum()
    ours = [int((point.weights > SOLVER_TOLERANCE).sum()) for point in frontier]
    scorer.claim(
        "t1_fewer",
        theirs.iloc[-1] < theirs.iloc[0] and ours[-1] < ours[0],
        f"printed: {', '.join(map(str, theirs))}; ours: from {ours[0]} to {ours[-1]}",
        note="True as a trend, though not at every step.",
    )
    scorer.compare(
        "t1_five",
        ours[-1],
        note=f"Counted at the top of our frontier. The printed table stops at {theirs.min()}.",
    )
    scorer.claim(
        "t1_cautious",
        (theirs[[1, 2]] > 10).all() and (table.loc["Cash", [1, 2]] > 0).all(),
        f"{theirs[1]} and {theirs[2]} assets",
        note="Tested on the printed table; our stocks cannot meet these limits with cash capped.",
    )
    scorer.claim(
        "t1_cash",
        free_cash_share > cap and table.loc["Cash", 1] == cap * budget,
        f"printed cash is at its cap; uncapped, ours is {free_cash_share:.0%}",
    )


def score_dates(scorer: Scorer, trading_days: pd.DatetimeIndex, needed: int) -> int:
    """Returns how many closes the paper's dates leave before its investment."""
    known = int(((trading_days >= "1997-07-14") & (trading_days <= "1999-07-14")).sum())
    scorer.claim(
        "dates",
        known >= needed,
        f"{known} closes, where {needed} are needed",
        why="The stated prices hold too few trading days before the stated investment date, so "
        "either earlier prices were used or some windows end after it. Section 8 also dates the "
        "investment a month earlier, on 1999-06-14, with prices from June 1997.",
    )
    return known


def score_formulas(
    scorer: Scorer, gross: pd.DataFrame, prices: pd.Series, best: Rebalancing, **model: float
) -> pd.DataFrame:
    """Solve (19)-(26) with and without their misprints, and return the evidence.

    `best` is our optimum from cash, the first column, and `model` gives its `confidence`, `cost`
    and `cap`.
    """
    quotes, value, (count, size) = prices.to_numpy(), best.initial_value, gross.shape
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
        "optimum.",
    )
    scorer.claim(
        "eq26",
        in_26_row["Largest share"] <= model["cap"] + SOLVER_TOLERANCE,
        f"one stock takes {in_26_row['Largest share']:.0%} of the value",
        erratum=mended,
        why="Inequality (26) omits the price that section 7.6 has on its left side, so it compares "
        "a number of shares with dollars. With the price restored it gives our optimum.",
    )
    _score_size(scorer, found.variables, found.rows, found.nonzeros, size, count)
    return pd.DataFrame(rows).T


def _score_size(scorer: Scorer, variables: int, rows: int, nonzeros: int, n: int, j: int) -> None:
    shape = f"for n = {n} and J = {j}"
    scorer.claim("lp_variables", variables == 3 * n + j + 1, f"{variables} {shape}")
    scorer.claim("lp_rows", rows == 2 * (n + 1) + j, f"{rows} {shape}")
    scorer.claim(
        "lp_nonzeros",
        nonzeros + 2 == 6 * n + n * j + n**2 + 3 * j + 1,
        f"{nonzeros} {shape}",
        note="The formula also counts the two fees on cash, which are zero.",
    )


def score_wash_trades(scorer: Scorer) -> pd.DataFrame:
    """Solve a case in which the paper's program buys and sells at once, and return its trades."""
    gross, start = np.array([[0.9, 1.1], [1.2, 1.0]]), np.array([50.0, 50.0])
    upper, costs = np.array([40, np.inf]), np.full(2, 0.01)
    found = printed_program(
        gross, np.ones(2), start, limit=50, confidence=0.5, costs=costs, cap=0.5, upper=upper
    )
    try:
        rebalance(
            gross, start, cvar_limit=50, confidence=0.5, costs=costs, max_share=0.5, upper=upper
        )
        refused = False
    except InfeasibleError:
        refused = True
    washed = np.minimum(found.bought, found.sold).sum()
    scorer.claim(
        "wash_trades",
        washed < SOLVER_TOLERANCE,
        f"in a two-asset example the optimum buys and resells {washed:.0f} units",
        erratum=refused,
        why="The statement needs the condition that the bounds and the value cap leave room for "
        "all the money. Otherwise the linear program wastes the surplus on fees and reports an "
        "optimum where no portfolio is feasible. The paper's own case study is not affected.",
    )
    columns = {"Before": start, "Bought": found.bought, "Sold": found.sold, "After": found.holdings}
    return pd.DataFrame(columns, index=["First asset", "Second asset"])
