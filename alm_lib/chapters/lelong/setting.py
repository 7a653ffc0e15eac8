"""The notebook's parameters, checked and gathered into its two sets of lines."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.lelong.checks.gaussian import PAPER_RUNS
from alm_lib.chapters.lelong.gaussian import GaussianLines
from alm_lib.chapters.lelong.study import Draw, Study, sample_optima, workable_bounds
from alm_lib.errors import InputError
from alm_lib.inputs import PerAsset, bounds
from alm_lib.models.allocation import allocate
from alm_lib.report import Chapter
from alm_lib.scenarios.copulas import Clayton, Copula, Gaussian, Independence
from alm_lib.scenarios.marginals import Lines
from alm_lib.tables import load_matrix


@dataclass(frozen=True, kw_only=True)
class Setting:
    """What every study of the chapter shares. The fields are the notebook's parameters."""

    chapter: Chapter
    cvar_limit: float
    confidence: float
    interval_level: float
    sizes: Sequence[int]
    scenarios: int
    coverage_scenarios: int
    mixed_scenarios: int
    read_options: Mapping[str, Any]
    seed: int
    full: bool
    replications: int | None
    workers: int | None
    cluster: str | None

    def __post_init__(self) -> None:
        smallest = min(*self.plan, self.coverage_scenarios // 10, self.mixed_scenarios // 10)
        if len(self.plan) < 2 or smallest < 10:
            raise InputError(
                "Give sizes at least one value other than scenarios. Each must be 10 or more, and "
                "coverage_scenarios and mixed_scenarios must be 100 or more."
            )

    @property
    def limit(self) -> dict[str, Any]:
        return {"cvar_limit": self.cvar_limit, "confidence": self.confidence}

    @property
    def runs(self) -> int:
        return self.replications or (PAPER_RUNS if self.full else 200)

    @property
    def plan(self) -> dict[int, int]:
        """The number of runs at each size of the convergence study."""
        few = self.runs if self.full else min(self.runs, max(5, self.runs // 20))
        sizes = sorted({*self.sizes, self.scenarios})
        return {size: self.runs if size <= self.scenarios else few for size in sizes}

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    def study(
        self,
        draw: Draw,
        cases: Mapping[str, Mapping[str, Any]],
        plan: Mapping[int, int],
        *stream: int,
        level: float | None = None,
    ) -> dict[str, Study]:
        seed = [self.seed, *stream]
        return sample_optima(
            draw, cases, plan, seed=seed, level=level, workers=self.workers, cluster=self.cluster
        )

    def chosen(self, prefix: str) -> tuple[bool, bool]:
        """Whether the reader set the lower and the upper bounds whose names start so."""
        return f"{prefix}_lower" in self.chapter.changed, f"{prefix}_upper" in self.chapter.changed


class NormalCase:
    """The jointly normal lines, with their true optima without bounds and with them."""

    def __init__(
        self, setting: Setting, profit: PerAsset, covariance: Any, lower: PerAsset, upper: PerAsset
    ) -> None:
        self.setting = setting
        matrix = load_matrix(covariance, "covariance", **setting.read_options)
        self.lines = GaussianLines.of(profit, matrix)
        self.names = self.lines.names
        self.free = self.lines.closed_form(**setting.limit)
        solve = partial(self.lines.cone_program, confidence=setting.confidence)
        lower, upper, self.replaced = workable_bounds(
            solve, setting.cvar_limit, lower, upper, chosen=setting.chosen("gaussian")
        )
        self.low, self.high = bounds(lower, upper, self.lines.labels, len(self.names))
        self.bounded = solve(setting.cvar_limit, lower=self.low, upper=self.high)
        # Like the closed form, the samples leave redundant lines out, so that their errors compare.
        reach = np.where(self.lines.redundant, 0.0, math.inf)
        self.free_terms: dict[str, Any] = setting.limit | {"lower": -reach, "upper": reach}

    def as_lists(self) -> list[Any]:
        """The means, covariance and bounds in the lines' order."""
        parts = self.lines.mean, self.lines.covariance, self.low, self.high
        return [part.tolist() for part in parts]

    @cached_property
    def studies(self) -> dict[str, Study]:
        within = self.setting.limit | {"lower": self.low, "upper": self.high}
        cases = {"free": self.free_terms, "bounded": within}
        return self.setting.study(self.lines.redraw, cases, self.setting.plan, 4)


class MixedCase:
    """The lines with laws of their own. `book` is one sample of them, under the Gaussian copula."""

    def __init__(
        self,
        setting: Setting,
        laws: Sequence[str],
        profit: PerAsset,
        correlation: Any,
        clayton_theta: float,
        lower: PerAsset,
        upper: PerAsset,
    ) -> None:
        self.setting, self.laws, size = setting, laws, len(laws)
        matrix = load_matrix(correlation, "copula_correlation", **setting.read_options)
        self.resized = "copula_correlation" not in setting.chapter.changed and size != len(matrix)
        if self.resized:
            kept = min(size, len(matrix))
            matrix, original = np.eye(size), matrix
            matrix[:kept, :kept] = original[:kept, :kept]
        self.gaussian, self.clayton = Gaussian(matrix), Clayton(clayton_theta, size)
        self.copulas: dict[str, Copula] = {
            "Independent": Independence(size),
            "Gaussian": self.gaussian,
            "Clayton": self.clayton,
        }
        headings = list(matrix.columns) if isinstance(matrix, pd.DataFrame) else []
        named = len(headings) == size and any(isinstance(name, str) for name in headings)
        self.lines = Lines.of(dict(zip(headings, laws, strict=True)) if named else laws, profit)
        self.alone = self.lines.describe(setting.confidence)
        returns = self.lines.draw(self.gaussian, setting.rng(1), setting.scenarios)
        self.book = pd.DataFrame(returns, columns=self.lines.labels)
        # A nearby start only saves time.
        start = np.asarray(allocate(self.book, **setting.limit).weights)
        self.free_terms: dict[str, Any] = setting.limit | {"start": start}
        solve = partial(allocate, self.book, confidence=setting.confidence)
        lower, upper, self.replaced = workable_bounds(
            solve, setting.cvar_limit, lower, upper, chosen=setting.chosen("mixed")
        )
        self.low, self.high = bounds(lower, upper, self.lines.labels, size)
        self.bounded_terms: dict[str, Any] = self.free_terms | {
            "lower": self.low,
            "upper": self.high,
        }

    @property
    def plan(self) -> dict[int, int]:
        """A few samples of Table 2's size, and more of a tenth of it to measure their noise."""
        size, runs = self.setting.mixed_scenarios, self.setting.runs
        return {size // 10: max(20, runs // 25), size: max(2, runs // 200)}

    @cached_property
    def studies(self) -> dict[tuple[str, str], Study]:
        """One study for each case ("free" or "bounded") and copula."""
        cases = {"free": self.free_terms, "bounded": self.bounded_terms}
        by_copula = {
            name: self.setting.study(partial(self.lines.draw, copula), cases, self.plan, 5, at)
            for at, (name, copula) in enumerate(self.copulas.items())
        }
        return {(case, name): by_copula[name][case] for case in cases for name in self.copulas}

    def optimum(self, case: str, copula: str) -> np.ndarray:
        """The weights and value, averaged over the largest samples."""
        runs = self.studies[case, copula][self.setting.mixed_scenarios]
        return np.asarray(runs.optima.mean(axis=0))
