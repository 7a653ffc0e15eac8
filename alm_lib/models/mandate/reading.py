"""Read groups, linear constraints and further CVaR limits as users give them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, confidence_level, floats, number, per_item

Groups: TypeAlias = Mapping[Any, tuple[Any, float | None, float | None]]

_GROUP_FORM = 'such as {"shares": (["A", "B"], 0.1, 0.4)}, with None for a side left open'


class Row(NamedTuple):
    """``low <= coefficients @ weights <= high``, under the name that results and errors use."""

    name: str
    coefficients: Array
    low: float
    high: float


def group_rows(groups: Groups | None, labels: pd.Index | None, size: int) -> list[Row]:
    if groups is None:
        return []
    if not isinstance(groups, Mapping):
        raise InputError(f"groups must map each name to (members, low, high), {_GROUP_FORM}.")
    rows = []
    for key, entry in groups.items():
        name = f"groups[{str(key)!r}]"
        if not isinstance(entry, tuple | list) or len(entry) != 3:
            raise InputError(f"{name} must be (members, low, high), {_GROUP_FORM}.")
        members, low, high = entry
        rows.append(_row(name, _coefficients(members, labels, size, name), low, high))
    return rows


def _coefficients(members: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """1 for each member, unless the members come with coefficients of their own or as a mask."""
    if isinstance(members, Mapping):
        return per_item(members, labels, size, name, default=0.0)
    if isinstance(members, pd.Series) and members.dtype.kind in "biuf":
        return per_item(members, labels, size, name, default=0.0)
    if isinstance(members, str) or not isinstance(members, Iterable):
        members = [members]
    members = list(members)
    if members and all(isinstance(member, bool | np.bool_) for member in members):
        return per_item(members, labels, size, name)
    if any(isinstance(member, list | np.ndarray) for member in members):
        raise InputError(f"The members of {name} must be a flat list, {_GROUP_FORM}.")
    return per_item(dict.fromkeys(members, 1.0), labels, size, name, default=0.0)


def constraint_rows(constraints: Any, size: int) -> list[Row]:
    """The rows of one `scipy.optimize.LinearConstraint` or of a list, numbered through."""
    if constraints is None:
        return []
    rows: list[Row] = []
    for given in constraints if isinstance(constraints, Sequence) else [constraints]:
        if not all(hasattr(given, part) for part in ("A", "lb", "ub")):
            raise InputError(
                "constraints must be a scipy.optimize.LinearConstraint(A, low, high) or a list "
                f"of them, not a {type(given).__name__}."
            )
        dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
        matrix = np.atleast_2d(floats(dense, "constraints"))
        if matrix.shape[1:] != (size,):
            raise InputError(
                f"constraints needs a column for each of the {size} assets, in their order, but "
                f"its matrix has shape {matrix.shape}."
            )
        if not np.isfinite(matrix).all():
            raise InputError("The matrix of constraints has a missing or infinite entry. Fill it.")
        lows, highs = (np.broadcast_to(side, len(matrix)) for side in (given.lb, given.ub))
        for coefficients, low, high in zip(matrix, lows, highs, strict=True):
            rows.append(_row(f"constraints[{len(rows)}]", coefficients, low, high))
    return rows


def _row(name: str, coefficients: Array, low: Any, high: Any) -> Row:
    least = open_ended(low, f"The low side of {name}", -math.inf)
    most = open_ended(high, f"The high side of {name}", math.inf)
    if least > most:
        raise InputError(f"{name} asks for at least {least:g} and at most {most:g}. Swap them.")
    return Row(name, coefficients, least, most)


def open_ended(value: Any, name: str, end: float = math.inf, low: float = -math.inf) -> float:
    """A finite limit, or `end` when the limit is None or that very infinity."""
    if value is None or (isinstance(value, float | np.floating) and value == end):
        return end
    return number(value, name, low=low)


def cvar_ceiling(cvar_limit: Any) -> float:
    """The main limit. Only infinity lifts it, as None is more likely a slip."""
    return (
        number(None, "cvar_limit") if cvar_limit is None else open_ended(cvar_limit, "cvar_limit")
    )


def further_limits(extra_limits: Mapping[float, float] | None) -> dict[float, float]:
    """Checked CVaR limits by confidence."""
    if not isinstance(extra_limits, Mapping | pd.Series | None):
        raise InputError("extra_limits must map confidence to limit, such as {0.99: 500}.")
    return {
        confidence_level(level, "A level in extra_limits"): open_ended(
            limit, "A limit in extra_limits"
        )
        for level, limit in ({} if extra_limits is None else extra_limits).items()
    }


def further_name(confidence: float) -> str:
    return f"extra_limits[{confidence!r}]"
