import csv
import io

import matplotlib as mpl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from alm_lib import InputError
from alm_lib.report import Chapter, chart_text, plain
from alm_lib.report.display import safe_csv
from alm_lib.report.parameters import (
    ByAsset,
    Confidence,
    Fraction,
    Matrix,
    Maybe,
    Several,
    Text,
    checked,
)
from alm_lib.report.published import Printed, printed_in, settings_of
from alm_lib.report.scoring import Scorer


def scored(computed, **options):
    scorer = Scorer("paper", {"x": Printed("Table 1", "Capital", "225.90")})
    scorer.compare("x", computed, **options)
    return scorer.rows["x"]


@pytest.mark.parametrize(
    ("computed", "options", "verdict"),
    [
        (225.904, {}, "reproduced"),
        (225.906, {}, "differs"),
        (226.2, {"standard_error": 0.1}, "reproduced"),
        (226.21, {"standard_error": 0.1}, "differs"),
        (252.9, {"corrected": 252.9}, "erratum"),
        (240.0, {"corrected": 252.9}, "differs"),
        (float("nan"), {}, "differs"),
    ],
)
def test_verdicts(computed, options, verdict):
    assert scored(computed, **options).verdict == verdict


def test_an_allowance_must_give_its_basis():
    with pytest.raises(ValueError, match="basis"):
        scored(230, allowance=5)


def test_a_chapter_compares_only_on_the_papers_own_settings():
    with mpl.rc_context():
        own = Chapter("lelong", settings_of("lelong"))
        other = Chapter("lelong", settings_of("lelong") | {"confidence": 0.9})
    assert own.unscored() == list(printed_in("lelong"))
    other.compare("anything", 1.0)
    assert (other.comparable, other.changed, other.rows) == (False, ["confidence"], {})


def test_a_name_injected_by_papermill_must_be_a_parameter():
    namespace = {"__annotations__": {"seed": int}, "seed": 1, "In": ["# Parameters\nsead = 2\n"]}
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        Chapter("primer", namespace)


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (Several[Confidence], "0.9", [0.9]),
        (Several[Confidence], "[0.9, 0.95]", [0.9, 0.95]),
        (Several[Text], "[a, b]", ["a", "b"]),
        (Maybe[Fraction], "null", None),
        (Matrix, "[[1e-3]]", [[0.001]]),
        (ByAsset, "{GE: 0.1}", {"GE": 0.1}),
        (bool, "true", True),
    ],
)
def test_typed_parameters_are_converted(kind, typed, value):
    assert checked({"p": typed}, {"p": kind}) == {"p": value}


def test_every_bad_parameter_is_reported_at_once():
    with pytest.raises(InputError, match=r"(?s)meant 0.95.*write 0.35.*no file"):
        checked({"a": 95, "b": 35, "c": "gone.csv"}, {"a": Confidence, "b": Fraction, "c": Matrix})


def test_labels_stay_text_in_csv():
    table = pd.DataFrame({"=1+1": [-1.5], "note": ["@x"]}, index=pd.Index(["+a"], name="-b"))
    rows = list(csv.reader(io.StringIO(safe_csv(table))))
    assert rows == [["'-b", "'=1+1", "note"], ["'+a", "-1.5", "'@x"]]


def test_labels_stay_text_in_prose():
    html = MarkdownIt().renderInline(plain("<b>_a_ *b* [c](d)"))
    assert html == "&lt;b&gt;_a_ *b* [c](d)"


def test_labels_stay_text_in_charts():
    figure = Figure()
    axes = figure.subplots()
    for label in ("_first", r"$\broken{ or $"):
        axes.plot([0, 1], label=chart_text(label))
    legend = axes.legend()
    figure.savefig(io.BytesIO())
    assert len(legend.get_texts()) == 2
