import pytest

from alm_lib import read_table


@pytest.mark.parametrize("amounts", [(10.5, 11.5), (10, 11), (1.12, 2.25)])
def test_a_year_beside_a_small_amount_is_not_one_date(tmp_path, amounts):
    path = tmp_path / "payments.csv"
    path.write_text(f"Year,Payment\n2025,{amounts[0]}\n2026,{amounts[1]}\n")
    assert tuple(read_table(path)["Payment"]) == amounts
