"""Tables 1 and 2, and what the copula does to the best mix of skewed lines."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from alm_lib.chapters.lelong import charts
from alm_lib.chapters.lelong.checks.mixed import printed_optimum
from alm_lib.chapters.lelong.exhibits.inputs import percent
from alm_lib.chapters.lelong.setting import MixedCase
from alm_lib.chapters.lelong.study import spread_at
from alm_lib.models.allocation import Allocation, allocate
from alm_lib.report import WIDTH, plain, say, show_figure, show_slider, show_table
from alm_lib.scenarios.copulas import Clayton

_CASES = {"free": "No bounds", "bounded": "Bounds"}
_TAUS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)


def table_1(mixed: MixedCase) -> None:
    table = mixed.alone.copy()
    table.insert(0, "Claims", mixed.laws)
    caption = f"""One unit of each line on its own: the mean and spread of its return, and the
    {percent(mixed.setting.confidence)} VaR and CVaR of its loss. The further the CVaR lies beyond
    the VaR, the heavier the tail."""
    show_table(table, "Table 1", caption, formats="{:,.2f}")


def table_2(mixed: MixedCase) -> None:
    size, chapter = mixed.setting.mixed_scenarios, mixed.setting.chapter
    rows = {}
    for (case, copula), study in mixed.studies.items():
        label = copula if case == "free" else f"{copula}, bounds"
        rows[label, "computed"] = mixed.optimum(case, copula)
        rows[label, "noise"] = spread_at(study, size)
        if chapter.comparable:
            rows[label, "printed"] = printed_optimum(chapter, case, copula)
    caption = f"""Optimal units and value, averaged over {mixed.plan[size]} samples of {size:,}
    scenarios. The noise is the standard deviation of one such sample's answer. Without bounds a
    weight need only be zero or more."""
    if chapter.comparable:
        caption += """ The printed rows are the paper's. The closing section explains its entry for
        line 3 in the last row."""
    if lost := sum(runs.failed for study in mixed.studies.values() for runs in study.values()):
        caption += f" We leave out {lost} cases that had no solution."
    table = pd.DataFrame(rows, index=[*mixed.lines.labels, "Value"]).T
    show_table(table, "Table 2", caption, formats="{:,.3f}")


def show_weights(mixed: MixedCase) -> None:
    chapter = mixed.setting.chapter
    figure, grid = plt.subplots(1, 2, figsize=(WIDTH, 3.6), sharey=True)
    for (case, title), axes in zip(_CASES.items(), grid, strict=True):
        found = {name: mixed.optimum(case, name)[:-1] for name in mixed.copulas}
        printed = None
        if chapter.comparable:
            rows = {name: printed_optimum(chapter, case, name)[:-1] for name in mixed.copulas}
            printed = pd.DataFrame(rows)
        charts.grouped_bars(axes, pd.DataFrame(found, index=mixed.lines.labels), printed)
        axes.set_title(title)
    grid[0].set_ylabel("Weight (units)")
    show_figure(
        charts.add_legend(figure),
        "Figure A1: The weights of Table 2",
        "Compare the bars across lines first, and then across copulas."
        + " The closing section explains the stray cross over line 3." * chapter.comparable,
        alt="Bars of each line's optimal weight under three copulas, without and with bounds.",
    )
    if len(mixed.laws) == 1:
        say("With one line the copula plays no part. The bars differ only by noise.")
        return

    def change(case: str, copula: str) -> str:
        return f"{mixed.optimum(case, 'Independent')[-1] - mixed.optimum(case, copula)[-1]:+,.2f}"

    weights, labels = mixed.optimum("free", "Independent")[:-1], mixed.lines.labels
    say(f"""Under independence and without bounds, {plain(labels[weights.argmax()])} gets the most
    and {plain(labels[weights.argmin()])} the least; compare their CVaRs in Table 1. Against
    independence, the Gaussian copula changes the return by {change("free", "Gaussian")} without
    bounds and by {change("bounded", "Gaussian")} with them. Negative correlations help and
    positive ones hurt, and bounds leave the firm less free to seek the first and avoid the second.
    The Clayton copula changes the return by
    {change("free", "Clayton")} without bounds and by {change("bounded", "Clayton")} with them.""")


def show_tied_tails(mixed: MixedCase) -> None:
    setting, labels = mixed.setting, mixed.lines.labels

    def best_mix(tau: float, flipped: bool) -> Allocation:
        copula = Clayton.from_tau(tau, len(labels), flipped)
        returns = mixed.lines.draw(copula, setting.rng(6), setting.scenarios)
        return allocate(returns, **mixed.free_terms)

    mixes = {tau: (best_mix(tau, False), best_mix(tau, True)) for tau in _TAUS}
    frames = {
        f"{tau:.1f}": {
            "Small claims tied": (labels, small.weights),
            "Large claims tied": (labels, large.weights),
        }
        for tau, (small, large) in mixes.items()
    }
    own_tau = Clayton(mixed.clayton.theta, 2).kendall_tau()[0, 1]
    nearest = min(_TAUS, key=lambda tau: abs(tau - own_tau))
    show_slider(
        frames,
        "Figure A2: Dependence and the best mix",
        f"Optimal weights without bounds, on {setting.scenarios:,} scenarios. Move the slider to "
        "strengthen the dependence.",
        alt="Bars of each line's optimal weight under a Clayton copula and its mirror image.",
        slider="Kendall's tau",
        x_label="Line of business",
        y_label="Weight (units)",
        start=_TAUS.index(nearest),
        bars=True,
    )
    if len(labels) == 1:
        say("With one line there is nothing to tie, so the bars differ only by noise.")
        return
    small, large = mixes[nearest]
    written = [int(np.sum(mix.weights > 1e-6 * mix.weights.max())) for mix in (small, large)]
    text = f"""Table 2's Clayton copula has a tau of {own_tau:.2f}. At {nearest:.1f}, with the small
    claims tied, the firm writes {written[0]} of the lines and earns {small.expected_return:,.2f}.
    With the large claims tied it writes {written[1]} and earns {large.expected_return:,.2f}."""
    if written[1] < written[0]:
        text += " When the bad years coincide, there is little to gain from a riskier line."
    say(text)
