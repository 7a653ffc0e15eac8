"""What only the released Lelong notebook calls."""

from alm_lib.chapters.lelong.checks.gaussian import bounded_sample
from alm_lib.chapters.lelong.gaussian import GaussianAllocation
from alm_lib.chapters.lelong.study import Study
from alm_lib.report.scoring import Scorer


def bounded_optimum(
    chapter: Scorer,
    study: Study,
    best: GaussianAllocation,
    free: GaussianAllocation,
    by_cvxpy: float,
) -> None:
    """The last two arguments served rows that have left the scorecard."""
    bounded_sample(chapter, study, best)
