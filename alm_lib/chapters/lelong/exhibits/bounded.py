"""Figures 6 to 9: the normal lines with bounds."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from alm_lib.chapters.lelong import charts
from alm_lib.chapters.lelong.checks.gaussian import LINES, optimum
from alm_lib.chapters.lelong.exhibits.free import predicted_and_found
from alm_lib.chapters.lelong.setting import NormalCase
from alm_lib.inputs import Array
from alm_lib.report import WIDTH, plain, say, show_figure, show_table


def printed_optimum(normal: NormalCase, case: str) -> Array:
    """The paper's "free" or "bounded" weights and value; NaN when no comparison applies."""
    chapter = normal.setting.chapter
    if not chapter.comparable:
        return np.full(len(normal.names) + 1, np.nan)
    return np.array([chapter.published(f"{case}_{key}") for key in (*LINES, "value")])


def show_optimum(normal: NormalCase) -> None:
    free, bounded = normal.free, normal.bounded
    columns = {
        "Lower": [*normal.low, np.nan],
        "Upper": [*normal.high, np.nan],
        "Without bounds": optimum(free),
        "With bounds": optimum(bounded),
    }
    table = pd.DataFrame(columns, index=[*normal.names, "Value"]).replace([np.inf, -np.inf], np.nan)
    show_table(table, "The true optimum with bounds", "Units of each line.", formats="{:,.3f}")
    forgone = max(free.expected_return - bounded.expected_return, 0.0)
    say(f"""The bounds cost {forgone:,.2f} of expected return. The shadow price is
    {bounded.shadow_price:.3f} with them and {free.shadow_price:.3f} without.""")


def figure_6(normal: NormalCase) -> None:
    study, exact = normal.studies["bounded"], optimum(normal.bounded)
    printed = printed_optimum(normal, "bounded")
    figure, grid = charts.panels(normal.names, "Scenarios N", "Weight (units)")
    for line, axes in enumerate(grid):
        charts.boxes(axes, study, line, exact[line], printed=printed[line])
    show_figure(
        charts.add_legend(figure),
        "Figure 6",
        "Sample weights with bounds. Where a bound holds a line, its box shrinks to a stroke.",
        alt="Box plots of each weight by sample size, closing in on the cone program's answer.",
    )
    inside = _inside(normal)
    held = ", ".join(plain(name) for at, name in enumerate(normal.names) if at not in inside)
    text = f"Held by a bound at the true optimum: {held}. " if held else "No bound binds. "
    failures = [
        f"{runs.failed:,} of {runs.failed + runs.count:,} at {size:,}"
        for size, runs in study.items()
        if runs.failed
    ]
    if failures:
        text += f"""Some samples have **no solution at all** ({", ".join(failures)} scenarios) and
        are left out of the boxes."""
        if (normal.low > 0).any():
            text += """ Lower bounds force the firm to take some risk, and a small sample can judge
        even that to be over the limit."""
        if not np.isfinite([normal.low, normal.high]).all():
            text += " Where a bound is missing, a small sample can show a return with no ceiling."
    say(text)


def figure_7(normal: NormalCase) -> None:
    if not (inside := _inside(normal)):
        say("Every line is on a bound, so there are no errors for Figure 7 to show.")
        return
    runs = normal.studies["bounded"][normal.setting.scenarios]
    show_figure(
        charts.weight_histograms(runs, inside, optimum(normal.bounded)),
        "Figure 7",
        f"Scaled errors at {runs.size:,} scenarios of the weights that no bound holds. These "
        "lines alone must absorb every misjudgement of the risk.",
        alt="Histograms of the free weights' scaled errors, each with a fitted normal curve.",
    )


def figure_8(normal: NormalCase) -> None:
    figure, axes = plt.subplots(figsize=(WIDTH, 3.4))
    printed = printed_optimum(normal, "bounded")[-1]
    charts.boxes(axes, normal.studies["bounded"], -1, -normal.bounded.net_return, printed=printed)
    axes.set(xlabel="Scenarios N", ylabel="Optimal value (money)")
    show_figure(
        charts.add_legend(figure),
        "Figure 8",
        "The optimal value with bounds. The boxes close in on the cone program's answer.",
        alt="Box plots of the optimal value by sample size, narrowing round a dashed line.",
    )


def figure_9(normal: NormalCase) -> None:
    free, bounded = normal.free, normal.bounded
    runs = normal.studies["bounded"][normal.setting.scenarios]
    printed = 0.0, normal.setting.chapter.published("bounded_sigma")
    show_figure(
        charts.value_histogram(runs, -bounded.net_return, bounded.sigma, printed),
        "Figure 9",
        f"The scaled error of the value with bounds, at {runs.size:,} scenarios. The prediction is "
        "still [(10)](#equation-10), with the bounded optimum's $s$ and $\\lambda$.",
        alt="A histogram of the bounded value's scaled error, with fitted and predicted curves.",
    )
    text = f"{predicted_and_found(bounded, runs)} Without bounds $\\sigma$ was {free.sigma:,.2f}."
    if bounded.sigma > 1.01 * free.sigma and bounded.shadow_price > 1.01 * free.shadow_price:
        text += """ So the bounds make the value *less* certain. They raise the shadow price, and
        with it the cost of misjudging the tail."""
    say(text)


def _inside(normal: NormalCase) -> dict[int, str]:
    weights = np.asarray(normal.bounded.weights)
    near = 1e-6 * (np.abs(weights).max() or 1.0)  # The cone program stops this far from a bound.
    free = (normal.low + near < weights) & (weights < normal.high - near)
    return {at: name for at, name in enumerate(normal.names) if free[at]}
