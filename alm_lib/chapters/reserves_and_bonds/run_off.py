"""One line's earlier years as a balance sheet of their own, and the page's exhibits on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm_lib.chapters.reserves_and_bonds import charts
from alm_lib.errors import InputError
from alm_lib.inputs import suggestion
from alm_lib.models.balance_sheet.business import triangles_in
from alm_lib.models.balance_sheet.capital import capital_needed, least_capital
from alm_lib.models.balance_sheet.company import Company, Draws
from alm_lib.models.balance_sheet.rules import CvarRule
from alm_lib.models.balance_sheet.settings import Settings
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.models.balance_sheet.unpaid import Reserve
from alm_lib.models.reserves.risk import ReserveRisk
from alm_lib.report import plain, say, show_figure, show_slider, show_table
from alm_lib.report.slider import Curves
from alm_lib.scenarios.claims.underwriting import amount
from alm_lib.tables.triangles import Line

_SHARED = (
    *("history", "group", "basis", "history_options", "risk_free", "bond_maturities"),
    *("yield_curve", "curve_name", "curve_kind", "curve_in_percent"),
)


@dataclass(frozen=True)
class RunOff:
    """A company with one reserve, no new business, and only cash and bonds to hold."""

    company: Company
    line: str
    triangle: pd.DataFrame
    reserve: Reserve
    risk: ReserveRisk
    draws: Draws
    rule: CvarRule

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> RunOff:
        """From the notebook's variables."""
        shared = {name: parameters[name] for name in _SHARED}
        settings = Settings(**shared, max_risky_share=0.0)
        book = triangles_in(settings)
        line = parameters["line"] or max(book.lines, key=lambda name: _size(book.lines[name]))
        if line not in book.lines:
            raise InputError(f"The triangles have no line {line!r}. {suggestion(line, book.lines)}")
        alone = replace(book, lines={line: replace(book.lines[line], premium=None)})
        company = Company.of(replace(settings, history=alone))
        reserve = company.business.reserves[line]
        if reserve.risk is None:
            raise InputError(f"No chain ladder fits the triangles of {line}. Choose another line.")
        draws = company.draw(np.random.default_rng(parameters["seed"]), parameters["scenarios"])
        triangle = getattr(book.lines[line], reserve.basis)
        rule = CvarRule(parameters["confidence"])
        return cls(company, line, triangle, reserve, reserve.risk, draws, rule)

    @property
    def pattern(self) -> str:
        return "{:,.0f}" if self.risk.by_origin["ultimate"].max() >= 1000 else "{:,.2f}"

    def sheet(self, share_of_risk: float = 1.0) -> BalanceSheet:
        """The balance sheet with the reserve's error scaled by `share_of_risk`."""
        return self.company.sheet(replace(self.draws, reserves=share_of_risk * self.draws.reserves))

    def show_inputs(self) -> None:
        book, market = self.company.business.book, self.company.market
        assert book is not None
        rows = {"Insurer": book.group} if book.group else {}
        rows |= {
            "Triangle": f"{self.line}, {self.reserve.basis}, at the end of {book.valuation}",
            "Interest for one and ten years": "{:.2%} and {:.2%}".format(
                *market.curve.spot([1, 10])
            ),
            "Bonds, in years": ", ".join(f"{years:g}" for years in market.maturities) or "none",
            "Solvency rule": self.rule.name,
            "Scenarios": f"{len(self.draws.rates):,}",
        }
        show_table(
            pd.Series(rows, name="Value"), "Inputs", "What this run's charts and tables use."
        )
        if self.company.notes:
            say("\n".join(f"- {plain(note)}" for note in self.company.notes))

    def show_development(self) -> None:
        show_figure(
            charts.development_chart(self.triangle, self.risk),
            "Figure A1: Completing the triangle",
            f"{plain(self.line)}, {self.reserve.basis}. Each line is an accident year: solid where "
            "it is known, and dashed where the chain ladder continues it.",
            alt="Cumulative claims against age, a line per accident year, continued by dashes.",
        )

    def show_errors(self) -> None:
        risk = self.risk
        names = ["Latest", "Ultimate", "Still to come", "Mack's error", "One-year error"]
        table = risk.by_origin.set_axis(names, axis=1).rename_axis("Accident year")
        table.loc["Total"] = [*table.iloc[:, :3].sum(), risk.mack_error, risk.one_year_error]
        share = risk.one_year_error / risk.mack_error if risk.mack_error else None
        show_table(
            table,
            "The reserve and its errors",
            f"{plain(self.line)}, {self.reserve.basis}. The errors do not add up, because the "
            "years' surprises partly cancel."
            + (f" The one-year error is {share:.0%} of Mack's." if share else ""),
            formats=self.pattern,
        )

    def show_curve(self) -> None:
        curve, reserve = self.company.market.curve, self.reserve
        payments = reserve.amount * reserve.pattern
        show_figure(
            charts.curve_chart(curve, payments),
            "Figure A2: Payments and interest rates",
            f"The payments add up to {amount(reserve.amount)}. They are worth "
            f"{amount(curve.present_value(payments))} today, with a duration of "
            f"{curve.duration(reserve.pattern):.1f} years. The band is two standard deviations of "
            "a year's move in each rate.",
            alt="Bars of the expected payments by year, beside the yield curve and its band.",
        )

    def show_matching(self) -> None:
        maturities, curve = np.array(self.company.market.maturities), self.company.market.curve
        if not len(maturities):
            say("No bonds are on offer in this run, so there is no duration to choose.")
            return
        ladder = np.append(1.0, maturities)
        owed = curve.duration(self.reserve.pattern)
        durations = np.linspace(1, min(ladder[-1], 2 * owed + 1), 25)
        frames: dict[str, Curves] = {}
        rows = {}
        for share in (0.0, 0.1, 0.25, 0.5, 1.0):
            sheet = self.sheet(share)
            plan = least_capital(sheet, self.rule)
            mixes = [_neighbours(ladder, duration) for duration in durations]
            chosen = float(plan.weights.iloc[:-1] @ ladder)
            needs = [capital_needed(sheet, self.rule, mix) for mix in mixes]
            frames[f"{share:.0%}"] = {
                "The two nearest bonds": (durations, needs),
                "The optimiser's choice": ([chosen], [plan.capital]),
            }
            rows[f"{share:.0%} of the reserve risk"] = [needs[0], plan.capital, chosen]
        show_slider(
            frames,
            "Figure A3: Capital against the assets' duration",
            f"The claims have a duration of {owed:.1f} years. Move the slider to let in the "
            "reserve's own risk. The larger that is, the less a mismatch adds.",
            alt="Capital against the duration of the assets, with a slider for the reserve risk.",
            slider="Share of the reserve risk",
            x_label="Duration of the assets (years)",
            y_label="Capital",
        )
        names = ["Capital in cash", "Capital with bonds", "Duration chosen"]
        show_table(
            pd.DataFrame.from_dict(rows, orient="index", columns=names),
            "What matching saves",
            f"Under {self.rule.name}. The optimiser is given scenarios, and no durations.",
            formats=dict.fromkeys(names, self.pattern) | {"Duration chosen": "{:.2f}"},
        )


def _size(line: Line) -> float:
    """The latest amounts of the last three accident years, where most of a reserve lies."""
    triangle = line.paid if line.incurred is None else line.incurred
    return 0.0 if triangle is None else float(triangle.ffill(axis=1).iloc[-3:, -1].sum())


def _neighbours(ladder: np.ndarray, duration: float) -> np.ndarray:
    """The mix of the two maturities on either side of `duration`, and none of the risky asset."""
    return np.append([np.interp(duration, ladder, unit) for unit in np.eye(len(ladder))], 0.0)
