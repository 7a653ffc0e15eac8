"""Groups, turnover and selling costs in `rebalance`, against a program written in cvxpy."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from alm_lib import InfeasibleError, rebalance
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from alm_lib.solvers.cvar import search
from alm_lib.solvers.cvar.simplex import several


def case(seed, width=8):
    rng = np.random.default_rng(seed)
    noise = rng.standard_t(5, (120, width)) + rng.normal(size=(120, 1))
    gross = 1 + np.linspace(0, 0.04, width) + noise * np.linspace(0.002, 0.04, width)
    prices = rng.uniform(5, 50, width)
    rules = {
        "prices": prices,
        "costs": rng.choice([0, 0.001, 0.004], width) * (seed % 4 > 0),
        "sell_costs": rng.choice([0, 0.002, 0.006], width) * (seed % 8 > 0),
        "max_share": np.full(width, rng.choice([2.4 / width, 1])),
        "lower": rng.choice([0, 0, -200 / width], width) / prices,
        "groups": {"safe": (range(width // 2), 0.35, 0.6), "wild": ([width - 1], None, 0.2)},
        "max_turnover": rng.choice([0.5, 0.8, 9]),
    }
    holdings = 1000 * rng.dirichlet(np.full(width, 9)) / prices
    limit = Rebalancer(gross, holdings, confidence=0.9, **rules).frontier(3)[1].cvar
    return gross, holdings, rules | {"confidence": 0.9, "cvar_limit": limit}


def by_cvxpy(gross, holdings, rules):
    width, start = len(holdings), holdings * rules["prices"]
    buy, sell, zeta = (
        cp.Variable(width, nonneg=True),
        cp.Variable(width, nonneg=True),
        cp.Variable(),
    )
    x = start + buy - sell
    limits = [
        cp.sum(x) + rules["costs"] @ buy + rules["sell_costs"] @ sell == 1000,
        x >= rules["lower"] * rules["prices"],
        cp.sum(buy + sell) <= rules["max_turnover"] * 1000,
        zeta + cp.sum(cp.pos(1000 - gross @ x - zeta)) / 12 <= rules["cvar_limit"],
    ]
    if rules["max_share"][0] < 1:
        limits.append(x <= rules["max_share"] * cp.sum(x))
    for members, low, high in rules["groups"].values():
        held = cp.sum(x[list(members)])
        limits += [held <= high * cp.sum(x)] + ([held >= low * cp.sum(x)] if low else [])
    with np.errstate(invalid="ignore"):
        return cp.Problem(cp.Maximize(gross.mean(axis=0) @ x), limits).solve(solver="HIGHS")


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_cvxpy_and_needs_no_fallback(seed, monkeypatch):
    monkeypatch.setattr(search, "solve_by_highs", None)
    monkeypatch.setattr(several, "solve_by_pricing", None)
    gross, holdings, rules = case(seed, width=60 if seed % 5 == 1 else 8)
    best = rebalance(gross, holdings, **rules)
    assert best.expected_value == pytest.approx(by_cvxpy(gross, holdings, rules), rel=1e-9)
    traded = best.trades * rules["prices"]
    fees = rules["costs"] @ traded.clip(min=0) - rules["sell_costs"] @ traded.clip(max=0)
    assert best.holdings @ rules["prices"] + fees == pytest.approx(1000, rel=1e-10)
    assert (best.trading_cost, best.turnover) == pytest.approx((fees, abs(traded).sum() / 1000))


@pytest.mark.parametrize("seed", range(6))
def test_shadow_prices_are_finite_differences(seed):
    gross, holdings, rules = case(seed)
    best, step = rebalance(gross, holdings, **rules), 1e-6

    def slope(name, value):
        changed = rebalance(gross, holdings, **rules | {name: value})
        return pytest.approx((changed.expected_value - best.expected_value) / step, 1e-3, 1e-4)

    for name in ("cvar_limit", "max_turnover"):
        assert best.shadow_prices[name] == slope(name, rules[name] + step)
    for key, (members, low, high) in rules["groups"].items():
        moved = rules["groups"] | {key: (members, low and low + step, high + step)}
        assert best.shadow_prices[f"groups['{key}']"] == slope("groups", moved)
    for at, unit in enumerate(np.eye(8)):
        assert best.bound_prices[at] == slope("lower", rules["lower"] + step * unit)
        if rules["max_share"][at] < 1:
            assert best.max_share_prices[at] == slope("max_share", rules["max_share"] + step * unit)


GROSS = pd.DataFrame({"cash": 1.0, "a": [0.9, 1.0, 1.1, 1.2], "b": [0.95, 1.0, 1.05, 1.1]})
LOOSE = {"cvar_limit": 99, "confidence": 0.75}


def test_an_asset_left_out_of_sell_costs_keeps_its_costs():
    best = rebalance(GROSS, [50, 0, 50], **LOOSE, costs={"b": 0.01}, sell_costs={"cash": 0.002})
    assert best.trading_cost == pytest.approx(0.5 + 0.1)


@pytest.mark.parametrize("costs", [0, 0.01])
def test_clashing_rules_are_named(costs):
    groups = {"idle": (["b"], 0, 0.9), "shares": (["a"], 0.6, 1)}
    with pytest.raises(InfeasibleError, match="clash") as caught:
        rebalance(GROSS, [60, 20, 20], **LOOSE, costs=costs, groups=groups, max_turnover=0.5)
    assert caught.value.limits == ("groups['shares']", "max_turnover")
    with pytest.raises(InfeasibleError, match="smallest") as caught:
        rebalance(GROSS, [60, 20, 20], cvar_limit=3, confidence=0.75, costs=costs, groups=groups)
    assert {"groups['shares']", "cvar_limit"} <= set(caught.value.limits)


def test_money_is_never_burnt_to_save_turnover():
    # Only "a" costs a fee. Selling s of it leaves 80 - s of 100 - s / 10, a quarter when s is
    # 56.41, and the turnover is then 1.9 s = 107.18. Selling more and buying less would save some.
    rules = {
        "costs": {"a": 0.1, "b": 0.0},
        "sell_costs": {"b": 0.3},
        "groups": {"g": ("a", 0, 0.25)},
    }
    with pytest.raises(InfeasibleError, match="investing all the money"):
        rebalance(GROSS, [10, 80, 10], **LOOSE, **rules, max_turnover=1.071)
    best = rebalance(GROSS, [10, 80, 10], **LOOSE, **rules, max_turnover=1.072)
    assert best.holdings.sum() + best.trading_cost == pytest.approx(100)
