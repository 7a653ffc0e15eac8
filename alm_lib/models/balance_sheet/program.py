"""The decisions on a balance sheet, and their limits, as the variables and rows of a program."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm_lib.inputs import Array
from alm_lib.models.balance_sheet.limits import Limits
from alm_lib.models.balance_sheet.rules import ConvexRule, CvarRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.solvers.cvar.problem import CvarProblem


@dataclass(frozen=True)
class Program:
    """The variables are amounts in assets, shares of layers, shares of lines ceded, and helpers.

    Money is counted in `unit`s, the expected claims. The rows, ``rows @ z <= ceilings``, are
    the mandate's, then one per least retention, then those that stop a loss being ceded twice.
    """

    sheet: BalanceSheet
    limits: Limits
    gains: Array
    lower: Array
    upper: Array
    rows: Array
    ceilings: Array

    @classmethod
    def of(
        cls,
        sheet: BalanceSheet,
        limits: Limits,
        quota_prices: Array | None = None,
        floors: Array | None = None,
    ) -> Program:
        """With `quota_prices` and least retentions, a share of each line is for sale too."""
        assets, layers = len(sheet.assets), len(sheet.cover.layers)
        ceded = 0 if floors is None else len(floors)
        contracts = [sheet.cover.payoffs]
        if quota_prices is not None:
            contracts.append(sheet.claims - quota_prices)
        gains = sheet.returns
        if layers + ceded:
            gains = np.hstack([gains, np.hstack(contracts) / sheet.expected_claims])
        size = gains.shape[1] + limits.helpers
        rows = [np.insert(limits.rows, [assets] * (layers + ceded), 0.0, axis=1)]
        ceilings = [np.zeros(len(limits.rows))]
        cessions = np.eye(len(sheet.lines), size, assets + layers) * bool(ceded)
        if floors is not None:
            rows.append(cessions)
            ceilings.append(1 - floors)
        for line, cession in zip(sheet.lines, cessions, strict=True):
            stacks = sheet.cover.stacks(line)
            rows.append(np.pad(stacks, [(0, 0), (assets, size - assets - layers)]) + cession)
            ceilings.append(np.ones(len(stacks)))
        lower, upper = np.zeros(size), np.full(size, np.inf)
        lower[:assets], upper[:assets] = limits.lower, limits.upper
        upper[assets : assets + layers] = 1.0
        return cls(sheet, limits, gains, lower, upper, np.vstack(rows), np.concatenate(ceilings))

    @property
    def unit(self) -> float:
        return self.sheet.expected_claims

    @property
    def invested(self) -> Array:
        """The row that adds up the amounts in the assets."""
        return (np.arange(len(self.lower)) < len(self.sheet.assets)).astype(float)

    def problem(self, rule: ConvexRule) -> CvarProblem:
        """Invest as little as possible, whatever the premium, within the rule and the limits."""
        terms = [rule.term(self.sheet, self.gains, self.unit)]
        for confidence, limit in self.limits.tails.items():
            term = CvarRule(confidence).term(self.sheet, self.gains, self.unit)
            terms.append(replace(term, limit=limit / self.unit))
        return CvarProblem(
            cost=self.invested,
            terms=tuple(terms),
            lower=self.lower,
            upper=self.upper,
            rows=self.rows,
            row_lower=np.full(len(self.rows), -np.inf),
            row_upper=self.ceilings,
        )

    def allows(self, z: Array) -> bool:
        within = self.rows @ z <= self.ceilings + 1e-8
        return bool(within.all() and (z <= self.upper + 1e-8).all())

    def weights(self, z: Array) -> pd.Series:
        amounts = z[: len(self.sheet.assets)]
        held = np.where(np.abs(amounts) > 1e-10 * amounts.sum(), amounts, 0.0)
        shares = held / held.sum() if held.sum() > 0 else np.eye(len(held))[0]
        return pd.Series(shares, self.sheet.assets, name="weight")

    def layers(self, z: Array) -> pd.Series:
        names, start = self.sheet.cover.names, len(self.sheet.assets)
        return pd.Series(z[start : start + len(names)].clip(0, 1), names, name="share")

    def limit_prices(self, z: Array, row_prices: Array) -> pd.Series:
        """The gain in the objective per unit of share by which each limit is loosened."""
        prices = pd.Series(row_prices[: len(self.limits.names)], self.limits.names)
        return prices.groupby(level=0, sort=False).sum() * float(self.invested @ z)
