import csv
import io

import pytest

from gearcert.common.spreadsheets import csv_lines


def cells(*row, delimiter=","):
    text = b"".join(csv_lines(["Title"], [row])).decode("utf-8-sig")
    return [cell for line in list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))[1:] for cell in line]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a;"=1"', "＝1"])
def test_text_starts_no_formula_however_the_list_is_split(text, delimiter):
    assert not any(cell.strip().startswith(tuple("=+-@＝")) for cell in cells("x", text, delimiter=delimiter))


def test_numbers_and_ordinary_text_stay_as_they_are():
    assert cells(-1.5, "SN-1", 'Müller, "A"', None, True) == ["-1.5", "SN-1", 'Müller, "A"', "", "yes"]
