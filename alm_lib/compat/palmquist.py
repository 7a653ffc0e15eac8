"""The released Palmquist notebook scores its example of wash trades, which is only a remark."""

from __future__ import annotations

import pandas as pd

from alm_lib.chapters.palmquist.checks.evidence import wash_trades
from alm_lib.report.scoring import Scorer


def score_wash_trades(scorer: Scorer) -> pd.DataFrame:
    return wash_trades()
