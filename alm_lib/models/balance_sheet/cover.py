"""The reinsurance layers on offer to a balance sheet, scenario by scenario."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats, suggestion, warn
from alm_lib.scenarios.claims.layers import Layer, overlaps


@dataclass(frozen=True)
class Cover:
    """Layers with their `prices`, and `recoveries` with a row per scenario and a column each.

    `reach` names, for each layer, the lines whose claims it can pay.
    """

    layers: tuple[Layer, ...]
    prices: Array
    recoveries: Array
    reach: tuple[tuple[Hashable, ...], ...]

    @classmethod
    def none(cls, count: int) -> Cover:
        return cls((), np.empty(0), np.empty((count, 0)), ())

    @classmethod
    def of(
        cls,
        layers: Sequence[Layer],
        claims: pd.DataFrame,
        single_claims: Mapping[Hashable, pd.Series],
        probabilities: Array | None = None,
        values: pd.DataFrame | None = None,
    ) -> Cover:
        """Apply `layers` to `claims`. Recoveries are discounted as the claims' `values` are."""
        layers = (layers,) if isinstance(layers, Layer) else tuple(layers)
        if not all(isinstance(layer, Layer) for layer in layers):
            raise InputError("layers must be a list of Layer objects, such as [Layer(10, 20, 3)].")
        if (names := pd.Index([layer.name for layer in layers])).has_duplicates:
            raise InputError(f"The layer {names[names.duplicated()][0]} is given twice. Keep one.")
        recoveries, prices = np.empty((len(claims), len(layers))), np.empty(len(layers))
        reach = [_reach(layer, claims.columns, single_claims) for layer in layers]
        for at, (layer, lines) in enumerate(zip(layers, reach, strict=True)):
            total = claims[lines].to_numpy().sum(axis=1)
            if layer.per_claim:
                paid = np.sum([_by_year(layer, single_claims[k], len(total)) for k in lines], 0)
            else:
                paid = layer.pays(total)
            if values is not None:
                paid *= values[lines].to_numpy().sum(axis=1) / np.where(total == 0, 1, total)
            recoveries[:, at] = paid
            prices[at] = layer.cost(float(np.average(paid, weights=probabilities)))
            if not paid.any():
                warn(f"The layer {layer.name} pays in no scenario. Check its units.")
        return cls(layers, prices, recoveries, tuple(map(tuple, reach)))

    @property
    def names(self) -> pd.Index:
        return pd.Index([layer.name for layer in self.layers], dtype=object)

    @property
    def payoffs(self) -> Array:
        """What each whole layer brings in at the end of the year, net of its price."""
        return np.asarray(self.recoveries - self.prices)

    def stacks(self, line: Hashable) -> Array:
        """A row of ones for each set of layers that might pay for the same loss on `line`."""
        near = np.array([at for at, lines in enumerate(self.reach) if line in lines], dtype=int)
        sets = overlaps([self.layers[at] for at in near])
        rows = np.zeros((len(sets), len(self.layers)))
        for row, members in zip(rows, sets, strict=True):
            row[near[members]] = 1.0
        return rows


def _reach(
    layer: Layer, lines: pd.Index, single_claims: Mapping[Hashable, pd.Series]
) -> list[Hashable]:
    for line in (*single_claims, *([] if layer.line is None else [layer.line])):
        if line not in lines:
            raise InputError(f"There is no line {line!r} to reinsure. {suggestion(line, lines)}")
    covered = list(lines) if layer.line is None else [layer.line]
    if layer.per_claim:
        covered = [line for line in covered if line in single_claims]
    if not covered:
        raise InputError(
            f"The layer {layer.name} has no claims to cover. A layer per claim needs them one by "
            "one: give large_claims or catastrophes, or single_claims in BalanceSheet.of. A layer "
            "on a year's total is a stop_loss, and needs a line that writes new business."
        )
    return covered


def _by_year(layer: Layer, claims: pd.Series, count: int) -> Array:
    rows = getattr(claims, "index", None)
    placed = isinstance(rows, pd.Index) and (rows.empty or rows.dtype.kind in "iu")
    if not placed or (len(claims) and not 0 <= claims.index.min() <= claims.index.max() < count):
        raise InputError(
            "single_claims needs a Series for each line, indexed by the position of each claim's "
            f"scenario, from 0 to {count - 1}."
        )
    sizes = floats(claims, "single_claims")
    if np.isnan(sizes).any():
        raise InputError("single_claims has a gap. Fill it, or drop that claim.")
    return np.bincount(claims.index.to_numpy(int), layer.pays(sizes), count).astype(float)
