"""The limits that involve no scenarios: bounds, rows, bends in the rows, and moving caps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alm_lib.inputs import Array


@dataclass(frozen=True)
class Bend:
    """Adds ``slopes @ abs(x - centre)`` to a row, as leverage, turnover and trading costs do.

    To keep the problem convex, no slope may be negative and the row may have no lower side.
    """

    row: int
    centre: Array
    slopes: Array


@dataclass(frozen=True)
class Caps:
    """The limits ``x <= base + slopes * x[driver]``. The driver's own base must be infinite."""

    driver: int
    base: Array
    slopes: Array

    def at(self, x: Array) -> Array:
        return self.base + self.slopes * x[self.driver]


class Walls:
    """What a problem and its rescaled copy both know about these limits."""

    lower: Array
    upper: Array
    rows: Array
    row_lower: Array
    row_upper: Array
    bends: tuple[Bend, ...]
    caps: Caps | None

    def levels(self, x: Array) -> Array:
        """The value of each row, bends included."""
        levels = self.rows @ x
        for bend in self.bends:
            levels[bend.row] += bend.slopes @ np.abs(x - bend.centre)
        return levels

    def violation(self, x: Array) -> float:
        """The most by which `x` breaks a row or a cap."""
        levels = self.levels(x)
        worst = np.maximum(levels - self.row_upper, self.row_lower - levels).max(initial=0.0)
        return float(worst if self.caps is None else max(worst, (x - self.caps.at(x)).max()))

    def clipped(self, x: Array) -> Array:
        """`x` within its bounds, and under its caps as far as those allow."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        return x if self.caps is None else np.maximum(np.minimum(x, self.caps.at(x)), self.lower)

    def resting_point(self) -> Array:
        """Where nothing is traded, or else where nothing is held."""
        centres = [bend.centre for bend in self.bends if bend.centre.any()]
        return centres[0] if centres else np.zeros(len(self.lower))

    def directions(self) -> dict[str, Any]:
        """The fields that describe the directions in which a point can move for ever."""
        sides = ("lower", "upper", "row_lower", "row_upper")
        fields: dict[str, Any] = {name: _at_zero(getattr(self, name)) for name in sides}
        fields["bends"] = tuple(replace(bend, centre=0 * bend.centre) for bend in self.bends)
        fields["caps"] = self.caps and replace(self.caps, base=_at_zero(self.caps.base))
        return fields

    def padded(self, before: int, after: int = 0) -> dict[str, Any]:
        """The fields with unlimited variables added at either end."""

        def pad(values: Array, filler: float = 0.0) -> Array:
            return np.concatenate([[filler] * before, values, [filler] * after])

        caps, size = self.caps, len(self.lower)
        rows = np.zeros((len(self.rows), before + size + after))
        rows[:, before : before + size] = self.rows
        return {
            "lower": pad(self.lower, -math.inf),
            "upper": pad(self.upper, math.inf),
            "rows": rows,
            "bends": tuple(Bend(b.row, pad(b.centre), pad(b.slopes)) for b in self.bends),
            "caps": caps and Caps(caps.driver + before, pad(caps.base, math.inf), pad(caps.slopes)),
        }

    def plain_rows(self) -> tuple[Any, Array, Array]:
        """A sparse matrix and its two sides: the rows, then any caps, then rows for the bends.

        Each bent variable gets a new one, not negative, for how far it is above the centre.
        """
        from scipy import sparse

        size = len(self.lower)
        bent = [np.flatnonzero(bend.slopes) for bend in self.bends]
        first = size + np.cumsum([0, *map(len, bent)])
        unit = sparse.eye_array(first[-1], format="csr")
        rows, row_upper = np.pad(self.rows, ((0, 0), (0, first[-1] - size))), self.row_upper.copy()
        blocks, sides = [], []
        if (caps := self.caps) is not None:
            drivers = unit[np.full(size, caps.driver)]
            blocks, sides = [unit[:size] - sparse.diags_array(caps.slopes) @ drivers], [caps.base]
        for bend, at, begin in zip(self.bends, bent, first, strict=False):
            above = begin + np.arange(len(at))
            # The distance is twice the part above the centre, less the signed difference.
            rows[bend.row, :size] -= bend.slopes
            rows[bend.row, above] = 2 * bend.slopes[at]
            row_upper[bend.row] -= bend.slopes @ bend.centre
            blocks.append(unit[at] - unit[above])
            sides.append(bend.centre[at])
        matrix = sparse.vstack([sparse.csr_array(rows), *blocks], format="csr")
        row_lower = np.append(self.row_lower, np.full(matrix.shape[0] - len(rows), -math.inf))
        return matrix, row_lower, np.concatenate([row_upper, *sides])


def _at_zero(sides: Array) -> Array:
    return np.where(np.isfinite(sides), 0.0, sides)
