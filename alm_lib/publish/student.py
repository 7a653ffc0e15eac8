"""`alm student`: the notebooks with their solutions taken out."""

from __future__ import annotations

import tempfile
from pathlib import Path

import nbformat

from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.folders import check_writable, deliver
from alm_lib.publish.outputs import read_notebook, tags
from alm_lib.resources import PROJECT


def write_student_copies(folder: Path) -> Path:
    """Write each notebook with an empty cell for every solution, and return the folder."""
    check_writable(folder)
    with tempfile.TemporaryDirectory() as scratch:
        for source in [*all_notebooks(), *(PROJECT / "book").glob("*.ipynb")]:
            notebook = read_notebook(source)
            for cell in notebook.cells:
                if "solution" in tags(cell):
                    cell.source, cell.metadata = "# Your answer", {}
                    cell.update(outputs=[], execution_count=None)
            nbformat.write(notebook, Path(scratch, source.name))
        return deliver(Path(scratch), folder, "student")
