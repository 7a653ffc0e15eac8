"""Sentences that depend on what a run finds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from alm_lib.chapters.palmquist.checks.evidence import SOLVER_TOLERANCE
from alm_lib.models.rebalancing.rebalancer import Rebalancing
from alm_lib.scenarios.prices.spacing import row_length


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def fee_policy(fee: float, planned: bool) -> str:
    if not fee:
        return percent(fee)
    return f"{percent(fee)}, {'planned' if planned else 'ignored'}"


def holding_period(rows: pd.Index, horizon: int) -> str:
    name, _ = row_length(rows)
    return f"{horizon} {name or 'row'}{'s' * (horizon > 1)}{'' if name else ' of the file'}"


def frontier_shape(curve: Sequence[Rebalancing], confidence: float) -> str:
    wealth, first, last = curve[0].initial_value, curve[0], curve[-1]
    if last.cvar - first.cvar < SOLVER_TOLERANCE * wealth:
        return (
            f"At {percent(confidence)} confidence the frontier is a single point: on these "
            "scenarios the safest portfolio is also the richest, so more risk would buy nothing. "
            f"Its expected return is {first.expected_value / wealth - 1:z.2%}."
        )
    return (
        f"At {percent(confidence)} confidence the least CVaR is {first.cvar / wealth:z.2%} of the "
        f"initial value, and the richest portfolio's is {last.cvar / wealth:z.2%}. Between "
        f"them the expected return goes from {first.expected_value / wealth - 1:z.2%} to "
        f"{last.expected_value / wealth - 1:z.2%}. The slope is the shadow price. Near the left "
        f"end, one more unit of money at risk adds {curve[3].shadow_price:.2f} to the expected "
        f"value, and near the right end it adds {curve[-2].shadow_price:.2f}. A higher confidence "
        "averages over worse scenarios, so it gives the same portfolio a larger CVaR and moves "
        "the curve right."
    )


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
            "The rest of the fall has two sources. Money spent on fees earns nothing, and the mix "
            "changes, to avoid some fees or to make room for them within the limit."
        )
    return (
        f"the expected return falls by {fall:.2%} of the initial value, and {paid:z.2%} is paid "
        f"in fees. {reason}"
    )


def breaches(kept: pd.Series, confidence: float) -> str:
    """How often the promised VaR was passed, and whether luck could explain it."""
    text = (
        f"The loss passed the promised VaR in {kept['breaches']:.0f} of {kept['periods']:.0f} "
        f"periods, or **{kept['breach_rate']:.1%} against the {percent(1 - confidence)} "
        "promised**. "
    )
    if kept["breach_rate"] > 1 - confidence + 1e-9:
        judgement = "is hard to put down to luck" if kept["p_value"] < 0.05 else "could be luck"
        text += (
            "If the promise were right and periods independent, so many breaches or more would "
            f"have a probability of {kept['p_value']:.3f}, so the count {judgement}."
        )
    else:
        text += "So the promise was kept."
    if kept["breaches"]:
        text += (
            f" On a breach the loss averaged {kept['realised_tail']:z.2%}, against a promised CVaR "
            f"of {kept['promised_tail']:z.2%}."
        )
    return text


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
