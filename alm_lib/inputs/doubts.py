"""Warnings about input that is valid but deserves a second look."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

from alm_lib.errors import AlmWarning


def warn(message: str) -> None:
    """Raise an `AlmWarning` that points at the caller's code and not at the library's."""
    package, frame, depth = str(Path(__file__).parents[1]), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, AlmWarning, stacklevel=depth)
