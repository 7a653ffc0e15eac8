"""Warnings about input that is valid but deserves a second look."""

from __future__ import annotations

import functools
import inspect
import warnings
from pathlib import Path

from alm_lib.errors import AlmWarning


def warn(message: str) -> None:
    """Raise an `AlmWarning` that points at the caller's code and not at the library's."""
    # A cached property is called through functools.
    ours = (str(Path(__file__).parents[1]), functools.__file__)
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, AlmWarning, stacklevel=depth)
