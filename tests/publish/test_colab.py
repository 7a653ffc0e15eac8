import importlib.util
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from alm_lib.publish import colab
from alm_lib.publish.pages import staging
from alm_lib.publish.pages.page import single_page
from alm_lib.resources import PROJECT

ADDRESS = "https://github.com/OWNER/NAME"


def notebook():
    install = new_code_cell(colab.CELL, metadata={"tags": [colab.TAG]})
    return new_notebook(cells=[new_markdown_cell("# Small"), install])


@pytest.fixture
def installed(monkeypatch):
    """What pip is asked for, on a machine that lacks the library."""
    asked = []

    def pip(command, **options):
        asked.append(command[-1])
        return SimpleNamespace(returncode=0)

    monkeypatch.setattr(subprocess, "run", pip)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    return asked


def test_the_cell_does_nothing_elsewhere(installed, capsys):
    exec(colab.CELL, {})
    assert not installed and not capsys.readouterr().out


def test_on_colab_it_asks_for_the_address_unless_the_build_knew_it(installed, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    exec(colab.CELL, {"input": lambda prompt: f"{ADDRESS} "})
    download = colab.with_repository(nbformat.writes(notebook()).encode(), ADDRESS)
    exec(nbformat.reads(download.decode(), 4).cells[1].source, {"input": None})
    assert installed == [f"git+{ADDRESS}"] * 2


def test_the_cell_is_on_no_page():
    staged = notebook()
    assert "On Colab" not in single_page(staged)
    staging.adapt(staged, "notebooks/small.html", None)
    assert [cell.source for cell in staged.cells] == ["# Small"]


def test_every_notebook_starts_with_the_cell():
    for path in [*PROJECT.glob("notebooks/*.ipynb"), *PROJECT.glob("book/*.ipynb")]:
        first = next(cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
        assert (first.source, first.metadata.tags) == (colab.CELL, [colab.TAG]), path.name
