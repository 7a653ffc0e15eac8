"""Long and wide tables of claims development, brought to one form: a row per cell."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import floats, warn

BASES = ("paid", "incurred")
KEYS = ["group", "line", "origin", "age"]
ONLY_LINE = "All"

# Headings in lower case without spaces or punctuation. An earlier pattern wins over a later one.
_HEADINGS = {
    "group": ["grcode|(group|company|naic)code", "group|company|insurer|entity"],
    "name": ["grname|(group|company)name"],
    "line": ["line|lob|lineofbusiness|class|segment"],
    "origin": ["(accident|origin|underwriting|policy|loss)(year|yr|period)|origin|ay|uwy", "year"],
    "age": [
        "(development|dev)?(lag|age)(months|years)?",
        "(development|dev)(year|yr|period|months?)?|(calendar|valuation|evaluation)(year|date)?",
    ],
    "basis": ["basis|measure|type|triangle"],
    "paid": ["(cum|cumulative)?paid(loss|losses|claims|amount)?"],
    "incurred": [
        "(cum|cumulative|case)?incur(red)?(loss|losses|claims|amount)?",
        "(cum|cumulative)?reported(loss|losses|claims|amount)?",
    ],
    "amount": ["(cum|cumulative)?(values?|amount|loss|losses|claims)|cumulative"],
    "premium": [
        "earnedpremnet|netearnedpremiums?",
        "(net|earned)?premiums?",
        "(gross|written)premiums?",
    ],
}
_AGE_HEADING = re.compile(
    r"(?:dev(?:elopment)?|lag|age|d|dy|x)?[ _.]?(?:year|yr|months?|lag)?[ _.]?"
    r"(\d+)(?:\.0)?[ _]?(?:m|mo|mths?|months?|y|years?)?",
    re.IGNORECASE,
)
SCHEDULE_P_LINES = {
    "comauto": "Commercial auto",
    "medmal": "Medical malpractice",
    "othliab": "Other liability",
    "ppauto": "Private auto",
    "prodliab": "Product liability",
    "wkcomp": "Workers' compensation",
}
_FIRST_CALENDAR_YEAR = 1800


def holds_triangles(table: pd.DataFrame) -> bool:
    """Whether a table follows claims by their age, in a column of ages or a column per age."""
    flat = _flat(table)
    return "age" in roles_of(flat) or len(age_headings(flat)) > 1


def roles_of(table: pd.DataFrame) -> dict[str, object]:
    """The heading that plays each part: origin, age, paid and so on."""
    plain = {column: re.sub(r"[\W_]", "", str(column)).casefold() for column in table}
    roles: dict[str, object] = {}
    for role, patterns in _HEADINGS.items():
        for pattern in patterns:
            found = [column for column, text in plain.items() if re.fullmatch(pattern, text)]
            if found:
                roles[role] = found[0]
                break
    return roles


def age_headings(table: pd.DataFrame) -> dict[object, int]:
    """The number in each heading such as Dev1, 24 or 2021."""
    matches = {column: _AGE_HEADING.fullmatch(str(column).strip()) for column in table}
    return {column: int(match[1]) for column, match in matches.items() if match}


def cells_of(table: pd.DataFrame, basis: str | None = None) -> pd.DataFrame:
    """A row per group, line, origin year and age, with the paid, incurred and premium given."""
    if basis not in (None, *BASES):
        raise InputError(f"basis must be 'paid' or 'incurred', not {basis!r}.")
    flat = _flat(table)
    if flat.empty or flat.columns.has_duplicates:
        raise InputError("A triangle needs at least one row, and a different heading per column.")
    roles = roles_of(flat)
    cells = _from_long(flat, roles) if "age" in roles else _from_wide(flat, roles, table.index)
    if "GRCODE" in flat:
        cells["line"] = cells["line"].replace(SCHEDULE_P_LINES) if "line" in cells else ONLY_LINE
    cells = _with_labels(cells)
    cells["origin"] = _years(cells["origin"], "origin years")
    cells["age"] = _ages(_years(cells["age"], "development ages"), cells["origin"])
    for column in cells.columns.intersection([*BASES, "amount", "premium"]):
        cells[column] = floats(cells[column], f"The triangle's {column}")
        if np.isinf(cells[column]).any():
            raise InputError(f"The triangle has an infinite {column}. Leave the cell empty.")
    cells = _with_bases(cells, basis)
    if (twice := cells.duplicated(KEYS)).any():
        first = cells[twice].iloc[0]
        raise InputError(
            f"Origin year {first['origin']} has more than one row at age {first['age']}. Ages must "
            "be whole years. If the table holds several triangles, head the column that tells "
            "them apart 'line' or 'group'."
        )
    return cells.reset_index(drop=True)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in table.index.names if name is not None and name not in table]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _from_long(flat: pd.DataFrame, roles: dict[str, object]) -> pd.DataFrame:
    if "origin" not in roles or not roles.keys() & {*BASES, "amount"}:
        raise InputError(
            "A long triangle needs columns headed like 'origin', 'development' and 'paid', "
            f"'incurred' or 'amount'. This one has {list(flat.columns[:12])}."
        )
    return pd.DataFrame({role: flat[column] for role, column in roles.items()})


def _from_wide(flat: pd.DataFrame, roles: dict[str, object], index: pd.Index) -> pd.DataFrame:
    ages = age_headings(flat)
    if len(ages) < 2:
        raise InputError(
            f"No development ages were found among {list(flat.columns[:12])}. Give a column per "
            "age, headed like 1, 2, 3 or 12, 24, 36 or Dev1, Dev2, or one headed 'development'."
        )
    beside = {role: flat[c] for role, c in roles.items() if role not in (*BASES, "amount")}
    others = [c for c in flat if c not in ages and c not in {s.name for s in beside.values()}]
    if "origin" not in beside:
        labels_first = others and others[0] == flat.columns[0]
        beside["origin"] = flat[others.pop(0)] if labels_first else pd.Series(index)
    if others:
        warn(f"The columns {others} are not development ages, and were left out of the triangle.")
    columns = [pd.DataFrame({**beside, "age": age, "amount": flat[c]}) for c, age in ages.items()]
    cells = pd.concat(columns, ignore_index=True)
    if min(ages.values()) >= _FIRST_CALENDAR_YEAR:
        origins = _years(cells["origin"], "origin years")
        if origins.max() < _FIRST_CALENDAR_YEAR:
            raise InputError(
                "The triangle has years across the top and ages down the side. Transpose it, so "
                "that each origin year has a row."
            )
        too_early = cells["age"] < origins
        cells = cells[~(too_early & (cells["amount"].isna() | (cells["amount"] == 0)))]
    return cells


def _with_labels(cells: pd.DataFrame) -> pd.DataFrame:
    for role in cells.columns.intersection(["group", "name", "line", "basis"]):
        if cells[role].isna().any():
            raise InputError(f"Some rows of the triangle have no {role}. Fill it in.")
    group = cells.get("group", cells.get("name", ""))
    if isinstance(group, pd.Series) and group.dtype.kind == "f" and (group % 1 == 0).all():
        group = group.astype(np.int64)
    labelled = cells.assign(
        group=group, name=cells.get("name", group), line=cells.get("line", ONLY_LINE)
    )
    return labelled.astype({"name": str, "line": str})


def _years(labels: pd.Series, what: str) -> pd.Series:
    if labels.dtype.kind == "M" or isinstance(labels.dtype, pd.PeriodDtype):
        if labels.nunique() > labels.dt.year.nunique():
            raise InputError(f"The {what} are less than a year apart. Give a yearly triangle.")
        labels = labels.dt.year
    if labels.dtype.kind not in "fiu":
        numbers = pd.to_numeric(labels.astype(str).str.extract(r"^\D*(\d+(?:\.\d+)?)\D*$")[0])
    else:
        numbers = labels.astype(float)
    if (faulty := ~(numbers % 1 == 0)).any():
        raise InputError(
            f"The {what} must be whole numbers, but one is {labels[faulty].tolist()[0]!r}. "
            "Give a yearly triangle, without rows of totals."
        )
    return numbers.astype(np.int64)


def _ages(given: pd.Series, origins: pd.Series) -> pd.Series:
    """Years of development counted from 1, out of calendar years, months or years from 0 or 1."""
    steps = np.unique(given)
    if steps[0] >= _FIRST_CALENDAR_YEAR:
        if (early := given < origins).any() or origins.min() < _FIRST_CALENDAR_YEAR:
            raise InputError(
                f"The development year {given[early.idxmax()]} does not fit the origin year "
                f"{origins[early.idxmax()]}. Give both as calendar years, or development as an age."
            )
        return given - origins + 1
    gaps = np.diff(steps)
    if steps[-1] >= 12 and (gaps % 12 == 0).all():
        return (given - 1) // 12 + 1 if steps[0] else given // 12 + 1
    if len(gaps) and gaps.min() > 1:
        raise InputError(
            f"The development ages {steps[:4].tolist()} are not a year apart. Keep one valuation "
            "a year, with ages in years (1, 2, 3) or in months (12, 24, 36)."
        )
    return given + 1 if steps[0] == 0 else given


def _with_bases(cells: pd.DataFrame, basis: str | None) -> pd.DataFrame:
    """Turn amounts with a neutral heading into paid or incurred ones."""
    if cells.columns.intersection(BASES).size:
        return cells.drop(columns=["amount", "basis"], errors="ignore")
    if "basis" not in cells:
        return cells.rename(columns={"amount": basis or "paid"})
    kinds = cells.pop("basis").astype(str).str.strip().str.casefold()
    kinds = kinds.replace("reported", "incurred")
    if unknown := sorted(set(kinds) - set(BASES)):
        raise InputError(f"Each triangle must be marked paid or incurred, not {unknown[0]!r}.")
    amounts = cells.pop("amount")
    for kind in kinds.unique():
        cells[kind] = amounts.where(kinds == kind)
    # Repeated rows stay apart, to be refused by the caller.
    repeat = cells.groupby([*KEYS, kinds]).cumcount()
    return cells.groupby([*KEYS, repeat], sort=False).first().reset_index(KEYS)
