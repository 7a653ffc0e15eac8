"""Vyncke et al.'s three tables: their layout, the tolerance of each entry and its verdict."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.report.scoring import Scorer

# A column of the paper: its table's number, the confidence and the bound.
Case: TypeAlias = tuple[int, float, str]

FIGURES = ["Drift (%)", "Volatility (%)", "Expected cost", "Capital at risk", "Total cost"]
_ROWS = [*(f"w{asset}" for asset in range(6)), "drift", "volatility", "expected", "capital", "cost"]

# Every printed portfolio has a volatility on this grid; `printed_portfolios` shows it.
GRID_STEP = 1e-4
# Half a unit in the fourth decimal, to which drifts, volatilities and correlations are printed.
INPUT_ROUNDING = 5e-5


def column(funding: Funding) -> Array:
    """A result in the order and units of the paper's tables."""
    shares = np.r_[funding.weights, funding.drift, funding.volatility]
    return np.r_[100 * shares, funding.expected_cost, funding.capital_at_risk, funding.total_cost]


def printed_column(scorer: Scorer, case: Case) -> Array:
    return np.array([scorer.published(key) for key in _keys(case)])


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
        printed, theirs = printed_column(scorer, case), _their_portfolio(scorer, case, problem)
        rows[f"Table {case[0]}, {case[1]:.0%} {case[2]}"] = {
            "Volatility": 100 * theirs.volatility,
            "Steps": (theirs.volatility - optima[case].volatility) / GRID_STEP,
            "Extra cost": theirs.total_cost - optima[case].total_cost,
            "CaR gap": theirs.capital_at_risk - printed[-2],
        }
    return pd.DataFrame(rows).T


def score_table(
    scorer: Scorer,
    table: int,
    problems: Mapping[Case, FundingProblem],
    optima: Mapping[Case, Funding],
    allowances: Mapping[Case, Array],
    slopes: Sequence[float],
) -> None:
    """Score the 44 entries of one table, and whether its last three rows agree."""
    slips, mended = [], []
    for case in (case for case in problems if case[0] == table):
        ours, printed = column(optima[case]), printed_column(scorer, case)
        expected, capital, total = printed[-3:]
        slope = slopes[0] if capital > 0 else slopes[1]
        # Three printed numbers enter the identity, each rounded to two decimals.
        consistent = abs(expected + slope * capital - total) <= 0.005 * (2 + slope)
        implied = (total - expected) / slope
        misprint = (
            f"The printed capital at risk, {capital:.2f}, contradicts its own column, whose "
            f"expected and total costs imply {implied:.2f} to within {0.01 / slope:.1f}. The "
            f"optimum has {ours[-2]:.2f}, so one digit seems to be misprinted."
        )
        if not consistent:
            slips.append(misprint)
            mended.append(abs(ours[-2] - implied) <= 0.01 / slope)
        theirs = _their_portfolio(scorer, case, problems[case])
        steps = abs(theirs.volatility - optima[case].volatility) / GRID_STEP
        off_optimum = (
            f"For the {case[2]} bound at {case[1]:.0%}, the printed portfolio is {steps:.0f} steps "
            "of the authors' apparent volatility grid from the optimum, which is more than one "
            "step and the rounded inputs can explain. The cost is very flat there: their weights "
            f"cost {theirs.total_cost - ours[-1]:.3f} more than ours, out of {ours[-1]:.0f}. The "
            "paper does not describe its search, which may have been coarser here."
        )
        for key, value, allowed in zip(_keys(case), ours, allowances[case], strict=True):
            slipped = key.endswith("capital") and not consistent
            scorer.compare(
                key,
                value,
                allowance=allowed,
                basis="one grid step + rounding of the inputs",
                corrected=implied if slipped else None,
                why=misprint if slipped else off_optimum if steps > 1 else "",
            )
    scorer.claim(
        f"t{table}_sums",
        not slips,
        f"holds in {4 - len(slips)} of 4 printed columns",
        erratum=all(mended),
        why=" ".join(slips),
    )


def _their_portfolio(scorer: Scorer, case: Case, problem: FundingProblem) -> Funding:
    weights = printed_column(scorer, case)[: -len(FIGURES)]
    return problem.evaluate(weights / weights.sum())


def _keys(case: Case) -> list[str]:
    return [f"t{case[0]}_{100 * case[1]:.0f}_{case[2]}_{row}" for row in _ROWS]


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
