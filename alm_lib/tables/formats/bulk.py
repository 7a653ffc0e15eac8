"""Large text files: learn the layout from the opening rows, and let Arrow parse the rest."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from alm_lib.errors import AlmWarning, InputError
from alm_lib.tables.cells.numbers import MISSING, is_missing, proofs
from alm_lib.tables.columns import Column
from alm_lib.tables.formats.text import split
from alm_lib.tables.layout import TOTAL, Layout, find_layout
from alm_lib.tables.options import Options
from alm_lib.tables.reshaping import table_of

OPENING_ROWS = 100


def read_in_bulk(text: str, separator: str, options: Options, source: str) -> pd.DataFrame | None:
    """The table, or None if anything in the file needs the cell-by-cell reader."""
    import pyarrow as pa
    from pyarrow import csv

    if options.skip_footer or options.transpose or separator == " " or not separator.isascii():
        return None
    if (layout := _opening_layout(text, separator, options, source)) is None:
        return None
    opening = {at: [str(row.at(at)) for row in layout.body] for at in layout.positions}
    marks = {mark for cells in opening.values() for mark in proofs(cells)}
    mark = options.decimal or (marks.pop() if len(marks) == 1 else None)
    # With no evidence yet, only whole numbers are safe to leave to Arrow.
    fraction = rf"([{mark or '.'}]\d*)?([eE][-+]?\d+)?" if mark or separator == "," else ""
    plain = re.compile(rf"-?\d+{fraction}")
    numeric = pa.float64() if fraction else pa.int64()
    types = {
        f"f{at}": numeric
        if all(plain.fullmatch(c) or is_missing(c) for c in cells)
        else pa.string()
        for at, cells in opening.items()
    }
    for at, title in zip(layout.positions, layout.names or (), strict=False):
        if options.pivot is not None and title.casefold() == options.pivot.casefold():
            types[f"f{at}"] = pa.string()  # A ticker such as 0700 keeps its zero.
    markers = [form for m in MISSING for form in (m, m.upper())] + ["NaN", *options.missing]
    first = layout.body[0].line
    try:
        parsed = csv.read_csv(
            pa.BufferReader(text.rstrip("\n").encode()),
            csv.ReadOptions(skip_rows=first - 1, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=markers, decimal_point=mark or "."),
        )
    except pa.ArrowException:
        return None
    unused = [parsed[name] for name in parsed.column_names if name not in types]
    if any(c.null_count < len(c) for c in unused) or set(types) - set(parsed.column_names):
        return None
    # A row with no number may be empty, a footer or a true gap; only the full reader can tell.
    values = [parsed[name] for name in types if types[name] != pa.string()]
    if values and all(column.null_count for column in values) and _has_bare_row(parsed, types):
        return None
    columns = []
    for number, name in enumerate(types):
        cells = parsed[name].to_numpy()
        if types[name] == pa.string():
            cells = [cell.strip() for cell in cells]
            if any(TOTAL.search(cell) for cell in cells[-3:]):
                return None
        else:
            cells = cells.astype(float, copy=False)
        heading = number if layout.names is None else layout.names[number]
        columns.append(Column(heading, cells, range(first, first + len(cells)), source))
    try:
        return table_of(columns, replace(options, decimal=mark), separator, layout.notes)
    except InputError:
        return None


def _opening_layout(text: str, separator: str, options: Options, source: str) -> Layout | None:
    rows = split(text[:4_000_000], separator, source, options.skip_rows)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", AlmWarning)
        try:
            opening = list(islice(rows, OPENING_ROWS))[:-1]
            wide = [at for at, row in enumerate(opening) if len(row.cells) > 50]
            opening = opening[: wide[0] + 12] if wide else opening
            layout = find_layout(opening, options, source)
        except InputError:
            return None
    unbroken = len(layout.body) == opening[-1].line - layout.body[0].line + 1
    return layout if unbroken and not doubts else None


def _has_bare_row(parsed: Any, types: dict[str, Any]) -> bool:
    """Whether some row has no numbers and no label either."""
    import pyarrow as pa
    import pyarrow.compute as pc

    bare = pa.scalar(True)
    for name, held in types.items():
        cells = parsed[name]
        bare = pc.and_(bare, pc.equal(cells, "") if held == pa.string() else pc.is_null(cells))
    return bool(pc.any(bare).as_py())
