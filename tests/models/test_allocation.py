import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InfeasibleError, InputError, UnboundedError, allocate, cvar, var
from alm_lib.models.portfolio.allocator import Allocator
from alm_lib.solvers.cvar.textbook import solve_textbook

LIMIT = {"cvar_limit": 10, "confidence": 0.9}


@pytest.fixture
def returns():
    return 1 + np.random.default_rng(1).standard_t(5, (400, 3)) * [2, 3, 5]


@pytest.fixture
def table(returns):
    return pd.DataFrame(returns, columns=["motor", "fire", "marine"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lower": [0, 0, 1], "upper": [1.5, 9, 9]},
        {"budget": 2},
        {"capital_cost": 0.05},
        {"lower": -math.inf, "budget": 0},
        {"upper": 2, "capital_cost": 0.5},
    ],
)
def test_agrees_with_the_textbook_program(returns, options):
    best = allocate(returns, **LIMIT, **options)
    limits = {name: value for name, value in options.items() if name != "capital_cost"}
    problem = Allocator(returns, confidence=0.9, **limits)
    twin = solve_textbook(problem.program(1, options.get("capital_cost", 0), limit=10))
    assert best.net_return == pytest.approx(-twin.objective, rel=1e-7, abs=1e-9)
    assert best.shadow_price == pytest.approx(twin.shadow_prices[0], abs=1e-6)
    losses = -returns @ best.weights
    assert (best.var, best.cvar) == pytest.approx((var(losses, 0.9), cvar(losses, 0.9)))
    assert best.expected_return == pytest.approx(-losses.mean())
    assert best.contributions.sum() == pytest.approx(best.cvar)


def test_shadow_price_is_the_slope_of_the_frontier(returns):
    options = {"confidence": 0.9, "upper": [1.5, 9, 9]}
    best = allocate(returns, cvar_limit=10, **options)
    more = allocate(returns, cvar_limit=10.0001, start=best.weights, **options)
    assert (more.net_return - best.net_return) / 1e-4 == pytest.approx(best.shadow_price, rel=1e-3)


def test_contributions_are_derivatives_of_cvar(returns):
    weights = np.array([1.0, 2.0, 0.5])
    held = allocate(returns, cvar_limit=math.inf, confidence=0.9, lower=weights, upper=weights)
    bumped = [cvar(-returns @ (weights * (1 + 1e-7 * unit)), 0.9) for unit in np.eye(3)]
    assert (np.array(bumped) - held.cvar) / 1e-7 == pytest.approx(held.contributions, rel=1e-5)


def test_capital_dearer_than_the_shadow_price_closes_the_business(returns):
    free = allocate(returns, **LIMIT)
    cheap = allocate(returns, **LIMIT, capital_cost=0.9 * free.shadow_price)
    dear = allocate(returns, **LIMIT, capital_cost=1.1 * free.shadow_price)
    assert cheap.weights == pytest.approx(free.weights)
    assert dear.weights == pytest.approx(0, abs=1e-9)


def test_probabilities_act_like_repeated_rows(returns):
    counts = np.random.default_rng(2).integers(0, 4, len(returns))
    weighted = allocate(returns, **LIMIT, probabilities=counts / counts.sum())
    assert weighted.weights == pytest.approx(allocate(returns.repeat(counts, 0), **LIMIT).weights)


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_amounts_of_any_size(returns, scale):
    upper = np.array([1.5, 9, 9])
    base = allocate(returns, **LIMIT, upper=upper)
    money = {"cvar_limit": 10 * scale, "confidence": 0.9}
    for scaled, unit in (
        (allocate(returns, **money, upper=upper * scale), scale),
        (allocate(returns * scale, **money, upper=upper), 1),
    ):
        assert scaled.weights / unit == pytest.approx(base.weights, rel=1e-6)
        assert scaled.standard_error / scale == pytest.approx(base.standard_error, rel=1e-6)


def test_labels_are_matched_by_name(table):
    best = allocate(table, **LIMIT, upper=pd.Series({"marine": 0.1, "motor": 1.0}))
    assert best.weights[["motor", "marine"]].tolist() == pytest.approx([1.0, 0.1])
    assert list(best.contributions.index) == list(table.columns)
    assert "marine" in best._repr_html_()
    with pytest.raises(InputError, match="Did you mean 'motor'"):
        allocate(table, **LIMIT, upper={"moter": 1})


def test_a_slack_limit_reports_the_cvar_of_the_weights_and_the_interval_of_a_mean(returns):
    best = allocate(returns, cvar_limit=1000, confidence=0.9, upper=1)
    total = returns.sum(axis=1)
    assert best.cvar == pytest.approx(cvar(-total, 0.9))
    assert best.shadow_price == 0
    usual = stats.norm.interval(0.9, total.mean(), stats.sem(total, ddof=0))
    assert best.interval(0.9) == pytest.approx(usual)


@pytest.mark.parametrize("options", [{}, {"upper": [1.5, 9, 9], "capital_cost": 0.1}])
def test_standard_error_is_that_of_reweighting_each_scenario(returns, options):
    # The infinitesimal jackknife knows nothing of the theorem's formula.
    returns = returns[:60]
    limit = {"cvar_limit": 10, "confidence": 0.79, **options}
    chances = np.random.default_rng(3).dirichlet(np.full(60, 5.0))
    best = allocate(returns, **limit, probabilities=chances)
    step = 1e-5
    moved = [
        allocate(returns, **limit, probabilities=(1 - step) * chances + step * unit).net_return
        for unit in np.eye(60)
    ]
    influence = (np.array(moved) - best.net_return) / step
    assert best.standard_error == pytest.approx(np.linalg.norm(chances * influence), rel=1e-3)


def test_even_probabilities_give_the_same_interval(returns):
    even = allocate(returns, **LIMIT, probabilities=np.full(400, 1 / 400))
    assert even.interval() == pytest.approx(allocate(returns, **LIMIT).interval())


def test_interval_survives_changes_to_the_callers_arrays(returns):
    chances = np.full(400, 1 / 400)
    expected = allocate(returns, **LIMIT).interval()
    best = allocate(returns, **LIMIT, probabilities=chances)
    allocate(2 * returns, **LIMIT)
    returns[:], chances[:], best.weights[:] = 0, 0, 0
    assert best.interval() == pytest.approx(expected)


def test_interval_checks_its_level_and_its_tail(returns):
    with pytest.raises(InputError, match=r"probably meant 0\.95"):
        allocate(returns, **LIMIT).interval(95)
    with pytest.warns(AlmWarning, match="only 4 of 400"):
        allocate(returns, cvar_limit=10, confidence=0.99).interval()


def test_an_impossible_limit_gives_the_smallest_possible(returns):
    with pytest.raises(InfeasibleError) as caught:
        allocate(returns, cvar_limit=0.1, confidence=0.9, budget=1)
    smallest = caught.value.smallest_limit
    assert f"{smallest:.4g}" in str(caught.value)
    met = allocate(returns, cvar_limit=smallest * 1.00001, confidence=0.9, budget=1)
    assert met.cvar == pytest.approx(smallest, rel=1e-4)
    with pytest.raises(InfeasibleError):
        allocate(returns, cvar_limit=smallest * 0.9999, confidence=0.9, budget=1)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"lower": 0.4}, r"lower bounds \('motor': 0.4, .* sum to 1.2.* budget of 1"),
        ({"upper": 0.3}, r"upper bounds \('motor': 0.3, .* sum to 0.9"),
    ],
)
def test_bounds_that_clash_with_the_budget_are_named(table, bounds, message):
    with pytest.raises(InfeasibleError, match=message):
        allocate(table, **LIMIT, budget=1, **bounds)


def test_bounds_may_meet_the_budget_up_to_rounding(returns):
    assert allocate(returns, **LIMIT, lower=0.1, budget=0.3).weights == pytest.approx(0.1)


def test_a_riskless_profit_is_unbounded(returns):
    returns[:, 0] = 0.02
    with pytest.raises(UnboundedError, match="Bound the weights"):
        allocate(returns, **LIMIT)


def test_nothing_is_written_when_every_line_loses(returns):
    assert allocate(returns - 5, **LIMIT).weights == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "probably meant 0.95"),
        ({"confidence": 0.05}, "probably meant 0.95"),
        ({"cvar_limit": math.nan}, "cvar_limit"),
        ({"capital_cost": 5}, "write 0.05"),
        ({"lower": 2, "upper": 1}, "bounds clash"),
        ({"start": [1, 2]}, "start needs 3"),
        ({"probabilities": [0.5, 0.5]}, "needs 400"),
        ({"probabilities": np.ones(400)}, "sum to 400"),
        ({"probabilities": np.r_[-1, 2, np.zeros(398)]}, "negative"),
    ],
)
def test_bad_arguments_are_explained(returns, options, message):
    with pytest.raises(InputError, match=message):
        allocate(returns, **LIMIT | options)


def test_a_missing_return_is_located(table):
    table.loc[7, "fire"] = np.nan
    with pytest.raises(InputError, match=r"'fire', row '7'"):
        allocate(table, **LIMIT)


def test_doubtful_input_warns_and_sound_input_does_not(returns):
    with pytest.warns(AlmWarning, match="too thin"):
        best = allocate(returns[:50], cvar_limit=10, confidence=0.99)
    assert best.cvar == pytest.approx((-returns[:50] @ best.weights).max())
    with pytest.warns(AlmWarning, match="look like prices"):
        allocate(100 + returns, **LIMIT, budget=1)
    with warnings.catch_warnings(action="error"):
        allocate(returns, **LIMIT).interval()
