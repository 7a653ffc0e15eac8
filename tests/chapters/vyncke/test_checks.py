from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from alm_lib.chapters.vyncke.checks import claims, tables
from alm_lib.chapters.vyncke.checks.procedure import GRID_STEP, efficient_grid
from alm_lib.report.published import printed_in
from alm_lib.report.scoring import Scorer


def scored(study, **altered):
    printed = printed_in("vyncke")
    printed |= {key: replace(printed[key], published=text) for key, text in altered.items()}
    scorer = Scorer("vyncke", printed)
    rebuilt = tables.rebuild(scorer, study.problems)
    for table in (1, 2, 3):
        tables.score_table(scorer, table, study.problems, rebuilt)
    return scorer, rebuilt


def test_the_grid_is_the_frontier_that_the_solver_finds(study):
    problem = study.problems[1, 0.99, "lower"]
    grid = efficient_grid(problem.drift, problem.covariance)
    volatilities = np.sqrt(np.einsum("ki,ij,kj->k", grid, problem.covariance, grid))
    assert np.allclose(volatilities, GRID_STEP * np.arange(1, 4299), rtol=0, atol=1e-10)
    for weights in grid[::97]:
        assert np.allclose(problem.at(problem.drift @ weights).weights, weights, rtol=0, atol=1e-8)


def test_the_search_gives_the_printed_digits_but_for_two_ties_and_a_misprint(study):
    scorer, rebuilt = scored(study)
    verdicts = Counter(row.verdict for row in scorer.rows.values())
    assert verdicts == {"reproduced": 114, "inconclusive": 17, "erratum": 1}
    assert {row.tolerance for row in scorer.rows.values()} == {"0.005", ""}
    assert "should read -184.38" in scorer.rows["t2_95_lower_capital"].note
    ties = {case: found.tie for case, found in rebuilt.items() if found.tie}
    assert list(ties) == [(1, 0.99, "upper"), (3, 0.99, "lower")]
    assert [tie.distance for tie in ties.values()] == pytest.approx([3.37e-6, 5.05e-7], rel=0.01)


def test_every_printed_portfolio_has_a_spare_hundredth_and_so_beats_the_optimum(study):
    scorer = Scorer("vyncke", printed_in("vyncke"))
    for case, problem in study.problems.items():
        weights = tables.printed_column(scorer, case)[tables.WEIGHTS] / 100
        assert weights.sum() == pytest.approx(1.0001, abs=1e-12)
        least = study.optima[case].total_cost
        assert problem.evaluate(weights).total_cost < least
        assert problem.evaluate(weights / weights.sum()).total_cost >= least


@pytest.mark.parametrize(
    ("key", "text"),
    [("t1_95_upper_expected", "595.14"), ("t2_95_upper_w2", "48.02"), ("t1_99_upper_w2", "37.29")],
)
def test_one_wrong_digit_differs_even_beside_a_tie(study, key, text):
    assert scored(study, **{key: text})[0].rows[key].verdict == "differs"


def test_a_few_paths_decide_nothing(study_with):
    few, scorer = study_with(scenarios=1000), Scorer("vyncke", printed_in("vyncke"))
    claims.score_simulation(scorer, few.problems, few.optima, few.simulated)
    assert scorer.rows["convex_order"].verdict == scorer.rows["close"].verdict == "inconclusive"
