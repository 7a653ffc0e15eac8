"""Several CVaR terms: price the limits, merge the terms into one, and search for the prices.

This is Dantzig and Wolfe's decomposition. The search has one dimension per limit, however many
assets there are, and the answer is a mixture of the merged problem's optima.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.reduced import BandRisk, Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.simplex.driver import solve_by_simplex

_HIGHEST_PRICE = 1e4
_MOST_ROUNDS = 200
_BOXES, _GROWTH = 5, 16.0
_NOISE = 1e-10


def solve_by_pricing(problem: Reduced, x: Array) -> Vertex:
    """Solve from any start. INFEASIBLE is only a suspicion: no price within reach met the limits.

    Too low a price would let a variable with no bound run away, so it is kept in a box, which
    grows while it binds. Its size ignores `x`: with repeated columns a point can drift far at no
    cost, and tolerances grow with the amounts held.
    """
    frame = problem.frame
    centre = np.zeros(len(x)).clip(frame.lower, frame.upper)
    reach = max(problem.amount(centre), frame.violation(centre))
    last = None
    for _ in range(_BOXES):
        reach *= _GROWTH
        lower = np.where(frame.lower == -math.inf, centre - reach, frame.lower)
        upper = np.where(frame.upper == math.inf, centre + reach, frame.upper)
        boxed = replace(problem, frame=replace(frame, lower=lower, upper=upper))
        found = _price(boxed, x.clip(lower, upper))
        x = found.x
        if found.outcome is Outcome.OPTIMAL:
            if problem.dual(found)[0] > -math.inf:
                return found
            if last is not None and _endless(problem, x - last):
                return Vertex(Outcome.UNBOUNDED, centre, found.thresholds)
            last = x
        elif found.outcome is Outcome.UNSOLVED:
            return found
        elif not np.any(
            np.isinf(np.where(x < centre, frame.lower, frame.upper)) & (abs(x - centre) > reach / 2)
        ):
            return replace(found, x=centre)
    return Vertex(Outcome.UNSOLVED, centre, found.thresholds)


def _endless(problem: Reduced, step: Array) -> bool:
    """Whether `step` lowers the objective and can be repeated for ever within every constraint."""
    frame, ray = problem.frame, step / (np.abs(step).max() or 1.0)
    cone = replace(frame, **frame.directions())
    if max(cone.violation(ray), np.abs(ray - ray.clip(cone.lower, cone.upper)).max()) > _NOISE:
        return False
    slope = frame.cost @ ray
    for risk in problem.risks:
        _, rise = _lowest(replace(risk, offsets=0 * risk.offsets, constant=0.0), ray)
        if risk.limit < math.inf and rise > _NOISE:
            return False
        slope += risk.weight * rise
    return bool(slope < -1e3 * _NOISE)


def _price(problem: Reduced, x: Array) -> Vertex:
    risks = problem.risks
    weights = np.array([risk.weight for risk in risks])
    limits = np.array([risk.limit for risk in risks])
    limited = np.isfinite(limits)
    merger, prices = _Merger(problem), np.where(limited, 1.0, 0.0)
    points, costs, overruns = [], [], []
    best, bound = None, -math.inf
    thresholds = np.array([_lowest(risk, x)[0] for risk in risks])
    for _ in range(_MOST_ROUNDS):
        vertex = merger.solve(weights + prices, x, thresholds)
        if vertex.outcome is Outcome.INFEASIBLE:
            return Vertex(Outcome.INFEASIBLE, x, thresholds)
        if vertex.outcome is not Outcome.OPTIMAL:
            break
        x = vertex.x
        thresholds, values = np.array([_lowest(risk, x) for risk in risks]).T
        points.append(x)
        costs.append(problem.frame.cost @ x + weights @ values)
        overruns.append((values - limits)[limited])
        if (priced := costs[-1] + prices[limited] @ overruns[-1]) > bound:
            best, bound = vertex, priced
        amount = problem.amount(x)
        master = _best_mixture(np.array(costs) - bound, np.array(overruns), amount)
        if master is None or best is None:
            break
        mixture, prices[limited], gap = master
        if gap <= 1e-12 * amount * max(1.0, prices.max()):
            x = (mixture @ np.array(points)).clip(problem.frame.lower, problem.frame.upper)
            thresholds = np.array([_lowest(risk, x)[0] for risk in risks])
            if prices.max() >= _HIGHEST_PRICE * (1 - 1e-9):
                return Vertex(Outcome.INFEASIBLE, x, thresholds)
            return replace(best, x=x, thresholds=thresholds)
    return Vertex(Outcome.UNSOLVED, x, thresholds)


def _lowest(risk: BandRisk, x: Array) -> tuple[float, float]:
    """The threshold at which the band's risk is least, and that risk."""
    losses = risk.offsets + risk.normals[:, 1:] @ x[: risk.normals.shape[1] - 1]
    order = np.argsort(losses)[::-1]
    beyond = int(np.searchsorted(np.cumsum(risk.weights[order]), risk.threshold_slope))
    threshold = losses[order[min(beyond, len(order) - 1)]]
    linear = risk.constant + risk.gradient @ x + risk.threshold_slope * threshold
    return float(threshold), float(linear + risk.weights @ np.maximum(losses - threshold, 0))


def _best_mixture(
    costs: Array, overruns: Array, amount: float
) -> tuple[Array, Array, float] | None:
    """The cheapest mixture of the points so far, the limits' prices, and the mixture's cost."""
    from scipy.optimize import linprog

    count, limits = overruns.shape
    unit = 1e-3 * amount  # Small, because HiGHS's tolerances are absolute.
    result = linprog(
        np.concatenate([costs / unit, np.full(limits, _HIGHEST_PRICE)]),
        A_ub=np.hstack([overruns.T / unit, -np.eye(limits)]),
        b_ub=np.zeros(limits),
        A_eq=[np.arange(count + limits) < count],
        b_eq=[1.0],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if result.status:
        return None
    return result.x[:count], -result.ineqlin.marginals, result.fun * unit


class _Merger:
    """All the bands as one. Each later term's threshold is the first's plus a new variable."""

    def __init__(self, problem: Reduced) -> None:
        self.problem, frame, risks = problem, problem.frame, problem.risks
        self.extra = extra = len(risks) - 1
        self.ends = np.cumsum([len(risk.weights) for risk in risks])
        width = extra + max(risk.normals.shape[1] for risk in risks)
        self.normals = np.zeros((self.ends[-1], width))
        for k, (risk, block) in enumerate(zip(risks, self._split(self.normals), strict=True)):
            block[:, [0, k]] = -1.0
            block[:, 1 + extra : extra + risk.normals.shape[1]] = risk.normals[:, 1:]
        self.frame = replace(frame, cost=np.pad(frame.cost, (extra, 0)), **frame.padded(extra))

    def _split(self, values: Array) -> list[Array]:
        return np.split(values, self.ends[:-1])

    def solve(self, multipliers: Array, x: Array, thresholds: Array) -> Vertex:
        """Minimise the cost plus each risk times its multiplier."""
        risks, scale = self.problem.risks, max(1.0, multipliers.max())
        shares = multipliers / scale
        slopes = shares * [risk.threshold_slope for risk in risks]
        merged = BandRisk(
            self.normals,
            np.concatenate([risk.offsets for risk in risks]),
            np.concatenate([s * risk.weights for s, risk in zip(shares, risks, strict=True)]),
            np.concatenate([slopes[1:], shares @ [risk.gradient for risk in risks]]),
            slopes.sum(),
            constant=0.0,
            limit=math.inf,
            weight=1.0,
            offset_size=max(risk.offset_size for risk in risks),
        )
        one_term = Reduced(replace(self.frame, cost=self.frame.cost / scale), (merged,))
        start = np.concatenate([thresholds[1:] - thresholds[0], x])
        found = solve_by_simplex(one_term, start, thresholds[0])
        if found.outcome is not Outcome.OPTIMAL:
            return found
        return Vertex(
            Outcome.OPTIMAL,
            found.x[self.extra :],
            thresholds,
            multipliers,
            scale * found.row_prices,
            tuple(self._split(scale * found.shares[0])),
            scale * found.cap_prices[self.extra :],
        )
