"""What one line's triangles say: its reserve, its pace of payment and its years' losses."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from alm_lib.errors import AlmWarning, InputError
from alm_lib.inputs import Array, warn
from alm_lib.models.reserves.risk import ReserveRisk, reserve_risk
from alm_lib.models.reserves.signs import known_line
from alm_lib.scenarios.loss_laws import SCORES
from alm_lib.scenarios.underwriting import amount
from alm_lib.tables.triangles import Line

# The paid chain ladder is trusted if its reserve is within this factor of the booked one.
AGREEMENT = 2
AT_ONCE = np.ones(1)


@dataclass(frozen=True)
class Reserve:
    """A line's unpaid claims of earlier years, and the share of them due in each year to come.

    `risk` is the chain ladder on the `basis` triangle, or None if none could be fitted.
    """

    amount: float
    pattern: Array
    basis: str
    risk: ReserveRisk | None

    @property
    def error(self) -> float:
        return 0.0 if self.risk is None else self.risk.one_year_error

    def next_estimate(self, scores: Array, calibrated: bool) -> Array:
        """What the same claims are put at a year from now, paid or not, at normal `scores`."""
        if self.risk is None:
            return np.full(len(scores), self.amount)
        law = self.risk.one_year_loss if calibrated else self.risk.textbook_loss
        rises = np.interp(scores, SCORES, law(ndtr(SCORES)))
        return np.asarray(np.maximum(self.amount + rises, 0))  # No more is released than is held.


@dataclass
class Reading:
    """One line's triangles, cumulative, with the chain ladders that could be fitted to them."""

    name: str
    triangles: dict[str, pd.DataFrame]
    fits: dict[str, ReserveRisk] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, line: Line, cumulative: bool, unit: float | None) -> Reading:
        given = {"paid": line.paid, "incurred": line.incurred}
        triangles = {
            basis: table if cumulative else table.cumsum(axis=1, skipna=False)
            for basis, table in given.items()
            if table is not None
        }
        reading = cls(name, triangles)
        for basis, triangle in triangles.items():
            # Doubts are kept back until it is known which triangle is used.
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", AlmWarning)
                try:
                    reading.fits[basis] = reserve_risk(triangle, line=known_line(name), unit=unit)
                except InputError as error:
                    reading.faults[basis] = str(error)
            reading.doubts[basis] = [str(doubt.message) for doubt in caught]
        return reading

    @property
    def empty(self) -> bool:
        return not any(np.nan_to_num(triangle).any() for triangle in self.triangles.values())

    def latest(self, basis: str) -> pd.Series:
        return self.triangles[basis].ffill(axis=1).iloc[:, -1]

    def losses(self, basis: str | None) -> pd.Series:
        """Each year's ultimate claims, by default from the incurred triangle, which is steadier."""
        if basis not in self.triangles:
            basis = "incurred" if "incurred" in self.triangles else "paid"
        if basis in self.fits:
            return self.fits[basis].by_origin["ultimate"]
        if "incurred" in self.triangles:
            return self.latest("incurred")
        return self.latest("paid") * np.nan

    def pattern(self) -> Array:
        """The share of a new year's claims that is paid in each year."""
        pace = self._pace
        return AT_ONCE if pace is None else _shares(pace.pattern)

    def reserve(self, basis: str | None) -> Reserve | None:
        """The reserve, or None if nothing is outstanding or can be estimated."""
        chosen = self._basis(basis)
        pattern = AT_ONCE if self._pace is None else _shares(self._pace.payments)
        if chosen is None:
            if not self._booked:
                return None
            self.notes.append(
                f"{self.name}: no chain ladder fits, so the booked reserve of "
                f"{amount(self._booked)} is taken as certain."
            )
            return Reserve(self._booked, pattern, "booked", None)
        risk = self.fits[chosen]
        unpaid = risk.reserve
        if "paid" in self.triangles:
            unpaid = risk.ultimate - self.latest("paid").sum()
        else:
            self.notes.append(
                f"{self.name}: without paid amounts, the reserve is only the growth still expected "
                "in the incurred ones, and is taken to be paid as it is reported. Reserves that "
                "are already booked in them are missing."
            )
        if unpaid < 0:
            self.notes.append(f"{self.name}: a negative reserve of {amount(unpaid)} is taken as 0.")
        for doubt in self.doubts.get(chosen, ()):
            warn(f"{self.name}: {doubt}")
        if unpaid <= 0 and not risk.one_year_error:
            return None
        self.notes += [f"{self.name}: {note}" for note in risk.notes]
        return Reserve(max(float(unpaid), 0.0), pattern, chosen, risk)

    @property
    def _pace(self) -> ReserveRisk | None:
        return self.fits.get("paid" if "paid" in self.triangles else "incurred")

    @property
    def _booked(self) -> float:
        if len(self.triangles) < 2:
            return 0.0
        return max(float(self.latest("incurred").sum() - self.latest("paid").sum()), 0.0)

    def _basis(self, wanted: str | None) -> str | None:
        """The basis asked for. By default paid, unless it is at odds with the company's books."""
        first = wanted or "paid"
        if first not in self.fits:
            other = next(iter(self.fits), None)
            if other and (wanted or first in self.faults):
                self.notes.append(f"{self.name}: no {first} chain ladder fits, so {other} is used.")
            return other
        if wanted or len(self.fits) < 2:
            return first
        reserve, booked = self.fits["paid"].reserve, self._booked
        if booked / AGREEMENT <= reserve <= booked * AGREEMENT:
            return "paid"
        self.notes.append(
            f"{self.name}: the paid chain ladder gives a reserve of {amount(reserve)}, far from "
            f"the {amount(booked)} booked, so the incurred triangle is used."
        )
        return "incurred"


def _shares(amounts: pd.Series) -> Array:
    """A pattern without negative steps, which would make durations meaningless."""
    positive = np.nan_to_num(amounts.to_numpy()).clip(0)
    return positive / positive.sum() if positive.any() else AT_ONCE
