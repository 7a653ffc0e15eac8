"""Next year's large claims from a list of past ones: how many, and how large."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, Scenarios, identifier_columns, number, total_columns, warn

LARGE_CLAIMS = "Large claims"
_TAIL_SHARE = 0.05
_FEWEST_IN_TAIL = 25
_CLAIMS_AT_ONCE = 2_000_000
_MOST_CLAIMS = 2_000_000_000


@dataclass(frozen=True)
class ParetoTail:
    """A generalised Pareto law for what a claim costs above `threshold`."""

    threshold: float
    shape: float
    scale: float

    @classmethod
    def fit(cls, sizes: Array, threshold: float) -> ParetoTail:
        from scipy.stats import genpareto  # Deferred: it is slow to import.

        excess = sizes[sizes > threshold] - threshold
        shape, _, scale = genpareto.fit(excess / excess.mean(), floc=0)
        return cls(threshold, float(shape), float(scale * excess.mean()))

    @property
    def mean(self) -> float:
        return self.threshold + self.scale / (1 - self.shape)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        shape = self.shape or 1e-12
        excess = np.expm1(shape * rng.standard_exponential(count)) / shape
        return np.asarray(self.threshold + self.scale * excess)


@dataclass(frozen=True)
class LargeClaims:
    """A Poisson number of claims, each like one of the `sizes` seen in so many `years`.

    A claim over the `tail`'s threshold is drawn from that law, so it can exceed the largest seen.
    With `uncertain`, the Poisson rate is itself drawn from what the count leaves possible.
    """

    sizes: Array
    years: float
    tail: ParetoTail | None = None
    uncertain: bool = False
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        years: float | None = None,
        *,
        pareto_tail: bool = True,
        uncertain: bool = False,
    ) -> LargeClaims:
        """Read a table with a row per claim. Several columns are the parts of one claim."""
        sizes, notes = _sizes(table)
        span = _span(table.index) if years is None else number(years, "large_claim_years", low=1e-3)
        notes.append(
            f"The list has {len(sizes):,} claims in {span:.3g} years, or {len(sizes) / span:,.1f} "
            "a year. They are taken to be at next year's prices and volume of business."
        )
        threshold, tail = float(np.quantile(sizes, 1 - _TAIL_SHARE)), None
        if pareto_tail and (sizes > threshold).sum() >= _FEWEST_IN_TAIL:
            tail = ParetoTail.fit(sizes, threshold)
        if tail is not None and tail.shape >= 1:
            warn(
                f"The largest claims fit a Pareto tail of shape {tail.shape:.2f}, which has no "
                "mean, so the list is used as it stands. That understates the risk: cap the "
                "claims at their policy limits."
            )
            tail = None
        if tail is None:
            notes.append(f"No tail is fitted, so no claim exceeds the largest, {sizes.max():,.6g}.")
        else:
            notes.append(
                f"Above {threshold:,.4g}, the largest {_TAIL_SHARE:.0%} follow a generalised "
                f"Pareto law of shape {tail.shape:.2f}, so a claim can exceed the largest seen, "
                f"{sizes.max():,.6g}."
                + " A tail so heavy makes simulation errors larger than they are stated to be."
                * (tail.shape > 0.33)
            )
        return cls(sizes, span, tail, uncertain, notes)

    @property
    def mean(self) -> float:
        """The expected total of a year."""
        sizes = self.sizes
        if self.tail is not None:
            sizes = np.where(sizes > self.tail.threshold, self.tail.mean, sizes)
        return float(sizes.sum() / self.years)

    def draw(self, rng: np.random.Generator, count: int, above: float) -> tuple[Array, pd.Series]:
        """Each scenario's total, and its claims over `above`, indexed by scenario."""
        seen = len(self.sizes)
        if count * seen / self.years > _MOST_CLAIMS:
            raise InputError(
                f"{count:,} scenarios of {seen / self.years:,.0f} claims are over the limit of "
                f"{_MOST_CLAIMS:,} claims. Lower scenarios and fresh_scenarios, or list only the "
                "large claims."
            )
        rates = (rng.standard_gamma(seen, count) if self.uncertain else seen) / self.years
        numbers = rng.poisson(rates, count)
        totals, large = np.empty(count), []
        step = max(1, int(_CLAIMS_AT_ONCE * self.years / seen))
        for start in range(0, count, step):
            part = numbers[start : start + step]
            owners = np.repeat(np.arange(len(part)), part)
            sizes = self.sizes[rng.integers(seen, size=len(owners))]
            if self.tail is not None:
                beyond = np.flatnonzero(sizes > self.tail.threshold)
                sizes[beyond] = self.tail.draw(rng, len(beyond))
            totals[start : start + step] = np.bincount(owners, sizes, len(part))
            kept = np.flatnonzero(sizes > above)
            large.append(pd.Series(sizes[kept], start + owners[kept]))
        return totals, pd.concat(large)


def _sizes(table: pd.DataFrame) -> tuple[Array, list[str]]:
    """Each claim's whole cost, counting no part twice."""
    if table.shape[1] > 1 and (gaps := int(table.isna().to_numpy().sum())):
        warn(
            f"The empty cells of large_claims, {gaps} in all, are read as parts that cost nothing."
        )
        table = table.dropna(how="all").fillna(0.0)
    values = Scenarios.of(table.reset_index(drop=True), "large_claims").values
    counters = identifier_columns(values)
    totals = total_columns(values, counters)
    parts = [at for at in range(values.shape[1]) if at not in counters and at not in totals]
    if not parts:
        raise InputError("No column of large_claims holds amounts. Name it in claims_options.")
    names = [str(table.columns[at]) for at in parts]
    notes = []
    if values.shape[1] > 1:
        unused = [str(table.columns[at]) for at in (*counters, *totals)]
        notes.append(
            f"A claim costs {' plus '.join(names)}."
            + f" As a total or an identifier, {', '.join(unused)} is not added." * bool(unused)
        )
    sizes = values[:, parts].sum(axis=1)
    if sizes.min() < 0 or not sizes.any():
        raise InputError(
            f"large_claims must be positive amounts, but the least is {sizes.min():g}. Net each "
            "recovery against its claim."
        )
    return sizes, notes


def _span(index: pd.Index) -> float:
    """The years that the list covers, from its dates."""
    for level in (index.get_level_values(at) for at in range(index.nlevels)):
        if isinstance(level, pd.DatetimeIndex) and level.nunique() > 1:
            # The first and last claims fall inside the period, by one typical gap in all.
            days = (level.max() - level.min()).days * (len(level) + 1) / (len(level) - 1)
            calendar = level.max().year - level.min().year + 1
            return float(calendar if days / 365.25 > calendar - 0.25 else days / 365.25)
        if level.dtype.kind == "i" and level.min() > 1700 and level.max() < 2300:
            return float(level.max() - level.min() + 1)
    raise InputError(
        "The large claims have no dates or years, so their frequency is unknown. Give "
        "large_claim_years: the number of years that the list covers."
    )
