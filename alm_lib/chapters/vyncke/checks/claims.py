"""Evidence on what Vyncke et al. say of their method and figures, and the verdicts on it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from alm_lib.chapters.vyncke.checks.tables import FIGURES, Case
from alm_lib.inputs import Array
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.report.scoring import STANDARD_ERRORS, Scorer
from alm_lib.scenarios.present_value import (
    BOUNDS,
    Payments,
    Simulated,
    bound_cvar,
    bound_quantile,
    correlations,
    expected_present_value,
)


def share_rising(payments: Payments, confidence: float) -> float:
    """How often, over a grid, more volatility raises the mean and both bounds' quantiles."""
    rises = []
    for drift in np.linspace(-0.05, 0.25, 7):
        figures = [
            [
                expected_present_value(payments, drift, volatility),
                *(bound_quantile(payments, drift, volatility, confidence, b) for b in BOUNDS),
            ]
            for volatility in np.linspace(0, 0.5, 26)
        ]
        rises.append((np.diff(figures, axis=0) > 0).all(axis=1))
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
    allowances: Mapping[Case, Array],
) -> None:
    """Score the remarks on the two figures that go with one table."""
    apart, slack, regret = {}, {}, {}
    for level in (0.95, 0.99):
        lower, upper = (optima[table, level, bound] for bound in BOUNDS)
        gaps = 100 * np.abs(np.asarray(lower.weights) - np.asarray(upper.weights))
        allowed = sum(allowances[table, level, bound][: -len(FIGURES)] for bound in BOUNDS)
        apart[level], slack[level] = gaps.max(), np.asarray(allowed)[gaps.argmax()]
        crossed = problems[table, level, "lower"].evaluate(upper.weights)
        regret[level] = crossed.total_cost / lower.total_cost - 1
    found = {level: f"weights differ by up to {gap:.2f} points" for level, gap in apart.items()}
    if table == 1:
        scorer.claim("fig2", apart[0.95] < 1, found[0.95], note="Read as: within one point.")
        note = "Read as: the two bounds disagree more."
        scorer.claim("fig3", apart[0.99] > apart[0.95], found[0.99], note=note)
    elif table == 2:
        note = "Read as: within the tolerance of the table's entries."
        scorer.claim("fig4", apart[0.95] <= slack[0.95], found[0.95], note=note)
        basis = "one grid step + rounding of the inputs"
        scorer.compare("fig5", apart[0.99], allowance=slack[0.99], basis=basis)
    else:
        for key, level in (("fig6", 0.95), ("fig7", 0.99)):
            scorer.claim(
                key,
                regret[level] < 0.01,
                f"{found[level]}, costs by {regret[level]:.2%}",
                note="Read as: valued by the lower bound, the two choices cost the same within 1%.",
            )


def score_simulation(
    scorer: Scorer,
    problems: Mapping[Case, FundingProblem],
    optima: Mapping[Case, Funding],
    simulated: Mapping[Case, Simulated],
) -> None:
    """Hold the mean, the convex order and the bounds' accuracy against simulated paths."""
    misses, ordered = [], []
    errors: dict[str, list[float]] = {bound: [] for bound in BOUNDS}
    for case, truth in simulated.items():
        best, noise = optima[case], STANDARD_ERRORS * truth.cvar_error
        fund = (problems[case].payments, best.drift, best.volatility, case[1])
        low, high = (bound_cvar(*fund, bound) for bound in BOUNDS)
        ordered.append(low - noise <= truth.cvar <= high + noise)
        misses.append(abs(truth.mean - best.expected_cost) / truth.mean_error)
        errors[case[2]].append(abs(best.provision / truth.quantile - 1))
    scorer.claim("eq5", max(misses) <= STANDARD_ERRORS, f"within {max(misses):.1f} standard errors")
    scorer.claim(
        "convex_order",
        all(ordered),
        f"the simulated CVaR lies between the bounds' in {sum(ordered)} of {len(ordered)} cases",
        note=f"To within {STANDARD_ERRORS} standard errors.",
    )
    lower, upper = (max(errors[bound]) for bound in BOUNDS)
    scorer.claim(
        "close",
        max(lower, upper) < 0.05,
        f"quantiles off by up to {lower:.1%} (lower) and {upper:.1%} (upper)",
        note="Read as: each optimum's provision is within 5% of the simulated quantile.",
        why=f"At the optima the lower bound's quantile is within {lower:.1%} of the simulated one, "
        f"but the upper bound's is off by up to {upper:.0%}. How near is near enough is a matter "
        "of judgement; the gap is large beside the capital at risk that it is used to measure.",
    )
