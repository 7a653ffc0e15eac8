"""Checks on a cash flow, the market that funds it and the cost of its capital."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import (
    Array,
    correlation_matrix,
    covariance_matrix,
    floats,
    item_name,
    per_item,
    warn,
)

CapitalCost: TypeAlias = Sequence[float] | Callable[[float], float]


def yearly_payments(payments: Any) -> Array:
    """Payments for years 1, 2, ... Years or dates given as labels must be a year apart."""
    if isinstance(payments, Mapping):
        payments = pd.Series(dict(payments))
    if isinstance(payments, pd.DataFrame) and payments.shape[1] == 1:
        payments = payments.iloc[:, 0]
    if isinstance(payments, pd.Series):
        dated = isinstance(payments.index, pd.DatetimeIndex)
        if dated or pd.api.types.is_numeric_dtype(payments.index):
            payments = payments.sort_index()
            steps = np.diff(payments.index) / (pd.Timedelta(365.25, "D") if dated else 1)
            if (uneven := np.abs(steps.astype(float) - 1) > 0.05).any():
                raise InputError(
                    "payments must be one year apart, but the one labelled "
                    f"{item_name(payments.index, int(uneven.argmax()) + 1)} is not. Give one "
                    "total for every year, with 0 where nothing is paid."
                )
    amounts = floats(payments, "payments")
    if amounts.ndim != 1 or not amounts.size:
        raise InputError(f"payments needs one amount per year, but has shape {amounts.shape}.")
    if (bad := ~np.isfinite(amounts)).any():
        raise InputError(
            f"payments is {amounts[bad][0]} in year {bad.argmax() + 1}. Write 0 for no payment."
        )
    if amounts.min() < 0:
        raise InputError(
            f"payments is {amounts.min():g} in year {amounts.argmin() + 1}. The comonotonic "
            "formulas hold only for outgo, written as positive amounts; value income separately."
        )
    if not amounts.any():
        raise InputError("payments are all zero, so there is nothing to fund.")
    return amounts


def market(drift: Any, covariance: Any) -> tuple[Array, Array, pd.Index | None]:
    """Drifts and their covariance matrix in one order, with the assets' labels if any."""
    means, labels = _drifts(drift, covariance)
    matrix = covariance_matrix(covariance, labels, len(means), "covariance")
    if np.diag(matrix).max() >= 1:
        warn(
            f"covariance implies a volatility of {math.sqrt(np.diag(matrix).max()):.0%} a year. Is "
            "it a correlation matrix, or in per cent? A volatility of 20% is a variance of 0.04."
        )
    return means, matrix, labels


def stock_market(
    drift: Any, volatility: Any, correlation: Any = None, covariance: Any = None
) -> tuple[pd.Series, pd.DataFrame]:
    """Labelled drifts and covariances. Without either matrix the stocks are independent."""
    means, labels = _drifts(drift, correlation if covariance is None else covariance)
    size = len(means)
    if covariance is None:
        if labels is None and isinstance(volatility, pd.Series):
            labels = volatility.index if len(volatility) == size else None
        spread = per_item(volatility, labels, size, "volatility")
        if (bad := (spread < 0) | (spread > 3)).any():
            raise InputError(
                f"volatility is {spread[bad][0]:g} for {item_name(labels, int(bad.argmax()))}. "
                "Give a fraction that is not negative, such as 0.2 for 20%."
            )
        links = np.eye(size) if correlation is None else correlation
        covariance = correlation_matrix(links, labels, size, "correlation") * np.outer(
            spread, spread
        )
    matrix = covariance_matrix(covariance, labels, size, "covariance")
    if labels is None or pd.api.types.is_numeric_dtype(labels):
        labels = pd.Index([f"Stock {number}" for number in range(1, size + 1)])
    return pd.Series(means, labels), pd.DataFrame(matrix, labels, labels)


def cost_function(capital_cost: CapitalCost) -> Callable[[float], float]:
    """A function of the capital at risk, from itself or from its slopes above and below zero."""
    if not callable(capital_cost):
        slopes = floats(capital_cost, "capital_cost")
        if slopes.shape != (2,) or not np.isfinite(slopes).all() or slopes.min() < 0:
            raise InputError(
                "capital_cost must be an increasing function, or its slopes above and below zero "
                f"such as (0.2, 0.05), neither negative; got {capital_cost!r}."
            )
        above, below = slopes.tolist()
        return lambda capital: capital * (above if capital > 0 else below)

    def checked(capital: float) -> float:
        try:
            cost = capital_cost(capital)
        except OverflowError:
            return math.copysign(math.inf, capital)
        if isinstance(cost, complex) or cost is None or math.isnan(cost):
            raise InputError(
                f"capital_cost gives {cost} for a capital at risk of {capital:g}. It must return "
                "a real number for every amount, negative ones included."
            )
        return float(cost)

    return checked


def _drifts(drift: Any, matrix: Any) -> tuple[Array, pd.Index | None]:
    if isinstance(drift, Mapping):
        drift = pd.Series(dict(drift))
    if (shape := floats(drift, "drift").shape) == (0,) or len(shape) > 1:
        raise InputError(f"drift needs one number per asset, but has shape {shape}.")
    labels = drift.index if isinstance(drift, pd.Series) else None
    size = shape[0] if shape else 1
    unnamed = labels is None or isinstance(labels, pd.RangeIndex)
    if unnamed and isinstance(matrix, pd.DataFrame) and matrix.shape[1] == size:
        drift, labels = floats(drift, "drift"), matrix.columns
    means = per_item(drift, labels, size, "drift")
    if np.abs(means).max() >= 1:
        at = int(np.abs(means).argmax())
        raise InputError(
            f"drift is {means[at]:g} for {item_name(labels, at)}, which looks like a percentage, "
            "a gross return or a price. For 8% a year write 0.08."
        )
    return means, labels
