"""The tables and figures of the lesson, with the sentences that quote them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from alm_lib.chapters.mankai import charts
from alm_lib.chapters.mankai.checks.inputs import input_table
from alm_lib.chapters.mankai.checks.tables import beside_printed, printed
from alm_lib.chapters.mankai.checks.theory import decisions, matching_tails, peak_position
from alm_lib.chapters.mankai.experiment import Experiment
from alm_lib.chapters.mankai.readings import Case
from alm_lib.chapters.mankai.two_step import Frontier, rorac_curve
from alm_lib.chapters.mankai.var_search import MOST_ASSETS, best_on_grid, best_rorac_under_var
from alm_lib.report import plain, say, show_figure, show_slider, show_table

_SUBJECTS = {
    4: "initial capital",
    6: "dependence between lines",
    8: "dependence between claims and returns",
}


def _formats(study: Experiment, rorac: str = "{:.2f}") -> dict[object, str]:
    weights = dict.fromkeys(pd.Series(study.best.weights).index, "{:.2f}")
    return weights | {"Change of capital": study.amount, "RORAC, %": rorac}


def show_inputs(study: Experiment) -> None:
    insurer, terms, money = study.insurer, study.terms, study.amount.format
    reserves = f"Reserves, from the {100 * terms.reserve_level:g}% quantile of claims"
    premium = f"Premium, with a loading of {100 * terms.loading:g}%"
    rows = {
        "Initial capital": ("c", money(insurer.capital)),
        reserves if terms.reserves is None else "Reserves": ("P", money(insurer.reserves)),
        premium if terms.premium is None else "Premium": ("p", money(insurer.premium)),
        "Expected claims": ("E[Y]", money(insurer.expected_claims)),
        "Standard deviation of claims": ("", money(insurer.claims.std())),
        "Risk-free rate": ("r", f"{terms.risk_free:.2%}"),
        "Fee for raising capital": ("g", f"{insurer.issue_cost:.2%}"),
        "Fee for returning capital": ("b", f"{terms.buyback_cost:.2%}"),
        "Tax rate": ("τ", f"{100 * insurer.tax:g}%"),
        "Confidence of the CVaR": ("α", f"{100 * terms.confidence:g}%"),
    }
    caption = f"""Amounts are in {plain(study.unit)}. The mean and the deviation of claims, and
    what is computed from them, are those of one set of scenarios."""
    if study.given["departures"]:
        caption += f" This run sets `departures` to {plain(study.given['departures'])}."
    show_table(pd.DataFrame(rows, ["Symbol", "Value"]).T, "The insurer", caption)
    model, returns = study.source.model, study.sample.joint("moments", Case()).returns
    means = model.asset_means if model else returns.mean()
    spreads = model.asset_deviations if model else returns.std()
    assets = pd.DataFrame({"Mean": means, "Standard deviation": spreads})
    show_table(assets, "The risky assets", "Yearly returns.", formats="{:.2%}")


def show_scenarios(study: Experiment) -> None:
    """Tables 1 to 3."""
    model, count = study.source.model, study.run_count
    captions = {
        1: f"Claims by line, in {plain(study.unit)}. *Scenarios* is the mean over the runs.",
        2: "Yearly returns of the risky assets.",
        3: "Dependence between total claims and returns. A negative value means that bad years "
        "for claims tend to be bad years for the asset.",
    }
    if model:
        inner = ", ".join(f"{theta:.3f}" for theta in model.inner) or "none, as no lines are paired"
        say(f"""We make {count} runs of {study.source.count:,} scenarios, which measures the noise
        to about {(2 * count - 2) ** -0.5:.0%} of its size. Kendall's taus give the inner Frank
        parameters ({inner}) and the one between claims and returns ({model.link:.3f}). The outer
        parameter is {model.outer:g}.""")
        captions[1] += """ It should match *Model*, the exact value. Lines from different pairs all
        share one tau, whatever the data say."""
        captions[3] += """ Only the Kendall's tau under *Model* is an input. The other measures
        follow from it, and need not match the data."""
    else:
        say(f"""**From here on the page uses your {study.source.count:,} joint scenarios.** Each of
        its {count} runs resamples their rows with replacement.""")
    for number, caption in captions.items():
        table = input_table(study.chapter, number, study.runs.statistics, model)
        show_table(table, f"Table {number}", caption, formats={"Noise": "{:.2g}"})


def show_routes(study: Experiment) -> None:
    caption = f"The optimum on one set of scenarios, with capital in {plain(study.unit)}."
    show_table(
        decisions(study.routes),
        "Three routes",
        caption,
        formats=_formats(study, "{:.4f}"),
    )
    verbs = {1: "raises capital", 0: "keeps its capital", -1: "returns capital"}
    text = f"The insurer {verbs[np.sign(study.best.capital_change)]}."
    if np.isfinite(noise := study.runs.base.std(axis=0, ddof=1)).all():
        text += f""" Do not trust the digits: the RORAC has a noise of {100 * noise[-1]:.2f}
        percentage points, and the change of capital a noise of {study.amount.format(noise[0])}."""
    say(text)


def show_sketch(study: Experiment) -> None:
    """Figure 1. Fees would put B almost on A, so the sketch has none."""
    insurer, frontier = study.insurer, study.frontier
    # The paper draws zero between A and D, so the capital moves to put it there.
    share = min(max(0.6 * peak_position(insurer), 0.08), 0.5)
    risk = frontier.least_risk + share * (frontier.most_risk - frontier.least_risk)
    capital = max(insurer.capital + risk / (1 + insurer.risk_free), insurer.capital / 100)
    sketched = replace(study.insurer_in(Case(capital)), issue_cost=0.0, buyback_cost=0.0)
    show_figure(
        charts.lettered_frontier(Frontier(sketched).curve(50), study.unit),
        "Figure 1",
        f"""The two steps, drawn for a capital of {study.amount.format(capital)} and no fees, which
        spreads the points apart. The solid curve is the frontier, from the safest portfolio (point
        A) to the most profitable (point F). Left of zero, capital can be returned, which moves A
        to B. Right of zero it must be raised, which moves F to E. Where the curves meet (C)
        nothing changes. D is the best point of the dashed curve.""",
        alt="Return on capital rises with CVaR, while RORAC has a single peak.",
    )


def say_elasticity(study: Experiment) -> None:
    if not study.elasticities:
        say(
            "Our insurer's optimum is at a corner or an end of its curve, where this need not hold."
        )
        return
    below, above = study.elasticities
    text = f"""With the insurer's own capital and fees, the left side is {below:.3f} just below
    the optimum, and {above:.3f} just above it."""
    if min(below, above) < 1 - 1e-6 and max(below, above) > 1 + 1e-6:
        text += " It jumps past 1 because a frontier made from scenarios has small corners."
    say(text)


def show_capital_slider(study: Experiment) -> None:
    frames = {}
    for multiple in (0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2):
        insurer = study.insurer_in(Case(multiple * study.terms.capital))
        path = Frontier(insurer).curve(25).dropna()
        if len(path):
            top = path.loc[path["rorac"].idxmax()]
            frames[f"{multiple:g}×"] = {
                "RORAC": (path["change"], 100 * path["rorac"]),
                "Best point": ([top["change"]], [100 * top["rorac"]]),
            }
    show_slider(
        frames,
        "Figure A1: Raise, keep or return",
        """Move the initial capital. An insurer that is short of capital peaks right of zero, and
        one with plenty peaks left of it, if buybacks pay. In between, the two fees put a corner at
        zero, and the peak rests there.""",
        alt="RORAC against the change of capital, for a choice of initial capital.",
        slider=f"Initial capital, as a multiple of {study.amount.format(study.terms.capital)}",
        x_label=f"Change of capital ({study.unit})",
        y_label="RORAC (%)",
        start=min(2, len(frames) - 1),
    )


def show_uses(study: Experiment) -> None:
    caption = f"The change of capital, in {plain(study.unit)}, and the RORAC."
    if study.uses.isna().to_numpy().any():
        caption += " A row is left empty if its RORAC has no maximum."
    formats = {name: study.amount if "Change" in name else "{:.3f}" for name in study.uses}
    show_table(study.uses, "Buffer and invested capital", caption, formats=formats)


def show_var_optimum(study: Experiment) -> None:
    if 5 not in study.tables:
        say(f"**VaR is left out:** the search takes at most {MOST_ASSETS} risky assets.")
        return
    insurer = replace(study.insurer, confidence=study.terms.var_confidence)
    searched = best_rorac_under_var(insurer)
    steps = {1: 1000, 2: 100, 3: 20, 4: 10}[insurer.returns.width]
    on_grid = best_on_grid(insurer, steps)
    assert on_grid.rorac <= searched.best.rorac + searched.gap + 1e-12
    proof = "The search could not bound what other portfolios earn."
    if np.isfinite(searched.gap):
        proof = f"""The search proves that no portfolio earns over {100 * searched.gap:.2g}
        percentage points more on these scenarios."""
    show_table(
        decisions({"Branch and bound": searched.best, f"Grid of 1/{steps}": on_grid}),
        "The VaR optimum",
        f"""With the VaR at {100 * insurer.confidence:g}% kept at or below zero. {proof} Its work
        grows exponentially with the number of risky assets, so it
        accepts at most {MOST_ASSETS}.""",
        formats=_formats(study, "{:.4f}"),
    )


def show_frontiers(study: Experiment) -> None:
    tails = matching_tails(study.frontier)
    show_figure(
        charts.risk_curves(study.curves, "roc", study.unit),
        "Figure 2",
        f"""Frontiers with capital unchanged; only the part left of zero is solvent. The CVaR
        frontier is concave: each further unit of risk earns less. A VaR frontier has dents, since
        the one scenario that sets the VaR keeps changing. To be as strict as the CVaR on its
        frontier, the VaR needs a level between {1 - tails.max():.2%} and {1 - tails.min():.2%}.""",
        alt="Return rises with risk along a smooth CVaR frontier and uneven VaR frontiers.",
    )


def show_rorac_curves(study: Experiment) -> None:
    published, terms, rorac = study.chapter.published, study.terms, study.best.rorac
    risk = published("t4_0_change") * (1 + terms.risk_free - terms.issue_cost)
    marks = [(0.0, published("f3_before")), (risk, published("f3_after"))]
    if study.frontier.can_be_solvent:
        text = f"""With its capital unchanged the insurer earns
        {study.frontier.profit(0) / terms.capital:.2%} under CVaR; at the optimum, {rorac:.2%}."""
    else:
        text = f"""On these scenarios even the safest portfolio has a positive CVaR, so the insurer
        has to raise capital. It then earns {rorac:.2%}."""
    if study.chapter.comparable:
        text += """ The crosses are the paper's values for CVaR, without and with new capital. The
        last section asks why they are higher."""
    show_figure(
        charts.risk_curves(study.curves, "rorac", study.unit, printed=marks),
        "Figure 3",
        f"""The same portfolios once capital has brought their risk to zero, with a dot on each
        curve's highest computed point. {text}""",
        alt="RORAC against risk for each risk measure, with the peak of each curve marked.",
    )


def show_issue_costs(study: Experiment) -> None:
    risks, profits = next(iter(study.curves.values()))[["risk", "profit"]].to_numpy().T
    curves = {
        f"Issue cost {100 * cost:g}%": rorac_curve(insurer, risks, profits)
        for cost, insurer in study.at_costs.items()
    }
    limit = study.frontier.prohibitive_issue_cost()
    if np.isinf(limit):
        ending = "This insurer raises some at any cost, as it cannot be solvent otherwise."
    elif limit < 1e-6:
        ending = "Here new capital would not pay even if it were free."
    else:
        ending = f"From a cost of {100 * limit:.3g}% on, it raises none."
    show_figure(
        charts.risk_curves(curves, "rorac", study.unit, risk="CVaR"),
        "Figure 4",
        f"""A dearer issue pulls the curve down right of zero, so an insurer that raises capital
        raises less. {ending}""",
        alt="RORAC curves for several issue costs, lower at higher cost where capital is raised.",
    )


def show_optima(study: Experiment, number: int) -> None:
    """One of Tables 4 to 9."""
    if number not in study.tables:
        say(f"Table {number} does not apply to these inputs.")
        return
    sweep, terms = study.tables[number], study.terms
    summary = sweep.summary(study.runs.tables[number], list(pd.Series(study.best.weights).index))
    level = terms.confidence if sweep.measure == "CVaR" else terms.var_confidence
    subject = _SUBJECTS[number - number % 2]
    caption = f"The optimum by {subject}, under {sweep.measure} at {100 * level:g}%."
    caption += f" Capital is in {plain(study.unit)}."
    if summary.isna().to_numpy().any():
        caption += " A row is left empty if its RORAC had no maximum in some run."
    table = beside_printed(study.chapter, number, summary)
    show_table(table, f"Table {number}", caption, formats=_formats(study))


def show_sensitivity(study: Experiment, number: int, title: str) -> None:
    """A chart of Table `number` and of its twin under VaR, and then both tables."""
    if number in study.tables:
        runs, money, subject = study.runs.tables, study.amount.format, _SUBJECTS[number]
        pair = {study.tables[k].measure: k for k in (number, number + 1) if k in study.tables}
        ours = {measure: runs[k] for measure, k in pair.items()}
        theirs = {measure: printed(study.chapter, k) for measure, k in pair.items()}
        change, *_, rorac = runs[number].mean(axis=0).T
        caption = "Means over the runs. The bars reach the noise of one run to either side."
        if np.isfinite(rorac).all():
            caption += f""" From the first case to the last, the change of capital under CVaR goes
            from {money(change[0])} to {money(change[-1])} and the RORAC from {rorac[0]:.1%} to
            {rorac[-1]:.1%}."""
            if rorac.max() > max(rorac[0], rorac[-1]) + 0.001:
                caption += f" The RORAC is highest in between, at {rorac.max():.1%}."
        show_figure(
            charts.sensitivity(list(study.tables[number].cases), ours, theirs, study.unit),
            f"{title}: The effect of {subject}",
            caption,
            alt=f"Change of capital and RORAC by {subject}, with error bars.",
        )
    show_optima(study, number)
    show_optima(study, number + 1)


def say_why_less_capital(study: Experiment) -> None:
    """Explain Table 8's first row, if it raises less than the milder case below it."""
    if 8 not in study.tables:
        return
    worst, milder = study.runs.tables[8].mean(axis=0)[:2]
    if not worst[0] < milder[0] - 1e-3 * study.insurer.scale or worst[1] < milder[1] + 0.01:
        return
    insurer, money = study.insurer_in(Case(link=-math.inf)), study.amount.format
    needed = insurer.change_to_cover(insurer.tail(insurer.funds * milder[2:-1]).cvar)
    say(f"""**Why does the worst dependence get less capital?** In Table 8 the change of capital is
    {money(worst[0])} in the counter-monotonic case and {money(milder[0])} in the milder one below
    it. The two rows hold different portfolios. To keep the milder case's portfolio, the
    counter-monotonic insurer would need a change of about {money(needed)}. It does better to
    sell risky assets, and holds {worst[1]:.0%} in the risk-free one instead of {milder[1]:.0%}.
    The harm shows in its RORAC, {worst[-1]:.1%} against {milder[-1]:.1%}. So the capital at an
    optimum does not measure how dangerous the world is.""")
