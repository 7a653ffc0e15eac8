"""Tell several quotes of one security from the prices of several assets.

Quotes of one security keep close together, and the distance between them starts afresh each day.
The distance between two assets wanders as their prices do.
"""

from __future__ import annotations

from itertools import permutations
from typing import NoReturn

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array

# Headings in downloaded quotes. Closes are in order of preference: adjusted ones count dividends.
_CLOSES = ("adj close", "adjusted close", "close", "schlusskurs", "price", "last")
_HIGHS, _LOWS = {"high", "hoch"}, {"low", "tief"}
_VOLUMES = {"volume", "vol.", "volumen"}
_FEWEST_ROWS, _LATEST_ROWS, _MOST_QUOTES = 10, 250, 12


def refuse_headed_quotes(prices: pd.DataFrame) -> None:
    names = [str(name) for name in prices.columns]
    parts = {name: set(name.casefold().split("/")) for name in names}
    headings = set().union(*parts.values())
    if not (headings & _VOLUMES or (headings & _HIGHS and headings & _LOWS)):
        return
    # HIGH and LOW are tickers too, but a table of quotes also has a close.
    if close := next((heading for heading in _CLOSES if heading in headings), None):
        _refuse(names, [name for name in names if close in parts[name]])


def quote_doubts(prices: pd.DataFrame) -> list[str]:
    """Refuse what can only be quotes, and describe columns that may be quotes or volumes."""
    positive = prices.where(np.isfinite(prices) & (prices > 0))
    logs = np.log(positive).dropna(how="all").iloc[-_LATEST_ROWS:]
    names = [str(name) for name in prices.columns]
    fewest = max(_FEWEST_ROWS, len(logs) / 2)
    usable = [at for at, count in enumerate(logs.count()) if count >= fewest]
    if not usable:
        return []
    values = logs.ffill().bfill().to_numpy()
    erratic = [at for at in usable if _is_erratic(values[:, at])]
    smooth = [at for at in usable if at not in erratic]
    # Chance alone links a few of many short series, so weak links count only in a narrow table
    # whose columns also fall into a high, a low and what lies between.
    pairs = max(1, len(smooth) * (len(smooth) - 1) / 2)
    for evidence in [20] * (len(smooth) <= 8) + [70 + 8 * np.log(pairs)]:
        groups = [[smooth[at] for at in g] for g in _securities(values[:, smooth], evidence)]
        bands = [_band(values, group) for group in groups]
        if banded := any(len(band) > 3 or (band and erratic) for band in bands):
            break
    closes = [_close(values, group, band) for group, band in zip(groups, bands, strict=True)]
    quoted = {at for group in groups for at in group}
    others = [at for at in smooth if at not in quoted and _may_be_price(prices.iloc[:, at])]
    keep = [names[at] for at in sorted([*closes, *others])]
    if banded and len(values) >= 20:
        _refuse(names, keep)
    doubts = []
    if groups:
        doubts.append(
            f"The columns {[names[at] for at in groups[0][:6]]} move as one, like quotes of one "
            f"security, yet count as separate assets. If so, keep one of each. {_keeping(keep)}"
        )
    if erratic:
        doubts.append(
            f"The columns {[names[at] for at in erratic[:6]]} jump about like volumes, counts or "
            "claims, and do not wander as prices do. If so, leave them out of the reading option "
            "columns."
        )
    return doubts


def _refuse(names: list[str], keep: list[str]) -> NoReturn:
    raise InputError(
        f"prices holds quotes such as highs, lows or volumes ({', '.join(names[:6])}), which "
        f"would be taken for separate assets. Keep only the closing prices. {_keeping(keep)}"
    )


def _keeping(keep: list[str]) -> str:
    groups = {name.split("/")[0] for name in keep}
    keep = list(groups) if len(keep) > len(groups) == 1 else keep
    if len(keep) > 40:
        return "Name them in the reading option columns."
    return (
        f'In a chapter add -p read_options "{{columns: {keep}}}", or pass those columns to '
        "read_table."
    )


def _may_be_price(column: pd.Series) -> bool:
    """Beside quotes, whole numbers are counts, and zeros or negatives are dividends or changes."""
    return bool(column.min() > 0 and (column.dropna() % 1 != 0).any())


def _is_erratic(logs: Array) -> bool:
    """Whether large moves are mostly undone at once, by more than chance would explain."""
    steps = np.diff(logs)
    if len(steps) < 30 or np.median(np.abs(steps)) < 0.08:
        return False
    steps = steps - steps.mean()
    return bool(steps[1:] @ steps[:-1] < -max(0.2, 3.3 / len(steps) ** 0.5) * (steps @ steps))


def _securities(logs: Array, evidence: float) -> list[list[int]]:
    """The groups of two or more columns that seem to quote one security."""
    from scipy.sparse.csgraph import connected_components

    if logs.shape[1] < 2:
        return []
    steps = np.diff(logs, axis=0)
    moves = np.minimum.outer(steps.std(axis=0), steps.std(axis=0))
    wander, level = _variance_of_differences(logs), logs.mean(axis=0)
    near = wander + np.subtract.outer(level, level) ** 2 < (6 * moves) ** 2
    # For a random walk of n rows this ratio is near 6 / n, and for fresh noise it is 2.
    afresh = _variance_of_differences(steps) > max(0.4, evidence / len(logs)) * wander
    linked = near & afresh
    signs = np.sign(steps)
    for a, b in np.argwhere(np.triu(signs.T @ signs > 0.7 * len(steps), 1)):
        linked[a, b] |= _same_returns(logs[:, a], logs[:, b])
    _, labels = connected_components(linked & (moves > 1e-4), directed=False)
    shared = np.flatnonzero(np.bincount(labels) > 1)
    return [np.flatnonzero(labels == label).tolist() for label in shared]


def _variance_of_differences(values: Array) -> Array:
    covariance = np.cov(values, rowvar=False)
    own = np.diag(covariance)
    return np.asarray(np.add.outer(own, own) - 2 * covariance)


def _same_returns(first: Array, second: Array) -> bool:
    """As a close and its adjusted close have, except on the days of dividends and splits."""
    typical = np.median(np.abs(np.diff(first)))
    if np.ptp(first - second) < typical and abs(first[0] - second[0]) > 0.5:
        return False  # A fixed multiple, such as another share class, is no further quote.
    return bool((np.abs(np.diff(first - second)) < 0.05 * typical).mean() > 0.8)


def _band(logs: Array, group: list[int]) -> list[int]:
    """A high, a low and the columns that stay between the two, or nothing."""
    if len(group) > _MOST_QUOTES:
        return []
    above = {(a, b): (logs[:, a] >= logs[:, b]).mean() > 0.97 for a, b in permutations(group, 2)}
    bands = []
    for high, low in permutations(group, 2):
        inside = [at for at in group if at not in (high, low) and above[high, at] & above[at, low]]
        if inside and not above[low, high]:
            bands.append([high, low, *inside])
    return max(bands, key=len, default=[])


def _close(logs: Array, group: list[int], band: list[int]) -> int:
    """The likeliest closing price in a group, adjusted if there is one."""
    inside = band[2:] or group
    first, close = inside[0], inside[-1]
    # An open is near the close of the day before. Without that sign, the close comes later.
    overnight = np.abs(logs[1:, close] - logs[:-1, first]).mean()
    if overnight < 0.8 * np.abs(logs[1:, first] - logs[:-1, close]).mean():
        close = first
    twins = [
        at for at in group if at not in band[:2] and _same_returns(logs[:, close], logs[:, at])
    ]
    # Adjusting lowers the earlier prices, and so raises the growth.
    return max(twins or [close], key=lambda at: (round(logs[-1, at] - logs[0, at], 3), at))
