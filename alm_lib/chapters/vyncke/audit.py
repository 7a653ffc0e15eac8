"""The closing section: every row scored, and the evidence on the three tables shown."""

from __future__ import annotations

import numpy as np
import pandas as pd

from alm_lib.chapters.vyncke.checks import claims, tables
from alm_lib.chapters.vyncke.checks.tables import CAPITAL, VOLATILITY, WEIGHTS, same_digits
from alm_lib.chapters.vyncke.exhibits import horizon_curves, row_names
from alm_lib.chapters.vyncke.study import BOTH, Case, Study
from alm_lib.report import say, show_table
from alm_lib.report.scoring import Scorer


class Audit:
    """Scores the paper on creation. With other inputs than the paper's it shows nothing."""

    def __init__(self, scorer: Scorer, study: Study) -> None:
        self._scorer, self._study = scorer, study
        if not scorer.comparable:
            return
        problems, optima = study.problems, study.optima
        self._printed = {case: tables.printed_column(scorer, case) for case in problems}
        self._rebuilt = tables.rebuild(scorer, problems)
        claims.score_conditioning(scorer, study.flow.amounts, optima[1, 0.99, "lower"].drift)
        self._search_gap = claims.score_reduction(scorer, problems, optima)
        claims.score_horizon(scorer, horizon_curves(study))
        for table in (1, 2, 3):
            tables.score_table(scorer, table, problems, self._rebuilt)
            claims.score_figures(scorer, table, problems, optima, self._rebuilt)
        claims.score_simulation(scorer, problems, optima, study.simulated)

    def show_tables(self) -> None:
        """Each printed column, beside the authors' search and the true optimum."""
        if not self._scorer.comparable:
            return
        for table in (1, 2, 3):
            blocks = {
                f"{level:.0%}": pd.concat(
                    {f"{b.capitalize()} bound": self._three_ways((table, level, b)) for b in BOTH},
                    axis=1,
                )
                for level in self._study.levels
            }
            frame = pd.concat(blocks)
            show_table(
                frame[frame.abs().max(axis=1) >= 0.005],
                f"Table {table} three ways",
                "As printed, by the authors' search as we infer it, and at the optimum. Rows of "
                "zeros are left out.",
                formats="{:z.2f}",
            )
        same = np.array([same_digits(self._rebuilt[c].column, p) for c, p in self._printed.items()])
        extra, saved = [], []
        for case, printed in self._printed.items():
            problem, least = self._study.problems[case], self._study.optima[case].total_cost
            weights = printed[WEIGHTS]
            saved.append(least - problem.evaluate(weights / 100).total_cost)
            extra.append(problem.evaluate(weights / weights.sum()).total_cost - least)
        say(f"""
        The search finds {same[:, WEIGHTS].all(axis=1).sum()} of the {len(same)} portfolios, and
        {same.sum()} of the {same.size} entries to the printed digit. The spare 0.01% explains why
        the printed costs lie *below* the true minimum, by up to {max(saved):.2f}.
        Little hangs on it. Scaled to sum to 100%, no printed portfolio costs more than
        {max(extra):.3f} above the minimum.
        """)

    def show_ties(self) -> None:
        if not self._scorer.comparable:
            return
        rows, matched, entries = {}, 0, 0
        for case, rebuilt in self._rebuilt.items():
            if tie := rebuilt.tie:
                printed = self._printed[case]
                rows[f"Table {case[0]}, {case[1]:.0%} {case[2]}"] = {
                    "Volatility": f"{printed[VOLATILITY]:.2f}",
                    "Stock": str(tie.asset),
                    "Exact weight": 100 * tie.weight,
                    "From half-way": 100 * tie.distance,
                    "Printed": f"{printed[tie.asset]:.2f}",
                }
                matched += same_digits(tie.column, printed).sum()
                entries += len(printed)
        show_table(
            pd.DataFrame.from_dict(rows, orient="index"),
            "The rounding ties",
            "At the printed volatility, the weight that is nearest to half-way between two "
            "roundings. All in per cent.",
            formats="{:.5f}",
        )
        say(f"""
        Round that one weight up, search the whole grid again, and {matched} of these columns'
        {entries} entries come out as printed.
        """)

    def show_misprint(self) -> None:
        if not self._scorer.comparable:
            return
        for case, printed in self._printed.items():
            problem = self._study.problems[case]
            if (corrected := tables.misprinted_capital(problem, printed)) is not None:
                expected, capital, total = printed[-3], printed[CAPITAL], printed[-1]
                say(f"""
                In Table {case[0]}, the {case[2]} bound at {case[1]:.0%} has a printed capital at
                risk of {capital:.2f}. With the expected cost of {expected:.2f}, that would make the
                total {expected + problem.capital_cost(capital):.2f}, but {total:.2f} is printed.
                The column's own weights give **{corrected:.2f}**, which does add up. This rests on
                two digits of our copy, which is extracted text.
                """)

    def show_claims(self) -> None:
        if self._scorer.comparable:
            say(f"""
            A general optimiser that searches over all the weights, knowing nothing of the frontier,
            finds the same total cost in all {len(self._printed)} cases, to within
            {max(self._search_gap, 1e-6):.4%}. As for closeness, at the optima we find
            {self._scorer.rows["close"].computed}, sampling error included.
            """)

    def _three_ways(self, case: Case) -> pd.DataFrame:
        columns = {
            "Printed": self._printed[case],
            "Search": self._rebuilt[case].column,
            "Optimum": tables.column(self._study.optima[case]),
        }
        return pd.DataFrame(columns, index=row_names(self._study))
