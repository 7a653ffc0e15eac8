"""The `alm` command, on notebooks small enough to run in a moment."""

import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from alm_lib import InputError
from alm_lib.publish import site
from alm_lib.publish.catalogue import all_notebooks
from alm_lib.publish.cli import main
from alm_lib.publish.execute import BuildError
from alm_lib.publish.outputs import read_notebook, tags
from alm_lib.publish.rerun import read_parameter_file
from alm_lib.resources import PROJECT


def write_notebook(path, code, parameters="size: int = 1  # How big"):
    cells = [
        new_markdown_cell("# Small\n\nSome $x^2$."),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        new_code_cell(code),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return str(path)


def small_project(folder, code):
    write_notebook(folder / "notebooks" / "small.ipynb", code)
    (folder / "book").mkdir()
    (folder / "book" / "index.md").write_text("# Front\n")
    (folder / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters: [file: notebooks/small]"
    )
    shutil.copy(PROJECT / "_config.yml", folder)
    shutil.copy(PROJECT / "book" / "references.bib", folder / "book")
    return folder


def test_list_shows_defaults_and_meanings(capsys):
    assert main(["list", "lel"]) == 0
    assert "\n  confidence = 0.99\n      " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lelong", "-p", "confidense", "0.9"], "Did you mean 'confidence'"),
        (["lelong", "-p", "confidence", "99"], "meant 0.99"),
        (["palmquist", "-p", "prices", "gone.csv"], "no file 'gone.csv'"),
        (["lelong", "-f", "gone.yml"], "Cannot read gone.yml"),
        (["markowitz"], "No notebook starts with"),
    ],
)
def test_bad_requests_are_refused_before_the_run(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments, "--output", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parameter_files_as_editors_save_them(encoding, tmp_path):
    (path := tmp_path / "p.yml").write_bytes("name: Zürich\r\nsize: 2\r\n".encode(encoding))
    assert read_parameter_file(path) == {"name": "Zürich", "size": "2"}


@pytest.mark.parametrize("text", [b"", b"a: 1\na: 2", b"- 1", b"a = 1", b"a: [1", b"a: Z\xfcrich"])
def test_broken_parameter_files_are_explained(text, tmp_path):
    (path := tmp_path / "p.yml").write_bytes(text)
    with pytest.raises(InputError, match="for each parameter"):
        read_parameter_file(path)


def test_a_second_run_keeps_the_first(tmp_path):
    source, out = write_notebook(tmp_path / "small.ipynb", "print(size * 111)"), tmp_path / "out"
    for size in "23":
        assert main(["run", source, "-p", "size", size, "--output", str(out)]) == 0
    assert ">222\n<" in (out / "small.html").read_text(encoding="utf-8")
    assert ">333\n<" in (out / "small-2" / "small.html").read_text(encoding="utf-8")
    assert (out / "parameters.yml").read_text() == "size: 2\n"


def test_warnings_reach_the_terminal_and_the_page(tmp_path, capsys):
    source = write_notebook(
        tmp_path / "small.ipynb", "from alm_lib.inputs import warn\nwarn('Thin')"
    )
    assert main(["run", source, "--output", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().err == "Warning: Thin\n"
    assert ">Warning: Thin\n<" in (tmp_path / "out" / "small.html").read_text(encoding="utf-8")


def test_a_readers_own_copy_runs_from_any_folder(tmp_path, capsys):
    parameters = (
        "%config Completer.use_jedi = False\n"
        "from alm_lib.report.parameters import Fraction, Rate\n"
        "ruin: Fraction = 1 / 200  # 1 - confidence = 0.005\n"
        "rate: Rate = 0.01\n"
        "country = 'SE'"
    )
    code = (
        "import pandas as pd\nfrom alm_lib.report import Chapter, show_slider, show_table\n"
        "own: pd.DataFrame = pd.DataFrame({'Zürich': [1.5]})\n"
        "Chapter('mine', globals())\nprint(ruin, rate, country)\nshow_table(own, 'Own', '')\n"
        "show_slider({'a': {'b': (1, 2)}}, '', '', alt='', slider='', x_label='', y_label='')"
    )
    source = write_notebook(tmp_path / "{mine}" / "{0}.ipynb", code, parameters)
    assert main(["list", source]) == 0
    assert "  ruin = 1 / 200\n      1 - confidence = 0.005\n" in capsys.readouterr().out
    out = tmp_path / "{out"
    values = ["-p", "rate", "-1e-3", "-p", "country", "NO"]
    assert main(["run", source, *values, "--output", str(out)]) == 0
    page = (out / "{0}.html").read_text(encoding="utf-8")
    assert ">0.005 -0.001 NO\n<" in page
    assert "cdn.plot.ly" not in page.partition("<body>")[2]
    assert (out / "own.csv").read_bytes().startswith("\ufeff,Zürich".encode())


@pytest.mark.parametrize("content", ["", "[]", '{"cells": [{}]}'])
def test_a_damaged_notebook_is_explained(content, tmp_path, capsys):
    (path := tmp_path / "mine.ipynb").write_text(content)
    assert main(["list", str(path)]) == 2
    assert "is not a notebook" in capsys.readouterr().err


def test_an_input_error_shows_its_message_alone(tmp_path, capsys):
    code = "from alm_lib import InputError\nraise InputError('No prices. Give some.')"
    source = write_notebook(tmp_path / "small.ipynb", code)
    assert main(["run", source, "--output", str(tmp_path / "out")]) == 1
    assert capsys.readouterr().err == "alm: No prices. Give some.\n"


def test_listing_loads_no_heavy_library():
    program = """
import sys, alm_lib
from alm_lib.publish.cli import main
assert main(["list"]) == 0 and set(alm_lib.__all__) <= set(dir(alm_lib))
assert not {"numpy", "pandas", "papermill", "nbformat", "pydantic"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)


def test_a_failed_build_names_the_cell_and_keeps_the_site(tmp_path):
    project = small_project(tmp_path / "project", "size / 0")
    (old := tmp_path / "out" / "html").mkdir(parents=True)
    (old / "scorecard.csv").write_text("earlier")
    with pytest.raises(BuildError, match=r"small.ipynb failed in cell \[2\]:\s+size / 0\nZeroDiv"):
        site.build(tmp_path / "out", project=project)
    assert [path.read_text() for path in old.parent.rglob("*.*")] == ["earlier"]


def test_a_deprecation_notice_stays_off_the_page_and_does_not_fail_the_build(tmp_path):
    code = "import warnings\nfor kind in DeprecationWarning, FutureWarning:\n"
    project = small_project(tmp_path / "project", code + "    warnings.warn('gone'.upper(), kind)")
    html = site.build(tmp_path, project=project)
    assert "GONE" not in (html / "notebooks" / "small.html").read_text(encoding="utf-8")
    assert "FutureWarning: GONE" in (html / "executed" / "small.ipynb").read_text(encoding="utf-8")


def test_any_other_warning_fails_the_build_and_is_shown(tmp_path):
    code = "import warnings\nwarnings.warn('old', FutureWarning)\nwarnings.warn('overflow')"
    with pytest.raises(BuildError, match=r"(?s)small.ipynb .* cell \[2\].*UserWarning: overflow"):
        site.build(tmp_path, project=small_project(tmp_path / "project", code))


def test_a_broken_link_fails_the_build_with_a_plain_message(tmp_path):
    project = small_project(tmp_path / "project", "size")
    (project / "book" / "index.md").write_text("# Front\n\n[Lost](nowhere.md)\n")
    with pytest.raises(BuildError, match=r"failed to build:\nindex.md:3: WARNING: .*nowhere"):
        site.build(tmp_path, project=project)


def test_a_build_never_replaces_someone_elses_folder(tmp_path):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "mine.txt").touch()
    with pytest.raises(InputError, match="not a build of this book"):
        site.build(tmp_path)


def test_launch_buttons_follow_the_repository(tmp_path):
    project = small_project(tmp_path / "project", "size")
    html = site.build(tmp_path, project=project, repository="https://github.com/OWNER/NAME.git")
    page = (html / "notebooks" / "small.html").read_text(encoding="utf-8")
    assert "mybinder.org/v2/gh/OWNER/NAME/main?urlpath=lab/tree/notebooks/small.ipynb" in page
    assert "colab.research.google.com/github/OWNER/NAME/blob/main/notebooks/small.ipynb" in page


def test_student_copies_lose_the_solutions_and_nothing_else(tmp_path):
    assert main(["student", "--output", str(tmp_path)]) == 0
    for source in all_notebooks():
        original = read_notebook(source).cells
        copy = [cell.source for cell in read_notebook(tmp_path / source.name).cells]
        kept = [
            cell.source for cell in original if not {"solution", "solution-check"} & {*tags(cell)}
        ]
        assert [text for text in copy if text != "# Your answer"] == kept
        assert copy.count("# Your answer") == "\n".join(kept).count("### Exercise")
