"""Freeze the importable `alm_lib` as a release: `python freeze.py ARCHIVE.tar.xz`."""

import argparse
import dataclasses
import inspect
import io
import json
import pickle
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import alm_lib
from alm_lib.publish.catalogue import all_notebooks, parameters_of
from alm_lib.publish.cli import _parser
from alm_lib.publish.pages.verdict_pages import Entry, scorecard_csv
from alm_lib.report.scoring import Row
from alm_lib.resources import PROJECT


def surface():
    """Everything that is promised, as plain data."""
    exports = {name: getattr(alm_lib, name) for name in alm_lib.__all__}
    classes = {name: item for name, item in exports.items() if inspect.isclass(item)}
    callables = {name: item for name, item in exports.items() if inspect.isfunction(item)}
    for name, owner in classes.items():
        for method, function in inspect.getmembers(owner, inspect.isfunction):
            if method == "__init__" or not method.startswith("_"):
                callables[f"{name}.{method}"] = function
    return {
        "signatures": {name: _arguments(item) for name, item in callables.items()},
        "members": {name: _members(item) for name, item in classes.items()},
        "bases": {name: [base.__name__ for base in item.__mro__] for name, item in classes.items()},
        "flags": _flags(),
        "parameters": {path.stem: _defaults(path) for path in all_notebooks()},
        "columns": _scorecard_columns(),
        "modules": _modules(),
    }


def _arguments(function):
    return [
        {
            "name": argument.name,
            "kind": argument.kind.name,
            "default": None if argument.default is argument.empty else repr(argument.default),
        }
        for argument in inspect.signature(function).parameters.values()
    ]


def _members(owner):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else []
    names = {field.name for field in fields} | set(dir(owner))
    return sorted(name for name in names - set(dir(Exception)) if not name.startswith("_"))


def _flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: [flag for action in command._actions for flag in action.option_strings]
        for name, command in commands.choices.items()
    }


def _defaults(notebook):
    return {name: parameter.default for name, parameter in parameters_of(notebook).items()}


def _scorecard_columns():
    blank = Row(*[""] * len(dataclasses.fields(Row)))
    return list(pd.read_csv(io.StringIO(scorecard_csv([Entry(blank, "")]))))


def _modules():
    package = Path(alm_lib.__file__).parent
    paths = [path.relative_to(package.parent).with_suffix("") for path in package.rglob("*.py")]
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


def results():
    """One result of each model, as a reader might have pickled it."""
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(rng.normal([0.03, 0.06], [0.04, 0.15], (200, 2)), columns=["a", "b"])
    claims = rng.gamma(25, 4, 200)
    terms = {"tax": 0.3, "issue_cost": 0.03, "buyback_cost": 0.01, "risk_free": 0.02}
    sheet = {"capital": 60, "reserves": 100, "premium": 110}
    covariance = [[0.002, 0], [0, 0.02]]
    return [
        alm_lib.allocate(returns, cvar_limit=1, confidence=0.9),
        alm_lib.rebalance(1 + returns, [50, 50], cvar_limit=10, confidence=0.9, costs=0.001),
        alm_lib.maximize_rorac(returns, claims, confidence=0.9, **sheet, **terms),
        alm_lib.minimize_capital(1 + returns, stats.lomax(4, scale=300), premium=110),
        alm_lib.fund_cash_flow([100] * 5, [0.04, 0.08], covariance, rate=0.03, confidence=0.95),
    ]


def freeze(archive):
    files = {
        "surface.json": json.dumps(surface(), indent=1).encode(),
        "results.pickle": pickle.dumps(results()),
    }
    for pattern in ("notebooks/*.ipynb", "book/*.ipynb", "tests/reruns/*"):
        for path in sorted(PROJECT.glob(pattern)):
            files[path.relative_to(PROJECT).as_posix()] = path.read_bytes()
    with tarfile.open(archive, "x:xz") as packed:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            packed.addfile(entry, io.BytesIO(content))


if __name__ == "__main__":
    freeze(sys.argv[1])
