"""The closing section: every row scored, and the evidence where we part from the paper."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from alm_lib.chapters.asimit.checks import capital, cones, extensions
from alm_lib.chapters.asimit.run import Run
from alm_lib.chapters.asimit.study import gaps_to_newton, risky_share
from alm_lib.errors import AlmError
from alm_lib.report import say, show_table


def show_verdict(run: Run, cone_totals: pd.DataFrame, needed: Mapping[str, float]) -> None:
    """Score the paper. `cone_totals` and `needed`, for Table 5.1, come from the lesson's cells."""
    chapter = run.chapter
    if not chapter.comparable:
        say("This run has other inputs than the paper's, so only its formulas are discussed.")
        return
    capital.score_gaussian(chapter, run.gaussian, run.cone, run.regimes)
    capital.score_moments(chapter, capital.capped_moments())
    capital.score_convergence(chapter, run.convergence, run.cone)
    capital.score_race(chapter, run.race)
    capital.score_random_assets(chapter, *run.ranges)
    capital.score_sensitivity(chapter, run.summary, run.table_repeats, run.cases, run.optima)
    for key, amount in zip(("line_1", "line_2", "lines_merged"), needed.values(), strict=True):
        chapter.compare(key, amount)
    extensions.score_joint_pareto(chapter, run.given.seed)
    extensions.score_mergers(chapter, run.mergers)
    extensions.score_frontier_inputs(chapter, run.frontier_market, run.claims, run.lognormal_claims)
    extensions.score_frontiers(chapter, run.frontiers)
    extensions.score_frontier_weights(chapter, run.frontiers)
    cones.score_cones(chapter, cone_totals)

    entries = [row.verdict for row in chapter.rows.values() if row.exhibit == "Table 4.1"]
    say(f"""**The method holds up.** The Gaussian optimum comes out at {run.cone.capital:.2f} with
    {risky_share(run.cone):.2%} at risk, and {entries.count("reproduced")} of the {len(entries)}
    entries of Table 4.1 are within sampling error of ours. The errata are slips in formulas and in
    the prose; none touches a table. We do not find that log-normal claims suit shareholders better.
    The timings belong to commercial solvers and cannot be checked. That the smooth problem and the
    cone program agree is checked with our stand-ins, on markets of up to
    {gaps_to_newton(run.race).assets.max()} assets.""")


def show_closed_form(run: Run) -> None:
    try:
        readings = capital.closed_form_readings(run.gaussian)
    except AlmError:
        say("This run's Gaussian market has no closed form to try them on.")
        return
    show_table(
        readings,
        "The closed form as printed",
        "The right formula must land on the ruin limit.",
        formats={"Capital": "{:,.2f}", "Ruin probability": "{:.3%}"},
    )


def show_capped_moments() -> None:
    caption = "Moments of the smaller of the cap and a Pareto claim of scale 1."
    show_table(capital.capped_moments(), "Capped moments", caption, formats="{:.1f}")


def show_readings(run: Run) -> None:
    """What the text says of Table 4.1 and of Figures 5.3 and 5.4, beside our results."""
    if not run.chapter.comparable:
        return
    published = run.chapter.published
    shares = [risky_share(run.optima[case]) for case in ("Initial", "4: mean down")]
    say(f"""**Table 4.1.** The text says that a lower mean of claims cuts the risky share by
    {published("risky_fall"):g}% of itself. In its own table it is the risk-free share that falls
    by so much, so the risky share rises. On the scenarios of Figure A1, ours goes from
    {shares[0]:.2%} to {shares[1]:.2%}. The text also says that more variable claims lead to more
    risk-free investment, which is true in money though not as a share.""")

    large = run.chapter.rows["lognormal_var"].computed
    advantage = extensions.lognormal_advantage(run.frontiers)
    say(f"""**Figure 5.3.** The text says that shareholders mostly earn more with log-normal claims.
    At equal capital, they do so at {(advantage > 0).sum() or "none"} of our {len(advantage)}
    points. The paper's reason is that log-normal claims have the higher VaR, and they do: {large}.
    But a higher VaR leaves the same capital less room for investment risk, so it earns less.""")

    earning = extensions.capital_earning(run.frontiers, 1.2)
    capitals = [published(key) for key in extensions.QUOTED_CAPITALS]
    start, end = quoted = [published(key) for key in extensions.QUOTED_SHARES]
    hedged = run.frontiers.query("correlation == -1 and claims == 'Pareto'")[2]
    say(f"""**Numbers read off charts.** For a return of 1.2 the text quotes a capital of about
    {capitals[0]:,.0f} in the first panel of Figure 5.3. We take that to be correlation 1, and find
    {earning.loc[1]:,.0f}. It quotes about {capitals[1]:,.0f} at correlation −0.75, where we find
    {earning.loc[-0.75]:,.0f}; that quote is nearer our {earning.loc[-0.25]:,.0f} at −0.25. Of
    Figure 5.4 it says that at correlation −1 the riskiest asset's share rises from {start:g}% to
    almost {end:g}%. Ours goes from {hedged.iloc[0]:.1%} to {hedged.iloc[-1]:.1%}.""")
    say(f"""The paper states no precision for these, so we go by how round they are: the capitals
    are multiples of {extensions.reading_step(capitals)}, and the shares of
    {extensions.reading_step(quoted)} points. We allow half that step. We chose this rule after
    seeing our results, so a miss counts as inconclusive, and you should judge the gaps too.""")
