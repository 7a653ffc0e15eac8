"""Fit the shipped calibration again, from the even-numbered groups of the later Schedule P."""

from __future__ import annotations

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from alm_lib.models.reserves.back_testing import with_laws
from alm_lib.models.reserves.calibration import Calibration, variant
from alm_lib.models.reserves.history import replay
from alm_lib.models.reserves.law import Regression
from alm_lib.models.reserves.signs import OWN_SIGNS
from alm_lib.models.reserves.whole_group import correlations
from alm_lib.resources import SCHEDULE_P
from alm_lib.tables.triangles import read_cells

SCHEDULE_P_UNIT = 1000
# Optimisers stop at slightly different points on different machines.
TOLERANCE = 2e-3
_CHOICES = ((), ("liability",), ("size",), ("liability", "size"))


def refit() -> Calibration:
    cells = read_cells(SCHEDULE_P["1998-2007"])
    return calibrated_to(replay(cells[cells["group"] % 2 == 0], SCHEDULE_P_UNIT).forecasts)


def calibrated_to(forecasts: pd.DataFrame) -> Calibration:
    regressions = {}
    for risk, own in OWN_SIGNS.items():
        cases = forecasts[forecasts["risk"] == risk]
        regressions[risk] = {
            variant(stated): Regression.fit(cases["outcome"].to_numpy(), cases[[*own, *stated]])
            for stated in _CHOICES
        }
    independent = Calibration(regressions, 0.0, 0.0)
    within, between = correlations(with_laws(forecasts, independent, (), 0.5))
    return replace(independent, within_line=within, between_lines=between)


def largest_gap(first: Calibration, second: Calibration) -> float:
    """Between the same constant in two calibrations; infinite if they hold different constants."""
    one, other = (pd.json_normalize(asdict(each)).iloc[0] for each in (first, second))
    if set(one.index) != set(other.index):
        return np.inf
    return max(float(np.abs(np.subtract(one[name], other[name])).max()) for name in one.index)
