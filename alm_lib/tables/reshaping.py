"""Bring long tables, sideways tables and returns into a row per date and a column per asset."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import item_name, warn
from alm_lib.tables.columns import Column
from alm_lib.tables.frame import assemble
from alm_lib.tables.options import Options
from alm_lib.tables.rows import TEXT, label
from alm_lib.tables.selection import picked

FIRST_PRICE = 100.0


def table_of(
    columns: list[Column], options: Options, separator: str | None = None, notes: str = ""
) -> pd.DataFrame:
    """The columns as a frame, turned as `transpose` and `pivot` ask."""
    if options.transpose:
        columns = _transposed(columns, options)
    if options.pivot is None:
        return assemble(columns, options, separator, notes)
    key = picked(columns, (options.pivot,), "pivot")[0][0]
    headings = {str(column.name).casefold() for column in columns}
    labels = set(key.labels())
    # The option columns may name the file's columns, and also those that the pivot makes.
    made = [n for n in options.columns or () if n in labels and n.casefold() not in headings]
    own = tuple(name for name in options.columns or () if name not in made)
    long = assemble(
        columns, replace(options, pivot=str(key.name), columns=own or None), separator, notes
    )
    return _pivoted(long, str(key.name), made, key.source)


def _transposed(columns: list[Column], options: Options) -> list[Column]:
    """A column per row, named by that row's text. The old header becomes the first column."""
    source, lines = columns[0].source, columns[0].lines
    is_text = [column.holds(options, first=column is columns[0]) == TEXT for column in columns]
    is_text[0] = True
    naming = [column.labels() for column, text in zip(columns, is_text, strict=True) if text]
    values = [column for column, text in zip(columns, is_text, strict=True) if not text]
    if not values or isinstance(columns[0].name, int):
        raise InputError(f"{source} has no header over numbers to turn. Leave out transpose.")
    header = [str(column.name) for column in values]
    years = all(text.isdigit() and len(text) == 4 for text in header)
    turned = [Column("Year" if years else "Date", [*header], [lines[0] - 1] * len(header), source)]
    for at, parts in enumerate(zip(*naming, strict=True)):
        cells = [column.cells[at] for column in values]
        cells = ["" if cell != cell else cell for cell in cells]
        turned.append(
            Column("/".join(filter(None, parts)), cells, [lines[at]] * len(cells), source)
        )
    return turned


def _pivoted(long: pd.DataFrame, key: str, chosen: list[str], source: str) -> pd.DataFrame:
    if long.index.nlevels < 2 or key not in long.index.names:
        raise InputError(
            f"{source} needs a column of dates or labels beside {key!r} to be pivoted. Name it "
            "in index."
        )
    if long.index.has_duplicates:
        twice = long.index[long.index.duplicated()][0]
        named = ", ".join(str(part).removesuffix(" 00:00:00") for part in twice)
        raise InputError(f"{source} has two rows for {named}. Keep one of them.")
    labels = chosen or list(long.index.get_level_values(key).unique())
    wide = long.unstack(key).reindex(long.index.droplevel(key).unique())
    wide = wide[[(value, name) for value in long for name in labels]]
    alone = long.shape[1] == 1
    wide.columns = [label(name) if alone else f"{value}/{name}" for value, name in wide.columns]
    return wide.dropna(how="all") if chosen else wide


def prices_from_returns(table: pd.DataFrame, form: str, source: str) -> pd.DataFrame:
    """Prices that start at 100, a row before each column's first return. A gap stays a gap."""
    if table.index.nlevels > 1:
        levels = map(table.index.get_level_values, range(table.index.nlevels))
        once_each = any(level.is_unique for level in levels)
        remedy = "dates in index" if once_each else "tickers in pivot"
        raise InputError(
            f"{source} has rows labelled by {list(table.index.names)}, but returns need a row per "
            f"date. Name the column of {remedy}."
        )
    scaled = table / 100 if form.endswith("percent") else table
    with np.errstate(over="ignore"):
        gross = np.exp(scaled) if form.startswith("log") else scaled + (form != "gross")
    likely = likely_returns(table)
    if (ruinous := gross.to_numpy() <= 0).any():
        row, column = np.argwhere(ruinous)[0]
        other = f", or pass returns={likely!r} if that is what they are" * (likely != form)
        raise InputError(
            f"{source}: with returns={form!r}, {item_name(table.columns, column)} loses "
            f"everything at {item_name(table.index, row)}, where it has "
            f"{table.iloc[row, column]:g}. Correct it, list it in missing if it marks a gap{other}."
        )
    large = table.min() > 1.5  # In per cent, only the return on cash stays so high.
    if len(table) > 10 and (large.all() if form == "percent" else large.any()):
        warn(f"{source} looks like prices already. If so, leave out the option returns.")
    elif len(table) > 10 and likely != {"log": "net", "log_percent": "percent"}.get(form, form):
        warn(
            f"{source} was read with returns={form!r}, but its numbers look more like "
            f"returns={likely!r}. Cells with a percent sign are fractions once read."
        )
    if gross.iloc[0].notna().any():
        gross = gross.reset_index(drop=True).reindex(range(-1, len(gross)))
        gross.index = _with_earlier_row(table.index)
    opening = gross.notna().cummax().shift(-1, fill_value=False) & ~gross.notna().cummax()
    with np.errstate(over="ignore"):
        return FIRST_PRICE * gross.mask(opening, 1.0).cumprod()


def likely_returns(table: pd.DataFrame) -> str:
    """The value of the option `returns` that best fits the size of these numbers."""
    middle, spread = table.median().median(), table.std().median()
    if abs(middle - 1) < 0.3 and table.min().min() > 0 and not spread > 0.5:
        return "gross"
    # As a fraction, even a yearly return seldom moves by a half; in per cent a daily one does.
    return "percent" if table.abs().median().median() > 0.25 or table.min().min() < -1 else "net"


def _with_earlier_row(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        step = index.diff().median() if len(index) > 1 else pd.Timedelta(days=1)
        if step.days >= 28:
            step = pd.DateOffset(months=round(step.days / 30.44))
        return index.insert(0, index[0] - step)
    if isinstance(index, pd.RangeIndex):
        return pd.RangeIndex(len(index) + 1)
    if index.dtype.kind != "i":
        return index.insert(0, "start")
    return index.insert(0, index.min() - 1)
