import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from alm_lib import AlmWarning, InfeasibleError, InputError, minimize_capital
from alm_lib.chapters.asimit.frontier import capital_frontier
from alm_lib.chapters.asimit.study import shifted_claims
from alm_lib.solvers.ruin.claims import ParetoClaims

pytestmark = pytest.mark.filterwarnings("error")

PARETO = stats.lomax(4, scale=3000)
RISKY = np.random.default_rng(1).lognormal([0.03, 0.05], [0.15, 0.3], (400, 2))
RETURNS = np.column_stack([np.full(400, 1.04), RISKY])


def ruin(best, returns, liability, premium):
    return liability.sf(returns @ best.weights * (premium + best.capital)).mean()


def test_table_4_1_by_quadrature():
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    returns = np.column_stack([np.full(40, 1.04), np.exp(0.005 + 0.5 * nodes)])
    capitals = [
        minimize_capital(returns, case, premium=1100, probabilities=weights / weights.sum()).capital
        for case in shifted_claims(ParetoClaims(4, 3000), 0.05).values()
    ]
    # Three standard errors of the paper's means over 10,000 samples.
    assert capitals == pytest.approx([6831.00, 7010.56, 6637.56, 6837.18, 6788.23], abs=0.115)


@pytest.mark.parametrize(
    "liability",
    [
        PARETO,
        stats.norm(1000, 150),
        stats.lognorm(1.05, scale=577),
        stats.gamma(3, scale=300),
        stats.weibull_min(0.7, scale=800),
        stats.burr12(2, 2, scale=1000),
        stats.triang(0.3, 0, 2000),
        stats.uniform(0, 2000),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_any_distribution_matches_a_direct_search(liability):
    returns = RETURNS[:60, [0, 2]]

    def total(share):
        growth = returns @ [1 - share, share]
        return optimize.brentq(lambda t: liability.sf(t * growth).mean() - 0.005, 1, 1e5)

    search = optimize.minimize_scalar(total, bounds=(0, 1), options={"xatol": 1e-9})
    best = minimize_capital(returns, liability, premium=1000)
    assert best.capital + 1000 == pytest.approx(search.fun, rel=1e-7)
    assert best.ruin_probability == pytest.approx(ruin(best, returns, liability, 1000), rel=1e-9)
    assert best.ruin_probability <= 0.005


def test_uniform_claims_match_their_linear_program():
    z = cp.Variable(3, nonneg=True)
    program = cp.Problem(cp.Minimize(cp.sum(z)), [cp.sum(cp.pos(1 - RETURNS @ z)) <= 400 * 0.005])
    with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero.
        program.solve(solver="HIGHS")
    best = minimize_capital(RETURNS, stats.uniform(0, 2000), premium=0)
    assert best.capital == pytest.approx(2000 * program.value, rel=1e-7)


def test_one_asset_on_the_cusp_of_bounded_claims():
    claims = stats.beta(0.5, 0.5, scale=2000)
    best = minimize_capital([[0.8], [1.1], [1.3]], claims, premium=100, confidence=0.999999)
    assert best.capital == pytest.approx(claims.isf(3e-6) / 0.8 - 100, rel=1e-10)
    assert best.ruin_probability <= 1e-6


def test_a_mix_on_the_cusp_of_bounded_claims():
    returns, claims = np.array([[0.8, 1.3], [1.4, 0.9]]), stats.beta(0.5, 0.5, scale=2000)
    best = minimize_capital(returns, claims, premium=100, confidence=0.999999)
    # Four parts to six return 1.1 for certain, which must all but cover the largest claim.
    assert best.capital == pytest.approx(2000 / 1.1 - 100, rel=1e-8)
    assert ruin(best, returns, claims, 100) <= 1e-6 and best.proven


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
@pytest.mark.parametrize("family", [stats.lomax, stats.gamma])
def test_the_currency_does_not_matter(unit, family):
    plain = minimize_capital(RETURNS, family(4, scale=3000), premium=1100)
    scaled = minimize_capital(RETURNS, family(4, scale=3000 * unit), premium=1100 * unit)
    assert scaled.capital / unit == pytest.approx(plain.capital, rel=1e-9)
    np.testing.assert_allclose(scaled.weights, plain.weights, atol=1e-7)


def test_duplicated_and_dominated_columns_change_nothing():
    padded = np.column_stack([RETURNS, RETURNS, np.full(400, 1.01)])
    best = minimize_capital(padded, PARETO, premium=1100)
    assert best.capital == pytest.approx(minimize_capital(RETURNS, PARETO, premium=1100).capital)
    assert best.weights[-1] == 0


def test_probabilities_act_as_repeated_scenarios_and_match_by_name():
    counts = np.random.default_rng(2).integers(0, 4, 400)
    table = pd.DataFrame(RETURNS, columns=["cash", "bonds", "shares"])
    chances = pd.Series(counts / counts.sum())[::-1]
    weighted = minimize_capital(table, PARETO, premium=1100, probabilities=chances)
    repeated = minimize_capital(RETURNS.repeat(counts, axis=0), PARETO, premium=1100)
    assert weighted.capital == pytest.approx(repeated.capital, rel=1e-9)
    assert list(weighted.weights.index) == ["cash", "bonds", "shares"]
    assert isinstance(repeated.weights, np.ndarray)


def test_a_sufficient_premium_needs_no_capital_and_reports_its_own_risk():
    best = minimize_capital(RETURNS, PARETO, premium=20_000)
    assert (best.capital, best.shadow_price) == (0, 0)
    assert best.ruin_probability == pytest.approx(ruin(best, RETURNS, PARETO, 20_000))
    assert best.ruin_probability < 0.001


def test_the_standard_error_matches_repeated_samples():
    rng = np.random.default_rng(3)
    samples = (rng.lognormal(0.03, 0.2, (500, 2)) for _ in range(150))
    optima = [minimize_capital(sample, PARETO, premium=1100) for sample in samples]
    spread = np.std([best.capital for best in optima], ddof=1)
    assert optima[0].standard_error == pytest.approx(spread, rel=0.2)


@pytest.mark.parametrize("deviation", [1, 50])
def test_a_solution_outside_the_convex_region_is_flagged_and_solvent(deviation):
    liability = stats.norm(1000, deviation)
    with pytest.warns(AlmWarning, match="outside the convex region"):
        best = minimize_capital(RISKY, liability, premium=1000, confidence=0.95)
    assert not best.convex
    assert ruin(best, RISKY, liability, 1000) <= 0.05 + 1e-10


def test_a_second_peak_beyond_the_solution_is_allowed_for():
    class TwoPeaks(stats.rv_continuous):
        def _pdf(self, y):
            return 0.999 * stats.norm.pdf(y, 10) + 0.001 * stats.norm.pdf(y, 40)

        def _cdf(self, y):
            return 0.999 * stats.norm.cdf(y, 10) + 0.001 * stats.norm.cdf(y, 40)

        def _stats(self):
            return 10.03, None, None, None

    best = minimize_capital(RETURNS[:20], TwoPeaks()(), premium=0)
    assert best.proven and best.capital <= (10 + stats.norm.isf(0.004 / 0.999)) / 1.04 + 1e-9


@pytest.mark.parametrize("liability", [PARETO, stats.poisson(100)])
def test_an_asset_that_is_too_often_wiped_out(liability):
    with pytest.raises(InfeasibleError, match="wipe out") as caught:
        minimize_capital([1.2] * 49 + [0.0], liability, premium=10)
    assert caught.value.smallest_limit == pytest.approx(0.02, rel=1e-3)


def test_discrete_claims_with_one_asset():
    table = stats.rv_discrete(values=([1, 2, 100], [0.99, 0.005, 0.005]))
    assert minimize_capital([2.0], table, premium=0).capital == pytest.approx(1)
    counts = stats.poisson(100)
    best = minimize_capital([1.25], counts, premium=20)
    assert best.capital == pytest.approx(counts.ppf(0.995) / 1.25 - 20)


def test_both_forms_of_the_frontier_agree():
    points = capital_frontier(RETURNS, PARETO, premium=1100, confidence=0.995, points=5)
    assert np.all(np.diff([best.return_on_capital for best in points]) > 0)
    for best in points[1:-1]:
        target = best.return_on_capital
        dual = minimize_capital(RETURNS, PARETO, premium=1100, return_on_capital=target)
        assert dual.capital == pytest.approx(best.capital, rel=1e-7)
        assets = RETURNS.mean(axis=0) @ dual.weights * (1100 + dual.capital)
        assert (assets - 1000) / dual.capital == pytest.approx(target, rel=1e-8)
    with pytest.raises(InfeasibleError, match=f"{points[-1].return_on_capital:.6g}"):
        minimize_capital(RETURNS, PARETO, premium=1100, return_on_capital=2)


def test_a_return_target_when_every_expected_profit_is_negative():
    # The premium meets this lax ruin limit, yet falls short of the mean claim.
    heavy = stats.lomax(1.01, scale=100)
    with pytest.raises(InfeasibleError, match="most that can be earned"):
        minimize_capital(RETURNS, heavy, premium=1100, confidence=0.9, return_on_capital=1.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"confidence": 99.5}, "probably meant 0.995"),
        ({"confidence": 0.005}, "probably meant 0.995"),
        ({"premium": -1}, "at least 0"),
        ({"return_on_capital": 0.1}, "probably meant 1.1"),
        ({"probabilities": np.full(400, 0.5)}, "sum to"),
        ({"probabilities": [0.5, 0.5]}, "400 values"),
        ({"probabilities": [-1, 2] + [0] * 398}, "negative"),
        ({"gross_returns": RETURNS - 1}, "net returns"),
        ({"gross_returns": pd.DataFrame({"gold": [1.0, np.nan]})}, "gold"),
        ({"liability": stats.lomax(1, scale=3000)}, "no finite mean"),
        ({"liability": stats.pareto(0.8)}, "no finite mean"),
        ({"liability": stats.cauchy()}, "no finite mean"),
        ({"liability": stats.norm(0, -1)}, "invalid parameters"),
        ({"liability": stats.norm([1, 2])}, "invalid parameters"),
        ({"liability": stats.lomax}, "frozen"),
        ({"liability": 900}, "frozen"),
        ({"liability": stats.Normal}, "frozen"),
        ({"liability": [900, np.nan]}, "nan"),
        ({"liability": np.ones((500, 2))}, "one total"),
        ({"liability": stats.invweibull(0.8)}, "no finite mean"),
        ({"liability": stats.invweibull(0.4)}, "no finite mean"),
        ({"liability": stats.zipf(1.5)}, "no finite mean"),
    ],
)
def test_bad_input_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        minimize_capital(
            **{"gross_returns": RETURNS, "liability": PARETO, "premium": 1100} | change
        )


def test_prices_in_place_of_returns_draw_a_warning():
    with pytest.warns(AlmWarning, match="prices"):
        minimize_capital(100 * RETURNS, PARETO, premium=0)
