"""A joint law of next year's loss ratios and asset returns, fitted to their histories.

Each line and asset has its own marginal law, and a Gaussian copula joins them. A short history
cannot support a correlation for every line with every asset, so a single one links an index of
the claims to an index of the market.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset, number, per_item, warn
from alm_lib.scenarios.claims.loss_laws import quantiles
from alm_lib.scenarios.claims.underwriting import FEWEST_YEARS, weighted_moments
from alm_lib.scenarios.prices.historical import checked_prices
from alm_lib.scenarios.prices.spacing import breaks, describe_breaks


@dataclass(frozen=True)
class Evidence:
    """What is fitted: loss ratios, and log returns over periods of a month or more.

    `market` is the mean log return of the assets in each year of `loss_ratios`, or NaN. A loss
    ratio is NaN in a year that cannot be used. With `exposures`, years count by their premiums.
    """

    loss_ratios: pd.DataFrame
    market: pd.Series
    log_returns: pd.DataFrame
    periods_per_year: float
    exposures: pd.DataFrame | None = None

    @classmethod
    def of(
        cls, loss_ratios: pd.DataFrame, prices: pd.DataFrame, missing: str = "error"
    ) -> Evidence:
        prices = checked_prices(prices, missing)
        if prices.index.dtype.kind == "i" and prices.index.min() > 1700:
            prices = prices.set_axis(pd.to_datetime([f"{year}-12-31" for year in prices.index]))
        if not isinstance(prices.index, pd.DatetimeIndex):
            raise InputError(
                "The prices need one column of dates or years and a column per asset, but their "
                f"rows are labelled by {list(prices.index.names)}."
            )
        logs = np.log(prices)
        months = 12 * logs.index.year + logs.index.month
        closes = logs.groupby(months).last()
        dates = logs.index[~months.duplicated(keep="last")]
        regular = ~breaks(dates)
        covered = np.diff(closes.index)[regular].sum()
        if regular.sum() < FEWEST_YEARS or covered < 12:
            raise InputError(
                "The prices are too few to describe a year. Supply at least a year of them, in "
                f"at least {FEWEST_YEARS + 1} evenly spaced months."
            )
        # Daily prices that stop early in a month leave a last stub, which needs no comment.
        stub = (dates[-1] - dates[-2]).days < 15
        if not (regular[:-1].all() and (regular[-1] or stub)):
            warn(
                f"{describe_breaks(dates)} Returns across a gap were left out. Supply evenly "
                "spaced prices to use them all."
            )
        decembers = closes.mean(axis=1).reindex(12 * loss_ratios.index + 12).to_numpy()
        before = closes.mean(axis=1).reindex(12 * loss_ratios.index).to_numpy()
        market = pd.Series(decembers - before, loss_ratios.index)
        per_year = 12 * regular.sum() / covered
        return cls(loss_ratios, market, closes.diff().iloc[1:][regular], float(per_year))

    @property
    def shared_years(self) -> int:
        return int(self.market.count())

    @property
    def historical_returns(self) -> pd.Series:
        """The expected yearly return of a lognormal law with the history's mean and variance."""
        logs = self.log_returns
        return np.expm1(self.periods_per_year * (logs.mean() + logs.var() / 2))

    def line_moments(self) -> pd.DataFrame:
        return weighted_moments(self.loss_ratios, self.exposures)

    def resampled(self, rng: np.random.Generator, block_years: int) -> Evidence:
        """A circular block bootstrap: runs of years, and separately year-long runs of returns."""
        years = _blocks(rng, len(self.loss_ratios), block_years)
        periods = _blocks(rng, len(self.log_returns), round(self.periods_per_year))
        drawn = self.loss_ratios.iloc[years]
        # A line with gaps may be left with nothing to fit, and then keeps its own history.
        thin = ((drawn.count() < 2) | (drawn.sum() <= 0)).to_numpy()

        def taken(table: pd.DataFrame) -> pd.DataFrame:
            values = np.where(thin, table, table.to_numpy()[years])
            return pd.DataFrame(values, drawn.index, drawn.columns)

        return replace(
            self,
            loss_ratios=taken(self.loss_ratios),
            exposures=None if self.exposures is None else taken(self.exposures),
            market=self.market.iloc[years],
            log_returns=self.log_returns.iloc[periods],
        )


def _blocks(rng: np.random.Generator, count: int, length: int) -> Any:
    length = min(max(length, 1), count // 2)  # A block of the whole series would only rotate it.
    starts = rng.integers(count, size=math.ceil(count / length))
    return (starts[:, None] + np.arange(length)).ravel()[:count] % count


def normal_scores(table: pd.DataFrame | pd.Series) -> Any:
    """Ranks turned into standard normal quantiles, which frees dependence from the marginals."""
    ranks = table.rank()
    values = ranks.to_numpy(float)
    ranks.iloc[:] = ndtri(values / (np.isfinite(values).sum(axis=0) + 1))
    return ranks


def _correlation(values: Array) -> Array:
    """The correlations of normal scores or returns. A gap counts as an average value.

    A constant column is unrelated to the others.
    """
    centred = np.nan_to_num(values - np.nanmean(values, axis=0)) if values.size else values
    sizes = np.linalg.norm(centred, axis=0)
    centred = centred / np.where(sizes > 1e-12, sizes, np.inf)
    matrix = centred.T @ centred
    np.fill_diagonal(matrix, 1.0)
    return np.asarray(matrix)


def _root(matrix: Array) -> Array:
    """The symmetric root, which moves little when the matrix does and exists if it is singular."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


def _loadings(correlation: Array, weights: Array) -> Array:
    """The correlation of each variable with their weighted sum."""
    variance = weights @ correlation @ weights
    return correlation @ weights / math.sqrt(variance) if variance > 1e-24 else 0 * weights


@dataclass(frozen=True)
class JointModel:
    """Marginals and dependence. `lines` and `assets` have columns `mean` and `deviation`.

    Those describe the loss ratio of a line, and the gross return of an asset. `observations`,
    one number for each line and then each asset, widens the laws for the error of their fit.
    """

    premiums: pd.Series
    law: str
    lines: pd.DataFrame
    assets: pd.DataFrame
    line_correlation: pd.DataFrame
    asset_correlation: Array
    market_correlation: float
    observations: Array | None = None

    @property
    def claim_weights(self) -> Array:
        """Each line's weight in the index of claims: its share of the standard deviations."""
        spreads = (self.premiums * self.lines["deviation"]).to_numpy()
        return np.asarray(spreads / (spreads.sum() or 1.0))

    def correlation(self) -> Array:
        """The copula's matrix, lines first. It is valid for any `market_correlation`."""
        lines, assets = self.line_correlation.to_numpy(), self.asset_correlation
        volatility = np.sqrt(np.log1p((self.assets["deviation"] / self.assets["mean"]) ** 2))
        across = self.market_correlation * np.outer(
            _loadings(lines, self.claim_weights), _loadings(assets, volatility.to_numpy())
        )
        return np.block([[lines, across], [across.T, assets]])

    def normals(self, rng: np.random.Generator, count: int) -> Array:
        """Independent draws for `scenarios`. Reusing them compares models without fresh noise."""
        return rng.standard_normal((count, len(self.lines) + len(self.assets)))

    def scenarios(self, normals: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Claims in money and net returns, with a row per row of `normals`."""
        return self.outcomes(self.scores(normals))

    def scores(self, normals: Array) -> Array:
        """Independent normal draws made dependent, a column for each line and then each asset."""
        # Claims use only their own draws, so they stay the same when the market's law changes.
        matrix, size = self.correlation(), len(self.lines)
        own = _root(matrix[:size, :size])
        shared = matrix[size:, :size] @ np.linalg.pinv(own, rtol=1e-7)
        rest = _root(matrix[size:, size:] - shared @ shared.T)
        return np.asarray(np.block([[own, np.zeros(shared.T.shape)], [shared, rest]]) @ normals.T).T

    def claims_score(self, scores: Array) -> Array | None:
        """How bad each scenario is for claims, as one standard normal score, if they vary."""
        weights = self.claim_weights
        variance = weights @ self.line_correlation.to_numpy() @ weights
        return (
            scores[:, : len(weights)] @ weights / math.sqrt(variance) if variance > 1e-24 else None
        )

    def outcomes(self, scores: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Claims in money and net returns at these normal scores."""
        laws = [self.law] * len(self.lines) + ["lognormal"] * len(self.assets)
        moments = np.vstack([self.lines.to_numpy(), self.assets.to_numpy()])
        counts = np.full(len(laws), math.inf) if self.observations is None else self.observations
        values = np.empty(scores.T.shape)
        for at, (mean, deviation) in enumerate(moments):
            values[at] = quantiles(laws[at], mean, deviation, scores[:, at], counts[at])
        ratios, gross = np.split(values, [len(self.lines)])
        return (
            pd.DataFrame(ratios.T * self.premiums.to_numpy(), columns=self.lines.index),
            pd.DataFrame(gross.T - 1, columns=self.assets.index),
        )


@dataclass(frozen=True)
class Assumptions:
    """What the user states in place of an estimate. None leaves the matter to the evidence.

    With a `market_premium`, each asset expects the risk-free rate plus that premium times its
    beta to an equal mix of the assets. `expected_returns` overrides it for the assets it names.
    With `uncertain`, the scenarios allow for the error of the fitted means and deviations.
    """

    premiums: pd.Series
    risk_free: float
    law: str = "lognormal"
    market_premium: float | None = None
    expected_returns: PerAsset | None = None
    expected_loss_ratios: PerAsset | None = None
    market_correlation: float | None = None
    uncertain: bool = False

    def fit(self, evidence: Evidence) -> JointModel:
        quantiles(self.law, 1.0, 0.0, np.zeros(1))
        ratios, logs = evidence.loss_ratios, evidence.log_returns
        names = ratios.columns
        premiums = pd.Series(per_item(self.premiums, names, len(names), "premiums"), names)
        seen = evidence.line_moments()
        means = stated(self.expected_loss_ratios, seen["mean"], "expected_loss_ratios")
        if means.min() <= 0 or (self.expected_loss_ratios is not None and means.max() > 5):
            raise InputError("expected_loss_ratios must be positive fractions: 0.65 for 65%.")
        covariance = evidence.periods_per_year * np.atleast_2d(np.cov(logs.to_numpy().T))
        gross = 1 + self._expected_returns(evidence, covariance)
        model = JointModel(
            premiums,
            self.law,
            pd.DataFrame({"mean": means, "deviation": means * seen["deviation"] / seen["mean"]}),
            pd.DataFrame(
                {"mean": gross, "deviation": gross * np.expm1(np.diag(covariance)) ** 0.5}
            ),
            pd.DataFrame(_correlation(normal_scores(ratios).to_numpy()), names, names),
            _correlation(logs.to_numpy()),
            0.0,
            np.append(seen["years"], [len(logs)] * logs.shape[1]) if self.uncertain else None,
        )
        if self.market_correlation is None:
            return replace(model, market_correlation=observed_correlation(model, evidence))
        chosen = number(self.market_correlation, "market_correlation", low=-1, high=1)
        return replace(model, market_correlation=chosen)

    def _expected_returns(self, evidence: Evidence, covariance: Array) -> pd.Series:
        if self.market_premium is None:
            means = evidence.historical_returns
        else:
            betas = covariance.mean(axis=1) / (covariance.mean() or 1.0)
            names = evidence.log_returns.columns
            means = pd.Series(self.risk_free + self.market_premium * betas, names)
        means = stated(self.expected_returns, means, "expected_returns")
        if means.min() <= -1:
            raise InputError(f"{means.idxmin()!r} is expected to lose everything. Leave it out.")
        if self.expected_returns is not None and means.max() >= 1:
            warn("expected_returns look like percentages or gross returns. For 6% write 0.06.")
        return means


def stated(given: PerAsset | None, estimates: pd.Series, name: str) -> pd.Series:
    """The estimates, replaced by what is given. A dict may name only some of them."""
    if given is None:
        return estimates
    if isinstance(given, dict):
        given = {label: value for label, value in estimates.items() if label not in given} | given
    return pd.Series(per_item(given, estimates.index, len(estimates), name), estimates.index)


def claims_index(model: JointModel, evidence: Evidence) -> pd.Series:
    """How bad each year was for claims, as a weighted mean of the lines' normal scores."""
    return normal_scores(evidence.loss_ratios).fillna(0) @ model.claim_weights


def observed_correlation(model: JointModel, evidence: Evidence) -> float:
    """The correlation of claims with the market, or 0 if too few years have both."""
    if evidence.shared_years < FEWEST_YEARS:
        return 0.0
    pairs = np.column_stack([claims_index(model, evidence), normal_scores(evidence.market)])
    return float(_correlation(pairs[np.isfinite(pairs[:, 1])])[0, 1])


def correlation_interval(
    correlation: float, years: int, level: float = 0.95
) -> tuple[float, float]:
    """Fisher's interval for a correlation estimated from independent years."""
    centre = math.atanh(min(max(correlation, -1 + 1e-12), 1 - 1e-12))
    half = ndtri((1 + level) / 2) / math.sqrt(years - 3) if years > 3 else math.inf
    return math.tanh(centre - half), math.tanh(centre + half)
