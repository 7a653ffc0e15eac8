"""Prose, tables and figures as notebook output that reads alike in Jupyter and on the site."""

from __future__ import annotations

import base64
import inspect
import io
import re
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython.display import Markdown, display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The key in an output's metadata under which the build finds tables, rows and alt text.
MARK = "alm"
NO_MATHS = "tex2jax_ignore mathjax_ignore"


def say(text: str) -> None:
    """Show Markdown, so that a sentence can quote the run. Pass users' labels through `plain`."""
    display(Markdown(inspect.cleandoc(text)))


def plain(label: object) -> str:
    """A user's label made inert for Markdown: `$`, `_` and `<` stay what they are."""
    text = re.sub(r"([\\`*_\[\]{}|~#!])", r"\\\1", escape(" ".join(str(label).split()), False))
    return text.replace("$", f'<span class="{NO_MATHS}">&#36;</span>')


def chart_text(label: object) -> str:
    """A user's label made inert for Matplotlib, which reads `$` as maths and hides `_name`."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def png_of(figure: Figure) -> str:
    """The figure as a PNG in base 64. This closes it."""
    import matplotlib.pyplot as plt  # Deferred: the `alm` command itself draws nothing.

    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    plt.close(figure)
    return base64.b64encode(picture.getvalue()).decode()


def show_figure(figure: Figure, title: str, caption: str, *, alt: str) -> None:
    """Show a figure with its caption. `title` is the paper's number, or a name for one of ours."""
    alt = " ".join(alt.split())
    display(
        {"image/png": png_of(figure), "text/plain": alt},
        metadata={MARK: {"alt": alt}},
        raw=True,
    )
    show_caption(title, caption)


def show_caption(title: str, caption: str) -> None:
    say(f"**{title}.** {inspect.cleandoc(caption)}")


def show_table(
    table: pd.DataFrame | pd.Series,
    title: str,
    caption: str,
    *,
    formats: str | Mapping[Any, str] = "{:,.4g}",
) -> None:
    """Show a table under its caption. `alm run` also saves it, unrounded, as CSV named by `title`.

    `formats` is one format string, or one per column. It applies to floats; gaps stay blank.
    """
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    shown = frame.astype(object)
    for position, column in enumerate(frame.columns):
        pattern = formats if isinstance(formats, str) else formats.get(column, "{:,.4g}")
        shown.iloc[:, position] = [_formatted(value, pattern) for value in shown.iloc[:, position]]
    with pd.option_context("display.max_colwidth", None):
        html = shown.to_html(border=0, classes=NO_MATHS, max_rows=80)
    show_caption(title, caption)
    display(
        {"text/html": f'<div class="scroll">{html}</div>', "text/plain": shown.to_string()},
        metadata={MARK: {"table": title, "csv": safe_csv(frame)}},
        raw=True,
    )


def _formatted(value: Any, pattern: str) -> str:
    if value is None or value != value:
        return ""
    if not isinstance(value, float):
        return str(value)
    text = pattern.format(value)
    if "e+" in text and abs(value) < 1e15:
        return f"{value:,.0f}"
    return text.removeprefix("-") if not re.search("[1-9a-z]", text) else text


def safe_csv(table: pd.DataFrame, *, index: bool = True) -> str:
    """CSV in which no label can run as a spreadsheet formula."""
    inert = table.map(_inert).rename(index=_inert, columns=_inert)
    inert = inert.rename_axis(index=[_inert(name) for name in inert.index.names])
    inert = inert.rename_axis(columns=[_inert(name) for name in inert.columns.names])
    return str(inert.to_csv(index=index, lineterminator="\n"))


def _inert(value: Any) -> Any:
    if not isinstance(value, str) or not value.lstrip(" ").startswith(tuple("=+-@\t\r")):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value
