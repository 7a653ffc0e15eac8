"""A row of cells, and a one-letter kind for each cell."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.tables.cells.dates import spelling
from alm_lib.tables.cells.numbers import Cell, is_missing, readings

EMPTY, GAP, NUMBER, DATE, TEXT = " ", "-", "n", "d", "t"


@lru_cache(maxsize=1 << 16)
def kind(cell: Cell) -> str:
    if not isinstance(cell, str):
        return NUMBER
    if is_missing(cell):
        return GAP if cell else EMPTY
    # 3M and USD3M are far more often names than amounts.
    if readings(cell) and not re.fullmatch(r"[A-Z]*\d+[kKmMB]|[A-Z]{3}\d+", cell):
        return NUMBER
    return DATE if spelling(cell) else TEXT


def label(cell: Cell) -> str:
    """A cell as a name, with one spelling for accents and spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return " ".join(unicodedata.normalize("NFC", cell).split())


def typed_cell(value: Any) -> Cell:
    """A value from a workbook or a Parquet file as a cell."""
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__float__"):
        return str(value).strip()
    return float(value)


@dataclass
class Row:
    line: int
    cells: list[Cell]

    @cached_property
    def kinds(self) -> str:
        return "".join(map(kind, self.cells)).rstrip(EMPTY)

    @property
    def filled(self) -> int:
        return len(self.kinds) - self.kinds.count(EMPTY)

    @property
    def opening(self) -> str:
        return next(label(cell) for cell in self.cells if cell != "")

    @property
    def is_data(self) -> bool:
        kinds = self.kinds.lstrip(EMPTY)
        if kinds[0] == TEXT and self.opening.startswith("# "):
            return False
        return NUMBER in kinds or (kinds[0] == DATE and DATE not in kinds[1:])

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""
