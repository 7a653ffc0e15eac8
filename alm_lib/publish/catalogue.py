"""The book's notebooks and the parameters they declare.

`alm list` needs nothing else, so the slow imports wait inside the functions that use them.
"""

from __future__ import annotations

import ast
import json
import re
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alm_lib.errors import InputError
from alm_lib.resources import NOTEBOOKS, PROJECT


class Expression(str):
    """A default such as ``1 / 200``, whose value only a run of the notebook can give."""


@dataclass(frozen=True)
class Parameter:
    kind: str
    default: Any
    meaning: str

    @property
    def shown(self) -> str:
        """The default as one would type it."""
        if isinstance(self.default, Expression):
            return self.default
        try:
            return json.dumps(self.default, ensure_ascii=False)
        except TypeError:
            return repr(self.default)


def all_notebooks() -> list[Path]:
    """In the book's order, and then any that its contents do not list yet."""
    contents = (PROJECT / "_toc.yml").read_text(encoding="utf-8")
    listed = [NOTEBOOKS / f"{name}.ipynb" for name in re.findall(r"notebooks/(\w+)", contents)]
    return listed + sorted(set(NOTEBOOKS.glob("*.ipynb")) - set(listed))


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
    if prefix.endswith(".ipynb"):
        raise InputError(f"There is no file {prefix!r}. Relative paths start in {Path.cwd()}.")
    from alm_lib.inputs import suggestion

    known = [path.stem for path in all_notebooks()]
    raise InputError(f"No notebook starts with {prefix!r}. {suggestion(prefix, known)}")


def _sources(notebook: Path, cell_type: str, tag: str | None = None) -> list[str]:
    try:
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        return [
            "".join(cell["source"])
            for cell in cells
            if cell["cell_type"] == cell_type and tag in (None, *cell["metadata"].get("tags", []))
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{notebook} is not a notebook, or is damaged. Save it from Jupyter, or download it "
            "again."
        ) from None


def first_heading(prose: Iterable[str]) -> str:
    lines = "\n".join(prose).strip().splitlines()
    return lines[0].lstrip("# ") if lines else "Untitled"


def title_of_file(notebook: Path) -> str:
    return first_heading(_sources(notebook, "markdown"))


def parameters_of(notebook: Path) -> dict[str, Parameter]:
    """What the `parameters` cell declares. Nothing in it is run."""
    source = next(iter(_sources(notebook, "code", "parameters")), "")
    source = re.sub(r"^[%!].*", "", source, flags=re.MULTILINE)  # IPython's own commands.
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(
            f"Line {error.lineno} of the parameters cell in {notebook.name} is not valid Python: "
            f"{error.msg}. Correct it in Jupyter."
        ) from None
    lines, parameters = source.encode().splitlines(), {}
    for statement in statements:
        match statement:
            case ast.AnnAssign(ast.Name(name), annotation, ast.expr() as value):
                kind = ast.unparse(annotation).strip("'")
            case ast.Assign([ast.Name(name)], value):
                kind = ""
            case _:
                continue
        rest = lines[(statement.end_lineno or 0) - 1][statement.end_col_offset :].decode()
        parameters[name] = Parameter(kind, _default(value), rest.partition("#")[2].strip())
    return parameters


def _default(value: ast.expr) -> Any:
    try:
        return ast.literal_eval(value)
    except (ValueError, TypeError):
        return Expression(ast.unparse(value))


def checked_parameters(notebook: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` converted for `notebook`, refusing unknown names and bad values."""
    from alm_lib.report.parameters import KINDS, checked, refuse_unknown

    declared = parameters_of(notebook)
    refuse_unknown(values, declared)
    names = vars(typing) | KINDS
    kinds = {name: _kind(parameter, names) for name, parameter in declared.items()}
    defaults = {name: declared[name].default for name in declared if name not in values}
    return checked(values, kinds, defaults)


def _kind(parameter: Parameter, names: dict[str, Any]) -> Any:
    try:
        # The annotation is code from a notebook that is about to be run anyway.
        return eval(parameter.kind, names)
    except Exception:  # There is none, or it names something of the reader's own.
        default = parameter.default
        items = default if isinstance(default, list) and default else [default]
        is_text = all(type(item) is str for item in items)
        return str | list[str] | Any | None if is_text else Any
