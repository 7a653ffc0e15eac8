"""A pass must have been able to fail, and a headline counts exhibits and causes."""

import pytest
from scipy import stats

from alm_lib.report.published import Printed
from alm_lib.report.scoring import Row, Scorer
from alm_lib.report.tally import distinct_causes, exhibit_verdicts


def verdict(published, computed, **options):
    scorer = Scorer("paper", {"key": Printed("Table 1", "Capital", published)})
    scorer.compare("key", computed, **options)
    return scorer.rows["key"].verdict


@pytest.mark.parametrize(
    ("published", "computed", "options", "expected"),
    [
        ("100.0", 110, {"standard_error": 8}, "reproduced"),
        ("100.0", 110, {"standard_error": 9}, "inconclusive"),
        ("-100.0", -110, {"standard_error": 8}, "reproduced"),
        ("100.0", 150, {"standard_error": 9}, "differs"),
        ("10.5", 18.4, {"standard_error": 3}, "inconclusive"),
        ("0", -2046, {"standard_error": 700, "column_range": 4000}, "inconclusive"),
        ("0", -200, {"standard_error": 100, "column_range": 4000}, "reproduced"),
        ("0", 0, {}, "reproduced"),
        ("10", 12, {"allowance": 3, "basis": "a grid", "simulated": True}, "inconclusive"),
        ("15.99", 14.99, {"corrected": 14.99}, "erratum"),
        ("15.99", 15.998, {"corrected": 15.998}, "inconclusive"),
        ("100", 10, {"corrected": 11, "standard_error": 2}, "inconclusive"),
    ],
)
def test_numbers(published, computed, options, expected):
    assert verdict(published, computed, **options) == expected


@pytest.mark.parametrize("runs", [4, 14, 60])
def test_a_claim_over_runs_follows_the_sign_test(runs):
    scorer = Scorer("paper", {"key": Printed("Table 1", "Trend", "It falls")})
    for successes in range(runs + 1):
        scorer.claim_in_runs("key", successes, runs)
        decided = stats.binomtest(successes, runs).pvalue <= 2 * stats.norm.sf(3)
        side = "reproduced" if successes > runs / 2 else "differs"
        assert scorer.rows["key"].verdict == (side if decided else "inconclusive")


def row(exhibit, verdict, cause=""):
    return Row("paper", exhibit, "", "", "", "", verdict, "", "", cause)


def test_an_exhibit_passes_only_if_most_of_it_was_tested_and_nothing_differs():
    rows = [row("Table 1", "reproduced"), *[row("Table 1", "unavailable")] * 9]
    rows += [*[row("Table 2", "reproduced")] * 9, row("Table 2", "differs", "a")]
    rows += [*[row("Table 3", "erratum", "b")] * 5, row("Section 2", "erratum", "c")]
    rows += [row("Figure 1", "reproduced"), row("Figure 1", "inconclusive")]
    found = list(exhibit_verdicts(rows).values())
    assert found == ["unavailable", "differs", "erratum", "inconclusive"]
    assert distinct_causes(rows, "erratum") == 2
