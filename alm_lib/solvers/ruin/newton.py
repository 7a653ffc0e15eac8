"""The ruin-probability solver: Newton's method on one smooth constraint.

Each step solves a quadratic model with exact curvature, over the assets now held and the few
that look most attractive. An asset that stays at zero costs only its entry in the gradient.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alm_lib.errors import InfeasibleError, SolverError, UnboundedError
from alm_lib.inputs import Array
from alm_lib.solvers.ruin.problem import Derivatives, RuinProblem, RuinSolution
from alm_lib.solvers.ruin.step import newton_step

_Positions = NDArray[np.intp]

# The solver aims this far inside the limit, relatively, so that rounding never leaves it outside.
_MARGIN = 1e-10
_OPTIMALITY = 1e-9
_NEWCOMERS = 24
# Prices of breaking a constraint, far above any multiplier of a scaled problem. Rows cost more,
# so that an infeasible problem ends at the least risk that its rows allow.
_LIMIT_FINE, _ROW_FINE = 1e5, 1e7


def solve_ruin(
    problem: RuinProblem, start: Array | None = None, patience: float = math.inf
) -> RuinSolution:
    """A local optimum, from a rough guess or the `z` of a similar problem if one is given.

    Raises `InfeasibleError`, `UnboundedError`, or `SolverError` if no point can be verified in
    about `patience` trials. Unless the problem is convex, these verdicts are local too.
    """
    if problem.corner is None:
        return _Newton(problem, start).run(patience)
    for width in np.geomspace(1e-2, 1e-8, 7):
        best = _Newton(problem.rounded(width), start).run(patience)
        start = best.z
    return RuinSolution.at(problem, best.z, best.shadow_price, best.row_prices)


@dataclass(frozen=True)
class _Point:
    """Scaled amounts, with the constraints' `values` there: the solvency limit, then the rows."""

    x: Array
    derivatives: Derivatives
    risk: float
    values: Array


class _Newton:
    """Sequential quadratic programming, in units that make amounts, costs and rows about 1."""

    def __init__(self, problem: RuinProblem, start: Array | None) -> None:
        self.problem, self.chances, self.trials = problem, problem.chances, 0
        glance = problem.returns[:: max(1, len(problem.returns) // 101)]
        sizes = np.abs(glance).mean(axis=0)
        sizes[sizes == 0] = 1.0
        first, derivatives = _first_point(problem, start, sizes)
        self.units = (first @ sizes or _stated_size(problem)) / sizes
        self.upper = problem.upper / self.units

        self.cost_unit = np.abs(problem.cost * self.units).max() or 1.0
        self.cost = problem.cost * self.units / self.cost_unit
        self.row_units = np.abs(problem.rows * self.units).max(axis=1)
        self.row_units[self.row_units == 0] = 1.0
        self.rows = problem.rows * self.units / self.row_units[:, None]
        # A hair's width keeps rows that repeat each other from clashing by rounding.
        self.low = np.concatenate([[-np.inf], problem.row_lower / self.row_units - 1e-12])
        self.high = np.concatenate([[-_MARGIN], problem.row_upper / self.row_units + 1e-12])
        self.fines = np.array([_LIMIT_FINE] + [_ROW_FINE] * len(self.rows))
        self.first = self.point(first / self.units, derivatives)

    def point(self, x: Array, derivatives: Derivatives | None = None) -> _Point:
        self.trials += 1
        derivatives = derivatives or self.problem.derivatives(x * self.units)
        risk = float(self.chances @ derivatives[0])
        # Tails fall by orders of magnitude, so above the limit the logarithm is nearer linear.
        ratio = risk / self.problem.level
        excess = math.log(ratio) if ratio > 1 else ratio - 1
        return _Point(x, derivatives, risk, np.concatenate([[excess], self.rows @ x]))

    def breaches(self, values: Array) -> Array:
        return np.maximum(np.maximum(values - self.high, self.low - values), 0.0)

    def run(self, patience: float) -> RuinSolution:
        here, damping = self.first, 0.0
        prices, penalties = np.zeros(len(self.fines)), np.zeros(len(self.fines))
        for iteration in range(200):
            weights = self.chances / max(here.risk, self.problem.level)
            gradient = (weights * here.derivatives[1]) @ self.problem.returns * self.units
            normals = np.concatenate([gradient[None], self.rows])
            if iteration == 0 and (fall := -gradient @ here.x) > 1e-6:
                prices[0] = (np.abs(self.cost) @ here.x) / fall
            reduced = self.cost + prices @ normals
            if iteration and self.is_stationary(here, reduced, prices):
                return self.conclude(here, prices)
            if here.x.sum() > 1e12:
                raise UnboundedError("The objective improves without end. Add bounds or a budget.")

            working = _working_set(here.x, reduced)
            hessian = self.hessian(here, weights, working, gradient[working]) * prices[0]
            ridge = (damping + 1e-10) * max(1.0, prices[0]) / max(1.0, here.x.sum())
            hessian.flat[:: len(working) + 1] += ridge
            model = _Model(self, here, working, hessian, normals)
            step, prices = model.step(here.values)
            penalties = np.minimum(np.maximum(2 * np.abs(prices), penalties / 4), self.fines)
            here, length = self.search(model, step, penalties)
            if (length == 0 and damping > 1e6) or self.trials > patience:
                break
            damping = damping / 10 if length == 1 else max(1e-4, damping * 4)
        raise SolverError(
            "The ruin solver found no point that it could verify as optimal. This happens when "
            "the claims' density jumps, ends abruptly or is a narrow spike. Use a smoother "
            "distribution, more scenarios or a lower confidence."
        )

    def hessian(self, here: _Point, weights: Array, working: _Positions, gradient: Array) -> Array:
        """The limit's curvature among the `working` assets, made positive semidefinite."""
        returns, curvature = self.problem.returns, weights * here.derivatives[2]
        convex = curvature.min() >= 0
        if convex and len(working) > 8:
            columns = returns.take(working, axis=1, mode="clip")
            columns *= np.sqrt(curvature)[:, None]
            hessian = columns.T @ columns  # A symmetric product is half the work.
        else:
            columns = returns if len(working) == returns.shape[1] else returns[:, working]
            hessian = (columns.T * curvature) @ columns
        hessian *= self.units[working] * self.units[working, None]
        if convex or np.linalg.eigvalsh(hessian)[0] >= 0:
            return hessian
        # Only curvature along the limit matters; reflect the part of it that is negative.
        along = np.eye(len(working)) - np.outer(gradient, gradient) / (gradient @ gradient or 1.0)
        values, vectors = np.linalg.eigh(along @ hessian @ along)
        return (vectors * np.abs(values)) @ vectors.T

    def search(self, model: _Model, step: Array, penalties: Array) -> tuple[_Point, float]:
        """The next point along `step` that lowers cost plus penalties, and the share taken."""
        here = model.here

        # Where ruin is near certain the limit is flat and there is no way back, so stay out.
        ceiling = math.inf if self.breaches(here.values)[1:].sum() > 1e-6 else here.values[0]

        def merit(x: Array, values: Array) -> float:
            if values[0] > max(ceiling, 0.0) + 0.5:
                return math.inf
            return float(self.cost @ x + penalties @ self.breaches(values))

        def moved(change: Array) -> _Point:
            return self.point((here.x + change).clip(0.0, self.upper))

        before = merit(here.x, here.values)
        promise = max(before - merit(here.x + step, here.values + model.normals @ step), 0.0)
        rounding = 1e-13 * (here.x.sum() + penalties.sum())
        reach = 10 * max(here.x.sum(), 1.0)
        longest = reach / max(np.abs(step).sum(), reach)
        for halvings in range(30):
            length = longest / 2**halvings
            enough = before - 1e-4 * length * promise + rounding
            trial = moved(length * step)
            if length == 1 and not merit(trial.x, trial.values) <= enough:
                # A good step can leave the curved limit: pull it back before judging it.
                trial = moved(model.step(trial.values - model.normals @ step)[0])
            if merit(trial.x, trial.values) <= enough:
                return trial, length / longest
        return here, 0.0

    def is_stationary(self, here: _Point, reduced: Array, prices: Array) -> bool:
        """Whether the linearised problem, a lower bound where convex, offers no real saving."""
        size = max(here.x.sum(), 1e-3)
        saving = np.maximum(reduced, 0) @ here.x
        saving += (np.maximum(-reduced, 0) * np.minimum(self.upper - here.x, size)).max()
        breaches = self.breaches(here.values)
        # Only a clear breach that survives its fine is evidence of infeasibility.
        fined = (np.abs(prices) >= self.fines * (1 - 1e-9)) & (breaches > 1e-8)
        if (breaches[~fined] > _MARGIN / 2).any():
            return False
        sides = np.where(prices > 0, self.high, self.low)
        priced = np.isfinite(sides) & (breaches <= _MARGIN / 2)
        saving += np.abs(prices[priced]) @ np.abs(sides - here.values)[priced]
        return bool(saving <= _OPTIMALITY * size * max(1.0, np.abs(prices).max() / 10))

    def conclude(self, here: _Point, prices: Array) -> RuinSolution:
        breached = self.breaches(here.values) > _MARGIN / 2
        if breached[1:].any():
            raise InfeasibleError("The linear constraints and bounds clash. Loosen one of them.")
        if breached[0]:
            raise InfeasibleError(
                f"The solvency limit of {self.problem.level:.6g} cannot be met. The smallest "
                f"found that can is {here.risk:.6g}.",
                here.risk,
            )
        return RuinSolution.at(
            self.problem,
            here.x * self.units,
            float(max(prices[0], 0.0) * self.cost_unit / self.problem.level),
            prices[1:] * self.cost_unit / self.row_units,
            here.derivatives,
        )


@dataclass(frozen=True)
class _Model:
    """The quadratic model at one point, in which only the `working` amounts move."""

    newton: _Newton
    here: _Point
    working: _Positions
    hessian: Array
    normals: Array

    def step(self, values: Array) -> tuple[Array, Array]:
        """The model's optimum and multipliers, if the constraints now stand at `values`."""
        newton, working, x = self.newton, self.working, self.here.x
        step = np.zeros(len(x))
        step[working], prices = newton_step(
            self.hessian,
            newton.cost[working],
            (-x[working], (newton.upper - x)[working]),
            self.normals[:, working],
            (newton.low - values, newton.high - values),
            newton.fines,
        )
        prices[0] = max(prices[0], 0.0)
        return step, prices


def _working_set(x: Array, reduced: Array) -> _Positions:
    """The amounts held, and those at zero whose reduced cost is most negative."""
    chosen = x > 0
    if chosen.all() or not chosen.any():
        return np.arange(len(x))
    best = np.argsort(np.where(chosen, np.inf, reduced))[: max(_NEWCOMERS, chosen.sum())]
    chosen[best[reduced[best] < 0]] = True
    return chosen.nonzero()[0]


def _stated_size(problem: RuinProblem) -> float:
    """An amount typical of the problem's constants, for when the limit suggests none."""
    stated = np.abs([np.abs(problem.offset).mean(), *problem.row_lower, *problem.row_upper])
    return float(stated[np.isfinite(stated)].max()) or 1.0


def _first_point(
    problem: RuinProblem, start: Array | None, sizes: Array
) -> tuple[Array, Derivatives | None]:
    """`start`, or an even mix, with its unbounded assets scaled until the limit roughly binds.

    Far from the limit a tail is flat, and Newton's method would have nothing to follow.
    """
    chances = problem.chances
    means = chances @ problem.returns
    scalable = (means > 0) & np.isinf(problem.upper)
    if start is None or not start[scalable].any():
        mix = np.zeros(len(sizes))
        mix[np.argsort(np.where(scalable, -means, np.inf))[:_NEWCOMERS]] = _stated_size(problem)
        start = np.where(scalable, mix / sizes, 0.0 if start is None else start)
    start = start.clip(0.0, problem.upper)
    ray = np.where(scalable, start, 0.0)
    growth = problem.returns @ ray
    fixed = (problem.returns @ (start - ray) if (start != ray).any() else 0.0) - problem.offset

    # Newton's method on log risk against log scale, falling back on bisection.
    power, below, above = 0.0, -math.inf, math.inf
    for _ in range(60 if ray.any() else 0):
        scale = math.exp(power)
        derivatives = problem.shortfall(fixed + scale * growth)
        risk = float(chances @ derivatives[0])
        excess = math.log(max(risk / problem.level, 1e-300)) + _MARGIN
        fall = -scale * float(chances @ (derivatives[1] * growth)) / max(risk, 1e-300)
        if abs(excess) < 0.1 * min(fall, 1.0):
            return start + (scale - 1) * ray, derivatives
        below, above = (power, above) if excess > 0 else (below, power)
        power += min(max(excess / max(fall, 1e-9), -3.0), 3.0)
        if not below < power < above:
            power = (below + above) / 2
        if abs(power) > 60:
            return start, None
    return start + math.expm1(power) * ray, None
