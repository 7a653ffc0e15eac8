"""The tables and sentences in which a balance sheet's plans are reported."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm_lib.chapters.balance_sheet.study import Plans, negligible
from alm_lib.models.balance_sheet.capital import CapitalPlan
from alm_lib.models.balance_sheet.limits import CAP
from alm_lib.models.balance_sheet.retention import RetentionPlan
from alm_lib.models.balance_sheet.rules import CvarRule, DeficitRule, RuinRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.report.display import plain, show_table

Treaties = Mapping[str, RetentionPlan]
_MOST_ASSETS = 8
_NO_RORAC = 1e-9  # A smaller gain in RORAC is the solver's rounding.
_MEASURES = {RuinRule: "Probability of ruin", CvarRule: "CVaR", DeficitRule: "Deficit ratio"}
_SHARES = dict.fromkeys(("Capital / premiums", "In risky assets", "RORAC"), "{:,.1%}")
_SHARES |= dict.fromkeys(("Probability of ruin", "Deficit ratio"), "{:.3%}")


@dataclass(frozen=True)
class Briefing:
    """Words and tables for one balance sheet, with money rounded to suit its size."""

    sheet: BalanceSheet
    plans: Plans

    @property
    def pattern(self) -> str:
        """The format of an amount of money."""
        digits = max(0, 3 - math.floor(math.log10(self.sheet.expected_claims)))
        return f"{{:z,.{digits}f}}"

    def money(self, amount: float) -> str:
        return self.pattern.format(amount)

    def show(self, table: pd.DataFrame, title: str, caption: str) -> None:
        """Show one of the tables below, whose columns are money unless they are known shares."""
        formats = {column: _SHARES.get(column, self.pattern) for column in table}
        show_table(table, title, caption, formats=formats)

    def answer(self) -> pd.DataFrame:
        written = self.sheet.premiums.sum() or math.nan
        rows = {
            rule.name: {
                "Capital": plan.capital,
                "Capital / premiums": plan.capital / written,
                "In risky assets": float(plan.weights[self.sheet.risky].sum()),
                "Standing": "proven optimal" if plan.proven else "verified feasible",
            }
            for rule, plan in self.plans.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def mixes(self) -> pd.DataFrame:
        return pd.DataFrame({rule.name: plan.weights for rule, plan in self.plans.items()})

    def measures(self, plans: Plans, sheet: BalanceSheet) -> pd.DataFrame:
        """Every plan, in rows, under every rule's measure on the scenarios of `sheet`."""
        rows = {}
        for owner, plan in plans.items():
            shortfall = sheet.shortfall(plan.capital, plan.weights)
            rows[owner.name] = {"Capital": plan.capital} | {
                _MEASURES[type(rule)]: rule.measure(sheet, shortfall)[0] for rule in self.plans
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def fresh_check(self, checks: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Capital that would just pass": checks["needed"],
                "Limit met within sampling error": checks["passes"].map({True: "yes", False: "no"}),
            }
        )

    def rorac(self, treaties: Treaties) -> pd.DataFrame:
        rows = {
            name: {
                "RORAC": plan.rorac,
                "Expected profit": plan.expected_profit,
                "Capital": plan.capital,
                "In risky assets": float(plan.weights[self.sheet.risky].sum()),
            }
            for name, plan in treaties.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def main_user(self, parts: pd.Series, capital: float) -> str:
        """Which line or reserve uses most of the CVaR `capital`, if there are several."""
        if capital <= negligible(self.sheet):
            return "Nothing does, as the CVaR rule is passed without any."
        if parts.max() <= negligible(self.sheet):
            return "No line does, as each one's premium covers its claims even in the worst years."
        if len(parts) == 1:
            return ""
        text = f"The largest charge is {self.money(parts.max())}, for {plain(parts.idxmax())}"
        if parts.max() > capital + negligible(self.sheet):
            return (
                f"{text}. That exceeds the CVaR capital of {self.money(capital)}, because other "
                "parts make money even in the worst years."
            )
        return f"{text}, out of a CVaR capital of {self.money(capital)}."

    def strictest(self) -> str:
        """Which rule asks for the most capital, allowing for ties."""
        most = max(plan.capital for plan in self.plans.values())
        if most <= negligible(self.sheet):
            return "No rule asks for any capital here."
        names = [r.name for r, p in self.plans.items() if self.money(p.capital) == self.money(most)]
        if len(names) > 1:
            return f"The strictest rules here, {' and '.join(names)}, ask for the same capital."
        return f"The strictest rule here is {names[0]}."

    def mix_lesson(self, all_cash: float, best: float) -> str:
        """What the best mix saves under the CVaR rule, against the risk-free asset alone."""
        if all_cash - best <= negligible(self.sheet):
            return (
                "Under the CVaR rule no mix that is allowed needs less than the risk-free asset "
                f"alone, which needs {self.money(all_cash)}."
            )
        hedge = "Bonds help by moving with the value of the claims. " * bool(self.sheet.bonds)
        plans = [plan for rule, plan in self.plans.items() if isinstance(rule, CvarRule)]
        risky = (
            "A first small holding of an unrelated risky asset adds its expected return to the bad "
            "years and almost no spread, which is why the least capital takes investment risk. "
        ) * any(plan.weights[self.sheet.risky].sum() > 0.001 for plan in plans)
        return (
            "With everything in the risk-free asset, the CVaR rule would need "
            f"{self.money(all_cash)}, against {self.money(best)} with the best mix. {hedge}{risky}"
            "Nearby mixes need almost the same capital, so read little into the shares of single "
            "assets: they change with the seed."
        )

    def treaty_effect(self, alone: RetentionPlan, shared: RetentionPlan) -> str:
        """What the choice of a quota share changes."""
        if shared.rorac - alone.rorac <= 1e-7:
            return f"{cessions(shared)} The RORAC stays at {alone.rorac:.1%}."
        digits = 1 if shared.rorac - alone.rorac > 0.002 else 3
        released = alone.capital - shared.capital > negligible(self.sheet)
        return (
            f"{cessions(shared)} With that choice, RORAC goes from {alone.rorac:.{digits}%} to "
            f"{shared.rorac:.{digits}%}, capital from {self.money(alone.capital)} to "
            f"{self.money(shared.capital)} and expected profit from "
            f"{self.money(alone.expected_profit)} to {self.money(shared.expected_profit)}."
        ) + bool(released) * (
            " A higher ratio on less capital helps shareholders only if they have a good use for "
            "the capital released."
        )

    def capital_limits(self) -> list[str]:
        """A sentence for each limit of each minimum-capital plan."""
        sentences = []
        for rule, plan in self.plans.items():
            if plan.capital <= negligible(self.sheet):
                sentences.append(f"**{rule.name}.** No capital is needed, so nothing binds.")
                continue
            if isinstance(rule, CvarRule):
                text = (
                    "Each unit of money by which the tail's average shortfall may exceed zero "
                    f"saves {plan.shadow_price:.3f} of capital."
                )
            else:
                what = "ruin probability" if isinstance(rule, RuinRule) else "deficit limit"
                text = (
                    f"Raising the {what} by a tenth, to {110 * rule.limit:.4g}%, saves about "
                    f"{self.money(plan.shadow_price * rule.limit / 10)} of capital."
                )
            cap = "The cap on risky assets costs nothing."
            if plan.cap_price > negligible(self.sheet):
                saved = self.money(plan.cap_price / 100)
                cap = f"The cap on risky assets binds: a percentage point more saves about {saved}."
            others = [
                f"Loosening {plain(name)} by 0.01 saves about {self.money(price / 100)}."
                for name, price in _mandate_prices(plan).items()
                if price > negligible(self.sheet)
            ]
            sentences.append(" ".join([f"**{rule.name}.**", text, cap, *others]))
        return sentences

    def rorac_limits(self, plan: RetentionPlan) -> list[str]:
        """A sentence for each limit that binds at a RORAC optimum."""
        step = plan.capital / 100
        sentences = [
            f"**Solvency.** Allowing a CVaR of {self.money(step)}, a hundredth of the capital, in "
            f"place of zero raises the RORAC by about {_points(100 * plan.shadow_price * step)}."
            if plan.shadow_price * plan.capital > _NO_RORAC
            else "**Solvency.** The CVaR rule is slack, so relaxing it gains nothing."
        ]
        if plan.cap_price > _NO_RORAC:
            sentences.append(
                "**Risky assets.** Raising their cap by one percentage point raises the RORAC by "
                f"about {_points(plan.cap_price)}."
            )
        sentences += [
            f"**Least retention of {plain(line)}.** Lowering it by one percentage point raises the "
            f"RORAC by about {_points(price)}."
            for line, price in plan.retention_prices.items()
            if price > _NO_RORAC
        ]
        return sentences


def _points(amount: float) -> str:
    return (
        f"{amount:,.2f} percentage points" if amount >= 0.1 else f"{amount:.2g} percentage points"
    )


def _mandate_prices(plan: CapitalPlan) -> pd.Series:
    """The prices of the limits on shares, other than the cap."""
    prices = pd.Series(plan.limit_prices, dtype=float)
    return prices[[name != CAP and not name.startswith("extra_limits") for name in prices.index]]


def largest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that matter most, with the others added up in a last one."""
    if len(table) <= _MOST_ASSETS + 1:
        return table
    order = np.argsort(-table.abs().sum(axis=1).to_numpy(), kind="stable")
    rest = table.iloc[order[_MOST_ASSETS:]].sum().rename(f"{len(table) - _MOST_ASSETS} others")
    return pd.concat([table.iloc[order[:_MOST_ASSETS]], rest.to_frame().T])


def by_source(contributions: pd.DataFrame) -> pd.DataFrame:
    """Euler contributions with the assets added up, and without layers or extras that are zero."""
    groups = {name: part.droplevel(0) for name, part in contributions.groupby(level=0)}
    noise = 1e-7 * contributions.abs().max(axis=None)
    parts = []
    for name in ("Lines", "Reserves", "Layers", "Assets", "Other"):
        part = groups.get(name, contributions.iloc[:0].droplevel(0))
        if name == "Reserves":
            part = part.rename(index="Reserves of {}".format)
        elif name == "Assets":
            part = part.sum().rename("Investments").to_frame().T
        elif name != "Lines":
            part = part[part.abs().max(axis=1) > noise]
        parts.append(part)
    return pd.concat([part for part in parts if len(part)])


def cessions(plan: RetentionPlan) -> str:
    """What a plan does about reinsurance, in a sentence."""
    ceded = [
        f"{kept:.{0 if kept < 0.99 else 2}%} of {plain(line)}"
        for line, kept in plan.retention.items()
        if kept < 0.99995
    ]
    if not ceded and plan.retention_prices.max() > _NO_RORAC:
        return "Keep every line in full, although a quota share would raise the RORAC."
    if not ceded:
        return "At this price no quota share raises the RORAC."
    rest = ", and all of any other line" if len(ceded) < len(plan.retention) else ""
    listed = " and ".join(filter(None, [", ".join(ceded[:-1]), ceded[-1]]))
    return f"Keep {listed}{rest}."


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def bullets(sentences: list[str]) -> str:
    return "\n".join(f"- {sentence}" for sentence in sentences)
