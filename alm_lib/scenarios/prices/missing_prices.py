"""What to do about missing prices, with advice that has been tried on the table at hand."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.inputs import item_name
from alm_lib.scenarios.prices.spacing import days_between, longest_step

ON_MISSING = ("error", "fill", "drop_dates", "drop_assets")


def treated(table: pd.DataFrame, missing: str, last: int | None) -> pd.DataFrame:
    """The `last` rows (or all), with gaps treated as `missing` says."""
    if missing == "fill":
        table = table.ffill()
    elif missing == "drop_dates":
        table = table.dropna()
    if last is not None:
        table = table.iloc[-last:]
    return table.dropna(axis=1) if missing == "drop_assets" else table


def remedies(table: pd.DataFrame, last: int | None) -> str:
    """The settings that would leave complete prices, or else the assets that can stay."""
    offers = []
    for missing in ON_MISSING[1:]:
        left = treated(table, missing, last)
        if left.empty or len(left) < min(last or 2, len(table)) or left.isna().any(axis=None):
            continue
        effect = {
            "fill": "carry the previous price forward",
            "drop_dates": f"keep {len(left):,} of the {len(table):,} dates",
            "drop_assets": f"keep {left.shape[1]:,} of the {table.shape[1]:,} assets",
        }
        offers.append(f'missing="{missing}" to {effect[missing]}')
    if offers:
        return f"Set {', or '.join(offers)}."
    longest_first = np.argsort(-table.count().to_numpy(), kind="stable")
    known = table.notna().to_numpy()
    shared, kept = known[:, longest_first[0]], []
    enough = max(last or 2, shared.sum() / 2)
    for at in longest_first:
        if (shared & known[:, at]).sum() >= enough:
            shared = shared & known[:, at]
            kept.append(at)
    if not kept:
        return "No asset has enough prices, so supply more."
    return (
        "Too few dates have a price for every asset, so some assets must go. The reading option "
        f'columns: {[str(name) for name in table.columns[sorted(kept)]]} with missing="drop_dates" '
        f"keeps {shared.sum():,} dates."
    )


def stale_doubts(table: pd.DataFrame, last: int | None) -> list[str]:
    """A sentence on the longest run of filled prices, if it is more than a holiday."""
    rows = np.arange(len(table))[:, None]
    known = np.maximum.accumulate(np.where(table.notna(), rows, -1))
    ages = np.where(known < 0, 0, rows - known)
    ages[: -(last or len(table))] = 0
    end, column = np.unravel_index(ages.argmax(), ages.shape)
    start, days = known[end, column], days_between(table.index)
    long = end - start > 10 if days is None else days[start:end].sum() > longest_step(days)
    if not (ages.any() and long):
        return []
    return [
        f"The price of {item_name(table.columns, int(column))} was carried across a gap of "
        f"{end - start:,} rows, from {item_name(table.index, int(start))} to "
        f"{item_name(table.index, int(end))}. It looks riskless there, and its whole move counts "
        'as one return. Set missing="drop_dates" to leave that stretch out.'
    ]
