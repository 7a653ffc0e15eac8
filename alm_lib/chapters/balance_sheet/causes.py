"""Where a capital comes from: the risks that build it up, and the observations behind them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from alm_lib.chapters.balance_sheet.case import Case
from alm_lib.models.balance_sheet.capital import CapitalPlan, capital_gap, least_capital
from alm_lib.models.balance_sheet.company import Company
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.report.display import plain
from alm_lib.scenarios.loss_laws import SCORES
from alm_lib.scenarios.underwriting import amount

# A capital over this many times the premiums and reserves is explained on its page.
LARGE = 3
_DRIVERS = 4
# The CVaR of a normal loss at 99% lies this many standard deviations above its mean.
_NORMAL_TAIL = 2.67


def capital_steps(case: Case) -> pd.Series:
    """The CVaR rule's capital as the risks come in one by one, negative while money is spare."""
    sheet, rule, company = case.sheet, case.cvar_rule, case.company
    cash = np.eye(len(sheet.assets))[0]
    calm = exact = sheet
    if company is not None:
        curve = replace(company.market.curve, covariance=0 * company.market.curve.covariance)
        still = replace(company, market=replace(company.market, curve=curve))
        calm, exact = case.sheet_of(still), case.sheet_of(still.refitted(uncertain=False))
    claims = np.tile(calm.mean(calm.claims), (sheet.count, 1))
    run_off = np.tile(calm.mean(calm.run_off), (sheet.count, 1))

    def level() -> float:
        return capital_gap(replace(sheet, claims=claims, run_off=run_off), rule, cash)

    expected = level()
    steps = {"Expected profit" if expected <= 0 else "Expected loss": expected}
    events = list(company.own.events) if company else []
    if (ordinary := ~sheet.lines.isin(events)).any():
        claims[:, ordinary] = exact.claims[:, ordinary]
        steps["Next year's claims"] = level()
    claims[:, ordinary] = calm.claims[:, ordinary]
    if case.fit_is_widened:
        steps["Error of the fitted laws"] = level()
    for line in events:
        claims[:, sheet.lines == line] = calm.claims[:, sheet.lines == line]
        steps[line] = level()
    if len(sheet.reserves):
        run_off[:] = calm.run_off
        steps["Reserves of earlier years"] = level()
    if company is not None and company.business.patterns:
        steps["Interest rates, all in cash"] = capital_gap(sheet, rule, cash)
    if sheet.bonds and not case.mandate:
        matched = least_capital(replace(sheet, max_risky_share=0.0), rule)
        steps["Best bonds"] = capital_gap(sheet, rule, matched.weights)
    last = "Best mix in the mandate" if case.mandate else "Best share of risky assets"
    steps[last] = capital_gap(sheet, rule, case.base.weights, tails=case.tails)
    return pd.Series(steps | {"Capital": case.base.capital})


def drivers(case: Case) -> pd.DataFrame | None:
    """The years of single lines that add most to the CVaR capital, if any adds to it."""
    if (company := case.fitted) is None or case.base.capital <= case.negligible:
        return None
    evidence, history = company.evidence, company.business.history
    rows = {}
    for year, line in _suspects(company)[: _DRIVERS + 2]:
        ratios = evidence.loss_ratios.copy()
        ratios.loc[year, line] = np.nan
        sheet = case.sheet_of(company.refitted(replace(evidence, loss_ratios=ratios)))
        plan = case.solve(sheet, case.cvar_rule)
        rows[f"{line} {year}"] = {
            "Premium": history.premiums.loc[year, line],
            "Loss ratio": history.loss_ratios.loc[year, line],
            "Capital without it": plan.capital,
            "Change": plan.capital - case.base.capital,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table = table[table["Change"] < -case.negligible].sort_values("Change", kind="stable")
    return table.head(_DRIVERS) if len(table) else None


def _suspects(company: Company) -> list[tuple[int, str]]:
    """Years and lines, by how far leaving one out would lower that line's own bad year."""
    evidence = company.evidence

    def bad_years(ratios: pd.DataFrame) -> pd.Series:
        moments = replace(evidence, loss_ratios=ratios).line_moments()
        return company.model.premiums * (moments["mean"] + _NORMAL_TAIL * moments["deviation"])

    ratios = evidence.loss_ratios
    effects: dict[tuple[int, str], float] = {}
    for year in ratios.index:
        rest = ratios.copy()
        rest.loc[year] = np.nan
        # A line's only loss cannot be left out, as nothing would remain to fit.
        possible = ratios.loc[year].notna() & (rest.sum() > 0)
        moved = (bad_years(ratios) - bad_years(rest))[possible]
        effects |= {(year, line): effect for line, effect in moved.items()}
    return sorted(effects, key=lambda place: -effects[place])


def size_of(sheet: BalanceSheet) -> float:
    """Premiums plus reserves."""
    return float(sheet.premiums.sum() + sheet.reserves.sum())


def large_capital(case: Case) -> str:
    """Why a capital is out of all proportion to the business, or nothing if none is."""
    names = ["calibrated", "textbook"] if case.settings.calibrated else ["textbook", "calibrated"]
    models = (case.sheet, case.plans), (case.other_sheet, case.other_plans)
    for name, (sheet, plans) in zip(names, models, strict=True):
        if sheet is None:
            continue
        capitals = {rule: plan.capital for rule, plan in plans.items()}
        strictest, size = max(capitals, key=capitals.__getitem__), size_of(sheet)
        if capitals[strictest] <= LARGE * size:
            continue
        kind, line = _main_source(sheet, plans[strictest])
        which = f"{name} capital" if case.other_plans else "capital"
        times = f"{capitals[strictest] / size:,.1f} times" if size else "out of proportion to"
        text = f"Under {strictest.name} the {which} is {times} the premiums plus reserves. "
        if strictest == case.rules[2] and capitals[strictest] > 2 * capitals[case.ruin_rule]:
            text += "That rule weighs the very rarest years, where the laws are least sure. "
        text += _reserve_cause(case, line) if kind == "Reserves" else _line_cause(case, line)
        if name == "calibrated" and (errors := _calibrated_errors(case, kind, line)):
            text += (
                f" Records like it have held large surprises, so the calibrated 99.5% level lies "
                f"{errors:,.1f} standard deviations out, where a normal law has 2.6."
            )
        return text
    return ""


def _main_source(sheet: BalanceSheet, plan: CapitalPlan) -> tuple[str, str]:
    """The line or reserve that costs most beyond its own money when the plan is in deficit."""
    shortfall = sheet.shortfall(plan.capital, plan.weights)
    worst = sheet.rows(shortfall >= min(shortfall[sheet.chances > 0].max(), 0.0))
    costs = {
        ("Lines", line): cost for line, cost in (worst.mean(worst.claims) - sheet.funds).items()
    }
    for line, cost in (worst.mean(worst.run_off) - sheet.reserves).items():
        costs["Reserves", line] = cost
    return max(costs, key=costs.__getitem__)


def _calibrated_errors(case: Case, kind: str, line: str) -> float:
    """The calibrated 99.5% level of a line or reserve, in its own standard deviations, or 0."""
    assert case.company is not None
    business, lines = case.company.business, case.company.model.lines.index
    if kind == "Reserves":
        risk, error = business.reserves[line].risk, business.reserves[line].error
        return float(risk.one_year_loss(0.995) / error) if risk and error else 0.0
    if line not in lines:
        return 0.0
    surprises = business.calibrated_surprises(case.settings)[lines.get_loc(line)]
    return float(np.interp(ndtri(0.995), SCORES, surprises))


def _line_cause(case: Case, line: str) -> str:
    company, sheet = case.fitted, case.sheet
    if company is None or line not in company.model.lines.index:
        claims = sheet.claims[:, sheet.lines.get_loc(line)]
        return (
            f"The main cause is {plain(line)}, whose claims average {amount(sheet.mean(claims))} "
            f"and reach {amount(claims.max())}, on a premium of {amount(sheet.premiums[line])}. "
            "Rare, large losses need that much unless they are reinsured."
        )
    history, (mean, deviation) = company.business.history, company.model.lines.loc[line]
    year = (history.premiums[line] * (history.loss_ratios[line] - mean).clip(0) ** 2).idxmax()
    return (
        f"The main cause is the record of {plain(line)}, with a mean loss ratio of {mean:,.0%} "
        f"and a standard deviation of {deviation:,.0%}, on next year's premium of "
        f"{amount(sheet.premiums[line])}. In {year} it had losses of "
        f"{amount(history.losses.loc[year, line])} on a premium of "
        f"{amount(history.premiums.loc[year, line])}. If that cannot recur, add "
        f"{plain(line)} {year} to `leave_out`."
    )


def _reserve_cause(case: Case, line: str) -> str:
    assert case.company is not None
    reserve = case.company.business.reserves[line]
    if reserve.risk is None:
        return f"The main cause is the reserve of {plain(line)}, through interest rates."
    return (
        f"The main cause is the {reserve.basis} triangle of {plain(line)}, where a reserve of "
        f"{amount(reserve.amount)} has a one-year error of {amount(reserve.error)}, largest for "
        f"accident year {reserve.risk.by_origin['one_year_error'].idxmax()}."
        + " The chain ladder is a poor guide to so erratic a triangle."
        * (reserve.error > reserve.amount / 2)
    )


def durations(case: Case) -> tuple[float, float]:
    """Of the CVaR plan's assets, counting all but bonds as one year, and of the expected claims."""
    company, sheet = case.company, case.sheet
    assert company is not None
    curve, weights = company.market.curve, case.base.weights
    held = 1 + weights[list(sheet.bonds)] @ (np.array(company.market.maturities) - 1)
    patterns = [company.pattern(line) for line in sheet.lines]
    patterns += [reserve.pattern for reserve in company.business.reserves.values()]
    values = np.append(sheet.mean(sheet.claims), sheet.mean(sheet.run_off))
    return float(held), float(np.average([curve.duration(p) for p in patterns], weights=values))
