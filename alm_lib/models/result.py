"""What the models' frozen results share: a readable display, and comparison by value."""

from __future__ import annotations

import dataclasses
import math
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS = 30


class Result:
    """Base of the result dataclasses. Fields declared with `repr=False` are not shown.

    Two results are equal when all their fields are, labels included.
    """

    def __init_subclass__(cls) -> None:
        # `dataclass` keeps methods that a class has itself. Its own would fail on arrays.
        for method in ("__eq__", "__hash__"):
            if method not in vars(cls):
                setattr(cls, method, getattr(Result, method))

    def __eq__(self, other: object) -> bool:
        return _same(self, other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        numbers = [value for value in _compared(self) if isinstance(value, Real)]
        return hash((type(self), *(value for value in numbers if not math.isnan(value))))

    def _repr_html_(self) -> str:
        owner: Any = self
        rows = "".join(
            f"<tr><th>{field.name}</th><td>{_cell(getattr(self, field.name))}</td></tr>"
            for field in dataclasses.fields(owner)
            if field.repr and getattr(self, field.name) is not None
        )
        caption = f"<caption>{type(self).__name__}</caption>"
        return f'<table class="dataframe tex2jax_ignore mathjax_ignore">{caption}{rows}</table>'


def _compared(record: Any) -> list[Any]:
    return [getattr(record, field.name) for field in dataclasses.fields(record) if field.compare]


def _same(first: Any, second: Any) -> bool:
    """Equality that looks inside arrays and containers, and takes NaN as equal to itself."""
    if isinstance(first, Real) and isinstance(second, Real):
        return bool(first == second or (math.isnan(first) and math.isnan(second)))
    if isinstance(first, pd.Index):
        return first.equals(second)
    if type(first) is not type(second):
        return False
    if isinstance(first, pd.Series | pd.DataFrame):
        return bool(first.equals(second))
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")
    if dataclasses.is_dataclass(first):
        return _same(_compared(first), _compared(second))
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:,.6g}" if abs(value) < 1e6 else f"{value:,.0f}"
    if isinstance(value, pd.DataFrame):
        return str(value.to_html(float_format=_cell, max_rows=_MOST_ROWS))
    if isinstance(value, dict) and value and all(isinstance(v, float) for v in value.values()):
        value = pd.Series(value)
    if isinstance(value, pd.Series | np.ndarray) and value.ndim == 1:
        entries = pd.Series(value)
        shown = entries if len(entries) <= 8 else entries[entries != 0].head(_MOST_ROWS)
        lines = [f"{escape(str(label))}: {_cell(entry)}" for label, entry in shown.items()]
        if hidden := len(entries) - len(shown):
            lines.append(f"and {hidden} more" + ("" if len(shown) == _MOST_ROWS else " at zero"))
        return "<br>".join(lines)
    return escape(str(value))
