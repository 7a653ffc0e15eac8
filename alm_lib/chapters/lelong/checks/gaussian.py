"""Verdicts on the Gaussian study of Lelong, Maume-Deschamps and Thevenot."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtri

from alm_lib.chapters.lelong.gaussian import GaussianAllocation, GaussianLines, variance_parts
from alm_lib.chapters.lelong.study import (
    Runs,
    Study,
    convergence_slopes,
    distance_from_normal,
    spread_at,
)
from alm_lib.inputs import Array
from alm_lib.report.scoring import FEW_CHARACTERS, STANDARD_ERRORS, Scorer

PAPER_RUNS = 5000
PAPER_LARGEST_SIZE = 1_000_000
LINES = (1, 2, 3, 4, 5)

_OUR_MEASURE = "The paper does not say how it measures error. We take the root mean square error."
_BY_EYE = (
    "The paper judges a histogram by eye. Our formal test has a threshold and a number of runs of "
    "its own, and does not settle what an eye would see."
)


def optimum(best: GaussianAllocation) -> Array:
    """The true optimum laid out as a row of `Runs.optima`."""
    return np.append(best.weights, -best.net_return)


def closed_form(chapter: Scorer, lines: GaussianLines, limit: float, confidence: float) -> None:
    if not chapter.comparable:
        return
    best = lines.closed_form(limit, confidence)
    exact, allowance = optimum(best), np.zeros(len(LINES) + 1)
    for i, j in combinations_with_replacement(range(len(LINES)), 2):
        nudged = lines.covariance.copy()
        nudged[i, j] = nudged[j, i] = nudged[i, j] + 0.0005
        moved = GaussianLines.of(lines.mean, nudged).closed_form(limit, confidence)
        allowance += np.abs(optimum(moved) - exact)
    basis = "the effect of rounding the covariance to three decimals"
    for at, name in enumerate([*LINES, "value"]):
        chapter.compare(f"free_{name}", exact[at], allowance=allowance[at], basis=basis)

    cone = lines.cone_program(limit, confidence, lower=-math.inf)
    gap = np.abs(optimum(cone) / exact - 1).max()
    chapter.claim("formula", gap < 1e-3, f"within {gap:.0e} of a cone program, in relative terms")
    chapter.claim(
        "multiplier_sign",
        best.shadow_price <= 0,
        f"the multiplier of the CVaR limit is {best.shadow_price:.4f}",
        erratum=math.isclose(best.shadow_price, cone.shadow_price, rel_tol=1e-3),
        why="The inequality is reversed. With the paper's Lagrangian a binding limit has a "
        "positive multiplier, as its own appendix and a cone solver's dual value both show. "
        + FEW_CHARACTERS,
    )


def rescaling(chapter: Scorer, true: float, divided: float, as_printed: tuple[int, ...]) -> None:
    """Score the rescaling from the optimal returns before and after it, and the printed shape."""
    chapter.claim(
        "rescaling",
        len(as_printed) == 2,
        f"an optimal return of {true:.3f} before dividing by the means, and {divided:.3f} after",
        erratum=math.isclose(true, divided),
        why="As printed, the product is a single number and not a matrix. Dividing each "
        "covariance by the two lines' means gives unit means and leaves the optimum unchanged. "
        + FEW_CHARACTERS,
    )


def convergence(chapter: Scorer, key: str, study: Study, exact: Array, columns: slice) -> None:
    """Score a claim of convergence: the root mean square error must fall at every step."""
    errors = [np.sqrt(np.mean((runs.optima - exact)[:, columns] ** 2)) for runs in study.values()]
    found = "root mean square error by size: " + ", ".join(f"{error:.3g}" for error in errors)
    why = "The error does not fall at every step. An error measured on few runs is itself noisy."
    passes_or_undecided(chapter, key, bool((np.diff(errors) < 0).all()), found, why=why)


def passes_or_undecided(
    chapter: Scorer, key: str, holds: bool, found: str, *, why: str, note: str = ""
) -> None:
    """Score a claim by a test of our own choosing, whose failure would not refute it."""
    if holds:
        chapter.claim(key, holds, found, note=note)
    else:
        chapter.inconclusive(key, found, why=why, note=note)


def relative_errors(runs: Runs, exact: Array) -> Array:
    """Root mean square error as a share of the true value, per column; NaN if that is zero."""
    sizes = np.where(exact != 0, np.abs(exact), np.nan)
    return np.asarray(np.sqrt(np.mean((runs.optima - exact) ** 2, axis=0)) / sizes)


def value_accuracy(chapter: Scorer, runs: Runs, exact: Array) -> None:
    error = 100 * relative_errors(runs, exact)[-1]
    chapter.compare(
        "value_accuracy",
        error,
        standard_error=error / math.sqrt(2 * runs.count),
        note="The paper prints one digit, and ours is the root mean square error.",
        why=_OUR_MEASURE,
    )


def weights_accuracy(chapter: Scorer, runs: Runs, exact: Array) -> None:
    errors = relative_errors(runs, exact)[:-1]
    passes_or_undecided(
        chapter,
        "weights_accuracy",
        errors.max() < 0.025,  # It would round to the printed 2%.
        "root mean square errors of " + ", ".join(f"{error:.1%}" for error in errors),
        why=_OUR_MEASURE,
        note="By that measure 2% suits the larger weights, and not the smallest.",
    )


def slopes(chapter: Scorer, study: Study, keys: dict[int, str]) -> None:
    if chapter.comparable:
        found, error = convergence_slopes(study)
        for column, key in keys.items():
            chapter.compare(
                key,
                found[column],
                standard_error=error,
                why="A slope of -0.5 is the limit for large samples. Our fit includes the smallest "
                "size, at which only about ten scenarios lie in the tail.",
            )


def normal_shape(chapter: Scorer, key: str, runs: Runs, columns: list[int]) -> None:
    if chapter.comparable:
        distance, bound = max(distance_from_normal(runs.optima[:, at]) for at in columns)
        passes_or_undecided(
            chapter,
            key,
            distance <= bound,
            f"Kolmogorov distance {distance:.3f} from the fitted normal, in {runs.count:,} runs",
            note=f"A normal sample exceeds {bound:.3f} about once in a thousand times.",
            why=_BY_EYE,
        )


def estimator_error(best: GaussianAllocation, confidence: float, count: int) -> float:
    """The standard error of sigma when it is estimated from `count` scenarios."""
    losses = ndtri((np.arange(1_000_000) + 0.5) / 1_000_000)
    excess = np.maximum(losses - ndtri(confidence), 0)
    influence = losses + best.shadow_price * excess / (1 - confidence)
    squares = (influence - influence.mean()) ** 2
    return float(best.sigma * squares.std() / squares.mean() / (2 * math.sqrt(count)))


def sigma_without_covariance(best: GaussianAllocation, confidence: float) -> float:
    """Sigma as it would be if the mean and the tail were estimated independently."""
    parts = variance_parts(best.shadow_price, confidence)
    return best.sigma * math.sqrt(sum(parts[:2]) / sum(parts))


def value_histogram(
    chapter: Scorer, runs: Runs, best: GaussianAllocation, confidence: float
) -> None:
    if not chapter.comparable:
        return
    errors = math.sqrt(runs.size) * (runs.values + best.net_return)
    both = best.sigma * math.sqrt(1 / runs.count + 1 / PAPER_RUNS)
    normal_shape(chapter, "value_normal", runs, [-1])
    chapter.compare(
        "histogram_mean",
        errors.mean(),
        standard_error=both,
        why="The mean is zero in the limit, and negative at a finite size because the optimiser is "
        "optimistic. Ours and the paper's are more than three standard errors apart. We solve each "
        "sample exactly; the paper does not give its solver's tolerance, which could matter.",
    )
    _compare_spread(chapter, "histogram_sigma", runs, best)
    chapter.inconclusive(
        "sigma",
        best.sigma,
        why="The paper estimates sigma on a sample of unstated size, so its noise is unknown.",
        note=f"Ours is exact. An estimate from {runs.size:,} scenarios has a standard error of "
        f"{estimator_error(best, confidence, runs.size):.1f}. Leaving out the covariance of the "
        f"mean and the tail would give {sigma_without_covariance(best, confidence):.2f}.",
    )


def bounded_sample(chapter: Scorer, study: Study, best: GaussianAllocation) -> None:
    """Score the paper's one large sample with bounds against the exact optimum."""
    if not chapter.comparable:
        return
    exact, spread = optimum(best), spread_at(study, PAPER_LARGEST_SIZE)
    for at, name in enumerate([*LINES, "value"]):
        chapter.compare(
            f"bounded_{name}",
            exact[at],
            standard_error=spread[at],
            simulated=True,
            why="Ours is the exact optimum. The paper's comes from one sample, and lies more than "
            "three standard deviations of such a sample's answer from it.",
        )


def bounded_sum(chapter: Scorer, lines: GaussianLines) -> tuple[float, float]:
    """Score the printed weights against the printed value; return their sum and its allowance."""
    weights = np.array([chapter.published(f"bounded_{line}") for line in LINES])
    error = math.sqrt(weights @ lines.covariance @ weights / PAPER_LARGEST_SIZE)
    gap = abs(weights.sum() + chapter.published("bounded_value"))
    chapter.claim(
        "bounded_sum",
        gap <= STANDARD_ERRORS * error,
        f"the weights sum to {weights.sum():.3f}, {gap / error:.1f} standard errors away",
        why="Every line has mean 1, so on one large sample the weights sum to the return. The "
        "printed ones do not. Each figure is plausible alone, so they may come from separate runs.",
    )
    return float(weights.sum()), error


def printed_bounds(
    chapter: Scorer, free: Array, bounded: Array, lower: list[float], upper: list[float]
) -> None:
    """Score the misprinted condition on the bounds, and which of them bind."""
    if not chapter.comparable:
        return
    low, high = np.array(lower), np.array(upper)
    inside = (low < bounded) & (bounded < high)
    chapter.claim(
        "interior",
        bool(((high < free) & (free < low)).any()),
        f"no weight meets it; lines {_listed(inside)} meet it with the bounds exchanged",
        erratum=bool(inside.any()),
        why="The two bounds have changed places. The closed form applies when each weight lies "
        "above its lower bound and below its upper bound. " + FEW_CHARACTERS,
    )
    capped, floored = _listed(bounded == high), _listed(bounded == low)
    chapter.claim(
        "bounds_reached",
        (capped, floored) == ("1", "3, 5"),
        f"on an upper bound: {capped}; on a lower bound: {floored}",
    )


def bounded_weight_shapes(chapter: Scorer, runs: Runs) -> None:
    if not chapter.comparable:
        return
    normal_shape(chapter, "second_normal", runs, [1])
    (second, _), (fourth, bound) = (distance_from_normal(runs.optima[:, at]) for at in (1, 3))
    passes_or_undecided(
        chapter,
        "fourth_less_normal",
        fourth > max(bound, second),
        f"Kolmogorov distances of {second:.3f} for line 2 and {fourth:.3f} for line 4",
        note=f"With {runs.count:,} runs only a distance above {bound:.3f} is evidence.",
        why=_BY_EYE,
    )


def bounded_histogram(chapter: Scorer, runs: Runs, best: GaussianAllocation) -> None:
    normal_shape(chapter, "bounded_normal", runs, [-1])
    _compare_spread(chapter, "bounded_sigma", runs, best)


def _compare_spread(chapter: Scorer, key: str, runs: Runs, best: GaussianAllocation) -> None:
    chapter.compare(
        key,
        math.sqrt(runs.size) * runs.values.std(ddof=1),
        standard_error=best.sigma * math.sqrt((1 / runs.count + 1 / PAPER_RUNS) / 2),
        note=f"The theorem's exact value is {best.sigma:.2f}.",
        why="Both figures are estimates from random runs, and they are more than three standard "
        "errors apart. Each should be judged against the theorem's exact value.",
    )


def _listed(chosen: Array | np.ndarray) -> str:
    return ", ".join(str(at + 1) for at in np.flatnonzero(chosen))
