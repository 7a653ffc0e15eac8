"""A checked table of scenarios, and their probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs.columns import column_names, probability_columns, stray_columns
from alm_lib.inputs.doubts import warn
from alm_lib.inputs.frames import as_pandas, split_dates
from alm_lib.inputs.kinds import doubts_of_gross_returns, doubts_of_profits, doubts_of_rates
from alm_lib.inputs.labels import are_positions, item_name, per_item
from alm_lib.inputs.numbers import Array, floats


def scenario_probabilities(values: Any, rows: pd.Index | None, size: int) -> Array | None:
    """Checked probabilities, or None for equally likely scenarios."""
    if values is None:
        return None
    if rows is None and isinstance(values, pd.Series):
        if not are_positions(values.index, size):
            values = floats(values, "probabilities")
        elif not values.index.is_monotonic_increasing:
            warn(
                "probabilities are matched to the scenarios by their index, which is out of "
                "order. If both came from one sorted table, pass probabilities.to_numpy()."
            )
    if not isinstance(values, Mapping) and floats(values, "probabilities").ndim == 0:
        raise InputError(f"probabilities needs {size} values, one for each scenario.")
    weights = per_item(values, rows, size, "probabilities")
    if weights.min() < 0:
        at = item_name(rows, int(weights.argmin()))
        raise InputError(f"probabilities cannot be negative, but {at} has {weights.min():g}.")
    # The allowance admits single-precision input.
    if abs((total := weights.sum()) - 1) > 1e-7:
        raise InputError(f"probabilities sum to {total:.9g}, not 1. {_way_to_one(total, size)}")
    return weights / total


def _way_to_one(total: float, size: int) -> str:
    if total == 0:
        return "Give the scenarios their chances, or leave probabilities out for equal ones."
    if total > 1:
        return (
            "If they are percentages, counts or rounded, divide them by their sum. If several "
            "rows are events of one year, first add up their amounts into one row, which takes "
            "that year's probability once."
        )
    advice = (
        f"If loss-free years were left out, add one scenario with no claims and probability "
        f"{1 - total:.9g}, and keep to one row per year. "
    )
    if 1 - total <= min(0.005 * size, 0.05):
        return advice + "If the gap is only rounding, divide them by their sum."
    return advice + f"Scaling them up would make every listed loss {1 / total:.3g} times as likely."


@dataclass(frozen=True)
class Scenarios:
    """A checked table with a row per scenario and a column per asset or line.

    `rows` is the table's own index. `dates` come from a column of dates, which is set aside.
    Each `expect_` method warns of what it doubts, and returns the sentences that it used.
    """

    name: str
    values: Array
    labels: pd.Index | None
    rows: pd.Index | None
    probabilities: Array | None
    mean: Array
    dates: pd.DatetimeIndex | None = None

    @classmethod
    def of(cls, table: Any, name: str, probabilities: Any = None) -> Scenarios:
        """Check `table` in one pass over it. A single column may be given as a vector."""
        given, table = table, as_pandas(table, name)
        labels = rows = dates = None
        if isinstance(table, pd.Series):
            table = table.to_frame()
        if isinstance(table, pd.DataFrame):
            table, dates = split_dates(table)
            labels, rows = table.columns, table.index
            if isinstance(rows, pd.RangeIndex) and not isinstance(given, pd.DataFrame | pd.Series):
                rows = None  # The conversion made this index up.
        values = floats(table, name)
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2 or values.size == 0:
            raise InputError(
                f"{name} needs a row per scenario and a column per asset, but has shape "
                f"{values.shape}."
            )
        by_date = dates is not None and isinstance(
            getattr(probabilities, "index", None), pd.DatetimeIndex
        )
        weights = scenario_probabilities(probabilities, dates if by_date else rows, len(values))
        with np.errstate(invalid="ignore", over="ignore"):
            # A missing entry poisons its column's sum, which saves a second pass.
            sums = _column_sums(values)
        if not np.isfinite(sums).all():
            column = int((~np.isfinite(sums)).argmax())
            row = int((~np.isfinite(values[:, column])).argmax())
            masked = np.ma.is_masked(given) and np.isnan(values[row, column])
            scenario = item_name(rows if dates is None else dates, row)
            raise InputError(
                f"{name} is {'masked' if masked else values[row, column]} in column "
                f"{item_name(labels, column)}, row {scenario}. Fill the gap or drop that scenario."
            )
        mean = sums / len(values) if weights is None else weights @ values
        return cls(name, values, labels, rows, weights, mean, dates)

    @property
    def count(self) -> int:
        return self.values.shape[0]

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def expect_net_returns(self) -> list[str]:
        """Expect profits in any unit, and so both gains and losses."""
        return self._warn_of(doubts_of_profits)

    def expect_rates(self) -> list[str]:
        """Expect net returns as fractions, such as 0.04."""
        return self._warn_of(doubts_of_rates)

    def expect_gross_returns(self) -> list[str]:
        """Expect values near 1. A table that can only be net returns is refused."""
        return self._warn_of(doubts_of_gross_returns)

    def expect_claims(self) -> list[str]:
        """Expect lines that can be added up."""
        return self._warn_of(None)

    def _warn_of(self, wrong_kind: Callable[..., list[str]] | None) -> list[str]:
        doubts = stray_columns(self.values, self.labels, self.name)
        if self.probabilities is None:
            # A constant column is more likely cash, whose rate happens to be one over the count.
            found = probability_columns(self.values, self.mean)
            if chances := [at for at in found if np.ptp(self.values[:, at]) > 0]:
                doubts.append(
                    f"In {self.name}, {column_names(self.labels, chances)} sums to 1. If it holds "
                    "the scenarios' probabilities, take it out and give it as those."
                )
        if wrong_kind is not None:
            doubts += wrong_kind(self.values, self.mean, self.labels, self.name)
        for doubt in doubts:
            warn(doubt)
        return doubts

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
    count, width = values.shape
    if width > 12:
        return np.ones(count) @ values
    # NumPy and BLAS sum a narrow row-major table slowly, so fold many rows into one first.
    fold = 512 // width
    if count < 8 * fold or not values.flags.c_contiguous:
        return values.sum(axis=0)
    whole = count - count % fold
    folded = values[:whole].reshape(-1, fold * width).sum(axis=0)
    return folded.reshape(fold, width).sum(axis=0) + values[whole:].sum(axis=0)
