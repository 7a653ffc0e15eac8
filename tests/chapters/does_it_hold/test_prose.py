import pandas as pd
import pytest

from alm_lib.chapters.does_it_hold import charts, prose
from alm_lib.chapters.does_it_hold.study import EARLIER, FITTED, ODD, Study, misses
from alm_lib.models.reserves.back_testing import scored
from alm_lib.models.reserves.history import replay
from alm_lib.resources import SCHEDULE_P
from alm_lib.tables.triangles import read_cells


@pytest.fixture(scope="module")
def study():
    """A few insurers stand in for each sample; Dorinco's loss ratio is the worst miss of all."""
    later = read_cells(pd.read_parquet(SCHEDULE_P["1998-2007"]).query("GRCODE in (620, 33499)"))
    earlier = read_cells(pd.read_parquet(SCHEDULE_P["1988-1997"]).query("GRCODE == 620"))
    cells = {FITTED: later.query("group == 620"), ODD: later.query("group > 620"), EARLIER: earlier}
    histories = {name: replay(sample, 1000) for name, sample in cells.items()}
    tests = {name: scored(histories[name], 0.995) for name in (ODD, EARLIER)}
    return Study(0.995, cells, histories, tests)


def test_a_target_is_not_met_by_rounding():
    scores = pd.DataFrame(
        {"breached": [0.015, 0.0151], "in_band": [0.86, 0.9401], "loss": [0.6, 0.603]}
    )
    assert misses(scores).sum(axis=1).tolist() == [0, 3]


def test_every_miss_is_named_with_its_cause(study):
    text = prose.verdict(study)
    assert text.count("**Missed") == misses(study.scores("Calibrated")).to_numpy().sum()
    assert "Dorinco Rein Co in 2007, when the line's net premium fell from 76,607 to 133" in text


def test_the_charts_count_the_breaches_of_the_tables(study):
    outcomes = pd.concat([study.outcomes(sample, "Reserve") for sample in (ODD, EARLIER)])
    breached = (outcomes.outcome > 2.5758).groupby(outcomes.valuation + 1).mean()
    assert charts.yearly_rates(study)["Textbook"].to_dict() == breached.to_dict()


def test_the_sizes_add_up_to_the_tables(study):
    sizes = study.by_size()
    for column, law in [("Textbook", "Textbook"), ("Signs", "Calibrated")]:
        scores = study.scores(law, ("Reserve",))
        assert sizes["Cases"] @ sizes[column] == pytest.approx(scores.cases @ scores.breached)
    assert sizes["Cases"].sum() == scores.cases.sum()
