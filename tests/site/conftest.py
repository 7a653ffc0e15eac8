"""Fixtures for the tests that read the built site. `make test` builds it first."""

import functools
import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from alm_lib.resources import PROJECT


@pytest.fixture(scope="session")
def site():
    html = PROJECT / "build" / "html"
    if not html.is_dir():
        pytest.skip("there is no site in build/html: run `make book` first")
    return html


@pytest.fixture(scope="session")
def address(site):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    names = [os.environ.get("CHROMIUM", ""), "chromium", "google-chrome", "chromium-browser"]
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed: put it on the PATH or set CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-quic",
        ]
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def visit(browser):
    """Open pages. The test fails if one asks for anything outside, or a script breaks."""
    faults, pages = [], []

    def open_page(url, width=1280):
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.set_default_timeout(90_000)
        home = "/".join(url.split("/")[:3]) + "/" if url.startswith("http") else url

        def block(route):
            faults.append(f"outside request: {route.request.url}")
            route.abort()

        page.route(lambda asked: not asked.startswith(home), block)
        page.on("response", lambda reply: reply.ok or faults.append(f"{reply.status} {reply.url}"))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url)
        page.evaluate("window.MathJax?.startup?.promise.then(() => true)")
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    # The theme declares this constant twice, harmlessly.
    assert [fault for fault in faults if "THEBE_JS_URL" not in fault] == []
