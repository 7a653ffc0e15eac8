"""Other optimisers, each asked for an instance's weights. They run in their own environment."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.instances import Array, Instance

DUAL_LP, PRIMAL_LP = "HiGHS, dual LP", "SciPy linprog"
RISKFOLIO = "Riskfolio-Lib"


def dual_lp(case: Instance) -> Array:
    """The dual of the textbook program has a row per asset, and the weights as its prices."""
    import highspy
    from scipy import sparse

    count, assets = case.returns.shape
    # Columns: each scenario's share of the tail, then the prices of the budget, target and caps.
    dense = np.ones((count + 2, assets + 1))
    dense[:count, :assets], dense[-1, :assets] = case.returns, case.returns.mean(axis=0)
    dense[count:, assets] = 0.0
    starts = np.r_[np.arange(count + 2) * (assets + 1), dense.size + np.arange(assets + 1)]
    rows = np.r_[np.tile(np.arange(assets + 1), count + 2), np.arange(assets)]
    matrix = sparse.csc_array((np.r_[dense.ravel(), -np.ones(assets)], rows, starts))
    cost = np.r_[np.zeros(count), -1.0, -case.target, np.full(assets, case.cap)]
    lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
    lower[count], upper[:count] = -np.inf, 1 / (count * (1 - case.confidence))
    sides = np.r_[np.full(assets, -np.inf), 1.0], np.r_[np.zeros(assets), 1.0]

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("threads", 1)
    form = (len(cost), assets + 1, matrix.nnz, 1, 1, 0.0)  # By columns, minimising.
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    highs.passModel(*form, cost, lower, upper, *sides, *entries, np.zeros(len(cost), np.int32))
    highs.run()
    return -np.array(highs.getSolution().row_dual[:assets])


def primal_lp(case: Instance) -> Array:
    """Palmquist's program for rebalancing from equal holdings, as sparse as it can be written."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, assets = case.returns.shape
    eye, row, one = sparse.eye_array(assets), np.ones((1, assets)), np.ones((1, 1))
    tail = np.full((1, count), 1 / (count * (1 - case.confidence)))
    # Columns: amounts, purchases, sales, their total, the threshold, and the excess losses.
    matrix = sparse.block_array(
        [
            [eye, -eye, eye, None, None, None],
            [None, case.cost * row, case.cost * row, one, None, None],
            [row, None, None, -one, None, None],
            [-1 - case.returns, None, None, None, -np.ones((count, 1)), -sparse.eye_array(count)],
            [None, None, None, None, one, tail],
            [eye, None, None, -case.cap * row.T, None, None],
        ],
        format="csr",
    )
    sides = np.r_[np.full(assets, 1 / assets), 1, 0, -np.ones(count), case.limit, np.zeros(assets)]
    bounds, equal = np.tile([0, np.inf], (matrix.shape[1], 1)), assets + 2
    bounds[3 * assets + 1, 0] = -np.inf
    cost = np.r_[-1 - case.returns.mean(axis=0), np.zeros(len(bounds) - assets)]
    found = linprog(cost, matrix[equal:], sides[equal:], matrix[:equal], sides[:equal], bounds)
    return np.asarray(found.x[:assets])


def fortitudo(case: Instance) -> Array:
    from fortitudo.tech import MeanCVaR

    eye = np.eye(case.returns.shape[1])
    sides = np.concatenate([np.zeros(len(eye)), np.full(len(eye), case.cap)])
    options = {"demean": False}  # By default it measures losses from the mean.
    model = MeanCVaR(
        case.returns, np.vstack([-eye, eye]), sides, alpha=case.confidence, options=options
    )
    return np.ravel(model.efficient_portfolio(case.target))


def clarabel(case: Instance) -> Array:
    import cvxpy as cp

    count, assets = case.returns.shape
    weights, threshold = cp.Variable(assets), cp.Variable()
    excess = cp.sum(cp.pos(-case.returns @ weights - threshold))
    rules = [weights >= 0, weights <= case.cap, cp.sum(weights) == 1]
    rules.append(case.returns.mean(axis=0) @ weights >= case.target)
    risk = threshold + excess / (count * (1 - case.confidence))
    cp.Problem(cp.Minimize(risk), rules).solve(solver="CLARABEL")
    return np.asarray(weights.value)


def skfolio(case: Instance) -> Array:
    import cvxpy as cp
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    model = MeanRisk(
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=case.confidence,
        max_weights=case.cap,
        min_return=case.target,
    )
    if (mandate := case.mandate) is not None:
        model.set_params(
            min_weights=-case.cap,
            max_short=(mandate.leverage - 1) / 2,
            left_inequality=mandate.rows(),
            right_inequality=mandate.sides(),
            # Its own max_turnover is per asset.
            add_constraints=lambda w: cp.norm1(w - 1 / w.size) <= mandate.turnover,
        )
    return np.ravel(model.fit(case.returns).weights_)


def riskfolio(case: Instance) -> Array:
    """It has no limit on total turnover, so it is given mandates without one."""
    import pandas as pd
    from riskfolio import Portfolio

    table = pd.DataFrame(case.returns).rename(columns=str)
    model = Portfolio(table, alpha=1 - case.confidence, upperlng=case.cap, lowerret=case.target)
    model.mu, model.cov = table.mean().to_frame().T, table.cov()
    if (mandate := case.mandate) is not None:
        model.sht, model.uppersht, model.budgetsht = True, case.cap, (mandate.leverage - 1) / 2
        model.ainequality, model.binequality = mandate.rows(), mandate.sides()[:, None]
    return np.ravel(model.optimization(model="Classic", rm="CVaR", obj="MinRisk", hist=True))


def pyportfolioopt(case: Instance) -> Array:
    from pypfopt import EfficientCVaR

    mean = case.returns.mean(axis=0)
    model = EfficientCVaR(mean, case.returns, case.confidence, weight_bounds=(0, case.cap))
    model.efficient_return(case.target)
    return np.asarray(model.weights)


def cvqp(case: Instance) -> Array:
    import cvqp
    from scipy import sparse

    assets = case.returns.shape[1]
    rows = sparse.vstack([np.ones(assets), sparse.eye(assets)]).tocsc()
    lower, upper = np.r_[1.0, np.zeros(assets)], np.r_[1.0, np.full(assets, case.cap)]
    cost = -case.returns.mean(axis=0)
    found = cvqp.solve(None, cost, -case.returns, rows, lower, upper, case.confidence, case.limit)
    return np.asarray(found.x)


# Each peer's function, and the module to import before it is timed.
PEERS: dict[str, tuple[Callable[[Instance], Array], str]] = {
    DUAL_LP: (dual_lp, "highspy"),
    PRIMAL_LP: (primal_lp, "scipy.optimize"),
    "fortitudo.tech": (fortitudo, "fortitudo.tech"),
    "cvxpy + Clarabel": (clarabel, "cvxpy"),
    "skfolio": (skfolio, "skfolio.optimization"),
    RISKFOLIO: (riskfolio, "riskfolio"),
    "PyPortfolioOpt": (pyportfolioopt, "pypfopt"),
    "cvqp": (cvqp, "cvqp"),
}
