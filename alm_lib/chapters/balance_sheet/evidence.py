"""The page's account of the inputs, of what was done with the data, and of the fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.balance_sheet import charts
from alm_lib.chapters.balance_sheet.briefing import bullets, counted
from alm_lib.chapters.balance_sheet.case import Case
from alm_lib.report import plain, say, show_figure, show_table
from alm_lib.scenarios import joint_model
from alm_lib.scenarios.claims.underwriting import FEWEST_YEARS


def show_inputs(case: Case) -> None:
    settings, sheet, company = case.settings, case.sheet, case.company
    risky = [str(name) for name in sheet.assets[sheet.risky]]
    assets = ", ".join(risky) if len(risky) <= 4 else counted(len(risky), "asset")
    if company is not None and settings.prices is None and len(risky) == 1:
        assets += ": an index of 20 large US stocks"
    rows = {"One-year interest rate": f"{sheet.risk_free:.2%}"}
    if company is not None and (sheet.bonds or company.business.patterns):
        curve = company.market.curve
        origin = "the book's curve" if settings.yield_curve is None else "your curve"
        rows["Ten-year interest rate"] = f"{curve.spot(10.0):.2%}, on {origin}"
        short, long = 100 * curve.volatility([1, 10])
        rows["Yearly volatility of the two"] = f"{short:.2f} and {long:.2f} percentage points"
    if company is not None:
        bonds = ", ".join(f"{years:g}" for years in company.market.maturities)
        why_none = "none" if company.business.patterns else "none: claims are paid within the year"
        rows["Government bonds"] = f"{bonds} years, without coupons" if bonds else why_none
    rows["Risky assets"] = assets
    gross = company.model.assets["mean"] if company else sheet.mean(sheet.returns)[sheet.risky]
    rows["Their expected return"] = f"{gross.mean() - 1:.1%}"
    rows["Their largest share"] = f"{100 * sheet.max_risky_share:g}%"
    if case.mandate:
        rows["Further limits"] = ", ".join(case.mandate)
    if case.fitted:
        fit = "with the error of the fit" if settings.parameter_uncertainty else "taken as exact"
        rows["Law of a loss ratio"] = f"{settings.claims_law}, {fit}"
        if settings.calibrated:
            rows["Law of a loss ratio"] = "calibrated"
    if case.fitted or len(sheet.reserves):
        freedom = f"t with {settings.degrees_of_freedom:g} degrees of freedom"
        rows["Copula"] = "Gaussian" if settings.copula == "gaussian" else freedom
    if len(sheet.reserves) and case.fitted:
        rows["Correlation of a reserve with new claims"] = f"{settings.reserve_correlation:.2f}"
    if len(sheet.reserves) > 1:
        rows["Correlation of two reserves"] = f"{settings.reserve_correlation**2:.2f}"
    rows["Scenarios"] = f"{sheet.count:,}" + ", weighted" * (sheet.probabilities is not None)
    show_table(pd.Series(rows, name="Value"), "Inputs", "What this run assumes.")


def show_lines(case: Case) -> None:
    sheet, company = case.sheet, case.fitted
    if not len(sheet.lines):
        return
    written = sheet.premiums.where(sheet.premiums > 0)
    means = sheet.mean(sheet.claims)
    table = pd.DataFrame({"Premium": sheet.premiums, "Expense ratio": 1 - sheet.funds / written})
    caption = "Next year's business. Ratios are shares of premium."
    if company is not None:
        table["Years used"] = company.evidence.loss_ratios.count().astype(float)
        if company.business.patterns:
            table["Undiscounted loss ratio"] = company.model.lines["mean"]
            caption += " The last two are the scenarios', with claims valued at the year end."
    if written.hasnans:
        table["Expected claims"] = means
    table["Mean loss ratio"] = means / written
    table["Standard deviation"] = np.sqrt(sheet.mean((sheet.claims - means) ** 2)) / written
    money = dict.fromkeys(("Premium", "Expected claims"), case.brief.pattern)
    formats = dict.fromkeys(table, "{:,.1%}") | money | {"Years used": "{:.0f}"}
    show_table(table, "The lines", caption, formats=formats)


def show_reserves(case: Case) -> None:
    if case.company is None or not len(case.sheet.reserves):
        return
    curve, rows = case.company.market.curve, {}
    for line, reserve in case.company.business.reserves.items():
        rows[line] = {
            "Triangle": reserve.basis,
            "Reserve": reserve.amount,
            "Discounted": case.sheet.reserves[line],
            "Duration": curve.duration(reserve.pattern),
            "One-year error": reserve.error,
            "Mack's error": reserve.risk.mack_error if reserve.risk else 0.0,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    show_table(
        table,
        "The reserves",
        "By the chain ladder, with nothing added beyond the triangle's last age. Durations are in "
        "years. The capital uses the one-year error; Mack's covers the whole run-off.",
        formats=dict.fromkeys(table, case.brief.pattern) | {"Duration": "{:.1f}"},
    )


def show_exclusions(case: Case, drivers: pd.DataFrame | None) -> None:
    """What was left out, how the files were read, and which observations matter."""
    left_out = case.company.business.left_out if case.company else ()
    if left_out:
        table = pd.Series(dict(left_out), name="Why")
        caption = "These play no part in next year's claims."
        caption += " The reserves still use the whole triangles." * bool(len(case.sheet.reserves))
        show_table(table, "Left out", caption)
    elif case.fitted:
        say("**Nothing is left out** of this history by those rules.")
    elif not len(case.sheet.reserves):
        say("This run has no history, so those rules do not apply.")
    notes = case.company.notes if case.company else case.sheet.notes
    if notes:
        say("How the data were read:\n\n" + bullets([plain(note) for note in notes]))
    if drivers is not None:
        show_table(
            drivers,
            "Observations that drive the answer",
            f"The capital under {case.cvar_rule.name} when one year of one line is left out of the "
            "fit. These years add the most to it.",
            formats=dict.fromkeys(drivers, case.brief.pattern) | {"Loss ratio": "{:,.1%}"},
        )


def show_history(case: Case) -> None:
    if case.fitted is None:
        say("This run fits no line to a history, so there are no loss ratios to chart.")
        return
    history = case.fitted.business.history
    overall = history.losses.sum(axis=1) / history.premiums.sum(axis=1)
    yearly = overall.reindex(range(overall.index[0], overall.index[-1] + 1))
    pairs = pd.concat([yearly, yearly.shift()], axis=1).dropna()
    memory = pairs.corr().iloc[0, 1] if len(pairs) > 2 and pairs.std().min() > 1e-12 else np.nan
    show_figure(
        charts.history_chart(history.loss_ratios),
        case.figure("Loss ratios by year"),
        f"The correlation of the overall ratio with the year before is {memory:z.2f}. "
        * bool(np.isfinite(memory))
        + (
            "Good and bad years come in runs, as in an underwriting cycle. The model treats next "
            "year as a draw from anywhere in that cycle, so it counts as risk some movement that "
            "an underwriter could foresee."
            if memory > 0.4
            else "The model treats the years as independent draws."
        ),
        alt="One line per line of business, showing its loss ratio in each year of the history.",
    )


def show_laws(case: Case) -> None:
    if (company := case.fitted) is None:
        return
    user = "the textbook model's" if case.settings.calibrated else "in use"
    years, limit = int(company.evidence.loss_ratios.count().max()), case.ruin_rule.limit
    rescaled = ", rescaled to the loss ratio that you state" * (
        case.settings.expected_loss_ratios is not None
    )
    show_figure(
        charts.marginals_chart(company.evidence, company.model, case.asked.ruin_confidence),
        case.figure("Three laws against the data"),
        f"The solid curve is {user}{rescaled}. The worst of {years} years is about a "
        f"one-in-{years + 1} event. The ruin rule asks about one in {1 / limit:,.0f}, at the "
        "dotted line."
        + " Between the last dot and that line there is only the assumed curve."
        * ((years + 1) * limit < 1 - 1e-9),
        alt="For each line, ordered loss ratios as dots and the quantiles of three fitted laws.",
    )


def show_dependence(case: Case) -> None:
    company, sheet = case.fitted, case.sheet
    if len(sheet.lines) > 1:
        table: Any = company.model.line_correlation if company else None
        if company is None:
            table = joint_model.normal_scores(
                pd.DataFrame(sheet.claims, columns=sheet.lines)
            ).corr()
        show_table(
            table,
            "Correlations between lines",
            "Of normal scores. Lines near 1 do little to diversify one another.",
            formats="{:.2f}",
        )
    if case.company is None:
        say("Your scenarios hold their own dependence, so none is fitted.")
        return
    if len(case.company.own.lines):
        names = " and ".join(map(plain, case.company.own.lines))
        say(f"The claims of {names} are independent of the assets and of any other source.")
    if company is None:
        return
    evidence, model = company.evidence, company.model
    seen, shared = joint_model.observed_correlation(model, evidence), evidence.shared_years
    if shared >= FEWEST_YEARS:
        lowest, highest = joint_model.correlation_interval(seen, shared)
        found = (
            f"The {shared} years with both claims and prices give $\\rho = {seen:.2f}$, with a 95% "
            f"interval from {lowest:.2f} to {highest:.2f}."
            + " Even its sign is unknown."
            * (lowest < 0 < highest)
        )
    else:
        found = (
            f"With {counted(shared, 'year')} of both claims and prices, $\\rho$ is not estimated."
        )
    show_figure(
        charts.market_chart(evidence, model),
        case.figure("Checks on the market"),
        "On the left, dots below the line at its lower end are falls that a lognormal law "
        f"understates. On the right is all the evidence about $\\rho$. {found} This run uses "
        f"{model.market_correlation:z.2f}."
        + " The shipped stocks all survived until 2022, and their prices end before the crash of "
        "2008." * (case.settings.prices is None),
        alt="A normal quantile plot of returns, and a scatter of yearly claims against the market.",
    )
