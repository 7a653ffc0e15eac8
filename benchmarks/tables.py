"""Measurements as the Markdown tables that the book's page on speed includes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

OURS, EVALUATION = "alm_lib", "one evaluation"
_LINEAR_PROGRAMS = dict.fromkeys(["cvxpy + Clarabel", "skfolio", "PyPortfolioOpt"], 50)

# How many times faster we aim to be.
SPEED_UPS = {
    "500 x 94": {"fortitudo.tech": 5, **_LINEAR_PROGRAMS},
    "10,000 x 100": {"fortitudo.tech": 5, **_LINEAR_PROGRAMS},
    "100,000 x 5": {"fortitudo.tech": 25},
    "100,000 x 100": {"fortitudo.tech": 75},
    "1,000,000 x 5": {"fortitudo.tech": 100},
    "10,000 x 500": dict.fromkeys(["fortitudo.tech", *_LINEAR_PROGRAMS], 1),
    "ruin, Pareto, 5,000 x 100": {"cone program": 100},
    "ruin, Pareto, 5,000 x 500": {"SciPy SLSQP": 3},
}
MOST_EVALUATIONS = {"100,000 x 100": 25, "1,000,000 x 5": 5}


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines).replace(" x ", " × ")


def _seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def _aim(aim: str, met: bool) -> str:
    return f"{aim}, met" if met else f"{aim}, **missed**"


def comparison(records: pd.DataFrame) -> str:
    """Median times, the median over seeds of their ratio to ours, and the largest error."""
    rows = []
    for case, own in records.groupby("case", sort=False):
        seconds = own.pivot(index="seed", columns="solver", values="seconds")
        for solver, runs in own[own.solver != EVALUATION].groupby("solver", sort=False):
            error = "" if runs.error.isna().all() else f"{runs.error.max():.0e}"
            time = _seconds(runs.seconds.median())
            if solver == OURS:
                rows.append([f"**{case}**", f"**{OURS}**", f"**{time}**", "", "", error])
                continue
            ratio = (seconds[solver] / seconds[OURS]).median()
            over = "over " if runs.error.isna().mean() > 0.5 else ""
            aim = SPEED_UPS.get(case, {}).get(solver)
            verdict = _aim(str(aim), ratio >= aim) if aim else ""
            shown = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
            rows.append(["", solver, over + time, over + shown, verdict, error])
    return markdown(["Scenarios x assets", "Solver", "Time", "Ratio", "Aim", "Error"], rows)


def effort(records: pd.DataFrame) -> str:
    """Our time in plain evaluations, and our extra memory as a multiple of the input."""
    rows = []
    for (case, confidence), own in records.groupby(["case", "confidence"], sort=False):
        seconds = own.pivot(index="seed", columns="solver", values="seconds")
        ratio, aim = (seconds[OURS] / seconds[EVALUATION]).median(), MOST_EVALUATIONS.get(case)
        verdict = _aim(f"at most {aim}", ratio <= aim) if aim else ""
        memory, held = f"{own.memory.max():.2f}", f"{own.held.median():.0f}"
        rows.append([case, f"{100 * confidence:g}%", f"{ratio:.1f}", verdict, memory, held])
    header = ["Scenarios x assets", "Level", "Evaluations", "Aim", "Extra memory", "Assets held"]
    return markdown(header, rows)
