"""The reserve of a claims triangle, and its risk."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.reserves.calibration import NO_RISK, scores_of, shipped
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.models.reserves.inputs import checked_triangle, notes_on, warn_of_doubts
from alm_lib.models.reserves.law import Law
from alm_lib.models.reserves.signs import RESERVE, reserve_signs, stated_signs
from alm_lib.models.result import Result


@dataclass(frozen=True)
class ReserveRisk(Result):
    """A chain-ladder reserve and its uncertainty, undiscounted and in the triangle's unit.

    Attributes
    ----------
    reserve : float
        The ultimate claims less the latest amounts. For an incurred triangle, that leaves out the
        reserves already booked in it.
    ultimate : float
        The claims of all origin years at the triangle's last age. No tail is added.
    mack_error : float
        Mack's standard error of the reserve, over the whole run-off.
    one_year_error : float
        Merz and Wuthrich's standard error of next year's change in `ultimate`.
    by_origin : pandas.DataFrame
        The latest amount and the four figures above, for each origin year.
    by_age : pandas.DataFrame
        The factor and Mack's sigma from each age to the next, and the share developed by then.
    payments : pandas.Series
        The reserve by the year in which it is expected to emerge, from 1.
    notes : tuple of str
        How zeros, negative amounts and missing ages were treated, and where the triangle is
        unlike those of the calibration.
    """

    reserve: float
    ultimate: float
    mack_error: float
    one_year_error: float
    by_origin: pd.DataFrame = field(repr=False)
    by_age: pd.DataFrame = field(repr=False)
    payments: pd.Series = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _law: Law = field(repr=False)

    @property
    def pattern(self) -> pd.Series:
        """The share of an origin year's ultimate claims that emerges at each age."""
        developed = self.by_age["developed"]
        return (developed - developed.shift(fill_value=0.0)).rename("share")

    def one_year_loss(self, confidence: Any) -> Any:
        """The calibrated quantile of next year's rise in `ultimate`.

        `confidence` is a level strictly between 0 and 1, or an array of them. The law was fitted
        to what happened to US insurers in 2003 to 2008, on complete and positive triangles of
        five to ten years, and at levels from 1% to 99.5%. Anything else is an extrapolation.
        The law has no floor, so at a very low level the fall can exceed the claims themselves.
        """
        return _plain(self.one_year_error * self._law.at(scores_of(confidence)))

    def textbook_loss(self, confidence: Any) -> Any:
        """The same quantile by a normal law with mean 0 and deviation `one_year_error`."""
        return self.one_year_error * scores_of(confidence)

    def draw(
        self, size: int, *, seed: int | np.random.Generator | None = None, calibrated: bool = True
    ) -> Array:
        """Scenarios of next year's rise in `ultimate`, by the calibrated law or the textbook's."""
        if isinstance(size, bool) or not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size counts scenarios, so it must be a whole number, not {size!r}.")
        scores = np.random.default_rng(seed).standard_normal(size)
        return self.one_year_error * (self._law.at(scores) if calibrated else scores)


def _plain(amounts: Any) -> Any:
    return float(amounts) if np.ndim(amounts) == 0 else amounts


def reserve_risk(
    triangle: Any, *, cumulative: bool = True, line: str | None = None, unit: float | None = None
) -> ReserveRisk:
    """Estimate a reserve by the chain ladder, with its error over the run-off and over one year.

    Parameters
    ----------
    triangle : array or DataFrame
        Paid or incurred claims, with a row per origin year, a column per year of development and
        NaN where unknown. There may be more rows than columns. A DataFrame may also take any
        form that `read_triangles` reads, if it holds one triangle.
    cumulative : bool
        False if each cell holds only the amount of its own year.
    line : str, optional
        Refines `one_year_loss`: ``"Commercial auto"``, ``"Private auto"``,
        ``"Workers' compensation"``, ``"Medical malpractice"``, ``"Other liability"`` or
        ``"Product liability"``. The last two have the longer tail.
    unit : float, optional
        US dollars in one unit of the triangle, such as 1000. If given, `one_year_loss` allows for
        the book's size. Otherwise every result is proportional to the amounts.

    Returns
    -------
    ReserveRisk

    Raises
    ------
    InputError
        If the triangle is too small, or zeros or negative amounts leave a factor undefined.

    Examples
    --------
    >>> paid = [[100, 150, 170, 175], [110, 160, 185], [120, 185], [130]]
    >>> risk = reserve_risk(paid)
    >>> round(risk.reserve), round(risk.mack_error, 1), round(risk.one_year_error, 1)
    (138, 10.6, 9.7)
    """
    if not isinstance(cumulative, bool | np.bool_):
        raise InputError(f"cumulative must be True or False, not {cumulative!r}.")
    table = checked_triangle(triangle, cumulative)
    fit = ChainLadder(table.to_numpy())
    warn_of_doubts(fit)
    mack_errors, mack_error = fit.mack_errors()
    error = fit.one_year_error
    stated = stated_signs(line, unit, np.abs(fit.ultimates).mean())
    law = shipped().law(RESERVE, reserve_signs(fit, error) | stated) if error else NO_RISK
    by_origin = {
        "latest": fit.latest,
        "ultimate": fit.ultimates,
        "reserve": fit.ultimates - fit.latest,
        "mack_error": mack_errors,
        "one_year_error": fit.one_year_errors(),
    }
    by_age = {
        "factor": np.append(fit.factors, 1.0),
        "sigma": np.append(np.sqrt(fit.variances), 0.0),
        "developed": 1 / np.where(fit.to_ultimate > 0, fit.to_ultimate, np.nan),
    }
    years = pd.RangeIndex(1, len(fit.payments) + 1, name="year")
    return ReserveRisk(
        reserve=float(by_origin["reserve"].sum()),
        ultimate=float(fit.ultimates.sum()),
        mack_error=mack_error,
        one_year_error=error,
        by_origin=pd.DataFrame(by_origin, table.index),
        by_age=pd.DataFrame(by_age, table.columns),
        payments=pd.Series(fit.payments, years, name="payment"),
        notes=notes_on(fit, table.index),
        _law=law,
    )
