"""The Gaussian test of the method, and the race between solvers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.asimit import charts
from alm_lib.chapters.asimit.exhibits.insurer import money
from alm_lib.chapters.asimit.run import Run
from alm_lib.chapters.asimit.study import CONE, NEWTON, SLSQP, gaps_to_newton, risky_share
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
        f"""For the parameters that begin with `gaussian`. Claims have mean {model.claims_mean:,g}
        and standard deviation {model.claims_deviation:,g}. The risky share is everything outside
        the steadiest asset.""",
        formats={"Capital": "{:,.2f}", "Risky share": "{:.2%}"},
    )
    say(remark)


def show_regimes(run: Run) -> None:
    show_table(
        run.regimes,
        "When the closed form applies",
        "Least capital by the closed form, which allows short sales, and by the cone program.",
        formats="{:,.2f}",
    )


def show_convergence(run: Run) -> None:
    sampled, published = run.convergence, run.chapter.published
    exact = (run.cone.capital, risky_share(run.cone, run.steadiest))
    printed = (published("gaussian_capital"), published("gaussian_risky") / 100)
    show_figure(
        charts.convergence(sampled, exact, printed),
        "Figure 4.1",
        f"Optima of {run.figure_repeats} samples of each size. Each box holds the middle half.",
        alt="Box plots of capital and risky share by number of scenarios, and the exact optimum.",
    )
    spread = sampled.groupby("scenarios").capital.std()
    fewest = spread.index[0]
    if not sampled.capital.any():
        say("The premium alone covers the Gaussian claims, so every sample needs no capital.")
    else:
        say(f"""The capital's standard deviation is {spread.iloc[0]:.3g} with {fewest:,} scenarios
        and {spread.iloc[-1]:.3g} with {spread.index[-1]:,}. Counting ruins would be far noisier:
        the number expected among {fewest:,} scenarios is {fewest * run.limit:.2g}.""")
    if unproven := int((~sampled.proven).sum()):
        say(f"""For {unproven} of these {len(sampled)} solutions no bound rules out a smaller
        capital, so they may be local optima.""")


def show_times(run: Run) -> None:
    race, planned = run.race, pd.DataFrame(run.plan).rename_axis(columns="Assets")
    solved = pd.crosstab(race.solver, race.assets).reindex_like(planned).fillna(0).astype(int)
    if lost := (planned - solved).to_numpy().sum():
        say(f"A stand-in gave up on {lost} of its markets. Those runs are left out below.")
    show_table(
        solved,
        "Markets solved",
        f"""Each market has independent log-normal assets with random parameters, no risk-free asset
        and {run.given.timing_scenarios:,} scenarios. The paper solves 100 of each size and does
        not state its number of scenarios. We give the slower solvers fewer.""",
    )
    quoted = [run.chapter.published(key) for key in ("mosek_seconds", "fmincon_seconds")]
    crosses = " The crosses are the paper's fmincon (upper) and Mosek."
    show_figure(
        charts.by_solver(race, "seconds", "Seconds per solve (log scale)", quoted, log=True),
        "Figure 4.2",
        "Running times. Clarabel's exclude cvxpy's set-up. A single run shows as a dash."
        + (crosses if run.chapter.comparable else ""),
        alt="Box plots of running time by number of assets for three solvers, on a log scale.",
    )
    most = race.assets.max()
    seconds = race[race.assets == most].groupby("solver").seconds.median().reindex(planned.index)
    say(f"""With {most} assets the median times are {seconds[NEWTON]:.2g} s for Newton's method,
    {seconds[SLSQP]:.2g} s for SLSQP and {seconds[CONE]:.2g} s for the cone program. The paper found
    its cone solver the faster on large markets. Times depend on the software and the machine, so
    ours neither confirm nor refute that.""")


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
    is more than {gaps_to_newton(run.race).capital_gap.max():.2g} from Newton's.""")


def show_distances(run: Run) -> None:
    gaps = gaps_to_newton(run.race)
    visible = gaps.assign(weight_gap=100 * gaps.weight_gap.clip(lower=1e-12))
    quoted, label = run.chapter.published("largest_weight_gap"), "Distance (% of assets, log scale)"
    cross = " The cross is the paper's largest, between its two solvers."
    show_figure(
        charts.by_solver(visible, "weight_gap", label, [quoted], log=True),
        "Figure 4.4",
        "The sum of absolute differences between each stand-in's weights and Newton's."
        + (cross if run.chapter.comparable else ""),
        alt="Box plots of the distance between solvers' portfolios by number of assets.",
    )
    say(f"""The largest distance is {100 * gaps.weight_gap.max():.2g}% of the portfolio. Weights are
    less sharply determined than the capital, because the capital is flat at its minimum.""")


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
    excess = ruin.iloc[-1] / run.limit - 1
    compared = f"{abs(excess):.1%} {'more' if excess > 0 else 'less'} likely than"
    say(f"""With {ruin.index[-1]} assets, ruin is
    {compared if abs(excess) > 5e-4 else "as likely as"} promised.""")
