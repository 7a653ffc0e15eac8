"""The built site as files: verdicts, links and outputs."""

import functools
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from bs4 import BeautifulSoup

from alm_lib.publish.outputs import marks, read_notebook
from alm_lib.report.published import PAPERS, printed_in
from alm_lib.resources import PROJECT

pytestmark = pytest.mark.book


@functools.cache
def soup(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@functools.cache
def anchors(path):
    return {tag["id"] for tag in soup(path).select("[id]")}


def pages(site):
    return [path for path in site.rglob("*.html") if "_static" not in path.parts]


def test_no_verdict_has_changed(site):
    found, recorded = (
        pd.read_csv(path, index_col=["paper", "key"]).verdict.to_dict()
        for path in (site / "scorecard.csv", PROJECT / "tests" / "verdicts.csv")
    )
    assert found == recorded


def test_every_published_item_is_scored_and_every_miss_explained(site):
    card = pd.read_csv(site / "scorecard.csv", dtype=str, keep_default_na=False)
    expected = [(paper, key) for paper in PAPERS for key in printed_in(paper)]
    assert sorted(zip(card.paper, card.key, strict=True)) == sorted(expected)
    missed = card[card.verdict != "reproduced"]
    assert missed.note.all() and not missed.note.str.contains("no cause has been found").any()


def test_no_link_is_broken(site):
    broken = set()
    for page in pages(site):
        for tag in soup(page).select("[href], [src]"):
            link = urlparse(tag.get("href") or tag.get("src") or "")
            if link.scheme:
                continue
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            if not target.exists() or (
                link.fragment and unquote(link.fragment) not in anchors(target)
            ):
                broken.add((page.name, link.geturl()))
    assert not broken


def test_outputs_hold_no_warnings_or_progress_bars_and_figures_have_alt_text(site):
    for path in (site / "executed").iterdir():
        for cell in read_notebook(path).cells:
            outputs = cell.get("outputs", [])
            assert "stderr" not in [output.get("name") for output in outputs], path.name
            pictures = sum("image/png" in output.get("data", {}) for output in outputs)
            assert pictures == sum(len(mark["alt"]) > 20 for mark in marks(cell, "alt")), path.name


def test_downloads_are_the_stored_notebooks(site):
    for path in PROJECT.glob("notebooks/*.ipynb"):
        assert (site / "_sources" / "notebooks" / path.name).read_bytes() == path.read_bytes()


def test_no_page_names_a_folder_of_the_machine_that_built_it(site):
    for page in pages(site):
        text = soup(page).get_text()
        assert "/tmp/" not in text and "site-packages" not in text


def test_no_launch_buttons_without_a_repository(site):
    assert not any(soup(page).select(".dropdown-launch-buttons") for page in pages(site))
