"""Find columns that are no asset or line, by their numbers alone: headings come in any language.

Each search reads a bounded number of rows, so it costs the same on a table of any length. The
tables must be finite.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from alm_lib.inputs.labels import item_name
from alm_lib.inputs.numbers import Array

# In fewer rows than this, any pattern may be chance.
_FEWEST_ROWS = 6
# Subtotals are sought among so many columns at most, as the work grows with their cube.
_MOST_FOR_SUBTOTALS = 30
# A total may miss its parts by this share of its own spread, which allows for coarse rounding.
_ROUNDING = 0.05


def glance(values: Array, rows: int) -> Array:
    """About `rows` evenly spaced rows, or all if there are fewer."""
    # An even step would see only one corner of Sobol points, or half of each antithetic pair.
    return values[:: len(values) // rows | 1]


def stray_columns(values: Array, labels: pd.Index | None, name: str) -> list[str]:
    """A sentence for each kind of column in the table `name` that should probably be dropped."""
    doubts = []
    if identifiers := identifier_columns(values):
        doubts.append(
            f"In {name}, the numbers in {column_names(labels, identifiers)} look like identifiers, "
            "such as row numbers, years or dates, but are used as amounts. If so, drop them or "
            "make them the index."
        )
    for total, parts in total_columns(values, identifiers).items():
        doubts.append(
            f"In {name}, {column_names(labels, [total])} is the sum of "
            f"{column_names(labels, parts)}. If it is their total, drop it, or they count twice."
        )
    return doubts


def column_names(labels: pd.Index | None, columns: Collection[int]) -> str:
    """How a message refers to some columns."""
    names = [item_name(labels, int(at)) for at in list(columns)[:6]]
    if len(columns) > len(names):
        names.append(f"{len(columns) - len(names)} more")
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def identifier_columns(values: Array) -> list[int]:
    """The positions of columns that number the rows: counters, years, dates and serial numbers."""
    count, width = values.shape
    if count < _FEWEST_ROWS or width < 2:
        return []
    few = glance(values, 8)
    whole = (few == np.rint(few)).all(axis=0)
    if not whole.any():
        return []
    candidates = np.flatnonzero(whole & (few.min(axis=0) >= 0))
    beside_fractions = not whole.all()
    return [int(at) for at in candidates if _numbers_rows(values[:, at], beside_fractions)]


def _numbers_rows(column: Array, beside_fractions: bool) -> bool:
    head = column[:1000]
    if head.min() < 0 or (head != np.rint(head)).any():
        return False
    steps = np.diff(head)
    if (steps == 1).mean() > 0.7:  # A counter, which may restart as months do.
        return True
    if len(np.unique(head)) == len(head):
        shuffled_counter = np.ptp(head) < len(column)
        if shuffled_counter or (beside_fractions and _are_serial_numbers(head)):
            return True
    spaced = glance(column, 1000)
    moves = np.diff(spaced)
    if moves.min() < 0 < moves.max() or np.count_nonzero(moves) < _FEWEST_ROWS - 1:
        return False
    low, high = spaced.min(), spaced.max()
    if 1900_01 <= low <= high <= 2200_12 or 1900_01_01 <= low <= high <= 2200_12_31:
        return True  # Dates written as numbers, which jump at each new year.
    # Amounts may be sorted too, but they thin out in the tails where identifiers keep their pace.
    return _unevenness(spaced) < 0.12


def _are_serial_numbers(distinct: Array) -> bool:
    """Amounts in whole units may all differ too, but they bunch, and differ in length."""
    if len(distinct) < 30:
        return False
    one_length = len(f"{distinct.min():.0f}") == len(f"{distinct.max():.0f}")
    return one_length or _unevenness(distinct) < max(0.12, 1.4 / len(distinct) ** 0.5)


def _unevenness(numbers: Array) -> float:
    """How far the sorted numbers stray from even steps, as a share of their range."""
    shares = (np.sort(numbers) - numbers.min()) / np.ptp(numbers)
    return float(np.abs(shares - np.linspace(0, 1, len(numbers))).max())


def total_columns(values: Array, ignored: Collection[int] = ()) -> dict[int, list[int]]:
    """The position of each column that is the sum of two or more others, with theirs.

    A wide table is searched only for the total of all its columns that are not `ignored`.
    """
    count, width = values.shape
    if count < _FEWEST_ROWS or width - len(ignored) < 3:
        return {}
    kept = np.delete(np.arange(width), list(ignored)) if ignored else np.arange(width)
    wide = len(kept) > _MOST_FOR_SUBTOTALS
    few = glance(values, 8 if wide else 128)
    few = few[:, kept] if ignored else few
    suspects = _near_half_the_sum(few) if wide else _explained_by_others(few)
    if not suspects.any():
        return {}
    sample, totals = glance(values, 1000), {}
    varied = kept[np.ptp(sample, axis=0)[kept] > 0]
    for at in np.intersect1d(kept[suspects], varied):
        parts = kept[kept != at]
        if not wide:
            from scipy.optimize import nnls  # Deferred: few tables get this far.

            size = np.abs(sample[:, at]).max()
            shares = nnls(sample[:, parts] / size, sample[:, at] / size, maxiter=10_000)[0]
            parts = parts[shares > 0.5]
        miss = np.abs(sample[:, parts].sum(axis=1) - sample[:, at]).mean()
        spread = np.abs(sample[:, at] - np.median(sample[:, at])).mean()
        if len(np.intersect1d(parts, varied)) > 1 and miss <= _ROUNDING * spread:
            totals[int(at)] = parts.tolist()
    return totals


def _near_half_the_sum(rows: Array) -> np.ndarray:
    sums = rows.sum(axis=1)
    return np.abs(2 * rows - sums[:, None]).sum(axis=0) <= _ROUNDING * np.abs(sums).sum()


def _explained_by_others(rows: Array) -> np.ndarray:
    """Whether a regression on the other columns leaves under 1% of each column's variance."""
    centred = rows - rows.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0
    products = centred.T @ centred
    sizes = np.sqrt(products.diagonal()) + 1e-100
    correlation = products / np.outer(sizes, sizes) + 1e-6 * np.eye(len(sizes))
    return np.linalg.inv(correlation).diagonal() > 100


def probability_columns(values: Array, means: Array) -> list[int]:
    """The positions of columns that are never negative and, by their plain `means`, sum to 1."""
    if len(values) < _FEWEST_ROWS or values.shape[1] < 2:
        return []
    candidates = np.flatnonzero(np.abs(means * len(values) - 1) < 1e-4)
    return [int(at) for at in candidates if values[:, at].min() >= 0]
