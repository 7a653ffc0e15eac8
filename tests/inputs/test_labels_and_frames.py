"""Whatever carries a label is matched by it, in every public function."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

from alm_lib import (
    AlmWarning,
    InputError,
    allocate,
    cvar,
    maximize_rorac,
    minimize_capital,
    rebalance,
    var,
)

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

RNG = np.random.default_rng(1)
TABLE = pd.DataFrame(RNG.normal([0.03, 0.05, 0.08], 0.1, (60, 3)), columns=["a", "b", "c"])
CLAIMS = RNG.gamma(2, 50, 60)
DATES = pd.date_range("2001-01-01", periods=60, freq="MS")
LIMIT = {"cvar_limit": 10, "confidence": 0.9}
FIRM = {"capital": 100, "reserves": 130, "premium": 125, "risk_free": 0.03, "confidence": 0.9}
FIRM |= {"tax": 0.35, "issue_cost": 0.07, "buyback_cost": 0.035}
LIABILITY = stats.lognorm(0.1, scale=1000)

# Each model, with what it adds to a net return.
MODELS = {
    "allocate": (0, lambda table: allocate(table, **LIMIT)),
    "rebalance": (1, lambda table: rebalance(table, 100, **LIMIT | {"cvar_limit": 25})),
    "maximize_rorac": (0, lambda table: maximize_rorac(table, CLAIMS, **FIRM)),
    "minimize_capital": (1, lambda table: minimize_capital(table, LIABILITY, premium=1100)),
}


def in_polars(table):
    return pytest.importorskip("polars").from_pandas(table)


FORMS = {
    "pandas": lambda table: table,
    "polars": in_polars,
    "lazy polars": lambda table: in_polars(table).lazy(),
    "arrow table": pa.Table.from_pandas,
    "arrow batch": pa.RecordBatch.from_pandas,
    "dict": lambda table: table.to_dict("list"),
    "records": lambda table: table.to_dict("records"),
    "structured": lambda table: table.to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("model", MODELS)
def test_any_frame_keeps_its_names_and_its_dates_are_no_asset(model, form):
    shift, solve = MODELS[model]
    expected = solve(TABLE + shift).weights
    for table in (TABLE + shift, (TABLE + shift).assign(Datum=DATES)):
        assert solve(FORMS[form](table)).weights.to_dict() == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    "dates", [DATES.date, DATES.to_period("M"), DATES.astype(str), DATES.tz_localize("UTC")]
)
def test_dates_of_any_type_are_set_aside(dates):
    assert list(allocate(TABLE.assign(when=dates), **LIMIT).weights.index) == ["a", "b", "c"]


def test_dates_alone_are_no_losses():
    for dates in (DATES.to_numpy(), pa.array(DATES.date), DATES.to_frame(), DATES - DATES[0]):
        with pytest.raises(InputError, match="real numbers"):
            var(dates, 0.9)


def test_rows_are_matched_by_a_column_of_dates():
    returns = pa.Table.from_pandas(TABLE.assign(day=DATES))
    claims = pd.DataFrame({"day": DATES, "claims": CLAIMS})[::-1].reset_index(drop=True)
    best = maximize_rorac(TABLE, CLAIMS, **FIRM)
    assert maximize_rorac(returns, claims, **FIRM).rorac == pytest.approx(best.rorac)
    chances = pd.Series(np.arange(60) / 1770, DATES)
    expected = cvar(CLAIMS, 0.9, chances.to_numpy())
    assert cvar(claims, 0.9, chances) == pytest.approx(expected)


@pytest.mark.parametrize("form", [dict, pd.Series])
def test_keys_name_the_columns_of_an_array(form):
    array = TABLE.to_numpy()
    by_key = allocate(array, **LIMIT, upper=form({2: 0.1, 0: 1, 1: 2}))
    assert by_key.weights == pytest.approx([1, 2, 0.1])
    held = rebalance(1 + array, form({2: 5, 1: 0, 0: 95}), **LIMIT | {"cvar_limit": 50}, max_buy=0)
    assert held.holdings == pytest.approx([95, 0, 5])
    assert var([10, 20, 30], 0.5, {2: 0.6, 0: 0.3, 1: 0.1}) == 30


def test_keys_that_are_no_positions_never_pass_in_silence():
    array = TABLE.to_numpy()
    with pytest.raises(InputError, match="positions from 0 to 2"):
        allocate(array, **LIMIT, upper={0: 1, 1: 1, 7: 1})
    with pytest.warns(AlmWarning, match="numbered from 1"):
        assert allocate(array, **LIMIT, upper={3: 3, 1: 1, 2: 2}).weights.tolist() == [1, 2, 3]
    with pytest.warns(AlmWarning, match="taken in order"):
        best = allocate(array, **LIMIT, upper=pd.Series([1, 2, 3], [40, 10, 20]))
    assert best.weights.tolist() == [1, 2, 3]
    chances = pd.Series({2: 0.6, 0: 0.3, 1: 0.1})
    with pytest.warns(AlmWarning, match="out of order"):
        assert var([10, 20, 30], 0.5, chances) == 30
    assert var([10, 20, 30], 0.5, chances.to_numpy()) == 10


def test_a_mask_is_never_ignored():
    losses = np.ma.masked_equal([1, 2, 3, 9999], 9999)
    with pytest.raises(InputError, match=r"masked .* row position 3"):
        cvar(losses, 0.75)
    assert cvar(losses.compressed(), 0.75) == 3
    assert cvar(np.ma.array([1, 2, 3]), 0.75) == 3
    masked = np.ma.masked_greater(TABLE.to_numpy(), 0.2)
    for shift, solve in MODELS.values():
        for table in (masked + shift, list(masked + shift)):
            with pytest.raises(InputError, match="drop that scenario"):
                solve(table)
    with pytest.raises(InputError, match="nan for 'b'"):
        allocate(TABLE, **LIMIT, upper=np.ma.array([1, 1, 1], mask=[0, 1, 0]))


@pytest.mark.parametrize("model", MODELS)
def test_results_compare_by_value(model):
    shift, solve = MODELS[model]
    table = TABLE + shift
    for given in (table, table.to_numpy()):
        assert solve(given) == solve(given)
        assert len({solve(given), solve(given)}) == 1
        assert solve(given) != solve(given + 0.001)
    assert solve(table) != solve(table.to_numpy())
    assert solve(table) != solve(table.rename(columns=str.upper))
    assert solve(table) != "a result"
