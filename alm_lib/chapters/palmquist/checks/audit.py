"""The closing section: each function shows one piece of evidence and scores it."""

from __future__ import annotations

import numpy as np

from alm_lib.chapters.palmquist.case import CaseStudy
from alm_lib.chapters.palmquist.checks import claims, theorems
from alm_lib.chapters.palmquist.checks.evidence import prices_behind, wash_trades
from alm_lib.chapters.palmquist.sentences import percent
from alm_lib.report import say, show_table
from alm_lib.report.scoring import Scorer

APPETITES = (0.5, 1.0, 2.0, 3.0, 5.0)


def show_theorems(scorer: Scorer, case: CaseStudy) -> None:
    level, gross = case.confidence, case.gross.to_numpy()
    forms = theorems.three_forms(case.problem(level), APPETITES)
    caption = (
        "Theorem 3, without fees. P2 is given P1's expected gross return, and should find P1's "
        "CVaR. P3 is given that CVaR, and should find that return."
    )
    show_table(forms, "Three forms", caption, formats="{:.7f}")
    theorems.score_three_forms(scorer, forms)

    problem, fee = case.problem(level, case.middle_fee), percent(case.middle_fee)
    limited = theorems.limit_form(problem, gross, level)
    weighted = theorems.weighted_form(problem, gross, level, APPETITES)
    formats = dict.fromkeys(limited, "{:.3%}") | {"Best value": "{:.6f}", "Library's": "{:.6f}"}
    caption = f"Theorem 4, at a fee of {fee}. The best value is the greatest expected final value."
    show_table(limited, "Threshold and VaR", caption, formats=formats)
    theorems.score_thresholds(scorer, "theorem4", limited)
    caption = f"Theorem 5, at a fee of {fee}. The best value is the least value of P1's objective."
    show_table(weighted, "Threshold in the objective", caption, formats=formats)
    theorems.score_thresholds(scorer, "theorem5", weighted)


def show_case_study(scorer: Scorer, case: CaseStudy) -> None:
    if not scorer.comparable:
        return
    frontiers = {level: case.frontier(level) for level in case.levels}
    claims.score_figure_1(scorer, frontiers, case.gross * case.quotes)
    top, ours = scorer.published("fig1_top"), frontiers[case.confidence][-1].expected_value
    say(f"""
    **Figure 1.** The paper reports a top gross return of {top}. That would be an average gain of
    {top - 1:.0%} a fortnight for two years. Ours is {ours / case.wealth:.3f} for those years, so
    the paper may mean 1.029. Without the authors' prices we cannot be sure.
    """)

    cautious = case.problem(case.table_confidence, free_cash=True).richest(0.01 * case.wealth)
    free_cash = np.asarray(cautious.weights)[0]
    claims.score_table_1(scorer, frontiers[case.table_confidence], case.cap, free_cash)
    claims.score_figure_2(scorer, case.optima_by_fee)
    printed = claims.printed_table()
    held = (printed > 0).sum()
    fits = prices_behind(printed, case.wealth, case.cap) is not None
    say(f"""
    **Table 1.** Its {printed.size} entries cannot be recomputed. They are
    {"" if fits else "not "}consistent with one another: a holding that stays level from column to
    column reveals its price, if it is at the cap, and {"one" if fits else "no"} set of prices then
    makes every column cost {case.wealth:,.0f} dollars to within rounding. The printed number of
    assets falls from {held.iloc[0]} to {held.iloc[-1]}. We count neither as a result, since each
    only holds the paper against itself. The printed table starts at a limit of 1%, which our
    stocks cannot meet.
    """)

    needed = case.scenarios + case.horizon
    known = claims.score_dates(scorer, case.history.index, needed)
    say(f"""
    **The dates.** In one place the paper invests on 14 June 1999, with prices from 1 June 1997. In
    another it invests on 14 July, with prices from 14 July 1997 to 28 July 1999. The second version
    has {known} closing prices up to the investment, where {case.scenarios} windows need {needed}.
    We take the July date and reach a few days further back, so that no scenario looks ahead.
    """)


def show_misprints(scorer: Scorer, case: CaseStudy) -> None:
    if not scorer.comparable:
        return
    fee = case.middle_fee
    best = case.problem(case.confidence, fee).frontier(points=3)[1]
    evidence = claims.score_formulas(
        scorer, case.gross, case.quotes, best, confidence=case.confidence, cost=fee, cap=case.cap
    )
    show_table(
        evidence,
        "The program as printed",
        f"In dollars, at a fee of {percent(fee)} and a limit of {best.cvar:,.2f}. The library's "
        f"expected value is {best.expected_value:,.2f}. As printed, (22) underpays the fees and "
        "(26) breaks the cap.",
        formats=dict.fromkeys(evidence, "{:,.2f}") | {"Largest share": "{:.1%}"},
    )


def show_wash_trades() -> None:
    caption = "The linear program trades back and forth until fees have consumed the surplus."
    show_table(wash_trades(), "Burning money", caption, formats="{:,.0f}")
