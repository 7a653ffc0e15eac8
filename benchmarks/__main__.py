"""Run the benchmarks, or the parts named, and rewrite their tables in book/_measured."""

from __future__ import annotations

import datetime
import functools
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from alm_lib.publish.site import build
from alm_lib.resources import PROJECT
from benchmarks import cvar, ruin, tables

SEEDS = (1, 2, 3)


def _cvar() -> str:
    records = []
    for record in cvar.measure(SEEDS, PROJECT / ".venv-bench" / "bin" / "python"):
        print(record, flush=True)
        records.append(record)
    frame = pd.DataFrame(records)
    parts = [
        f"### At {100 * level:g}%\n\n{tables.comparison(own)}\n"
        for level, own in frame.groupby("confidence")
    ]
    return f"{''.join(parts)}### Effort and memory\n\n{tables.effort(frame)}"


def _ruin() -> str:
    return tables.comparison(pd.DataFrame(ruin.measure(SEEDS)))


def _build(full: bool) -> str:
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        build(Path(scratch), full=full)
    command = "alm build --full" if full else "alm build"
    return f"`{command}` takes {(time.perf_counter() - began) / 60:.1f} minutes."


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text() if details.exists() else "")
    processor = named[1] if named else platform.machine()
    return (
        f"*Measured on {datetime.date.today()}: {processor}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}.*"
    )


PARTS: dict[str, Callable[[], str]] = {
    "cvar": _cvar,
    "ruin": _ruin,
    "build": functools.partial(_build, False),
    "full": functools.partial(_build, True),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        text = f"{PARTS[name]()}\n{_machine()}\n".replace("|\n*Measured", "|\n\n*Measured")
        (PROJECT / "book" / "_measured" / f"{name}.md").write_text(text, encoding="utf-8")
        print(text)
