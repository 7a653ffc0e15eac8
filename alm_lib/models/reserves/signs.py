"""What can be seen today that says how far next year may stray from the textbook's law."""

from __future__ import annotations

import math

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array, number, suggestion
from alm_lib.models.reserves.chain_ladder import ChainLadder
from alm_lib.tables.triangle_cells import SCHEDULE_P_LINES

RESERVE, LOSS_RATIO = "Reserve", "Loss ratio"
# These need no unit of money. The user may add the two that follow.
OWN_SIGNS = {RESERVE: ("stillness", "release", "trend"), LOSS_RATIO: ("latest",)}
STATED_SIGNS = ("liability", "size")

_LINES = {
    spelling.casefold(): code
    for code, name in SCHEDULE_P_LINES.items()
    for spelling in (code, name)
}


def reserve_signs(fit: ChainLadder, error: float) -> dict[str, float]:
    """Three signs in a triangle with this one-year error, which is positive.

    stillness
        The share of steps in which nothing moved. Such a book has few claims, and large ones.
    release
        How much the chain ladder counts on the amounts falling, as log(1 + fall / error).
    trend
        The surprises on the last two diagonals, each weighted like next year's.
    """
    before, after = fit.steps
    seen = before != 0
    reserve = (fit.ultimates - fit.latest).sum()
    deviations = np.sqrt(np.abs(before) * fit.variances)
    surprises = (after - fit.factors * before) / np.where(deviations > 0, deviations, np.inf)
    # Origins of equal age are told apart by their order, whichever way the triangle runs.
    rows = np.arange(len(before))[:: 1 if fit.ages[0] < fit.ages[-1] else -1]
    newest_first = rows[np.argsort(fit.ages[rows], kind="stable")]
    recent = np.cumsum(seen[newest_first], axis=0) <= 2
    return {
        "stillness": float(np.mean(after[seen] == before[seen])),
        "release": math.log1p(max(-reserve, 0.0) / error),
        "trend": float(((surprises[newest_first] * recent) @ np.sqrt(fit.one_year_parts)).sum())
        / error,
    }


def ratio_moments(ratios: Array, premiums: Array) -> tuple[float, float]:
    """The mean and standard deviation of past loss ratios, weighted by premium."""
    shares = premiums / premiums.sum()
    mean = float(shares @ ratios)
    deviation = math.sqrt(shares @ (ratios - mean) ** 2 / (1 - shares @ shares))
    return mean, deviation if deviation > 1e-12 * abs(mean) else 0.0


def ratio_signs(ratios: Array, mean: float, deviation: float) -> dict[str, float]:
    """How far the latest loss ratio stands from the mean, in deviations."""
    return {"latest": float(ratios[-1] - mean) / deviation}


def known_line(line: str) -> str | None:
    """The name, if it is that of a line in Schedule P."""
    return line if line.casefold() in _LINES else None


def stated_signs(line: str | None, unit: float | None, yearly_amount: float) -> dict[str, float]:
    """The signs that the user's `line` and `unit` add."""
    signs = {}
    if line is not None:
        if known_line(str(line)) is None:
            raise InputError(
                f"There is no calibration for the line {line!r}. "
                f"{suggestion(line, SCHEDULE_P_LINES.values())} For any other, leave out line."
            )
        signs["liability"] = float(_LINES[line.casefold()] in ("othliab", "prodliab"))
    if unit is not None:
        signs["size"] = math.log10(max(_dollars_in(unit) * yearly_amount, 1.0))
    return signs


def _dollars_in(unit: float) -> float:
    try:
        dollars = number(unit, "unit")
    except InputError:
        dollars = 0.0
    if dollars <= 0 or isinstance(unit, bool):
        raise InputError(
            f"unit is the US dollars in one unit, such as 1000, not {unit!r}. For thousands of a "
            "currency worth 1.1 dollars, give 1100."
        )
    return dollars
