"""The kinds of value a notebook parameter takes, and the check that runs before any work."""

from __future__ import annotations

import datetime
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from alm_lib.errors import InputError
from alm_lib.inputs import confidence_level, suggestion


def _existing(path: str) -> str:
    if not Path(path).expanduser().is_file():
        raise ValueError(f"there is no file {path!r} (relative paths start in {Path.cwd()})")
    return str(Path(path).expanduser())


def _not_a_percentage(share: float) -> float:
    if share > 1:
        raise ValueError(f"this is a fraction of at most 1; for {share:g}% write {share / 100:g}")
    return share


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_text(value: Any) -> Any:
    # YAML reads 1999-07-14 as a date and a column headed 2020 as a number.
    return str(value) if isinstance(value, datetime.date | int) else value


_Item = typing.TypeVar("_Item")

# papermill cannot read "|" in an annotation, so the unions have names.
Maybe = typing.Optional
Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[NonNegative, AfterValidator(_not_a_percentage)]
Rate = Annotated[Number, Field(gt=-1), AfterValidator(_not_a_percentage)]
Correlation = Annotated[Number, Field(ge=-1, le=1)]
Confidence = Annotated[float, AfterValidator(lambda level: confidence_level(level))]
Count = Annotated[int, Field(ge=1)]
Replications = Annotated[int, Field(ge=2)]
Seed = Annotated[int, Field(ge=0)]
Text = Annotated[str, BeforeValidator(_as_text)]
Several = Annotated[list[_Item], BeforeValidator(_as_list), Field(min_length=1)]
File = Annotated[str, AfterValidator(_existing)]
Vector = list[Number] | File
Matrix = list[list[Number]] | File
ByAsset = float | list[float] | dict[Text, float]

KINDS = {name: kind for name, kind in globals().items() if name[0].isupper()}


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a parameter that the notebook does not have; papermill alone would ignore it."""
    names = list(known)
    for name in given:
        if name not in names:
            raise InputError(f"There is no parameter {name!r}. {suggestion(name, names)}")


def checked(values: Mapping[str, Any], kinds: Mapping[str, Any]) -> dict[str, Any]:
    """`values` converted to their `kinds`. One error lists everything that is wrong."""
    converted, faults = {}, []
    for name, value in values.items():
        adapter = TypeAdapter(kinds[name])
        for reading in _readings(value):
            try:
                converted[name] = adapter.validate_python(reading)
                break
            except ValidationError as error:
                reasons = error.errors()
        else:
            # The library's own messages say more than a union's generic ones.
            own = [reason for reason in reasons if reason["type"] == "value_error"]
            reason = (own or reasons)[0]["msg"].removeprefix("Value error, ").rstrip(".")
            faults.append(f"Parameter {name} = {value!r} cannot be used: {reason}.")
    if faults:
        raise InputError("\n".join(faults))
    return converted


def _readings(value: Any) -> list[Any]:
    """Ways to take `value`, best first: `-p` hands lists, dicts and null over as text."""
    if isinstance(value, np.ndarray | np.generic):
        return [value.tolist()]
    if isinstance(value, tuple | range):
        return [list(value)]
    if isinstance(value, Path):
        return [str(value)]
    if not isinstance(value, str):
        return [value]
    if value.strip() in ("None", "null", ""):
        return [None, value]
    try:
        parsed = yaml.safe_load(value)
    except (yaml.YAMLError, ValueError):
        return [value]
    return [parsed, value] if isinstance(parsed, list) else [value, parsed]
