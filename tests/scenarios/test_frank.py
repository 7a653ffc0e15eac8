import itertools
import math

import numpy as np
import pytest
from scipy.stats import kendalltau, kstest

from alm_lib import InputError
from alm_lib.scenarios.frank import frank_tau, frank_theta, sample_frank, sample_nested_frank

COUNT = 20_000
# Four standard errors of a sample tau under independence, where it is noisiest.
TAU_NOISE = 4 * math.sqrt(4 / (9 * COUNT))


@pytest.fixture(scope="module")
def peer():
    from copulae import FrankCopula

    return FrankCopula


def frank_cdf(u, v, theta):
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


def assert_share(hits, probability):
    error = math.sqrt(probability * (1 - probability) / len(hits))
    assert hits.mean() == pytest.approx(probability, abs=4.5 * error)


@pytest.mark.parametrize("theta", [-40, -3, 0.04, 0.06, 0.614, 3.089, 40])
def test_tau_matches_copulae_and_inverts(theta, peer):
    assert frank_tau(theta) == pytest.approx(peer(theta).tau, abs=1e-7)
    assert frank_theta(frank_tau(theta)) == pytest.approx(theta)


def test_the_limits_of_tau():
    assert [frank_theta(tau) for tau in (-1, 0, 1)] == [-math.inf, 0, math.inf]
    assert [frank_tau(theta) for theta in (-math.inf, 0, math.inf)] == [-1, 0, 1]


@pytest.mark.parametrize("theta", [0, 1e-9, -0.815, 5, 40, -40, 5000, -5000, math.inf, -math.inf])
def test_bivariate_draws_are_uniform_with_the_right_tau(theta):
    draws = sample_frank(theta, COUNT, np.random.default_rng(1))
    assert ((draws > 0) & (draws < 1)).all()
    assert kstest(draws[:, 1], "uniform").pvalue > 1e-4
    assert kendalltau(*draws.T).statistic == pytest.approx(frank_tau(theta), abs=TAU_NOISE)


@pytest.mark.parametrize(
    ("outer", "inner"),
    [(0.5, [0.614, 3.089]), (0, [40, -40]), (2, [2, 40]), (40, [40, 90]), (1e-9, [1e-9, 500])],
)
def test_nested_draws_have_the_right_tau_at_both_levels(outer, inner):
    draws = sample_nested_frank(outer, inner, COUNT, np.random.default_rng(1), singles=1)
    assert ((draws > 0) & (draws < 1)).all()
    assert min(kstest(column, "uniform").pvalue for column in draws.T) > 1e-4
    for i, j in itertools.combinations(range(5), 2):
        tau = frank_tau(inner[i // 2] if i // 2 == j // 2 else outer)
        noise = TAU_NOISE * math.sqrt(1 - tau**2)
        assert kendalltau(draws[:, i], draws[:, j]).statistic == pytest.approx(tau, abs=noise)


@pytest.mark.filterwarnings("ignore:.where. used without")  # Raised inside copulae.
@pytest.mark.parametrize(("outer", "inner"), [(0.5, [0.614, 3.089]), (3, [5, 12])])
def test_every_nested_pair_has_the_distribution_that_copulae_gives(outer, inner, peer):
    draws = sample_nested_frank(outer, inner, COUNT, np.random.default_rng(2))
    points = np.array(list(itertools.product([0.15, 0.5, 0.85], repeat=2)))
    for i, j in itertools.combinations(range(4), 2):
        copula = peer(inner[i // 2] if i // 2 == j // 2 else outer)
        for point, probability in zip(points, copula.cdf(points), strict=True):
            assert_share((draws[:, [i, j]] <= point).all(axis=1), probability)


def test_all_four_columns_follow_the_nested_formula():
    draws = sample_nested_frank(3, [5, 12], 5 * COUNT, np.random.default_rng(3))
    for point in itertools.product([0.3, 0.8], repeat=4):
        probability = frank_cdf(frank_cdf(*point[:2], 5), frank_cdf(*point[2:], 12), 3)
        assert_share((draws <= point).all(axis=1), probability)


@pytest.mark.parametrize(
    ("outer", "inner", "message"),
    [
        (-10, [1, 3], "from 0 up to the smallest"),
        (2, [1, 3], "from 0 up to the smallest"),
        (1, [1, math.inf], "at most 500"),
        (math.nan, [1], "finite number"),
    ],
)
def test_invalid_nesting_is_refused(outer, inner, message):
    with pytest.raises(InputError, match=message):
        sample_nested_frank(outer, inner, 10, np.random.default_rng(1))
