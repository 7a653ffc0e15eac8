"""The built site as a reader meets it, at desktop and phone width."""

import re
from pathlib import Path

import pytest
import yaml

from alm_lib.resources import PROJECT

pytestmark = pytest.mark.book

CONTENTS = yaml.safe_load((PROJECT / "_toc.yml").read_text())
PAGES = ["index", *(entry["file"] for part in CONTENTS["parts"] for entry in part["chapters"])]
DESKTOP, PHONE = 1280, 390

PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    const notProse = "pre, code, script, mjx-container, .sig, .field-list strong";
    article.querySelectorAll(notProse).forEach(node => node.remove());
    return article.textContent;
}"""
CLIPPED = (Path(__file__).parent / "clipping.js").read_text(encoding="utf-8")
DRAWN = "chart => [...chart.querySelectorAll('.cartesianlayer .trace path')].map(p => p.outerHTML)"


@pytest.mark.parametrize("name", PAGES)
def test_page(name, visit, address):
    page = visit(f"{address}{name}.html")
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    assert page.locator(".math").count() == page.locator(".math mjx-container").count()
    assert re.findall(r".{0,30}(?:\$|\\[a-z(\[]|\*\*|\bnan\b).{0,30}", page.evaluate(PROSE)) == []
    assert page.evaluate(CLIPPED) == []
    for width in (DESKTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        if name.startswith(("notebooks/", "book/")):
            check_slider(page)
            check_solution(page)


def check_slider(page):
    chart = page.locator(".slider-chart").first
    before, rail = chart.evaluate(DRAWN), chart.locator(".slider-rail-touch-rect")
    last = chart.evaluate("c => c.layout.sliders[0].active == c.layout.sliders[0].steps.length - 1")
    rail.scroll_into_view_if_needed()
    page.wait_for_function("c => c._fullLayout.width <= innerWidth", arg=chart.element_handle())
    rail.click(position={"x": 3 if last else rail.bounding_box()["width"] - 3, "y": 10})
    page.wait_for_function(
        f"([chart, before]) => ({DRAWN})(chart).join() != before.join()",
        arg=[chart.element_handle(), before],
    )
    assert before and chart.evaluate(DRAWN)


def check_solution(page):
    solution = page.locator("details.solution:not([open])").first.element_handle()
    code = solution.query_selector(".cell_input")
    assert not code.is_visible()
    solution.query_selector("summary").click()
    assert code.is_visible()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_search_finds_dinkelbach(width, visit, address):
    page = visit(f"{address}search.html?q=Dinkelbach", width)
    page.wait_for_selector("#search-results a[href*='mankai']")
    assert "Dinkelbach" in page.input_value("article input[name=q], .bd-search-container input")


def test_the_menu_opens_on_a_phone(visit, address):
    page = visit(f"{address}index.html", PHONE)
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary a[href='scorecard.html']:visible").click()
    page.wait_for_url("**/scorecard.html")
    assert page.locator("article h1").first.inner_text().startswith("Scorecard")
