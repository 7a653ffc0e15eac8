"""A file as people save it gives the numbers of a clean one, or a message that says what to do."""

import dataclasses
import datetime
import inspect
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alm_lib import AlmError, AlmWarning, InputError, read_table
from alm_lib.tables import load_matrix, load_vector, reading
from alm_lib.tables.options import Options

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")

CLEAN = "Date,Bonds,Shares\n2020-01-02,1250.5,-0.25\n2020-01-03,1300,0.5\n2020-01-14,990.25,0.125\n"
PRICES = pd.DataFrame(
    {"Bonds": [1250.5, 1300, 990.25], "Shares": [-0.25, 0.5, 0.125]},
    index=pd.DatetimeIndex(["2020-01-02", "2020-01-03", "2020-01-14"], name="Date"),
)
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)


@pytest.fixture
def save(tmp_path):
    def write(content):
        file = tmp_path / "table.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "code page with euros": CLEAN.replace("1300", "1300 €").encode("cp1252"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "titles": "Prices, daily\n\nRows,3\nExported,2024-05-01\n\n" + CLEAN,
    "comments": "# made on 2 May, 2024\n" + HEAD + ROWS[0] + "# holiday\n" + "".join(ROWS[1:]),
    "empty rows": HEAD + "\n,,\n".join(ROWS) + "\n\n",
    "footer": CLEAN + "Total,3540.75,0.375\n\nSource: our own books, 2020 edition\n",
    "averages": CLEAN + "Average,1180.25,0.125\n",
    "group row": ",Prices,\n" + CLEAN,
    "units row": HEAD + ",EUR,%\n" + BODY,
    "ruled header": HEAD + "---,---,---\n" + BODY,
    "repeated header": HEAD + ROWS[0] + HEAD + "".join(ROWS[1:]),
    "newest first": HEAD + "".join(reversed(ROWS)),
    "date last": "Bonds,Shares,Date\n" + "".join(f"{r[11:-1]},{r[:10]}\n" for r in ROWS),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_untidy_files_read_as_the_clean_one(save, content):
    pd.testing.assert_frame_equal(read_table(save(content)), PRICES)


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1\u202f234,5": 1234.5,
        "1'234.5": 1234.5,
        "12,34,567.5": 1234567.5,
        "1.234.567": 1234567,
        "$1,234": 1234,
        "-£12.50": -12.5,
        "12,50 EUR": 12.5,
        "($1,234.50)": -1234.5,
        "(1.1)%": -0.011,
        "1.125%": 0.01125,
        "25 bp": 0.0025,
        "12.5-": -12.5,
        "−0,125": -0.125,
        "１２.５": 12.5,
        "1.234E-05": 1.234e-5,
        "12.5M": 12.5e6,
    }.items(),
)
def test_spellings_of_a_number(save, cell, value):
    assert read_table(save(f"name;amount\nA;{cell}\n")).loc["A", "amount"] == value


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%m/%d/%y", "%d/%m/%y"),
        *("%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00"),
        "%m/%d/%Y 12:00:00 AM",
    ],
)
def test_spellings_of_a_date(save, pattern):
    pd.testing.assert_frame_equal(read_table(save(PRICES.to_csv(date_format=pattern))), PRICES)


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (["202001", "202002"], ["2020-01-01", "2020-02-01"]),
        (["Mär 2020", "Mai 2020"], ["2020-03-01", "2020-05-01"]),
        (["2020Q1", "2020Q2"], ["2020-01-01", "2020-04-01"]),
        (["43832", "43833"], ["2020-01-02", "2020-01-03"]),
        (["03.04.2020", "04.04.2020"], ["2020-04-03", "2020-04-04"]),
        (["12/31/68", "12/31/69"], ["1968-12-31", "1969-12-31"]),
        (["2020-01-02T15:00+05:30", "2020-01-02T10:00Z"], ["2020-01-02 09:30", "2020-01-02 10:00"]),
    ],
)
def test_months_quarters_serials_and_times(save, cells, dates):
    table = read_table(save("Date,x\n" + "".join(f"{cell},1.5\n" for cell in cells)))
    assert list(table.index) == list(map(pd.Timestamp, dates))


def test_ambiguous_dates_need_an_order(save):
    file = save("Date,x\n03/04/2020,1\n03/05/2020,2\n")
    with pytest.raises(InputError, match=r"line 2.*'03/04/2020' is ambiguous.*date_order='dmy'"):
        read_table(file)
    assert read_table(file, date_order="dmy").index[0] == pd.Timestamp("2020-04-03")
    assert read_table(file, date_order="mdy").index[0] == pd.Timestamp("2020-03-04")


@pytest.mark.parametrize("text", ["name;x\nA;1.234\n", "x\n1.234\n", "name\tx\nA\t1.234\n"])
def test_ambiguous_numbers_need_a_decimal_mark(save, text):
    with pytest.raises(InputError, match=r"line 2.*'1.234' is ambiguous.*decimal="):
        read_table(save(text))
    assert read_table(save(text), decimal=".").iloc[0, 0] == 1.234
    assert read_table(save(text), decimal=",").iloc[0, 0] == 1234


def test_other_cells_settle_the_decimal_mark(save):
    assert read_table(save("x;y\n1.234;0,5\n"), columns="x").iloc[0, 0] == 1234
    assert read_table(save("x,y\n1.234,5\n")).iloc[0, 0] == 1.234
    with pytest.warns(AlmWarning, match="decimal="):
        assert read_table(save('x,y\n"1,234",5\n')).iloc[0, 0] == 1234


def test_an_undeclared_code_page_is_reported(save):
    file = save("name;Złoty\nA;1,5\n".encode("cp1250"))
    with pytest.warns(AlmWarning, match="encoding="):
        assert read_table(file).iloc[0, 0] == 1.5
    assert list(read_table(file, encoding="cp1250")) == ["Złoty"]


@pytest.mark.parametrize("marker", ["", "NA", "null", ".", "-", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("names", [("2020-01-02", "2020-01-03", "2020-01-06"), ("A", "NA", "C")])
def test_gaps_stay_gaps_in_any_row(save, marker, names):
    for gap in range(3):
        rows = [f"{name},{marker if at == gap else 1.5}\n" for at, name in enumerate(names)]
        table = read_table(save("key,x\n" + "".join(rows)))
        assert list(table["x"].isna()) == [at == gap for at in range(3)]


def test_numbers_that_stand_for_gaps(save):
    text = "Date,x\n202001,-99.99\n202002,1.5\n"
    assert read_table(save("Missing data are shown as -99.99.\n\n" + text))["x"].count() == 1
    assert read_table(save(text), missing=[-99.99])["x"].count() == 1
    with pytest.warns(AlmWarning, match="missing="):
        assert read_table(save(text))["x"].count() == 2


def test_a_header_of_several_rows(save):
    file = save("Price,Close,,Open,\nTicker,A,B,A,B\nDate,,,,\n2020-01-02,1,2,3,4\n")
    table = read_table(file)
    assert list(table) == ["Close/A", "Close/B", "Open/A", "Open/B"]
    assert table.index.name == "Date"
    assert read_table(file, columns="Open").iloc[0].to_dict() == {"A": 3, "B": 4}
    yearly = read_table(save("Year,Fire,,Motor,\n,premium,loss,premium,loss\n2020,1,2,3,4\n"))
    assert yearly.loc[2020, "Motor/loss"] == 4


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ("1.5,2\n3,4\n", [0, 1], [[1.5, 2], [3, 4]]),
        ("1,2,3\n4,5,6.5\n", [0, 1, 2], [[1, 2, 3], [4, 5, 6.5]]),
        ("A,1,2\nB,3,4\n", [0, 1], [[1, 2], [3, 4]]),
        ("0,05\n0,07\n", [0], [[0.05], [0.07]]),
        ("x\n1,5\n2,5\n", ["x"], [[1.5], [2.5]]),
        ("line,2019,2020\nHome,5,6\n", ["2019", "2020"], [[5, 6]]),
        ("year,12,24\n2019,5,6\n2020,7,8\n", ["12", "24"], [[5, 6], [7, 8]]),
        ("Date,7203,3M\n2020-01-02,5,6\n", ["7203", "3M"], [[5, 6]]),
        (",0,1\n0,0.5,1.5\n1,2.5,3.5\n", ["0", "1"], [[0.5, 1.5], [2.5, 3.5]]),
        ('"x","y"\n"A",1,2\n"B",3,4\n', ["x", "y"], [[1, 2], [3, 4]]),
        ("# x y\n1.5 2.5\n3.5 4.5\n", ["x", "y"], [[1.5, 2.5], [3.5, 4.5]]),
    ],
)
def test_headers_are_told_from_data(save, text, columns, rows):
    table = read_table(save(text))
    assert (list(table), table.to_numpy().tolist()) == (columns, rows)


def test_text_and_years_become_index_levels(save):
    text = "line,year,loss\nHome,2019,2\nHome,2018,1\nMotor,2018,3\nTotal,,6\n"
    table = read_table(save(text))
    assert table.index.names == ["line", "year"]
    assert table["loss"].to_dict() == {("Home", 2018): 1, ("Motor", 2018): 3, ("Home", 2019): 2}
    with pytest.warns(AlmWarning, match="label above"):
        assert read_table(save(text.replace("Home,2018", ",2018"))).equals(table)


def test_remarks_are_left_out_with_a_warning(save):
    file = save(HEAD.replace("\n", ",Remarks\n") + BODY.replace("\n", ",checked\n"))
    with pytest.warns(AlmWarning, match="'Remarks' was left out"):
        pd.testing.assert_frame_equal(read_table(file), PRICES)
    assert read_table(file, index=["Date", "Remarks"]).index.nlevels == 2
    assert list(read_table(file, columns=["Shares", "Bonds"])) == ["Shares", "Bonds"]


def test_a_total_is_dropped_only_if_it_is_one(save):
    assert len(read_table(save("name,x\nA,1\nB,2\nTotal,3\n"))) == 2
    with pytest.warns(AlmWarning, match="not the sum"):
        assert len(read_table(save("name,x\nShell,1\nBP,2\nTotal,7\n"))) == 3


def test_a_second_table_is_reported_and_can_be_chosen(save):
    file = save(CLEAN + "\nAnnual\nyear,x\n2020,4\n")
    with pytest.warns(AlmWarning, match="skip_rows=5"):
        pd.testing.assert_frame_equal(read_table(file), PRICES)
    assert read_table(file, skip_rows=5)["x"].to_dict() == {2020: 4}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows of numbers"),
        (HEAD, {}, "no rows of numbers"),
        (CLEAN.replace("1300", "about 1300"), {}, "line 3, column 'Bonds'.*not a number"),
        ("x\nabout 1.5\n2\n3\n", {}, "line 2.*not a number"),
        ("name,x\nA,1\nB,2\nC,soon\n", {}, "line 4.*not a number"),
        (CLEAN.replace("1300", "1,300"), {}, "line 3 has 4 cells"),
        (CLEAN.replace("01-03", "02-30"), {}, "line 3.*no date '2020-02-30'"),
        (CLEAN.replace("2020-01-03", ""), {}, "line 3.*not a date"),
        ("Date,x\n13/01/2020,1\n01/14/2020,2\n", {}, "no date"),
        ("a;x\nA;1.5\nB;2,5\n", {}, "mixes decimal"),
        (CLEAN.replace("Shares", "Bonds"), {}, "two columns named 'Bonds'"),
        (CLEAN.replace("Shares", '"Shares'), {}, "quotation mark"),
        (CLEAN, {"decimal": ","}, "cannot be read with decimal"),
        (CLEAN, {"columns": "Share"}, "Did you mean 'Shares'"),
        (CLEAN, {"decimals": ","}, "Did you mean 'decimal'"),
        (CLEAN, {"path": "other.csv"}, "no reading option 'path'"),
        (CLEAN, {"header_rows": True}, "whole number"),
        (CLEAN, {"date_order": "dym"}, "must be one of"),
        (CLEAN, {"encoding": "klingon"}, "no encoding"),
        ("<!DOCTYPE html><p>404</p>", {}, "HTML"),
        (bytes(range(256)), {}, "not a table"),
        (b"PK\x03\x04broken", {}, "xlsx"),
        (b"PAR1\x15broken", {}, "Parquet"),
        (b"\xd0\xcf\x11\xe0", {}, "old xls"),
    ],
)
def test_faults_are_named(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content), **options)


def test_every_option_is_a_documented_keyword(save):
    _, *keywords = inspect.signature(read_table).parameters.values()
    assert {k.name: k.default for k in keywords} == dataclasses.asdict(Options())
    assert all(k.kind is k.KEYWORD_ONLY and f"{k.name} : " in read_table.__doc__ for k in keywords)
    with pytest.raises(InputError, match="drift: There is no reading option 'name'"):
        load_vector(save(CLEAN), "drift", name="Bonds")
    pd.testing.assert_frame_equal(read_table(path=save(CLEAN)), PRICES)


def test_size_limits_and_absent_files(tmp_path, workbook, monkeypatch):
    with pytest.raises(InputError, match="no file"):
        read_table(tmp_path)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(InputError, match="size limit"):
        read_table(tmp_path / "huge.csv")
    monkeypatch.setattr("alm_lib.tables.formats.workbook.MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(workbook(data=[[1, 2]]))


def test_workbooks(workbook):
    days = [datetime.datetime(2020, 1, day) for day in (2, 3, 14)]
    rows = [["Title"], [], [None, "Date", *PRICES]]
    rows += [[None, day, *values] for day, values in zip(days, PRICES.to_numpy(), strict=True)]
    pd.testing.assert_frame_equal(read_table(workbook(notes=[["Read me"]], data=rows)), PRICES)
    file = workbook(old=[["x"], [1.234], [2.345]], new=rows)
    with pytest.raises(InputError, match="sheet='old'"):
        read_table(file)
    assert read_table(file, sheet="old")["x"].tolist() == [1.234, 2.345]
    with pytest.warns(AlmWarning, match="formulas"):
        read_table(workbook(data=[["x", "y"], [1, "=A2*2"], [2, 4]]))


@pytest.mark.parametrize(
    "stored", [PRICES, PRICES[::-1].reset_index(), PRICES.tz_localize("Asia/Tokyo")]
)
def test_parquet(tmp_path, stored):
    stored.to_parquet(tmp_path / "prices.parquet")
    pd.testing.assert_frame_equal(read_table(tmp_path / "prices.parquet"), PRICES)


@pytest.fixture(scope="module")
def large():
    values = np.random.default_rng(1).normal(size=(1500, 3))
    values[700, 1] = np.nan
    dates = pd.DatetimeIndex(pd.date_range("2000-01-01", periods=1500), name="Date", freq=None)
    return pd.DataFrame(values, index=dates, columns=["A", "B", "C"])


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y"}])
def test_clean_large_files_are_read_in_bulk_and_exactly(save, large, style, monkeypatch):
    monkeypatch.setattr(reading, "MAX_UNTIDY_CHARACTERS", 0)
    table = read_table(save("Title\n\n" + large.to_csv(**style) + "\n"))
    pd.testing.assert_frame_equal(table, large, check_exact=True)


def test_late_surprises_in_large_files_are_noticed(save, large):
    for footer in ("Total,1,2,3\n", "Source: ours\n", ",,,\n"):
        pd.testing.assert_frame_equal(read_table(save(large.to_csv() + footer)), large)
    with pytest.raises(InputError, match="line 1502, column 'B'"):
        read_table(save(large.to_csv() + "2030-01-01,1,oops,3\n"))
    with pytest.raises(InputError, match="ambiguous"):
        read_table(save("x;y\n" + "100;200\n" * 8000 + "1.234;5\n"))


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*',;\n\n\t "#-.%', "1", "20", "x", "NA", "2020-01-02", "Total"])))
def test_any_text_gives_floats_or_a_clear_error(tmp_path_factory, pieces):
    file = tmp_path_factory.getbasetemp() / "any.csv"
    file.write_text("".join(pieces))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AlmWarning)
        try:
            assert (read_table(file).dtypes == np.float64).all()
        except AlmError as error:
            assert "any.csv" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "10\n20\n35\n",
        "10,20,35\n",
        "a,b,c\n10,20,35\n",
        "name,x\na,10\nb,20\nc,35\n",
        "Year,paid\n2027,35\n2026,20\n2025,10\n",
        "1,10\n2,20\n3,35\n",
        "1,2,3\n10,20,35\n",
        "2025,2026,2027\n10,20,35\n",
    ],
)
def test_a_vector_in_any_arrangement(save, text):
    assert load_vector(str(save(text)), "payments").tolist() == [10, 20, 35]


def test_lists_give_arrays_and_files_give_labels(save):
    assert isinstance(load_vector([1, 2], "drift"), np.ndarray)
    assert load_matrix([[1, 2]], "covariance").shape == (1, 2)
    matrix = load_matrix(save(",A,B\nB,2,3\nA,1,2\n"), "covariance")
    assert matrix.loc["A", "B"] == 2
    with pytest.raises(InputError, match="drift needs one row or one column"):
        load_vector(save(CLEAN), "drift")
    with pytest.raises(InputError, match="covariance must"):
        load_matrix([[1, 2], [3]], "covariance")


def test_real_downloads(outside_data):
    folder = outside_data / "downloads"
    for case in pd.read_csv(folder / "expected.tsv", sep="\t").itertuples():
        column = read_table(folder / case.file)[case.main_column.split(" (")[0]]
        assert (len(column), column.isna().sum()) == (case.data_rows, case.missing_in_main)
        assert column.iloc[[0, -1]].to_dict() == {
            pd.Timestamp(case.earliest_date): pytest.approx(case.earliest_value),
            pd.Timestamp(case.latest_date): pytest.approx(case.latest_value),
        }
