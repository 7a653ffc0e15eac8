import numpy as np
import pandas as pd
import pytest

from alm_lib import InputError, rebalance
from alm_lib.chapters.palmquist.walk_forward import promises_kept, walk_forward
from alm_lib.scenarios.prices.historical import overlapping_returns

RULE = {"horizon": 5, "scenarios": 40, "limit": 0.02, "confidence": 0.9, "cash_return": 0.001}


@pytest.fixture
def prices():
    steps = np.random.default_rng(1).normal(0.003, 0.015, (80, 3))
    return pd.DataFrame(np.exp(steps.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=80))


def test_decisions_do_not_see_the_future(prices):
    record = walk_forward(prices, cost=0.002, **RULE)
    day = record.index[3]
    prices[prices.index > day] *= [0.5, 0.7, 0.9]
    shocked = walk_forward(prices, cost=0.002, **RULE)
    decided = ["var", "cvar", "expected_return", "turnover"]
    pd.testing.assert_frame_equal(shocked.loc[:day, decided], record.loc[:day, decided])
    assert shocked.loc[day, "loss"] > record.loc[day, "loss"] + 0.01


def test_matches_a_ledger_kept_in_shares(prices):
    record, units = walk_forward(prices, cost=0.002, **RULE), pd.Series({"cash": 1.0})
    assert record.index.equals(prices.index[44:75:5])
    for day, value in record["value"].items():
        gross = overlapping_returns(prices, 5, scenarios=40, end=day).assign(cash=1.001)
        now, later = (pd.Series({**p.loc[day], "cash": 1}) for p in (prices, prices.shift(-5)))
        options = {"prices": now, "costs": dict.fromkeys(prices, 0.002), "confidence": 0.9}
        units = rebalance(gross, units, cvar_limit=0.02 * (units * now).sum(), **options).holdings
        units["cash"] *= 1.001
        assert units @ later == pytest.approx(value)


def test_ignored_costs_are_still_paid(prices):
    free = walk_forward(prices, **RULE)
    blind = walk_forward(prices, cost=0.01, plan_for_cost=False, **RULE)
    assert blind["fees"].tolist() == pytest.approx((0.01 * blind["turnover"]).tolist())
    assert np.allclose(1 - blind["loss"], (1 - free["loss"]) * (1 - blind["fees"]))


def test_impossible_limit_falls_back_to_the_safest(prices):
    record = walk_forward(prices, max_share=0.3, **(RULE | {"limit": -0.1}))
    assert not record["limit_met"].any() and (record["cvar"] > -0.1).all()


def test_short_history(prices):
    with pytest.raises(InputError, match="at least 50 prices"):
        walk_forward(prices[:49], **RULE)


def test_summary_by_hand():
    record = pd.DataFrame({"loss": [0.0, 0.3, 0.5], "var": 0.1, "cvar": 0.2, "value": 1.0})
    summary = promises_kept(record.assign(expected_return=0.0, turnover=0.0), 0.9)
    assert summary["p_value"] == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3)
    assert summary[["breaches", "promised_tail", "realised_tail"]].tolist() == [2, 0.2, 0.4]


def test_sharing_the_plans_made_without_fees_changes_no_record(prices):
    shared = {}
    for fees in ({"cost": 0.01}, {}, {"cost": 0.01, "plan_for_cost": False}, {"cost": 0.002}):
        record = walk_forward(prices, free_plans=shared, **fees, **RULE)
        pd.testing.assert_frame_equal(record, walk_forward(prices, **fees, **RULE))
    assert len(shared) == len(record)


def test_prices_are_checked_unless_the_caller_has_done_so(prices):
    record = walk_forward(prices, checked=True, **RULE)
    pd.testing.assert_frame_equal(record, walk_forward(prices, **RULE))
    prices.iloc[20, 1] = np.nan
    with pytest.raises(InputError, match="missing"):
        walk_forward(prices, **RULE)
