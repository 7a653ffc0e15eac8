"""Figures 1 to 5: the normal lines without bounds."""

from __future__ import annotations

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from alm_lib.chapters.lelong import charts
from alm_lib.chapters.lelong.checks.gaussian import PAPER_RUNS, optimum, relative_errors
from alm_lib.chapters.lelong.gaussian import GaussianAllocation, variance_parts
from alm_lib.chapters.lelong.setting import NormalCase
from alm_lib.chapters.lelong.study import Runs, convergence_slopes
from alm_lib.models.allocation import Allocation, allocate
from alm_lib.report import WIDTH, plain, say, show_figure, show_table


def show_optima(normal: NormalCase, small: Allocation, count: int) -> None:
    """The truth beside `small`, the optimum on `count` scenarios, and one on many more."""
    setting, free = normal.setting, normal.free
    large = allocate(normal.lines.draw(setting.rng(3), setting.scenarios), **normal.free_terms)
    table = pd.DataFrame({"Closed form": optimum(free)}, index=[*normal.names, "Value"])
    for size, best in ((count, small), (setting.scenarios, large)):
        table[f"{size:,} scenarios"] = [*best.weights, -best.expected_return]
    caption = "Units of each normal line without bounds, and the optimal value $v$."
    show_table(table, "The true optimum and sample optima", caption, formats="{:,.3f}")
    out = [abs(best.expected_return / free.expected_return - 1) for best in (small, large)]
    say(f"""On {count:,} scenarios the value is out by {out[0]:.1%}, and on {setting.scenarios:,} by
    {out[1]:.1%}. One sample may be lucky, so next we draw many.""")


def say_runs(normal: NormalCase) -> None:
    setting, plan = normal.setting, normal.setting.plan
    text = f"This page uses {setting.runs:,} runs at each size"
    if (fewest := min(plan.values())) < setting.runs:
        text += f" up to {setting.scenarios:,} scenarios, and {fewest:,} above that"
    text += f". The paper uses {PAPER_RUNS:,}."
    if fewest < PAPER_RUNS:
        text += " Set `full`, and leave `replications` empty, for a study on that scale."
    if lost := sum(runs.failed for runs in normal.studies["free"].values()):
        text += f" We leave out {lost:,} samples on which the return had no ceiling."
    say(text)


def figure_1(normal: NormalCase) -> None:
    names, truth = _held(normal), optimum(normal.free)
    figure, grid = charts.panels(list(names.values()), "Scenarios N", "Error in the weight (units)")
    for line, axes in zip(names, grid, strict=True):
        charts.boxes(axes, normal.studies["free"], line, truth[line], errors=True)
    show_figure(
        charts.add_legend(figure),
        "Figure 1",
        "Sample weights less true weights. A box holds the middle half of the runs; whiskers reach "
        "at most one and a half box lengths further, and dots are the runs beyond.",
        alt="Box plots for each line of the error in its weight, narrowing round zero as N grows.",
    )
    errors = _errors(normal)
    best, *others = sorted((line for line in names if truth[line]), key=lambda line: errors[line])
    text = f"""At {normal.setting.scenarios:,} scenarios the typical (root mean square) error is
    {errors[best]:.1%} of the weight for {plain(names[best])}"""
    if others:
        text += f". It is largest for {plain(names[others[-1]])}, at {errors[others[-1]]:.1%}"
    say(text + ".")


def figure_2(normal: NormalCase) -> None:
    names, study = _held(normal), normal.studies["free"]
    figure, axes = plt.subplots(figsize=(WIDTH, 3.8))
    charts.rates(axes, study, names)
    axes.set_ylabel("Standard deviation of the weight (units)")
    show_figure(
        charts.add_legend(figure),
        "Figure 2",
        "The spread of each weight across runs, on logarithmic axes.",
        alt="One falling line for each weight, beside a dotted guide of slope minus one half.",
    )
    slopes, error = convergence_slopes(study)
    fitted = ", ".join(f"{slopes[line]:.3f}" for line in names)
    say(f"""A slope of -0.5 means that a hundred times the scenarios gives a tenth of the error.
    Line by line, the fit gives {fitted}, with a standard error of {error:.3f}. The paper proves
    this rate for the value only; for the weights it is an observation.""")


def figure_3(normal: NormalCase) -> None:
    size, truth = normal.setting.scenarios, optimum(normal.free)
    show_figure(
        charts.weight_histograms(normal.studies["free"][size], _held(normal), truth),
        "Figure 3",
        f"Errors in the weights at {size:,} scenarios, multiplied by $\\sqrt{{N}}$ so that their "
        "spread no longer depends on the sample size. Look for a bell centred on zero.",
        alt="A histogram of each weight's scaled error, with a fitted normal curve over it.",
    )


def figure_4(normal: NormalCase) -> None:
    study, truth = normal.studies["free"], -normal.free.net_return
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.4))
    charts.boxes(left, study, -1, truth, errors=True)
    left.set(xlabel="Scenarios N", ylabel="Error in the optimal value (money)", title="(a) Error")
    charts.rates(right, study, {-1: "Optimal value"})
    right.set(ylabel="Standard deviation (money)", title="(b) Its spread")
    show_figure(
        charts.add_legend(figure),
        "Figure 4",
        "The error $v_N - v$. Below zero, a sample promises more profit than can be had.",
        alt="Box plots of the value's error narrowing as N grows, and its spread falling.",
    )
    slopes, _ = convergence_slopes(study)
    say(f"""The slope in (b) is {slopes[-1]:.3f}, and at {normal.setting.scenarios:,} scenarios the
    typical error is {_errors(normal)[-1]:.1%} of the value. At {min(study):,} scenarios,
    {np.mean(study[min(study)].values < truth):.0%} of runs promise too much. An optimiser tends to
    be optimistic, because it leans towards the lines that happened to be lucky in its sample.""")


def figure_5(normal: NormalCase) -> None:
    setting, free = normal.setting, normal.free
    runs = normal.studies["free"][setting.scenarios]
    mean, sigma = (setting.chapter.published(f"histogram_{key}") for key in ("mean", "sigma"))
    show_figure(
        charts.value_histogram(runs, -free.net_return, free.sigma, (mean, sigma)),
        "Figure 5",
        f"The scaled error of the value at {runs.size:,} scenarios. The dashed curve is the "
        "prediction of [(10)](#equation-10), with nothing fitted.",
        alt="A histogram of the value's scaled error, with fitted and predicted normal curves.",
    )
    parts = np.array(variance_parts(free.shadow_price, setting.confidence))
    shares = parts / parts.sum()
    say(f"""{predicted_and_found(free, runs)} Of the predicted variance, {shares[0]:.0%} comes from
    the mean, {shares[1]:.0%} from the tail and the rest from their covariance.""")


def predicted_and_found(best: GaussianAllocation, runs: Runs) -> str:
    found = math.sqrt(runs.size) * runs.values.std(ddof=1)
    return f"The formula gives $\\sigma$ = {best.sigma:,.2f} and the runs give {found:,.2f}."


def _held(normal: NormalCase) -> dict[int, str]:
    return {at: name for at, name in enumerate(normal.names) if not normal.lines.redundant[at]}


def _errors(normal: NormalCase) -> np.ndarray:
    return relative_errors(normal.studies["free"][normal.setting.scenarios], optimum(normal.free))
