"""Write results so that they appear whole or not at all, and never over earlier ones."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alm_lib.errors import InputError


def check_writable(folder: Path) -> None:
    """Fail now, and not after the long work, if `folder` cannot be made or written to."""
    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --output folder."
        ) from None


@contextmanager
def _copy_beside(finished: Path, parent: Path) -> Iterator[Path]:
    """A hidden copy on the destination's file system, from where a rename is atomic."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".alm-", dir=parent) as hidden:
        copy = Path(shutil.copytree(finished, Path(hidden, "new")))
        copy.chmod(parent.stat().st_mode & 0o755 | 0o700)
        yield copy


def deliver(finished: Path, folder: Path, name: str, *, directly: bool = True) -> Path:
    """Put the files in `folder` if it is new or empty, else in a new subfolder, and say where."""
    if directly and not folder.exists():
        with _copy_beside(finished, folder.resolve().parent) as copy:
            return copy.rename(folder)
    vacant = directly and not any(folder.iterdir())
    with _copy_beside(finished, folder) as copy:
        if vacant:
            for item in list(copy.iterdir()):
                item.rename(folder / item.name)
            return folder
        numbered = (folder / f"{name}-{n}" for n in itertools.count(2 if directly else 1))
        return copy.rename(next(path for path in numbered if not path.exists()))
