"""Units in which every variable moves the loss about equally, so that tolerances mean the same."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.problem import CvarProblem
from alm_lib.solvers.cvar.walls import Bend, Caps, Walls


@dataclass(frozen=True)
class Frame(Walls):
    """The linear part of a problem in the variables ``x * units``, which are amounts of loss.

    Each row is divided by its `row_units`, and the objective by `cost_unit`.
    """

    units: Array
    row_units: Array
    cost_unit: float
    cost: Array
    lower: Array
    upper: Array
    rows: Array
    row_lower: Array
    row_upper: Array
    bends: tuple[Bend, ...]
    caps: Caps | None
    smallest_amount: float

    @classmethod
    def of(cls, problem: CvarProblem) -> Frame:
        units = _variable_units(problem)
        rows, cost = problem.rows / units, problem.cost / units
        row_units = np.abs(rows).max(axis=1)
        for bend in problem.bends:
            row_units[bend.row] = max(row_units[bend.row], (bend.slopes / units).max())
        row_units[row_units == 0] = 1.0
        cost_unit = max(np.abs(cost).max(), *(term.weight for term in problem.terms), 0.0) or 1.0
        sides = [
            problem.lower * units,
            problem.upper * units,
            problem.row_lower / row_units,
            problem.row_upper / row_units,
        ]
        amounts = np.abs(np.concatenate([*sides, [term.limit for term in problem.terms]]))
        smallest = amounts.min(where=amounts > 0, initial=np.inf)
        bends = tuple(
            Bend(bend.row, bend.centre * units, bend.slopes / units / row_units[bend.row])
            for bend in problem.bends
        )
        if (caps := problem.caps) is not None:
            caps = Caps(caps.driver, caps.base * units, caps.slopes * units / units[caps.driver])
        return cls(
            units,
            row_units,
            float(cost_unit),
            cost / cost_unit,
            sides[0],
            sides[1],
            rows / row_units[:, None],
            sides[2],
            sides[3],
            bends,
            caps,
            float(smallest) if smallest < np.inf else 1.0,
        )


def _variable_units(problem: CvarProblem) -> Array:
    units = np.zeros(len(problem.cost))
    for term in problem.terms:
        count, width = term.gains.shape
        typical = np.abs(term.gains[:: max(1, count // 97)]).mean(axis=0)
        if not typical.all():  # A rare loss can hide from a glance.
            unseen = np.flatnonzero(typical == 0)
            typical[unseen] = [np.abs(term.gains[:, column]).mean() for column in unseen]
        np.maximum(units[:width], typical, out=units[:width])
    # A riskless variable takes its unit from the risky ones that it shares a row with.
    linear = [term.linear for term in problem.terms if term.linear is not None]
    ties = np.abs(np.vstack([problem.rows, *linear]))
    units = _tied(units, ties, 0.03)
    if not units.all():
        units = _tied(units, ties, 0.03)
        units[units == 0] = units.max() or 1.0
    return _tied(units, np.abs(problem.cost)[None, :], 1e-4)


def _tied(units: Array, ties: Array, share: float) -> Array:
    """Raise each unit to `share` of what its coefficients imply, given the units already known."""
    largest = (ties * (units > 0)).max(axis=1, initial=0.0)
    worth = ((ties > 0) * units).max(axis=1, initial=0.0) / np.where(largest > 0, largest, 1.0)
    implied = (ties * worth[:, None]).max(axis=0, initial=0.0)
    return np.where(units > 0, np.maximum(units, share * implied), implied)
