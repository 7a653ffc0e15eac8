import pytest

from alm_lib.chapters.palmquist.checks.claims import printed_table
from alm_lib.chapters.palmquist.checks.evidence import prices_behind


def test_printed_table_implies_prices():
    prices = prices_behind(printed_table(), 10_000, 0.2)
    assert prices["UCM"] == pytest.approx(2000 / 47.62, abs=0.01)
    assert (prices @ printed_table().loc[prices.index]).tolist() == pytest.approx(
        [10_000] * 10, rel=1e-3
    )


@pytest.mark.parametrize(("asset", "limit"), [("CSCO", 6), ("WMT", 8), ("Cash", 1)])
def test_one_wrong_entry_is_noticed(asset, limit):
    table = printed_table()
    table.loc[asset, limit] += 1
    assert prices_behind(table, 10_000, 0.2) is None
