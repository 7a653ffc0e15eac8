"""Numbers as people write them, and the evidence for a decimal mark."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

# Workbooks hand over numbers ready-made; everything else is text.
Cell: TypeAlias = str | float

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "nan", "-nan", "nat", "null", "none"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nd", "n.d.", "k.a.", "missing", "\\n", "#na", "#nv"}
    | {"#n/a", "#n/a n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#wert!"}
)
CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪円元]|zł|Kč|kr\.?|Fr\.|Ft|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD"
    r"|SGD|INR|SEK|NOK|DKK|PLN|CZK|HUF|ZAR|BRL|MXN|KRW|RUB|TRY)"
)
_POWERS = {"%": -2, "‰": -3, "bp": -4, "bps": -4, "k": 3, "K": 3, "m": 6, "M": 6, "B": 9, "bn": 9}
_NUMBER = re.compile(
    rf"(?P<before>(?:[-+( ]|{CURRENCY})*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,4}))?"
    rf"(?P<close> ?\))? ?(?P<scale>%|‰|bps?|bn|[kKmMB])?(?P<after>(?:[-) ]|{CURRENCY})*)"
)
_SPELLINGS = {
    mark: re.compile(
        # Groups of three, or the Indian groups of two before the last three.
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?={indian}))"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other, indian in ((".", ",", r"\.|$"), (",", ".", "(?!)"))
}
_TYPOGRAPHY = str.maketrans("−–‒’", "---'")


class Readings(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark cannot be meant."""

    point: float | None
    comma: float | None

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


@lru_cache(maxsize=1 << 16)
def readings(cell: Cell) -> Readings | None:
    """What the cell could mean as a number, or None if it is not one."""
    if not isinstance(cell, str):
        return Readings(cell, cell)
    if len(cell) > 80:
        return None
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if text.lower().lstrip("+-") in ("inf", "infinity") and text != "INF":
        return readings(float("-inf" if text[0] == "-" else "inf"))
    if not (parts := _NUMBER.fullmatch(text)):
        return None
    around = parts["before"] + (parts["close"] or "") + parts["after"]
    signs = around.count("-") + around.count("(")
    if around.count("(") != around.count(")") or signs + around.count("+") > 1:
        return None
    # Shifting the exponent keeps 1.1% identical to 0.011, which dividing would not.
    power = int(parts["exponent"] or 0) + _POWERS.get(parts["scale"], 0)
    point, comma = (_value(parts["digits"], mark, power, signs) for mark in ".,")
    if point is not None and comma is not None and point != comma:
        if parts["exponent"] or parts["scale"] == "%":
            # Nobody groups thousands in a mantissa, or quotes thousands of per cent.
            return Readings(point, None) if "." in parts["digits"] else Readings(None, comma)
        if parts["before"].strip("-+( ") in ("$", "£", "US$"):
            return Readings(point, None)
    return None if point is None and comma is None else Readings(point, comma)


def _value(digits: str, mark: str, power: int, negative: int) -> float | None:
    if not _SPELLINGS[mark].fullmatch(digits):
        return None
    bare = re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
    return float(f"{'-' if negative else ''}{bare}e{power}")


def proofs(cells: Iterable[Cell]) -> dict[str, int]:
    """For each decimal mark, the position of the first cell that can only be read with it."""
    found: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if (both := readings(cell)) and None in both:
            found.setdefault("." if both.comma is None else ",", position)
    return found
