from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import integrate, stats

from alm_lib import InfeasibleError, UnboundedError
from alm_lib.solvers.ruin.claims import ParetoClaims
from alm_lib.solvers.ruin.liability import ScipyClaims, claims_of
from alm_lib.solvers.ruin.newton import solve_ruin
from alm_lib.solvers.ruin.problem import RuinProblem
from alm_lib.solvers.ruin.textbook import solve_pareto_cone, solve_slsqp

DIRECT = [
    stats.lomax(3.5, 20, 900),
    stats.pareto(b=2.5, scale=300),
    stats.norm(1000, scale=250),
    stats.lognorm(0.8, loc=50, scale=600),
]


def pareto_problem(seed, count=300, width=6, index=4.0):
    rng = np.random.default_rng(seed)
    returns = rng.lognormal(
        rng.uniform(0, 0.05, width), rng.uniform(0.1, 0.6, width), (count, width)
    )
    return RuinProblem(np.ones(width), returns, ParetoClaims(index, 3000.0).survival, 0.005)


def constrained_problem(seed):
    """Uneven costs and chances, an offset, caps, an equation and a range, all satisfiable."""
    rng, problem = np.random.default_rng([seed, 1]), pareto_problem(seed)
    inside, rows = rng.uniform(2500, 4000, 6), rng.normal(size=(2, 6))
    return replace(
        problem,
        cost=rng.uniform(0.8, 1.2, 6),
        offset=rng.uniform(0, 500, 300),
        probabilities=rng.dirichlet(np.ones(300)),
        upper=np.where(rng.random(6) < 0.5, inside, np.inf),
        rows=rows,
        row_lower=rows @ inside - [0, 500],
        row_upper=rows @ inside + [0, 500],
    )


@pytest.mark.parametrize("frozen", DIRECT, ids=lambda frozen: frozen.dist.name)
def test_direct_formulas_match_scipy(frozen):
    wealth = np.array([-50.0, 10, 400, 1500, 2500])
    direct = claims_of(frozen)
    assert not isinstance(direct, ScipyClaims)
    assert direct.mean == pytest.approx(frozen.mean())
    general = ScipyClaims(frozen).survival(wealth)
    np.testing.assert_allclose(direct.survival(wealth), general, rtol=1e-6)
    deficits = [integrate.quad(frozen.sf, level, np.inf)[0] for level in wealth]
    np.testing.assert_allclose(direct.stop_loss(wealth)[0], deficits, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(("width", "index"), [(3, 4.0), (8, 2.5), (70, 4.0)])
def test_agrees_with_the_cone_program(width, index):
    problem = pareto_problem(width, width=width, index=index)
    best = solve_ruin(problem)
    amounts, _ = solve_pareto_cone(problem.returns, index, 3000.0, problem.level)
    assert best.objective == pytest.approx(amounts.sum(), rel=1e-7)
    assert problem.level * (1 - 1e-8) <= problem.risk(best.z) <= problem.level
    assert best.convex


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_slsqp_under_side_constraints(seed):
    problem = constrained_problem(seed)
    best, reference = solve_ruin(problem), solve_slsqp(problem, np.full(6, 2000.0), 1e-12)
    assert best.objective == pytest.approx(problem.cost @ reference, rel=1e-7)
    assert problem.risk(best.z) <= problem.level
    assert (best.z >= 0).all() and (best.z <= problem.upper * (1 + 1e-12)).all()
    sums = problem.rows @ best.z
    np.testing.assert_allclose(sums, sums.clip(problem.row_lower, problem.row_upper), atol=1e-5)


def test_prices_are_the_slopes_of_the_optimum():
    rows = {"rows": np.eye(6)[:1], "row_lower": np.array([5000.0]), "row_upper": np.array([np.inf])}
    problem = replace(pareto_problem(1), **rows)
    best = solve_ruin(problem)
    looser = solve_ruin(replace(problem, level=problem.level + 1e-7))
    assert best.shadow_price == pytest.approx((best.objective - looser.objective) / 1e-7, rel=1e-3)
    raised = solve_ruin(replace(problem, row_lower=problem.row_lower + 0.1))
    assert best.row_prices[0] < 0
    assert best.row_prices[0] == pytest.approx((best.objective - raised.objective) / 0.1, rel=1e-3)


def test_expected_deficit_with_claims_that_depend_on_returns():
    problem = pareto_problem(2)
    scales = 3000 / problem.returns[:, 0]
    problem = replace(problem, shortfall=ParetoClaims(4.0, scales).stop_loss, level=10.0)
    x = cp.Variable(6, nonneg=True)
    cover = 1 + cp.multiply(3000 / scales, problem.returns @ x)
    deficit = scales / 3 @ cp.inv_pos(cover) ** 3 / len(scales)
    program = cp.Problem(cp.Minimize(cp.sum(x)), [deficit <= 10])
    program.solve(solver="CLARABEL")
    assert solve_ruin(problem).objective == pytest.approx(3000 * program.value, rel=1e-6)


@pytest.mark.parametrize("factor", [0.0, 1e-9, 1.0, 1e9])
def test_the_start_does_not_change_the_answer(factor):
    problem = pareto_problem(3)
    started = solve_ruin(problem, factor * np.arange(6.0))
    assert started.objective == pytest.approx(solve_ruin(problem).objective, rel=1e-9)


def test_an_unreachable_limit_reports_the_smallest_that_can_be_met():
    problem = replace(pareto_problem(4), upper=500.0)
    with pytest.raises(InfeasibleError) as caught:
        solve_ruin(problem)
    assert caught.value.smallest_limit == pytest.approx(problem.risk(np.full(6, 500.0)))


def test_clashing_rows_are_infeasible():
    sides = {"row_lower": np.array([2e4, 0]), "row_upper": np.array([np.inf, 1e4])}
    with pytest.raises(InfeasibleError, match="clash"):
        solve_ruin(replace(pareto_problem(5), rows=np.ones((2, 6)), **sides))


@pytest.mark.parametrize("total", [9000.1, 12345.678, 1e5 / 3])
def test_rows_that_repeat_each_other_do_not_clash(total):
    rows, sides = np.outer([1, -0.3], np.ones(6)), total * np.array([1, -0.3])
    best = solve_ruin(replace(pareto_problem(5), rows=rows, row_lower=sides, row_upper=sides))
    assert best.objective == pytest.approx(total, rel=1e-10)


def test_being_paid_to_hold_an_asset_is_unbounded():
    with pytest.raises(UnboundedError):
        solve_ruin(replace(pareto_problem(6), cost=np.array([-1.0, 1, 1, 1, 1, 1])))
