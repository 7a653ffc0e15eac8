"""Mergers of lines, and the shareholders' return."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from alm_lib.chapters.asimit import charts
from alm_lib.chapters.asimit.checks.extensions import lognormal_advantage
from alm_lib.chapters.asimit.exhibits.insurer import money, show_assets, small
from alm_lib.chapters.asimit.run import Run
from alm_lib.inputs import Array
from alm_lib.report import plain, say, show_figure, show_table


def show_outcomes(
    chances: Array, growth: Array, lines: Mapping[str, Array], needed: Mapping[str, float]
) -> None:
    outcomes = pd.DataFrame(
        {"Probability": chances, "Gross return": growth, **lines},
        index=["Outcome 1", "Outcome 2", "Outcome 3"],
    ).T
    show_table(
        outcomes.assign(Capital=pd.Series(needed)),
        "Table 5.1",
        "Claims in three outcomes, and the least capital for each line and for the two together.",
    )
    say(f"""Apart, the lines need {needed["Line 1"] + needed["Line 2"]:g} between them. Merged, they
    can ignore only one of the two disasters and need {needed["Merged"]:g}. No risk was added: the
    separate capitals had simply left it out.""")


def show_gains(run: Run) -> None:
    existing = ", ".join(f"{scale:,g}" for scale in run.given.line_scales)
    show_figure(
        charts.gains(run.mergers),
        "Figure 5.1",
        f"""The gain from merging one more line with existing business of scale {existing}. Each
        premium is {100 * run.given.loading:g}% above the line's expected claims.""",
        alt="Curves of the diversification gain against the tail index, one for each added scale.",
    )
    if (known := run.mergers.dropna()).empty:
        say("The premiums alone meet the limit, so there is no capital to save.")
        return
    top, bottom = known.iloc[known.gain.argmax()], known.iloc[known.gain.argmin()]
    say(f"""The gain is largest, {top.gain:.1%}, for an added scale of {top.scale:,g} and a tail
    index of {top["index"]:g}. It is smallest, {bottom.gain:.2%}, for a scale of {bottom.scale:,g}
    and an index of {bottom["index"]:g}. When tails are very heavy, a bad year comes from the shared
    shock, which no merger can spread. And a small line can offset little of a large one.""")
    if len(known) < len(run.mergers):
        say("A curve has a gap where the premiums alone meet the limit.")


def show_merged_shares(run: Run) -> None:
    show_figure(
        charts.merged_shares(run.mergers),
        "Figure 5.2",
        "The optimal risky share of the lines alone and merged.",
        alt="Panels of the risky share against the tail index, for separate and merged lines.",
    )
    alone = run.mergers["first"]
    say(f"""The separate lines' curves coincide, since a change of scale is only a change of
    currency. Merging moves the risky share by at most
    {100 * (alone - run.mergers.merged).abs().max():.1f} percentage points. Across tail indices, a
    single line's share runs from {alone.min():.1%} to {alone.max():.1%}.""")


def _lognormal_var(run: Run) -> float:
    claims = run.lognormal_claims
    return float(claims.scale * np.exp(claims.sigma * ndtri(run.given.confidence)))


def show_frontiers(run: Run) -> None:
    caption = "Risky returns are log-normal. The panels below vary the correlation of their logs."
    show_assets(run.frontier_market, "The frontiers' assets", caption)
    if skipped := [f"{one:g}" for one in run.given.correlations if one not in run.correlations]:
        say(f"So many assets cannot all have correlation {', '.join(skipped)}: those are left out.")
    if (frontiers := run.frontiers).empty:
        say("The premium alone meets the limit. With no capital, there is no return on it to show.")
        return
    quoted = {1.0: "capital_first_panel", -0.75: "capital_hedged"}
    points = {at: (run.chapter.published(key), 1.2) for at, key in quoted.items()}
    show_figure(
        charts.frontiers(frontiers, points),
        "Figure 5.3",
        "Each frontier runs from the least capital to the capital with the highest return.",
        alt="Panels of expected return on capital against capital, one for each correlation.",
    )
    if frontiers.groupby(["correlation", "claims"]).size().min() > 1:
        say("""Each frontier starts steeply. Capital is flat at its minimum, as in Figure A1, so the
        first step towards riskier assets costs almost none and still raises the return.""")
    if len(advantage := lognormal_advantage(frontiers)):
        say(f"""At equal capital, Pareto claims give the higher return at
        {(advantage < -1e-8).sum()} of the {len(advantage)} points that can be compared. What counts
        is the VaR of the claims, since a lower one leaves more room for investment risk. It is
        {money(run.large_claim(run.claims))} under the Pareto law and {money(_lognormal_var(run))}
        under the log-normal. The Pareto tail is the heavier only far enough out.""")
    if len(gaps := (frontiers.dual_capital - frontiers.capital).abs().dropna()):
        say(f"The two ways of tracing a frontier differ in capital by {small(gaps.max())} at most.")


def show_frontier_weights(run: Run) -> None:
    if run.frontiers.empty:
        return
    names, curves = run.frontier_market.names, run.frontiers.groupby("correlation")
    show_figure(
        charts.frontier_weights(run.frontiers, names),
        "Figure 5.4",
        "The portfolios along those frontiers. Colour is the asset; line style is the claims.",
        alt="Panels of each asset's share against capital, one for each correlation.",
    )
    safe, ends = curves.first()[0], curves.last().iloc[-1]
    leader = max(range(len(names)), key=lambda asset: ends[asset])
    lowest = f"{safe.index[0]:g}".replace("-", "−")
    hedge = f"""At a correlation of {lowest} the risk-free share starts at {safe.iloc[0]:.0%}. Risky
    assets that *hedge* each other, one rising when the other falls, can do the job of cash."""
    say(f"""When the correlation is {safe.index[-1]:g}, the risk-free share starts at
    {safe.iloc[-1]:.0%}, and the frontier ends with {ends[leader]:.0%} in {plain(names[leader])}.
    {hedge if safe.iloc[0] < safe.iloc[-1] - 0.01 else ""}""")
