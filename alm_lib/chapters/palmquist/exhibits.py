"""The inputs, the paper's figures and table, and the sliders, each with its caption."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist import sentences
from alm_lib.chapters.palmquist.case import BOUNDS, CaseStudy
from alm_lib.chapters.palmquist.cash import yearly
from alm_lib.chapters.palmquist.charts import frontier_chart, mix_chart
from alm_lib.chapters.palmquist.checks.evidence import SOLVER_TOLERANCE
from alm_lib.chapters.palmquist.sentences import percent
from alm_lib.errors import InfeasibleError
from alm_lib.inputs import Array
from alm_lib.models.rebalancing.rebalancer import Rebalancer, rebalance
from alm_lib.report import say, show_figure, show_slider, show_table
from alm_lib.risk import cvar


def show_inputs(case: CaseStudy) -> None:
    rows, count = case.history.index, len(case.gross)
    amount = f"{case.wealth:,.0f}" if case.wealth >= 1000 else f"{case.wealth:.4g}"
    invested = any(units for name, units in case.holdings.items() if name != case.cash)
    dated = isinstance(rows, pd.DatetimeIndex)
    shortfall = f" (the history is too short for {case.scenarios})" * (count < case.scenarios)
    capped = "any asset, cash included" if case.cap_cash else "any stock"
    bounded = [name for name, rule, default in BOUNDS if (case.bounds[rule] != default).any()]
    inputs = {
        "Assets": f"Cash and {len(case.stocks)} price series",
        "Investment date": f"{case.today:%Y-%m-%d}" if dated else "The last row of the file",
        "Initial value": amount + ("" if invested else ", all in cash"),
        "Holding period": _span(case),
        "Scenarios": f"The latest {count} overlapping periods{shortfall}",
        "Return on cash": f"{percent(case.cash_return)} a period, or "
        + yearly(case.cash_return, rows, case.horizon),
        "Confidence": f"{percent(case.confidence)}; {percent(case.table_confidence)} in Table 1",
        "CVaR limits": ", ".join(map(percent, case.limits)) + " of the initial value",
        "Fees": ", ".join(map(percent, case.fees)) + " of the value traded",
        "Cap": f"{percent(case.cap)} of the portfolio in {capped}" if case.cap < 1 else "None",
        "Other bounds": f"Set by {', '.join(bounded)}" if bounded else "No short sales",
    }
    show_table(pd.Series(inputs, name="Value"), "Inputs", f"The case study, on {case.source}.")
    if not case.own_prices:
        say(f"""
        **The prices are substitutes.** The authors used 94 members of the S&P 100, and their data
        are not available. We use {len(case.stocks)} large US stocks, so the shapes of the exhibits
        can be compared with the paper's but their levels cannot.
        """)


def show_tangents(
    returns: pd.DataFrame, held: Array, fee: Array, cap: float, confidence: float
) -> None:
    """The worked example's frontier, touched by the line of each appetite."""
    problem = Rebalancer(returns, held, confidence=confidence, costs=fee, max_share=cap)
    curve = problem.frontier(points=40)
    risks, means = [point.cvar for point in curve], [point.expected_value for point in curve]
    frames = {}
    for appetite in (0.5, 1, 2, 3, 5, 5.4, 8):
        best = problem.compromise(appetite)
        reach = min(1.0, 0.2 * appetite) * np.array([-1, 1])
        frames[f"{appetite:g}"] = {
            "Efficient frontier": (risks, means),
            "Line of slope 1/μ": (best.cvar + reach, best.expected_value + reach / appetite),
            "Answer to P1": (best.cvar, best.expected_value),
        }
    show_slider(
        frames,
        "Figure A1: Three questions, one frontier",
        "The worked example. A greater appetite flattens the line, which then touches the frontier "
        "further right. Give that point's height to P2, or its CVaR to P3, and they return it too.",
        alt="A concave frontier and a straight line that touches it, with a slider for the slope.",
        slider="Appetite μ",
        x_label="CVaR",
        y_label="Expected final value",
        start=2,
    )


def show_figure_1(case: CaseStudy) -> None:
    curves = {f"Confidence {percent(level)}": case.frontier(level) for level in case.levels}
    show_figure(
        frontier_chart(curves),
        "Figure 1",
        f"Efficient frontiers over {_span(case)}, on {case.source}, without fees. Dots mark the "
        "safest and the richest portfolio. Beyond the richest the limit is slack.",
        alt="Expected return against CVaR, one concave curve per confidence level. All end at the "
        "same return, and higher confidence lies further right.",
    )
    say(sentences.frontier_shape(case.frontier(case.confidence), case.confidence))


def show_table_1(case: CaseStudy) -> None:
    problem = case.problem(case.table_confidence)
    portfolios, too_tight = {"Safest": problem.safest()}, []
    for fraction in case.limits:
        try:
            portfolios[percent(fraction)] = problem.richest(fraction * case.wealth)
        except InfeasibleError:
            too_tight.append(percent(fraction))
    weights = pd.DataFrame({name: point.weights for name, point in portfolios.items()})
    shares = pd.DataFrame({name: point.holdings for name, point in portfolios.items()})
    held = weights.abs() > SOLVER_TOLERANCE
    splits = " Prices adjusted for later splits can be tiny, so some counts are large."
    show_table(
        shares.where(held)[held.any(axis=1)],
        "Table 1",
        f"Shares held (for cash, the amount) by CVaR limit, at {percent(case.table_confidence)} "
        f"confidence, on {case.source}, without fees. A blank is no holding; stocks never held are "
        f"left out.{'' if case.own_prices else splits}",
        formats="{:,.1f}" if shares.abs().max(axis=None) > 100 else "{:.3g}",
    )
    least = portfolios["Safest"].cvar / case.wealth
    reach = "Every limit can be met."
    if too_tight:
        reach = f"That rules out every tighter limit ({', '.join(too_tight)})."
    say(f"The safest portfolio has a CVaR of {least:z.2%}. {reach} {sentences.holdings(weights)}")


def show_mix(case: CaseStudy) -> None:
    level = case.table_confidence
    mixes = {"Cash capped": case.frontier(level)} if case.cap_cash else {}
    mixes["Cash not capped"] = case.problem(level, free_cash=True).frontier(40)
    lowest = mixes["Cash not capped"][0].cvar / case.wealth
    shorts = ", leaving out short sales" if (case.bounds["lower"] < 0).any() else ""
    show_figure(
        mix_chart(mixes),
        "Figure A2: The mix along the frontier",
        f"Holdings at {percent(level)} confidence, on {case.source}{shorts}. With no cap on cash "
        f"the frontier starts at a CVaR of {lowest:z.2%}"
        + (", which is a gain even in the tail." if lowest < -5e-5 else "."),
        alt="Stacked portfolio weights against CVaR. Cash gives way to stocks as the limit "
        "loosens.",
    )


def show_figure_2(case: CaseStudy) -> None:
    curves = {f"Fee {percent(fee)}": case.frontier(case.confidence, fee) for fee in case.fees}
    show_figure(
        frontier_chart(curves),
        "Figure 2",
        f"Efficient frontiers at {percent(case.confidence)} confidence for each fee, on "
        f"{case.source}.",
        alt="Expected return against CVaR, one curve per fee. A higher fee lies lower and further "
        "right.",
    )


def show_what_fees_take(case: CaseStudy) -> None:
    optima, wealth, highest = case.optima_by_fee, case.wealth, case.fees[-1]
    rows = {
        percent(fee): {
            "Expected return": point.expected_value / wealth - 1,
            "Fall in return": (optima[0.0].expected_value - point.expected_value) / wealth,
            "Fees paid": point.trading_cost / wealth,
            "Share in cash": np.asarray(point.weights)[0],
        }
        for fee, point in optima.items()
    }
    show_table(
        pd.DataFrame(rows).T.rename_axis(columns="Fee"),
        "What fees take",
        f"The best portfolios at a CVaR limit of {case.common_limit / wealth:z.2%}, which can be "
        "met at every fee. All figures but the last are shares of the initial value.",
        formats="{:z.2%}",
    )
    if rows[percent(highest)]["Fall in return"] > SOLVER_TOLERANCE:
        say(f"""
        At a fee of {percent(highest)} {sentences.fee_effect(optima[0.0], optima[highest])}
        Fees belong inside the program: subtracting them afterwards would break a binding limit.
        """)


def show_trades(case: CaseStudy) -> None:
    """The trades away from equal weights, at no more risk, as the fee rises."""
    gross = case.gross
    equal = pd.Series(min(1 / gross.shape[1], case.cap), gross.columns)
    equal[case.cash] += 1 - equal.sum()
    own_risk = cvar(1 - gross @ equal, case.confidence)
    frames, traded = {}, {}
    for fee in (0, 0.001, 0.0025, 0.005, 0.01, 0.02, 0.04):
        moved = rebalance(
            gross,
            equal,
            cvar_limit=own_risk,
            confidence=case.confidence,
            costs=dict.fromkeys(case.stocks, fee),
            max_share=case.caps,
        )
        frames[percent(fee)] = {"Trade": (gross.columns, 100 * moved.trades)}
        traded[fee] = np.abs(np.asarray(moved.trades)[1:]).sum()
    show_slider(
        frames,
        "Figure A3: Fees and trades",
        "Purchases (up) and sales (down) from equal weights, without position or trade bounds. "
        f"Purchases and sales of stock add up to {traded[0]:.0%} of the portfolio with no fee, "
        f"{traded[0.01]:.0%} at a fee of 1% and {traded[0.04]:.0%} at 4%.",
        alt="Bars of the amount bought or sold of each asset, with a slider for the fee.",
        slider="Fee",
        x_label="Asset",
        y_label="Trade (% of portfolio)",
        bars=True,
    )


def _span(case: CaseStudy) -> str:
    return sentences.holding_period(case.history.index, case.horizon)
