"""Capital and investment decisions for insurers.

Throughout, `confidence` is near 1, losses are positive and scenarios are rows. Labels on pandas
input are matched by name and come back on the results.
"""

from alm_lib.compat.finder import follow_moves

# First of all, so that every module loaded below also answers to its released names.
follow_moves()

from alm_lib.errors import (
    AlmError,
    AlmWarning,
    InfeasibleError,
    InputError,
    SolverError,
    UnboundedError,
)
from alm_lib.models.allocation import Allocation, allocate
from alm_lib.models.cash_flow.funding import Funding, fund_cash_flow
from alm_lib.models.minimum_capital import MinimumCapital, minimize_capital
from alm_lib.models.rebalancing.rebalancer import Rebalancing, rebalance
from alm_lib.models.rorac.insurer import RoracResult
from alm_lib.models.rorac.optimum import maximize_rorac
from alm_lib.risk import cvar, var
from alm_lib.scenarios.experiments import repeat
from alm_lib.tables import read_table

__all__ = [
    "Allocation",
    "AlmError",
    "AlmWarning",
    "Funding",
    "InfeasibleError",
    "InputError",
    "MinimumCapital",
    "Rebalancing",
    "RoracResult",
    "SolverError",
    "UnboundedError",
    "allocate",
    "cvar",
    "fund_cash_flow",
    "maximize_rorac",
    "minimize_capital",
    "read_table",
    "rebalance",
    "repeat",
    "var",
]
