"""What an insurer can invest in: cash and bonds on a yield curve, and risky assets."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import floats, warn
from alm_lib.models.balance_sheet.settings import Settings, shipped_table, table_from
from alm_lib.resources import DATA
from alm_lib.scenarios.prices.historical import checked_prices
from alm_lib.scenarios.rates.curve_files import curve_of
from alm_lib.scenarios.rates.yield_curves import YieldCurve, independent_factors
from alm_lib.tables import read_table

EQUITIES = "Equities"
MATURITIES = (2.0, 5.0, 10.0)


@dataclass(frozen=True)
class Market:
    """The curve, the maturities of the bonds on offer, and the risky assets' past prices."""

    curve: YieldCurve
    maturities: tuple[float, ...]
    prices: pd.DataFrame
    notes: tuple[str, ...]

    @classmethod
    def of(cls, settings: Settings, discounted: bool) -> Market:
        """By default bonds are on offer only beside `discounted` claims or a user's own curve."""
        curve, notes = _curve(settings)
        wanted = settings.bond_maturities
        if wanted is None:
            on_a_curve = discounted or settings.yield_curve is not None
            wanted = MATURITIES if on_a_curve else ()
        maturities = np.unique(floats(wanted, "bond_maturities"))
        if not ((maturities > 1) & (maturities <= 100)).all():
            raise InputError(
                "bond_maturities are years, over 1 and at most 100, such as [2, 5, 10]. A bond of "
                "one year is the risk-free asset. For no bonds, give []."
            )
        return cls(curve, tuple(maturities.tolist()), _prices(settings), tuple(notes))


def _curve(settings: Settings) -> tuple[YieldCurve, list[str]]:
    given = settings.yield_curve
    notes: list[str] = []
    if given is None:
        curve = YieldCurve.stated(settings.risk_free)
    else:
        is_file = isinstance(given, str | os.PathLike)
        called_par = is_file and re.search(r"(\b|_)par(\b|_)|treasury", Path(given).name.lower())
        if is_file:
            given = table_from(given, "yield_curve", settings.curve_options)
        elif not isinstance(given, pd.DataFrame | pd.Series | Mapping):
            given = dict(enumerate(np.atleast_1d(floats(given, "yield_curve")), start=1))
        curve, notes = curve_of(
            given,
            name=settings.curve_name,
            kind=settings.curve_kind or ("par" if called_par else "spot"),
            in_percent=settings.curve_in_percent,
        )
        if settings.risk_free != Settings.risk_free:
            warn(f"risk_free is not used: the yield curve gives {curve.risk_free:.2%} for a year.")
    if settings.rate_volatilities is not None:
        curve = replace(curve, covariance=independent_factors(settings.rate_volatilities))
        notes = [*notes[:1], "The moves of the curve are those of rate_volatilities."]
    return curve, notes


def _prices(settings: Settings) -> pd.DataFrame:
    if settings.prices is not None:
        return table_from(settings.prices, "prices", settings.read_options)
    stocks = shipped_table(DATA / "prices.csv")
    if settings.read_options and settings.joint_scenarios is None:
        return read_table(DATA / "prices.csv", **settings.read_options)
    # Expected returns for the single stocks can only mean that they are held singly.
    means = settings.expected_returns
    if isinstance(means, Mapping | pd.Series):
        singly = any(name in stocks.columns for name in dict(means))
    else:
        singly = np.size(np.asarray(means)) == stocks.shape[1]
    return stocks if singly else equal_index(stocks)


def equal_index(prices: pd.DataFrame) -> pd.DataFrame:
    """An index that starts each month with the same amount in every stock."""
    closes = checked_prices(prices)
    closes = closes[~closes.index.to_period("M").duplicated(keep="last")]
    return 100 * (1 + closes.pct_change().mean(axis=1).fillna(0)).cumprod().to_frame(EQUITIES)
