"""Put every insurer in a file of triangles through the chapter's model.

python -m alm_lib.chapters.balance_sheet.sweep [FILE] [--output results.csv]
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from alm_lib.chapters.balance_sheet import causes
from alm_lib.chapters.balance_sheet.case import Case, Questions
from alm_lib.errors import AlmWarning, InputError
from alm_lib.models.balance_sheet.settings import Settings
from alm_lib.resources import SCHEDULE_P
from alm_lib.scenarios.claims.underwriting import FEWEST_YEARS
from alm_lib.tables.triangles import read_cells, triangles_of

SCENARIOS = 20_000


def active_groups(cells: pd.DataFrame) -> list[Any]:
    """Those with a positive premium in all in the last year, and five years of it in some line."""
    premiums = cells.groupby(["group", "line", "origin"])["premium"].first().unstack()
    writing = premiums.iloc[:, -1].groupby("group").sum() > 0
    seasoned = ((premiums > 0).sum(axis=1) >= FEWEST_YEARS).groupby("group").any()
    return list(writing.index[writing & seasoned])


def sweep(cells: pd.DataFrame, groups: Iterable[Any], scenarios: int = SCENARIOS) -> pd.DataFrame:
    """A row per group: its capitals and their explanation, or the reason why it has none."""
    rows = {}
    for group in groups:
        book = triangles_of(cells, group)
        row: dict[str, Any] = {"name": book.group, "refusal": "", "explanation": ""}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AlmWarning)
                row |= _answer(Case(Settings(history=book), Questions(scenarios=scenarios)))
        except InputError as error:
            row["refusal"] = str(error)
        rows[group] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("group")


def _answer(case: Case) -> dict[str, Any]:
    assert case.company is not None
    capitals = {rule.name: plan.capital for rule, plan in case.plans.items()}
    calibrated = {f"{rule.name} calibrated": p.capital for rule, p in case.other_plans.items()}
    size = causes.size_of(case.sheet)
    return {
        "lines": len(case.sheet.lines),
        "premiums": case.sheet.premiums.sum(),
        "reserves": case.sheet.reserves.sum(),
        **capitals,
        **calibrated,
        "large": max(capitals.values()) > causes.LARGE * size,
        "large if calibrated": max(calibrated.values(), default=0) > causes.LARGE * size,
        "explanation": causes.large_capital(case),
        "left out": "; ".join(what for what, _ in case.company.business.left_out),
    }


def summary(results: pd.DataFrame) -> str:
    answered = results[results["refusal"] == ""]
    large, calibrated = (answered[name].astype(bool) for name in ("large", "large if calibrated"))
    unexplained = (large | calibrated) & (answered["explanation"] == "")
    lines = [
        f"{len(answered)} of {len(results)} groups get an answer, "
        f"{(answered['lines'] == 0).sum()} of them for their reserves alone.",
        f"Capital is over {causes.LARGE} times premiums plus reserves for {large.sum()}, and for "
        f"{calibrated.sum()} when calibrated. Unexplained: {unexplained.sum()}.",
    ]
    refused = results[results["refusal"] != ""]
    lines += [f"{group} {row['name']}: {row['refusal']}" for group, row in refused.iterrows()]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", default=SCHEDULE_P["1998-2007"], type=Path)
    parser.add_argument("--output", type=Path, help="save a row per group as CSV")
    arguments = parser.parse_args()
    cells = read_cells(arguments.file)
    results = sweep(cells, tqdm(active_groups(cells), disable=None))
    if arguments.output:
        results.to_csv(arguments.output)
    print(summary(results))


if __name__ == "__main__":
    main()
