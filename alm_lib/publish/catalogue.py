"""The book's notebooks and the parameters they declare."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import papermill

from alm_lib.errors import InputError
from alm_lib.inputs import suggestion
from alm_lib.report.parameters import KINDS, checked, refuse_unknown
from alm_lib.resources import NOTEBOOKS


@dataclass(frozen=True)
class Parameter:
    kind: str
    default: Any
    meaning: str


def all_notebooks() -> list[Path]:
    return sorted(NOTEBOOKS.glob("*.ipynb"))


def find_notebook(prefix: str) -> Path:
    """The notebook whose name starts with `prefix`, or the file that `prefix` names."""
    if prefix.endswith(".ipynb") and Path(prefix).is_file():
        return Path(prefix).resolve()
    matches = [path for path in all_notebooks() if path.name.startswith(prefix.lower())]
    if len(matches) == 1:
        return matches[0]
    if matches:
        names = ", ".join(path.stem for path in matches)
        raise InputError(f"{prefix!r} fits several notebooks: {names}. Type more of the name.")
    known = [path.stem for path in all_notebooks()]
    raise InputError(f"No notebook starts with {prefix!r}. {suggestion(prefix, known)}")


def parameters_of(notebook: Path) -> dict[str, Parameter]:
    """What the `parameters` cell declares, as papermill reads it."""
    return {
        name: Parameter(
            found["inferred_type_name"], ast.literal_eval(found["default"]), found["help"]
        )
        for name, found in papermill.inspect_notebook(str(notebook)).items()
    }


def checked_parameters(notebook: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` converted for `notebook`, refusing unknown names and bad values."""
    declared = parameters_of(notebook)
    refuse_unknown(values, declared)
    # The annotations are code from a notebook that is about to be run anyway.
    annotations = {name: declared[name].kind for name in values}
    kinds = {n: Any if k == "None" else eval(k, dict(KINDS)) for n, k in annotations.items()}
    return checked(values, kinds)
