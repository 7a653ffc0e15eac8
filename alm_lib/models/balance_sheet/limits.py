"""A mandate on the assets' shares, restated for amounts whose total is still to be chosen."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array, suggestion
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.mandate.clash import find_clash
from alm_lib.models.mandate.limits import Mandate
from alm_lib.models.mandate.reading import further_limits
from alm_lib.solvers.cvar.engine import is_feasible

CAP = "max_risky_share"
OPTIONS = (
    *("lower", "upper", "groups", "constraints"),
    *("max_leverage", "current", "max_turnover", "extra_limits"),
)


@dataclass(frozen=True)
class Limits:
    """``rows @ z <= 0``, where z is the amounts in the assets and then any helper variables.

    A share of at most b is an amount of at most b times the total, so every limit on shares is
    such a row. `names` has None for a row that only defines a helper. `lower` and `upper` hold
    the amounts' signs, and `tails` further limits in money on the shortfall's CVaR, by level.
    """

    rows: Array
    names: list[str | None]
    lower: Array
    upper: Array
    tails: dict[float, float]

    @classmethod
    def of(cls, sheet: BalanceSheet, options: Mapping[str, Any]) -> Limits:
        """The sheet's cap on risky assets, and then the mandate that `options` describe."""
        for name in options:
            if name not in OPTIONS:
                raise InputError(f"A mandate has no option {name!r}. {suggestion(name, OPTIONS)}")
        size, cap = len(sheet.assets), sheet.risky - sheet.max_risky_share
        if not options:
            return cls(cap[None, :], [CAP], np.zeros(size), np.full(size, np.inf), {})
        given = {name: value for name, value in options.items() if value is not None}
        tails = further_limits(given.pop("extra_limits", None))
        mandate = Mandate.of(sheet.assets, size, **given)
        _refuse_clash(sheet, mandate)
        rows, names, _ = mandate.on_amounts()
        return cls(
            np.vstack([np.pad(cap, (0, rows.shape[1] - size)), rows]),
            [CAP, *names],
            np.where(mandate.lower < 0, -np.inf, 0.0),
            np.where(mandate.upper == 0, 0.0, np.inf),
            {level: limit for level, limit in tails.items() if limit < math.inf},
        )

    @property
    def helpers(self) -> int:
        return self.rows.shape[1] - len(self.lower)


def _refuse_clash(sheet: BalanceSheet, mandate: Mandate) -> None:
    """Amounts of zero meet every row, so a clash shows only on shares that add up to 1."""
    size = len(sheet.assets)
    whole = replace(
        mandate,
        rows=np.vstack([mandate.rows, sheet.risky, np.ones(size)]),
        row_lower=np.append(mandate.row_lower, [-np.inf, 1.0]),
        row_upper=np.append(mandate.row_upper, [sheet.max_risky_share, 1.0]),
    ).program(np.zeros(size), ())
    if not is_feasible(whole):
        raise find_clash(whole, [*mandate.names, CAP, None], [], sheet.assets, size).error()
