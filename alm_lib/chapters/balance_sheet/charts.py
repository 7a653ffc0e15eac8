"""Charts of an insurer's history, of the model fitted to it and of the capital that follows."""

from __future__ import annotations

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from alm_lib.models.balance_sheet.capital import CapitalPlan
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, WIDTH
from alm_lib.scenarios.claims.loss_laws import LAWS, quantiles
from alm_lib.scenarios.joint_model import (
    Evidence,
    JointModel,
    claims_index,
    normal_scores,
)

_MONEY = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}")
_MOST_PANELS = 12


def history_chart(loss_ratios: pd.DataFrame) -> Figure:
    figure, axes = plt.subplots(figsize=(WIDTH, 3.4))
    for line, ratios in loss_ratios.items():
        ratios = ratios.reindex(range(ratios.index.min(), ratios.index.max() + 1))
        axes.plot(ratios, marker="o", markersize=4, label=chart_text(line))
    axes.set(xlabel="Year", ylabel="Losses / premium")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _per_cent(axes.yaxis)
    figure.legend(
        loc="outside upper center", ncols=min(loss_ratios.shape[1], 3 + (loss_ratios.shape[1] == 4))
    )
    return figure


def marginals_chart(evidence: Evidence, model: JointModel, confidence: float) -> Figure:
    """The largest lines' ordered loss ratios against each law, as far out as `confidence`."""
    from scipy.special import ndtri

    largest = model.premiums.nlargest(_MOST_PANELS).index
    lines = [line for line in model.lines.index if line in largest]
    across = min(len(lines), 2 if len(lines) <= 4 else 3)
    down = math.ceil(len(lines) / across)
    figure, grid = plt.subplots(down, across, figsize=(WIDTH, 1.2 + 2 * down), squeeze=False)
    edge = float(ndtri(confidence))
    scores, moments = np.linspace(-2, edge + 0.2, 60), evidence.line_moments()
    for axes, line in zip(grid.flat, lines, strict=False):
        ratios, (mean, deviation, _) = evidence.loss_ratios[line], moments.loc[line]
        for law in LAWS:
            in_use = law == model.law and model.observations is None
            fitted = quantiles(law, mean, deviation, scores)
            axes.plot(scores, fitted, "-" if in_use else "--", lw=1.3, label=law.capitalize())
        if model.observations is not None:
            years = model.observations[model.lines.index.get_loc(line)]
            widened = quantiles(model.law, mean, deviation, scores, years)
            axes.plot(scores, widened, color="black", lw=1.3, label="With the error of the fit")
        axes.plot(normal_scores(ratios), ratios, "o", color="black", ms=4, label="Observed")
        axes.axvline(edge, color=COLOURS[6], linestyle=":", label=f"{100 * confidence:g}% level")
        axes.set_title(chart_text(line))
        _per_cent(axes.yaxis)
    for axes in grid.flat[len(lines) :]:
        axes.set_visible(False)
    figure.supxlabel("Normal score (standard deviations)", fontsize=10)
    figure.supylabel("Losses / premium", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def market_chart(evidence: Evidence, model: JointModel) -> Figure:
    """Whether returns look lognormal, and whether bad years for claims are bad for markets."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.3))
    returns = evidence.log_returns.mean(axis=1)
    scores = normal_scores(returns)
    left.plot(scores, returns, "o", markersize=3)
    ends = np.array([scores.min(), scores.max()])
    left.plot(ends, returns.mean() + returns.std() * ends, color=COLOURS[1], linewidth=1.2)
    left.set(title="Returns against a normal law", xlabel="Normal score")
    left.set_ylabel("Mean log return per period")
    _per_cent(left.yaxis)
    index = claims_index(model, evidence)
    right.plot(evidence.market, index, "o", markersize=4)
    # Years with like claims lie side by side, so their labels take turns below and above.
    for place, year in enumerate(index[evidence.market.dropna().index].sort_values().index):
        offset = (-9, 4 if place % 2 else -10)
        point = evidence.market[year], index[year]
        right.annotate(str(year), point, offset, textcoords="offset points", fontsize=8)
    if not evidence.shared_years:
        right.text(0.5, 0.5, "No year has both", ha="center", transform=right.transAxes)
    right.margins(0.2)
    right.set(title="Claims against the market", xlabel="Mean log return in the year")
    right.set_ylabel("Claims index (high is bad)")
    _per_cent(right.xaxis)
    return figure


def scenarios_chart(sheet: BalanceSheet, plan: CapitalPlan, unit: str) -> Figure:
    """Claims against the risky assets' return, marking the scenarios that ruin `plan`."""
    shown = sheet.rows(slice(20_000))
    held = plan.weights.to_numpy()[sheet.risky]
    mix = held / held.sum() if held.sum() > 0 else np.full(len(held), 1 / len(held))
    market = shown.returns[:, sheet.risky] @ mix - 1
    ruined = shown.shortfall(plan.capital, plan.weights) > 0
    figure, axes = plt.subplots(figsize=(WIDTH, 3.8))
    axes.plot(market[~ruined], shown.total_claims[~ruined], ".", ms=2, alpha=0.3, label="Paid")
    axes.plot(market[ruined], shown.total_claims[ruined], ".", ms=4, label="Ruin")
    axes.set(
        xlabel="Return on the risky assets", ylabel=f"Owed at the year end ({chart_text(unit)})"
    )
    _per_cent(axes.xaxis)
    axes.yaxis.set_major_formatter(_MONEY)
    legend = figure.legend(loc="outside upper center", ncols=2, markerscale=3)
    for handle in filter(None, legend.legend_handles):
        handle.set_alpha(1)
    return figure


def sweep_chart(sweep: pd.DataFrame, limit: float, unit: str) -> Figure:
    """What `correlation_sweep` found: capital on the left, and the blind plan's ruin."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.5))
    left.plot(sweep["blind needed"], color=COLOURS[1], label="Mix chosen for independence")
    left.plot(sweep["capital"], "--", color=COLOURS[0], label="Mix chosen for the true correlation")
    left.set(title="Capital needed", ylabel=f"Capital ({chart_text(unit)})")
    left.yaxis.set_major_formatter(_MONEY)
    right.plot(sweep["blind ruin"], color=COLOURS[1])
    right.axhline(limit, color=COLOURS[6], linestyle=":", label="Ruin limit")
    right.set(title="Ruin if independence is assumed", ylabel="Probability of ruin")
    right.set_ylim(bottom=0)
    _per_cent(right.yaxis)
    figure.supxlabel("True correlation of claims with the market", fontsize=10)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def contributions_chart(table: pd.DataFrame, unit: str) -> Figure:
    """A group of bars per source of risk, and a bar per plan."""
    figure, axes = plt.subplots(figsize=(WIDTH, 1.4 + 0.45 * len(table)))
    height = 0.8 / table.shape[1]
    for at, (plan, amounts) in enumerate(table.items()):
        places = np.arange(len(table)) - 0.4 + (at + 0.5) * height
        axes.barh(places, amounts, height, label=str(plan))
    axes.set_yticks(range(len(table)), [chart_text(name) for name in table.index])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.axvline(0, color="black", linewidth=0.8)
    _money_axis(axes, f"Contribution to capital ({chart_text(unit)})")
    figure.legend(loc="outside upper center", ncols=2 if table.shape[1] == 4 else 3)
    return figure


def steps_chart(levels: pd.Series, pattern: str, unit: str) -> Figure:
    """A bar from each level of capital to the next. The last, the total, starts from zero."""
    figure, axes = plt.subplots(figsize=(WIDTH, 1.0 + 0.34 * len(levels)))
    before = 0.0
    for place, level in enumerate(levels):
        total = place == len(levels) - 1
        start = 0.0 if total else before
        colour = COLOURS[0] if total else COLOURS[1 if level > start else 2]
        axes.barh(place, level - start, 0.65, left=start, color=colour)
        text = pattern.format(level - start)
        text = text if total or text.startswith("-") else f"+{text}"
        axes.annotate(
            text, (max(start, level), place), (4, 0), textcoords="offset points", va="center"
        )
        before = level
    low, high = min(levels.min(), 0), max(levels.max(), 0)
    axes.set_xlim(low - 0.03 * (high - low), high + 0.25 * (high - low) or 1)
    axes.set_yticks(range(len(levels)), [chart_text(name) for name in levels.index])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.axvline(0, color="black", linewidth=0.8)
    _money_axis(axes, f"Capital ({chart_text(unit)})")
    return figure


def uncertainty_chart(plan: CapitalPlan, capitals: pd.Series, unit: str) -> Figure:
    """The bootstrap's capitals beside the sampling interval."""
    figure, axes = plt.subplots(figsize=(WIDTH, 3.3))
    axes.hist(capitals, bins=25, color=COLOURS[5], label="Resampled histories")
    axes.axvspan(*plan.interval(), color=COLOURS[1], alpha=0.5, lw=0, label="Sampling interval")
    axes.axvline(plan.capital, color="black", linewidth=1, label="The answer")
    axes.set_ylabel("Number of histories")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _money_axis(axes, f"Capital ({chart_text(unit)})")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _money_axis(axes: Axes, label: str) -> None:
    axes.set_xlabel(label)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(_MONEY)


def _per_cent(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 8):zg}%"))
