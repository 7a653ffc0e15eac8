"""Find the columns that an option names."""

from __future__ import annotations

from collections import Counter

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import suggestion
from alm_lib.tables.cells.rows import DATE, label
from alm_lib.tables.columns import Column
from alm_lib.tables.options import Options


def picked(
    columns: list[Column], wanted: tuple[str, ...], option: str
) -> list[tuple[Column, str | int]]:
    """The named columns, each with the name it will carry. A group's name picks its members."""
    found: dict[str | int, tuple[Column, str | int]] = {}
    for name in map(label, dict.fromkeys(wanted)):
        exact = [c for c in columns if str(c.name) == name]
        alike = exact or [c for c in columns if str(c.name).casefold() == name.casefold()]
        group = [(c, rest) for c in columns if (rest := _beside(name, c))]
        if len(alike) == 1:
            found[alike[0].name] = (alike[0], alike[0].name if exact else name)
        elif group:
            found |= {c.name: (c, rest if len(wanted) == 1 else c.name) for c, rest in group}
        else:
            raise InputError(
                f"{columns[0].source} has no column {name!r}, which {option} asks for. "
                f"{suggestion(name, [c.name for c in columns])}"
            )
    return list(found.values())


def _beside(group: str, column: Column) -> str:
    """The rest of a heading such as Close/AAPL or AAPL/Close, if `group` is one of its rows."""
    heading = f"/{column.name}/"
    at = heading.lower().find(f"/{group.lower()}/")
    return "" if at < 0 else (heading[:at] + heading[at + len(group) + 1 :]).strip("/")


def without_repeats(columns: list[Column], options: Options, keys: list[Column]) -> list[Column]:
    """The columns, each with a name of its own. A repeated name matters only if it is read.

    `keys` are those that may label the rows.
    """
    counts = Counter(column.name for column in columns)
    asked = {label(name).casefold() for name in options.named}
    kept: dict[str | int, Column] = {}
    for column in columns:
        name = column.name
        is_key = any(column is key for key in keys)
        wanted = str(name).casefold() in asked or any(_beside(group, column) for group in asked)
        needed = wanted or (options.index is None if is_key else options.columns is None)
        if counts[name] > 1 and not needed:
            continue
        if name not in kept:
            kept[name] = column
        elif not (is_key and np.array_equal(column.cells, kept[name].cells)):
            if column.holds(options, first=False) == DATE:
                remedy = "Their dates differ, so put all the series beside one column of dates"
            else:
                remedy = "Give each its own name, or leave both out of columns"
            raise InputError(
                f"{column.source} has two columns {f'named {name!r}' if name else 'with no name'}"
                f". {remedy}. If the wrong line was taken as the header, pass skip_rows and "
                "header_rows."
            )
    return list(kept.values()) or columns[:1]
