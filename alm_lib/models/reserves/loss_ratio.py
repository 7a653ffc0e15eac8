"""Next year's loss ratio of one line, as calibrated."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from alm_lib.errors import InputError
from alm_lib.inputs import floats
from alm_lib.models.reserves.calibration import NO_RISK, scores_of, shipped
from alm_lib.models.reserves.law import Law
from alm_lib.models.reserves.signs import LOSS_RATIO, ratio_moments, ratio_signs, stated_signs
from alm_lib.models.result import Result


@dataclass(frozen=True)
class LossRatioRisk(Result):
    """The premium-weighted mean and deviation of past loss ratios, and next year's quantiles."""

    mean: float
    deviation: float
    _law: Law = field(repr=False)

    def next_ratio(self, confidence: Any) -> Any:
        """The calibrated quantile of the loss ratio as it will be estimated at the year's end."""
        return np.maximum(self.mean + self.deviation * self._law.at(scores_of(confidence)), 0.0)


def loss_ratio_risk(
    losses: Any, premiums: Any, *, line: str | None = None, unit: float | None = None
) -> LossRatioRisk:
    """From the estimated ultimate losses and the premiums of the same years, oldest first."""
    claims, volumes = floats(losses, "losses"), floats(premiums, "premiums")
    if claims.ndim != 1 or claims.shape != volumes.shape or len(claims) < 2:
        raise InputError("Give one loss and one premium for each of at least two years.")
    if not (np.isfinite(claims + volumes).all() and (volumes > 0).all()):
        raise InputError("Every year needs a loss and a positive premium. Leave out the others.")
    ratios = claims / volumes
    mean, deviation = ratio_moments(ratios, volumes)
    stated = stated_signs(line, unit, volumes[-1])
    if not deviation:
        return LossRatioRisk(mean, deviation, NO_RISK)
    law = shipped().law(LOSS_RATIO, ratio_signs(ratios, mean, deviation) | stated)
    return LossRatioRisk(mean, deviation, law)
