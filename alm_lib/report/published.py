"""What a paper prints, as stored in data/published. Only the comparison code reads it."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from alm_lib.resources import DATA

# In the book's order.
PAPERS = {
    "palmquist": "Palmquist, Uryasev and Krokhmal",
    "lelong": "Lelong, Maume-Deschamps and Thevenot",
    "mankai": "Mankai and Bruneau",
    "asimit": "Asimit, Badescu, Siu and Zinchenko",
    "vyncke": "Vyncke, Goovaerts, Dhaene and Vanduffel",
}


@dataclass(frozen=True)
class Printed:
    """A number with the digits the paper gives it, or a claim in our paraphrase."""

    exhibit: str
    quantity: str
    published: str

    @property
    def rounding(self) -> float:
        """Half a unit of the last printed digit."""
        return 0.5 * 10.0 ** int(Decimal(self.published).as_tuple().exponent)


def printed_in(paper: str) -> dict[str, Printed]:
    """Everything recorded from `paper`, by key."""
    return read_printed(DATA / "published" / f"{paper}.csv")


def read_printed(path: Path) -> dict[str, Printed]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    printed = {row.pop("key"): Printed(**row) for row in rows}
    if len(printed) != len(rows):
        raise ValueError(f"{path.name} uses a key twice.")
    return printed


def settings_of(paper: str) -> dict[str, Any]:
    """The notebook parameters that must hold the paper's values for a comparison to apply."""
    text = (DATA / "published" / f"{paper}.yml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))
