import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from alm_lib import AlmWarning, InfeasibleError, InputError, fund_cash_flow
from alm_lib.models.cash_flow.funding import FundingProblem
from alm_lib.models.cash_flow.inputs import stock_market
from alm_lib.report.published import settings_of
from alm_lib.scenarios.present_value import bound_cvar, bound_quantile, correlations, simulate
from alm_lib.solvers.min_variance import MinimumVariance
from alm_lib.tables import load_matrix, load_vector

PAPER = settings_of("vyncke")
DRIFT = np.r_[0.05, PAPER["drift"]]
COVARIANCE = np.pad(np.outer(*[PAPER["volatility"]] * 2) * PAPER["correlation"], (1, 0))
YEARS, LEVEL = np.arange(1.0, 21), np.full(20, 100.0)
USUAL = {
    "payments": LEVEL,
    "drift": DRIFT,
    "covariance": COVARIANCE,
    "rate": 0.05,
    "confidence": 0.99,
}


def fund(**changes):
    return fund_cash_flow(**(USUAL | changes))


@pytest.mark.parametrize(
    ("payments", "expected"),
    [
        (LEVEL, [588.217, 583.369, 631.574, 602.139]),
        (5 * YEARS, [176.165, 174.697, 187.214, 182.280]),
        (105 - 5 * YEARS, [442.306, 438.409, 477.371, 460.107]),
    ],
)
def test_independently_computed_costs(payments, expected):
    found = [
        fund(payments=payments, confidence=level, bound=bound).total_cost
        for level in (0.95, 0.99)
        for bound in ("upper", "lower")
    ]
    assert found == pytest.approx(expected, abs=5e-4)


def test_lands_on_the_kink():
    assert fund().capital_at_risk == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_least_variance_matches_cvxpy(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 30)
    # Few factors make the matrix singular; rounding makes means tie.
    factor = rng.normal(0.03, 0.1, (rng.integers(1, 40), size))
    factor[:, : seed % 3] = 0
    means = rng.uniform(0, 0.2, size).round(2)
    frontier, x = MinimumVariance(means, factor.T @ factor), cp.Variable(size, nonneg=True)
    for target in np.linspace(means.min(), means.max(), 4):
        weights = frontier.weights(target)
        rules = [cp.sum(x) == 1, means @ x == target]
        least = cp.Problem(cp.Minimize(cp.sum_squares(factor @ x)), rules).solve(solver="CLARABEL")
        assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
        assert means @ weights == pytest.approx(target, abs=1e-9)
        assert np.sum((factor @ weights) ** 2) == pytest.approx(least, rel=1e-6, abs=1e-8)


COSTS = {
    "concave kink": (0.01, 0.3),
    "exponential": lambda capital: math.exp(capital / 20),
    "step": lambda capital: 40.0 * (capital > 35),
    "staircase": lambda capital: 9.0 * (capital // 50),
}


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("cap", [None, 30.0])
def test_no_mix_on_a_fine_grid_is_cheaper(cost, cap):
    market = {"drift": DRIFT[[0, 2, 3]], "covariance": COVARIANCE[np.ix_([0, 2, 3], [0, 2, 3])]}
    inputs = USUAL | market | {"confidence": 0.9, "bound": "upper", "capital_cost": COSTS[cost]}
    problem, best = FundingProblem(**inputs), fund_cash_flow(**inputs, max_capital=cap)
    mixes = [np.array([40 - a - b, a, b]) / 40 for a in range(41) for b in range(41 - a)]
    allowed = [p for p in map(problem.evaluate, mixes) if p.capital_at_risk <= (cap or math.inf)]
    assert best.total_cost <= min(p.total_cost for p in allowed) + 1e-9
    assert best.capital_at_risk <= (cap or math.inf) + 1e-6


def test_stops_just_short_of_a_jump_in_cost():
    best = fund(bound="upper", capital_cost=lambda capital: 500.0 * (capital > 35))
    capped = fund(bound="upper", capital_cost=(0, 0), max_capital=35)
    assert capped.capital_at_risk == pytest.approx(35)
    assert best.total_cost == pytest.approx(capped.total_cost, rel=1e-7)


def test_impossible_cap_gives_the_smallest_possible():
    with pytest.raises(InfeasibleError, match="smallest") as caught:
        fund(max_capital=-1000)
    least = caught.value.smallest_limit
    assert fund(max_capital=least).capital_at_risk == pytest.approx(least)
    printed = float(str(caught.value).split("can is ")[1].split(". ")[0])
    assert fund(max_capital=printed).capital_at_risk == pytest.approx(least)
    problem = FundingProblem(**USUAL)
    scanned = min(problem.at(m).capital_at_risk for m in np.linspace(0.05, 0.2, 501))
    assert scanned - 0.01 < least <= scanned


def test_cap_of_zero_can_leave_only_the_bond():
    best = fund(drift=[0.02, 0.05, 0.06], covariance=np.diag([0.01, 0, 0.09]), max_capital=0)
    assert best.weights == pytest.approx([0, 1, 0], abs=1e-8)
    assert best.total_cost == pytest.approx(LEVEL @ np.exp(-0.05 * YEARS))


def test_equal_drifts_give_the_least_variance():
    best = fund(drift=[0.08, 0.08], covariance=np.diag([0.01, 0.04]))
    assert best.weights == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize("scale", [1e-8, 1e10])
def test_any_unit_of_money(scale):
    best = fund(payments=LEVEL * scale, bound="upper", max_capital=20 * scale)
    assert best.weights == pytest.approx(fund(bound="upper", max_capital=20).weights, abs=1e-7)


def test_labels_are_matched_by_name():
    names = list("abcdef")
    shuffled = pd.DataFrame(COVARIANCE, names, names).iloc[::-1, [2, 0, 1, 5, 4, 3]]
    best = fund(drift=pd.Series(DRIFT, names), covariance=shuffled)
    assert list(best.weights.index) == names
    assert best.weights.to_numpy() == pytest.approx(fund().weights)
    with pytest.raises(InputError, match="unknown label"):
        fund(drift=pd.Series(DRIFT, list("abcdez")), covariance=shuffled)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"confidence": 99}, "meant 0.99"),
        ({"confidence": 0.05}, "meant 0.95"),
        ({"payments": [100, -5]}, "-5 in year 2"),
        ({"payments": [100, np.nan]}, "nan in year 2"),
        ({"payments": [0, 0]}, "all zero"),
        ({"payments": []}, "one amount per year"),
        ({"drift": 100 * DRIFT}, "write 0.08"),
        ({"drift": 1 + DRIFT}, "gross return"),
        ({"drift": DRIFT[:3]}, "3 by 3"),
        ({"drift": [0.1, 0.1], "covariance": [[0.01, 0.05], [0.05, 0.01]]}, "semidefinite"),
        ({"rate": 5}, "write 0.05"),
        ({"bound": "uper"}, "Did you mean 'upper'"),
        ({"capital_cost": (0.2, -0.05)}, "neither negative"),
        ({"capital_cost": 0.2}, "slopes"),
        ({"capital_cost": abs}, "never decrease"),
        ({"capital_cost": lambda capital: capital**0.5}, "real number"),
        ({"max_capital": np.nan}, "max_capital"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        fund(**change)


def test_correlations_passed_as_covariances():
    with pytest.warns(AlmWarning, match="correlation matrix"):
        fund(drift=PAPER["drift"], covariance=PAPER["correlation"])


def test_the_remedies_for_other_units_give_the_right_answer():
    right = fund().total_cost
    with pytest.raises(InputError, match="divide percentages by 100"):
        fund(drift=100 * DRIFT)
    with pytest.raises(InputError, match="logarithm"):
        fund(drift=np.exp(DRIFT))
    with pytest.warns(AlmWarning, match="by 10,000"):
        fund(covariance=1e4 * COVARIANCE)
    with pytest.warns(AlmWarning, match="divide them by 100"):
        fund(capital_cost=(20, 5))
    mended = fund(drift=np.log(np.exp(DRIFT)), covariance=1e4 * COVARIANCE / 10_000)
    assert mended.total_cost == pytest.approx(right)


@pytest.mark.parametrize("high", [0.8, 1.2])
def test_an_unlikely_drift_is_doubted_but_used(high):
    with pytest.warns(AlmWarning, match="percentage"):
        best = fund(drift=[0.05, high], covariance=np.zeros((2, 2)))
    assert best.expected_cost == pytest.approx(LEVEL @ np.exp(-high * YEARS))


@pytest.mark.parametrize(
    ("drift", "covariance"),
    [
        ("code;drift\n7203;0.1\n6758;0.2\n", "code,6758,7203\n6758,0.09,0\n7203,0,0.01\n"),
        ("a,drift,volatility\nX,10%,0\nY,20%,0\n", ",Y,X\nX,0,0.01\nY,0.09,0\n"),
        ("a,drift\nX,0.1\nY,0.2\n", "Y,0.09,0\nX,0,0.01\n"),
        ("a,drift\nX,0.1\nY,0.2\n", "0.01,0\n0,0.09\n"),
        ("0.1\n0.2\n", "X,Y\n0.01,0\n0,0.09\n"),
    ],
)
def test_labels_in_market_files_are_used(tmp_path, drift, covariance):
    (tmp_path / "d.csv").write_text(drift)
    (tmp_path / "c.csv").write_text(covariance)
    given = load_vector(tmp_path / "d.csv", "drift")
    means, matrix = stock_market(given, None, None, load_matrix(tmp_path / "c.csv", "covariance"))
    assert list(means.index) in (["X", "Y"], ["Stock 7203", "Stock 6758"])
    assert means.tolist() == pytest.approx([0.1, 0.2])
    assert np.diag(matrix) == pytest.approx([0.01, 0.09])


def test_drifts_keyed_by_position_are_read_by_key():
    keyed = fund(drift=dict(reversed(list(enumerate(DRIFT)))))
    assert keyed.weights[list(range(6))].tolist() == pytest.approx(fund().weights)


def test_unlabelled_drifts_between_two_orders_are_doubted():
    links = pd.DataFrame(np.eye(2), list("ab"), list("ab"))
    with pytest.warns(AlmWarning, match="different orders"):
        _, matrix = stock_market([0.1, 0.2], pd.Series({"b": 0.3, "a": 0.1}), links)
    assert matrix.loc["a", "a"] == pytest.approx(0.01)


def test_stock_market_matches_by_name_and_checks_correlations():
    drift, covariance = stock_market({"a": 0.1, "b": 0.2}, pd.Series({"b": 0.3, "a": 0.1}))
    assert drift["b"] == 0.2 and covariance.loc["b"].tolist() == pytest.approx([0, 0.09])
    with pytest.raises(InputError, match="semidefinite"):
        stock_market([0.1] * 3, 0.2, 1.9 * np.eye(3) - 0.9)
    with pytest.raises(InputError, match=r"0\.2 for 20%"):
        stock_market([0.1], [20])


def test_correlations_follow_from_brownian_covariances():
    payments = np.r_[0, 3, 0, 9, 1, 0.0]
    years = np.arange(1.0, 7)
    weights, brownian = payments * np.exp(-0.1 * years), np.minimum.outer(years, years)
    direct = brownian @ weights / np.sqrt(years * (weights @ brownian @ weights))
    assert correlations(payments, 0.1, "lower") == pytest.approx(direct)


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_bound_cvar_averages_the_quantiles(bound):
    area, _ = integrate.quad(lambda p: bound_quantile(LEVEL, 0.1, 0.15, p, bound), 0.9, 1)
    assert bound_cvar(LEVEL, 0.1, 0.15, 0.9, bound) == pytest.approx(area / 0.1)


def test_simulation_and_its_standard_errors_on_one_payment():
    payments, law = np.array([0, 0, 0, 100.0]), stats.lognorm(0.4, scale=100 * np.exp(-0.24))
    runs = [simulate(payments, 0.08, 0.2, 0.95, paths=2000, seed=seed) for seed in range(200)]
    runs = pd.DataFrame(runs)
    truths = {"mean": law.mean(), "quantile": law.ppf(0.95)}
    truths["cvar"] = law.expect(lb=law.ppf(0.95), conditional=True)
    for name, truth in truths.items():
        scores = (runs[name] - truth) / runs[f"{name}_error"].mean()
        assert abs(scores.mean()) < 3 / np.sqrt(200) and 0.85 < scores.std() < 1.15
    with pytest.raises(InputError, match="at least 200"):
        simulate(payments, 0.08, 0.2, 0.95, paths=50, seed=1)
