"""The Gaussian test of the method, and the race between solvers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.asimit import charts
from alm_lib.chapters.asimit.checks.capital import regime_markets
from alm_lib.chapters.asimit.exhibits.insurer import money, small
from alm_lib.chapters.asimit.run import Run
from alm_lib.chapters.asimit.study import NEWTON, gaps_to_newton, risky_share
from alm_lib.errors import AlmError
from alm_lib.report import say, show_figure, show_table


def show_gaussian_optimum(run: Run) -> None:
    model, optima = run.gaussian, {"Cone program": run.cone}
    try:
        optima["Closed form"] = closed = model.in_closed_form()
    except AlmError as error:
        remark = f"There is no closed form here. {error}"
    else:
        remark = "The two differ, because the closed form sells short or takes capital out."
        if np.isclose(closed.capital, run.cone.capital, atol=1e-5 * model.claims_mean):
            remark = "The closed form sells nothing short here, so the two methods agree."
    rows = {name: (best.capital, risky_share(best, run.steadiest)) for name, best in optima.items()}
    show_table(
        pd.DataFrame(rows, index=["Capital", "Risky share"]).T,
        "The Gaussian optimum",
        f"""For a premium of {model.premium:,g}, and claims with mean {model.claims_mean:,g} and
        standard deviation {model.claims_deviation:,g}. The risky share is everything outside the
        steadiest asset.""",
        formats={"Capital": "{:,.2f}", "Risky share": "{:.2%}"},
    )
    say(remark)


def show_regimes(run: Run) -> None:
    risky = {
        name: f"{means[-1]:.2f} ({deviations[-1]:.3f})"
        for name, (means, deviations) in regime_markets(run.gaussian).items()
    }
    show_table(
        pd.Series(risky, name="Mean (s.d.)").to_frame().join(run.regimes),
        "When the closed form applies",
        """Least capital by the closed form, which allows short sales, and by the cone program. The
        first column is the risky asset's gross return, with its standard deviation. The last two
        markets also have cash at 1.04.""",
        formats="{:,.2f}",
    )


def show_convergence(run: Run) -> None:
    sampled, published = run.convergence, run.chapter.published
    exact = (run.cone.capital, risky_share(run.cone, run.steadiest))
    printed = (published("gaussian_capital"), published("gaussian_risky") / 100)
    show_figure(
        charts.convergence(sampled, exact, printed),
        "Figure 4.1",
        f"""Optima of {run.figure_repeats} samples of each size. Each box holds the middle half, and
        the line across it is the median.""",
        alt="Box plots of capital and risky share by number of scenarios, and the exact optimum.",
    )
    spread = sampled.groupby("scenarios").capital.std()
    fewest = spread.index[0]
    if not sampled.capital.any():
        say("The premium alone covers the Gaussian claims, so every sample needs no capital.")
    else:
        say(f"""The capital's standard deviation is {spread.iloc[0]:.3g} with {fewest:,} scenarios
        and {spread.iloc[-1]:.3g} with {spread.index[-1]:,}. By [(6)](#equation-6), halving it takes
        four times the scenarios. Counting ruins would be far noisier: among {fewest:,} scenarios,
        the expected number of ruins is {fewest * run.limit:.2g}.""")
    if unproven := int((~sampled.proven).sum()):
        say(f"""For {unproven} of these {len(sampled)} solutions no bound rules out a smaller
        capital, so they may be local optima.""")


def show_times(run: Run) -> None:
    race, planned = run.race, pd.DataFrame(run.plan).rename_axis(columns="Assets")
    solved = pd.crosstab(race.solver, race.assets).reindex_like(planned).fillna(0).astype(int)
    if lost := (planned - solved).to_numpy().sum():
        say(f"A stand-in gave up on {lost} of its markets. Those runs are left out below.")
    means, deviations = (f"{min(ends):g} to {max(ends):g}" for ends in run.ranges)
    skipped = " They run on the largest markets only with `full = True`."
    show_table(
        solved,
        "Markets solved",
        f"""Each market has {run.given.timing_scenarios:,} scenarios of independent log-normal
        assets, and no risk-free one. Log returns have random means from {means}, and standard
        deviations from {deviations}. The paper solves 100 markets of each size and does not state
        its number of scenarios. To save time, we give the two stand-ins fewer."""
        + ("" if planned.all(axis=None) else skipped),
    )
    quoted = [run.chapter.published(key) for key in ("mosek_seconds", "fmincon_seconds")]
    crosses = " The crosses are the paper's fmincon (upper) and Mosek."
    show_figure(
        charts.by_solver(race, "seconds", "Seconds per solve (log scale)", quoted, log=True),
        "Figure 4.2",
        "Running times, without the time to build the cones. A single run shows as a dash."
        + (crosses if run.chapter.comparable else ""),
        alt="Box plots of running time by number of assets for three solvers, on a log scale.",
    )
    most = race[race.solver != NEWTON].assets.max()
    seconds = race[race.assets == most].groupby("solver", sort=False).seconds.median()
    times = ", ".join(f"{value:.2g} s for {solver}" for solver, value in seconds.items())
    say(f"""With {most} assets the median times are: {times}. The paper found its cone solver the
    faster of its two on large markets. Such a ranking depends on the software and the machine as
    much as on the method.""")


def _newton_by_size(run: Run) -> Any:
    return run.race[run.race.solver == NEWTON].groupby("assets")


def show_capitals(run: Run) -> None:
    show_figure(
        charts.by_solver(run.race, "capital", "Capital (money)"),
        "Figure 4.3",
        "Optimal capital. The boxes differ only because the solvers ran on more or fewer markets.",
        alt="Box plots of optimal capital by number of assets for three solvers.",
    )
    medians = _newton_by_size(run).capital.median()
    trend = "A wider choice helps. " if medians.iloc[-1] < (1 - 1e-6) * medians.iloc[0] else ""
    say(f"""{trend}The median capital is {money(medians.iloc[0])} with {medians.index[0]} assets
    and {money(medians.iloc[-1])} with {medians.index[-1]}. On the same market, no solver's capital
    is more than {small(gaps_to_newton(run.race).capital_gap.max())} from Newton's.""")


def show_distances(run: Run) -> None:
    gaps = gaps_to_newton(run.race)
    visible = gaps.assign(weight_gap=100 * gaps.weight_gap.clip(lower=1e-12))
    quoted, label = run.chapter.published("largest_weight_gap"), "Distance (% of assets, log scale)"
    cross = " The cross is the paper's largest, between its two solvers."
    show_figure(
        charts.by_solver(visible, "weight_gap", label, [quoted], log=True, sizes=run.plan),
        "Figure 4.4",
        "The sum of absolute differences between each stand-in's weights and Newton's."
        + (cross if run.chapter.comparable else ""),
        alt="Box plots of the distance between solvers' portfolios by number of assets.",
    )
    say(f"""The largest distance is {small(100 * gaps.weight_gap.max())}% of the portfolio. Weights
    are less sharply determined than the capital, because the capital is flat at its minimum.""")


def show_fresh_ruin(run: Run) -> None:
    ours = _newton_by_size(run)
    ruin = ours.fresh_ruin.mean()
    columns = {
        "Median capital": ours.capital.median(),
        "Ruin on fresh scenarios": ruin,
        "Its standard error": ours.fresh_ruin.sem(),
    }
    show_table(
        pd.DataFrame(columns).rename(index="{} assets".format).rename_axis(None),
        "Promised and true ruin probability",
        f"""Every portfolio promised {run.limit:.3%} on its own {run.given.timing_scenarios:,}
        scenarios. The standard error is that of the mean over the markets.""",
        formats=dict.fromkeys(columns, "{:.4%}") | {"Median capital": "{:,.5g}"},
    )
    say(f"""With {ruin.index[-1]} assets, the chance of ruin on fresh scenarios is
    {ruin.iloc[-1] / run.limit:.2f} times the promised one.""")
