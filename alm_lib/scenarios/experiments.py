"""Repeat a random experiment on all cores or on a Dask cluster, with the same results on either."""

from __future__ import annotations

import functools
import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import joblib
import numpy as np
import psutil
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from alm_lib.errors import AlmError, InputError

Outcome = TypeVar("Outcome")

# Starting workers costs about this many seconds, so shorter jobs stay in this process.
_WORKER_START = 3.0

MOST_WORKERS = 1_024
_MOST_REPLICATIONS = 10_000_000
# More processes than this to a core would only use up the memory.
_WORKERS_PER_CORE = 4


def repeat(
    experiment: Callable[[np.random.Generator], Outcome],
    replications: int,
    *,
    seed: int | Sequence[int] | np.random.Generator,
    workers: int | None = None,
    cluster: str | None = None,
    description: str = "replications",
) -> list[Outcome]:
    """Run `experiment` many times, each time with its own random stream.

    The outcomes depend on `seed` alone, never on where or in what order they were computed.

    Parameters
    ----------
    experiment : callable
        Takes a NumPy Generator and returns one outcome.
    replications : int
        How many outcomes to return, at most ten million.
    seed : int, sequence of int or Generator
        Root of the streams. Give separate studies separate roots, such as ``(seed, 1)``.
    workers : int, optional
        Number of processes. By default all cores, unless the job is over in a few seconds.
        At most 1,024, of which no more than four to a core are started.
    cluster : str, optional
        Address of a Dask scheduler to run on instead.
    description : str
        Label of the progress bar.

    Examples
    --------
    >>> draws = repeat(lambda rng: rng.normal(), 4, seed=1, workers=1)
    >>> draws[:2] == repeat(lambda rng: rng.normal(), 2, seed=1, workers=1)
    True
    """
    _check_count("replications", replications, _MOST_REPLICATIONS)
    if workers is not None:
        _check_count("workers", workers, MOST_WORKERS)
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**32, size=4).tolist()
    try:
        root = np.random.SeedSequence(-1 if seed is None else seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
    outcomes: list[Outcome] = []
    with tqdm(total=replications, desc=description, delay=1.0, leave=False) as progress:
        if cluster is None:
            for outcome in _here_while_quick(experiment, root, replications, workers):
                outcomes.append(outcome)
                progress.update()
        if remaining := range(len(outcomes), replications):
            size = math.ceil(len(remaining) / 200)
            jobs = [
                joblib.delayed(_run_batch)(experiment, root, remaining[first : first + size])
                for first in range(0, len(remaining), size)
            ]
            with _pool(workers, cluster) as parallel, _stopping(parallel(jobs)) as batches:
                for batch in batches:
                    outcomes.extend(batch)
                    progress.update(len(batch))
    return outcomes


def _check_count(name: str, count: object, most: int) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {count!r}.")


def _stream(root: np.random.SeedSequence, index: int) -> np.random.Generator:
    """The stream that `root.spawn` gives in place `index`, without making those before it."""
    return np.random.default_rng(np.random.SeedSequence(root.entropy, spawn_key=(index,)))


def _here_while_quick(
    experiment: Callable[[np.random.Generator], Outcome],
    root: np.random.SeedSequence,
    replications: int,
    workers: int | None,
) -> Iterator[Outcome]:
    """Yield outcomes from this process until it is clear that workers would pay."""
    alone = (workers or joblib.cpu_count()) == 1
    if workers is not None and not alone:
        return
    with _thread_pools().limit(limits=1):
        for done in range(replications):
            yield experiment(_stream(root, done))
            if done == 0:  # The first run pays for imports, so it is not timed.
                began = time.perf_counter()
            elif not alone and (spent := time.perf_counter() - began) > 0.1:  # noqa: SIM102
                if spent / done * (replications - done - 1) > 2 * _WORKER_START:
                    return


def _run_batch(
    experiment: Callable[[np.random.Generator], Outcome],
    root: np.random.SeedSequence,
    indices: range,
) -> list[Outcome]:
    # One thread everywhere: a threaded sum rounds differently.
    with _thread_pools().limit(limits=1):
        return [experiment(_stream(root, index)) for index in indices]


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found.

    return ThreadpoolController()


@contextmanager
def _stopping(batches: Generator[Any, None, None]) -> Iterator[Iterator[Any]]:
    """Stop the workers however the loop over `batches` ends."""
    try:
        yield batches
    except TerminatedWorkerError:
        raise AlmError(
            "A worker process was killed, most often for want of memory. "
            "Try fewer scenarios or workers."
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib would count the lost batches.
            batches.close()


def _end_with(caller: int) -> None:
    """Make this worker exit when the caller does, which cannot tell it so if it is killed."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(caller)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    if os.getpid() != caller:
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _pool(workers: int | None, cluster: str | None) -> Iterator[Any]:
    if cluster is None:
        most = _WORKERS_PER_CORE * (os.cpu_count() or 1)
        yield joblib.Parallel(
            n_jobs=min(workers or -1, most),
            return_as="generator",
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(cluster, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {cluster!r} ({error}). Check the address, or leave "
            "cluster empty to use this machine's cores."
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield joblib.Parallel(n_jobs=-1, return_as="generator")
