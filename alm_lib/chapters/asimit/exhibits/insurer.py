"""The insurer's inputs, its trade-off between risk and capital, and the effect of its claims."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.asimit import charts
from alm_lib.chapters.asimit.checks.capital import PAPER_REPLICATIONS, printed_table
from alm_lib.chapters.asimit.markets import LognormalMarket, SampledMarket
from alm_lib.chapters.asimit.run import Run
from alm_lib.chapters.asimit.study import Study, risky_share
from alm_lib.inputs import Array
from alm_lib.report import say, show_figure, show_slider, show_table


def money(amount: float) -> str:
    """Five significant digits, and no exponent."""
    return f"{float(f'{amount:.5g}'):,.15g}"


def small(gap: float) -> str:
    """Two significant digits, and no exponent."""
    return np.format_float_positional(gap, precision=2, fractional=False, trim="-")


def show_assets(market: LognormalMarket | SampledMarket, title: str, caption: str) -> None:
    table = pd.DataFrame(market.moments(), index=market.names)
    show_table(table, title, caption, formats="{:.3f}")


def show_inputs(run: Run) -> None:
    rows = {
        "Premium": money(run.given.premium),
        "Largest chance of ruin allowed": f"{100 * run.limit:.6g}%",
        "Tail index of the Pareto claims": f"{run.claims.index:g}",
        "Scale of the claims": money(float(run.claims.scale)),
        "Mean claims": money(run.claims.mean),
        f"Claims exceeded one year in {money(1 / run.limit)}": money(run.large_claim(run.claims)),
    }
    show_table(pd.Series(rows, name="Value"), "The insurer", "Amounts are in money, for one year.")
    source = "Risky returns are log-normal and independent."
    if isinstance(run.market, SampledMarket):
        source = f"Risky returns are your own {len(run.returns):,} scenarios."
    show_assets(run.market, "The assets", f"A gross return of 1.04 is a gain of 4%. {source}")


def _shares(run: Run, count: int) -> Array:
    return np.linspace(0, min(1, max(3 * risky_share(run.best), 0.1)), count)


def show_capital_curve(run: Run) -> None:
    capital, share = run.best.capital, risky_share(run.best)
    curve = run.study.capital_by_share(run.returns, run.claims, _shares(run, 41))
    safe = curve.iloc[0]
    show_figure(
        charts.capital_curve(curve, share, capital, run.given.confidence),
        "Figure A1: Capital against investment risk",
        "The capital that just meets the ruin limit, for each share of assets put at risk.",
        alt=f"""A curve of required capital against the risky share. It starts at {safe:,.0f}
        with no risky assets and is lowest, at {capital:,.0f}, with {share:.1%}.""",
    )
    if not capital:
        say("The premium alone meets the ruin limit here, so no capital is needed.")
    elif share < 1e-6 or safe - capital < 1e-9 * capital:
        say(f"No risky asset pays enough to save anything, and the capital is {money(capital)}.")
    else:
        say(f"""With the risk-free asset alone, the insurer needs capital of {money(safe)}. Putting
        **{share:.1%}** of its assets at risk brings that down to **{money(capital)}**, a saving of
        {1 - capital / safe:.2%}.""")
    if len(run.market.names) > 2:
        weights = pd.Series(run.best.weights, run.market.names, name="Share")
        show_table(weights, "The best mix", "Shares of premium plus capital.", formats="{:.2%}")


def show_confidence_slider(run: Run) -> None:
    levels = sorted({0.95, 0.975, 0.99, 0.995, 0.999, 0.9995, run.given.confidence})
    frames = {}
    for level in levels:
        strict = Study(0.0, level)
        totals = strict.capital_by_share(run.returns, run.claims, _shares(run, 21))
        best, safe = strict.solve(run.returns, run.claims), totals.iloc[0]
        frames[f"{100 * level:g}%"] = {
            "Fixed mix": (100 * totals.index, 100 * (totals / safe - 1)),
            "Optimum": ([100 * risky_share(best)], [100 * (best.capital / safe - 1)]),
        }
    show_slider(
        frames,
        "Figure A2: The trade-off at other confidence levels",
        "Premium plus capital needed, relative to holding the risk-free asset alone.",
        alt="Curves of the assets needed against the risky share, one for each confidence level.",
        slider="Confidence",
        x_label="Risky share (%)",
        y_label="Change in assets needed (%)",
        start=levels.index(run.given.confidence),
    )


def show_sensitivity_table(run: Run) -> None:
    columns = ["Capital", "Capital s.d.", "Risk-free share", "Share s.d."]
    table = run.summary.set_axis(columns, axis=1)
    table.insert(0, "Scale", [float(case.scale) for case in run.cases.values()])
    table.insert(0, "Tail index", [float(case.index) for case in run.cases.values()])
    fewer = " The paper uses 10,000 samples." if run.table_repeats < PAPER_REPLICATIONS else ""
    show_table(
        table,
        "Table 4.1",
        f"""Means and standard deviations (s.d.) over {run.table_repeats:,} samples of
        {run.given.scenarios:,} scenarios, when the mean or variance of the claims moves by
        {100 * run.given.moment_change:g}%.{fewer}""",
        formats=dict.fromkeys(table.columns[:3], "{:,.2f}") | dict.fromkeys(columns[1:], "{:.4f}"),
    )


def _effect(run: Run, case: str) -> str:
    return f"""that claim goes to {money(run.large_claim(run.cases[case]))} and the capital changes
    by {run.optima[case].capital - run.best.capital:+,.4g}"""


def show_sensitivity_chart(run: Run) -> None:
    show_figure(
        charts.sensitivity(run.summary, printed_table(run.chapter, run.summary.index)),
        "Figure A3: Table 4.1 as a chart",
        """Bars reach two standard deviations either side: the noise in a single sample's answer.
        A short bar is hidden by its dot.""",
        alt="Mean capital and risk-free share for each set of claims, with their sampling noise.",
    )
    say(f"""The capital does not follow the average claim. It follows the claim that is exceeded
    one year in {money(1 / run.limit)}, because that is the one that the assets must cover. At first
    it is {money(run.large_claim(run.claims))}. To follow small changes, we now solve every case on
    the scenarios of Figure A1, so the last digits differ from the table's means.""")
    if run.claims.index <= 2:
        say(f"""These claims have no finite variance, so only the mean moves and the tail index
        stays. With the higher mean, {_effect(run, "3: mean up")}.""")
        return
    say(f"""With the higher variance, {_effect(run, "1: variance up")}. A higher mean pulls two
    ways. It makes a typical claim larger, but a Pareto law can then keep its variance only by
    thinning its tail: the index goes from {run.claims.index:g} to
    {run.cases["3: mean up"].index:.2f}. On balance, {_effect(run, "3: mean up")}.""")
    pair = (run.best, run.optima["1: variance up"])
    shares = [1 - risky_share(best) for best in pair]
    amounts = [(1 - risky_share(best)) * (run.given.premium + best.capital) for best in pair]
    both = amounts[1] > amounts[0] * (1 + 1e-6) and shares[1] < shares[0] - 1e-6
    reason = "It rises in money and falls as a share, because the risky holding grows faster."
    say(f"""The higher variance takes the risk-free holding from {money(amounts[0])} to
    {money(amounts[1])}, and from {shares[0]:.2%} of the assets to {shares[1]:.2%}.
    {reason if both else ""}""")


def show_standard_errors(run: Run) -> None:
    first = run.sensitivity.groupby("case", sort=False).standard_error.first()
    spread, repeats = run.summary.capital_sd, run.table_repeats
    errors = {
        "One sample, by formula": first,
        "One sample, by repeating": spread,
        "The mean of all": spread / np.sqrt(repeats),
    }
    show_table(
        pd.DataFrame(errors).rename_axis(None),
        "Standard error of the capital",
        f"For samples of {run.given.scenarios:,} scenarios, of which there are {repeats:,}.",
        formats="{:,.3g}",
    )
    if isinstance(run.market, LognormalMarket) and run.best.capital:
        say(f"""On the Sobol points of Figure A1, [(6)](#equation-6) gives
        {run.best.standard_error:.3g}. There are {len(run.returns):,} of them, since they come in
        powers of two. The formula takes them for independent draws, which they are not, so it
        overstates their error.""")
