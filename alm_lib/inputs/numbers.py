"""Numbers and arrays of them, checked."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_lib.errors import InputError
from alm_lib.inputs.frames import from_other_library

Array: TypeAlias = NDArray[np.float64]


def floats(values: Any, name: str) -> Array:
    """`values` as a float array, without a copy where possible. Masked entries become NaN."""
    values = from_other_library(values)
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            kinds = set(values.dtypes.tolist()) if values.ndim == 2 else {values.dtype}
            if all(kind == np.float64 for kind in kinds):
                return np.asarray(values)
            if any(kind.kind in "mMc" for kind in kinds):
                raise TypeError("a column holds dates or complex numbers")
            return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))
        if values is None:
            raise TypeError("got None")
        array = np.asarray(values)
        if array.dtype.kind in "mMc":
            raise TypeError("got dates or complex numbers")
        if isinstance(values, list | tuple) and array.ndim > 1 and any(map(np.ma.isMA, values)):
            values = np.ma.array(values)
        array = array.astype(np.float64, copy=False)
        return np.where(values.mask, np.nan, array) if np.ma.isMA(values) else array
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold real numbers only ({error}). Drop dates and names or move them to "
            "the index, and give every row the same length."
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
        raise InputError(f"{name} is a fraction, not {level:g}. You probably meant {meant:.10g}.")
    if not 0 < level < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, such as 0.99; got {level:g}.")
    if upper_tail and level < 0.5:
        raise InputError(
            f"{name} of {level:g} looks like a tail probability. Confidence is near 1 here: "
            f"you probably meant {1 - level:.12g}."
        )
    return level
