"""Whether a table's numbers are of the kind asked for: profits, net returns or gross returns.

These are guesses, so they come back as sentences for a warning.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs.columns import column_names, glance
from alm_lib.inputs.numbers import Array


def doubts_of_profits(values: Array, means: Array, labels: pd.Index | None, name: str) -> list[str]:
    """Why a table that should hold both gains and losses may be claims, prices or gross returns."""
    if len(values) < 2:
        return []
    few = glance(values, 32)
    lossless = few.min(axis=0) >= 0
    if lossless.all() and (least := values.min()) >= 0 and means.any():
        if least > 0 and np.abs(means - 1).max() < 0.5 and few.std(axis=0).max() < 0.5:
            return [f"{name} look like gross returns or prices near 1. Subtract 1 if so."]
        if len(values) < 20 and means.max() < 1.5:
            return []
        return [
            f"{name} never show a loss, so they look like prices or claims. If they are claims, "
            "pass each line's premium less its claims. If they are prices, pass "
            "prices.pct_change().dropna()."
        ]
    if means.max() < 0 and len(values) >= 20 and few.max() <= 0 and values.max() <= 0:
        return [f"{name} never show a gain. If they are negated claims, add the premiums."]
    if len(values) < 50 or not lossless.any():
        return []
    # Cash never loses either, but it is steady, or else small beside the other columns.
    spreads = few.std(axis=0)
    erratic = lossless & (spreads > 0.5 * means) & (spreads > 0.25 * np.median(spreads))
    if claims := [int(at) for at in np.flatnonzero(erratic) if values[:, at].min() >= 0]:
        return [
            f"{name} vary widely but never show a loss in {column_names(labels, claims)}. If a "
            "column holds claims, pass the premium less the claims; if it is no line, drop it."
        ]
    return []


def doubts_of_rates(values: Array, means: Array, labels: pd.Index | None, name: str) -> list[str]:
    """Why a table that should hold net returns as fractions may hold something else."""
    sample = glance(values, 1000)
    lossless = sample.min(axis=0) >= 0
    doubts = []
    if len(percent := _columns_in_per_cent(values, sample)):
        doubts.append(
            f"{name} look like percentages in {column_names(labels, percent)}. If so, divide by "
            "100, so that a 4% gain reads 0.04."
        )
    large = np.flatnonzero(lossless & (means > 0.5))
    near_one = large[(means[large] < 1.5) & (sample[:, large].std(axis=0) < 0.5)]
    if len(near_one):
        doubts.append(
            f"{name} look like gross returns in {column_names(labels, near_one)}. Subtract 1 if "
            "so, or divide by 100 if they are percentages."
        )
    if len(others := np.setdiff1d(large, near_one)):
        doubts.append(
            f"{name} look like prices, claims or percentages in {column_names(labels, others)}: "
            "there is never a loss, and the mean gain is over 50%. If so, pass prices as "
            "prices.pct_change().dropna(), move claims to the claims, or divide percentages by 100."
        )
    return doubts


def doubts_of_gross_returns(
    values: Array, means: Array, labels: pd.Index | None, name: str
) -> list[str]:
    """Why a table that should hold values near 1 may hold something else.

    Options may all lose most of their price on average. A table is refused only if it cannot be
    read as a market: no asset has any upside to speak of, and values go below zero or never vary.
    """
    few = glance(values, 128)
    if means.min() >= 0.5 and means.max() <= 3 and few.min() >= -1:
        return []
    percent = _columns_in_per_cent(values, few)
    low, high = np.flatnonzero(means < 0.5), np.flatnonzero(means > 3)
    if len(percent):
        doubt = (
            f"{name} look like net returns in per cent: {column_names(labels, percent[:1])} falls "
            f"to {few[:, percent[0]].min():.3g}. If so, divide by 100 and add 1, so that a 4% gain "
            "reads 1.04."
        )
    elif len(low):
        doubt = (
            f"{name} look like net returns: {column_names(labels, low[:1])} averages "
            f"{means[low[0]]:.3g}, a loss of most of its price. Unless that is meant, as for a "
            "put, add 1, so that a 4% gain reads 1.04. Divide percentages by 100 first."
        )
    elif len(high):
        return [
            f"{name} look like prices: {column_names(labels, high[:1])} averages "
            f"{means[high[0]]:.4g}. If so, divide each price by the one a period earlier. If they "
            "are percentages, write a 4% gain as 1.04, not as 4 or 104."
        ]
    else:
        return []
    hopeless = len(low) == len(means) and np.maximum(values - 1, 0).mean(axis=0).max() < 0.01
    if hopeless and (values.min() < 0 or (values == values[0]).all()):
        raise InputError(doubt)
    return [doubt]


def _columns_in_per_cent(values: Array, sample: Array) -> np.ndarray:
    """Those that `sample` suspects and all the rows confirm."""
    suspects = np.flatnonzero(_in_per_cent(sample) & (sample.min(axis=0) < 0))
    return suspects[_in_per_cent(values[:, suspects])]


def _in_per_cent(rows: Array) -> np.ndarray:
    """Whether each column, read as fractions, loses everything or doubles implausibly often."""
    # A normal return with a volatility of 60% falls below -1 in about 3% of the scenarios.
    ruinous = (rows < -1).mean(axis=0)
    often = (ruinous > 0.15) | ((ruinous > 0.05) & (rows.min(axis=0) < -2))
    return often | ((np.abs(rows) > 1.5).mean(axis=0) > 0.5)
