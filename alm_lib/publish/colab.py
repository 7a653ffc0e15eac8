"""The cell that installs the library on Colab, which starts every notebook on a bare machine."""

from __future__ import annotations

import json

TAG = "install"

# A stored notebook cannot know where its repository is published, so the cell asks.
CELL = """\
# On Colab, this installs the book's library. Anywhere else it does nothing.
import importlib.util
import subprocess
import sys

if "google.colab" in sys.modules and not importlib.util.find_spec("alm_lib"):
    repository = ""
    repository = repository or input("Address of the book's repository on GitHub: ").strip()
    install = [sys.executable, "-m", "pip", "install", "--quiet", f"git+{repository}"]
    if (pip := subprocess.run(install, capture_output=True, text=True)).returncode:
        raise RuntimeError(f"Check the address, and run this cell again.\\n{pip.stderr}")
    importlib.invalidate_caches()
    print("Installed. If an import fails below, restart the runtime and run all cells again.")"""


def with_repository(stored: bytes, repository: str | None) -> bytes:
    """A stored notebook whose install cell has the address filled in, if one is known."""
    if not repository:
        return stored
    blank, filled = (json.dumps(f'repository = "{text}"')[1:-1] for text in ("", repository))
    return stored.replace(blank.encode(), filled.encode(), 1)
