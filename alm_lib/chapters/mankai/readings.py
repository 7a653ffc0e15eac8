"""Ways to read what Mankai and Bruneau's case study leaves open, and the insurer each gives."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.scenarios import FITS, ClaimsAndReturns, TotalClaims
from alm_lib.errors import InputError
from alm_lib.inputs import Array, suggestion
from alm_lib.models.rorac.insurer import Insurer

# The first of each is the most literal.
CHOICES = {
    "gamma_fit": (*FITS, "summed deviations"),
    "reserve_basis": ("discounted", "undiscounted", "plus premium", "plus premium in profit"),
    "premium_basis": ("mean", "discounted mean", "reserves"),
    "tax_basis": ("all", "investments", "nothing"),
    "buybacks": ("allowed", "never"),
    "means": ("sample", "population"),
    "issue_fee": ("charged", "waived"),
}
# At this cost a buyback pays only if capital more than doubles in a year before tax.
_PROHIBITIVE = 1.0


@dataclass(frozen=True)
class Reading:
    """One choice from each entry of `CHOICES`."""

    gamma_fit: str = "moments"
    reserve_basis: str = "discounted"
    premium_basis: str = "mean"
    tax_basis: str = "all"
    buybacks: str = "allowed"
    means: str = "sample"
    issue_fee: str = "charged"

    @classmethod
    def of(cls, departures: Mapping[str, str]) -> Reading:
        """The most literal reading, but for the choices given."""
        for name in departures:
            if name not in CHOICES:
                raise InputError(f"A reading has no step {name!r}. {suggestion(name, CHOICES)}")
        return cls(**departures)

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            if (choice := getattr(self, name)) not in known:
                raise InputError(f"{name} cannot be {choice!r}. {suggestion(choice, known)}")


# Two ways to square the printed RORACs with solvency, both found after seeing the tables.
_AS_PRINTED = Reading(buybacks="never", issue_fee="waived")
CANDIDATES = {
    "Profit only": replace(_AS_PRINTED, reserve_basis="plus premium in profit"),
    "Wider claims": replace(
        _AS_PRINTED, reserve_basis="plus premium", gamma_fit="summed deviations"
    ),
}
# The one that is nearer to most tables gets runs of its own.
TESTED = "Wider claims"


@dataclass(frozen=True)
class Terms:
    """The insurer's terms. `reserves` and `premium`, if given, replace the rules that set them."""

    capital: float
    risk_free: float
    confidence: float
    var_confidence: float
    tax: float
    issue_cost: float
    buyback_cost: float
    loading: float
    reserve_level: float
    reserves: float | None = None
    premium: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.reserve_level < 1:
            raise InputError("reserve_level must lie strictly between 0 and 1, such as 0.75.")


@dataclass(frozen=True)
class Case:
    """A departure from the base case: in capital, or in the outer or the claims-asset copula."""

    capital: float | None = None
    outer: float | None = None
    link: float | None = None


@dataclass(frozen=True)
class Joint:
    """Joint scenarios, with the law of total claims and the true means behind them.

    Several tables share a case, so `solved` keeps the optima found on these scenarios.
    """

    returns: pd.DataFrame
    claims: Array
    law: TotalClaims
    expected_returns: Array
    expected_claims: float
    _checked: dict[Terms, Insurer] = field(default_factory=dict, repr=False)
    solved: dict[Hashable, Array] = field(default_factory=dict, repr=False)

    def checked(self, terms: Terms) -> Insurer:
        """The insurer before a reading applies; kept, as checking costs as much as solving."""
        if terms not in self._checked:
            self._checked[terms] = Insurer.of(
                self.returns,
                self.claims,
                capital=terms.capital,
                reserves=terms.reserves or 0.0,
                premium=terms.premium or 0.0,
                risk_free=terms.risk_free,
                confidence=terms.confidence,
                tax=terms.tax,
                issue_cost=terms.issue_cost,
                buyback_cost=terms.buyback_cost,
            )
        return replace(self._checked[terms], claims=self.claims)


class Simulation:
    """One run of the generator. Every case and reading uses the same random numbers.

    With `even`, the run stands in for the population: Sobol points, and five times as many lines.
    """

    def __init__(
        self, model: ClaimsAndReturns, count: int, rng: np.random.Generator, *, even: bool = False
    ) -> None:
        self.model = model
        self.lines = model.lines(5 * count if even else count, rng, even=even)
        self.uniforms = model.uniforms(count, rng, even=even)
        self._pairing_seed = rng.integers(2**63)
        self._totals: dict[float | None, Array] = {None: self.lines.sum(axis=1)}
        self._claims: dict[tuple[str, float | None], tuple[Array, TotalClaims]] = {}
        self._joints: dict[tuple[str, float | None, float], Joint] = {}
        # Cases that differ only in their claims share the returns, and one check of them.
        self._returns: dict[float, tuple[pd.DataFrame, dict[Terms, Insurer]]] = {}

    def joint(self, gamma_fit: str, case: Case) -> Joint:
        model = self.model
        link = model.link if case.link is None else case.link
        if link not in self._returns:
            self._returns[link] = model.returns(self.uniforms, link), {}
        if (key := (gamma_fit, case.outer, link)) not in self._joints:
            returns, checked = self._returns[link]
            self._joints[key] = Joint(
                returns,
                *self._total_claims(gamma_fit, case.outer),
                model.asset_means.to_numpy(),
                float(model.line_means.sum()),
                checked,
            )
        return self._joints[key]

    def _total_claims(self, gamma_fit: str, outer: float | None) -> tuple[Array, TotalClaims]:
        if outer is not None and outer not in self._totals:
            pairing = np.random.default_rng(self._pairing_seed)
            self._totals[outer] = self.model.rejoined(self.lines, outer, pairing)
        if (gamma_fit, outer) not in self._claims:
            if gamma_fit == "summed deviations":
                factor = self.model.line_deviations.sum() / self._totals[None].std()
                law = TotalClaims.fit(self._totals[outer]).widened(factor)
            else:
                law = TotalClaims.fit(self._totals[outer], gamma_fit)
            self._claims[gamma_fit, outer] = law.quantile(self.uniforms[:, 0]), law
        return self._claims[gamma_fit, outer]


class OwnScenarios:
    """A user's joint scenarios, or with `rng` a bootstrap resample of them. No law is fitted."""

    def __init__(
        self, lines: pd.DataFrame, returns: pd.DataFrame, rng: np.random.Generator | None = None
    ) -> None:
        rows = slice(None) if rng is None else rng.integers(len(lines), size=len(lines))
        self.lines = lines.to_numpy()[rows]
        claims = self.lines.sum(axis=1)
        means = returns.mean().to_numpy(), float(lines.to_numpy().sum(axis=1).mean())
        self._joint = Joint(returns.iloc[rows], claims, TotalClaims.fit(claims, "none"), *means)

    def joint(self, gamma_fit: str, case: Case) -> Joint:
        if case.outer is not None or case.link is not None:
            raise InputError(
                "Scenarios from a file have no copula to vary. Change the capital only."
            )
        return self._joint


Sample = Simulation | OwnScenarios
BASE_CASE = Case()


def insurer_for(sample: Sample, terms: Terms, reading: Reading, case: Case = BASE_CASE) -> Insurer:
    """The balance sheet that `reading` makes of `terms` in one `case`."""
    joint, discount = sample.joint(reading.gamma_fit, case), 1 / (1 + terms.risk_free)
    sample_claims = float(joint.claims.mean())
    expected = sample_claims if reading.means == "sample" else joint.expected_claims
    reserves = terms.reserves
    if reserves is None:
        reserves = float(joint.law.quantile(terms.reserve_level))
        reserves *= 1 if reading.reserve_basis == "undiscounted" else discount
    bases = {"mean": expected, "discounted mean": expected * discount, "reserves": reserves}
    premium = terms.premium
    if premium is None:
        premium = (1 + terms.loading) * bases[reading.premium_basis]
    insurer = joint.checked(terms)
    # The premium enters only through the margin over expected claims, so a reading that changes
    # that margin is the same model with another premium. An untaxed margin is grossed up.
    margin = (premium - expected) / (1 - terms.tax * (reading.tax_basis == "investments"))
    returns = insurer.returns
    if reading.means == "population":
        returns = replace(returns, mean=joint.expected_returns)
    capital = terms.capital if case.capital is None else case.capital
    if reading.reserve_basis == "plus premium in profit":
        # The premium earns the portfolio's mean return, but pays no claims and bears no risk.
        excess = (returns.mean - terms.risk_free) * (1 + premium / (capital + reserves))
        returns = replace(returns, mean=terms.risk_free + excess)
        margin += premium * terms.risk_free
    return replace(
        insurer,
        returns=returns,
        capital=capital,
        issue_cost=terms.issue_cost if reading.issue_fee == "charged" else 0.0,
        reserves=reserves + premium * (reading.reserve_basis == "plus premium"),
        premium=sample_claims + margin,
        tax=0.0 if reading.tax_basis == "nothing" else terms.tax,
        buyback_cost=terms.buyback_cost if reading.buybacks == "allowed" else _PROHIBITIVE,
    )
