"""A saved notebook survives rows and parameters that came or went after it."""

import matplotlib as mpl

from alm_lib.report import chapter as chapter_module
from alm_lib.report.published import Printed, printed_in, settings_of


def test_lost_rows_are_still_scored_and_gained_ones_only_counted(monkeypatch):
    said = []
    lost = {"lost": Printed("Table 1", "Capital", "12.5")}
    monkeypatch.setattr(chapter_module, "retired_rows", lambda paper: lost)
    monkeypatch.setattr(chapter_module, "say", said.append)
    without_one_parameter = dict(list(settings_of("lelong").items())[1:])
    with mpl.rc_context():
        chapter = chapter_module.Chapter("lelong", without_one_parameter)
    chapter.compare("lost", chapter.published("lost"))
    chapter.summary()
    assert chapter.rows["lost"].verdict == "reproduced"
    assert f"has {len(printed_in('lelong'))} more" in said[-1]
