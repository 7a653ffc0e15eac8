"""RORAC in two steps: trace the frontier at fixed capital, then choose a point and its capital."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.models.rorac.optimum import no_best_rorac
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.dinkelbach import NEGLIGIBLE, Solver


class Frontier:
    """The most profitable portfolio for each CVaR of the shortfall, with capital left unchanged.

    The efficient portfolios have CVaRs from `least_risk` to `most_risk`.
    """

    def __init__(self, insurer: Insurer, solver: Solver = solve) -> None:
        require_buffer(insurer, "The two-step method")
        self.insurer, self._solver = insurer, solver
        table, scale = insurer.returns, insurer.scale
        self._term = CvarTerm(
            table.values,
            insurer.confidence,
            offset=insurer.shortfall(np.zeros(table.width)) / scale,
            linear=np.full(table.width, insurer.risk_free),
            probabilities=table.probabilities,
        )
        self._problem = CvarProblem(
            cost=insurer.risk_free - table.mean,
            terms=(),
            lower=np.zeros(table.width),
            upper=np.full(table.width, np.inf),
            rows=np.ones((1, table.width)),
            row_lower=np.array([-np.inf]),
            row_upper=np.array([insurer.funds / scale]),
        )
        risk_only = (replace(self._term, weight=1.0),)
        safest = solver(replace(self._problem, cost=np.zeros(table.width), terms=risk_only), None)
        self._safest = self._last = safest.x
        self.least_risk = scale * safest.objective
        boldest = np.zeros(table.width)
        boldest[table.mean.argmax()] = insurer.funds * (table.mean.max() > insurer.risk_free)
        self.most_risk = max(insurer.tail(boldest).cvar, self.least_risk)

    @property
    def can_be_solvent(self) -> bool:
        """Whether some portfolio meets the constraint without new capital, up to rounding."""
        return self.least_risk <= NEGLIGIBLE * self.insurer.scale

    def positions(self, risk: float) -> Array:
        """Money in each risky asset when the CVaR may be `risk`, at least `least_risk`."""
        scale = self.insurer.scale
        if abs(risk - self.least_risk) <= 10 * NEGLIGIBLE * scale:
            return scale * self._safest
        limited = replace(self._problem, terms=(replace(self._term, limit=risk / scale),))
        self._last = self._solver(limited, self._last).x
        return scale * self._last

    def profit(self, risk: float) -> float:
        return float(self.insurer.profit(self.positions(risk)))

    def curve(self, points: int = 40) -> pd.DataFrame:
        """`rorac_curve` along the frontier."""
        risks = spaced_risks(self.least_risk, self.most_risk, points)
        return rorac_curve(self.insurer, risks, np.array([self.profit(risk) for risk in risks]))

    def elasticity(self, risk: float, step: float) -> float:
        """The elasticity of Mankai and Bruneau's Lemma 2, from `risk` to ``risk + step``.

        It is that of the return on the initial capital, less the net yield of a change of
        capital, with respect to the capital after the change. RORAC rises while it exceeds 1.
        """
        insurer = self.insurer
        change, moved = insurer.change_to_cover(np.array([risk, risk + step]))
        net_yield = (1 - insurer.tax) * ((risk + step / 2) / ((change + moved) / 2) - 1)
        profit = self.profit(risk)
        slope = (self.profit(risk + step) - profit) / (moved - change)
        return float(slope * (insurer.capital + change) / (profit - net_yield * insurer.capital))

    def prohibitive_issue_cost(self) -> float:
        """The issue cost from which no capital is raised; infinite if solvency forces an issue."""
        insurer = self.insurer
        if not self.can_be_solvent:
            return math.inf
        # The first unit raised earns (1 - tax)(risk_free - cost) itself, and buys room for
        # 1 + risk_free - cost more CVaR. At this cost the two just earn the present return.
        step, profit = 1e-5 * insurer.scale, self.profit(0.0)
        slope, kept = (self.profit(step) - profit) / step, 1 - insurer.tax
        return max(insurer.risk_free + (slope - profit / insurer.capital) / (slope + kept), 0.0)


def two_step_rorac(insurer: Insurer, solver: Solver = solve) -> RoracResult:
    """The optimum of `maximize_rorac` for a buffer, by a search along the frontier."""
    frontier = Frontier(insurer, solver)
    low, high = frontier.least_risk, frontier.most_risk
    no_capital = -insurer.capital * (1 + insurer.risk_free + insurer.buyback_cost)

    def rorac_at(risk: float) -> float:
        return float(second_step(insurer, frontier.profit(risk), risk)[0])

    if low <= no_capital and rorac_at(no_capital) == math.inf:
        raise no_best_rorac(math.inf)
    # The cost of capital has a kink at zero, and the curve has one peak on each side at most.
    ends = np.unique(np.clip([low, no_capital, 0.0, high], low, high))
    candidates = sorted(ends, key=abs)
    for bounds in itertools.pairwise(ends):
        if bounds[0] >= no_capital:
            options = {"xatol": NEGLIGIBLE * insurer.scale}
            candidates.append(
                minimize_scalar(lambda v: -rorac_at(v), None, bounds, options=options).x
            )
    risk = max(candidates, key=rorac_at)
    return settle(insurer, frontier.positions(risk), risk)


def second_step(insurer: Insurer, profit: Any, risk: Any) -> tuple[Array, Array]:
    """The best RORAC and change of capital for portfolios with this `profit` and `risk` before it.

    RORAC is monotone in the change on each side of zero, so the change either brings the risk
    to zero or is not made. That leaves out raising capital for ever, which `settle` detects.
    """
    change = np.maximum(insurer.change_to_cover(np.asarray(risk)), -insurer.capital)
    adjusted = _rorac(insurer, profit, change)
    unchanged = np.where(change <= 0, _rorac(insurer, profit, np.zeros_like(change)), -np.inf)
    return np.maximum(adjusted, unchanged), np.where(unchanged >= adjusted, 0.0, change)


def settle(insurer: Insurer, positions: Array, risk: float) -> RoracResult:
    """The outcome of the best portfolio found, or the reason why there is no optimum."""
    rorac, change = second_step(insurer, insurer.profit(positions), risk)
    limit = (1 - insurer.tax) * (insurer.risk_free - insurer.issue_cost)
    if rorac == math.inf or rorac < limit - NEGLIGIBLE:
        raise no_best_rorac(math.inf if rorac == math.inf else limit)
    return insurer.outcome(positions, float(change))


def spaced_risks(least: float, most: float, points: int) -> Array:
    """Risks that crowd at the safe end, where a frontier bends. Zero is added if it is inside."""
    risks = least + (most - least) * np.linspace(0, 1, points) ** 3
    return np.union1d(risks, [0.0] if least < 0 < most else [])


def rorac_curve(insurer: Insurer, risks: Array, profits: Array) -> pd.DataFrame:
    """Return on the initial capital, and RORAC once capital has brought each risk to zero."""
    change = insurer.change_to_cover(risks)
    rorac = np.where(change > -insurer.capital, _rorac(insurer, profits, change), np.nan)
    roc = profits / insurer.capital if insurer.capital else np.nan
    return pd.DataFrame(
        {"risk": risks, "profit": profits, "roc": roc, "change": change, "rorac": rorac}
    )


def require_buffer(insurer: Insurer, method: str) -> None:
    if insurer.new_capital != "buffer":
        raise InputError(
            f"{method} needs new capital to be a buffer. For invested capital use maximize_rorac."
        )


def _rorac(insurer: Insurer, profit: Any, change: Array) -> Array:
    earned = insurer.risk_free * change - insurer.adjustment_cost(change)
    total, capital = profit + (1 - insurer.tax) * earned, insurer.capital + change
    without_capital = np.where(total > 0, np.inf, -np.inf)
    return np.where(capital > 0, total / np.where(capital > 0, capital, 1), without_capital)
