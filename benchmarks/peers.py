"""Time one other optimiser on one saved instance. Runs in the peers' own environment."""

from __future__ import annotations

import json
import signal
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.instances import Instance
from benchmarks.timing import fastest

Weights = NDArray[np.float64]


def fortitudo(case: Instance, limit: float) -> Weights:
    from fortitudo.tech import MeanCVaR

    eye = np.eye(case.returns.shape[1])
    sides = np.concatenate([np.zeros(len(eye)), np.full(len(eye), case.cap)])
    options = {"demean": False}  # By default it measures losses from the mean.
    model = MeanCVaR(
        case.returns, np.vstack([-eye, eye]), sides, alpha=case.confidence, options=options
    )
    return np.ravel(model.efficient_portfolio(case.target))


def clarabel(case: Instance, limit: float) -> Weights:
    import cvxpy as cp

    count, assets = case.returns.shape
    weights, threshold = cp.Variable(assets), cp.Variable()
    excess = cp.sum(cp.pos(-case.returns @ weights - threshold))
    rules = [weights >= 0, weights <= case.cap, cp.sum(weights) == 1]
    rules.append(case.returns.mean(axis=0) @ weights >= case.target)
    risk = threshold + excess / (count * (1 - case.confidence))
    cp.Problem(cp.Minimize(risk), rules).solve(solver="CLARABEL")
    return np.asarray(weights.value)


def skfolio(case: Instance, limit: float) -> Weights:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    model = MeanRisk(
        risk_measure=RiskMeasure.CVAR,
        cvar_beta=case.confidence,
        max_weights=case.cap,
        min_return=case.target,
    )
    return np.ravel(model.fit(case.returns).weights_)


def pyportfolioopt(case: Instance, limit: float) -> Weights:
    from pypfopt import EfficientCVaR

    mean = case.returns.mean(axis=0)
    model = EfficientCVaR(mean, case.returns, case.confidence, weight_bounds=(0, case.cap))
    model.efficient_return(case.target)
    return np.asarray(model.weights)


def cvqp(case: Instance, limit: float) -> Weights:
    import cvqp
    from scipy import sparse

    assets = case.returns.shape[1]
    rows = sparse.vstack([np.ones(assets), sparse.eye(assets)]).tocsc()
    lower, upper = np.r_[1.0, np.zeros(assets)], np.r_[1.0, np.full(assets, case.cap)]
    cost = -case.returns.mean(axis=0)
    found = cvqp.solve(None, cost, -case.returns, rows, lower, upper, case.confidence, limit)
    return np.asarray(found.x)


PEERS: dict[str, Callable[[Instance, float], Weights]] = {
    "fortitudo.tech": fortitudo,
    "cvxpy + Clarabel": clarabel,
    "skfolio": skfolio,
    "PyPortfolioOpt": pyportfolioopt,
    "cvqp": cvqp,
}


def main() -> None:
    """Read a request on standard input and print the seconds and the weights."""
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin)
    peer, limit = PEERS[request["peer"]], request["limit"]
    case = Instance(np.load(request["returns"]), **request["settings"])
    # A small solve first, so that imports are not timed.
    peer(replace(case, returns=case.returns[:400, :3], cap=1.0, target=-1.0), 1.0)
    signal.alarm(request["patience"])  # Its default action ends the process, even inside C code.
    weights, seconds = fastest(lambda: peer(case, limit))
    print(json.dumps({"seconds": seconds, "weights": weights.tolist()}))


if __name__ == "__main__":
    main()
