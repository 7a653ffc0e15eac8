"""Today's public surface includes that of every release."""

import dataclasses
import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest

from alm_lib.compat.moves import MOVES
from alm_lib.publish.catalogue import checked_parameters, find_notebook
from alm_lib.publish.rerun import read_parameter_file


def positional(arguments):
    return [argument["name"] for argument in arguments if argument["kind"] != "KEYWORD_ONLY"]


def test_released_calls_bind_as_they_did(released, current):
    for name, old in released["signatures"].items():
        new = current["signatures"][name]
        assert positional(new)[: len(positional(old))] == positional(old), name
        defaults = {argument["name"]: argument["default"] for argument in new}
        for argument in old:
            default = defaults.pop(argument["name"])
            assert argument["default"] in (None, default), (name, argument["name"])
        assert None not in defaults.values(), f"{name} has a new required argument"


@pytest.mark.parametrize("part", ["members", "bases", "flags"])
def test_nothing_has_gone(released, current, part):
    for owner, names in released[part].items():
        assert set(names) <= set(current[part][owner]), owner


def test_notebook_parameters_keep_their_defaults(released, current):
    for notebook, defaults in released["parameters"].items():
        today = current["parameters"][notebook]
        assert {name: today[name] for name in defaults} == defaults


def test_scorecard_columns_keep_their_places(released, current):
    assert current["columns"][: len(released["columns"])] == released["columns"]


def test_released_parameter_files_suit_todays_notebooks(release, monkeypatch):
    monkeypatch.chdir(release)
    files = sorted(release.glob("tests/reruns/*.yml"))
    assert files
    for path in files:
        values = read_parameter_file(path)
        assert set(checked_parameters(find_notebook(path.stem), values)) == set(values)


def test_pickled_results_load_whole(release, freezer):
    saved = pickle.loads((release / "results.pickle").read_bytes())
    for old, new in zip(saved, freezer["results"](), strict=False):
        assert type(old) is type(new)
        assert all(hasattr(old, field.name) for field in dataclasses.fields(new))
        assert type(old).__name__ in old._repr_html_()
        decision = "weights" if hasattr(old, "weights") else "holdings"
        assert np.allclose(getattr(old, decision), getattr(new, decision), atol=1e-5)
    allocation = saved[0]
    low, high = allocation.interval(0.95)
    assert low < allocation.expected_return < high


def test_every_released_module_imports(released):
    for name in released["modules"]:
        assert importlib.import_module(name).__name__ == name


def test_every_move_leads_somewhere():
    for homes in MOVES.values():
        for home in homes:
            assert importlib.import_module(f"alm_lib.{home}").__file__


def test_old_paths_give_todays_objects_in_every_form_of_import():
    program = """
import alm_lib
from alm_lib.solvers.cvar.engine import solve
assert alm_lib.solvers.engine.solve is solve
from alm_lib.models.rorac import *
assert maximize_rorac is alm_lib.maximize_rorac
import alm_lib.report.charts.funding as old
from alm_lib.report.charts import funding
from alm_lib.chapters.vyncke import charts
assert old is funding and old.horizon_chart is charts.horizon_chart
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError, match="nonsense"):
        from alm_lib.models.insurer import nonsense  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("alm_lib.models.nonsense")
