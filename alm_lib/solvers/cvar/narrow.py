"""Compiled passes over a table of scenarios, where NumPy and BLAS are slow.

`product` and `scores` are for a long table with few columns. Each takes four rows at a time, so
that the processor has independent sums to work on. The last group overlaps the one before it, so
a table needs at least four rows.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from alm_lib.inputs import Array
from alm_lib.risk import take_rows
from alm_lib.solvers.cvar.compiler import compiled


def product(table: Array, x: Array) -> Array:
    """``table @ x``."""
    out = np.empty(len(table))
    _product(_read_only(table), x, out)
    return out


def scores(table: Array, x: Array, shift: Array | float, centre: Array, units: Array) -> Array:
    """``e * abs(e) / (1 + d**2)`` for each row.

    Here e is ``shift + table @ x``, and d is the row's distance from `centre` in `units`.
    """
    out = np.empty(len(table))
    shifts = np.atleast_1d(shift + centre @ x)
    _scores(_read_only(table), x * units, shifts, 1 / units, centre / units, out)
    return out


def normals_of(table: Array, rows: NDArray[np.intp], scale: Array) -> Array:
    """A column of -1, and then ``table[rows] * scale``. The table may have any shape."""
    out = np.empty((len(rows), table.shape[1] + 1))
    if table.flags.c_contiguous and table.dtype == np.float64:
        _gather(_read_only(table), rows, scale, out)
    else:
        out[:, 0], out[:, 1:] = -1.0, take_rows(table, rows) * scale
    return out


def _read_only(table: Array) -> Array:
    # Numba would compile once for writable tables and once more for the others.
    view = table.view()
    view.flags.writeable = False
    return view


@compiled
def _gather(table: Array, rows: NDArray[np.intp], scale: Array, out: Array) -> None:
    for j in range(len(rows)):
        source, target = table[rows[j]], out[j]
        target[0] = -1.0
        for k in range(len(scale)):
            target[k + 1] = source[k] * scale[k]


@compiled
def _product(table: Array, x: Array, out: Array) -> None:
    for group in range((len(out) + 3) // 4):
        j = max(min(4 * group, len(out) - 4), 0)
        a = b = c = d = 0.0
        for k in range(len(x)):
            a += table[j, k] * x[k]
            b += table[j + 1, k] * x[k]
            c += table[j + 2, k] * x[k]
            d += table[j + 3, k] * x[k]
        out[j], out[j + 1], out[j + 2], out[j + 3] = a, b, c, d


@compiled
def _scores(table: Array, x: Array, shifts: Array, scale: Array, centre: Array, out: Array) -> None:
    for group in range((len(out) + 3) // 4):
        j = max(min(4 * group, len(out) - 4), 0)
        a = b = c = d = shifts[0]
        if len(shifts) > 1:
            a, b, c, d = shifts[j], shifts[j + 1], shifts[j + 2], shifts[j + 3]
        far_a = far_b = far_c = far_d = 1.0
        for k in range(len(x)):
            off_a = table[j, k] * scale[k] - centre[k]
            off_b = table[j + 1, k] * scale[k] - centre[k]
            off_c = table[j + 2, k] * scale[k] - centre[k]
            off_d = table[j + 3, k] * scale[k] - centre[k]
            a, far_a = a + off_a * x[k], far_a + off_a * off_a
            b, far_b = b + off_b * x[k], far_b + off_b * off_b
            c, far_c = c + off_c * x[k], far_c + off_c * off_c
            d, far_d = d + off_d * x[k], far_d + off_d * off_d
        out[j], out[j + 1] = a * abs(a) / far_a, b * abs(b) / far_b
        out[j + 2], out[j + 3] = c * abs(c) / far_c, d * abs(d) / far_d
