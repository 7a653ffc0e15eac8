"""Units in which every variable moves the loss about equally, so that tolerances mean the same."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled, inner
from alm_lib.solvers.cvar.problem import CvarProblem
from alm_lib.solvers.cvar.walls import Bend, Caps, Walls

# So many scenarios, or up to twice as many, show a column's size.
_GLANCE = 97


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
        size, count = len(problem.cost), len(problem.rows)
        linear = [term.linear for term in problem.terms if term.linear is not None]
        forms = np.empty((count + len(linear) + 1, size))
        forms[:count] = problem.rows
        for at, form in enumerate([*linear, problem.cost], count):
            forms[at] = form
        units, row_units = _typical_gains(problem), np.zeros(count)
        _tie_units(units, forms, np.empty(size))
        for bend in problem.bends:
            row_units[bend.row] = max(row_units[bend.row], (bend.slopes / units).max())
        bounds = np.array([problem.lower, problem.upper], dtype=float)
        sides = np.array([problem.row_lower, problem.row_upper], dtype=float)
        steepest, smallest = _rescale(units, row_units, forms, bounds, sides)
        cost_unit = float(max([steepest, *(term.weight for term in problem.terms)])) or 1.0
        smallest = min([smallest, *(abs(term.limit) for term in problem.terms if term.limit)])
        bends = tuple(
            Bend(bend.row, bend.centre * units, bend.slopes / units / row_units[bend.row])
            for bend in problem.bends
        )
        if (caps := problem.caps) is not None:
            caps = Caps(caps.driver, caps.base * units, caps.slopes * units / units[caps.driver])
        return cls(
            units,
            row_units,
            cost_unit,
            forms[-1] / cost_unit,
            bounds[0],
            bounds[1],
            forms[:count],
            sides[0],
            sides[1],
            bends,
            caps,
            float(smallest) if smallest < np.inf else 1.0,
        )


def _typical_gains(problem: CvarProblem) -> Array:
    """Each variable's mean absolute gain, or 0 if it is riskless."""
    units = np.zeros(len(problem.cost))
    for term in problem.terms:
        count, width = term.gains.shape
        few = np.abs(term.gains[:: max(1, count // _GLANCE)])
        typical = np.full(len(few), 1 / len(few)) @ few
        if np.count_nonzero(typical) < width:  # A rare loss can hide from a glance.
            unseen = np.flatnonzero(typical == 0)
            typical[unseen] = [np.abs(term.gains[:, column]).mean() for column in unseen]
        np.maximum(units[:width], typical, out=units[:width])
    return units


@compiled
def _tie_units(units: Array, forms: Array, scratch: Array) -> None:
    """Give a riskless variable its unit from the risky ones that it shares a form with.

    The last form is the cost, which has the least say.
    """
    if _raise_units(units, forms[:-1], 0.03, scratch):
        _raise_units(units, forms[:-1], 0.03, scratch)
        most = 0.0
        for unit in units:
            most = max(most, unit)
        for v in range(len(units)):
            if units[v] == 0.0:
                units[v] = most if most > 0.0 else 1.0
    _raise_units(units, forms[-1:], 1e-4, scratch)


@inner
def _raise_units(units: Array, forms: Array, share: float, implied: Array) -> bool:
    """Raise each unit to `share` of what its coefficients imply. Say if any is still 0."""
    for v in range(len(units)):
        implied[v] = 0.0
    for i in range(len(forms)):
        largest = worth = 0.0
        for v in range(len(units)):
            if units[v] > 0.0 and forms[i, v] != 0.0:
                largest, worth = max(largest, abs(forms[i, v])), max(worth, units[v])
        for v in range(len(units) if largest > 0.0 else 0):
            implied[v] = max(implied[v], abs(forms[i, v]) * (worth / largest))
    unknown = False
    for v in range(len(units)):
        units[v] = max(units[v], share * implied[v]) if units[v] > 0.0 else implied[v]
        unknown |= units[v] == 0.0
    return unknown


@compiled
def _rescale(
    units: Array, row_units: Array, forms: Array, bounds: Array, sides: Array
) -> tuple[float, float]:
    """Change units in place. Return the steepest cost and the smallest side other than 0."""
    steepest, smallest = 0.0, np.inf
    for i in range(len(forms)):
        steepest = 0.0
        for v in range(len(units)):
            forms[i, v] /= units[v]
            steepest = max(steepest, abs(forms[i, v]))
        if i < len(row_units):
            row_units[i] = max(row_units[i], steepest) or 1.0
            for v in range(len(units)):
                forms[i, v] /= row_units[i]
    for end in range(2):
        for v in range(len(units)):
            bounds[end, v] *= units[v]
            smallest = min(smallest, abs(bounds[end, v]) or np.inf)
        for i in range(len(row_units)):
            sides[end, i] /= row_units[i]
            smallest = min(smallest, abs(sides[end, i]) or np.inf)
    return steepest, smallest
