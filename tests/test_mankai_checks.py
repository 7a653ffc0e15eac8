import numpy as np
import pandas as pd
import pytest

from alm_lib.report.checks.mankai_tables import compare_with_runs, printed, usable
from alm_lib.report.checks.mankai_theory import is_concave, peaks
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


@pytest.mark.parametrize(
    ("centre", "verdict"), [(0.15, "reproduced"), (0.85, "erratum"), (0.5, "differs")]
)
def test_an_entry_is_judged_by_the_noise_of_one_run(scorer, centre, verdict):
    compare_with_runs(scorer, "t4_0_x1", centre + np.array([-0.01, 0, 0.01]), corrected=0.86)
    row = scorer.rows["t4_0_x1"]
    assert row.verdict == verdict
    assert f"{(centre - 0.14) / 0.01:.1f} standard deviations" in row.note


def test_the_shape_checks_see_dents_and_second_peaks():
    smooth = pd.DataFrame({"risk": [0, 1, 3, 4], "profit": [0, 2, 4, 4.5], "rorac": [1, 3, 3, 2]})
    dented = smooth.assign(profit=[0, 1, 4, 4.5], rorac=[3, 1, 2, 1])
    assert (is_concave(smooth), peaks(smooth)) == (True, 1)
    assert (is_concave(dented), peaks(dented)) == (False, 2)
