"""`alm student`: the notebooks with their solutions taken out."""

from __future__ import annotations

import tempfile
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell

from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.folders import check_writable, deliver
from alm_lib.publish.outputs import read_notebook
from alm_lib.publish.pages.solutions import runs_of
from alm_lib.resources import PROJECT


def write_student_copies(folder: Path) -> Path:
    """Write each notebook with an empty cell for every solution, and return the folder."""
    check_writable(folder)
    with tempfile.TemporaryDirectory() as scratch:
        for source in [*all_notebooks(), *(PROJECT / "book").glob("*.ipynb")]:
            notebook = read_notebook(source)
            cells: list[nbformat.NotebookNode] = []
            for is_solution, run in runs_of(notebook.cells):
                cells += [new_code_cell("# Your answer", id=run[0].id)] if is_solution else run
            notebook.cells = cells
            nbformat.write(notebook, Path(scratch, source.name))
        return deliver(Path(scratch), folder, "student")
