import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, rebalance
from alm_lib.chapters.palmquist import sentences
from alm_lib.chapters.palmquist.cash import cash_for_period
from alm_lib.chapters.palmquist.walk_forward import walk_forward


def dates(freq):
    return pd.date_range("2000-01-03", periods=60, freq=freq)


@pytest.mark.parametrize(
    ("freq", "horizon", "years", "words"),
    [
        ("B", 10, 10 / 252, "10 trading days"),
        ("B", 63, 0.25, "63 trading days"),
        ("D", 10, 10 / 365.25, "10 days"),
        ("W", 2, 14 / 365.25, "2 weeks"),
        ("ME", 1, 1 / 12, "1 month"),
        ("QE", 4, 1, "4 quarters"),
    ],
)
def test_the_default_cash_return_keeps_its_yearly_rate(freq, horizon, years, words):
    found = cash_for_period(0.0016, dates(freq), horizon, {})
    assert 1 + found == pytest.approx(1.0016 ** (25.2 * years), rel=1e-12)
    assert sentences.holding_period(dates(freq), horizon) == words


def test_a_stated_cash_return_is_kept():
    assert cash_for_period(0.0016, dates("B"), 10, {}) == 0.0016
    assert cash_for_period(0.01, dates("ME"), 10, {}) == 0.01
    run = {"In": ["# Parameters\nhorizon = 10\ncash_return = 0.0016\n"]}
    assert cash_for_period(0.0016, dates("ME"), 10, run) == 0.0016


def test_the_walk_skips_a_gap_and_doubts_a_ten_day_return():
    prices = pd.Series(1.01 ** np.arange(60.0), dates("ME")).drop(dates("ME")[30:45])
    with pytest.warns(AlmWarning, match="ten trading days.*1 month"):
        record = walk_forward(
            prices, horizon=1, scenarios=10, limit=0.05, confidence=0.5, cash_return=0.0016
        )
    assert len(record) == 33
    np.testing.assert_allclose(record[["expected_return", "loss"]], [[0.01, -0.01]] * 33)


def test_rounding_decides_no_sentence():
    assert "just that" in sentences.earnings(0.0016, 0.0016 - 1e-17)
    assert "shortfall" in sentences.earnings(0.02, 0.01)
    assert sentences.worst_period(pd.Series([-0.01, 1e-16])) == "No period made a loss."
    assert "every other" in sentences.holdings(pd.DataFrame([[1, 1 - 1e-12], [0, 1e-12]]))


def test_an_unchanged_mix_is_not_blamed_for_the_fall():
    free, dear = (
        rebalance([[1, 1.2], [1, 1.4]], [1, 0], cvar_limit=1, confidence=0.5, costs=[0, fee])
        for fee in (0, 0.04)
    )
    assert "mix is the same" in sentences.fee_effect(free, dear)
