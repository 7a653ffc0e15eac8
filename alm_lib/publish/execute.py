"""Run notebooks, each in a process that can be stopped at once."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alm_lib.errors import AlmError
from alm_lib.publish.processes import Family
from alm_lib.resources import COMPILING_FLAG

# The files through which a run and its runner talk.
JOB, LOG, ERROR = "job.pickle", "log.txt", "error.txt"

_COMPILING = "Compiling the CVaR engine. This happens once, and later runs start sooner."


class BuildError(AlmError):
    """A notebook or the site failed to build."""


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    parameters: Mapping[str, Any] = field(default_factory=dict)
    environment: Mapping[str, str] = field(default_factory=dict)
    progress_bar: bool = False


def execute(jobs: Sequence[Job], at_once: int = 1) -> Iterator[tuple[Job, float]]:
    """Yield each job with its seconds as it finishes. The first failure stops the rest."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as cleanup:
        flag, announce = Path(scratch, "compiling"), sys.stderr.isatty()
        environment = {**_stand_in_for_home(scratch), **os.environ, COMPILING_FLAG: str(flag)}
        waiting = list(jobs)
        running: list[_Run] = []
        while waiting or running:
            while waiting and len(running) < at_once:
                folder = Path(tempfile.mkdtemp(dir=scratch))
                running.append(_Run(waiting.pop(0), folder, environment))
                cleanup.callback(running[-1].stop)
            time.sleep(0.1)
            if announce and flag.exists():
                print(f"\n{_COMPILING}", file=sys.stderr, flush=True)
                announce = False
            for run in [run for run in running if run.has_ended()]:
                running.remove(run)
                run.stop()
                if failure := run.failure():
                    name = run.job.source.name
                    unclear = len(jobs) > 1 and name not in failure
                    raise BuildError(f"{name}: {failure}" if unclear else failure)
                yield run.job, time.perf_counter() - run.began


def _stand_in_for_home(scratch: str) -> dict[str, str]:
    """Without a home, Matplotlib would warn in a cell, and so fail the build."""
    if os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111  Path.home() may raise.
        return {}
    return {"MPLCONFIGDIR": scratch, "IPYTHONDIR": scratch}


class _Run:
    """A job in progress: a runner process, its kernel and the kernel's workers."""

    def __init__(self, job: Job, folder: Path, environment: Mapping[str, str]) -> None:
        self.job, self.began, self._folder = job, time.perf_counter(), folder
        (folder / JOB).write_bytes(pickle.dumps(job))
        # -P keeps a reader's own random.py from shadowing Python's.
        runner = [sys.executable, "-P", "-m", "alm_lib.publish.runner"]
        self._process = subprocess.Popen(
            [*runner, str(folder), str(os.getpid())],
            stdin=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )
        self._family = Family(self._process.pid)

    def has_ended(self) -> bool:
        self._family.look()
        return self._process.poll() is not None

    def stop(self) -> None:
        self._family.stop()
        self._process.wait()

    def failure(self) -> str | None:
        if not self._process.returncode:
            return None
        error, log = self._folder / ERROR, self._folder / LOG
        if error.exists():
            return error.read_text(encoding="utf-8")
        name = self.job.source.name
        if self._process.returncode < 0:
            return (
                f"The process running {name} was killed, most often for want of memory. "
                "Try fewer scenarios or workers."
            )
        said = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
        return f"{name} could not be run. {said[-2000:]}".strip()
