import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InfeasibleError, InputError, UnboundedError, cvar, rebalance, var
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from alm_lib.models.rebalancing.trading import TradingRules
from alm_lib.scenarios.historical import overlapping_returns
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.textbook import solve_textbook

NAMES = ["cash", "a", "b", "c"]


def market(seed=1, count=120):
    draws = np.random.default_rng(seed).standard_t(5, (count, 3))
    stocks = 1 + np.array([0.01, 0.02, 0.04]) + (draws - draws.mean(axis=0)) * [0.02, 0.04, 0.07]
    return pd.DataFrame(np.c_[np.full(count, 1.002), stocks], columns=NAMES)


def section_seven(gross, start, limits, chance, prices, costs, max_share, **bound):
    """The paper's program in units, with separate purchases and sales."""
    x, buy, sell = cp.Variable(4), cp.Variable(4, nonneg=True), cp.Variable(4, nonneg=True)
    final = (gross * prices) @ x
    rules = [
        prices @ start == (costs * prices) @ (buy + sell) + prices @ x,
        x == start + buy - sell,
        cp.multiply(prices, x) <= max_share * (prices @ x),
        *(x >= bound["lower"], x <= bound["upper"]),
        *(buy <= bound["max_buy"], sell <= bound["max_sell"]),
    ]
    for level, limit in limits.items():
        zeta = cp.Variable()
        rules.append(zeta + chance @ cp.pos(prices @ start - final - zeta) / (1 - level) <= limit)
    with np.errstate(invalid="ignore"):
        return cp.Problem(cp.Maximize(chance @ final), rules).solve(solver="HIGHS")


@pytest.mark.parametrize("seed", range(12))
def test_whole_model_matches_the_papers_program(seed):
    rng = np.random.default_rng(seed)
    gross, prices = market(seed).to_numpy(), np.r_[1, rng.uniform(5, 50, 3)]
    start = np.r_[400, rng.choice([0, 200, 350], 3)] / prices
    chance = rng.dirichlet(np.full(len(gross), 5.0))
    rules = {
        "prices": prices,
        "costs": np.r_[0, rng.choice([0, 0.002, 0.01], 3)] * (seed % 4 > 0),
        "max_share": rng.uniform(0.45, 0.7, 4),
        "lower": rng.choice([-50, 0, 20], 4) / prices,
        "upper": rng.uniform(350, 700, 4) / prices,
        "max_buy": rng.uniform(100, 400, 4) / prices,
        "max_sell": rng.choice([250, 500], 4) / prices,
    }
    problem = Rebalancer(gross, start, confidence=0.9, probabilities=chance, **rules)
    middle = problem.frontier(3)[1]
    limits = {0.9: middle.cvar}
    if seed % 2:
        far = cvar(prices @ start - (gross * prices) @ middle.holdings, 0.97, chance)
        limits = {0.9: middle.cvar + 5, 0.97: far}
    extra = {level: limit for level, limit in limits.items() if level != 0.9}
    options = {"confidence": 0.9, "probabilities": chance, "extra_limits": extra}
    best = rebalance(gross, start, cvar_limit=limits[0.9], **options, **rules)

    assert best.expected_value == pytest.approx(
        section_seven(gross, start, limits, chance, **rules), rel=1e-8
    )
    fees = (rules["costs"] * prices) @ np.abs(best.holdings - start)
    assert prices @ best.holdings + fees == pytest.approx(prices @ start, rel=1e-9)
    assert best.trading_cost == pytest.approx(fees)
    losses = prices @ start - (gross * prices) @ best.holdings
    assert best.var == pytest.approx(var(losses, 0.9, chance))
    for level, reported in ({0.9: best.cvar} | (best.extra_cvars or {})).items():
        assert reported == pytest.approx(cvar(losses, level, chance))
        assert reported <= limits[level] + 1e-5


@pytest.fixture
def problem():
    return Rebalancer(market(), [40, 30, 20, 10], confidence=0.9, costs=[0, 0.002, 0.002, 0.002])


def test_three_forms_meet_on_one_frontier(problem):
    for appetite in (1.0, 2.0, 3.0):
        point = problem.compromise(appetite)
        assert problem.richest(point.cvar).expected_value == pytest.approx(point.expected_value)
        assert problem.safest(point.expected_value - 1e-9).cvar == pytest.approx(point.cvar)


def test_shadow_price_is_the_slope_in_both_forms(problem):
    point = problem.richest(3.0)
    slope = (problem.richest(3.0001).expected_value - point.expected_value) / 1e-4
    assert point.shadow_price == pytest.approx(slope, rel=1e-3)
    assert problem.safest(point.expected_value).shadow_price == pytest.approx(slope, rel=1e-3)


def test_frontier_is_concave_and_matches_the_textbook_solver(problem):
    points = problem.frontier(6)
    slopes = np.diff([p.expected_value for p in points]) / np.diff([p.cvar for p in points])
    assert (slopes > 0).all() and (np.diff(slopes) < 1e-9).all()
    twin = Rebalancer(
        market(),
        [40, 30, 20, 10],
        confidence=0.9,
        costs=[0, 0.002, 0.002, 0.002],
        solver=lambda program, start: solve_textbook(program),
    )
    assert [p.cvar for p in twin.frontier(6)] == pytest.approx([p.cvar for p in points])


def test_impossible_limit_gives_the_smallest_possible():
    options = {"confidence": 0.9, "max_share": 0.3}
    with pytest.raises(InfeasibleError, match="smallest") as caught:
        rebalance(market(), {"cash": 1000}, cvar_limit=0.05, **options)
    least = caught.value.smallest_limit
    best = rebalance(market(), {"cash": 1000}, cvar_limit=least, **options)
    assert best.cvar == pytest.approx(least)
    with pytest.raises(InfeasibleError):
        rebalance(market(), {"cash": 1000}, cvar_limit=least - 0.001, **options)


def test_limits_out_of_reach_share_one_solve_for_the_safest():
    programs = []

    def counted(program, start):
        programs.append(program)
        return solve(program, start)

    rules = {"confidence": 0.9, "costs": 0.002, "max_share": 0.3}
    problem = Rebalancer(market(), {"cash": 1000}, solver=counted, **rules)
    least = Rebalancer(market(), {"cash": 1000}, **rules).safest().cvar
    for limit in (0.05, least - 0.001):
        with pytest.raises(InfeasibleError) as caught:
            problem.richest(limit)
        assert caught.value.smallest_limit == pytest.approx(least)
    holdings = problem.safest().holdings
    holdings.iloc[:] = 0  # A caller's edit must not reach the next answer.
    assert problem.safest().holdings.sum() > 990
    assert len(programs) == 2
    for limit in (least, least + 0.001):
        assert problem.richest(limit).cvar == pytest.approx(limit, abs=1e-6)


def test_impossible_extra_limit_and_target_are_named(problem):
    with pytest.raises(InfeasibleError, match=r"extra limit at confidence 0\.95"):
        rebalance(market(), [1, 0, 0, 0], cvar_limit=1, confidence=0.9, extra_limits={0.95: -0.5})
    with pytest.raises(InfeasibleError, match="at most 103"):
        problem.safest(150)


def test_slack_limit_reports_the_portfolios_own_cvar():
    best = rebalance(market(), {"cash": 100}, cvar_limit=90, confidence=0.9)
    assert best.cvar == pytest.approx(cvar(100 * (1 - market()["c"]), 0.9))
    assert best.shadow_price == 0


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_any_unit_of_money(problem, scale):
    start, costs = np.array([40, 30, 20, 10]) * scale, [0, 0.002, 0.002, 0.002]
    best = rebalance(market(), start, cvar_limit=3 * scale, confidence=0.9, costs=costs)
    assert (best.holdings / scale).tolist() == pytest.approx(problem.richest(3).holdings.tolist())


def test_labels_are_matched_by_name():
    costs = pd.Series([0, 0.001, 0.03, 0.002], NAMES)
    options = {"cvar_limit": 3, "confidence": 0.9}
    named = rebalance(market(), {"b": 30, "cash": 70}, costs=costs[::-1], **options)
    plain = rebalance(market().to_numpy(), [70, 0, 30, 0], costs=costs.to_numpy(), **options)
    assert list(named.holdings.index) == NAMES and isinstance(plain.holdings, np.ndarray)
    assert named.holdings.tolist() == pytest.approx(plain.holdings)


def test_money_is_never_burnt_to_meet_the_cap():
    # With 19.15 in "c" the cap leaves room for 95.75, and real fees are 4.085. The linear
    # program would lose the other 0.165 by buying and selling "b" at once.
    gross, start = market()[["a", "b", "c"]], [60, 20, 20]
    options = {"cvar_limit": 99, "confidence": 0.9, "costs": 0.1, "max_share": 0.4}
    with pytest.raises(InfeasibleError, match="all the money left after costs"):
        rebalance(gross, start, upper={"c": 19.15}, **options)
    best = rebalance(gross, start, upper={"c": 19.2}, **options)
    assert best.holdings.sum() + 0.1 * best.trades.abs().sum() == pytest.approx(100)


def test_unspent_money_is_put_back_within_the_rules():
    rules = TradingRules.of(None, 3, [50, 30, 20], costs=0.02, max_share=0.4, upper=[99, 30, 99])
    amounts = rules.balanced(np.array([0.3, 0.3, 0.3]))
    assert amounts.sum() + 0.02 * np.abs(amounts - [0.5, 0.3, 0.2]).sum() == pytest.approx(1)
    assert amounts.min() >= 0.3 and amounts[1] == 0.3 and amounts.max() <= 0.4 * amounts.sum()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"confidence": 95}, InputError, "meant 0.95"),
        ({"confidence": 0.05}, InputError, "meant 0.95"),
        ({"cvar_limit": np.nan}, InputError, "cvar_limit"),
        ({"costs": {"d": 0.01}}, InputError, "unknown label 'd'"),
        ({"costs": 1}, InputError, "0.01 for 1%"),
        ({"max_share": 20}, InputError, "0.2 for 20%"),
        ({"max_buy": -1}, InputError, "at least 0"),
        ({"prices": [1, 0, 1, 1]}, InputError, "'a' has 0"),
        ({"holdings": 0}, InputError, "nothing to invest"),
        ({"probabilities": np.full(120, 0.01)}, InputError, "sum to"),
        ({"probabilities": [0.5, 0.5]}, InputError, "120 values"),
        ({"extra_limits": [0.99, 3]}, InputError, "must map"),
        ({"gross_returns": market() - 1}, InputError, "net returns"),
        ({"lower": {"a": 40, "b": 40, "c": 40}}, InfeasibleError, "lower bounds.*'a', 'b', 'c'"),
        ({"upper": 20}, InfeasibleError, "upper bounds"),
        ({"max_share": 0.2}, InfeasibleError, "at least 1/4"),
        ({"max_share": 0.5, "max_sell": 10}, InfeasibleError, "clash for 'cash'"),
        ({"lower": {"a": 5}, "max_buy": 1}, InfeasibleError, "clash for 'a'"),
        ({"lower": -np.inf, "cvar_limit": np.inf}, UnboundedError, "finite lower"),
    ],
)
def test_bad_input(change, error, message):
    usual = {"gross_returns": market(), "holdings": {"cash": 100}, "cvar_limit": 5}
    with pytest.raises(error, match=message):
        rebalance(**(usual | {"confidence": 0.9} | change))


def test_warnings():
    with pytest.warns(AlmWarning, match="too thin"):
        rebalance(market(count=50), {"cash": 100}, cvar_limit=5, confidence=0.99)
    with pytest.warns(AlmWarning, match="look like prices"):
        rebalance(market() * 50, {"cash": 100}, cvar_limit=5, confidence=0.9)


@pytest.mark.parametrize(
    ("confidence", "cost", "expected"),
    [
        (0.90, 0.0, [None, 1.011780, 1.015932, 1.021000, 1.026185]),
        (0.95, 0.0, [None, None, 1.013547, 1.018413, 1.024807]),
        (0.95, 0.01, [None, None, 1.002310, 1.007680, 1.014095]),
        (0.95, 0.04, [None, None, None, None, 0.988316]),
    ],
)
def test_independent_values_on_sp100_stocks(outside_data, confidence, cost, expected):
    prices = pd.read_csv(outside_data / "sp100_1997_1999.csv", index_col=0)
    prices = prices.drop(columns=["C", "HIG", "RTN"])
    gross = overlapping_returns(prices, 10, scenarios=500, missing="fill").assign(cash=1.0016)
    options = {"confidence": confidence, "costs": dict.fromkeys(prices, cost), "max_share": 0.2}
    for limit, value in zip([0.01, 0.02, 0.03, 0.05, 0.10], expected, strict=True):
        if value is None:
            with pytest.raises(InfeasibleError):
                rebalance(gross, {"cash": 1}, cvar_limit=limit, **options)
        else:
            best = rebalance(gross, {"cash": 1}, cvar_limit=limit, **options)
            assert best.expected_value == pytest.approx(value, abs=5e-7)
