"""Reading users' files."""

from alm_lib.tables.loading import load_matrix, load_over_time, load_vector
from alm_lib.tables.reading import read_table

__all__ = ["load_matrix", "load_over_time", "load_vector", "read_table"]
