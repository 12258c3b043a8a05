"""Q-DAS files are read with the values that an independent reader finds."""

from zoneinfo import ZoneInfo

import pytest
from aqdefreader import read_dfq_file

from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.readers.formats import qdas
from gearcert.readers.splitting import split
from gearcert.store import history
from gearcert.store.search import Search
from support import exports
from support.many_gears import DFD, VALUES, dfq_keys, dfq_line, read_all, reported, totals


def written(plant):
    with plant.database.reading() as session:
        return FORMATS["dfq"].write(history.find(session, Search()), ZoneInfo("UTC"))


def found_by_aqdefreader(path):
    """The valid values of each gear, part by part."""
    return [
        sorted(float(value.value) for value in gear if not int(value.attribute or 0))
        for part in read_dfq_file(path).get_parts()
        for gear in zip(*(each.get_measurements() for each in part.get_characteristics()), strict=True)
    ]


def found_by_us(content):
    """The same, without the lines that state a further characteristic's limits."""
    return [
        sorted(value for subject, value in reported(export).items() if not subject.endswith(("min", "max")))
        for export in read_all(content)
    ]


def test_the_sample_is_read_with_the_values_that_aqdefreader_finds(shared):
    paths = sorted((shared / "samples" / "qdas").glob("*.dfq"))
    assert paths
    for path in paths:
        assert found_by_us(path.read_bytes()) == found_by_aqdefreader(path)


def test_our_own_file_is_read_back_with_the_values_that_aqdefreader_finds(plant):
    plant.take("a.csv", exports.good(cavity=3, operator="Meier"))
    plant.take("b.csv", exports.bad(serial="SN-2", measured_at="2026-03-05T08:30:00Z", cavity="B", operator="Roth"))
    plant.take("c.csv", exports.header(part="G-2", grade=5) + exports.composite(6))
    (path := plant.home / "results.dfq").write_bytes(written(plant))
    assert found_by_us(path.read_bytes()) == found_by_aqdefreader(path)
    assert totals(path.read_bytes()) == [("SN-1", 20), ("SN-2", 50), ("SN-1", 12)]
    headers = [export.header for export in read_all(path.read_bytes())]
    assert [(each.part, each.cavity, each.operator) for each in headers] == [
        ("G-1", "3", "Meier"),
        ("G-1", "B", "Roth"),
        ("G-2", None, None),
    ]


def test_two_long_lot_names_stay_two_when_cut_to_14_characters(plant):
    lots = ["2026-03-LINE-4-LOT-0001", "2026-03-LINE-4-LOT-0002"]
    for number, lot in enumerate(lots):
        plant.take(f"{number}.csv", exports.good(serial=f"SN-{number}", lot=lot))
    content = written(plant)
    stated = {line.partition(" ")[2] for line in content.decode().splitlines() if line.startswith("K0006")}
    assert len({text[:14] for text in stated}) == 2
    assert sorted(export.header.lot for export in read_all(content)) == lots


def test_a_name_that_fits_is_not_shortened():
    assert qdas.shortened("1234567890123", "K0006") == "1234567890123"
    assert len(qdas.shortened("12345678901234", "K0006")) == 13


def test_a_dfx_is_read_with_its_dfd():
    values = dfq_line("S1", 1) + dfq_line("S2", 2, 48.0)
    apart = split(values.encode(), VALUES, "a.dfx", description=DFD.encode())
    assert [totals(excerpt.content) for excerpt in apart] == [[("S1", 18)], [("S2", 48)]]


def test_a_missing_value_does_not_shift_those_of_later_gears():
    gears = dfq_keys("S1", 1, None) + dfq_keys("S2", 2, 48.0) + dfq_keys("S1", 3, 19.0)
    assert totals(DFD + gears) == [("S1", None), ("S2", 48), ("S1", 19)]
    named_once = "".join(line for line in gears.splitlines(keepends=True) if not line.startswith("K0014/2"))
    assert totals(DFD + named_once) == [("S1", None), ("S2", 48), ("S1", 19)]


def test_values_that_cannot_be_matched_to_gears_are_refused():
    assert read_all(DFD + "K0001/1 5\nK0001/1 6\nK0001/1 7\nK0001/2 18\nK0001/2 48\n") == [None]


@pytest.mark.parametrize("line", ["Probe error\r\n", "1\x0f2\x0f3\r\nK0014/0 S9\r\n"])
def test_an_unreadable_line_is_held_alone(line):
    content = DFD + dfq_line("S1", 1) + line + dfq_line("S2", 2, 48.0)
    assert totals(content) == [("S1", 18), ("S2", 48), None]


def test_files_one_after_another_keep_their_own_parts():
    content = DFD + dfq_keys("S1", 1) + DFD.replace("R-1", "R-2") + dfq_keys("S2", 2)
    assert [(each.header.part, each.header.serial) for each in read_all(content)] == [("R-1", "S1"), ("R-2", "S2")]


def test_new_limits_make_no_gear_new():
    before, after = (split(f"{DFD}K2111/2 {limit}\r\n{dfq_keys('S1', 1)}".encode(), VALUES, "") for limit in (28, 30))
    assert before[0].key == after[0].key


@pytest.mark.parametrize("attribute", [255, 256])
def test_an_empty_value_is_not_read_as_zero(attribute):
    assert totals(DFD + dfq_keys("S1", 1, 0.0) + f"K0002/2 {attribute}\r\n") == [("S1", None)]
