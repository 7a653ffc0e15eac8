"""The reserve of a claims triangle, and its risk."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from alm_lib.errors import InputError
from alm_lib.inputs import Array, confidence_level, floats
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.models.reserves.inputs import checked_triangle, notes_on, warn_of_doubts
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
        How zeros, negative amounts and missing ages were treated.
    """

    reserve: float
    ultimate: float
    mack_error: float
    one_year_error: float
    by_origin: pd.DataFrame = field(repr=False)
    by_age: pd.DataFrame = field(repr=False)
    payments: pd.Series = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def pattern(self) -> pd.Series:
        """The share of an origin year's ultimate claims that emerges at each age."""
        developed = self.by_age["developed"]
        return (developed - developed.shift(fill_value=0.0)).rename("share")

    def textbook_loss(self, confidence: Any) -> Any:
        """The quantile of next year's rise in `ultimate`, by a normal law with `one_year_error`.

        `confidence` is a level strictly between 0 and 1, or an array of them.
        """
        return self.one_year_error * special.ndtri(levels_of(confidence))

    def draw(self, size: int, *, seed: int | np.random.Generator | None = None) -> Array:
        """Scenarios of next year's rise in `ultimate`."""
        return self.textbook_loss(
            np.random.default_rng(seed).uniform(np.finfo(float).tiny, 1, size)
        )


def levels_of(confidence: Any) -> Any:
    """One level or an array of them, each strictly between 0 and 1."""
    levels = floats(confidence, "confidence")
    for faulty in levels[~((levels > 0) & (levels < 1))][:1]:
        confidence_level(faulty, upper_tail=False)
    return levels


def reserve_risk(triangle: Any, *, cumulative: bool = True) -> ReserveRisk:
    """Estimate a reserve by the chain ladder, with its error over the run-off and over one year.

    Parameters
    ----------
    triangle : array or DataFrame
        Paid or incurred claims, with a row per origin year, a column per year of development and
        NaN where unknown. There may be more rows than columns. A DataFrame may also take any
        form that `read_triangles` reads, if it holds one triangle.
    cumulative : bool
        False if each cell holds only the amount of its own year.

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
    one_year_errors, one_year_error = fit.one_year_errors()
    by_origin = {
        "latest": fit.latest,
        "ultimate": fit.ultimates,
        "reserve": fit.ultimates - fit.latest,
        "mack_error": mack_errors,
        "one_year_error": one_year_errors,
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
        one_year_error=one_year_error,
        by_origin=pd.DataFrame(by_origin, table.index),
        by_age=pd.DataFrame(by_age, table.columns),
        payments=pd.Series(fit.payments, years, name="payment"),
        notes=notes_on(fit, table.index),
    )
