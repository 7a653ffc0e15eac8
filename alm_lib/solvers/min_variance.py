"""The long-only portfolio of least variance for a given mean."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from alm_lib.errors import SolverError
from alm_lib.inputs import Array

# How much a miss of the target mean counts beside volatility. The miss falls with its square.
_STIFFNESS = 1e6
# Means this close differ only by rounding, as 0.02 + 0.04 and 0.01 + 0.05 do.
SAME_MEAN = 1e-12


class MinimumVariance:
    """Solves the quadratic program as non-negative least squares, so singular matrices are fine.

    Minimise ``|F w|^2 + (k (means - target) @ w)^2 + (sum(w) - 1)^2``, where ``F'F`` is the
    covariance. The first two terms scale together with `w`, so dividing by the sum meets the
    budget exactly, and the result has the least variance for whatever mean it reaches.
    """

    def __init__(self, means: Array, covariance: Array) -> None:
        variances, axes = np.linalg.eigh(covariance)
        # The square root would magnify a singular matrix's rounding into a risk.
        variances[variances < len(means) * np.finfo(float).eps * variances[-1]] = 0
        factor = (axes * np.sqrt(variances / (variances[-1] or 1.0))).T
        self.riskless = np.diag(covariance) <= np.finfo(float).eps * variances[-1]
        factor[:, self.riskless] = 0
        self._means, self._factor = means, factor
        self._scale = _STIFFNESS / max(np.ptp(means), SAME_MEAN)

    def weights(self, target: float) -> Array:
        """Weights that sum to 1. `target` must lie between the least and the greatest mean."""
        misses = self._means - target
        misses[np.abs(misses) <= SAME_MEAN] = 0
        # At either end only the assets with that very mean can be held.
        at_an_end = misses.min() == 0 or misses.max() == 0
        return self._solve(self._scale * misses, misses == 0 if at_an_end else slice(None))

    def safest(self) -> Array:
        """The weights of least variance, whatever their mean."""
        return self._solve(np.zeros(len(self._means)), slice(None))

    def _solve(self, penalties: Array, usable: NDArray[np.bool_] | slice) -> Array:
        from scipy.optimize import nnls

        rows = np.vstack([penalties, self._factor, np.ones(len(penalties))])
        goal, weights = np.zeros(len(rows)), np.zeros(len(penalties))
        goal[-1] = 1
        try:
            weights[usable] = nnls(rows[:, usable], goal, maxiter=30 * len(rows))[0]
        except RuntimeError as error:
            raise SolverError(
                f"No least-variance portfolio was found ({error}). Drop near-duplicate assets."
            ) from error
        return weights / weights.sum()
