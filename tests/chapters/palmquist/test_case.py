import numpy as np
import pandas as pd
import pytest

from alm_lib import InputError
from alm_lib.chapters.palmquist import exhibits
from alm_lib.chapters.palmquist.case import CaseStudy
from alm_lib.chapters.palmquist.checks import theorems
from alm_lib.report.published import settings_of

UNSCORED = {"read_options": {}, "missing": "error", "other_confidences": []}
DEFAULTS = settings_of("palmquist") | UNSCORED | {"walk_forward_limit": 0.05}


@pytest.fixture
def given(tmp_path):
    steps = np.random.default_rng(2).normal(0.002, 0.02, (120, 3))
    days = pd.bdate_range("2020-01-01", periods=120, name="Date")
    prices = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), days, ["A", "B", "Cash"])
    prices.to_csv(tmp_path / "prices.csv")
    return DEFAULTS | {"prices": tmp_path / "prices.csv", "horizon": 2, "confidence": 0.9}


def test_scenarios_and_quotes_stop_at_the_investment_date(given):
    case = CaseStudy(given | {"investment_date": "2020-05-01", "initial_shares": {"A": 10}})
    closes = pd.read_csv(given["prices"], index_col=0)["A"]
    assert case.gross["A"].iloc[-1] == pytest.approx(closes["2020-05-01"] / closes["2020-04-29"])
    assert case.wealth == pytest.approx(10_000 + 10 * closes["2020-05-01"])
    assert list(case.gross) == ["Cash (riskless)", "A", "B", "Cash"]


def test_the_printed_program_follows_the_bounds_of_the_case(given):
    case = CaseStudy(given | {"min_position": -40, "max_buy": {"A": 30}, "cap_cash": False})
    table = theorems.weighted_form(case.problem(0.9, 0.001), case.gross.to_numpy(), 0.9, [1, 50])
    np.testing.assert_allclose(table["Best value"], table["Library's"], atol=1e-7)


def test_the_table_of_inputs_names_the_bounds_in_force(given, monkeypatch):
    shown = []
    monkeypatch.setattr(exhibits, "show_table", lambda table, *words: shown.append(table))
    exhibits.show_inputs(CaseStudy(given | {"max_sell": {"B": 5}}))
    assert shown[0]["Other bounds"] == "Set by max_sell"
    assert shown[0]["Scenarios"].startswith(
        "The latest 118 overlapping periods (the history is too short"
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [({"exclude": ["Z"]}, "unknown column 'Z'"), ({"horizon": 41}, "horizon to at most 40")],
)
def test_bad_parameters_are_named(given, change, words):
    with pytest.raises(InputError, match=words):
        CaseStudy(given | change)
