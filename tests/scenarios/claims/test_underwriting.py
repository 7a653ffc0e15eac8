"""Histories of premiums and losses, and the rules that leave some of them out."""

import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InputError, read_table
from alm_lib.resources import DATA
from alm_lib.scenarios.claims.underwriting import History, premiums_and_losses, weighted_moments


@pytest.fixture(scope="module")
def extract():
    return read_table(DATA / "schedule_p.csv")


def history_of(table, **rules):
    return History.of(*premiums_and_losses(table), **rules)


def changed(table, line, years, **values):
    table = table.copy()
    for column, value in values.items():
        table.loc[[(line, year) for year in years], column] = value
    return table


def test_long_and_wide_histories_agree(extract, tmp_path):
    long = history_of(extract)
    assert (long.loss_ratios.shape, long.left_out) == ((10, 4), ())
    assert long.loss_ratios.loc[1998, "Commercial auto"] == 76241 / 88624
    extract.unstack("line").to_csv(tmp_path / "wide.csv")
    wide = history_of(read_table(tmp_path / "wide.csv"))
    pd.testing.assert_frame_equal(wide.loss_ratios, long.loss_ratios)
    assert history_of(extract.loc["Private auto"]).losses.shape == (10, 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: pd.concat([t, t]), "several rows"),
        (lambda t: t.rename(columns={"loss": "losses"}), "Did you mean 'losses'"),
        (lambda t: t.reset_index(drop=True), "not by line and year"),
    ],
)
def test_a_faulty_history_is_explained(extract, spoil, message):
    with pytest.raises(InputError, match=message):
        history_of(spoil(extract))


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ({"premium": -2}, "no positive premium"),
        ({"premium": np.nan}, "no positive premium"),
        ({"loss": -1}, "negative"),
        ({"loss": np.nan}, "missing"),
    ],
)
def test_an_unusable_year_is_left_out_of_its_own_line_only(extract, values, why):
    history = history_of(changed(extract, "Private auto", [2001], **values))
    ((what, reason),) = history.left_out
    assert what == "Private auto 2001" and why in reason
    assert history.loss_ratios.count().tolist() == [10, 10, 9, 10]


def test_a_small_premium_is_left_out_only_when_its_losses_are_out_of_step(extract):
    odd = changed(extract, "Private auto", [2001], premium=900)
    with pytest.warns(AlmWarning, match="Private auto 2001 is left out. A premium of 900"):
        assert len(history_of(odd).left_out) == 1
    assert not history_of(odd, small_premium=0).left_out
    assert not history_of(changed(odd, "Private auto", [2001], loss=800)).left_out
    assert not history_of(changed(extract, "Private auto", [2001], loss=500_000)).left_out


def test_dormant_and_short_lines_are_left_out(extract):
    dormant = changed(extract, "Product liability", [2006, 2007], premium=0)
    assert "dormant" in history_of(dormant).left_out[0].why
    assert history_of(dormant, revived=["Product liability"]).losses.shape[1] == 4
    with pytest.warns(AlmWarning, match="Other liability is left out.*it has 4"):
        history_of(changed(extract, "Other liability", range(1998, 2004), premium=0))


def test_the_user_can_leave_out_more(extract):
    history = history_of(extract, leave_out=["Private auto 2001", "1998"])
    assert history.loss_ratios.count().tolist() == [9, 9, 8, 9]
    with pytest.raises(InputError, match="Did you mean 'Private auto 2001'"):
        history_of(extract, leave_out=["private auto 2001"])


def test_weights_estimate_the_variance_of_an_average_year_without_bias():
    exposures = np.array([1.0, 1, 2, 4, 12])[:, None] * np.ones(4000)
    noise = np.random.default_rng(1).normal(size=exposures.shape) * np.sqrt(4 / exposures)
    moments = weighted_moments(pd.DataFrame(0.7 + 0.1 * noise), pd.DataFrame(exposures))
    assert (moments["deviation"] ** 2).mean() == pytest.approx(0.01, rel=0.04)
    assert moments["mean"].var() == pytest.approx(0.01 / 5, rel=0.08)


def test_a_spreadsheet_with_flat_headings_and_totals_gives_the_same_history(extract, tmp_path):
    long = history_of(extract)
    tables = {"Premium": long.premiums, "Loss": long.losses}
    wide = pd.concat(
        [t.assign(Total=t.sum(axis=1)).add_suffix(f" {name}") for name, t in tables.items()], axis=1
    )
    wide.to_excel(tmp_path / "wide.xlsx", startrow=2)
    table = read_table(tmp_path / "wide.xlsx")
    with pytest.warns(AlmWarning, match="'Total' is the sum"):
        pd.testing.assert_frame_equal(history_of(table).loss_ratios, long.loss_ratios)
    with pytest.warns(AlmWarning, match="if it is a total"):
        history_of(table.rename(columns=lambda name: name.replace("Total", "Gesamt")))


def test_losses_in_other_units_are_flagged(extract):
    with pytest.warns(AlmWarning, match="same units"):
        history_of(extract.assign(loss=1000 * extract["loss"]))
