"""The screening of every reading, which the released Mankai notebook draws as a heat map."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.interpolate import RectBivariateSpline

from alm_lib.chapters.mankai.checks.tables import CVAR_TABLES, VAR_TABLES, Runs, stacked, usable
from alm_lib.chapters.mankai.readings import Case, Reading, Sample, Terms, insurer_for
from alm_lib.chapters.mankai.study import Sweep, distance, pooled_noise
from alm_lib.chapters.mankai.two_step import second_step
from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.report.chapter import Chapter
from alm_lib.report.scoring import VERDICTS
from alm_lib.report.style import COLOURS, WIDTH
from alm_lib.risk import tail_of

_SCREENED = {
    "gamma_fit": ("moments", "likelihood", "none"),
    "reserve_basis": ("discounted", "undiscounted", "plus premium"),
    "premium_basis": ("mean", "discounted mean", "reserves"),
    "tax_basis": ("all", "investments", "nothing"),
    "buybacks": ("allowed", "never"),
}
# Screening evaluates the CVaR at so many positions per asset, and tries so many steps of weight.
_NODES, _STEPS = 16, 250


def screen(
    sample: Sample, terms: Terms, readings: Sequence[Reading], cases: Sequence[Case]
) -> dict[Reading, Array]:
    """Nearly the `optima` under CVaR of many readings, for two risky assets, at little cost.

    Capital, reserves, premium and tax shift the CVaR or leave it alone. So one spline of the CVaR
    over the two positions serves every reading and case that has the same scenarios. A case that
    needs no capital at all gets an infinite RORAC.
    """
    insurers = {(r, case): insurer_for(sample, terms, r, case) for r in readings for case in cases}
    most_funds = max(insurer.funds for insurer in insurers.values())
    surfaces, frontiers, rows = {}, {}, {}
    for (reading, case), insurer in insurers.items():
        scenarios = (reading.gamma_fit, case.outer, case.link)
        if scenarios not in surfaces:
            surfaces[scenarios] = _risk_surface(insurer, most_funds)
        if (key := (*scenarios, reading.means, insurer.funds)) not in frontiers:
            frontiers[key] = _efficient(insurer, surfaces[scenarios])
        shares, risks = frontiers[key]
        roracs, changes = second_step(insurer, insurer.profit(insurer.funds * shares), risks)
        at = roracs.argmax()
        rows[reading, case] = [changes[at], 1 - shares[at].sum(), *shares[at], roracs[at]]
    return {reading: np.array([rows[reading, case] for case in cases]) for reading in readings}


def _risk_surface(insurer: Insurer, most_funds: float) -> RectBivariateSpline:
    """The CVaR of claims less the excess returns, as a function of the money in the two assets."""
    if insurer.returns.width != 2:
        raise InputError("Screening needs two risky assets. Call optima for each reading instead.")
    nodes = most_funds * np.linspace(0, 1, _NODES) ** 1.5
    first, second = (insurer.returns.values - insurer.risk_free).T.copy()
    risks = [
        [tail_of(insurer.claims - a * first - b * second, insurer.confidence).cvar for b in nodes]
        for a in nodes
    ]
    return RectBivariateSpline(nodes, nodes, risks)


def _efficient(insurer: Insurer, surface: RectBivariateSpline) -> tuple[Array, Array]:
    """The shares on a fine grid that earn more than all safer ones, and their CVaRs."""
    counts = np.arange(_STEPS + 1)
    within_budget = counts[:, None] + counts <= _STEPS
    axis, shares = insurer.funds * counts / _STEPS, np.argwhere(within_budget) / _STEPS
    risks = surface(axis, axis)[within_budget] - insurer.funds * (1 + insurer.risk_free)
    order = risks.argsort()
    profits = insurer.profit(insurer.funds * shares)[order]
    efficient = order[profits >= np.maximum.accumulate(profits)]
    return shares[efficient], risks[efficient]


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


def tally(chapter: Chapter) -> pd.DataFrame:
    """The verdicts counted by the kind of thing checked."""
    kinds = {
        "Inputs and data statistics": r"t[123]_|p_|theta_",
        "Tables 4 to 8: weights": r"t\d_\d_x",
        "Tables 4 to 8: changes of capital": r"t\d_\d_(change|stray)",
        "Tables 4 to 8: RORAC": r"t\d_\d_rorac",
        "Theory, figures and trends": "",
    }
    counts = pd.DataFrame(0, list(kinds), list(VERDICTS))
    for key, row in chapter.rows.items():
        kind = next(name for name, pattern in kinds.items() if re.match(pattern, key))
        counts.loc[kind, row.verdict] += 1
    return counts


def screened(
    chapter: Chapter, sample: Sample, terms: Terms, tables: Mapping[int, Sweep], runs: Runs
) -> tuple[pd.DataFrame, float]:
    """Each reading's distance from the CVaR tables in both orders, and the screening's own error.

    That error is the distance between the literal reading as screened and as solved in `runs`.
    """
    cases = [case for number in CVAR_TABLES for case in tables[number].cases.values()]
    solved = stacked(runs, CVAR_TABLES)
    noise = pooled_noise(solved)
    centres = screen(
        sample, terms, [Reading(*steps) for steps in itertools.product(*_SCREENED.values())], cases
    )
    index = pd.MultiIndex.from_product(list(_SCREENED.values()), names=list(_SCREENED))
    columns = {}
    for name, exchanged in (("As headed", False), ("Exchanged", True)):
        table = usable(chapter, CVAR_TABLES, exchanged=exchanged)
        columns[name] = [distance(table, centre, noise) for centre in centres.values()]
    error = distance(centres[Reading()], solved.mean(axis=0), noise)
    return pd.DataFrame(columns, index), error


def gaps_in_noise(chapter: Chapter, runs: Runs, literal: Runs) -> Array:
    """Printed less computed in pooled standard deviations, for Tables 4 to 8 once exchanged."""
    return np.vstack(
        [
            (usable(chapter, numbers, exchanged=True) - stacked(runs, numbers).mean(axis=0))
            / pooled_noise(stacked(literal, numbers))
            for numbers in (CVAR_TABLES, VAR_TABLES)
        ]
    )
