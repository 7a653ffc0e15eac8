"""`alm run`: one notebook with the reader's own parameters."""

from __future__ import annotations

import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from nbformat import NotebookNode

from alm_lib.errors import InputError
from alm_lib.publish.catalogue import checked_parameters
from alm_lib.publish.execute import Job, execute
from alm_lib.publish.folders import check_writable, deliver
from alm_lib.publish.outputs import WARNING, marks, read_notebook
from alm_lib.publish.pages.page import single_page
from alm_lib.publish.workbook import write_workbook
from alm_lib.report import typed_text
from alm_lib.report.display import safe_csv


def read_parameter_file(path: Path) -> dict[str, Any]:
    """Names and values from a YAML file in UTF-8 or UTF-16, as text yet to be read by kind."""
    remedy = "It should be UTF-8 text with a line such as 'confidence: 0.99' for each parameter."
    try:
        values = typed_text.load(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        raise InputError(f"Cannot read {path}: {error}\n{remedy}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path} does not hold names and values. {remedy}")
    return {str(name): value for name, value in values.items()}


def rerun(source: Path, values: Mapping[str, Any], output: Path | None) -> Path:
    """Run `source` and return the folder that holds its notebook, page, tables and parameters."""
    parameters = checked_parameters(source, values)
    folder = output or Path("runs")
    check_writable(folder)
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch)
        job = Job(source, results / source.name, parameters, progress_bar=sys.stderr.isatty())
        list(execute([job]))
        notebook = read_notebook(job.target)
        files = {
            f"{source.stem}.html": single_page(notebook),
            "parameters.yml": typed_text.dump(parameters),
        }
        for name, text in files.items():
            (results / name).write_text(text, encoding="utf-8")
        tables = _tables(notebook)
        for name, (_, text) in tables.items():
            # Excel needs a byte-order mark to show accents. Programs read the scorecard.
            encoding = "utf-8" if text.isascii() or name == "scorecard" else "utf-8-sig"
            (results / f"{name}.csv").write_text(text, encoding=encoding)
        if tables:
            write_workbook(list(tables.values()), results / f"{source.stem}.xlsx")
        _repeat_warnings(notebook)
        return deliver(results, folder, source.stem, directly=output is not None)


def _tables(notebook: NotebookNode) -> dict[str, tuple[str, str]]:
    """Each table's title and CSV text, by the name of its file."""
    tables: dict[str, tuple[str, str]] = {}
    for mark in (mark for cell in notebook.cells for mark in marks(cell, "table")):
        name = stem = re.sub(r"\W+", "_", mark["table"].lower()).strip("_")[:80]
        while name in tables:
            name = f"{stem}_{len(tables)}" if name == stem else f"{name}_"
        tables[name] = mark["table"], mark["csv"]
    rows = [r for cell in notebook.cells for m in marks(cell, "scorecard") for r in m["scorecard"]]
    if rows:
        tables["scorecard"] = "Scorecard", safe_csv(pd.DataFrame(rows), index=False)
    return tables


def _repeat_warnings(notebook: NotebookNode) -> None:
    """A warning about the reader's input should not hide in the middle of a long page."""
    texts = (
        output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", [])
    )
    for message in dict.fromkeys(WARNING.findall("\n".join(texts))):
        print(f"Warning: {message}", file=sys.stderr)
