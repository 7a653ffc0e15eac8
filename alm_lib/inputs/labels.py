"""One value per asset, line or scenario, matched by name."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from alm_lib.errors import InputError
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
