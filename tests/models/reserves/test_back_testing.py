import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InputError, back_test, read_triangles, reserve_risk
from alm_lib.models.reserves import history, scoring, whole_group
from alm_lib.models.reserves.calibration import Calibration
from alm_lib.models.reserves.loss_ratio import loss_ratio_risk
from alm_lib.resources import SCHEDULE_P

pytestmark = pytest.mark.filterwarnings("error")
LINE = "Other liability"


@pytest.fixture(scope="module")
def raw():
    return pd.read_parquet(SCHEDULE_P["1998-2007"]).query("GRCODE == 620")


@pytest.mark.parametrize("stated", [{}, {"unit": 1000}, {"line": LINE, "unit": 1000}])
def test_what_is_tested_is_what_the_library_would_have_said(raw, stated):
    test = back_test(raw, confidence=0.99, unit=stated.get("unit"), by_line="line" in stated)
    case = test.outcomes.query("line == @LINE and basis == 'paid' and valuation == 2004")
    reserve, ratio = case.set_index("risk").loc[["Reserve", "Loss ratio"]].itertuples()
    then, later = (read_triangles(raw, valuation=year).lines[LINE] for year in (2004, 2005))
    before, after = reserve_risk(then.paid, **stated), reserve_risk(later.paid.loc[:, :7])

    rise = after.by_origin.ultimate.loc[:2004].sum() - before.ultimate
    assert reserve.error * reserve.outcome == pytest.approx(rise)
    assert reserve.error * reserve.quantile == pytest.approx(before.one_year_loss(0.99))
    assert before.one_year_loss(reserve.rank) == pytest.approx(rise)

    forecast = loss_ratio_risk(before.by_origin.ultimate, then.premium, **stated)
    found = forecast.mean + forecast.deviation * np.array([ratio.outcome, ratio.quantile])
    came = after.by_origin.ultimate[2005] / later.premium[2005]
    assert found == pytest.approx([came, forecast.next_ratio(0.99)])


def test_no_forecast_depends_on_the_future(raw):
    changed = raw.copy()
    future = raw.AccidentYear + raw.DevelopmentLag - 1 > 2004
    changed.loc[future, ["CumPaidLoss", "IncurredLosses", "EarnedPremNet"]] *= 3
    first, second = (
        back_test(table, unit=1000, by_line=True).outcomes.query("valuation == 2004")
        for table in (raw, changed)
    )
    assert set(first.risk) >= {"Reserve", "Loss ratio", "Whole group"}
    np.testing.assert_allclose(first[["error", "quantile"]], second[["error", "quantile"]])
    assert (first.outcome.to_numpy() != second.outcome.to_numpy()).all()


def test_one_triangle_as_an_array_or_a_frame(raw):
    paid = read_triangles(raw).lines[LINE].paid
    labelled, bare = back_test(paid), back_test(paid.to_numpy())
    assert list(labelled.outcomes.valuation) == list(range(2002, 2007))
    pd.testing.assert_frame_equal(labelled.summary, bare.summary)
    with pytest.raises(InputError, match="5 origin years, and one more diagonal"):
        back_test(paid.iloc[5:, :5])


def test_increments_and_zero_filling_do_not_pass_for_outcomes(raw):
    paid = read_triangles(raw).lines["Private auto"].paid
    increments, expected = paid - paid.shift(axis=1, fill_value=0), back_test(paid)
    with pytest.warns(AlmWarning, match="cumulative=False"):
        back_test(increments)
    assert back_test(increments, cumulative=False) == expected
    with pytest.warns(AlmWarning, match="taken as unknown"):
        assert back_test(paid.fillna(0)) == expected
    increments.loc[2000, 2] = np.nan
    with pytest.raises(InputError, match="Origin 2000 has a gap"):
        back_test(increments, cumulative=False)


def test_every_case_is_accounted_for(raw):
    paid = read_triangles(raw).lines[LINE].paid
    zero, hole = paid.copy(), paid.copy()
    zero.loc[2004, 1], hole.loc[2005, 1] = 0, np.nan
    hole.loc[2000, 6] = np.nan
    lines = {"zero": zero, "hole": hole, "dormant": paid * 0, "young": paid.loc[2002:]}
    assert back_test(pd.concat(lines, names=["line"])).coverage.cases.to_dict() == {
        history.TESTED: 2 + 2 + 1,
        history.IRREGULAR: 3,
        history.NO_ERROR: 5,
        history.SHORT: 4,
        history.INCOMPLETE: 2,
        history.NO_SEQUEL: 1,
    }


def made_up_lines(insurers, **columns):
    keys = [range(insurers), ["a", "b"], ["Loss ratio", "Reserve"]]
    frame = pd.MultiIndex.from_product(keys, names=["group", "line", "risk"]).to_frame(index=False)
    return frame.assign(basis="paid", valuation=2000, **columns)


def test_normal_lines_add_up_to_a_normal_group():
    lines = made_up_lines(1, error=[1, 2, 3, 4], surprise=2, location=0, scale=1, skew=0, tail=0)
    (total,) = whole_group.whole_groups(lines, Calibration({}, 0.5, 0.25), 0.995).itertuples()
    error = np.sqrt(30 + 2 * 0.5 * (2 + 12) + 2 * 0.25 * 3 * 7)
    assert (total.error, total.outcome) == pytest.approx((error, 8 / error))
    assert total.quantile == pytest.approx(stats.norm.ppf(0.995), rel=0.03)
    assert total.rank == pytest.approx(stats.norm.cdf(8 / error), abs=0.005)


def test_the_correlations_are_recovered():
    truth = np.kron(np.eye(2), np.full((2, 2), 0.3)) + 0.1 + 0.6 * np.eye(4)
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(4), truth, 5000)
    found = whole_group.correlations(made_up_lines(5000, score=scores.ravel()))
    assert found == pytest.approx((0.4, 0.1), abs=0.03)


def test_too_much_capital_loses_too():
    outcomes = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    losses = [scoring.quantile_loss(outcomes, q, 0.995).mean() for q in (2.3, 2.5758, 2.9)]
    assert np.argmin(losses) == 1
    assert losses[1] == pytest.approx(stats.norm.pdf(2.5758), rel=0.01)


def test_the_interval_allows_for_a_shock_shared_within_a_year():
    rng, runs = np.random.default_rng(0), 200
    years, groups = np.repeat(range(6), 300), np.tile(range(300), 6)
    ours = binomial = 0
    for _ in range(runs):
        scores = 0.3 * rng.normal(size=6)[years] + np.sqrt(0.91) * rng.normal(size=len(years))
        hits = scores > stats.norm.ppf(0.95)
        low, high = scoring.rate_interval(hits, years, groups)
        ours += low <= 0.05 <= high
        binomial += abs(hits.mean() - 0.05) <= 1.96 * np.sqrt(0.05 * 0.95 / len(hits))
    assert ours / runs > 0.95 - 3 * np.sqrt(0.05 * 0.95 / runs)
    assert binomial / runs < 0.7
    assert np.isnan(scoring.rate_interval(hits[:300], years[:300], groups[:300])).all()
