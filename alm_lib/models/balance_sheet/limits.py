"""A mandate on the shares of the assets, restated for amounts whose total is still to be chosen."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from alm_lib.inputs import Array
from alm_lib.models.balance_sheet.sheet import BalanceSheet

CAP = "max_risky_share"


@dataclass(frozen=True)
class Limits:
    """``rows @ z <= 0``, where z is the amounts in the assets and then any helper variables.

    A share of at most b is an amount of at most b times the total, so every limit on shares is
    such a row. `tails` holds further limits, in money, on the shortfall's CVaR by confidence.
    """

    rows: Array
    names: list[str]
    short: np.ndarray
    tails: dict[float, float] = field(default_factory=dict)

    @classmethod
    def of(cls, sheet: BalanceSheet, mandate: dict[str, Any]) -> Limits:
        cap = sheet.risky - sheet.max_risky_share
        return cls(cap[None, :], [CAP], np.zeros(len(cap), dtype=bool))

    @property
    def helpers(self) -> int:
        return self.rows.shape[1] - len(self.short)
