"""The balance sheet as released: complete histories, and scenarios that always hold returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from alm_lib.errors import InputError
from alm_lib.inputs import Array, PerAsset
from alm_lib.models.balance_sheet.sheet import BalanceSheet
from alm_lib.scenarios.claims.loss_tables import OwnScenarios
from alm_lib.scenarios.claims.underwriting import History, premiums_and_losses
from alm_lib.scenarios.joint_model import JointModel

_NEWER = "Download the chapter again: it now takes such data."


class Underwriting:
    @staticmethod
    def of(table: pd.DataFrame, premium: str = "premium", loss: str = "loss") -> History:
        """The history with every year in it, as a saved notebook cannot list what is left out."""
        premiums, losses = premiums_and_losses(table, premium, loss)
        history = History.of(premiums, losses, small_premium=0)
        if history.left_out:
            what, why = history.left_out[0]
            raise InputError(f"{what} cannot be used. {why} {_NEWER}")
        return history


def split_joint(table: pd.DataFrame, premiums: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    scenarios = OwnScenarios.of(table, premiums)
    if scenarios.returns.empty or scenarios.probabilities is not None:
        raise InputError(f"The joint scenarios have probabilities, or no returns. {_NEWER}")
    return scenarios.claims, scenarios.returns


@dataclass(frozen=True)
class Simulator:
    """Balance sheets from any model on the same random numbers, so that only the model differs."""

    normals: Array
    risk_free: float
    expense_ratio: PerAsset
    max_risky_share: float

    def __call__(self, model: JointModel) -> BalanceSheet:
        return BalanceSheet.of(
            *model.scenarios(self.normals),
            premiums=model.premiums,
            risk_free=self.risk_free,
            expense_ratio=self.expense_ratio,
            max_risky_share=self.max_risky_share,
        )
