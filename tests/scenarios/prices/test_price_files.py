"""Histories with gaps or of the wrong kind, and the advice that they get, followed to its end."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from alm_lib import AlmWarning, InputError, read_table
from alm_lib.resources import DATA
from alm_lib.scenarios.joint_model import Evidence
from alm_lib.scenarios.prices.historical import checked_prices, overlapping_returns

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")


def walks(rows=300, columns="ABC", freq="B", seed=1):
    logs = np.random.default_rng(seed).normal(0, 0.015, (rows, len(columns))).cumsum(axis=0)
    dates = pd.date_range("2000-01-04", periods=rows, freq=freq, name="Date")
    return pd.DataFrame(100 * np.exp(logs), dates, list(columns))


def quotes(seed=1):
    rng = np.random.default_rng(seed)
    ticks = 50 * np.exp(rng.normal(0, 0.003, 200 * 20).cumsum()).reshape(200, 20)
    columns = [ticks[:, -1], ticks[:, 0], ticks.max(axis=1), ticks.min(axis=1)]
    table = pd.DataFrame(np.transpose(columns).round(2), walks(200).index, list("zohl"))
    return table.assign(v=rng.lognormal(12, 0.5, 200).round())


def advised(table, file):
    """Save the table, and add each option that a message gives until it passes for prices."""
    table.to_csv(file)
    options = {}
    for _ in range(3):
        try:
            return checked_prices(read_table(file, **options))
        except (InputError, AlmWarning) as advice:
            options |= yaml.safe_load(re.search(r'read_options "(.*?)"', str(advice))[1])
    raise AssertionError(f"The advice leads nowhere: {options}")


@pytest.mark.parametrize(("freq", "lost"), [("B", 15), ("W", 3), ("ME", 1), ("ME", 36), ("QE", 1)])
def test_no_window_spans_a_gap(freq, lost):
    prices = walks(100, freq=freq)
    before, after = prices[:30], prices[30 + lost :]
    with pytest.warns(AlmWarning, match=f"gap of .* from {before.index[-1]:%Y-%m-%d}"):
        found = overlapping_returns(pd.concat([before, after]), 3)
    expected = pd.concat([(part / part.shift(3)).dropna() for part in (before, after)])
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


def test_a_long_holiday_is_no_gap_and_a_missing_year_is():
    prices = walks()
    assert len(overlapping_returns(prices.drop(prices.index[50:56]), 1)) == 293
    with pytest.warns(AlmWarning, match="2003.* to .*2006"):
        assert len(overlapping_returns(prices[:5].set_axis([2001, 2002, 2003, 2006, 2007]), 1)) == 3


def test_a_fit_leaves_out_the_return_across_a_gap():
    prices, ratios = walks(120, freq="ME"), pd.DataFrame({"Fire": 0.6}, range(2001, 2009))
    prices.iloc[40:76] = np.nan
    with pytest.warns(AlmWarning, match="gap"):
        evidence = Evidence.of(ratios, prices, "drop_dates")
    assert evidence.periods_per_year == 12
    np.testing.assert_allclose(evidence.log_returns, np.log(prices).diff().dropna())
    with pytest.warns(AlmWarning, match="carried across a gap of 36 rows"):
        Evidence.of(ratios, prices, "fill")


@pytest.mark.parametrize("missing", ["error", "fill", "drop_dates", "drop_assets"])
@pytest.mark.parametrize(
    "holes", [{"A": (0, 30)}, {"A": (0, 30), "B": (30, 60)}, {"A": (0, 5), "B": (9, 10)}]
)
def test_every_remedy_for_missing_prices_works(missing, holes):
    prices = walks(60, "AB")
    for name, (start, end) in holes.items():
        prices.loc[prices.index[start:end], name] = np.nan
    try:
        assert checked_prices(prices, missing).notna().all(axis=None)
    except InputError as error:
        advice = str(error).split(". ", 1)[1]
        keep = re.search(r"columns: (\[.*\])", advice)
        offers = re.findall(r'missing="(\w+)"', advice)
        assert offers
        for offer in offers:
            assert (
                len(checked_prices(prices[yaml.safe_load(keep[1])] if keep else prices, offer)) > 1
            )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("names", ["ohlzv", "zvohl", "zohl", "hlzv"])
def test_quotes_in_any_language_lead_to_the_close(tmp_path, seed, names):
    table = quotes(seed)[list(names)]
    with pytest.raises(InputError, match="separate assets"):
        checked_prices(table)
    assert list(advised(table, tmp_path / "q.csv")) == ["z"]


def test_other_layouts_lead_to_the_same_returns(tmp_path):
    prices = walks(60)
    gross = prices / prices.shift()
    long = prices.melt(var_name="Ticker", ignore_index=False)
    long_returns = (100 * gross - 100).melt(var_name="Ticker", ignore_index=False)
    for table in (long, prices.T, gross[1:] - 1, 100 * gross - 100, gross[1:], long_returns):
        found = advised(table, tmp_path / "t.csv")
        np.testing.assert_allclose(found / found.iloc[0], prices / prices.iloc[0])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda p: p["A"] * np.where(np.arange(300) < 150, 0.5, 1), "move as one"),
        (lambda p: p["A"] + 0.05, "move as one"),
        (lambda p: np.random.default_rng(2).lognormal(12, 0.5, 300), "like volumes"),
        (lambda p: p.sum(axis=1).round(2), "is the sum"),
        (lambda p: np.arange(1.0, 301), "identifier"),
        (lambda p: 10107.0, "identifier"),
    ],
)
def test_a_column_that_is_no_asset(extra, message):
    with pytest.warns(AlmWarning, match=f"'X'.*{message}"):
        assert checked_prices(walks().assign(X=extra)).shape == (300, 4)


def test_yields_in_per_cent_and_as_fractions():
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 0.05, (300, 1)) + rng.normal(0, 0.02, (300, 3))
    curve = pd.DataFrame(steps.cumsum(axis=0) + np.array([4, 4.5, 5]), walks().index).round(2)
    for table in (curve, curve / 100, curve[[0]]):
        with pytest.warns(AlmWarning, match="yields"):
            checked_prices(table)
    with pytest.raises(InputError, match="yields"):
        checked_prices(curve - 4.5)


def test_real_yields_under_other_headings(outside_data):
    yields = read_table(outside_data / "insurance" / "treasury_par_yields.csv")
    for names in (["2Y", "5Y", "10Y"], ["10Y"]):
        with pytest.warns(AlmWarning, match="yields"):
            checked_prices(yields[names].set_axis(range(len(names)), axis=1), "drop_dates")


def test_ordinary_prices_raise_no_doubt():
    shipped = read_table(DATA / "prices.csv")
    tables = [shipped[at : at + rows] for rows in (30, 60, 500) for at in range(0, 2200, 200)]
    tables += [walks(rows, "ABCDE", seed=seed) for rows in (30, 100) for seed in range(15)]
    tables += [
        (walks() / 25).round(2),
        walks().assign(Cash=1.0, Yen=lambda p: walks(seed=5).A * 900 // 1),
    ]
    tables += [shipped.resample("QE").last(), walks().assign(D=lambda p: 9 * p["A"])]
    for table in tables:
        assert checked_prices(table).shape == table.shape
