"""Seeded attempts to beat the balance sheet's plans by brute force, on awkward scenarios."""

import numpy as np
import pytest

from alm_lib import cvar
from alm_lib.models.balance_sheet.capital import least_capital
from alm_lib.models.balance_sheet.retention import best_retention
from alm_lib.models.balance_sheet.rules import CvarRule, DeficitRule, RuinRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet

pytestmark = pytest.mark.filterwarnings("ignore:The tail is too thin")

FAMILIES = ["wipe-out", "ties", "two peaks", "heavy", "twins", "hedge"]


def awkward(family, cap):
    rng = np.random.default_rng(FAMILIES.index(family))
    returns, claims = rng.normal(0.07, [0.05, 0.15], (300, 2)), rng.gamma(9, 6, (300, 2))
    if family == "wipe-out":
        returns[:4, 0] = -1
    elif family == "ties":
        returns, claims = returns.round(1), claims.round(-1)
    elif family == "two peaks":
        claims[:20] += 90
    elif family == "heavy":
        claims = 32 * (1 + rng.pareto(2.2, (300, 2)))
    elif family == "twins":
        returns[:, 0] = returns[:, 1]
    else:
        returns[:, 1] = (claims.sum(axis=1) - 100) / 300
    premiums = 1.08 * claims.mean(axis=0)
    return BalanceSheet.of(claims, returns, premiums=premiums, risk_free=0.02, max_risky_share=cap)


def mixes(cap):
    risky = cap * np.vstack([np.eye(3), np.random.default_rng(0).dirichlet([0.5] * 3, 300)])[:, 1:]
    return np.column_stack([1 - risky.sum(axis=1), risky])


@pytest.mark.parametrize("cap", [0, 0.3, 1])
@pytest.mark.parametrize("family", FAMILIES)
def test_no_mix_passes_with_less_than_a_proven_capital(family, cap):
    sheet = awkward(family, cap)
    claims = sheet.total_claims
    excesses = {
        RuinRule(0.95): lambda loss: (loss > 1e-9).sum(axis=-1) - 15,
        CvarRule(0.9): lambda loss: np.sort(loss)[..., -30:].mean(axis=-1),
        DeficitRule(0.005): lambda loss: loss.clip(0).mean(axis=-1) - 0.005 * claims.mean(),
    }
    for rule, excess in excesses.items():
        plan = least_capital(sheet, rule)
        total = sheet.premium + plan.capital
        assert excess(claims - total * sheet.returns @ plan.weights.to_numpy()) <= 1e-8
        assert plan.proven or isinstance(rule, RuinRule)
        if plan.proven and plan.capital:
            assert excess(claims - (1 - 1e-7) * total * mixes(cap) @ sheet.returns.T).min() > 0


@pytest.mark.parametrize("family", FAMILIES)
def test_no_mix_and_retention_beats_the_best_rorac(family):
    sheet, rng = awkward(family, 0.3), np.random.default_rng(1)
    plan = best_retention(sheet, capital=40, confidence=0.9, loading=0.15, min_retention=0.6)
    solvent = 0
    for mix in mixes(0.3):
        kept, capital = rng.uniform(0.4, 1.2, 2).clip(0.6, 1), plan.capital * rng.uniform(0.9, 1.6)
        cost = sheet.claims @ kept + 1.15 * sheet.claims.mean(axis=0) @ (1 - kept)
        surplus = (sheet.premium + capital) * sheet.returns @ mix - cost
        if cvar(-surplus, 0.9) <= 0:
            solvent += 1
            assert surplus.mean() / capital - 1 <= plan.rorac + 1e-9
    assert solvent and plan.cvar <= 1e-7
