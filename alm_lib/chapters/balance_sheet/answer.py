"""The one-page answer."""

from __future__ import annotations

import math

import pandas as pd

from alm_lib.chapters.balance_sheet import causes, charts
from alm_lib.chapters.balance_sheet.briefing import bullets, by_source, cessions, counted
from alm_lib.chapters.balance_sheet.case import ALONE, QUOTA, Case
from alm_lib.errors import UnboundedError
from alm_lib.models.rorac.optimum import no_best_rorac
from alm_lib.report import plain, say, show_figure, show_table


def show_capital(case: Case) -> None:
    """Who the insurer is, and what each rule asks of it."""
    say(_introduction(case))
    table = case.brief.answer().dropna(axis=1, how="all")
    caption = (
        "Before any new reinsurance. The rules limit the probability of ruin, the average of the "
        "worst years (CVaR), or policyholders' expected deficit. Proven means the least on these "
        "scenarios, and says nothing of the data. Verified means that the rule is passed on them, "
        "though less might do."
    )
    if case.other_plans:
        other = "Textbook capital" if case.settings.calibrated else "Calibrated capital"
        table.insert(1, other, pd.Series({r.name: p.capital for r, p in case.other_plans.items()}))
        own = "calibrated" if case.settings.calibrated else "textbook"
        caption += f" Apart from the {other.lower()}, this page uses the {own} model."
    case.brief.show(table, "Least capital under three rules", caption)
    remarks = {
        "Why zero?": _zero(case),
        "Why so large?": causes.large_capital(case),
        "Textbook or calibrated?": _calibration(case),
    }
    for heading, text in remarks.items():
        if text:
            say(f"**{heading}** {text}")


def _introduction(case: Case) -> str:
    sheet, money, company = case.sheet, case.money, case.company
    book = company.business.book if company else None
    public = bool(company and company.business.schedule_p)
    text = []
    if book is not None and book.group:
        source = f", group {book.code} in the Schedule P database," if public else ","
        text.append(f"The insurer is {plain(book.group)}{source} at the end of {book.valuation}.")
    elif public:
        text.append("The insurer is Employers Mutual, as Schedule P shows it up to 2007.")
    if len(sheet.lines):
        text.append(
            f"{'It' if text else 'The insurer'} writes {counted(len(sheet.lines), 'line')} for "
            f"premiums of {money(sheet.premiums.sum())}, pays "
            f"{money(sheet.premiums.sum() - sheet.premium)} in expenses and expects new claims "
            f"worth {money(sheet.mean(sheet.claims).sum())} at the year end."
        )
    else:
        text.append("No new business is modelled, so this is the capital for a run-off.")
    if len(sheet.reserves):
        text.append(
            f"Unpaid claims of earlier years are worth {money(sheet.reserves.sum())} today."
        )
    elif book is not None:
        text.append("Its triangles give no reserve for earlier years.")
    else:
        text.append("No reserves for earlier years are included; they come from triangles.")
    text.append(f"Amounts are in {plain(case.unit)}.")
    if public:
        text.append(
            "Only the past premiums and losses are the company's, and they cover only some of its "
            "lines. The rest we assume, so this says nothing about its actual solvency."
        )
    if any(note.startswith("No premium was given") for note in sheet.notes):
        text.append("**Some premium is assumed,** as none was given: set `premiums`.")
    return " ".join(text)


def _zero(case: Case) -> str:
    free = [rule.name for rule, plan in case.plans.items() if plan.capital <= case.negligible]
    if not free:
        return ""
    sheet = case.sheet
    margin = sheet.held * (1 + sheet.risk_free) - sheet.expected_claims
    which = "all three rules" if len(free) == len(case.rules) else " and ".join(free)
    basis = "a history whose years were mild and alike" if case.fitted else "these scenarios"
    return (
        f"No capital is needed under {which}. Even with all its money in cash the business expects "
        f"a profit of {case.money(margin)}, and that cushion is enough to pass. Zero is no advice "
        f"to hold nothing: it rests on {basis}, on the assumed expenses, and on premiums that are "
        "received in full. A supervisor would still set a minimum."
    )


def _calibration(case: Case) -> str:
    if not case.other_plans:
        return ""
    capitals = [case.plans[case.ruin_rule].capital, case.other_plans[case.ruin_rule].capital]
    sized = case.settings.dollars_per_unit or (case.company and case.company.business.schedule_p)
    textbook, calibrated = capitals[::-1] if case.settings.calibrated else capitals
    return (
        f"Under {case.ruin_rule.name} the textbook model asks for {case.money(textbook)} and the "
        f"calibrated one for {case.money(calibrated)}. The textbook model takes standard "
        "probability laws and fits them to this insurer's record alone. The calibrated laws are "
        "fitted to "
        "[what really happened](does_it_hold.ipynb) to US insurers in 2003 to 2008, and may not "
        "suit other business or other years. They were fitted up to the 99.5% level, so their "
        "CVaR is an extrapolation, and the deficit rule looks too far out for them to mean much."
        + " Setting `dollars_per_unit` lets them allow for the insurer's size."
        * (not sized)
    )


def show_steps(case: Case) -> None:
    steps = causes.capital_steps(case)
    spare = " It ends below zero, so the capital is zero." * (case.base.capital <= case.negligible)
    show_figure(
        charts.steps_chart(steps, case.brief.pattern, case.unit),
        case.figure("How each risk adds to the capital"),
        f"Under {case.cvar_rule.name}. The first bar takes every amount at its mean, with all the "
        f"money in cash. Each further bar lets in one more risk or choice.{spare} Risks partly "
        "offset one another, so the size of a bar depends on its place in the order.",
        alt="A waterfall from the expected result, through each risk, to the capital.",
    )


def show_balance_sheet(case: Case) -> None:
    sheet, plan = case.sheet, case.base
    total = sheet.held + plan.capital
    amounts = total * plan.weights
    risky = amounts[sheet.risky]
    assets = {"Cash": amounts.iloc[0]}
    if sheet.bonds:
        assets["Government bonds"] = amounts[list(sheet.bonds)].sum()
    assets[str(risky.index[0]) if len(risky) == 1 else "Risky assets"] = risky.sum()
    owed = {"Reserves, discounted": sheet.reserves.sum()} if len(sheet.reserves) else {}
    if len(sheet.lines):
        owed["Premiums after expenses"] = sheet.premium
    sides = {"Assets": assets, "Funded by": owed | {"Capital": plan.capital}}
    table = pd.concat({side: pd.Series(rows) for side, rows in sides.items()}).to_frame("Amount")
    show_table(
        table.assign(Share=table["Amount"] / (total or math.nan)),
        "The balance sheet",
        f"At the start of the year, with the least capital under {case.cvar_rule.name}. Each side "
        f"adds up to {case.money(total)}.",
        formats={"Amount": case.brief.pattern, "Share": "{:.1%}"},
    )


def show_findings(case: Case, drivers: pd.DataFrame | None) -> None:
    if case.treaties:
        loadings = case.treaty_terms[0]
        quoted = " to ".join(f"{100 * m:g}%" for m in sorted({min(loadings), max(loadings)}))
        case.brief.show(
            case.brief.rorac(case.treaties),
            "Best return on capital",
            "The highest RORAC, which is expected profit after tax divided by capital, under "
            f"{case.cvar_rule.name}. A quota share passes a fixed part of a line to a reinsurer, "
            f"here for {quoted} above that part's expected claims."
            + " A RORAC above 100% says that the capital is thin, and a small change in the "
            "assumptions would move it far."
            * any(plan.rorac > 1 for plan in case.treaties.values()),
        )
    users = by_source(case.contributions.to_frame()).iloc[:, 0].drop("Investments")
    users = users.drop("Spare capital", errors="ignore")
    points = {
        "What uses the capital": case.brief.main_user(users, case.base.capital),
        "Bonds": _bonds(case),
        "Reinsurance": _reinsurance(case),
        "No best return": _obstacles(case),
        "Left out of the data": _left_out(case),
        "The observation that matters most": _driver(case, drivers),
        "How sure": _sureness(case),
    }
    say(bullets([f"**{heading}.** {text}" for heading, text in points.items() if text]))


def _bonds(case: Case) -> str:
    if not case.sheet.bonds:
        return ""
    held, owed = causes.durations(case)
    return (
        f"The claims have a duration, or mean time to payment, of {owed:.1f} years. The chosen "
        f"assets have {held:.1f}, counting cash and risky assets as one year."
        + " Beside the other risks a mismatch costs so little that the optimum is flat."
        * (abs(held - owed) > 0.5 and not case.mandate)
    )


def _reinsurance(case: Case) -> str:
    text = []
    if (quota := case.treaties.get(QUOTA)) is not None:
        text.append(cessions(quota).replace("Keep", "For the best RORAC, keep", 1))
        if quota.retention_prices.max() > 1e-9:
            text.append("Only `min_retention` stops more from being ceded.")
        alone = case.treaties.get(ALONE)
        if alone is not None and 1e-7 < quota.rorac - alone.rorac < 0.001:
            text.append("That gains less than 0.1 percentage points over keeping everything.")
    if (plan := case.layered_plans.get(case.cvar_rule)) is not None:
        what = (
            "An illustrative stop loss, which covers part of a bad year's claims,"
            if case.example_layer
            else "The layers on offer"
        )
        if case.base.capital - plan.capital > case.negligible:
            text.append(f"{what} can lower the CVaR capital to {case.money(plan.capital)}.")
        else:
            text.append(f"{what} cannot lower the CVaR capital.")
    return " ".join(text)


def _obstacles(case: Case) -> str:
    """Why some RORAC has no maximum."""
    failed = {k: error for k, error in case.outcomes.items() if isinstance(error, UnboundedError)}
    if not failed:
        return ""
    name, error = next(iter(failed.items()))
    if str(error) != str(no_best_rorac(math.inf)):
        return f"{name}: {error}"
    if name == ALONE:
        return "The insurer makes a profit on no capital, so there is no return to compare."
    return (
        f"{name}, the insurer could cede enough to make a profit on no capital, so the ratio has "
        "no limit. Raise the price of reinsurance, or `min_retention`."
    )


def _left_out(case: Case) -> str:
    items = [plain(what) for what, _ in case.company.business.left_out] if case.company else []
    if not items:
        return ""
    more = f"; and {len(items) - 4} more" * (len(items) > 4)
    return f"{'; '.join(items[:4])}{more}. The next section says why."


def _driver(case: Case, drivers: pd.DataFrame | None) -> str:
    if drivers is None:
        return ""
    top = drivers.iloc[0]
    return (
        f"Without {plain(top.name)}, a loss ratio of {top['Loss ratio']:,.0%}, the CVaR capital "
        f"would be {case.money(top['Capital without it'])}."
    )


def _sureness(case: Case) -> str:
    text = []
    if case.base.capital > case.negligible:
        low, high = map(case.money, case.base.interval())
        text.append(f"Simulation error puts the CVaR capital between {low} and {high}.")
    if case.resampled is not None:
        least, most = case.resampled[case.cvar_rule.name].quantile([0.025, 0.975])
        if most > case.negligible:
            text.append(
                f"Across {len(case.resampled)} resamples of the history, the middle 95% runs from "
                f"{case.money(least)} to {case.money(most)}, and the high end is not a worst case."
            )
    return " ".join([*text, "Credit and operational risks are left out."])
