"""Every notebook with other parameters and another number of assets, through `alm run`."""

import pandas as pd
import pytest

from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.cli import main
from alm_lib.report.published import PAPERS
from alm_lib.resources import PROJECT

pytestmark = pytest.mark.book

RERUNS = sorted(PROJECT.glob("tests/reruns/*.yml"))


def notebook_for(parameters):
    (path,) = (p for p in all_notebooks() if p.stem.split("_")[0] == parameters.stem.split("_")[0])
    return path


def test_every_notebook_has_a_rerun():
    assert {notebook_for(parameters) for parameters in RERUNS} == set(all_notebooks())


@pytest.mark.parametrize("parameters", RERUNS, ids=lambda path: path.stem)
def test_rerun(parameters, tmp_path, monkeypatch, request):
    monkeypatch.chdir(PROJECT)
    name = notebook_for(parameters).stem
    assert main(["run", name, "-f", str(parameters), "--output", str(tmp_path)]) == 0
    tables = list(tmp_path.glob("*.csv"))
    assert tables and all(len(pd.read_csv(table)) for table in tables)
    assert not (tmp_path / "scorecard.csv").exists()

    page = request.getfixturevalue("visit")((tmp_path / f"{name}.html").as_uri())
    text = page.inner_text("main")
    assert ("No comparison with the paper applies" in text) == (name.split("_")[0] in PAPERS)
    assert (
        page.locator(".math").count()
        == page.locator(".math mjx-container svg:not(svg svg)").count()
        > 0
    )
    assert page.locator(".slider-chart .trace").count() > 0
