"""Tukey's g-and-h law for an outcome in textbook errors, and its regression on warning signs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from alm_lib.errors import SolverError
from alm_lib.inputs import Array

# The fit minimises the quantile loss at these levels. Most lie where capital is set.
LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.995])
# Chosen, like the signs themselves, by cross-validation among the even-numbered groups.
RIDGE = 0.02
CLIPPED_SHARE = 0.01
# The loss has a corner at zero, which is rounded over this many errors to give it a gradient.
ROUNDING = 0.1
PARAMETERS = ("location", "log_scale", "skew")


@dataclass(frozen=True)
class Law:
    """One law, or one for each element of equally shaped arrays of parameters."""

    location: Any
    scale: Any
    skew: Any
    tail: float

    def at(self, scores: Any) -> Any:
        """The quantile at standard normal `scores`. It rises with them for any `tail` from 0."""
        stretched = scores * special.exprel(self.skew * scores)
        return self.location + self.scale * stretched * np.exp(self.tail * scores**2 / 2)

    def score_of(self, outcomes: Array) -> Array:
        """The inverse of `at`, by bisection, within the scores that a probability can resolve."""
        scores = np.zeros_like(outcomes)
        for step in 4 * 0.5 ** np.arange(45):
            scores += np.where(self.at(scores) < outcomes, step, -step)
        return scores


@dataclass(frozen=True)
class Regression:
    """A law whose location, log scale and skew are linear in some signs.

    `terms` maps "constant" and each sign to its three coefficients. A sign is held within its
    `ranges`, so that an unusual triangle gets the law of the nearest usual one.
    """

    terms: dict[str, list[float]]
    ranges: dict[str, list[float]]
    tail: float

    def law(self, signs: Mapping[str, Any] | pd.DataFrame) -> Law:
        location, log_scale, skew = self.terms["constant"]
        for name, (low, high) in self.ranges.items():
            sign, slopes = np.clip(np.asarray(signs[name]), low, high), self.terms[name]
            location = location + slopes[0] * sign
            log_scale = log_scale + slopes[1] * sign
            skew = skew + slopes[2] * sign
        return Law(location, np.exp(log_scale), skew, self.tail)

    @classmethod
    def fit(cls, outcomes: Array, signs: pd.DataFrame) -> Regression:
        low, high = signs.quantile(CLIPPED_SHARE), signs.quantile(1 - CLIPPED_SHARE)
        clipped = np.clip(signs.to_numpy(), low.to_numpy(), high.to_numpy())
        centres, spreads = clipped.mean(axis=0), clipped.std(axis=0)
        design = np.column_stack([np.ones(len(outcomes)), (clipped - centres) / spreads])
        count = len(PARAMETERS) * design.shape[1]
        found = optimize.minimize(
            penalised_loss,
            np.append(np.zeros(count), 0.1),
            args=(outcomes, design),
            jac=True,
            method="SLSQP",
            bounds=[(-2, 2)] * count + [(0, 0.9)],  # A tail below 1 keeps the mean finite.
            options={"ftol": 1e-12, "maxiter": 500},
        )
        if not found.success:
            raise SolverError(f"The calibration did not converge: {found.message}")
        standardised = found.x[:-1].reshape(-1, len(PARAMETERS))
        slopes = standardised[1:] / spreads[:, None]
        terms = np.vstack([standardised[0] - centres @ slopes, slopes])
        return cls(
            terms=dict(zip(["constant", *signs], terms.tolist(), strict=True)),
            ranges={name: [float(low[name]), float(high[name])] for name in signs},
            tail=float(found.x[-1]),
        )


def penalised_loss(parameters: Array, outcomes: Array, design: Array) -> tuple[float, Array]:
    """The weighted quantile loss plus the ridge, and its gradient."""
    scores = special.ndtri(LEVELS)
    # Under a normal law the loss at a level is its density, so these weights even the levels out.
    weights = np.exp(scores**2 / 2)
    weights /= weights.sum() * len(outcomes)
    coefficients, tail = parameters[:-1].reshape(-1, len(PARAMETERS)), parameters[-1]
    location, log_scale, skew = (design @ coefficients).T[:, :, None]

    spread = Law(0.0, np.exp(log_scale), skew, tail).at(scores)
    excess = outcomes[:, None] - location - spread
    size = np.sqrt(excess**2 + ROUNDING**2)
    loss = (((LEVELS - 0.5) * excess + size / 2) @ weights).sum()

    by_quantile = -(LEVELS - 0.5 + excess / size / 2) * weights
    by_log_spread = by_quantile * spread
    by_skew = (by_log_spread * _log_exprel_slope(skew * scores)) @ scores
    gradient = design.T @ np.column_stack([by_quantile.sum(1), by_log_spread.sum(1), by_skew])
    gradient[1:] += 2 * RIDGE * coefficients[1:]
    by_tail = (by_log_spread @ scores**2).sum() / 2
    return loss + RIDGE * (coefficients[1:] ** 2).sum(), np.append(gradient, by_tail)


def _log_exprel_slope(x: Array) -> Array:
    small = np.abs(x) < 1e-4
    safe = np.where(small, 1.0, x)
    return np.where(small, 0.5 + x / 12, -1 / np.expm1(-safe) - 1 / safe)
