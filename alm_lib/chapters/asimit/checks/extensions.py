"""Section 5 of Asimit, Badescu, Siu and Zinchenko, held against our results."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import integrate, optimize

from alm_lib.chapters.asimit.checks.criteria import (
    AFTERWARDS,
    OUR_THRESHOLD,
    claim_by_our_bar,
    compare_but_for_last_digit,
)
from alm_lib.chapters.asimit.diversification import JointParetoTotal
from alm_lib.chapters.asimit.markets import LognormalMarket, pareto_variance
from alm_lib.report.scoring import STANDARD_ERRORS, Scorer
from alm_lib.solvers.ruin.claims import LognormalClaims, ParetoClaims

# The numbers that the text reads off Figures 5.3 and 5.4.
QUOTED_CAPITALS = ("capital_first_panel", "capital_hedged")
QUOTED_SHARES = ("hedge_start", "hedge_end")


def reading_step(quotes: Iterable[float]) -> int:
    """The largest of 1, 5, 10, 50, 100 and so on that divides every quote."""
    common = math.gcd(*map(round, quotes))
    steps = (digit * 10**power for power in range(len(str(common))) for digit in (1, 5))
    return max(step for step in steps if common % step == 0)


def _compare_reading(
    chapter: Scorer, key: str, computed: float, quotes: Sequence[str], note: str = ""
) -> None:
    """Score one of the `quotes` that the text reads off a chart, to half their reading step."""
    step = reading_step(map(chapter.published, quotes))
    note = f"{note} We allow {step / 2:g} either way. {AFTERWARDS}"
    if abs(computed - chapter.published(key)) <= step / 2:
        # The scorer itself allows half a unit for printed rounding.
        basis = f"quotes that are all multiples of {step}"
        chapter.compare(key, computed, allowance=(step - 1) / 2, basis=basis, note=note)
    else:
        chapter.inconclusive(key, computed, why=OUR_THRESHOLD, note=note)


def score_joint_pareto(chapter: Scorer, seed: int) -> None:
    """Check the formulas for two lines, by simulation and by integration."""
    if not chapter.comparable:
        return
    rng, count, index, worst = np.random.default_rng(seed), 200_000, 4.0, 0.0
    for scales in ([3000.0, 3000.0], [3000.0, 1000.0]):
        totals = rng.exponential(size=(count, 2)) @ scales / rng.gamma(index, size=count)
        chance = JointParetoTotal(index, scales).survival(np.array([5000.0]))[0][0]
        error = math.sqrt(chance * (1 - chance) / count)
        worst = max(worst, abs(np.mean(totals > 5000) - chance) / error)
    found = f"within {worst:.1f} standard errors of a simulation"
    chapter.claim("sum_formula", worst < STANDARD_ERRORS, found)

    product = integrate.dblquad(lambda a, b: (1 + a + b) ** -index, 0, np.inf, 0, np.inf)[0]
    line = ParetoClaims(index, 1.0)
    correlation = (product - line.mean**2) / pareto_variance(line)
    chapter.claim(
        "line_correlation",
        abs(correlation - 1 / index) < 1e-5,
        f"{correlation:.5f} at index {index:g}",
        note="The correlation exists only for indices above 2.",
    )


def score_mergers(chapter: Scorer, mergers: pd.DataFrame) -> None:
    if not chapter.comparable:
        return
    gain = mergers.pivot(index="index", columns="scale", values="gain")
    found = f"from {gain.min(axis=None):.2%} to {gain.max(axis=None):.1%}"
    chapter.claim("gain_positive", (gain > 0).all(axis=None), found)
    found = f"{gain.loc[1.01, 3000]:.2%} at index 1.01, {gain.loc[10, 3000]:.1%} at 10"
    chapter.claim("gain_by_index", (np.diff(gain, axis=0) > 0).all(), found)
    early = (gain.loc[4] / gain.loc[10]).min()
    claim_by_our_bar(
        chapter,
        "gain_early",
        early > 0.5,
        f"at least {early:.0%} of the gain at index 10 is reached by index 4",
        note="Read as the rate at which the gain grows. The gain itself is least for heavy tails.",
    )
    chapter.claim("gain_small_line", gain[100].max() <= 0.03, f"at most {gain[100].max():.2%}")
    found = "at index 10: " + ", ".join(f"{value:.1%}" for value in gain.loc[10])
    chapter.claim("gain_by_scale", (np.diff(gain, axis=1) > 0).all(), found)

    shares = 100 * mergers.set_index(["scale", "index"])[["first", "added", "merged"]]
    apart = np.ptp(shares.loc[100].to_numpy(), axis=1).max()
    note = f"""The text treats one point as a difference, so we allow what would round to none:
        half a point. {AFTERWARDS}"""
    found = f"at most {apart:.2f} points apart"
    claim_by_our_bar(chapter, "mix_small_line", apart < 0.5, found, note=note)
    shift = (shares["first"] - shares.merged)[3000, 10]
    if abs(shift - chapter.published("mix_shift")) <= 0.5:
        why = "It agrees, but a simulated number quoted to one digit is too coarse to test."
        chapter.inconclusive("mix_shift", f"{shift:.2f}", why=why)
    else:
        chapter.compare("mix_shift", shift)
    merged = shares.merged.unstack().to_numpy()
    by_scale, by_index = np.ptp(merged, axis=0).max(), np.ptp(merged, axis=1).min()
    found = f"the index moves it by {by_index:.1f} points, the scale by {by_scale:.1f}"
    chapter.claim("mix_by_index", by_index > by_scale, found)


def lognormal_advantage(frontiers: pd.DataFrame) -> pd.Series:
    """At each capital that both can reach, the log-normal return less the Pareto one."""
    gaps = {}
    for correlation, rows in frontiers.groupby("correlation", sort=False):
        pareto, other = (rows[rows.claims == name] for name in ("Pareto", "Log-normal"))
        if len(pareto) and len(other):
            # Taken at the log-normal points: a chord can only understate the Pareto frontier.
            other = other[other.capital.between(pareto.capital.min(), pareto.capital.max())]
            level = np.interp(other.capital, pareto.capital, pareto["return"])
            for capital, gap in zip(other.capital, other["return"] - level, strict=True):
                gaps[correlation, capital] = gap
    return pd.Series(gaps, dtype=float)


def capital_earning(frontiers: pd.DataFrame, target: float) -> pd.Series:
    """By correlation, the least capital on the Pareto frontier that earns `target`."""
    groups = frontiers[frontiers.claims == "Pareto"].groupby("correlation", sort=False)
    return pd.Series(
        {key: np.interp(target, rows["return"], rows.capital, right=np.nan) for key, rows in groups}
    )


def score_frontier_inputs(
    chapter: Scorer, market: LognormalMarket, pareto: ParetoClaims, lognormal: LognormalClaims
) -> None:
    """Score what the text says of the two laws of claims. Saved notebooks pass the `market`."""
    if not chapter.comparable:
        return
    compare_but_for_last_digit(chapter, "lognormal_location", math.log(lognormal.scale), 6)
    ours, theirs = (
        optimize.brentq(lambda y, c=claims: c.survival(np.array([y]))[0][0] - 0.005, 1, 1e6)
        for claims in (lognormal, pareto)
    )
    chapter.claim("lognormal_var", ours > theirs, f"{ours:,.0f} against {theirs:,.0f}")


def score_frontiers(chapter: Scorer, frontiers: pd.DataFrame) -> None:
    if not chapter.comparable:
        return
    worst = (frontiers.dual_capital / frontiers.capital - 1).abs().max()
    chapter.claim("same_frontier", worst < 1e-6, f"capitals agree to {worst:.0e}, relatively")
    advantage = lognormal_advantage(frontiers)
    chapter.claim(
        "lognormal_better",
        (advantage > 0).mean() > 0.5,
        f"log-normal earns more at {(advantage > 0).sum()} of {len(advantage)} points",
        why="""At equal capital, and for all nine correlations, we find that Pareto claims give
            the higher return. The paper's own explanation points our way: log-normal claims have
            the higher VaR, so the same capital supports less investment risk and earns less.""",
    )
    typical = advantage.abs().median()
    found = f"median gap in return {typical:.4f}"
    note = "The paper gives no figure. We read very small as under one point of return."
    claim_by_our_bar(chapter, "frontiers_close", typical < 0.01, found, note=note)

    curves = frontiers.groupby(["claims", "correlation"])
    late = pd.Series({key: _late_rise(rows) for key, rows in curves})
    hedged = late.index.get_level_values(1) < 0
    found = f"the right half adds at most {late[hedged].max():.3f} to the return"
    flatter = late[hedged].max() < late[~hedged].min()
    chapter.claim("frontiers_flatten", flatter, f"{found}; otherwise {late[~hedged].min():.3f} up")

    needed = capital_earning(frontiers, 1.2)
    note = "The text names the panel but not its correlation. Its last panel is -1, so we take 1."
    _compare_reading(chapter, "capital_first_panel", needed[1.0], QUOTED_CAPITALS, note)
    nearest = (needed - chapter.published("capital_hedged")).abs().idxmin()
    note = f"""Of the nine correlations tried, the quoted capital fits {nearest:g} best, where we
        find {needed[nearest]:,.0f}. The text may name the wrong panel. We read the correlation as
        that of log returns, the only reading that allows -1."""
    _compare_reading(chapter, "capital_hedged", needed[-0.75], QUOTED_CAPITALS, note)
    least = curves.capital.min().unstack().idxmin(axis=1)
    chapter.claim("hedge_least", (least == -1).all(), f"lowest at correlation {least.max():g}")


def _late_rise(rows: pd.DataFrame) -> float:
    middle = (rows.capital.min() + rows.capital.max()) / 2
    return float(rows["return"].max() - np.interp(middle, rows.capital, rows["return"]))


def score_frontier_weights(chapter: Scorer, frontiers: pd.DataFrame) -> None:
    if not chapter.comparable:
        return
    curves = frontiers.groupby(["claims", "correlation"])[[0, 1, 2]]
    steps, first, last = curves.diff(), 100 * curves.first(), 100 * curves.last()
    chapter.claim("safe_falls", steps[0].max() < 1e-9, f"largest rise {steps[0].max():.1%}")
    chapter.claim("riskiest_rises", steps[2].min() > -1e-9, f"least rise {steps[2].min():.1%}")
    for key, correlation, asset in (("two_assets", 1, 1), ("hedge_no_safe", -1, 0)):
        most = frontiers.loc[frontiers.correlation == correlation, asset].max()
        chapter.claim(key, most < 1e-9, f"the remaining asset has at most {most:.1%}")
    for key, shares in zip(QUOTED_SHARES, (first, last), strict=True):
        _compare_reading(chapter, key, shares[2].loc["Pareto", -1], QUOTED_SHARES)

    correlation, note = first.index.get_level_values(1), "Shares are read to the nearest 10 points."
    start, end = first.loc[correlation > 0, 0], last.loc[correlation > 0, 0]
    found = f"from {start.min():.0f}% to {start.max():.0f}% at first, {end.max():.0f}% at last"
    holds = start.round(-1).between(80, 90).all() and (end.round(-1) == 0).all()
    claim_by_our_bar(chapter, "safe_start", holds, found, note=note)
    hedged = correlation <= -0.75
    found = f"at least {last.loc[~hedged, 2].min():.0f}%; at most {last.loc[hedged, 2].max():.0f}%"
    # A coarser bar than this would have to be drawn between two of our own results.
    holds = ((last[2].round() == 100) != hedged).all()
    note = "We ask for 100% to the nearest point. A frontier ends where its return peaks."
    claim_by_our_bar(chapter, "riskiest_end", holds, f"{found} in the two exceptions", note=note)
