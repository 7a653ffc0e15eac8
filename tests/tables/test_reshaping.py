"""Options that choose columns and reshape a table give back the prices that made the file."""

import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InputError, read_table

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")


def history(rows=30):
    logs = np.random.default_rng(1).normal(0, 0.02, (rows, 3)).cumsum(axis=0)
    dates = pd.bdate_range("2020-01-07", periods=rows, name="Date")
    return pd.DataFrame(100 * np.exp(logs - logs[0]), dates, ["0700", "0005", "0388"])


def assert_same(table, prices):
    assert (list(table.columns), list(table.index)) == (list(prices.columns), list(prices.index))
    np.testing.assert_allclose(table, prices)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "table.csv"


@pytest.mark.parametrize("rows", [30, 700])
def test_long_table_with_other_quotes_and_text(file, rows):
    prices = history(rows)
    long = prices.melt(var_name="Ticker", value_name="Close", ignore_index=False)
    long.assign(Volume=5.0, Currency="HKD").to_csv(file)
    assert_same(read_table(file, pivot="ticker", columns=["Close"]), prices)
    assert_same(read_table(file, pivot="Ticker", columns=["Close", "0005"]), prices[["0005"]])
    with pytest.warns(AlmWarning, match="'Currency' was left out"):
        assert_same(
            read_table(file, pivot="Ticker").filter(like="Close"), prices.add_prefix("Close/")
        )


def test_long_table_with_a_space_after_each_comma(file):
    file.write_text("Date, Ticker, Close\n2020-01-14, A, 1.5\n2020-01-14, B, 2.5\n")
    assert read_table(file, pivot="Ticker").to_dict("list") == {"A": [1.5], "B": [2.5]}


def test_long_table_with_absent_and_repeated_rows(file):
    file.write_text("Ticker,Date,Price\nB,2020-01-03,2\nA,2020-01-02,3\nA,2020-01-03,4\n")
    assert read_table(file, pivot="Ticker").fillna(0).to_dict("list") == {"A": [3, 4], "B": [0, 2]}
    file.write_text(file.read_text() + "A,2020-01-03,5\n")
    with pytest.raises(InputError, match="two rows for A, 2020-01-03"):
        read_table(file, pivot="Ticker")


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%d.%m.%Y"])
def test_dates_across_the_top(file, pattern):
    prices = history().set_axis(list("ABC"), axis=1)
    prices.set_axis(prices.index.strftime(pattern))[::-1].T.to_csv(file)
    assert_same(read_table(file, transpose=True), prices)


@pytest.mark.parametrize(
    ("form", "write"),
    [
        ("net", lambda gross: gross - 1),
        ("percent", lambda gross: 100 * (gross - 1)),
        ("gross", lambda gross: gross),
        ("log", np.log),
        ("log_percent", lambda gross: 100 * np.log(gross)),
    ],
)
@pytest.mark.parametrize("first", [0, 1])
def test_returns_compound_to_their_prices(file, form, write, first):
    prices = history().set_axis(list("ABC"), axis=1)
    write(prices / prices.shift())[first:].to_csv(file)
    assert_same(read_table(file, returns=form), prices)


def test_returns_that_start_late_or_have_a_gap(file):
    file.write_text("Year,A,B\n2001,0.1,\n2002,,0.2\n2003,0.1,0.1\n")
    table = read_table(file, returns="net").fillna(0).round(9)
    assert table.index.tolist() == [2000, 2001, 2002, 2003]
    assert table.to_dict("list") == {"A": [100, 110, 0, 121], "B": [0, 100, 120, 132]}


def test_the_wrong_form_of_returns(file):
    history().set_axis(list("ABC"), axis=1).to_csv(file)
    with pytest.warns(AlmWarning, match="prices already"):
        read_table(file, returns="percent")
    returns = history().set_axis(list("ABC"), axis=1).pct_change()
    (100 * returns).to_csv(file)
    with pytest.raises(InputError, match="returns='percent'"):
        read_table(file, returns="net")
    returns.map("{:.2%}".format, na_action="ignore").to_csv(file)
    with pytest.warns(AlmWarning, match="more like returns='net'"):
        read_table(file, returns="percent")


def test_a_group_is_picked_from_any_row_of_the_header(file):
    file.write_text("Ticker,A,A,B,B\nPrice,Close,Adj Close,Close,Adj Close\n2020-01-02,1,2,3,4\n")
    assert read_table(file, columns=["Adj Close"]).to_dict("list") == {"A": [2], "B": [4]}
    assert read_table(file, columns=["B"]).to_dict("list") == {"Close": [3], "Adj Close": [4]}


def test_repeated_names_matter_only_if_they_are_read(file):
    file.write_text("Date,P,Price,Price\n2020-01-31,10.1,11.2,12.3\n2020-02-28,10.4,11.5,12.9\n")
    assert read_table(file, columns=["P"])["P"].tolist() == [10.1, 10.4]
    for options in ({}, {"columns": ["P", "price"]}):
        with pytest.raises(InputError, match="two columns named 'Price'"):
            read_table(file, **options)


def test_repeated_dates_must_agree(file):
    text = "Date,A,Date,B\n2020-01-02,1,2020-01-02,2\n2020-01-03,3,2020-01-03,4\n"
    file.write_text(text)
    assert read_table(file).to_dict("list") == {"A": [1, 3], "B": [2, 4]}
    file.write_text(text.replace("03,4", "06,4"))
    for options in ({"columns": ["B"]}, {"columns": ["B"], "index": "Date"}):
        with pytest.raises(InputError, match="dates differ"):
            read_table(file, **options)


def test_the_advice_to_keep_a_text_column_keeps_the_dates_too(file):
    file.write_text("Date,Ticker,Close\n2020-01-02,A,1\n2020-01-03,A,2\n")
    with pytest.warns(AlmWarning, match=r"index=\['Date', 'Ticker'\]"):
        read_table(file)
    assert read_table(file, index=["Date", "Ticker"]).index.names == ["Date", "Ticker"]
