"""What the page shows while it builds the method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from alm_lib.chapters.vyncke import charts, prose
from alm_lib.chapters.vyncke.study import BOTH, Study
from alm_lib.inputs import Array
from alm_lib.report import plain, say, show_figure, show_table
from alm_lib.scenarios.present_value import bound_quantile

# Correlations between more assets than this would not fit across the page.
_MOST_COLUMNS = 6


def show_inputs(study: Study) -> None:
    volatility = np.sqrt(np.diag(study.matrix))
    assets = pd.DataFrame({"Drift": study.means, "Volatility": volatility}).rename_axis(None)
    formats = dict.fromkeys(assets, "{:.2%}")
    caption = f"Yearly figures. Correlations are {study.dependence}."
    risky = assets.index[volatility > 0]
    if 1 < len(risky) <= _MOST_COLUMNS:
        deviations = volatility[volatility > 0]
        links = study.matrix.loc[risky, risky] / np.outer(deviations, deviations)
        numbers = [f"({count})" for count in range(1, len(risky) + 1)]
        assets[numbers] = links.set_axis(numbers, axis=1)
        formats |= dict.fromkeys(numbers, "{:.4f}")
        caption += " The numbered columns give them, for the risky assets in order."
    show_table(assets, "The market", caption, formats=formats)
    above, below = study.given["capital_cost"]
    terms = {
        f"{name.capitalize()} payments": prose.payment_sizes(flow)
        for name, flow in study.flows.items()
    }
    terms |= {
        "Riskless rate": prose.percent(study.given["rate"]),
        "Confidence": prose.percent(study.confidence),
        "Price of capital at risk": f"{above:g} a unit above zero, {below:g} below",
        "Cap on it": "none" if study.max_capital is None else study.money(study.max_capital),
    }
    show_table(
        pd.Series(terms, name="Value"),
        "The promise",
        "What is owed. The confidence is the chance that the money set aside must be enough. "
        "Capital at risk, defined below, is what that takes beyond the riskless cost.",
    )
    say(f"""
    The lesson uses {"the level" if study.name == "level" else "your"} payments.
    {prose.payment_times(study.flow)} They add up to {study.money(study.flow.amounts.sum())}, and at
    the riskless rate they are worth {study.money(study.reference)} today. This *riskless cost* is
    the one to beat.
    """)


def show_distribution(study: Study, drift: float, volatility: float, values: Array) -> None:
    if volatility < 1e-6:
        say("The trial mix has no risk, so the present value and both bounds are one number.")
        return
    show_figure(
        charts.distribution_chart(study.flow, drift, volatility, values, study.confidence),
        "Figure A1",
        f"The present value of {study.name} payments under the trial mix, from {len(values):,} "
        f"paths, against its two bounds. The dashed line marks {prose.percent(study.confidence)}, "
        "on an axis that is stretched to show the tail.",
        alt="Left: a histogram of the simulated present value, with the density of each bound. "
        "Right: the quantiles of all three against the confidence level.",
    )
    truth = np.quantile(values, study.confidence)
    upper, lower = (
        bound_quantile(study.flow, drift, volatility, study.confidence, bound) / truth - 1
        for bound in BOTH
    )
    say(f"""
    At the dashed line the lower bound's provision differs from the simulated one by {lower:+z.1%},
    and the upper bound's by {upper:+z.1%}.
    """)


def check_and_describe(
    study: Study, total_cost: Callable[[Array], float], weights: Array, *, exactly: bool
) -> None:
    """Hold the page's own cost function and search against the library's, and read the answer."""
    best = study.problem(study.flow, study.confidence, "lower").cheapest()
    tiny = 1e-6 * (study.reference + abs(best.total_cost))
    assert abs(total_cost(np.asarray(best.weights)) - best.total_cost) < tiny
    # On other inputs the page's short scan may miss a narrow dip, but it can never do better.
    extra = total_cost(weights) - best.total_cost
    assert extra > -tiny and (extra < tiny or not exactly)
    shares = pd.Series(best.weights)
    held = shares[shares > 5e-4].nlargest(8)
    text = (
        f"The fund holds {', '.join(f'{x:.1%} in {plain(name)}' for name, x in held.items())}. "
        f"Its total cost is {best.total_cost / study.reference:.0%} of the riskless cost."
    )
    if extra >= tiny:
        text += f" Our own search is coarser, and its mix costs {study.money(extra)} more."
    if study.max_capital is not None:
        text += " Neither search applied your cap on capital; the tables below do."
    say(text)


def show_kink(study: Study) -> None:
    problem = study.problems[1, study.confidence, "lower"]
    best, slopes = problem.cheapest(), study.given["capital_cost"]
    low, high = study.means.min(), study.means.max()
    drifts = np.unique(np.clip(best.drift + 0.06 * (high - low) * np.linspace(-1, 1), low, high))
    place = prose.resting_place(best.capital_at_risk, study.reference, slopes, None)
    show_figure(
        charts.kink_chart(problem, best, drifts),
        "Figure A2",
        f"The frontier near the optimum, for {study.name} payments by the lower bound at "
        f"{prose.percent(study.confidence)} confidence, with no cap. The optimum {place}.",
        alt="Left: capital at risk against drift. Right: expected and total cost against drift. "
        f"The optimum has a drift of {best.drift:.1%} and {place}.",
    )
    say(f"The gap between the two cost curves is the cost of capital. {prose.kink(slopes)}")
