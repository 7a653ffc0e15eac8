"""Charts of a triangle, of its payments and of the curve that values them."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from alm_lib.inputs import Array
from alm_lib.models.reserves.risk import ReserveRisk
from alm_lib.report.style import COLOURS, WIDTH
from alm_lib.scenarios.rates.yield_curves import YieldCurve, payment_years

_MONEY = "{x:,.10g}"


def development_chart(triangle: pd.DataFrame, risk: ReserveRisk) -> Figure:
    figure, axes = plt.subplots(figsize=(WIDTH, 3.8))
    origins = risk.by_origin.index
    colours = plt.get_cmap("viridis")(np.linspace(0, 0.9, len(origins)))
    named = origins[:: max(1, len(origins) // 10)]
    for origin, colour in zip(origins, colours, strict=True):
        known = triangle.loc[origin].dropna()
        label = str(origin) if origin in named else None
        axes.plot(known, marker="o", markersize=3, lw=1.3, color=colour, label=label)
        ahead = risk.by_age["developed"].loc[known.index[-1] :]
        axes.plot(ahead * risk.by_origin.loc[origin, "ultimate"], "--", lw=1, color=colour)
    axes.set(xlabel="Age (years)", ylabel="Cumulative claims")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    figure.legend(loc="outside right upper", title="Accident year")
    return figure


def curve_chart(curve: YieldCurve, payments: Array) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.2))
    years = payment_years(payments)
    left.bar(years, payments, color=COLOURS[5], label="Expected")
    left.bar(years, payments * curve.prices(years), 0.45, color=COLOURS[0], label="Value today")
    left.set(title="Payments", xlabel="Years ahead")
    left.yaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    left.legend()
    terms = np.linspace(1, max(years[-1], 10), 40)
    rates, reach = curve.spot(terms), 2 * curve.volatility(terms)
    right.fill_between(terms, rates - reach, rates + reach, color=COLOURS[5], alpha=0.4, lw=0)
    right.plot(terms, rates, color=COLOURS[0])
    right.set(title="The yield curve", xlabel="Term (years)")
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
