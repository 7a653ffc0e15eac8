"""What Mankai and Bruneau prove about their model, and what they say of Figures 1 to 4."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai.checks.tables import HIGHER_PROFIT, OUR_COPY, compare_with_runs
from alm_lib.chapters.mankai.checks.trends import score_in_runs
from alm_lib.chapters.mankai.two_step import Frontier
from alm_lib.errors import UnboundedError
from alm_lib.inputs import Array
from alm_lib.models.rorac.insurer import Insurer, RoracResult
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.report.chapter import Chapter
from alm_lib.solvers.linear_fractional import solve_linear_fractional

# Differences of RORAC below this are the solvers' rounding.
SAME = 1e-7


def decisions(results: Mapping[str, RoracResult]) -> pd.DataFrame:
    """A row per named result."""
    rows = [[r.capital_change, *r.weights, 100 * r.rorac] for r in results.values()]
    assets = pd.Series(next(iter(results.values())).weights).index
    return pd.DataFrame(rows, list(results), ["Change of capital", *assets, "RORAC, %"])


def both_uses(insurer: Insurer, capitals: list[float]) -> pd.DataFrame:
    """The optimum with a buffer and with invested capital, at each initial capital that has one."""
    rows = {}
    for capital in capitals:
        buffer = replace(insurer, capital=capital)
        try:
            kept = best_rorac(buffer)
            spread = best_rorac(replace(buffer, new_capital="invested"), solve_linear_fractional)
        except UnboundedError:
            rows[f"Capital {capital:,.12g}"] = [math.nan] * 4
            continue
        changes = [kept.capital_change, spread.capital_change]
        rows[f"Capital {capital:,.12g}"] = [*changes, 100 * kept.rorac, 100 * spread.rorac]
    names = ["Change, buffer", "Change, invested", "RORAC %, buffer", "RORAC %, invested"]
    return pd.DataFrame(rows, index=names).T


def at_unchanged_capital(insurer: Insurer) -> list[float]:
    """The least CVaR; if it is not positive, the best return and the prohibitive issue cost."""
    frontier = Frontier(insurer)
    if frontier.least_risk > 0:
        return [frontier.least_risk, math.nan, math.nan]
    roc = frontier.profit(0.0) / insurer.capital
    return [frontier.least_risk, roc, frontier.prohibitive_issue_cost()]


def is_concave(curve: pd.DataFrame, slack: float = 0.0) -> bool:
    """Whether no profit lies more than `slack` under the chord between its neighbours."""
    risk, profit = curve["risk"].to_numpy(), curve["profit"].to_numpy()
    share = (risk[1:-1] - risk[:-2]) / (risk[2:] - risk[:-2])
    chords = profit[:-2] + share * (profit[2:] - profit[:-2])
    return bool((profit[1:-1] >= chords - slack - SAME * np.abs(profit).max()).all())


def peaks(curve: pd.DataFrame) -> int:
    """The number of local maxima of the RORAC."""
    rises = np.diff([-np.inf, *curve["rorac"].dropna(), -np.inf])
    return int((np.diff(np.sign(rises[np.abs(rises) > 1e-12])) < 0).sum())


def score_methods(
    chapter: Chapter, routes: Mapping[str, RoracResult], elasticities: list[float]
) -> None:
    first, second = routes["Dinkelbach"], routes["Two steps"]
    gap = abs(first.rorac - second.rorac)
    apart = np.abs(np.asarray(first.weights) - np.asarray(second.weights)).max()
    found = f"RORACs {gap:.0e} apart, weights {apart:.0e}"
    chapter.claim("proposition_3", gap < SAME and apart < 1e-3, found)
    if not elasticities:
        chapter.inconclusive("lemma_2", "", why="This run's optimum is at a corner of the curve.")
        return
    left, right = elasticities
    chapter.claim("lemma_2", left >= 1 >= right, f"{left:.3f} just below, {right:.3f} just above")


def score_counter_example(chapter: Chapter, insurer: Insurer) -> None:
    best, frontier = best_rorac(insurer), Frontier(insurer)
    low, high = insurer.change_to_cover(np.array([frontier.least_risk, frontier.most_risk]))
    dearer = (1 - insurer.tax) * (insurer.risk_free + insurer.buyback_cost)
    explained = 0 < best.rorac < dearer
    why = (
        "Proposition 1 says that the solvency constraint always binds, and Lemma 1 builds on it. "
        "The proof assumes that less capital always raises the RORAC. Returning capital lowers it "
        "when the RORAC is below the after-tax sum of the risk-free rate and the buyback cost. "
        "The chapter gives a profitable insurer whose optimum keeps its capital and has a slack "
        "constraint. The statement holds for insurers that earn more than that sum. " + OUR_COPY
    )
    found = f"CVaR {best.cvar:.0f} at the optimum of a counter-example"
    chapter.claim("proposition_1", abs(best.cvar) < 1e-6, found, erratum=explained, why=why)
    found = f"change {best.capital_change:.0f}, interval {low:.1f} to {high:.1f}"
    chapter.claim("lemma_1", low <= best.capital_change <= high, found, erratum=explained, why=why)


def score_uses(chapter: Chapter, insurer: Insurer, uses: pd.DataFrame) -> None:
    invested = replace(insurer, new_capital="invested")
    gap = abs(best_rorac(invested, solve_linear_fractional).rorac - best_rorac(invested).rorac)
    chapter.claim("linear_fractional", gap < SAME, f"one solve and Dinkelbach {gap:.0e} apart")
    gains = (uses["RORAC %, invested"] - uses["RORAC %, buffer"]) / 100
    raising = gains[uses["Change, buffer"] > 0]
    chapter.claim(
        "invested_better",
        bool(raising.min() > -SAME and raising.max() > SAME),
        f"gains of {abs(raising.min()):.3%} to {raising.max():.3%} where capital is raised",
        why="Where the buffer's optimum already holds Treasury bills, the freedom is of no use.",
    )
    losing = best_rorac(replace(insurer, premium=insurer.expected_claims / 2))
    share = np.asarray(losing.weights)[1 + insurer.returns.mean.argmax()]
    found = f"{share:.0%} in the stock fund when the premium is half the expected claims"
    chapter.claim("boldest", bool(share > 1 - 1e-6), found)


def matching_tails(frontier: Frontier) -> Array:
    """Along the frontier, the tail probability at which the VaR equals the CVaR."""
    risks = np.linspace(frontier.least_risk, frontier.most_risk, 7)
    return np.array([(frontier.insurer.shortfall(frontier.positions(v)) > v).mean() for v in risks])


def score_frontiers(chapter: Chapter, curves: Mapping[str, pd.DataFrame], scale: float) -> None:
    """`curves` holds the CVaR curve and then VaR curves at rising confidence."""
    cvar, *others = curves.values()
    rising = bool((np.diff(cvar["profit"]) > 0).all())
    chapter.claim("f1_frontier", rising and is_concave(cvar), f"checked at {len(cvar)} points")
    for key in ("f1_peak", "f3_peak"):
        chapter.claim(key, peaks(cvar) == 1, f"local maxima: {peaks(cvar)}")
    # The slack is the tolerance to which the VaR frontiers are solved.
    dented = sum(not is_concave(curve, 5e-5 * scale) for curve in others)
    found = f"{dented} of {len(others)} VaR frontiers are not concave"
    chapter.claim("f2_erratic", is_concave(cvar) and dented > 0, found)
    profit = (cvar["profit"].iloc[0] + cvar["profit"].iloc[-1]) / 2
    risks = [np.interp(profit, curve["profit"], curve["risk"]) for curve in others]
    found = "VaR at one return: " + ", ".join(f"{risk:.0f}" for risk in risks)
    chapter.claim("f2_order", bool((np.diff(risks) > 0).all()), found)


def score_levels(chapter: Chapter, tails: Array, unchanged: Array, base: Array) -> None:
    """Score the numbers read off the figures, from a row per run in `unchanged` and `base`."""
    found = f"CVaR equals the VaR at {tails.min():.2%} to {tails.max():.2%} along the frontier"
    # The two ends, each widened by its printed rounding.
    if tails.min() >= 0.00245 and tails.max() <= 0.0045:
        chapter.claim("f2_between", True, found)
    else:
        chapter.inconclusive("f2_between", found, why="The text says only 'practically' between.")
    solvent = unchanged[:, 0] <= 0
    score_in_runs(
        chapter, "solvent_start", solvent, f"Mean least CVaR: {unchanged[:, 0].mean():.0f}."
    )
    # An insurer that cannot be solvent as it is must raise capital at any cost.
    score_in_runs(chapter, "f4_raises", ~solvent | (unchanged[:, 2] > 0.1))
    note = f"The initial capital can be solvent in {solvent.sum()} of {len(solvent)} runs."
    if solvent.sum() > 1:
        before, threshold = 100 * unchanged[solvent, 1:].T
        compare_with_runs(chapter, "f3_before", before, note=note, why=HIGHER_PROFIT)
        compare_with_runs(chapter, "f4_threshold", threshold, note=note)
    else:
        for key in ("f3_before", "f4_threshold"):
            chapter.inconclusive(key, "", why="Too few runs define this number.", note=note)
    compare_with_runs(chapter, "f3_after", 100 * base[:, -1], why=HIGHER_PROFIT)


def score_costs(chapter: Chapter, by_cost: Mapping[float, RoracResult]) -> None:
    changes = [by_cost[cost].capital_change for cost in sorted(by_cost)]
    found = "capital raised: " + ", ".join(f"{change:.0f}" for change in changes)
    noise = SAME * np.abs(changes).max()
    falls = bool((np.diff(changes) <= noise).all() and changes[-1] < changes[0] - noise)
    chapter.claim("f4_falls", falls, found)


def peak_position(insurer: Insurer) -> float:
    """Where the best portfolio lies between the safest (0) and the most profitable (1), by CVaR."""
    frontier, weights = Frontier(insurer), np.asarray(best_rorac(insurer).weights)
    risk = insurer.tail(insurer.funds * weights[1:]).cvar
    return max(risk - frontier.least_risk, 0) / (frontier.most_risk - frontier.least_risk)


def score_safest(chapter: Chapter, position: float, curve: pd.DataFrame) -> None:
    """Score the case D = A, on an insurer chosen to have it."""
    falls = bool((np.diff(curve["rorac"]) < 0).all())
    found = f"peak at {position:.1%} of the frontier; the curve {'falls' if falls else 'turns'}"
    note = "The paper gives no example. Ours is built for the purpose."
    chapter.claim("safest", position < 1e-6 and falls, found, note=note)
