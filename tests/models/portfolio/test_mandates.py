"""Every option of the portfolio functions, alone and mixed, against a program written in cvxpy."""

import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.optimize import LinearConstraint

from alm_lib import (
    InfeasibleError,
    InputError,
    UnboundedError,
    allocate,
    cvar,
    frontier,
    minimize_cvar,
)
from alm_lib.models.mandate.limits import Mandate

NAMES = list("ABCDEF")
LEVEL = 0.9


def market(seed=0, count=150):
    rng = np.random.default_rng(seed)
    noise = rng.standard_t(5, (count, 6)) + rng.normal(size=(count, 1))
    values = np.linspace(0.002, 0.02, 6) + (noise - noise.mean(axis=0)) * np.linspace(0.01, 0.04, 6)
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=count), NAMES)


def every_option(returns, seed):
    rng = np.random.default_rng(seed)
    even = np.full(6, 1 / 6)
    matrix = rng.normal(size=(2, 6))
    return {
        "expected_returns": {"expected_returns": pd.Series(rng.uniform(0, 0.02, 6), NAMES)},
        "liabilities": {"liabilities": 0.3 * returns["C"] + rng.gamma(1, 0.003, len(returns))},
        "groups": {"groups": {"safe": (["A", "B"], 0.3, 0.45), "wild": (["F", "E"], None, 0.35)}},
        "constraints": {
            "constraints": LinearConstraint(
                matrix, matrix @ even - 0.1, matrix @ even + [0.1, np.inf]
            )
        },
        "leverage": {"lower": -math.inf, "max_leverage": 1.2},
        "turnover": {"current": pd.Series(even, NAMES), "max_turnover": 0.4},
        "extra_limits": {"extra_limits": {0.98: cvar(-returns @ even, 0.98) + 0.002}},
        "upper": {"upper": 0.3},
        "probabilities": {"probabilities": rng.dirichlet(np.full(len(returns), 30.0))},
    }


def mixture(seed):
    """The first nine seeds take one option each, and the rest take several."""
    returns = market(seed)
    choices = list(every_option(returns, seed).values())
    chosen = np.arange(9) == seed if seed < 9 else np.random.default_rng(seed).random(9) < 0.6
    options = {k: v for one, on in zip(choices, chosen, strict=True) if on for k, v in one.items()}
    return returns, options


def by_cvxpy(returns, options, aim, cvar_limit=None, min_return=None):
    """The most return or the least CVaR, or None if the limits clash."""
    count, w = len(returns), cp.Variable(6)
    chance = options.get("probabilities", np.full(count, 1 / count))
    loss = np.asarray(options.get("liabilities", 0.0)) - returns.to_numpy() @ w
    reward = np.asarray(options.get("expected_returns", chance @ returns)) @ w

    def risk(level):
        threshold = cp.Variable()
        return threshold + chance @ cp.pos(loss - threshold) / (1 - level)

    ranges = [(w, options.get("lower", 0), options.get("upper"))]
    ranges += [(risk(LEVEL), None, cvar_limit), (reward, min_return, None)]
    ranges += [(cp.sum(w), options.get("budget", 1), options.get("budget", 1))]
    ranges += [(cp.norm1(w), None, options.get("max_leverage"))]
    moved = cp.norm1(w - np.asarray(options.get("current", 0)))
    ranges += [(moved, None, options.get("max_turnover"))]
    ranges += [(risk(at), None, most) for at, most in options.get("extra_limits", {}).items()]
    for members, low, high in options.get("groups", {}).values():
        ranges.append((returns.columns.isin(members) @ w, low, high))
    if rows := options.get("constraints"):
        ranges += zip((row @ w for row in rows.A), rows.lb, rows.ub, strict=True)
    rules = [value >= low for value, low, _ in ranges if low not in (None, -math.inf)]
    rules += [value <= high for value, _, high in ranges if high not in (None, math.inf)]
    program = cp.Problem(
        cp.Maximize(reward) if aim == "return" else cp.Minimize(risk(LEVEL)), rules
    )
    with np.errstate(invalid="ignore"):
        program.solve(solver="HIGHS")
    return None if program.status == cp.INFEASIBLE else program.value


@pytest.mark.parametrize("seed", range(24))
def test_all_three_forms_agree_with_cvxpy(seed):
    returns, options = mixture(seed)
    line = frontier(returns, confidence=LEVEL, points=4, **options).table
    least = by_cvxpy(returns, options, "risk")
    assert line.cvar[0] == pytest.approx(least, rel=1e-7)
    assert minimize_cvar(returns, confidence=LEVEL, **options).cvar == pytest.approx(least, 1e-8)
    assert line.expected_return[3] == pytest.approx(by_cvxpy(returns, options, "return"), rel=1e-7)
    target, limit = line.expected_return[1], line.cvar[1]
    assert limit == pytest.approx(by_cvxpy(returns, options, "risk", min_return=target), rel=1e-8)
    safest = minimize_cvar(returns, confidence=LEVEL, min_return=target, **options)
    richest = allocate(returns, confidence=LEVEL, cvar_limit=limit, budget=1, **options)
    assert (safest.cvar, richest.expected_return) == pytest.approx((limit, target), rel=1e-8)
    assert safest.shadow_price * richest.shadow_price == pytest.approx(1)
    assert line.shadow_price[1] == pytest.approx(safest.shadow_price)
    losses = options.get("liabilities", 0) - returns @ richest.weights
    assert richest.cvar == pytest.approx(cvar(losses, LEVEL, options.get("probabilities")))


def raised(options, name, step):
    """The options with both sides of one limit raised."""
    if name.startswith("groups"):
        members, low, high = options["groups"][key := name[8:-2]]
        return options | {
            "groups": options["groups"] | {key: (members, low and low + step, high + step)}
        }
    if name.startswith("constraints"):
        rows, shift = options["constraints"], step * (np.arange(2) == int(name[-2]))
        return options | {"constraints": LinearConstraint(rows.A, rows.lb + shift, rows.ub + shift)}
    if name.startswith("extra_limits"):
        return options | {"extra_limits": {0.98: options["extra_limits"][0.98] + step}}
    return options | {name: options[name] + step}


@pytest.mark.parametrize("function", [allocate, minimize_cvar])
def test_shadow_prices_are_finite_differences(function):
    step, binding = 1e-7, set()
    for seed in range(2, 11):
        returns, options = mixture(seed)
        low, high = frontier(returns, confidence=LEVEL, points=2, **options).table.expected_return
        main = {"min_return": low + (high - low) * (0.2 if seed > 8 else 0.99)}
        if function is allocate:
            main = {"cvar_limit": minimize_cvar(returns, confidence=LEVEL, **main, **options).cvar}
        options = {"budget": 1, "lower": 0, "upper": 9, **options, **main}

        def objective(changed, returns=returns):
            best = function(returns, confidence=LEVEL, **changed)
            return best.net_return if function is allocate else best.cvar

        def check(price, changed, options=options):
            # At a corner the price lies between the slopes on the two sides.
            slopes = [(objective(changed(s)) - objective(options)) / s for s in (step, -step)]
            assert min(slopes) - 1e-5 <= price <= max(slopes) + 1e-5

        best = function(returns, confidence=LEVEL, **options)
        for name, price in best.shadow_prices.items():
            check(price, lambda s, name=name, options=options: raised(options, name, s))
            binding |= {name.split("[")[0]} if price else set()
        for asset, price in best.bound_prices.items():
            side = "upper" if best.weights[asset] == options["upper"] else "lower"
            bumped = np.array(NAMES) == asset
            check(price, lambda s, o=options, k=side, b=bumped: o | {k: o[k] + s * b})
            binding |= {side} if price else set()
    assert len(binding) == 9


def test_labels_are_matched_by_name_and_any_form_of_constraint_will_do():
    returns = market()
    options = {k: v for one in every_option(returns, 0).values() for k, v in one.items()}
    options["current"] = pd.Series([0.2, 0.2, 0.2, 0.2, 0.1, 0.1], NAMES)
    expected = minimize_cvar(returns, confidence=LEVEL, **options)
    rows = options["constraints"]
    changed = {name: options[name][::-1] for name in ("expected_returns", "liabilities", "current")}
    changed["groups"] = {
        "safe": ({"B": 2, "A": 2}, 0.6, 0.9),
        "wild": (returns.columns > "D", None, 0.35),
    }
    changed["constraints"] = [
        LinearConstraint(sparse.csr_array(rows.A[:1]), rows.lb[0], rows.ub[0]),
        LinearConstraint(rows.A[1], rows.lb[1]),
    ]
    found = minimize_cvar(returns.reset_index(), confidence=LEVEL, **options | changed)
    assert found.weights.to_dict() == pytest.approx(expected.weights.to_dict())
    assert found.turnover == pytest.approx((found.weights - options["current"]).abs().sum())
    grown = cvar(
        1.000001 * options["liabilities"] - returns @ found.weights, LEVEL, options["probabilities"]
    )
    shrunk = cvar(
        0.999999 * options["liabilities"] - returns @ found.weights, LEVEL, options["probabilities"]
    )
    slopes = (found.cvar - shrunk) / 1e-6, (grown - found.cvar) / 1e-6
    assert slopes[0] - 1e-9 <= found.liability_contribution <= slopes[1] + 1e-9


TWO_GROUPS = {"x": (["A", "B"], 0.6, None), "y": (["C"], 0.5, None), "z": (["D"], None, 0.9)}


@pytest.mark.parametrize(
    ("options", "limits", "words"),
    [
        ({"groups": TWO_GROUPS}, "budget groups['x'] groups['y'] lower", "on 'D', 'E' and 'F'"),
        ({"groups": TWO_GROUPS, "upper": 0.4}, "groups['y'] upper", r"upper \(on 'C'\)"),
        ({"max_leverage": 0.9, "lower": -1}, "budget max_leverage", "Loosen one"),
        ({"current": {"A": 1}, "max_turnover": 0.1, "upper": 0.5}, "max_turnover upper", "'A'"),
        ({"groups": {"none": ([], 0.1, 1)}}, "groups['none']", "No portfolio meets"),
        ({"min_return": 0.03, "max_leverage": 5}, "budget min_return lower", "at most 0.02,"),
        ({"extra_limits": {0.98: 0.0}}, "budget extra_limits[0.98]", "98% CVaR .* smallest"),
        ({"upper": 0.1}, "budget upper", "sum to 0.6"),
    ],
)
def test_a_clash_names_a_minimal_set(options, limits, words):
    with pytest.raises(InfeasibleError, match=words) as caught:
        minimize_cvar(market(), confidence=LEVEL, **options)
    assert caught.value.limits == tuple(limits.split())


def test_a_cvar_limit_out_of_reach_names_what_is_in_its_way():
    returns, options = market(), {"groups": {"wild": (["F"], 0.5, 1), "idle": (["B"], 0, 0.9)}}
    limit = 1.05 * minimize_cvar(returns, confidence=LEVEL).cvar
    with pytest.raises(InfeasibleError) as caught:
        allocate(returns, cvar_limit=limit, confidence=LEVEL, budget=1, **options)
    assert {"cvar_limit", "groups['wild']"} <= set(caught.value.limits)
    assert "groups['idle']" not in caught.value.limits
    assert caught.value.smallest_limit == pytest.approx(by_cvxpy(returns, options, "risk"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"g": (["A", "Z"], 0, 1)}}, "unknown label 'Z'"),
        ({"groups": {"g": ["A", "B"]}}, r"\(members, low, high\)"),
        ({"groups": {"g": (["A"], 0.5, 0.2)}}, "at least 0.5 and at most 0.2"),
        ({"groups": {"g": (["A"], np.nan, 1)}}, "low side"),
        ({"groups": [("A", 0, 1)]}, "must map"),
        ({"constraints": LinearConstraint(np.ones(5), 0, 1)}, "6 assets"),
        ({"constraints": {"type": "eq"}}, "LinearConstraint"),
        ({"max_turnover": 0.2}, "needs current"),
        ({"max_leverage": -1}, "at least 0"),
        ({"expected_returns": {"A": 0.01}}, "no value for"),
        ({"liabilities": np.ones(7)}, "150 values"),
        ({"liabilities": market()}, "6 columns"),
        ({"liabilities": market()["A"].shift(1, freq="D")}, "unknown label"),
        ({"extra_limits": {99: 1}}, "meant 0.99"),
        ({"points": 1}, "at least 2"),
        ({"max_return": -1}, "already earns"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        frontier(market(), confidence=LEVEL, **options)


def test_limits_on_shares_hold_for_amounts_of_any_total():
    rng = np.random.default_rng(1)
    limits = {"groups": {"g": ([0, 1], 0.3, 0.8)}, "current": [0.5, 0.2, 0.3], "max_turnover": 0.7}
    mandate = Mandate.of(None, 3, lower=-0.1, upper=0.7, max_leverage=1.1, **limits)
    verdicts = []
    for weights in rng.dirichlet(np.ones(3), 200) * 1.6 - 0.2:
        above = [np.maximum(weights - bend.centre, 0) for bend in mandate.bends]
        met = (mandate.on_amounts().rows @ (50 * np.concatenate([weights, *above]))).max() < 1e-9
        inside = weights.min() >= -0.1 and weights.max() <= 0.7
        verdicts.append(met)
        assert met == (inside and mandate.violation(weights) == 0)
    assert any(verdicts)


@pytest.mark.parametrize("options", [{}, {"lower": -math.inf, "max_leverage": 1.5}])
def test_foreseen_points_of_a_long_frontier_equal_those_solved_alone(options):
    returns = market(count=9000)
    options = options | {"confidence": LEVEL, "liabilities": 0.2 * returns["B"]}
    for point in frontier(returns, points=7, **options).table[1:-1].itertuples():
        alone = minimize_cvar(returns, min_return=point.expected_return, **options)
        assert point.cvar == pytest.approx(alone.cvar, rel=1e-9)


def test_the_ends_of_a_frontier_are_efficient_among_ties():
    returns = pd.DataFrame(
        {"a": [-1, 0, 1, 2], "b": [-1, 1, 2, 3], "c": [-4, 4, 4, 4], "d": [-9, 5, 6, 6]}
    )
    for table in (returns, returns.iloc[:, ::-1]):
        line = frontier(table, confidence=0.75, points=2)
        assert line.weights.idxmax(axis=1).tolist() == ["b", "c"] and line.complete


def test_a_frontier_of_one_portfolio_and_one_without_end():
    fixed = frontier(market(), confidence=LEVEL, points=3, upper=1 / 6)
    assert fixed.weights.to_numpy() == pytest.approx(np.full((3, 6), 1 / 6))
    for options in ({"lower": -math.inf}, {"budget": None}):
        line = frontier(market(), confidence=LEVEL, points=4, **options)
        assert not line.complete and (line.table.diff()[1:].cvar > 0).all()
        target = line.table.expected_return[3]
        assert line.table.cvar[3] == pytest.approx(
            by_cvxpy(market(), options, "risk", None, target)
        )
    short = frontier(market(), confidence=LEVEL, points=2, max_return=0.015)
    assert short.table.expected_return[1] == pytest.approx(0.015) and not short.complete
    with pytest.raises(UnboundedError, match=r"CVaR falls without end.*'cash'"):
        frontier(market().assign(cash=0.001), confidence=LEVEL, budget=None)


def test_a_frontier_plots_its_own_numbers():
    from matplotlib.figure import Figure

    line = frontier(market(), confidence=LEVEL, points=5, lower=-0.1)
    left, right = Figure().subplots(1, 2)
    drawn = line.plot(left, label="mine").lines[0].get_xydata()
    assert drawn == pytest.approx(line.table[["cvar", "expected_return"]].to_numpy())
    assert sorted(text.get_text() for text in line.plot_weights(right).get_legend().texts) == NAMES


@pytest.mark.parametrize("form", ["liabilities", "own means", "extra limit", "least"])
def test_the_standard_error_is_the_spread_over_samples(form):
    rng, found = np.random.default_rng(5), []
    for _ in range(120):
        returns, owed = rng.normal([1, 0.6], [3, 2], (1500, 2)), rng.normal(0, 4, 1500)
        options = {
            "liabilities": {"cvar_limit": 12},
            "own means": {"cvar_limit": 12, "expected_returns": [1, 0.6]},
            "extra limit": {"cvar_limit": math.inf, "extra_limits": {0.97: 14}},
            "least": {"min_return": 2, "budget": None},
        }[form]
        function = minimize_cvar if form == "least" else allocate
        best = function(returns, confidence=LEVEL, liabilities=owed, **options)
        low, high = best.cvar_interval() if form == "least" else best.interval()
        found.append([(low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.975)])
    centres, errors = np.transpose(found)
    # The spread of 120 values is itself known to about 6.5%.
    assert errors.mean() == pytest.approx(centres.std(), rel=0.2)
    with pytest.raises(InputError, match="cvar_interval"):
        best.interval() if form == "least" else best.cvar_interval()
