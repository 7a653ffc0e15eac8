"""Seeded attempts to refute each optimum, gap and price, by independent methods."""

import itertools
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from alm_lib import (
    InfeasibleError,
    UnboundedError,
    allocate,
    cvar,
    maximize_rorac,
    rebalance,
    var,
)
from alm_lib.chapters.mankai import var_search
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from alm_lib.models.rorac.insurer import Insurer

pytestmark = pytest.mark.filterwarnings("ignore::alm_lib.AlmWarning")

SEEDS = range(12)
FAMILIES = {
    "ties": lambda rng, shape: rng.integers(-2, 4, shape) / 10,
    "heavy": lambda rng, shape: 0.05 + 0.05 * rng.standard_t(1.5, shape).clip(-20, 200),
    "rare": lambda rng, shape: 0.06 - 0.9 * (rng.random(shape) < 0.08),
    "twins": lambda rng, shape: rng.normal(0.05, 0.2, (shape[0], 1)).repeat(shape[1], axis=1),
    "hedged": lambda rng, shape: 0.02 + rng.normal(0, 0.2, (shape[0], 1)) * [1, -1, 2][: shape[1]],
    "cash": lambda rng, shape: 0.02 + rng.normal(0.03, 0.2, shape) * (np.arange(shape[1]) > 0),
    "scales": lambda rng, shape: rng.normal(0.05, 0.2, shape) * [1, 1e-3, 1e-1][: shape[1]],
    "losing": lambda rng, shape: rng.normal(-0.05, 0.1, shape),
}
families = pytest.mark.parametrize("family", FAMILIES)


def drawn(family, seed):
    """A generator, net returns, probabilities that include zeros, and a confidence level."""
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])
    count = rng.choice([2, 5, 20, 37])
    returns = FAMILIES[family](rng, (count, rng.integers(1, 4))).clip(-1)
    counts = rng.integers(0, 5, count) + (np.arange(count) == 0) if seed % 2 else np.ones(count)
    return rng, returns, counts / counts.sum(), rng.choice([0.5, 0.8, 0.95, 0.99])


def cvar_by_thresholds(losses, confidence, chances):
    """Along the last axis, the least of Rockafellar and Uryasev's function over all losses."""
    excess = np.maximum(losses[..., None, :] - losses[..., :, None], 0) @ chances
    return (losses + excess / (1 - confidence)).min(axis=-1)


def shares(assets, steps):
    counts = itertools.product(range(steps + 1), repeat=assets)
    return np.array([row for row in counts if sum(row) <= steps]) / steps


@families
def test_var_and_cvar_match_exact_arithmetic(family):
    for seed in SEEDS:
        rng, returns, _, _ = drawn(family, seed)
        losses = -returns[:, -1] * rng.choice([1e-9, 1, 1e12])
        counts = rng.integers(0, 4, len(losses)) + (np.arange(len(losses)) == 0)
        ordered = sorted(map(Fraction, losses.repeat(counts)))
        size = len(ordered)
        # Levels that fall exactly on a step of the distribution are the awkward ones.
        steps = [Fraction(k, size) for k in range(1, size)]
        for level in [*steps[-8:], Fraction(995, 1000)]:
            edge = ordered[math.ceil(level * size) - 1]
            mean = edge + sum(max(loss - edge, 0) for loss in ordered) / size / (1 - level)
            for sample, chances in ((losses, counts / size), (losses.repeat(counts), None)):
                assert var(sample, float(level), chances) == edge
                assert cvar(sample, float(level), chances) == pytest.approx(
                    float(mean), abs=1e-12 * np.abs(losses).max()
                )


def allocation_by_linprog(returns, chances, confidence, limit, lower, upper, budget, charge):
    count, width = returns.shape
    risk = np.r_[np.zeros(width), 1, chances / (1 - confidence)]
    equation = {"A_eq": [np.r_[np.ones(width), np.zeros(count + 1)]], "b_eq": [budget]}
    return linprog(
        np.r_[-chances @ returns, np.zeros(count + 1)] + charge * risk,
        A_ub=np.vstack([np.c_[-returns, -np.ones(count), -np.eye(count)], risk]),
        b_ub=np.r_[np.zeros(count), limit],
        bounds=[(lower, upper)] * width + [(None, None)] + [(0, None)] * count,
        options={"presolve": False},
        **({} if budget is None else equation),
    )


@families
def test_allocate_agrees_with_the_whole_linear_program(family):
    for seed in SEEDS:
        rng, returns, chances, level = drawn(family, seed)
        limit, charge = rng.choice([-0.01, 0, 0.1, 0.3, 50]), rng.choice([0, 0, 0.05, 0.3])
        lower, upper = rng.choice([0, 0, 0.2, -1, -np.inf]), rng.choice([1, 3, np.inf])
        budget = rng.choice([None, 1])
        truth = allocation_by_linprog(returns, chances, level, limit, lower, upper, budget, charge)
        terms = {"confidence": level, "lower": lower, "upper": upper, "budget": budget}
        terms |= {"probabilities": chances, "capital_cost": charge}
        if truth.status == 3:
            with pytest.raises(UnboundedError, match="from above and below"):
                allocate(returns, cvar_limit=limit, **terms)
            allocate(returns, cvar_limit=limit, **terms | {"lower": -1e5, "upper": 1e5})
        elif truth.status == 2:
            with pytest.raises(InfeasibleError) as refusal:
                allocate(returns, cvar_limit=limit, **terms)
            advised = float(re.search(r"that can is (\S+):", str(refusal.value))[1])
            assert allocate(returns, cvar_limit=advised, **terms).cvar <= advised + 1e-9
        else:
            best = allocate(returns, cvar_limit=limit, **terms)
            noise = 1e-9 * max(1, np.abs(best.weights).max())
            assert best.net_return == pytest.approx(-truth.fun, abs=10 * noise)
            assert -truth.fun <= best.net_return + best.gap + noise
            risk = cvar_by_thresholds(-returns @ best.weights, level, chances)
            assert best.cvar == pytest.approx(risk, abs=noise) and risk <= limit + noise
            assert best.shadow_price == 0 or risk > limit - 1e-6
            # The optimum is concave in the limit, so a true price never understates a gain.
            more = allocate(returns, cvar_limit=limit + 0.01, **terms)
            assert more.net_return <= best.net_return + 0.01 * best.shadow_price + 10 * noise


def test_a_charge_on_capital_leaves_no_trace_in_a_slack_limits_price():
    returns = np.random.default_rng(1).normal(1, 4, (300, 5))
    for charge in np.linspace(0.01, 0.3, 30):
        best = allocate(returns, cvar_limit=1e3, confidence=0.9, upper=3, capital_cost=charge)
        assert best.shadow_price == 0


@families
def test_no_trade_on_a_grid_beats_rebalance(family):
    for seed in SEEDS:
        rng, returns, chances, level = drawn(family, seed)
        gross, width = 1 + returns, returns.shape[1]
        held = 100 * rng.dirichlet(np.full(width, 0.3))
        costs, cap = rng.choice([0, 0.01, 0.2], width), rng.choice([1, 0.7]) if width > 1 else 1
        mixes = shares(width - 1, 25)
        mixes = np.c_[mixes, 1 - mixes.sum(axis=1)]
        mixes = mixes[mixes.max(axis=1) <= cap]
        value = np.full((len(mixes), 1), 100.0)
        for _ in range(30):  # The fees depend on what is left to invest after them.
            value = 100 - np.abs(value * mixes - held) @ costs[:, None]
        finals = (value * mixes) @ gross.T
        risks = cvar_by_thresholds(100 - finals, level, chances)

        terms = {"confidence": level, "costs": costs, "max_share": cap, "probabilities": chances}
        limit = np.quantile(risks, rng.choice([0, 0.3, 1])) + rng.choice([0, 1])
        best = rebalance(gross, held, cvar_limit=limit, **terms)
        assert (finals @ chances)[risks <= limit].max() <= best.expected_value + best.gap + 1e-7
        assert best.holdings.sum() + costs @ np.abs(best.holdings - held) == pytest.approx(100)
        assert best.holdings.min() >= 0 and best.weights.max() <= cap + 1e-9
        risk = cvar_by_thresholds(100 - gross @ best.holdings, level, chances)
        assert best.cvar == pytest.approx(risk, abs=1e-7) and risk <= limit + 1e-6
        assert best.shadow_price == 0 or risk > limit - 1e-4


@families
def test_the_limits_that_rebalance_advises_can_be_met(family):
    def advised(refusal):
        return float(re.search(r"(?:can is|at most) (-?[\d.]*\d(?:e[-+]\d+)?)", str(refusal))[1])

    for seed in SEEDS:
        rng, returns, chances, level = drawn(family, seed)
        held = rng.uniform(1, 1000, returns.shape[1])
        terms = {"confidence": level, "costs": 0.003, "probabilities": chances}
        with pytest.raises(InfeasibleError) as caught:
            rebalance(1 + returns, held, cvar_limit=-1e6, **terms)
        rebalance(1 + returns, held, cvar_limit=advised(caught.value), **terms)
        terms_with_room = terms | {"cvar_limit": 1e6}
        with pytest.raises(InfeasibleError) as caught:
            rebalance(1 + returns, held, extra_limits={0.9: -1e6}, **terms_with_room)
        rebalance(1 + returns, held, extra_limits={0.9: advised(caught.value)}, **terms_with_room)
        problem = Rebalancer(1 + returns, held, **terms)
        with pytest.raises(InfeasibleError) as caught:
            problem.safest(1e9)
        problem.safest(advised(caught.value))


def firm(rng, count, confidence):
    claims = rng.choice([40.0, 60, 150], count) if rng.random() < 0.5 else rng.gamma(2, 40, count)
    options = {
        "capital": [0, 30, 100, 1000],
        "reserves": [0, 60, 90],
        "premium": [60, 100, 130],
        "risk_free": [-0.01, 0, 0.03],
        "tax": [0, 0.35],
        "issue_cost": [0, 0.07, 0.4],
        "buyback_cost": [0, 0.035, 0.4],
    }
    terms = {name: rng.choice(values) for name, values in options.items()}
    return claims, terms | {"confidence": confidence}


def rorac_and_shortfall(returns, claims, chances, terms, risky, change):
    """By the model's statement, for a row of risky shares and a change of capital per decision."""
    funds = terms["capital"] + terms["reserves"]
    invested = funds + change * (terms.get("new_capital") == "invested")
    fee = np.maximum(terms["issue_cost"] * change, -terms["buyback_cost"] * change)
    income = (invested[:, None] * risky) @ (returns - terms["risk_free"]).T
    income += ((funds + change) * terms["risk_free"] - fee)[:, None]
    profit = (1 - terms["tax"]) * (terms["premium"] + (income - claims) @ chances)
    return profit / (terms["capital"] + change), claims - income - (funds + change)[:, None]


def best_rival(returns, claims, chances, terms, measure):
    """The best RORAC on a grid of portfolios, with no change of capital or the least solvent."""
    risky = shares(returns.shape[1], {1: 40, 2: 10, 3: 5}[returns.shape[1]])

    def judged(change):
        rorac, shortfall = rorac_and_shortfall(returns, claims, chances, terms, risky, change)
        return rorac, measure(shortfall) <= 0

    low, high = np.full(len(risky), 1e-3 - terms["capital"]), np.full(len(risky), 1e4)
    for _ in range(30):
        solvent = judged(middle := (low + high) / 2)[1]
        low, high = np.where(solvent, low, middle), np.where(solvent, middle, high)
    changes = [high, high.clip(0), 2 * high.clip(0), np.full(len(risky), 1e9)]
    return max(rorac[solvent].max(initial=-np.inf) for rorac, solvent in map(judged, changes))


def assert_absence_is_real(error, rival, terms):
    if "no capital at all" in str(error):
        assert rival > 1
    elif terms.get("new_capital") != "invested":
        assert rival <= (1 - terms["tax"]) * (terms["risk_free"] - terms["issue_cost"]) + 1e-5


@families
def test_no_decision_on_a_grid_beats_maximize_rorac(family):
    for seed in SEEDS:
        rng, returns, chances, level = drawn(family, seed)
        claims, terms = firm(rng, len(returns), level)
        terms["new_capital"] = rng.choice(["buffer", "invested"])

        def measure(losses, level=level, chances=chances):
            return cvar_by_thresholds(losses, level, chances)

        rival = best_rival(returns, claims, chances, terms, measure)
        try:
            best = maximize_rorac(returns, claims, probabilities=chances, **terms)
        except UnboundedError as error:
            assert_absence_is_real(error, rival, terms)
            continue
        decision = best.weights[None, 1:], np.array([best.capital_change])
        rorac, shortfall = rorac_and_shortfall(returns, claims, chances, terms, *decision)
        assert best.rorac == pytest.approx(rorac[0]) and rival <= best.rorac + 1e-7
        assert measure(shortfall[0]) <= 1e-6
        assert best.shadow_price == 0 or best.cvar > -1e-4


@families
def test_no_decision_on_a_grid_beats_the_var_search_by_more_than_its_gap(family, monkeypatch):
    for seed in SEEDS:
        # So little work is allowed in half of the cases that boxes have to be dropped.
        monkeypatch.setattr(var_search, "_MOST_WORK", 1 if seed % 2 else 20_000)
        rng, returns, _, level = drawn(family, seed)
        claims, terms = firm(rng, count := len(returns), level)
        chances, rank = np.full(count, 1 / count), math.ceil(level * count - 1e-9)

        def measure(losses, rank=rank):
            return np.sort(losses, axis=-1)[..., rank - 1]

        rival = best_rival(returns, claims, chances, terms, measure)
        try:
            found = var_search.best_rorac_under_var(Insurer.of(returns, claims, **terms))
        except UnboundedError as error:
            assert_absence_is_real(error, rival, terms)
            continue
        decision = found.best.weights[None, 1:], np.array([found.best.capital_change])
        rorac, shortfall = rorac_and_shortfall(returns, claims, chances, terms, *decision)
        assert found.best.rorac == pytest.approx(rorac[0])
        assert rival <= found.best.rorac + found.gap + 1e-9
        assert measure(shortfall[0]) <= 1e-6
