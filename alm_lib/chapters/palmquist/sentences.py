"""Sentences that depend on what a run finds."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.checks.claims import SOLVER_TOLERANCE
from alm_lib.models.rebalancing.rebalancer import Rebalancing
from alm_lib.scenarios.spacing import row_length


def holding_period(rows: pd.Index, horizon: int) -> str:
    name, _ = row_length(rows)
    return f"{horizon} {name or 'row'}{'s' * (horizon > 1)}{'' if name else ' of the file'}"


def holdings(weights: pd.DataFrame) -> str:
    """How the portfolios change from the first column to the last."""
    held = (weights.abs() > SOLVER_TOLERANCE).sum()
    count = f"{held.iloc[0]} of the {len(weights)} assets"
    if np.allclose(weights.iloc[:, 0], weights.iloc[:, -1], rtol=0, atol=1e-6):
        others = ", and so does every other column" if weights.shape[1] > 1 else ""
        return f"It holds {count}{others}."
    return (
        f"The first column holds {count}, and the last holds {held.iloc[-1]}. A tight limit is "
        "met by holding cash or by spreading the money, while a loose one lets the optimiser move "
        "towards the stocks with the best past returns."
    )


def fee_effect(free: Rebalancing, dear: Rebalancing) -> str:
    """Where the fall in expected return between two optima at one limit comes from."""
    fall = (free.expected_value - dear.expected_value) / free.initial_value
    paid = dear.trading_cost / free.initial_value
    if fall <= 1.05 * paid:
        reason = "Here the fees themselves account for nearly all of the fall."
    elif np.allclose(free.weights, dear.weights, rtol=0, atol=1e-4):
        reason = "The mix is the same, so the rest is what the fees would have earned."
    else:
        reason = (
            "The rest is what they would have earned, and a change of mix, which dodges some fees "
            "or makes room for them."
        )
    return (
        f"the expected return falls by {fall:.2%} of the initial value, and {paid:z.2%} is paid "
        f"in fees. {reason}"
    )


def worst_period(losses: pd.Series) -> str:
    if losses.max() <= SOLVER_TOLERANCE:
        return "No period made a loss."
    return f"The worst loss was {losses.max():.{1 if losses.max() > 0.001 else 3}%}."


def earnings(promised: float, realised: float) -> str:
    """The mean return out of sample, against the model's."""
    if f"{promised:z.2%}" == f"{realised:z.2%}":
        return f"The model expected a return of {promised:z.2%} a period, and earned just that."
    lesson = "Do not count on doing so well"
    if realised < promised:
        lesson = "A shortfall is to be expected"
    return (
        f"The model expected a return of {promised:z.2%} a period and earned {realised:z.2%}. "
        f"{lesson}: the model picks stocks for their past averages, and part of each average is "
        "luck."
    )
