"""Figures of one kind, shown one at a time.

The tabs are radio buttons, so the browser supplies the keyboard control and no script is needed.
The output carries its own styles. Where they are stripped, as in a notebook that Jupyter does not
trust, every figure appears under the one before.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from IPython.display import display
from matplotlib.figure import Figure

from alm_lib.report.display import NO_MATHS, png_of

_STYLE = """
.figure-tabs [role=radiogroup] { display: flex; flex-wrap: wrap; gap: 0.25em; }
.figure-tabs label { position: relative; flex: 1 1 6.5em; margin: 0; padding: 0.3em 0.5em;
  border-bottom: 3px solid #8885; font-size: 0.85em; line-height: 1.3; cursor: pointer; }
.figure-tabs label small { display: block; font-size: 0.9em; }
.figure-tabs input { position: absolute; opacity: 0; }
.figure-tabs label:has(:checked) { border-color: #0072b2; background: #8882; font-weight: 600; }
.figure-tabs label:has(:focus-visible) { outline: 2px solid; outline-offset: -2px; }
.figure-tabs figure { margin: 0.7em 0 1em; }
.figure-tabs img { max-width: 100%; }
.figure-tabs figcaption { margin: 0.5em 0 0; color: inherit; font: inherit; text-align: left; }
"""


@dataclass(frozen=True)
class Tab:
    """A figure with what `show_figure` takes, and a few words for its tab. All is plain text."""

    figure: Figure
    title: str
    caption: str
    alt: str
    hint: str = ""


def show_tabs(tabs: Sequence[Tab], name: str) -> None:
    """Show the first figure, and a tab for each. A screen reader announces them by `name`."""
    text = "\n".join(f"{tab.title}. {_line(tab.caption)} {_line(tab.alt)}" for tab in tabs)
    display({"text/html": _html(tabs, name), "text/plain": text}, raw=True)


def _html(tabs: Sequence[Tab], name: str) -> str:
    labels = "".join(_label(tab, first=position == 0) for position, tab in enumerate(tabs))
    hidden = ", ".join(
        f".figure-tabs:has(label:nth-of-type({n}) input:not(:checked)) figure:nth-of-type({n})"
        for n in range(1, len(tabs) + 1)
    )
    # The form keeps these buttons apart from any others, and its method stops Enter from
    # submitting it.
    return (
        f"<style>{_STYLE}@media screen {{ {hidden} {{ display: none; }} }}</style>"
        f'<form class="figure-tabs {NO_MATHS}" method="dialog">'
        f'<div role="radiogroup" aria-label="{escape(name)}">{labels}</div>'
        f"{''.join(map(_panel, tabs))}</form>"
    )


def _label(tab: Tab, *, first: bool) -> str:
    # JupyterLab takes the arrow keys for itself, unless the focused element has this attribute.
    keys = 'data-lm-suppress-shortcuts="true"'
    button = f'<input type="radio" name="figure" {keys}{" checked" if first else ""}>'
    return f"<label>{button}{escape(tab.title)} <small>{escape(tab.hint)}</small></label>"


def _panel(tab: Tab) -> str:
    image = f'<img alt="{escape(_line(tab.alt))}" src="data:image/png;base64,{png_of(tab.figure)}">'
    caption = f"<strong>{escape(tab.title)}.</strong> {escape(_line(tab.caption))}"
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _line(text: str) -> str:
    return " ".join(text.split())
