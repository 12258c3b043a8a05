import re
from datetime import UTC, datetime

import numpy as np
import pytest

from gearcert import InputError
from gearcert.readers import Profile, read_export
from support.exports import composite, good, header, runout, wave

CLEAN = good(serial="00123", operator="Prüfer 1", customer="ACME", module="2.5")
HEAD, TABLES = CLEAN.split("\n\n", 1)


def semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


def in_tables(change):
    return HEAD + "\n\n" + "\n".join(change(line) if line else "" for line in TABLES.split("\n"))


def in_header(change):
    return "\n".join(change(*line.split(",")) for line in HEAD.split("\n")) + "\n\n" + TABLES


def on_readings(change):
    return in_tables(
        lambda line: "{},{}".format(line.split(",")[0], change(line.split(",")[1])) if line[0].isdigit() else line
    )


def german(text):
    for english, word in {
        "Part number": "Teilenummer", "Serial number": "Serien-Nr.", "Lot": "Charge", "Teeth": "Zähnezahl",
        "Normal module (mm)": "mn", "Required grade": "Qualität", "Operator": "Pruefer", "Customer": "Kunde",
        "Measured at;2026-03-04T08:30:00+01:00": "Datum;04.03.2026\nUhrzeit;07:30", "Angle (deg)": "Winkel [°]",
        "Centre distance deviation (µm)": "Achsabstand in µm",
        "Tooth space": "Zahnlücke", "Radial position": "Rundlauf",
    }.items():  # fmt: skip
        text = text.replace(english, word)
    return text


WAYS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "no last line end": CLEAN.rstrip(),
    "no blank lines": CLEAN.replace("\n\n", "\n"),
    "a blank line after each": CLEAN.replace("\n", "\n\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": semicolons(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": semicolons(CLEAN).replace(";", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned blanks": CLEAN.replace(",", "     "),
    "single blanks": CLEAN.replace(",", " "),
    "blanks and decimal commas": semicolons(CLEAN).replace(";", "   "),
    "blanks after commas": CLEAN.replace(",", ", "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', semicolons(CLEAN)).replace(";", ","),
    "sep line": "sep=;\n" + semicolons(CLEAN),
    "trailing separators": CLEAN.replace("\n", ",,,\n"),
    "empty first column": "".join(f";{line}\n" for line in semicolons(CLEAN).splitlines()),
    "title and footer": f"Double-flank test report, 2026\n====\n{CLEAN}\nEnd of report\nMax,8.00\nPage 1 of 1\n",
    "comments": CLEAN.replace("\n90.000,", "\n# a quarter done\n90.000,"),
    "titles repeated": CLEAN.replace("\n90.000,", "\n\nAngle (deg),Centre distance deviation (µm)\n90.000,"),
    "commented titles": CLEAN.replace("Angle (", "# Angle (").replace("Tooth space", "# Tooth space"),
    "colons": in_header(lambda key, value: f"{key}: {value}"),
    "equals": in_header(lambda key, value: f"{key} = {value}"),
    "commented keys": in_header(lambda key, value: f"# {key}: {value}"),
    "colon and separator": in_header(lambda key, value: f"{key}:,{value}"),
    "upper case": in_header(lambda key, value: f"  {key.upper().replace(' ', '_')} ,{value}"),
    "header across": "\n".join(map(",".join, zip(*(line.split(",") for line in HEAD.split("\n")), strict=True)))
    + "\n\n"
    + TABLES,
    "remarks beside the header": in_header(lambda key, value: f"{key},{value},checked"),
    "date and time in two cells": CLEAN.replace("2026-03-04T08", "2026-03-04,08"),
    "unquoted decimal comma": CLEAN.replace("(mm),2.5", "(mm),2,5"),
    "header last": f"{TABLES}\n{HEAD}\n",
    "unit in its own cell": CLEAN.replace("Normal module (mm),2.5", "Normal module,2.5,mm"),
    "unit after the value": CLEAN.replace("Normal module (mm),2.5", "Normal module,2.5 mm"),
    "diametral pitch": CLEAN.replace("Normal module (mm),2.5", "Diametral pitch,10.16"),
    "spreadsheet text": CLEAN.replace("00123", '="00123"'),
    "german": german(semicolons(CLEAN)).encode("cp1252"),
    "american": CLEAN.replace("Centre", "center"),
    "units in a row": CLEAN.replace(" (deg),Centre distance deviation (µm)", ",Centre distance deviation\ndeg,µm"),
    "units in brackets": CLEAN.replace("(", "[").replace(")", "]"),
    "snake case": CLEAN.replace("Angle (deg),Centre distance deviation (µm)", "angle_deg,deviation_um"),
    "minus sign": on_readings(lambda value: value.replace("-", "−")),
    "minus sign last": on_readings(lambda value: re.sub(r"^-(.*)", r"\1-", value)),
    "full-width digits": on_readings(lambda value: value.translate({48 + i: 0xFF10 + i for i in range(10)})),
    "dashes for units": CLEAN.replace("position (µm)\n", "position (µm)\n-,-\n"),
    "plus sign": on_readings(lambda value: f"{float(value):+.3f}"),
    "exponents": on_readings(lambda value: f"{float(value):.4E}"),
    "no leading zero": on_readings(lambda value: re.sub(r"^(-?)0\.", r"\1.", value)),
    "millimetres": on_readings(lambda value: f"{float(value) / 1000:.6f}").replace("(µm)", "(mm)"),
    "columns swapped": in_tables(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": in_tables(lambda line: f"08:30:01.5,{line},OK" if line[0].isdigit() else f"Clock,{line},State"),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_same_data_is_read_however_it_was_saved(way):
    export = read_export(WAYS[way] if isinstance(WAYS[way], bytes) else WAYS[way].encode())
    trace, readings = export.traces
    assert trace.angles == pytest.approx(np.arange(720) / 2)
    assert trace.values == pytest.approx(wave(10), abs=5.1e-4)
    assert readings.values == pytest.approx(wave(8, 20), abs=5.1e-3)
    found = export.header
    assert (found.part, found.serial, found.lot, found.customer, found.operator) == (
        "G-1",
        "00123",
        "L-1",
        "ACME",
        "Prüfer 1",
    )
    assert found.measured_at == datetime(2026, 3, 4, 7, 30, tzinfo=UTC)
    assert (export.drawing.teeth, export.drawing.module, export.drawing.grade) == (20, pytest.approx(2.5), 7)
    assert export.warnings == ()


def test_unknown_keys_are_kept_and_a_comma_may_stand_in_a_value():
    found = read_export(good(coolant="Oil 46", customer="Acme, Inc.").encode()).header
    assert (found.other, found.customer) == ({"Coolant": "Oil 46"}, "Acme, Inc.")


def test_a_serial_is_not_cut_at_a_comma():
    assert read_export(good(serial="SN,345").encode()).header.serial == "SN,345"


def test_fields_repeated_in_every_row_are_the_header():
    rows = "".join(f"G-9,007,{i / 2},{value:.3f}\n" for i, value in enumerate(wave()))
    found = read_export(f"Part,Serial,Angle (deg),Deviation (um)\n{rows}".encode()).header
    assert (found.part, found.serial) == ("G-9", "007")
    with pytest.raises(InputError, match="one gear to a file"):
        read_export(f"Part,Serial,Angle (deg),Deviation (um)\n{rows}{rows.replace('007', '008')}".encode())


def test_two_tables_may_stand_side_by_side():
    left, right = composite().split("\n")[1:-1], runout().split("\n")[1:-1]
    text = "".join(f"{row},,{right[i] if i < len(right) else ','}\n" for i, row in enumerate(left))
    assert [len(trace.values) for trace in read_export(text.encode()).traces] == [720, 20]


@pytest.mark.parametrize(
    ("text", "order", "utc"),
    [
        ("2026-07-04 08:30", None, (2026, 7, 4, 6, 30)),
        ("2026-07-04T08:30:00Z", None, (2026, 7, 4, 8, 30)),
        ("20260704T083000", None, (2026, 7, 4, 6, 30)),
        ("4.1.26 08:30:00", None, (2026, 1, 4, 7, 30)),
        ("03/04/2026 8:30 PM", "mdy", (2026, 3, 4, 19, 30)),
        ("03/04/2026 12:05 am", "dmy", (2026, 4, 2, 22, 5)),
        ("25/12/2026", None, (2026, 12, 24, 23, 0)),
        ("2026/03/04 08:30 -05:00", None, (2026, 3, 4, 13, 30)),
        ("4 March 2026 08:30", None, (2026, 3, 4, 7, 30)),
    ],
)
def test_a_time_without_a_zone_is_in_the_testers(text, order, utc):
    export = read_export(good(measured_at=text).encode(), Profile(date_order=order, timezone="Europe/Berlin"))
    assert export.header.measured_at == datetime(*utc, tzinfo=UTC)


@pytest.mark.parametrize("hour", [0, 1])
def test_in_the_hour_that_comes_twice_the_files_own_time_decides(hour):
    written = datetime(2026, 10, 25, hour, 31, tzinfo=UTC)
    export = read_export(
        good(measured_at="2026-10-25 02:30").encode(), Profile(timezone="Europe/Berlin"), written_at=written
    )
    assert export.header.measured_at == written.replace(minute=30)


REFUSED = {
    "the file is empty": "\n\n",
    "no table of readings": header(),
    "not text": b"LOG 1.7\n\x00\x01\x02\xff",
    "copy that has not finished": good()[:900] + "\0" * 500,
    r"line 4 \(Measured at\).*which number is the day.*date_order": good(measured_at="03/04/2026"),
    "is not a date": good(measured_at="2026-02-30"),
    r"line 5 \(Teeth\).*not a whole number": good(teeth="20.5"),
    '"SN-2" contradicts "SN-1"': good() + "Serial,SN-2\n",
    "a spreadsheet has rounded": good(serial="1.23457E+11"),
    "decimal mark or a thousands separator": good(module='"1,250"'),
    'unit of "Centre distance deviation" is not stated': good().replace("deviation (µm)", "deviation"),
    'the unit "V"': good().replace("deviation (µm)", "deviation (V)"),
    'line 190: "NaN" is not a number': good().replace("90.000,10.000", "90.000,NaN"),
    "line 190: a number is missing": good().replace("90.000,10.000", "90.000,"),
    "line 190: the row has 3 cells": good().replace("90.000,10.000", "90.000,10,000"),
    'line 190: "PROBE ERROR" stands among the readings': good().replace("90.000,10.000", "PROBE ERROR"),
    "line 190.*another decimal mark": good().replace("90.000,10.000", '90.000,"1,234"'),
    'line 190: "#90.000,60.000" stands among': good().replace("90.000,10.000", "#90.000,60.000"),
    "second radial composite table": good() + composite(),
    "cut off in the middle of a row": good()[:-2],
    "short of a whole revolution": (header() + composite()).rsplit("\n", 3)[0] + "\n",
    "titles and no readings": header() + composite() + "\nTooth space,Radial position (µm)\n",
    "neither UTF-8 nor Windows-1252": good(customer="齿轮公司").replace("µ", "u").encode("gbk"),
    'the columns "Pos" and "Sig"': "Pos,Sig\n" + composite().split("\n", 2)[2],
    "could be F_i″ or f_i″": "FI'' LIMIT,20\n" + good(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_for_sure_is_refused_with_place_and_cause(message):
    with pytest.raises(InputError, match=f"(?i){message}") as refusal:
        read_export(REFUSED[message] if isinstance(REFUSED[message], bytes) else REFUSED[message].encode())
    assert refusal.value.remedy
