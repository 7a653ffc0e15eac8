import numpy as np
import pandas as pd
import pytest

from alm_lib import InputError
from alm_lib.chapters.mankai.checks.tables import (
    compare_with_runs,
    printed,
    score_exchanged,
    tally,
    usable,
)
from alm_lib.chapters.mankai.checks.theory import is_concave, peaks
from alm_lib.chapters.mankai.readings import Reading
from alm_lib.report.published import printed_in
from alm_lib.report.scoring import Scorer


@pytest.fixture
def scorer():
    return Scorer("mankai", printed_in("mankai"))


@pytest.mark.parametrize("number", range(4, 9))
def test_the_recorded_weights_sum_to_one(scorer, number):
    assert printed(scorer, number)[:, 1:4].sum(axis=1) == pytest.approx(1, abs=0.011)


def test_exchanging_leaves_the_last_rows_of_table_4_alone(scorer):
    table = usable(scorer, [4, 6], exchanged=True)
    assert table[[0, 1, 5], 2].tolist() == [0.86, 0.77, 0.85]
    assert np.isnan(table[9]).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize(("centre", "verdict"), [(0.15, "reproduced"), (0.85, "differs")])
def test_an_entry_is_judged_by_the_noise_of_one_run(scorer, centre, verdict):
    compare_with_runs(scorer, "t4_0_x1", centre + np.array([-0.01, 0, 0.01]))
    row = scorer.rows["t4_0_x1"]
    assert row.verdict == verdict
    assert f"{(centre - 0.14) / 0.01:.1f} standard deviations" in row.note


@pytest.mark.parametrize(
    ("centre", "noise", "verdict"),
    [(0.85, 0.01, "erratum"), (0.6, 0.15, "erratum"), (0.15, 0.01, "differs")],
)
def test_a_weight_in_the_wrong_column_is_never_reproduced(scorer, centre, noise, verdict):
    score_exchanged(scorer, "t4_0_x1", centre + noise * np.array([-1, 0, 1]), 0.86)
    counts = tally(scorer)
    assert counts.loc["Tables 4 to 8: weights", verdict] == counts.sum().sum() == 1


def test_the_shape_checks_see_dents_and_second_peaks():
    smooth = pd.DataFrame({"risk": [0, 1, 3, 4], "profit": [0, 2, 4, 4.5], "rorac": [1, 3, 3, 2]})
    dented = smooth.assign(profit=[0, 1, 4, 4.5], rorac=[3, 1, 2, 1])
    assert (is_concave(smooth), peaks(smooth)) == (True, 1)
    assert (is_concave(dented), peaks(dented)) == (False, 2)


def test_a_reading_names_only_its_departures():
    assert Reading.of({"buybacks": "never"}) == Reading(buybacks="never")
    with pytest.raises(InputError, match="Did you mean 'buybacks'"):
        Reading.of({"buyback": "never"})
