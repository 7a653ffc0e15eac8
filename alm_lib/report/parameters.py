"""The kinds of value a notebook parameter takes, and the check that runs before any work."""

from __future__ import annotations

import datetime
import re
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PydanticUserError,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from alm_lib.errors import InputError
from alm_lib.inputs import confidence_level, suggestion
from alm_lib.report import limits
from alm_lib.report.typed_text import RepeatedName, Unquoted, load, read_as
from alm_lib.tables import read_table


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
    # papermill reads a column headed 2020 as a number.
    return str(value) if isinstance(value, int) else value


def _at_most(most: int) -> AfterValidator:
    def check(count: int, parameter: ValidationInfo) -> int:
        limit = limits.MOST_BY_NAME.get(str(parameter.context), most)
        if count > limit:
            raise ValueError(f"the limit is {limit:,}. Give a smaller number")
        return count

    return AfterValidator(check)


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
Count = Annotated[int, Field(ge=1), _at_most(limits.MOST_COUNT)]
Replications = Annotated[int, Field(ge=2), _at_most(limits.MOST_REPLICATIONS)]
Seed = Annotated[int, Field(ge=0)]
Text = Annotated[str, BeforeValidator(_as_text)]
Several = Annotated[list[_Item], BeforeValidator(_as_list), Field(min_length=1)]
File = Annotated[str, AfterValidator(_existing)]
Vector = list[Number] | File
LabelledVector = list[Number] | dict[Annotated[str, BeforeValidator(str)], Number] | File
Matrix = list[list[Number]] | File
ByAsset = float | list[float] | dict[Text, float]
Curve = File | list[Number] | dict[Text, Number]
Layers = dict | Text | list[dict | Text]

KINDS = {name: kind for name, kind in globals().items() if name[0].isupper()}


def refuse_unknown(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse a parameter that the notebook does not have; papermill alone would ignore it."""
    names = list(known)
    for name in given:
        if name not in names:
            raise InputError(f"There is no parameter {name!r}. {suggestion(name, names)}")


def is_declared(kind: Any) -> bool:
    """Whether `kind` is built from those above, and so marks a parameter."""
    return typing.get_origin(kind) is Annotated or any(map(is_declared, typing.get_args(kind)))


def checked(
    values: Mapping[str, Any], kinds: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """`values` converted to their `kinds`. One error lists everything that is wrong.

    The `defaults` of the other parameters count towards the limits on a run's size.
    """
    converted, faults = {}, []
    for name, value in values.items():
        try:
            converted[str(name)] = _converted(name, value, kinds[name])
        except ValueError as error:
            faults.append(f"Parameter {name} = {value!r} cannot be used: {error}.")
    run = {**(defaults or {}), **converted}
    faults += limits.excesses({name: run[name] for name in run if is_declared(kinds[name])})
    if faults:
        raise InputError("\n".join(faults))
    return converted


def _converted(name: str, value: Any, kind: Any) -> Any:
    try:
        adapter = TypeAdapter(kind)
    except PydanticUserError:  # A class of the reader's own.
        adapter = TypeAdapter(Any)
    reasons = []
    for reading in _readings(value):
        try:
            if name.endswith("_options") and isinstance(reading, dict):
                reading = _reading_options(reading)
            converted = adapter.validate_python(read_as(reading, kind), context=name)
        except ValidationError as error:
            reasons.append(_reason(error))
        else:
            if name.endswith("_date"):
                _refuse_impossible_date(converted)
            return converted
    raise ValueError(reasons[0])


def _readings(value: Any) -> list[Any]:
    """Ways to take `value`, best first: `-p` hands lists, dicts and null over as text."""
    if not isinstance(value, str):
        return [value]
    if value.strip() in ("None", "null", ""):
        return [None, value]
    try:
        parsed = load(value)
    except RepeatedName as error:
        raise ValueError(str(error)) from None
    except yaml.YAMLError:
        return [value]
    if isinstance(value, Unquoted) and isinstance(parsed, dict) and value.startswith("{"):
        return [parsed, value]
    return [parsed, value] if isinstance(parsed, list) else [value, parsed]


def _reading_options(options: dict[Any, Any]) -> dict[str, Any]:
    """Options read by the kinds that `read_table` declares. It checks them itself."""
    kinds = typing.get_type_hints(read_table)
    return {
        str(name): read_as(value, Maybe[kinds.get(name, Any)]) for name, value in options.items()
    }


def _reason(error: ValidationError) -> str:
    faults = error.errors()
    # The library's own messages say more than a union's generic ones.
    own = [fault for fault in faults if fault["type"] == "value_error"]
    # Of a union's members, the one that got furthest into the value is the one meant.
    fault = max(own or faults, key=lambda fault: len(fault["loc"]))
    if fault["type"] == "list_type":
        return "it needs a list, written as [first, second]"
    if fault["type"] == "dict_type":
        return "it needs names and values, written as {name: value}"
    return fault["msg"].removeprefix("Value error, ").rstrip(".")


def _refuse_impossible_date(text: Any) -> None:
    if parts := re.match(r"(\d{4})-(\d\d?)-(\d\d?)\b", str(text)):
        try:
            datetime.date(*map(int, parts.groups()))
        except ValueError as error:
            raise ValueError(f"there is no such date ({error}). Write year-month-day") from None
