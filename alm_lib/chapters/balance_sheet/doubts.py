"""The page's exhibits on how far its answer can be trusted."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from alm_lib.chapters.balance_sheet import charts, study
from alm_lib.chapters.balance_sheet.case import Case, simulate
from alm_lib.models.balance_sheet.company import Company
from alm_lib.report import plain, say, show_figure, show_table
from alm_lib.scenarios.claims.loss_laws import LAWS
from alm_lib.scenarios.claims.loss_tables import PeriodLosses


def show_sampling(case: Case) -> None:
    intervals = {
        r.name: [p.capital, p.standard_error, *p.interval()] for r, p in case.plans.items()
    }
    show_table(
        pd.DataFrame(intervals, ["Capital", "Standard error", "95% interval from", "to"]),
        "Sampling intervals",
        f"For {case.sheet.count:,} independent scenarios, taking the model as true.",
        formats=case.brief.pattern,
    )
    if rows := _own_years(case):
        error = case.base.standard_error * np.sqrt(max(case.sheet.count / rows, 1))
        say(f"""
            These scenarios reuse the {rows:,} years of your own table, of which about
            {rows * (1 - case.asked.confidence):,.3g} lie in the CVaR's tail. If that table is
            a random sample, it brings a standard error of up to about {case.money(error)}, which
            only a longer table can reduce.
        """)
    if case.fresh is None:
        say("Your scenarios have probabilities, so all are used and none is set aside as a check.")
        return
    checks, brief = study.check_plans(case.plans, case.fresh), case.brief
    failed = " and ".join(checks.index[~checks["passes"]])
    origin = "new scenarios" if case.company else "of your scenarios, set aside at random"
    brief.show(
        brief.measures(case.plans, case.fresh)
        .drop(columns="Capital")
        .join(brief.fresh_check(checks)),
        "The check on fresh scenarios",
        f"Each plan on {case.fresh.count:,} {origin}. The last column allows its own measure two "
        "standard errors, counting the noise of both samples. "
        + (f"By that test, {failed} is missed." if failed else "All three pass."),
    )


def _own_years(case: Case) -> int:
    """The length of the shortest table of years that the scenarios are drawn from, or 0."""
    if case.company is None:
        return 0
    own = case.company.own
    years = [each.periods for each in own.events.values() if isinstance(each, PeriodLosses)]
    if own.scenarios is not None:
        years.append(len(own.scenarios.claims))
    return min(years, default=0)


def show_bootstrap(case: Case) -> None:
    if case.resampled is None:
        say("This run fits no line to a history, so there is none to resample.")
        return
    capitals, base = case.resampled[case.cvar_rule.name], case.base
    if capitals.max() <= case.negligible:
        say(f"None of {len(capitals)} resampled histories needs capital under the CVaR rule.")
    else:
        show_figure(
            charts.uncertainty_chart(base, capitals, case.unit),
            case.figure("Two kinds of uncertainty"),
            f"Capital under the CVaR rule for {len(capitals)} resampled histories. More scenarios "
            "narrow the band. Only more information narrows the histogram.",
            alt="A histogram of bootstrap capitals, with the sampling interval as a band.",
        )
    show_table(
        case.resampled.quantile([0.025, 0.975]).set_axis(["Middle 95% from", "to"]),
        "Bootstrap ranges",
        f"Each refit uses the same {case.bootstrap_scenarios:,} draws and the CVaR rule's mix, and "
        "its change in capital is added to the answer. No resample holds a year worse than the "
        "worst observed, so the upper end may well be too low.",
        formats=case.brief.pattern,
    )
    if base.capital > case.negligible and (none := int((capitals == 0).sum())):
        say(f"""
            **Some resamples need no capital.** In {none} of the {len(capitals)} the years drawn are
            mild and alike. The fitted mean and spread both fall, until the expected profit covers
            even the tail.
        """)
    if (lower := (capitals < base.capital - case.negligible).mean()) > 0.6:
        say(f"""
            **The lean to the left is a warning.** {lower:.0%} of the resamples ask for less than
            the history that they came from. A short history tends to miss bad years, and this one
            may understate the true risk in the same way.
        """)


def show_dependence_cost(case: Case) -> None:
    """What it costs to plan as if claims and markets were unrelated."""
    if case.company is None:
        shuffled = case.sheet.independent(np.random.default_rng([case.asked.seed, 3]))
        blind: study.Plans = {rule: case.solve(shuffled, rule) for rule in case.rules}
        judge = case.fresh or case.sheet
        plans: dict[str, study.Plans] = {"Allowed for": case.plans, "Ignored": blind}
        case.brief.show(
            pd.concat({name: case.brief.measures(each, judge) for name, each in plans.items()}),
            "Planning with and without dependence",
            "The second plans are chosen with your claims and returns paired at random. Each "
            "plan's capital is shown with its risk when they are paired as you gave them.",
        )
    if (company := case.fitted) is None:
        return
    sweep = study.correlation_sweep(
        company.model,
        partial(simulate, company, case.draws),
        case.ruin_rule,
        np.linspace(-0.6, 0.6, 5).tolist(),
        case.solve,
    )
    worst = sweep.iloc[0]
    caption = (
        f"If $\\rho$ were {sweep.index[0]:.1f}, a plan built on independence would fail with "
        f"probability {worst['blind ruin']:.2%}, and its mix would need "
        f"{case.money(worst['blind needed'])} where it holds {case.money(worst['blind capital'])}. "
        f"An insurer that knew would have {worst['risky share']:.0%} in risky assets and need "
        f"{case.money(worst['capital'])}."
    )
    if np.ptp(sweep["blind needed"]) <= case.negligible:
        caption = "Here a plan built on independence needs the same capital whatever $\\rho$ is."
    show_figure(
        charts.sweep_chart(sweep, case.ruin_rule.limit, case.unit),
        case.figure("The ruin rule as dependence changes"),
        caption,
        alt="Capital needed and the probability of ruin, against the true correlation.",
    )


def _variants(case: Case, company: Company) -> dict[str, Company]:
    """The company under other assumptions, one changed at a time."""
    settings, variants = case.settings, {}
    if case.fitted and not settings.calibrated:
        for law in (law for law in LAWS if law != settings.claims_law):
            variants[f"{law.capitalize()} claims"] = company.refitted(law=law)
        exact = settings.parameter_uncertainty
        name = "Fitted laws taken as exact" if exact else "With the error of the fit"
        variants[name] = company.refitted(uncertain=not exact)
    if case.fitted:
        history = company.business.history
        recent = history.losses.iloc[-5:].sum() / history.premiums.iloc[-5:].sum()
        if recent.between(0, 5, inclusive="right").all():
            name = "Mean loss ratios of the last five years"
            variants[name] = company.refitted(expected_loss_ratios=recent)
        if abs(company.model.market_correlation) > 0.005:
            variants["Claims unrelated to the market"] = company.refitted(market_correlation=0.0)
    if case.fitted or company.business.reserves:
        if settings.copula == "gaussian":
            name = f"A t copula with {settings.degrees_of_freedom:g} degrees of freedom"
            variants[name] = company.changed(copula="t")
        else:
            variants["A Gaussian copula"] = company.changed(copula="gaussian")
    if company.business.reserves and (case.fitted or len(company.business.reserves) > 1):
        variants["Reserves independent"] = company.changed(reserve_correlation=0.0)
        variants["Reserves fully dependent"] = company.changed(reserve_correlation=1.0)
    for name, premium in (("Historical mean returns", None), ("No reward for market risk", 0.0)):
        variants[name] = company.refitted(market_premium=premium, expected_returns=None)
    return variants


def show_assumptions(case: Case) -> None:
    """The capital under other assumptions, and which kind of doubt is the largest."""
    sheet, base, capitals = case.sheet, case.base, {"As in this run": case.base.capital}
    for name, company in (_variants(case, case.company) if case.company else {}).items():
        capitals[name] = case.solve(case.sheet_of(company), case.cvar_rule).capital
    if len(sheet.lines):
        dearer = replace(sheet, funds=sheet.funds - 0.05 * sheet.premiums)
        capitals["Expenses higher by 5% of premium"] = case.solve(dearer, case.cvar_rule).capital
    varied = pd.Series(capitals)
    show_table(
        pd.DataFrame({"Capital": varied, "Change": varied - base.capital}),
        "Other assumptions",
        "Least capital under the CVaR rule, on the same random numbers.",
        formats=case.brief.pattern,
    )
    widths = {
        "simulation error": np.ptp(base.interval()),
        "the choice of rule": np.ptp([plan.capital for plan in case.plans.values()]),
        "the assumptions tried": np.ptp(varied),
    }
    if case.resampled is not None:
        middle = case.resampled[case.cvar_rule.name].quantile([0.025, 0.975])
        widths["the shortness of the history"] = np.ptp(middle)
    if case.other_plans:
        widths["the calibration"] = abs(case.other_plans[case.cvar_rule].capital - base.capital)
    ranked = sorted(widths, key=lambda name: -widths[name])
    if widths[ranked[0]] > case.negligible:
        listed = "; ".join(f"{name} ({case.money(widths[name])})" for name in ranked)
        say(f"""
            From widest to narrowest, the ranges of capital in {plain(case.unit)} come from
            {listed}. Effort is best spent at the head of that list.
        """)
