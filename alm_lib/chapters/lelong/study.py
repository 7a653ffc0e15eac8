"""Solve one allocation problem on many independent samples, to see how far its answer strays."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtr

from alm_lib.errors import AlmWarning, InfeasibleError, InputError, UnboundedError
from alm_lib.inputs import Array, PerAsset
from alm_lib.models.allocation import allocate
from alm_lib.scenarios.experiments import repeat

Draw: TypeAlias = Callable[[np.random.Generator, int], Array]

# A standard deviation from fewer runs than this is too rough to set a tolerance.
_ENOUGH_RUNS = 20


@dataclass(frozen=True, eq=False)
class Runs:
    """The optima of independent samples of `size` scenarios, one row per sample.

    Attributes
    ----------
    optima : array
        The weights and, in the last column, the optimal value: the net return with its sign
        changed, as a loss.
    intervals : array
        Each sample's own interval for the true net return, if a level was asked for.
    failed : int
        How many further samples had no optimum.
    """

    size: int
    optima: Array
    intervals: Array
    failed: int

    @property
    def count(self) -> int:
        return len(self.optima)

    @property
    def weights(self) -> Array:
        return self.optima[:, :-1]

    @property
    def values(self) -> Array:
        return self.optima[:, -1]

    def coverage(self, truth: float) -> dict[str, float]:
        """How often the intervals contain the true net return, lie above it and lie below it."""
        above = float(np.mean(self.intervals[:, 0] > truth))
        below = float(np.mean(self.intervals[:, 1] < truth))
        covered = 1 - above - below
        return {
            "Coverage": covered,
            "Standard error": math.sqrt(max(covered * (above + below), 0) / self.count),
            "Too high": above,
            "Too low": below,
        }


Study: TypeAlias = dict[int, Runs]


def sample_optima(
    draw: Draw,
    cases: Mapping[str, Mapping[str, Any]],
    plan: Mapping[int, int],
    *,
    seed: Sequence[int],
    level: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> dict[str, Study]:
    """Solve every case on the same samples, for each sample size in `plan`.

    Parameters
    ----------
    draw : callable
        Takes a Generator and a number of scenarios, and gives returns.
    cases : mapping
        A name and the keyword arguments of `allocate` for each problem.
    plan : mapping
        The number of samples to draw at each size. Sizes are independent of each other.
    seed, workers, cluster
        As for `repeat`.
    level : float, optional
        Record each sample's confidence interval at this level.

    Examples
    --------
    >>> draw = lambda rng, count: rng.normal(1, 3, (count, 2))
    >>> cases = {"free": {"cvar_limit": 10, "confidence": 0.9}}
    >>> sample_optima(draw, cases, {200: 3}, seed=[1])["free"][200].weights.shape
    (3, 2)
    """
    studies: dict[str, Study] = {name: {} for name in cases}
    terms = {name: dict(case) for name, case in cases.items()}
    for size, count in sorted(plan.items()):
        outcomes = repeat(
            partial(_one_sample, draw, list(terms.values()), size, level),
            count,
            seed=[*seed, size],
            workers=workers,
            cluster=cluster,
            description=f"{size:,} scenarios",
        )
        for name, results in zip(cases, zip(*outcomes, strict=True), strict=True):
            solved = np.array([row for row in results if row is not None])
            if len(solved) < min(count, 2):
                raise InfeasibleError(
                    f"The {name} problem has an optimum on only {len(solved)} of {count} samples "
                    f"of {size:,} scenarios. Use more scenarios, or loosen the lower bounds."
                )
            studies[name][size] = Runs(size, solved[:, :-2], solved[:, -2:], count - len(solved))
            # Starting from the smaller samples' average halves the time and changes no optimum.
            terms[name] = {**cases[name], "start": studies[name][size].weights.mean(axis=0)}
    return studies


def _one_sample(
    draw: Draw,
    cases: Sequence[Mapping[str, Any]],
    size: int,
    level: float | None,
    rng: np.random.Generator,
) -> list[Array | None]:
    returns = draw(rng, size)
    rows: list[Array | None] = []
    with warnings.catch_warnings():
        # What too few scenarios do to the answer is the very thing being measured.
        warnings.simplefilter("ignore", AlmWarning)
        for case in cases:
            try:
                best = allocate(returns, **case)
            except (InfeasibleError, UnboundedError):
                rows.append(None)
                continue
            interval = (math.nan, math.nan) if level is None else best.interval(level)
            rows.append(np.append(best.weights, [-best.net_return, *interval]))
    return rows


def spread_at(study: Study, size: int) -> Array:
    """The standard deviation of one sample's optimum at `size`, per column of `optima`.

    It is scaled by the square-root law from the largest size with enough runs.
    """
    runs = max(study.values(), key=lambda runs: (min(runs.count, _ENOUGH_RUNS), runs.size))
    return np.asarray(runs.optima.std(axis=0, ddof=1) * math.sqrt(runs.size / size))


def convergence_slopes(study: Study) -> tuple[Array, float]:
    """Slopes of log standard deviation on log size, per column, and their standard error."""
    logs = np.log(list(study))
    # The logarithm of a standard deviation from k normal draws has variance 1 / (2k - 2).
    precision = np.array([2.0 * runs.count - 2 for runs in study.values()])
    centred = logs - np.average(logs, weights=precision)
    spreads = np.array([runs.optima.std(axis=0, ddof=1) for runs in study.values()])
    spreads = np.log(np.where(spreads > 0, spreads, np.nan))  # A fixed weight has no slope.
    information = precision @ centred**2
    return (precision * centred) @ spreads / information, 1 / math.sqrt(information)


def distance_from_normal(sample: Array) -> tuple[float, float]:
    """The largest gap between a sample's distribution and its fitted normal, and a bound on it.

    A normal sample exceeds the bound about once in a thousand times (Lilliefors' test).
    """
    count = len(sample)
    fitted = ndtr(np.sort(sample - sample.mean()) / sample.std(ddof=1))
    distance = np.abs(fitted - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    return float(distance), 1.22 / math.sqrt(count)


def workable_bounds(
    solve: Callable[..., Any],
    cvar_limit: float,
    lower: PerAsset,
    upper: PerAsset,
    *,
    chosen: tuple[bool, bool],
) -> tuple[PerAsset, PerAsset, bool]:
    """Bounds for a rerun, and whether they replace defaults that no longer fit.

    `solve` takes the keywords `cvar_limit`, `lower` and `upper`. A bound that the user has
    `chosen` is never replaced. If neither was, the substitute caps the largest line at two
    thirds of what it would be without bounds.
    """
    # Bounds that only just fit would leave many samples without a solution.
    room = 1.0 if chosen[0] else 0.95
    try:
        solve(cvar_limit=room * cvar_limit, lower=lower, upper=upper)
    except (InfeasibleError, InputError):
        if all(chosen):
            raise
    else:
        return lower, upper, False
    lower, upper = lower if chosen[0] else 0.0, upper if chosen[1] else math.inf
    weights = np.asarray(solve(cvar_limit=cvar_limit, lower=lower, upper=upper).weights)
    if not any(chosen):
        upper = np.where(np.arange(len(weights)) == weights.argmax(), 2 / 3 * weights, math.inf)
    return lower, upper, True
