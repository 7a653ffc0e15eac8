"""Try to beat `fund_cash_flow` with a grid of all weights, valued by the textbook's formulas."""

import itertools

import numpy as np
import pytest
from scipy import stats

from alm_lib import InfeasibleError, fund_cash_flow

RATE, STEPS = 0.04, 24
FAMILIES = ["plain", "tied", "nearly tied", "singular", "hedged", "riskless", "twins"]
COSTS = [
    (0.2, 0.05),
    (0.01, 0.9),
    (3, 0),
    lambda capital: 4.0 * np.floor(capital / 7),
    lambda capital: 30 * np.tanh(capital / 5),
]


def awkward_market(family, rng):
    size = rng.integers(2, 5)
    drift, factor = rng.uniform(0, 0.15, size), rng.normal(0, 0.1, (size, size))
    if family == "tied":
        drift = np.nextafter(drift.max(), rng.choice([0.0, 1.0], size))
    elif family == "nearly tied":
        drift[-2:] = drift.max() + 10.0 ** rng.uniform(-14, -4) * np.arange(2)
    elif family == "singular":
        factor = 2 * factor[:1]
    elif family == "hedged":
        factor[:, 1] = -factor[:, 0]
    elif family == "riskless":
        drift[0], factor[:, : size - 1] = RATE, 0
    elif family == "twins":
        factor[:, 1] = factor[:, 0]
    return drift, factor


def textbook(mixes, due, drift, factor, confidence, bound):
    """Each mix's expected cost and capital at risk."""
    times, amounts = np.array(list(due.items())).T
    means, spreads = (mixes @ drift)[:, None], np.linalg.norm(mixes @ factor.T, axis=1)[:, None]
    kept = spreads * np.sqrt(times)
    if bound == "lower":
        loads = amounts * np.exp(-means * times)
        links = loads @ np.minimum.outer(times, times)
        kept = spreads * links / np.sqrt((links * loads).sum(axis=1, keepdims=True))
    terms = amounts * np.exp((spreads**2 - means) * times)
    quantiles = (terms * np.exp(kept * stats.norm.ppf(confidence) - kept**2 / 2)).sum(axis=1)
    return terms.sum(axis=1), quantiles - amounts @ np.exp(-RATE * times)


def grid(size):
    counts = np.array(list(itertools.product(range(STEPS + 1), repeat=size - 1)))
    counts = counts[counts.sum(axis=1) <= STEPS]
    return np.c_[counts, STEPS - counts.sum(axis=1)] / STEPS


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("family", FAMILIES)
def test_no_mix_is_cheaper_or_needs_less_capital(family, seed):
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    drift, factor = awkward_market(family, rng)
    due = dict(zip(rng.uniform(0, 35, 4), rng.uniform(10, 200, 4), strict=True))
    terms = {"confidence": rng.choice([0.5, 0.9, 0.995]), "bound": rng.choice(["lower", "upper"])}
    price = COSTS[seed % len(COSTS)]

    def solve(cap):
        covariance = factor.T @ factor
        return fund_cash_flow(
            due, drift, covariance, rate=RATE, **terms, capital_cost=price, max_capital=cap
        )

    means, capitals = textbook(grid(len(drift)), due, drift, factor, **terms)
    charges = price(capitals) if callable(price) else capitals * np.where(capitals > 0, *price)
    with pytest.raises(InfeasibleError) as caught:
        solve(-1e6)
    assert caught.value.smallest_limit <= capitals.min() + 1e-5
    for cap in (np.inf, np.quantile(capitals, 0.02) + 1e-5, capitals.min() + 1e-5):
        best = solve(cap)
        assert best.weights.min() >= 0 and best.weights.sum() == pytest.approx(1)
        (mean,), (capital,) = textbook(best.weights[None], due, drift, factor, **terms)
        assert [best.expected_cost, best.capital_at_risk] == pytest.approx(
            [mean, capital], abs=1e-4
        )
        assert capital <= cap + 1e-4
        assert best.total_cost <= (means + charges)[capitals <= cap].min() + 1e-5


@pytest.mark.parametrize("gap", [0.02 + 0.04 - (0.01 + 0.05), 1e-15, 1e-13, 1e-11, 1e-9, 1e-7])
@pytest.mark.parametrize("bond", [[], [0.0]])
def test_nearly_equal_drifts_share_the_fund(gap, bond):
    drift, covariance = [0.06, 0.06 + gap, *bond], np.diag([0.002, 0.002, *bond])
    best = fund_cash_flow([100] * 20, drift, covariance, rate=0.05, confidence=0.99)
    assert best.weights[:2] == pytest.approx([0.5, 0.5], abs=1e-4)


def test_a_perfect_hedge_meets_a_cap_of_zero():
    factor = np.array([0.1, -0.3, 0.2])
    market = {"drift": [0.06, 0.02, 0.01], "covariance": np.outer(factor, factor)}
    best = fund_cash_flow([100] * 3, **market, rate=0.05, confidence=0.99, max_capital=0)
    assert best.weights == pytest.approx([0.75, 0.25, 0], abs=1e-7)
