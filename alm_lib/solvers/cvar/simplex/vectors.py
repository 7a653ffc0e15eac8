"""Dense arithmetic in plain loops, which the compiler turns into vector instructions."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import inner

Indices = NDArray[np.int64]


@inner
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inner
def add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(source)):
        target[i] += factor * source[i]


@inner
def clear(target: Array) -> None:
    for i in range(len(target)):
        target[i] = 0.0


@inner
def combine(target: Array, table: Array, picks: Indices, factors: Array, count: int) -> None:
    """Add `count` multiples of rows of `table`, four at a time. The lists need three to spare."""
    for i in range(count, count + 3):
        picks[i], factors[i] = picks[0], 0.0
    for i in range(0, count, 4):
        a, b, c, d = table[picks[i]], table[picks[i + 1]], table[picks[i + 2]], table[picks[i + 3]]
        fa, fb, fc, fd = factors[i], factors[i + 1], factors[i + 2], factors[i + 3]
        for j in range(len(target)):
            target[j] += fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
