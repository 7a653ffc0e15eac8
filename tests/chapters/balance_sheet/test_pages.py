"""What the page says in its unusual branches, and a sample of the sweep of Schedule P."""

import dataclasses

import pytest

from alm_lib.chapters.balance_sheet import answer, causes
from alm_lib.chapters.balance_sheet.case import Case, Questions
from alm_lib.chapters.balance_sheet.sweep import active_groups, summary, sweep
from alm_lib.models.balance_sheet.settings import Settings
from alm_lib.publish.catalogue import find_notebook, parameters_of
from alm_lib.resources import PROJECT, SCHEDULE_P
from alm_lib.tables.triangles import read_cells

CASES = PROJECT / "tests" / "models" / "balance_sheet" / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::alm_lib.AlmWarning")


def case_of(**settings):
    return Case(Settings(**settings), Questions(scenarios=10_000, replications=2, workers=1))


@pytest.fixture
def page(monkeypatch):
    said = []
    monkeypatch.setattr(answer, "say", said.append)
    return said


def test_the_library_has_the_notebooks_defaults():
    declared = parameters_of(find_notebook("your_balance_sheet"))
    defaults = dataclasses.asdict(Settings()) | dataclasses.asdict(Questions())
    assert {name: parameter.default for name, parameter in declared.items()} == defaults


def test_a_capital_of_zero_has_prose_of_its_own(page):
    case = case_of(history=CASES / "history_zero_capital.csv", parameter_uncertainty=False)
    answer.show_capital(case)
    answer.show_findings(case, None)
    text = " ".join(page)
    assert "Why zero?** No capital is needed under all three rules" in text
    assert "profit on no capital" in text and "same units" not in text


def test_a_thin_capital_explains_its_odd_numbers(page):
    case = case_of(history=CASES / "history_zero_capital.csv")
    answer.show_capital(case)
    answer.show_findings(case, None)
    text = " ".join(page)
    assert "No capital is needed under Ruin 0.5% and Deficit 0.1%." in text
    assert f"exceeds the CVaR capital of {case.money(case.base.capital)}" in text


def test_a_large_capital_names_its_cause_and_the_advice_works():
    settings = {"history": CASES / "history_one_small_premium.csv", "small_premium": 0}
    case = case_of(**settings)
    assert "add Comp 2017 to `leave_out`" in causes.large_capital(case)
    assert causes.drivers(case).index[0] == "Comp 2017"
    assert not causes.large_capital(case_of(**settings, leave_out=["Comp 2017"]))


def test_the_steps_start_at_the_expected_result_and_end_at_the_capital():
    case = case_of()
    steps, sheet = causes.capital_steps(case), case.sheet
    assert steps.iloc[0] == pytest.approx(sheet.expected_claims / 1.04 - sheet.held, rel=0.02)
    assert steps.iloc[-2] == pytest.approx(case.base.capital)
    assert steps.iloc[:4].is_monotonic_increasing and steps.iloc[4:-1].is_monotonic_decreasing


def test_a_sample_of_schedule_p_gets_answers():
    cells = read_cells(SCHEDULE_P["1998-2007"])
    groups = active_groups(cells)
    assert len(groups) == 275
    results = sweep(cells, [*groups[5::30], 965, 1767, 9571, 4790], scenarios=4000)
    assert list(results.index[results["refusal"] != ""]) == [4790]
    assert "Workers' compensation 2001" in results.loc[965, "left out"]
    assert results.loc[965, "Ruin 0.5%"] < results.loc[965, "premiums"] / 2
    assert "Product liability" in results.loc[9571, "explanation"]
    assert "Unexplained: 0" in summary(results)
