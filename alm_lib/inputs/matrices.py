"""Covariance and correlation matrices, checked."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs.labels import (
    positions,
)
from alm_lib.inputs.numbers import Array, floats


def covariance_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A symmetric positive semidefinite matrix, reordered to `labels` if it is labelled."""
    matrix = floats(values, name)
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be {size} by {size}, but has shape {matrix.shape}.")
    if isinstance(values, pd.DataFrame):
        wanted = values.columns if labels is None else labels
        columns = positions(values.columns, wanted, name)
        unnamed_rows = isinstance(values.index, pd.RangeIndex)
        rows = columns if unnamed_rows else positions(values.index, wanted, name)
        matrix = matrix[np.ix_(rows, columns)]
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has missing or infinite entries. Fill in both triangles.")
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        raise InputError(
            f"{name} is not symmetric: row {i}, column {j} is {matrix[i, j]:g} and its mirror "
            f"is {matrix[j, i]:g}. Correct one of them."
        )
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-10 * np.abs(eigenvalues).max():
        raise InputError(
            f"{name} is not positive semidefinite (smallest eigenvalue {eigenvalues[0]:.3g}), so "
            "no random variables can have it. Check the signs, or shrink the correlations."
        )
    return (matrix + matrix.T) / 2


def correlation_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A `covariance_matrix` with ones on its diagonal."""
    matrix = covariance_matrix(values, labels, size, name)
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal. Is it a covariance matrix?")
    return matrix
