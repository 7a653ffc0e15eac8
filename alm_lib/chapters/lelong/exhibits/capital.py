"""Which lines use the capital, what a charge on it does, and the reader's own scenarios."""

from __future__ import annotations

import math
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from alm_lib.chapters.lelong import charts
from alm_lib.chapters.lelong.exhibits.inputs import percent
from alm_lib.chapters.lelong.setting import MixedCase
from alm_lib.errors import InputError
from alm_lib.inputs import PerAsset, suggestion
from alm_lib.models.allocation import Allocation, allocate
from alm_lib.report import WIDTH, say, show_figure, show_table
from alm_lib.risk import cvar
from alm_lib.tables import read_table

# A shadow price below this is rounding.
_NO_PRICE = 1e-9


def capital_table(
    returns: pd.DataFrame, best: Allocation, confidence: float, chances: pd.Series | None = None
) -> pd.DataFrame:
    """What each line earns, and the CVaR that it needs alone and within the mix."""
    profit = best.weights * np.average(returns, axis=0, weights=chances)
    apart = [cvar(-returns[line] * best.weights[line], confidence, chances) for line in returns]
    table = pd.DataFrame({"Weight": best.weights, "Expected return": profit, "CVaR alone": apart})
    table["Contribution"] = best.contributions
    table = pd.concat([table, table.sum().to_frame("Total").T])
    used = table["Contribution"].where(table["Contribution"] > 1e-9 * abs(best.cvar))
    return table.assign(**{"Return on contribution": table["Expected return"] / used})


def _show_capital(table: pd.DataFrame, title: str, caption: str) -> None:
    formats = dict.fromkeys(table, "{:,.2f}") | {"Return on contribution": "{:.1%}"}
    show_table(table, title, caption, formats=formats)


def show_contributions(mixed: MixedCase) -> None:
    best = allocate(mixed.book, **mixed.bounded_terms)
    table = capital_table(mixed.book, best, mixed.setting.confidence)
    caption = f"The mixed lines with bounds and the Gaussian copula: {len(mixed.book):,} scenarios."
    caption += " Expected returns are means over these scenarios, so they carry a little noise."
    _show_capital(table, "Euler contributions", caption)
    say(f"""Held apart, the lines would need {table["CVaR alone"].iloc[-1]:,.1f} of CVaR. Together
    they need {best.cvar:,.1f}. The shadow price is {best.shadow_price:.1%}. A line that earns more
    than that on its contribution is held back by its upper bound; the ratio is huge, or blank, if
    the line loses next to nothing in the mix's bad years. A line that earns less is kept in by its
    lower bound. For the others the match is close but not exact, because at a sample's optimum
    several scenarios tie at the VaR, and it matters a little which of them count as tail.""")


def show_cost_of_capital(mixed: MixedCase, cost: float) -> None:
    setting, charge = mixed.setting, percent(cost)
    solve = partial(allocate, mixed.book, **mixed.bounded_terms)
    limits = setting.cvar_limit * np.linspace(1, 10, 28)
    frontier = [solve()]
    for limit in limits[1:]:
        frontier.append(solve(cvar_limit=limit, start=frontier[-1].weights))
    first, last = (solve(cvar_limit=limit, capital_cost=cost) for limit in limits[[0, -1]])

    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 3.4))
    used, earned = np.transpose([(point.cvar, point.expected_return) for point in frontier])
    left.plot(used, earned, label="Before the charge")
    left.plot(used, earned - cost * used, "--", label=f"After a charge of {charge}")
    left.plot(last.cvar, last.net_return, "o", label="Best after the charge")
    left.set(xlabel="CVaR (money)", ylabel="Expected return (money)")
    right.plot(used, [100 * point.shadow_price for point in frontier])
    right.axhline(100 * cost, color="black", linestyle=":", linewidth=1.2, label="The charge")
    right.set(xlabel="CVaR (money)", ylabel="Return on one more unit (%)")
    caption = "The same lines and bounds, with the limit raised up to tenfold."
    if frontier[-1].shadow_price < 0.99 * frontier[0].shadow_price:
        caption += " Each further unit of CVaR earns less, and pays only if it beats the charge."
    show_figure(
        charts.add_legend(figure),
        "Figure A4: The cost of capital",
        caption,
        alt="Return against CVaR before and after a charge, and the shadow price beside it.",
    )

    price = frontier[0].shadow_price
    text = f"At a limit of {setting.cvar_limit:,g}, the last unit of CVaR earns {price:.1%}. "
    if first.shadow_price > _NO_PRICE:
        text += f"That exceeds the charge of {charge}, so the mix stays as it was. "
    else:
        text += f"With a charge of {charge} the firm uses {first.cvar:,.1f} of it. "
    text += f"The return after the charge is {first.net_return:,.2f}. "
    if last.cvar < (1 - 1e-6) * limits[-1]:
        text += f"However high the limit, the firm stops at a CVaR of {last.cvar:,.1f}."
    else:
        text += f"Even a limit of {limits[-1]:,g} would be used in full."
    say(text)


class OwnScenarios:
    """The best mix for the reader's file, or for the mixed lines if there is none.

    It is solved at once, so that a fault in the file stops the run before the long studies.
    """

    def __init__(
        self,
        mixed: MixedCase,
        file: str | None,
        probabilities: str | None,
        limit: float | None,
        lower: PerAsset,
        upper: PerAsset | None,
        budget: float | None,
    ) -> None:
        self.setting = setting = mixed.setting
        self.source = "your file" if file else "the mixed lines above, as no file was given"
        table = mixed.book.copy() if file is None else read_table(file, **setting.read_options)
        if probabilities is not None and probabilities not in table:
            hint = suggestion(probabilities, table.columns)
            raise InputError(f"own_results has no column {probabilities!r}. {hint}")
        self.chances = None if probabilities is None else table.pop(probabilities)
        self.returns, self.limit = table, setting.cvar_limit if limit is None else limit
        self.best = allocate(
            table,
            cvar_limit=self.limit,
            confidence=setting.confidence,
            lower=lower,
            upper=math.inf if upper is None else upper,
            budget=budget,
            probabilities=self.chances,
        )
        if file is not None:
            say("The answer for your file is in the section *Your own scenarios*, near the end.")

    def show(self) -> None:
        best, setting = self.best, self.setting
        table = capital_table(self.returns, best, setting.confidence, self.chances)
        caption = f"From {len(self.returns):,} scenarios of {self.source}."
        _show_capital(table, "Your best mix", caption)
        low, high = best.interval(setting.interval_level)
        text = f"""The expected return is {best.expected_return:,.2f}, and the
        {percent(setting.interval_level)} interval for the true optimum runs from {low:,.2f} to
        {high:,.2f}. The {percent(setting.confidence)} VaR is {best.var:,.2f} and the CVaR
        {best.cvar:,.2f}, against a limit of {self.limit:,.2f}. """
        if best.shadow_price > _NO_PRICE:
            text += f"One more unit of limit would earn {best.shadow_price:.3g}. "
        elif math.isclose(best.cvar, self.limit, rel_tol=1e-6):
            text += "The limit is used in full, but a higher one would earn no more. "
        else:
            text += "The limit does not bind. "
        if self.chances is not None:
            text += "The interval reads your probabilities as weights on independent draws."
        say(text)
