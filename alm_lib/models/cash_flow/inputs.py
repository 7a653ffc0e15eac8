"""Checks on the market that funds a cash flow, and on the cost of its capital."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import (
    Array,
    as_pandas,
    correlation_matrix,
    covariance_matrix,
    floats,
    item_name,
    per_item,
    warn,
)

CapitalCost: TypeAlias = Sequence[float] | Callable[[float], float]

# As a yearly drift or volatility, this would multiply or divide a price by twenty every year.
_IMPOSSIBLE = 3


@dataclass(frozen=True)
class Slopes:
    """A cost of capital with one price above zero and another below."""

    above: float
    below: float

    def __call__(self, capital: float) -> float:
        return capital * (self.above if capital > 0 else self.below)


def market(drift: Any, covariance: Any) -> tuple[Array, Array, pd.Index | None]:
    """Drifts and their covariance matrix in one order, with the assets' labels if any."""
    labels, (drift, covariance) = _in_common(drift=drift, covariance=covariance)
    means = _drifts(drift, labels)
    matrix = covariance_matrix(covariance, labels, len(means), "covariance")
    if np.diag(matrix).max() >= 1:
        warn(
            f"covariance implies a volatility of {math.sqrt(np.diag(matrix).max()):.0%} a year. Is "
            "it a correlation matrix, or in per cent? A volatility of 20% is a variance of 0.04, "
            "so divide volatilities in per cent by 100, and their covariances by 10,000."
        )
    return means, matrix, labels


def stock_market(
    drift: Any, volatility: Any, correlation: Any = None, covariance: Any = None
) -> tuple[pd.Series, pd.DataFrame]:
    """Labelled drifts and covariances. Without either matrix the stocks are independent."""
    if covariance is None:
        labels, (drift, correlation, volatility) = _in_common(
            drift=drift, correlation=correlation, volatility=volatility
        )
    else:
        labels, (drift, covariance) = _in_common(drift=drift, covariance=covariance)
    means = _drifts(drift, labels)
    size = len(means)
    if covariance is None:
        spread = _volatilities(volatility, labels, size)
        links = np.eye(size) if correlation is None else correlation
        covariance = correlation_matrix(links, labels, size, "correlation") * np.outer(
            spread, spread
        )
    matrix = covariance_matrix(covariance, labels, size, "covariance")
    if labels is None or _is_default(labels):
        labels = pd.RangeIndex(1, size + 1)
    if labels.nlevels > 1:
        labels = pd.Index([", ".join(map(str, parts)) for parts in labels])
    if pd.api.types.is_numeric_dtype(labels):
        labels = pd.Index([f"Stock {label}" for label in labels])
    if labels.has_duplicates:
        raise InputError(
            f"Two stocks are named {labels[labels.duplicated()][0]!r}. Give each its own name."
        )
    return pd.Series(means, labels), pd.DataFrame(matrix, labels, labels)


def cost_function(capital_cost: CapitalCost) -> Callable[[float], float]:
    """A function of the capital at risk, from itself or from its slopes above and below zero."""
    if isinstance(capital_cost, Slopes):
        return capital_cost
    if not callable(capital_cost):
        slopes = floats(capital_cost, "capital_cost")
        if slopes.shape != (2,) or not np.isfinite(slopes).all() or slopes.min() < 0:
            raise InputError(
                "capital_cost must be an increasing function, or its slopes above and below zero "
                f"such as (0.2, 0.05), neither negative; got {capital_cost!r}."
            )
        if slopes[1] > 1:
            warn(
                f"capital_cost rewards each unit of capital released with {slopes[1]:g} units. If "
                "the slopes are in per cent, divide them by 100."
            )
        return Slopes(*slopes.tolist())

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


def _is_default(labels: pd.Index) -> bool:
    return bool(labels.equals(pd.RangeIndex(len(labels))))


def _in_common(**inputs: Any) -> tuple[pd.Index | None, list[Any]]:
    """The assets' labels, and the inputs ready to be matched to them. The drifts come first."""
    values = [_with_labels(value, name) for name, value in inputs.items()]
    axes = [_named_axis(value) for value in values]
    named = [axis for axis in axes if axis is not None]
    size = floats(values[0], "drift").size
    if not named:
        numbered = any(isinstance(value, pd.Series | pd.DataFrame) for value in values)
        return (pd.RangeIndex(size) if numbered else None), values
    labels = named[0]
    if len(labels) != size:
        raise InputError(
            f"drift has {size} values, but the other inputs name {len(labels)} assets: "
            f"{list(labels[:8])}. Give one drift for each."
        )
    unlabelled = [value for value, axis in zip(values, axes, strict=True) if axis is None]
    by_position = any(value is not None and not np.isscalar(value) for value in unlabelled)
    if by_position and any(list(map(str, axis)) != list(map(str, labels)) for axis in named):
        warn(
            "The labelled inputs list the assets in different orders. Those without labels were "
            f"taken in the order {list(labels[:8])}. Label them too, to be sure."
        )
    return labels, [_relabelled(value, labels) for value in values]


def _with_labels(value: Any, name: str) -> Any:
    value = as_pandas(value, name)
    if name in ("drift", "volatility") and isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    # Keys 0, 1, ... are positions, in whatever order they come.
    if isinstance(value, pd.Series) and set(value.index) == set(range(len(value))):
        return value.sort_index()
    return value


def _named_axis(value: Any) -> pd.Index | None:
    """The labels of a Series or a matrix, unless they are only pandas' row numbers."""
    axes = value.axes[::-1] if isinstance(value, pd.Series | pd.DataFrame) else []
    return next((axis for axis in axes if not _is_default(axis)), None)


def _relabelled(value: Any, labels: pd.Index) -> Any:
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if (own := _named_axis(value)) is None:
        # Row numbers are labels only where a matrix numbers the assets in some other order.
        return value if set(labels) == set(value.index) else value.to_numpy()
    # A file holds a numeric code as text in its header, and as a number down its side.
    spelt = {str(label): label for label in labels}
    for number, axis in enumerate(value.axes):
        names = own if _is_default(axis) and len(axis) == len(own) else axis
        matched = pd.Index([spelt.get(str(name), name) for name in names])
        value = value.set_axis(matched, axis=number)
    return value


def _drifts(drift: Any, labels: pd.Index | None) -> Array:
    if (shape := floats(drift, "drift").shape) == (0,) or len(shape) > 1:
        raise InputError(f"drift needs one number per asset, but has shape {shape}.")
    means = per_item(drift, labels, shape[0] if shape else 1, "drift")
    at = int(np.abs(means).argmax())
    doubt = (
        f"drift is {means[at]:g} for {item_name(labels, at)}, which looks like a percentage or a "
        "gross return. For 8% a year write 0.08: divide percentages by 100, and take the "
        "logarithm of gross returns."
    )
    if abs(means[at]) > _IMPOSSIBLE or (len(means) > 1 and means.min() >= 1):
        raise InputError(doubt)
    if abs(means[at]) > 0.5:
        warn(doubt)
    return means


def _volatilities(volatility: Any, labels: pd.Index | None, size: int) -> Array:
    spread = per_item(volatility, labels, size, "volatility")
    if (bad := (spread < 0) | (spread > _IMPOSSIBLE)).any():
        raise InputError(
            f"volatility is {spread[bad][0]:g} for {item_name(labels, int(bad.argmax()))}. "
            "Give a fraction that is not negative, such as 0.2 for 20%."
        )
    return spread
