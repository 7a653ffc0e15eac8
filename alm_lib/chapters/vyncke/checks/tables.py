"""Vyncke et al.'s three tables: their layout, our copy of each column, and its verdicts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alm_lib.chapters.vyncke.checks.procedure import RoundedSearch, Tie, efficient_grid
from alm_lib.chapters.vyncke.study import Case
from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.report.scoring import FEW_CHARACTERS, Scorer

FIGURES = ["Drift (%)", "Volatility (%)", "Expected cost", "Capital at risk", "Total cost"]
WEIGHTS = slice(-len(FIGURES))
VOLATILITY, CAPITAL = -4, -2
_ROWS = [*(f"w{asset}" for asset in range(6)), "drift", "volatility", "expected", "capital", "cost"]

_METHOD = "By the authors' search, which we inferred from these tables."
_TIE = (
    "A weight of the printed portfolio lies almost half-way between two roundings. The paper has "
    "it rounded up and we have it rounded down, and that decides which portfolio the search picks."
)


@dataclass(frozen=True)
class Rebuilt:
    """A column by the authors' search. If its weights are not the paper's, the nearest `tie`."""

    column: Array
    tie: Tie | None


def column(funding: Funding) -> Array:
    """A result in the order and units of the paper's tables."""
    shares = np.r_[funding.weights, funding.drift, funding.volatility]
    return np.r_[100 * shares, funding.expected_cost, funding.capital_at_risk, funding.total_cost]


def printed_column(scorer: Scorer, case: Case) -> Array:
    return np.array([scorer.published(key) for key in _keys(case)])


def same_digits(ours: Array, printed: Array) -> NDArray[np.bool_]:
    """Which entries agree to the two decimals that the tables print."""
    return np.asarray(np.abs(ours - printed) <= 0.005)


def rebuild(scorer: Scorer, problems: Mapping[Case, FundingProblem]) -> dict[Case, Rebuilt]:
    """Run the authors' search on problems that share one market."""
    first = next(iter(problems.values()))
    grid, rebuilt = efficient_grid(first.drift, first.covariance), {}
    for case, problem in problems.items():
        search, printed = RoundedSearch(problem, grid), printed_column(scorer, case)
        found = search.column()
        same = same_digits(found, printed)[WEIGHTS].all()
        rebuilt[case] = Rebuilt(found, None if same else search.tie_at(printed[VOLATILITY] / 100))
    return rebuilt


def misprinted_capital(problem: FundingProblem, printed: Array) -> float | None:
    """The capital at risk that a column's weights and costs both give, if it prints another."""
    expected, capital, total = printed[-3:]

    def adds_up(amount: float) -> bool:
        # Each of the three printed numbers may be off by half a unit of its last digit.
        least, most = (expected + problem.capital_cost(amount + e) for e in (-0.005, 0.005))
        return bool(least - 0.01 <= total <= most + 0.01)

    corrected = round(problem.evaluate(printed[WEIGHTS] / 100).capital_at_risk, 2)
    return corrected if adds_up(corrected) and not adds_up(capital) else None


def score_table(
    scorer: Scorer,
    table: int,
    problems: Mapping[Case, FundingProblem],
    rebuilt: Mapping[Case, Rebuilt],
) -> None:
    """Score the 44 entries of one table. The tolerance is the printed rounding and nothing else."""
    for case in (case for case in problems if case[0] == table):
        printed, ours, tie = printed_column(scorer, case), rebuilt[case].column, rebuilt[case].tie
        keys, missed = _keys(case), ~same_digits(ours, printed)
        corrected = misprinted_capital(problems[case], printed)
        for row, key in enumerate(keys):
            if missed[row] and tie and same_digits(tie.column, printed).all():
                note = (
                    f"Stock {tie.asset} has {100 * tie.weight:.5f}% before rounding. With that "
                    f"rounded up, the search gives {tie.column[row]:.2f}."
                )
                scorer.inconclusive(key, f"{ours[row]:.2f}", why=_TIE, note=note)
            elif corrected is not None and key == keys[CAPITAL]:
                why = (
                    f"The printed capital at risk, {printed[row]:.2f}, should read "
                    f"{corrected:.2f}. That is what the column's own weights give, and the printed "
                    f"value does not add up to the column's total cost. {FEW_CHARACTERS}"
                )
                scorer.compare(key, ours[row], corrected=corrected, why=why)
            else:
                scorer.compare(key, ours[row], note=_METHOD)


def _keys(case: Case) -> list[str]:
    return [f"t{case[0]}_{100 * case[1]:.0f}_{case[2]}_{row}" for row in _ROWS]
