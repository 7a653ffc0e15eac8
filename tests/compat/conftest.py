import json
import runpy
import tarfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(
    scope="session", params=sorted(HERE.glob("releases/*.tar.xz")), ids=lambda path: path.name
)
def release(request, tmp_path_factory):
    """The folder of an unpacked release."""
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(request.param) as packed:
        for entry in packed:
            (folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / entry.name).write_bytes(packed.extractfile(entry).read())
    return folder


@pytest.fixture(scope="session")
def released(release):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def freezer():
    return runpy.run_path(str(HERE / "freeze.py"))


@pytest.fixture(scope="session")
def current(freezer):
    return json.loads(json.dumps(freezer["surface"]()))
