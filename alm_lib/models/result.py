"""What the models' frozen results share: a readable display."""

from __future__ import annotations

import dataclasses
from html import escape
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS = 30


class Result:
    """Base of the result dataclasses. Fields declared with `repr=False` are not shown."""

    def _repr_html_(self) -> str:
        owner: Any = self
        rows = "".join(
            f"<tr><th>{field.name}</th><td>{_cell(getattr(self, field.name))}</td></tr>"
            for field in dataclasses.fields(owner)
            if field.repr and getattr(self, field.name) is not None
        )
        caption = f"<caption>{type(self).__name__}</caption>"
        return f'<table class="dataframe tex2jax_ignore mathjax_ignore">{caption}{rows}</table>'


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:,.6g}" if abs(value) < 1e6 else f"{value:,.0f}"
    if isinstance(value, pd.DataFrame):
        return str(value.to_html(float_format=_cell, max_rows=_MOST_ROWS))
    if isinstance(value, pd.Series | np.ndarray) and value.ndim == 1:
        entries = pd.Series(value)
        shown = entries if len(entries) <= 8 else entries[entries != 0].head(_MOST_ROWS)
        lines = [f"{escape(str(label))}: {_cell(entry)}" for label, entry in shown.items()]
        if hidden := len(entries) - len(shown):
            lines.append(f"and {hidden} more" + ("" if len(shown) == _MOST_ROWS else " at zero"))
        return "<br>".join(lines)
    return escape(str(value))
