"""Everything that describes an insurer, under the names of the chapter's parameters."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from alm_lib.errors import AlmWarning, InputError
from alm_lib.inputs import PerAsset, as_pandas, number, suggestion
from alm_lib.scenarios.claims.underwriting import SMALL_PREMIUM
from alm_lib.tables import read_table

COPULAS = ("gaussian", "t")


@dataclass(frozen=True)
class Settings:
    """`alm list your_balance_sheet` gives the meaning of each. A table may stand for a file."""

    history: Any = None
    group: int | str | None = None
    valuation_year: int | None = None
    basis: str | None = None
    cumulative: bool = True
    premium_column: str = "premium"
    loss_column: str = "loss"
    history_options: Mapping[str, Any] = field(default_factory=dict)
    small_premium: float = SMALL_PREMIUM
    leave_out: Sequence[str] | None = None
    joint_scenarios: Any = None
    probability_column: str | None = None
    catastrophes: Any = None
    catastrophe_years: int | None = None
    large_claims: Any = None
    large_claim_years: float | None = None
    pareto_tail: bool = True
    claims_options: Mapping[str, Any] = field(default_factory=dict)
    premiums: PerAsset | None = None
    expense_ratio: PerAsset = 0.3
    expected_loss_ratios: PerAsset | None = None
    claims_law: str = "lognormal"
    parameter_uncertainty: bool = True
    copula: str = "gaussian"
    degrees_of_freedom: float = 4
    reserve_correlation: float = 0.5
    calibrated: bool = False
    dollars_per_unit: float | None = None
    risk_free: float = 0.04
    yield_curve: Any = None
    curve_name: str | None = None
    curve_kind: str | None = None
    curve_in_percent: bool | None = None
    curve_options: Mapping[str, Any] = field(default_factory=dict)
    rate_volatilities: Sequence[float] | None = None
    bond_maturities: Sequence[float] | None = None
    prices: Any = None
    missing: str = "error"
    read_options: Mapping[str, Any] = field(default_factory=dict)
    market_premium: float | None = 0.04
    expected_returns: PerAsset | None = None
    market_correlation: float | None = None
    max_risky_share: float = 0.3
    excess_of_loss: Any = None
    stop_loss: Any = None
    layer_loading: float = 0.5

    def __post_init__(self) -> None:
        if self.copula not in COPULAS:
            raise InputError(f"There is no copula {self.copula!r}. Choose gaussian or t.")
        number(self.degrees_of_freedom, "degrees_of_freedom", low=1, high=1000)
        number(self.reserve_correlation, "reserve_correlation", low=-1, high=1)
        number(self.small_premium, "small_premium", low=0, high=1)
        number(self.max_risky_share, "max_risky_share", low=0, high=1)
        for name, file in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, file) is None:
                raise InputError(f"{name} describes {file}. Give that too, or leave out {name}.")

    @classmethod
    def names(cls) -> list[str]:
        return [setting.name for setting in fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Settings:
        for name in given:
            if name not in cls.names():
                raise InputError(f"There is no setting {name!r}. {suggestion(name, cls.names())}")
        return cls(**given)

    @property
    def shipped(self) -> bool:
        """Whether the claims are the book's, for want of any others."""
        own = self.history, self.joint_scenarios, self.catastrophes, self.large_claims
        return all(source is None for source in own)


_NEEDS = {
    "probability_column": "joint_scenarios",
    "catastrophe_years": "catastrophes",
    "large_claim_years": "large_claims",
    "curve_name": "yield_curve",
    "curve_kind": "yield_curve",
    "curve_in_percent": "yield_curve",
}


def table_from(source: Any, name: str, options: Mapping[str, Any], repeats: bool = False) -> Any:
    """The table in a file, or the table given. With `repeats`, a date may have several rows."""
    if not isinstance(source, str | os.PathLike):
        table = as_pandas(source, name)
        return table.to_frame() if isinstance(table, pd.Series) else pd.DataFrame(table)
    with warnings.catch_warnings():
        if repeats:
            warnings.filterwarnings("ignore", ".* has more than one row for", AlmWarning)
        return read_table(source, **options)


@cache
def shipped_table(path: Path) -> pd.DataFrame:
    """One of the book's own files, read once."""
    return table_from(path, path.name, {}, repeats=True)


def without(given: Any, labels: Any) -> Any:
    """A value by line, less the entries for lines that play no part in it."""
    if isinstance(given, Mapping | pd.Series):
        return {label: value for label, value in given.items() if label not in labels}
    return given
