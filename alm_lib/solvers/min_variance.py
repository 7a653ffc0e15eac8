"""The long-only portfolio of least variance for a given mean."""

from __future__ import annotations

import numpy as np

from alm_lib.errors import SolverError
from alm_lib.inputs import Array

# How much a miss of the target mean counts beside volatility. The miss falls with its square.
_STIFFNESS = 1e6


class MinimumVariance:
    """Solves the quadratic program as non-negative least squares, so singular matrices are fine.

    Minimise ``|F w|^2 + (k (means - target) @ w)^2 + (sum(w) - 1)^2``, where ``F'F`` is the
    covariance. The first two terms scale together with `w`, so dividing by the sum meets the
    budget exactly, and the result has the least variance for whatever mean it reaches.
    """

    def __init__(self, means: Array, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance)
        factor = (axes * np.sqrt(np.maximum(variances, 0) / (variances[-1] or 1.0))).T
        factor[:, np.diag(covariance) == 0] = 0
        self._means, self._factor = means, factor
        self._scale = _STIFFNESS / (np.ptp(means) or 1.0)

    def weights(self, target: float) -> Array:
        """Weights that sum to 1. `target` must lie between the least and the greatest mean."""
        from scipy.optimize import nnls

        means = self._means
        # At either end only the assets with that very mean can be held.
        usable = means == target if target in (means.min(), means.max()) else slice(None)
        rows = np.vstack([self._scale * (means - target), self._factor, np.ones(len(means))])
        goal, weights = np.zeros(len(rows)), np.zeros(len(means))
        goal[-1] = 1
        try:
            weights[usable] = nnls(rows[:, usable], goal, maxiter=30 * len(rows))[0]
        except RuntimeError as error:
            raise SolverError(
                f"No least-variance portfolio was found ({error}). Drop near-duplicate assets."
            ) from error
        return weights / weights.sum()
