"""An executed notebook as one HTML file that needs no network."""

from __future__ import annotations

import importlib.metadata
import re
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from plotly.offline import get_plotlyjs
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from alm_lib.publish import colab
from alm_lib.publish.outputs import WARNING, marks, tags, title_of
from alm_lib.publish.pages import equations, solutions
from alm_lib.report.display import MARK
from alm_lib.report.slider import offline
from alm_lib.resources import PROJECT

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
_MATHJAX_SETTINGS = (
    "window.MathJax = {options: {enableMenu: false, ignoreHtmlClass: 'page', "
    "processHtmlClass: 'math'}};"
)


def _tex(content: str, options: dict[str, Any]) -> str:
    if not options["display_mode"]:
        return rf"\({escape(content)}\)"
    return rf"{equations.anchor_of(content)}\[{escape(content)}\]"


_MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_tex)


def single_page(notebook: NotebookNode) -> str:
    """The notebook with its maths, charts and styles embedded."""
    mathjax = importlib.metadata.distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)
    scripts = [_MATHJAX_SETTINGS, Path(str(mathjax)).read_text(encoding="utf-8")]
    if any(any(marks(cell, "slider")) for cell in notebook.cells):
        scripts.append(get_plotlyjs())
    sheets = [Path(__file__).with_name("page.css"), PROJECT / "book" / "_static" / "book.css"]
    styles = [sheet.read_text(encoding="utf-8") for sheet in sheets]
    styles.append(HtmlFormatter().get_style_defs(".highlight"))
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title_of(notebook))}</title>'
        f"<style>{''.join(styles)}</style>"
        + "".join(f"<script>{script}</script>" for script in scripts)
        + f'</head><body><main class="page">{_body(notebook)}</main>'
        + "</body></html>"
    )


def _body(notebook: NotebookNode) -> str:
    parts = []
    for is_solution, run in solutions.runs_of(notebook.cells):
        html = "".join(map(_cell, run))
        parts.append(solutions.OPEN + html + solutions.CLOSE if is_solution else html)
    return "".join(parts)


def _markdown(text: str) -> str:
    html = _MARKDOWN.render(text)
    # The book's other pages are not beside this one.
    return re.sub(r'<a href="(?!https?:|#equation-)[^"]*">(.*?)</a>', r"\1", html, flags=re.DOTALL)


def _folded(summary: str, html: str) -> str:
    return f"<details><summary>{summary}</summary>{html}</details>"


def _cell(cell: NotebookNode) -> str:
    if colab.TAG in tags(cell):
        return ""
    if cell.cell_type != "code":
        return _markdown(cell.source)
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    outputs = "".join(map(_output, cell.outputs))
    if "parameters" in tags(cell):
        return _folded("Show the default parameters", code)
    if "remove-input" in tags(cell):
        return outputs
    if "injected-parameters" in tags(cell):
        return f"<p><strong>This run's own parameters:</strong></p>{code}"
    return (_folded("Show code", code) if "hide-input" in tags(cell) else code) + outputs


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(output.metadata.get(MARK, {}).get("alt", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return offline(data["text/html"])
    if "text/markdown" in data:
        return _markdown(data["text/markdown"])
    text = data.get("text/plain", output.get("text", ""))
    text = WARNING.sub(r"Warning: \1\n", text)
    return f'<pre class="{output.get("name", "stdout")}">{escape(text)}</pre>'
