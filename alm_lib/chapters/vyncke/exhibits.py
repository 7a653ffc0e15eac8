"""The paper's figures and tables, from the true optima."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.vyncke import charts, prose
from alm_lib.chapters.vyncke.checks.tables import FIGURES, column, printed_column
from alm_lib.chapters.vyncke.prose import percent
from alm_lib.chapters.vyncke.study import BOTH, Study
from alm_lib.report import say, show_figure, show_table
from alm_lib.report.scoring import Scorer
from alm_lib.report.tabs import Tab, show_tabs
from alm_lib.scenarios.present_value import bound_quantile, expected_present_value


def horizon_curves(study: Study) -> dict[tuple[float, str], pd.Series]:
    """Capital at risk by the length of a level cash flow, for each drift of Figure 1 and bound."""
    given = study.given
    risk = given["figure_1_volatility"], given["figure_1_confidence"]

    def capital(horizon: int, drift: float, bound: str) -> float:
        flow = np.full(horizon, given["level_payment"])
        provision = bound_quantile(flow, drift, risk[0], risk[1], bound)
        return provision - expected_present_value(flow, given["rate"])

    horizons = range(1, given["longest_horizon"] + 1)
    return {
        (drift, bound): pd.Series([capital(years, drift, bound) for years in horizons], horizons)
        for drift in given["figure_1_drifts"]
        for bound in BOTH
    }


def show_horizons(study: Study) -> None:
    given, curves = study.given, horizon_curves(study)
    show_figure(
        charts.horizon_chart(curves),
        "Figure 1",
        f"Capital at risk at {percent(given['figure_1_confidence'])} confidence for payments of "
        f"{given['level_payment']:,g} a year, funded by one stock with a volatility of "
        f"{percent(given['figure_1_volatility'])}.",
        alt="Capital at risk against the horizon, with an upper-bound and a lower-bound curve for "
        "each drift.",
    )
    remarks = []
    for drift in given["figure_1_drifts"]:
        shape = prose.curve_shape(curves[drift, "lower"], given["level_payment"])
        remarks.append(f"With a drift of {percent(drift)} it {shape}.")
    say(f"""
    Follow the lower bound's curve. {" ".join(remarks)} Where a curve is below zero, the stock needs
    a smaller provision than the bond does.
    """)


def row_names(study: Study) -> list[str]:
    return [*(f"{asset} (%)" for asset in study.means.index), *FIGURES]


def show_tables(study: Study) -> None:
    for number, (name, flow) in enumerate(study.flows.items(), start=1):
        columns = {
            f"{percent(level)} {bound}": column(study.optima[number, level, bound])
            for level in study.levels
            for bound in BOTH
        }
        show_table(
            pd.DataFrame(columns, index=row_names(study)),
            f"Table {number}",
            f"Optimal portfolios for {name} payments ({prose.payment_sizes(flow)}), by confidence "
            "and bound.",
            formats=f"{{:z,.{max(2, study.places)}f}}",
        )
    if len(study.flows) > 1:
        late, early = (study.optima[n, study.confidence, "lower"].volatility for n in (2, 3))
        say(f"""
        Compare the last two tables. Increasing payments are mostly due late, when drift has had
        time to work. Decreasing ones, as in a closed pension scheme, are needed before drift can
        outweigh a bad start. At {percent(study.confidence)} confidence the lower bound picks a
        volatility of {late:.1%} for the first and {early:.1%} for the second.
        """)


def show_optima(study: Study, scorer: Scorer) -> None:
    tabs = [
        _optimum_tab(study, scorer, number, position)
        for number in range(1, len(study.flows) + 1)
        for position in range(len(study.levels))
    ]
    show_tabs(tabs, "Optima by cash flow and confidence")


def _optimum_tab(study: Study, scorer: Scorer, number: int, position: int) -> Tab:
    name, level = list(study.flows)[number - 1], study.levels[position]
    cases = {bound: (number, level, bound) for bound in BOTH}
    found = {bound: study.optima[case] for bound, case in cases.items()}
    problems = {bound: study.problems[case] for bound, case in cases.items()}
    printed = [printed_column(scorer, case) for case in cases.values() if scorer.comparable]
    apart = 100 * np.abs(np.subtract(found["upper"].weights, found["lower"].weights)).max()
    terms = problems["lower"].reference, study.given["capital_cost"], study.max_capital
    upper, lower = (prose.resting_place(found[bound].capital_at_risk, *terms) for bound in BOTH)
    where = f"The upper bound's choice {upper}; the lower bound's {lower}."
    return Tab(
        charts.optimum_chart(
            problems, found, printed, study.means, study.matrix, study.max_capital
        ),
        f"Figure {2 * number + position}",
        f"Optima for {name} payments at {percent(level)} confidence. The two bounds' weights "
        f"{f'differ by up to {apart:.1f} percentage points' if apart >= 0.05 else 'agree'}. "
        + (f"Each choice {upper}." if upper == lower else where),
        alt="Left: the frontier of drift against volatility. Right: total cost against drift. The "
        f"upper bound's optimum has a drift of {found['upper'].drift:.1%} and the lower bound's "
        f"{found['lower'].drift:.1%}.",
        hint=f"{name}, {percent(level)}" if len(study.flows) > 1 else percent(level),
    )
