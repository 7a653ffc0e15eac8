"""One way to time every solver."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")


def fastest(action: Callable[[], Answer]) -> tuple[Answer, float]:
    """The answer, and the best time of five runs or of as many as start within a second."""
    timings: list[float] = []
    while len(timings) < 5 and sum(timings) < 1:
        began = time.perf_counter()
        answer = action()
        timings.append(time.perf_counter() - began)
    return answer, min(timings)
