"""The functions that the chapter builds on its page, on inputs other than its own."""

import ast

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize, stats

from alm_lib import minimize_capital
from alm_lib.chapters.asimit.gaussian import GaussianInsurer
from alm_lib.publish.catalogue import find_notebook
from alm_lib.publish.outputs import read_notebook


@pytest.fixture(scope="module")
def page():
    names = {"np": np, "cp": cp, "optimize": optimize, "stats": stats}
    for cell in read_notebook(find_notebook("asimit")).cells:
        if cell.cell_type == "code":
            for node in ast.parse(cell.source).body:
                if isinstance(node, ast.FunctionDef):
                    exec(ast.unparse(node), names)
    return names


@pytest.mark.parametrize(
    ("build", "n", "d"),
    [("chain", 2, 1), ("chain", 8, 1), ("tree", 3, 1), ("tree", 3, 2), ("tree", 21, 5)],
)
def test_the_cones_bound_the_power(page, build, n, d):
    bases, f, t = np.array([0.4, 1.0, 1.3]), cp.Variable(3), cp.Variable(3)
    cones = page[build](f, t, n, d)
    cp.Problem(cp.Minimize(cp.sum(t)), [f == bases, *cones]).solve(solver="CLARABEL")
    assert t.value == pytest.approx(bases ** (n / d), abs=1e-5)


@pytest.mark.parametrize("confidence", [0.6, 0.995, 0.99999])
@pytest.mark.parametrize("index", [1.05, 4, 50])
@pytest.mark.parametrize("cash", [0.7, 1.04, 1.3])
def test_the_plain_solver_finds_the_least_total(page, confidence, index, cash):
    risky = np.random.default_rng(1).lognormal(0.005, 0.5, 200)
    returns, claims = np.column_stack([np.full(200, cash), risky]), stats.lomax(index, scale=1e6)
    best = minimize_capital(returns, claims, premium=0, confidence=confidence)
    total = page["least_amounts"](returns, claims, confidence).sum()
    assert total == pytest.approx(best.capital, rel=1e-6)


def test_the_gaussian_formula_solves_a_correlated_market(page):
    means = np.array([1.06, 1.03, 1.1])
    covariance = np.array([[0.01, 0.001, 0.005], [0.001, 0.002, 0], [0.005, 0, 0.04]])
    inputs = {"claims_mean": 50, "claims_deviation": 10, "premium": 0, "confidence": 0.99}
    cone = GaussianInsurer.of(means, covariance, **inputs).by_cone_program()
    amounts = page["gaussian_amounts"](means, covariance, 50, 10, 0.99)
    assert amounts == pytest.approx(cone.capital * cone.weights, abs=0.005)
