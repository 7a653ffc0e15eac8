"""Charts for funding a cash flow."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.models.cash_flow.inputs import Slopes
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, PUBLISHED, WIDTH
from alm_lib.scenarios.present_value import Schedule, Simulated, bound_quantile

_COLOUR = {"lower": COLOURS[0], "upper": COLOURS[1]}
_HOLLOW = {"mfc": "none", "ls": "none", "mew": 1.6}
_MARKER: dict[str, dict[str, Any]] = {
    "lower": {"marker": "s", "markersize": 9, "color": _COLOUR["lower"], **_HOLLOW},
    "upper": {"marker": "o", "markersize": 13, "color": _COLOUR["upper"], **_HOLLOW},
}
_KINK: dict[str, Any] = {"marker": "D", "markersize": 4, "c": "black", "ls": ""}
_DRIFT_AXIS = "Drift (% a year)"
# As many drifts as the search scans, so that the frontier is drawn from points already solved.
_SCANNED = 100


def drifts_near(optima: Sequence[Funding], drift: pd.Series, points: int) -> Array:
    """The stretch of the frontier round some optima; far from them costs are off any scale."""
    found, reach = [best.drift for best in optima], drift.max() - drift.min()
    low, high = min(found) - 0.2 * reach, max(found) + 0.05 * reach
    return np.linspace(max(low, drift.min()), min(high, drift.max()), points)


def kinks(problem: FundingProblem, drifts: Array) -> list[Funding]:
    """Where, between these drifts, capital at risk crosses zero and so changes its price."""
    price = problem.capital_cost
    if not isinstance(price, Slopes) or np.isclose(price.above, price.below):
        return []

    def capital(drift: float) -> float:
        return problem.along([drift])[0].capital_at_risk

    tiny = 1e-9 * problem.reference
    signed = [(m, value > 0) for m in drifts if tiny < abs(value := capital(m)) < np.inf]
    return [
        problem.at(brentq(capital, left, right))
        for (left, before), (right, after) in itertools.pairwise(signed)
        if before != after
    ]


def distribution_chart(
    flow: Schedule, drift: float, volatility: float, values: Array, confidence: float
) -> Figure:
    """The simulated present value against its two bounds, as densities and as quantiles."""
    figure, left, right = _two_panels()
    # Evenly spaced normal scores open up the tail.
    scores = np.linspace(-3.5, max(3.2, ndtri(confidence) + 0.2), 200)
    levels, shown = ndtr(scores), scores >= -1.5
    curves = {
        bound: np.array([bound_quantile(flow, drift, volatility, p, bound) for p in levels])
        for bound in _COLOUR
    }
    span = (curves["upper"][0], curves["upper"][np.searchsorted(levels, 0.997)])
    counts, edges = np.histogram(values, 60, span)
    heights = counts / len(values) / np.diff(edges)
    left.stairs(heights, edges, fill=True, color=COLOURS[2], alpha=0.35, label="Simulated")
    for bound, curve in curves.items():
        density = np.gradient(levels, curve)
        left.plot(curve, density, color=_COLOUR[bound], label=f"{bound.capitalize()} bound")
        right.plot(scores[shown], curve[shown], color=_COLOUR[bound])
    sampled = np.quantile(values, levels[shown][::8])
    right.plot(scores[shown][::8], sampled, "o", color=COLOURS[2], markersize=4)
    right.axvline(ndtri(confidence), color=COLOURS[6], linewidth=0.8, linestyle="--")
    ticks = np.array([0.1, 0.5, 0.9, 0.99])
    right.set_xticks(ndtri(ticks), [f"{100 * tick:g}%" for tick in ticks])
    left.set(title="Density", xlabel="Present value (money)", xlim=span, yticks=[])
    left.locator_params(axis="x", nbins=5)
    right.set(title="Quantiles", xlabel="Confidence", ylabel="Provision (money)")
    figure.legend(loc="upper center", ncols=3)
    return figure


def kink_chart(problem: FundingProblem, best: Funding, drifts: Array) -> Figure:
    """Capital at risk along the frontier, and the corner that its price puts in the cost."""
    figure, left, right = _two_panels()
    corners = kinks(problem, drifts)
    drifts = np.union1d(drifts, [point.drift for point in corners])
    along, colour = problem.along(drifts), _COLOUR[problem.bound]
    left.plot(
        100 * drifts, [p.capital_at_risk for p in along], c=COLOURS[3], label="Capital at risk"
    )
    left.axhline(0, color="black", linewidth=0.8)
    expected = [point.expected_cost for point in along]
    right.plot(100 * drifts, expected, "--", color=COLOURS[6], label="Expected cost")
    right.plot(100 * drifts, [p.total_cost for p in along], color=colour, label="Total cost")
    mark = _MARKER[problem.bound]
    left.plot(100 * best.drift, best.capital_at_risk, **mark)
    right.plot(100 * best.drift, best.total_cost, **mark, label="Optimum")
    for point in corners:
        for axes, height in ((left, 0.0), (right, point.total_cost)):
            place, arrow = (100 * point.drift, height), {"arrowstyle": "->", "shrinkB": 7}
            axes.plot(*place, **_KINK)
            axes.annotate("Kink", place, (-8, 38), textcoords="offset points", arrowprops=arrow)
    left.set(title="Capital at risk", xlabel=_DRIFT_AXIS, ylabel="Money")
    right.set(title="Cost", xlabel=_DRIFT_AXIS, ylabel="Money")
    figure.legend(loc="upper center", ncols=4)
    return figure


def horizon_chart(curves: Mapping[tuple[float, str], pd.Series]) -> Figure:
    """Capital at risk against the number of payments, for each drift and bound."""
    figure, axes = plt.subplots()
    drifts = list(dict.fromkeys(drift for drift, _ in curves))
    for (drift, bound), curve in curves.items():
        line = ("-", "--", ":", "-.")[drifts.index(drift) % 4]
        axes.plot(curve, line, color=_COLOUR[bound], label=f"Drift {100 * drift:g}%, {bound} bound")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Horizon (years)", ylabel="Capital at risk (money)")
    figure.legend(loc="outside upper center", ncols=min(len(drifts), 3))
    return figure


def optimum_chart(
    problems: Mapping[str, FundingProblem],
    optima: Mapping[str, Funding],
    printed: Sequence[Array],
    drift: pd.Series,
    covariance: pd.DataFrame,
    max_capital: float | None = None,
) -> Figure:
    """Both bounds' optima on the frontier and on their cost curves, with `printed` columns."""
    figure, left, right = _two_panels()
    whole = problems["lower"].along(np.linspace(drift.min(), drift.max(), _SCANNED))
    left.plot(*(100 * np.array([[p.volatility, p.drift] for p in whole])).T, color=COLOURS[6])
    spots = 100 * np.c_[np.sqrt(np.diag(covariance)), drift]
    left.plot(*spots.T, ".", color=COLOURS[6])
    names_at: dict[tuple[float, float], list[str]] = {}
    for name, spot in zip(drift.index, spots.round(2), strict=True) if len(drift) <= 8 else ():
        names_at.setdefault((spot[0], spot[1]), []).append(chart_text(name))
    for place, names in names_at.items():
        left.annotate(", ".join(names), place, (4, -9), textcoords="offset points", fontsize=8)
    left.margins(x=0.05, y=0.08)
    left.set_xlim(right=1.2 * spots[:, 0].max() or None)
    near = drifts_near(list(optima.values()), drift, 80)
    for bound, best in optima.items():
        mark = _MARKER[bound]
        left.plot(100 * best.volatility, 100 * best.drift, **mark)
        along = problems[bound].along(near)
        total = np.array([point.total_cost for point in along])
        if max_capital is not None:
            right.plot(100 * near, total, ":", color=_COLOUR[bound])
            allowed = max_capital + 1e-9 * problems[bound].reference
            total = np.where([p.capital_at_risk <= allowed for p in along], total, np.nan)
        right.plot(100 * near, total, color=_COLOUR[bound])
        right.plot(100 * best.drift, best.total_cost, **mark, label=f"Optimum, {bound} bound")
    corners = [point for problem in problems.values() for point in kinks(problem, near)]
    if corners:
        at_corners = np.array([[100 * point.drift, point.total_cost] for point in corners])
        right.plot(*at_corners.T, **_KINK, label="Kink")
    if printed:
        means, volatilities, _, _, costs = np.array(printed)[:, -5:].T
        left.plot(volatilities, means, **PUBLISHED)
        right.plot(means, costs, **PUBLISHED, label="Published")
    costs = np.array([best.total_cost for best in optima.values()])
    ceiling = costs.max() + 0.15 * abs(costs.max())
    if right.get_ylim()[1] > ceiling:
        right.set_ylim(costs.min() - 0.08 * (ceiling - costs.min()), ceiling)
    heading = "Cost along it" + ("" if max_capital is None else " (dotted: over the cap)")
    # Without a given height, a title measures every label on its axes to find one.
    left.set_title("Least-variance frontier", y=1)
    right.set_title(heading, y=1)
    left.set(xlabel="Volatility (% a year)", ylabel=_DRIFT_AXIS)
    right.set(xlabel=_DRIFT_AXIS, ylabel="Total cost (money)")
    figure.legend(loc="upper center", ncols=4)
    return figure


def accuracy_chart(
    drifts: Array,
    points: Mapping[str, Sequence[Funding]],
    simulated: Sequence[Simulated],
    reference: float,
) -> Figure:
    """Each bound's capital at risk beside simulation, and the lower bound's error magnified."""
    figure, left, right = _two_panels()
    truth = np.array([run.quantile for run in simulated]) - reference
    capital = {bound: [p.capital_at_risk for p in along] for bound, along in points.items()}
    for bound, values in capital.items():
        left.plot(100 * drifts, values, color=_COLOUR[bound], label=f"{bound.capitalize()} bound")
    left.plot(100 * drifts, truth, "o", color=COLOURS[2], markersize=4, label="Simulated")
    noise = [2 * run.quantile_error for run in simulated]
    right.errorbar(100 * drifts, truth - capital["lower"], noise, fmt="o", c=COLOURS[2], ms=4)
    right.axhline(0, color=_COLOUR["lower"])
    left.set(title="Capital at risk", xlabel=_DRIFT_AXIS, ylabel="Money")
    right.set(title="Simulated less lower bound", xlabel=_DRIFT_AXIS, ylabel="Money")
    figure.legend(loc="upper center", ncols=3)
    return figure


def _two_panels() -> tuple[Figure, Axes, Axes]:
    # Fixed margins halve the time to draw, and keep the axes still from one tab to the next.
    margins = {"left": 0.115, "right": 0.98, "bottom": 0.13, "top": 0.81, "wspace": 0.36}
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(WIDTH, 3.7), layout="none", gridspec_kw=margins
    )
    for axes in (left, right):
        axes.locator_params(nbins=6)
    return figure, left, right
