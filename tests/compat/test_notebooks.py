"""The released notebooks run unedited, on the papers' parameters and on their readers'."""

import pandas as pd
import pytest

from alm_lib.publish.catalogue import parameters_of
from alm_lib.publish.cli import main
from alm_lib.report.published import PAPERS

pytestmark = pytest.mark.book

# None of these is an assumption of a paper, so the comparison with it still runs.
QUICK = {"replications": "4", "workers": "1"}
CHAPTERS = [*PAPERS, "your_balance_sheet"]


def run(release, name, output, *arguments):
    (notebook,) = release.glob(f"*/{name}*.ipynb")
    for parameter, value in QUICK.items():
        if parameter in parameters_of(notebook):
            arguments += ("-p", parameter, value)
    return main(["run", str(notebook), "--output", str(output), *arguments])


@pytest.mark.parametrize("name", [*CHAPTERS, "primer"])
def test_with_its_defaults(release, name, tmp_path):
    assert run(release, name, tmp_path) == 0
    if name in PAPERS:
        assert "reproduced" in set(pd.read_csv(tmp_path / "scorecard.csv").verdict)


@pytest.mark.parametrize("name", CHAPTERS)
def test_with_its_parameter_file(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(release)
    assert run(release, name, tmp_path, "-f", f"tests/reruns/{name}.yml") == 0
    assert list(tmp_path.glob("*.csv"))
