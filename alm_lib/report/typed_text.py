"""Read what a user typed by the kind declared for it.

YAML guesses a type from the look of a value, so the labels NO and 0700 would become False and 448.
Here it supplies only the nesting, and each single value stays text until its kind is known.
"""

from __future__ import annotations

import datetime
import re
import types
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
import yaml

_NULLS = ("", "~", "null", "Null", "NULL")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_DECIMAL = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d{1,3})?")
_OTHER_BASE = re.compile(r"[-+]?0(x[\da-fA-F]+|b[01]+)")
_INFINITY = re.compile(r"[-+]?\.inf", re.IGNORECASE)
_LEADING_ZERO = re.compile(r"[-+]?0[\dxb_]")


class Unquoted(str):
    """Text typed without quotes, which may stand for a number, a switch or no value."""


class RepeatedName(yaml.YAMLError):
    """A name is set twice, where plain YAML would silently keep the last value."""


class _Loader(yaml.SafeLoader):
    """Guesses no types."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and implicit[0] and value != "<<":
            return "!unquoted"
        return super().resolve(kind, value, implicit)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        names = [key.value for key, _ in node.value]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise RepeatedName(f"{repeated[0]!r} is set twice")
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    """Also quotes the text that plain YAML leaves bare but that is read here as a value."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = None if _guess(text) == text else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Loader.add_constructor("!unquoted", lambda loader, node: Unquoted(node.value))
_Dumper.add_representer(str, _Dumper.represent_text)


def load(text: str | bytes) -> Any:
    """Lists and dicts of `Unquoted` and quoted text. Raises `yaml.YAMLError`."""
    try:
        return yaml.load(text, _Loader)
    except (ValueError, KeyError, AttributeError) as error:  # From a tag such as !!int.
        raise yaml.YAMLError(f"a value does not fit its tag: {error}") from None


def dump(values: Mapping[str, Any]) -> str:
    """YAML that `load` and `read_as` turn back into `values`."""
    return yaml.dump(dict(values), Dumper=_Dumper, allow_unicode=True, sort_keys=False)


def read_as(value: Any, kind: Any) -> Any:
    """`value` as plain Python, read by `kind` at every depth. Validation comes afterwards."""
    choices = _choices(kind)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        keys, items = _contents(choices, dict) or (str | int, Any)
        read = {read_as(key, keys): read_as(item, items) for key, item in value.items()}
        if len(read) < len(value):
            raise ValueError("two of its names mean the same. Keep one")
        return read
    (items,) = _contents(choices, list) or (None,)
    if isinstance(value, list | tuple | range):
        return [read_as(item, items or Any) for item in value]
    single = [choice for choice in choices if get_origin(choice) not in (list, dict)]
    if items and set(single) <= {types.NoneType}:  # One value may stand for a list of one.
        single += _choices(items)
    return _single_value(value, single)


def _choices(kind: Any) -> list[Any]:
    """The plain types that `kind` allows."""
    if get_origin(kind) is Annotated:
        return _choices(get_args(kind)[0])
    if get_origin(kind) in (Union, types.UnionType):
        return [choice for member in get_args(kind) for choice in _choices(member)]
    if get_origin(kind) is Literal:
        return [type(choice) for choice in get_args(kind)]
    if get_origin(kind) is Sequence:
        return [types.GenericAlias(list, get_args(kind))]
    if get_origin(kind) is Mapping:
        return [types.GenericAlias(dict, get_args(kind))]
    return [kind]


def _contents(choices: list[Any], container: type) -> tuple[Any, ...]:
    return next((get_args(choice) for choice in choices if get_origin(choice) is container), ())


def _single_value(value: Any, choices: list[Any]) -> Any:
    numeric, textual = int in choices or float in choices, str in choices
    if isinstance(value, bool) and (numeric or textual) and not {bool, Any} & set(choices):
        raise ValueError("it needs a number" if numeric else "it needs text, so put it in quotes")
    if textual and isinstance(value, Path | datetime.date):
        return str(value)
    if not isinstance(value, str):
        return value
    text, unquoted = str(value), isinstance(value, Unquoted)
    if unquoted and text in _NULLS and types.NoneType in choices:
        return None
    if unquoted and bool in choices and text.lower() in ("true", "false"):
        return _guess(text)
    if textual:
        # Where either will do, as for a sheet, only a number written the usual way is one.
        found = _number(text) if numeric and unquoted else None
        return found if found is not None and str(found) == text else text
    if numeric and (found := _number(text.strip())) is not None:
        whole = float not in choices and abs(found) < 1e30 and found == int(found)
        return int(found) if whole else found
    return _guess(text) if unquoted and {bool, Any} & set(choices) else text


def _number(text: str) -> int | float | None:
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    if _INFINITY.fullmatch(text):
        return float(text.replace(".", ""))
    if not _DECIMAL.fullmatch(text):
        return None
    exact = Decimal(text.replace("_", ""))
    return float(exact) if set(text) & set(".eE") else int(exact)


def _guess(text: str) -> Any:
    """What `text` most likely stands for, where no kind is declared."""
    if text in _NULLS:
        return None
    if text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    found = _number(text)
    return text if found is None or _LEADING_ZERO.match(text) else found
