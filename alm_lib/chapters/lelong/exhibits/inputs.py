"""The tables of inputs."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from alm_lib.chapters.lelong.setting import MixedCase, NormalCase
from alm_lib.inputs import Array
from alm_lib.report import plain, say, show_table

_REPLACED = " The paper's bounds do not fit this run, so simpler ones stand in."


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def show_normal(normal: NormalCase) -> None:
    setting, lines = normal.setting, normal.lines
    table = pd.DataFrame({"Mean return": lines.mean}, index=normal.names)
    covariance = pd.DataFrame(lines.covariance, normal.names, normal.names)
    caption = f"""The mean return of one unit, the fewest and most units, and then the covariance
    with each line. The limit on {percent(setting.confidence)} CVaR is {setting.cvar_limit:,g}."""
    show_table(
        pd.concat([table.assign(**_bounds(normal.low, normal.high)), covariance], axis=1),
        "The normal lines",
        caption + _REPLACED * normal.replaced,
        formats="{:,.5g}",
    )
    if lines.redundant.any():
        names = ", ".join(plain(normal.names[at]) for at in np.flatnonzero(lines.redundant))
        say(f"""**The covariance is singular.** These lines have no risk of their own: {names}. Many
        mixes then share the best return, so weights may differ between methods that agree on it.
        Figures 1 to 3 follow the best mix that leaves those lines out.""")


def show_mixed(mixed: MixedCase) -> None:
    labels = mixed.lines.labels
    table = pd.DataFrame({"Claims": mixed.laws, "Mean return": mixed.lines.profit}, index=labels)
    caption = "The law of one unit's claims, its mean return, and the fewest and most units."
    table = table.assign(**_bounds(mixed.low, mixed.high))
    show_table(table, "The mixed lines", caption + _REPLACED * mixed.replaced)


def show_dependence(mixed: MixedCase) -> None:
    labels = mixed.lines.labels
    caption = f"The Clayton copula has $\\theta$ = {mixed.clayton.theta:g}."
    if mixed.resized:
        caption += " The correlations are the paper's as far as they go, and then zero."
    table = pd.DataFrame(mixed.gaussian.correlation, labels, labels)
    show_table(table, "Correlations of the Gaussian copula", caption)


def _bounds(low: Array, high: Array) -> dict[str, list[float | str]]:
    sides = {"Fewest": low, "Most": high}
    return {name: ["none" if math.isinf(x) else x for x in side] for name, side in sides.items()}
