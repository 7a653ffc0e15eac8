"""A curve of interest rates, and what it may look like a year from now.

Rates move by Nelson and Siegel's three shapes: level, slope and curvature. The moves are centred
so that every government bond expects to earn the one-year rate. Holding one is then a matter of
risk alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_lib.errors import InputError
from alm_lib.inputs import Array, floats, number

FACTORS = ("Level", "Slope", "Curvature")
# Yearly standard deviations of independent factors. With them each yield from 1 to 30 years moves
# about as much as the US Treasury's did over twelve months, from 1990 to 2026.
VOLATILITIES = (0.0075, 0.014, 0.019)
# What each term pays above the one-year rate: the same years' averages, rounded and smoothed.
SPREADS = {1: 0.0, 2: 0.0025, 3: 0.004, 5: 0.0075, 7: 0.01, 10: 0.0125, 20: 0.016, 30: 0.017}
_DECAY_YEARS = 2.0


def factor_shapes(terms: ArrayLike) -> Array:
    """How far a unit of each factor moves the yield at each term, with a row per term."""
    scaled = np.maximum(np.asarray(terms, dtype=float), 1e-9) / _DECAY_YEARS
    slope = -np.expm1(-scaled) / scaled
    return np.column_stack([np.ones_like(slope), slope, slope - np.exp(-scaled)])


def independent_factors(volatilities: Sequence[float]) -> Array:
    """The covariance of factors with these checked standard deviations."""
    values = floats(volatilities, "rate_volatilities")
    if values.shape != (len(FACTORS),) or not ((values >= 0) & (values <= 0.2)).all():
        raise InputError(
            "rate_volatilities needs three fractions from 0 to 0.2, for the level, the slope and "
            f"the curvature, such as {list(VOLATILITIES)}; got {values.tolist()}."
        )
    return np.diag(values**2)


@dataclass(frozen=True)
class YieldCurve:
    """Yearly compounded spot `rates` by term in years, and the factors' covariance over a year.

    Rates are interpolated between the terms and stay flat beyond them.
    """

    rates: pd.Series
    covariance: Array

    @classmethod
    def stated(cls, risk_free: float) -> YieldCurve:
        """The book's own curve, which starts at the one-year rate `risk_free`."""
        rate = number(risk_free, "risk_free", low=-0.5, high=1)
        return cls(rate + pd.Series(SPREADS), independent_factors(VOLATILITIES))

    @property
    def risk_free(self) -> float:
        return float(self.spot(1.0))

    def spot(self, terms: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(terms, dtype=float), self.rates.index, self.rates))

    def prices(self, terms: ArrayLike) -> Array:
        """Today's price of 1 that is paid after each of `terms`."""
        return np.asarray((1 + self.spot(terms)) ** -np.asarray(terms, dtype=float))

    def volatility(self, terms: ArrayLike) -> Array:
        """The standard deviation of a year's move in the yield at each term."""
        shapes = factor_shapes(terms)
        return np.asarray(np.sqrt(((shapes @ self.covariance) * shapes).sum(axis=1).clip(0)))

    def year_end_prices(self, terms: ArrayLike, normals: Array) -> Array:
        """What those payments are worth a year from now, with a row per row of `normals`.

        `terms` count from today and are at least 1. `normals` has a column per factor.
        """
        left = np.asarray(terms, dtype=float) - 1
        values, vectors = np.linalg.eigh(self.covariance)
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        exposures = root @ (factor_shapes(left).T * left)
        drift = np.log(self.prices(terms) / self.prices(1.0)) - (exposures**2).sum(axis=0) / 2
        return np.asarray(np.exp(drift - normals @ exposures))

    def bond_returns(self, maturities: Sequence[float], normals: Array) -> pd.DataFrame:
        """A year's net returns of bonds without coupons."""
        gross = self.year_end_prices(maturities, normals) / self.prices(maturities)
        return pd.DataFrame(gross - 1, columns=[bond_name(years) for years in maturities])

    def present_value(self, payments: Array) -> float:
        """Today's value of payments at the end of years 1, 2 and so on."""
        return float(payments @ self.prices(payment_years(payments)))

    def duration(self, payments: Array) -> float:
        """The mean time to those payments, weighted by their present values."""
        years = payment_years(payments)
        return self.present_value(years * payments) / self.present_value(payments)


def payment_years(payments: Array) -> Array:
    return np.arange(1.0, len(payments) + 1)


def bond_name(years: float) -> str:
    return f"{years:g}-year bond"
