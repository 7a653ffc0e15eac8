"""Decide what each column holds, and turn its cells into numbers, dates or labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, warn
from alm_lib.tables.cells.dates import parse_dates
from alm_lib.tables.cells.numbers import Cell, is_missing, proofs, readings
from alm_lib.tables.cells.rows import DATE, EMPTY, GAP, NUMBER, TEXT, kind, label
from alm_lib.tables.options import Options

_STAND_INS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


@dataclass(frozen=True)
class Column:
    """A column's cells as found, or ready-made numbers or dates."""

    name: str | int
    cells: list[Cell] | Array | pd.DatetimeIndex
    lines: Sequence[int]
    source: str

    def where(self, position: int) -> str:
        return f"{self.source}, line {self.lines[position]}, column {self.name!r}"

    def holds(self, options: Options, *, first: bool) -> str:
        """NUMBER, DATE or TEXT. Outside the first column, one number makes a column numeric."""
        if not isinstance(self.cells, list):
            return DATE if isinstance(self.cells, pd.DatetimeIndex) else NUMBER
        sample = self.cells[:: max(1, len(self.cells) // 500)]
        cells = [cell for cell in sample if cell not in options.missing]
        seen = Counter(k for k in map(kind, cells) if k not in (EMPTY, GAP))
        if seen[DATE] and 2 * seen[DATE] >= seen.total():
            return DATE
        if 2 * seen[NUMBER] >= seen.total():
            return NUMBER
        amounts = all(re.match(r"\W?\d[\d.,]*( |[kKmMB]$)", str(c)) or is_missing(c) for c in cells)
        return NUMBER if not first and (seen[NUMBER] or amounts) else TEXT

    def dates(self, options: Options) -> pd.DatetimeIndex:
        if isinstance(self.cells, pd.DatetimeIndex):
            if self.cells.hasnans:
                raise InputError(f"{self.where(int(self.cells.isna().argmax()))} has no date.")
            return self.cells
        return parse_dates([str(cell) for cell in self.cells], options.date_order, self.where)

    def labels(self) -> pd.Index:
        codes, distinct = pd.factorize(np.array(self.cells, dtype=object), use_na_sentinel=False)
        return pd.Index(np.array([label(cell) for cell in distinct], dtype=object)[codes])


def read_numbers(
    columns: list[Column], witnesses: list[Column], options: Options, separator: str | None
) -> list[Array]:
    """The columns as floats. Those and the `witnesses` give evidence of the decimal mark."""
    found = [proofs(c.cells) if isinstance(c.cells, list) else {} for c in [*columns, *witnesses]]
    marks = {mark for proof in found for mark in proof}
    result = []
    for column, proof in zip(columns, found, strict=False):
        if not isinstance(column.cells, list):
            result.append(np.asarray(column.cells))
            continue
        if len(proof) == 2 and not options.decimal:
            raise InputError(
                f"{column.where(max(proof.values()))}: the column mixes decimal points, as in "
                f"{column.cells[proof['.']]!r}, with decimal commas, as in "
                f"{column.cells[proof[',']]!r}. Use one or the other."
            )
        shown = set(proof) or marks
        mark = options.decimal or (min(shown) if len(shown) == 1 else None)
        if mark is None and _doubtful(column, separator):
            marks = {"."}  # One warning serves the whole file.
        result.append(_floats(column, mark or ".", options))
    return result


def _doubtful(column: Column, separator: str | None) -> bool:
    """Stop at a number that depends on an unknown decimal mark, or warn if one is likely."""
    for position, cell in enumerate(column.cells):
        if (both := readings(cell)) and both.point != both.comma:
            choice = f"decimal='.' for {both.point:.15g} or decimal=',' for {both.comma:.15g}"
            if separator != ",":
                raise InputError(
                    f"{column.where(position)}: {cell!r} is ambiguous, because no other cell "
                    f"shows whether its mark is a decimal or a thousands separator. Pass {choice}."
                )
            if "," in str(cell):
                warn(
                    f"{column.where(position)}: {cell!r} is ambiguous and was read with a "
                    f"thousands separator, as is usual in comma-separated files. Pass {choice}."
                )
                return True
    return False


def _floats(column: Column, mark: str, options: Options) -> Array:
    values = np.full(len(column.cells), np.nan)
    for position, cell in enumerate(column.cells):
        if is_missing(cell) or cell in options.missing:
            continue
        both = readings(cell)
        if both is None:
            raise InputError(
                f"{column.where(position)}: {str(cell)[:60]!r} is not a number. Correct it, or "
                "list it in the option missing if it marks a gap. If the column holds labels, "
                "name it in index, along with any dates; if it is not needed, leave it out of "
                "columns."
            )
        if (value := both.under(mark)) is None:
            raise InputError(
                f"{column.where(position)}: {cell!r} cannot be read with decimal={mark!r}. "
                "Correct the cell or the option."
            )
        values[position] = value
    _warn_of_mixed_percentages(column, values)
    return values


def _warn_of_mixed_percentages(column: Column, values: Array) -> None:
    signed = np.array([isinstance(cell, str) and "%" in cell for cell in column.cells])
    if signed.any() and (bare := ~signed & (np.abs(values) > 1)).any():
        at = int(bare.argmax())
        warn(
            f"{column.where(at)}: {column.cells[at]!r} has no percent sign, though others in the "
            f"column do, and was read as {values[at]:g}. Add the sign if it is a percentage."
        )


def with_gaps(values: Array, column: Column, options: Options, notes: str) -> Array:
    """Blank the numbers that the user, or a note above the table, says stand for gaps."""
    declared = re.findall(r"-9+(?:\.9+)?", " ".join(re.findall("(?im)^.*missing.*$", notes)))
    for marker in (*declared, *options.missing):
        if both := readings(marker):
            values = np.where(
                values == (both.comma if both.point is None else both.point), np.nan, values
            )
    if (lowest := np.fmin.reduce(values)) in _STAND_INS:
        warn(
            f"{column.where(int(np.nanargmin(values)))}: {lowest:g} often marks a gap, but was "
            f"read as a number. Pass missing=[{lowest:g}] if it is a gap."
        )
    return values
