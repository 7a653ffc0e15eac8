"""Assemble columns into a frame: numbers as columns, and dates, years and text as the index."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, warn
from alm_lib.tables import selection
from alm_lib.tables.cells.dates import DATE_NAME, YEAR_NAME, dates_from_numbers
from alm_lib.tables.cells.rows import DATE, NUMBER, TEXT
from alm_lib.tables.cells.time_labels import PERIOD, common_period
from alm_lib.tables.columns import Column, read_numbers, with_gaps
from alm_lib.tables.layout import TOTAL
from alm_lib.tables.options import Options

_COUNTER_NAME = re.compile(r"|unnamed: 0|id|t|scenario|sim(ulation)?|trial", re.IGNORECASE)


def assemble(
    columns: list[Column], options: Options, separator: str | None = None, notes: str = ""
) -> pd.DataFrame:
    if len({column.name for column in columns}) < len(columns):
        labelling = [
            column
            for at, column in enumerate(columns)
            if _may_be_key(column, at == 0) or column.holds(options, first=False) == DATE
        ]
        columns = selection.without_repeats(columns, options, labelling)
    forced = {column.name for column, _ in selection.picked(columns, options.keys, "index")}
    holds = {c.name: c.holds(options, first=c is columns[0]) for c in columns}
    keys = [
        column
        for column in columns
        if column.name in forced
        or holds[column.name] != NUMBER
        or (len(columns) > 1 and _may_be_key(column, column is columns[0]))
    ]
    used = keys if options.index is None else [c for c in keys if c.name in forced]
    levels = _levels(used, holds, options, forced, columns[0])

    numeric = [c for c in columns if c.name not in levels and holds[c.name] == NUMBER]
    picked = [(column, column.name) for column in numeric]
    if options.columns is not None:
        picked = [
            p
            for p in selection.picked(columns, options.columns, "columns")
            if p[0].name not in levels
        ]
    if not picked:
        raise InputError(
            f"{columns[0].source} has no column of numbers"
            f"{'' if options.columns is None else ' among the columns asked for'}: "
            f"{[c.name for c in keys[:8]]} hold dates or labels."
        )
    chosen = [column for column, _ in picked]
    names = {column.name for column in chosen}
    witnesses = [column for column in numeric if column.name not in names]
    numbers = read_numbers(chosen, witnesses, options, separator)
    block = [with_gaps(v, c, options, notes) for v, c in zip(numbers, chosen, strict=True)]
    table = pd.DataFrame(np.array(block).T, columns=[name for _, name in picked], copy=False)
    if isinstance(columns[0].name, int) and options.columns is None:
        table.columns = pd.RangeIndex(table.shape[1])
    if options.index is None:
        levels = _without_remarks(levels, columns, numeric, options)
    table = _indexed(table, levels, columns[0].source)
    dated = [column for column in used if isinstance(levels.get(column.name), pd.DatetimeIndex)]
    if len(dated) == 1 and (length := common_period(dated[0].cells)):
        table.attrs[PERIOD] = length
    return table


def _levels(
    keys: list[Column],
    holds: dict[str | int, str],
    options: Options,
    forced: set[str | int],
    first: Column,
) -> dict[str | int, pd.Index]:
    """The index. Faulty dates, such as an open-ended Valid until, stop it only if it needs them."""
    levels: dict[str | int, pd.Index] = {}
    faults: dict[str | int, InputError] = {}
    for column in keys:
        try:
            level = _level(column, holds[column.name], options, forced, column is first)
        except InputError as fault:
            if column.name in forced or column is first or holds[column.name] != DATE:
                raise
            faults[column.name] = fault
            continue
        if level is not None:
            levels[column.name] = level
    dated = any(isinstance(level, pd.DatetimeIndex) for level in levels.values())
    for name, error in faults.items():
        if not (dated and pd.MultiIndex.from_arrays(list(levels.values())).is_unique):
            raise error
        if options.columns is None:
            warn(f"The column {name!r} was left out, as the rows are dated without it. {error}")
    return levels


def _may_be_key(column: Column, first: bool) -> bool:
    return first or any(p.fullmatch(str(column.name)) for p in (YEAR_NAME, DATE_NAME))


def _level(
    column: Column, holds: str, options: Options, forced: set[str | int], first: bool
) -> pd.Index | None:
    """The column as part of the index, or None for numbers that are data after all."""
    if str(column.name) == options.pivot:
        return column.labels()
    if holds == DATE:
        return column.dates(options)
    if holds == TEXT:
        return column.labels()
    name = column.name if isinstance(column.name, str) else "headerless"
    values = _plain_numbers(column)
    if values is not None:
        if (dates := dates_from_numbers(values, name, first=first)) is not None:
            return dates
        named = YEAR_NAME.fullmatch(name) or DATE_NAME.fullmatch(name)
        counts = first and _COUNTER_NAME.fullmatch(name)
        if (named or counts or column.name in forced) and (values % 1 == 0).all():
            return pd.Index(values.astype(np.int64))
    if column.name in forced:
        return column.labels()
    if YEAR_NAME.fullmatch(name) or name.casefold() in ("date", "datum"):
        # Read as data, a damaged year or date column would pass for an asset.
        blank = [at for at, cell in enumerate(column.cells) if cell == "" or cell != cell]
        if blank:
            raise InputError(f"{column.where(blank[0])} is empty. Fill it in or delete the row.")
    return None


def _plain_numbers(column: Column) -> Array | None:
    """The cells as finite numbers, if none has a comma, a sign of currency or the like."""
    cells = column.cells
    if isinstance(cells, list) and any(re.fullmatch(r"\d+\.000", str(c)) for c in cells[:50]):
        return None
    try:
        values = np.asarray(cells, dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and np.abs(values).max() < 2**53 else None


def _without_remarks(
    levels: dict[str | int, pd.Index],
    columns: list[Column],
    numeric: list[Column],
    options: Options,
) -> dict[str | int, pd.Index]:
    """Leave out text that identifies nothing: trailing remarks, or one ticker beside its dates."""
    order = [column.name for column in columns]
    last_number = max((order.index(column.name) for column in numeric), default=len(order))
    for name in reversed(list(levels)):
        level, others = levels[name], [v for key, v in levels.items() if key != name]
        if level.dtype != object or len(level) < 2 or str(name) in options.named:
            continue
        dated = any(isinstance(other, pd.DatetimeIndex) for other in others)
        blanks = (level == "").any()
        trailing = order.index(name) > last_number and (blanks or level.nunique() == 1)
        idle = trailing or (dated and (blanks or level.nunique() == 1 or options.columns))
        idle = idle or (dated and options.pivot is not None)
        if idle and (pd.MultiIndex.from_arrays(others).is_unique if others else not blanks):
            levels = {key: value for key, value in levels.items() if key != name}
            if options.columns is None:
                warn(
                    f"{columns[0].source}: the text column {name!r} was left out, because the "
                    f"rows are identified without it. Pass index={[*levels, name]} to keep it, or "
                    "columns to choose what is read."
                )
    return levels


def _indexed(table: pd.DataFrame, levels: dict[str | int, pd.Index], source: str) -> pd.DataFrame:
    if not levels:
        return table
    names = [n if isinstance(n, str) and n not in ("", "Unnamed: 0") else None for n in levels]
    arrays = list(levels.values())
    if len(arrays) > 1:
        arrays = [_filled_down(a, name, source) for a, name in zip(arrays, names, strict=True)]
        table.index = pd.MultiIndex.from_arrays(arrays, names=names)
    else:
        table.index = arrays[0].rename(names[0])
    table = _without_total(table, source)
    for at, name in enumerate(names):
        level = table.index.get_level_values(at)
        timed = any(pattern.fullmatch(name or "") for pattern in (YEAR_NAME, DATE_NAME))
        if isinstance(level, pd.DatetimeIndex) or (timed and level.dtype == np.int64):
            if len(names) == 1 and level.has_duplicates:
                twice = str(level[level.duplicated()][0]).removesuffix(" 00:00:00")
                warn(f"{source} has more than one row for {twice}. All of them were kept.")
            if not level.is_monotonic_increasing:
                table = table.iloc[np.argsort(level.to_numpy(), kind="stable")]
            break
    return table


def _filled_down(level: pd.Index, name: str | None, source: str) -> pd.Index:
    if level.dtype != object or not (blank := np.asarray(level == "")).any() or blank[0]:
        return level
    warn(
        f"{source}: empty cells in the column {name!r} were given the label above them, as for "
        "merged cells. Fill them in if they mean something else."
    )
    return level[np.maximum.accumulate(np.where(blank, 0, np.arange(len(level))))]


def _without_total(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Drop a last row labelled Total if it is the sum of the others."""
    labels = table.index[-1] if table.index.nlevels > 1 else [table.index[-1]]
    named = [text for text in labels if isinstance(text, str) and TOTAL.fullmatch(text)]
    if (
        not named
        or len(table) < 2
        or (table.columns[-1] == named[0] and len(table) == table.shape[1])
    ):
        return table
    rest, last = table.iloc[:-1], table.iloc[-1]
    if last.isna().all() or ((rest.sum() - last).abs() <= 0.005 * rest.abs().sum()).any():
        return rest
    warn(
        f"{source}: the last row, {named[0]!r}, is not the sum of the others, so it was kept as "
        "data. Pass skip_footer=1 to leave it out."
    )
    return table
