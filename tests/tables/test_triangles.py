import numpy as np
import pandas as pd
import pytest

from alm_lib import AlmWarning, InputError, read_table, read_triangles
from alm_lib.resources import DATA, SCHEDULE_P
from alm_lib.tables.triangles import holds_triangles, read_cells, triangles_of

pytestmark = pytest.mark.filterwarnings("error")
nan = np.nan
AMOUNTS = [[100, 150, 170], [110, 160, nan], [120, nan, nan]]
ROWS = "2021,100,150,170\n2022,110,160,\n2023,120,,\n"
CELLS = [(2021 + i, j, x) for i, row in enumerate(AMOUNTS) for j, x in enumerate(row) if x == x]
FORMS = {
    "dev": "AccidentYear,Dev1,Dev2,Dev3\n" + ROWS,
    "months": "AY,12,24,36\n" + ROWS,
    "from zero": "origin,0,1,2\n" + ROWS,
    "other heading": "Schadenjahr,Year 1,Year 2,Year 3\n" + ROWS,
    "calendar": ",2021,2022,2023\n2021,100,150,170\n2022,,110,160\n2023,,,120\n",
    "long by age": "origin,lag,amount\n" + "".join(f"{i},{j},{x}\n" for i, j, x in CELLS),
    "long by year": "development,origin,values\n"
    + "".join(f"{i + j},{i},{x}\n" for i, j, x in CELLS),
    "long by date": "Accident Year,Valuation Date,Paid Claims\n"
    + "".join(f"{i},{i + j}-12-31,{x}\n" for i, j, x in CELLS),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "triangle.csv").write_text(text)
        return tmp_path / "triangle.csv"

    return save


@pytest.fixture(scope="module")
def database():
    return read_cells(SCHEDULE_P["1998-2007"])


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_triangle(saved, form):
    book = read_triangles(saved(FORMS[form]))
    line = book.lines["All"]
    np.testing.assert_array_equal(line.paid, AMOUNTS)
    assert (list(line.paid.index), list(line.paid.columns)) == ([2021, 2022, 2023], [1, 2, 3])
    assert (book.valuation, book.group, line.incurred, line.premium) == (2023, None, None, None)


def test_a_wide_file_with_lines_premiums_and_both_bases(saved):
    text = "line,basis,year,premium,12,24\n" + "".join(
        f"{line},{basis},2022,{size * 9},{size},{size + extra}\n{line},{basis},2023,-2,{size},\n"
        for line, size in [("Motor", 10), ("Fire", 20)]
        for basis, extra in [("Paid", 1), ("Incurred", 2)]
    )
    fire = read_triangles(saved(text)).lines["Fire"]
    assert fire.premium.to_dict() == {2022: 180, 2023: -2}
    assert (fire.paid.loc[2022, 2], fire.incurred.loc[2022, 2]) == (21, 22)


def test_basis_and_valuation(saved):
    line = read_triangles(saved(FORMS["dev"]), basis="incurred", valuation=2022).lines["All"]
    assert line.paid is None
    np.testing.assert_array_equal(line.incurred, [[100, 150], [110, nan]])


def test_a_book_in_run_off_keeps_its_latest_diagonal(saved):
    assert read_triangles(saved("AY,1,2,3\n2021,1,2,3\n2022,1,2,\n")).valuation == 2023


def test_a_column_that_is_left_out_is_named():
    table = pd.DataFrame({"AY": [2022, 2023], 1: [1, 2], 2: [3, nan], "Ultimate": [3, 6]})
    with pytest.warns(AlmWarning, match="Ultimate"):
        read_triangles(table)


def test_the_copy_agrees_with_the_extract_of_one_group(database):
    extract = pd.read_csv(DATA / "schedule_p.csv").set_index(["line", "year"])
    lines = triangles_of(database, 620, valuation=2016).lines
    for name in extract.index.unique("line"):
        line = lines[name]
        found = np.column_stack([line.premium, line.incurred[10], line.incurred[1]])
        np.testing.assert_array_equal(found, extract.loc[name])


def test_schedule_p_is_cut_at_its_last_accident_year_with_odd_values_intact(database):
    book = triangles_of(database, "1767")
    assert (book.group, book.code, book.valuation) == ("State Farm Mut Grp", 1767, 2007)
    assert all(line.paid.count().sum() == 55 for line in book.lines.values())
    assert min(line.premium.min() for line in book.lines.values()) == -2
    assert triangles_of(database, "state farm").code == 1767


@pytest.mark.parametrize(
    ("edition", "incurred"), [("1998-2007", "IncurredLosses"), ("1988-1997", "IncurLoss")]
)
def test_the_raw_headings_of_both_editions(saved, edition, incurred):
    raw = pd.read_parquet(SCHEDULE_P[edition]).query("GRCODE in (620, 1767)")
    raw = raw.rename(columns={"IncurredLosses": incurred}).assign(
        DevelopmentYear=raw.AccidentYear + raw.DevelopmentLag - 1, BulkLoss=1, EarnedPremDIR=2
    )
    book = read_triangles(saved(raw.to_csv(index=False)), group=620)
    first = raw.query("GRCODE == 620 and LOB == 'comauto'").iloc[0]
    line = book.lines["Commercial auto"]
    assert book.valuation == int(edition[-4:])
    found = [line.incurred.iloc[0, 0], line.paid.iloc[0, 0], line.premium.iloc[0]]
    assert found == list(first[[incurred, "CumPaidLoss", "EarnedPremNet"]])


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({}, "374 groups. Choose one"),
        ({"group": "farm"}, "groups match 'farm'"),
        ({"group": "State Fram Mut Grp"}, "Did you mean 'State Farm Mut Grp'"),
        ({"group": 1}, "No group has the code 1"),
        ({"group": 620, "valuation": 1990}, "Nothing was known"),
        ({"group": 620, "valuation": 2030}, "up to 2016"),
    ],
)
def test_a_wrong_choice_is_explained(database, choice, message):
    with pytest.raises(InputError, match=message):
        triangles_of(database, **choice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AY,3,6,9\n" + ROWS, "not a year apart"),
        ("AY,1,2,3\n" + ROWS.replace("170", "inf"), "infinite"),
        ("AY,a,b,c\n" + ROWS, "No development ages"),
        ("origin,lag,paid\n2021,1,50\n2021,1,60\n2022,1,70\n", "more than one row at age 1"),
        ("origin,development,paid\n2021,2020,5\n2021,2021,6\n", "2020 does not fit"),
        ("origin,lag,count\n2021,1,50\n2021,2,60\n", "needs columns headed"),
    ],
)
def test_a_faulty_file_is_explained(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_triangles(saved(text))


def test_a_history_is_no_triangle(saved):
    assert not holds_triangles(read_table(DATA / "schedule_p.csv"))
    assert holds_triangles(read_table(saved(FORMS["dev"])))
