"""The closing section: the theory's edge cases, and how far the printed tables can be recovered."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from alm_lib.chapters.mankai import charts
from alm_lib.chapters.mankai.checks import recovery, theory
from alm_lib.chapters.mankai.checks.inputs import score_inputs
from alm_lib.chapters.mankai.checks.tables import (
    CVAR_TABLES,
    NO_MATCH,
    VAR_TABLES,
    joint_test,
    missing_capital,
    printed,
    printed_decisions,
    score_entries,
    stacked,
    usable,
)
from alm_lib.chapters.mankai.checks.trends import score_labels, score_trends
from alm_lib.chapters.mankai.experiment import Experiment
from alm_lib.chapters.mankai.readings import (
    CANDIDATES,
    TESTED,
    Case,
    Reading,
    Simulation,
    insurer_for,
)
from alm_lib.chapters.mankai.study import distance, optima, pooled_noise
from alm_lib.chapters.mankai.two_step import Frontier
from alm_lib.models.rorac.insurer import Insurer
from alm_lib.models.rorac.optimum import best_rorac
from alm_lib.report import say, show_figure, show_table
from alm_lib.scenarios.frank import frank_tau


class Audit:
    """The evidence, for a run with the paper's own parameters.

    Printed rows are tried on one large, evenly spread sample, which stands for the population.
    """

    def __init__(self, study: Experiment) -> None:
        assert study.source.model is not None
        self.study, self.chapter, self.model = study, study.chapter, study.source.model
        rng = np.random.default_rng([study.given["seed"], 2])
        self.large = Simulation(
            self.model, 2 ** (17 if study.given["full"] else 14), rng, even=True
        )
        self.missing = missing_capital(self.chapter, self.large, study.terms, study.tables)
        self.noise = study.runs.base.std(axis=0, ddof=1)
        candidates = {"As described": study.runs.tables, TESTED: study.runs.under_candidate}
        self.joint = joint_test(self.chapter, candidates, study.runs.tables)

    def _decisions(self, reading: Reading) -> recovery.Decisions:
        study, exact = self.study, replace(reading, means="population")
        return printed_decisions(self.chapter, self.large, study.terms, study.tables, exact)

    def say_gap(self) -> None:
        change, *_, rorac = self.study.runs.base.mean(axis=0)
        published = self.chapter.published
        say(f"""In the base case the paper raises {published("t4_0_change"):,.0f} and earns
        {published("t4_0_rorac"):.1f}%. We raise {change:,.0f} and earn {rorac:.1%}. The first
        agreement means little, since one run's change of capital has a noise of
        {self.noise[0]:,.0f}. The RORAC is the sharp test: its noise is {100 * self.noise[-1]:.1f}
        percentage points.""")

    def show_counter_example(self) -> None:
        rates = {"risk_free": 0.03, "tax": 0.35, "issue_cost": 0.07, "buyback_cost": 0.035}
        amounts = {"capital": 100, "reserves": 10, "premium": 10.5, "confidence": 0.5}
        terms: dict[str, Any] = rates | amounts
        rich = Insurer.of([0.0, 0.1], [10, 10], **terms)
        idle = best_rorac(rich)
        say(f"""Take capital {rich.capital:g}, reserves {rich.reserves:g}, a premium of
        {rich.premium:g} and certain claims of {rich.expected_claims:g}, with an asset that returns
        0% or 10% and $\\alpha = {rich.confidence:g}$. Let $r = {rich.risk_free:g}$,
        $b = {rich.buyback_cost:g}$ and $\\tau = {rich.tax:g}$. This insurer earns {idle.rorac:.2%},
        less than the {(1 - rich.tax) * (rich.risk_free + rich.buyback_cost):.2%} that each unit
        returned would cost in interest and fees. Its best change of capital is
        {idle.capital_change:g}, which leaves a CVaR of {idle.cvar:.0f}, far from binding.""")
        theory.score_counter_example(self.chapter, rich)

    def show_extremes(self) -> None:
        base, exposed = self.study.insurer, self.study.insurer_in(Case(link=-math.inf))
        insurers = {
            "Hedged": self.study.insurer_in(Case(link=math.inf)),
            "Exposed, rich premium": replace(exposed, premium=3 * base.expected_claims),
            "Poor premium": replace(base, premium=base.expected_claims / 2),
        }
        curves = {name: Frontier(insurer).curve(20) for name, insurer in insurers.items()}
        hedged, safest, boldest = map(theory.peak_position, insurers.values())
        show_figure(
            charts.extremes(curves, self.study.unit),
            "Figure A5: The peak at either end",
            f"""Left: the fund is comonotonic with the claims, and the peak lies {hedged:.1%} of
            the way from A to F. Middle: it is counter-monotonic and the premium is three times
            the expected claims, and the peak is {safest:.1%} of the way. Right: the premium is
            half the expected claims, and the peak is {boldest:.0%} of the way.""",
            alt="Three RORAC curves: one peaks near its start, one at its start, one at its end.",
        )
        theory.score_safest(self.chapter, safest, curves["Exposed, rich premium"])

    def show_columns(self) -> None:
        raised = self.chapter.published("t4_0_change")
        as_headed, exchanged = self.missing.loc[4, 0] + raised
        show_figure(
            charts.column_orders(self.missing, self.study.unit),
            "Figure A6: Which column is which",
            f"""The capital that each row's weights need, less the capital it prints; a consistent
            row lies near zero. The first row of Table 4 raises {raised:,.0f}. Its weights need
            {as_headed:,.0f} as headed, and {exchanged:,.0f} with the risky assets exchanged.""",
            alt="Most rows lack much capital as headed, and little with the weights exchanged.",
        )

    def show_profit(self) -> None:
        decisions = self._decisions(Reading())
        misses, insurer = recovery.rorac_misses(decisions), decisions[4, 0].insurer
        found_on = misses.drop(8, level=0)
        show_figure(
            charts.by_printed_row(misses.iloc[:, :3], "Formula less printed RORAC (points)"),
            "Figure A7: Each RORAC from its own row",
            f"""Two changes close most of the gap. One invests the premium beside the reserves, so
            that $P + p$ = {insurer.reserves + insurer.premium:,.0f} stands in place of
            $P$ = {insurer.reserves:,.0f}. The other drops the issue fee, so that $h = r$. These
            amounts come from a larger and more even sample than those at the top of the page.""",
            alt="The printed RORACs are missed by up to two points as described, and by about a "
            "tenth of a point with the premium invested and no issue fee.",
        )
        show_table(
            found_on.abs().max().rename("Largest miss"),
            "Accounts of the profit",
            f"""In percentage points, over the {len(found_on)} rows of Tables 4 to 6 that are left
            without the repeated one. No number is fitted. The last three accounts all invest the
            premium, and take $h$ as $r$, $g - r$ and $\\bar R - b$. The rows cannot tell them
            apart, so "no issue fee" is only the simplest of three.""",
            formats="{:.2f}",
        )
        (index, fund, net_yield), left = recovery.fit_means(
            [decisions[at] for at in found_on.index]
        )
        errors = 100 * self.model.asset_deviations / math.sqrt(self.study.source.count)
        say(f"""The authors would have used their sample's mean returns, which have standard errors
        of {errors[0]:.2f} and {errors[1]:.2f} points. A least-squares fit gives {index:.2%} for the
        index, {fund:.2%} for the fund and $h$ = {net_yield:.2%}, and leaves no miss above
        {left:.3f} points.""")
        eighth = misses.loc[8, "and no issue fee"].abs().to_numpy()
        needed = recovery.fund_mean_for(decisions[8, 4]) - self.model.asset_means.iloc[1]
        say(f"""Table 8 was not used to find this account, so it is a test, which the account
        passes only in part. Its first three rows follow within {eighth[:3].max():.2f} points. Its
        last two miss by {eighth[3]:.2f} and {eighth[4]:.2f}. Sampling error could be the cause:
        both hold much of the fund, whose returns may have been drawn again for each row. The last
        row would fit if their mean came out {100 * needed / errors[1]:.1f} standard errors
        high.""")

    def show_solvency(self) -> None:
        readings = {
            "Profit only": CANDIDATES["Profit only"],
            "Premium throughout": replace(CANDIDATES[TESTED], gamma_fit="moments"),
            TESTED: CANDIDATES[TESTED],
        }
        lacking = pd.DataFrame(
            {
                name: {at: row.lacking() for at, row in self._decisions(reading).items()}
                for name, reading in readings.items()
            }
        ).loc[self.missing.index]
        spans = [
            f"{low:,.0f} to {high:,.0f}"
            for low, high in lacking.loc[[4, 5]].agg(["min", "max"]).T.to_numpy()
        ]
        show_figure(
            charts.column_orders(lacking, self.study.unit),
            "Figure A8: The solvency of each row",
            f"""A row below zero has capital to spare. Tables 4 and 5 span {spans[0]} if
            the premium enters the profit only. With the premium throughout they span {spans[1]}.
            Widening the claims' standard deviation from
            {self.large.lines.sum(axis=1).std():,.0f} to {self.model.line_deviations.sum():,.0f}
            brings that to {spans[2]}.""",
            alt="Printed rows scatter about zero under two readings, and lie below it under one.",
        )
        say(f"""One run's noise is about {self.noise[0]:,.0f}, and rows that share a sample err
        together. So Tables 4 and 5 alone are weak evidence against the premium throughout. Table 6
        is stronger, with up to {-lacking.loc[6, "Premium throughout"].min():,.0f} to spare. Nor
        does either candidate fit cleanly: in Tables 4 to 7 the capital to spare tends to grow
        down the rows, and neither explains why.""")

    def show_resolved(self) -> None:
        study, runs = self.study, self.study.runs.tables
        solved = {"As described": {number: table.mean(axis=0) for number, table in runs.items()}}
        for name, reading in CANDIDATES.items():
            solved[name] = {
                n: study.tables[n].run(self.large, study.terms, reading) for n in range(4, 9)
            }
        theirs = usable(self.chapter, range(4, 9), exchanged=True)
        cases = [f"Table {n}: {case}" for n in range(4, 9) for case in study.tables[n].cases]
        kept = ~np.isnan(theirs).all(axis=1)
        ours = {name: np.vstack([t[n] for n in range(4, 9)])[kept] for name, t in solved.items()}
        show_figure(
            charts.resolved(list(np.array(cases)[kept]), ours, theirs[kept], study.unit),
            "Figure A9: The tables solved again",
            "Each optimum as described and under the two candidates, beside the printed one.",
            alt="Both candidates lie much nearer the printed optima than the model as described.",
        )
        distances = {}
        for number in range(4, 9):
            noise = pooled_noise(stacked(runs, VAR_TABLES if number % 2 else CVAR_TABLES))
            table = usable(self.chapter, [number], exchanged=True)
            distances[f"Table {number}"] = [
                distance(table, t[number], noise) for t in solved.values()
            ]
        show_table(
            pd.DataFrame(distances, list(solved)),
            "Distance from the printed tables",
            """The root mean square of the gaps, each divided by the noise that its kind of entry
            has as described. If a table came from the model named on the left, it would score
            about 1.""",
            formats="{:.1f}",
        )
        literal, tested = (self.joint.loc[name, "CVaR"] for name in ("As described", TESTED))
        fits = tested["Exchanged"] <= tested["Farthest run"]
        say(f"""Is that near enough? We treat each of our {study.run_count} runs as if it were the
        paper's, and measure its distance from the others, on Tables 4, 6 and 8 together. As
        described, the farthest run scores {literal["Farthest run"]:.1f} and the paper
        {literal["Exchanged"]:.1f}. With wider claims, the farthest run scores
        {tested["Farthest run"]:.1f} and the paper {tested["Exchanged"]:.1f}, so chance
        {"could" if fits else "still does not"} account for what is left. That is an average over
        three tables: Table 8 alone scores {distances["Table 8"][-1]:.1f}. And a reading that was
        chosen to fit passes such a test more easily than it should.""")

    def show_sixth_table(self) -> None:
        study, columns = self.study, {}
        cases = study.tables[6].cases
        for name, reading in CANDIDATES.items():
            decisions = self._decisions(reading)
            spreads = [self.large.joint(reading.gamma_fit, c).claims.std() for c in cases.values()]
            columns[name, "Copula"] = pd.Series(spreads)
            for number in (6, 7):
                columns[name, f"Table {number}"] = pd.Series(
                    {
                        row: recovery.implied_deviation(decision, self.large.uniforms[:, 0])
                        for (table, row), decision in decisions.items()
                        if table == number
                    }
                )
        needs = pd.DataFrame(columns).set_axis(list(cases))
        show_table(
            needs,
            "The deviation of claims that each row needs",
            """The standard deviation of total claims at which a printed row is just solvent, beside
            the one that the copula gives, under each candidate.""",
            formats="{:,.0f}",
        )
        steps = needs["Profit only"].diff().iloc[1:].map("{:,.0f}".format)
        sixth = printed(self.chapter, 6)
        last = recovery.implied_change(self._decisions(Reading())[6, 3], sixth[4, 4])
        say(f"""With the premium in the profit only, Table 6 needs the deviation to rise by
        {", ".join(steps["Table 6"].iloc[:3])} from row to row. The copula
        gives {", ".join(steps["Copula"])}, because its effect levels off at both ends. The
        table's lost last row can be estimated from its RORAC: with the weights of the row above,
        it raises about {round(last, -2):,.0f}. After {sixth[1, 0]:,.0f}, {sixth[2, 0]:,.0f} and
        {sixth[3, 0]:,.0f}, that does not level off either. So Table 6 looks as if the deviation
        had been moved in even steps, and further than this copula moves it. We found no
        construction in the paper that does so.""")

    def say_eighth_table(self) -> None:
        terms, reading = self.study.terms, CANDIDATES[TESTED]
        positive, eighth = self._decisions(reading)[8, 3], printed(self.chapter, 8, exchanged=True)

        def lacking(theta: float) -> float:
            insurer = insurer_for(self.large, terms, reading, Case(link=theta))
            return replace(positive, insurer=insurer).lacking()

        theta = brentq(lacking, 0, 100, xtol=0.05)
        links = [Case(link=link) for link in (-math.inf, -theta)]
        opposed, negative = optima(self.large, terms, reading, links)
        insurer = insurer_for(self.large, terms, reading, links[0])
        positions = insurer.funds * eighth[0, 2:4]
        change = float(insurer.change_to_cover(insurer.tail(positions).cvar))
        loss = opposed[-1] - insurer.outcome(positions, change).rorac
        say(f"""**Table 8** does not state its Frank parameters. With wider claims, its positive row
        is just solvent at $\\theta$ = {theta:.0f}, a Kendall's tau of {frank_tau(theta):.1f}. If
        that candidate is right, the authors used a stronger dependence here than elsewhere. For the
        negative row, at $-\\theta$, the optimum holds {negative[3]:.0%} in the fund, where they
        print {eighth[1, 3]:.0%}.
        In the counter-monotonic row the candidate holds {opposed[1]:.0%} in the risk-free asset
        and raises {opposed[0]:,.0f}, against the printed {eighth[0, 1]:.0%} and
        {eighth[0, 0]:,.0f}. The peak is flat there: the printed weights earn only {100 * loss:.2f}
        points less than the best.""")

    def score(self) -> None:
        """Score every row that the exhibits above have not, always on the model as described."""
        study, chapter, runs = self.study, self.chapter, self.study.runs
        score_inputs(chapter, runs.statistics, self.model)
        theory.score_methods(chapter, study.routes, study.elasticities)
        theory.score_uses(chapter, study.insurer, study.uses)
        theory.score_frontiers(chapter, study.curves, study.insurer.scale)
        tails = theory.matching_tails(study.frontier)
        theory.score_levels(chapter, tails, runs.unchanged, runs.base)
        theory.score_costs(chapter, {g: best_rorac(one) for g, one in study.at_costs.items()})
        score_labels(chapter, runs.tables, min(self.model.inner))
        score_trends(chapter, runs.tables)
        score_entries(chapter, runs.tables, self.missing)
        theirs, farthest = self.joint.loc[("As described", "CVaR"), ["Exchanged", "Farthest run"]]
        found = f"distance {theirs:.1f}; our farthest run {farthest:.1f}"
        chapter.claim("joint", bool(theirs <= farthest), found, why=NO_MATCH)
