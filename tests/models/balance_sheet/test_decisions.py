"""Layers, reserves, probabilities and mandates, against programs written out in cvxpy."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint

from alm_lib import (
    BalanceSheet,
    CvarRule,
    DeficitRule,
    InfeasibleError,
    InputError,
    Layer,
    RuinRule,
    best_retention,
    cvar,
    least_capital,
)

COUNT = 400
RULES = RuinRule(0.9), CvarRule(0.9), DeficitRule(0.005)
TREATY = {"capital": 30, "confidence": 0.9, "loading": 0.1, "min_retention": 0.6, "tax": 0.2}
CURRENT = np.array([0.2, 0.7, 0.1, 0.0])
MANDATES = [
    ({}, lambda x, total: []),
    ({"upper": {"risk-free": 0}}, lambda x, total: [x[0] == 0]),
    ({"lower": {"A": 0.25}}, lambda x, total: [x[2] >= 0.25 * total]),
    ({"groups": {"g": (["Bond", "B"], 0.6, None)}}, lambda x, total: [x[1] + x[3] >= 0.6 * total]),
    ({"constraints": LinearConstraint([0, 0, 1, -2], 0, 0)}, lambda x, total: [x[2] == 2 * x[3]]),
    (
        {"current": CURRENT, "max_turnover": 0.1},
        lambda x, total: [cp.norm1(x - CURRENT * total) <= 0.1 * total],
    ),
    (
        {"lower": -1, "max_leverage": 1.2},
        lambda x, total: [cp.norm1(x) <= 1.2 * total, x >= -total],
    ),
]


def insurer(rows=slice(None), probabilities=None):
    """Two lines, a reserve, a bond, two risky assets, a layer per claim and a stop loss."""
    rng = np.random.default_rng(1)
    rates, sizes = rng.normal(0, 0.04, COUNT), 8 * rng.pareto(3, (COUNT, 5))[rows]
    claims = pd.DataFrame({"Fire": sizes.sum(axis=1), "Motor": rng.gamma(30, 2, COUNT)[rows]})
    returns = np.column_stack([0.02 + rates, rng.normal([0.07, 0.0], 0.15, (COUNT, 2))])
    return BalanceSheet.of(
        claims,
        pd.DataFrame(returns[rows], columns=["Bond", "A", "B"]),
        premiums=[26, 64],
        risk_free=0.03,
        max_risky_share=0.3,
        probabilities=probabilities,
        reserves=100,
        run_off=(rng.normal(103, 5, COUNT) + 90 * rates)[rows],
        bonds=["Bond"],
        layers=[Layer(20, 10, 5, per_claim=True), Layer(30, 100, loading=2)],
        single_claims={"Fire": pd.Series(sizes.ravel(), np.arange(len(sizes)).repeat(5))},
    )


def tail_mean(loss, chances, confidence):
    threshold = cp.Variable()
    return threshold + chances @ cp.pos(loss - threshold) / (1 - confidence)


@pytest.fixture(scope="module")
def weighted():
    return insurer(probabilities=np.random.default_rng(2).dirichlet(np.full(COUNT, 20)))


@pytest.mark.parametrize(("mandate", "written_out"), MANDATES)
def test_the_least_capital_is_that_of_the_textbook_program(weighted, mandate, written_out):
    sheet, x, b = weighted, cp.Variable(4), cp.Variable(2, nonneg=True)
    loss = sheet.total_claims - sheet.returns @ x - sheet.cover.payoffs @ b
    limits = [x[2] + x[3] <= 0.3 * cp.sum(x), cp.sum(b) <= 1, *written_out(x, cp.sum(x))]
    limits += [x >= 0] * ("max_leverage" not in mandate)
    conditions = (
        tail_mean(loss, sheet.chances, 0.9) <= 0,
        sheet.chances @ cp.pos(loss) <= 0.005 * sheet.expected_claims,
    )
    for rule, condition in zip(RULES[1:], conditions, strict=True):
        assets = cp.Problem(cp.Minimize(cp.sum(x)), [condition, *limits]).solve(solver="CLARABEL")
        assert least_capital(sheet, rule, **mandate).capital == pytest.approx(assets - 190, 1e-5)

    plan = least_capital(sheet, RULES[0], **mandate)
    x.value, b.value = (190 + plan.capital) * plan.weights.to_numpy(), plan.layers.to_numpy()
    assert max(np.max(limit.violation()) for limit in limits) < 1e-5
    assert sheet.chances @ (loss.value > 1e-9) <= 0.1 < sheet.chances @ (loss.value > -1e-9)


@pytest.mark.parametrize(("mandate", "written_out"), [MANDATES[0], MANDATES[3], MANDATES[5]])
def test_no_decision_beats_the_best_rorac(weighted, mandate, written_out):
    sheet, plan = weighted, best_retention(weighted, **TREATY, **mandate)
    x, b, q = (cp.Variable(size, nonneg=True) for size in (4, 2, 2))
    ceded = (sheet.claims - 1.1 * sheet.mean(sheet.claims)) @ q
    loss = sheet.total_claims - sheet.returns @ x - sheet.cover.payoffs @ b - ceded
    limits = [x[2] + x[3] <= 0.3 * cp.sum(x), cp.sum(b) + q[0] <= 1, b[1] + q[1] <= 1, q <= 0.4]
    limits += [tail_mean(loss, sheet.chances, 0.9) <= 0, *written_out(x, cp.sum(x))]
    capital = cp.sum(x) - 190
    gain = 0.8 * (-sheet.chances @ loss - capital) - plan.rorac * capital
    best = cp.Problem(cp.Maximize(gain), limits).solve(solver="CLARABEL")
    assert best == pytest.approx(0, abs=1e-5)
    assert plan.contributions.sum() == pytest.approx(plan.capital)


def test_a_probability_acts_as_copies_of_its_scenario():
    copies = np.random.default_rng(1).integers(0, 4, COUNT)
    weighted = insurer(probabilities=copies / copies.sum())
    repeated = insurer(np.arange(COUNT).repeat(copies))
    for rule in RULES[1:]:
        expected = least_capital(repeated, rule).capital
        assert least_capital(weighted, rule).capital == pytest.approx(expected)
    expected = best_retention(repeated, **TREATY).rorac
    assert best_retention(weighted, **TREATY).rorac == pytest.approx(expected)
    in_cash = [
        least_capital(s.without_layers(), RULES[0], lower={"risk-free": 1})
        for s in (weighted, repeated)
    ]
    assert in_cash[0].capital == pytest.approx(in_cash[1].capital)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_a_further_cvar_limit_holds_and_has_a_price(rule):
    sheet = insurer()
    plan = least_capital(sheet, rule, extra_limits={0.99: -5})
    assert cvar(sheet.shortfall(plan.capital, plan.weights, plan.layers), 0.99) == pytest.approx(-5)
    assert plan.limit_prices["extra_limits[0.99]"] == pytest.approx(1 / 1.03, rel=0.05)


def test_a_mandates_price_is_a_slope_and_a_clash_is_named():
    sheet = insurer()
    plan, looser = (least_capital(sheet, RULES[1], lower={"B": low}) for low in (0.2, 0.2 - 1e-6))
    slope = (plan.capital - looser.capital) / 1e-6
    assert plan.limit_prices["lower['B']"] == pytest.approx(slope, rel=1e-3)
    with pytest.raises(InfeasibleError, match=r"max_risky_share and lower \(on 'A' and 'B'\)"):
        least_capital(sheet, RULES[1], lower={"B": 0.4})


def test_a_layer_needs_something_to_cover():
    for layer, message in (
        (Layer(1, 1, 1, per_claim=True), "one by one"),
        (Layer(1, 1, 1, line="Line 2"), "Did you mean 'Line 1'"),
    ):
        with pytest.raises(InputError, match=message):
            BalanceSheet.of([1, 2], premiums=2, risk_free=0, layers=[layer])
