"""Read an insurer's claims triangles, as they stood at the end of one year."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import AlmWarning, InputError
from alm_lib.inputs import as_pandas, number, suggestion, warn
from alm_lib.tables.reading import read_table
from alm_lib.tables.triangle_cells import BASES, cells_of, holds_triangles

__all__ = ["Line", "Triangles", "holds_triangles", "read_cells", "read_triangles", "triangles_of"]

ZERO_FILLED = "Every cell below the diagonal is 0, and was taken as unknown. Leave them empty."


@dataclass(frozen=True, eq=False)
class Line:
    """One line of business. Whatever the source lacks is None."""

    premium: pd.Series | None
    paid: pd.DataFrame | None
    incurred: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Triangles:
    """What one insurer knew about its claims at the end of a year.

    Attributes
    ----------
    group : str or None
        The insurer's name, if the source gives one.
    code : int or None
        Its number, such as the NAIC group code.
    valuation : int
        The last calendar year included.
    lines : dict
        By line of business, an object with ``premium``, a Series by origin year, and ``paid`` and
        ``incurred``, DataFrames with a row per origin year and a column per age from 1. Each is
        None if the source lacks it. A source that names no line has one, ``"All"``.
    """

    group: str | None
    code: int | None
    valuation: int
    lines: dict[str, Line]

    def __repr__(self) -> str:
        owner = f" of {self.group}" if self.group else ""
        return f"<Triangles{owner} at the end of {self.valuation}: {', '.join(self.lines)}>"


def read_triangles(
    source: Any,
    *,
    group: int | str | None = None,
    valuation: int | None = None,
    basis: str | None = None,
    cumulative: bool = True,
    **options: Any,
) -> Triangles:
    """Read yearly cumulative claims triangles, long or wide, with their premiums.

    A long table has columns headed like ``origin``, ``development`` and ``paid`` or ``incurred``.
    A wide one has a row per origin year and a column per age. Either may also have ``premium``,
    ``line`` and ``group``. Ages may be in years from 0 or 1, in months, or calendar years. Both
    editions of the Schedule P database are read as they are. Zeros and negatives are kept.

    Parameters
    ----------
    source : str, path-like or DataFrame
        Any file that `read_table` reads, or a table.
    group : int or str, optional
        The code or name of an insurer, or a part of its name, if the source holds several.
    valuation : int, optional
        Keep only what was known at the end of this year. The default is the latest year in the
        source or, if every origin year is followed to the last age, the last origin year.
    basis : {"paid", "incurred"}, optional
        What the amounts are, where no heading says so. The default is paid.
    cumulative : bool
        False if each cell holds only the amount of its own year. The result is cumulative.
    **options
        Passed to `read_table`.

    Returns
    -------
    Triangles

    Examples
    --------
    >>> wide = pd.DataFrame({"AY": [2022, 2023], "12": [110, 120], "24": [160, None]})
    >>> read_triangles(wide).lines["All"].paid
    age         1      2
    origin
    2022    110.0  160.0
    2023    120.0    NaN
    """
    cells = read_cells(source, basis=basis, cumulative=cumulative, **options)
    return triangles_of(cells, group, valuation)


def read_cells(
    source: Any, *, basis: str | None = None, cumulative: bool = True, **options: Any
) -> pd.DataFrame:
    """Every cell of every triangle in the source, so that a sweep reads the file only once."""
    if not isinstance(cumulative, bool | np.bool_):
        raise InputError(f"cumulative must be True or False, not {cumulative!r}.")
    cells = _without_filler(_as_given(source, basis, options))
    return cells if cumulative else _added_up(cells)


def _without_filler(cells: pd.DataFrame) -> pd.DataFrame:
    """Spreadsheets write zeros for the future, which would read as claims that vanish."""
    amounts = cells[cells.columns.intersection(BASES)]
    future = calendar_years(cells) > cells["origin"].max()
    if not (amounts[future] == 0).any(axis=None) or amounts[future].fillna(0).any(axis=None):
        return cells
    warn(ZERO_FILLED)
    return cells[~future]


def _added_up(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.sort_values("age", kind="stable")
    for basis in cells.columns.intersection(BASES):
        given = cells.dropna(subset=basis)
        by_origin = given.groupby(["group", "line", "origin"])
        if (after_gap := given["age"] != by_origin.cumcount() + 1).any():
            raise gap_in_increments(given["origin"][after_gap].iloc[0])
        cells[basis] = by_origin[basis].cumsum()
    return cells.sort_index()


def gap_in_increments(origin: object) -> InputError:
    return InputError(
        f"Origin {origin} has a gap, so its increments cannot be added up. Write 0 where nothing "
        "was paid."
    )


def _as_given(source: Any, basis: str | None, options: dict[str, Any]) -> pd.DataFrame:
    if not isinstance(source, str | os.PathLike):
        table = as_pandas(source, "The triangle")
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"Triangles come in a file or a table, not a {type(source).__name__}.")
        if options:
            raise InputError(f"The options {list(options)} apply to files, not to tables.")
        return cells_of(table, basis)
    with warnings.catch_warnings():
        # A long triangle repeats its years by design.
        warnings.filterwarnings("ignore", ".* has more than one row for", AlmWarning)
        table = read_table(source, **options)
    try:
        return cells_of(table, basis)
    except InputError as error:
        raise InputError(f"{os.fspath(source)}: {error}") from None


def triangles_of(
    cells: pd.DataFrame, group: int | str | None = None, valuation: int | None = None
) -> Triangles:
    """One group's triangles out of `read_cells`."""
    year = _default_valuation(cells) if valuation is None else _checked_valuation(valuation, cells)
    own = cells[cells["group"] == _chosen_group(cells, group)]
    code, name = own["group"].iloc[0], own["name"].iloc[0]
    known = own[calendar_years(own) <= year]
    if known.empty:
        raise InputError(
            f"Nothing was known at the end of {year}: the first origin year is "
            f"{own['origin'].min()}. Choose a later valuation."
        )
    lines = {str(line): _line(rows) for line, rows in known.groupby("line", sort=False)}
    return Triangles(name or None, None if isinstance(code, str) else int(code), year, lines)


def calendar_years(cells: pd.DataFrame) -> pd.Series:
    return cells["origin"] + cells["age"] - 1


def filled_cells(cells: pd.DataFrame) -> pd.DataFrame:
    filled = cells.dropna(subset=cells.columns.intersection(BASES), how="all")
    if filled.empty:
        raise InputError("The triangle holds no amounts.")
    return filled


def _default_valuation(cells: pd.DataFrame) -> int:
    filled = filled_cells(cells)
    last_origin = filled["origin"].max()
    with_hindsight = filled["age"][filled["origin"] == last_origin].max() == filled["age"].max()
    return int(last_origin if with_hindsight else calendar_years(filled).max())


def _checked_valuation(valuation: Any, cells: pd.DataFrame) -> int:
    year, latest = number(valuation, "valuation"), calendar_years(filled_cells(cells)).max()
    if year % 1 or year > latest:
        raise InputError(f"valuation must be a year up to {latest}, not {year:g}.")
    return int(year)


def _chosen_group(cells: pd.DataFrame, group: int | str | None) -> object:
    names = cells.drop_duplicates("group").set_index("group")["name"]
    if group is None:
        if len(names) > 1:
            raise InputError(
                f"The triangles belong to {len(names)} groups. Choose one with group, such as "
                f"{_listed(names.head(3))}."
            )
        return names.index[0]
    if names.tolist() == [""]:
        raise InputError(f"The triangles name no group, so leave out group={group!r}.")
    wanted = str(group).strip().casefold().removesuffix(".0")
    folded = names.str.casefold()
    searches = [names.index.astype(str).str.casefold() == wanted, folded == wanted]
    if not wanted.isdigit():
        searches.append(folded.str.contains(wanted, regex=False))
    for search in searches:
        found = names[search]
        if len(found) == 1:
            return found.index[0]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} groups match {group!r}. Choose one: {_listed(found.head(12))}."
            )
    if wanted.isdigit():
        raise InputError(f"No group has the code {group}. Try a part of its name instead.")
    raise InputError(f"No group is called {group!r}. {suggestion(group, names)}")


def _listed(names: pd.Series) -> str:
    return ", ".join(name if code == name else f"{code} ({name})" for code, name in names.items())


def _line(rows: pd.DataFrame) -> Line:
    origins = pd.RangeIndex(rows["origin"].min(), rows["origin"].max() + 1, name="origin")
    given = [column for column in (*BASES, "premium") if column in rows]
    given = [column for column in given if rows[column].notna().any()]
    parts: dict[str, Any] = dict.fromkeys((*BASES, "premium"))
    for column in given:
        amounts = rows.pivot(index="origin", columns="age", values=column)
        ages = pd.RangeIndex(1, amounts.dropna(axis=1, how="all").columns.max() + 1, name="age")
        parts[column] = amounts.reindex(index=origins, columns=ages)
    if "premium" in given:  # A premium may be restated, and the latest figure stands.
        parts["premium"] = parts["premium"].ffill(axis=1).iloc[:, -1].rename("premium")
    return Line(**parts)
