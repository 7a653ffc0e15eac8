import numpy as np
import pytest

from alm_lib import AlmWarning, InputError, fund_cash_flow
from alm_lib.inputs import correlation_matrix, covariance_matrix

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

ROUNDINGS = {
    "six decimals": lambda matrix: matrix.round(6),
    "five digits": np.vectorize(lambda entry: float(f"{entry:.5g}")),
    "single precision": lambda matrix: matrix.astype(np.float32),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("size", [3, 8, 40])
def test_a_rounded_singular_matrix_is_accepted(size, rounding):
    for seed in range(10):
        root = np.random.default_rng(seed).normal(0, 0.1, (size, size // 2 + 1))
        unit = root / np.linalg.norm(root, axis=1, keepdims=True)
        root[0] = 0
        for check, exact in (
            (covariance_matrix, root @ root.T),
            (correlation_matrix, unit @ unit.T),
        ):
            given = ROUNDINGS[rounding](exact)
            matrix = check(given, None, size, "matrix")
            assert np.linalg.eigvalsh(matrix)[0] > -1e-10 * np.trace(exact)
            assert np.abs(matrix - exact).max() < 2e-4 * exact.max()
            assert (np.diag(matrix) == np.diag(given)).all()


def test_rounding_barely_moves_a_funding_plan():
    root = np.array([[0.11, 0.023], [0.051, 0.17], [0.0805, 0.0965]]) * np.pi / 3
    exact = root @ root.T
    assert np.linalg.eigvalsh(exact.round(6))[0] < -1e-8
    plans = [
        fund_cash_flow([100] * 5, [0.04, 0.06, 0.05], matrix, rate=0.02, confidence=0.95)
        for matrix in (exact, exact.round(6))
    ]
    assert plans[1].total_cost == pytest.approx(plans[0].total_cost, rel=1e-4)


def test_a_visible_repair_is_reported():
    given = [[1, 0.71, 0.71], [0.71, 1, 0], [0.71, 0, 1]]
    with pytest.warns(AlmWarning, match="moved by up to"):
        assert correlation_matrix(given, None, 3, "matrix") == pytest.approx(
            np.array(given), abs=0.005
        )


@pytest.mark.parametrize("link", [-0.6, -0.51, -0.500002, 1.01])
def test_what_rounding_cannot_explain_is_refused_and_shrinking_cures_it(link):
    given = np.where(np.eye(3), 1.0, link)
    with pytest.raises(InputError, match="shrink"):
        correlation_matrix(given, None, 3, "matrix")
    shrunk = np.where(np.eye(3), 1.0, 0.8 * link)
    assert (correlation_matrix(shrunk, None, 3, "matrix") == shrunk).all()
