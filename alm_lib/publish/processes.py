"""Keep track of a process and all that it starts, so that none outlives a run."""

from __future__ import annotations

import os
import time
from contextlib import suppress

import psutil

# Seconds in which a process may tidy up before it is killed.
_GRACE = 2.0


class Family:
    """A process and its descendants, remembered even after their parents have died."""

    def __init__(self, head: int) -> None:
        self._head = psutil.Process(head)
        self._members = {self._head}

    def look(self) -> None:
        """Note the descendants that have appeared since the last look."""
        self._members = set(filter(_alive, self._members))
        searched: set[psutil.Process] = set()
        for member in sorted(self._members, key=lambda process: process.pid):
            if member not in searched:
                with suppress(psutil.Error):
                    searched.update(member.children(recursive=True))
        self._members |= searched

    def wait_for_head(self) -> None:
        while _alive(self._head):
            time.sleep(0.5)

    def stop(self) -> None:
        """End every member but the caller.

        They are asked first: joblib's trackers then stay to free the workers' shared memory.
        """
        for end in (psutil.Process.terminate, psutil.Process.kill):
            self.look()
            others = [member for member in self._members if member.pid != os.getpid()]
            for member in others:
                with suppress(psutil.Error):
                    # A runner would catch the request, and wait for its busy kernel.
                    (psutil.Process.kill if member == self._head else end)(member)
            deadline = time.monotonic() + _GRACE
            while any(map(_alive, others)) and time.monotonic() < deadline:
                time.sleep(0.02)


def _alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
