"""The global search for the least investment, and the proof of how close it came."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.ruin.bounds import envelope_bound, tangents_hold
from alm_lib.solvers.ruin.investment import FEW_ASSETS, Investment
from alm_lib.solvers.ruin.problem import RuinSolution
from alm_lib.solvers.ruin.table import Table, tabulate

# A gap within this share of the total investment counts as closed.
TOLERANCE = 1e-6
# Each round rules out totals up to this share below the best, so stopping early leaves a bound.
_ROUNDS = (0.5, 0.2, 0.05, 0.01, 1e-3, 1e-4, 1e-5, 0.9 * TOLERANCE)
# Visits to a scenario that the branching may make, with few assets and with more.
_WORK, _BRIEF_WORK = 200_000_000, 10_000_000
_MOST_TO_BRANCH = 12
# No total beyond this multiple of a large claim is considered.
_REACH = 1e9


class NothingFoundError(Exception):
    """No acceptable investment was found; `proven` if a bound shows that there is none."""

    def __init__(self, proven: bool) -> None:
        self.proven = proven


def least_investment(investment: Investment, start: Array, bound: float = 0.0) -> RuinSolution:
    """The best solution found, with its `gap`. `bound` is a total known to be necessary."""
    local = investment.local_optimum(start)
    if local is not None and local.objective < investment.premium * (1 - 1e-11):
        # The premium is more than enough, so many mixes will do. Keep the one that needs least.
        start, local = local.z, None
    if local is not None and tangents_hold(investment, local.z):
        return replace(local, gap=0.0)
    return _Search(investment, bound).run(local, start)


class _Search:
    """The best amounts so far, whose total is `upper`, and a total `lower` that none can beat."""

    def __init__(self, investment: Investment, bound: float) -> None:
        self.investment, self.lower = investment, max(bound, investment.premium)
        self.upper = _REACH * max(investment.typical_claim, self.lower)
        self.z: Array | None = None
        self.local: RuinSolution | None = None
        self._table: tuple[float, Table] | None = None

    @property
    def is_closed(self) -> bool:
        return self.lower >= self.upper * (1 - TOLERANCE)

    @property
    def table(self) -> Table:
        if self._table is None or self._table[0] > 4 * self.upper:
            span = self.investment.wealth_range(self.upper)
            self._table = self.upper, tabulate(self.investment.claims, *span)
        return self._table[1]

    def run(self, local: RuinSolution | None, start: Array) -> RuinSolution:
        investment = self.investment
        self.offer_local(local)
        self.offer(start)
        if investment.width == 1 and investment.is_monotone:
            self.lower = self.upper  # Only the total is open, and scaling has settled it.
        if not self.is_closed:
            self.try_other_starts(start)
        if not self.is_closed and investment.width > FEW_ASSETS:
            self.relax(start)
        if not self.is_closed and investment.width <= _MOST_TO_BRANCH:
            self.branch()
        if self.z is None:
            raise NothingFoundError(self.is_closed)
        gap = max(self.upper - self.lower, 0.0)
        if self.local is not None:
            return replace(self.local, gap=gap)
        price = math.nan if self.upper > investment.premium * (1 + 1e-11) else 0.0
        best = RuinSolution.at(investment.problem, self.z, price, np.empty(0))
        return replace(best, gap=gap, convex=best.convex and investment.claims.smooth)

    def offer(self, z: Array) -> bool:
        """Scale `z` to the limit, and keep it if it is then the best."""
        scaled = self.investment.scaled(z, self.upper * (1 - 1e-9))
        if scaled is not None:
            self.z, self.upper, self.local = scaled, float(scaled.sum()), None
        return scaled is not None

    def offer_local(self, local: RuinSolution | None) -> None:
        """Keep a verified local optimum unless it is clearly worse: it comes with prices."""
        if local is None:
            return
        if self.investment.premium * (1 - 1e-11) <= local.objective <= self.upper * (1 + 1e-8):
            self.z, self.upper, self.local = local.z, local.objective, local
        self.offer(local.z)

    def polish(self) -> None:
        if self.z is None or self.local is not None:
            return
        if self.investment.claims.smooth:
            self.offer_local(self.investment.local_optimum(self.z))
        elif self.z.any():
            self.offer(self.investment.on_the_same_steps(self.z, self.table.knots))

    def try_other_starts(self, start: Array) -> None:
        investment, problem = self.investment, self.investment.problem
        size = start.sum() if self.z is None else self.upper
        bad_year = np.quantile(
            problem.returns, problem.level, axis=0, weights=problem.chances, method="inverted_cdf"
        )
        many = investment.width > FEW_ASSETS
        for asset in np.argsort(-bad_year)[:8]:
            alone = size * (np.arange(investment.width) == asset)
            self.offer(alone)
            if many:
                self.offer_local(investment.local_optimum(alone))
        if many or self.local is None:
            for z in investment.blurred_optima(start):
                self.offer(z)
                if many:
                    self.offer_local(investment.local_optimum(z))
        self.polish()

    def relax(self, start: Array) -> None:
        here = start if self.z is None else self.z
        bound, z = envelope_bound(self.investment, self.table, here)
        self.lower = max(self.lower, min(bound, self.upper))
        if self.offer(z):
            self.polish()

    def branch(self) -> None:
        from alm_lib.solvers.ruin import branching  # Deferred: Numba is slow to load.

        investment, problem = self.investment, self.investment.problem
        row, side = investment.earning or (np.zeros(investment.width), 0.0)
        assets, possible = _undominated(problem.returns), problem.chances > 0
        returns = np.ascontiguousarray(problem.returns[possible][:, assets])
        question = branching.Question(
            returns, problem.chances[possible], investment.allowed, row[assets], float(side)
        )
        work = _WORK if len(assets) <= FEW_ASSETS else _BRIEF_WORK
        rounds = list(_ROUNDS)
        while rounds:
            share = rounds.pop(0)
            if (span := self.open_totals(share))[1] <= self.lower:
                continue
            regions, before = (
                branching.Regions.whole(len(returns), len(assets), *span, work),
                self.upper,
            )
            while (outcome := branching.explore(question, self.table, regions)) == branching.FOUND:
                z = np.zeros(investment.width)
                z[assets] = regions.point
                if not self.offer(z):
                    # The table is a shade optimistic. Such points must not be tried for ever.
                    regions.tally[1] -= _WORK // 2000
                    continue
                if not investment.is_monotone:
                    self.polish()  # Scaling alone cannot slide along the condition on earnings.
                if (span := self.open_totals(share))[1] <= self.lower:
                    outcome = branching.CLEARED
                    break
                regions.move(*span)
            if self.upper < before:
                self.polish()
            work = int(regions.tally[1])
            if outcome == branching.CLEARED:
                self.lower = max(self.lower, span[1])
            elif work > 0 and self.improves_near(regions.point @ np.eye(investment.width)[assets]):
                rounds.insert(0, share)
            else:
                return

    def improves_near(self, z: Array) -> bool:
        """Try the point that halving closed in on without ever landing on an acceptable one."""
        before = self.upper
        if self.investment.claims.smooth:
            self.offer_local(self.investment.local_optimum(z))
        else:
            self.offer(self.investment.on_the_same_steps(z * (1 + 1e-9), self.table.knots))
        return self.upper < before * (1 - 1e-8)

    def open_totals(self, share: float) -> tuple[float, float]:
        """The totals to rule out. If more is always safer, the largest speaks for them all."""
        high = self.upper if self.z is None else self.upper * (1 - share)
        return high if self.investment.is_monotone else self.lower, high


def _undominated(returns: Array) -> list[int]:
    """The assets that no other matches or beats in every scenario, and the first of any twins."""
    kept: list[int] = []
    for asset in np.argsort(-returns.sum(axis=0), kind="stable"):
        if not any((returns[:, other] >= returns[:, asset]).all() for other in kept):
            kept.append(int(asset))
    return kept
