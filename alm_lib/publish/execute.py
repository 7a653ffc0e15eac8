"""Run notebooks through papermill, each in a process that can be stopped at once."""

from __future__ import annotations

import json
import logging
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import papermill
from nbclient.exceptions import DeadKernelError

from alm_lib.errors import AlmError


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
    with tempfile.TemporaryDirectory() as scratch:
        tasks = [(job, Path(scratch, str(index))) for index, job in enumerate(jobs)]
        with multiprocessing.get_context("spawn").Pool(at_once, _leave_interrupts) as pool:
            yield from pool.imap_unordered(_run, tasks)


def _leave_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(task: tuple[Job, Path]) -> tuple[Job, float]:
    job, scratch = task
    _use_this_python(scratch, job.environment)
    logging.disable(logging.CRITICAL)
    os.environ["JUPYTER_RUNTIME_DIR"] = str(scratch)
    began = time.perf_counter()
    try:
        papermill.execute_notebook(
            str(job.source),
            str(job.target),
            dict(job.parameters),
            kernel_name="python3",
            progress_bar=job.progress_bar,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
    except papermill.PapermillExecutionError as error:
        source = "\n".join(f"    {line}" for line in error.source.splitlines()[:12])
        raise BuildError(
            f"{job.source.name} failed in cell [{error.exec_count}]:\n{source}\n"
            f"{error.ename}: {error.evalue}"
        ) from None
    except DeadKernelError:
        raise BuildError(
            f"The kernel running {job.source.name} died, most often for want of memory. "
            "Try fewer scenarios or workers."
        ) from None
    return job, time.perf_counter() - began


def _use_this_python(scratch: Path, environment: Mapping[str, str]) -> None:
    """Shadow any "python3" kernel the user has registered: it may lack this library."""
    launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}"]
    quiet = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
    spec = {
        "argv": [sys.executable, *launch, *quiet],
        "display_name": "Python 3",
        "language": "python",
        "env": {"TQDM_DISABLE": "1", **environment},
    }
    folder = scratch / "kernels" / "python3"
    folder.mkdir(parents=True)
    (folder / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    os.environ["JUPYTER_PATH"] = str(scratch)
