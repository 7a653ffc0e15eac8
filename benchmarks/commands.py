"""How long the `alm` command takes by the clock, with every core that it cares to use."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alm_lib.publish.catalogue import all_notebooks
from benchmarks.tables import duration, markdown

_ALM = str(Path(sys.executable).with_name("alm"))
_FIRST_SOLVE = "import alm_lib; alm_lib.minimize_cvar([[1, -2], [-2, 1]], confidence=0.5)"


def _seconds(*command: str, **settings: str) -> float:
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    began = time.perf_counter()
    subprocess.run(command, env=environment | settings, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def runs() -> str:
    """Each notebook with its defaults, once the engine has been compiled."""
    _seconds(sys.executable, "-c", _FIRST_SOLVE)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [[f"`alm {word}`", duration(_seconds(_ALM, word))] for word in ("--help", "list")]
        for path in all_notebooks():
            seconds = _seconds(_ALM, "run", path.stem, "--output", str(Path(scratch, path.stem)))
            rows.append([f"`alm run {path.stem}`", duration(seconds)])
        cache = str(Path(scratch, "cache"))
        first, later = (
            _seconds(sys.executable, "-c", _FIRST_SOLVE, NUMBA_CACHE_DIR=cache) for _ in range(2)
        )
    rows.append(["Compiling the engine, once per install", duration(first - later)])
    return markdown(["Command", "Time"], rows)


def build(*flags: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        seconds = _seconds(_ALM, "build", *flags, "--output", scratch)
    return f"`{' '.join(['alm build', *flags])}` takes {seconds / 60:.1f} minutes.\n"
