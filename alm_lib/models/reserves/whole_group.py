"""Reserve and loss-ratio risk together, over all the lines of an insurer."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import qmc

from alm_lib.inputs import Array
from alm_lib.models.reserves.calibration import Calibration
from alm_lib.models.reserves.history import CASE
from alm_lib.models.reserves.law import Law
from alm_lib.models.reserves.signs import LOSS_RATIO, RESERVE

WHOLE_GROUP = "Whole group"
INSURER_YEAR = ["group", "basis", "valuation"]
# Sobol points, so about 40 lie beyond the 99.5% level and they spread more evenly than chance.
DRAWS = 2**13


def paired(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The forecasts of the lines that have both risks, with a line's two rows side by side."""
    both = forecasts[forecasts["risk"].isin([RESERVE, LOSS_RATIO])]
    return both[both.duplicated(CASE, keep=False)].sort_values([*INSURER_YEAR, "line", "risk"])


def correlations(forecasts: pd.DataFrame) -> tuple[float, float]:
    """Of the column `score`: within a line, and between the lines of one insurer and year."""
    pairs = paired(forecasts)
    score = (pairs["score"] - pairs["score"].mean()) / pairs["score"].std(ddof=0)

    def products(keys: list[str]) -> Array:
        """The sum and the number of products of two different scores that share these keys."""
        shared = score.groupby([pairs[key] for key in keys])
        counts = shared.size()
        return np.array([(shared.sum() ** 2).sum() - (score**2).sum(), counts @ (counts - 1)])

    within = products(CASE)
    between = products(INSURER_YEAR) - within
    return float(within[0] / within[1]), float(between[0] / between[1])


def whole_groups(forecasts: pd.DataFrame, calibration: Calibration, level: float) -> pd.DataFrame:
    """A forecast per insurer, basis and valuation, from those of its lines with their laws.

    The textbook's error and the calibrated law share one copula, and differ in the marginals.
    """
    pairs = paired(forecasts)
    if pairs.empty:
        return pd.DataFrame()
    insurers = pairs.groupby(INSURER_YEAR).indices
    correlation = _correlation(calibration, max(map(len, insurers.values())))
    points = qmc.Sobol(len(correlation), rng=0).random(DRAWS)
    scores = np.linalg.cholesky(correlation) @ special.ndtri(points).T
    columns = pairs[["error", "surprise", "location", "scale", "skew", "tail"]].to_numpy()
    rows = []
    for labels, at in insurers.items():
        errors, surprises = columns[at, :2].T
        error = math.sqrt(errors @ correlation[: len(at), : len(at)] @ errors)
        totals = errors @ Law(*columns[at, 2:].T[:, :, None]).at(scores[: len(at)]) / error
        outcome = surprises.sum() / error
        rank = (np.count_nonzero(totals < outcome) + 0.5) / (DRAWS + 1)
        rows.append((*labels, error, surprises.sum(), outcome, np.quantile(totals, level), rank))
    names = [*INSURER_YEAR, "error", "surprise", "outcome", "quantile", "rank"]
    return pd.DataFrame(rows, columns=names).assign(risk=WHOLE_GROUP, line="All")


def _correlation(calibration: Calibration, size: int) -> Array:
    lines = np.arange(size) // 2
    matrix = np.where(lines[:, None] == lines, calibration.within_line, calibration.between_lines)
    np.fill_diagonal(matrix, 1.0)
    return matrix
