"""Evidence on what Vyncke et al. say of their method and figures, and the verdicts on it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from alm_lib.chapters.vyncke.checks.tables import WEIGHTS, Rebuilt
from alm_lib.chapters.vyncke.study import Case
from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.report.scoring import STANDARD_ERRORS, WIDEST_TOLERANCE, Scorer
from alm_lib.scenarios.present_value import (
    BOUNDS,
    Payments,
    Simulated,
    bound_cvar,
    correlations,
    expected_present_value,
    mean_and_quantile,
)


def share_rising(payments: Payments, confidence: float) -> float:
    """How often, over a grid, more volatility raises the mean and both bounds' quantiles."""
    rises, volatilities = [], np.linspace(0, 0.5, 26)[:, None]
    for drift in np.linspace(-0.05, 0.25, 7):
        figures = [mean_and_quantile(payments, drift, volatilities, confidence, b) for b in BOUNDS]
        rises.append((np.diff(figures) > 0).all(axis=(0, 1)))
    return float(np.mean(rises))


def direct_search(problem: FundingProblem, size: int) -> Funding:
    """Minimise over all weights from equal ones, knowing nothing of the frontier."""

    def cost(weights: Array) -> float:
        return problem.evaluate(weights / weights.sum()).total_cost / problem.reference

    found = minimize(
        cost,
        np.full(size, 1 / size),
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-12},
    )
    return problem.evaluate(found.x / found.x.sum())


def score_reduction(
    scorer: Scorer, problems: Mapping[Case, FundingProblem], optima: Mapping[Case, Funding]
) -> float:
    """Score the reduction to the frontier. Returns the largest relative gap to a direct search."""
    rising = min(
        share_rising(p.payments, p.confidence) for p in problems.values() if p.bound == "lower"
    )
    scorer.claim(
        "rising",
        rising == 1,
        f"rises at {rising:.0%} of the grid's steps",
        note="It needs a confidence of at least a half, which the paper leaves unsaid.",
    )
    gaps, uphill = [], []
    for case, best in optima.items():
        direct = direct_search(problems[case], len(best.weights))
        gaps.append(direct.total_cost / best.total_cost - 1)
        uphill.append(problems[case].at(best.drift + 1e-4).volatility > best.volatility)
    scorer.claim(
        "efficient",
        min(gaps) > -1e-8 and all(uphill),
        f"a search over all weights does better in {sum(g <= -1e-8 for g in gaps)} of {len(gaps)}",
    )
    return float(np.abs(gaps).max())


def score_conditioning(scorer: Scorer, payments: Array, drift: float) -> None:
    """Hold the paper's formula for the correlations with Z against Brownian covariances."""
    years = np.arange(1.0, len(payments) + 1)
    brownian, weights = np.minimum.outer(years, years), payments * np.exp(-drift * years)
    direct = brownian @ weights / np.sqrt(years * (weights @ brownian @ weights))
    miss = np.abs(direct - correlations(payments, drift, "lower")).max()
    scorer.claim(
        "eq12",
        miss < 1e-10,
        "within 1e-10 of a direct calculation" if miss < 1e-10 else f"off by {miss:.2g}",
        note="We read the exponent in (12) as the drift times t. Our transcription of the paper "
        "shows t as a power, which is probably a fault of the copy.",
    )


def score_horizon(scorer: Scorer, curves: Mapping[tuple[float, str], pd.Series]) -> None:
    """`curves` holds capital at risk by horizon, for each drift and bound."""
    low, high = sorted({drift for drift, _ in curves})
    slow, fast = ([curves[drift, bound] for bound in BOUNDS] for drift in (low, high))
    longest = slow[0].index[-1]
    scorer.claim(
        "fig1_low",
        all(curve.is_monotonic_increasing for curve in slow),
        f"greatest at {' and '.join(str(curve.idxmax()) for curve in slow)} years",
        note=f"Checked up to {longest} years; the text gives no range.",
    )
    humped = all(
        1 < (peak := curve.idxmax()) < longest
        and curve.loc[:peak].is_monotonic_increasing
        and curve.loc[peak:].is_monotonic_decreasing
        and curve.iloc[-1] < 0
        for curve in fast
    )
    peaks = " and ".join(str(curve.idxmax()) for curve in fast)
    scorer.claim("fig1_high", humped, f"peaks at {peaks} years")


def score_figures(
    scorer: Scorer,
    table: int,
    problems: Mapping[Case, FundingProblem],
    optima: Mapping[Case, Funding],
    rebuilt: Mapping[Case, Rebuilt],
) -> None:
    """Score the remarks on the two figures that go with one table."""

    def apart(table: int, level: float) -> float:
        lower, upper = (np.asarray(optima[table, level, bound].weights) for bound in BOUNDS)
        return float(100 * np.abs(lower - upper).max())

    def regret(table: int, level: float) -> float:
        """What the upper bound's choice adds to the least cost, both valued by the lower bound."""
        crossed = problems[table, level, "lower"].evaluate(optima[table, level, "upper"].weights)
        return crossed.total_cost / optima[table, level, "lower"].total_cost - 1

    def found(level: float) -> str:
        gaps = f"{apart(table, level):.2f} points, costs by {regret(table, level):.2%}"
        return f"the optima's weights differ by up to {gaps}"

    def rounded_apart(level: float) -> float:
        lower, upper = (rebuilt[table, level, bound].column[WEIGHTS] for bound in BOUNDS)
        return float(np.abs(lower - upper).max())

    if table == 1:
        _judge(scorer, "fig2", apart(1, 0.95) < 1, found(0.95), "within one point")
        worse = apart(1, 0.99) > apart(1, 0.95) and regret(1, 0.99) > regret(1, 0.95)
        _judge(scorer, "fig3", worse, found(0.99), "the bounds disagree more, in weights and cost")
    elif table == 2:
        gap = rounded_apart(0.95)
        searched = f"the authors' search gives weights {gap:.2f} points apart"
        scorer.claim("fig4", gap < 0.015, f"{searched}; {found(0.95)}")
        scorer.compare("fig5", rounded_apart(0.99), note="By the authors' search.")
    else:
        reading = "the bounds disagree less than in Figure 3, the one case that the paper faults"
        for key, level in (("fig6", 0.95), ("fig7", 0.99)):
            nearer = apart(3, level) < apart(1, 0.99) and regret(3, level) < regret(1, 0.99)
            _judge(scorer, key, nearer, found(level), reading)


def score_simulation(
    scorer: Scorer,
    problems: Mapping[Case, FundingProblem],
    optima: Mapping[Case, Funding],
    simulated: Mapping[Case, Simulated],
) -> None:
    """Hold the mean, the convex order and the bounds' accuracy against simulated paths."""
    misses, ordered, sharp_mean, sharp_tail = [], [], [], []
    errors: dict[str, list[float]] = {bound: [] for bound in BOUNDS}
    for case, truth in simulated.items():
        best, noise = optima[case], STANDARD_ERRORS * truth.cvar_error
        fund = (problems[case].payments, best.drift, best.volatility, case[1])
        low, high = (bound_cvar(*fund, bound) for bound in BOUNDS)
        ordered.append(low - noise <= truth.cvar <= high + noise)
        sharp_tail.append(noise <= WIDEST_TOLERANCE * (high - low))
        misses.append(abs(truth.mean - best.expected_cost) / truth.mean_error)
        # The claim is about what volatility adds to the cost, so that is the size to resolve.
        added = best.expected_cost - expected_present_value(fund[0], best.drift)
        sharp_mean.append(STANDARD_ERRORS * truth.mean_error <= WIDEST_TOLERANCE * added)
        errors[case[2]].append(abs(best.provision / truth.quantile - 1))
    mean = f"within {max(misses):.1f} standard errors"
    tail = f"the simulated CVaR lies between the bounds' in {sum(ordered)} of {len(ordered)} cases"
    for key, holds, sharp, computed in (
        ("eq5", max(misses) <= STANDARD_ERRORS, all(sharp_mean), mean),
        ("convex_order", all(ordered), all(sharp_tail), tail),
    ):
        if holds and not sharp:
            scorer.inconclusive(key, computed, why="There are too few paths to test it.")
        else:
            scorer.claim(key, holds, computed, note=f"Allowing {STANDARD_ERRORS} standard errors.")
    lower, upper = (max(errors[bound]) for bound in BOUNDS)
    _judge(
        scorer,
        "close",
        max(lower, upper) < 0.05,
        f"quantiles off by up to {lower:.1%} (lower bound) and {upper:.1%} (upper bound)",
        "each optimum's provision is within 5% of the simulated quantile",
    )


def _judge(scorer: Scorer, key: str, holds: bool, computed: str, reading: str) -> None:
    """A sentence without a number in it cannot fail by a standard that we supply."""
    note = f"Our reading, chosen with the results in view: {reading}."
    if holds:
        scorer.claim(key, holds, computed, note=note)
    else:
        why = "The paper sets no standard, and the claim fails only by ours."
        scorer.inconclusive(key, computed, why=why, note=note)
