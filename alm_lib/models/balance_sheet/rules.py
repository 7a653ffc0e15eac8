"""Three tests of solvency, each applied to scenarios of the year-end shortfall."""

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
    def terms(self, sheet: BalanceSheet, shortfall: Array) -> Array:
        """One number per scenario. Their mean is the measure, and their spread its noise."""

    @abstractmethod
    def assets_needed(self, sheet: BalanceSheet, owed: Array, growth: Array) -> float:
        """The least investment that passes, if each unit of it grows to `growth`."""

    def measure(self, sheet: BalanceSheet, shortfall: Array) -> tuple[float, float]:
        """The measure and its standard error."""
        terms = self.terms(sheet, shortfall)
        mean = float(sheet.mean(terms))
        return mean, float(np.linalg.norm(sheet.chances * (terms - mean)))


@dataclass(frozen=True)
class RuinRule(Rule):
    """Assets cover all that is owed at the end of the year, with a given probability.

    Attributes
    ----------
    confidence : float
        That probability.
    """

    confidence: float = 0.995

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", confidence_level(self.confidence))

    @property
    def name(self) -> str:
        return f"Ruin {100 * self.limit:.4g}%"

    @property
    def limit(self) -> float:
        return 1 - self.confidence

    def terms(self, sheet: BalanceSheet, shortfall: Array) -> Array:
        # At the least capital one scenario breaks exactly even, and rounding must not ruin it.
        size = np.abs(sheet.total_claims) + abs(sheet.expected_claims)
        return (shortfall > 1e-12 * size).astype(float)

    def assets_needed(self, sheet: BalanceSheet, owed: Array, growth: Array) -> float:
        return tail_of(owed / np.maximum(growth, 1e-100), self.confidence, sheet.probabilities).var


class ConvexRule(Rule):
    """A rule that the CVaR engine can impose exactly."""

    @abstractmethod
    def term(self, sheet: BalanceSheet, gains: Array, unit: float) -> CvarTerm:
        """The rule as a limit on decisions that bring in `gains`, counting money in `unit`s."""

    @abstractmethod
    def _excess(self, sheet: BalanceSheet, shortfall: Array, growth: Array) -> tuple[float, float]:
        """By how much money the rule is missed, and how fast more assets reduce that."""

    def assets_needed(self, sheet: BalanceSheet, owed: Array, growth: Array) -> float:
        # The excess is convex and piecewise linear, so Newton's method climbs to the exact root.
        assets = 0.0
        for _ in range(200):
            excess, fall = self._excess(sheet, owed - assets * growth, growth)
            if excess <= 1e-13 * assets:
                break
            if fall <= 0:
                return math.inf
            assets += excess / fall
        return assets


@dataclass(frozen=True)
class CvarRule(ConvexRule):
    """In the worst years, assets cover what is owed on average.

    Attributes
    ----------
    confidence : float
        The worst years are the last `1 - confidence` of them.
    """

    confidence: float = 0.99

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", confidence_level(self.confidence))

    @property
    def name(self) -> str:
        return f"CVaR {100 * self.confidence:.4g}%"

    @property
    def limit(self) -> float:
        return 0.0

    def terms(self, sheet: BalanceSheet, shortfall: Array) -> Array:
        threshold = tail_of(shortfall, self.confidence, sheet.probabilities).var
        return threshold + np.maximum(shortfall - threshold, 0) / (1 - self.confidence)

    def term(self, sheet: BalanceSheet, gains: Array, unit: float) -> CvarTerm:
        owed = sheet.total_claims / unit
        return CvarTerm(gains, self.confidence, 0.0, offset=owed, probabilities=sheet.probabilities)

    def _excess(self, sheet: BalanceSheet, shortfall: Array, growth: Array) -> tuple[float, float]:
        tail = tail_of(shortfall, self.confidence, sheet.probabilities)
        return tail.cvar, float(tail.weights @ growth[tail.rows])


@dataclass(frozen=True)
class DeficitRule(ConvexRule):
    """Policyholders expect to lose only a small part of what they are owed.

    Attributes
    ----------
    share : float
        The largest expected deficit, over the expected claims of all years before reinsurance.
    """

    share: float = 0.001

    def __post_init__(self) -> None:
        if not 0 < number(self.share, "The deficit limit", low=0, high=1) < 0.5:
            raise InputError(
                "The deficit limit is a small positive share of expected claims, not "
                f"{self.share:g}. For 0.1% write 0.001."
            )

    @property
    def name(self) -> str:
        return f"Deficit {100 * self.share:.4g}%"

    @property
    def limit(self) -> float:
        return self.share

    def terms(self, sheet: BalanceSheet, shortfall: Array) -> Array:
        return np.asarray(np.maximum(shortfall, 0) / sheet.expected_claims)

    def term(self, sheet: BalanceSheet, gains: Array, unit: float) -> CvarTerm:
        # Give half the probability to one more scenario that breaks even. The worse half is then
        # every deficit, padded with zeros, so its mean, a CVaR, is the expected deficit.
        return CvarTerm(
            np.vstack([gains, np.zeros(gains.shape[1])]),
            0.5,
            limit=self.share * sheet.expected_claims / unit,
            offset=np.append(sheet.total_claims / unit, 0.0),
            probabilities=np.append(sheet.chances / 2, 0.5),
        )

    def _excess(self, sheet: BalanceSheet, shortfall: Array, growth: Array) -> tuple[float, float]:
        short = shortfall > 0
        chances = sheet.chances[short]
        excess = chances @ shortfall[short] - self.share * sheet.expected_claims
        return float(excess), float(chances @ growth[short])
