"""Tell interest rates from prices.

A yield in per cent is a small number that wanders by about a point a year, whatever its level. A
price moves in proportion to its level, and never reaches zero.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from alm_lib.scenarios.prices.spacing import breaks, row_length

_HEADING = re.compile(r"(.*[ _/])?(\d\d? ?(y|yr|mo|years?|months?)|yield|libor|euribor)|dgs\d+\w*")


def yield_doubts(prices: pd.DataFrame) -> list[str]:
    """A sentence naming the columns that look like yields, if any do."""
    table = prices.where(np.isfinite(prices))
    sizes = table.abs().max()
    small = table.loc[:, ((sizes < 25) & (table.count() >= 20)).to_numpy()]
    points = small * np.where(small.abs().max() < 0.25, 100, 1)
    steps = points.diff().iloc[1:][~breaks(prices.index)]
    yearly = steps.std() / row_length(prices.index)[1] ** 0.5
    # Returns are small numbers too, but they do not persist.
    possible = ((steps.var() < 0.7 * points.var()) & yearly.between(0.03, 3)).to_numpy()
    points, steps, yearly = points.loc[:, possible], steps.loc[:, possible], yearly[possible]
    # Among other prices, or among unrelated small ones, a small number is just a cheap share.
    together = _correlation(steps)
    alone = (sizes.dropna() < 25).mean() > 0.9 and (points.shape[1] == 1 or together > 0.5)
    curve = alone and together > 0.75 and _is_curve(points, yearly)
    found = [
        str(name)
        for at, name in enumerate(points.columns)
        if curve
        or _HEADING.fullmatch(str(name).casefold())
        or _is_yield(points.iloc[:, at], steps.iloc[:, at], yearly.iloc[at], alone)
    ]
    if not found:
        return []
    return [
        f"The columns {found[:6]} look like yields or interest rates, not prices. A bond's price "
        "falls when its yield rises, so their ratios are not returns. If so, leave them out, and "
        "use the prices of bond funds or total-return indices."
    ]


def _correlation(steps: pd.DataFrame) -> float:
    """How closely a typical column moves with the one most like it."""
    if steps.shape[1] < 2:
        return 0.0
    matrix = np.nan_to_num(steps.iloc[-1000:, :50].corr().to_numpy())
    return float(np.median((matrix - np.eye(len(matrix))).max(axis=1)))


def _is_curve(points: pd.DataFrame, yearly: pd.Series) -> bool:
    """Whether the columns stay a few points apart, and move more than bond funds would."""
    if points.iloc[0].nunique() == 1:  # Rebased indices start level.
        return False
    width = (points.quantile(0.9, axis=1) - points.quantile(0.1, axis=1)).median()
    lively = 0.3 < yearly.median() < 2 and (yearly / points.abs().mean()).median() > 0.08
    return bool(lively and width < 5)


def _is_yield(points: pd.Series, steps: pd.Series, yearly: float, alone: bool) -> bool:
    quoted = points.dropna()
    if (quoted < 0).sum() > 2 and quoted.min() > -1.5 and quoted.max() < 15:
        return True
    if not 0.25 < yearly < 2:
        return False
    in_basis_points = np.allclose(quoted, quoted.round(2), rtol=0, atol=1e-6)
    if alone and in_basis_points and quoted.max() < 10:
        return True
    if not (alone or in_basis_points):
        return False
    level = (points.to_numpy()[1:] + points.to_numpy()[:-1]) / 2
    level = pd.Series(level[~breaks(points.index)], steps.index)
    low, high = level < level.quantile(1 / 3), level > level.quantile(2 / 3)
    if len(quoted) < 120 or quoted.max() > 17 or not level[high].mean() > 1.8 * level[low].mean():
        return False
    # A price at four times the level would move four times as far, and a yield hardly further.
    rise = level[high].mean() / max(level[low].mean(), 0.01)
    return bool(steps[high].abs().mean() < steps[low].abs().mean() * rise**0.3)
