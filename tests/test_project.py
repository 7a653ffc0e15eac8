"""Rules that hold the project's files together."""

import ast
import dataclasses
import inspect
import re
import tomllib

import pandas as pd
import papermill
import pytest
import yaml
from packaging.specifiers import SpecifierSet

import alm_lib
from alm_lib.publish.catalogue import all_notebooks, parameters_of
from alm_lib.publish.outputs import read_notebook, tags
from alm_lib.report.published import PAPERS, printed_in, settings_of
from alm_lib.resources import PROJECT

PACKAGE = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXHIBITS = {
    "palmquist": ("1 2", "1"),
    "vyncke": ("1 2 3 4 5 6 7", "1 2 3"),
    "mankai": ("1 2 3 4", "1 2 3 4 5 6 7 8 9"),
    "asimit": ("4.1 4.2 4.3 4.4 5.1 5.2 5.3 5.4", "4.1 5.1"),
    "lelong": ("1 2 3 4 5 6 7 8 9", "1 2"),
}
EXPORTS = [getattr(alm_lib, name) for name in alm_lib.__all__]
each_notebook = pytest.mark.parametrize("path", all_notebooks(), ids=lambda path: path.stem)


def test_conda_installs_what_pyproject_asks_for():
    python, _, pip = yaml.safe_load((PROJECT / "environment.yml").read_text())["dependencies"]
    # Binder reads no other form of pin.
    assert re.fullmatch(r"python=(3\.\d+)", python)[1] in SpecifierSet(PACKAGE["requires-python"])
    assert pip == {"pip": ["--constraint constraints.txt", "--editable ."]}


def test_every_dependency_is_pinned_by_name_and_version():
    lines = (PROJECT / "constraints.txt").read_text().lower().splitlines()
    pins = [re.fullmatch(r"([\w.-]+)==[\w.]+", line) for line in lines if line[0] != "#"]
    assert all(pins)
    extras = [item for extra in PACKAGE["optional-dependencies"].values() for item in extra]
    needed = {re.match(r"[\w.-]+", item)[0].lower() for item in PACKAGE["dependencies"] + extras}
    assert needed - {pin[1] for pin in pins} == {"alm-lib"}


def test_the_reference_covers_the_exports():
    page = (PROJECT / "book" / "manual" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\.\. auto\w+:: (\w+)", page)) == sorted(alm_lib.__all__)


@pytest.mark.parametrize("result", list(filter(dataclasses.is_dataclass, EXPORTS)))
def test_each_field_of_a_result_has_its_own_entry(result):
    # Sphinx reads "var, cvar : float" as one field, cvar, of the type "var,".
    described = re.findall(r"^(\w+) : ", inspect.getdoc(result), re.MULTILINE)
    assert described == [f.name for f in dataclasses.fields(result) if not f.name.startswith("_")]


@pytest.mark.parametrize("paper", PAPERS)
def test_every_exhibit_has_a_scorecard_row(paper):
    figures, tables = EXHIBITS[paper]
    expected = {f"Figure {n}" for n in figures.split()} | {f"Table {n}" for n in tables.split()}
    recorded = {item.exhibit for item in printed_in(paper).values()}
    assert {name for name in recorded if name.startswith(("Figure", "Table"))} == expected
    (notebook,) = (path for path in all_notebooks() if path.name.startswith(paper))
    assert set(settings_of(paper)) <= set(parameters_of(notebook))


@each_notebook
def test_papermill_sees_every_parameter_and_its_meaning(path):
    (cell,) = (cell for cell in read_notebook(path).cells if "parameters" in tags(cell))
    lines = [line for line in ast.parse(cell.source).body if not isinstance(line, ast.ImportFrom)]
    declared = parameters_of(path)
    assert list(papermill.inspect_notebook(str(path))) == list(declared)
    assert list(declared) == [line.target.id for line in lines]
    assert all(parameter.meaning for parameter in declared.values())


@each_notebook
def test_notebooks_are_stored_clean(path):
    cells = read_notebook(path).cells
    assert not any(cell.get("outputs") for cell in cells)


def test_the_readme_claims_no_more_speed_than_was_measured():
    bullet = (PROJECT / "README.md").read_text(encoding="utf-8").split("**Speed.**")[1]
    small, large, with_costs = map(
        int, re.findall(r"least\s+(\d+)\s+times", bullet.split("- **")[0])
    )
    for part in ("plain", "mandates", "costs"):
        runs = pd.read_csv(PROJECT / "book" / "_measured" / f"{part}.csv").query("peer != 'cvqp'")
        ratios = (runs.seconds / runs.ours).groupby([runs.case, runs.peer]).median()
        for (case, _), ratio in ratios.items():
            claim = with_costs if part == "costs" else small if case.startswith("500 ") else large
            assert ratio >= claim


def test_the_readme_repeats_the_books_verdicts():
    verdicts = (PROJECT / "book" / "_verdicts.md").read_text(encoding="utf-8")
    assert verdicts in (PROJECT / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| (\w+)", verdicts.lower(), re.MULTILINE)[1:] == list(PAPERS)
