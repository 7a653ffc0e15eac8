"""Theorems 3 to 5, each as a table with a row per solve, per unit of initial value.

The paper's programs go to SciPy as printed. The library solves the same problems by another
method and measures their risk by sorting.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.checks.evidence import (
    SOLVER_TOLERANCE,
    PrintedOptimum,
    printed_program,
)
from alm_lib.inputs import Array
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from alm_lib.report.scoring import Scorer
from alm_lib.risk import cvar, var


def three_forms(problem: Rebalancer, appetites: Sequence[float]) -> pd.DataFrame:
    """Theorem 3: solve P1, and pass its answer to P2 and P3."""
    wealth, rows = problem.rules.value, {}
    for appetite in appetites:
        p1 = problem.compromise(appetite)
        p2 = problem.safest(expected_value=p1.expected_value - 1e-12 * wealth)
        p3 = problem.richest(cvar_limit=p1.cvar)
        rows[appetite] = {
            "CVaR, P1": p1.cvar,
            "CVaR, P2": p2.cvar,
            "Return, P1": p1.expected_value,
            "Return, P3": p3.expected_value,
        }
    return pd.DataFrame(rows).T.rename_axis(columns="μ") / wealth


def limit_form(problem: Rebalancer, gross: Array, confidence: float) -> pd.DataFrame:
    """Theorem 4: P3 with a threshold, at four limits inside the frontier, where they bind."""
    wealth, rows = problem.rules.value, []
    for point in problem.frontier(points=6)[1:-1]:
        found = _printed(problem, gross, confidence, limit=point.cvar / wealth)
        rows.append(
            {
                "Limit": point.cvar / wealth,
                "Best value": found.expected_value,
                "Library's": point.expected_value / wealth,
                **_tail(found, gross, confidence),
            }
        )
    return pd.DataFrame(rows, index=range(1, len(rows) + 1))


def weighted_form(
    problem: Rebalancer, gross: Array, confidence: float, appetites: Sequence[float]
) -> pd.DataFrame:
    """Theorem 5: P1 with a threshold."""
    rows = {}
    for appetite in appetites:
        found = _printed(problem, gross, confidence, appetite=appetite)
        point = problem.compromise(appetite)
        rows[appetite] = {
            "Best value": found.objective,
            "Library's": (point.cvar - appetite * point.expected_value) / point.initial_value,
            **_tail(found, gross, confidence),
        }
    return pd.DataFrame(rows).T.rename_axis(columns="μ")


def score_three_forms(scorer: Scorer, forms: pd.DataFrame) -> None:
    gaps = [forms["CVaR, P1"] - forms["CVaR, P2"], forms["Return, P1"] - forms["Return, P3"]]
    _score(scorer, "theorem3", gaps)


def score_thresholds(scorer: Scorer, key: str, table: pd.DataFrame) -> None:
    """Theorems 4 and 5 promise the same best value, and a threshold in the flat range."""
    inside = table["Threshold"].clip(table["VaR"], table["End of flat range"])
    _score(scorer, key, [table["Best value"] - table["Library's"], table["Threshold"] - inside])


def _score(scorer: Scorer, key: str, gaps: list[pd.Series]) -> None:
    miss = np.abs(gaps).max()
    holds = miss < SOLVER_TOLERANCE
    agreement = f"within {SOLVER_TOLERANCE:.7f} at {len(gaps[0])} points"
    scorer.claim(key, holds, agreement if holds else f"off by {miss:.2g}")


def _printed(
    problem: Rebalancer,
    gross: Array,
    confidence: float,
    limit: float | None = None,
    appetite: float = 0.0,
) -> PrintedOptimum:
    rules = problem.rules
    return printed_program(
        gross,
        np.ones(len(rules.held)),
        rules.held,
        confidence=confidence,
        costs=rules.costs,
        cap=rules.cap,
        limit=limit,
        appetite=appetite,
        lower=rules.low,
        upper=rules.high,
    )


def _tail(found: PrintedOptimum, gross: Array, confidence: float) -> dict[str, float]:
    losses = 1 - gross @ found.holdings
    return {
        "CVaR": cvar(losses, confidence),
        "Threshold": found.threshold,
        "VaR": var(losses, confidence),
        "End of flat range": -var(-losses, 1 - confidence),
    }
