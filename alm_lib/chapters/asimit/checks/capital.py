"""Sections 3 and 4 of Asimit, Badescu, Siu and Zinchenko, held against our results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import integrate, stats

from alm_lib.chapters.asimit.checks.criteria import (
    AFTERWARDS,
    claim_by_our_bar,
    compare_but_for_last_digit,
)
from alm_lib.chapters.asimit.gaussian import GaussianCapital, GaussianInsurer
from alm_lib.chapters.asimit.study import CONE, NEWTON, SLSQP, gaps_to_newton, risky_share
from alm_lib.errors import InfeasibleError, UnboundedError
from alm_lib.models.minimum_capital import MinimumCapital
from alm_lib.report.published import settings_of
from alm_lib.report.scoring import FEW_CHARACTERS, STANDARD_ERRORS, Scorer
from alm_lib.solvers.ruin.claims import ParetoClaims

PAPER_REPLICATIONS = 10_000
TABLE_COLUMNS = ("capital", "capital_sd", "safe", "safe_sd")
_STAND_INS = "Mosek and fmincon are commercial. Clarabel and SciPy's SLSQP stand in for them."
_FEW_RUNS = "The number of runs is ours, and is too small to decide it."
_SAMPLED = """Both figures summarise random samples, and the gap exceeds three standard errors.
    Chance alone does that to one of the table's twenty entries in up to one run in twenty. We have
    not established that it is the cause here."""


def closed_form_readings(model: GaussianInsurer) -> pd.DataFrame:
    """The capital and ruin probability that the closed form gives, as printed and as corrected."""
    line = model.optimality_line()
    root = math.sqrt(line.v**2 - 4 * line.u * line.w)
    printed = line.base + line.direction * (-line.v - root) / line.u**2
    right = model.in_closed_form()
    rows = {
        "Corrected": (right.capital, right.ruin_probability),
        "Denominator as printed": (printed.sum() - model.premium, model.ruin_probability(printed)),
        "Premium not deducted": (
            total := right.capital + model.premium,
            model.ruin_probability(np.asarray(right.weights) * (total + model.premium)),
        ),
    }
    return pd.DataFrame(rows, index=["Capital", "Ruin probability"]).T


def _outcome(solve: Callable[[], GaussianCapital]) -> float | str:
    try:
        return solve().capital
    except InfeasibleError:
        return "infeasible"
    except UnboundedError:
        return "unbounded"


def regime_markets(model: GaussianInsurer) -> dict[str, tuple[list[float], list[float]]]:
    """Means and standard deviations for each way in which the closed form can end."""
    edge = 1.1 / model.quantile
    return {
        "One asset, just steady enough": ([1.1], [0.99 * edge]),
        "One asset, just too volatile": ([1.1], [1.01 * edge]),
        "A risky asset that pays less": ([1.04, 0.94], [0.0, 0.2 / model.quantile]),
        "A near arbitrage": ([1.04, 1.14], [0.0, 0.05 / model.quantile]),
    }


def regimes(model: GaussianInsurer) -> pd.DataFrame:
    """The least capital in each of `regime_markets`, with and without short sales."""
    rows = {}
    for name, (means, deviations) in regime_markets(model).items():
        case = replace(
            model, means=np.array(means), covariance=np.diag(deviations) ** 2, labels=None
        )
        rows[name] = (_outcome(case.in_closed_form), _outcome(case.by_cone_program))
    return pd.DataFrame(rows, index=["Short sales allowed", "No short sales"]).T


def score_gaussian(
    chapter: Scorer, model: GaussianInsurer, cone: GaussianCapital, cases: pd.DataFrame
) -> None:
    if not chapter.comparable:
        return
    closed, readings = model.in_closed_form(), closed_form_readings(model).Capital
    chapter.compare("gaussian_capital", cone.capital)
    chapter.compare("gaussian_risky", 100 * risky_share(cone))
    agree = abs(closed.capital - cone.capital) < 0.005
    agree &= abs(risky_share(closed) - risky_share(cone)) < 0.00005
    chapter.claim("closed_form_agrees", agree, f"{closed.capital:.4f} and {cone.capital:.4f}")
    slips = {
        "quadratic": "The quadratic formula divides by 2u, not by u squared.",
        "summary_capital": "The amounts sum to premium plus capital, not to capital alone.",
    }
    for (key, slip), found in zip(slips.items(), readings.iloc[1:], strict=True):
        why = f"""{slip} As printed the capital is {found:,.2f}; corrected it is
            {closed.capital:.2f}, the paper's own result. {FEW_CHARACTERS}"""
        holds = abs(found - cone.capital) < 0.005
        chapter.claim(key, holds, f"capital {found:,.2f}", erratum=agree, why=why)

    steady, volatile, short, arbitrage = cases.to_numpy()
    holds = isinstance(steady[0], float) and list(volatile) == ["infeasible"] * 2
    chapter.claim("feasibility", holds, f"1% inside: solved; 1% outside: {volatile[0]}")
    chapter.claim("unbounded", arbitrage[0] == "unbounded", f"a near arbitrage: {arbitrage[0]}")
    chapter.claim(
        "closed_form_scope",
        abs(short[0] - short[1]) < 0.005,
        f"closed form {short[0]:.2f}, without short sales {short[1]:.2f}",
        erratum=short[0] < short[1],
        why="""The conclusion says that short sales are absent, but Section 3.1 derives the closed
            form by allowing them. Where it sells short, it gives less capital than the problem
            without them.""",
    )


def score_convergence(chapter: Scorer, table: pd.DataFrame, exact: GaussianCapital) -> None:
    if not chapter.comparable:
        return
    errors = table[["capital", "risky"]] - [exact.capital, risky_share(exact)]
    by_size = errors.groupby(table.scenarios)
    low, high, spread = by_size.quantile(0.25), by_size.quantile(0.75), by_size.std()
    inside = ((low < 0) & (high > 0)).all(axis=1)
    found = f"the exact optimum is between the quartiles at {inside.sum()} of {len(inside)} sizes"
    note = "We read close as inside the box of a box plot."
    claim_by_our_bar(chapter, "sample_close", inside.all(), found, note=note)
    ends = "capital: {:.2f} at the smallest size, {:.2f} at the largest"
    falls = bool((spread.diff().dropna() < 0).all(axis=None))
    found = ends.format(*spread.capital.iloc[[0, -1]])
    note = "We ask for a fall at every step."
    claim_by_our_bar(chapter, "sample_spread", falls, found, note=note, why=_FEW_RUNS)
    reach = np.maximum(low.abs(), high.abs())
    found = "furthest quartile of " + ends.format(*reach.capital.iloc[[0, -1]])
    halves = (reach.iloc[-1] < reach.iloc[0] / 2).all()
    note = "We ask that their distance from the exact optimum at least halves."
    claim_by_our_bar(chapter, "sample_quartiles", halves, found, note=note)


def score_race(chapter: Scorer, race: pd.DataFrame) -> None:
    """Score Figures 4.2 to 4.4. Times are reported, but no verdict depends on them."""
    if not chapter.comparable:
        return
    seconds = race.groupby(["assets", "solver"]).seconds.median().unstack()
    most = seconds.dropna().index.max()
    for key, solver in (("mosek_seconds", CONE), ("fmincon_seconds", SLSQP)):
        found = f"{seconds.loc[most, solver]:.2g} for {solver} at {most} assets"
        chapter.unavailable(key, found, note=_STAND_INS)
    for key, assets in (("cone_faster", most), ("small_alike", 10)):
        ratio = seconds.loc[assets, CONE] / seconds.loc[assets, SLSQP]
        found = f"Clarabel takes {ratio:.1f} times as long as SLSQP at {assets} assets"
        chapter.unavailable(key, found, note=_STAND_INS)
    chapter.unavailable("cone_steadier", note=_STAND_INS)

    gaps, ours = gaps_to_newton(race), race[race.solver == NEWTON].groupby("assets").capital
    worst, median = gaps.capital_gap.max(), ours.median()
    note = f"We allow a hundredth of the narrowest spread, which no box plot shows. {_STAND_INS}"
    agree = worst < ours.std().min() / 100
    found = f"largest gap {worst:.1g}, with up to {most} assets"
    claim_by_our_bar(chapter, "same_capital", agree, found, note=note)
    found = f"median {median[3]:,.0f} with 3 assets, {median[500]:,.0f} with 500"
    falls, note = median.is_monotonic_decreasing, "We ask for a fall at every step."
    claim_by_our_bar(chapter, "capital_falls", falls, found, note=note, why=_FEW_RUNS)
    _score_steadiness(chapter, ours.std(), int(ours.size().min()))

    worst = 100 * gaps.weight_gap.max()
    chapter.unavailable("largest_weight_gap", f"{worst:.2g} for the stand-ins", note=_STAND_INS)
    holds = worst <= chapter.published("largest_weight_gap")
    note = f"""The bar is the largest distance that the paper itself calls small. {AFTERWARDS}
        {_STAND_INS}"""
    found = f"at most {worst:.2g}%, with up to {most} assets"
    claim_by_our_bar(chapter, "same_weights", holds, found, note=note)


def _score_steadiness(chapter: Scorer, spread: pd.Series, markets: int) -> None:
    many, few = spread[[200, 500]], spread.drop([200, 500])
    ratio = (few**2).mean() / (many**2).mean()
    luck = stats.f.sf(ratio, len(few) * (markets - 1), len(many) * (markets - 1))
    claim_by_our_bar(
        chapter,
        "capital_steadier",
        many.max() < few.min() and luck < stats.norm.sf(STANDARD_ERRORS),
        f"standard deviation {many.min():.0f} to {many.max():.0f}, "
        f"against {few.min():.0f} to {few.max():.0f}",
        note="""We ask that the two are the steadiest, and that an F test on the pooled variances
            rules out luck. The paper does not state its number of scenarios, which matters.""",
        why=_FEW_RUNS,
    )


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """Table 4.1 from the replications of `Study.sensitivity`."""
    groups = runs.assign(safe=1 - runs.risky).groupby("case", sort=False)[["capital", "safe"]]
    return groups.agg(["mean", "std"]).set_axis(TABLE_COLUMNS, axis=1).rename_axis(None)


def printed_table(chapter: Scorer, cases: pd.Index) -> pd.DataFrame:
    rows = [[chapter.published(f"{name}_{i}") for name in TABLE_COLUMNS] for i in range(len(cases))]
    return pd.DataFrame(rows, index=cases, columns=TABLE_COLUMNS)


def score_sensitivity(
    chapter: Scorer,
    summary: pd.DataFrame,
    replications: int,
    cases: Mapping[str, ParetoClaims],
    optima: Mapping[str, MinimumCapital],
) -> None:
    """Score Table 4.1 on `summary`, and the prose on the nearly noise-free `optima`."""
    if not chapter.comparable:
        return
    of_mean = math.sqrt(1 / replications + 1 / PAPER_REPLICATIONS)
    of_deviation = math.sqrt(0.5 / (replications - 1) + 0.5 / (PAPER_REPLICATIONS - 1))
    for i, name in enumerate(cases):
        for column in ("capital", "safe"):
            mean, deviation = summary.loc[name, [column, f"{column}_sd"]]
            for key, value, error in (("", mean, of_mean), ("_sd", deviation, of_deviation)):
                error *= deviation
                chapter.compare(f"{column}{key}_{i}", value, standard_error=error, why=_SAMPLED)

    capital = np.array([best.capital for best in optima.values()])
    risky = np.array([risky_share(best) for best in optima.values()])
    printed = printed_table(chapter, summary.index)
    their_risky = 1 - printed.safe.to_numpy()
    compare_but_for_last_digit(chapter, "capital_fall", 100 * (1 - capital[4] / capital[0]), 2)
    chapter.compare(
        "risky_fall",
        100 * (1 - risky[4] / risky[0]),
        allowance=100 * 0.0001 / their_risky[0],
        basis="rounding of the two shares in Table 4.1",
        corrected=(fall := 100 * (1 - their_risky[4] / their_risky[0])),
        why=f"""In the paper's own Table 4.1 it is the risk-free share that falls by this much.
            The risky share rises, by {-fall:.1f}% of itself.""",
    )
    moves = [np.abs(values / values[0] - 1).max() for values in (capital, risky)]
    found = "capital moves by at most {:.1%}, the risky share by {:.1%} of itself".format(*moves)
    note = "We read little as less than the change in the claims."
    claim_by_our_bar(chapter, "small_changes", max(moves) < 0.05, found, note=note)
    rises = capital[[1, 3]] - capital[0]
    chapter.claim("more_capital", rises.min() > 0, "up by {:.1f} and {:.1f}".format(*rises))
    safe = (1 - risky) * (capital + settings_of("asimit")["premium"])
    chapter.claim(
        "more_safe",
        safe[1] > safe[0],
        f"from {safe[0]:,.0f} to {safe[1]:,.0f} in money",
        note=f"As a share it goes from {1 - risky[0]:.2%} to {1 - risky[1]:.2%}.",
    )


def capped_moments() -> pd.DataFrame:
    """Moments of Pareto claims of scale 1 at the borderline indices, by cap on the claims."""

    def moment(order: int, cap: float) -> float:
        def integrand(log_y: float) -> float:
            return order * math.exp(order * log_y) * (1 + math.exp(log_y)) ** -order

        return float(integrate.quad(integrand, -40, math.log(cap))[0])

    caps = {"Cap 1e3": 1e3, "Cap 1e6": 1e6, "Cap 1e9": 1e9, "Cap 1e12": 1e12}
    table = {name: [moment(1, cap), moment(2, cap)] for name, cap in caps.items()}
    return pd.DataFrame(table, index=["Mean at index 1", "Second moment at index 2"])


def score_moments(chapter: Scorer, moments: pd.DataFrame) -> None:
    for key, row in zip(("finite_mean", "finite_variance"), moments.to_numpy(), strict=True):
        steps = np.diff(row)
        settles = steps[-1] < steps[0] / 2
        chapter.claim(
            key,
            settles,
            f"at the border it grows by {steps[-1]:.1f} whenever the cap grows a thousandfold",
            erratum=not settles,
            why=f"""The inequality must be strict. At an index of exactly 1 the mean is infinite,
                and at exactly 2 so is the second moment: capped, each grows without limit as the
                cap is raised. {FEW_CHARACTERS}""",
        )


def score_random_assets(
    chapter: Scorer, log_means: Sequence[float], log_deviations: Sequence[float]
) -> None:
    if not chapter.comparable:
        return
    highest = math.expm1(max(log_means) + max(log_deviations) ** 2 / 2)
    compare_but_for_last_digit(chapter, "highest_return", 100 * highest, 2)
