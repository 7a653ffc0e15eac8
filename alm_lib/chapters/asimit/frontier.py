"""The best expected return on capital at each level of capital, within the ruin limit."""

from __future__ import annotations

from typing import Any

import numpy as np

from alm_lib.models.minimum_capital import MinimumCapital, RuinModel
from alm_lib.solvers.ruin.liability import claims_of


def capital_frontier(
    gross_returns: Any, liability: Any, *, premium: float, confidence: float, points: int = 12
) -> list[MinimumCapital]:
    """Optima from the least capital to the capital that earns the highest return on itself.

    The list is empty if the premium alone is enough, for then the ratio has no meaning. Where
    the return keeps rising, the frontier stops at twice the least total investment. Points after
    the first are local optima, and carry no proof.
    """
    insurer, claims = RuinModel.of(gross_returns, premium, confidence), claims_of(liability)
    first = insurer.least_capital(claims)
    if not (least := insurer.capital(first.z)):
        return []
    last = insurer.most_return(claims, 2 * first.objective, first.z)
    found = [first]
    if (span := insurer.capital(last.z) - least) > 1e-6 * least:
        # The frontier leaves its left end vertically, so the points crowd there.
        for cap in least + span * np.linspace(0, 1, points)[1:-1] ** 2:
            found.append(insurer.most_return(claims, cap, found[-1].z))
        found.append(last)
    return [insurer.result(claims, solution) for solution in found]
