"""However a run ends, it ends at once and takes its processes along."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# A kernel that waits for a child, neither of which would end by itself.
STUBBORN = """
import os, pathlib, signal, subprocess
signal.signal(signal.SIGINT, signal.SIG_IGN)
child = subprocess.Popen(["sleep", "600"])
pathlib.Path("started").touch()
child.wait()
"""
REPEAT = """
import pathlib, time
from alm_lib import repeat
repeat(lambda rng: (pathlib.Path("started").touch(), time.sleep(600)), 4, seed=1, workers=2)
"""
LAUNCH = "import sys; from alm_lib.publish.cli import main; sys.exit(main())"


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def under_way(folder, *arguments):
    """A Python program once it has started its work, and its descendants, which must end."""
    command = [sys.executable, "-c", *arguments]
    with psutil.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and not (folder / "started").exists():
            time.sleep(0.1)
        time.sleep(0.5)
        family = run.children(recursive=True)
        try:
            yield run, family
            deadline = time.monotonic() + 60
            while any(map(alive, family)) and time.monotonic() < deadline:
                time.sleep(0.1)
            assert family and not any(map(alive, family))
        finally:
            for process in filter(alive, [run, *family]):
                process.kill()


@pytest.mark.parametrize(
    ("victim", "stop", "status", "message"),
    [
        ("alm", "SIGINT", 130, "stopped"),
        ("alm", "SIGTERM", 130, "stopped"),
        ("alm", "SIGKILL", -9, ""),
        ("publish.runner", "SIGKILL", 1, "was killed"),
        ("ipykernel", "SIGKILL", 1, "kernel running slow.ipynb died"),
    ],
)
def test_a_stopped_run_leaves_nothing(victim, stop, status, message, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    (folder := tmp_path / "work").mkdir()
    nbformat.write(new_notebook(cells=[new_code_cell(STUBBORN)]), folder / "slow.ipynb")
    with under_way(folder, LAUNCH, "run", "slow.ipynb") as (run, family):
        named = (process for process in family if victim in " ".join(process.cmdline()))
        (run if victim == "alm" else next(named)).send_signal(getattr(signal, stop))
        assert run.wait(60) == status
        assert message in run.stderr.read()
    assert sorted(path.name for path in folder.iterdir()) == ["slow.ipynb", "started"]


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_the_workers_of_repeat_end_with_their_caller(stop, tmp_path):
    with under_way(tmp_path, REPEAT) as (run, _):
        run.send_signal(getattr(signal, stop))
        assert run.wait(60)
