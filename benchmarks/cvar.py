"""The CVaR engine beside its peers, on the same instances."""

from __future__ import annotations

import os
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from alm_lib import allocate, cvar, example_file, frontier, minimize_cvar, read_table, rebalance
from alm_lib.models.rebalancing.rebalancer import Rebalancer
from benchmarks.instances import Array, Instance, Limits, factor_instance, instance_of
from benchmarks.peers import DUAL_LP, PEERS, PRIMAL_LP, RISKFOLIO
from benchmarks.referee import Ask
from benchmarks.timing import fastest

Record = dict[str, Any]
Cases = Iterator[tuple[str, Callable[[int], Instance], Sequence[str]]]

SEEDS = (1, 2, 3)
_ALL = [peer for peer in PEERS if peer != PRIMAL_LP]
_LARGE_SCALE = [DUAL_LP, "fortitudo.tech", "cvqp"]
_PLAIN = [
    (500, 94, 0.95, _ALL),
    (10_000, 100, 0.95, _ALL),
    (10_000, 100, 0.995, _LARGE_SCALE),
    (10_000, 500, 0.95, _LARGE_SCALE),
    (100_000, 5, 0.995, _LARGE_SCALE),
    (100_000, 100, 0.95, _LARGE_SCALE),
    (1_000_000, 5, 0.95, _LARGE_SCALE),
]
# A peer that takes less than the first of these takes turns with us again. One that takes more
# than the second is spared the remaining seeds.
_QUICK, _SLOW, _TURNS = 0.02, 3.0, 4


def plain_cases() -> Cases:
    shipped = read_table(example_file("prices.csv")).to_numpy()
    yield "500 x 20, real", partial(_real, shipped), _ALL
    # These prices may not be redistributed, so they are used only where the tests have them too.
    if (outside := Path(os.environ.get("ALM_TEST_DATA", ""), "sp100_1997_1999.csv")).exists():
        prices = read_table(outside).drop(columns=["C", "HIG", "RTN"]).ffill().to_numpy()
        yield "500 x 51, real", partial(_real, prices), _LARGE_SCALE
    for count, assets, level, peers in _PLAIN:
        name = f"{count:,} x {assets}" + ("" if level == 0.95 else f" at {100 * level:g}%")
        yield name, partial(factor_instance, count, assets, level), peers


def _real(prices: Array, seed: int) -> Instance:
    """500 overlapping ten-day returns. The seed picks the first, middle or last such stretch."""
    returns = prices[10:] / prices[:-10] - 1
    first = (len(returns) - 500) * (seed - 1) // 2
    return instance_of(np.ascontiguousarray(returns[first : first + 500]), 0.95, 0.2)


def mandate_cases() -> Cases:
    for count, assets in ((500, 94), (10_000, 100)):
        yield f"{count:,} x {assets}", partial(_with_mandate, count, assets), ["skfolio", RISKFOLIO]


def _with_mandate(count: int, assets: int, seed: int) -> Instance:
    members = (np.arange(assets) % 5 == np.arange(5)[:, None]).astype(float)
    mandate = Limits(members, low=0.15, high=0.25, leverage=1.2, turnover=1.2)
    return replace(factor_instance(count, assets, 0.95, seed), mandate=mandate)


def cost_cases() -> Cases:
    for assets in (500, 1000):
        for name, share in (("same risk", 1.0), ("less risk", 0.25)):
            yield f"1,000 x {assets:,}, {name}", partial(_with_costs, assets, share), [PRIMAL_LP]


def _with_costs(assets: int, share: float, seed: int) -> Instance:
    """The limit is `share` of the way from the least CVaR to that of the present holdings."""
    case = replace(factor_instance(1000, assets, 0.95, seed), cap=5 / assets, cost=0.002)
    least = Rebalancer(1 + case.returns, 1 / assets, **_trading(case)).safest().cvar
    present = cvar(-case.returns.mean(axis=1), case.confidence)
    return replace(case, limit=least + share * (present - least))


def _trading(case: Instance) -> dict[str, Any]:
    return {"confidence": case.confidence, "costs": case.cost, "max_share": case.cap}


def _options(case: Instance) -> dict[str, Any]:
    options: dict[str, Any] = {"confidence": case.confidence, "upper": case.cap, "budget": 1}
    if (mandate := case.mandate) is not None:
        members = enumerate(map(np.flatnonzero, mandate.members))
        options["groups"] = {name: (group, mandate.low, mandate.high) for name, group in members}
        options |= {"lower": -case.cap, "max_leverage": mandate.leverage}
        options |= {"current": 1 / case.returns.shape[1], "max_turnover": mandate.turnover}
    return options


def _our_calls(case: Instance) -> tuple[Instance, list[Callable[[], Any]]]:
    """The instance with its limit, and each public call that solves it, giving the weights."""
    returns = case.returns
    if case.cost:
        rules: dict[str, Any] = {**_trading(case), "cvar_limit": case.limit}
        return case, [lambda: rebalance(1 + returns, 1 / returns.shape[1], **rules).holdings]
    options = _options(case)
    safest = partial(minimize_cvar, returns, min_return=case.target, **options)
    richest = partial(allocate, returns, cvar_limit=(limit := safest().cvar), **options)
    return replace(case, limit=limit), [lambda: safest().weights, lambda: richest().weights]


def _error(case: Instance, best: Array, weights: Array) -> float:
    """The largest relative departure from the optimum's CVaR, return or total."""

    def figures(held: Array) -> Array:
        profits = case.returns @ held + (held.sum() - 1 if case.cost else 0)
        return np.array([cvar(-profits, case.confidence), profits.mean(), held.sum()])

    return float(np.abs(figures(weights) / figures(best) - 1).max())


def measure(cases: Cases, ask: Ask) -> Iterator[Record]:
    """A record per case, peer and seed, with the peer's seconds and ours in the same turns."""
    for name, make, peers in cases:
        slow = set()
        for seed in SEEDS:
            if remaining := [peer for peer in peers if peer not in slow]:
                for record in _compare(make(seed), remaining, ask):
                    slow |= {record["peer"]} if record["seconds"] > _SLOW else set()
                    yield {"case": name, "seed": seed, **record}


def _compare(given: Instance, peers: Sequence[str], ask: Ask) -> Iterator[Record]:
    case, calls = _our_calls(given)
    tracemalloc.start()
    best = calls[-1]()
    memory = tracemalloc.get_traced_memory()[1] / case.returns.nbytes
    tracemalloc.stop()
    for peer in peers:
        ours = [[fastest(call)[1] for call in calls]]
        theirs: list[float] = []
        while not theirs or (len(theirs) < _TURNS and min(theirs) < _QUICK):
            weights, seconds = ask(peer, case)
            theirs.append(seconds)
            ours.append([fastest(call)[1] for call in calls])
        reference = best
        if peer == RISKFOLIO and case.mandate is not None:
            easier = replace(case, mandate=replace(case.mandate, turnover=np.inf))
            reference = _our_calls(easier)[1][0]()
        yield {
            "peer": peer,
            "seconds": min(theirs),
            "ours": float(np.min(ours, axis=0).max()),
            "error": np.nan if weights is None else _error(case, reference, weights),
            "memory": memory,
        }


def measure_frontiers() -> Iterator[Record]:
    """A frontier of 30 points, and the mean time to solve every fourth of them from scratch."""
    for count, assets in ((500, 94), (10_000, 100)):
        for seed in SEEDS:
            case = factor_instance(count, assets, 0.95, seed)
            whole = partial(frontier, case.returns, points=30, **_options(case))
            single = partial(minimize_cvar, case.returns, **_options(case))
            line, seconds = fastest(whole)
            singles = []
            for target in line.table["expected_return"][::4]:
                singles.append(fastest(partial(single, min_return=target))[1])
                seconds = min(seconds, fastest(whole)[1])
            name = f"{count:,} x {assets}"
            yield {"case": name, "seed": seed, "seconds": seconds, "single": np.mean(singles)}
