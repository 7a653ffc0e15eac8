import runpy
import sys
import venv
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / ".ci" / "prepare_venv.py"))
fault_of = SCRIPT["fault_of"]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="make is not used on Windows")


def printing(file, text):
    file.unlink(missing_ok=True)
    file.write_text(f"#!/bin/sh\necho '{text}'\n")
    file.chmod(0o755)


@pytest.fixture
def folder(tmp_path):
    """A real environment, with a stand-in for pip because installing it takes seconds."""
    place = tmp_path / "first"
    venv.create(place, symlinks=True)
    printing(place / "bin" / "pip", f"pip from {place}/lib")
    return place


def test_a_sound_environment_is_kept(folder):
    assert fault_of(folder, keep_finished=False) == ""


@pytest.mark.parametrize("lost", ["pip", "python"])
def test_a_broken_one_is_not(folder, lost):
    (folder / "installed").touch()
    (folder / "bin" / lost).unlink()
    assert "broken" in fault_of(folder, keep_finished=True)


def test_nor_a_moved_one(folder):
    assert "moved" in fault_of(folder.rename(folder.with_name("second")), keep_finished=True)


def test_that_of_another_python_is_kept_only_if_finished_and_none_was_named(folder):
    printing(folder / "bin" / "python", "3.12.0 /elsewhere")
    assert "another Python" in fault_of(folder, keep_finished=True)
    (folder / "installed").touch()
    assert fault_of(folder, keep_finished=True) == ""
    assert "another Python" in fault_of(folder, keep_finished=False)
