"""The process that runs one notebook through papermill. `execute` starts it and reads its report.

Its arguments are a folder that holds the job, and the id of the process that started it.
"""

from __future__ import annotations

import json
import logging
import os
import pickle
import signal
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import papermill
import psutil
from nbclient.exceptions import DeadKernelError

from alm_lib.publish.execute import ERROR, JOB, LOG, Job
from alm_lib.publish.processes import Family

# These say what is wrong with the input and what to do, so the cell's source would be noise.
_EXPLAINED = ("InputError", "InfeasibleError", "UnboundedError", "AlmError")
_REMEDY = "Try fewer scenarios or workers."

# The scientific libraries' objects last as long as the kernel, so scanning them again and again for
# garbage, and once more at the end, would only add a second to every run.
_KERNEL = """\
import atexit, gc, runpy
gc.set_threshold(50_000)
atexit.register(gc.freeze)
runpy.run_module("ipykernel_launcher", run_name="__main__")
"""


def main(folder: Path, command: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # `alm` hears it, and stops everything in order.
    threading.Thread(target=_end_with, args=(command,), daemon=True).start()
    _log_all_but_the_progress_bar(folder / LOG)
    job = pickle.loads((folder / JOB).read_bytes())
    _use_this_python(folder, job.environment)
    if failure := _run(job):
        (folder / ERROR).write_text(failure, encoding="utf-8")
        sys.exit(1)


def _end_with(command: int) -> None:
    """If `alm` is killed outright, take the kernel and its workers along."""
    with suppress(psutil.NoSuchProcess):
        Family(command).wait_for_head()
    Family(os.getpid()).stop()
    os._exit(1)


def _log_all_but_the_progress_bar(log: Path) -> None:
    logging.disable(logging.CRITICAL)
    sys.stderr = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace")
    with log.open("wb") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    sys.excepthook = lambda kind, error, _: print(f"{kind.__name__}: {error}", flush=True)


def _use_this_python(folder: Path, environment: Mapping[str, str]) -> None:
    """Shadow any "python3" kernel the user has registered: it may lack this library."""
    launch = ["-c", _KERNEL, "-f", "{connection_file}"]
    quiet = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
    spec = {
        "argv": [sys.executable, *launch, *quiet],
        "display_name": "Python 3",
        "language": "python",
        "env": {"TQDM_DISABLE": "1", **environment},
    }
    kernel = folder / "kernels" / "python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    os.environ["JUPYTER_PATH"] = os.environ["JUPYTER_RUNTIME_DIR"] = str(folder)


def _run(job: Job) -> str | None:
    """Run the notebook, and say what went wrong if anything did."""
    name = job.source.name
    try:
        papermill.execute_notebook(
            _literal(job.source),
            _literal(job.target),
            dict(job.parameters),
            kernel_name="python3",
            language="python",
            progress_bar=job.progress_bar,
            request_save_on_cell_execute=False,
            start_timeout=300,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in _EXPLAINED:
            return str(error.evalue)
        if error.ename.endswith("MemoryError"):
            return f"{name} ran out of memory. {_REMEDY} {error.evalue}".strip()
        source = "\n".join(f"    {line}" for line in error.source.splitlines()[:12])
        return (
            f"{name} failed in cell [{error.exec_count}]:\n{source}\n{error.ename}: {error.evalue}"
        )
    except DeadKernelError:
        return f"The kernel running {name} died, most often for want of memory. {_REMEDY}"
    return None


def _literal(path: Path) -> str:
    """papermill takes a path for a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
