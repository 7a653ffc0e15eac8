import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from alm_lib import AlmWarning, InputError, fund_cash_flow
from alm_lib.chapters.vyncke.files import load
from alm_lib.compat.cash_flow import yearly_payments
from alm_lib.models.cash_flow.payments import payment_schedule
from alm_lib.scenarios.present_value import bound_cvar, correlations, simulate
from alm_lib.tables import load_vector

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

MARKET = {"drift": [0.05, 0.1], "covariance": [[0, 0], [0, 0.04]], "rate": 0.05, "confidence": 0.99}
MONTHS = np.arange(1, 4) / 12


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "payments.csv").write_text(text, encoding="utf-8")
        return tmp_path / "payments.csv"

    return write


@pytest.mark.parametrize("bound", ["lower", "upper"])
@pytest.mark.parametrize(
    "payments",
    [
        {15: 30, 11: 100, 12: 50},
        {"11": 100, "12": 50, "15": 30},
        {"Year 11": 100, "Year 12": 50, "Year 15": 30},
        {2040: 30, 2036: 100, 2037: 50},
        {datetime.date(2036, 12, 31): 100, "2037-12-31": 50, pd.Timestamp("2040-12-31"): 30},
        pd.Series([60, 50, 30, 40], [11, 12, 15, 11]),
        pd.Series([100, 50, 0, 0, 30], range(11, 16)),
        pd.Series([100, 50, 30], pd.Index([132, 144, 180], name="Month")),
        pd.Series([100, 50, 30], pd.PeriodIndex(["2036", "2037", "2040"], freq="Y")),
        pd.Series([100, 50, 30], [20361231, 20371231, 20401231]),
        pd.DataFrame({"due": [100, 50, 30]}, [11.0, 12.0, 15.0]),
        pd.DataFrame({"Year": [11, 12, 15], "Payment": [100, 50, 30]}),
        pl.DataFrame({"paid": [100, 50, 30], "on": ["2036-12-31", "2037-12-31", "2040-12-31"]}),
        pd.Series([0] * 10 + [100, 50, 0, 0, 30]),
    ],
)
def test_labels_give_the_answer_of_a_padded_list(payments, bound):
    padded = fund_cash_flow([0] * 10 + [100, 50, 0, 0, 30], **MARKET, bound=bound)
    found = fund_cash_flow(payments, **MARKET, bound=bound, valuation_date=2025)
    assert found.total_cost == pytest.approx(padded.total_cost, rel=1e-10)
    assert found.weights == pytest.approx(padded.weights, abs=1e-6)
    assert found.valuation_date == datetime.date(2025, 12, 31)


@pytest.mark.parametrize(
    ("labels", "date", "times"),
    [
        (pd.date_range("2025-01-31", periods=3, freq="ME"), "2024-12-31", MONTHS),
        (pd.date_range("2025-01-01", periods=3, freq="MS", tz="Asia/Tokyo"), "2024-12-01", MONTHS),
        (pd.period_range("2025-01", periods=3, freq="M"), "2024-12-31", MONTHS),
        (["2025Q2", "2025Q3", "2026Q1"], "2025-03-31", [0.25, 0.5, 1]),
        (["2030-06-15", "2035-06-15", "2040-06-15"], "2029-06-15", [1, 6, 11]),
        ([2030, 2031, 2035], "2029-12-31", [1, 2, 6]),
        ([2030.5, 2031, 2031.5], "2029-12-31", [0.5, 1, 1.5]),
    ],
)
def test_an_assumed_valuation_date_is_stated_and_can_be_confirmed(labels, date, times):
    payments = pd.Series([1.0, 2, 3], labels)
    with pytest.warns(AlmWarning, match=f"valued at {date}"):
        assumed = fund_cash_flow(payments, **MARKET)
    assert assumed.total_cost == fund_cash_flow(payments, **MARKET, valuation_date=date).total_cost
    assert payment_schedule(payments).times == pytest.approx(times)


def test_months_are_years_on_another_clock():
    amounts = np.arange(1.0, 37)
    monthly = fund_cash_flow(pd.Series(amounts, amounts / 12), **MARKET)
    slowed = {name: np.divide(MARKET[name], 12) for name in ("drift", "covariance", "rate")}
    yearly = fund_cash_flow(amounts, **(MARKET | slowed))
    assert monthly.total_cost == pytest.approx(yearly.total_cost)
    assert monthly.weights == pytest.approx(yearly.weights, abs=1e-5)


def test_a_payment_due_now_adds_itself():
    later, both = (fund_cash_flow(due, **MARKET) for due in ({7: 90}, {0: 40, 7: 90}))
    assert both.provision == pytest.approx(later.provision + 40)
    assert both.capital_at_risk == pytest.approx(later.capital_at_risk, abs=1e-4)


def test_uneven_times_against_brownian_covariances_and_simulation():
    flow = payment_schedule({0.25: 3, 1.5: 9, 1.6: 1, 12: 20})
    times = flow.times
    weights, brownian = flow.amounts * np.exp(-0.1 * times), np.minimum.outer(times, times)
    direct = brownian @ weights / np.sqrt(times * (weights @ brownian @ weights))
    assert correlations(flow, 0.1, "lower") == pytest.approx(direct)
    run = simulate(flow, 0.1, 0.2, 0.95, paths=50_000, seed=1)
    assert abs(run.mean - flow.amounts @ np.exp(-0.06 * times)) < 3 * run.mean_error
    low, high = (bound_cvar(flow, 0.1, 0.2, 0.95, bound) for bound in ("lower", "upper"))
    assert low - 3 * run.cvar_error < run.cvar < high


def test_labels_that_could_mean_something_else_are_doubted():
    with pytest.warns(AlmWarning, match="not times"):
        assert payment_schedule({"b": 1, "a": 2}).amounts.tolist() == [1, 2]
    counted = pd.Series([1.0, 2], [1, 0])
    with pytest.warns(AlmWarning, match="name the index or column 'year'"):
        assert payment_schedule(counted).times.tolist() == [1, 2]
    assert payment_schedule(counted.rename_axis("year")).times.tolist() == [0, 1]
    long = pd.Series(1.0, range(1, 361))
    with pytest.warns(AlmWarning, match="name the index or column 'month'"):
        payment_schedule(long)
    assert payment_schedule(long.rename_axis("month")).times[-1] == 30


@pytest.mark.parametrize(
    ("payments", "date", "message"),
    [
        ({2024: 1, 2030: 1}, 2025, "'2024' falls before"),
        ({-1: 1, 3: 1}, None, "falls before"),
        ({0: 1}, None, "no time to invest"),
        ({3: 1, 2030: 1}, None, "neither all years ahead"),
        ({"2030": 1, "2031": 1, "Total": 2}, None, "'Total' is not one"),
        ({np.nan: 1, 2: 1}, None, "no time or date"),
        ({7: -1, 2: 1}, None, "-1 at '7'"),
        ({"01/02/2030": 1}, None, "ambiguous.*year first"),
        ({2030: 1}, "soon", "valuation_date cannot be"),
        ({2030: 1}, "2025-02-30", "valuation_date"),
        ({(2030, 1): 1, (2030, 2): 1}, None, "Combine them"),
    ],
)
def test_labels_that_cannot_be_used_are_refused(payments, date, message):
    with pytest.raises(InputError, match=message):
        payment_schedule(payments, date)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Year,Payment\n9,30\n6,10\n7,20\n", [6, 7, 9]),
        ("Payment,Time (years)\n10,0.5\n20,1\n30,2.5\n", [0.5, 1, 2.5]),
        ("Years ahead;Amount\n0,5;10\n1;20\n2,5;30\n", [0.5, 1, 2.5]),
        ("t,Payment\n0,10\n1,20\n2,30\n", [0, 1, 2]),
        ("Month,Payment\n1,10\n2,20\n3,30\n", MONTHS),
        ("Datum;Betrag\n31.03.2025;30\n31.01.2025;10\n28.02.2025;20\n", MONTHS),
        ("Year,2030,2031,2035\nPayment,10,20,30\n", [1, 2, 6]),
        ("Year,6,7,9\nPayment,10,20,30\n", [6, 7, 9]),
        ("ID,Year,Payment\n1,6,10\n2,7,20\n3,9,30\n", [6, 7, 9]),
        ("Year,Payment,Premium\n6,10,1\n7,20,1\n9,30,1\n", [6, 7, 9]),
        ("10\n20\n30\n", [1, 2, 3]),
    ],
)
def test_files(save, text, times):
    flow = payment_schedule(load(save(text), "payments", {}))
    assert flow.amounts.tolist() == [10, 20, 30] and flow.times == pytest.approx(times)


@pytest.mark.parametrize("text", ["Kiedy,Amount per year\n6,10\n7,20\n9,30\n", "6,7,9\n10,20,30\n"])
def test_times_under_an_unknown_heading_are_told_by_their_numbers(save, text):
    with pytest.warns(AlmWarning, match="taken as times"):
        assert payment_schedule(load(save(text), "payments", {})).times.tolist() == [6, 7, 9]


def test_the_remedy_for_several_columns_keeps_the_times_and_spares_other_files(save):
    file = save("Rok,Renty,Koszty\n0.5,500,1\n7,600,2\n")
    with pytest.raises(InputError, match=r"option columns.*option index.*this file alone"):
        load(file, "payments", {})
    options = {"payments": {"columns": "Renty", "index": "Rok"}}
    assert payment_schedule(load(file, "payments", options)).times.tolist() == [0.5, 7]
    assert load(save("0.1\n0.2\n"), "drift", options).tolist() == [0.1, 0.2]


def test_the_released_notebook_pads_deferred_payments(save):
    deferred = save("Year,Payment\n" + "".join(f"{year},100\n" for year in range(6, 11)))
    flow = yearly_payments(load_vector(deferred, "payments"))
    assert flow @ np.exp(-0.05 * np.arange(1, 11)) == pytest.approx(336.00, abs=0.005)
    with pytest.raises(InputError, match="alm run vyncke"):
        yearly_payments({0.5: 1})


@pytest.mark.parametrize(
    ("labels", "months"),
    [
        (["2025-01", "2025-03"], [1, 3]),
        (["Jan 2025", "März 2025"], [1, 3]),
        (["2025M01", "2025M03"], [1, 3]),
        (["01/2025", "03/2025"], [1, 3]),
        ([202501, 202503], [1, 3]),
        (["Q1 2025", "Q3 2025"], [3, 9]),
        (["15 Jan 2025", "15 Mar 2025"], [0.5, 2.5]),
    ],
)
@pytest.mark.parametrize("date", ["2024-12-31", "Dec 2024", "Q4 2024"])
def test_a_period_ends_on_its_last_day_however_it_is_spelt(labels, months, date):
    assert 12 * payment_schedule(dict.fromkeys(labels, 1), date).times == pytest.approx(months)
