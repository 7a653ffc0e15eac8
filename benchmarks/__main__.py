"""Run the benchmarks, or the parts named, and rewrite their tables in book/_measured."""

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


def _against_peers(part: str, cases: Callable[[], cvar.Cases]) -> str:
    with peers_in(PEER_PYTHON) as ask:
        records = _collected(cvar.measure(cases(), ask))
    records.to_csv(MEASURED / f"{part}.csv", index=False, float_format="%.4g")
    chart.draw(MEASURED)
    return tables.comparison(records) + (f"\n{tables.memory(records)}" if part == "plain" else "")


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text() if details.exists() else "")
    processor = named[1] if named else platform.machine()
    return (
        f"*Measured on {datetime.date.today()}: {processor}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}.*"
    )


PARTS: dict[str, Callable[[], str]] = {
    "plain": partial(_against_peers, "plain", cvar.plain_cases),
    "mandates": partial(_against_peers, "mandates", cvar.mandate_cases),
    "costs": partial(_against_peers, "costs", cvar.cost_cases),
    "frontier": lambda: tables.frontiers(_collected(cvar.measure_frontiers())),
    "ruin": lambda: tables.comparison(_collected(ruin.measure(cvar.SEEDS))),
    "runs": commands.runs,
    "build": commands.build,
    "full": partial(commands.build, "--full"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        text = f"{PARTS[name]()}\n{_machine()}\n"
        (MEASURED / f"{name}.md").write_text(text, encoding="utf-8")
        print(text)
