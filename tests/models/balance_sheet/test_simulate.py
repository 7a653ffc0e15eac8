"""Balance sheets built from triangles, histories and loss tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import (
    AlmWarning,
    BalanceSheet,
    CvarRule,
    InputError,
    RuinRule,
    example_file,
    least_capital,
    read_triangles,
    reserve_risk,
)

CASES = Path(__file__).with_name("cases")
STILL = {"rate_volatilities": [0, 0, 0], "max_risky_share": 0}
PLAIN = example_file("schedule_p.csv")


def simulate(history=None, scenarios=20_000, **settings):
    return BalanceSheet.simulate(history, scenarios=scenarios, **settings)


@pytest.fixture(scope="module")
def book():
    return read_triangles(example_file("schedule_p_1998_2007.parquet"), group=620)


@pytest.fixture(scope="module")
def paid(book):
    return book.lines["Other liability"].paid


@pytest.mark.parametrize("calibrated", [False, True])
def test_without_interest_a_triangles_capital_is_its_one_year_loss(paid, calibrated):
    sheet = simulate(paid, 100_000, yield_curve={1: 0.0}, calibrated=calibrated, **STILL)
    risk, plan = reserve_risk(paid), least_capital(sheet, RuinRule(0.99))
    assert sheet.reserves.item() == pytest.approx(risk.reserve)
    exact = risk.one_year_loss(0.99) if calibrated else risk.textbook_loss(0.99)
    assert plan.capital == pytest.approx(exact, abs=3 * plan.standard_error)


def test_a_reserve_is_discounted_along_its_payments_and_unwinds_at_the_one_year_rate(paid):
    sheet, payments = simulate(paid, yield_curve={1: 0.02, 9: 0.06}), reserve_risk(paid).payments
    rates = np.linspace(0.02, 0.06, 9)
    assert sheet.reserves.item() == pytest.approx(payments @ (1 + rates) ** -payments.index.array)
    owed = sheet.total_claims
    assert owed.mean() == pytest.approx(1.02 * sheet.reserves.item(), abs=3 * stats.sem(owed))


@pytest.mark.parametrize("pattern", [[1, 5, 3, 1], [1, 1, 1, 1, 1, 2, 2, 2]])
def test_the_optimiser_matches_durations(pattern):
    """All origin years pay along one pattern, almost exactly, so rates are the main risk."""
    size = len(pattern)
    square = np.cumsum(pattern) * np.random.default_rng(1).normal(100, 0.01, (size, size))
    triangle = pd.DataFrame(square, range(2001, 2001 + size), range(1, size + 1))
    triangle = triangle.mask(np.add.outer(range(size), range(size)) >= size)
    sheet = simulate(triangle, yield_curve={1: 0.04}, max_risky_share=0)
    values = reserve_risk(triangle).payments / 1.04 ** np.arange(1, size)
    plan = least_capital(sheet, CvarRule())
    duration = values @ values.index / values.sum()
    assert plan.weights @ [1, 2, 5, 10, 0] == pytest.approx(duration, rel=0.02)
    assert plan.capital < least_capital(sheet, CvarRule(), lower={"risk-free": 1}).capital / 5


def test_long_and_wide_triangles_and_both_bases(book, paid):
    long = paid.stack().rename("values").reset_index()
    assert simulate(long, 100) == simulate(paid, 100)
    steps = paid.diff(axis=1).fillna({1: paid[1]})
    assert simulate(steps, 100, cumulative=False).reserves.item() == pytest.approx(
        simulate(paid, 100).reserves.item()
    )
    line = book.lines["Other liability"]
    unpaid = reserve_risk(line.incurred).ultimate - reserve_risk(paid).by_origin["latest"].sum()
    sheet = simulate(book, 100, basis="incurred", yield_curve={1: 0.0})
    assert sheet.reserves["Other liability"] == pytest.approx(unpaid)


def test_named_columns_replace_those_usually_taken(paid):
    long = paid.stack().rename("paid").reset_index().assign(premium=2e5)
    both = long.assign(paid=1.0, premium=1.0, Zahlung=long["paid"], Beitrag=2e5)
    named = simulate(both, 100, loss_column="Zahlung", premium_column="Beitrag")
    assert named == simulate(long, 100)


def test_a_bare_triangle_gets_new_business_only_with_premiums():
    assert not len(simulate(CASES / "triangle_wide.csv", 100).lines)
    with pytest.warns(AlmWarning) as caught:
        simulate(CASES / "triangle_wide.csv", 100, premiums=200)
    assert "A fit needs 5 usable years" in str(caught[-1].message)


def test_a_dormant_line_keeps_its_reserve_and_may_be_named():
    sheet = simulate(group=1767, scenarios=100, premiums={"Product liability": 0})
    assert "Product liability" in sheet.reserves and "Product liability" not in sheet.lines
    assert any("dormant" in note for note in sheet.notes)


def test_one_small_premium_is_named_and_does_not_set_the_capital():
    with pytest.warns(AlmWarning, match="Comp 2017"):
        sheet = simulate(CASES / "history_one_small_premium.csv")
    assert least_capital(sheet, RuinRule()).capital < 0.25 * sheet.premiums.sum()


def test_released_settings_keep_their_meaning():
    own = simulate(PLAIN, 100, prices=example_file("prices.csv"))
    assert (len(own.reserves), own.bonds, len(own.assets)) == (0, (), 21)
    assert "AAPL" in simulate(scenarios=100, expected_returns={"AAPL": 0.1}).assets
    assert not len(simulate(scenarios=100, loss_column="first_estimate").reserves)
    assert list(simulate(scenarios=100).lines) == list(own.lines)


def test_each_kind_of_tail_raises_the_capital():
    def capital(**settings):
        return least_capital(simulate(PLAIN, **settings), CvarRule()).capital

    assert capital(parameter_uncertainty=False) < capital() < capital(copula="t")


def test_reserves_have_their_stated_correlations():
    sheet = simulate(reserve_correlation=0.6, **STILL)
    assert np.corrcoef(sheet.run_off.T)[0, 1] == pytest.approx(0.36, abs=0.02)
    assert stats.spearmanr(sheet.run_off[:, 0], sheet.claims.sum(axis=1))[0] > 0.55


def test_claims_alone_keep_their_probabilities():
    table = pd.DataFrame({"Fire": [10.0, 50, 200], "probability": [0.9, 0.092, 0.008]})
    sheet = simulate(joint_scenarios=table, premiums=30, expense_ratio=0, max_risky_share=0)
    assert least_capital(sheet, RuinRule()).capital == pytest.approx(200 / 1.04 - 30)
    assert least_capital(sheet, CvarRule()).capital == pytest.approx(170 / 1.04 - 30)


def test_catastrophes_stand_alone_or_come_on_top_and_layers_see_their_events():
    table = pd.DataFrame({"Period": [1, 1, 2], "PeriodWeight": 0.1, "Loss": [3e4, 3e4, 5e4]})
    alone = simulate(catastrophes=table, excess_of_loss="1e4 xs 25000", stop_loss="1e5 xs 55000")
    assert alone.premiums.to_dict() == pytest.approx({"Catastrophes": 11_000 / 0.65})
    assert alone.mean(alone.cover.recoveries) == pytest.approx([2000, 500])
    assert alone.cover.prices == pytest.approx([3000, 750])
    assert simulate(PLAIN, 100, catastrophes=table).premiums["Catastrophes"] == 0


def test_a_stop_loss_pays_on_nominal_claims_and_is_discounted_like_them():
    nominal = simulate(yield_curve={1: 0.0}, stop_loss="1e9 xs 3e5 at 1", **STILL)
    valued = simulate(stop_loss="1e9 xs 3e5 at 1", **STILL)
    discount = valued.claims.sum(axis=1) / nominal.claims.sum(axis=1)
    assert valued.cover.recoveries[:, 0] == pytest.approx(nominal.cover.recoveries[:, 0] * discount)


def test_money_scales(book):
    def scaled(table):
        return 1000 * table

    lines = {
        name: replace(line, **{part: scaled(table) for part, table in vars(line).items()})
        for name, line in book.lines.items()
    }
    small, large = simulate(book, 2000), simulate(replace(book, lines=lines), 2000)
    assert large.total_claims == pytest.approx(1000 * small.total_claims)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grop": 1}, "Did you mean 'group'"),
        ({"copula": "student"}, "gaussian or t"),
        ({"curve_name": "Euro"}, "describes yield_curve"),
        ({"bond_maturities": [1]}, "over 1"),
        ({"history": PLAIN, "group": 620}, "applies to triangles"),
        ({"excess_of_loss": "1 xs 1"}, "one by one"),
        ({"group": 4790}, "no losses in any usable year"),
        ({"scenarios": 0}, "whole number"),
    ],
)
@pytest.mark.filterwarnings("ignore::alm_lib.AlmWarning")
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        BalanceSheet.simulate(**{"scenarios": 100} | settings)
