import io
import re
import struct
import tracemalloc
from datetime import date, datetime, time

import openpyxl
import pytest

from gearcert import InputError
from gearcert.readers import limits
from gearcert.readers.formats.excel.workbook import worksheets
from support.exports import composite, good, header, runout
from support.instruments import judged, repacked, rows_of, xlsx

CLEAN = judged(good().encode())


def cells(data):
    return [row for _, rows in worksheets(data) for row in rows]


def test_cells_become_exact_text_and_rows_keep_their_numbers():
    moment = datetime(2026, 3, 4, 8, 30)  # noqa: DTZ001
    rows = [[123, 1.234, 1e-7, 20.0, True], [], [None, moment, date(2026, 3, 4), time(8, 30), " a "]]
    assert cells(xlsx(rows, formats={"A1": "00000"})) == [
        ["00123", "1.234", "0.0000001", "20", "yes"],
        [],
        ["", "2026-03-04T08:30:00", "2026-03-04", "08:30:00", "a"],
    ]


def test_a_formula_gives_its_saved_result_and_is_never_silently_empty():
    data = xlsx([["=1+1", "=2+2", "#N/A"]])
    data = repacked(data, lambda xml: re.sub(rb"(1\+1</f>)<v ?(/>|></v>)", rb"\1<v>2</v>", xml))
    assert cells(data) == [["2", "<no result in B1>", "<#N/A in C1>"]]


@pytest.mark.parametrize(("cell", "cause"), [("#N/A", "holds the error"), ("=3+4", "without its result")])
def test_a_field_without_a_value_holds_the_file(cell, cause):
    with pytest.raises(InputError, match=cause):
        judged(xlsx([["Runout grade", cell], *rows_of(good())]))


def test_a_reading_without_a_value_is_named_by_sheet_and_row():
    rows = rows_of(good())
    rows[99][1] = "#DIV/0!"
    with pytest.raises(InputError, match=r'sheet "S1", row 100.*DIV/0'):
        judged(xlsx(rows))


def as_text(rows, every):
    return [
        [f"{cell:.3f}".replace(".", ",") if isinstance(cell, float) and cell % 1 and n % every == 0 else cell
         for cell in row]
        for n, row in enumerate(rows)
    ]  # fmt: skip


WAYS = {
    "one sheet": lambda: xlsx(rows_of(good())),
    "a sheet each": lambda: xlsx(rows_of(runout()), [], rows_of(header()), rows_of(composite())),
    "away from the corner": lambda: xlsx([[], [], *([None, *row] for row in rows_of(good()))]),
    "text with decimal commas": lambda: xlsx(as_text(rows_of(good()), 1)),
    "such text among numbers": lambda: xlsx(as_text(rows_of(good()), 3)),
    "lines in the first column": lambda: xlsx([[line] for line in good().splitlines()]),
    "a false dimension": lambda: repacked(
        xlsx(rows_of(good())), lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:A3"', xml)
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_workbook_gives_the_result_of_the_csv(way):
    assert judged(WAYS[way]()) == CLEAN


def test_a_numeric_cell_is_never_ambiguous():
    rows = [["Part number", 471.102], ["Module", 1.234], ["Teeth", 20], ["Face width", "12,5"], *rows_of(runout())]
    found = judged(xlsx(rows))
    assert (found["part"], found["gear"]["module"], found["gear"]["face_width"]) == ("471.102", 1.234, 12.5)


def test_numeric_cells_do_not_decide_what_a_comma_in_text_means():
    with pytest.raises(InputError, match="decimal mark or a thousands separator"):
        judged(xlsx([["Runout limit", "1,234"], *rows_of(good())]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), r"\.xls"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet", r"\.ods"),
    ],
    ids=["xls", "password", "ods"],
)
def test_other_kinds_of_workbook_are_refused_by_name(data, cause):
    with pytest.raises(InputError, match=cause):
        judged(data)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: None, "damaged"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="1"'), "damaged"),
        (lambda xml: xml.replace(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "damaged"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"'), "1,048,576 rows"),
        (lambda xml: xml.replace(b'"A2"', b'"XFD2"'), "256 columns"),
        (lambda xml: xml.replace(b"</row>", b"<c/>" * 80_000 + b"</row>"), "256 columns"),
    ],
)
def test_a_sheet_that_would_be_misread_or_fill_the_memory_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        cells(repacked(xlsx([[1], [2]]), change))


@pytest.mark.parametrize("declared", [None, 500])
def test_the_unpacked_size_is_measured_in_little_memory_whatever_is_declared(declared, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**24)
    data = bytearray(repacked(xlsx([[1]]), lambda xml: xml + b" " * 2**25, "xl/styles.xml"))
    if declared:
        struct.pack_into("<I", data, data.rindex(b"xl/styles.xml") - 22, declared)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to more than the limit of 16 MB"):
            cells(bytes(data))
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


FAULTY_STYLES = {
    "an empty fill": lambda xml: re.sub(rb"<fill>.*?</fill>", b"<fill/>", xml),
    "a font family out of range": lambda xml: re.sub(rb'<family val="2"', b'<family val="34"', xml),
    "a colour that is none": lambda xml: xml.replace(b'<color theme="1"', b'<color rgb="red"'),
    "an unknown attribute": lambda xml: xml.replace(b"<xf ", b'<xf xxid="1" '),
    "a named style that is missing": lambda xml: re.sub(rb"<cellStyleXfs.*</cellStyleXfs>", b"", xml),
    "XML that is not well-formed": lambda xml: xml.replace(b"Calibri", b"R&D"),
}
FORMATTED = xlsx([[123, date(2026, 3, 4), 7]], formats={"A1": '"SN-"00000'})


@pytest.mark.parametrize("fault", FAULTY_STYLES)
def test_a_faulty_stylesheet_still_gives_dates_and_leading_zeros(fault):
    data = repacked(FORMATTED, FAULTY_STYLES[fault], "xl/styles.xml")
    with pytest.raises(Exception):  # noqa: B017
        openpyxl.load_workbook(io.BytesIO(data))
    assert cells(data) == [["SN-00123", "2026-03-04", "7"]]


@pytest.mark.parametrize("change", [lambda xml: None, lambda xml: b""], ids=["missing", "empty"])
def test_without_a_stylesheet_numbers_are_as_stored(change):
    assert cells(repacked(FORMATTED, change, "xl/styles.xml")) == [["123", "46085", "7"]]
