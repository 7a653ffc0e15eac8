import numpy as np
import pytest

from alm_lib import InfeasibleError, rebalance
from alm_lib.chapters.palmquist.checks.claims import printed_table
from alm_lib.chapters.palmquist.checks.evidence import prices_behind, wash_trades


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


def test_the_printed_program_burns_money_where_the_library_refuses():
    trades = wash_trades()
    assert trades["After"].tolist() == pytest.approx([40, 40])
    assert 0.01 * (trades["Bought"] + trades["Sold"]).sum() == pytest.approx(20)
    rules = {"costs": 0.01, "max_share": 0.5, "upper": [40, np.inf]}
    with pytest.raises(InfeasibleError):
        rebalance([[0.9, 1.1], [1.2, 1.0]], 50, cvar_limit=50, confidence=0.5, **rules)
