"""The insurer's scenario generator, the readings of its case study, and their comparison."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InputError, UnboundedError
from alm_lib.chapters.mankai.readings import (
    Case,
    OwnScenarios,
    Reading,
    Simulation,
    Terms,
    insurer_for,
)
from alm_lib.chapters.mankai.scenarios import (
    ClaimsAndReturns,
    TotalClaims,
    gamma_quantile,
    split_scenarios,
)
from alm_lib.chapters.mankai.study import chance_distances, distance, optima, pooled_noise
from alm_lib.compat.mankai import screen
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.scenarios.frank import frank_tau

INPUTS = {
    "line_means": [1832, 89.9, 35.7, 584],
    "line_deviations": [2489.95, 77.3, 31.24, 286.57],
    "pair_taus": [0.068, 0.315],
    "outer_theta": 0.5,
    "asset_means": [0.0682, 0.1008],
    "asset_volatilities": [0.23, 0.59],
    "asset_correlation": 0.23,
    "claims_asset_tau": -0.09,
}
TERMS = Terms(10_000, 0.0373, 0.99, 0.995, 0.35, 0.0711, 0.035, 0.2, 0.75)


def model(**changes):
    return ClaimsAndReturns.of(**INPUTS | changes)


@pytest.fixture(scope="module")
def sample():
    return Simulation(model(), 2**13, np.random.default_rng(1), even=True)


def test_lines_have_the_given_moments(sample):
    assert sample.lines.mean(axis=0) == pytest.approx(INPUTS["line_means"], rel=0.03)
    assert sample.lines.std(axis=0) == pytest.approx(INPUTS["line_deviations"], rel=0.04)


@pytest.mark.parametrize("link", [None, 0, -math.inf, math.inf])
def test_returns_have_the_given_moments_and_link(sample, link):
    joint = sample.joint("moments", Case(link=link))
    assert joint.returns.mean().to_numpy() == pytest.approx(INPUTS["asset_means"], abs=1e-3)
    assert joint.returns.corr().iloc[0, 1] == pytest.approx(0.23, abs=0.01)
    tau = stats.kendalltau(joint.claims, joint.returns.iloc[:, 1]).statistic
    assert tau == pytest.approx(-0.09 if link is None else frank_tau(link), abs=0.01)


@pytest.mark.parametrize(
    "correlation", [[[1]], [[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]], np.ones((3, 3))]
)
def test_any_number_of_assets_and_singular_correlations(correlation):
    size = len(correlation)
    spreads = np.array([0.1, 0.3, 0.2][:size])
    market = model(
        asset_means=[0.05] * size, asset_volatilities=spreads, asset_correlation=correlation
    )
    returns = market.returns(market.uniforms(2**12, np.random.default_rng(1), even=True))
    expected = np.outer(spreads, spreads) * correlation
    assert returns.cov().to_numpy() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("theta", [-10, 0, 10])
def test_rejoined_subtotals_have_the_variance_of_that_copula(sample, theta):
    first, rest = sample.lines[:, :2].sum(axis=1), sample.lines[:, 2:].sum(axis=1)
    totals = model().rejoined(sample.lines, theta, np.random.default_rng(2))
    correlation = (totals.var() - first.var() - rest.var()) / (2 * first.std() * rest.std())
    assert totals.mean() == pytest.approx(first.mean() + rest.mean())
    # Skewed marginals keep the correlation below Spearman's 0.86.
    assert correlation == pytest.approx(np.sign(theta) * 0.65, abs=0.1 if theta else 0.02)


@pytest.mark.parametrize("method", ["moments", "likelihood", "none"])
def test_each_fit_recovers_a_gamma(method):
    law = TotalClaims.fit(np.random.default_rng(1).gamma(3, 5e9, 50_000), method)
    assert law.quantile(0.9) == pytest.approx(stats.gamma(3, scale=5e9).ppf(0.9), rel=0.02)


def test_labelled_inputs_are_matched_by_name():
    market = model(
        asset_means=pd.Series({"a": 0.05, "b": 0.08}),
        asset_volatilities=pd.Series({"b": 0.4, "a": 0.1}),
    )
    assert list(market.asset_deviations) == [0.1, 0.4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"line_means": [1, 2, 3]}, "needs 3 values"),
        ({"line_means": [1, 2, 3, 0]}, "must be positive"),
        ({"asset_volatilities": [0.2, 0]}, "must be positive"),
        ({"asset_correlation": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"outer_theta": 5}, "smallest inner"),
        ({"asset_names": ["a", "a"]}, "Rename"),
    ],
)
def test_bad_assumptions_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        model(**changes)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Claims": [5, 6], "a": [0, 0.1]}, "Did you mean 'Claims'"),
        ({"claims": [5, 6]}, "only claims"),
    ],
)
def test_a_misread_scenario_file_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        split_scenarios(pd.DataFrame(columns), ["claims"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"asset_volatilities": [23, 59]}, "percentages"), ({"asset_means": [1.07, 1.1]}, "gross")],
)
def test_unlikely_assumptions_get_a_warning(changes, message):
    with pytest.warns(AlmWarning, match=message):
        model(**changes)


def test_stray_columns_of_a_scenario_file_are_found_by_their_numbers():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.gamma(2, 50, (40, 2)), columns=["Kfz", "Feuer"])
    table["Aktien"] = rng.normal(0.9, 1, 40)
    with warnings.catch_warnings(action="error"):
        split_scenarios(table, ["Kfz", "Feuer"])
    with pytest.warns(AlmWarning, match="'Summe' is the sum of 'Kfz' and 'Feuer'"):
        split_scenarios(table.assign(Summe=table.Kfz + table.Feuer), ["Kfz", "Feuer", "Summe"])
    with pytest.warns(AlmWarning, match="'Feuer' is used as an asset.* add it to claim_columns"):
        split_scenarios(table, ["Kfz"])
    with pytest.warns(AlmWarning, match="'Nr' look like identifiers"):
        split_scenarios(table.assign(Nr=range(40)), ["Kfz", "Feuer", "Nr"])
    with pytest.warns(AlmWarning, match="'Gewicht' sums to 1"):
        split_scenarios(table.assign(Gewicht=1 / 40), ["Kfz", "Feuer"])


def test_own_scenarios_are_resampled_in_whole_rows():
    table = pd.DataFrame({"claims": np.arange(200) + 0.5, "asset": (np.arange(200) + 0.5) / 1000})
    own = OwnScenarios(*split_scenarios(table, ["claims"]), np.random.default_rng(1))
    joint = own.joint("moments", Case())
    assert joint.returns["asset"].to_numpy() == pytest.approx(joint.claims / 1000)
    assert len(set(joint.claims)) < 200


def test_readings_follow_their_definitions(sample):
    def read(**choices):
        return insurer_for(sample, TERMS, Reading(**choices))

    literal, nothing = read(), np.zeros(2)
    totals = sample.lines.sum(axis=1)
    law = stats.gamma(totals.mean() ** 2 / totals.var(), scale=totals.var() / totals.mean())
    margin, income = 0.2 * literal.claims.mean(), 0.0373 * literal.funds
    assert literal.reserves == pytest.approx(law.ppf(0.75) / 1.0373)
    assert read(reserve_basis="undiscounted").reserves == pytest.approx(law.ppf(0.75))
    assert read(reserve_basis="plus premium").funds == pytest.approx(literal.funds + 6 * margin)
    assert read(premium_basis="reserves").premium == pytest.approx(1.2 * literal.reserves)
    assert literal.profit(nothing) == pytest.approx(0.65 * (margin + income))
    assert read(tax_basis="investments").profit(nothing) == pytest.approx(margin + 0.65 * income)
    assert read(tax_basis="nothing").profit(nothing) == pytest.approx(margin + income)
    in_fund = read(means="population").profit(np.array([0, literal.funds]))
    assert in_fund == pytest.approx(0.65 * (0.2 * 2541.6 + 0.1008 * literal.funds))
    rich = [Case(capital=21_000)]
    assert optima(sample, TERMS, Reading(), rich)[0, 0] < 0
    assert optima(sample, TERMS, Reading(buybacks="never"), rich)[0, 0] == 0
    with pytest.raises(InputError, match="Did you mean 'moments'"):
        Reading(gamma_fit="moment")


def test_the_candidates_follow_their_definitions(sample):
    literal = insurer_for(sample, TERMS, Reading())
    apart, together = (
        insurer_for(sample, TERMS, Reading(reserve_basis=basis))
        for basis in ("plus premium in profit", "plus premium")
    )
    shares = np.array([0.5, 0.3])
    assert apart.profit(apart.funds * shares) == pytest.approx(
        together.profit(together.funds * shares)
    )
    assert apart.tail(apart.funds * shares).cvar == literal.tail(literal.funds * shares).cvar
    wide = insurer_for(sample, TERMS, Reading(gamma_fit="summed deviations", issue_fee="waived"))
    assert wide.claims.std() == pytest.approx(sum(INPUTS["line_deviations"]), rel=0.005)
    assert wide.adjustment_cost(1000) == 0


@pytest.mark.parametrize("shape", [0.01, 0.1, 0.54, 4, 1e4])
def test_interpolated_gamma_quantiles_match_scipy(shape):
    levels = stats.norm.cdf(np.linspace(-5, 5, 1500))
    np.testing.assert_allclose(gamma_quantile(shape, levels), stats.gamma(shape).ppf(levels), 1e-6)


def test_screening_is_close_to_the_exact_optima(sample):
    readings = [
        Reading(),
        Reading("likelihood", "undiscounted", tax_basis="nothing", buybacks="never"),
    ]
    cases = [Case(), Case(capital=21_000), Case(link=math.inf)]
    for reading, table in screen(sample, TERMS, readings, cases).items():
        exact = optima(sample, TERMS, reading, cases)
        # All within the noise of one run. The flat peak leaves the weights least certain.
        np.testing.assert_allclose(table[:, 0], exact[:, 0], atol=200)
        np.testing.assert_allclose(table[:, 1:-1], exact[:, 1:-1], atol=0.06)
        np.testing.assert_allclose(table[:, -1], exact[:, -1], rtol=0.02)


def test_optima_that_share_work_equal_those_solved_alone():
    def fresh():
        return Simulation(model(), 2000, np.random.default_rng(3))

    cases = [Case(capital=40_000), Case(), Case(outer=5), Case(link=math.inf), Case(capital=2000)]
    cases += [Case(link=model().link), Case(capital=TERMS.capital)]
    shared = fresh()
    for terms in (TERMS, replace(TERMS, loading=-0.4)):
        for reading in (Reading(), Reading(gamma_fit="summed deviations", buybacks="never")):
            for case, row in zip(cases, optima(shared, terms, reading, cases), strict=True):
                try:
                    alone = best_rorac(insurer_for(fresh(), terms, reading, case))
                    wanted = [alone.capital_change, *alone.weights, alone.rorac]
                except UnboundedError:
                    wanted = np.full(5, np.nan)
                np.testing.assert_allclose(row, wanted, rtol=1e-6, atol=1e-6)
    by_var = optima(shared, TERMS, Reading(), cases[1:2], "VaR")
    np.testing.assert_array_equal(by_var, optima(fresh(), TERMS, Reading(), cases[1:2], "VaR"))


def test_a_case_without_an_optimum_has_no_numbers(sample):
    assert np.isnan(optima(sample, replace(TERMS, reserves=1e6), Reading(), [Case()])).all()


def test_distance_is_near_one_by_chance_and_counts_a_shift():
    runs = np.random.default_rng(1).normal(0, [400, 0.05, 0.05, 0.05, 0.004], (200, 10, 5))
    noise, table = pooled_noise(runs), np.zeros((10, 5))
    table[0] = np.nan
    assert chance_distances(runs, table, noise).mean() == pytest.approx(1, abs=0.03)
    assert distance(table + 3 * noise, np.zeros((10, 5)), noise) == pytest.approx(3)
