"""Scenarios, period loss tables, lists of large claims, and the layers on them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from alm_lib import AlmWarning, InputError, Layer, read_table
from alm_lib.scenarios.large_claims import LargeClaims, ParetoTail
from alm_lib.scenarios.layers import layer_of, overlaps
from alm_lib.scenarios.loss_tables import OwnScenarios, PeriodLosses

EVENTS = pd.DataFrame({"Period": [2, 2, 7], "PeriodWeight": 0.1, "Loss": [10.0, 30, 20]})


def rng():
    return np.random.default_rng(1)


def test_loss_free_years_count_and_a_years_events_add_up():
    totals, events = PeriodLosses.of(EVENTS).draw(rng(), 1000, above=15)
    assert pd.Series(totals).value_counts().to_dict() == {0: 800, 20: 100, 40: 100}
    assert events.value_counts().to_dict() == {30: 100, 20: 100}
    assert (totals[events.index[events == 30]] == 40).all()


def test_without_weights_the_number_of_years_must_be_given():
    with pytest.raises(InputError, match="Give catastrophe_years"):
        PeriodLosses.of(EVENTS[["Period", "Loss"]])
    assert PeriodLosses.of(EVENTS[["Period", "Loss"]], 20).mean == pytest.approx(3)


def test_weights_are_never_taken_for_losses():
    with pytest.raises(InputError, match="Period and Loss"):
        PeriodLosses.of(EVENTS.set_index("Period")[["PeriodWeight"]])


def test_samples_share_their_period_and_the_analytical_mean_is_not_added():
    samples = pd.concat([EVENTS.assign(SampleId=k, Loss=EVENTS.Loss * k**2) for k in (-1, 1, 2)])
    assert PeriodLosses.of(samples).mean == pytest.approx(6 * (1 + 4) / 2)
    assert PeriodLosses.of(samples[samples.SampleId < 0]).mean == pytest.approx(6)


@pytest.mark.filterwarnings("ignore:.*more than one row")
def test_the_real_files(outside_data):
    oasis = PeriodLosses.of(read_table(outside_data / "insurance" / "oasis_period_losses.csv"))
    assert (round(oasis.mean, 2), oasis.periods) == (231_395.02, 1000)
    plain = PeriodLosses.of(read_table(outside_data / "cases" / "period_losses.csv"))
    assert round(plain.mean) == 87_354
    table = read_table(outside_data / "insurance" / "danish_fire.csv")
    danish = LargeClaims.of(table, pareto_tail=False)
    assert danish.years == 11
    assert danish.mean == pytest.approx(table["Total"].sum() / 11, rel=1e-6)
    assert LargeClaims.of(table).mean == pytest.approx(danish.mean, rel=0.01)


def test_poisson_lomax_claims_cede_6_9444_to_10_xs_10():
    # Above zero, a Lomax(3, 10) size is generalised Pareto with shape 1/3 and scale 10/3.
    claims = LargeClaims(np.ones(10), years=1, tail=ParetoTail(0, 1 / 3, 10 / 3))
    totals, large = claims.draw(rng(), 100_000, above=10)
    ceded = np.bincount(large.index, Layer(10, 10, 0, per_claim=True).pays(large), len(totals))
    assert ceded.mean() == pytest.approx(6.9444, abs=3 * stats.sem(ceded))
    assert totals.mean() == pytest.approx(claims.mean, abs=3 * stats.sem(totals))
    assert claims.mean == pytest.approx(50)


def test_a_list_gives_its_frequency_and_tail_without_its_total():
    sizes = stats.lomax(3, scale=10).ppf(rng().permutation(np.arange(0.5, 4000)) / 4000)
    share = rng().random(4000)
    table = pd.DataFrame({"A": sizes * share, "B": sizes * (1 - share), "Razem": sizes})
    with pytest.raises(InputError, match="Give large_claim_years"):
        LargeClaims.of(table)
    claims = LargeClaims.of(table.set_axis(pd.date_range("2001-01-02", "2010-12-30", 4000)))
    assert (claims.years, claims.sizes.sum()) == pytest.approx((10, sizes.sum()))
    assert claims.tail.shape == pytest.approx(1 / 3, abs=0.03)
    with pytest.warns(AlmWarning, match="no mean"):
        assert LargeClaims.of(table[["Razem"]] ** 4, 10).tail is None


def test_an_uncertain_rate_makes_the_count_negative_binomial():
    totals, _ = LargeClaims(np.ones(6), 2, uncertain=True).draw(rng(), 50_000, np.inf)
    assert (totals.mean(), totals.var()) == pytest.approx((3, 3 + 6 / 4), rel=0.03)


def test_scenarios_are_split_by_their_numbers():
    table = pd.DataFrame(rng().gamma(4, 10, (200, 2)), columns=["Motor", "Home"])
    table = table.assign(Razem=table.sum(axis=1), Shares=rng().normal(0.05, 0.2, 200))
    own = OwnScenarios.of(table.assign(q=rng().dirichlet(np.ones(200))))
    assert (list(own.claims), list(own.returns)) == (["Motor", "Home"], ["Shares"])
    assert own.probabilities.sum() == pytest.approx(1)
    assert list(OwnScenarios.of(table, {"Motor": 1, "Home": 1}).returns) == ["Shares"]
    with pytest.raises(InputError, match="'Home' averages"):
        OwnScenarios.of(table, {"Motor": 50})
    with pytest.raises(InputError, match="Give it as catastrophes"):
        OwnScenarios.of(EVENTS)
    with pytest.raises(InputError, match="loss-free"):
        OwnScenarios.of(table.assign(probability=0.001))


def test_layers_are_read_from_text_or_terms():
    def read(given):
        return layer_of(given, per_claim=True, loading=0.5)

    assert read("1e6 xs 2e6 at 9.5 on Large claims") == Layer(
        1e6, 2e6, 9.5, line="Large claims", per_claim=True
    )
    assert read({"limit": "10", "attachment": 5}).cost(2) == 3
    for wrong in ("1,000 xs 5", {"limit": 1}, {"limit": 1, "attachment": 1, "prise": 1}, "0 xs 1"):
        with pytest.raises(InputError):
            read(wrong)


def test_only_layers_that_can_pay_the_same_loss_overlap():
    tower = [Layer(10, start, 1, per_claim=True) for start in (10, 20, 25)]
    assert overlaps(tower) == [[0], [1], [1, 2]]
    assert overlaps([*tower[:2], Layer(5, 100, 1)]) == [[0, 2], [1, 2]]
