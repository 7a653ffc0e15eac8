"""A reduced problem as a linear program for HiGHS, which settles every hard case."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.reduced import Outcome, Reduced, Vertex

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


def solve_by_highs(problem: Reduced, x: Array) -> Vertex:
    """Solve from scratch. `x` only suggests how large the amounts are."""
    unit = problem.amount(x)
    vertex = _solve(problem, unit)
    if vertex.outcome is Outcome.OPTIMAL and not 0.01 < problem.amount(vertex.x) / unit < 100:
        return _solve(problem, problem.amount(vertex.x))  # Its tolerances are absolute.
    return vertex


def _solve(problem: Reduced, unit: float) -> Vertex:
    from scipy import sparse

    frame, risks = problem.frame, problem.risks
    plain, row_lower, row_upper = frame.plain_rows()
    decisions, size, terms = len(frame.cost), plain.shape[1], len(risks)
    # Columns: the decisions and their distances from bends, a threshold per term, and then
    # each term's excess losses.
    first = size + terms + np.cumsum([0, *(len(risk.weights) for risk in risks)])
    width = first[-1]
    forms, blocks, sides = np.zeros((terms, width)), [], []
    for k, risk in enumerate(risks):
        count, exposed = risk.normals.shape
        forms[k, :decisions], forms[k, size + k] = risk.gradient, risk.threshold_slope
        # HiGHS drops coefficients under 1e-9, so unlikely scenarios get larger units.
        stretch = np.sqrt(1e-6 / risk.weights.clip(1e-18, 1e-6))
        forms[k, first[k] : first[k + 1]] = risk.weights * stretch
        dense = np.zeros((count, size + terms))
        dense[:, : exposed - 1], dense[:, size + k] = risk.normals[:, 1:], -1.0
        excess = sparse.diags_array(
            -stretch, offsets=first[k] - first[0], shape=(count, width - first[0])
        )
        blocks.append(sparse.hstack([sparse.csr_array(dense), excess]))
        sides.append(-risk.offsets)
    rows = sparse.hstack([plain, sparse.csr_array((plain.shape[0], width - size))])
    linear = sparse.vstack([sparse.csr_array(forms), rows, -rows], format="csr")
    room = np.concatenate([[r.limit - r.constant for r in risks], row_upper, -row_lower])
    used = np.isfinite(room)
    weights = np.array([risk.weight for risk in risks])
    cost = weights @ forms
    cost[:decisions] += frame.cost
    bounds = np.tile([0.0, math.inf], (width, 1))
    bounds[:decisions] = np.c_[frame.lower, frame.upper] / unit
    bounds[size : first[0], 0] = -math.inf
    matrix = sparse.vstack([*blocks, linear[np.flatnonzero(used)]], format="csc")
    program = _Program(cost, matrix, np.concatenate([*sides, room[used]]) / unit, bounds)
    outcome, values, duals = program.solve("simplex")
    if outcome is Outcome.UNSOLVED:
        outcome, values, duals = program.solve("ipm")
    if outcome is not Outcome.OPTIMAL:
        return Vertex(outcome, np.zeros(decisions), np.zeros(terms))

    *shares, linear_prices = np.split(-duals, first[1:] - first[0])
    prices = np.zeros(len(room))
    prices[used] = linear_prices
    above, below = np.split(prices[terms:], 2)
    x = (values[:decisions] * unit).clip(frame.lower, frame.upper)
    thresholds = values[size : first[0]] * unit
    multipliers = weights + prices[:terms]
    counts = [len(frame.rows), 0 if frame.caps is None else decisions]
    of_rows, of_caps, _ = np.split(above - below, np.cumsum(counts))
    return Vertex(Outcome.OPTIMAL, x, thresholds, multipliers, of_rows, tuple(shares), of_caps)


@dataclass(frozen=True)
class _Program:
    """Minimise `cost @ x` with `matrix @ x <= sides` and x within `bounds`."""

    cost: Array
    matrix: Any
    sides: Array
    bounds: Array

    def solve(self, method: str) -> tuple[Outcome, Array, Array]:
        """The outcome, the solution and the rows' duals."""
        import highspy

        program = highspy.HighsLp()
        program.num_row_, program.num_col_ = self.matrix.shape
        program.col_cost_ = self.cost
        program.col_lower_, program.col_upper_ = self.bounds.T.copy()
        program.row_lower_, program.row_upper_ = np.full(len(self.sides), -math.inf), self.sides
        entries = program.a_matrix_
        entries.format_ = highspy.MatrixFormat.kColwise
        entries.start_, entries.index_ = self.matrix.indptr, self.matrix.indices
        entries.value_ = self.matrix.data

        highs = highspy.Highs()
        for option, value in {**_OPTIONS, "solver": method}.items():
            highs.setOptionValue(option, value)
        if highs.passModel(program) != highspy.HighsStatus.kError:
            _run_until_interrupted(highs)
        outcome = {
            highspy.HighsModelStatus.kOptimal: Outcome.OPTIMAL,
            highspy.HighsModelStatus.kInfeasible: Outcome.INFEASIBLE,
            highspy.HighsModelStatus.kUnbounded: Outcome.UNBOUNDED,
        }.get(highs.getModelStatus(), Outcome.UNSOLVED)
        solution = highs.getSolution()
        return outcome, np.array(solution.col_value), np.array(solution.row_dual)


def _run_until_interrupted(highs: Any) -> None:
    """Solve in another thread, since Python hears Ctrl-C only between its own instructions."""

    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(False)  # Or the thread's exit can deadlock on Windows.

    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(run)
            while not wait([running], timeout=0.1).done:
                pass
            running.result()
        finally:
            highs.cancelSolve()
    highs.HandleUserInterrupt = False  # Its callback would keep the model in memory.
