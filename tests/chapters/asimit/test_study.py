from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import (
    InfeasibleError,
    InputError,
    SolverError,
    UnboundedError,
    minimize_capital,
    repeat,
)
from alm_lib.chapters.asimit import charts
from alm_lib.chapters.asimit import study as capital_studies
from alm_lib.chapters.asimit.checks.extensions import reading_step
from alm_lib.chapters.asimit.diversification import JointParetoTotal, merge_lines
from alm_lib.chapters.asimit.gaussian import GaussianInsurer
from alm_lib.chapters.asimit.markets import (
    LognormalMarket,
    SampledMarket,
    lognormal_with_moments,
    pareto_with_moments,
)
from alm_lib.chapters.asimit.study import Study, gaps_to_newton, race_plan, shifted_claims
from alm_lib.solvers.ruin.claims import ParetoClaims

MARKET = LognormalMarket.of(0.04, [0.005], [0.25])


def gaussian(means, covariance, unit=1.0, premium=1100):
    amounts = {"claims_mean": 1000, "claims_deviation": 150, "premium": premium}
    return GaussianInsurer.of(means, covariance, **{k: v * unit for k, v in amounts.items()})


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("variance", [0, 1e-12])
def test_gaussian_optimum_is_the_published_one(unit, variance):
    model = gaussian([1.04, 1.14], np.diag([variance, 0.04]), unit)
    for best in (model.by_cone_program(), model.in_closed_form()):
        assert best.capital / unit == pytest.approx(225.99, abs=0.005)
        assert best.weights[1] == pytest.approx(0.1119, abs=0.00005)
        assert best.ruin_probability == pytest.approx(0.005, abs=1e-8)


def test_semi_parametric_method_converges_on_the_gaussian_answer():
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    returns = np.column_stack([np.full(15, 1.04), 1.14 + 0.2 * nodes])
    chances = weights / weights.sum()
    best = minimize_capital(returns, stats.norm(1000, 150), premium=1100, probabilities=chances)
    exact = gaussian([1.04, 1.14], np.diag([0, 0.04])).in_closed_form()
    assert best.capital == pytest.approx(exact.capital, rel=1e-7)


def test_gaussian_labels_are_matched_by_name():
    covariance = pd.DataFrame(np.diag([0.04, 0]), ["shares", "cash"], ["shares", "cash"])
    best = gaussian(pd.Series({"cash": 1.04, "shares": 1.14}), covariance).by_cone_program()
    assert best.weights["shares"] == pytest.approx(0.1119, abs=0.00005)


def test_only_the_closed_form_takes_capital_out():
    model = gaussian([1.04, 1.14], np.diag([0, 0.04]), premium=2000)
    assert model.in_closed_form().capital == pytest.approx(225.986 - 900, abs=0.001)
    assert model.by_cone_program().capital == 0
    assert model.by_cone_program().ruin_probability < 1e-6


def test_gaussian_failures_are_explained():
    volatile = gaussian([1.1], [[0.43**2]])
    for solve in (volatile.in_closed_form, volatile.by_cone_program):
        with pytest.raises(InfeasibleError, match="standard deviations"):
            solve()
    with pytest.raises(UnboundedError):
        gaussian([1.04, 1.14], np.diag([0, 0.01**2])).in_closed_form()
    with pytest.raises(InputError, match="copy each other"):
        gaussian([1.04, 1.04], np.zeros((2, 2))).in_closed_form()
    with pytest.raises(InputError, match="semidefinite"):
        gaussian([1.04, 1.14], [[0.01, 0.1], [0.1, 0.01]])
    with pytest.raises(InputError, match="net returns"):
        gaussian([0.04, 0.14], np.eye(2))


@pytest.mark.parametrize("scales", [[3, 1], [3, 3], [3, 3.0001], [1, 2, 2], [2, 2, 2, 5, 1]])
def test_total_of_joint_pareto_lines_matches_simulation(scales):
    rng, count, levels = np.random.default_rng(1), 200_000, np.array([0.5, 3, 12])
    totals = rng.exponential(size=(count, len(scales))) @ scales / rng.gamma(2.5, size=count)
    chances = JointParetoTotal(2.5, scales).survival(levels)[0]
    errors = np.sqrt(chances * (1 - chances) / count)
    assert np.all(np.abs((totals[:, None] > levels).mean(axis=0) - chances) < 4 * errors)


def test_gain_of_equal_lines_follows_from_their_quantiles():
    merger = merge_lines([1.0], 3, [10, 10], loading=0.1, confidence=0.995)
    alone = stats.lomax.ppf(0.995, 3, scale=10) - 5.5
    together = stats.betaprime.ppf(0.995, 2, 3, scale=10) - 11
    assert merger.gain == pytest.approx(1 - together / (2 * alone), rel=1e-8)


def test_lines_that_cannot_be_summed_are_refused():
    with pytest.raises(InputError, match="no finite mean"):
        JointParetoTotal(1, [1, 2])
    with pytest.raises(InputError, match="so close"):
        JointParetoTotal(3, [1, 1.001, 1.002, 1.003])


def test_claims_fitted_to_moments_have_them():
    pareto, lognormal = pareto_with_moments(950, 2e6), lognormal_with_moments(950, 2e6)
    assert stats.lomax.stats(pareto.index, scale=pareto.scale) == pytest.approx((950, 2e6))
    assert stats.lognorm.stats(lognormal.sigma, scale=lognormal.scale) == pytest.approx((950, 2e6))


@pytest.mark.parametrize("correlation", [-1, 0.4, 1])
def test_markets_have_their_correlation(correlation):
    market = replace(LognormalMarket.of(0.04, [0, 0.1], [0.2]), correlation=correlation)
    logs = np.log(market.spread(1, 4096)[:, 1:])
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(correlation, abs=0.005)
    assert logs.var(axis=0) == pytest.approx([0.2, 0.2], rel=0.01)


def test_impossible_markets_are_refused():
    three = LognormalMarket.of(0.04, [0, 0, 0], 0.1)
    assert three.admissible([0, -0.5, -0.6]) == [0, -0.5]
    with pytest.raises(InputError, match="semidefinite"):
        three.admissible([-0.6])
    with pytest.raises(InputError, match="gross return"):
        LognormalMarket.of(0.04, [1.05], 0.1)
    with pytest.raises(InputError, match="net returns"):
        SampledMarket.of(0.04, [0.1, -0.1], "returns")


def test_no_fixed_share_beats_the_optimum():
    study, returns, claims = Study(1100, 0.995), MARKET.spread(1, 256), ParetoClaims(4, 3000)
    curve = study.capital_by_share(returns, claims, np.linspace(0, 0.2, 21))
    assert curve.iloc[0] == pytest.approx(stats.lomax.ppf(0.995, 4, scale=3000) / 1.04 - 1100)
    assert 0 <= curve.min() - study.solve(returns, claims).capital < 0.2


def test_solves_that_start_each_other_find_what_fresh_ones_do():
    study, cases = Study(1100, 0.995), shifted_claims(ParetoClaims(4, 3000), 0.05)
    market = LognormalMarket.of(0.04, [0.005, -0.07], [0.25])
    runs = study.sensitivity(market, cases, 100, 4, seed=1, workers=1)
    samples = repeat(lambda rng: market.draw(rng, 100), 4, seed=1, workers=1)
    fresh = [study.solve(sample, case).capital for sample in samples for case in cases.values()]
    assert list(runs.capital) == pytest.approx(fresh, rel=1e-8)
    assert runs.proven.all()


def test_the_table_of_assets_describes_their_draws():
    stated = MARKET.moments()
    for heading, found in SampledMarket(MARKET.spread(1, 2**14), MARKET.names).moments().items():
        assert found == pytest.approx(stated[heading], abs=0.003)


def test_the_racing_solvers_get_the_same_markets():
    plan, ranges = race_plan([4], 2, thorough=False), ([0, 0.01], [0.3, 0.5])
    race = Study(1100, 0.995).race(ParetoClaims(4, 3000), ranges, 100, plan, seed=1, workers=1)
    assert np.ptp(race.capital) > 1
    assert gaps_to_newton(race).capital_gap.max() < 0.001


def test_slow_solvers_skip_large_markets_but_never_the_smallest():
    plan, ranges = race_plan([6, 4], 2, thorough=False, largest=3), ([0, 0.01], [0.3, 0.5])
    race = Study(1100, 0.995).race(ParetoClaims(4, 3000), ranges, 100, plan, seed=1, workers=1)
    assert race.groupby("assets").solver.nunique().to_dict() == {4: 3, 6: 1}


def test_a_solver_that_missed_a_size_keeps_its_boxes_above_the_right_ones():
    runs = [(3, capital_studies.NEWTON, 1.0), (9, capital_studies.NEWTON, 2.0)]
    runs.append((9, capital_studies.CONE, 7.0))
    table = pd.DataFrame(runs, columns=["assets", "solver", "seconds"])
    (axes,) = charts.by_solver(table, "seconds", "Seconds", sizes=[3, 9, 20]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["3", "9", "20"]
    places = [line.get_xdata().mean() for line in axes.lines if 7.0 in line.get_ydata()]
    assert set(np.round(places)) == {1}


def test_a_rival_that_gives_up_does_not_end_the_race(monkeypatch):
    def give_up(*_):
        raise SolverError("stopped")

    monkeypatch.setattr(capital_studies, "solve_pareto_cone", give_up)
    plan, ranges = race_plan([4], 2, thorough=True), ([0, 0.01], [0.3, 0.5])
    race = Study(1100, 0.995).race(ParetoClaims(4, 3000), ranges, 100, plan, seed=1, workers=1)
    assert len(race) == 4 and capital_studies.CONE not in set(race.solver)
    assert gaps_to_newton(race).capital_gap.max() < 0.001


@pytest.mark.parametrize("index", [1.2, 2])
def test_claims_with_no_variance_move_only_their_mean(index):
    cases = shifted_claims(ParetoClaims(index, 100 * (index - 1)), 0.05).values()
    assert [case.mean for case in cases] == pytest.approx([100, 105, 95])
    assert {case.index for case in cases} == {index}
    with pytest.raises(InputError, match="no finite mean"):
        shifted_claims(ParetoClaims(1, 100), 0.05)


def test_the_reading_step_is_the_roundness_that_quotes_share():
    quotes = ([9000, 7500], [50, 90], [9000, 7000], [47, 90], [300, 900])
    assert [reading_step(pair) for pair in quotes] == [500, 10, 1000, 1, 100]
