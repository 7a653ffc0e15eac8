"""What a user types means what the parameter's kind says, by every route."""

from typing import Any

import pandas as pd
import pytest
import yaml

from alm_lib import InputError
from alm_lib.publish.catalogue import checked_parameters, find_notebook
from alm_lib.report.namespace import check_parameters
from alm_lib.report.parameters import (
    ByAsset,
    Confidence,
    Count,
    Fraction,
    Matrix,
    Maybe,
    Positive,
    Rate,
    Replications,
    Seed,
    Several,
    Text,
    Vector,
    checked,
)
from alm_lib.report.typed_text import Unquoted, dump, load

LABELS = ["NO", "ON", "0700", "1.10", "1e3", "12:30", "0x1F", "NULL", "2020", "2021-02-30", "1_0"]


def by_both_routes(name, text):
    return [load(f"{name}: {text}"), {name: Unquoted(text)}]


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (list[Text], f"[{', '.join(LABELS)}]", LABELS),
        (Several[Text], "NO", ["NO"]),
        (Maybe[Text], "0700", "0700"),
        (Maybe[Text], "null", None),
        (Maybe[Text], "1999-07-14", "1999-07-14"),
        (Maybe[ByAsset], "{NO: 1e-1, 0700: 2, 700: .inf}", {"NO": 0.1, "0700": 2, "700": 1e999}),
        (Count, "1e6", 1_000_000),
        (Count, "2.5e3", 2500),
        (Count, "10_000", 10_000),
        (Count, "0100", 100),
        (Seed, "12345678901234567890123", 12345678901234567890123),
        (Several[Count], "[1e3, 1E+4]", [1000, 10_000]),
        (Several[Count], "1e3", [1000]),
        (Rate, "-1e-3", -0.001),
        (Matrix, "[[1e-12, 0], [0, 4e-2]]", [[1e-12, 0], [0, 0.04]]),
        (bool, "no", False),
        (bool, "1", True),
        (dict, "{gamma_fit: none}", {"gamma_fit": "none"}),
        (Any, "[1e3, 0700, true, a]", [1000, "0700", True, "a"]),
    ],
)
def test_a_value_is_read_by_its_kind_and_survives_every_later_reading(kind, text, value):
    kinds, expected = {"p": kind}, {"p": value}
    for given in by_both_routes("p", text):
        found = checked(given, kinds)
        assert found == expected and type(found["p"]) is type(value)
        assert checked(found, kinds) == expected  # The kernel checks again.
        assert checked(load(dump(found)), kinds) == expected
        assert checked(load(yaml.safe_dump(found)), kinds) == expected  # As the release wrote it.


@pytest.mark.parametrize("name", ["read_options", "history_options"])
def test_reading_options_keep_labels_and_count_rows(name):
    text = "{columns: [NO, 0700, 1.10], index: ON, sheet: 1, skip_rows: 02, decimal: null}"
    options = {"columns": ["NO", "0700", "1.10"], "index": "ON", "sheet": 1, "skip_rows": 2}
    for given in by_both_routes(name, text):
        assert checked(given, {name: dict}) == {name: options | {"decimal": None}}
    for sheet, meant in {"'2020'": "2020", "01": "01", "NO": "NO"}.items():
        assert checked(load(f"{name}: {{sheet: {sheet}}}"), {name: dict})[name]["sheet"] == meant


def test_anchors_and_merges_still_work():
    values = load("a: &caps {NO: 1}\nb: {<<: *caps, ON: 2}")
    assert checked(values, {"a": ByAsset, "b": ByAsset})["b"] == {"NO": 1, "ON": 2}


@pytest.mark.parametrize(
    ("name", "kind", "text", "message"),
    [
        ("limit", Positive, "yes", "valid number"),
        ("limit", Positive, "1:30", "valid number"),
        ("upper", ByAsset, "{A: on}", "cannot be used"),
        ("drift", Vector, "[0.1, true]", "valid number"),
        ("scenarios", Count, "1.5", "integer"),
        ("scenarios", Count, "1e999", "cannot be used"),
        ("scenarios", Count, "1e12", "limit is 100,000,000"),
        ("sizes", Several[Count], "[10, 1e12]", "limit is 100,000,000"),
        ("replications", Maybe[Replications], "1e9", "limit is 1,000,000"),
        ("workers", Maybe[Count], "1e5", "limit is 1,024"),
        ("years", Count, "1e12", r"limit is 1,000\."),
        ("asset_counts", Several[Count], "[3, 1e6]", "limit is 10,000"),
        ("investment_date", Maybe[Text], "1999-02-30", "no such date"),
    ],
)
def test_what_cannot_be_meant_is_refused(name, kind, text, message):
    for given in by_both_routes(name, text):
        with pytest.raises(InputError, match=message):
            checked(given, {name: kind})


@pytest.mark.parametrize(("kind", "value"), [(Fraction, True), (list[Text], [False])])
def test_a_switch_from_papermills_own_yaml_is_neither_number_nor_label(kind, value):
    with pytest.raises(InputError, match="it needs"):
        checked({"p": value}, {"p": kind})


def test_a_name_typed_twice_is_refused():
    with pytest.raises(InputError, match="set twice"):
        checked({"p": Unquoted("{A: 1, A: 2}")}, {"p": ByAsset})


def test_sizes_are_limited_together_with_the_defaults():
    with pytest.raises(InputError, match="timing_scenarios and asset_counts together"):
        checked_parameters(find_notebook("asimit"), {"timing_scenarios": "1e7"})
    study = {"replications": "1e6", "sizes": "[1e6]"}
    with pytest.raises(InputError, match="replications and sizes together"):
        checked_parameters(find_notebook("lelong"), study)
    assert checked_parameters(find_notebook("lelong"), study | {"replications": "5e4"})


def test_a_readers_own_variables_are_left_alone():
    own = {"table": pd.DataFrame(), "size": 2.5, "note": None, "later": 1}
    kinds = {"table": pd.DataFrame, "size": int, "note": str, "later": "Undefined"}
    history = ["", "share = 1\nlevel: Confidence = 0.9", "# Parameters\nshare = 2\n"]
    namespace = {"level": "0.95", "Confidence": Confidence, "In": history, **own}
    namespace["__annotations__"] = kinds | {"level": "Confidence"}
    check_parameters(namespace)
    assert namespace["level"] == 0.95
    assert all(namespace[name] is value for name, value in own.items())
