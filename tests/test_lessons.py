"""Every notebook is a lesson that a student can follow and run by itself."""

import ast
import re
import subprocess
import sys

import pytest

import alm_lib
from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.outputs import read_notebook, tags
from alm_lib.publish.pages.equations import REFERENCE, TAG
from alm_lib.report.published import PAPERS
from alm_lib.resources import PROJECT

LESSONS = [PROJECT / "book" / "primer.ipynb", *all_notebooks()]
OUT_OF_SIGHT = {"hide-input", "remove-input", "remove-cell", "solution-check", "install"}
RUN_CELLS = """
import ast, sys
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

shell = InteractiveShell.instance()
for source, must_print in ast.literal_eval(sys.stdin.read()):
    with capture_output() as shown:
        result = shell.run_cell(source)
    result.raise_error()
    assert shown.stdout or shown.outputs or not must_print, f"Prints nothing:\\n{source}"
"""

pytestmark = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def visible_code(path):
    cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]
    return [cell for cell in cells if not OUT_OF_SIGHT & set(tags(cell))]


def test_the_visible_cells_and_solutions_run_alone_and_print(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells = [(cell.source, "parameters" not in tags(cell)) for cell in visible_code(path)]
    command = [sys.executable, "-c", RUN_CELLS]
    run = subprocess.run(command, input=ascii(cells), text=True, capture_output=True, cwd=tmp_path)
    assert run.returncode == 0, run.stderr


def test_the_visible_cells_import_nothing_internal(path):
    for cell in visible_code(path):
        assert "alm_lib." not in cell.source
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.ImportFrom) and node.module == "alm_lib":
                assert {alias.name for alias in node.names} <= set(alm_lib.__all__)


def test_equations_are_numbered_in_order_and_referred_to(path):
    text = "\n".join(cell.source for cell in read_notebook(path).cells)
    numbers = TAG.findall(text)
    assert numbers == [str(count + 1) for count in range(text.count(r"\tag{"))]
    references = REFERENCE.findall(text)
    assert references and set(references) <= set(numbers)


def test_a_solution_is_reasoning_then_code_then_checks(path):
    letters = ""
    for cell in read_notebook(path).cells:
        if "solution" in tags(cell):
            letters += "r" if cell.cell_type == "markdown" else "c"
            assert not re.search(r"^\s*assert ", cell.source, re.MULTILINE)
        elif "solution-check" in tags(cell):
            letters += "a"
            assert "assert" in cell.source
        else:
            letters += " "
    solutions = letters.split()
    assert len(solutions) >= 4
    assert all(re.fullmatch("r[rc]*c[rc]*a+", solution) for solution in solutions)


def test_the_audit_is_one_closing_section_after_the_lesson(path):
    cells = read_notebook(path).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    headings = re.findall("^## (.*)", prose, re.MULTILINE)
    assert any("take away" in heading for heading in headings)
    assert (headings[-1] == "Checked against the paper") == (path.stem.split("_")[0] in PAPERS)
    assert not any("show_verdicts" in cell.source for cell in cells)
