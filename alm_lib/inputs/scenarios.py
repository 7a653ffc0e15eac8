"""A checked table of scenarios, and their probabilities."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs.doubts import warn
from alm_lib.inputs.labels import (
    item_name,
    per_item,
)
from alm_lib.inputs.numbers import Array, floats


def scenario_probabilities(values: Any, rows: pd.Index | None, size: int) -> Array | None:
    """Checked probabilities, or None for equally likely scenarios."""
    if values is None:
        return None
    if rows is None and isinstance(values, pd.Series):
        values = floats(values, "probabilities")
    if not isinstance(values, Mapping) and floats(values, "probabilities").ndim == 0:
        raise InputError(f"probabilities needs {size} values, one for each scenario.")
    weights = per_item(values, rows, size, "probabilities")
    if weights.min() < 0:
        at = item_name(rows, int(weights.argmin()))
        raise InputError(f"probabilities cannot be negative, but {at} has {weights.min():g}.")
    # The allowance admits single-precision input.
    if abs((total := weights.sum()) - 1) > 1e-7:
        raise InputError(f"probabilities sum to {total:.9g}, not 1. Divide them by their sum.")
    return weights / total


@dataclass(frozen=True)
class Scenarios:
    """A checked table with a row per scenario and a column per asset or line."""

    name: str
    values: Array
    labels: pd.Index | None
    rows: pd.Index | None
    probabilities: Array | None
    mean: Array

    @classmethod
    def of(cls, table: Any, name: str, probabilities: Any = None) -> Scenarios:
        """Check `table` in one pass over it. A single column may be given as a vector."""
        if isinstance(table, pd.Series):
            table = table.to_frame()
        values = floats(table, name)
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2 or values.size == 0:
            raise InputError(
                f"{name} needs a row per scenario and a column per asset, but has shape "
                f"{values.shape}."
            )
        labels, rows = (
            (table.columns, table.index) if isinstance(table, pd.DataFrame) else (None, None)
        )
        weights = scenario_probabilities(probabilities, rows, len(values))
        with np.errstate(invalid="ignore", over="ignore"):
            # A missing entry poisons its column's sum, which saves a second pass.
            sums = _column_sums(values)
        if not np.isfinite(sums).all():
            column = int((~np.isfinite(sums)).argmax())
            row = int((~np.isfinite(values[:, column])).argmax())
            raise InputError(
                f"{name} is {values[row, column]} in column {item_name(labels, column)}, row "
                f"{item_name(rows, row)}. Fill the gap or drop that scenario."
            )
        mean = sums / len(values) if weights is None else weights @ values
        return cls(name, values, labels, rows, weights, mean)

    @property
    def count(self) -> int:
        return self.values.shape[0]

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def _glance(self) -> Array:
        return self.values[:: max(1, self.count // 64)]

    def expect_net_returns(self) -> None:
        """Warn when returns that should straddle zero look like prices or gross returns."""
        if self.count > 1 and (self._glance() > 0).all() and self.values.min() > 0:
            if np.abs(self.mean - 1).max() < 0.5:
                warn(f"{self.name} look like gross returns or prices near 1. Subtract 1 if so.")
            elif self.mean.max() >= 1.5:
                warn(
                    f"{self.name} are all positive and look like prices. If so, pass returns "
                    "instead, such as prices.pct_change().dropna()."
                )

    def expect_gross_returns(self) -> None:
        """Refuse net returns, and warn of prices, where values near 1 are expected."""
        if self.mean.min() < 0.5 and (
            self.values[:, self.mean < 0.5].min() <= 0 or self.mean.min() < 0.25
        ):
            at = int(self.mean.argmin())
            raise InputError(
                f"{self.name} look like net returns: {item_name(self.labels, at)} averages "
                f"{self.mean[at]:.3g}. Add 1, so that a 4% gain reads 1.04."
            )
        if self.mean.max() > 3:
            at = int(self.mean.argmax())
            warn(
                f"{self.name} look like prices: {item_name(self.labels, at)} averages "
                f"{self.mean[at]:.4g}. If so, divide each price by the one a period earlier."
            )

    def warn_of_thin_tail(self, confidence: float) -> None:
        """Warn when the tail holds less than one scenario, so that CVaR is the worst loss."""
        weights = self.probabilities
        count = self.count if weights is None else int(np.count_nonzero(weights))
        if (tail := count * (1 - confidence)) < 1 - 1e-9:
            warn(
                f"The tail is too thin: at confidence {confidence:g}, {count} scenarios put only "
                f"{tail:.3g} of one in it, so the optimum guards against a single worst case. Use "
                f"many more than {math.ceil(1 / (1 - confidence) - 1e-9)} or a lower confidence."
            )


def _column_sums(values: Array) -> Array:
    # NumPy sums a narrow row-major table slowly, so fold many rows into one first.
    count, width = values.shape
    fold = 512 // width
    if fold < 2 or count < 8 * fold or not values.flags.c_contiguous:
        return values.sum(axis=0)
    whole = count - count % fold
    folded = values[:whole].reshape(-1, fold * width).sum(axis=0)
    return folded.reshape(fold, width).sum(axis=0) + values[whole:].sum(axis=0)
