"""Choose capital and investments together for the best return on risk-adjusted capital."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from alm_lib.errors import UnboundedError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.solvers.cvar.problem import CvarProblem, CvarTerm
from alm_lib.solvers.dinkelbach import (
    NEGLIGIBLE,
    Affine,
    NoBestRatioError,
    RatioProblem,
    RatioSolution,
    maximize_ratio,
)


def maximize_rorac(
    returns: ArrayLike,
    claims: ArrayLike,
    *,
    capital: float,
    reserves: float,
    premium: float,
    risk_free: float,
    confidence: float,
    tax: float,
    issue_cost: float,
    buyback_cost: float,
    new_capital: str = "buffer",
    probabilities: ArrayLike | None = None,
) -> RoracResult:
    """Maximise expected profit per unit of capital, keeping the shortfall's CVaR at most zero.

    The insurer invests its capital and reserves for a year, without short sales, and may raise
    or return capital at a proportional cost. The shortfall is claims and that cost, less the
    assets at the end of the year. The model is Mankai and Bruneau's, solved by Dinkelbach's
    method. The best RORAC may be negative.

    Parameters
    ----------
    returns : array or DataFrame
        Net returns of the risky assets (0.04 for 4%), a row per scenario.
    claims : array, Series or DataFrame
        Claims paid at the end of the year in the same scenarios, in total or a column per line.
        If both tables are labelled, their rows are matched by label.
    capital : float
        Equity before any change.
    reserves : float
        Technical reserves, invested beside the capital.
    premium : float
        Premium income. It counts towards profit; the assets it bought are the reserves.
    risk_free : float
        Net return of the risk-free asset.
    confidence : float
        Level of the CVaR, such as 0.99.
    tax : float
        Tax rate on the expected profit. A loss earns a credit at the same rate.
    issue_cost : float
        Cost per unit of capital raised.
    buyback_cost : float
        Cost per unit of capital returned.
    new_capital : {"buffer", "invested"}
        Whether the change of capital goes to the risk-free asset alone, or is spread over all
        the assets. Returning a buffer amounts to borrowing at the risk-free rate.
    probabilities : array or Series, optional
        One per scenario, summing to 1. Scenarios are equally likely by default.

    Returns
    -------
    RoracResult
        With `rorac`, `capital_change` and `weights` (the risk-free asset first).

    Raises
    ------
    UnboundedError
        If the reserves alone meet the constraint at a profit, so that no capital is needed; or
        if the business loses so much that every further unit of capital improves the ratio.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> returns, claims = rng.normal(0.07, 0.2, (2000, 2)), rng.gamma(4, 25, 2000)
    >>> best = maximize_rorac(
    ...     returns, claims, capital=100, reserves=120, premium=120, risk_free=0.03,
    ...     confidence=0.99, tax=0.3, issue_cost=0.05, buyback_cost=0.03,
    ... )
    >>> best.capital_change > 0, abs(best.cvar) < 1e-5, best.weights.shape
    (True, True, (3,))
    """
    return best_rorac(
        Insurer.of(
            returns,
            claims,
            capital=capital,
            reserves=reserves,
            premium=premium,
            risk_free=risk_free,
            confidence=confidence,
            tax=tax,
            issue_cost=issue_cost,
            buyback_cost=buyback_cost,
            new_capital=new_capital,
            probabilities=probabilities,
        )
    )


@dataclass(frozen=True)
class Decision:
    """An optimum of `rorac_problem`, in money."""

    positions: Array
    change: float
    rorac: float
    shadow_price: float
    steps: tuple[float, ...]


Method = Callable[[RatioProblem], RatioSolution]


def best_rorac(insurer: Insurer, method: Method = maximize_ratio) -> RoracResult:
    """`maximize_rorac` for checked input, by any `method` of maximising a ratio."""
    best = best_decision(insurer, method=method)
    outcome = insurer.outcome(best.positions, best.change)
    return replace(outcome, shadow_price=best.shadow_price, steps=best.steps)


def best_decision(insurer: Insurer, *, method: Method = maximize_ratio) -> Decision:
    """Solve `rorac_problem`, and say in an insurer's terms why if it has no optimum."""
    try:
        best = method(rorac_problem(insurer))
    except NoBestRatioError as error:
        raise UnboundedError(
            "\n".join([str(no_best_rorac(error.limit)), *insurer.doubts])
        ) from None
    scale, change = insurer.scale, float(best.x[-2] - best.x[-1])
    return Decision(
        positions=scale * best.x[:-2],
        change=scale * change if abs(change) > NEGLIGIBLE else 0.0,
        rorac=best.ratio,
        shadow_price=float(best.shadow_prices[0]) / scale,
        steps=best.steps,
    )


def rorac_problem(insurer: Insurer) -> RatioProblem:
    """The variables are risky positions, capital raised and capital returned.

    Money is in units of `insurer.scale`. Raising and returning at once never pays, whatever the
    sign of the profit: the denominator sees only their difference, and both cost money.
    """
    scale, rate, table = insurer.scale, insurer.risk_free, insurer.returns
    funds, capital = insurer.funds / scale, insurer.capital / scale
    gains, means = table.values, table.mean
    lower, upper = np.zeros(table.width), np.full(table.width, np.inf)

    exposed = len(means)
    risky = (np.arange(exposed + 2) < table.width).astype(float)
    change = np.append(np.zeros(exposed), [1.0, -1.0])
    fees = np.append(np.zeros(exposed), [insurer.issue_cost, insurer.buyback_cost])
    interest = rate * (change - risky)
    margin = (insurer.premium - insurer.expected_claims) / scale + rate * funds
    kept = 1 - insurer.tax
    solvency = CvarTerm(
        gains,
        insurer.confidence,
        limit=funds * (1 + rate),
        offset=insurer.claims / scale,
        linear=fees - change - interest,
        probabilities=table.probabilities,
    )
    budget = risky - change if insurer.new_capital == "invested" else risky
    # Half the funds at risk, and enough new capital to be safely solvent.
    start = np.append(np.clip(risky[:exposed] * funds / (2 * table.width), lower, upper), [0, 0])
    start[-2] = max(insurer.change_to_cover(solvency.tail(start).cvar - solvency.limit + 0.01), 0)
    return RatioProblem(
        numerator=Affine(kept * (np.append(means, [0, 0]) + interest - fees), kept * margin),
        denominator=Affine(change, capital),
        constraints=CvarProblem(
            cost=np.zeros(exposed + 2),
            terms=(solvency,),
            lower=np.append(lower, [0.0, 0.0]),
            upper=np.append(upper, [np.inf, capital]),
            rows=budget[None, :],
            row_lower=np.array([-np.inf]),
            row_upper=np.array([funds]),
        ),
        start=start,
    )


def no_best_rorac(limit: float) -> UnboundedError:
    """The error for a RORAC that approaches `limit` and never reaches it."""
    if limit == math.inf:
        return UnboundedError(
            "RORAC has no maximum: the insurer meets the solvency constraint at a profit with no "
            "capital at all. Check that claims and reserves are in the same units, or raise the "
            "confidence."
        )
    return UnboundedError(
        f"RORAC has no maximum: it rises towards {limit:.2%}, the return on new capital alone, as "
        "ever more is raised. The existing business earns less than that, or makes a loss that "
        "more capital only dilutes. Check the premium against the expected claims."
    )
