"""The primer's figures."""

from __future__ import annotations

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from alm_lib.inputs import Array
from alm_lib.report import COLOURS, WIDTH, show_figure, show_slider
from alm_lib.report.slider import Curves
from alm_lib.risk import cvar, var


def show_tail() -> None:
    law = stats.gamma(3)
    edge = law.ppf(0.95)
    tail_mean = law.expect(lb=edge, conditional=True)
    amounts, beyond = np.linspace(0, 12, 400), np.linspace(edge, 12, 200)

    figure, axes = plt.subplots(figsize=(WIDTH, 3))
    axes.plot(amounts, law.pdf(amounts))
    axes.fill_between(beyond, law.pdf(beyond), color=COLOURS[1], alpha=0.5, label="Worst 5%")
    axes.axvline(edge, color="black", linestyle="--", label=f"VaR, {edge:.2f}")
    axes.axvline(tail_mean, color=COLOURS[1], label=f"CVaR, {tail_mean:.2f}")
    axes.set(xlabel="Loss (money units)", ylabel="Density", xlim=(0, 12), ylim=0)
    axes.legend()
    show_figure(
        figure,
        "Figure A1: Two measures of one tail",
        "For a gamma loss at 95%, the VaR marks the left edge of the shaded area, and the CVaR is "
        "the mean loss inside it.",
        alt="A right-skewed density whose far tail is shaded, with the VaR at the shading's left "
        "edge and the CVaR inside it.",
    )


def show_thresholds(losses: Array) -> None:
    thresholds = np.linspace(1, 11, 101)
    excess = np.maximum(losses[:, None] - thresholds, 0).mean(axis=0)
    frames: dict[str, Curves] = {}
    for level in (0.55, 0.65, 0.75, 0.85, 0.95):
        values = thresholds + excess / (1 - level)
        frames[f"{level:.0%}"] = {
            "Threshold plus scaled excess": (thresholds, np.where(values < 16, values, np.nan)),
            "VaR and CVaR": ([var(losses, level)], [cvar(losses, level)]),
        }
    show_slider(
        frames,
        "Figure A2: The minimum is the CVaR",
        "For the ten losses, the curve is lowest at the VaR, and its height there is the CVaR. "
        "Move the slider to change the confidence.",
        alt="A convex, piecewise linear curve whose lowest point moves right and up as the "
        "confidence rises.",
        slider="Confidence",
        x_label="Threshold (money units)",
        y_label="Value (money units)",
        start=2,
    )


def show_copulas(ranks: Mapping[str, Array]) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(WIDTH, 2.8), sharey=True)
    for axes, (name, pairs) in zip(panels, ranks.items(), strict=True):
        axes.plot(*pairs[:1500].T, ".", markersize=2.5, alpha=0.6)
        axes.set(title=name, xlabel="Rank of first loss", aspect="equal", xticks=[0, 0.5, 1])
    panels[0].set_ylabel("Rank of second loss")
    show_figure(
        figure,
        "Figure A3: Three copulas with one tau",
        "Look at the top right corners, where both losses are large. Frank's points stay loose "
        "there, and the turned Clayton's narrow to a point.",
        alt="Three scatter plots along the diagonal. Frank's stays loose in the top right corner, "
        "the Gaussian narrows there, and the turned Clayton comes to a sharp point.",
    )
