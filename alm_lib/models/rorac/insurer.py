"""The one-year balance sheet that every RORAC method works on, and the form of their answer."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import (
    Array,
    Labelled,
    Scenarios,
    confidence_level,
    labelled,
    number,
    per_item,
    suggestion,
    warn,
)
from alm_lib.models.result import Result
from alm_lib.risk import Tail, tail_of

RISK_FREE = "risk-free"
USES_OF_CAPITAL = ("buffer", "invested")


@dataclass(frozen=True)
class RoracResult(Result):
    """A choice of capital and investments, with its return and risk recomputed from that choice.

    Attributes
    ----------
    rorac : float
        Expected profit after tax, divided by the capital after the change.
    capital_change : float
        Money raised if positive, returned to shareholders if negative.
    weights : array or Series
        Shares summing to 1, the risk-free asset first. They divide capital plus reserves: before
        the change if new capital is a buffer, after it if new capital is invested.
    expected_profit : float
        After tax and the cost of changing the capital.
    var : float
        The VaR of the year-end shortfall, which is claims and costs less assets.
    cvar : float
        The CVaR of that shortfall.
    shadow_price : float or None
        The RORAC gained per unit of money by which the CVaR were allowed above zero.
    steps : tuple of float
        The RORAC after each step of Dinkelbach's method.
    """

    rorac: float
    capital_change: float
    weights: Labelled
    expected_profit: float
    var: float
    cvar: float
    shadow_price: float | None = None
    steps: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Insurer:
    """Checked scenarios and terms. `positions` are always money held in each risky asset."""

    returns: Scenarios
    claims: Array
    capital: float
    reserves: float
    premium: float
    risk_free: float
    confidence: float
    tax: float
    issue_cost: float
    buyback_cost: float
    new_capital: str = "buffer"
    # The warnings about the input, which also explain a problem that has no optimum.
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        returns: Any,
        claims: Any,
        *,
        capital: float,
        reserves: float,
        premium: float,
        risk_free: float,
        confidence: float,
        tax: float,
        issue_cost: float,
        buyback_cost: float,
        new_capital: str = "buffer",
        probabilities: Any = None,
    ) -> Insurer:
        """Check the arguments of `maximize_rorac`."""
        if not isinstance(new_capital, str) or new_capital not in USES_OF_CAPITAL:
            hint = suggestion(new_capital, USES_OF_CAPITAL)
            raise InputError(f"new_capital cannot be {new_capital!r}. {hint}")
        lines = Scenarios.of(claims, "claims")
        only_claims_named = lines.rows is not None and not isinstance(
            returns, pd.DataFrame | pd.Series
        )
        if only_claims_named and isinstance(probabilities, pd.Series):
            probabilities = per_item(probabilities, lines.rows, lines.count, "probabilities")
        assets = Scenarios.of(returns, "returns", probabilities)
        insurer = cls(
            assets,
            _total_claims(lines, assets),
            number(capital, "capital", low=0),
            number(reserves, "reserves", low=0),
            number(premium, "premium", low=0),
            number(risk_free, "risk_free", low=-1),
            confidence_level(confidence),
            number(tax, "tax", low=0, high=1),
            number(issue_cost, "issue_cost", low=0, high=1),
            number(buyback_cost, "buyback_cost", low=0, high=1),
            new_capital,
        )
        insurer._check()
        doubts = [*insurer._doubt_terms(), *lines.expect_claims(), *assets.expect_rates()]
        assets.warn_of_thin_tail(insurer.confidence)
        return replace(insurer, doubts=tuple(doubts))

    def _check(self) -> None:
        if self.tax == 1:
            raise InputError("tax of 1 leaves no profit to maximise. For 1% write 0.01.")
        if self.issue_cost >= 1 + self.risk_free:
            raise InputError(
                f"issue_cost of {self.issue_cost:g} uses up all the capital raised. It is a "
                "fraction of that capital: for 1% write 0.01."
            )
        if self.returns.labels is not None and RISK_FREE in self.returns.labels:
            raise InputError(
                f"returns has a column named {RISK_FREE!r}. Keep only the risky assets there, "
                "and pass the rate as risk_free."
            )

    def _doubt_terms(self) -> list[str]:
        doubts = []
        if self.risk_free >= 1:
            doubts.append(
                f"risk_free is a net rate, and {self.risk_free:g} looks like a gross return or a "
                "percentage. For 3% write 0.03."
            )
        if self.expected_claims < 0:
            doubts.append(
                "claims are negative on average. Payments count as positive: change their sign."
            )
        for doubt in doubts:
            warn(doubt)
        return doubts

    @property
    def funds(self) -> float:
        return self.capital + self.reserves

    @property
    def expected_claims(self) -> float:
        chances = self.returns.probabilities
        return float(self.claims.mean() if chances is None else chances @ self.claims)

    @property
    def scale(self) -> float:
        """The unit of money in which the solvers work."""
        return max(self.funds, self.premium, abs(self.expected_claims)) or 1.0

    def investable(self, change: Any) -> Any:
        """The money that the weights divide."""
        return self.funds + change * (self.new_capital == "invested")

    def adjustment_cost(self, change: Any) -> Any:
        return np.maximum(self.issue_cost * change, -self.buyback_cost * change)

    def change_to_cover(self, risk: Any) -> Any:
        """The risk-free change of capital that moves a shortfall's VaR or CVaR from `risk` to 0."""
        net_cost = np.where(risk > 0, self.issue_cost, -self.buyback_cost)
        return risk / (1 + self.risk_free - net_cost)

    def shortfall(self, positions: Array, change: float = 0.0) -> Array:
        """Claims and costs less assets at the end of the year, in each scenario."""
        safe = (self.funds + change) * (1 + self.risk_free) - self.risk_free * positions.sum()
        return self.claims - self.returns.values @ positions + (self.adjustment_cost(change) - safe)

    def tail(self, positions: Array, change: float = 0.0) -> Tail:
        losses = self.shortfall(positions, change)
        return tail_of(losses, self.confidence, self.returns.probabilities)

    def profit(self, positions: Array, change: Any = 0.0) -> Any:
        """Expected profit after tax, for one decision or for a row of positions per decision."""
        income = (self.funds + change) * self.risk_free
        income = income + positions @ (self.returns.mean - self.risk_free)
        margin = self.premium - self.expected_claims
        return (1 - self.tax) * (margin + income - self.adjustment_cost(change))

    def weights(self, positions: Array, change: float) -> Labelled:
        """Shares of the investable money, the risk-free asset first."""
        total = self.investable(change)
        risky = np.maximum(positions, 0) / total if total > 0 else np.zeros_like(positions)
        risky /= max(risky.sum(), 1)
        labels = self.returns.labels
        names = None if labels is None else pd.Index([RISK_FREE, *labels], tupleize_cols=False)
        safe = 1 - risky.sum()
        return labelled(np.append(safe if safe > 1e-12 else 0.0, risky), names, "weight")

    def outcome(self, positions: Array, change: float) -> RoracResult:
        """What a decision earns and risks."""
        weights = self.weights(positions, change)
        positions = np.asarray(weights)[1:] * self.investable(change)
        profit, tail = float(self.profit(positions, change)), self.tail(positions, change)
        rorac = profit / (self.capital + change)
        return RoracResult(float(rorac), float(change), weights, profit, tail.var, tail.cvar)


def _total_claims(lines: Scenarios, assets: Scenarios) -> Array:
    """Claims summed over the lines, in the order of the returns' scenarios."""
    if lines.count != assets.count:
        raise InputError(
            f"claims has {lines.count} scenarios and returns has {assets.count}. Give one row per "
            "joint scenario in both."
        )
    total = lines.values[:, 0] if lines.width == 1 else lines.values.sum(axis=1)
    given, wanted = _dates(lines), _dates(assets)
    if given is None or wanted is None:
        given, wanted = lines.rows, assets.rows
    if given is None or wanted is None:
        return total
    try:
        return per_item(pd.Series(total, given), wanted, assets.count, "claims")
    except InputError as error:
        raise InputError(
            f"The rows of claims and returns are matched by label. {error} To match by position, "
            "pass the amounts alone, as in claims.to_numpy()."
        ) from None


def _dates(table: Scenarios) -> pd.Index | None:
    """The dates of the scenarios, from a column or from the index."""
    if table.dates is None and isinstance(table.rows, pd.DatetimeIndex):
        return table.rows
    return table.dates
