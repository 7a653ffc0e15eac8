"""The closing section: score every row, and show the evidence against the paper's slips."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.lelong.checks import gaussian as checks
from alm_lib.chapters.lelong.checks import mixed as mixed_checks
from alm_lib.chapters.lelong.checks import theory
from alm_lib.chapters.lelong.exhibits.bounded import printed_optimum
from alm_lib.chapters.lelong.gaussian import GaussianLines
from alm_lib.chapters.lelong.setting import MixedCase, NormalCase, Setting
from alm_lib.report import say, show_table

_WEIGHTS, _VALUE = slice(-1), slice(-1, None)


def check_theorems(setting: Setting) -> None:
    best, *held = theory.uniqueness(setting.chapter)
    gap = theory.equivalence(setting.chapter, setting.seed)
    say(f"""As a check, we replace each square by a grid of scenarios with the same mean. The solver
    finds a best return of {best:.2f}. With $x_1$ held at 0, 1 and 2 it finds
    {held[0]:.2f}, {held[1]:.2f} and {held[2]:.2f}.""")
    say(f"""For Proposition 2.1 we solve a problem with a charge on CVaR twice: with the threshold
    as a decision, and by a search that sorts the losses. The optima differ by {gap:.0e}.""")


def check_normal(normal: NormalCase) -> None:
    setting, chapter = normal.setting, normal.setting.chapter
    if not chapter.comparable:
        return
    _score_free(normal)
    _score_bounded(normal)
    columns = {
        ("Without bounds", "exact"): checks.optimum(normal.free),
        ("Without bounds", "printed"): printed_optimum(normal, "free"),
        ("With bounds", "exact"): checks.optimum(normal.bounded),
        ("With bounds", "printed"): printed_optimum(normal, "bounded"),
    }
    show_table(
        pd.DataFrame(columns, index=[*normal.names, "Value"]),
        "The normal lines against the paper",
        "With bounds the paper has no exact answer, and prints that of one sample of a million.",
        formats="{:,.3f}",
    )
    total, error = checks.bounded_sum(chapter, normal.lines)
    say(f"""With bounds, the printed weights sum to {total:.3f}. As every mean is 1, that sum should
    match the printed return of {-chapter.published("bounded_value"):.3f}, give or take
    {error:.3f}. The two may come from separate runs.""")
    noise = checks.estimator_error(normal.free, setting.confidence, setting.scenarios)
    apart = checks.sigma_without_covariance(normal.free, setting.confidence)
    say(f"""The paper estimates $\\sigma$ at {chapter.published("sigma"):.2f}, below the exact
    {normal.free.sigma:.2f} and its own histogram's {chapter.published("histogram_sigma"):.2f}. That
    may be noise: an estimate from {setting.scenarios:,} scenarios has a standard error of
    {noise:.1f}. It is also close to the {apart:.2f} that [(10)](#equation-10) gives without its
    covariance term $2\\lambda$. We cannot tell which explains it.""")


def _score_free(normal: NormalCase) -> None:
    setting, chapter, lines = normal.setting, normal.setting.chapter, normal.lines
    checks.closed_form(chapter, lines, setting.cvar_limit, setting.confidence)
    means = np.linspace(0.5, 1, len(lines.mean))
    before = GaussianLines.of(means, lines.covariance).closed_form(**setting.limit)
    after = GaussianLines.of(1, lines.covariance / np.outer(means, means))
    divided = after.closed_form(**setting.limit).expected_return
    as_printed = np.shape(means @ lines.covariance @ means)
    checks.rescaling(chapter, before.expected_return, divided, as_printed)

    study, truth = normal.studies["free"], checks.optimum(normal.free)
    runs, columns = study[setting.scenarios], list(range(len(means)))
    checks.convergence(chapter, "weights_converge", study, truth, _WEIGHTS)
    checks.weights_accuracy(chapter, runs, truth)
    checks.slopes(chapter, study, {at: f"slope_{at + 1}" for at in columns})
    checks.normal_shape(chapter, "weights_normal", runs, columns)
    checks.convergence(chapter, "value_converges", study, truth, _VALUE)
    checks.slopes(chapter, study, {-1: "slope_value"})
    checks.value_accuracy(chapter, runs, truth)
    checks.value_histogram(chapter, runs, normal.free, setting.confidence)


def _score_bounded(normal: NormalCase) -> None:
    chapter, study = normal.setting.chapter, normal.studies["bounded"]
    runs, exact = study[normal.setting.scenarios], checks.optimum(normal.bounded)
    checks.bounded_sample(chapter, study, normal.bounded)
    free = np.asarray(normal.free.weights)
    checks.printed_bounds(chapter, free, exact[_WEIGHTS], list(normal.low), list(normal.high))
    checks.convergence(chapter, "bounded_weights_converge", study, exact, _WEIGHTS)
    checks.bounded_weight_shapes(chapter, runs)
    checks.convergence(chapter, "bounded_value_converges", study, exact, _VALUE)
    checks.bounded_histogram(chapter, runs, normal.bounded)


def check_mixed(mixed: MixedCase) -> None:
    chapter, confidence = mixed.setting.chapter, mixed.setting.confidence
    if not chapter.comparable:
        return
    mixed_checks.laws(chapter, mixed.alone, confidence)
    mixed_checks.optima(chapter, mixed.studies)
    stand_alone = mixed.alone["CVaR"].to_numpy()
    mixed_checks.claims(chapter, mixed.studies, stand_alone, list(mixed.low), list(mixed.high))
    show_table(
        mixed_checks.lognormal_readings(chapter, confidence),
        "Two readings of the log-normal lines",
        "μ and σ are the mean and standard deviation of the logarithm. SciPy's reading gives the "
        "printed standard deviations and VaRs, so we use it. Neither gives the printed CVaRs.",
        formats="{:,.2f}",
    )
    say(f"""Line 5's CVaR is printed as {chapter.published("law_cvar_5"):.2f}, where we find
    {stand_alone[4]:.2f}. The printed CVaR omits the mean return, which the printed VaR
    includes.""")
    *weights, value = mixed_checks.printed_optimum(chapter, "bounded", "Clayton")
    say(f"""In the last row of Table 2 the printed weights should sum to the return of {-value:.3f}.
    They sum to {sum(weights):.3f}, or to {sum(weights) - weights[2]:.3f} without line 3, so that
    entry is a misprint for zero. In the other rows line 3's weight is so small beside its noise
    that agreement means little.""")
