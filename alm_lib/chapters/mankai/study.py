"""Optima over many cases and runs, and how far a table lies from them in units of their noise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.interpolate import RectBivariateSpline

from alm_lib.chapters.mankai.readings import Case, Reading, Sample, Simulation, Terms, insurer_for
from alm_lib.chapters.mankai.two_step import second_step
from alm_lib.chapters.mankai.var_search import MOST_ASSETS, best_rorac_under_var
from alm_lib.errors import InputError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.risk import tail_of

# Screening evaluates the CVaR at so many positions per asset, and tries so many steps of weight.
_NODES, _STEPS = 16, 250
# Far below the sampling noise of a RORAC.
_VAR_GAP = 5e-5


@dataclass(frozen=True)
class Sweep:
    """Named cases of one sensitivity table, under "CVaR" or "VaR"."""

    cases: Mapping[str, Case]
    measure: str

    def run(self, sample: Sample, terms: Terms, reading: Reading) -> Array:
        return optima(sample, terms, reading, list(self.cases.values()), self.measure)

    def summary(self, runs: Array, assets: Sequence[object]) -> pd.DataFrame:
        """The mean of each optimum over `runs` and the standard deviation of one run."""
        rows = np.stack([runs.mean(axis=0), runs.std(axis=0, ddof=1)], axis=1)
        rows[..., -1] *= 100
        index = pd.MultiIndex.from_product([list(self.cases), ["mean", "noise"]])
        columns = ["Change of capital", *assets, "RORAC, %"]
        return pd.DataFrame(rows.reshape(len(index), -1), index, columns)


def sweeps(
    sample: Sample, capitals: Sequence[float], outer_thetas: Sequence[float]
) -> dict[int, Sweep]:
    """Those of Mankai and Bruneau's Tables 4 to 9 that apply to `sample`, by number."""
    cases = {4: {f"Capital {capital:,.12g}": Case(capital=capital) for capital in capitals}}
    if isinstance(sample, Simulation):
        if sample.model.has_outer_level:
            cases[6] = {f"Outer {theta:g}": Case(outer=theta) for theta in outer_thetas}
        size = abs(sample.model.link)
        links = {"Counter-monotonic": -math.inf, "Negative Frank": -size, "Independent": 0.0}
        links |= {"Positive Frank": size, "Comonotonic": math.inf}
        cases[8] = {name: Case(link=link) for name, link in links.items()}
    tables = {number: Sweep(named, "CVaR") for number, named in cases.items()}
    if sample.joint("moments", Case()).returns.shape[1] <= MOST_ASSETS:
        tables |= {number + 1: Sweep(named, "VaR") for number, named in cases.items()}
    return dict(sorted(tables.items()))


def optima(
    sample: Sample, terms: Terms, reading: Reading, cases: Sequence[Case], measure: str = "CVaR"
) -> Array:
    """A row per case: change of capital, weights and RORAC, or NaN where there is no optimum."""
    rows = []
    for case in cases:
        insurer = insurer_for(sample, terms, reading, case)
        try:
            if measure == "CVaR":
                best = best_rorac(insurer)
            else:
                at_level = replace(insurer, confidence=terms.var_confidence)
                best = best_rorac_under_var(at_level, tolerance=_VAR_GAP).best
            rows.append([best.capital_change, *best.weights, best.rorac])
        except UnboundedError:
            rows.append([np.nan] * (insurer.returns.width + 3))
    return np.array(rows)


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


def pooled_noise(runs: Array) -> Array:
    """Per column of `optima`, one run's standard deviation, pooled over the cases.

    Pooling keeps the yardstick positive where an optimum sits on a bound in every run. The
    weights share one value, so that exchanging their columns does not change it.
    """
    variances = runs.var(axis=0, ddof=1).mean(axis=0)
    variances[1:-1] = variances[1:-1].mean()
    return np.sqrt(variances)


def distance(table: Array, centre: Array, noise: Array) -> float:
    """The root mean square of the gaps, each in standard deviations. NaN entries are left out."""
    return float(np.sqrt(np.nanmean(((table - centre) / noise) ** 2)))


def chance_distances(runs: Array, table: Array, noise: Array) -> Array:
    """The `distance` of each run from the mean of the others, on the entries that `table` has.

    Entries of one run move together, so no chi-squared law applies. These are what a table that
    did come from this model would score.
    """
    others = (runs.sum(axis=0) - runs) / (len(runs) - 1)
    masked = np.where(np.isnan(table), np.nan, runs)
    return np.array([distance(run, rest, noise) for run, rest in zip(masked, others, strict=True)])
