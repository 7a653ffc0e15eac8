"""Turn users' arrays and pandas objects into checked float arrays, matching labels by name."""

from __future__ import annotations

import difflib
import inspect
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from alm_lib.errors import AlmWarning, InputError

Array: TypeAlias = NDArray[np.float64]
Labelled: TypeAlias = Array | pd.Series
PerAsset: TypeAlias = ArrayLike | Mapping[Any, float] | pd.Series


def warn(message: str) -> None:
    """Raise an `AlmWarning` that points at the caller's code and not at the library's."""
    package, frame, depth = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, AlmWarning, stacklevel=depth)


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence naming the nearest known name, or else listing them."""
    names = [str(item) for item in known]
    if close := difflib.get_close_matches(str(name), names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def floats(values: Any, name: str) -> Array:
    """`values` as a float array, without a copy where possible."""
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            kinds = values.dtypes if values.ndim == 2 else [values.dtype]
            if all(kind == np.float64 for kind in kinds):
                return np.asarray(values)
            if any(kind.kind in "mMc" for kind in kinds):
                raise TypeError("a column holds dates or complex numbers")
            return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))
        if values is None or np.iscomplexobj(values):
            raise TypeError(f"got {'None' if values is None else 'complex numbers'}")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold real numbers only ({error}). Move dates and names to the index, "
            "and give every row the same length."
        ) from None


def number(value: Any, name: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """One finite number with `low <= value <= high`."""
    array = floats(value, name)
    if array.ndim or not math.isfinite(result := float(array)):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    if not low <= result <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        hint = f" For {result:g}% write {result / 100:g}." if high == 1 < result <= 100 else ""
        raise InputError(f"{name} must be {span}, not {result:g}.{hint}")
    return result


def confidence_level(value: Any, name: str = "confidence", *, upper_tail: bool = True) -> float:
    """A level strictly between 0 and 1; with `upper_tail`, one of at least a half."""
    level = number(value, name)
    if 1 < level < 100:
        meant = max(level, 100 - level) / 100 if upper_tail else level / 100
        raise InputError(f"{name} is a fraction, not {level:g}. You probably meant {meant:g}.")
    if not 0 < level < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, such as 0.99; got {level:g}.")
    if upper_tail and level < 0.5:
        raise InputError(
            f"{name} of {level:g} looks like a tail probability. Confidence is near 1 here: "
            f"you probably meant {1 - level:g}."
        )
    return level


def _positions(given: pd.Index, wanted: pd.Index, name: str) -> NDArray[np.intp]:
    """Where each wanted label stands among the given ones; the two sets must be equal."""
    if given.equals(wanted):
        return np.arange(len(wanted))
    for index in (given, wanted):
        if index.has_duplicates:
            raise InputError(
                f"{name} cannot be matched by name: {index[index.duplicated()][0]!r} appears "
                "twice. Make the labels unique, or pass a plain array to match by position."
            )
    if len(unknown := given[~given.isin(wanted)]):
        raise InputError(
            f"{name} has the unknown label {unknown[0]!r}. {suggestion(unknown[0], wanted[:1000])}"
        )
    if len(missing := wanted[~wanted.isin(given)]):
        raise InputError(f"{name} has no value for {list(missing[:5])}. Give one for every label.")
    return given.get_indexer(wanted)


def per_item(
    value: PerAsset,
    labels: pd.Index | None,
    size: int,
    name: str,
    *,
    default: float | None = None,
    finite: bool = True,
) -> Array:
    """One value per asset, line or scenario, from a scalar, a sequence, a dict or a Series.

    Labelled values are matched to `labels` by name. With `default`, labels may be left out.
    """
    if isinstance(value, Mapping):
        value = pd.Series(dict(value), dtype=object)
    if isinstance(value, pd.Series):
        if labels is None and not value.index.equals(pd.RangeIndex(size)):
            if len(value) == size and pd.api.types.is_integer_dtype(value.index):
                return per_item(floats(value, name), None, size, name, finite=finite)
            if not pd.api.types.is_integer_dtype(value.index):
                raise InputError(
                    f"{name} has labels but the data it refers to has none. Label both, or pass "
                    f"{name} as a plain array to match by position."
                )
        wanted = pd.RangeIndex(size) if labels is None else labels
        if default is not None and len(absent := wanted[~wanted.isin(value.index)]):
            value = pd.Series([*value, *[default] * len(absent)], [*value.index, *absent])
        array = floats(value, name)[_positions(value.index, wanted, name)]
    else:
        array = floats(value, name)
    if array.ndim == 0:
        array = np.full(size, array)
    if array.shape != (size,):
        raise InputError(f"{name} needs {size} values, but has shape {array.shape}.")
    if (bad := ~np.isfinite(array) if finite else np.isnan(array)).any():
        at = int(bad.argmax())
        raise InputError(f"{name} is {array[at]} for {item_name(labels, at)}. Give a number.")
    return array


def item_name(labels: pd.Index | None, position: int) -> str:
    """How a message refers to one asset or scenario."""
    if labels is None:
        return f"position {position}"
    label = labels[position]
    return str(label.date()) if isinstance(label, pd.Timestamp) else repr(str(label))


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


def bounds(
    lower: PerAsset, upper: PerAsset, labels: pd.Index | None, size: int, what: str = ""
) -> tuple[Array, Array]:
    """Matched lower and upper bounds that do not cross. Assets left out get 0 and infinity."""
    low = per_item(lower, labels, size, f"lower {what}".strip(), default=0.0, finite=False)
    high = per_item(upper, labels, size, f"upper {what}".strip(), default=np.inf, finite=False)
    if (crossed := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        at = int(crossed.argmax())
        raise InputError(
            f"The bounds clash for {item_name(labels, at)}: lower is {low[at]:g} and upper is "
            f"{high[at]:g}. Loosen one of them."
        )
    return low, high


def covariance_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A symmetric positive semidefinite matrix, reordered to `labels` if it is labelled."""
    matrix = floats(values, name)
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be {size} by {size}, but has shape {matrix.shape}.")
    if isinstance(values, pd.DataFrame):
        wanted = values.columns if labels is None else labels
        columns = _positions(values.columns, wanted, name)
        unnamed_rows = isinstance(values.index, pd.RangeIndex)
        rows = columns if unnamed_rows else _positions(values.index, wanted, name)
        matrix = matrix[np.ix_(rows, columns)]
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Fill in both triangles.")
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        raise InputError(
            f"{name} is not symmetric: row {i}, column {j} is {matrix[i, j]:g} and its mirror "
            f"is {matrix[j, i]:g}. Correct one of them."
        )
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-10 * np.abs(eigenvalues).max():
        raise InputError(
            f"{name} is not positive semidefinite (smallest eigenvalue {eigenvalues[0]:.3g}), so "
            "no random variables can have it. Check the signs, or shrink the correlations."
        )
    return (matrix + matrix.T) / 2


def correlation_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A `covariance_matrix` with ones on its diagonal."""
    matrix = covariance_matrix(values, labels, size, name)
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal. Is it a covariance matrix?")
    return matrix


def labelled(values: Array, labels: pd.Index | None, name: str | None = None) -> Labelled:
    """`values` as a Series when the input had labels, else as they are."""
    return values if labels is None else pd.Series(values, index=labels, name=name)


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
