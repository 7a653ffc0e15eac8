"""Charts of rebalancing frontiers and of a walk-forward record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter, StrMethodFormatter

from alm_lib.chapters.palmquist.sentences import fee_policy
from alm_lib.models.rebalancing.rebalancer import Rebalancing
from alm_lib.report.display import chart_text
from alm_lib.report.style import COLOURS, WIDTH

Frontiers = Mapping[str, Sequence[Rebalancing]]
_RISK_AXIS = "CVaR (% of initial value)"


def frontier_chart(frontiers: Frontiers) -> Figure:
    """Expected gross return against CVaR, dotted where a looser limit buys nothing more."""
    figure, axes = plt.subplots()
    right = max(_risks(points)[-1] for points in frontiers.values())
    for name, points in frontiers.items():
        risk = _risks(points)
        reward = [point.expected_value / point.initial_value for point in points]
        (line,) = axes.plot(risk, reward, label=name, marker="o", markevery=[0, -1], markersize=5)
        axes.plot([risk[-1], right + 0.05 * abs(right)], reward[-1:] * 2, ":", c=line.get_color())
    axes.set(xlabel=_RISK_AXIS, ylabel="Expected final value / initial value")
    axes.set_xlim(left=min(0, axes.get_xlim()[0]))
    figure.legend(loc="outside upper center", ncols=min(len(frontiers), 4))
    return figure


def mix_chart(frontiers: Frontiers) -> Figure:
    """Long positions along each frontier: cash (the first asset), the largest stocks, the rest."""
    mixes = [
        100 * pd.DataFrame([point.weights for point in points]).clip(lower=0)
        for points in frontiers.values()
    ]
    stocks = pd.concat(mixes).iloc[:, 1:].mean()
    named = [mixes[0].columns[0], *stocks[stocks > 1e-6].nlargest(len(COLOURS) - 1).index]
    others = [mix.drop(columns=named).sum(axis=1) for mix in mixes]
    labels = [chart_text(name) for name in named]
    labels += ["Other stocks"] if max(rest.max() for rest in others) > 1e-6 else []
    colours = [*(COLOURS[6], *COLOURS[:6], *COLOURS[7:])[: len(named)], "#DDDDDD"]
    figure, panels = plt.subplots(1, len(mixes), sharex=True, sharey=True, squeeze=False)
    for axes, title, mix, rest in zip(panels[0], frontiers, mixes, others, strict=True):
        layers = [*mix[named].to_numpy().T, rest]
        bands = axes.stackplot(_risks(frontiers[title]), layers, colors=colours, ec="white", lw=0.4)
        axes.set(title=title, xlabel=_RISK_AXIS)
        axes.margins(y=0)
    panels[0, 0].set_ylabel("Share of the portfolio (%)")
    figure.legend(bands[: len(labels)][::-1], labels[::-1], loc="outside right center")
    return figure


def breach_chart(record: pd.DataFrame) -> Figure:
    """Each period's realised loss against the VaR and CVaR promised for it."""
    figure, axes = plt.subplots()
    loss, breached = 100 * record["loss"], record["loss"] > record["var"] + 1e-12
    axes.plot(loss[~breached], ".", color="#999999", label="Loss within VaR")
    axes.plot(loss[breached], "^", color=COLOURS[1], markersize=5, label="Loss beyond VaR")
    axes.plot(100 * record["var"], color=COLOURS[0], linewidth=1.3, label="Promised VaR")
    axes.plot(100 * record["cvar"], "--", color="black", linewidth=1.3, label="Promised CVaR")
    axes.set(xlabel=_time_axis(record), ylabel="Loss over the period (% of value)")
    _short_dates(axes, record)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def wealth_chart(records: Mapping[tuple[float, bool], pd.DataFrame]) -> Figure:
    """Value over time, for records keyed by cost and by whether the plan allowed for it."""
    figure, axes = plt.subplots(figsize=(WIDTH, 4.2))
    costs = sorted({cost for cost, _ in records})
    for (cost, planned), record in records.items():
        axes.plot(
            record["value"],
            "-" if planned else "--",
            color=COLOURS[costs.index(cost) % len(COLOURS)],
            label=f"Fee {fee_policy(cost, planned)}",
        )
    axes.set(xlabel=_time_axis(record), ylabel="Value of 1 invested (log scale)", yscale="log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)) if high > 4 * low else AutoLocator())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    _short_dates(axes, record)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _risks(points: Sequence[Rebalancing]) -> list[float]:
    return [100 * point.cvar / point.initial_value for point in points]


def _time_axis(record: pd.DataFrame) -> str:
    dated = isinstance(record.index, pd.DatetimeIndex)
    return "Start of the holding period" + ("" if dated else " (row of the price file)")


def _short_dates(axes: Axes, record: pd.DataFrame) -> None:
    if isinstance(record.index, pd.DatetimeIndex):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
