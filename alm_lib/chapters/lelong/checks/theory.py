"""Verdicts on the equivalence and the uniqueness of the paper's Sections 2 and 3."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from alm_lib.inputs import Array
from alm_lib.models.allocation import allocate
from alm_lib.report.scoring import Scorer
from alm_lib.risk import cvar


def best_by_sorting(returns: Array, limit: float, confidence: float, charge: float) -> float:
    """The best net return from one unit of a first line and any amount of a second.

    CVaR comes from sorted losses, so no threshold is involved. The first line must fit the limit.
    """

    def risk(amount: float) -> float:
        return cvar(-returns @ [1, amount], confidence)

    def net_loss(amount: float) -> float:
        return float(charge * risk(amount) - returns.mean(axis=0) @ [1, amount])

    most = brentq(lambda amount: risk(amount) - limit, 0, 1000 * limit)
    inside = minimize_scalar(net_loss, bounds=(0, most), options={"xatol": 1e-10})
    return -min(float(inside.fun), net_loss(most))


def equivalence(chapter: Scorer, seed: int) -> float:
    """Score Proposition 2.1 with a limit that binds and one that does not; return the gap."""
    returns = np.random.default_rng([seed, 10]).normal(1, 4, (2000, 2))
    gaps = []
    for charge in (0.05, 0.2):
        joint = allocate(
            returns,
            cvar_limit=30,
            confidence=0.99,
            lower=[1, 0],
            upper=[1, math.inf],
            capital_cost=charge,
        )
        gaps.append(abs(joint.net_return - best_by_sorting(returns, 30, 0.99, charge)))
    found = f"the two optima differ by at most {max(gaps):.0e}, at charges of 5% and 20%"
    chapter.claim("equivalence", max(gaps) < 1e-6, found)
    return max(gaps)


def shared_bad_years(bad_chance: float = 0.01) -> tuple[Array, Array]:
    """Scenarios and probabilities of two lines that lose together and earn together.

    Losses are uniform up to 100 and profits up to 4. A grid of midpoints has their exact means.
    """
    square = np.array(list(product((np.arange(10) + 0.5) / 10, repeat=2)))
    chances = np.repeat([bad_chance, 1 - bad_chance], len(square)) / len(square)
    return np.vstack([-100 * square, 4 * square]), chances


def best_returns_by_first_weight(returns: Array, chances: Array) -> list[float]:
    """The optimal return with the first weight free, and then held at 0, 1 and 2."""
    return [
        allocate(
            returns,
            cvar_limit=100,
            confidence=0.99,
            lower=[least, 0],
            upper=[most, 10],
            probabilities=chances,
        ).expected_return
        for least, most in ((0, 10), (0, 0), (1, 1), (2, 2))
    ]


def uniqueness(chapter: Scorer) -> list[float]:
    """Score both theorems on one example that meets their conditions; return its optima."""
    best, *held = optima = best_returns_by_first_weight(*shared_bad_years())
    ties = int(np.isclose(held, best, rtol=1e-9).sum())
    for key in ("unique_weights", "unique_threshold"):
        chapter.claim(
            key,
            ties < 2,
            f"{ties} different mixes earn the optimal {best:.2f}",
            why="Two lines that both lose in exactly the worst 1% of years meet the stated "
            "conditions, and have a whole segment of optima. The proof also needs each mix to lose "
            "exactly its VaR at some interior point of the possible returns.",
            note="Normal lines with a regular covariance have that property, as does any density "
            "that is positive throughout a convex region and zero outside it.",
        )
    return optima
