"""Joint scenarios of an insurer's claims and asset returns, built in Mankai and Bruneau's stages.

Gamma lines under a nested Frank copula give total claims. A law fitted to that total is tied to
the most volatile asset by a Frank copula, and the other normal returns follow by correlation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import gammaincinv, ndtr, ndtri

from alm_lib.errors import InputError
from alm_lib.inputs import (
    Array,
    Scenarios,
    correlation_matrix,
    floats,
    per_item,
    stray_columns,
    suggestion,
    warn,
)
from alm_lib.inputs.columns import probability_columns
from alm_lib.scenarios.frank import (
    check_nesting,
    frank_partner,
    frank_theta,
    sample_frank,
    sample_nested_frank,
)

FITS = ("moments", "likelihood", "none")
# So many exact quantiles carry a spline that errs by under one part in a million.
_NODES = 200


@dataclass(frozen=True)
class ClaimsAndReturns:
    """Checked assumptions. Lines are paired in order, one pair per inner Frank parameter."""

    line_means: pd.Series
    line_deviations: Array
    inner: tuple[float, ...]
    outer: float
    asset_means: pd.Series
    asset_deviations: Array
    correlation: Array
    link: float

    @classmethod
    def of(
        cls,
        *,
        line_means: Any,
        line_deviations: Any,
        pair_taus: Sequence[float],
        outer_theta: float,
        asset_means: Any,
        asset_volatilities: Any,
        asset_correlation: Any,
        claims_asset_tau: float,
        line_names: Sequence[str] = (),
        asset_names: Sequence[str] = (),
    ) -> ClaimsAndReturns:
        """Check the assumptions. Names apply to unlabelled means of the same length.

        `asset_correlation` is a matrix, or one number for every pair of assets. Taus beyond the
        last pair of lines go unused.
        """
        lines, line_spreads = _moments(
            line_means, line_deviations, line_names, "line", "deviations"
        )
        assets, spreads = _moments(
            asset_means, asset_volatilities, asset_names, "asset", "volatilities"
        )
        if lines.min() <= 0:
            raise InputError(f"line_means must be positive, but one is {lines.min():g}.")
        if assets.abs().max() >= 1:
            warn(
                f"asset_means are net returns, and {assets.abs().max():g} looks like a gross "
                "return or a percentage. For 7% write 0.07."
            )
        if spreads.max() > 3:
            warn("asset_volatilities look like percentages. For 23% write 0.23.")
        if np.isscalar(asset_correlation):
            asset_correlation = np.where(np.eye(len(assets)), 1.0, asset_correlation)
        inner = tuple(frank_theta(tau) for tau in pair_taus[: len(lines) // 2])
        check_nesting(outer_theta, inner)
        matrix = correlation_matrix(asset_correlation, assets.index, len(assets), "The correlation")
        link = frank_theta(claims_asset_tau)
        return cls(lines, line_spreads, inner, outer_theta, assets, spreads, matrix, link)

    @property
    def linked(self) -> int:
        """The position of the asset that is tied to the claims."""
        return int(self.asset_deviations.argmax())

    @property
    def has_outer_level(self) -> bool:
        return len(self.line_means) - len(self.inner) > 1

    def lines(self, count: int, rng: np.random.Generator, *, even: bool = False) -> Array:
        """Claims by line; with `even`, at evenly spaced quantiles in the drawn order."""
        singles = len(self.line_means) - 2 * len(self.inner)
        uniforms = sample_nested_frank(self.outer, self.inner, count, rng, singles)
        if even:
            uniforms = (uniforms.argsort(axis=0).argsort(axis=0) + 0.5) / count
        shapes = (self.line_means.to_numpy() / self.line_deviations) ** 2
        columns = [gamma_quantile(*line) for line in zip(shapes, uniforms.T, strict=True)]
        return np.column_stack(columns) * (self.line_means.to_numpy() / shapes)

    def rejoined(self, lines: Array, theta: float, rng: np.random.Generator) -> Array:
        """Total claims with a bivariate Frank copula between the first pair's sum and the rest's.

        Unlike nesting, this is valid for any `theta`. The two sums are re-paired by rank.
        """
        split = 2 if self.inner else 1
        ranks = sample_frank(theta, len(lines), rng).argsort(axis=0).argsort(axis=0)
        first, rest = np.sort(lines[:, :split].sum(axis=1)), np.sort(lines[:, split:].sum(axis=1))
        return first[ranks[:, 0]] + rest[ranks[:, 1]]

    def uniforms(self, count: int, rng: np.random.Generator, *, even: bool = False) -> Array:
        """A column for the claims and one per asset; with `even`, Sobol points, which err less."""
        from scipy.stats import qmc

        size = 1 + len(self.asset_means)
        points = qmc.Sobol(size, rng=rng).random(count) if even else rng.random((count, size))
        return np.clip(points, 2.0**-53, 1 - 2.0**-53)

    def returns(self, uniforms: Array, link: float | None = None) -> pd.DataFrame:
        """Net returns to go with claims at the quantiles ``uniforms[:, 0]``."""
        tied = frank_partner(uniforms[:, 0], uniforms[:, 1], self.link if link is None else link)
        loadings = self.correlation[self.linked]
        others = np.arange(len(loadings)) != self.linked
        residual = (self.correlation - np.outer(loadings, loadings))[np.ix_(others, others)]
        # A symmetric root does the Cholesky factor's job and allows a singular matrix.
        values, vectors = np.linalg.eigh(residual)
        scores = np.outer(ndtri(tied), loadings)
        scores[:, others] += ndtri(uniforms[:, 2:]) @ (vectors * values.clip(0) ** 0.5) @ vectors.T
        table = self.asset_means.to_numpy() + scores * self.asset_deviations
        return pd.DataFrame(table, columns=self.asset_means.index)


@dataclass(frozen=True)
class TotalClaims:
    """The law of total claims: a gamma fitted to simulated totals, or those totals themselves."""

    mean: float
    shape: float | None
    totals: Array

    @classmethod
    def fit(cls, totals: Array, method: str = "moments") -> TotalClaims:
        from scipy.stats import gamma

        if method not in FITS:
            raise InputError(f"There is no gamma fit {method!r}. {suggestion(method, FITS)}")
        mean = float(totals.mean())
        if method == "none":
            return cls(mean, None, np.sort(totals))
        if method == "moments":
            return cls(mean, float(1 / np.var(totals / mean)), totals)
        return cls(mean, float(gamma.fit(np.maximum(totals / mean, 1e-300), floc=0)[0]), totals)

    def quantile(self, levels: Any) -> Any:
        if self.shape is None:
            ranks = np.ceil(np.asarray(levels) * len(self.totals)).astype(int) - 1
            return self.totals[ranks.clip(0)]
        return gamma_quantile(self.shape, levels) * (self.mean / self.shape)

    def widened(self, factor: float) -> TotalClaims:
        """The gamma with the same mean, and `factor` times the deviation of the totals."""
        return replace(self, shape=float(1 / np.var(factor * self.totals / self.mean)))


def gamma_quantile(shape: float, levels: Any) -> Any:
    """Quantiles at scale 1. Many are interpolated, which is several times faster than SciPy."""
    scores = ndtri(levels)
    if np.size(levels) < 5 * _NODES or shape < 0.1 or np.abs(scores).max() > 6:
        return gammaincinv(shape, levels)
    nodes = np.linspace(-6, 6, _NODES)
    return np.exp(CubicSpline(nodes, np.log(gammaincinv(shape, ndtr(nodes))))(scores))


def split_scenarios(
    table: pd.DataFrame, claims: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A user's joint scenarios as the columns named in `claims` and the rest, which are returns."""
    for name in claims:
        if name not in table.columns:
            raise InputError(
                f"The scenarios have no column {name!r}; name the claims in claim_columns. "
                f"{suggestion(name, table.columns)}"
            )
    lines, returns = table[list(dict.fromkeys(claims))], table.drop(columns=list(claims))
    if returns.shape[1] == 0:
        raise InputError("The scenarios hold only claims. Add a column of returns per risky asset.")
    # The whole table is searched, since a total of the claims may have been left among the assets.
    whole = Scenarios.of(table, "joint_scenarios")
    doubts = stray_columns(whole.values, whole.labels, whole.name)
    doubts += [
        f"The column {table.columns[at]!r} sums to 1 like probabilities, but is used as an amount "
        "and rows count as equally likely. If so, drop it, or call maximize_rorac with its "
        "probabilities argument."
        for at in probability_columns(whole.values, whole.mean)
    ]
    doubts += [
        f"The column {name!r} is used as an asset, but averages {column.mean():.4g} and never "
        "shows a loss. If it holds claims, add it to claim_columns. To leave a column out, list "
        "the others under columns in read_options."
        for name, column in returns.items()
        if column.min() >= 0 and column.mean() > 0.5
    ]
    for doubt in doubts:
        warn(doubt)
    return lines, returns


def _moments(
    means: Any, deviations: Any, names: Sequence[str], item: str, spread: str
) -> tuple[pd.Series, Array]:
    size = floats(means, f"{item}_means").size
    if size == 0:
        raise InputError(f"{item}_means is empty. Give one value per {item}.")
    if isinstance(means, pd.Series) and not isinstance(means.index, pd.RangeIndex):
        labels = means.index
    else:
        means = np.asarray(means)
        numbered = [f"{item.capitalize()} {k + 1}" for k in range(size)]
        labels = pd.Index(names if len(names) == size else numbered)
    if labels.has_duplicates:
        raise InputError(f"Two {item}s are named {labels[labels.duplicated()][0]!r}. Rename one.")
    if isinstance(deviations, pd.Series) and isinstance(deviations.index, pd.RangeIndex):
        deviations = deviations.to_numpy()
    spreads = per_item(deviations, labels, size, f"{item}_{spread}")
    if spreads.min() <= 0:
        raise InputError(f"{item}_{spread} must be positive, but one is {spreads.min():g}.")
    return pd.Series(per_item(means, labels, size, f"{item}_means"), labels), spreads
