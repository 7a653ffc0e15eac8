"""Verdicts on the study of mixed laws by Lelong, Maume-Deschamps and Thevenot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from alm_lib.chapters.lelong.checks.gaussian import LINES, passes_or_undecided
from alm_lib.chapters.lelong.study import Study, spread_at
from alm_lib.inputs import Array
from alm_lib.report.scoring import FEW_CHARACTERS, STANDARD_ERRORS, Scorer

# One study for each case ("free" or "bounded") and copula.
Studies: TypeAlias = Mapping[tuple[str, str], Study]

COPULAS = ("Independent", "Gaussian", "Clayton")
_MEASURES = {"Mean": "mean", "Standard deviation": "deviation", "VaR": "var", "CVaR": "cvar"}
# These entries of Table 1 only repeat what the text puts in.
_INPUTS = {"law_deviation_5", *(f"law_mean_{line}" for line in LINES)}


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
    omitted = f"The mean return of 1 was taken off the VaR but not off the CVaR. {FEW_CHARACTERS}"
    corrections = {
        "law_cvar_3": (scipy[0, 2], lognormal),
        "law_cvar_4": (scipy[1, 2], lognormal),
        "law_cvar_5": (normal, omitted),
    }
    for name, measure in _MEASURES.items():
        for line, value in zip(LINES, computed[name], strict=True):
            corrected, why = corrections.get(key := f"law_{measure}_{line}", (None, ""))
            if key not in _INPUTS:
                chapter.compare(key, value, corrected=corrected, why=why)


def optima(chapter: Scorer, studies: Studies) -> None:
    if not chapter.comparable:
        return
    # The misprinted entry must not stretch its own column's range.
    rows = [key for key in studies if key != ("bounded", "Clayton")]
    third_column = [printed_optimum(chapter, *key)[2] for key in rows]
    for (case, copula), study in studies.items():
        runs = study[max(study)]
        # The paper solves one sample, and we average several.
        errors = spread_at(study, runs.size) * math.sqrt(1 + 1 / runs.count)
        for key, value, error in zip(_keys(case, copula), _mean(study), errors, strict=True):
            corrected, why = None, _HEAVY_TAILS
            if key == "bounded_clayton_3":
                *weights, loss = printed_optimum(chapter, case, copula)
                corrected, why = max(-loss - (sum(weights) - weights[2]), 0.0), _MISPLACED
            chapter.compare(
                key,
                value,
                standard_error=error,
                simulated=True,
                corrected=corrected,
                column_range=float(np.ptp(third_column)),  # The only zero is in that column.
                note=_ON_A_BOUND if chapter.published(key).is_integer() else "",
                why=why,
            )


_HEAVY_TAILS = (
    "The gap exceeds three standard errors. The paper solves a single sample, and with tails this "
    "heavy such gaps are more common than a normal law suggests. The standard error is itself an "
    "estimate. That may be the whole cause, but we cannot confirm it without the paper's sample."
)
_ON_A_BOUND = "The paper prints a bound without decimals, so rounding alone allows half a unit."
_WITHIN_NOISE = "The difference is within the noise of our samples."
_MISPLACED = (
    "Every line has mean 1, so the weights sum to the return. The other four weights in this row "
    "already do, which leaves nothing for line 3. The entry nearly repeats that of line 5. "
    + FEW_CHARACTERS
)


def claims(
    chapter: Scorer, studies: Studies, stand_alone: Array, lower: list[float], upper: list[float]
) -> None:
    if not chapter.comparable:
        return
    _claims_on_weights(chapter, studies, stand_alone, lower, upper)
    _moves_return(chapter, "gaussian_helps", [_gain(studies, "free", "Gaussian")], sign=1)
    _moves_return(
        chapter,
        "clayton_hurts",
        [_gain(studies, case, "Clayton") for case in ("free", "bounded")],
        sign=-1,
        note="The paper credits tail dependence. Its figures follow from a Clayton copula on the "
        "claims, which ties small claims together and leaves the largest nearly independent.",
    )
    weights = _mean(studies["free", "Gaussian"])[:-1]
    excess = weights - np.clip(weights, lower, upper)
    gain, error = _gain(studies, "bounded", "Gaussian")
    found = f"{_worded(gain, error)}; the cap takes {excess[1]:.1f} units off line 2"
    if 0 < gain <= STANDARD_ERRORS * error:
        chapter.inconclusive("gaussian_capped", found, why=_WITHIN_NOISE)
    else:
        chapter.claim("gaussian_capped", gain <= 0 and np.abs(excess).argmax() == 1, found)


def _claims_on_weights(
    chapter: Scorer, studies: Studies, stand_alone: Array, lower: list[float], upper: list[float]
) -> None:
    cases = [_all_weights(study) for study in studies.values()]
    ahead = [np.minimum(x[:, 1], x[:, 4]) > x[:, 2] for x in cases]
    _holds_in_every_case(chapter, "safe_lines_first", ahead)

    held = [_all_weights(studies["bounded", copula])[:, :2] for copula in COPULAS]
    reached = [(np.isclose(x, lower[:2]) | np.isclose(x, upper[:2])).all(axis=1) for x in held]
    _holds_in_every_case(chapter, "mixed_bounds_reached", reached)

    products = _mean(studies["free", "Independent"])[:-1] * stand_alone
    passes_or_undecided(
        chapter,
        "inverse_cvar",
        products.max() <= 2 * products.min(),
        "weight times CVaR: " + ", ".join(f"{product:.0f}" for product in products),
        why="The paper does not say how rough the proportion may be. We ask for a factor of two.",
        note="Weights do fall as stand-alone CVaR rises, but faster than in inverse proportion.",
    )


def _holds_in_every_case(chapter: Scorer, key: str, cases: Sequence[ArrayLike]) -> None:
    """Apply the book's sign test to the case in which the claim holds least often."""
    weakest = min((np.asarray(case) for case in cases), key=np.mean)
    note = "The count is for the least favourable case, over samples of both sizes."
    chapter.claim_in_runs(key, int(weakest.sum()), len(weakest), note=note)


def _gain(studies: Studies, case: str, copula: str) -> tuple[float, float]:
    """The optimal return less that under independence, and the standard error of this gap."""
    pair = studies[case, copula], studies[case, "Independent"]
    errors = [spread_at(one, max(one))[-1] / math.sqrt(one[max(one)].count) for one in pair]
    return float(_mean(pair[1])[-1] - _mean(pair[0])[-1]), math.hypot(*errors)


def _moves_return(
    chapter: Scorer, key: str, gains: list[tuple[float, float]], *, sign: int, note: str = ""
) -> None:
    found = "; ".join(_worded(*gain) for gain in gains)
    weakest = min(sign * gain / error for gain, error in gains)
    if abs(weakest) <= STANDARD_ERRORS:
        chapter.inconclusive(key, found, why=_WITHIN_NOISE, note=note)
    else:
        chapter.claim(key, weakest > 0, found, note=note)


def _worded(gain: float, error: float) -> str:
    return f"{gain:+.2f} against independence (standard error {error:.2f})"


def _all_weights(study: Study) -> Array:
    return np.vstack([runs.weights for runs in study.values()])


def _keys(case: str, copula: str) -> list[str]:
    return [f"{case}_{copula.lower()}_{name}" for name in (*LINES, "value")]


def _mean(study: Study) -> Array:
    return np.asarray(study[max(study)].optima.mean(axis=0))
