"""Sentences that depend on a run's numbers. None of them turns on a difference of rounding."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from alm_lib.scenarios.present_value import Schedule


def payment_times(flow: Schedule) -> str:
    """When the first and the last payment fall, and from which day that is counted."""
    first, last = flow.times[flow.amounts > 0][[0, -1]]
    if np.count_nonzero(flow.amounts) == 1:
        span = f"The only payment is due {_delay(first)}."
    else:
        span = f"The first payment is due {_delay(first)} and the last {_delay(last)}."
    if flow.valuation_date is None:
        return span
    if not flow.date_assumed:
        return f"The valuation date is {flow.valuation_date}. {span}"
    return (
        f"**The valuation date is taken to be {flow.valuation_date}**; set `valuation_date` to "
        f"choose another. {span}"
    )


def payment_sizes(flow: Schedule) -> str:
    """The payments in a few words, for a caption."""
    amounts, times = flow.amounts[flow.amounts > 0], flow.times[flow.amounts > 0]
    if len(amounts) == 1:
        return f"{amounts[0]:,.12g} {_delay(times[0])}"
    if np.ptp(amounts) <= 1e-12 * amounts.max():
        return f"{len(amounts)} amounts of {amounts[0]:,.12g}, the last {_delay(times[-1])}"
    return f"from {amounts[0]:,.12g} {_delay(times[0])} to {amounts[-1]:,.12g} {_delay(times[-1])}"


def curve_shape(capital: pd.Series, payment: float) -> str:
    """What capital at risk does as a cash flow of `payment` a year grows longer."""
    tiny = 1e-9 * payment
    if capital.abs().max() <= tiny:
        return "stays at zero"
    if capital.max() <= tiny:
        return "is never above zero"
    peak = capital.idxmax()
    if capital.iloc[-1] >= capital.max() - tiny:
        rising = capital.iloc[-1] > (capital.iloc[-2] if len(capital) > 1 else 0) + tiny
        shape = "is still rising at the end" if rising else "levels off"
    else:
        shape = f"peaks in year {peak}"
    negative = capital < -tiny
    return shape + (f" and first goes negative in year {negative.idxmax()}" * bool(negative.any()))


def resting_place(
    capital: float, reference: float, slopes: Sequence[float], max_capital: float | None
) -> str:
    """Why an optimum with this capital at risk lies where it does."""
    tiny = 1e-7 * reference
    if max_capital is not None and abs(capital - max_capital) < tiny:
        return "uses all the capital that the cap allows"
    if abs(capital) < tiny:
        kinked = not np.isclose(slopes[0], slopes[1])
        return "sits on the kink, with no capital at risk" if kinked else "has no capital at risk"
    if capital < 0:
        return "needs a smaller provision than the bond"
    return "pays for extra capital" if slopes[0] > 1e-12 else "holds extra capital, which is free"


def kink(slopes: Sequence[float]) -> str:
    """What the two prices of capital do to a cost curve."""
    above, below = slopes
    if np.isclose(above, below):
        return "Capital has one price on both sides of zero here, so the cost has no kink there."
    corner = (
        f"Where the capital at risk crosses zero, its price goes from {below:g} to {above:g}, "
        "which puts a corner in the total cost."
    )
    if above < below:
        return f"{corner} The price falls, so the curve can have a dip on each side of the corner."
    return (
        f"{corner} More risk may be worth taking at the first price and not at the second, and "
        "then the optimum stays on the kink over a whole range of inputs."
    )


def percent(fraction: float) -> str:
    return f"{100 * fraction:.5g}%"


def _delay(years: float) -> str:
    if years == 0:
        return "at once"
    count, unit = (years, "year") if years > 1 - 1e-9 else (12 * years, "month")
    text = f"{count:.4g}"
    return f"after {text} {unit}{'' if text == '1' else 's'}"
