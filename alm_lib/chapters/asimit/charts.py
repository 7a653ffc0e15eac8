"""Charts of the minimum-capital chapter, drawn from the tables of `study`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from alm_lib.chapters.asimit.study import CONE, NEWTON, SLSQP
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, PUBLISHED, WIDTH

_SOLVER_COLOURS = dict(zip((NEWTON, SLSQP, CONE), COLOURS, strict=False))
_MONEY = "{x:,.6g}"
_CAPITAL = "Capital (money)"


def capital_curve(curve: pd.Series, share: float, capital: float, confidence: float) -> Figure:
    """The capital needed against the risky share, with the optimum marked."""
    figure, axes = plt.subplots()
    safe, shares, needed = curve.iloc[0], curve.index.to_numpy(), curve.to_numpy()
    axes.plot(shares, needed, linewidth=3)
    axes.axhline(safe, color=COLOURS[6], linestyle="--", linewidth=1)
    cheaper = list(needed <= safe)
    axes.fill_between(shares, needed, safe, where=cheaper, interpolate=True, alpha=0.15)
    axes.plot(share, capital, "o", color=COLOURS[1], markersize=11, zorder=5, clip_on=False)
    words: dict[str, Any] = {"textcoords": "offset points", "fontsize": 11}
    axes.annotate(f"All risk-free: {safe:,.5g}", (0, safe), (8, 7), color=COLOURS[6], **words)
    axes.annotate(
        f"Least capital: {capital:,.5g}\nwith {share:.1%} at risk",
        (share, capital),
        (0, -13),
        ha="left" if share < 0.1 * shares[-1] else "right" if share > 0.9 else "center",
        va="top",
        color=COLOURS[1],
        fontweight="bold",
        **words,
    )
    span = np.ptp(needed) or 1.0
    axes.set(xlim=(0, shares[-1]), ylim=(needed.min() - 0.25 * span, needed.max() + 0.12 * span))
    axes.set_xlabel("Share of assets in risky investments")
    axes.set_ylabel(f"Capital for {100 * confidence:g}% solvency (money)")
    if capital < safe * (1 - 1e-6):
        axes.set_title("A little investment risk lowers the capital", fontsize=13)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    return figure


def _boxes(
    axes: Axes, groups: Any, keys: list[int], colour: str, width: float, place: float = 0.0
) -> None:
    """A box for each of `groups`, above its own one of the `keys` along the axis."""
    line = {"color": colour}
    axes.boxplot(
        [values.to_numpy() for _, values in groups],
        positions=[keys.index(key) + place for key, _ in groups],
        widths=width,
        manage_ticks=False,
        boxprops=line,
        whiskerprops=line,
        capprops=line,
        medianprops=line | {"linewidth": 2},
        flierprops={"markeredgecolor": colour, "markersize": 3},
    )
    axes.set_xticks(range(len(keys)), [f"{key:,}" for key in keys])
    axes.grid(axis="x", visible=False)


def convergence(
    table: pd.DataFrame, exact: tuple[float, float], published: tuple[float, float]
) -> Figure:
    """Box plots of sample optima by sample size, against the exact capital and risky share."""
    figure, panels = plt.subplots(1, 2, figsize=(WIDTH, 3.6))
    labels, sizes = {"capital": _CAPITAL, "risky": "Risky share"}, sorted(set(table.scenarios))
    for axes, column, truth, printed in zip(panels, labels, exact, published, strict=True):
        _boxes(axes, table.groupby("scenarios")[column], sizes, COLOURS[0], 0.5)
        axes.axhline(truth, color=COLOURS[1], linewidth=1.2, label="Exact optimum", zorder=1)
        if not math.isnan(printed):
            axes.plot(len(sizes) - 0.4, printed, label="Published", **PUBLISHED)
        axes.set(xlabel="Scenarios", ylabel=labels[column])
        axes.tick_params(axis="x", labelsize=9)
    panels[1].yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def by_solver(
    table: pd.DataFrame,
    column: str,
    label: str,
    published: Sequence[float] = (),
    *,
    log: bool = False,
    sizes: Iterable[int] = (),
) -> Figure:
    """Box plots of one column of a race; `published` values belong to the largest market.

    `sizes` are numbers of assets to keep on the axis even if `table` has no rows for them.
    """
    figure, axes = plt.subplots()
    solvers, keys = list(table.solver.unique()), sorted({*sizes, *table.assets})
    for position, solver in enumerate(solvers):
        colour, place = _SOLVER_COLOURS[solver], 0.28 * (position - (len(solvers) - 1) / 2)
        groups = table[table.solver == solver].groupby("assets")[column]
        _boxes(axes, groups, keys, colour, 0.24, place)
        axes.plot([], [], color=colour, label=solver)
    if np.isfinite(published).any():
        last = [len(keys) - 1] * len(published)
        axes.plot(last, published, label="Published", **PUBLISHED)
    axes.set(xlabel="Number of assets", ylabel=label, yscale="log" if log else "linear")
    axes.minorticks_off()
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def sensitivity(summary: pd.DataFrame, published: pd.DataFrame) -> Figure:
    """Mean optima with two standard deviations either side, and the printed means."""
    figure, panels = plt.subplots(1, 2, figsize=(WIDTH, 2.9), sharey=True)
    rows = np.arange(len(summary))
    for axes, column, label in zip(
        panels, ("capital", "safe"), (_CAPITAL, "Risk-free share"), strict=True
    ):
        spread = 2 * summary[f"{column}_sd"]
        axes.errorbar(summary[column], rows, xerr=spread, fmt="o", markersize=8, label="This run")
        if published[column].notna().any():
            axes.plot(published[column], rows, label="Published", **PUBLISHED)
        axes.set_xlabel(label)
        axes.locator_params(axis="x", nbins=4)
    panels[0].set_yticks(rows, summary.index)
    panels[0].invert_yaxis()
    panels[1].xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def gains(mergers: pd.DataFrame) -> Figure:
    """The diversification gain against the tail index, a line per scale of the added business."""
    figure, axes = plt.subplots()
    for scale, rows in mergers.groupby("scale"):
        axes.plot(rows["index"], rows.gain, marker="o", markersize=3, label=f"{scale:,g}")
    axes.set(xlabel="Tail index (higher is a lighter tail)", ylabel="Capital saved by merging")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(title="Scale of the added line", loc="outside upper center", ncols=6)
    return figure


def _grid(count: int, columns: int, x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure, grid = plt.subplots(
        rows, columns, figsize=(WIDTH, 1.2 + 1.9 * rows), sharex=True, sharey=True, squeeze=False
    )
    for spare in grid.flat[count:]:
        spare.remove()
    for axes in grid.flat[count - columns : count]:
        axes.tick_params(labelbottom=True)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    return figure, list(grid.flat[:count])


def merged_shares(mergers: pd.DataFrame) -> Figure:
    """The optimal risky share of the first line, the added line and the merged business."""
    groups = mergers.groupby("scale")
    figure, panels = _grid(groups.ngroups, 2, "Tail index", "Risky share")
    for axes, (scale, rows) in zip(panels, groups, strict=True):
        axes.plot(rows["index"], rows["first"], linewidth=4, alpha=0.5, label="First line alone")
        axes.plot(rows["index"], rows.added, linestyle=":", label="Added line alone")
        axes.plot(rows["index"], rows.merged, linewidth=1.3, label="Merged")
        axes.set_title(f"Added scale {scale:,g}")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _correlation_panels(table: pd.DataFrame, label: str) -> tuple[Figure, dict[float, Axes]]:
    correlations = table.correlation.unique()
    figure, panels = _grid(len(correlations), 3, _CAPITAL, label)
    for axes, correlation in zip(panels, correlations, strict=True):
        axes.set_title(f"Correlation {correlation:g}".replace("-", "−"))
        axes.xaxis.set_major_formatter(StrMethodFormatter(_MONEY))
        axes.locator_params(axis="x", nbins=3)
    return figure, dict(zip(correlations, panels, strict=True))


def frontiers(table: pd.DataFrame, published: dict[float, tuple[float, float]]) -> Figure:
    """Return against capital, a panel per correlation. `published` holds points by correlation."""
    figure, panels = _correlation_panels(table, "Expected gross return on capital")
    legend = {}
    for correlation, axes in panels.items():
        cases = table[table.correlation == correlation].groupby("claims", sort=False)
        for (name, rows), style in zip(cases, ("-", "--"), strict=False):
            (legend[f"{name} claims"],) = axes.plot(rows.capital, rows["return"], style)
        if correlation in published and not math.isnan(published[correlation][0]):
            (legend["Quoted by the paper"],) = axes.plot(*published[correlation], **PUBLISHED)
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=3)
    return figure


def frontier_weights(table: pd.DataFrame, names: Sequence[str]) -> Figure:
    """Each asset's share against capital, a panel per correlation and a line style per case."""
    figure, panels = _correlation_panels(table, "Share of assets")
    styles = dict(zip(table.claims.unique(), ("-", "--"), strict=False))
    held = [asset for asset in range(len(names)) if asset < 3 or table[asset].max() > 0]
    colours = {asset: COLOURS[place % len(COLOURS)] for place, asset in enumerate(held)}
    for (correlation, name), rows in table.groupby(["correlation", "claims"]):
        for asset, colour in colours.items():
            panels[correlation].plot(rows.capital, rows[asset], styles[name], color=colour, lw=1.4)
        panels[correlation].yaxis.set_major_formatter(PercentFormatter(1))
    keys = [Line2D([], [], color=colours[i], label=chart_text(names[i])) for i in held]
    keys += [Line2D([], [], color="black", ls=s, lw=1, label=name) for name, s in styles.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=5)
    return figure
