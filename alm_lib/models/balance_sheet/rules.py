"""Three tests of solvency, each applied to equally likely scenarios of the year-end shortfall."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array, confidence_level, number
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.risk import tail_of
from alm_lib.solvers.cvar.problem import CvarTerm


class Rule(ABC):
    """A measure of the shortfall, and the most that it may be."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def limit(self) -> float: ...

    @abstractmethod
    def terms(self, shortfall: Array, claims: Array) -> Array:
        """One number per scenario. Their mean is the measure, and their spread its noise."""

    @abstractmethod
    def assets_needed(self, claims: Array, growth: Array) -> float:
        """The least investment that passes, if each unit of it grows to `growth`."""

    def measure(self, shortfall: Array, claims: Array) -> tuple[float, float]:
        """The measure and its standard error."""
        terms = self.terms(shortfall, claims)
        return float(terms.mean()), float(terms.std() / math.sqrt(len(terms)))


@dataclass(frozen=True)
class RuinRule(Rule):
    """Claims are paid in full with probability `confidence`."""

    confidence: float = 0.995

    def __post_init__(self) -> None:
        confidence_level(self.confidence, "ruin_confidence")

    @property
    def name(self) -> str:
        return f"Ruin {100 * self.limit:.4g}%"

    @property
    def limit(self) -> float:
        return 1 - self.confidence

    def terms(self, shortfall: Array, claims: Array) -> Array:
        # At the least capital one scenario breaks exactly even, and rounding must not ruin it.
        return (shortfall > 1e-12 * np.abs(claims)).astype(float)

    def assets_needed(self, claims: Array, growth: Array) -> float:
        return tail_of(claims / np.maximum(growth, 1e-100), self.confidence).var


class ConvexRule(Rule):
    """A rule that the CVaR engine can impose exactly."""

    @abstractmethod
    def term(self, sheet: BalanceSheet) -> CvarTerm:
        """The rule as a limit on the amounts invested."""

    @abstractmethod
    def _excess(self, shortfall: Array, claims: Array, growth: Array) -> tuple[float, float]:
        """By how much money the rule is missed, and how fast more assets reduce that."""

    def assets_needed(self, claims: Array, growth: Array) -> float:
        # The excess is convex and piecewise linear, so Newton's method climbs to the exact root.
        assets = 0.0
        for _ in range(200):
            excess, fall = self._excess(claims - assets * growth, claims, growth)
            if excess <= 1e-13 * assets:
                break
            if fall <= 0:
                return math.inf
            assets += excess / fall
        return assets


@dataclass(frozen=True)
class CvarRule(ConvexRule):
    """In the worst `1 - confidence` of years, assets cover claims on average."""

    confidence: float = 0.99

    def __post_init__(self) -> None:
        confidence_level(self.confidence)

    @property
    def name(self) -> str:
        return f"CVaR {100 * self.confidence:.4g}%"

    @property
    def limit(self) -> float:
        return 0.0

    def terms(self, shortfall: Array, claims: Array) -> Array:
        threshold = tail_of(shortfall, self.confidence).var
        return threshold + np.maximum(shortfall - threshold, 0) / (1 - self.confidence)

    def term(self, sheet: BalanceSheet) -> CvarTerm:
        return CvarTerm(sheet.returns, self.confidence, limit=0.0, offset=sheet.total_claims)

    def _excess(self, shortfall: Array, claims: Array, growth: Array) -> tuple[float, float]:
        tail = tail_of(shortfall, self.confidence)
        return tail.cvar, float(tail.weights @ growth[tail.rows])


@dataclass(frozen=True)
class DeficitRule(ConvexRule):
    """Policyholders expect to lose at most this `share` of their expected claims."""

    share: float = 0.001

    def __post_init__(self) -> None:
        if not 0 < number(self.share, "deficit_limit", low=0, high=1) < 0.5:
            raise InputError(
                f"deficit_limit is a small positive share of expected claims, not {self.share:g}. "
                "For 0.1% write 0.001."
            )

    @property
    def name(self) -> str:
        return f"Deficit {100 * self.share:.4g}%"

    @property
    def limit(self) -> float:
        return self.share

    def terms(self, shortfall: Array, claims: Array) -> Array:
        return np.asarray(np.maximum(shortfall, 0) / claims.mean())

    def term(self, sheet: BalanceSheet) -> CvarTerm:
        # Give half the probability to one more scenario that breaks even. The worse half is then
        # every deficit, padded with zeros, so its mean, a CVaR, is the expected deficit.
        return CvarTerm(
            np.vstack([sheet.returns, np.zeros(len(sheet.assets))]),
            0.5,
            limit=self.share * float(sheet.total_claims.mean()),
            offset=np.append(sheet.total_claims, 0.0),
            probabilities=np.append(np.full(sheet.count, 0.5 / sheet.count), 0.5),
        )

    def _excess(self, shortfall: Array, claims: Array, growth: Array) -> tuple[float, float]:
        short = shortfall > 0
        excess = shortfall[short].sum() / len(claims) - self.share * claims.mean()
        return float(excess), float(growth[short].sum() / len(claims))
