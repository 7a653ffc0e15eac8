"""Adapt an executed notebook for Jupyter Book, so that the stored one can stay plain."""

from __future__ import annotations

import base64
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from alm_lib.publish import colab
from alm_lib.publish.execute import BuildError
from alm_lib.publish.outputs import is_deprecation_notice, marks, tags, title_of
from alm_lib.publish.pages import equations, solutions
from alm_lib.publish.pages.verdict_pages import Entry
from alm_lib.report.scoring import Row
from alm_lib.report.slider import PLOTLY_TYPE, offline

PLOTLY_SCRIPT = "_static/plotly.min.js"


def adapt(notebook: NotebookNode, page: str, repository: str | None) -> list[Entry]:
    """Fold, label and describe the cells in place. Return the scorecard rows with their links."""
    cells: list[NotebookNode] = []
    entries = []
    script = f'<script src="../{PLOTLY_SCRIPT}"></script>'
    for cell in notebook.cells:
        if colab.TAG in tags(cell):
            continue
        if cell.cell_type == "code":
            _refuse_warnings(cell, Path(page).with_suffix(".ipynb").name)
        if cells and _folded(cell) and _folded(cells[-1]) and not cells[-1].outputs:
            cell.source = f"{cells.pop().source}\n\n{cell.source}"  # One fold, not a stack.
        rows = [Row(**row) for mark in marks(cell, "scorecard") for row in mark["scorecard"]]
        if rows:
            anchor = f"cell-{cell.id}"
            cells.append(new_markdown_cell(f'<div id="{anchor}" class="cell-anchor"></div>'))
            entries += [Entry(row, f"{page}#{anchor}") for row in rows]
        for output in cell.get("outputs", []):
            if output.get("data", {}).pop(PLOTLY_TYPE, None):
                output.data["text/html"], script = script + offline(output.data["text/html"]), ""
        _link_equations(cell, Path(page).stem)
        _set_options(cell, title_of(notebook))
        cells.append(cell)
    if repository:
        note = f"*On Colab, the first cell asks for this address:* `{repository}`"
        cells.insert(1, new_markdown_cell(note))
    notebook.cells = _fold_solutions(cells)
    return entries


def _link_equations(cell: NotebookNode, page: str) -> None:
    if cell.cell_type == "markdown":
        cell.source = equations.as_myst(cell.source, page)
    for output in cell.get("outputs", []):
        if text := output.get("data", {}).get("text/markdown"):
            output.data["text/markdown"] = equations.as_myst(text, page)


def _fold_solutions(cells: list[NotebookNode]) -> list[NotebookNode]:
    folded = []
    for is_solution, run in solutions.runs_of(cells):
        if is_solution:
            run = [new_markdown_cell(solutions.OPEN), *run, new_markdown_cell(solutions.CLOSE)]
        folded += run
    return folded


def _refuse_warnings(cell: NotebookNode, name: str) -> None:
    # A dependency newer than the pinned one must not fail a reader's build.
    cell.outputs = [output for output in cell.outputs if not is_deprecation_notice(output)]
    if text := "".join(output.text for output in cell.outputs if output.get("name") == "stderr"):
        raise BuildError(
            f"{name} gave a warning in cell [{cell.execution_count}]:\n{text.rstrip()}\n"
            "Remove its cause, or install the tested versions in constraints.txt."
        )


def _folded(cell: NotebookNode) -> bool:
    return "hide-input" in tags(cell) and "parameters" not in tags(cell)


def _set_options(cell: NotebookNode, chapter: str) -> None:
    options: dict[str, object] = {}
    pictures = list(marks(cell, "alt"))
    if len(pictures) > 1:
        raise BuildError(f"A cell of {chapter!r} shows several figures. Give each its own cell.")
    if pictures:
        options["image"] = {"alt": pictures[0]["alt"]}
    if "parameters" in tags(cell):
        cell.metadata.tags = [*tags(cell), "hide-input"]
        options |= {"code_prompt_show": "Show parameters", "code_prompt_hide": "Hide parameters"}
    cell.metadata["mystnb"] = options


def write_cover(notebook: NotebookNode, folder: Path) -> None:
    """Save the figure of the cell tagged `cover` for the front page."""
    for cell in notebook.cells:
        if "cover" in tags(cell):
            picture = next(out for out in cell.outputs if "image/png" in out.get("data", {}))
            (folder / "cover.png").write_bytes(base64.b64decode(picture.data["image/png"]))
            alt = next(marks(cell, "alt"))["alt"].replace('"', "'")
            directive = f'```{{image}} /{folder.name}/cover.png\n:alt: "{alt}"\n```\n'
            (folder / "cover.md").write_text(directive, encoding="utf-8")
