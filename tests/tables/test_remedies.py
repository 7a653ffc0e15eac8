"""Each case follows the advice in one of the reader's messages, and gets the right numbers."""

import re

import numpy as np
import pytest

from alm_lib import AlmWarning, InputError, read_table

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

DATED = "Date,A\n2020-01-01,1\n2020-01-02,2\n"
STRAY = "Date,A,B\n2020-01-01,1,4\n2020-01-02,x,5\n"
LONG = "Date,T,A\n2020-01-01,a,.1\n2020-01-01,b,.2\n2020-01-02,a,.1\n2020-01-02,b,0\n"
WIDER = "\nDate,B,C\n2020-01-01,5,6\n2020-01-02,7,8\n"
PADDED = "A,B\n1,05\n2,10\n"
CASES = [
    (STRAY, "option missing", {"missing": "x"}, [[1, 4], [np.nan, 5]]),
    (STRAY, "name it in index", {"index": ["Date", "A"]}, [[4], [5]]),
    (STRAY, "leave it out of columns", {"columns": "B"}, [[4], [5]]),
    (DATED + "9999-12-31,3\n", "skip_footer", {"skip_footer": 1}, [[1], [2]]),
    ("To,N,A\n2020-01-01,a,1\n9999-12-31,c,3\n", "them in index", {"index": "N"}, [[1], [3]]),
    ("A:B\n1:2\n", "pass separator", {"separator": ":"}, [[1, 2]]),
    ("1,250\n7,500\n", "separator=','", {"separator": ","}, [[1, 250], [7, 500]]),
    ("1,25\n7,5\n", "separator=';'", {"separator": ";"}, [[1.25], [7.5]]),
    (PADDED, "separator=','", {"separator": ","}, [[1, 5], [2, 10]]),
    (PADDED, "separator=';'", {"separator": ";"}, [[1.05], [2.1]]),
    (DATED + WIDER, "skip_rows=3", {"skip_rows": 3}, [[5, 6], [7, 8]]),
    (DATED + WIDER, "skip_footer=3", {"skip_footer": 3}, [[1], [2]]),
    (DATED + "2020-01-03,3\n" + WIDER, "skip_rows=5", {"skip_rows": 5}, [[5, 6], [7, 8]]),
    ("L,A\na,1\nb,2\nTotal,9\n", "skip_footer=1", {"skip_footer": 1}, [[1], [2]]),
    ("A,B\n-999,1\n2,3\n", "missing=[-999]", {"missing": [-999]}, [[np.nan, 1], [2, 3]]),
    ("Q1,5\n1,2.5\n2,3.5\n", "header_rows=1", {"header_rows": 1}, [[1, 2.5], [2, 3.5]]),
    ("A;B\n1.234;2\n", "decimal=',' for 1234", {"decimal": ","}, [[1234, 2]]),
    ('A,B\n"1,234",2\n', "decimal=',' for 1.234", {"decimal": ","}, [[1.234, 2]]),
    ("D,A\n01/02/2020,1\n02/01/2020,2\n", "date_order='dmy'", {"date_order": "dmy"}, [[2], [1]]),
]


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv", **options)

    return save_and_read


@pytest.mark.parametrize(("text", "advice", "options", "numbers"), CASES)
def test_following_the_advice_ends_the_complaint(read, text, advice, options, numbers):
    with pytest.raises((InputError, AlmWarning), match=re.escape(advice)):
        read(text)
    np.testing.assert_array_equal(read(text, **options), numbers)


def test_returns_of_several_tickers_are_told_only_to_pivot(read):
    with pytest.raises(InputError, match=r"tickers in pivot\.$"):
        read(LONG, returns="net")
    assert read(LONG, returns="net", pivot="T").iloc[-1].tolist() == pytest.approx([121, 120])


def test_returns_with_one_row_per_date_are_told_to_index_by_it(read):
    text = "Date,T,A\n2020-01-01,a,.1\n2020-01-02,b,.1\n"
    with pytest.raises(InputError, match=r"dates in index\.$"):
        read(text, returns="net")
    assert read(text, returns="net", index="Date")["A"].iloc[-1] == pytest.approx(121)


def test_an_empty_first_cell_does_not_turn_the_separator_into_a_decimal_comma(read):
    table = read("A,B\n20,1\n,2\n22,3\n")
    np.testing.assert_array_equal(table, [[20, 1], [np.nan, 2], [22, 3]])
