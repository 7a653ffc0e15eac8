import pandas as pd
import pytest

from alm_lib.chapters.vyncke import prose
from alm_lib.models.cash_flow.payments import payment_schedule


@pytest.mark.parametrize(
    ("capital", "words"),
    [
        ([1e-14, -2e-14, 0], "stays at zero"),
        ([-1, -2, -3], "is never above zero"),
        ([1, 2, 3], "is still rising at the end"),
        ([1, 2, 2 + 1e-14], "levels off"),
        ([1, 2, -1e-14], "peaks in year 2"),
        ([1, 2, -1], "peaks in year 2 and first goes negative in year 3"),
    ],
)
def test_rounding_gives_a_curve_no_shape(capital, words):
    assert prose.curve_shape(pd.Series(capital, [1, 2, 3]), 100) == words


def test_equal_prices_make_no_kink():
    assert "no kink" in prose.kink([0.1 + 0.2, 0.3])
    assert prose.resting_place(1e-13, 100, [0.1 + 0.2, 0.3], None) == "has no capital at risk"
    assert "stays on the kink" not in prose.kink([0.05, 0.2])


def test_the_payments_times_are_stated():
    flow = payment_schedule({"2025-01": 0.1 + 0.2, "2027-12": 0.3})
    assert "taken to be 2024-12-31" in prose.payment_times(flow)
    assert "after 1 month and the last after 3 years" in prose.payment_times(flow)
    assert prose.payment_sizes(flow) == "2 amounts of 0.3, the last after 3 years"
