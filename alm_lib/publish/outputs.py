"""Find what `alm_lib.report` left in an executed notebook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from alm_lib.publish.catalogue import first_heading
from alm_lib.report.display import MARK

# One of the library's warnings as Python prints it: a place, the message, the line of code.
WARNING = re.compile(r"^.*AlmWarning: (.*)\n(?:  .*\n)?", re.MULTILINE)
_CATEGORY = re.compile(r"^\S.*?:\d+: (\w+Warning): ", re.MULTILINE)


def read_notebook(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def marks(cell: NotebookNode, kind: str) -> Iterator[dict[str, Any]]:
    """The marks of one kind on a cell's outputs: "alt", "scorecard", "slider" or "table"."""
    for output in cell.get("outputs", []):
        if kind in (mark := output.get("metadata", {}).get(MARK, {})):
            yield mark


def is_deprecation_notice(output: NotebookNode) -> bool:
    """Whether an output holds only warnings about a later release of some dependency."""
    if output.get("name") != "stderr" or not _CATEGORY.match(output.text):
        return False
    categories = _CATEGORY.findall(output.text)
    return all(name.endswith(("DeprecationWarning", "FutureWarning")) for name in categories)


def title_of(notebook: NotebookNode) -> str:
    return first_heading(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
