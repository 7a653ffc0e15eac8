"""Claims that come from a user's tables and not from a fit, and the layers that cover them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.models.balance_sheet.settings import Settings, table_from
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.scenarios.claims.large_claims import LARGE_CLAIMS, LargeClaims
from alm_lib.scenarios.claims.layers import Layer, layer_of
from alm_lib.scenarios.claims.loss_tables import CATASTROPHES, OwnScenarios, PeriodLosses, even_draw
from alm_lib.scenarios.joint_model import stated

ASSUMED_LOSS_RATIO = 0.65


@dataclass(frozen=True)
class OwnClaims:
    """Scenarios of claims alone, and `events` that come one by one, each making a line."""

    scenarios: OwnScenarios | None
    events: dict[str, PeriodLosses | LargeClaims]

    @classmethod
    def of(cls, settings: Settings, scenarios: OwnScenarios | None) -> OwnClaims:
        events: dict[str, PeriodLosses | LargeClaims] = {}
        options = settings.claims_options
        if settings.catastrophes is not None:
            table = table_from(settings.catastrophes, "catastrophes", options, repeats=True)
            events[CATASTROPHES] = PeriodLosses.of(table, settings.catastrophe_years)
        if settings.large_claims is not None:
            events[LARGE_CLAIMS] = LargeClaims.of(
                table_from(settings.large_claims, "large_claims", options, repeats=True),
                settings.large_claim_years,
                pareto_tail=settings.pareto_tail,
                uncertain=settings.parameter_uncertainty,
            )
        own = cls(scenarios, events)
        if own.lines.has_duplicates:
            twice = own.lines[own.lines.duplicated()][0]
            raise InputError(f"The scenarios already have a line named {twice!r}. Rename it.")
        return own

    @property
    def means(self) -> pd.Series:
        """Each line's expected claims."""
        given = self.scenarios
        listed = [] if given is None else list((given.chances @ given.claims).items())
        listed += [(line, source.mean) for line, source in self.events.items()]
        return pd.Series([mean for _, mean in listed], [line for line, _ in listed], dtype=float)

    @property
    def lines(self) -> pd.Index:
        return self.means.index

    @property
    def notes(self) -> list[str]:
        sources = [*filter(None, [self.scenarios]), *self.events.values()]
        return [note for source in sources for note in source.notes]

    def premiums(self, settings: Settings, beside_history: bool) -> tuple[pd.Series, list[str]]:
        """Premiums for lines that are given none, and sentences that own up to them."""
        ratios = settings.expected_loss_ratios
        if isinstance(ratios, Mapping | pd.Series):
            ratios = {k: v for k, v in ratios.items() if k in self.lines or not beside_history}
        elif beside_history:
            ratios = None
        usual = pd.Series(ASSUMED_LOSS_RATIO, self.lines, dtype=float)
        ratios = stated(ratios, usual, "expected_loss_ratios") if len(usual) else usual
        if not ratios.between(0, 5, inclusive="right").all():
            raise InputError("expected_loss_ratios must be positive fractions: 0.65 for 65%.")
        premiums, notes = (self.means / ratios).clip(lower=0), []
        named = settings.premiums
        for line in self.lines:
            if named is not None and (not isinstance(named, Mapping | pd.Series) or line in named):
                continue
            if line in self.events and (beside_history or self.scenarios is not None):
                premiums[line] = 0.0
                notes.append(
                    f"{line} come on top of the other lines, with no premium of their own unless "
                    "premiums names one. If those lines include them, they count twice."
                )
            else:
                notes.append(
                    f"No premium was given for {line}, so it is assumed: the expected claims are "
                    f"{ratios[line]:.0%} of it. Set premiums, for the capital depends on it."
                )
        return premiums, notes

    def doubt_units(self, premiums: pd.Series) -> None:
        if len(self.lines) and not premiums.sum() / 5000 < self.means.sum() < 50 * premiums.sum():
            warn("premiums and claims differ greatly in size. Check that their units are the same.")

    def draw(
        self, rng: np.random.Generator, count: int, above: float
    ) -> tuple[pd.DataFrame, dict[Hashable, pd.Series]]:
        """Each line's claims by scenario, and the events over `above`, all independent."""
        claims, singles = pd.DataFrame(index=pd.RangeIndex(count), columns=[], dtype=float), {}
        if self.scenarios is not None:
            rows = even_draw(rng, self.scenarios.chances, count)
            claims = self.scenarios.claims.iloc[rows].reset_index(drop=True)
        for line, source in self.events.items():
            claims[line], singles[line] = source.draw(rng, count, above)
        return claims, dict(singles.items())


def own_scenarios(settings: Settings) -> OwnScenarios | None:
    if settings.joint_scenarios is None:
        return None
    table = table_from(settings.joint_scenarios, "joint_scenarios", settings.read_options)
    named = settings.premiums
    if isinstance(named, Mapping | pd.Series):
        others = (CATASTROPHES, LARGE_CLAIMS)
        named = {k: v for k, v in named.items() if k in table.columns or k not in others}
    return OwnScenarios.of(table, named, settings.probability_column)


def given_sheet(settings: Settings, scenarios: OwnScenarios) -> BalanceSheet:
    """The balance sheet of scenarios that hold both claims and returns, so nothing is simulated."""
    for name in ("catastrophes", "large_claims", "yield_curve", "bond_maturities", "group"):
        if getattr(settings, name) is not None:
            raise InputError(
                f"Scenarios that hold returns are a whole model, so {name} cannot be added. Unset "
                "it, or keep only the claims with columns in read_options."
            )
    if unused := [name for name in ("history", "prices") if getattr(settings, name) is not None]:
        warn(f"The scenarios hold claims and returns, so no use is made of {' or '.join(unused)}.")
    assumed, notes = OwnClaims(scenarios, {}).premiums(settings, beside_history=False)
    sheet = BalanceSheet.of(
        scenarios.claims,
        scenarios.returns,
        premiums=stated(settings.premiums, assumed, "premiums"),
        risk_free=settings.risk_free,
        expense_ratio=settings.expense_ratio,
        max_risky_share=settings.max_risky_share,
        probabilities=scenarios.probabilities,
        layers=layers_in(settings),
    )
    return replace(sheet, notes=(*scenarios.notes, *notes))


def layers_in(settings: Settings) -> tuple[Layer, ...]:
    def listed(given: Any) -> list[Any]:
        return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]

    kinds = (settings.excess_of_loss, True), (settings.stop_loss, False)
    return tuple(
        layer_of(entry, per_claim=per_claim, loading=settings.layer_loading)
        for given, per_claim in kinds
        for entry in listed(given)
    )
