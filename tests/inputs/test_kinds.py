"""Data of the wrong kind gets a warning whose advice works. Valid data gets an answer."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc, uniform

from alm_lib import (
    AlmWarning,
    InputError,
    UnboundedError,
    allocate,
    cvar,
    maximize_rorac,
    minimize_capital,
    rebalance,
)
from alm_lib.inputs import Scenarios, identifier_columns, total_columns

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

RNG = np.random.default_rng(1)
CLAIMS = RNG.lognormal(2, 1, (200, 4))
RETURNS = RNG.normal([0.04, 0.08], [0.06, 0.2], (200, 2))
LIMIT = {"cvar_limit": 10, "confidence": 0.9}
FIRM = {"capital": 60, "reserves": 55, "premium": 58, "risk_free": 0.02, "confidence": 0.9}
FIRM |= {"tax": 0.35, "issue_cost": 0.07, "buyback_cost": 0.035}
DAYS = pd.bdate_range("2020-11-02", periods=200)


@pytest.mark.parametrize(
    "column",
    [
        np.arange(200),
        np.arange(2024, 1824, -1),
        RNG.permutation(200) + 1,
        np.arange(200) // 4 + 1990,
        np.arange(200) % 12 + 1,
        np.sort(RNG.choice(1000, 200, replace=False)),
        RNG.choice(10**8, 200, replace=False),
        DAYS.strftime("%Y%m%d").astype(int),
        DAYS.astype("int64") // 10**9,
    ],
)
def test_identifiers_are_found(column):
    assert identifier_columns(np.c_[CLAIMS[:, :2], column, CLAIMS[:, 2:]]) == [2]


@pytest.mark.parametrize("width", [2, 4, 50])
@pytest.mark.parametrize("decimals", [0, 2, 12])
def test_a_total_is_found_in_any_place_after_rounding(width, decimals):
    lines = np.random.default_rng(width).lognormal(3, 1, (300, width)) - 25
    for at in (0, 1, width):
        table = np.insert(lines, at, lines.sum(axis=1), axis=1).round(decimals)
        assert total_columns(table) == {at: [k for k in range(width + 1) if k != at]}


def test_subtotals_are_found_beside_the_total():
    table = np.c_[CLAIMS, CLAIMS[:, [0, 2]].sum(1), CLAIMS[:, [1, 3]].sum(1), CLAIMS.sum(1)]
    assert set(total_columns(table)) == {4, 5, 6}


@pytest.mark.parametrize("count", [12, 100, 3000])
def test_ordinary_tables_raise_no_doubt(count):
    rng = np.random.default_rng(count)
    for width in (2, 3, 8, 40):
        market = rng.normal(0.01, 0.05, (count, 1))
        stocks = market * rng.uniform(0.5, 2, width) + rng.normal(0, 0.01, (count, width))
        stocks = np.c_[np.full(count, 0.01), stocks, stocks[:, 0]]
        assert not Scenarios.of(stocks, "returns").expect_net_returns()
        assert not Scenarios.of(stocks, "returns").expect_rates()
        assert not Scenarios.of(1 + stocks, "returns").expect_gross_returns()
        claims = 1e4 * rng.pareto(1.5, (count, width))
        rare = claims * (rng.random((count, width)) < 0.1)
        for table in (claims, claims.round(), rare, rare.round(), np.sort(claims.round(), 0)):
            assert not Scenarios.of(table, "claims").expect_claims()


@pytest.mark.parametrize("power", [10, 15, 17])
def test_volatile_returns_on_sobol_points_are_no_percentages(power):
    for seed in range(4):
        returns = 0.1 + 0.59 * qmc.MultivariateNormalQMC(np.zeros(3), rng=seed).random(2**power)
        assert not Scenarios.of(returns, "returns").expect_rates()
        assert not Scenarios.of(1 + returns, "returns").expect_gross_returns()


def test_claims_with_a_total_are_not_taken_for_profits_in_silence():
    table = pd.DataFrame(CLAIMS * (CLAIMS > 3), columns=list("abcd"))
    table["Razem"] = table.sum(axis=1)
    with pytest.warns(AlmWarning) as caught, pytest.raises(UnboundedError) as refusal:
        allocate(table, **LIMIT)
    for text in (" ".join(str(one.message) for one in caught), str(refusal.value)):
        assert "'Razem' is the sum of 'a', 'b', 'c' and 'd'" in text
        assert "premium less its claims" in text
    lines = table.drop(columns="Razem")
    assert allocate(1.1 * lines.mean() - lines, **LIMIT).cvar == pytest.approx(10)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.c_[15 - CLAIMS[:, :3], CLAIMS[:, 3]], "never show a loss in position 3"),
        (-CLAIMS, "never show a gain"),
        (np.c_[RETURNS, RNG.dirichlet(np.ones(200))], "position 2 sums to 1"),
        (1 + RETURNS, "gross returns"),
    ],
)
def test_other_tables_that_are_no_profits(table, message):
    with pytest.warns(AlmWarning, match=message):
        allocate(table, **LIMIT, upper=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"returns": 100 * RETURNS}, "divide by 100"),
        ({"returns": RETURNS * [100, 1]}, "percentages in position 0"),
        ({"returns": RETURNS * 8}, "divide by 100"),
        ({"returns": RETURNS + np.array([1, 0])}, "gross returns in position 0"),
        ({"returns": np.c_[RETURNS, CLAIMS[:, 0]]}, "move claims"),
        ({"claims": np.c_[CLAIMS, CLAIMS.sum(axis=1)]}, "count twice"),
        ({"claims": np.c_[np.arange(200), CLAIMS]}, "identifier"),
        ({"risk_free": 1.02}, "net rate"),
    ],
)
def test_rorac_doubts_its_input_even_if_there_is_no_optimum(changes, message):
    with pytest.warns(AlmWarning, match=message):
        try:
            maximize_rorac(**{"returns": RETURNS, "claims": CLAIMS} | FIRM | changes)
        except UnboundedError as error:
            assert message in str(error)


def test_a_put_that_loses_most_of_its_price_is_a_valid_hedge():
    gross = np.array([[0.5, 4.0]] + [[1.2, 0.0]] * 9)
    with pytest.warns(AlmWarning, match="as for a put"):
        best = rebalance(gross, [100, 0], cvar_limit=15, confidence=0.9)
    # The crash loses 50 - 3.5 p with p in the put.
    assert best.holdings == pytest.approx([90, 10])


@pytest.mark.parametrize("scale", [100, 10])
def test_returns_in_per_cent_are_told_to_divide_as_well_as_add(scale):
    percent = scale * RETURNS
    with pytest.raises((InputError, AlmWarning), match="divide by 100 and add 1"):
        rebalance(percent, 50, **LIMIT)
    assert rebalance(percent / 100 + 1, 50, **LIMIT).cvar <= 10 + 1e-8


def test_missing_probability_is_taken_as_loss_free_years():
    losses, chances = CLAIMS[:, 0], np.full(200, 0.0015)
    with pytest.raises(InputError, match=r"3\.33 times as likely") as refusal:
        cvar(losses, 0.99, chances)
    assert "divide" not in str(refusal.value).lower()
    missing = float(re.search(r"probability ([\d.]+),", str(refusal.value))[1])
    whole = cvar(np.append(losses, 0), 0.5, np.append(chances, missing))
    assert whole == pytest.approx(chances @ losses / 0.5)


@pytest.mark.parametrize("chances", [[0.333] * 3, [33.3] * 3, [2, 2, 2]])
def test_rounded_or_relative_probabilities_are_told_to_rescale(chances):
    with pytest.raises(InputError, match="divide them by their sum"):
        cvar([1, 2, 3], 0.5, chances)
    assert cvar([1, 2, 3], 0.5, chances / np.sum(chances)) == pytest.approx(8 / 3)


@pytest.mark.parametrize("payoffs", [[0.2, 0.1], [1.5, -0.7]])
def test_a_table_of_derivatives_alone_is_not_refused(payoffs):
    gross = np.array([payoffs, payoffs[::-1]] * 10)
    even = np.mean(payoffs)
    with pytest.warns(AlmWarning, match="as for a put"):
        best = rebalance(gross, [1, 1], cvar_limit=5, confidence=0.9)
    assert best.expected_value == pytest.approx(2 * even)
    with pytest.warns(AlmWarning, match="as for a put"):
        least = minimize_capital(gross, uniform(0, 100), premium=0)
    assert least.capital == pytest.approx(99.5 / even, rel=0.01)


def test_claims_in_whole_units_are_no_identifiers():
    assert identifier_columns(np.c_[(1e6 * CLAIMS[:, 0]).round(), CLAIMS[:, 1]]) == []
