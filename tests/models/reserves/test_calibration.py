from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from alm_lib import InputError, reserve_risk
from alm_lib.models.reserves.calibration import Calibration, shipped
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.models.reserves.law import Law, Regression, penalised_loss
from alm_lib.models.reserves.loss_ratio import loss_ratio_risk
from alm_lib.models.reserves.refit import TOLERANCE, largest_gap
from alm_lib.models.reserves.signs import reserve_signs
from alm_lib.publish.cli import main

pytestmark = pytest.mark.filterwarnings("error")
TRIANGLE = pd.read_csv(Path(__file__).parent / "taylor_ashe.csv", index_col=0)
LEVELS = np.array([1e-300, 1e-9, 0.001, 0.05, 0.4999, 0.5, 0.5001, 0.9, 0.995, 1 - 1e-15])
nan = np.nan


def test_the_command_refits_the_shipped_constants(tmp_path, capsys):
    assert main(["calibrate", "--output", str(tmp_path / "refit.json")]) == 0
    refitted = Calibration.from_json((tmp_path / "refit.json").read_text())
    assert largest_gap(refitted, shipped()) <= TOLERANCE
    assert "agrees with" in capsys.readouterr().out
    refitted.regressions["Loss ratio"]["size"].terms["size"][2] += 0.01
    assert largest_gap(refitted, shipped()) > TOLERANCE


def test_the_law_includes_the_normal_and_the_lognormal():
    scores = np.linspace(-4, 4, 9)
    assert Law(1, 2, 0, 0).at(scores) == pytest.approx(1 + 2 * scores)
    assert Law(1, 0.5, 0.5, 0).at(scores) == pytest.approx(np.exp(0.5 * scores))
    law = Law(0.3, 1.2, -0.4, 0.25)
    assert law.score_of(law.at(scores)) == pytest.approx(scores, abs=1e-9)


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    data = rng.standard_t(3, 50), np.column_stack([np.ones(50), rng.normal(size=50)])
    for point in (np.zeros(7), rng.uniform(0, 0.3, 7)):
        slopes = optimize.approx_fprime(point, lambda x: penalised_loss(x, *data)[0])
        assert penalised_loss(point, *data)[1] == pytest.approx(slopes, abs=1e-6)


def test_the_fit_recovers_a_known_law():
    truth = Law(0.2, 1.5, 0.3, 0.2)
    outcomes = truth.at(stats.norm.ppf((np.arange(4000) + 0.5) / 4000))
    found = Regression.fit(outcomes, pd.DataFrame(index=range(4000))).law({})
    assert vars(found) == pytest.approx(vars(truth), abs=0.01)


def test_the_signs_by_hand():
    fit = ChainLadder(np.array([[100, 100, 80.0], [100, 60, nan], [100, nan, nan]]))
    signs = reserve_signs(fit, fit.one_year_error)
    assert signs["stillness"] == pytest.approx(1 / 3)
    assert signs["release"] == pytest.approx(np.log(1 + (12 + 36) / fit.one_year_error))
    assert signs["trend"] == pytest.approx(0)  # The two surprises at age 1 cancel.


@pytest.mark.parametrize("stated", [{}, {"line": "othliab"}, {"unit": 1e-9}, {"unit": 1e9}])
def test_the_quantile_rises_with_the_level(stated):
    risk = reserve_risk(TRIANGLE, **stated)
    losses = risk.one_year_loss(LEVELS)
    assert np.isfinite(losses).all() and (np.diff(losses) > 0).all()
    assert risk.one_year_loss(0.995) == losses[-2] and type(risk.one_year_loss(0.995)) is float


def test_the_unit_matters_only_when_it_is_stated():
    def loss(triangle, **stated):
        return reserve_risk(triangle, **stated).one_year_loss(0.995)

    assert loss(TRIANGLE / 977) == pytest.approx(loss(TRIANGLE) / 977)
    assert loss(TRIANGLE / 977, unit=977) == pytest.approx(loss(TRIANGLE, unit=1) / 977)
    assert loss(TRIANGLE, unit=100) < loss(TRIANGLE, unit=1)
    assert loss(TRIANGLE, line="Private auto") < loss(TRIANGLE, line="product liability")


def test_the_order_of_the_rows_does_not_matter():
    trapezoid = TRIANGLE.to_numpy()[:, :5]
    up, down = reserve_risk(trapezoid), reserve_risk(trapezoid[::-1])
    assert up.one_year_loss(0.9) == pytest.approx(down.one_year_loss(0.9))


def test_draws_follow_each_law():
    risk, size = reserve_risk(TRIANGLE), 100_000
    for calibrated, quantile in [(True, risk.one_year_loss), (False, risk.textbook_loss)]:
        above = np.mean(risk.draw(size, seed=0, calibrated=calibrated) > quantile(0.99))
        assert above == pytest.approx(0.01, abs=4 * np.sqrt(0.01 / size))


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"line": "Marine"}, "leave out line"),
        ({"unit": 0}, "US dollars"),
        ({"unit": "EUR"}, "US dollars"),
        ({"unit": True}, "US dollars"),
    ],
)
def test_a_wrong_line_or_unit(stated, message):
    with pytest.raises(InputError, match=message):
        reserve_risk(TRIANGLE, **stated)


def test_the_loss_ratio_is_weighted_by_premium_and_never_negative():
    losses, premiums = np.array([60, 150, 40, 90.0]), np.array([100, 200, 100, 150.0])
    risk = loss_ratio_risk(losses, premiums)
    assert risk.mean == pytest.approx(340 / 550)
    assert risk.deviation**2 == pytest.approx(np.cov(losses / premiums, aweights=premiums))
    ratios = risk.next_ratio(LEVELS)
    assert ratios[0] == 0 and (np.diff(ratios) >= 0).all()
    assert loss_ratio_risk([7, 21], [10, 30]).next_ratio(0.995) == pytest.approx(0.7)
