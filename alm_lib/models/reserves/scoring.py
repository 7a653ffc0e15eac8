"""How often a level was breached, how sure that rate is, and what the misses cost."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special

from alm_lib.inputs import Array

BAND = (0.05, 0.95)


def quantile_loss(outcomes: Array, quantiles: Array | float, level: float) -> Array:
    """The loss whose mean is least at the true quantile, so that too much capital also costs."""
    excess = outcomes - quantiles
    return excess * (level - (excess < 0))


def rate_interval(hits: Array, years: Array, groups: Array) -> tuple[float, float]:
    """A 95% interval for a rate, when cases of one year, or of one insurer, move together.

    The variance is clustered both ways. It gives the number of independent cases that would be
    as informative, which enters Wilson's interval with Student's quantile for the years seen.
    One year says nothing of how years differ, and gives no interval.
    """
    year_count = len(np.unique(years))
    if year_count < 2:
        return math.nan, math.nan
    rate = float(np.mean(hits))
    residuals = pd.Series(hits - rate)

    def clustered(*keys: Array) -> float:
        sums = residuals.groupby(list(keys)).sum()
        return float((sums**2).sum() * len(sums) / max(len(sums) - 1, 1)) / len(hits) ** 2

    by_year, by_group = clustered(years), clustered(groups)
    variance = max(by_year + by_group - clustered(years, groups), by_year, by_group)
    cases = min(len(hits), rate * (1 - rate) / variance) if variance else len(hits)
    pull = special.stdtrit(year_count - 1, 0.975) ** 2 / cases
    centre = (rate + pull / 2) / (1 + pull)
    half = math.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def summary(outcomes: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for the textbook's law and one for the calibrated law, on the same outcomes."""
    seen = outcomes["outcome"].to_numpy()
    normal = float(special.ndtri(level))
    laws = {
        "Textbook": (normal, special.ndtr(seen)),
        "Calibrated": (outcomes["quantile"].to_numpy(), outcomes["rank"].to_numpy()),
    }
    rows = {}
    for name, (quantiles, ranks) in laws.items():
        breached = seen > quantiles
        low, high = rate_interval(
            breached, outcomes["valuation"].to_numpy(), outcomes["group"].to_numpy()
        )
        loss = quantile_loss(seen, quantiles, level).mean()
        rows[name] = {
            "cases": len(seen),
            "breached": breached.mean(),
            "low": low,
            "high": high,
            "in_band": np.mean((ranks > BAND[0]) & (ranks < BAND[1])),
            "loss": loss / quantile_loss(seen, normal, level).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("law")
