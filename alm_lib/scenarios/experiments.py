"""Repeat a random experiment on all cores or on a Dask cluster, with the same results on either."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from alm_lib.errors import InputError

Outcome = TypeVar("Outcome")

# Starting workers costs about this many seconds, so shorter jobs stay in this process.
_WORKER_START = 3.0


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
        How many outcomes to return.
    seed : int, sequence of int or Generator
        Root of the streams. Give separate studies separate roots, such as ``(seed, 1)``.
    workers : int, optional
        Number of processes. By default all cores, unless the job is over in a few seconds.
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
    for name, count in (("replications", replications), ("workers", workers)):
        if count is not None and (not isinstance(count, int | np.integer) or count < 1):
            raise InputError(f"{name} must be a whole number of at least 1, not {count!r}.")
    if isinstance(seed, np.random.Generator):
        seed = seed.integers(2**32, size=4).tolist()
    try:
        seeds = np.random.SeedSequence(-1 if seed is None else seed).spawn(replications)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
    outcomes: list[Outcome] = []
    with tqdm(total=replications, desc=description, delay=1.0, leave=False) as progress:
        if cluster is None:
            for outcome in _here_while_quick(experiment, seeds, workers):
                outcomes.append(outcome)
                progress.update()
        if remaining := seeds[len(outcomes) :]:
            size = math.ceil(len(remaining) / 200)
            jobs = [
                joblib.delayed(_run_batch)(experiment, remaining[first : first + size])
                for first in range(0, len(remaining), size)
            ]
            with _pool(workers, cluster) as parallel:
                for batch in parallel(jobs):
                    outcomes.extend(batch)
                    progress.update(len(batch))
    return outcomes


def _here_while_quick(
    experiment: Callable[[np.random.Generator], Outcome],
    seeds: list[np.random.SeedSequence],
    workers: int | None,
) -> Iterator[Outcome]:
    """Yield outcomes from this process until it is clear that workers would pay."""
    alone = (workers or joblib.cpu_count()) == 1
    if workers is not None and not alone:
        return
    with _thread_pools().limit(limits=1):
        for done, stream in enumerate(seeds):
            yield experiment(np.random.default_rng(stream))
            if done == 0:  # The first run pays for imports, so it is not timed.
                began = time.perf_counter()
            elif not alone and (spent := time.perf_counter() - began) > 0.1:  # noqa: SIM102
                if spent / done * (len(seeds) - done - 1) > 2 * _WORKER_START:
                    return


def _run_batch(
    experiment: Callable[[np.random.Generator], Outcome], seeds: list[np.random.SeedSequence]
) -> list[Outcome]:
    # One thread everywhere: a threaded sum rounds differently.
    with _thread_pools().limit(limits=1):
        return [experiment(np.random.default_rng(stream)) for stream in seeds]


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found.

    return ThreadpoolController()


@contextmanager
def _pool(workers: int | None, cluster: str | None) -> Iterator[Any]:
    if cluster is None:
        yield joblib.Parallel(n_jobs=workers or -1, return_as="generator")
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
