"""An instrument's own serial is not taken for the gear's."""

import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.readers import Profile, read_export
from gearcert.readers.named_gears import gears_named_in
from gearcert.readers.suggestion import suggest
from support.exports import composite

LOGGER = "#Device Name: Logger-4|#Serial Number: X-77|#Date Time: 2026-12-01 13:10:34"
FROM_THE_NAME = r"(?P<serial>[^/]+)\.csv$"


def export(lines, eccentricity=10):
    return (lines.replace("|", "\n") + "\n" + composite(eccentricity)).encode()


@pytest.mark.parametrize(
    ("lines", "path"),
    [
        (LOGGER, "a.csv"),
        ("Serial number,X-77|Firmware,1.2", "a.csv"),
        ("Manufacturer,ACME|Model,34970|S/N,X-77", "a.csv"),
        ("Gerät,Logger|Datum,01.12.2026|Seriennummer,X-77", "a.csv"),
        ("Model,DL-9|Serial number,X-77", "gear-002.csv"),
        ("Part number,G-1|Teeth,20||Model,DL-9|Serial number,X-77|Firmware,1.2", "a.csv"),
        ("Model,DL-9|Serial number,X-77||Part number,G-1|Gear ID,17", "a.csv"),
        ("Part number,G-1|Serial number (logger),X-77", "a.csv"),
    ],
)
def test_a_serial_among_an_instruments_lines_holds_the_file(lines, path):
    with pytest.raises(InputError, match=r'"X-77" may be the instrument\'s .* ignore_labels .* keys.serial'):
        read_export(export(lines), path=path)
    assert read_export(export(lines), path=path, supplied={"serial": "17"}).header.serial == "17"
    assert read_export(export(lines), path=path, method=MethodVersion.V1).header.serial == "X-77"


@pytest.mark.parametrize(
    "lines",
    [
        "Serial number,X-77",
        "Tester,DF-1|Serial number,X-77",
        "Model,G-1|Serial number,X-77",
        "Part number,G-1|Serial number,X-77|Device,DF-1|Firmware,1.2",
        "Device,DF-1|Firmware,1.2|Serial number,X-77|Part number,G-1",
        "Device,DF-1|Firmware,1.2||Serial number,X-77",
        "Device,DF-1|Device S/N,LG-1|Firmware,1.2|Serial number,X-77",
        "Part number,G-1|Teeth,20|Device,DF-1|Serial number,X-77",
        "Serial number,X-77|Workpiece ID,17",
    ],
)
def test_an_ordinary_header_is_not_stopped(lines):
    assert read_export(export(lines), path="a.csv").header.serial == "X-77"


def test_a_profile_says_whose_serial_it_is():
    def serial(path, **settings):
        return read_export(export(LOGGER), Profile(**settings), path).header.serial

    assert serial("17.csv", ignore_labels=("serial number",), path_pattern=FROM_THE_NAME) == "17"
    assert serial("17.csv", ignore_labels=("serial number",)) is None
    assert serial("17.csv", keys={"serial": "Serial Number"}) == "X-77"
    assert serial("X-77.csv", path_pattern=FROM_THE_NAME) == "X-77"


def test_a_held_file_names_the_gear_in_its_path_once_the_loggers_serial_is_ignored():
    named = gears_named_in(export(LOGGER), "run 7.csv", Profile(ignore_labels=("Serial Number",)), {})
    assert "7" in {serial for _, serial in named.gears}


@pytest.mark.parametrize("lines", [LOGGER, "Part number,G-1|Teeth,20|Device,DF-1|Serial Number,X-77"])
def test_suggest_asks_whose_serial_it_is_until_the_profile_says(lines):
    found = suggest(export(lines), "17.csv", Profile(ignore_labels=("Retest",)))
    asked = {question.key: question.example for question in found.questions}
    assert (asked["ignore_labels"], asked["keys.serial"]) == (["Retest", "Serial Number"], "Serial Number")
    assert "path_pattern" in asked
    assert "or of the instrument?" in found.doubts[0]
    for answered in (Profile(ignore_labels=("Serial Number",)), Profile(keys={"serial": "Serial Number"})):
        assert suggest(export(lines), "17.csv", answered).doubts == []


@pytest.mark.slow
def test_the_service_lets_no_gears_pass_replace_anothers_failure(plant):
    plant.configure('[testers.scope]\nfields = { teeth = 20, module = 2, grade = 7, part = "G-1" }')
    plant.take("scope/1.csv", export(LOGGER, 25))
    plant.take("scope/2.csv", export(LOGGER.replace("13:10", "13:12")))
    assert plant.inspections() == []
