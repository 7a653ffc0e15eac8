"""Rows that have left the scorecard, but that saved notebooks still score or quote.

A row that leaves data/published/PAPER.csv moves, unchanged, to retired_rows/PAPER.csv here.
"""

from pathlib import Path

from alm_lib.report.published import Printed, read_printed


def retired_rows(paper: str) -> dict[str, Printed]:
    path = Path(__file__).with_name("retired_rows") / f"{paper}.csv"
    return read_printed(path) if path.is_file() else {}
