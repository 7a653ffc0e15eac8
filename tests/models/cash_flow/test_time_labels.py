"""Times in other languages and layouts, against a riskless bond's discount factors."""

import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, fund_cash_flow, read_table
from alm_lib.tables import load_over_time

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")


def assert_due(payments, years):
    bond = fund_cash_flow(payments, [0.05], [[0]], rate=0.05, confidence=0.99, valuation_date=2024)
    assert bond.expected_cost == pytest.approx(100 * np.exp(-0.05 * np.array(years)).sum())


@pytest.fixture(params=[read_table, lambda path: load_over_time(path, "payments")])
def read(request, tmp_path):
    def save_and_read(text):
        (tmp_path / "due.csv").write_text(text, encoding="utf-8")
        return request.param(tmp_path / "due.csv")

    return save_and_read


@pytest.mark.parametrize(
    "payments",
    [
        {"An 11": 100, "An 12": 100},
        {"11年": 100, "12年": 100},
        {"Год 11": 100, "Год 12": 100},
        {"2035H2": 100, "2036H2": 100},
        pd.Series(100, pd.interval_range(10, 12)),
        pd.Series(100, pd.cut([10.5, 11.5], [10, 11, 12])),
        pd.DataFrame([[100, 100]], columns=[11, 12]),
        pd.DataFrame([[100, 100]], columns=["2035", "2036"]),
    ],
)
def test_labels_give_the_times(payments):
    assert_due(payments, [11, 12])


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("Monat;Zahlung\n11;100\n12;100\n", [11 / 12, 1]),
        ("Rok;Kwota\n11;100\n", [11]),
        ("År;Beløp\n2035;100\n2036;100\n", [11, 12]),
        ("Date,p\n2025-01-01,100\n2025-02-01,100\n", [1 / 360, 31 / 360]),
    ],
)
def test_a_file_is_timed_as_the_same_labels_in_memory_are(read, text, years):
    assert_due(read(text), years)


@pytest.mark.parametrize(
    ("text", "years"),
    [
        ("when,p\n202501,100\n202502,100\n", [1 / 12, 2 / 12]),
        ("when,p\n202501,100\n", [1 / 12]),
        ("Termin;Kwota\n20250131;100\n20250228;100\n", [1 / 12, 2 / 12]),
        ("when,p\n11,100\n12,100\n", [11, 12]),
    ],
)
def test_times_under_an_unknown_heading_are_used_with_a_warning(read, text, years):
    with pytest.warns(AlmWarning, match="To confirm it, head them"):
        assert_due(read(text), years)
