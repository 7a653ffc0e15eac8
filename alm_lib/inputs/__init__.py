"""Turn users' arrays and pandas objects into checked float arrays, matching labels by name."""

from alm_lib.inputs.columns import identifier_columns, stray_columns, total_columns
from alm_lib.inputs.doubts import warn
from alm_lib.inputs.frames import as_pandas
from alm_lib.inputs.labels import (
    Labelled,
    PerAsset,
    bounds,
    item_name,
    labelled,
    per_item,
    positions,
    suggestion,
)
from alm_lib.inputs.matrices import correlation_matrix, covariance_matrix
from alm_lib.inputs.numbers import Array, confidence_level, floats, number
from alm_lib.inputs.scenarios import Scenarios, scenario_probabilities

__all__ = [
    "Array",
    "Labelled",
    "PerAsset",
    "Scenarios",
    "as_pandas",
    "bounds",
    "confidence_level",
    "correlation_matrix",
    "covariance_matrix",
    "floats",
    "identifier_columns",
    "item_name",
    "labelled",
    "number",
    "per_item",
    "positions",
    "scenario_probabilities",
    "stray_columns",
    "suggestion",
    "total_columns",
    "warn",
]
