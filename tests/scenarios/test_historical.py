import numpy as np
import pandas as pd
import polars as pl
import pytest

from alm_lib import AlmWarning, InputError
from alm_lib.resources import DATA
from alm_lib.scenarios.historical import checked_prices, overlapping_returns


@pytest.fixture
def prices():
    days = pd.bdate_range("2020-01-06", periods=6)
    return pd.DataFrame({"A": [10.0, 11, 12, 13, 14, 15], "B": [8.0, 4, 2, 4, 8, 16]}, days)


def test_windows_overlap_and_carry_their_last_date(prices):
    returns = overlapping_returns(prices, 2)
    assert returns["B"].tolist() == [0.25, 1, 4, 4]
    assert returns.index.equals(prices.index[2:])
    assert overlapping_returns(prices.to_numpy(), 2).tolist() == returns.to_numpy().tolist()


def test_latest_windows_up_to_a_date(prices):
    returns = overlapping_returns(prices, 2, scenarios=2, end="2020-01-12")
    assert returns["A"].tolist() == [13 / 11, 14 / 12]


def test_newest_first_and_dates_as_text_give_the_same(prices):
    as_text = prices.set_axis(prices.index.strftime("%Y-%m-%d"))[::-1]
    assert np.array_equal(overlapping_returns(as_text, 2), overlapping_returns(prices, 2))


def test_missing_price_names_asset_date_and_options(prices):
    prices.loc["2020-01-08", "B"] = np.nan
    with pytest.raises(InputError, match=r"'B' on 2020-01-08.*fill.*drop_dates"):
        overlapping_returns(prices, 1)
    assert overlapping_returns(prices, 1, missing="fill")["B"].tolist() == [0.5, 1, 1, 2, 2]
    assert overlapping_returns(prices, 1, missing="drop_dates")["B"].tolist() == [0.5, 1, 2, 2]
    assert list(overlapping_returns(prices, 1, missing="drop_assets")) == ["A"]
    assert overlapping_returns(prices, 1, scenarios=2)["B"].tolist() == [2, 2]


def test_fill_never_borrows_from_the_future(prices):
    prices.iloc[0, 0] = np.nan
    with pytest.raises(InputError, match="no earlier price"):
        checked_prices(prices, "fill")


@pytest.mark.parametrize("price", [0, -3, np.inf])
def test_impossible_price(prices, price):
    prices.iloc[3, 0] = price
    with pytest.raises(InputError, match="'A' on 2020-01-09"):
        overlapping_returns(prices, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 2, "scenarios": 5}, "at most 4 scenarios"),
        ({"horizon": 6}, "shorten the horizon"),
        ({"horizon": 0}, "whole number"),
        ({"horizon": 1, "scenarios": 2.5}, "whole number"),
        ({"horizon": 1, "end": "2019-01-01"}, "start on 2020-01-06"),
        ({"horizon": 1, "end": "03/04/2020"}, "year first"),
        ({"horizon": 1, "missing": "fil"}, "Did you mean 'fill'"),
    ],
)
def test_bad_options(prices, options, message):
    with pytest.raises(InputError, match=message):
        overlapping_returns(prices, **options)


def test_repeated_date(prices):
    with pytest.raises(InputError, match="two rows for 2020-01-06"):
        checked_prices(pd.concat([prices, prices[:1]]))


def test_returns_passed_as_prices():
    net = np.random.default_rng(1).normal(0, 0.01, (200, 3))
    with pytest.raises(InputError, match="look like returns"):
        checked_prices(net)
    with pytest.warns(AlmWarning, match="gross returns"):
        checked_prices(1 + net)


def test_shipped_prices_are_complete():
    shipped = checked_prices(pd.read_csv(DATA / "prices.csv", index_col=0))
    assert shipped.shape == (2767, 20)
    assert (shipped.index[0].year, shipped.index[-1].year) == (1997, 2007)


@pytest.mark.parametrize(
    ("names", "keep"),
    [
        (["Open", "High", "Low", "Close", "Adj Close"], "['Adj Close']"),
        (["Close/Last", "Volume"], "['Close/Last']"),
        (["Erster", "Hoch", "Tief", "Schlusskurs"], "['Schlusskurs']"),
        (["Close/A", "Close/B", "Volume/A", "Volume/B"], "['Close']"),
        (["A/Close", "A/Volume", "B/Close", "B/Volume"], "['A/Close', 'B/Close']"),
    ],
)
def test_quotes_are_not_taken_for_assets(names, keep):
    with pytest.raises(InputError, match="separate assets") as caught:
        checked_prices(pd.DataFrame(2.0, range(3), names))
    assert f"{{columns: {keep}}}" in str(caught.value)


def test_tickers_that_look_like_headings_are_assets():
    assert checked_prices(pd.DataFrame(2.0, range(3), ["OPEN", "HIGH", "LOW"])).shape == (3, 3)


def test_long_and_sideways_tables_are_refused(prices):
    with pytest.raises(InputError, match="Pivot"):
        checked_prices(prices.stack())
    with pytest.raises(InputError, match="Transpose"):
        checked_prices(prices.T)


def test_returns_are_named_before_their_gaps():
    with pytest.raises(InputError, match="look like returns"):
        checked_prices([[2.4, None], [-1.0, None], [-3.1, 0.5]])


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table.reset_index(),
        lambda table: pl.from_pandas(table.reset_index()),
        lambda table: table.reset_index().to_dict("list"),
    ],
)
def test_prices_in_other_containers_keep_their_names_and_dates(prices, convert):
    returns = overlapping_returns(convert(prices[::-1]), 2)
    assert returns["B"].tolist() == [0.25, 1, 4, 4]
    assert list(returns.index) == list(prices.index[2:])


@pytest.mark.parametrize(
    "labels",
    [
        [202001, 202002, 202003, 202303],
        ["Jan 2020", "Feb 2020", "Mar 2020", "Mar 2023"],
        ["31.01.2020", "29.02.2020", "31.03.2020", "31.03.2023"],
    ],
)
def test_dates_in_text_or_digits_order_the_rows_and_show_a_gap(labels):
    newest_first = pd.DataFrame({"A": [1.0, 2, 6, 60]}, labels)[::-1]
    with pytest.warns(AlmWarning, match="gap"):
        assert overlapping_returns(newest_first, 1)["A"].tolist() == [2, 3]


def test_ambiguous_dates_leave_the_order_alone_and_say_so():
    table = pd.DataFrame({"A": [1.0, 2]}, ["01/02/2020", "02/01/2020"])
    with pytest.warns(AlmWarning, match="oldest first"):
        assert overlapping_returns(table, 1)["A"].tolist() == [2]
