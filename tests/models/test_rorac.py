from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from alm_lib import AlmWarning, InputError, UnboundedError, cvar, maximize_rorac
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.solvers.cvar.textbook import solve_textbook
from alm_lib.solvers.dinkelbach import maximize_ratio

RNG = np.random.default_rng(1)
RETURNS = RNG.normal([0.07, 0.10], [0.2, 0.5], (300, 2))
CLAIMS = RNG.gamma(2, 50, 300)
TERMS = {
    "capital": 100,
    "reserves": 130,
    "premium": 125,
    "risk_free": 0.03,
    "confidence": 0.95,
    "tax": 0.35,
    "issue_cost": 0.07,
    "buyback_cost": 0.035,
}


def solved(returns=RETURNS, claims=CLAIMS, **changes):
    return maximize_rorac(returns, claims, **TERMS | changes)


def by_definition(weights, change, returns=RETURNS, **changes):
    """RORAC and CVaR from the model's statement, sharing no code with the solver."""
    t = TERMS | changes
    portfolio = weights[0] * t["risk_free"] + returns @ weights[1:]
    on_change = portfolio if t.get("new_capital") == "invested" else t["risk_free"]
    funds = t["capital"] + t["reserves"]
    fee = change * (t["issue_cost"] if change > 0 else -t["buyback_cost"])
    income = funds * portfolio + change * on_change - fee
    profit = (1 - t["tax"]) * np.mean(t["premium"] - CLAIMS + income)
    return profit / (t["capital"] + change), cvar(CLAIMS - funds - change - income, t["confidence"])


@pytest.mark.parametrize("new_capital", ["buffer", "invested"])
@pytest.mark.parametrize(
    ("changes", "sign"),
    [
        ({"capital": 50}, 1),
        ({"capital": 400}, -1),
        ({"capital": 200, "buyback_cost": 0.5, "issue_cost": 0.5}, 0),
        ({"capital": 400, "buyback_cost": 0, "issue_cost": 0}, -1),
        ({"capital": 0}, 1),
    ],
)
def test_raising_returning_and_keeping_capital(changes, sign, new_capital):
    changes = changes | {"new_capital": new_capital}
    best = solved(**changes)
    rorac, risk = by_definition(best.weights, best.capital_change, **changes)
    assert np.sign(best.capital_change) == sign
    assert (best.rorac, best.cvar) == pytest.approx((rorac, risk), abs=1e-9)
    assert risk < 1e-5
    assert best.weights.min() >= 0 and best.weights.sum() == pytest.approx(1)
    rng = np.random.default_rng(2)
    rivals = [
        by_definition(
            0.9 * best.weights + 0.1 * rng.dirichlet(np.ones(3)),
            best.capital_change + rng.normal(0, 5),
            **changes,
        )
        for _ in range(200)
    ]
    assert max(ratio for ratio, risk in rivals if risk <= 0) <= best.rorac


def test_one_asset_matches_a_scalar_search():
    one = RETURNS[:, :1]

    def loss_of_rorac(share):
        weights = np.array([1 - share, share])
        change = by_definition(weights, 0, one)[1] / (1.03 - 0.07)
        return -by_definition(weights, change, one)[0]

    search = minimize_scalar(loss_of_rorac, bounds=(0, 1), options={"xatol": 1e-10})
    assert solved(one).rorac == pytest.approx(-search.fun, rel=1e-7)


def test_engine_agrees_with_the_textbook_program():
    textbook = partial(maximize_ratio, solver=lambda problem, start: solve_textbook(problem))
    twin, best = best_rorac(Insurer.of(RETURNS, CLAIMS, **TERMS), textbook), solved()
    assert best.rorac == pytest.approx(twin.rorac, rel=1e-7)
    assert best.weights == pytest.approx(twin.weights, abs=1e-5)


def test_shadow_price_is_the_gain_from_a_looser_limit():
    # Lower claims with the premium lowered alike loosen the limit and leave the profit alone.
    looser = solved(claims=CLAIMS - 0.01, premium=TERMS["premium"] - 0.01)
    assert (looser.rorac - solved().rorac) / 0.01 == pytest.approx(solved().shadow_price, rel=1e-2)


def test_a_negative_optimum_is_found():
    changes = {"premium": CLAIMS.mean() - 12, "issue_cost": 0.3, "capital": 300}
    best = solved(-abs(RETURNS), **changes | {"risk_free": 0.0})
    assert best.capital_change == 0 and best.cvar < 0
    assert best.rorac == pytest.approx(0.65 * -12 / 300)


@pytest.mark.parametrize("new_capital", ["buffer", "invested"])
def test_a_loss_that_capital_only_dilutes_is_explained(new_capital):
    with pytest.raises(UnboundedError, match=r"rises towards .* dilutes") as caught:
        solved(premium=0, new_capital=new_capital)
    if new_capital == "buffer":
        assert f"{0.65 * (0.03 - 0.07):.2%}" in str(caught.value)


def test_needing_no_capital_is_explained():
    with pytest.raises(UnboundedError, match="no capital at all"):
        solved(reserves=2000)


def test_zero_capital_at_a_loss_is_not_mistaken_for_unbounded():
    terms = {"reserves": 2000, "risk_free": 0.0, "premium": CLAIMS.mean() - 1}
    assert solved(-abs(RETURNS), **terms).rorac == pytest.approx(0.65 * -1 / 100)


@pytest.mark.parametrize("unit", [1e-8, 1e10])
def test_the_unit_of_money_does_not_matter(unit):
    amounts = {name: TERMS[name] * unit for name in ("capital", "reserves", "premium")}
    best, scaled = solved(), solved(claims=CLAIMS * unit, **amounts)
    assert scaled.rorac == pytest.approx(best.rorac, rel=1e-8)
    assert scaled.capital_change / unit == pytest.approx(best.capital_change, rel=1e-6)


def test_probabilities_act_like_repeated_scenarios():
    copies = np.random.default_rng(3).integers(0, 4, len(CLAIMS))
    weighted = solved(probabilities=copies / copies.sum())
    repeated = solved(RETURNS.repeat(copies, axis=0), CLAIMS.repeat(copies))
    assert weighted.rorac == pytest.approx(repeated.rorac, rel=1e-7)


def test_labels_are_matched_and_returned():
    returns = pd.DataFrame(RETURNS, columns=["index", "fund"])
    lines = pd.DataFrame({"motor": 0.7 * CLAIMS, "fire": 0.3 * CLAIMS}).iloc[::-1]
    best = solved(returns, lines)
    assert list(best.weights.index) == ["risk-free", "index", "fund"]
    assert best.rorac == pytest.approx(solved().rorac)
    with pytest.raises(InputError, match="matched by label"):
        solved(returns, lines.set_axis(lines.index + 1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"confidence": 99}, "probably meant 0.99"),
        ({"confidence": 0.01}, "probably meant 0.99"),
        ({"tax": 35}, "write 0.35"),
        ({"tax": 1}, "no profit"),
        ({"issue_cost": 1, "risk_free": 0}, "uses up"),
        ({"buyback_cost": -0.1}, "between 0 and 1"),
        ({"capital": -1}, "at least 0"),
        ({"new_capital": "invest"}, "Did you mean 'invested'"),
        ({"claims": CLAIMS[1:]}, "299 scenarios"),
        ({"claims": np.append(CLAIMS[1:], np.nan)}, "row position 299"),
        ({"probabilities": np.ones(300)}, "sum to 300"),
        ({"probabilities": [0.5, 0.5]}, "needs 300"),
        ({"probabilities": np.append([2, -1], np.zeros(298))}, "negative"),
        ({"returns": pd.DataFrame({"risk-free": RETURNS[:, 0]})}, "only the risky"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        solved(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"returns": 1 + RETURNS / 10}, "gross returns"),
        ({"returns": 100 + RETURNS}, "prices"),
        ({"claims": -CLAIMS}, "change their sign"),
        ({"returns": RETURNS[:50], "claims": CLAIMS[:50], "confidence": 0.99}, "too thin"),
    ],
)
def test_doubtful_input_gets_a_warning(changes, message):
    with pytest.warns(AlmWarning, match=message):
        Insurer.of(**{"returns": RETURNS, "claims": CLAIMS} | TERMS | changes)


def test_claims_with_other_labels_are_matched_by_position_as_advised():
    returns, claims = pd.DataFrame(RETURNS), pd.Series(CLAIMS, range(1000, 1300))
    with pytest.raises(InputError, match=r"claims\.to_numpy"):
        solved(returns, claims)
    assert solved(returns, claims.to_numpy()).rorac == pytest.approx(solved().rorac)


def test_a_higher_confidence_makes_capital_necessary_as_advised():
    with pytest.raises(UnboundedError, match="raise the confidence"):
        solved(reserves=220, confidence=0.6)
    best = solved(reserves=220, confidence=0.99)
    rorac, risk = by_definition(best.weights, best.capital_change, reserves=220, confidence=0.99)
    assert best.rorac == pytest.approx(rorac) and risk < 1e-5
