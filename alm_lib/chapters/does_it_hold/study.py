"""The back-test on the three samples of Schedule P, and the tables drawn from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from alm_lib.models.reserves import scoring
from alm_lib.models.reserves.back_testing import BackTest, coverage, scored, with_laws
from alm_lib.models.reserves.calibration import shipped
from alm_lib.models.reserves.history import History, replay
from alm_lib.models.reserves.law import Regression
from alm_lib.models.reserves.refit import SCHEDULE_P_UNIT
from alm_lib.models.reserves.signs import LOSS_RATIO, RESERVE, STATED_SIGNS
from alm_lib.models.reserves.whole_group import WHOLE_GROUP
from alm_lib.resources import SCHEDULE_P
from alm_lib.tables.triangles import read_cells

FITTED, ODD, EARLIER = "Even groups", "Odd groups", "First edition"
HELD_OUT = (ODD, EARLIER)
RISKS = (RESERVE, LOSS_RATIO, WHOLE_GROUP)

# Set before the method was chosen, for this level only.
TARGET_LEVEL = 0.995
MOST_BREACHED = 0.015
IN_BAND = (0.86, 0.94)
MOST_LOSS = 0.6

SIZE_BANDS = {"Under 1": 6, "1 to 10": 7, "10 to 100": 8, "Over 100": np.inf}  # Log10 of dollars
SIZE_LAWS = {"Textbook": None, "Signs": (), "With size": ("size",), "With both": STATED_SIGNS}

FORMATS = dict.fromkeys(["Breached", "From", "To", "Rank"], "{:.2%}") | {
    "In band": "{:.1%}",
    "Loss": "{:.3f}",
    "Median errors": "{:.1f}",
    "Outcome": "{:.1f}",
    "Quantile": "{:.1f}",
    "Cases": "{:,.0f}",
    "Premium": "{:.1%}",
}


@dataclass(frozen=True, eq=False)
class Study:
    level: float
    cells: dict[str, pd.DataFrame]
    histories: dict[str, History]
    tests: dict[str, BackTest]

    @classmethod
    def run(cls, level: float) -> Study:
        later = read_cells(SCHEDULE_P["1998-2007"])
        even = later["group"] % 2 == 0
        earlier = read_cells(SCHEDULE_P["1988-1997"])
        cells = {FITTED: later[even], ODD: later[~even], EARLIER: earlier}
        histories = {name: replay(sample, SCHEDULE_P_UNIT) for name, sample in cells.items()}
        tests = {name: scored(histories[name], level) for name in HELD_OUT}
        return cls(level, cells, histories, tests)

    def outcomes(self, sample: str, risk: str) -> pd.DataFrame:
        outcomes = self.tests[sample].outcomes
        return outcomes[outcomes["risk"] == risk]

    def forecasts(self, sample: str, risk: str = RESERVE) -> pd.DataFrame:
        forecasts = self.histories[sample].forecasts
        return forecasts[forecasts["risk"] == risk]

    def scores(self, law: str, risks: tuple[str, ...] = RISKS) -> pd.DataFrame:
        """The summaries of one law, by sample and risk."""
        parts = {name: test.summary.xs(law, level="law") for name, test in self.tests.items()}
        return pd.concat({name: part.loc[list(risks)] for name, part in parts.items()})

    def inputs(self) -> pd.DataFrame:
        rows = {}
        for name, cells in self.cells.items():
            tested = self.forecasts(name)
            rows[name] = {
                "Use": "Fit" if name == FITTED else "Test",
                "Accident years": _span(cells["origin"]),
                "Groups": cells["group"].nunique(),
                "Groups tested": tested["group"].nunique(),
                "Years forecast": _span(tested["valuation"] + 1),
                "Reserve forecasts": f"{len(tested):,}",
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def rivals(self) -> pd.DataFrame:
        """Reserve risk under ever better informed laws, all fitted to the even groups."""
        seen = self.forecasts(FITTED)["outcome"].to_numpy()
        score = special.ndtri(self.level)
        constants = {
            "Textbook": score,
            "Student's t": stats.t.ppf(self.level, *stats.t.fit(seen)),
            "g-and-h, no signs": Regression.fit(seen, pd.DataFrame(index=seen)).law({}).at(score),
        }
        columns = {}
        for sample in HELD_OUT:
            forecasts = self.forecasts(sample)
            outcomes = forecasts["outcome"].to_numpy()
            quantiles = dict(constants)
            for name, stated in [("Three signs", ()), ("With line and size", STATED_SIGNS)]:
                laws = with_laws(forecasts, shipped(), stated, self.level)
                quantiles[name] = laws["quantile"].to_numpy()
            losses = pd.Series(
                {
                    name: scoring.quantile_loss(outcomes, quantile, self.level).mean()
                    for name, quantile in quantiles.items()
                }
            )
            columns[sample, "Median errors"] = {k: np.median(q) for k, q in quantiles.items()}
            columns[sample, "Breached"] = {k: np.mean(outcomes > q) for k, q in quantiles.items()}
            columns[sample, "Loss"] = (losses / losses["Textbook"]).to_dict()
        return pd.DataFrame(columns)

    def by_size(self) -> pd.DataFrame:
        """The share of held-out reserve forecasts breached, by the size of the book."""
        forecasts = pd.concat([self.forecasts(sample) for sample in HELD_OUT], ignore_index=True)
        breached = pd.DataFrame()
        for name, stated in SIZE_LAWS.items():
            if stated is None:
                quantiles = special.ndtri(self.level)
            else:
                quantiles = with_laws(forecasts, shipped(), stated, self.level)["quantile"]
            breached[name] = forecasts["outcome"] > quantiles
        bands = pd.cut(forecasts["size"], [-np.inf, *SIZE_BANDS.values()], labels=list(SIZE_BANDS))
        by_band = breached.groupby(bands, observed=True)
        table = pd.concat([by_band.size().rename("Cases"), by_band.mean()], axis=1)
        return table.rename_axis(None).astype(float)

    def left_out(self) -> pd.DataFrame:
        later = pd.concat([self.histories[FITTED].fates, self.histories[ODD].fates])
        editions = {"Later edition": coverage(later), EARLIER: self.tests[EARLIER].coverage}
        table = pd.concat(editions, axis=1).rename_axis(None).fillna(0).astype(float)
        return table.rename(columns={"cases": "Cases", "premium_share": "Premium"})

    def lines_that_stop(self) -> tuple[int, int]:
        """How many lines of the later edition lack its last accident year, and out of how many."""
        later = pd.concat([self.cells[FITTED], self.cells[ODD]])
        last = later.groupby(["group", "line"])["origin"].max()
        return int((last < last.max()).sum()), len(last)


def _span(years: pd.Series) -> str:
    return f"{years.min()}–{years.max()}"


def misses(scores: pd.DataFrame) -> pd.DataFrame:
    """Which of the three targets each row of a summary misses."""
    return pd.DataFrame(
        {
            "breached": scores["breached"] > MOST_BREACHED,
            "in_band": ~scores["in_band"].between(*IN_BAND),
            "loss": scores["loss"] > MOST_LOSS,
        }
    )


def shown(scores: pd.DataFrame) -> pd.DataFrame:
    """A summary under the page's headings."""
    names = {"cases": "Cases", "breached": "Breached", "low": "From", "high": "To"}
    table = scores.astype(float).rename(columns=names | {"in_band": "In band", "loss": "Loss"})
    return table.rename_axis([None] * table.index.nlevels)


def most_surprising(outcomes: pd.DataFrame) -> pd.DataFrame:
    table = outcomes.nlargest(5, "rank").set_index("risk").rename_axis(None).drop(columns="error")
    if outcomes["group"].nunique() == 1:
        table = table.drop(columns="group")
    return table.rename(columns=str.capitalize)


def formats_for(table: pd.DataFrame) -> dict[object, str]:
    return {column: FORMATS[column[-1]] for column in table.columns}
