import numpy as np
import pandas as pd
import pytest

from alm_lib.chapters.asimit.checks import capital, cones
from alm_lib.chapters.asimit.checks.criteria import claim_by_our_bar, compare_but_for_last_digit
from alm_lib.chapters.asimit.markets import LognormalMarket
from alm_lib.chapters.asimit.study import CONE, NEWTON, SLSQP, Study, shifted_claims
from alm_lib.report.published import printed_in, settings_of
from alm_lib.report.scoring import Scorer
from alm_lib.solvers.ruin.claims import ParetoClaims


def scorer():
    return Scorer("asimit", printed_in("asimit"))


def race_verdicts(seconds, markets=20, narrowing=0.1):
    rows = [
        {
            "assets": assets,
            "market": market,
            "solver": solver,
            "seconds": seconds[solver],
            "capital": 8000 - assets + noise * (narrowing if assets >= 200 else 1),
            "weights": np.ones(1),
        }
        for assets in settings_of("asimit")["asset_counts"]
        for market, noise in enumerate(np.linspace(-1, 1, markets))
        for solver in seconds
    ]
    capital.score_race(chapter := scorer(), pd.DataFrame(rows))
    return {key: row.verdict for key, row in chapter.rows.items()}


def test_no_verdict_depends_on_which_solver_is_faster():
    fast_cone = race_verdicts({NEWTON: 9, SLSQP: 300, CONE: 0.1})
    assert fast_cone == race_verdicts({NEWTON: 0.1, SLSQP: 1, CONE: 180})
    assert fast_cone["capital_steadier"] == "reproduced"


def test_a_spread_that_luck_could_narrow_decides_nothing():
    verdicts = race_verdicts({NEWTON: 1, SLSQP: 1, CONE: 1}, markets=4, narrowing=0.8)
    assert verdicts["capital_steadier"] == "inconclusive"


def test_more_variable_claims_put_more_money_but_a_smaller_share_in_cash():
    returns = LognormalMarket.of(0.04, [0.005], [0.25]).spread(1, 10_000)
    cases = shifted_claims(ParetoClaims(4, 3000), 0.05)
    optima = {name: Study(1100, 0.995).solve(returns, case) for name, case in cases.items()}
    chapter = scorer()
    table = capital.printed_table(chapter, pd.Index(list(cases)))
    capital.score_sensitivity(chapter, table, 250, cases, optima)
    row = chapter.rows["more_safe"]
    assert (row.verdict, row.computed) == ("reproduced", "from 7,214 to 7,366 in money")
    assert "90.96% to 90.82%" in row.note
    assert chapter.rows["risky_fall"].verdict == "erratum"


@pytest.mark.parametrize(
    ("computed", "verdict"), [(0.663, "reproduced"), (0.626, "inconclusive"), (0.5, "differs")]
)
def test_only_a_slip_in_the_last_digit_is_excused(computed, verdict):
    compare_but_for_last_digit(chapter := scorer(), "capital_fall", computed, 2)
    assert chapter.rows["capital_fall"].verdict == verdict


def test_missing_a_bar_of_our_own_accuses_nobody():
    claim_by_our_bar(chapter := scorer(), "same_weights", False, "2%", note="")
    assert chapter.rows["same_weights"].verdict == "inconclusive"


def test_a_construction_that_misses_the_power_cone_at_one_index_differs():
    totals = pd.DataFrame({"chain": [10, np.nan], "tree": [10, 20.01], "power_cone": [10, 20]})
    cones.score_cones(chapter := scorer(), totals)
    assert [row.verdict for row in chapter.rows.values()] == ["reproduced", "differs"]
