"""Charts of return on capital against risk, and of optima beside printed ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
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
    above = 1 if curve.at[first, "rorac"] >= curve.at[first, "roc"] else -1
    points = [("A", first, "roc", (-11, -4 - 4 * above))]
    points += [("B", first, "rorac", (-11, -4 + 4 * above))]
    points += [("C", at, "roc", (-9, 7)) for at in curve.index[curve["risk"] == 0]]
    points += [("D", curve["rorac"].idxmax(), "rorac", (4, -14))]
    points += [("E", last, "rorac", (0, 7)), ("F", last, "roc", (0, -16))]
    for letter, row, column, offset in points:
        point = curve.at[row, "risk"], 100 * curve.at[row, column]
        # Rings on the frontier and dots on the other curve, so that neither can hide the other.
        ring = {"markersize": 8, "fillstyle": "none"} if column == "roc" else {"markersize": 4}
        axes.plot(*point, **{"marker": "o", "color": "black"} | ring)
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
    """The capital that each printed row lacks, with a marker per way of reading it."""
    return by_printed_row(missing, f"Capital lacking ({chart_text(unit)})")


def by_printed_row(values: pd.DataFrame, label: str) -> Figure:
    """A marker per column of `values`, whose index is the table and the row."""
    figure, axes = plt.subplots(figsize=(WIDTH, 3.6))
    tables, rows = (values.index.get_level_values(level).to_numpy() for level in (0, 1))
    numbers, places = np.unique(tables, return_inverse=True)
    for name, marker in zip(values.columns, "os^", strict=False):
        axes.plot(places + 0.15 * (rows - 2), values[name], marker, markersize=5, label=name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xticks(range(len(numbers)), [f"Table {number}" for number in numbers])
    axes.set(xlabel="Printed rows, in order", ylabel=label)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def resolved(cases: Sequence[str], ours: Mapping[str, Array], printed: Array, unit: str) -> Figure:
    """Rows of `optima` under several readings, beside the printed rows."""
    figure, panels = plt.subplots(1, 3, sharey=True, figsize=(WIDTH, 5.6))
    rows = np.arange(len(cases))
    labels = [f"Change of capital\n({chart_text(unit)})", "Stock fund (%)", "RORAC (%)"]
    for axes, column, factor, label in zip(panels, (0, 3, 4), (1, 100, 100), labels, strict=True):
        for (name, table), marker in zip(ours.items(), "os^", strict=True):
            axes.plot(factor * table[:, column], rows, marker, markersize=4.5, label=name)
        axes.plot(factor * printed[:, column], rows, **PUBLISHED, label="Printed")
        axes.set_xlabel(label)
        axes.locator_params(axis="x", nbins=3)
    panels[0].set_yticks(rows, cases, size=8.5)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def extremes(curves: Mapping[str, pd.DataFrame], unit: str) -> Figure:
    """A RORAC curve per panel, with a dot on its highest point."""
    figure, panels = plt.subplots(1, len(curves), figsize=(WIDTH, 2.9))
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        best = curve.loc[curve["rorac"].idxmax()]
        axes.plot(curve["risk"], 100 * curve["rorac"], "--", color=COLOURS[1])
        axes.plot(best["risk"], 100 * best["rorac"], "o", color="black", markersize=4)
        axes.set_title(name)
        axes.locator_params(axis="x", nbins=3)
    panels[0].set_ylabel("RORAC (%)")
    figure.supxlabel(f"CVaR before any change of capital ({chart_text(unit)})", size=10)
    return figure
