"""The page's exhibits on the rules, on reinsurance and on who uses the capital."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from alm_lib.chapters.balance_sheet import charts
from alm_lib.chapters.balance_sheet.briefing import bullets, by_source, largest
from alm_lib.chapters.balance_sheet.case import ALONE, LAYERED, QUOTA, Case
from alm_lib.models.balance_sheet.capital import capital_needed
from alm_lib.models.balance_sheet.rules import CvarRule
from alm_lib.report import say, show_figure, show_slider, show_table

_LOADINGS = (0.025, 0.05, 0.1, 0.15, 0.2, 0.3)
_LEVELS = (0.8, 0.9, 0.95, 0.99)


def show_plans(case: Case) -> None:
    sheet, brief = case.sheet, case.brief
    show_figure(
        charts.scenarios_chart(sheet, case.plans[case.ruin_rule], case.unit),
        case.figure("Where ruin happens"),
        f"The first {min(sheet.count, 20_000):,} scenarios under the ruin plan. The more the lower "
        "edge of the ruined ones slopes, the more the risky assets matter.",
        alt="A cloud of scenarios of claims against returns, with the ruined ones along its top.",
    )
    brief.show(
        brief.measures(case.plans, sheet),
        "Each plan under each measure",
        "A row is a plan. If its rule is what sets its capital, its own measure is at the limit, "
        "or as near as the scenarios allow. The deficit ratio is the expected deficit over the "
        "expected claims.",
    )
    mixes = largest(brief.mixes())
    show_table(mixes, "Asset mixes", "Shares of all invested money.", formats="{:.1%}")
    all_cash = capital_needed(sheet, case.cvar_rule, np.eye(len(sheet.assets))[0])
    say(f"{brief.strictest()} {brief.mix_lesson(all_cash, case.base.capital)}")
    rho = case.fitted.model.market_correlation if case.fitted else 0.0
    risky_share = case.base.weights[sheet.risky].sum()
    if rho < -0.05 and risky_share < 0.001 < sheet.max_risky_share:
        say("""
            In this run $\\rho$ is negative, so the risky assets tend to fall when claims are high,
            and the CVaR plan holds none. That is only as sure as $\\rho$ is.
        """)
    if rho > 0.05 and risky_share > 0.01:
        say("""
            In this run $\\rho$ is positive, so the risky assets tend to gain when claims are high,
            and the optimiser also holds them as a hedge. That is only as sure as $\\rho$ is.
        """)


def show_layers(case: Case) -> None:
    sheet, cover = case.offered, case.offered.cover
    if not cover.layers:
        say("No layers are on offer in this run. Set `stop_loss` or `excess_of_loss` to add some.")
        return
    table = pd.DataFrame(
        {
            "Price": cover.prices,
            "Expected recovery": sheet.mean(cover.recoveries),
            "Chance of paying": sheet.mean(cover.recoveries > 0),
            "Share for the least capital": case.layered_plans[case.cvar_rule].layers,
        },
        cover.names,
    )
    if LAYERED in case.treaties:
        table["Share for the best RORAC"] = case.treaties[LAYERED].layers
    money = dict.fromkeys(("Price", "Expected recovery"), case.brief.pattern)
    unpriced = any(layer.price is None for layer in cover.layers)
    show_table(
        table,
        "The layers",
        f"Shares bought under {case.cvar_rule.name}. The least capital takes any layer that "
        "returns more than its price in the worst years, and the best RORAC also weighs what it "
        "costs in the others."
        + " This layer and its price are our illustration." * case.example_layer
        + " A layer without a stated price costs its expected recovery plus a loading." * unpriced,
        formats=dict.fromkeys(table, "{:.1%}") | money,
    )
    plans = {"Without layers": case.plans, "With layers": case.layered_plans}
    capitals = {k: {r.name: p.capital for r, p in each.items()} for k, each in plans.items()}
    case.brief.show(pd.DataFrame(capitals), "Least capital with layers", "Under each rule.")


def show_quota_shares(case: Case) -> None:
    sheet = case.sheet
    if not len(sheet.lines):
        say("With no new business there is no line to cede, and no return on capital to raise.")
        return
    loadings, floors = case.treaty_terms
    prices = (1 + loadings) * sheet.mean(sheet.claims)
    table = pd.DataFrame(
        {
            "Loading": loadings,
            "Equivalent commission": 1 - prices / sheet.premiums.where(sheet.premiums > 0),
            "Least retention": floors,
        }
    )
    if QUOTA in case.treaties:
        table["Best retention"] = case.treaties[QUOTA].retention
    show_table(
        table,
        "The price of reinsurance",
        "A quota share is usually quoted as a share of the premium, less a commission that the "
        "reinsurer pays back. This is the commission that gives the stated price; compare it with "
        "what you are offered.",
        formats="{:,.1%}",
    )
    if ALONE in case.treaties and QUOTA in case.treaties:
        say(case.brief.treaty_effect(case.treaties[ALONE], case.treaties[QUOTA]))


def show_price_slider(case: Case) -> None:
    """Retentions as the price changes or, where no price has an optimum, the capital's parts."""
    plans = case.by_loading(_LOADINGS)
    if not plans:
        _show_level_slider(case)
        return
    frames = {
        f"{100 * loading:g}%": {
            "Share of the line kept": (list(case.sheet.lines), 100 * plan.retention)
        }
        for loading, plan in plans.items()
    }
    show_slider(
        {
            f"{label} (RORAC {plan.rorac:,.0%})": curves
            for (label, curves), plan in zip(frames.items(), plans.values(), strict=True)
        },
        case.figure("Retention as the price changes"),
        "One loading applies to all lines. The last lines to be taken back as it rises are those "
        "whose claims in the worst years stand highest above their mean.",
        alt="Bars of each line's best retention, with a slider for the loading.",
        slider="Reinsurer's loading",
        x_label="Line",
        y_label="Share of the line kept (%)",
        start=min(2, len(plans) - 1),
        bars=True,
    )


def _show_level_slider(case: Case) -> None:
    sheet, frames = case.sheet, {}
    for level in sorted({*_LEVELS, case.asked.confidence}):
        rule = CvarRule(level)
        needs = {
            "All in cash": capital_needed(sheet, rule, np.eye(len(sheet.assets))[0]),
            "The chosen mix": capital_needed(sheet, rule, case.base.weights),
        }
        frames[f"{100 * level:g}%"] = {"Capital": (list(needs), list(needs.values()))}
    show_slider(
        frames,
        case.figure("Capital as the level changes"),
        "There is no best retention to show here, so this slider moves the level of the CVaR rule.",
        alt="Bars of the capital in cash and with the chosen mix, with a slider for the level.",
        slider="Level",
        x_label="Investments",
        y_label=f"Capital ({case.unit})",
        start=len(frames) - 1,
        bars=True,
    )


def show_contributions(case: Case) -> None:
    plans = {name: plan.contributions for name, plan in case.treaties.items()}
    shares = pd.DataFrame({"Least capital": case.contributions} | plans).fillna(0.0)
    sources = by_source(shares)
    show_figure(
        charts.contributions_chart(sources, case.unit),
        case.figure("Capital by source of risk"),
        "Under the CVaR rule. A negative bar makes money even in the worst years."
        + " Every plan but the first maximises RORAC." * bool(plans),
        alt="Horizontal bars of each line's, reserve's and the assets' contribution to capital.",
    )
    show_table(
        pd.concat([sources, sources.sum().rename("Capital").to_frame().T]),
        "Euler contributions",
        "Each column adds up to its plan's capital.",
        formats=case.brief.pattern,
    )
    if case.sheet.risky.sum() > 1:
        show_table(
            largest(shares.loc["Assets"]),
            "Euler contributions of the assets",
            "The investments' row above, asset by asset.",
            formats=case.brief.pattern,
        )


def show_prices(case: Case) -> None:
    say("For the least capital:\n\n" + bullets(case.brief.capital_limits()))
    if case.treaties:
        name, plan = list(case.treaties.items())[-1]
        if name == ALONE:  # Its retentions are not choices, so they have no price to report.
            plan = replace(plan, retention_prices=0 * plan.retention_prices)
        say(f"For the best RORAC {name.lower()}:\n\n" + bullets(case.brief.rorac_limits(plan)))
