"""Yield curves, against closed forms and the publishers' own files."""

import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InputError, read_table
from alm_lib.scenarios.rates.curve_files import curve_of, spot_from_par
from alm_lib.scenarios.rates.yield_curves import SPREADS, VOLATILITIES, YieldCurve, factor_shapes

CURVE = YieldCurve.stated(0.04)
TERMS = [1, 2, 3, 5, 7, 10, 30]


@pytest.fixture(scope="module")
def treasury(outside_data):
    return read_table(outside_data / "insurance" / "treasury_par_yields.csv")


def test_every_bond_expects_the_one_year_rate_and_moves_with_its_term():
    normals = np.random.default_rng(1).normal(size=(100_000, 3))
    returns = CURVE.bond_returns([1, 2, 10], normals)
    assert np.all(np.abs(returns.mean() - 0.04) <= 3 * returns.sem() + 1e-12)
    expected = [0, CURVE.volatility([1])[0], 9 * CURVE.volatility([9])[0]]
    assert np.log1p(returns).std().tolist() == pytest.approx(expected, rel=0.01, abs=1e-12)


def test_value_and_duration_of_an_annuity():
    flat, _ = curve_of({1: 0.05})
    assert flat.present_value(np.ones(10)) == pytest.approx((1 - 1.05**-10) / 0.05)
    assert flat.duration(np.ones(10)) == pytest.approx(1.05 / 0.05 - 10 / (1.05**10 - 1))


def test_bonds_at_the_par_yields_cost_one():
    par = pd.Series({0.5: 0.02, 2.0: 0.03, 10.0: 0.05})
    curve = YieldCurve(spot_from_par(par), np.eye(3))
    for term, coupon in par.items():
        prices = curve.prices(np.arange(0.5, term + 0.1, 0.5))
        assert coupon / 2 * prices.sum() + prices[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "Term,Rate\n1,0.03\n5,0.04\n",
        "Maturity,Yield\n12M,3\n5Y,4\n",
        "1 Yr,5 Yr\n3%,4%\n",
        "Date,DGS1,DGS5\n2020-01-02,1,2\n2020-01-03,3.0,4.0\n",
        "Term,2020-01-03,2020-01-02\n1,3,1\n5,4,2\n",
    ],
)
def test_layouts_give_the_same_curve(text, tmp_path):
    (tmp_path / "curve.csv").write_text(text)
    curve, _ = curve_of(read_table(tmp_path / "curve.csv"))
    assert curve.spot([1, 3, 5, 20]) == pytest.approx([0.03, 0.035, 0.04, 0.04])


def test_a_history_gives_the_factors_and_stops_at_the_date_named():
    sizes = [0.001, 0.002, 0.003]
    factors = np.random.default_rng(1).normal(0, sizes, (200, 3)).cumsum(axis=0)
    history = pd.DataFrame(np.expm1(0.08 + factors @ factor_shapes(TERMS).T), range(1801, 2001))
    history.columns = TERMS
    curve, _ = curve_of(history)
    assert np.sqrt(curve.covariance.diagonal()) == pytest.approx(sizes, rel=0.15)
    assert curve_of(history, name="1900")[0].risk_free == history.loc[1900, 1]


def test_what_is_no_curve_is_refused_and_its_remedy_works():
    with pytest.raises(InputError, match="terms cannot be read"):
        curve_of(pd.DataFrame({"Motor": [1.0]}))
    with pytest.raises(InputError, match="curve_in_percent"):
        curve_of({1: 3, 5: 4}, in_percent=False)
    assert curve_of({1: 0.1, 5: 0.2}, in_percent=True)[0].risk_free == 0.001


def test_the_stated_curve_and_volatilities_are_the_treasurys(treasury):
    monthly = treasury.resample("ME").last()[[f"{term}Y" for term in TERMS]] / 100
    moves = monthly.diff(12).dropna()
    assert CURVE.volatility(TERMS) == pytest.approx(moves.std().to_numpy(), rel=0.05)
    shapes = factor_shapes(TERMS)
    factors = np.linalg.lstsq(shapes, moves.T)[0]
    assert factors.std(axis=1) == pytest.approx(VOLATILITIES, rel=0.15)
    sizes = CURVE.volatility(TERMS)
    implied = shapes @ CURVE.covariance @ shapes.T / np.outer(sizes, sizes)
    assert np.abs(implied - moves.corr().to_numpy()).max() < 0.1
    spreads = treasury.sub(treasury["1Y"], axis=0).mean() / 100
    assert [spreads[f"{term}Y"] for term in SPREADS] == pytest.approx([*SPREADS.values()], abs=1e-3)


def test_the_treasury_and_eiopa_files(treasury, outside_data):
    curve, _ = curve_of(treasury, name="2007-12-31", kind="par")
    assert curve.risk_free == pytest.approx((1 + 0.0334 / 2) ** 2 - 1, abs=1e-4)
    eiopa = read_table(outside_data / "insurance" / "eiopa_curves.csv")
    with pytest.warns(AlmWarning, match="'Euro', is used"):
        assert curve_of(eiopa)[0].spot([1, 2]).tolist() == [0.03472, 0.03315]
    assert curve_of(eiopa, name="Hungary")[0].risk_free == 0.14358
