"""Mankai and Bruneau's Tables 1 to 3 beside the same statistics of simulated scenarios."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from alm_lib.chapters.mankai.readings import Case, Sample
from alm_lib.chapters.mankai.scenarios import ClaimsAndReturns
from alm_lib.report.chapter import Chapter
from alm_lib.scenarios.frank import frank_tau, frank_theta

_MEASURES = {
    "pearson": ("Pearson", stats.pearsonr),
    "spearman": ("Spearman", stats.spearmanr),
    "kendall": ("Kendall", stats.kendalltau),
}
# Pairs grow with the square of the count, so only those among the first few are shown.
_MOST_PAIRED = 5


def statistics(sample: Sample, gamma_fit: str, line_names: Sequence[object]) -> pd.Series:
    """One run's statistics, indexed by scorecard key and description. Returns are in percent."""
    joint, lines = sample.joint(gamma_fit, Case()), sample.lines
    assets, returns = joint.returns.columns, 100 * joint.returns.to_numpy()
    found = {}
    for table, names, values in ((1, line_names, lines), (2, assets, returns)):
        unit = ", %" if table == 2 else ""
        for i, name in enumerate(names):
            found[f"t{table}_mean_{i}", f"Mean of {name}{unit}"] = values[:, i].mean()
            found[f"t{table}_sd_{i}", f"Standard deviation of {name}{unit}"] = values[:, i].std()
    for i, j in itertools.combinations(range(min(len(line_names), _MOST_PAIRED)), 2):
        tau = stats.kendalltau(lines[:, i], lines[:, j]).statistic
        found[f"t1_tau_{i}_{j}", f"Kendall: {line_names[i]} and {line_names[j]}"] = tau
    for key, (name, measure) in _MEASURES.items():
        if len(assets) > 1:
            between = measure(returns[:, 0], returns[:, 1]).statistic
            found[f"t2_{key}", f"{name}: {assets[0]} and {assets[1]}"] = between
        for i, asset in enumerate(assets):
            with_claims = measure(joint.claims, returns[:, i]).statistic
            found[f"t3_{key}_{i}", f"{name}: claims and {asset}"] = with_claims
    return pd.Series(found)


def targets(model: ClaimsAndReturns) -> dict[str, float]:
    """The statistics that the generator is built to have, by key."""
    wanted = {f"t3_kendall_{model.linked}": frank_tau(model.link)}
    for table, means, spreads in (
        (1, model.line_means, model.line_deviations),
        (2, 100 * model.asset_means, 100 * model.asset_deviations),
    ):
        for i, (mean, spread) in enumerate(zip(means, spreads, strict=True)):
            wanted |= {f"t{table}_mean_{i}": mean, f"t{table}_sd_{i}": spread}
    for i, j in itertools.combinations(range(len(model.line_means)), 2):
        paired = i // 2 == j // 2 < len(model.inner)
        wanted[f"t1_tau_{i}_{j}"] = frank_tau(model.inner[i // 2] if paired else model.outer)
    if len(model.asset_means) > 1:
        wanted["t2_pearson"] = model.correlation[0, 1]
    return wanted


def input_table(
    chapter: Chapter, number: int, runs: pd.DataFrame, model: ClaimsAndReturns | None
) -> pd.DataFrame:
    """Table `number`, from a row of `statistics` per run."""
    chosen = runs.loc[:, [key.startswith(f"t{number}_") for key, _ in runs.columns]]
    keys, wanted = chosen.columns.get_level_values(0), targets(model) if model else {}
    table = pd.DataFrame(
        {
            "Printed": [chapter.published(key) for key in keys],
            "Model": [wanted.get(key, np.nan) for key in keys],
            "Scenarios": chosen.mean(),
            "Noise": chosen.std(),
        }
    )
    return table.droplevel(0).dropna(axis=1, how="all")


def score_inputs(
    chapter: Chapter, runs: pd.DataFrame, model: ClaimsAndReturns, rate: float | None = None
) -> None:
    """Score the Frank parameters. The other entries are inputs, or describe data that we lack.

    Saved notebooks pass the risk-free `rate`, which is an input too.
    """
    simulated = runs.mean().droplevel(1)
    for key in chapter.unscored():
        if key in simulated:
            note = "A statistic of the authors' data that their model does not use. The value "
            chapter.unavailable(key, simulated[key], note=note + "shown is the simulated one.")
        elif key.startswith("p_"):
            chapter.unavailable(key, note="The test needs the authors' data.")
    for pair, theta in enumerate(model.inner):
        allowance = frank_theta(frank_tau(theta) + 0.0005) - theta
        chapter.compare(f"theta_{pair}", theta, allowance=allowance, basis="rounding of the tau")
    largest = max(chapter.published("p_t1_0_1"), chapter.published("p_t1_2_3"))
    chapter.inconclusive(
        "t1_significant",
        f"largest printed p-value {largest:g}",
        why="The sentence names no level of significance, and we lack the data to test it.",
        note="The p-value of fire and property damage is above the 5% used later in the section.",
    )
