"""How the solvers' inner loops are compiled. Import it late: Numba is slow to load."""

from typing import Any

import numba

# Reordering sums lets the loops use vector instructions; infinities keep their meaning.
# No compiled function allocates, so reference counting (_nrt) would only slow the calls down.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "_nrt": False}
compiled = numba.njit(cache=True, error_model="numpy", **_OPTIONS)
