"""Figures in tabs, by mouse and by keyboard, wherever the output is shown."""

import re

import nbformat
import pytest
from matplotlib.figure import Figure

from alm_lib.publish.pages.page import single_page
from alm_lib.report import tabs

SHOWN = "form => [...form.querySelectorAll('figure')].map(figure => figure.checkVisibility())"


@pytest.fixture
def output(monkeypatch):
    bundles = []
    monkeypatch.setattr(tabs, "display", lambda bundle, raw: bundles.append(bundle))
    three = [
        tabs.Tab(Figure((1, 1)), f"Figure {n}", "Costs <b> in $", f'A "blank" {n}', "a hint")
        for n in (1, 2, 3)
    ]
    tabs.show_tabs(three, "Blank figures")
    return bundles[0]


@pytest.fixture
def open_html(visit, tmp_path):
    def opened(html):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        return visit((tmp_path / "page.html").as_uri())

    return opened


def shown(form):
    return [position for position, visible in enumerate(form.evaluate(SHOWN)) if visible]


def check_tabs(page):
    form = page.locator(".figure-tabs").first
    last, address = form.locator("figure").count() - 1, page.url
    assert shown(form) == [0]
    form.locator("label").nth(last).click()
    assert shown(form) == [last]
    # Tab leaves the group in one step, and comes back to the open tab.
    for key in ("Shift+Tab", "Tab", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    assert shown(form) == [last - 1] and page.url == address
    focused = form.locator("label").nth(last - 1)
    assert focused.evaluate("label => getComputedStyle(label).outlineStyle") == "solid"
    assert form.locator("img").evaluate_all("all => all.every(img => img.alt && img.naturalWidth)")
    page.emulate_media(media="print")
    assert len(shown(form)) == last + 1


def test_on_the_page_of_a_run(output, open_html):
    cell = nbformat.v4.new_code_cell(metadata={"tags": ["hide-input"]})
    cell.outputs = [nbformat.v4.new_output("display_data", output)]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Tabs"), cell])
    page = open_html(single_page(notebook))
    assert page.get_by_role("img", name='A "blank" 1').is_visible()
    assert page.locator("figcaption").first.inner_text() == "Figure 1. Costs <b> in $"
    assert page.get_by_role("radiogroup", name="Blank figures").get_by_role("radio").count() == 3
    check_tabs(page)


def test_two_copies_need_no_other_styles_and_move_apart(output, open_html):
    page = open_html(f"<button>Before</button>{output['text/html'] * 2}")
    first, second = page.locator(".figure-tabs").all()
    second.locator("label").nth(1).click()
    assert (shown(first), shown(second)) == ([0], [1])
    check_tabs(page)


def test_without_its_styles_every_figure_is_shown(output, open_html):
    page = open_html(re.sub("<style>.*</style>", "", output["text/html"], flags=re.DOTALL))
    assert shown(page.locator(".figure-tabs")) == [0, 1, 2]


@pytest.mark.book
def test_on_the_site(visit, address):
    check_tabs(visit(f"{address}notebooks/vyncke_cash_flow.html"))
