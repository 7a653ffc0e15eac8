"""Seeded attempts to refute `proven`, `convex` and `gap` by brute force, on awkward claims."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InfeasibleError, InputError, minimize_capital
from alm_lib.solvers.ruin import search

pytestmark = pytest.mark.filterwarnings("ignore:The solution lies outside")

SAMPLE = np.sort(np.random.default_rng(0).gamma(30, 35, 1000))
HISTOGRAM = stats.rv_histogram(np.histogram(SAMPLE, 25), density=False)
TABLE = stats.rv_discrete(values=([800.5, 1000, 1300, 4000], [0.6, 0.3, 0.097, 0.003]))
PEAKS = [stats.Normal(mu=900, sigma=40), stats.Normal(mu=1400, sigma=5)]
LAWS = {
    "pareto": stats.pareto(9, scale=900),
    "lognormal": stats.lognorm(0.08, scale=1000),
    "gamma": stats.gamma(60, scale=17),
    "near constant": stats.norm(1200, 0.1),
    "beta": stats.beta(2, 0.7, scale=1300),
    "uniform": stats.uniform(900, 300),
    "histogram": HISTOGRAM,
    "table": TABLE,
    "poisson": stats.poisson(40, loc=1000),
    "sample": pd.Series(SAMPLE),
    "two peaks": stats.Mixture(PEAKS, weights=[0.99, 0.01]),
    "truncated": stats.truncate(100 * stats.Normal() + 1000, 900, 1200),
}


def survival_and_mean(law):
    if isinstance(law, pd.Series):
        return lambda w: 1 - np.searchsorted(SAMPLE, w, side="right") / len(SAMPLE), SAMPLE.mean()
    if law is TABLE:
        return lambda w: (w[..., None] < TABLE.xk) @ TABLE.pk, TABLE.mean()
    return getattr(law, "ccdf", None) or law.sf, law.mean()


def market(seed, width, count=12):
    """A bond and shares, each of which is all but wiped out in one rare scenario."""
    rng = np.random.default_rng([seed, width])
    returns = rng.lognormal(0.09, rng.uniform(0.01, 0.12, width), (count, width))
    returns[:, 0] = 1.03
    returns[np.arange(width - 1), np.arange(1, width)] = rng.choice([0, 0.4], width - 1)
    chances = rng.dirichlet(np.ones(count))
    chances[: width - 1] = rng.uniform(0.0005, 0.004, width - 1)
    return returns, chances / chances.sum()


def mixes(width):
    rng = np.random.default_rng(width)
    return np.vstack([np.eye(width), rng.dirichlet(np.full(width, 0.4), 1500)])


def try_to_refute(law, returns, chances, premium=700, target=None):
    survival, mean = survival_and_mean(law)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        best = minimize_capital(
            returns, law, premium=premium, probabilities=chances, return_on_capital=target
        )
    assert best.proven != any("not proven" in str(one.message) for one in caught)
    assert best.proven or not best.convex
    total = premium + best.capital
    assert chances @ survival(total * returns @ best.weights) <= 0.005 + 1e-12
    assert target is None or best.return_on_capital >= target - 1e-7

    tried = mixes(returns.shape[1])
    growth = np.vstack([tried, 0.99 * best.weights + 0.01 * tried[:200]]) @ returns.T
    for cheaper in premium + (best.capital - best.gap - 1e-8 * total) * np.array([1, 0.97, 0.8]):
        passes = survival(cheaper * growth) @ chances <= 0.005
        if target is not None:
            passes &= cheaper * growth @ chances - mean >= target * (cheaper - premium)
        assert not passes.any()
    return best


@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("name", LAWS)
def test_a_few_assets_get_the_global_optimum(name, width):
    assert try_to_refute(LAWS[name], *market(len(name), width)).proven


@pytest.mark.parametrize("name", ["lognormal", "near constant", "histogram", "sample"])
def test_many_assets_get_a_valid_gap(name):
    best = try_to_refute(LAWS[name], *market(1, 14, 40))
    assert 0 <= best.gap < best.capital


@pytest.mark.parametrize("name", ["lognormal", "gamma", "table", "sample", "two peaks"])
def test_a_target_return_gets_the_global_optimum_or_a_valid_gap(name, monkeypatch):
    monkeypatch.setattr(search, "_WORK", 10_000_000)
    returns, chances = market(2, 3)
    free = try_to_refute(LAWS[name], returns, chances, premium=1090)
    target = free.return_on_capital + 0.002
    try:
        best = try_to_refute(LAWS[name], returns, chances, 1090, target)
        # A step that is nearly parallel to the target leaves a sliver, too thin to halve away.
        assert best.proven or (name in ("table", "sample") and best.gap < 0.02 * best.capital)
    except InfeasibleError:
        survival, mean = survival_and_mean(LAWS[name])
        for capital in free.capital * np.geomspace(1, 10, 30):
            wealth = (1090 + capital) * mixes(3) @ returns.T
            solvent = survival(wealth) @ chances <= 0.005
            assert not (solvent & (wealth @ chances - mean >= target * capital)).any()


def test_a_rare_wipe_out_does_not_hide_the_bond():
    claims, returns = LAWS["lognormal"], [[1.03, 0], [1.03, 1.11]]
    best = minimize_capital(returns, claims, premium=1100, probabilities=[0.002, 0.998])
    # The share, which fails in the first scenario, leaves 0.003 for claims in the second.
    by_share = claims.isf(0.003 / 0.998) / 1.11
    assert best.capital + 1100 == pytest.approx(min(claims.isf(0.005) / 1.03, by_share))
    assert best.proven and best.capital == pytest.approx(22.33, abs=0.005)


def test_claims_whose_survival_is_nan_between_whole_numbers():
    best = minimize_capital([[1.03]], stats.hypergeom(5000, 2000, 1000), premium=400)
    assert best.capital == pytest.approx(23.30, abs=0.005) and best.ruin_probability <= 0.005


def test_nan_never_passes_for_solvent():
    class Broken(type(stats.expon)):
        def _sf(self, y):
            return np.where(y > 3, np.nan, np.exp(-y))

        def _cdf(self, y):
            return 1 - self._sf(y)

    with pytest.raises(InputError, match="NaN"):
        minimize_capital([[1.03]], Broken(a=0)(), premium=4)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize("deviation", [0.1, 1e-9])
def test_near_constant_claims_need_a_quantile_of_growth(unit, deviation):
    returns = np.random.default_rng(3).lognormal(0.06, [0.15, 0.2], (500, 2))
    best = minimize_capital(returns, stats.norm(1200 * unit, deviation * unit), premium=0)
    shares = np.linspace(0, 1, 2001)
    third_worst = np.sort(returns @ [shares, 1 - shares], axis=0)[2]
    assert best.proven
    assert best.capital / unit == pytest.approx(1200 / third_worst.max(), rel=3e-4)


def test_negative_gross_returns():
    returns, chances = market(3, 3)
    returns[0, 1] = -0.5
    assert try_to_refute(LAWS["lognormal"], returns, chances).proven


def test_a_small_sample_of_claims_draws_a_warning():
    with pytest.warns(AlmWarning, match="sample of 2 claims"):
        assert minimize_capital([1.1], [900, 1100], premium=0).capital == pytest.approx(1000)
