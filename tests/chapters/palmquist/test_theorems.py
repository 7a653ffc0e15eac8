import numpy as np
import pytest

from alm_lib.chapters.palmquist.checks import theorems
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from alm_lib.report.published import printed_in
from alm_lib.report.scoring import Scorer

GROSS = np.random.default_rng(3).normal([1.01, 1.04], [0.03, 0.08], (40, 2))


@pytest.fixture
def scorer():
    return Scorer("palmquist", printed_in("palmquist"))


@pytest.mark.parametrize("appetite", [0.0, 1.0, 3.0, 20.0])
def test_theorem_5_against_a_search_that_sorts(appetite):
    share = np.linspace(0, 1, 20_001)
    final = GROSS @ [1 - share, share]
    objective = np.sort(1 - final, axis=0)[-4:].mean(axis=0) - appetite * final.mean(axis=0)
    table = theorems.weighted_form(Rebalancer(GROSS, 50, confidence=0.9), GROSS, 0.9, [appetite])
    assert table["Best value"].item() == pytest.approx(objective.min(), abs=1e-5)
    ordered = np.sort(1 - final[:, objective.argmin()])
    assert ordered[-5] - 1e-4 < table["Threshold"].item() < ordered[-4] + 1e-4


def test_the_theorems_hold_with_fees_and_short_sales(scorer):
    problem = Rebalancer(GROSS, [70, 30], confidence=0.9, costs=0.004, lower=-20)
    theorems.score_three_forms(scorer, theorems.three_forms(problem, [1.0, 3.0]))
    theorems.score_thresholds(scorer, "theorem4", theorems.limit_form(problem, GROSS, 0.9))
    weighted = theorems.weighted_form(problem, GROSS, 0.9, [1.0, 20.0])
    theorems.score_thresholds(scorer, "theorem5", weighted)
    assert [row.verdict for row in scorer.rows.values()] == ["reproduced"] * 3


@pytest.mark.parametrize("column", ["Best value", "Threshold"])
def test_a_wrong_value_or_threshold_fails(scorer, column):
    table = theorems.weighted_form(Rebalancer(GROSS, 50, confidence=0.9), GROSS, 0.9, [1.0])
    table[column] -= 0.05
    theorems.score_thresholds(scorer, "theorem5", table)
    assert scorer.rows["theorem5"].verdict == "differs"
