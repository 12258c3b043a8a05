"""The files are read back by programs that share no code with ours."""

import csv
import io
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from aqdefreader import read_dfq_file

from gearcert.common import spreadsheets
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.store import history
from gearcert.store.search import Search
from support import exports, flank_exports


def written(plant, ending):
    with plant.database.reading() as session:
        return FORMATS[ending].write(history.find(session, Search()), ZoneInfo("Europe/Berlin"))


def dfq_parts(plant):
    (path := plant.home / "results.dfq").write_bytes(written(plant, "dfq"))
    return read_dfq_file(path).get_parts()


def numbered(part):
    return {str(each.get_data("K2001")): each for each in part.get_characteristics()}


def readings(characteristic):
    return [(float(each.value), each.attribute) for each in characteristic.get_measurements()]


def limits(characteristic):
    stated = map(characteristic.get_data, ("K2110", "K2120", "K2111", "K2121"))
    return [None if value is None else float(value) for value in stated]


def test_a_dfq_gives_each_part_its_values_and_limits(plant):
    plant.take("a.csv", exports.good(measured_at="2026-03-24T08:30:00Z"))
    plant.take("b.csv", exports.bad(serial="SN-2", measured_at="2026-03-23T08:30:00Z"))
    plant.take("c.csv", exports.good(part="G-2", runout_grade=7))
    first, second = dfq_parts(plant)
    assert [part.get_data("K1001") for part in (first, second)] == ["G-1", "G-2"]
    total = numbered(first)["1"]
    assert readings(total) == [(50, 0), (20, 0)]
    assert total.get_last_measurement().datetime == datetime.fromisoformat("2026-03-24 09:30")
    assert limits(total) == pytest.approx([0, 2, exports.TOTAL_LIMIT, 1], abs=5e-4)
    assert limits(numbered(first)["3"]) == [0, 2, None, 0]
    assert limits(numbered(second)["3"]) == pytest.approx([0, 2, exports.RUNOUT_LIMIT, 1], abs=5e-4)
    assert readings(numbered(second)["3"]) == [(16, 0)]
    lines = written(plant, "dfq").decode("ascii").split("\r\n")
    assert lines[0] == "K0100 8"
    assert {"K0006/1 #L-1", "K0014/1 SN-2", "K2001/5 1"} <= set(lines)


def test_a_value_stands_only_under_its_own_limit_and_a_missing_one_is_marked(plant):
    plant.take("a.csv", exports.good(runout_grade=7))
    plant.take("b.csv", exports.header(serial="SN-2", grade=5, runout_grade=7) + exports.composite(6))
    found = numbered(dfq_parts(plant)[0])
    assert readings(found["1"]) == [(20, 0), (0, 256)]
    assert readings(found["1-2"]) == [(0, 256), (12, 0)]
    assert limits(found["1-2"])[2] == pytest.approx(exports.TOTAL_LIMIT / 2, abs=5e-4)
    assert readings(found["3"]) == [(16, 0), (0, 255)]


def test_a_flank_gives_its_worst_tooth_and_a_slope_keeps_its_sign_between_two_limits(plant):
    plant.take("a.csv", flank_exports.flank_gear(profile_slope_grade=6))
    found, lines = numbered(dfq_parts(plant)[0]), plant.inspections()[0]["characteristics"]
    limit = next(line["limit_um"] for line in lines if line["quantity"] == "profile_slope")
    for flank in ("left", "right"):
        slope, steepest = found[f"11{flank[0].upper()}"], flank_exports.steepness(flank, max(flank_exports.SCANNED))
        assert readings(slope) == [(pytest.approx(-6.9 / 2 * steepest, abs=0.01), 0)]
        assert limits(slope) == [-limit, 1, limit, 1]
    assert {number[:2] for number in found if number.startswith("6") and number[2:].isdigit()} == {"6L", "6R"}


def test_too_few_teeth_give_no_worst_tooth(plant):
    curves = flank_exports.curve_table(flank_exports.profile, teeth=flank_exports.SCANNED[:2])
    plant.take("a.csv", flank_exports.flank_header() + curves)
    assert readings(numbered(dfq_parts(plant)[0])["9L"]) == [(0, 255)]


def test_names_keep_their_letters_and_cannot_start_a_line_of_a_dfq(plant):
    plant.take("a.csv", exports.good(part_name="Zahnrad Größe 歯車"))
    assert dfq_parts(plant)[0].get_data("K1002") == "Zahnrad Größe 歯車"
    with plant.database.reading() as session:
        (found,) = history.find(session, Search())
        session.expunge_all()
    found.inspection.lot = "L\r\nK0001/1 99\u2028K0001/1 98\x0f\x14\x85x"
    (path := plant.home / "odd.dfq").write_bytes(content := FORMATS["dfq"].write([found], ZoneInfo("UTC")))
    assert readings(numbered(read_dfq_file(path).get_part(0))["1"]) == [(20, 0)]
    assert b"lot: L  K0001/1 99 K0001/1 98   x\r\n" in content


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(plant):
    plant.take("a.csv", exports.good(serial="007", lot="=1+1", order="#REF!"))
    titles, row, *_ = openpyxl.load_workbook(io.BytesIO(written(plant, "xlsx"))).active
    cells = {title.value: (cell.value, cell.data_type) for title, cell in zip(titles, row, strict=True)}
    assert [cells[key] for key in ("serial", "lot", "order")] == [("007", "s"), ("=1+1", "s"), ("#REF!", "s")]
    assert cells["value_um"] == (20, "n")
    assert cells["measured_at"] == (datetime.fromisoformat("2026-03-04 08:30"), "d")


def test_a_full_sheet_goes_on_to_the_next_and_control_codes_are_escaped(monkeypatch):
    monkeypatch.setattr(spreadsheets, "_SHEET_ROWS", 2)
    book = openpyxl.load_workbook(io.BytesIO(spreadsheets.workbook("R", ["n"], [[1], [2], [3], [4], ["a\x0f"]])))
    assert [[row[0] for row in sheet.values] for sheet in book] == [["n", 1, 2], ["n", 3, 4], ["n", "a_x000F_"]]


def test_the_csv_has_a_row_for_each_characteristic_with_the_zone_of_its_time(plant):
    plant.take("a.csv", exports.good(lot="=1+1"))
    rows = list(csv.DictReader(io.StringIO(written(plant, "csv").decode("utf-8-sig"))))
    assert len(rows) == 4
    assert [rows[0][key] for key in ("lot", "value_um", "measured_at")] == [
        "'=1+1",
        "20.0",
        "2026-03-04T08:30:00+01:00",
    ]
