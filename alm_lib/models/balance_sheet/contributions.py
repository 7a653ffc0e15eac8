"""A capital split by its sources of risk."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.risk import tail_of


def euler_contributions(
    sheet: BalanceSheet,
    capital: float,
    weights: Any,
    confidence: float,
    *,
    layers: Any = None,
    retention: Any = 1.0,
    reinsurance_prices: Any = 0.0,
    fee: float = 0.0,
) -> pd.Series:
    """Split `capital` by what each part of the sheet loses, on average, in the CVaR's tail.

    Losses are measured against the risk-free rate and discounted at it. The result is indexed by
    group and name. Its last two entries are the `fee` paid for changing the capital, and the
    capital beyond what the CVaR rule needs, which is zero when the rule binds.
    """
    growth = 1 + sheet.risk_free
    ceded = (1 - np.asarray(retention)) * np.ones(len(sheet.lines))
    amounts = (sheet.held + capital) * np.asarray(weights)
    paid = ceded * np.asarray(reinsurance_prices)
    owed = sheet.owed(layers) - sheet.claims @ ceded + paid.sum() + fee
    tail = tail_of(owed - sheet.returns @ amounts, confidence, sheet.probabilities)
    bought = np.zeros(len(sheet.cover.layers)) if layers is None else np.asarray(layers)
    groups = {
        "Lines": (1 - ceded) * tail.mean_of(sheet.claims) + paid - growth * sheet.funds,
        "Reserves": tail.mean_of(sheet.run_off) - growth * sheet.reserves,
        "Layers": pd.Series(-bought * tail.mean_of(sheet.cover.payoffs), sheet.cover.names),
        "Assets": pd.Series(amounts * (growth - tail.mean_of(sheet.returns)), sheet.assets).iloc[
            1:
        ],
        "Other": pd.Series({"Cost of changing capital": fee, "Spare capital": -tail.cvar}),
    }
    return pd.concat({name: part for name, part in groups.items() if len(part)}) / growth
