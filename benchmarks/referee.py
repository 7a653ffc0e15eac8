"""Time peers in their own environment: one process imports them, and forks for each attempt."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeAlias

from benchmarks.instances import Array, Instance
from benchmarks.peers import PEERS
from benchmarks.timing import fastest

# Seconds of processor time after which a peer is stopped. Its time is then a lower bound.
PATIENCE = 10

Timed: TypeAlias = tuple[Array | None, float]
Ask: TypeAlias = Callable[[str, Instance], Timed]


@contextmanager
def peers_in(python: Path) -> Iterator[Ask]:
    """A function that gives a peer's weights, or None if it was stopped, and its seconds."""
    command = [str(python), "-m", "benchmarks.referee"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as referee:

        def ask(peer: str, case: Instance) -> Timed:
            assert referee.stdin and referee.stdout
            pickle.dump((peer, case), referee.stdin)
            referee.stdin.flush()
            answer: Timed = pickle.load(referee.stdout)
            return answer

        yield ask


def _attempt(peer: str, case: Instance, patience: float, answers: Connection) -> None:
    solve = PEERS[peer][0]
    # A small solve first, so that no one-time work is timed.
    solve(replace(case, returns=case.returns[:200, :3], cap=1, target=-1, limit=1, mandate=None))
    signal.setitimer(signal.ITIMER_PROF, patience)  # It ends the process, even inside C code.
    answers.send(fastest(lambda: solve(case)))


def _timed(peer: str, case: Instance, patience: float) -> Timed:
    """One attempt in a process of its own. A `patience` of 0 never stops it."""
    received, sent = multiprocessing.Pipe(duplex=False)
    job = (peer, case, patience, sent)
    child = multiprocessing.get_context("fork").Process(target=_attempt, args=job)
    child.start()
    sent.close()
    try:
        answer: Timed = received.recv()
    except EOFError:
        answer = (None, patience)
    child.join()
    if child.exitcode not in (0, -signal.SIGPROF):
        sys.exit(f"{peer} failed.")
    return answer


def _serve() -> None:
    warnings.simplefilter("ignore")
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a peer prints is no reply.
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        peer, case = pickle.load(sys.stdin.buffer)
        importlib.import_module(PEERS[peer][1])
        answer = _timed(peer, case, PATIENCE)
        if answer[1] < 0.2:  # While a timer runs, Linux counts processor time only in whole ticks.
            answer = _timed(peer, case, 0)
        pickle.dump(answer, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
