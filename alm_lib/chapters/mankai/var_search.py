"""RORAC under a VaR constraint, which is not convex, by branch and bound on the weights."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm_lib.chapters.mankai.two_step import (
    require_buffer,
    rorac_curve,
    second_step,
    settle,
    spaced_risks,
)
from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.risk import tail_of

# Every box splits into 2 ** assets smaller ones, so the work grows exponentially.
MOST_ASSETS = 4
# Boxes times scenarios carried from one level to the next.
_MOST_WORK = 2_000_000
_MOST_LEVELS = 30

# Takes profits and VaRs. It must never fall as profit rises, nor rise as VaR does.
Score = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class VarOptimum:
    """The best decision found, and a proven bound on how much more RORAC any other can earn."""

    best: RoracResult
    gap: float


def best_rorac_under_var(insurer: Insurer, tolerance: float = 1e-5) -> VarOptimum:
    """Maximise RORAC, with new capital as a buffer, while the shortfall's VaR is at most zero.

    The gap is at most `tolerance` unless the search has to drop boxes to bound its work, which
    happens from about three risky assets on.
    """
    shares, risk, gap = _search(insurer, _rorac_score(insurer), tolerance)
    return VarOptimum(settle(insurer, insurer.funds * shares, risk), gap)


def var_curve(insurer: Insurer, points: int = 30) -> pd.DataFrame:
    """`rorac_curve` along the frontier of profit against VaR, at unchanged capital."""
    scale, means = insurer.scale, insurer.returns.mean
    safest, least, _ = _search(insurer, lambda profit, risk: -risk, 1e-3 * scale)
    boldest = np.eye(len(means))[means.argmax()] * (means.max() > insurer.risk_free)
    most = max(insurer.tail(insurer.funds * boldest).var, least)
    risks = spaced_risks(least, most, points)
    shares, profits = safest, []
    for limit in risks + 1e-12 * scale:

        def within_limit(profit: Array, risk: Array, limit: float = limit) -> Array:
            return np.where(risk <= limit, profit, -np.inf)

        shares = _search(insurer, within_limit, 5e-5 * scale, shares)[0]
        profits.append(insurer.profit(insurer.funds * shares))
    return rorac_curve(insurer, risks, np.array(profits))


def best_on_grid(insurer: Insurer, steps: int) -> RoracResult:
    """The textbook twin: try every portfolio whose weights are multiples of ``1 / steps``."""
    require_buffer(insurer, "The VaR search")
    counts = itertools.product(range(steps + 1), repeat=insurer.returns.width)
    grid = insurer.funds / steps * np.array([row for row in counts if sum(row) <= steps])
    risks = np.array([insurer.tail(positions).var for positions in grid])
    best = _rorac_score(insurer)(insurer.profit(grid), risks).argmax()
    return settle(insurer, grid[best], risks[best])


def _rorac_score(insurer: Insurer) -> Score:
    limit = (1 - insurer.tax) * (insurer.risk_free - insurer.issue_cost)

    def score(profit: Array, risk: Array) -> Array:
        # Below the return on new capital alone, more risk would look better: it dilutes a loss.
        return np.maximum(second_step(insurer, profit, risk)[0], limit)

    return score


def _search(
    insurer: Insurer, score: Score, tolerance: float, known: Array | None = None
) -> tuple[Array, float, float]:
    """The risky shares with the best score, their VaR, and how much better any could score.

    No portfolio in a box of shares has a lower VaR than the VaR of each scenario's smallest loss
    over the box. Boxes that cannot win even so are dropped, and the rest are halved.
    """
    _check(insurer)
    assets, funds = insurer.returns.width, insurer.funds
    base = insurer.shortfall(np.zeros(assets))
    gains = funds * (insurer.returns.values - insurer.risk_free).T.copy()
    relief, strain = np.maximum(gains, 0).sum(axis=0), np.maximum(-gains, 0).sum(axis=0)
    rewards = (1 - insurer.tax) * funds * np.maximum(insurer.returns.mean - insurer.risk_free, 0)
    rank = len(base) - int(tail_of(np.arange(len(base), dtype=float), insurer.confidence).var)

    starts = np.vstack([np.eye(assets), np.zeros(assets) if known is None else known])
    risks = _largest(base - starts @ gains, rank)
    scores = score(insurer.profit(funds * starts), risks)
    best, shares, risk = scores.max(), starts[scores.argmax()], risks[scores.argmax()]

    halves = np.array(list(itertools.product((0.0, 1.0), repeat=assets)))
    corners, width, ceiling = np.zeros((1, assets)), 1.0, -np.inf
    rows = np.arange(len(base))[None, :]  # Per box, the scenarios that can reach its tail.
    for level in range(_MOST_LEVELS):
        width /= 2
        corners = corners[:, None, :] + width * halves
        inside = corners.sum(axis=2) <= 1
        corners, rows = corners[inside], rows[inside.nonzero()[0]]
        losses = base.take(rows)
        for asset in range(assets):
            losses -= corners[:, asset, None] * gains[asset].take(rows)
        profits, risks = insurer.profit(funds * corners), _largest(losses, rank)
        scores = score(profits, risks)
        if scores.max() > best:
            best, shares, risk = scores.max(), corners[scores.argmax()], risks[scores.argmax()]

        least = _largest(losses - width * relief.take(rows), rank)
        room = 1 - corners.sum(axis=1)
        bounds = score(profits + np.minimum(width * rewards.sum(), room * rewards.max()), least)
        alive = np.flatnonzero(bounds > best + tolerance)
        affordable = max(_MOST_WORK // (len(halves) * rows.shape[1]), 4 * len(halves))
        if len(alive) > affordable:
            alive = alive[np.argsort(-bounds[alive], kind="stable")[:affordable]]
        if level == _MOST_LEVELS - 1:
            alive = alive[:0]
        ceiling = max(ceiling, np.delete(bounds, alive).max(initial=-np.inf))
        if not len(alive):
            break
        corners, rows = corners[alive], rows[alive]
        rows = _able_to_reach(rows, losses[alive] + width * strain.take(rows), least[alive])
    return shares, float(risk), float(ceiling - best) if ceiling > best else 0.0


def _able_to_reach(rows: NDArray[np.intp], worst: Array, least: Array) -> NDArray[np.intp]:
    """Drop scenarios whose `worst` loss is under the box's `least` VaR, keeping a rectangle."""
    kept = int((worst >= least[:, None]).sum(axis=1).max())
    return np.take_along_axis(rows, np.argpartition(worst, -kept, axis=1)[:, -kept:], axis=1)


def _largest(losses: Array, rank: int) -> Array:
    return np.partition(losses, -rank, axis=1)[:, -rank]


def _check(insurer: Insurer) -> None:
    require_buffer(insurer, "The VaR search")
    if insurer.returns.width > MOST_ASSETS:
        raise InputError(
            f"The VaR search takes at most {MOST_ASSETS} risky assets, not "
            f"{insurer.returns.width}. Group them into funds, or constrain the CVaR instead."
        )
    if insurer.returns.probabilities is not None:
        raise InputError(
            "The VaR search needs equally likely scenarios. Resample them by their "
            "probabilities, or constrain the CVaR instead."
        )
