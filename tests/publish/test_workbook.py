import pandas as pd
from openpyxl import load_workbook

from alm_lib.publish.workbook import write_workbook
from alm_lib.report.display import safe_csv


def test_numbers_stay_numbers_and_labels_stay_text(tmp_path):
    table = pd.DataFrame({"Zürich": [1 / 3, -2e-9, None]}, ["=1+1", "0700", "a\x01b"])
    titles = ["Table 4.1: a/b [and a very long name]"] * 2 + ["History"]
    write_workbook([(title, safe_csv(table)) for title in titles], tmp_path / "run.xlsx")
    book = load_workbook(tmp_path / "run.xlsx")
    assert len({name.casefold() for name in book.sheetnames} - {"history"}) == 4
    assert max(map(len, book.sheetnames)) <= 31
    assert list(book["Contents"].values)[1:] == list(zip(book.sheetnames[1:], titles, strict=True))
    sheet = book.worksheets[1]
    assert list(sheet.values) == [(None, "Zürich"), ("=1+1", 1 / 3), ("0700", -2e-9), ("ab", None)]
    assert sheet["A2"].data_type == "s"
