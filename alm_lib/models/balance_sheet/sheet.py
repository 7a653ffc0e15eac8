"""One year of a multi-line insurer on joint scenarios, and its capital split by source of risk."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, Scenarios, number, per_item, suggestion, warn
from alm_lib.models.rorac.insurer import RISK_FREE
from alm_lib.risk import tail_of


@dataclass(frozen=True)
class BalanceSheet:
    """Equally likely scenarios of claims and gross returns, with the risk-free asset first.

    `funds` is each line's premium after expenses, which is there to invest from the start.
    """

    claims: Array
    returns: Array
    premiums: pd.Series
    funds: pd.Series
    assets: pd.Index
    max_risky_share: float

    @classmethod
    def of(
        cls,
        claims: Any,
        returns: Any,
        *,
        premiums: PerAsset,
        risk_free: float,
        expense_ratio: PerAsset = 0.0,
        max_risky_share: float = 1.0,
    ) -> BalanceSheet:
        """Check claims by line and the risky assets' net returns, whose rows match by position."""
        lines, risky = Scenarios.of(claims, "claims"), Scenarios.of(returns, "returns")
        if lines.count != risky.count:
            raise InputError(
                f"claims has {lines.count} scenarios and returns has {risky.count}. Give one row "
                "per joint scenario in both."
            )
        risky.expect_net_returns()
        if (lowest := risky.values.min()) < -1:
            raise InputError(
                f"A return of {lowest:g} loses more than everything. Returns are fractions: for "
                "-5% write -0.05."
            )
        if lines.mean.sum() <= 0:
            raise InputError("claims must be positive on average. Payments count as positive.")
        names = _names(lines, "Line")
        assets = pd.Index([RISK_FREE, *_names(risky, "Asset")])
        if assets.has_duplicates:
            raise InputError(
                f"Two assets are named {assets[assets.duplicated()][0]!r}. Rename one; the "
                "risk-free asset is added from its rate."
            )
        written = pd.Series(per_item(premiums, names, len(names), "premiums"), names)
        expenses = per_item(expense_ratio, names, len(names), "expense_ratio")
        for premium, share in zip(written, expenses, strict=True):
            number(premium, "premiums", low=0)
            number(share, "expense_ratio", low=0, high=1)
        if not 0.02 < written.sum() / lines.mean.sum() < 50:
            warn("premiums and claims differ greatly in size. Check that their units are the same.")
        gross = np.empty((risky.count, len(assets)))
        gross[:, 0] = 1 + number(risk_free, "risk_free", low=-0.5, high=1)
        np.add(risky.values, 1, out=gross[:, 1:])
        cap = number(max_risky_share, "max_risky_share", low=0, high=1)
        return cls(lines.values, gross, written, written * (1 - expenses), assets, cap)

    @property
    def lines(self) -> pd.Index:
        return self.funds.index

    @property
    def count(self) -> int:
        return len(self.claims)

    @property
    def premium(self) -> float:
        """All premiums after expenses."""
        return float(self.funds.sum())

    @property
    def risk_free(self) -> float:
        return float(self.returns[0, 0] - 1)

    @cached_property
    def total_claims(self) -> Array:
        return np.asarray(self.claims.sum(axis=1))

    @property
    def cap_row(self) -> Array:
        """Amounts obey the cap on risky assets if their product with this row is at most zero."""
        return np.append(0.0, np.ones(len(self.assets) - 1)) - self.max_risky_share

    def rows(self, chosen: Any) -> BalanceSheet:
        """The same insurer on some of the scenarios."""
        return replace(self, claims=self.claims[chosen], returns=self.returns[chosen])

    def independent(self, rng: np.random.Generator) -> BalanceSheet:
        """The same claims and the same returns, paired at random."""
        return replace(self, returns=self.returns[rng.permutation(self.count)])

    def shortfall(self, capital: float, weights: Any) -> Array:
        """Claims less assets at the end of the year, in each scenario."""
        return self.total_claims - (self.premium + capital) * (self.returns @ np.asarray(weights))


def _names(table: Scenarios, word: str) -> pd.Index:
    if table.labels is not None:
        return table.labels
    return pd.Index([f"{word} {number}" for number in range(1, table.width + 1)])


def split_joint(table: pd.DataFrame, premiums: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns that `premiums` names, which are claims, and the rest, which are returns."""
    if not isinstance(premiums, dict) or not premiums:
        raise InputError(
            "With joint scenarios, premiums must name the columns that hold claims, as in "
            "{Motor: 1200, Home: 800}. The other columns are taken as net returns."
        )
    for line in premiums:
        if line not in table.columns:
            raise InputError(
                f"The joint scenarios have no column {line!r}. {suggestion(line, table.columns)}"
            )
    returns = table.drop(columns=list(premiums))
    if returns.empty:
        raise InputError("The joint scenarios hold only claims. Add a column of asset returns.")
    if (means := returns.mean()).max() > 3:
        raise InputError(
            f"The column {means.idxmax()!r} averages {means.max():.4g}, so it is not a return. If "
            "it holds claims, give its line a premium; otherwise leave it out."
        )
    return table[list(premiums)], returns


def euler_contributions(
    sheet: BalanceSheet,
    capital: float,
    weights: Any,
    confidence: float,
    *,
    retention: Any = 1.0,
    reinsurance_prices: Any = 0.0,
    fee: float = 0.0,
) -> pd.Series:
    """Split `capital` by what each line and risky asset loses, on average, in the CVaR's tail.

    Losses are measured against the risk-free rate and discounted at it. The result is indexed by
    group and name. Its last two entries are the `fee` paid for changing the capital, and the
    capital beyond what the CVaR rule needs, which is zero when the rule binds.
    """
    growth = 1 + sheet.risk_free
    kept = np.asarray(retention) * np.ones(len(sheet.lines))
    amounts = (sheet.premium + capital) * np.asarray(weights)
    paid = (1 - kept) * np.asarray(reinsurance_prices)
    tail = tail_of(sheet.claims @ kept + paid.sum() + fee - sheet.returns @ amounts, confidence)
    lines = kept * tail.mean_of(sheet.claims) + paid - growth * sheet.funds
    assets = pd.Series(amounts * (growth - tail.mean_of(sheet.returns)), sheet.assets)
    other = pd.Series({"Cost of changing capital": fee, "Spare capital": -tail.cvar})
    return pd.concat({"Lines": lines, "Assets": assets.iloc[1:], "Other": other}) / growth
