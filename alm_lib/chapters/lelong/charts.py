"""Charts of how sample optima scatter round the true one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from alm_lib.chapters.lelong.study import Runs, Study
from alm_lib.inputs import Array
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, PUBLISHED, WIDTH

_TRUTH = {"color": COLOURS[1], "linewidth": 1.3, "linestyle": "--"}
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def panels(names: Sequence[object], x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """One titled panel per name, three to a row, under shared axis labels."""
    columns, rows = min(len(names), 3), math.ceil(len(names) / 3)
    figure = plt.figure(figsize=(WIDTH, 1.1 + 1.9 * rows))
    grid = [figure.add_subplot(rows, columns, at + 1) for at in range(len(names))]
    for axes, name in zip(grid, names, strict=True):
        axes.set_title(chart_text(name))
        axes.locator_params(nbins=4)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    return figure, grid


def add_legend(figure: Figure) -> Figure:
    """One legend above all panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=4)
    return figure


def boxes(
    axes: Axes,
    study: Study,
    column: int,
    truth: float,
    *,
    errors: bool = False,
    printed: float = math.nan,
) -> None:
    """One box per sample size. `printed` is the paper's result at the largest size."""
    shift = truth if errors else 0.0
    axes.boxplot(
        [runs.optima[:, column] - shift for runs in study.values()],
        tick_labels=[_short(size) for size in study],
        widths=0.55,
        patch_artist=True,
        boxprops={"facecolor": COLOURS[5]},
        medianprops={"color": "black"},
        flierprops={"marker": ".", "markersize": 2.5, "markeredgecolor": COLOURS[6]},
    )
    axes.axhline(truth - shift, label="True optimum", **_TRUTH)  # type: ignore[arg-type]
    axes.grid(visible=False, axis="x")
    if not math.isnan(printed):
        axes.plot(len(study), printed - shift, label="Printed in the paper", **PUBLISHED)
    # A line that never leaves its bound would otherwise have its rounding noise magnified.
    if np.ptp(axes.get_ylim()) < 1e-6 * abs(truth):
        axes.set_ylim(truth - shift - 0.05 * abs(truth), truth - shift + 0.05 * abs(truth))


def rates(axes: Axes, study: Study, columns: Mapping[int, str]) -> None:
    """Standard deviation against sample size on logarithmic axes, beside a slope of -1/2."""
    sizes = np.array(list(study))
    spreads = np.array([runs.optima.std(axis=0, ddof=1) for runs in study.values()])
    for column, name in columns.items():
        axes.loglog(sizes, spreads[:, column], marker="o", markersize=4, label=chart_text(name))
    guide = 0.6 * spreads[0, list(columns)].min() * np.sqrt(sizes[0] / sizes)
    axes.loglog(sizes, guide, color="black", linestyle=":", linewidth=1.2, label="Slope −1/2")
    axes.set_xlabel("Scenarios N")
    # Typesetting the default labels as mathematics takes longer than the rest of the chart.
    axes.minorticks_off()
    axes.set_xticks(sizes, [_short(size) for size in study])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:g}")


def histogram(
    axes: Axes,
    runs: Runs,
    column: int,
    truth: float,
    *,
    sigma: float | None = None,
    printed: tuple[float, float] = (math.nan, math.nan),
) -> None:
    """Errors times the root of the sample size, with their fitted normal density.

    `sigma` adds the theorem's density, and `printed` the paper's fitted mean and deviation.
    """
    errors = math.sqrt(runs.size) * (runs.optima[:, column] - truth)
    centre, spread = errors.mean(), errors.std(ddof=1)
    bins = min(40, math.ceil(math.sqrt(runs.count)))
    # Runs that all end on one bound differ by rounding at most, which has no shape to fit.
    alike = spread <= 1e-12 * math.sqrt(runs.size) * np.abs(runs.optima[:, column]).max()
    shown = np.full_like(errors, centre) if alike else errors
    axes.hist(shown, bins, density=True, color=COLOURS[5], edgecolor="white", label="Samples")
    if alike:
        return
    grid = centre + spread * np.linspace(-4, 4, 161)
    axes.plot(grid, _density(grid, centre, spread), color=COLOURS[0], label="Fitted normal")
    if sigma:
        axes.plot(grid, _density(grid, 0, sigma), "--", color=COLOURS[1], label="Predicted")
    if not math.isnan(printed[1]):
        axes.plot(grid[::8], _density(grid[::8], *printed), label="Paper's fit", **PUBLISHED)


def weight_histograms(runs: Runs, columns: Mapping[int, str], truth: Array) -> Figure:
    figure, grid = panels(list(columns.values()), "√N × error in the weight (units)", "Density")
    for column, axes in zip(columns, grid, strict=True):
        histogram(axes, runs, column, truth[column])
    return add_legend(figure)


def value_histogram(runs: Runs, truth: float, sigma: float, printed: tuple[float, float]) -> Figure:
    figure, axes = plt.subplots(figsize=(WIDTH, 3.5))
    histogram(axes, runs, -1, truth, sigma=sigma, printed=printed)
    axes.set(xlabel="√N × error in the optimal value (money)", ylabel="Density")
    return add_legend(figure)


def grouped_bars(axes: Axes, table: pd.DataFrame, printed: pd.DataFrame | None = None) -> None:
    """A group of bars for each row of `table`, with the paper's values on top."""
    width = 0.8 / table.shape[1]
    for at, name in enumerate(table.columns):
        places = np.arange(len(table)) + (at + 0.5) * width - 0.4
        axes.bar(places, table[name], width, label=chart_text(name))
        if printed is not None and printed[name].notna().any():
            axes.plot(places, printed[name], label="Printed in the paper", **PUBLISHED)
    names = [chart_text(name) for name in table.index]
    crowded = max(map(len, names)) * len(names) > 70 / len(axes.figure.axes)
    axes.set_xticks(range(len(table)), names, rotation=90 if crowded else 0)
    axes.grid(visible=False, axis="x")


def intervals(axes: Axes, runs: Runs, truth: float, most: int = 100) -> None:
    """The first runs' intervals, ordered by their centres, with those that miss picked out."""
    shown = runs.intervals[:most]
    low, high = shown[shown.mean(axis=1).argsort()].T
    misses = (low > truth) | (high < truth)
    for rows, colour, width, label in (
        (~misses, COLOURS[5], 1.0, "Contains the optimum"),
        (misses, COLOURS[1], 1.8, "Misses it"),
    ):
        ranks = np.flatnonzero(rows) + 1
        axes.vlines(ranks, low[rows], high[rows], color=colour, linewidth=width, label=label)
    axes.axhline(truth, color="black", linewidth=1, label="True optimum")
    axes.grid(visible=False, axis="x")


def _density(x: Array, mean: float, spread: float) -> Array:
    return np.exp(-0.5 * ((x - mean) / spread) ** 2) / (spread * math.sqrt(2 * math.pi))


def _short(size: int) -> str:
    power = round(math.log10(size))
    return "10" + str(power).translate(_RAISED) if size == 10**power else f"{size:,}"
