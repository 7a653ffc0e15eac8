"""The case study's walk-forward tests, with their figures and prose."""

from __future__ import annotations

from functools import partial

import pandas as pd

from alm_lib.chapters.palmquist import sentences
from alm_lib.chapters.palmquist.case import CaseStudy
from alm_lib.chapters.palmquist.charts import breach_chart, wealth_chart
from alm_lib.chapters.palmquist.checks.evidence import SOLVER_TOLERANCE
from alm_lib.chapters.palmquist.sentences import percent
from alm_lib.chapters.palmquist.walk_forward import promises_kept, walk_forward
from alm_lib.report import say, show_figure, show_table

HEADINGS = {
    "breach_rate": "VaR breached",
    "promised_tail": "CVaR promised",
    "realised_tail": "Loss on breach",
    "turnover": "Turnover",
    "final_value": "Final value",
}


class OutOfSample:
    """A record for each fee, by whether the plan allowed for that fee."""

    def __init__(self, case: CaseStudy) -> None:
        self.case = case
        self.window = min(case.scenarios, (len(case.history) - case.horizon) // 2)
        run = partial(
            walk_forward,
            case.history,
            horizon=case.horizon,
            scenarios=self.window,
            limit=case.walk_forward_limit,
            confidence=case.confidence,
            cash_return=case.cash_return,
            max_share=case.caps,
            free_plans={},
            checked=True,
        )
        self.records = {(0.0, True): run()}
        for fee in case.fees[1:]:
            for planned in (True, False):
                self.records[fee, planned] = run(cost=fee, plan_for_cost=planned)
        self.outcomes = {
            key: promises_kept(record, case.confidence) for key, record in self.records.items()
        }

    def show_breaches(self) -> None:
        record, kept, case = self.records[0.0, True], self.outcomes[0.0, True], self.case
        unmet = (~record["limit_met"]).sum()
        fallback = f" On {unmet} dates it could not be met, and the safest portfolio was held."
        show_figure(
            breach_chart(record),
            "Figure A4: Promised and realised losses",
            f"{len(record)} successive holding periods without fees, each planned on up to "
            f"{self.window} windows before it, at {percent(case.confidence)} confidence. The CVaR "
            f"limit is {percent(case.walk_forward_limit)}." + (fallback if unmet else ""),
            alt="Realised losses over time, with lines for the promised VaR and CVaR. "
            f"{kept['breaches']:.0f} of {len(record)} losses lie above the VaR.",
        )
        say(f"{sentences.breaches(kept, case.confidence)} {sentences.worst_period(record['loss'])}")
        say(sentences.earnings(kept["promised_return"], kept["realised_return"]))

    def show_growth(self) -> None:
        show_figure(
            wealth_chart(self.records),
            "Figure A5: Growth after fees",
            "The walk-forward test at each fee, either planned for or ignored. The value that each "
            "holding period ends with is drawn at the date on which it starts.",
            alt="Portfolio value over time for each fee, with solid lines where the plan allows "
            "for the fee and dashed lines where it does not.",
        )

    def show_results(self) -> None:
        names = [sentences.fee_policy(fee, planned) for fee, planned in self.outcomes]
        show_table(
            pd.DataFrame(self.outcomes.values(), names)[list(HEADINGS)].rename(columns=HEADINGS),
            "Walk-forward results",
            "By fee. The promised CVaR and the loss are averages over the periods in which the VaR "
            "was breached. Turnover is the stock traded per period, as a share of the portfolio.",
            formats=dict.fromkeys(HEADINGS.values(), "{:.1%}") | {"Final value": "{:.2f}"},
        )
        if len(self.case.fees) > 1:
            self._compare_managers(self.case.fees[1])

    def _compare_managers(self, fee: float) -> None:
        careful, careless = self.outcomes[fee, True], self.outcomes[fee, False]
        braked = careful["turnover"] < careless["turnover"] - SOLVER_TOLERANCE
        brake = " A fee in the program acts as a brake on chasing small changes in the estimates."
        say(f"""
        At a fee of {percent(fee)} the manager who plans for it trades {careful["turnover"]:.1%} of
        the portfolio each period and turns 1 into {careful["final_value"]:.2f}. The one who ignores
        it trades {careless["turnover"]:.1%} and ends with {careless["final_value"]:.2f}. Free
        trading ends with {self.outcomes[0.0, True]["final_value"]:.2f}.{brake if braked else ""}
        This is one path of history, so read little into small differences.
        """)
