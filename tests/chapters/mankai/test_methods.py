"""The other routes to the best RORAC, held against Dinkelbach's and against a grid."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from alm_lib import InputError, UnboundedError
from alm_lib.chapters.mankai import var_search as rorac_var
from alm_lib.chapters.mankai.two_step import Frontier, two_step_rorac
from alm_lib.chapters.mankai.var_search import best_on_grid, best_rorac_under_var, var_curve
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.dinkelbach import Affine, NoBestRatioError, RatioProblem, maximize_ratio
from alm_lib.solvers.linear_fractional import solve_linear_fractional


def insurer(seed=1, assets=2, count=400, **changes):
    rng = np.random.default_rng(seed)
    returns = rng.normal(
        np.linspace(0.07, 0.1, assets), np.linspace(0.2, 0.5, assets), (count, assets)
    )
    terms = {"capital": 100, "reserves": 130, "premium": 125, "risk_free": 0.03, "tax": 0.35}
    terms |= {"confidence": 0.95, "issue_cost": 0.07, "buyback_cost": 0.035}
    return Insurer.of(returns, rng.gamma(2, 50, count), **terms | changes)


def random_insurer(seed):
    rng = np.random.default_rng([seed, 1])
    return insurer(
        seed,
        assets=int(rng.integers(1, 4)),
        capital=rng.choice([0, 50, 200, 400, 3000]),
        reserves=rng.choice([0, 130, 130, 600]),
        premium=rng.choice([60, 95, 125, 125]),
        issue_cost=rng.choice([0, 0.07, 0.4]),
        buyback_cost=rng.choice([0, 0.035, 0.4]),
    )


def outcome(method, company):
    try:
        return method(company).rorac
    except UnboundedError as error:
        return str(error)


def in_one_solve(company):
    return best_rorac(company, solve_linear_fractional)


@pytest.mark.parametrize("seed", range(36))
def test_the_three_routes_agree_on_optima_and_on_their_absence(seed):
    buffer = random_insurer(seed)
    invested = replace(buffer, new_capital="invested")
    expected = pytest.approx(outcome(best_rorac, buffer), abs=1e-6)
    assert outcome(two_step_rorac, buffer) == expected
    assert outcome(in_one_solve, buffer) == expected
    assert outcome(in_one_solve, invested) == pytest.approx(outcome(best_rorac, invested), abs=1e-6)


def test_both_ratio_solvers_give_one_shadow_price():
    assert in_one_solve(insurer()).shadow_price == pytest.approx(best_rorac(insurer()).shadow_price)


def line_problem(top, ceiling):
    """Maximise (top[0] + top[1] x) / (1 + x) for x from 0 to a CVaR limit."""
    term = CvarTerm(-np.ones((2, 1)), 0.5, limit=ceiling)
    constraints = CvarProblem(np.zeros(1), (term,), np.zeros(1), np.full(1, np.inf))
    return RatioProblem(Affine(np.array([top[1]]), top[0]), Affine(np.ones(1), 1.0), constraints)


@pytest.mark.parametrize("method", [maximize_ratio, solve_linear_fractional])
def test_ratios_with_closed_forms(method):
    assert method(line_problem((1.0, 5.0), 3.0)).ratio == pytest.approx(4)
    assert method(line_problem((-5.0, -1.0), 3.0)).ratio == pytest.approx(-2)
    assert method(line_problem((7.0, 5.0), np.inf)).ratio == pytest.approx(7)
    with pytest.raises(NoBestRatioError, match="nears 5") as caught:
        method(line_problem((1.0, 5.0), np.inf))
    assert pickle.loads(pickle.dumps(caught.value)).limit == pytest.approx(5)


def test_the_elasticity_passes_through_one_at_the_optimum():
    company = insurer(count=2000)
    frontier, best = Frontier(company), best_rorac(company)
    risk = company.tail(company.funds * best.weights[1:]).cvar
    assert frontier.least_risk < risk - 0.1 < risk + 0.1 < frontier.most_risk
    assert frontier.elasticity(risk, -0.1) > 1 > frontier.elasticity(risk, 0.1)
    assert frontier.curve(15)["rorac"].max() <= best.rorac + 1e-9


def test_capital_is_raised_only_below_the_prohibitive_cost():
    company = insurer(count=2000, capital=160, premium=95)
    cost = Frontier(company).prohibitive_issue_cost()
    assert best_rorac(replace(company, issue_cost=cost - 0.002)).capital_change > 0
    assert best_rorac(replace(company, issue_cost=cost + 0.002)).capital_change == 0
    assert Frontier(insurer(capital=10)).prohibitive_issue_cost() == np.inf


def test_a_profitable_insurer_may_leave_the_constraint_slack():
    best = two_step_rorac(insurer(capital=400, confidence=0.5, reserves=0, buyback_cost=0.4))
    assert best.rorac > 0 and best.capital_change == 0 and best.cvar < -1


@pytest.mark.parametrize(
    ("assets", "steps", "capital"),
    [(1, 2000, 100), (2, 70, 50), (2, 70, 400), (3, 20, 150), (4, 10, 150)],
)
def test_no_grid_point_beats_the_var_search(assets, steps, capital):
    company = insurer(assets=assets, capital=capital)
    found, grid = best_rorac_under_var(company), best_on_grid(company, steps)
    assert found.best.var < 1e-9
    assert grid.rorac - found.gap <= found.best.rorac < grid.rorac + 0.2 / steps
    assert found.gap <= 1e-5 or assets > 2
    assert found.best.rorac >= best_rorac(company).rorac


def test_the_gap_stays_a_true_bound_when_boxes_are_dropped(monkeypatch):
    company = insurer(assets=3)
    thorough = best_rorac_under_var(company)
    monkeypatch.setattr(rorac_var, "_MOST_WORK", 0)
    hasty = best_rorac_under_var(company)
    assert hasty.gap > 1e-5
    assert hasty.best.rorac + hasty.gap >= thorough.best.rorac


def test_the_var_frontier_matches_a_grid():
    company = insurer(assets=1, capital=150)
    grid = company.funds * np.linspace(0, 1, 2001)[:, None]
    risks, profits = np.array([company.tail(row).var for row in grid]), company.profit(grid)
    for point in var_curve(company, 6).itertuples():
        assert point.profit == pytest.approx(profits[risks <= point.risk + 0.02].max(), abs=0.05)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"assets": 5}, InputError, "at most 4 risky assets"),
        ({"new_capital": "invested"}, InputError, "to be a buffer"),
        ({"probabilities": np.full(400, 1 / 400)}, InputError, "equally likely"),
        ({"reserves": 2000}, UnboundedError, "no capital at all"),
        ({"premium": 0}, UnboundedError, "dilutes"),
    ],
)
def test_what_the_var_search_cannot_do_is_explained(changes, error, message):
    with pytest.raises(error, match=message):
        best_rorac_under_var(insurer(**changes))
