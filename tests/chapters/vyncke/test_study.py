import datetime

import numpy as np
import pytest

from alm_lib import InputError
from alm_lib.chapters.vyncke import charts
from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.outputs import read_notebook, tags
from alm_lib.report.parameters import LabelledVector, Maybe, checked
from alm_lib.report.typed_text import Unquoted
from alm_lib.scenarios import present_value

KINDS = {"payments": Maybe[LabelledVector], "drift": LabelledVector}


@pytest.mark.parametrize(
    ("typed", "times"),
    [
        ({11: 100, 12: 100}, [11, 12]),
        ("{12: 100, 11: 100}", [11, 12]),
        ({0: 100, 1: 100}, [0, 1]),
        ({0.5: 100, 2: 100}, [0.5, 2]),
        ("{6M: 100, 18M: 100}", [0.5, 1.5]),
        ("{2031: 100, 2035: 100}", [1, 5]),
        ("{2031-06-30: 100, 2032-12-31: 100}", [0.5, 2]),
        ({datetime.date(2031, 6, 30): 100}, [0.5]),
    ],
)
def test_payments_may_be_typed_beside_their_times(study_with, typed, times):
    study = study_with(**checked({"payments": typed}, KINDS), valuation_date="2030-12-31")
    assert study.plain_inputs()[0] == dict.fromkeys(times, 100)
    assert study.reference == pytest.approx(100 * np.exp(-0.05 * np.array(times)).sum())


def test_a_bad_amount_is_named_as_the_fault():
    with pytest.raises(InputError, match="valid number"):
        checked({"payments": Unquoted("{11: lots}")}, KINDS)


def test_the_plain_inputs_give_the_same_study_again(study_with):
    first = study_with(payments={"2031-01": 5, "2033-07": 9}, drift={"A": 0.07}, volatility=[0.1])
    payments, drift, covariance = first.plain_inputs()
    again = checked({"payments": payments, "drift": drift}, KINDS)
    second = study_with(**again, covariance=covariance)
    assert second.means.equals(first.means)
    assert np.array_equal(second.flow.times, first.flow.times)


@pytest.mark.parametrize("payments", [{0: 40, 0.25: 10, 7.5: 80}, {30: 100, 31: 100}])
def test_the_lessons_cells_agree_with_the_library_at_any_times(study_with, payments):
    (path,) = (path for path in all_notebooks() if path.name.startswith("vyncke"))
    study = study_with(payments=payments, drift={"A": 0.07, "B": 0.11}, volatility=[0.1, 0.2])
    page = study.given | dict(
        zip(("payments", "drift", "covariance"), study.plain_inputs(), strict=True)
    )
    for cell in read_notebook(path).cells:
        if cell.cell_type == "code" and not tags(cell):
            exec(cell.source, page)
    for bound in ("lower", "upper"):
        best = study.optima[1, 0.99, bound]
        cost = page["total_cost"](best.weights.to_numpy(), page[f"{bound}_spreads"])
        assert cost == pytest.approx(best.total_cost)
    assert page["total_cost"](page["mix"]) == pytest.approx(page["best"].total_cost)


def test_the_kink_is_where_capital_changes_price(study):
    drifts = np.linspace(0.15, 0.19, 9)
    (kink,) = charts.kinks(study.problems[1, 0.99, "lower"], drifts)
    assert kink.drift == pytest.approx(study.optima[1, 0.99, "lower"].drift)
    assert charts.kinks(study.problem(study.flow, 0.99, "lower", (0.1, 0.1)), drifts) == []


def test_funds_get_the_same_paths_however_they_are_batched(study, monkeypatch):
    def samples():
        funds = [(0.1, 0.2), (0.05, 0.1), (0.1, 0.2)]
        return list(present_value.sample_values(study.flow, funds, paths=50, seed=1))

    together = samples()
    monkeypatch.setattr(present_value, "_MOST_VALUES", 100)
    assert np.array_equal(samples(), together) and np.array_equal(together[0], together[2])


def test_a_files_periods_are_paid_on_their_last_day(study_with, tmp_path):
    file = tmp_path / "payments.csv"
    file.write_text("Quarter,Amount\n2025Q1,5\n2025Q2,9\n")
    study = study_with(payments=file, valuation_date="2024-12-31")
    assert study.flow.times.tolist() == [0.25, 0.5]
