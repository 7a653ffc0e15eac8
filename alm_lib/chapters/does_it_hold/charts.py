"""The chapter's figures."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter
from scipy import special

from alm_lib.chapters.does_it_hold.study import FITTED, HELD_OUT, RISKS, Study
from alm_lib.inputs import Array
from alm_lib.models.reserves.signs import RESERVE
from alm_lib.report import COLOURS, WIDTH
from alm_lib.report.slider import Curves

LAW_COLOURS = {"Calibrated": COLOURS[0], "Textbook": COLOURS[1]}
SLIDER_LEVELS = (0.95, 0.975, 0.99, 0.995, 0.999)
EDGE = 12
_SHORT_NAMES = {
    "Commercial auto": "Comm. auto",
    "Medical malpractice": "Medical",
    "Other liability": "Other liab.",
    "Product liability": "Products",
    "Workers' compensation": "Workers",
}


def _ranks(outcomes: pd.DataFrame) -> dict[str, Array]:
    return {
        "Calibrated": outcomes["rank"].to_numpy(),
        "Textbook": special.ndtr(outcomes["outcome"].to_numpy()),
    }


def histogram(study: Study) -> Figure:
    outcomes = study.forecasts(FITTED)["outcome"].clip(-EDGE, EDGE)
    edges = np.arange(-EDGE - 0.25, EDGE + 0.5, 0.5)
    figure, axes = plt.subplots(figsize=(WIDTH, 3.4))
    axes.hist(outcomes, edges.tolist(), color="#BBBBBB", label="What happened")
    grid = np.linspace(-5, 5, 201)
    expected = len(outcomes) * (special.ndtr(grid + 0.25) - special.ndtr(grid - 0.25))
    axes.plot(grid, expected, color=LAW_COLOURS["Textbook"], label="Normal law")
    quantile = special.ndtri(study.level)
    axes.axvline(quantile, color="black", linestyle=":", label=f"Its {100 * study.level:g}% level")
    axes.set(yscale="log", ylim=(0.5, None), ylabel="Number of outcomes")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Rise in the ultimate claims, in one-year errors")
    axes.legend(loc="upper left")
    return figure


def calibration_plot(study: Study) -> Figure:
    promised = np.geomspace(0.002, 0.5, 60)
    figure, panels = plt.subplots(1, len(RISKS), figsize=(WIDTH, 3.4), sharex=True, sharey=True)
    for axes, risk in zip(panels, RISKS, strict=True):
        axes.plot(promised, promised, color="black", linewidth=0.8)
        for sample, style in zip(HELD_OUT, ("-", "--"), strict=True):
            for law, ranks in _ranks(study.outcomes(sample, risk)).items():
                breached = np.mean(ranks[:, None] > 1 - promised, axis=0)
                label = f"{law}, {sample.lower()}"
                seen = np.where(breached > 0, breached, np.nan)
                axes.plot(promised, seen, style, color=LAW_COLOURS[law], label=label)
        _log_percent_axes(axes)
        axes.set(title=risk, xlabel="Promised chance")
    panels[0].set_ylabel("Share breached")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _log_percent_axes(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0.005, 0.05, 0.5], ["0.5%", "5%", "50%"])
        axis.set_minor_locator(NullLocator())


def yearly_rates(study: Study) -> pd.DataFrame:
    """The share of held-out reserve forecasts breached, by the calendar year forecast."""
    outcomes = pd.concat([study.outcomes(sample, RESERVE) for sample in HELD_OUT])
    breached = pd.DataFrame(_ranks(outcomes)) > study.level
    return breached.groupby(outcomes["valuation"].to_numpy() + 1).mean()


def by_year(study: Study) -> Figure:
    rates = yearly_rates(study)
    figure, axes = plt.subplots(figsize=(WIDTH, 3.2))
    for law, shift in [("Textbook", -0.2), ("Calibrated", 0.2)]:
        axes.bar(rates.index + shift, rates[law], 0.4, color=LAW_COLOURS[law], label=law)
    axes.axhline(1 - study.level, color="black", linestyle=":", label="Promised")
    axes.set_xticks(rates.index, map(str, rates.index), rotation=45)
    axes.set(xlabel="Year forecast", ylabel="Share breached")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="x", visible=False)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def frames_by_line(study: Study) -> dict[str, Curves]:
    """At each level, the percentage of each line's held-out reserve forecasts breached."""
    outcomes = pd.concat([study.outcomes(sample, RESERVE) for sample in HELD_OUT])
    frames: dict[str, Curves] = {}
    for level in SLIDER_LEVELS:
        breached = pd.DataFrame(_ranks(outcomes)) > level
        rates = 100 * breached.groupby(outcomes["line"].to_numpy()).mean().rename(_SHORT_NAMES)
        rates["Promised"] = 100 * (1 - level)
        frames[f"{100 * level:g}%"] = {law: (list(rates.index), rates[law]) for law in rates}
    return frames
