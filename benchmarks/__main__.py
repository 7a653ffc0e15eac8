"""Run the benchmarks, or the parts named, and rewrite their tables in book/_measured.

A name such as ``plain:500`` measures only the cases with so many scenarios, and keeps the others.
"""

from __future__ import annotations

import datetime
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from alm_lib.resources import PROJECT
from benchmarks import chart, commands, cvar, ruin, tables
from benchmarks.referee import peers_in

MEASURED = PROJECT / "book" / "_measured"
PEER_PYTHON = Path(os.environ.get("PEER_PYTHON", PROJECT / ".venv-bench" / "bin" / "python"))


def _collected(records: Iterable[cvar.Record]) -> pd.DataFrame:
    rows = []
    for record in records:
        print(record, flush=True)
        rows.append(record)
    return pd.DataFrame(rows)


def _against_peers(part: str, scenarios: str = "") -> str:
    cases, path = list(CASES[part]()), MEASURED / f"{part}.csv"
    sizes = [name.split()[0].replace(",", "") for name, _, _ in cases]
    if scenarios and scenarios not in sizes:
        known = ", ".join(dict.fromkeys(sizes))
        sys.exit(f"{part} has no case with {scenarios} scenarios. Choose from: {known}.")
    chosen = (case for case, size in zip(cases, sizes, strict=True) if scenarios in ("", size))
    with peers_in(PEER_PYTHON) as ask:
        records = _collected(cvar.measure(chosen, ask))
    if scenarios:
        records = tables.updated(pd.read_csv(path), records)
    records.to_csv(path, index=False, float_format="%.4g")
    chart.draw(MEASURED)
    return tables.comparison(records) + (f"\n{tables.memory(records)}" if part == "plain" else "")


def _machine(lead: str = "Measured") -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text() if details.exists() else "")
    processor = named[1] if named else platform.machine()
    return (
        f"*{lead} on {datetime.date.today()}: {processor}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}.*"
    )


def _measured_again(part: str, scenarios: str) -> str:
    """The part's text with some cases measured again, and a note of each run that it draws on."""
    lead = f"With {scenarios} scenarios, measured again"
    lines = (MEASURED / f"{part}.md").read_text(encoding="utf-8").splitlines()
    notes = [line for line in lines if line.startswith("*") and lead not in line]
    return "\n".join([_against_peers(part, scenarios), *notes, _machine(lead), ""])


CASES = {"plain": cvar.plain_cases, "mandates": cvar.mandate_cases, "costs": cvar.cost_cases}
PARTS: dict[str, Callable[[], str]] = {
    **{part: partial(_against_peers, part) for part in CASES},
    "frontier": lambda: tables.frontiers(_collected(cvar.measure_frontiers())),
    "ruin": lambda: tables.comparison(_collected(ruin.measure(cvar.SEEDS))),
    "runs": commands.runs,
    "build": commands.build,
    "full": partial(commands.build, "--full"),
}

if __name__ == "__main__":
    asked = [argument.partition(":") for argument in sys.argv[1:] or PARTS]
    for name, _, size in asked:
        if name not in PARTS:
            sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(PARTS)}.")
        if size and name not in CASES:
            sys.exit(f"{name} runs only as a whole. Leave out ':{size}'.")
    for name, _, size in asked:
        text = _measured_again(name, size) if size else f"{PARTS[name]()}\n{_machine()}\n"
        (MEASURED / f"{name}.md").write_text(text, encoding="utf-8")
        print(text)
