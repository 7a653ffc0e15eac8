"""One value per asset, line or scenario, matched by name."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from alm_lib.errors import InputError
from alm_lib.inputs.doubts import warn
from alm_lib.inputs.numbers import Array, floats

Labelled: TypeAlias = Array | pd.Series
PerAsset: TypeAlias = ArrayLike | Mapping[Any, float] | pd.Series


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence naming the nearest known name, or else listing them."""
    names = [str(item) for item in known]
    if close := difflib.get_close_matches(str(name), names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def positions(given: pd.Index, wanted: pd.Index, name: str) -> NDArray[np.intp]:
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

    Labelled values are matched to `labels` by name, or without `labels` to the positions 0, 1 and
    so on. With `default`, labels may be left out.
    """
    if isinstance(value, int | float) and (math.isfinite(value) if finite else value == value):
        return np.full(size, float(value))
    if labels is None and isinstance(value, Mapping | pd.Series):
        value = _keyed_by_position(value, size, name)
    if isinstance(value, Mapping):
        value = pd.Series(dict(value), dtype=object)
    if isinstance(value, pd.Series):
        wanted = pd.RangeIndex(size) if labels is None else labels
        if default is not None and len(absent := wanted[~wanted.isin(value.index)]):
            value = pd.Series([*value, *[default] * len(absent)], [*value.index, *absent])
        array = floats(value, name)[positions(value.index, wanted, name)]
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


def are_positions(keys: pd.Index, size: int) -> bool:
    """Whether `keys` are distinct whole numbers from 0 up to, and not including, `size`."""
    if keys.empty:
        return True
    whole = keys.inferred_type == "integer"
    return bool(whole and keys.is_unique and keys.min() >= 0 and keys.max() < size)


def _keyed_by_position(value: Mapping[Any, float] | pd.Series, size: int, name: str) -> PerAsset:
    """Labelled values for data that has no labels, in a form that `per_item` can match."""
    keys = pd.Index(list(value)) if isinstance(value, Mapping) else value.index
    if are_positions(keys, size):
        return value
    if keys.inferred_type != "integer":
        raise InputError(
            f"{name} has labels but the data it refers to has none. Label both, or pass "
            f"{name} as a plain array to match by position."
        )
    if len(keys) == size and are_positions(keys - 1, size):
        warn(f"{name} is numbered from 1, so its key 1 is read as the first, at position 0.")
        return [value[key] for key in range(1, size + 1)]
    if len(keys) == size and isinstance(value, pd.Series):
        warn(
            f"The index of {name} names no positions in the data, which has no labels, so its "
            "values are taken in order. Label both, or pass a plain array."
        )
        return floats(value, name)
    raise InputError(
        f"The data has no labels, so the keys of {name} must be distinct positions from 0 to "
        f"{size - 1}, not {keys[:8].tolist()}. Renumber them, or label the data."
    )


def item_name(labels: pd.Index | None, position: int) -> str:
    """How a message refers to one asset or scenario."""
    if labels is None:
        return f"position {position}"
    label = labels[position]
    return str(label.date()) if isinstance(label, pd.Timestamp) else repr(str(label))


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


def labelled(values: Array, labels: pd.Index | None, name: str | None = None) -> Labelled:
    """`values` as a Series when the input had labels, else as they are."""
    return values if labels is None else pd.Series(values, index=labels, name=name)
