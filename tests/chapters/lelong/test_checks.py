import warnings

import numpy as np
import pytest
from scipy import stats

from alm_lib import AlmWarning, allocate, cvar
from alm_lib.chapters.lelong.checks import gaussian, mixed, theory
from alm_lib.chapters.lelong.study import Runs
from alm_lib.report.published import printed_in, settings_of
from alm_lib.report.scoring import Scorer


@pytest.fixture
def scorer():
    return Scorer("lelong", printed_in("lelong"))


def test_shared_bad_years_tie_only_when_they_are_exactly_the_tail():
    tied = theory.best_returns_by_first_weight(*theory.shared_bad_years(0.01))
    assert tied == pytest.approx([2 * 1.48] * 4)
    returns, chances = theory.shared_bad_years(0.02)
    best, alone = (
        allocate(returns, cvar_limit=100, confidence=0.99, upper=upper, probabilities=chances)
        for upper in (10, [10, 0])
    )
    assert alone.expected_return < 0.95 * best.expected_return


def test_the_counterexample_holds_off_its_grid():
    rng = np.random.default_rng(1)
    returns = np.vstack([rng.uniform(-100, 0, (1000, 2)), rng.uniform(0, 4, (99_000, 2))])
    risks = [cvar(-returns @ weights, 0.99) for weights in ([2, 0], [1, 1], [0, 2])]
    assert risks[1] == pytest.approx((risks[0] + risks[2]) / 2)


def test_the_equivalence_is_tested_with_a_binding_and_a_slack_limit(scorer):
    theory.equivalence(scorer, seed=1)
    assert scorer.rows["equivalence"].verdict == "reproduced"
    returns = np.random.default_rng([1, 10]).normal(1, 4, (2000, 2))
    gains = [
        theory.best_by_sorting(returns, 60, 0.99, charge)
        - theory.best_by_sorting(returns, 30, 0.99, charge)
        for charge in (0.05, 0.2)
    ]
    assert gains[0] > 0.1
    assert gains[1] == pytest.approx(0, abs=1e-6)


def test_ties_between_different_risks_spoil_the_interval():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(600):
        best = allocate(rng.normal(1, 4, (500, 10)), cvar_limit=100, confidence=0.99, budget=1)
        low, high = best.interval(0.95)
        covered += low <= 1 <= high
    assert stats.binomtest(covered, 600, 0.975**10).pvalue > 0.001


def test_a_copied_line_leaves_the_interval_alone():
    returns = np.random.default_rng(1).normal(1, 4, (3000, 2))
    alone = allocate(returns, cvar_limit=100, confidence=0.99)
    with warnings.catch_warnings(action="ignore", category=AlmWarning):
        copied = allocate(returns[:, [0, 1, 1]], cvar_limit=100, confidence=0.99)
    assert copied.interval() == pytest.approx(alone.interval())


def test_a_failed_test_of_our_own_refutes_nothing(scorer):
    skewed = 1 + np.random.default_rng(1).exponential(size=(500, 6))
    runs = Runs(100_000, skewed, skewed[:, :2], 0)
    gaussian.normal_shape(scorer, "weights_normal", runs, [0])
    gaussian.weights_accuracy(scorer, runs, np.ones(6))
    assert {row.verdict for row in scorer.rows.values()} == {"inconclusive"}


@pytest.mark.parametrize(
    ("clayton_value", "line_1", "verdict"),
    [(-8, [2], "reproduced"), (-10, [2, 3], "inconclusive"), (-12, [3], "differs")],
)
def test_claims_on_the_mixed_lines_can_go_either_way(scorer, clayton_value, line_1, verdict):
    def study(value):
        optima = np.tile([0.0, 5, 0, 1, 3, value], (20, 1))
        optima[:, 0] = np.resize(line_1, 20)
        optima[:, -1] += np.linspace(-0.1, 0.1, 20)
        return {1000: Runs(1000, optima, optima[:, :2], 0)}

    values = {"Independent": -10, "Gaussian": -11, "Clayton": clayton_value}
    studies = {(case, name): study(values[name]) for case in ("free", "bounded") for name in values}
    paper = settings_of("lelong")
    mixed.claims(scorer, studies, np.ones(5), paper["mixed_lower"], paper["mixed_upper"])
    assert scorer.rows["clayton_hurts"].verdict == verdict
    assert scorer.rows["mixed_bounds_reached"].verdict == verdict
