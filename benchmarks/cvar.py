"""The CVaR engine beside its peers, on the same instances."""

from __future__ import annotations

import json
import signal
import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from alm_lib import allocate, cvar
from alm_lib.inputs import Array, Scenarios
from alm_lib.solvers.cvar.engine import solve
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution, CvarTerm
from benchmarks.instances import Instance, factor_instance
from benchmarks.peers import PEERS
from benchmarks.timing import fastest

Record = dict[str, Any]

_LARGE_SCALE = ("fortitudo.tech", "cvqp")
SIZES: dict[tuple[int, int], Sequence[str]] = {
    (500, 94): tuple(PEERS),
    (10_000, 100): tuple(PEERS),
    (100_000, 5): (*_LARGE_SCALE, "cvxpy + Clarabel"),
    (100_000, 100): _LARGE_SCALE,
    (1_000_000, 5): _LARGE_SCALE,
    (10_000, 500): tuple(PEERS),
    (10_000_000, 5): (),
}
CONFIDENCES = (0.95, 0.995)

# Seconds after which a peer is stopped. Its time is then a lower bound.
PATIENCE = 10


def measure(seeds: Sequence[int], peer_python: Path) -> Iterator[Record]:
    for (count, assets), peers in SIZES.items():
        for confidence in CONFIDENCES:
            for seed in seeds:
                case = factor_instance(count, assets, confidence, seed)
                name = {"case": f"{count:,} x {assets}", "confidence": confidence, "seed": seed}
                for record in _compare(case, peers, peer_python):
                    yield name | record


def _least_cvar(case: Instance) -> CvarSolution:
    sample = Scenarios.of(case.returns, "returns")
    zeros = np.zeros(sample.width)
    term = CvarTerm(sample.values, case.confidence, weight=1.0)
    rows, least = np.array([zeros + 1, sample.mean]), np.array([1, case.target])
    return solve(
        CvarProblem(zeros, (term,), zeros, zeros + case.cap, rows, least, np.array([1, np.inf]))
    )


def _compare(case: Instance, peers: Sequence[str], peer_python: Path) -> Iterator[Record]:
    best = _least_cvar(case)
    limit, returns = best.objective, case.returns
    expected = returns.mean(axis=0) @ best.x

    def most_return() -> Array:
        found = allocate(
            returns, cvar_limit=limit, confidence=case.confidence, upper=case.cap, budget=1
        )
        return np.asarray(found.weights)

    def error(weights: Array) -> float:
        risk = abs(cvar(-returns @ weights, case.confidence) / limit - 1)
        reward = abs(returns.mean(axis=0) @ weights / expected - 1)
        return float(max(risk, reward, abs(weights.sum() - 1), -weights.min()))

    tracemalloc.start()
    weights = most_return()
    memory = tracemalloc.get_traced_memory()[1] / returns.nbytes
    tracemalloc.stop()
    seconds = max(fastest(most_return)[1], fastest(lambda: _least_cvar(case))[1])
    held = int(np.count_nonzero(weights))
    yield {
        "solver": "alm_lib",
        "seconds": seconds,
        "error": error(weights),
        "memory": memory,
        "held": held,
    }
    rank = int(len(returns) * (1 - case.confidence))
    yield {
        "solver": "one evaluation",
        "seconds": fastest(lambda: np.partition(returns @ weights, rank))[1],
    }
    for peer in peers:
        answer = _ask_peer(peer, case, limit, peer_python)
        if answer is None:
            yield {"solver": peer, "seconds": PATIENCE}
        else:
            found = np.array(answer["weights"])
            yield {"solver": peer, "seconds": answer["seconds"], "error": error(found)}


def _ask_peer(peer: str, case: Instance, limit: float, python: Path) -> Record | None:
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch, "returns.npy"), case.returns)
        settings = {"confidence": case.confidence, "cap": case.cap, "target": case.target}
        request = {"peer": peer, "returns": str(path), "settings": settings, "limit": limit}
        done = subprocess.run(
            [python, "-m", "benchmarks.peers"],
            input=json.dumps(request | {"patience": PATIENCE}),
            stdout=subprocess.PIPE,
            text=True,
        )
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return dict(json.loads(done.stdout.splitlines()[-1]))
