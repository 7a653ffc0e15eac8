"""How large a run may be. The limits are far above real use, and stop a slip of the finger."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from alm_lib.scenarios.experiments import MOST_WORKERS

MOST_COUNT = 100_000_000
MOST_REPLICATIONS = 1_000_000

# Saved notebooks declare all of these as a Count, so they are told apart by name.
MOST_BY_NAME = {
    "workers": MOST_WORKERS,
    "years": 1_000,
    "longest_horizon": 1_000,
    "block_years": 1_000,
    "horizon": 1_000_000,
    "asset_counts": 10_000,
}
_SAMPLES = (
    "scenarios",
    "sizes",
    "sample_sizes",
    "coverage_scenarios",
    "timing_scenarios",
)

# The parameters that set the rows and the columns of one table in memory.
_MOST_CELLS = 2_000_000_000
_TABLES = [
    ("timing_scenarios", "asset_counts"),
    ("mixed_scenarios", "laws"),
    ("scenarios", "line_means"),
    ("scenarios", "asset_means"),
    ("scenarios", "frontier_log_means"),
    ("scenarios", "log_means"),
    ("sample_sizes", "log_means"),
    ("sizes", "covariance"),
    ("coverage_scenarios", "covariance"),
]

# The parameters whose product is the number of scenarios drawn, one sample after another.
_MOST_DRAWS = 100_000_000_000
_STUDIES = [("replications", name) for name in _SAMPLES]
_MOST_STEPS = 10_000_000_000
_PATHS = [("scenarios", "years"), ("scenarios", "payments")]

_LISTS_OF_COUNTS = ("sizes", "sample_sizes", "asset_counts")


def excesses(values: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each product of two sizes that is over its limit."""
    sizes = {name: _size(name, value) for name, value in values.items()}
    products = [(_TABLES, _MOST_CELLS, "numbers in one table"), (_PATHS, _MOST_STEPS, "steps")]
    if not values.get("cluster"):
        products.append((_STUDIES, _MOST_DRAWS, "scenarios on one machine"))
    for pairs, most, unit in products:
        for first, second in pairs:
            if sizes.get(first, 0) * sizes.get(second, 0) > most:
                yield (
                    f"Parameters {first} and {second} together ask for {sizes[first]:,} × "
                    f"{sizes[second]:,} {unit}, and the limit is {most:,}. Lower one of them."
                )


def _size(name: str, value: Any) -> int:
    if isinstance(value, list) and name in _LISTS_OF_COUNTS:
        return max((_size(name, item) for item in value), default=0)
    if isinstance(value, list | dict):
        return len(value)
    return value if isinstance(value, int) else 0
