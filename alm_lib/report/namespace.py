"""Tell a running notebook's parameters from the reader's own variables, and check them."""

from __future__ import annotations

import ast
from itertools import pairwise
from typing import Any

from alm_lib.report.parameters import checked, is_declared, refuse_unknown


def check_parameters(namespace: dict[str, Any]) -> None:
    """Check and convert the parameters in place, and leave every other variable alone."""
    annotations = namespace.get("__annotations__", {})
    kinds = {name: _evaluated(kind, namespace) for name, kind in annotations.items()}
    defaults, injected = _names_around_injection(namespace.get("In", []))
    refuse_unknown(injected, dict.fromkeys([*kinds, *defaults]))
    values = {}
    for name, kind in kinds.items():
        typed_as_text = kind in (bool, dict) and isinstance(namespace.get(name), str)
        if name in namespace and (is_declared(kind) or name in injected or typed_as_text):
            values[name] = namespace[name]
    namespace.update(checked(values, kinds))


def _evaluated(kind: Any, namespace: dict[str, Any]) -> Any:
    """An annotation is text if it was quoted, or after `from __future__ import annotations`."""
    try:
        return eval(kind, dict(namespace)) if isinstance(kind, str) else kind
    except Exception:
        return Any


def _names_around_injection(history: list[str]) -> tuple[list[str], list[str]]:
    """The names assigned before papermill's cell, and those assigned in it."""
    for before, source in pairwise(["", *history]):
        if source.startswith("# Parameters\n") and _only_assignments(source):
            return _assigned(before), _assigned(source)
    return [], []


def _statements(source: str) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except SyntaxError:
        return []


def _only_assignments(source: str) -> bool:
    """papermill writes nothing but plain assignments; a reader's cell may share its heading."""
    return all(isinstance(statement, ast.Assign) for statement in _statements(source))


def _assigned(source: str) -> list[str]:
    return [
        target.id
        for statement in _statements(source)
        if isinstance(statement, ast.Assign)
        for target in statement.targets
        if isinstance(target, ast.Name)
    ]
