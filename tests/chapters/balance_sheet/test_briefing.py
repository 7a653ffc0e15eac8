from dataclasses import replace

import numpy as np
import pytest

from alm_lib.chapters.balance_sheet.briefing import Briefing, cessions
from alm_lib.models.balance_sheet.capital import least_capital
from alm_lib.models.balance_sheet.retention import best_retention
from alm_lib.models.balance_sheet.rules import CvarRule
from alm_lib.models.balance_sheet.sheet import BalanceSheet

RULE = CvarRule(0.99)


@pytest.fixture(scope="module")
def sheet():
    rng = np.random.default_rng(1)
    claims, returns = rng.gamma(16, 5, 2000), rng.normal(0.07, 0.15, 2000)
    return BalanceSheet.of(claims, returns, premiums=90, risk_free=0.03)


def test_rounding_makes_no_limit_bind(sheet):
    plan = replace(least_capital(sheet, RULE), cap_price=7e-18)
    assert "costs nothing" in Briefing(sheet, {RULE: plan}).capital_limits()[0]
    brief = Briefing(sheet, {RULE: replace(plan, capital=1e-13)})
    assert "nothing binds" in brief.capital_limits()[0]
    assert brief.strictest() == "No rule asks for any capital here."
    assert "no mix" in brief.mix_lesson(50 + 1e-12, 50)
    treaty = best_retention(sheet, capital=50, confidence=0.99, loading=0.1, min_retention=1)
    assert "slack" in brief.rorac_limits(replace(treaty, shadow_price=7e-18))[0]
    assert "stays at" in brief.treaty_effect(treaty, replace(treaty, rorac=treaty.rorac + 1e-15))


def test_a_forbidden_treaty_is_not_called_useless(sheet):
    terms = {"capital": 50, "confidence": 0.99, "min_retention": 1}
    assert "would raise" in cessions(best_retention(sheet, loading=0.01, **terms))
    assert "no quota share" in cessions(best_retention(sheet, loading=2, **terms))
