"""One year of a multi-line insurer, on joint scenarios of what it owes and what it earns."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, Scenarios, number, per_item, positions, suggestion, warn
from alm_lib.models.balance_sheet.cover import Cover
from alm_lib.models.result import Result
from alm_lib.models.rorac.insurer import RISK_FREE
from alm_lib.scenarios.claims.layers import Layer
from alm_lib.scenarios.claims.loss_tables import even_draw


@dataclass(frozen=True)
class BalanceSheet(Result):
    """An insurer's next year. Make one with `simulate`, or from your own scenarios with `of`.

    Attributes
    ----------
    claims : array
        What each line's new claims cost at the end of the year, with a row per scenario.
    returns : array
        The assets' gross returns in the same scenarios, the risk-free asset first.
    premiums : Series
        Next year's premium of each line.
    funds : Series
        The same after expenses, which is there to invest from the start.
    assets : Index
        The assets' names.
    max_risky_share : float
        The largest share of the invested money in assets other than cash and `bonds`.
    reserves : Series
        Today's value of the unpaid claims of earlier years. Assets of that value stand behind it.
    run_off : array
        What those claims cost at the end of the year: the payments, and the reserve then left.
    bonds : tuple
        The assets that do not count as risky.
    cover : Cover
        The reinsurance layers on offer, with their prices and recoveries.
    probabilities : array or None
        One per scenario, or None if all are equally likely.
    notes : tuple of str
        What was left out of the data, and how the files were read.
    """

    claims: Array = field(repr=False)
    returns: Array = field(repr=False)
    premiums: pd.Series
    funds: pd.Series
    assets: pd.Index
    max_risky_share: float
    reserves: pd.Series
    run_off: Array = field(repr=False)
    bonds: tuple[Hashable, ...] = field(repr=False)
    cover: Cover = field(repr=False)
    probabilities: Array | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        claims: Any,
        returns: Any = None,
        *,
        premiums: PerAsset,
        risk_free: float,
        expense_ratio: PerAsset = 0.0,
        max_risky_share: float = 1.0,
        probabilities: Any = None,
        reserves: PerAsset | None = None,
        run_off: Any = None,
        bonds: Collection[Hashable] = (),
        layers: Sequence[Layer] = (),
        single_claims: Mapping[Hashable, pd.Series] | None = None,
    ) -> BalanceSheet:
        """A balance sheet from scenarios of your own. Labelled rows are matched by label.

        Parameters
        ----------
        claims : array or DataFrame
            The cost of next year's claims, with a row per scenario and a column per line.
        returns : array or DataFrame, optional
            Net returns (0.04 for 4%) of the assets other than cash, in the same scenarios.
        premiums : float, array, dict or Series
            Next year's premium of each line.
        risk_free : float
            The net return of cash.
        expense_ratio : float, array, dict or Series
            Expenses as a share of premium.
        max_risky_share : float
            The largest share of the invested money in assets other than cash and `bonds`.
        probabilities : array or Series, optional
            One per scenario, summing to 1.
        reserves : float, array, dict or Series, optional
            Today's value of earlier years' claims, one for each column of `run_off`.
        run_off : array or DataFrame, optional
            What those claims cost at the end of the year in each scenario, paid or not.
        bonds : list, optional
            Names of the columns of `returns` that do not count as risky.
        layers : list of Layer, optional
            Reinsurance of which the optimisers may buy any share.
        single_claims : dict, optional
            For layers per claim: by line, a Series of claims indexed by their scenario's position.

        Examples
        --------
        >>> sheet = BalanceSheet.of([80, 90, 150], premiums=100, risk_free=0.0)
        >>> sheet.shortfall(20, [1]).tolist()
        [-40.0, -30.0, 30.0]
        """
        lines = Scenarios.of(claims, "claims", probabilities)
        lines.expect_claims()
        if lines.mean.sum() <= 0:
            raise InputError("claims must be positive on average. Payments count as positive.")
        names = _names(lines, "Line")
        written, funds = checked_premiums(premiums, expense_ratio, names)
        if not 0.02 < written.sum() / lines.mean.sum() < 50:
            warn("premiums and claims differ greatly in size. Check that their units are the same.")
        rate = number(risk_free, "risk_free", low=-0.5, high=1)
        net = _net_returns(returns, lines)
        for bond in bonds:
            if bond not in net.columns:
                raise InputError(f"returns has no bond {bond!r}. {suggestion(bond, net.columns)}")
        held, owed = _earlier_years(reserves, run_off, lines)
        by_line = pd.DataFrame(lines.values, columns=names)
        return cls(
            lines.values,
            np.column_stack([np.full(lines.count, 1 + rate), 1 + net.to_numpy()]),
            written,
            funds,
            asset_names(net.columns),
            number(max_risky_share, "max_risky_share", low=0, high=1),
            held,
            owed,
            tuple(bonds),
            Cover.of(layers, by_line, single_claims or {}, lines.probabilities),
            lines.probabilities,
        )

    @classmethod
    def simulate(
        cls, history: Any = None, *, scenarios: int = 100_000, seed: Any = 1, **settings: Any
    ) -> BalanceSheet:
        """A balance sheet from triangles and other files, as the book's chapter builds it.

        Parameters
        ----------
        history : path or DataFrame, optional
            Triangles, long or wide, or premiums and losses by line and year. Without it, and
            without any other claims, the book's Schedule P data serve.
        scenarios : int
            How many years to simulate.
        seed : int or Generator
            Root of the random numbers.
        **settings
            Any parameter that describes the insurer in ``alm list your_balance_sheet``, with
            the same default: `group`, `premiums`, `yield_curve`, `large_claims`, `stop_loss` and
            so on. A DataFrame may stand for a file.

        Examples
        --------
        >>> sheet = BalanceSheet.simulate(group=1767, scenarios=1000)
        >>> list(sheet.assets)
        ['risk-free', '2-year bond', '5-year bond', '10-year bond', 'Equities']
        """
        # Deferred: a company is built on this class.
        from alm_lib.models.balance_sheet.company import simulated_sheet

        return simulated_sheet({"history": history, **settings}, scenarios, seed)

    @property
    def lines(self) -> pd.Index:
        return self.funds.index

    @property
    def count(self) -> int:
        return len(self.claims)

    @property
    def premium(self) -> float:
        """All premiums after expenses."""
        return float(self.funds.sum())

    @property
    def held(self) -> float:
        """What is there to invest before any capital: those premiums, and the reserves' assets."""
        return self.premium + float(self.reserves.sum())

    @property
    def risk_free(self) -> float:
        return float(self.returns[0, 0] - 1)

    @property
    def risky(self) -> np.ndarray:
        """Whether each asset counts towards `max_risky_share`."""
        return np.array([at > 0 and name not in self.bonds for at, name in enumerate(self.assets)])

    @cached_property
    def total_claims(self) -> Array:
        """All that is owed at the end of the year, for new claims and for earlier ones."""
        return np.asarray(self.claims.sum(axis=1) + self.run_off.sum(axis=1))

    @cached_property
    def expected_claims(self) -> float:
        return float(self.mean(self.total_claims))

    @property
    def chances(self) -> Array:
        given = self.probabilities
        return np.full(self.count, 1 / self.count) if given is None else given

    def mean(self, values: np.ndarray) -> Any:
        """The expectation of anything with a row per scenario."""
        return values.mean(axis=0) if self.probabilities is None else self.probabilities @ values

    def rows(self, chosen: Any) -> BalanceSheet:
        """The same insurer on some of the scenarios."""
        given = self.probabilities
        return replace(
            self,
            claims=self.claims[chosen],
            returns=self.returns[chosen],
            run_off=self.run_off[chosen],
            cover=replace(self.cover, recoveries=self.cover.recoveries[chosen]),
            probabilities=None if given is None else given[chosen] / given[chosen].sum(),
        )

    def independent(self, rng: np.random.Generator) -> BalanceSheet:
        """The same claims and the same returns of the risky assets, paired at random."""
        if self.probabilities is None:
            order = rng.permutation(self.count)
        else:
            order = even_draw(rng, self.probabilities, self.count)
        return replace(self, returns=np.where(self.risky, self.returns[order], self.returns))

    def without_layers(self) -> BalanceSheet:
        return replace(self, cover=Cover.none(self.count))

    def owed(self, layers: Any = None) -> Array:
        """`total_claims` after buying these shares of the layers."""
        if layers is None:
            return self.total_claims
        names = self.cover.names
        shares = per_item(layers, names, len(names), "layers", default=0.0)
        return np.asarray(self.total_claims - self.cover.payoffs @ shares)

    def growth(self, weights: Any) -> Array:
        """The gross return of an asset mix in each scenario."""
        shares = per_item(weights, self.assets, len(self.assets), "weights", default=0.0)
        return np.asarray(self.returns @ shares)

    def shortfall(self, capital: float, weights: Any, layers: Any = None) -> Array:
        """What is owed less the assets at the end of the year, in each scenario."""
        return self.owed(layers) - (self.held + capital) * self.growth(weights)


def checked_premiums(
    premiums: PerAsset, expense_ratio: PerAsset, lines: pd.Index
) -> tuple[pd.Series, pd.Series]:
    """Each line's premium, before and after expenses."""
    written = pd.Series(per_item(premiums, lines, len(lines), "premiums"), lines)
    expenses = per_item(expense_ratio, lines, len(lines), "expense_ratio")
    for premium, share in zip(written, expenses, strict=True):
        number(premium, "premiums", low=0)
        number(share, "expense_ratio", low=0, high=1)
    return written, written * (1 - expenses)


def asset_names(others: pd.Index) -> pd.Index:
    assets = pd.Index([RISK_FREE, *others], tupleize_cols=False)
    if assets.has_duplicates:
        raise InputError(
            f"Two assets are named {assets[assets.duplicated()][0]!r}. Rename one; the "
            "risk-free asset is added from its rate."
        )
    return assets


def _names(table: Scenarios, word: str) -> pd.Index:
    if table.labels is not None:
        return table.labels
    return pd.Index([f"{word} {number}" for number in range(1, table.width + 1)])


def _in_order(table: Scenarios, lines: Scenarios) -> Array:
    """The table's rows in the order of the claims' scenarios."""
    if lines.count != table.count:
        raise InputError(
            f"claims has {lines.count} scenarios and {table.name} has {table.count}. Give one row "
            "per joint scenario in both."
        )
    given, wanted = table.dates, lines.dates
    if given is None or wanted is None:
        given, wanted = table.rows, lines.rows
    if given is None or wanted is None:
        return table.values
    try:
        return table.values[positions(given, wanted, table.name)]
    except InputError as error:
        raise InputError(
            f"The rows of claims and {table.name} are matched by label. {error} To match by "
            "position, give both the same index, as with reset_index(drop=True)."
        ) from None


def _net_returns(returns: Any, lines: Scenarios) -> pd.DataFrame:
    if returns is None:
        return pd.DataFrame(index=range(lines.count), columns=[], dtype=float)
    table = Scenarios.of(returns, "returns")
    values = _in_order(table, lines)
    if (lowest := values.min()) < -1:
        raise InputError(
            f"A return of {lowest:g} loses more than everything. Returns are fractions: for "
            "-5% write -0.05."
        )
    table.expect_rates()
    return pd.DataFrame(values, columns=_names(table, "Asset"))


def _earlier_years(
    reserves: PerAsset | None, run_off: Any, lines: Scenarios
) -> tuple[pd.Series, Array]:
    if reserves is None and run_off is None:
        return pd.Series(dtype=float), np.empty((lines.count, 0))
    if reserves is None or run_off is None:
        raise InputError(
            "Give both reserves, today's value of earlier years' claims, and run_off, what they "
            "cost at the end of the year in each scenario."
        )
    table = Scenarios.of(run_off, "run_off")
    names = _names(table, "Line")
    held = pd.Series(per_item(reserves, names, len(names), "reserves"), names)
    if held.min() < 0:
        raise InputError("reserves cannot be negative. Amounts owed count as positive.")
    if not 0.2 * held.sum() <= table.mean.sum() <= 5 * held.sum():
        warn("run_off is far from reserves. It is their whole cost in a year, not their change.")
    return held, _in_order(table, lines)
