import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InputError
from alm_lib.scenarios.copulas import Clayton, Gaussian, Independence
from alm_lib.scenarios.marginals import Lines, law_cvar, parse_law, quantiles

CORRELATION = np.array(
    [[1, 0.6, -0.3, 0.1], [0.6, 1, 0, 0.4], [-0.3, 0, 1, -0.2], [0.1, 0.4, -0.2, 1]]
)
COPULAS = [
    Independence(3),
    Gaussian(CORRELATION),
    Clayton(0, 3),
    Clayton(1e-6, 3),
    Clayton(2, 3),
    Clayton(2, 3, flipped=True),
    Clayton(300, 3),
]


@pytest.mark.parametrize("copula", COPULAS)
def test_draws_are_uniform_with_the_stated_tau(copula):
    ranks = copula.draw(np.random.default_rng(1), 10_000)
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 1e-4
    taus = copula.kendall_tau()
    for i, j in combinations(range(copula.size), 2):
        found = stats.kendalltau(ranks[:, i], ranks[:, j]).statistic
        assert found == pytest.approx(taus[i, j], abs=0.025)


def test_clayton_draws_follow_the_distribution_function_in_copulae():
    from copulae import ClaytonCopula

    points = np.array([[0.05, 0.05, 0.05], [0.3, 0.6, 0.9], [0.9, 0.9, 0.9]])
    plain = Clayton(2, 3).draw(np.random.default_rng(1), 100_000)
    flipped = Clayton(2, 3, flipped=True).draw(np.random.default_rng(2), 100_000)
    for ranks in (plain, 1 - flipped):
        found = [(ranks <= point).all(axis=1).mean() for point in points]
        assert found == pytest.approx(ClaytonCopula(2, dim=3).cdf(points), abs=0.005)


def test_kendalls_tau_and_its_inverse_are_those_of_copulae():
    from copulae import ClaytonCopula, GaussianCopula

    above, peer = np.triu_indices(4, 1), GaussianCopula(4)
    peer.params = CORRELATION[above]
    assert Gaussian(CORRELATION).kendall_tau()[above] == pytest.approx(peer.tau)
    assert Clayton(3, 2).kendall_tau()[0, 1] == pytest.approx(ClaytonCopula(3).tau)
    assert Clayton.from_tau(0.3, 2).theta == pytest.approx(ClaytonCopula(1).itau(0.3))


def test_the_global_random_state_is_left_alone():
    before = np.random.get_state()  # noqa: NPY002
    for copula in (*COPULAS, Clayton.from_tau(0.3, 3)):
        copula.draw(np.random.default_rng(1), 5)
        copula.kendall_tau()
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_perfect_correlation_and_labels():
    together = Gaussian([[1, 1], [1, 1]]).draw(np.random.default_rng(1), 50)
    assert together[:, 0] == pytest.approx(together[:, 1], abs=1e-6)
    named = pd.DataFrame(CORRELATION, list("abcd"), list("abcd"))
    assert Gaussian(named, pd.Index(list("dcba"))).correlation[0, 1] == -0.2


def test_copula_faults_are_explained():
    with pytest.raises(InputError, match="not positive semidefinite"):
        Gaussian([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    with pytest.raises(InputError, match="at least 0"):
        Clayton(-1, 2)
    with pytest.raises(InputError, match="tau from 0"):
        Clayton.from_tau(1, 2)
    with pytest.raises(InputError, match="joins 3 lines"):
        Lines.of(["expon()"]).draw(Independence(3), np.random.default_rng(1), 5)


@pytest.mark.parametrize(
    "text",
    [
        "norm(2, 6)",
        "lognorm(1.7, 1, 2)",
        "genpareto(c=-0.3, scale=2)",
        "genpareto(0)",
        "beta(2, 3)",
    ],
)
def test_quantiles_are_scipys(text):
    law, ranks = parse_law(text), np.array([1e-16, 0.01, 0.5, 0.99, 1 - 1e-15])
    assert quantiles(law, ranks) == pytest.approx(law.ppf(ranks), rel=1e-12)


def test_gaussian_scores_give_the_claims_of_their_ranks():
    lines = Lines.of(["norm(2, 6)", "lognorm(1.7, 1, 2)", "genpareto(0.3)", "gamma(2)"])
    ranks = Gaussian(CORRELATION).draw(np.random.default_rng(1), 1000)
    claims = np.transpose([law.ppf(ranks[:, at]) for at, law in enumerate(lines.laws)])
    returns = lines.draw(Gaussian(CORRELATION), np.random.default_rng(1), 1000)
    assert returns == pytest.approx(lines.premium - claims)


def test_cvar_of_a_law_matches_closed_forms():
    for shape in (0.25, 0.45, 0.9):
        law = stats.genpareto(shape)
        assert law_cvar(law, 0.99) == pytest.approx((law.ppf(0.99) + 1) / (1 - shape))
    expected = math.exp(1.7**2 / 2) * stats.norm.cdf(1.7 - stats.norm.ppf(0.99)) / 0.01
    assert law_cvar(stats.lognorm(1.7), 0.99) == pytest.approx(expected)


def test_returns_are_premiums_less_claims():
    lines = Lines.of({"fire": "gamma(2, scale=3)", "motor": "norm(2, 6)"}, {"motor": 1, "fire": 2})
    returns = lines.draw(Clayton(2, 2), np.random.default_rng(1), 25_000)
    assert stats.kstest(8 - returns[:, 0], stats.gamma(2, scale=3).cdf).pvalue > 1e-4
    assert stats.kstest(returns[:, 1], stats.norm(1, 6).cdf).pvalue > 1e-4
    assert lines.describe(0.99).loc["motor"].tolist() == pytest.approx([1, 6, 12.958, 14.991], 1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal(1)", "Did you mean 'lognorm'"),
        ("lognorm", "Cannot read"),
        ("lognorm(1 + x)", "Cannot read"),
        ("lognorm()", "takes: s, loc, scale"),
        ("norm(0, -1)", "out of range"),
    ],
)
def test_unreadable_laws_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_law(text)


def test_tails_too_heavy_for_the_method():
    for text in ("genpareto(1.2)", "pareto(0.9)"):
        with pytest.raises(InputError, match="no mean"):
            Lines.of([text])
    with pytest.warns(AlmWarning, match="no variance"):
        Lines.of(["genpareto(0.6)"])
