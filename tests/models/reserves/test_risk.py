import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InputError, read_triangles, reserve_risk
from alm_lib.resources import SCHEDULE_P

pytestmark = pytest.mark.filterwarnings("error")
HERE = Path(__file__).parent
TAYLOR_ASHE = pd.read_csv(HERE / "taylor_ashe.csv", index_col=0)
MW2008 = pd.read_csv(HERE / "merz_wuthrich_2008.csv", index_col=0)
nan = np.nan


def totals(risk):
    return risk.reserve, risk.mack_error, risk.one_year_error


@pytest.mark.parametrize(
    ("triangle", "printed"),
    [(TAYLOR_ASHE, (18_680_856, 2_447_095, 1_778_968)), (MW2008, (2_237_826, 108_401, 81_081))],
)
def test_the_textbook_totals(triangle, printed):
    assert totals(reserve_risk(triangle)) == pytest.approx(printed, abs=0.5)


def test_errors_by_origin_match_two_other_libraries():
    # MackChainladder in chainladder 0.10.1, and the help page of CDR in R's ChainLadder.
    mack = [0, 75535, 121699, 133549, 261406, 411010, 558317, 875328, 971258, 1363155]
    one_year = [0, 566.17, 1486.56, 3923.10, 9722.86, 28442.62, 20954.29, 28119.32, 53320.82]
    assert list(reserve_risk(TAYLOR_ASHE).by_origin.mack_error) == pytest.approx(mack, abs=0.5)
    assert list(reserve_risk(MW2008).by_origin.one_year_error) == pytest.approx(one_year, abs=0.005)


def test_real_triangles_and_a_trapezoid_match_chainladder():
    lines = read_triangles(SCHEDULE_P["1998-2007"], group=620).lines
    # From chainladder 0.10.1 with sigma_interpolation="mack".
    for triangle, oracle in [
        (lines["Other liability"].paid, (297022.954826, 33847.991781)),
        (lines["Commercial auto"].incurred, (14504.634148, 12002.248084)),
        (lines["Private auto"].paid.iloc[:, :6], (34869.461176, 2864.063231)),
    ]:
        assert totals(reserve_risk(triangle))[:2] == pytest.approx(oracle, rel=1e-9)


def odd_triangle():
    odd = MW2008.to_numpy().copy()
    odd[2, 0], odd[0, 0], odd[8, 0] = 0, nan, -500_000
    return odd


@pytest.mark.parametrize(
    "amounts", [TAYLOR_ASHE.to_numpy(), MW2008.to_numpy()[:, :5], odd_triangle()]
)
def test_the_one_year_error_is_the_spread_of_reserving_again(amounts):
    risk, rng, size = reserve_risk(amounts), np.random.default_rng(0), 40_000
    future = np.repeat(amounts[None], size, axis=0)
    projected = future.copy()
    for age, (factor, sigma, _) in enumerate(risk.by_age.to_numpy()[:-1]):
        now, seen = amounts[:, age], ~np.isnan(amounts[:, age] + amounts[:, age + 1])
        true_factor = rng.normal(factor, sigma / np.sqrt(now[seen].sum()), size)
        for row in np.flatnonzero(~np.isnan(now) & np.isnan(amounts[:, age + 1])):
            noise = sigma * np.sqrt(abs(now[row]))
            future[:, row, age + 1] = rng.normal(true_factor * now[row], noise)
        pairs = future[:, :, age : age + 2]
        sums = pairs[:, ~np.isnan(pairs[0]).any(axis=1)].sum(axis=1)
        grown = projected[:, :, age] * (sums[:, 1] / sums[:, 0])[:, None]
        projected[:, :, age + 1] = np.where(np.isnan(pairs[:, :, 1]), grown, pairs[:, :, 1])
    ultimates = projected[:, :, -1]
    within = 4 / np.sqrt(2 * size)  # Four standard errors of a standard deviation.
    assert ultimates.sum(axis=1).std() == pytest.approx(risk.one_year_error, rel=within)
    by_origin = list(risk.by_origin.one_year_error)
    assert list(ultimates.std(axis=0)) == pytest.approx(by_origin, rel=within, abs=1e-3)


def test_payments_and_pattern_by_hand():
    risk = reserve_risk([[100, 150, 180], [200, 330], [100]])
    assert list(risk.by_age.factor) == pytest.approx([1.6, 1.2, 1])
    assert risk.payments.to_dict() == pytest.approx({1: 66 + 60, 2: 32})
    assert list(risk.pattern) == pytest.approx(np.array([100, 60, 32]) / 192)
    assert (risk.reserve, risk.ultimate) == pytest.approx((158, 768))
    assert "Mack's rule" in risk.notes[0]


def test_every_form_of_one_triangle_gives_one_answer():
    dated = TAYLOR_ASHE.set_axis(pd.RangeIndex(2001, 2011, name="AY"))
    long = dated.rename_axis(columns="dev").stack().dropna().rename("paid")
    forms = [
        dated.to_numpy(),
        np.ma.masked_invalid(dated.to_numpy()),
        dated.iloc[::-1, ::-1],
        dated.reset_index(),
        dated.set_axis(range(12, 132, 12), axis=1),
        dated.set_axis(list("abcdefghij"), axis=1).reset_index(),
        dated.reindex(index=range(2000, 2012), columns=map(str, range(1, 13))),
        long.to_frame(),
        long.reset_index().sample(frac=1, random_state=0),
    ]
    expected = reserve_risk(dated)
    for form in forms:
        assert totals(reserve_risk(form)) == pytest.approx(totals(expected))
    assert list(reserve_risk(dated.reset_index()).by_origin.index) == list(dated.index)
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_increments_are_doubted_and_the_remedy_works():
    increments = np.diff(MW2008, axis=1, prepend=0)
    with pytest.warns(AlmWarning, match="cumulative=False"):
        reserve_risk(increments)
    assert totals(reserve_risk(increments, cumulative=False)) == totals(reserve_risk(MW2008))


def test_zeros_for_the_future_are_unknown():
    with pytest.warns(AlmWarning, match="taken as unknown"):
        assert totals(reserve_risk(MW2008.fillna(0))) == totals(reserve_risk(MW2008))


def test_a_late_start_is_the_smaller_triangle():
    padded = np.full((11, 11), nan)
    padded[0], padded[1, :10], padded[2:, :9] = 0, 0, MW2008
    risk = reserve_risk(padded)
    assert totals(risk) == pytest.approx(totals(reserve_risk(MW2008)))
    assert "from age 9, 10" in " ".join(risk.notes)


def test_odd_amounts_are_named():
    first, second, third = reserve_risk(odd_triangle()).notes
    assert "Negative" in first and "origin 8" in first
    assert "zero" in second and "origin 2" in second
    assert "calibration" in third


def test_a_short_triangle_is_outside_the_calibration():
    assert "at least 5 origin years" in reserve_risk(MW2008.iloc[5:]).notes[-1]
    assert reserve_risk(MW2008.iloc[4:]).notes == ()


def test_settled_ages_are_named_and_can_be_left_out():
    amounts = np.vstack([np.outer([0.8, 0.9], TAYLOR_ASHE.iloc[0]), TAYLOR_ASHE])
    settled = np.column_stack([amounts, amounts[:, -1], amounts[:, -1]])
    settled[np.add.outer(range(12), range(12)) > 11] = nan
    long, cut = reserve_risk(settled), reserve_risk(settled[:, :10])
    assert "at most 10 ages" in long.notes[-1] and cut.notes == ()
    assert totals(long) == pytest.approx(totals(cut))
    assert long.one_year_loss(0.995) > cut.one_year_loss(0.995)


def test_claims_that_vanish_are_named():
    risk = reserve_risk([[5, 8, 9, 0], [4, 7, 9], [3, 6], [2]])
    assert risk.ultimate == 0 and risk.pattern.isna().any()
    assert "fell to zero after age 3" in " ".join(risk.notes)


def test_an_exact_pattern_has_no_error():
    exact = np.outer([3, 7, 11, 13], [0.1, 0.3, 0.7, 0.9])
    exact[np.add.outer(range(4), range(4)) > 3] = nan
    assert totals(reserve_risk(exact))[1:] == (0, 0)


@pytest.mark.parametrize(
    ("triangle", "message"),
    [
        ([1, 2, 3], "a row per origin"),
        ("paid.csv", "read_triangles"),
        ([[1, 2], [1]], "too small"),
        ([[nan, nan]], "no amounts"),
        ([[1, 2, np.inf], [1, 2], [1]], "infinite"),
        ([[0, 5, 6, 7], [0, 4, 6], [0, 3], [2]], "from age 1 to age 2"),
        (MW2008.rename(index={9: "Total"}), "no origin year"),
        (MW2008.set_axis(range(2001, 2010)).T.set_axis(range(1, 10)), "Transpose"),
        (pd.concat({"a": MW2008, "b": MW2008}, names=["line"]), "several triangles"),
    ],
)
def test_refusals_name_the_cause(triangle, message):
    with pytest.raises(InputError, match=message):
        reserve_risk(triangle)


@pytest.mark.parametrize(
    ("triangle", "message"),
    [
        (MW2008.iloc[:3, :3], "no reserve"),
        (MW2008.iloc[[0, *range(9)]], "several rows"),
        ([[1, 2, 3, 4], [1, 3, 4], [1], [2]], "one diagonal"),
        ([[2021, 3000, 3500], [2022, 3100], [2023]], "looks like years"),
    ],
)
def test_doubts(triangle, message):
    with pytest.warns(AlmWarning, match=message):
        reserve_risk(triangle)


def test_the_textbook_quantile():
    risk = reserve_risk(MW2008)
    assert risk.textbook_loss(0.995) == pytest.approx(2.575829 * 81_080.55)
    with pytest.raises(InputError, match=r"meant 0\.995"):
        risk.textbook_loss([0.5, 99.5])
