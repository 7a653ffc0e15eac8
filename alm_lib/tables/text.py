"""From the bytes of a text file to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise

from alm_lib.errors import InputError
from alm_lib.inputs import warn
from alm_lib.tables.dates import spelling
from alm_lib.tables.numbers import readings
from alm_lib.tables.options import Options
from alm_lib.tables.rows import Row

ONE_COLUMN = "\x1f"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\ufeff\u200b\u200e\u200f]")


def decode(data: bytes, encoding: str | None, source: str) -> str:
    """The file's text, with Unix line ends."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not (marked or encoding) and (start := data[:2000]).count(0) > len(start) / 4:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise InputError(
                f"{source} is not valid {marked or encoding} text at byte {error.start}. Pass "
                "another encoding, or save the file again as UTF-8."
            ) from None
        text = _as_western(data, source)
    _refuse_other_formats(text[:2000], source)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _refuse_other_formats(start: str, source: str) -> None:
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > 3 or start.startswith("%PDF"):
        raise InputError(f"{source} is not a table. Save it as CSV, TSV, xlsx or Parquet.")
    if re.match(r'\s*(<(!doctype|html|\?xml|table)|\{\s*"|\[\s*[\[{])', start, re.IGNORECASE):
        raise InputError(f"{source} holds HTML, XML or JSON. Save the table as CSV or xlsx.")


def _as_western(data: bytes, source: str) -> str:
    """Bytes that are not UTF-8 read as cp1252. Digits are the same in every code page."""
    text = re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )
    _refuse_other_formats(text[:2000], source)
    if word := re.search(r"\w{0,20}[^\x00-\x7f\xa0€£–—’]\w{0,20}", text[:1_000_000]):
        warn(
            f"{source} does not say how its letters are encoded, so it was read as Western "
            f"European, which gives {word[0]!r}. Pass encoding='cp1252' to confirm that, or "
            "another such as 'cp1250', 'cp1251' or 'cp932'. The numbers are not affected."
        )
    return text


def split(text: str, separator: str, source: str, skip_rows: int = 0) -> Iterator[Row]:
    """Every row after the skipped lines, empty ones included, with trimmed cells."""
    lines = islice(io.StringIO(text), skip_rows, None)
    cleaned = (
        "\n"
        if re.match(r'```|"?sep=.\W*$', line)
        else _INVISIBLE.sub("", line).rstrip(" \n") + "\n"
        for line in lines
    )
    reader = csv.reader(cleaned, delimiter=separator, skipinitialspace=True)
    line = skip_rows + 1
    try:
        for cells in reader:
            if reader.line_num + skip_rows - line > 1 and _swallowed_rows(cells, separator):
                raise csv.Error("it runs on into the following rows")
            if separator == " " and cells[:1] == ["#"] and len(cells) > 1:
                cells = [f"# {cells[1]}", *cells[2:]]  # A header as NumPy writes it.
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + skip_rows + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: a cell cannot be read ({error}). Look for a quotation mark "
            "that is never closed."
        ) from None


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    row = rf"\n[^\n]*{re.escape(separator)} *-?\d"
    return any(len(re.findall(row, cell)) > 1 for cell in cells)


def find_separator(text: str, options: Options, source: str) -> str:
    """The separator that leaves the most of the file's opening as whole numbers and dates."""
    if options.separator:
        return options.separator
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]
    opening = text[:200_000].split("\n")[options.skip_rows :][:120]
    lines = [line for line in opening if line.strip()]
    scores = {mark: _legible(lines, mark) for mark in ("\t", ";", "|", ",", " ", ONE_COLUMN)}
    # A space after a comma or a semicolon is padding.
    if 2 * sum(bool(re.search("[^,; ] ", line.strip())) for line in lines) < len(lines):
        scores[" "] = 0
    best = max(scores, key=lambda mark: scores[mark])
    if best != ONE_COLUMN and scores[best]:
        return best
    for mark in ", ":
        if scores[mark] and _holds_columns(lines, mark, options, source):
            return mark
    return ONE_COLUMN if scores[best] else ","


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _legible(lines: list[str], separator: str) -> int:
    rows = (_cells(line, separator) for line in lines)
    return sum(
        len(cell)
        for cells in rows
        if len(cells) > 1 or separator == ONE_COLUMN
        for cell in cells[:50]
        # A line such as 2021,1,50 is three numbers, though it is shaped like a date.
        if readings(cell) or (spelling(cell) and not re.fullmatch(r"[\d,]+", cell))
    )


def _holds_columns(lines: list[str], mark: str, options: Options, source: str) -> bool:
    """Whether lines such as 1,250 are two cells, and not one number."""
    numeric = [at for at, line in enumerate(lines) if readings(line.strip())]
    rows = [_cells(lines[at], mark) for at in numeric]
    if not rows or len({len(row) for row in rows}) > 1 or len(rows[0]) == 1:
        return False
    if options.decimal == mark:
        return False
    heading = lines[numeric[0] - 1] if numeric[0] else "#"
    headed = not heading.startswith("#")
    names_each = headed and len(_cells(heading, mark)) == len(rows[0])
    if any(re.match(r"0\d", cell) for row in rows for cell in row[1:]):
        if names_each and re.search(r",\S", heading) and mark == ",":
            warn(
                f"{source} was read as one column named {heading.strip()!r}, with commas inside "
                "its numbers. Pass separator=';' to confirm that, or separator=',' if the commas "
                "divide columns."
            )
        return False
    cells = [cell for row in rows for cell in row if cell or not headed]
    if not all(re.fullmatch(r"[-+]?[\d.]+", cell) for cell in cells):
        return False
    if headed:
        return names_each
    firsts = [row[0] for row in rows]
    counts = all(a.isdigit() and b == str(int(a) + 1) for a, b in pairwise(firsts))
    if not (counts and len(rows) > 2) and not (len(rows) == 1 and len(rows[0]) > 2):
        warn(
            f"{source} has no header, and {lines[numeric[0]].strip()!r} was read as "
            f"{len(rows[0])} cells. Pass separator={mark!r} to confirm that, or separator=';' if "
            "each line is one number."
        )
    return True
