"""One portfolio problem, checked once and solved for the most return or the least CVaR."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm_lib.errors import InfeasibleError, InputError, UnboundedError
from alm_lib.inputs import (
    Array,
    PerAsset,
    Scenarios,
    as_pandas,
    confidence_level,
    labelled,
    per_item,
)
from alm_lib.inputs.columns import column_names
from alm_lib.inputs.frames import split_dates
from alm_lib.models.mandate.clash import find_clash
from alm_lib.models.mandate.limits import Mandate
from alm_lib.models.mandate.reading import further_limits, further_name
from alm_lib.models.portfolio.optimum import Allocation
from alm_lib.solvers.cvar.engine import rounded_up, solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution, CvarTerm


class Allocator:
    """It takes the arguments of `allocate`, without those that choose a point on the frontier.

    In each of its programs the main CVaR is the last term, and a floor on the return the last row.
    """

    def __init__(
        self,
        returns: ArrayLike | pd.DataFrame,
        *,
        confidence: float,
        probabilities: ArrayLike | None = None,
        expected_returns: PerAsset | None = None,
        liabilities: PerAsset | None = None,
        extra_limits: Mapping[float, float] | None = None,
        **limits: Any,
    ) -> None:
        self.sample = sample = Scenarios.of(returns, "returns", probabilities)
        self.risk = CvarTerm(
            sample.values,
            confidence_level(confidence),
            offset=0.0 if liabilities is None else _per_scenario(liabilities, sample),
            probabilities=sample.probabilities,
        )
        self.mandate = Mandate.of(sample.labels, sample.width, **limits)
        self.means = sample.mean
        if expected_returns is not None:
            self.means = per_item(expected_returns, sample.labels, sample.width, "expected_returns")
        self._extra = tuple(
            replace(self.risk, confidence=level, limit=limit)
            for level, limit in further_limits(extra_limits).items()
        )
        self._doubts = sample.expect_net_returns()
        sample.warn_of_thin_tail(max(term.confidence for term in (self.risk, *self._extra)))

    def program(
        self, reward: float, weight: float, limit: float = math.inf, floor: float = -math.inf
    ) -> CvarProblem:
        """Minimise ``weight * CVaR - reward * return``, within `limit` and above `floor`."""
        terms = (*self._extra, replace(self.risk, weight=weight, limit=limit))
        problem = self.mandate.program(-reward * self.means, terms)
        return problem if floor == -math.inf else problem.with_row(self.means, floor, math.inf)

    def solve(self, problem: CvarProblem, start: Array | None = None) -> CvarSolution:
        """Solve one of this class's programs, and explain a failure in the user's terms."""
        try:
            return solve(problem, start)
        except UnboundedError:
            raise self._without_end(problem) from None
        except InfeasibleError as error:
            raise self._obstacle(problem, error) from None

    def richest(self, limit: float, capital_cost: float, start: Array | None = None) -> Allocation:
        """The highest return, less `capital_cost` per unit of CVaR, within `limit`."""
        solution = self.solve(self.program(1.0, capital_cost, limit), start)
        price = float(solution.shadow_prices[-1])
        return self._result(solution, "cvar_limit", price, capital_cost)

    def safest(self, floor: float, start: Array | None = None) -> Allocation:
        """The least CVaR with an expected return of at least `floor`."""
        solution = self.solve(self.program(0.0, 1.0, floor=floor), start)
        price = 0.0 if floor == -math.inf else abs(float(solution.row_prices[-1]))
        return self._result(solution, "min_return", price, 0.0)

    def _result(self, solution: CvarSolution, main: str, price: float, charge: float) -> Allocation:
        sample, mandate, weights = self.sample, self.mandate, solution.x
        *others, tail = solution.tails
        minimised = main == "min_return"
        sign = -1.0 if minimised else 1.0  # The solver's prices are falls in what it minimises.
        levels = [term.confidence for term in self._extra]
        of_extras = solution.shadow_prices[:-1].tolist()
        names = [*map(further_name, levels), *mandate.names]
        found = [*of_extras, *solution.row_prices.tolist()]
        prices = {name: sign * value + 0.0 for name, value in zip(names, found, strict=False)}
        expected, owed = float(self.means @ weights), self.risk.offset
        contributions = 0.0 - weights * tail.mean_of(sample.values)
        liable = isinstance(owed, np.ndarray)
        moved = None if mandate.current is None else float(np.abs(weights - mandate.current).sum())
        return Allocation(
            weights=labelled(weights, sample.labels, "weight"),
            expected_return=expected,
            net_return=expected - charge * tail.cvar,
            var=tail.var,
            cvar=tail.cvar,
            shadow_price=price,
            contributions=labelled(contributions, sample.labels, "contribution"),
            gap=solution.gap,
            _losses=tail.losses,
            _probabilities=sample.probabilities,
            _confidence=self.risk.confidence,
            _capital_cost=charge,
            shadow_prices={main: price, **prices},
            bound_prices=labelled(sign * solution.bound_prices + 0.0, sample.labels, "price"),
            extra_cvars={at: other.cvar for at, other in zip(levels, others, strict=True)} or None,
            liability_contribution=float(tail.cvar - contributions.sum()) if liable else None,
            turnover=moved,
            _minimised=minimised,
            _sampled_means=self.means is sample.mean,
            _liabilities=np.array(owed) if liable else 0.0,
            _extra_tails=tuple(zip(of_extras, levels, (t.var for t in others), strict=True)),
        )

    def _obstacle(self, problem: CvarProblem, error: InfeasibleError) -> InfeasibleError:
        """Which limits clash. The one that chose the point is blamed only if the rest hold."""
        sample, names = self.sample, [*self.mandate.names]
        floored = len(problem.rows) > len(names)
        terms = [*(further_name(term.confidence) for term in self._extra), "cvar_limit"]
        if floored:
            best = self.solve(self.program(1.0, 0.0))
            names.append("min_return")
        clash = find_clash(problem, names, terms, sample.labels, sample.width)
        if floored:
            return clash.error(
                f"An expected return of {problem.row_lower[-1]:.8g} is out of reach. Ask for at "
                f"most {-rounded_up(best.objective):.6g}, or loosen another limit."
            )
        lead = "" if error.smallest_limit is None else str(error)
        return clash.error(lead, error.smallest_limit if "cvar_limit" in clash.limits else None)

    def _without_end(self, problem: CvarProblem) -> UnboundedError:
        sample = self.sample
        cause = (
            "The return grows without end: some mix of the lines can be scaled up for ever within "
            "the CVaR limit."
        )
        if problem.terms[-1].weight == 1 and problem.terms[-1].limit == math.inf:
            cause = (
                "The CVaR falls without end: some mix of the lines gains even in its tail, and can "
                "be scaled up for ever."
            )
        remedy = (
            "Bound the weights from above and below, or check that the scenarios include the bad "
            "years."
        )
        if self._doubts:
            return UnboundedError(
                "\n".join([cause, *self._doubts, f"If the data is right as it is: {remedy}"])
            )
        lossless = np.flatnonzero((sample.values.min(axis=0) >= 0) & (sample.mean > 0))
        if len(lossless):
            cause += f" No scenario shows a loss in {column_names(sample.labels, lossless)}."
        return UnboundedError(f"{cause} {remedy}")


def _per_scenario(liabilities: Any, sample: Scenarios) -> Array:
    """One amount per scenario, matched to the rows' labels or to their dates."""
    given = (
        liabilities if isinstance(liabilities, Mapping) else as_pandas(liabilities, "liabilities")
    )
    if isinstance(given, pd.DataFrame):
        table, dates = split_dates(given)
        if table.shape[1] != 1:
            raise InputError(
                f"liabilities needs one amount per scenario, but has {table.shape[1]} columns. "
                "Pick one, or add them up with .sum(axis=1)."
            )
        given = table.iloc[:, 0] if dates is None else table.iloc[:, 0].set_axis(dates)
    if isinstance(given, np.ndarray) and given.shape == (sample.count, 1):
        given = given[:, 0]
    dated = sample.dates is not None and isinstance(getattr(given, "index", 0), pd.DatetimeIndex)
    return per_item(given, sample.dates if dated else sample.rows, sample.count, "liabilities")
