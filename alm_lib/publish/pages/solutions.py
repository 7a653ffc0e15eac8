"""A solution is a run of cells tagged `solution`: the reasoning, then the code.

A cell tagged `solution-check` holds its assertions. It runs, but no reader is shown it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from nbformat import NotebookNode

from alm_lib.publish.outputs import tags

OPEN, CLOSE = '<details class="solution"><summary>Show solution</summary>', "</details>"


def runs_of(cells: Sequence[NotebookNode]) -> Iterator[tuple[bool, list[NotebookNode]]]:
    """The cells without the checks, in runs, each with whether it is a solution."""
    shown = [cell for cell in cells if "solution-check" not in tags(cell)]
    for is_solution, run in groupby(shown, lambda cell: "solution" in tags(cell)):
        yield is_solution, list(run)
