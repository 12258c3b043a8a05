"""A part's further characteristics come from a list or a form, and none vanishes unasked."""

import json

import pytest

from gearcert.common.errors import InputError
from gearcert.quality.registers.characteristic_rows import CharacteristicTexts, parse_characteristic
from support.bench import HEADING, characteristics, parts
from support.line import command, decide
from support.web import Web


def listed():
    rows = json.loads(command("parts", "characteristics", "G-1", "--json"))
    return [(row["revision"], row["name"], row["lower"], row["upper"]) for row in rows]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"lower": "20,000", "upper": "20,021", "unit": "mm"}, (20, 20.021, "mm")),
        ({"limits": "20 +0.021/0 mm"}, (20, 20.021, "mm")),
        ({"limits": ".4981/.5003", "unit": "inch"}, (0.4981, 0.5003, "in")),
        ({"nominal": "20", "lower": "-0.041", "upper": "-0.02", "unit": "mm"}, (19.959, 19.98, "mm")),
        ({"nominal": "20", "lower": "19.959", "upper": "19.98", "unit": "mm"}, (19.959, 19.98, "mm")),
        ({"nominal": "20", "limits": "±10 µm", "unit": "mm"}, (19.99, 20.01, "mm")),
        ({"lower": "58 HRC", "upper": "62 HRC"}, (58, 62, "HRC")),
        ({"limits": "58+4 HRC"}, (58, 62, "HRC")),
        ({"limits": "45° ±1°"}, (44, 46, "°")),
        ({"limits": "max 0,8", "unit": "um"}, (None, 0.8, "µm")),
        ({"nominal": "20", "lower": "0", "upper": "0.021", "unit": "mm"}, (20, 20.021, "mm")),
        ({"limits": "20 ±5%", "unit": "%"}, (15, 25, "%")),
        ({"type": "attributiv"}, (None, None, "")),
    ],
)
def test_limits_are_read_as_drawings_write_them(cells, expected):
    stated = parse_characteristic(CharacteristicTexts(name="Feature A", **cells))
    assert (stated.lower, stated.upper, stated.unit) == expected


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({}, "no limit"),
        ({"limits": "20"}, "one figure"),
        ({"nominal": "20", "lower": "0.1", "upper": "0.1"}, "allowances"),
        ({"nominal": "0.3", "lower": "0", "upper": "0.5"}, "allowances"),
        ({"nominal": "20", "upper": "0.021"}, "allowances"),
        ({"nominal": "1.6", "lower": "0", "upper": "0.8"}, "allowances"),
        ({"limits": "20 ±5%"}, "share of the nominal"),
        ({"lower": "1,200", "unit": "MPa"}, "thousands"),
        ({"lower": "58 HRC", "unit": "HV"}, "does not fit"),
        ({"lower": "2", "upper": "1"}, "above"),
        ({"upper": "1", "type": "pass/fail"}, "no figures"),
        *(({"name": name, "upper": "1"}, "never arrive") for name in ("Face width", "Runout", "Span", "Result")),
    ],
)
def test_a_row_that_could_mean_something_else_is_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        parse_characteristic(CharacteristicTexts(**{"name": "Bore"} | cells))


def test_one_wrong_row_imports_nothing_and_every_error_is_listed(plant):
    parts(plant)
    with pytest.raises(InputError, match=r'(?s)row 3.*could not tell "BORE".*row 4.*not in the register'):
        characteristics(plant, HEADING + "G-1,Bore,20,21,mm,\nG-1,BORE,20,22,mm,\nH-7,Bore,20,21,mm,\n")
    characteristics(plant, HEADING + "G-1,Bore,20,21,mm,\n", "--dry-run")
    assert listed() == []


def test_a_part_keeps_its_characteristics_until_one_is_removed(plant):
    parts(plant, "Part number,Revision,Teeth\nG-1,A,20\n")
    characteristics(plant, "Teilenummer;Merkmal;Toleranz;Einheit\nG-1;Bohrung;20 +0,021/0;mm\n")
    assert "1 unchanged" in parts(plant, "Part number,Revision,Teeth\nG-1,A,20\n")
    assert "keeps the further characteristics" in parts(plant, "Part number,Revision,Teeth\nG-1,B,20\n")
    assert "also keeps" in characteristics(plant, HEADING + "G-1,Burrs,,,,pass/fail\n")
    decide("parts", "characteristics", "remove", "G-1", "bohrung")
    assert listed() == [("A", "Bohrung", 20, 20.021), ("B", "Burrs", None, None)]


def test_the_parts_page_adds_changes_and_removes_one(plant):
    parts(plant)
    admin, path = Web(plant).logged_in("admin"), "/parts/characteristics"
    admin.submit(path, part="G-1", name="Bore", limits="20 ±0.1", unit="mm")
    assert admin.submit(path, part="G-1", name="bore", upper="1").status_code == 400
    assert 'value="19.9"' in admin.get("/parts/view", params={"part": "G-1", "edit": "Bore"}).text
    admin.submit(path, part="G-1", replaces="Bore", name="Hub bore", upper="20.2", unit="mm")
    assert listed() == [(None, "Hub bore", None, 20.2)]
    admin.submit(f"{path}/remove", part="G-1", replaces="Hub bore", reason="ground later")
    assert listed() == []


def test_a_limit_under_an_unknown_title_does_not_vanish(plant):
    parts(plant)
    with pytest.raises(InputError, match="may hold limits"):
        characteristics(plant, "Part number,Characteristic,Min,Bis\nG-1,Bore,20,20.021\n")
    characteristics(plant, "Part number,Characteristic,Mindestwert,Höchstwert,Blatt\nG-1,Bore,20,20.021,2\n")
    assert listed() == [(None, "Bore", 20, 20.021)]
