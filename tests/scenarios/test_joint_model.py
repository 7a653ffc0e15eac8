"""Histories of losses and prices, the joint law fitted to them, and the chapter built on both."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import InputError, read_table
from alm_lib.chapters.balance_sheet.study import bootstrap_capital, correlation_sweep
from alm_lib.compat.balance_sheet import Simulator, Underwriting
from alm_lib.models.balance_sheet.rules import CvarRule, RuinRule
from alm_lib.resources import DATA
from alm_lib.scenarios.claims.loss_laws import LAWS, quantiles, student_scores
from alm_lib.scenarios.joint_model import Assumptions, Evidence, correlation_interval

PREMIUMS = pd.Series({"Fire": 100.0, "Motor": 50.0})
STATED = Assumptions(PREMIUMS, risk_free=0.03, market_premium=0.04)


def made_up(years, rho=-0.5, seed=1):
    """Two lines whose common factor has correlation `rho` with the market, and yearly prices."""
    z = np.random.default_rng(seed).normal(size=(years, 3))
    bad = rho * z[:, 0] + np.sqrt(1 - rho**2) * z[:, 1]
    index = pd.Index(range(1800, 1800 + years))
    ratios = pd.DataFrame({"Fire": 0.6 * np.exp(0.25 * bad), "Motor": 0.7 + 0.02 * z[:, 2]}, index)
    logs = np.cumsum(np.append(0, 0.05 + 0.2 * z[:, 0]))
    prices = pd.DataFrame({"Low": np.exp(logs / 2), "High": np.exp(logs)}, [1799, *index])
    return Evidence.of(ratios, prices)


@pytest.fixture(scope="module")
def extract():
    return read_table(DATA / "schedule_p.csv")


@pytest.mark.parametrize(
    ("name", "law"),
    {
        "gamma": stats.gamma(9),
        "lognormal": stats.lognorm(0.4),
        "inverse gamma": stats.invgamma(6),
    }.items(),
)
def test_quantiles_match_scipy(name, law):
    scores = np.linspace(-4, 4, 37)
    expected = law.ppf(stats.norm.cdf(scores))
    assert quantiles(name, law.mean(), law.std(), scores) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("law", LAWS)
def test_the_error_of_the_fit_gives_students_law_for_small_spreads_and_keeps_the_mean(law):
    levels = np.array([0.01, 0.5, 0.9, 0.995])
    found = (quantiles(law, 1, 1e-4, stats.norm.ppf(levels), 10) - 1) / 1e-4
    assert found == pytest.approx(stats.t(9).ppf(levels) * np.sqrt(1.1), abs=0.005)
    grid = stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    assert quantiles(law, 0.7, 0.2, grid, 10).mean() == pytest.approx(0.7, rel=1e-3)


def test_the_error_of_the_fit_more_than_halves_the_excess_of_ruin_for_skewed_claims():
    truth, score = stats.lognorm(0.2), stats.norm.ppf([0.995])
    pasts = truth.rvs((600, 10), random_state=1)
    moments = list(zip(pasts.mean(axis=1), pasts.std(axis=1, ddof=1), strict=True))
    exact, widened = (
        truth.sf([quantiles("lognormal", m, s, score, years) for m, s in moments]).mean()
        for years in (np.inf, 10)
    )
    assert 0.004 < widened < 0.005 + (exact - 0.005) / 2


def test_the_t_copula_keeps_the_marginals_and_has_students_joint_tail():
    rng, shape = np.random.default_rng(1), [[1, 0.3], [0.3, 1]]
    normal = rng.multivariate_normal([0, 0], shape, 200_000)
    scores = student_scores(normal, rng.normal(size=len(normal)), 4)
    assert stats.kstest(scores[:, 0], "norm").pvalue > 0.001
    both = stats.multivariate_t(shape=shape, df=4, seed=1).cdf([stats.t(4).ppf(0.01)] * 2)
    assert (scores > stats.norm.ppf(0.99)).all(axis=1).mean() == pytest.approx(both, rel=0.15)


def test_a_long_history_recovers_the_truth():
    evidence = made_up(400)
    model = replace(STATED, market_premium=None).fit(evidence)
    # Each allowance is three standard errors for 400 years.
    assert model.market_correlation == pytest.approx(-0.5, abs=0.115)
    assert model.lines.loc["Fire", "mean"] == pytest.approx(0.6 * np.exp(0.25**2 / 2), abs=0.024)
    assert model.assets.loc["High", "mean"] == pytest.approx(np.exp(0.07), abs=0.033)
    low, high = correlation_interval(0.5, 28)
    assert (low, high) == pytest.approx((0.156, 0.736), abs=1e-3)


def test_monthly_prices_give_yearly_volatility_and_calendar_returns(extract):
    prices = read_table(DATA / "prices.csv")
    evidence = Evidence.of(Underwriting.of(extract).loss_ratios, prices)
    assert (evidence.periods_per_year, evidence.shared_years) == (12, 10)
    change = np.log(prices.loc["2002-12-31"] / prices.loc["2001-12-31"]).mean()
    assert evidence.market[2002] == pytest.approx(change)
    with pytest.raises(InputError, match="too few"):
        Evidence.of(evidence.loss_ratios, prices.iloc[:100])
    prices.iloc[5, 0] = np.nan
    with pytest.raises(InputError, match="'AAPL' on 1997-01-09 is missing"):
        Evidence.of(evidence.loss_ratios, prices)


def test_stated_values_replace_estimates_by_name():
    evidence = made_up(30)
    assert STATED.fit(evidence).assets["mean"].tolist() == pytest.approx(
        [1.03 + 0.04 * 2 / 3, 1.03 + 0.04 * 4 / 3]
    )
    stated = replace(STATED, expected_returns={"High": 0.2}, expected_loss_ratios={"Motor": 0.5})
    model = stated.fit(evidence)
    assert (model.assets.loc["High", "mean"], model.lines.loc["Motor", "mean"]) == (1.2, 0.5)
    assert model.lines.loc["Fire", "mean"] == pytest.approx(evidence.loss_ratios["Fire"].mean())
    assert STATED.fit(replace(evidence, market=evidence.market * np.nan)).market_correlation == 0
    with pytest.raises(InputError, match="Did you mean 'High'"):
        replace(STATED, expected_returns={"high": 0.1}).fit(evidence)
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        replace(STATED, law="gama").fit(evidence)


@pytest.mark.parametrize("rho", [-1, 0, 0.6])
def test_scenarios_have_the_moments_and_the_dependence_of_the_model(rho):
    model = replace(STATED, market_correlation=rho).fit(made_up(30))
    normals = model.normals(np.random.default_rng(1), 40_000)
    claims, returns = model.scenarios(normals)
    assert np.allclose((claims / PREMIUMS).agg(["mean", "std"]).T, model.lines, rtol=0.02)
    assert np.allclose((1 + returns).agg(["mean", "std"]).T, model.assets, rtol=0.02)
    logs = np.log(pd.concat([claims, 1 + returns], axis=1))
    assert np.allclose(logs.corr(), model.correlation(), atol=0.02)
    index = stats.zscore(np.log(claims)) @ model.claim_weights
    assert np.corrcoef(index, logs["High"])[0, 1] == pytest.approx(rho, abs=0.02)
    assert np.allclose(replace(model, market_correlation=0.1).scenarios(normals)[0], claims)


@pytest.fixture(scope="module")
def simulate():
    return Simulator(np.random.default_rng(1).normal(size=(3000, 4)), 0.03, 0.3, 0.5)


def test_ignoring_dependence_is_unsafe_only_when_claims_rise_as_markets_fall(simulate):
    sweep = correlation_sweep(STATED.fit(made_up(30)), simulate, RuinRule(0.95), [-0.8, 0, 0.8])
    assert sweep["blind ruin"].iloc[0] > 0.05 > sweep["blind ruin"].iloc[2]
    assert sweep["blind ruin"].iloc[1] == 0.05
    assert (sweep["capital"] <= sweep["blind needed"] + 1e-9).all()


def test_the_bootstrap_spread_is_that_of_the_mean_and_deviation(simulate):
    """With one line and no risky asset, a lognormal CVaR is a formula in the two moments."""
    evidence = made_up(60)
    evidence = replace(evidence, loss_ratios=evidence.loss_ratios[["Fire"]])
    cash = replace(simulate, normals=simulate.normals[:, :3], max_risky_share=0.0)
    stated, run = replace(STATED, premiums=PREMIUMS[["Fire"]]), {"seed": 1, "workers": 1}
    changes = bootstrap_capital(
        evidence, stated, cash, [CvarRule(0.9)], replications=80, block_years=1, **run
    )
    samples = np.random.default_rng(2).choice(evidence.loss_ratios["Fire"], (5000, 60))
    mean = samples.mean(axis=1)
    sigma = np.sqrt(np.log1p(samples.var(axis=1, ddof=1) / mean**2))
    exact = 100 * mean * stats.norm.cdf(sigma - stats.norm.ppf(0.9)) / 0.1 / 1.03
    assert changes.std().iloc[0] == pytest.approx(exact.std(), rel=0.25)


def test_resampling_keeps_a_year_with_its_market_and_its_neighbours():
    evidence = made_up(12)
    again = evidence.resampled(np.random.default_rng(1), 3)
    assert again.market.equals(evidence.market[again.loss_ratios.index])
    assert (np.diff(again.loss_ratios.index.to_numpy().reshape(4, 3)) % 12 == 1).all()


@pytest.mark.book
def test_the_chapter_runs_on_joint_scenarios(tmp_path):
    z = np.random.default_rng(1).normal(size=(8000, 3))
    table = {"Shares": 0.08 + 0.15 * z[:, 0], "Fire": 60 * np.exp(0.3 * z[:, 1] - 0.1 * z[:, 0])}
    table["Motor"] = 50 + 4 * z[:, 2]
    pd.DataFrame(table).rename_axis("scenario").to_csv(tmp_path / "joint.csv")
    command = [sys.executable, "-c", "from alm_lib.publish.cli import main; exit(main())"]
    command += ["run", "your_balance_sheet", "--output", tmp_path / "run"]
    command += ["-p", "joint_scenarios", tmp_path / "joint.csv", "-p", "max_risky_share", "0"]
    command += ["-p", "premiums", "{Motor: 75, Fire: 95}", "-p", "confidence", "0.95"]
    subprocess.run(command, check=True)
    (file,) = (tmp_path / "run").rglob("*three*rules.csv")
    total = np.sort(table["Fire"] + table["Motor"])
    in_cash = total[-400:].mean() / 1.04 - 0.7 * 170
    # The run decides on three quarters of the scenarios, which moves the capital by about 0.5.
    assert pd.read_csv(file, index_col=0).loc["CVaR 95%", "Capital"] == pytest.approx(
        in_cash, abs=2
    )
