"""Verdicts on the study of mixed laws by Lelong, Maume-Deschamps and Thevenot."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from alm_lib.chapters.lelong.checks.gaussian import LINES
from alm_lib.chapters.lelong.study import Study, spread_at
from alm_lib.inputs import Array
from alm_lib.report.scoring import Scorer

# One study for each case ("free" or "bounded") and copula.
Studies: TypeAlias = Mapping[tuple[str, str], Study]

COPULAS = ("Independent", "Gaussian", "Clayton")
_MEASURES = {"Mean": "mean", "Standard deviation": "deviation", "VaR": "var", "CVaR": "cvar"}


def printed_laws(chapter: Scorer) -> pd.DataFrame:
    """Table 1 as printed."""
    columns = {
        name: [chapter.published(f"law_{key}_{line}") for line in LINES]
        for name, key in _MEASURES.items()
    }
    return pd.DataFrame(columns, index=[f"Line {line}" for line in LINES])


def printed_optimum(chapter: Scorer, case: str, copula: str) -> Array:
    """A row of Table 2 as printed."""
    return np.array([chapter.published(key) for key in _keys(case, copula)])


def lognormal_readings(chapter: Scorer, confidence: float) -> pd.DataFrame:
    """The two log-normal lines under the text's parameters, under SciPy's, and as printed."""
    rows, z = {}, stats.norm.ppf(confidence)
    for line, parameter in ((3, 1.7), (4, 1.3)):
        for reading, mu, sigma in (("text", parameter, 1.0), ("SciPy", 0.0, parameter)):
            mean = math.exp(mu + sigma**2 / 2)
            rows[f"Line {line}", f"μ = {mu:g}, σ = {sigma:g} ({reading})"] = [
                mean * math.sqrt(math.expm1(sigma**2)),
                math.exp(mu + sigma * z) - mean - 1,
                mean * stats.norm.cdf(sigma - z) / (1 - confidence) - mean - 1,
            ]
        rows[f"Line {line}", "printed"] = printed_laws(chapter).iloc[line - 1, 1:].tolist()
    return pd.DataFrame(rows, index=list(_MEASURES)[1:]).T


def laws(chapter: Scorer, computed: pd.DataFrame, confidence: float) -> None:
    if not chapter.comparable:
        return
    readings = lognormal_readings(chapter, confidence).to_numpy()
    text, scipy, printed = (readings[first::3] for first in range(3))
    chapter.claim(
        "lognormal",
        np.allclose(text[:, :2], printed[:, :2], rtol=0, atol=0.005),
        f"those give standard deviations of {text[0, 0]:.2f} and {text[1, 0]:.2f}",
        erratum=np.allclose(scipy[:, :2], printed[:, :2], rtol=0, atol=0.005),
        why="Table 1's standard deviations and VaRs belong to logarithms with mean 0 and standard "
        "deviations 1.7 and 1.3, which is how SciPy reads a single parameter. We use that reading.",
    )
    # These closed forms are independent of the quadrature behind `computed`.
    normal = 6 * stats.norm.pdf(stats.norm.ppf(confidence)) / (1 - confidence) - 1
    lognormal = (
        "The row's own standard deviation and VaR fix the log-normal law. Its CVaR, by closed "
        "form and by quadrature alike, is not the printed one."
    )
    corrections = {
        "law_cvar_3": (scipy[0, 2], lognormal),
        "law_cvar_4": (scipy[1, 2], lognormal),
        "law_cvar_5": (normal, "The mean return of 1 was taken off the VaR but not off the CVaR."),
    }
    for name, measure in _MEASURES.items():
        for line, value in zip(LINES, computed[name], strict=True):
            corrected, why = corrections.get(key := f"law_{measure}_{line}", (None, ""))
            chapter.compare(key, value, corrected=corrected, why=why)


def optima(chapter: Scorer, studies: Studies) -> None:
    if not chapter.comparable:
        return
    for (case, copula), study in studies.items():
        runs = study[max(study)]
        # The paper solves one sample, and we average several.
        errors = spread_at(study, runs.size) * math.sqrt(1 + 1 / runs.count)
        for key, value, error in zip(_keys(case, copula), _mean(study), errors, strict=True):
            corrected, why = None, _HEAVY_TAILS
            if key == "bounded_clayton_3":
                *weights, loss = printed_optimum(chapter, case, copula)
                corrected, why = max(-loss - (sum(weights) - weights[2]), 0.0), _MISPLACED
            chapter.compare(key, value, standard_error=error, corrected=corrected, why=why)


_HEAVY_TAILS = (
    "The gap exceeds three standard errors. The paper solves a single sample, and with tails this "
    "heavy such gaps are more common than a normal law suggests. The standard error is itself an "
    "estimate. That may be the whole cause, but we cannot confirm it without the paper's sample."
)
_ONE_SAMPLE = (
    "The statement is true of the paper's Table 2, which solves one sample of each case. It does "
    "not hold across our samples of the same size, whose answers vary as the table's noise shows."
)
_MISPLACED = (
    "Every line has mean 1, so the weights sum to the return. The other four weights in this row "
    "already do, which leaves nothing for line 3. The entry nearly repeats that of line 5."
)


def claims(
    chapter: Scorer, studies: Studies, stand_alone: Array, lower: list[float], upper: list[float]
) -> None:
    if not chapter.comparable:
        return
    weights = {key: _mean(study)[:-1] for key, study in studies.items()}
    gain = {key: -_mean(study)[-1] for key, study in studies.items()}

    def against(first: tuple[str, str], second: tuple[str, str]) -> str:
        return f"{gain[first]:.2f} against {gain[second]:.2f}"

    claim = partial(chapter.claim, why=_ONE_SAMPLE)
    lead = min(min(row[1], row[4]) - row[2] for row in weights.values())
    claim("safe_lines_first", lead > 0, f"they lead by at least {lead:.2f} units")
    # The median, because one stray sample would pull a mean off the bound.
    largest = (study[max(study)] for (case, _), study in studies.items() if case == "bounded")
    held = np.array([np.median(runs.weights[:, :2], axis=0) for runs in largest])
    off = np.minimum(np.abs(held - lower[:2]), np.abs(held - upper[:2])).max()
    claim("mixed_bounds_reached", off < 0.005, f"at most {off:.3f} from a bound")
    claim(
        "mixed_bounds_cost",
        all(gain["bounded", copula] < gain["free", copula] for copula in COPULAS),
        "; ".join(against(("bounded", copula), ("free", copula)) for copula in COPULAS),
    )
    products = weights["free", "Independent"] * stand_alone
    chapter.claim(
        "inverse_cvar",
        products.max() <= 2 * products.min(),
        "weight times CVaR: " + ", ".join(f"{product:.0f}" for product in products),
        note="We read roughly as within a factor of two.",
        why="Weights do fall as stand-alone CVaR rises, but faster than in inverse proportion: "
        "their product varies several times over, with the paper's printed figures as with ours.",
    )
    free, bounded = ([(case, copula) for copula in COPULAS] for case in ("free", "bounded"))
    claim("gaussian_helps", gain[free[1]] > gain[free[0]], against(free[1], free[0]))
    excess = weights[free[1]] - np.clip(weights[free[1]], lower, upper)
    claim(
        "gaussian_capped",
        gain[bounded[1]] <= gain[bounded[0]] and np.abs(excess).argmax() == 1,
        f"{against(bounded[1], bounded[0])}; the cap takes {excess[1]:.1f} units off line 2",
    )
    claim(
        "clayton_hurts",
        all(gain[row[2]] < gain[row[0]] for row in (free, bounded)),
        "; ".join(against(row[2], row[0]) for row in (free, bounded)),
        note="The paper credits tail dependence. Its figures follow from a Clayton copula on the "
        "claims, which ties small claims together and leaves the largest nearly independent.",
    )


def _keys(case: str, copula: str) -> list[str]:
    return [f"{case}_{copula.lower()}_{name}" for name in (*LINES, "value")]


def _mean(study: Study) -> Array:
    return np.asarray(study[max(study)].optima.mean(axis=0))
