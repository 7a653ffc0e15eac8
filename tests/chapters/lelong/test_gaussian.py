import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from alm_lib import InfeasibleError, InputError, UnboundedError, allocate
from alm_lib.chapters.lelong.gaussian import GaussianLines, normal_cvar
from alm_lib.chapters.lelong.study import (
    Runs,
    convergence_slopes,
    distance_from_normal,
    sample_optima,
    spread_at,
    workable_bounds,
)
from alm_lib.report.published import settings_of

PAPER = GaussianLines.of(1, settings_of("lelong")["covariance"])
BOUNDS = {"lower": [0, 0, 15, 0, 6], "upper": [10, 30, 30, 30, 30]}
PAIR = GaussianLines.of([1, 0.5], [[4, 1], [1, 9]])


def test_closed_form_gives_the_printed_optimum():
    best = PAPER.closed_form(100, 0.99)
    assert best.weights == pytest.approx([15.113, 12.576, 12.610, 8.702, 3.958], abs=0.003)
    assert (best.cvar, best.contributions.sum()) == pytest.approx((100, 100))


@pytest.mark.parametrize(("limit", "money"), [(1e-6, 1), (1e12, 1), (1, 1e-6), (1, 1e12)])
def test_cone_program_gives_the_closed_form_at_any_scale(limit, money):
    lines = GaussianLines.of(money * np.array([1, -0.5]), money**2 * PAIR.covariance)
    cone, exact = lines.cone_program(limit, 0.95, lower=-math.inf), lines.closed_form(limit, 0.95)
    assert cone.weights / exact.weights == pytest.approx(1, rel=1e-4)
    assert cone.shadow_price == pytest.approx(exact.shadow_price, rel=1e-4)


def test_a_limit_far_beyond_the_bounds_is_slack():
    best = GaussianLines.of([1, -1], PAIR.covariance).cone_program(1e12, 0.99, lower=1, upper=3)
    assert (best.weights.tolist(), best.shadow_price) == ([3, 1], 0)


def test_cone_program_agrees_with_a_general_optimiser():
    tail = stats.norm.expect(lb=stats.norm.ppf(0.99), conditional=True)
    room = {
        "type": "ineq",
        "fun": lambda x: 100 + x.sum() - tail * np.sqrt(x @ PAPER.covariance @ x),
    }
    box = optimize.Bounds(*BOUNDS.values())
    twin = optimize.minimize(lambda x: -x.sum(), box.lb, bounds=box, constraints=room, tol=1e-10)
    best = PAPER.cone_program(100, 0.99, **BOUNDS)
    assert best.weights == pytest.approx(twin.x, abs=1e-3)
    assert best.weights[[0, 2, 4]].tolist() == [10, 15, 6]


@pytest.mark.parametrize("cost", [0, 0.2])
def test_sigma_is_the_theorems_variance_by_quadrature(cost):
    best = PAPER.cone_program(100, 0.99, **BOUNDS, capital_cost=cost)
    loss = stats.norm(
        -best.expected_return, np.sqrt(best.weights @ PAPER.covariance @ best.weights)
    )
    outcomes = loss.ppf((np.arange(1_000_000) + 0.5) / 1_000_000)
    influence = outcomes + (best.shadow_price + cost) * np.maximum(outcomes - best.var, 0) / 0.01
    assert best.sigma == pytest.approx(influence.std(), rel=1e-3)


def test_a_large_sample_finds_the_true_optimum_and_its_sigma():
    exact = PAPER.cone_program(100, 0.99, **BOUNDS)
    returns = PAPER.draw(np.random.default_rng(1), 200_000)
    best = allocate(returns, cvar_limit=100, confidence=0.99, **BOUNDS)
    error = exact.sigma / math.sqrt(len(returns))
    assert abs(best.expected_return - exact.expected_return) < 3 * error
    assert best.standard_error == pytest.approx(error, rel=0.2)


def test_gaussian_faults_are_explained():
    with pytest.raises(InfeasibleError) as caught:
        PAIR.cone_program(1, 0.99, lower=[1, 0])
    assert caught.value.smallest_limit == pytest.approx(2 * normal_cvar(0.99) - 1)
    with pytest.raises(UnboundedError, match="Raise the confidence"):
        PAPER.closed_form(100, 0.5)
    with pytest.raises(UnboundedError):
        PAPER.cone_program(100, 0.5)
    with pytest.raises(InputError, match="not positive semidefinite"):
        GaussianLines.of(1, [[1, 2], [2, 1]])


def test_draws_are_numpys_normals_times_the_cholesky_factor():
    scores = np.random.default_rng(1).standard_normal((5000, 5))
    expected = 1 + scores @ np.linalg.cholesky(PAPER.covariance).T
    PAPER.redraw(np.random.default_rng(2), 10)
    for draw in (PAPER.draw, PAPER.redraw, PAPER.redraw):
        assert np.abs(draw(np.random.default_rng(1), 5000) - expected).max() < 1e-12


# A copy, a blend, a perfect hedge and a riskless line, each earning what its risk implies.
@pytest.mark.parametrize("third", [[1, 0], [0.3, 0.7], [-2, 0], [0, 0]])
def test_a_redundant_line_leaves_the_optimum_as_it_was(third):
    mixes = np.array([[1, 0], [0, 1], third])
    lines = GaussianLines.of(mixes @ PAIR.mean, mixes @ PAIR.covariance @ mixes.T)
    best, without = lines.closed_form(100, 0.99), PAIR.closed_form(100, 0.99)
    assert lines.redundant.tolist() == [False, False, True]
    assert best.weights == pytest.approx([*without.weights, 0])
    assert best.sigma == pytest.approx(without.sigma)
    assert lines.cone_program(100, 0.99).net_return == pytest.approx(without.net_return)

    returns = lines.draw(np.random.default_rng(1), 3000)
    assert returns[:, 2] == pytest.approx(returns[:, :2] @ third)


def test_a_riskless_profit_is_named_and_both_remedies_work():
    mixes = np.array([[1, 0], [0, 1], [1 / 3, 1]])
    names = ["a", "b", "c"]
    covariance = pd.DataFrame(mixes @ PAIR.covariance @ mixes.T, names, names)
    lines = GaussianLines.of([1, 0.5, 1], covariance)
    with pytest.raises(UnboundedError, match="Drop c from") as caught:
        lines.closed_form(100, 0.99)
    fair = float(str(caught.value).rpartition(": ")[2].rstrip("."))
    dropped = GaussianLines.of([1, 0.5], covariance.drop(index="c", columns="c"))
    repriced = GaussianLines.of([1, 0.5, fair], covariance)
    for remedied in (dropped, repriced):
        found = remedied.closed_form(100, 0.99).net_return
        assert found == pytest.approx(PAIR.closed_form(100, 0.99).net_return)
    assert lines.cone_program(100, 0.99).cvar == pytest.approx(100)


def test_gaussian_labels_come_back():
    lines = GaussianLines.of({"b": 0.5, "a": 1}, pd.DataFrame(PAIR.covariance, columns=["a", "b"]))
    weights = lines.closed_form(10, 0.99).weights
    assert weights[["a", "b"]].to_numpy() == pytest.approx(PAIR.closed_form(10, 0.99).weights)


def test_interval_covers_the_true_optimum_at_twenty_thousand_scenarios():
    # With 1,000 runs, 93% to 97% is about three standard errors either side of 95%.
    exact = PAPER.closed_form(100, 0.99)
    cases = {"free": {"cvar_limit": 100, "confidence": 0.99, "start": exact.weights}}
    study = sample_optima(PAPER.draw, cases, {20_000: 1000}, seed=[1], level=0.95, workers=1)
    found = study["free"][20_000].coverage(exact.expected_return)
    assert 0.93 <= found["Coverage"] <= 0.97


def test_a_size_gives_the_same_optima_whatever_came_before_it():
    cases = {"free": {"cvar_limit": 10, "confidence": 0.9}}
    alone, after = (
        sample_optima(PAIR.draw, cases, plan, seed=[1], workers=1)["free"][3000].optima
        for plan in ({3000: 5}, {100: 3, 3000: 5})
    )
    assert after == pytest.approx(alone, rel=1e-6)


def test_samples_without_an_optimum_are_counted():
    tight = {"cvar_limit": 2 * normal_cvar(0.9) - 1, "confidence": 0.9, "lower": [1, 0]}
    runs = sample_optima(PAIR.draw, {"tight": tight}, {200: 20}, seed=[1], workers=1)["tight"][200]
    assert 0 < runs.failed == 20 - runs.count
    with pytest.raises(InfeasibleError, match="only 0 of 3"):
        sample_optima(PAIR.draw, {"a": tight | {"lower": 9}}, {200: 3}, seed=[1], workers=1)


def test_slopes_and_spreads_of_a_known_square_root_law():
    draws = np.random.default_rng(1).normal(size=(50, 2))
    study = {size: Runs(size, draws / size**0.5, draws, 0) for size in (100, 10_000)}
    slopes, error = convergence_slopes(study)
    assert slopes == pytest.approx(-0.5)
    assert error == pytest.approx(math.sqrt(2 / 98) / math.log(100))
    study[10**6] = Runs(10**6, draws[:2], draws[:2], 0)
    assert spread_at(study, 10**6) == pytest.approx(draws.std(axis=0, ddof=1) / 1000)


def test_normal_samples_rarely_pass_the_bound_and_skewed_ones_do():
    rng = np.random.default_rng(1)
    distances, bounds = np.transpose(
        [distance_from_normal(x) for x in rng.normal(size=(5000, 300))]
    )
    assert 0 < np.mean(distances > bounds) < 0.003
    skewed = rng.exponential(size=300)
    distance, bound = distance_from_normal(skewed)
    assert (
        bound
        < distance
        == pytest.approx(stats.ks_1samp(stats.zscore(skewed, ddof=1), stats.norm.cdf).statistic)
    )


def test_default_bounds_give_way_in_a_rerun_and_chosen_ones_do_not():
    def bounds(lines, confidence, chosen):
        solve = partial(lines.cone_program, confidence=confidence)
        return workable_bounds(solve, 100, **BOUNDS, chosen=(chosen, chosen))

    assert bounds(PAPER, 0.99, False) == (*BOUNDS.values(), False)
    for lines, confidence in ((PAPER, 0.999), (PAIR, 0.99)):
        lower, upper, replaced = bounds(lines, confidence, False)
        assert (lower, replaced) == (0, True)
        assert upper[0] == pytest.approx(
            2 / 3 * lines.closed_form(100, confidence).weights[0], 1e-3
        )
    with pytest.raises(InfeasibleError):
        bounds(PAPER, 0.999, True)
