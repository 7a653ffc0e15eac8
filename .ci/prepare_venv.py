"""Leave a working virtual environment in a folder, replacing one that cannot be used."""

# Any Python 3 may run this, so it keeps to old syntax until the version has been checked.
import argparse
import subprocess
import sys
from pathlib import Path

OLDEST, NEWEST = (3, 11), (3, 13)
IDENTITY = "import os, sys; print(sys.version, os.path.realpath(sys.base_prefix))"


def output_of(*command: object) -> str:
    """What a command prints, or nothing if it fails."""
    try:
        printed = subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return printed.decode(errors="replace")


def fault_of(folder: Path, keep_finished: bool) -> str:
    """Why the environment cannot be used, or nothing if it can."""
    identity = output_of(folder / "bin" / "python", "-c", IDENTITY)
    # In a moved or copied checkout, the scripts still point to the old place.
    pip_home = output_of(folder / "bin" / "pip", "--version")
    if not identity or not any(str(path) in pip_home for path in (folder, folder.resolve())):
        return "is broken or has been moved"
    if keep_finished and (folder / "installed").exists():
        return ""
    if identity != output_of(sys.executable, "-c", IDENTITY):
        return "was made by another Python"
    return ""


def prepare(folder: Path, keep_finished: bool) -> None:
    exists = (folder / "pyvenv.cfg").exists()
    fault = fault_of(folder, keep_finished) if exists else "is missing"
    if not fault:
        return
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        sys.exit(
            f"The book needs Python 3.{OLDEST[1]} to 3.{NEWEST[1]}, not {sys.version.split()[0]}. "
            "Name one, as in: make book PYTHON=python3.12"
        )
    # The environment's own Python, if it is active, would vanish with it.
    python = getattr(sys, "_base_executable", sys.executable)
    if not output_of(python, "-m", "ensurepip", "--version"):
        sys.exit(
            "This Python cannot make virtual environments. On Debian or Ubuntu, run: "
            f"sudo apt-get install python3.{sys.version_info[1]}-venv"
        )
    print(f"{folder.name} {fault}: making it with Python {sys.version.split()[0]}.", flush=True)
    # A folder that is no environment holds somebody's files, and is never cleared.
    clear = ["--clear"] if exists else []
    sys.exit(subprocess.call([python, "-m", "venv", *clear, str(folder)]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--keep-finished", action="store_true", help="even of another Python")
    arguments = parser.parse_args()
    prepare(arguments.folder.absolute(), arguments.keep_finished)
