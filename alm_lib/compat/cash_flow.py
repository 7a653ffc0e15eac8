"""The released Vyncke notebook holds a cash flow as one amount for each of years 1, 2, ..."""

from __future__ import annotations

from typing import Any

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import Array
from alm_lib.models.cash_flow.payments import payment_schedule


def yearly_payments(payments: Any) -> Array:
    """Each payment in its own year, with 0 in the years that have none."""
    schedule = payment_schedule(payments)
    years = schedule.times.round().astype(int)
    # Yearly dates may move by some days, to avoid a weekend.
    if years[0] < 1 or np.abs(schedule.times - years).max() > 0.05:
        raise InputError(
            "This copy of the notebook takes payments only at the ends of years 1, 2, ... "
            "Today's takes them at any time: use alm run vyncke, or download the chapter again."
        )
    return np.bincount(years - 1, schedule.amounts).astype(float)
