"""Typed files hold more than their values show."""

import datetime
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from alm_lib import AlmWarning, InputError, read_table

pytestmark = pytest.mark.filterwarnings("error::alm_lib.AlmWarning")
DAYS = [datetime.datetime(2020, 1, day) for day in (2, 3, 6)]
OPEN_END = datetime.datetime(9999, 12, 31)


@pytest.fixture
def written(tmp_path):
    def write(change):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            sheet = book.add_worksheet()
            for line, row in enumerate([["x", "y"], [1.5, 0], [2.5, 5], [3.5, 7]]):
                sheet.write_row(line, 0, row)
            change(sheet)
        return tmp_path / "book.xlsx"

    return write


def test_uncalculated_zeros_are_gaps_and_typed_zeros_are_not(written):
    file = written(lambda sheet: sheet.write_formula("B3", "=A3*2"))
    with pytest.warns(AlmWarning, match=r"never calculated.*\(B3\)"):
        assert read_table(file)["y"].fillna(-1).tolist() == [0, -1, 7]


def test_stored_results_are_read(written):
    file = written(lambda sheet: sheet.write_formula("B3", "=A3*2", None, 5))
    assert read_table(file)["y"].tolist() == [0, 5, 7]


def test_a_zero_among_stored_results_is_kept_but_doubted(written):
    def change(sheet):
        sheet.write_formula("B3", "=A3*2", None, 5)
        sheet.write_formula("B4", "=A4*2")

    with pytest.warns(AlmWarning, match=r"\(B4\). They were read as 0"):
        assert read_table(written(change))["y"].tolist() == [0, 5, 0]


def test_a_sheet_of_formulas_alone(written):
    def change(sheet):
        for line in range(1, 4):
            sheet.write_row(line, 0, ["=1+1", "=2+2"])

    with pytest.raises(InputError, match="only formulas"):
        read_table(written(change))


def test_hidden_cells_are_mentioned_and_both_remedies_work(written):
    def change(sheet):
        sheet.set_row(2, None, None, {"hidden": True})
        sheet.set_column("B:XFD", None, None, {"hidden": True})

    file = written(change)
    with pytest.warns(AlmWarning, match=r"hidden rows \(3\) and hidden columns \(B\)"):
        assert read_table(file).shape == (3, 2)
    assert read_table(file, hidden="read").shape == (3, 2)
    assert read_table(file, hidden="skip").to_dict("list") == {"x": [1.5, 3.5]}


def test_strict_workbook_with_shared_strings_and_iso_dates(tmp_path):
    book = openpyxl.Workbook(iso_dates=True)
    for row in [["Date", "Close"], *zip(DAYS, [1.5, 2.5, 3.5], strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            text = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                text = text.replace(
                    f"schemas.openxmlformats.org/{part}/2006", f"purl.oclc.org/ooxml/{part}"
                )
            strict.writestr(name, text)
    assert read_table(tmp_path / "strict.xlsx")["Close"].to_dict() == dict(
        zip(DAYS, [1.5, 2.5, 3.5], strict=True)
    )


@pytest.fixture
def parquet(tmp_path):
    def write(**columns):
        pq.write_table(pa.table({"Date": DAYS, "A": [1.0, 2, 3]} | columns), tmp_path / "t.parquet")
        return tmp_path / "t.parquet"

    return write


@pytest.mark.parametrize(
    "extra",
    [
        [[1, 2], [], [3]],
        [{"a": 1}] * 3,
        [OPEN_END] * 3,
        [OPEN_END.date(), DAYS[0].date(), OPEN_END.date()],
        pa.array([OPEN_END] * 3, pa.timestamp("ms", "Asia/Tokyo")),
        [DAYS[0], None, None],
        [datetime.datetime(1, 1, 1)] * 3,
    ],
)
def test_parquet_columns_that_cannot_be_read_do_not_stop_the_rest(parquet, extra):
    file = parquet(Extra=extra)
    with pytest.warns(AlmWarning, match="'Extra'.*left out"):
        table = read_table(file)
    assert table["A"].to_dict() == dict(zip(DAYS, [1, 2, 3], strict=True))
    assert read_table(file, columns="A").equals(table)


def test_a_list_column_that_is_asked_for(parquet):
    with pytest.raises(InputError, match="'Extra' holds a list"):
        read_table(parquet(Extra=[[1], [2], [3]]), columns=["Extra"])


def test_a_far_date_among_the_rows_own(parquet):
    file = parquet(Date=[*DAYS[:2], OPEN_END])
    with pytest.raises(InputError, match=r"line 3.*9999-12-31.*outside the years.*skip_footer"):
        read_table(file)
    assert read_table(file, skip_footer=1)["A"].tolist() == [1, 2]
