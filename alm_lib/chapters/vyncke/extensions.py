"""What the chapter adds to the paper: simulation, other levels of confidence, caps and prices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.vyncke import charts
from alm_lib.chapters.vyncke.checks.tables import FIGURES, column
from alm_lib.chapters.vyncke.prose import percent
from alm_lib.chapters.vyncke.study import BOTH, Study
from alm_lib.report import say, show_figure, show_slider, show_table
from alm_lib.report.scoring import STANDARD_ERRORS
from alm_lib.scenarios.present_value import bound_cvar, estimates, sample_values

_SLIDER_LEVELS = (0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)


def show_simulated(study: Study) -> None:
    capitals, tails = {}, {}
    for (number, level, bound), truth in study.simulated.items():
        found, problem = study.optima[number, level, bound], study.problems[number, level, bound]
        name = percent(level)
        if len(study.flows) > 1:
            name = f"{list(study.flows)[number - 1].capitalize()}, {name}"
        capital = truth.quantile - problem.reference
        capitals[f"{name} {bound}"] = {
            "By the bound": found.capital_at_risk,
            "Simulated": capital,
            "Standard error": truth.quantile_error,
            "Shortfall": capital - found.capital_at_risk,
        }
        if bound == "lower":
            fund = (problem.payments, found.drift, found.volatility, level)
            tails[name] = {
                "Lower bound": bound_cvar(*fund, "lower"),
                "Simulated": truth.cvar,
                "Standard error": truth.cvar_error,
                "Upper bound": bound_cvar(*fund, "upper"),
            }
    show_table(
        pd.DataFrame(capitals).T,
        "Capital at risk, simulated",
        f"At each optimum, from the same {study.paths:,} paths. A positive shortfall means that "
        "the bound asks for too little capital.",
        formats=_rough(study),
    )
    show_table(
        pd.DataFrame(tails).T,
        "CVaR, simulated",
        "The mean present value beyond the quantile, at the lower bound's optima. Theory puts the "
        "true value between the bounds; a simulated one can stray by its sampling error.",
        formats=_rough(study),
    )


def show_accuracy(study: Study) -> None:
    cases = {bound: (1, study.confidence, bound) for bound in BOTH}
    drifts = charts.drifts_near([study.optima[case] for case in cases.values()], study.means, 8)
    points = {bound: study.problems[case].along(drifts) for bound, case in cases.items()}
    funds = [(point.drift, point.volatility) for point in points["lower"]]
    samples = sample_values(study.flow, funds, paths=study.paths, seed=study.seed)
    runs = [estimates(values, study.confidence) for values in samples]
    show_figure(
        charts.accuracy_chart(drifts, points, runs, study.reference),
        "Figure A3",
        f"The bounds against simulation along the frontier, for {study.name} payments at "
        f"{percent(study.confidence)} confidence. Bars reach two standard errors each way. All "
        "points share their paths, so their errors move together.",
        alt="Left: capital at risk against drift by each bound and by simulation. Right: the "
        "simulated capital less the lower bound's, with error bars.",
    )
    say(_accuracy_in_words(study))


def _accuracy_in_words(study: Study) -> str:
    upper, lower = ((1, study.confidence, bound) for bound in BOTH)
    best, truth, rough = study.optima[lower], study.simulated[lower], _rough(study).format
    if best.volatility <= 1e-6:
        return "The lower bound's optimum holds no risk, so both bounds are exact there."
    short = truth.quantile - best.provision
    finding = "This sample does not show an understatement beyond three standard errors."
    if short > STANDARD_ERRORS * truth.quantile_error + 1e-9 * study.reference:
        finding = "So **the lower bound understates the capital** here."
    return f"""
    At the lower bound's optimum, the simulated provision less the bound's is {rough(short)}, with
    a standard error of {rough(truth.quantile_error)}. {finding} The gap is
    {abs(short) / best.provision:.1%} of the provision. But capital at risk is a difference of two
    large numbers, and an error that is small beside the provision can change its sign.

    At its own optimum the upper bound puts the capital at risk at
    {rough(study.optima[upper].capital_at_risk)}, where the paths give
    {rough(study.simulated[upper].quantile - study.reference)}.
    """


def show_confidence(study: Study) -> None:
    problems = {
        (level, bound): study.problem(study.flow, level, bound)
        for level in _SLIDER_LEVELS
        for bound in ("lower", "upper")
    }
    cheapest = {key: problem.cheapest() for key, problem in problems.items()}
    drifts = charts.drifts_near(list(cheapest.values()), study.means, 90)
    ceiling = 1.2 * max(found.total_cost for found in cheapest.values())
    frames: dict[str, dict[str, Any]] = {percent(level): {} for level in _SLIDER_LEVELS}
    for (level, bound), problem in problems.items():
        total = np.array([point.total_cost for point in problem.along(drifts)])
        curve = (100 * drifts, np.where(total <= ceiling, total, np.nan))
        frames[percent(level)][f"{bound.capitalize()} bound"] = curve
    for (level, bound), found in cheapest.items():
        frames[percent(level)][f"Optimum, {bound}"] = ([100 * found.drift], [found.total_cost])
    show_slider(
        frames,
        "Figure A4",
        f"Total cost along the frontier for {study.name} payments, with no cap on capital.",
        alt="Total cost against drift under each bound, with a slider for the confidence level.",
        slider="Confidence",
        x_label="Drift (% a year)",
        y_label="Total cost (money)",
        start=_SLIDER_LEVELS.index(0.99),
    )


def show_caps(study: Study) -> None:
    problem = study.problem(study.flow, study.confidence, "upper")
    free, least = problem.cheapest(), problem.least_capital()
    freed = free.capital_at_risk - least.capital_at_risk
    choices = {"No cap": free}
    for part in (1 / 3, 2 / 3, 1):
        cap = free.capital_at_risk - part * freed
        choices[f"Cap of {study.money(cap)}"] = problem.cheapest(max_capital=cap)

    def steepening(capital: float) -> float:
        """Starts at the slope that positive capital has, and steepens from there."""
        scale = 0.1 * study.reference
        return float(study.given["capital_cost"][0] * scale * np.expm1(min(capital / scale, 500)))

    steep = study.problem(study.flow, study.confidence, "upper", steepening)
    choices["Exponential price"] = steep.cheapest()
    rows = {name: column(found)[-len(FIGURES) :] for name, found in choices.items()}
    show_table(
        pd.DataFrame(rows, index=FIGURES).T,
        "Caps and prices",
        f"For {study.name} payments at {percent(study.confidence)} confidence. The last row prices "
        "capital differently, so its total is not comparable with the others.",
        formats=dict.fromkeys(FIGURES, f"{{:z,.{study.places}f}}")
        | dict.fromkeys(FIGURES[:2], "{:.2f}"),
    )
    effect = "Here the cheapest mix already needs the least capital, so the caps change nothing."
    if freed > 1e-7 * study.reference:
        effect = (
            f"Going from no cap to the tightest frees {study.money(freed)} of capital and adds "
            f"{study.money(least.total_cost - free.total_cost)} to the total cost."
        )
    say(f"""
    {effect} No mix meets a tighter cap. If you ask for one, `fund_cash_flow` raises an
    `InfeasibleError` that names the tightest possible.
    """)


def _rough(study: Study) -> str:
    """The format of a simulated amount, which has one digit fewer to show."""
    return f"{{:z,.{max(0, study.places - 1)}f}}"
