from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm_lib import InputError
from alm_lib.chapters.mankai.checks import recovery
from alm_lib.chapters.mankai.checks.tables import (
    compare_with_runs,
    printed,
    printed_decisions,
    score_exchanged,
    usable,
)
from alm_lib.chapters.mankai.checks.theory import is_concave, peaks
from alm_lib.chapters.mankai.checks.trends import score_in_runs
from alm_lib.chapters.mankai.experiment import Source
from alm_lib.chapters.mankai.readings import Reading, Simulation, Terms
from alm_lib.chapters.mankai.study import sweeps
from alm_lib.report.published import printed_in, settings_of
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


@pytest.mark.parametrize(("centre", "verdict"), [(0.145, "reproduced"), (0.85, "differs")])
def test_an_entry_is_judged_by_the_noise_of_one_run(scorer, centre, verdict):
    compare_with_runs(scorer, "t4_0_x1", centre + np.array([-0.005, 0, 0.005]))
    row = scorer.rows["t4_0_x1"]
    assert row.verdict == verdict
    assert f"{(centre - 0.14) / 0.005:.1f} standard deviations" in row.note


@pytest.mark.parametrize(
    ("centre", "noise", "verdict"),
    [
        (0.85, 0.01, "erratum"),
        (0.8, 0.08, "inconclusive"),
        (0.5, 0.15, "inconclusive"),
        (0.15, 0.01, "differs"),
        (0.5, 0.01, "differs"),
    ],
)
def test_a_weight_in_the_wrong_column_is_never_reproduced(scorer, centre, noise, verdict):
    score_exchanged(scorer, "t4_0_x1", centre + noise * np.array([-1, 0, 1]), 0.86, 0.3)
    assert scorer.rows["t4_0_x1"].verdict == verdict


@pytest.mark.parametrize(
    ("count", "verdict"), [(14, "reproduced"), (7, "inconclusive"), (0, "differs")]
)
def test_a_trend_is_scored_run_by_run(scorer, count, verdict):
    score_in_runs(scorer, "t4_falls", np.arange(14) < count, why="Our cause.")
    row = scorer.rows["t4_falls"]
    assert (row.verdict, row.cause == "Our cause.") == (verdict, verdict == "differs")


@pytest.fixture(scope="module")
def large():
    given = settings_of("mankai")
    model = Source.of(given | {"read_options": {}, "line_names": [], "asset_names": []}).model
    return Simulation(model, 2**12, np.random.default_rng(1), even=True)


@pytest.fixture
def rows(scorer, large):
    terms = Terms(10_000, 0.0373, 0.99, 0.995, 0.35, 0.0711, 0.035, 0.2, 0.75)
    tables = sweeps(large, [10_000, 13_000, 16_000, 19_000, 21_000], [-10, -5, 0, 5, 10])
    return printed_decisions(scorer, large, terms, tables, Reading(means="population"))


def test_the_printed_roracs_follow_with_the_premium_invested_and_no_fee(rows):
    misses = recovery.rorac_misses(rows)
    by_hand = 65 * (508.3 + 19_447 * (0.77 * 0.0682 + 0.23 * 0.1008)) / 13_000 - 9.97
    assert misses.loc[(4, 1), "and no issue fee"] == pytest.approx(by_hand, abs=0.005)
    usable_rows = misses.drop(8, level=0).abs()
    assert len(usable_rows) == 14
    assert usable_rows["and no issue fee"].max() < 0.13 < usable_rows["As described"].min()


def test_each_implied_quantity_gives_back_what_made_the_row(rows, large):
    row = rows[6, 3]
    miss = recovery.rorac_miss(row, premium_invested=True, net_yield=0.0373)
    exact = replace(row, rorac=row.rorac + miss / 100)
    assert recovery.implied_change(exact, exact.rorac) == pytest.approx(row.change)
    assert recovery.fund_mean_for(exact) == pytest.approx(0.1008)
    solvent = replace(row, change=row.change + row.lacking())
    deviation = recovery.implied_deviation(solvent, large.uniforms[:, 0])
    assert deviation == pytest.approx(row.insurer.claims.std(), rel=0.01)


def test_the_shape_checks_see_dents_and_second_peaks():
    smooth = pd.DataFrame({"risk": [0, 1, 3, 4], "profit": [0, 2, 4, 4.5], "rorac": [1, 3, 3, 2]})
    dented = smooth.assign(profit=[0, 1, 4, 4.5], rorac=[3, 1, 2, 1])
    assert (is_concave(smooth), peaks(smooth)) == (True, 1)
    assert (is_concave(dented), peaks(dented)) == (False, 2)


def test_a_reading_names_only_its_departures():
    assert Reading.of({"buybacks": "never"}) == Reading(buybacks="never")
    with pytest.raises(InputError, match="Did you mean 'buybacks'"):
        Reading.of({"buyback": "never"})
