import io
import random
import re
import tracemalloc
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from gearcert.readers import Profile
from gearcert.readers.named_gears import MAX_GEARS, gears_named_in
from support.exports import HEADER, composite, good, header
from support.instruments import lvm, mew, mka, repacked, rows_of, tdms, xlsx

MEASURED = datetime(2026, 3, 4, 7, 30, tzinfo=UTC)


def named(content, path="", supplied=None, **profile):
    content = content.encode() if isinstance(content, str) else content
    return gears_named_in(content, path, Profile(**profile), supplied or {})


def serials(*arguments, **options):
    return {serial for _, serial in named(*arguments, **options).gears}


def packed(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_names_its_gear_in_any_encoding(encoding):
    found = named(good(serial="Ü-17").encode(encoding)[:-1])
    assert (found.gears, found.measured_at) == ({("G-1", "Ü-17")}, MEASURED)


def test_the_profiles_labels_and_code_page_count():
    text = "编号,甲-17\n" + composite().replace("µ", "u")
    assert serials(text.encode("gbk"), encoding="gbk", keys={"serial": "编号"}) == {"甲-17"}
    assert serials(good(), encoding="utf-16") == {"SN-1"}


@pytest.mark.parametrize(
    "line",
    ["Serial number,A-17", "Seriennummer;A-17;;", "S/N: A-17", "# Serial no. = A-17", "Serial number   A-17",
     "Serial number A-17", '"Serial number","A-17"', "Teeth,20,S/N,A-17", "Teeth: 20  S/N: A-17", ",Serial,,A-17",
     "Serial number\nA-17", "Part number,Serial number,Lot\nG-1,A-17,L-1", "Serial number,A-16,A-17",
     "Retest of serial no. A-17", '{"teeth": 20, "serial": "A-17"}', "Serial number,A-17,NOK"],
)  # fmt: skip
def test_a_second_gear_is_found_however_it_is_labelled(line):
    assert {"SN-1", "A-17"} <= serials(f"{good()}\n{line}\n{composite()}")


def test_a_serial_may_hold_another_separator():
    assert "A;17" in serials(good(serial="A;17"))
    assert "A-17" in serials("Serial number;A-17,again\n")


def test_the_second_gear_of_a_long_file_is_found():
    later = header(serial="SN-2", measured_at="2026-03-04T09:00:00Z")
    found = named(header() + composite(points=100_000) + later + composite())
    assert found.gears == {("G-1", "SN-1"), ("G-1", "SN-2")}
    assert found.measured_at == datetime(2026, 3, 4, 9, tzinfo=UTC)


def test_a_serial_is_found_after_more_text_than_is_searched():
    assert "SN-2" in serials(good() + "".join(f"Note,line {n}\n" for n in range(40_000)) + "Serial number,SN-2\n")


@pytest.mark.parametrize("prefix", ["SN-", ""])
@pytest.mark.parametrize("separator", [",", ";", "\t", "  ", " "])
def test_a_column_names_all_its_gears(prefix, separator):
    rows = [["Angle (deg)", "Serial number", "Deviation (µm)"]]
    rows += [[f"{angle}.5", f"{prefix}{gear}", "7"] for gear in range(100, 400) for angle in range(9)]
    text = "".join(separator.join(row) + "\n" for row in rows)
    assert serials(text) == {f"{prefix}{gear}" for gear in range(100, 400)}


def test_a_workbook_names_its_gear_in_any_kind_of_cell():
    book = xlsx(rows_of(good()))
    assert named(book) == named(good())
    inline = b'<c r="B2" t="inlineStr"><is><r><t>A&amp;</t></r><r><t>7</t></r></is></c>'
    assert serials(repacked(book, lambda xml: re.sub(rb'<c r="B2".*?</c>', inline, xml))) == {"A&7"}
    assert serials(xlsx(rows_of(good(serial=17)))) == {"17"}
    assert serials(xlsx(rows_of(good(serial=17)), formats={"B2": '"SN-"0000'})) == {"SN-0017"}
    assert serials(xlsx(rows_of(good()), [["Angle", "S/N"], [0.5, 7], [1.5, 8]])) == {"SN-1", "7", "8"}
    dated = xlsx([["Serial", 17], ["Date", datetime(2026, 3, 4, 7, 30)]])  # noqa: DTZ001
    assert named(dated).measured_at == MEASURED


def test_a_workbook_with_shared_strings_counts_as_far_as_it_goes():
    strings = "<sst><si><t>Serial number</t></si><si><t>SN-17</t></si></sst>"
    sheet = '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
    sheet += '<row r="2"><c r="A2" t="s"><v>0</v></c><c r="B2"><v>4711</v></c></row>'
    parts = {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": strings}
    assert serials(packed(parts)) == {"SN-17", "4711"}
    for order, survivor in ((parts, "4711"), (dict(reversed(parts.items())), "SN-17")):
        whole = packed(order)
        assert survivor in serials(whole[: whole.index(b"PK\x03\x04", 4)])


def test_a_cut_off_workbook_names_its_gear_and_no_time():
    book = xlsx(rows_of(good()))
    found = named(book[: book.index(b"PK\x01\x02")])
    assert ("G-1", "SN-1") in found.gears
    assert found.measured_at is None


def test_the_instruments_formats_name_their_gear():
    for content in (lvm(), lvm()[:900], tdms(), tdms()[:-99], b"\0" * 28 + tdms()[28:]):
        assert named(content).gears == {("G-1", "SN-1")}
    assert named(tdms()).measured_at == MEASURED
    assert serials(tdms(fields=HEADER | {"Serial number": 17})) == {"17"}
    assert serials(tdms(fields={"Description": "Part: G-1; Serial: 17"})) == {"17"}
    assert serials(lvm(fields={}, channel_lines=["UUT_S/N\tA-7\tA-7"])) == {"A-7"}
    for content in (mka(), mew()):
        found = named(content)
        assert (found.gears, found.measured_at) == ({("G-1", "SN:1")}, datetime(2026, 3, 4, 8, 30, tzinfo=UTC))
    assert "V-9" in serials(mka(), keys={"serial": "Code 9"})


@pytest.mark.parametrize("values", [["A-7", "A-7", "A-8"], [7, 7, 8]])
def test_a_tdms_channel_names_all_its_gears(values):
    with TdmsWriter(saved := io.BytesIO()) as writer:
        writer.write_segment([ChannelObject("G", "Angle", np.arange(3.0)), ChannelObject("G", "S/N", np.array(values))])
    assert serials(saved.getvalue()) == set(map(str, values))


def test_fields_from_outside_the_content_count_too():
    assert ("G-7", "17") in named(None, "G-7/17.csv", path_pattern=r"(?P<part>.+)/(?P<serial>.+)\.csv").gears
    assert named(composite(), fields={"part": "G-7", "serial": 17}).gears == {("G-7", "17")}
    assert serials(good(), supplied={"Serial number": "SN-2"}) == {"SN-1", "SN-2"}
    assert serials(good(serial=None, sequence=7)) == {"L-1/7"}
    assert "L-2/7" in serials(good(serial=None, sequence=7), supplied={"Lot": "L-2"})


def test_without_a_label_the_path_and_the_words_count_but_never_the_readings():
    assert {"SN-17", "17", "G-1042_SN-17"} <= serials(None, "G-1042_SN-17_retest.csv")
    found = serials(good(serial=None, werkstueck="A/17-3"))
    assert {"A/17-3", "17-3"} <= found
    assert not found & {"2", "7", "20", "0.500", "500"}


def test_a_file_of_one_gear_does_not_name_its_neighbours():
    text = good(serial="SN-2", revision=1, station=1, probe_serial_number=1)
    found = serials(text, "1/G-1_SN-2_001 (1).csv")
    assert "SN-2" in found
    assert not found & {"1", "001", "SN-1"}
    assert "SN-3" in serials(text, "SN-3.csv")
    assert not serials(good(serial=None), "G-1/SN-2.csv") & {"1", "SN-1"}
    assert "2" in serials(good(serial=None), "G-1/2.csv")
    untitled = header(serial="ABC") + "".join(f"{n},0.5\n" for n in range(9))
    assert serials(untitled) == {"ABC"}


def test_the_part_counts_only_where_it_is_clear():
    assert named(good() + good(part="G-2", serial="SN-2")).gears == {(None, "SN-1"), (None, "SN-2")}
    assert named(good(), supplied={"part": "G-2"}).gears == {(None, "SN-1")}
    assert named("Serial number,17\nPart number,G-10").gears == {(None, "17")}


@pytest.mark.parametrize(
    "text",
    [
        good(measured_at=None),
        good(measured_at="2026-03-04"),
        good(measured_at="03/04/2026 08:30"),
        good(measured_at="2026-10-25 02:30"),
        good() + good(serial="SN-2", measured_at=None),
        good() + good(measured_at="soon"),
        good() + composite(),
    ],
    ids=["none", "no time", "day or month", "repeated hour", "undated gear", "unreadable", "undated repeat"],
)
def test_a_time_that_is_not_certain_is_not_given(text):
    assert named(text, timezone="Europe/Berlin").measured_at is None


def test_a_date_and_a_time_make_one_moment():
    assert named(good(measured_at=None, date="04.03.2026", time="08:30"), timezone="CET").measured_at == MEASURED


def test_the_number_of_gears_is_limited():
    assert len(named("S/N,Angle\n" + "".join(f"{n},0\n" for n in range(30_000))).gears) == MAX_GEARS


def test_a_zip_bomb_is_never_unpacked_at_once():
    bomb = packed({"xl/worksheets/sheet1.xml": b" " * 40_000_000})
    tracemalloc.start()
    named(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


def test_no_damage_loses_the_gear_in_the_files_name():
    chance = random.Random(1)
    for whole in (good().encode(), xlsx(rows_of(good())), tdms(), lvm(), mka().encode()):
        for _ in range(20):
            damaged = bytearray(whole[: chance.randrange(1, len(whole))])
            for _ in range(5):
                damaged[chance.randrange(min(len(damaged), 3000))] = chance.randrange(256)
            assert "SN-17" in serials(bytes(damaged), "SN-17.dat")
