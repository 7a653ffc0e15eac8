"""The constants that turn a textbook error into a law that held on US insurers' results."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from alm_lib.inputs import confidence_level, floats
from alm_lib.models.reserves.law import Law, Regression
from alm_lib.models.reserves.signs import STATED_SIGNS
from alm_lib.resources import DATA

SHIPPED = DATA / "calibration.json"
NO_RISK = Law(0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Calibration:
    """A regression for each risk and choice of stated signs, and a Gaussian copula to join them.

    `within_line` is the correlation of a line's reserve with its own loss ratio, and
    `between_lines` that of any two risks in different lines of one insurer.
    """

    regressions: dict[str, dict[str, Regression]]
    within_line: float
    between_lines: float

    def law(self, risk: str, signs: Mapping[str, Any] | pd.DataFrame) -> Law:
        """The law of the outcome in textbook errors, using whichever stated signs are present."""
        return self.regressions[risk][variant(signs)].law(signs)

    def to_json(self) -> str:
        rounded = json.loads(json.dumps(asdict(self)), parse_float=lambda x: round(float(x), 5))
        return json.dumps(rounded, indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str) -> Calibration:
        saved = json.loads(text)
        regressions = {
            risk: {name: Regression(**fields) for name, fields in variants.items()}
            for risk, variants in saved.pop("regressions").items()
        }
        return cls(regressions, **saved)


@cache
def shipped() -> Calibration:
    return Calibration.from_json(SHIPPED.read_text(encoding="utf-8"))


def variant(signs: Iterable[str]) -> str:
    """The name of the regression that uses these signs."""
    return " and ".join(name for name in STATED_SIGNS if name in signs) or "bare"


def scores_of(confidence: Any) -> Any:
    """The standard normal quantile of one level, or of an array of them."""
    levels = floats(confidence, "confidence")
    for faulty in levels[~((levels > 0) & (levels < 1))][:1]:
        confidence_level(faulty, upper_tail=False)
    scores = special.ndtri(levels)
    return float(scores) if np.ndim(scores) == 0 else scores
