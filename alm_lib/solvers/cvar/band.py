"""Which scenarios are deep in the tail, which are far outside it, and the band in between."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from alm_lib.inputs import Array
from alm_lib.risk import take_rows, worst_rows
from alm_lib.solvers.cvar.narrow import normals_of, scores
from alm_lib.solvers.cvar.problem import CvarTerm
from alm_lib.solvers.cvar.reduced import BandRisk
from alm_lib.solvers.cvar.scaling import Frame

Rows = NDArray[np.intp]

# So many ranks place the edges of a band closely enough.
_RANKED = 8000


class Band:
    """The scenarios of one term that are modelled exactly. It only grows, so the search ends.

    `frozen` scenarios are taken to be in the tail, and all the others outside it.
    """

    def __init__(self, term: CvarTerm, losses: Array | None = None, spread: float = 0.0) -> None:
        """Keep every scenario, or those whose rank in `losses` is within `spread` of the VaR's."""
        self.term = term
        self.threshold = 0.0
        self.frozen: Rows = np.empty(0, dtype=np.intp)
        count, chances = len(term.gains), term.probabilities
        self.complete = losses is None
        if losses is None:
            self.rows = np.arange(count) if chances is None else np.flatnonzero(chances)
        else:
            mass = 1 - term.confidence
            outer = min(mass * (1 + spread) + 2 * term.gains.shape[1] / count, 1.0)
            rows = worst_rows(losses, outer, chances)
            worst = losses.take(rows)
            masses = np.array([mass * math.exp(-spread), mass, outer])
            high, self.threshold, low = _edges(
                worst, masses, count, None if chances is None else chances[rows]
            )
            self.rows = rows.compress((low <= worst) & (worst <= high))
            self.frozen = rows.compress(worst > high)
        self._frozen_gains = self._gains_of(self.frozen)

    @classmethod
    def nearest(
        cls, term: CvarTerm, glance: CvarTerm, x: Array, units: Array, spread: float
    ) -> Band:
        """Keep the scenarios that the smallest change in `x` would carry across the VaR.

        A scenario with unusual gains moves fast, so it is kept from further away than a typical
        one. `glance` is a subsample of `term`.
        """
        tail, width = replace(glance, linear=None).tail(x), term.gains.shape[1]
        typical = tail.mean_of(glance.gains)
        ranks = scores(term.gains, -x[:width], term.offset - tail.var, typical, units[:width])
        band = cls(term, ranks, spread)
        band.threshold = tail.var
        return band

    def admit_misplaced(self, losses: Array, threshold: float, slack: float) -> bool:
        """Take in the scenarios on the wrong side of `threshold` or within `slack` of it.

        At most the band's own size is added, worst first. Say whether any was on the wrong side.
        """
        risen = losses > threshold - slack
        risen[self.rows] = risen[self.frozen] = False
        if self.term.probabilities is not None:
            risen &= self.term.probabilities > 0
        outside = np.flatnonzero(risen)
        fallen = np.flatnonzero(losses[self.frozen] < threshold + slack)
        errors = np.concatenate(
            [losses[outside] - threshold, threshold - losses[self.frozen[fallen]]]
        )
        if not (errors > 0).any():
            return False
        if len(errors) > (most := max(len(self.rows), 100)):
            chosen = errors >= np.partition(errors, -most)[-most]
            outside, fallen = outside[chosen[: len(outside)]], fallen[chosen[len(outside) :]]
        self.rows = np.concatenate([self.rows, outside, self.frozen[fallen]])
        self._frozen_gains -= self._gains_of(self.frozen[fallen])
        self.frozen = np.delete(self.frozen, fallen)
        return True

    def risk(self, frame: Frame) -> BandRisk:
        """The term on this band, in the frame's units."""
        term = self.term
        width = term.gains.shape[1]
        normals = normals_of(term.gains, self.rows, -1 / frame.units[:width])
        gradient = np.zeros(len(frame.units)) if term.linear is None else term.linear.astype(float)
        if isinstance(term.offset, np.ndarray):
            offsets = term.offset[self.rows].astype(float, copy=False)
            offset_size = float(np.abs(offsets).mean())
        else:
            offsets, offset_size = np.full(len(self.rows), float(term.offset)), abs(term.offset)
        frozen_share = constant = 0.0
        if len(self.frozen):
            weights = self._weights(self.frozen)
            gradient[:width] -= self._frozen_gains
            frozen_share = float(weights.sum())
            constant = float(weights @ np.broadcast_to(term.offset, len(term.gains))[self.frozen])
        return BandRisk(
            normals,
            offsets,
            self._weights(self.rows),
            gradient / frame.units,
            1 - frozen_share,
            constant,
            term.limit,
            term.weight / frame.cost_unit,
            float(offset_size),
        )

    def _gains_of(self, rows: Rows) -> Array | float:
        return self._weights(rows) @ take_rows(self.term.gains, rows) if len(rows) else 0.0

    def _weights(self, rows: Rows) -> Array:
        """Each scenario's largest share of the tail. Above 1 the size is immaterial."""
        term = self.term
        if term.probabilities is None:
            return np.full(len(rows), min(1 / (len(term.gains) * (1 - term.confidence)), 2.0))
        return np.minimum(term.probabilities[rows] / (1 - term.confidence), 2.0)


def _edges(worst: Array, masses: Array, count: int, chances: Array | None) -> Array:
    """For each mass, the smallest of the `worst` losses with at most that much above it."""
    if chances is None:
        step = 1 + len(worst) // _RANKED
        ranked, above = np.sort(worst[::step])[::-1], (masses * count / step).astype(np.intp)
    else:
        order = np.argsort(worst)[::-1]
        ranked, above = worst[order], np.searchsorted(np.cumsum(chances[order]), masses, "right")
    return ranked[np.minimum(above, len(ranked) - 1)]


def subsample(term: CvarTerm, count: int) -> CvarTerm:
    """About `count` equally likely scenarios, one from each slice of probability.

    Slices make sorted input safe, and uneven positions within them make periodic input safe.
    """
    slices = np.arange(count)
    spots = (slices + np.random.default_rng(0).random(count)) / count
    if term.probabilities is None:
        rows = (spots * len(term.gains)).astype(np.intp)
    else:
        rows = np.searchsorted(np.cumsum(term.probabilities), spots, side="right")
    rows = np.minimum(rows, len(term.gains) - 1)
    offset = term.offset[rows] if isinstance(term.offset, np.ndarray) else term.offset
    return replace(term, gains=take_rows(term.gains, rows), offset=offset, probabilities=None)
