"""Capital, retention and their allocation, against closed forms and the papers' own models."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InputError, UnboundedError, cvar, maximize_rorac, minimize_capital
from alm_lib.chapters.balance_sheet.study import check_plans, hold_out, shifted_capitals
from alm_lib.models.balance_sheet.capital import capital_needed, least_capital
from alm_lib.models.balance_sheet.contributions import euler_contributions
from alm_lib.models.balance_sheet.retention import best_retention
from alm_lib.models.balance_sheet.rules import CvarRule, DeficitRule, RuinRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.solvers.cvar.textbook import solve_textbook

RULES = RuinRule(0.95), CvarRule(0.9), DeficitRule(0.005)
COSTS = {"tax": 0.25, "issue_cost": 0.03, "buyback_cost": 0.01}
TREATY = {"capital": 40, "confidence": 0.95, "loading": 0.06, "min_retention": 0.6, **COSTS}


def insurer(count=800, seed=1, scale=1.0, **terms):
    rng = np.random.default_rng(seed)
    market = rng.normal(size=(count, 1))
    returns = [0.06, 0.1] + [0.05, 0.12] * market + rng.normal(0, [0.04, 0.1], (count, 2))
    claims = scale * 60 * np.exp([0.3, 0.1] * rng.normal(size=(count, 2)) - 0.02 * market)
    return BalanceSheet.of(
        pd.DataFrame(claims, columns=["Fire", "Motor"]),
        pd.DataFrame(returns, columns=["Bonds", "Shares"]),
        premiums={"Motor": 80 * scale, "Fire": 85 * scale},
        **{"risk_free": 0.03, "expense_ratio": 0.2} | terms,
    )


def textbook(problem, start):
    return solve_textbook(problem)


def test_independent_pareto_claims_give_the_minimum_capital_of_the_smooth_model():
    pareto, steps = stats.lomax(4, scale=3000), 20_000
    returns = np.array([[0.6, 0.1], [0.15, -0.1], [-0.35, 0.2], [0.1, 0.05], [-0.2, -0.15]])
    returns = returns + np.array([0.05, 0.03])
    grid = pareto.ppf((np.arange(steps) + 0.5) / steps)
    sheet = BalanceSheet.of(
        np.tile(grid, len(returns)), returns.repeat(steps, axis=0), premiums=1100, risk_free=0.04
    )
    gross = np.column_stack([np.full(len(returns), 1.04), 1 + returns])
    plan, smooth = least_capital(sheet, RuinRule()), minimize_capital(gross, pareto, premium=1100)
    # A grid of midpoints misplaces at most half a step of probability.
    allowance = smooth.shadow_price * 0.5 / steps
    assert plan.capital == pytest.approx(smooth.capital, abs=allowance)
    assert capital_needed(sheet, RuinRule(), [1, 0, 0]) > smooth.capital + 2 * allowance
    assert np.allclose(plan.weights, smooth.weights, atol=0.01)
    assert plan.shadow_price == pytest.approx(smooth.shadow_price, rel=0.1)


@pytest.mark.parametrize("capital", [10, 120])
def test_retention_fixed_at_one_gives_the_rorac_model(capital):
    sheet = insurer()
    plan = best_retention(sheet, **TREATY | {"capital": capital, "min_retention": 1})
    paper = maximize_rorac(
        sheet.returns[:, 1:] - 1,
        sheet.claims,
        capital=capital,
        reserves=sheet.premium,
        premium=sheet.premium,
        risk_free=0.03,
        confidence=0.95,
        new_capital="invested",
        **COSTS,
    )
    assert (plan.rorac, plan.capital) == pytest.approx(
        (paper.rorac, capital + paper.capital_change)
    )
    assert np.allclose(plan.weights, paper.weights, atol=1e-7)
    assert (plan.retention == 1).all()


@pytest.mark.parametrize("rho", [-0.05, 0.5])
def test_normal_claims_that_depend_on_returns_have_closed_forms(rho):
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, rho], [rho, 1]], 100_000)
    sheet = BalanceSheet.of(
        100 + 15 * z[:, 0], 0.03 + 0.16 * (0.4 + z[:, 1]), premiums=90, risk_free=0.03
    )
    score = stats.norm.ppf(0.99)
    for rule, k in ((RuinRule(0.99), score), (CvarRule(0.99), stats.norm.pdf(score) / 0.01)):
        exact = (100 + 15 * (np.sqrt((1 - rho**2) * (k**2 - 0.4**2)) - 0.4 * rho)) / 1.03 - 90
        plan = least_capital(sheet, rule)
        assert plan.capital == pytest.approx(exact, abs=3 * plan.standard_error)


def test_uniform_claims_by_hand():
    sheet = BalanceSheet.of(np.arange(1.0, 1001), np.zeros(1000), premiums=600, risk_free=0)
    rules = RuinRule(0.9), CvarRule(0.9), DeficitRule(1.275 / 500.5)
    assert [least_capital(sheet, r).capital for r in rules] == pytest.approx([300, 350.5, 350])


@pytest.mark.parametrize("cap", [0.0, 0.05, 1.0])
def test_convex_rules_match_their_textbook_programs(cap):
    sheet = insurer(max_risky_share=cap)
    x, threshold = cp.Variable(3), cp.Variable()
    loss = sheet.total_claims - sheet.returns @ x
    conditions = (
        threshold + cp.mean(cp.pos(loss - threshold)) / 0.1 <= 0,
        cp.mean(cp.pos(loss)) <= 0.005 * sheet.total_claims.mean(),
    )
    for rule, condition in zip(RULES[1:], conditions, strict=True):
        limits = [condition, x >= 0, cp.sum(x[1:]) <= cap * cp.sum(x)]
        with np.errstate(invalid="ignore"):
            assets = cp.Problem(cp.Minimize(cp.sum(x)), limits).solve(solver="HIGHS")
        plan = least_capital(sheet, rule)
        assert plan.proven
        assert plan.capital == pytest.approx(assets - sheet.premium)
        assert plan.risk == pytest.approx(rule.limit, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_ruin_plan_is_feasible_tight_and_near_the_best_of_a_grid(seed):
    sheet, rule = insurer(4000, seed, max_risky_share=0.4), RULES[0]
    plan = least_capital(sheet, rule)
    assert not plan.proven
    assert (sheet.shortfall(plan.capital + 1e-9, plan.weights) > 0).sum() == 200
    assert (sheet.shortfall(plan.capital - 1e-6, plan.weights) > 0).sum() > 200
    assert plan.weights.min() >= 0
    assert plan.weights.iloc[0] >= 0.6 - 1e-9
    steps = np.linspace(0, 0.4, 11)
    mixes = [[1 - a - b, a, b] for a in steps for b in steps if a + b <= 0.4]
    assert plan.capital < min(capital_needed(sheet, rule, m) for m in mixes) + plan.standard_error


@pytest.mark.parametrize("scale", [1e-8, 1e10])
def test_answers_scale_with_the_unit_of_money(scale):
    sheet, scaled = insurer(), insurer(scale=scale)
    for rule in RULES:
        expected = scale * least_capital(sheet, rule).capital
        assert least_capital(scaled, rule).capital == pytest.approx(expected, rel=1e-6, abs=0)
    plan = best_retention(scaled, **TREATY | {"capital": 40 * scale})
    assert plan.rorac == pytest.approx(best_retention(sheet, **TREATY).rorac)


def test_ample_premiums_need_no_capital():
    sheet = insurer()
    rich = replace(sheet, funds=3 * sheet.funds)
    for rule in RULES:
        plan = least_capital(rich, rule)
        assert (plan.capital, plan.shadow_price) == (0, 0)
        assert plan.risk < rule.limit
    changes = pd.DataFrame({rule.name: [1.0, 1000.0]})
    small, large = shifted_capitals(rich, {rule: plan}, changes)[rule.name]
    assert 0 == small < large < 1000
    parts = euler_contributions(rich, 0, plan.weights, 0.9)
    assert parts.sum() == pytest.approx(0, abs=1e-9)
    assert parts["Other", "Spare capital"] > 0
    with pytest.raises(UnboundedError, match="no capital"):
        best_retention(rich, **TREATY)


def test_a_business_that_loses_money_has_no_best_rorac():
    sheet = insurer(max_risky_share=0.2)
    with pytest.raises(UnboundedError, match="ever more is raised"):
        best_retention(replace(sheet, funds=sheet.funds / 2), **TREATY)


def test_capital_shadow_prices_are_slopes():
    sheet, step = insurer(max_risky_share=0.02), 1e-7
    for rule in RULES[1:]:
        plan = least_capital(sheet, rule)
        wider = least_capital(replace(sheet, max_risky_share=0.02 + step), rule)
        assert plan.cap_price > 0
        assert (plan.capital - wider.capital) / step == pytest.approx(plan.cap_price, rel=1e-3)
    looser = least_capital(sheet, DeficitRule(0.005 + step))
    assert (plan.capital - looser.capital) / step == pytest.approx(plan.shadow_price, rel=1e-3)


def test_retention_matches_the_textbook_and_its_own_accounts():
    sheet = insurer(400, max_risky_share=0.2)
    plan = best_retention(sheet, **TREATY)
    assert plan.rorac == pytest.approx(best_retention(sheet, **TREATY, solver=textbook).rorac)
    assert plan.rorac > best_retention(sheet, **TREATY | {"min_retention": 1}).rorac
    assert plan.retention.to_dict() == pytest.approx({"Fire": 0.6, "Motor": 1})

    kept, change = plan.retention.to_numpy(), plan.capital - 40
    cost = sheet.claims @ kept + 1.06 * sheet.claims.mean(axis=0) @ (1 - kept)
    cost += max(0.03 * change, -0.01 * change)
    surplus = (sheet.premium + plan.capital) * sheet.returns @ plan.weights.to_numpy() - cost
    assert cvar(-surplus, 0.95) == pytest.approx(0, abs=1e-7)
    assert plan.rorac == pytest.approx(0.75 * (surplus.mean() / plan.capital - 1))
    assert plan.contributions.sum() == pytest.approx(plan.capital)


def test_dear_reinsurance_is_not_bought():
    assert (best_retention(insurer(), **TREATY | {"loading": 1.0}).retention == 1).all()


def test_rorac_shadow_prices_are_slopes():
    sheet, step = insurer(max_risky_share=0.05), 1e-6
    plan = best_retention(sheet, **TREATY)
    wider = best_retention(replace(sheet, max_risky_share=0.05 + step), **TREATY)
    lower = best_retention(sheet, **TREATY | {"min_retention": {"Fire": 0.6 - step, "Motor": 0.6}})
    assert min(plan.cap_price, plan.retention_prices["Fire"]) > 0
    assert (wider.rorac - plan.rorac) / step == pytest.approx(plan.cap_price, rel=1e-3)
    slope = (lower.rorac - plan.rorac) / step
    assert slope == pytest.approx(plan.retention_prices["Fire"], rel=1e-3)


def test_euler_contributions_are_derivatives_that_add_up():
    sheet, weights, step = insurer(), np.array([0.5, 0.3, 0.2]), 1e-7
    capital = capital_needed(sheet, CvarRule(0.9), weights)
    parts = euler_contributions(sheet, capital, weights, 0.9)
    assert parts[["Lines", "Assets"]].sum() == pytest.approx(capital)
    loss = sheet.shortfall(capital, weights)
    changes = {
        ("Lines", "Fire"): sheet.claims[:, 0] - 1.03 * sheet.funds["Fire"],
        ("Assets", "Shares"): 0.2 * (sheet.premium + capital) * (1.03 - sheet.returns[:, 2]),
    }
    for source, change in changes.items():
        slope = (cvar(loss + step * change, 0.9) - cvar(loss, 0.9)) / step
        assert parts[source] == pytest.approx(slope / 1.03, rel=1e-4)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_standard_errors_match_the_spread_over_seeds(rule):
    plans = [least_capital(insurer(3000, seed), rule) for seed in range(50)]
    spread = np.std([plan.capital for plan in plans], ddof=1)
    # The deviation of 50 draws has a relative standard error of 10%.
    assert np.mean([plan.standard_error for plan in plans]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("rule", [RuinRule(), CvarRule()], ids=lambda rule: rule.name)
def test_the_interval_covers_the_truth_on_4000_scenarios_of_many_assets(rule):
    """Normal claims and twenty like assets have a closed form, and much room to overfit."""
    rng, sharpe, score = np.random.default_rng(1), 0.5, stats.norm.ppf(rule.confidence)
    k = score if isinstance(rule, RuinRule) else stats.norm.pdf(score) / (1 - rule.confidence)
    truth = (100 + 15 * np.sqrt(k**2 - sharpe**2)) / 1.03 - 90
    covered = []
    for _ in range(60):
        returns = 0.03 + 0.15 * (sharpe / np.sqrt(20) + rng.normal(size=(4000, 20)))
        sheet = BalanceSheet.of(rng.normal(100, 15, 4000), returns, premiums=90, risk_free=0.03)
        low, high = least_capital(sheet, rule).interval()
        covered.append(low < truth < high)
    assert sum(covered) >= stats.binom(60, 0.95).ppf(0.01)


def test_a_capital_of_barely_zero_has_an_interval_that_reaches_above_zero():
    sheet = insurer()
    needed = least_capital(sheet, RULES[1])
    plan = least_capital(replace(sheet, funds=sheet.funds + 0.501 * needed.capital), RULES[1])
    assert plan.capital == 0 < plan.interval()[1] < needed.interval()[1] - needed.capital


def test_labelled_rows_are_matched_by_label():
    claims = pd.Series([80.0, 90, 150], list("abc"))
    returns = pd.Series([-0.2, 0.1, 0.3], list("cba"))
    sheet = BalanceSheet.of(claims, returns, premiums=100, risk_free=0)
    assert sheet.returns[:, 1] == pytest.approx([1.3, 1.1, 0.8])


def test_the_fresh_check_passes_a_sound_plan_and_fails_a_blind_one():
    rng = np.random.default_rng(1)
    market = rng.normal(size=40_000)
    claims = 100 + 15 * (0.6 * rng.normal(size=40_000) - 0.8 * market)
    whole = BalanceSheet.of(claims, 0.12 + 0.15 * market, premiums=90, risk_free=0.02)
    sheet, fresh = hold_out(whole, 0.25, rng)
    assert (fresh.count, len({*sheet.total_claims, *fresh.total_claims})) == (10_000, 40_000)
    for planned_on, passes in ((sheet, True), (sheet.independent(rng), False)):
        plans = {rule: least_capital(planned_on, rule) for rule in RULES}
        assert list(check_plans(plans, fresh)["passes"]) == [passes] * 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: RuinRule(99.5), "probably meant 0.995"),
        (lambda: CvarRule(0.05), "probably meant 0.95"),
        (lambda: DeficitRule(0), "small positive share"),
        (lambda: insurer(expense_ratio=30), "write 0.3"),
        (lambda: insurer(expense_ratio={"Fir": 0.2, "Motor": 0.2}), "Did you mean 'Fire'"),
        (lambda: BalanceSheet.of([1, 2], [0.1], premiums=1, risk_free=0), "one row"),
        (lambda: BalanceSheet.of([1, 2], [5, -8], premiums=1, risk_free=0), "fractions"),
        (lambda: BalanceSheet.of([-1, -2], [0, 0], premiums=1, risk_free=0), "positive"),
        (lambda: BalanceSheet.of([1, None], [0, 0], premiums=1, risk_free=0), "Fill the gap"),
        (lambda: best_retention(insurer(), **TREATY | {"loading": 10}), "write 0.1"),
        (lambda: best_retention(insurer(), **TREATY | {"min_retention": 50}), "write 0.5"),
        (lambda: least_capital(insurer(), 0.99), "needs a BalanceSheet and a rule"),
        (lambda: least_capital(insurer(), RULES[1], uper=1), "Did you mean 'upper'"),
        (lambda: insurer(reserves=5), "Give both reserves"),
        (lambda: insurer(bonds=["Bond"]), "Did you mean 'Bonds'"),
    ],
)
def test_bad_input_is_explained(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_doubtful_input_is_flagged():
    for rule in RULES:
        with pytest.warns(AlmWarning, match="too thin"):
            least_capital(insurer(50), rule)
    with pytest.warns(AlmWarning, match="gross returns"):
        BalanceSheet.of([1, 2], [1.05, 0.9], premiums=2, risk_free=0)
    with pytest.warns(AlmWarning, match="units"):
        BalanceSheet.of([1, 2], [0.1, -0.1], premiums=2000, risk_free=0)
