"""A checked history of premiums and losses, by year and line of business."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import floats, item_name, suggestion, warn

FEWEST_YEARS = 5
_FORM = "Give a row per line and year, with columns line, year, premium and loss."


@dataclass(frozen=True)
class Underwriting:
    """Premiums and losses, each with a row per year, oldest first, and a column per line."""

    premiums: pd.DataFrame
    losses: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, premium: str = "premium", loss: str = "loss") -> Underwriting:
        """Check a table as `read_table` returns it.

        It is indexed by line and year, or by year alone with columns such as ``premium/Motor`` or
        ``Motor premium``. A total of the lines is left out.
        """
        table = _by_year(table)
        premiums, losses = _by_line(table, premium, "premium"), _by_line(table, loss, "loss")
        if set(premiums) != set(losses):
            raise InputError(
                f"The history has premiums for {list(premiums)} and losses for {list(losses)}. "
                "Give both for every line."
            )
        premiums = _without_total(premiums)
        history = cls(premiums, losses[premiums.columns])
        history._check()
        return history

    @property
    def loss_ratios(self) -> pd.DataFrame:
        return self.losses / self.premiums

    def _check(self) -> None:
        if len(self.premiums) < FEWEST_YEARS:
            raise InputError(
                f"The history has {len(self.premiums)} years, and a fit needs at least "
                f"{FEWEST_YEARS}. Supply more, or bring joint scenarios from your own model."
            )
        for name, table in (("premium", self.premiums), ("loss", self.losses)):
            values = floats(table, name)
            if (bad := ~(np.isfinite(values) & (values > 0))).any():
                year, line = np.argwhere(bad)[0]
                found = "missing" if np.isnan(values[year, line]) else f"{values[year, line]:g}"
                raise InputError(
                    f"The {name} of {item_name(table.columns, line)} in {table.index[year]} is "
                    f"{found}, and must be positive. Correct it, drop that year from every line, "
                    "or merge the line with another."
                )
        typical = self.loss_ratios.median()
        if len(odd := typical[~typical.between(0.05, 3)]):
            warn(
                f"The losses of {odd.index[0]!r} are typically {odd.iloc[0]:.3g} times its "
                "premium. Check that both are amounts in the same units."
            )


def _by_year(table: pd.DataFrame) -> pd.DataFrame:
    """The table indexed by line and year, in that order, or by year."""
    levels = [table.index.get_level_values(at) for at in range(table.index.nlevels)]
    years = [level for level in levels if level.dtype.kind in "iM"]
    if len(years) != 1 or len(levels) > 2 or isinstance(table.index, pd.RangeIndex):
        raise InputError(
            f"The history's rows are labelled by {list(table.index.names)}, not by line and year. "
            f"{_FORM} The reading option index names the two if they are headed otherwise."
        )
    year = (years[0].year if years[0].dtype.kind == "M" else years[0]).astype(np.int64)
    lines = [level for level in levels if level is not years[0]]
    table = table.set_axis(pd.MultiIndex.from_arrays([*lines, year]) if lines else year)
    if table.index.has_duplicates:
        raise InputError(
            f"The history has several rows for {table.index[table.index.duplicated()].tolist()[0]}"
            ". Keep one: from a triangle, take one development age."
        )
    return table


def _without_total(premiums: pd.DataFrame) -> pd.DataFrame:
    """Kept as a line, a spreadsheet's total would double the business."""
    if premiums.shape[1] < 2:
        return premiums
    largest = premiums.sum().idxmax()
    others = premiums.drop(columns=[largest])
    named = re.search(r"\b(total|all|sum)\b", str(largest), re.IGNORECASE)
    if np.allclose(premiums[largest], others.sum(axis=1), rtol=1e-3, atol=0):
        if named:
            warn(f"{largest!r} is the sum of the other lines, so it is left out.")
            return others
        if others.shape[1] > 1:
            warn(f"{largest!r} has the premiums of all other lines. Remove it if it is a total.")
    return premiums


def _by_line(table: pd.DataFrame, name: str, kind: str) -> pd.DataFrame:
    found = {}
    for column in table.columns:
        parts = str(column).split("/", 1)
        if str(column).casefold() == name.casefold():
            if table.index.nlevels == 2:
                lines = table.index.get_level_values(0).unique()
                return table[column].unstack(0)[lines].rename_axis(index="Year", columns=None)
            found["All business"] = table[column]
        elif len(parts) == 2 and name.casefold() in (folded := [p.casefold() for p in parts]):
            found[parts[1 - folded.index(name.casefold())]] = table[column]
    if not found and table.index.nlevels == 1:
        beside = re.compile(rf"^{re.escape(name)}[ _]+|[ _]+{re.escape(name)}$", re.IGNORECASE)
        found = {beside.sub("", str(c)): table[c] for c in table if beside.search(str(c))}
    if not found:
        raise InputError(
            f"The history has no column {name!r}. {suggestion(name, table.columns)} Give its "
            f"heading as {kind}_column."
        )
    return pd.DataFrame(found).sort_index().rename_axis("Year")
