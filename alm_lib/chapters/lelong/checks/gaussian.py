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
from alm_lib.report.scoring import STANDARD_ERRORS, Scorer

PAPER_RUNS = 5000
PAPER_LARGEST_SIZE = 1_000_000
LINES = (1, 2, 3, 4, 5)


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
        "positive multiplier, as its own appendix and a cone solver's dual value both show.",
    )


def rescaling(chapter: Scorer, true: float, divided: float, as_printed: tuple[int, ...]) -> None:
    """Score the rescaling from the optimal returns before and after it, and the printed shape."""
    chapter.claim(
        "rescaling",
        len(as_printed) == 2,
        f"an optimal return of {true:.3f} before dividing by the means, and {divided:.3f} after",
        erratum=math.isclose(true, divided),
        why="As printed, the product is a single number and not a matrix. Dividing each "
        "covariance by the two lines' means gives unit means and leaves the optimum unchanged.",
    )


def convergence(chapter: Scorer, key: str, study: Study, exact: Array, columns: slice) -> None:
    """Score a claim of convergence: the root mean square error must fall at every step."""
    errors = [np.sqrt(np.mean((runs.optima - exact)[:, columns] ** 2)) for runs in study.values()]
    found = "root mean square error by size: " + ", ".join(f"{error:.3g}" for error in errors)
    why = "The error does not fall at every step. An error measured on few runs is itself noisy."
    chapter.claim(key, bool((np.diff(errors) < 0).all()), found, why=why)


def relative_errors(runs: Runs, exact: Array) -> Array:
    """Root mean square error as a share of the true value, per column."""
    return np.asarray(np.sqrt(np.mean((runs.optima - exact) ** 2, axis=0)) / np.abs(exact))


def value_accuracy(chapter: Scorer, runs: Runs, exact: Array) -> None:
    error = 100 * relative_errors(runs, exact)[-1]
    chapter.compare(
        "value_accuracy",
        error,
        standard_error=error / math.sqrt(2 * runs.count),
        why="The paper does not say how it measures error. We take the root mean square error.",
    )


def weights_accuracy(chapter: Scorer, runs: Runs, exact: Array) -> None:
    errors = relative_errors(runs, exact)[:-1]
    margin = STANDARD_ERRORS / math.sqrt(2 * runs.count)
    chapter.claim(
        "weights_accuracy",
        errors.max() * (1 - margin) < 0.025,
        "root mean square errors of " + ", ".join(f"{error:.1%}" for error in errors),
        why="The paper does not say how it measures error. We take the root mean square error, "
        "which gives its figure for the value. By that measure 2% suits the larger weights, but "
        "the smallest weight is much less accurate.",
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
        chapter.claim(
            key,
            distance <= bound,
            f"Kolmogorov distance {distance:.3f} from the fitted normal, in {runs.count:,} runs",
            note=f"A normal sample exceeds {bound:.3f} about once in a thousand times.",
            why="The paper judges the shape by eye. A formal test on our runs tells it from a "
            "normal law, which is only its limit as the sample grows. With thousands of runs the "
            "test detects departures too small to see.",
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
    remark = (
        "Ours is exact. The paper's estimate comes from a sample of unstated size, taken here as "
        f"{runs.size:,}. Leaving out the covariance of the mean and the tail would give "
        f"{sigma_without_covariance(best, confidence):.2f}."
    )
    chapter.compare(
        "sigma",
        best.sigma,
        standard_error=estimator_error(best, confidence, runs.size),
        note=remark,
        why="The theorem's variance has a closed form for normal returns. It agrees with the "
        "paper's own histogram and not with its estimate.",
    )


def bounded_optimum(
    chapter: Scorer,
    study: Study,
    best: GaussianAllocation,
    free: GaussianAllocation,
    by_cvxpy: float,
) -> None:
    """Score the bounded case. `by_cvxpy` is the optimal return from the page's own cone program."""
    if not chapter.comparable:
        return
    exact, spread = optimum(best), spread_at(study, PAPER_LARGEST_SIZE)
    for at, name in enumerate([*LINES, "value"]):
        chapter.compare(
            f"bounded_{name}",
            exact[at],
            standard_error=spread[at],
            why="Ours is the exact optimum. The paper's comes from one sample, and lies more than "
            "three standard deviations of such a sample's answer from it.",
        )
    chapter.claim(
        "bounds_cost",
        best.net_return < free.net_return,
        f"{-best.net_return:.3f} against {-free.net_return:.3f}",
    )
    runs = study[max(study)]
    # Averaging does not remove the optimiser's bias, so the yardstick is one sample's noise.
    near = abs(runs.values.mean() - exact[-1]) <= STANDARD_ERRORS * spread[-1]
    chapter.claim(
        "no_exact_answer",
        not (near and math.isclose(by_cvxpy, best.net_return, rel_tol=1e-5)),
        f"a cone program gives {exact[-1]:.3f}; the largest samples average "
        f"{runs.values.mean():.3f}, and each has a standard deviation of {spread[-1]:.3f}",
        why="There is no formula, but with normal returns the bounded problem is a small "
        "second-order cone program. It gives the true weights, value and sigma.",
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
    """Score the two misprints about bounds, and which bounds bind."""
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
        "above its lower bound and below its upper bound.",
    )
    chapter.claim(
        "upper_bounds",
        len(bounded) == 6,
        f"there are {len(bounded)} lines",
        erratum=bool((bounded[1:] < high[1:]).all()),
        why="One 30 too many is listed for the five lines. No bound of 30 binds, so the slip "
        "changes no result.",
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
    chapter.claim(
        "fourth_less_normal",
        fourth > max(bound, second),
        f"Kolmogorov distances of {second:.3f} for line 2 and {fourth:.3f} for line 4",
        note=f"With {runs.count:,} runs only a distance above {bound:.3f} is evidence.",
        why="With each sample solved exactly, these runs do not show line 4 to be further from a "
        + ("normal law than line 2 is." if fourth > bound else "normal law than chance allows.")
        + " A small difference could go unseen.",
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
        f"errors apart. Each should be judged against the theorem's limit of {best.sigma:.2f}.",
    )


def _listed(chosen: Array | np.ndarray) -> str:
    return ", ".join(str(at + 1) for at in np.flatnonzero(chosen))
