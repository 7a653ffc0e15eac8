"""One run of the chapter: its inputs read and checked, and the results that exhibits share."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from alm_lib.chapters.vyncke.files import load
from alm_lib.models.cash_flow.funding import Funding, FundingProblem
from alm_lib.models.cash_flow.inputs import stock_market
from alm_lib.models.cash_flow.payments import payment_schedule
from alm_lib.scenarios.present_value import (
    Schedule,
    Simulated,
    estimates,
    fewest_paths,
    require_paths,
    sample_values,
)

# A column of the paper: its table's number, the confidence and the bound.
Case: TypeAlias = tuple[int, float, str]

# In the order of the paper's columns.
BOTH = ("upper", "lower")
_MARKET = {"drift", "volatility", "correlation", "covariance"}


class Study:
    """Built from the notebook's parameters, and the names of those that are not the paper's."""

    def __init__(self, parameters: Mapping[str, Any], changed: Collection[str]) -> None:
        self.given, self._changed = dict(parameters), set(changed)
        self.confidence, self.max_capital = parameters["confidence"], parameters["max_capital"]
        payments = load(parameters["payments"], "payments", parameters["read_options"])
        self.flows = _flows(parameters, payments)
        self.name, self.flow = next(iter(self.flows.items()))
        self._read_market()
        other = parameters["other_confidence"]
        same_level = abs(self.confidence - other) < 1e-9
        self.levels = [self.confidence] if same_level else sorted([self.confidence, other])
        usual = max(fewest_paths(self.levels[-1]), 1_000_000 if parameters["full"] else 200_000)
        self.paths, self.seed = parameters["scenarios"] or usual, parameters["seed"]
        require_paths(self.paths, self.levels[-1])
        self.problems = {
            (number, level, bound): self.problem(flow, level, bound)
            for number, flow in enumerate(self.flows.values(), start=1)
            for level in self.levels
            for bound in BOTH
        }
        self.optima: dict[Case, Funding] = {
            case: problem.cheapest(self.max_capital) for case, problem in self.problems.items()
        }
        self.reference = self.problems[1, self.confidence, "lower"].reference
        # Amounts are shown to six figures of the reference, whatever the unit of money.
        self.places = max(0, 5 - math.floor(math.log10(self.reference)))

    def plain_inputs(self) -> tuple[Any, Any, Any]:
        """`payments`, `drift` and `covariance` as plain numbers, for the lesson's own cells.

        Files are read, and dates become years ahead. The paper's own values stay as they are.
        """
        payments, drift, covariance = (self.given[n] for n in ("payments", "drift", "covariance"))
        if payments is not None:
            payments = dict(zip(self.flow.times.tolist(), self.flow.amounts.tolist(), strict=True))
        if self._changed & _MARKET:
            drift = dict(zip(self._stocks.index, self._stocks.tolist(), strict=True))
            covariance = self._stock_matrix.to_numpy().tolist()
        return payments, drift, covariance

    def problem(self, flow: Schedule, level: float, bound: str, cost: Any = None) -> FundingProblem:
        """A problem in this run's market, with its price of capital unless `cost` is another."""
        return FundingProblem(
            flow,
            self.means,
            self.matrix,
            rate=self.given["rate"],
            confidence=level,
            bound=bound,
            capital_cost=cost or self.given["capital_cost"],
        )

    def money(self, amount: float) -> str:
        return f"{amount:z,.{self.places}f}"

    @cached_property
    def simulated(self) -> dict[Case, Simulated]:
        """The true present value at each optimum."""
        found = {}
        for number, flow in enumerate(self.flows.values(), start=1):
            own = {case: best for case, best in self.optima.items() if case[0] == number}
            funds = [(best.drift, best.volatility) for best in own.values()]
            samples = sample_values(flow, funds, paths=self.paths, seed=self.seed)
            for case, values in zip(own, samples, strict=True):
                found[case] = estimates(values, case[1])
        return found

    def _read_market(self) -> None:
        def read(name: str) -> Any:
            return load(self.given[name], name, self.given["read_options"])

        drift, correlation = read("drift"), read("correlation")
        if "correlation" not in self._changed and len(drift) != len(correlation):
            correlation = None
        self.dependence = "the paper's"
        if correlation is None and self.given["covariance"] is None:
            self.dependence = "taken to be zero"
        elif {"correlation", "covariance"} & self._changed:
            self.dependence = "as given"
        means, matrix = stock_market(drift, read("volatility"), correlation, read("covariance"))
        self._stocks, self._stock_matrix = means, matrix
        if self.given["include_bond"]:
            names = ["Riskless bond" if "Bond" in means else "Bond", *means.index]
            means = means.reindex(names, fill_value=self.given["rate"])
            matrix = matrix.reindex(index=names, columns=names, fill_value=0.0)
        self.means: pd.Series = means
        self.matrix: pd.DataFrame = matrix


def _flows(parameters: Mapping[str, Any], payments: Any) -> dict[str, Schedule]:
    years = parameters["years"]
    steps = parameters["payment_step"] * np.arange(1.0, years + 1)
    level = np.full(years, parameters["level_payment"])
    flows = {"level": level, "increasing": steps, "decreasing": steps[::-1]}
    if payments is not None:
        flows = {"your": payments}
    date = parameters["valuation_date"]
    return {name: payment_schedule(flow, date) for name, flow in flows.items()}
