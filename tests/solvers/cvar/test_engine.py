"""The CVaR engine against the textbook linear program, on problems chosen to be awkward."""

import math
from dataclasses import replace

import numpy as np
import pytest

from alm_lib import InfeasibleError, SolverError, UnboundedError
from alm_lib.solvers.cvar import narrow, search
from alm_lib.solvers.cvar.band import Band
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.cvar.reduced import Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.scaling import Frame
from alm_lib.solvers.cvar.simplex import driver, several
from alm_lib.solvers.cvar.textbook import solve_textbook
from alm_lib.solvers.cvar.walls import Bend, Caps
from alm_lib.solvers.dinkelbach import Affine, RatioProblem, maximize_ratio
from alm_lib.solvers.linear_fractional import solve_linear_fractional

QUIRKS = ["plain", "ties", "repeated rows", "repeated column", "sorted", "cash", "zero", "rare"]


def awkward_returns(rng, count, width, quirk):
    returns = 0.01 + 0.04 * rng.standard_t(3, (count, width)) + 0.03 * rng.normal(size=(count, 1))
    if quirk == "ties":
        returns = np.round(returns * 20) / 20
    elif quirk == "repeated rows":
        returns = returns[rng.integers(max(2, count // 20), size=count)]
    elif quirk == "repeated column":
        returns[:, -1] = returns[:, 0]
    elif quirk == "sorted":
        returns = np.sort(returns, axis=0)
    elif quirk in ("cash", "zero"):
        returns[:, 0] = 0.002 * (quirk == "cash")
    elif quirk == "rare":
        returns[:, 0] = 0.02 - 3.0 * (rng.random(count) < 2 / count)
    return np.asfortranarray(returns) if rng.random() < 0.3 else returns


def awkward_problem(seed, count=None):
    """Anything from a plain portfolio to an infeasible or unbounded one."""
    rng = np.random.default_rng(seed)
    count = count or int(rng.choice([3, 20, 150, 400]))
    width = int(rng.integers(1, 9))
    returns = awkward_returns(rng, count, width, QUIRKS[seed % len(QUIRKS)])
    chances = None
    if rng.random() < 0.4:
        chances = rng.random(count) ** 4 * (rng.random(count) < 0.8) + (np.arange(count) == 0) / 9
        chances /= chances.sum()
    term = CvarTerm(
        returns,
        float(rng.choice([0.5, 0.9, 0.95, 0.995, 0.9999])),
        offset=0.02 * rng.gamma(1, size=count) if rng.random() < 0.3 else rng.choice([0, 0, 0.01]),
        linear=rng.normal(0, 0.01, width) if rng.random() < 0.2 else None,
        probabilities=chances,
    )
    limit = term.tail(np.full(width, 1 / width)).cvar * rng.choice([0.3, 0.95, 1.1, 2.0, 100.0])
    terms = [
        (replace(term, limit=limit),),
        (replace(term, limit=limit),),
        (replace(term, weight=rng.choice([0.05, 1.0, 50.0])),),
        (replace(term, limit=limit, weight=0.05),),
        (replace(term, limit=limit), replace(term, confidence=0.7, limit=0.6 * limit)),
        (replace(term, weight=0.1), replace(term, confidence=0.8, limit=0.8 * limit)),
    ][rng.integers(6)]
    rows = np.array([np.ones(width), rng.normal(size=width)])
    kept = rng.random(2) < [0.7, 0.3]
    return CvarProblem(
        -returns.mean(axis=0),
        terms,
        np.full(width, rng.choice([0.0, 0.0, 0.05, -0.5, -math.inf])),
        np.full(width, rng.choice([0.4, 1.0, math.inf])),
        rows[kept],
        np.array([rng.choice([1.0, 1.0, 0.0]), -math.inf])[kept],
        np.array([1.0, 0.2])[kept],
    )


def bent_problem(seed, count=None):
    """An awkward problem with leverage, turnover, a fee and caps that move with it."""
    problem, rng = awkward_problem(seed, count), np.random.default_rng([seed, 1])
    width = len(problem.cost)
    terms = [
        replace(term, linear=np.append(np.zeros(width) if term.linear is None else term.linear, 1))
        for term in problem.terms
    ]
    problem = replace(problem, cost=np.append(problem.cost, 1), terms=terms, **problem.padded(0, 1))
    held = np.append(rng.choice([0, 0.05, 0.4, 1 / width, rng.normal()], width), 0)
    assets, fee = np.append(np.ones(width), 0), np.eye(width + 1)[-1]
    options = [
        (-fee, 0.0, held, assets * rng.choice([0, 0.002, 0.05], width + 1)),
        (0 * fee, rng.choice([1.0, 1.3, 3.0]), 0 * held, assets),
        (0 * fee, rng.choice([0.0, 0.5, 1.0, 2.0]), held, assets),
    ]
    for row, side, centre, slopes in options[:1] + [o for o in options[1:] if rng.random() < 0.5]:
        bends = (*problem.bends, Bend(len(problem.rows), centre, slopes))
        problem = replace(problem.with_row(row, -math.inf, side), bends=bends)
    if rng.random() < 0.6:
        base = np.append(rng.choice([0.4, 1 / width, 2 / width, math.inf], width), math.inf)
        slopes = np.where(base < math.inf, -base, 0) * rng.choice([1, 1, 10, -1])
        problem = replace(problem, caps=Caps(width, base, slopes))
    return problem


def in_amounts(problem, amount):
    terms = [replace(t, limit=t.limit * amount, offset=t.offset * amount) for t in problem.terms]
    sides = ("lower", "upper", "row_lower", "row_upper")
    scaled = {name: getattr(problem, name) * amount for name in sides}
    bends = tuple(replace(bend, centre=bend.centre * amount) for bend in problem.bends)
    caps = problem.caps and replace(problem.caps, base=problem.caps.base * amount)
    return replace(problem, terms=tuple(terms), bends=bends, caps=caps, **scaled)


def check_against_textbook(problem, amount=1.0, start=None):
    scaled = in_amounts(problem, amount)
    try:
        expected = solve_textbook(problem)
    except (InfeasibleError, UnboundedError) as error:
        with pytest.raises(type(error)):
            solve(scaled, start)
        return
    found = solve(scaled, start)
    x = found.x / amount
    size = max(1.0, np.abs(x).max())
    assert found.objective / amount == pytest.approx(expected.objective, rel=1e-7, abs=1e-9)
    assert 0 <= found.gap <= 1e-7 * size * (amount if x.any() else max(amount, 1))
    assert np.all(scaled.lower <= found.x) and np.all(found.x <= scaled.upper)
    assert problem.violation(x) <= 1e-9 * size
    for term in problem.terms:
        assert term.tail(x).cvar <= term.limit + 1e-9 * size


@pytest.mark.parametrize("seed", range(160))
def test_agrees_with_the_textbook_at_any_amount(seed):
    check_against_textbook(awkward_problem(seed), [1.0, 1e-6, 1e12][seed % 3])


@pytest.mark.parametrize("seed", range(120))
def test_bends_and_caps_agree_with_the_textbook(seed, monkeypatch):
    monkeypatch.setattr(search, "_FEW", [1500, 1500, 5][seed % 3])
    problem = bent_problem(seed)
    start = np.random.default_rng(seed).normal(size=len(problem.cost)) if seed % 5 == 0 else None
    check_against_textbook(problem, [1.0, 1e-6, 1e12][seed // 3 % 3], start)


@pytest.mark.parametrize("seed", range(200, 220))
def test_the_fallback_knows_bends_and_caps(seed, monkeypatch):
    problem = bent_problem(seed, count=40)
    lost = Vertex(Outcome.UNSOLVED, np.zeros(len(problem.cost)), np.zeros(len(problem.terms)))
    monkeypatch.setattr(driver, "solve_by_simplex", lambda *given: lost)
    monkeypatch.setattr(several, "solve_by_pricing", lambda *given: lost)
    check_against_textbook(problem)


def tethered(problem, rng, reach):
    """The problem within `reach` of a random portfolio, under caps that rise with asset 0."""
    turnover = Bend(1, rng.dirichlet(np.ones(6)), rng.random(6))
    caps = Caps(0, np.r_[math.inf, np.full(5, 0.25)], np.r_[0, np.full(5, 0.5)])
    return replace(problem.with_row(np.zeros(6), -math.inf, reach), bends=(turnover,), caps=caps)


@pytest.mark.parametrize("seed", range(4))
def test_both_ratio_methods_know_bends_and_caps(seed):
    rng = np.random.default_rng(seed)
    problem = tethered(portfolio(300, limit=0.2), rng, 0.3)
    ratio = RatioProblem(Affine(-problem.cost), Affine(rng.uniform(1, 2, 6)), problem)
    expected = maximize_ratio(ratio, solver=lambda program, start: solve_textbook(program))
    for method in (maximize_ratio, solve_linear_fractional):
        assert method(ratio).x == pytest.approx(expected.x, abs=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_no_prices_prove_a_bound_above_the_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = tethered(portfolio(100, weight=1.0), rng, 0.2)
    frame = Frame.of(problem)
    reduced = Reduced(frame, (Band(problem.terms[0]).risk(frame),))
    best = driver.solve_by_simplex(reduced, np.zeros(6), 0.0)
    least = solve_textbook(problem).objective / frame.cost_unit
    assert reduced.dual(best)[0] == pytest.approx(least, abs=1e-9)
    noise = rng.normal(size=8) * 10.0 ** -rng.integers(4)
    wrong = replace(
        best, row_prices=best.row_prices + noise[:2], cap_prices=best.cap_prices + noise[2:]
    )
    assert reduced.dual(wrong)[0] < least


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("seed", range(1000, 1096))
def test_bands_and_subsamples_change_nothing(seed, long, monkeypatch):
    monkeypatch.setattr(search, "_FEW", 40)
    monkeypatch.setattr("alm_lib.solvers.cvar.problem._LONG", 10 if long else 10_000)
    monkeypatch.setattr("alm_lib.solvers.cvar.band._RANKED", 40 if long else 8000)
    problem = awkward_problem(seed, count=501)
    start = np.random.default_rng(seed).normal(size=len(problem.cost)) if seed % 5 == 0 else None
    check_against_textbook(problem, start=start)


@pytest.mark.parametrize("count", [4, 5, 6, 7, 101])
@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, lambda table: table[::-1]])
def test_compiled_passes_agree_with_numpy(count, layout):
    rng = np.random.default_rng(count)
    table, (x, centre, units) = layout(rng.normal(size=(count, 3))), rng.random((3, 3))
    assert narrow.product(table, x) == pytest.approx(table @ x)
    for shift in (0.3, rng.normal(size=count)):
        excess, far = shift + table @ x, 1 + (((table - centre) / units) ** 2).sum(axis=1)
        found = narrow.scores(table, x, shift, centre, units)
        assert found == pytest.approx(excess * abs(excess) / far)
    assert table.flags.writeable


def portfolio(count=3000, width=6, **term):
    returns = awkward_returns(np.random.default_rng(7), count, width, "plain")
    returns += np.linspace(0, 0.01, width)
    ones = np.ones(width)
    terms = (CvarTerm(returns, 0.95, **term),)
    return CvarProblem(-returns.mean(axis=0), terms, 0 * ones, ones, ones, ones[:1], ones[:1])


def test_prices_are_the_slopes_of_the_optimal_value():
    problem, step = portfolio(limit=0.11), 1e-7
    found = solve(problem)
    looser = solve(portfolio(limit=0.11 + step))
    richer = solve(replace(problem, row_lower=np.ones(1) + step, row_upper=np.ones(1) + step))
    assert found.shadow_prices[0] > 0
    assert found.shadow_prices[0] == pytest.approx(
        (found.objective - looser.objective) / step, 1e-4
    )
    assert found.row_prices[0] == pytest.approx((found.objective - richer.objective) / step, 1e-4)


def test_smallest_limit_is_the_minimum_cvar_and_can_be_pasted_back():
    with pytest.raises(InfeasibleError) as caught:
        solve(portfolio(600, limit=0.01))
    safest = solve_textbook(replace(portfolio(600, weight=1.0), cost=np.zeros(6)))
    assert caught.value.smallest_limit == pytest.approx(safest.objective, rel=1e-9)
    quoted = float(str(caught.value).split("that can is ")[1].split(":")[0])
    for limit in (quoted, caught.value.smallest_limit):
        assert solve(portfolio(600, limit=limit)).tails[0].cvar == pytest.approx(limit)


def test_columns_may_have_very_different_units():
    problem = portfolio(limit=0.11)
    units = 10.0 ** np.array([-6, -3, 0, 4, 8, 12])
    term = replace(problem.terms[0], gains=problem.terms[0].gains * units)
    rescaled = replace(
        problem,
        cost=problem.cost * units,
        terms=(term,),
        upper=1 / units,
        rows=problem.rows * units,
    )
    assert solve(rescaled).x * units == pytest.approx(solve(problem).x, abs=1e-9)


def test_a_wrong_answer_from_the_simplex_is_caught(monkeypatch):
    honest = driver.solve_by_simplex

    def sloppy(problem, x, threshold):
        vertex = honest(problem, x, threshold)
        return replace(vertex, x=0.999 * vertex.x + 0.001 * problem.frame.units / 6)

    expected = solve(portfolio(600, limit=0.12)).objective
    monkeypatch.setattr(driver, "solve_by_simplex", sloppy)
    assert solve(portfolio(600, limit=0.12)).objective == pytest.approx(expected, rel=1e-9)

    lost = Vertex(Outcome.UNSOLVED, np.zeros(6), np.zeros(1))
    monkeypatch.setattr(several, "solve_by_pricing", lambda problem, x: lost)
    assert solve(portfolio(600, limit=0.12)).objective == pytest.approx(expected, rel=1e-9)
    monkeypatch.setattr(search, "solve_by_highs", lambda problem, x: lost)
    with pytest.raises(SolverError):
        solve(portfolio(600, limit=0.12))


def test_two_binding_limits_need_no_fallback(monkeypatch):
    problem = portfolio(1000, width=12, limit=0.075)
    far = replace(problem.terms[0], confidence=0.995)
    far = replace(far, limit=0.98 * far.tail(solve(problem).x).cvar)
    problem = replace(problem, terms=(problem.terms[0], far))
    expected = solve_textbook(problem)
    monkeypatch.setattr(search, "solve_by_highs", None)
    found = solve(problem)
    assert found.x == pytest.approx(expected.x, abs=1e-8)
    assert found.shadow_prices == pytest.approx(expected.shadow_prices, rel=1e-6)
    assert found.shadow_prices.min() > 0


def two_limits(near, far, **changes):
    problem = portfolio(1000, limit=near)
    terms = (*problem.terms, replace(problem.terms[0], confidence=0.99, limit=far))
    return replace(problem, terms=terms, **changes)


UNBOUND = {"lower": np.full(6, -math.inf), "upper": np.full(6, math.inf)}
NO_BUDGET = {"rows": np.empty(0), "row_lower": np.empty(0), "row_upper": np.empty(0)}


@pytest.mark.parametrize("changes", [{}, UNBOUND])
def test_a_second_limit_that_cannot_be_met_needs_no_fallback(changes, monkeypatch):
    problem = two_limits(0.11, 0.01, **changes)
    terms = (problem.terms[0], replace(problem.terms[1], limit=math.inf, weight=1.0))
    safest = solve_textbook(replace(problem, cost=np.zeros(6), terms=terms))
    monkeypatch.setattr(search, "solve_by_highs", None)
    with pytest.raises(InfeasibleError, match="with the limit at 95%") as caught:
        solve(problem)
    assert caught.value.smallest_limit == pytest.approx(safest.objective, rel=1e-8)
    edge = solve(two_limits(0.11, caught.value.smallest_limit * (1 + 1e-6), **changes))
    assert edge.tails[1].cvar == pytest.approx(safest.objective, rel=2e-6)


@pytest.mark.parametrize("changes", [UNBOUND, UNBOUND | NO_BUDGET])
def test_two_limits_on_unbounded_weights_need_no_fallback(changes, monkeypatch):
    problem = two_limits(3.0, 4.0, **changes)
    expected = solve_textbook(problem)
    monkeypatch.setattr(search, "solve_by_highs", None)
    assert solve(problem).x == pytest.approx(expected.x, abs=1e-7)


def test_an_arbitrage_under_two_limits_needs_no_fallback(monkeypatch):
    problem = two_limits(0.1, 0.2, **UNBOUND, **NO_BUDGET)
    problem.terms[0].gains[:, 0] = 0.002
    problem.cost[0] = -0.002
    monkeypatch.setattr(search, "solve_by_highs", None)
    with pytest.raises(UnboundedError):
        solve(problem)


@pytest.mark.parametrize("seed", [13507, 15571, 15702, 103027])
def test_a_costless_direction_does_not_loosen_the_answer(seed, monkeypatch):
    monkeypatch.setattr(search, "_FEW", [40, 1500][seed // 8 % 2])
    check_against_textbook(awkward_problem(seed, count=[None, 301][seed // 16 % 2]))


def test_unlimited_capital_needs_no_fallback(monkeypatch):
    monkeypatch.setattr(search, "solve_by_highs", None)
    claims = np.random.default_rng(1).gamma(2, 500, 50_000)
    term = CvarTerm(np.full((len(claims), 1), 1.04), 0.99, limit=0.0, offset=claims)
    found = solve(CvarProblem(np.ones(1), (term,), np.zeros(1), np.full(1, math.inf)))
    assert found.x[0] == pytest.approx(np.sort(claims)[-500:].mean() / 1.04, rel=1e-11)


def test_a_large_unbounded_problem_needs_no_fallback(monkeypatch):
    monkeypatch.setattr(search, "solve_by_highs", None)
    gains = awkward_returns(np.random.default_rng(1), 50_000, 4, "cash")
    term = CvarTerm(gains, 0.95, limit=1.0)
    with pytest.raises(UnboundedError):
        solve(CvarProblem(-gains.mean(axis=0), (term,), np.zeros(4), np.full(4, math.inf)))


def test_ordinary_problems_never_need_the_fallback(monkeypatch):
    monkeypatch.setattr(search, "solve_by_highs", None)
    problem = portfolio(200_000, limit=0.11)
    gains = problem.terms[0].gains
    in_order = replace(problem.terms[0], gains=gains[np.argsort(gains.sum(axis=1))])
    assert solve(replace(problem, terms=(in_order,))).x == pytest.approx(solve(problem).x, abs=1e-9)
