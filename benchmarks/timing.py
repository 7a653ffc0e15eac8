"""One way to time every solver."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")

_MOST_RUNS, _ENOUGH_SECONDS = 10, 0.15


def fastest(action: Callable[[], Answer]) -> tuple[Answer, float]:
    """The answer, and the least processor time over as many runs as start within a short while."""
    timings: list[float] = []
    while len(timings) < _MOST_RUNS and sum(timings) < _ENOUGH_SECONDS:
        began = time.process_time()
        answer = action()
        timings.append(time.process_time() - began)
    return answer, min(timings)
