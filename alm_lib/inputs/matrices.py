"""Covariance and correlation matrices, checked."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs.doubts import warn
from alm_lib.inputs.frames import as_pandas
from alm_lib.inputs.labels import positions
from alm_lib.inputs.numbers import Array, floats


def covariance_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A symmetric positive semidefinite matrix, reordered to `labels` if it is labelled.

    Rounding can push a singular matrix just outside that set. It is then moved back in.
    """
    values = as_pandas(values, name)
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
    return _semidefinite((matrix + matrix.T) / 2, name)


def _semidefinite(matrix: Array, name: str) -> Array:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    noise = 1e-10 * np.abs(eigenvalues).max()
    if eigenvalues[0] >= -noise:
        return matrix
    variances = np.diag(matrix)
    if variances.min() < 0:
        raise InputError(
            f"{name} is not positive semidefinite: row {variances.argmin()} has the negative "
            f"variance {variances.min():g}. Correct it."
        )
    # Errors of at most E in the entries move the variance of a mix v by at most |v| E |v|.
    mixes = np.abs(vectors)
    explained = (mixes * (_rounding_errors(matrix) @ mixes)).sum(axis=0)
    if (eigenvalues < -explained - noise).any():
        raise InputError(
            f"{name} is not positive semidefinite (smallest eigenvalue {eigenvalues[0]:.3g}), so "
            "no random variables can have it. Check the signs, give more digits if it was "
            "rounded, or shrink the entries off the diagonal towards zero."
        )
    root = vectors * np.sqrt(eigenvalues.clip(0))
    lengths = np.linalg.norm(root, axis=1)
    root *= (np.sqrt(variances) / np.where(lengths > 0, lengths, 1.0))[:, None]
    repaired = root @ root.T
    np.fill_diagonal(repaired, variances)
    if (moved := np.abs(repaired - matrix).max()) > 1e-3 * variances.max():
        warn(
            f"{name} is not quite positive semidefinite, which rounding can explain. Entries off "
            f"its diagonal were moved by up to {moved:.2g} to make it so."
        )
    return repaired


def _rounding_errors(matrix: Array) -> Array:
    """Half a unit in each entry's last place, whether decimals or significant digits were kept."""
    sizes = np.abs(matrix)
    largest = sizes.max()
    places = 10.0 ** np.floor(np.log10(np.where(sizes > 0, sizes, 1e-30 * largest)))
    errors = 1e-6 * sizes  # Single precision.
    for leading in (places, np.full_like(places, places.max())):
        for digits in range(8):
            step = leading / 10**digits
            if np.abs(matrix / step - np.rint(matrix / step)).max() < 1e-6:
                # A digit or two, as in a correlation of 0.9, is a choice and not a rounding.
                if step.max() <= 0.0101 * largest:
                    errors = np.maximum(errors, step / 2)
                break
    if (np.diag(matrix) == 1).all():  # A correlation's diagonal is exact.
        np.fill_diagonal(errors, 0.0)
    return errors


def correlation_matrix(values: Any, labels: pd.Index | None, size: int, name: str) -> Array:
    """A `covariance_matrix` with ones on its diagonal."""
    matrix = covariance_matrix(values, labels, size, name)
    if not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{name} must have ones on its diagonal. Is it a covariance matrix?")
    return matrix
