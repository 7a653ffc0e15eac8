"""Optima over many cases and runs, and how far a table lies from them in units of their noise."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.readings import Case, Reading, Sample, Simulation, Terms, insurer_for
from alm_lib.chapters.mankai.var_search import MOST_ASSETS, best_rorac_under_var
from alm_lib.errors import UnboundedError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.models.rorac.optimum import Method, best_rorac
from alm_lib.solvers.dinkelbach import RatioProblem, RatioSolution, maximize_ratio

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
    rows, method = [], _from_last_optimum()
    for case in cases:
        solved = sample.joint(reading.gamma_fit, case).solved
        capital = terms.capital if case.capital is None else case.capital
        if (key := (terms, reading, capital, measure)) not in solved:
            insurer = insurer_for(sample, terms, reading, case)
            try:
                if measure == "CVaR":
                    solved[key] = _cvar_row(insurer, method)
                else:
                    solved[key] = _var_row(replace(insurer, confidence=terms.var_confidence))
            except UnboundedError:
                solved[key] = np.full(insurer.returns.width + 3, np.nan)
        rows.append(solved[key])
    return np.array(rows)


def _cvar_row(insurer: Insurer, method: Method) -> Array:
    return _row(best_rorac(insurer, method))


def _var_row(insurer: Insurer) -> Array:
    return _row(best_rorac_under_var(insurer, tolerance=_VAR_GAP).best)


def _row(best: RoracResult) -> Array:
    return np.array([best.capital_change, *best.weights, best.rorac])


def _from_last_optimum() -> Method:
    """Dinkelbach's method, started where it last ended: neighbouring cases have near optima."""
    last = None

    def method(problem: RatioProblem) -> RatioSolution:
        nonlocal last
        solution = maximize_ratio(problem if last is None else replace(problem, start=last))
        last = solution.x
        return solution

    return method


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
