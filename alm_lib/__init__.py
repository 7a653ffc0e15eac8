"""Capital and investment decisions for insurers.

Throughout, `confidence` is near 1, losses are positive and scenarios are rows. Labels on pandas
input are matched by name and come back on the results.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from alm_lib.models.allocation import allocate, minimize_cvar
    from alm_lib.models.balance_sheet.capital import CapitalPlan, least_capital
    from alm_lib.models.balance_sheet.retention import RetentionPlan, best_retention
    from alm_lib.models.balance_sheet.rules import CvarRule, DeficitRule, RuinRule
    from alm_lib.models.balance_sheet.sheet import BalanceSheet
    from alm_lib.models.cash_flow.funding import Funding, fund_cash_flow
    from alm_lib.models.minimum_capital import MinimumCapital, minimize_capital
    from alm_lib.models.portfolio.frontier import Frontier, frontier
    from alm_lib.models.portfolio.optimum import Allocation
    from alm_lib.models.rebalancing.plan import Rebalancing
    from alm_lib.models.rebalancing.rebalancer import rebalance
    from alm_lib.models.reserves.back_testing import BackTest, back_test
    from alm_lib.models.reserves.risk import ReserveRisk, reserve_risk
    from alm_lib.models.rorac.insurer import RoracResult
    from alm_lib.models.rorac.optimum import maximize_rorac
    from alm_lib.resources import example_file
    from alm_lib.risk import cvar, var
    from alm_lib.scenarios.claims.layers import Layer
    from alm_lib.scenarios.experiments import repeat
    from alm_lib.tables import read_table
    from alm_lib.tables.triangles import Triangles, read_triangles

# These load on first use, so that the `alm` command starts without pandas and SciPy.
_HOMES = {
    "Allocation": "models.portfolio.optimum",
    "BackTest": "models.reserves.back_testing",
    "BalanceSheet": "models.balance_sheet.sheet",
    "CapitalPlan": "models.balance_sheet.capital",
    "CvarRule": "models.balance_sheet.rules",
    "DeficitRule": "models.balance_sheet.rules",
    "Frontier": "models.portfolio.frontier",
    "Funding": "models.cash_flow.funding",
    "Layer": "scenarios.claims.layers",
    "MinimumCapital": "models.minimum_capital",
    "Rebalancing": "models.rebalancing.plan",
    "ReserveRisk": "models.reserves.risk",
    "RetentionPlan": "models.balance_sheet.retention",
    "RoracResult": "models.rorac.insurer",
    "RuinRule": "models.balance_sheet.rules",
    "Triangles": "tables.triangles",
    "allocate": "models.allocation",
    "back_test": "models.reserves.back_testing",
    "best_retention": "models.balance_sheet.retention",
    "cvar": "risk",
    "example_file": "resources",
    "frontier": "models.portfolio.frontier",
    "fund_cash_flow": "models.cash_flow.funding",
    "least_capital": "models.balance_sheet.capital",
    "maximize_rorac": "models.rorac.optimum",
    "minimize_capital": "models.minimum_capital",
    "minimize_cvar": "models.allocation",
    "read_table": "tables",
    "read_triangles": "tables.triangles",
    "rebalance": "models.rebalancing.rebalancer",
    "repeat": "scenarios.experiments",
    "reserve_risk": "models.reserves.risk",
    "var": "risk",
}

__all__ = [
    "Allocation",
    "AlmError",
    "AlmWarning",
    "BackTest",
    "BalanceSheet",
    "CapitalPlan",
    "CvarRule",
    "DeficitRule",
    "Frontier",
    "Funding",
    "InfeasibleError",
    "InputError",
    "Layer",
    "MinimumCapital",
    "Rebalancing",
    "ReserveRisk",
    "RetentionPlan",
    "RoracResult",
    "RuinRule",
    "SolverError",
    "Triangles",
    "UnboundedError",
    "allocate",
    "back_test",
    "best_retention",
    "cvar",
    "example_file",
    "frontier",
    "fund_cash_flow",
    "least_capital",
    "maximize_rorac",
    "minimize_capital",
    "minimize_cvar",
    "read_table",
    "read_triangles",
    "rebalance",
    "repeat",
    "reserve_risk",
    "var",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # Hidden from type checkers, which would otherwise accept any name.

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(import_module(f"alm_lib.{_HOMES[name]}"), name)
        elif name in ("inputs", "risk", "tables"):
            import_module(f"alm_lib.{name}")
        elif name in ("models", "scenarios", "solvers"):
            for home in _HOMES.values():  # For `alm_lib.models.allocation` after a bare import.
                import_module(f"alm_lib.{home}")
        if name not in globals():
            raise AttributeError(f"module 'alm_lib' has no attribute {name!r}")
        return globals()[name]
