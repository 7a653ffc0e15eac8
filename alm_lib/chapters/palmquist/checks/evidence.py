"""Palmquist et al.'s linear program as printed, and what their Table 1 implies by itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from alm_lib.errors import SolverError
from alm_lib.inputs import Array

# Shares of the initial value closer than this are equal as far as the solvers can tell.
SOLVER_TOLERANCE = 1e-7


@dataclass(frozen=True)
class PrintedOptimum:
    """A solution in units, and the size of the program that gave it."""

    holdings: Array
    bought: Array
    sold: Array
    threshold: float
    objective: float
    expected_value: float
    variables: int
    rows: int
    nonzeros: int


def printed_program(
    gross: Array,
    prices: Array,
    start: Array,
    *,
    confidence: float,
    costs: Array,
    cap: Array | float,
    limit: float | None = None,
    appetite: float = 0.0,
    lower: Array | float = 0.0,
    upper: Array | float = np.inf,
    price_in_22: bool = True,
    price_in_26: bool = True,
) -> PrintedOptimum:
    """Solve (19)-(26) row by row, with or without the price that (22) and (26) leave out.

    Without a `limit`, solve P1' instead: the left side of (20) moves into the objective, less
    `appetite` times the expected value. A `cap` of 1 is no cap.
    """
    count, size = gross.shape
    final, eye, value = gross * prices, np.eye(size), float(prices @ start)
    fee = (costs * prices if price_in_22 else costs)[None]
    caps = np.broadcast_to(cap, size)
    capping = np.diag(prices if price_in_26 else np.ones(size)) - np.outer(caps, prices)
    capping[caps >= 1] = 0
    excess = np.full((1, count), 1 / (count * (1 - confidence)))
    # Columns: holdings, sales, purchases, excess losses, threshold.
    blocks = [
        [None, None, None, excess, np.ones((1, 1))],
        [-final, None, None, -sparse.eye_array(count), -np.ones((count, 1))],
        [capping, None, None, None, None],
        [prices[None], fee, fee, None, None],
        [eye, eye, -eye, None, None],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    bounds = np.tile([0, np.inf], (matrix.shape[1], 1))
    bounds[:size, 0], bounds[:size, 1], bounds[-1, 0] = lower, upper, -np.inf
    mean = np.r_[final.mean(axis=0), np.zeros(2 * size + count + 1)]
    objective, rows = -mean, matrix[: -size - 1]
    sides = np.r_[np.full(count, -value), np.zeros(size)]
    if limit is None:
        objective, rows = rows[:1].toarray()[0] - appetite * mean, rows[1:]
    else:
        sides = np.r_[limit, sides]
    found = linprog(objective, rows, sides, matrix[-size - 1 :], np.r_[value, start], bounds)
    if not found.success:
        raise SolverError(f"The printed program has no optimum here: {found.message}")
    holdings, sold, bought = found.x[: 3 * size].reshape(3, size)
    return PrintedOptimum(
        holdings,
        bought,
        sold,
        threshold=found.x[-1],
        objective=found.fun,
        expected_value=mean @ found.x,
        variables=matrix.shape[1],
        rows=matrix.shape[0],
        nonzeros=int(matrix.count_nonzero()),
    )


def wash_trades() -> pd.DataFrame:
    """The trades in a case where the paper's program buys and sells one asset at once."""
    start = np.array([50.0, 50.0])
    found = printed_program(
        np.array([[0.9, 1.1], [1.2, 1.0]]),
        prices=np.ones(2),
        start=start,
        limit=50,
        confidence=0.5,
        costs=np.full(2, 0.01),
        cap=0.5,
        upper=np.array([40, np.inf]),
    )
    columns = {"Before": start, "Bought": found.bought, "Sold": found.sold, "After": found.holdings}
    return pd.DataFrame(columns, index=["First asset", "Second asset"])


def prices_behind(table: pd.DataFrame, budget: float, cap: float) -> pd.Series | None:
    """Prices at which each column of share counts costs `budget` and obeys `cap`, if any exist.

    Counts are taken as rounded to two decimals. The first row is cash. A stock whose largest
    count recurs is taken to be at its cap there, which fixes its price and makes the test sharp.
    """
    table = table[table.max(axis=1) > 0]
    counts = table.to_numpy()
    least, most = np.maximum(counts - 0.005, 0), np.where(counts > 0, counts + 0.005, 0)
    at_cap = (counts == counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
    bounds = np.c_[at_cap * cap * budget / most.max(axis=1), cap * budget / least.max(axis=1)]
    if not bounds[0, 0] <= 1 <= bounds[0, 1]:
        return None
    bounds[0] = 1
    sides = np.repeat([budget, -budget], table.shape[1])
    found = linprog(np.zeros(len(table)), np.vstack([least.T, -most.T]), sides, bounds=bounds)
    return pd.Series(found.x, table.index) if found.success else None
