"""What the released Vyncke notebook calls to lay out the paper's tables and to score them.

Its prose quotes allowances for a grid and for rounded inputs. The verdicts no longer use them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm_lib.chapters.vyncke.checks import claims, tables
from alm_lib.chapters.vyncke.checks.procedure import GRID_STEP
from alm_lib.chapters.vyncke.checks.tables import FIGURES, column, printed_column
from alm_lib.chapters.vyncke.study import Case
from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.report.scoring import Scorer

# Half a unit in the fourth decimal, to which drifts, volatilities and correlations are printed.
INPUT_ROUNDING = 5e-5


def score_table(
    scorer: Scorer, table: int, problems: Mapping[Case, FundingProblem], *unused: object
) -> None:
    tables.score_table(scorer, table, problems, tables.rebuild(scorer, problems))


def score_figures(
    scorer: Scorer,
    table: int,
    problems: Mapping[Case, FundingProblem],
    optima: Mapping[Case, Funding],
    allowances: object,
) -> None:
    claims.score_figures(scorer, table, problems, optima, tables.rebuild(scorer, problems))


def results_table(scorer: Scorer, optima: Mapping[Case, Funding], table: int) -> pd.DataFrame:
    """Our columns of one table, each followed by the paper's when a comparison applies."""
    columns = {}
    for case, best in optima.items():
        if case[0] == table:
            heading = f"{100 * case[1]:g}% {case[2]}"
            columns[heading, "ours"] = column(best)
            if scorer.comparable:
                columns[heading, "paper"] = printed_column(scorer, case)
    names = [f"{asset} (%)" for asset in pd.Series(best.weights).index]
    frame = pd.DataFrame(columns, index=[*names, *FIGURES])
    return frame if scorer.comparable else frame.droplevel(1, axis=1)


def allowance(
    problem: FundingProblem, best: Funding, drift: Array, covariance: Array, rate: float
) -> Array:
    """How far each entry may lie from the exact optimum, without using any printed result.

    A grid search ends within one step of the optimum. To that add, for every stock input, the
    change in the re-solved optimum when that input moves by its rounding: a first-order
    worst case.
    """
    exact, neighbours = column(best), []
    for volatility in (best.volatility - GRID_STEP, best.volatility + GRID_STEP):
        span = (best.drift - 0.01, best.drift + 0.01)
        found = brentq(lambda m, s: problem.at(m).volatility - s, *span, args=(volatility,))
        neighbours.append(np.abs(column(problem.at(found)) - exact))
    total = np.max(neighbours, axis=0)
    for inputs in _rounded_inputs(drift, covariance):
        moved = FundingProblem(
            problem.payments,
            *inputs,
            rate=rate,
            confidence=problem.confidence,
            bound=problem.bound,
            capital_cost=problem.capital_cost,
        )
        total += np.abs(column(moved.cheapest(points=12)) - exact)
    return total


def printed_portfolios(
    scorer: Scorer, problems: Mapping[Case, FundingProblem], optima: Mapping[Case, Funding]
) -> pd.DataFrame:
    """What the printed weights give in our formulas, and how far they are from the optimum."""
    rows = {}
    for case, problem in problems.items():
        printed = printed_column(scorer, case)
        weights = printed[: -len(FIGURES)]
        theirs = problem.evaluate(weights / weights.sum())
        rows[f"Table {case[0]}, {case[1]:.0%} {case[2]}"] = {
            "Volatility": 100 * theirs.volatility,
            "Steps": (theirs.volatility - optima[case].volatility) / GRID_STEP,
            "Extra cost": theirs.total_cost - optima[case].total_cost,
            "CaR gap": theirs.capital_at_risk - printed[-2],
        }
    return pd.DataFrame(rows).T


def _rounded_inputs(drift: Array, covariance: Array) -> Iterator[tuple[Array, Array]]:
    """The market with one stock's drift or volatility, or one correlation, moved."""
    volatility = np.sqrt(np.diag(covariance))
    stocks, unit = np.flatnonzero(volatility), np.eye(len(drift))
    for stock in stocks:
        stretch = 1 + unit[stock] * INPUT_ROUNDING / volatility[stock]
        yield drift + unit[stock] * INPUT_ROUNDING, covariance
        yield drift, covariance * np.outer(stretch, stretch)
    for first, second in itertools.combinations(stocks, 2):
        change = np.outer(unit[first] * volatility, unit[second] * volatility) * INPUT_ROUNDING
        yield drift, covariance + change + change.T
