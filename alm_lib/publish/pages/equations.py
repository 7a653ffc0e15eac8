r"""Numbered equations, written so that they also read well in Jupyter.

A notebook ends a display with ``\tag{3}`` and refers to it as ``[(3)](#equation-3)``.
"""

from __future__ import annotations

import re

TAG = re.compile(r"\s*\\tag\{(\d+)\}\s*\$\$")
REFERENCE = re.compile(r"\[\((\d+)\)\]\(#equation-\1\)")


def as_myst(text: str, page: str) -> str:
    """Tags and references as Sphinx's own, which the build then checks. Labels are book-wide."""
    text = TAG.sub(rf"\n$$ ({page}-\1)", text)
    return REFERENCE.sub(rf"{{eq}}`{page}-\1`", text)


def anchor_of(formula: str) -> str:
    """Where references to a display's formula lead, on a page that Sphinx did not build."""
    tag = TAG.search(f"{formula}$$")
    return f'<span id="equation-{tag[1]}"></span>' if tag else ""
