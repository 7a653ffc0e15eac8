"""Charts of return on capital against risk, and of optima beside printed ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from alm_lib.inputs import Array
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, PUBLISHED, WIDTH


def _risk_axes(axes: Axes, risk: str, unit: str, quantity: str) -> None:
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlabel=f"{risk} before any change of capital ({chart_text(unit)})", ylabel=quantity)


def lettered_frontier(curve: pd.DataFrame, unit: str) -> Figure:
    """The frontier and the RORAC curve, with the paper's points A to F."""
    figure, axes = plt.subplots()
    axes.plot(curve["risk"], 100 * curve["roc"], label="Return on the initial capital")
    axes.plot(curve["risk"], 100 * curve["rorac"], "--", label="RORAC, once capital is adjusted")
    first, last = curve.index[[0, -1]]
    points = [("A", first, "roc", (-10, -8)), ("B", first, "rorac", (-10, 3))]
    points += [("C", at, "roc", (-8, 7)) for at in curve.index[curve["risk"] == 0]]
    points += [("D", curve["rorac"].idxmax(), "rorac", (4, -14))]
    points += [("E", last, "rorac", (0, 7)), ("F", last, "roc", (0, -14))]
    for letter, row, column, offset in points:
        point = curve.at[row, "risk"], 100 * curve.at[row, column]
        axes.plot(*point, "o", color="black", markersize=4)
        axes.annotate(letter, point, xytext=offset, textcoords="offset points", ha="center")
    _risk_axes(axes, "CVaR", unit, "Expected return (%)")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def risk_curves(
    curves: Mapping[str, pd.DataFrame],
    column: str,
    unit: str,
    *,
    risk: str = "CVaR or VaR",
    printed: Sequence[tuple[float, float]] = (),
) -> Figure:
    """The `column` "roc" or "rorac" of each curve, with a dot on the best RORAC."""
    figure, axes = plt.subplots()
    for name, curve in curves.items():
        style = "--" if name.startswith("VaR") else "-"
        (line,) = axes.plot(curve["risk"], 100 * curve[column], style, label=name)
        if column == "rorac":
            best = curve.loc[curve["rorac"].idxmax()]
            axes.plot(best["risk"], 100 * best["rorac"], "o", color=line.get_color())
    if len(printed) and np.isfinite(printed).all():
        axes.plot(*np.transpose(printed), **PUBLISHED, label="Printed")
    _risk_axes(axes, risk, unit, "RORAC (%)" if column == "rorac" else "Return on capital (%)")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def sensitivity(
    cases: Sequence[str], runs: Mapping[str, Array], printed: Mapping[str, Array], unit: str
) -> Figure:
    """Change of capital and RORAC per case: the mean, the noise of one run, and the paper."""
    figure, panels = plt.subplots(1, 2, sharey=True, figsize=(WIDTH, 1.4 + 0.42 * len(cases)))
    for axes, column, factor in zip(panels, (0, -1), (1, 100), strict=True):
        for shift, (measure, values) in enumerate(runs.items()):
            rows = np.arange(len(cases)) + 0.3 * (shift - (len(runs) - 1) / 2)
            ours, colour = factor * values[..., column], COLOURS[shift]
            noise = ours.std(axis=0, ddof=1)
            axes.errorbar(ours.mean(axis=0), rows, xerr=noise, fmt="os"[shift], label=measure)
            if np.isfinite(theirs := factor * printed[measure][:, column]).any():
                axes.plot(
                    theirs, rows, **PUBLISHED | {"color": colour}, label=f"{measure}, printed"
                )
    panels[0].axvline(0, color="black", linewidth=0.8)
    panels[0].set_yticks(range(len(cases)), cases)
    panels[0].invert_yaxis()
    panels[0].locator_params(axis="x", nbins=5)
    panels[0].set_xlabel(f"Change of capital ({chart_text(unit)})")
    panels[1].set_xlabel("RORAC (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def column_orders(missing: pd.DataFrame, unit: str) -> Figure:
    """The capital that each printed row lacks, with its weights read in either order."""
    figure, axes = plt.subplots(figsize=(WIDTH, 3.6))
    tables, rows = (missing.index.get_level_values(level).to_numpy() for level in (0, 1))
    for name, marker in zip(missing.columns, "os", strict=True):
        axes.plot(tables + 0.15 * (rows - 2), missing[name], marker, label=name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(np.unique(tables), [f"Table {number}" for number in np.unique(tables)])
    axes.set(xlabel="Printed rows, in order", ylabel=f"Capital lacking ({chart_text(unit)})")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def reading_map(distances: pd.DataFrame) -> Figure:
    """Every reading's distance as a shaded, numbered cell; a panel per column order."""
    figure, panels = plt.subplots(1, 2, sharey=True, figsize=(WIDTH, 7.6))
    values = distances.to_numpy()
    farthest = values[np.isfinite(values)].max()
    norm = LogNorm(values.min(), farthest)
    for axes, order in zip(panels, distances.columns, strict=True):
        cells = distances[order].to_numpy().reshape(-1, 6)
        axes.imshow(cells.clip(max=farthest), cmap="Blues_r", norm=norm, aspect="auto")
        for (row, column), value in np.ndenumerate(cells):
            colour = "white" if norm(min(value, farthest)) < 0.4 else "black"
            text = f"{value:.1f}" if np.isfinite(value) else "∞"
            axes.text(column, row, text, ha="center", va="center", size=8, color=colour)
        labels = [", ".join(choices[3:]) for choices in distances.index[:6]]
        axes.set_xticks(range(6), labels, rotation=45, ha="right", size=8)
        axes.set(title=order, xlabel="What is taxed, buybacks")
        axes.grid(False)
    labels = [", ".join(choices[:3]) for choices in distances.index[::6]]
    panels[0].set_yticks(range(len(labels)), labels, size=8)
    panels[0].set_ylabel("Gamma fit, reserves, premium loaded on")
    return figure


def entry_gaps(gaps: Mapping[str, Array]) -> Figure:
    """Every usable printed entry's gap in standard deviations, a panel per reading."""
    figure, panels = plt.subplots(1, len(gaps), sharex=True, sharey=True, figsize=(WIDTH, 3.4))
    for axes, (name, values) in zip(panels, gaps.items(), strict=True):
        axes.axvspan(-3, 3, color="#EEEEEE", zorder=0)
        axes.axvline(0, color="black", linewidth=0.8)
        for column, entries in enumerate(values.T):
            heights = column + np.linspace(-0.28, 0.28, len(entries))
            axes.plot(entries, heights, "o", markersize=3.5, color=COLOURS[0])
        axes.set(title=name, xlabel="Printed less ours (standard deviations)")
    names = ["Change of capital", "Treasury bills", "CAC 40", "Stock fund", "RORAC"]
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    return figure
