"""A field that a table repeats in its rows is compared by value."""

import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.domain.tester_result import stated_rejection
from gearcert.readers import Profile, read_export
from support.exports import composite, header, wave
from support.instruments import groups, judged, rows_of, tdms, xlsx

LIMIT = "Fi'' limit (µm)"  # the gear's F_i″ is 20


def with_column(title, first, rest=None, **fields):
    """The column has `first` in its first row, and in the others `rest` or what that gives for the row."""
    cells = [first, *(rest(row) if callable(rest) else first if rest is None else rest for row in range(1, 720))]
    rows = "".join(f"{cells[row]},{row / 2},{value:.3f}\n" for row, value in enumerate(wave()))
    return f"{header(**fields)}\n{title},Angle (deg),Centre distance deviation (µm)\n{rows}".encode()


@pytest.mark.parametrize(
    ("first", "rest"), [("15.0", "15"), ("15", ""), ("", "15"), ("15", "-"), ("0.015 mm", "15"), ("1.5e1", "15.00")]
)
def test_a_limit_applies_however_its_rows_spell_it(first, rest):
    assert judged(with_column(LIMIT, first, rest))["verdict"] == "nonconforming"


@pytest.mark.parametrize(
    ("title", "first", "rest"),
    [
        (LIMIT, "25", lambda row: 25 + row),
        (LIMIT, "25", lambda row: 15 if row == 719 else 25),
        (LIMIT, "25", "2.5"),
        ("Lot", "L-1", "L-2"),
        ("Lot", "007", "7"),
        ("Teeth", "20", "21"),
        ("Order", "4711", lambda row: 4711 + row),
        ("Piece", "1", lambda row: 1 + row // 360),
        ("Unit", "µm", "mm"),
    ],
)
def test_values_that_differ_hold_the_file_until_one_is_supplied_or_the_column_is_ignored(title, first, rest):
    data = with_column(title, first, rest, lot=None)
    with pytest.raises(InputError, match=rf'line \d+: the column .* has both "{first}" and .* ignore_labels'):
        read_export(data)
    assert read_export(data, supplied={title: first}).traces
    assert read_export(data, Profile(ignore_labels=(title,))).traces


@pytest.mark.parametrize(
    ("title", "first", "rest"),
    [
        ("Seq", "1", lambda row: row + 1),
        ("Time", "0", lambda row: row / 100),
        ("Rev", "1", lambda row: 1 + row // 700),
        ("Master", "0", lambda row: row / 3),
        ("Description", "start", "running"),
        ("Unit", "µm", "um"),
        ("Humidity (%)", "45", None),
        ("Shift", "B", None),
        ("Steel grade", "8620", None),
        ("Limit switch", "0", None),
        ("Within tolerance", "1", None),
        ("Fit quality", "98", lambda row: 90 + row % 7),
        ("Result", "OK", None),
    ],
)
def test_an_ordinary_column_stops_nothing_and_adds_no_warning(title, first, rest):
    data = with_column(title, first, rest)
    found = judged(data)
    assert (found["verdict"], found["warnings"]) == ("conforming", [])
    assert stated_rejection(read_export(data).header.other) is None


def test_a_row_of_units_may_stand_under_the_titles_of_fields_and_readings():
    rows = "".join(f"20,2,7,0.015,{row / 2},{value:.3f}\n" for row, value in enumerate(wave()))
    text = f"Teeth,Module,Required grade,Fi'' limit,Angle,Centre distance\n,mm,,mm,deg,µm\n{rows}"
    (demand,) = read_export(text.encode()).drawing.demands
    assert demand.limit_um == pytest.approx(15)


def test_the_first_of_a_column_of_compact_times_counts():
    data = with_column("Timestamp", "20261201130509", "20261201130510", measured_at=None)
    assert read_export(data).header.measured_at.isoformat() == "2026-12-01T13:05:09+00:00"


@pytest.mark.parametrize("rest", ["20.10", ""])
def test_an_unknown_column_with_one_value_is_a_field(rest):
    data = with_column("Fixture height", "20.1", rest)
    assert read_export(data).header.other == {"Fixture height": "20.1"}
    assert read_export(xlsx(rows_of(data.decode()))).header.other == {"Fixture height": "20.1"}


def test_an_unknown_channel_with_one_value_is_a_field_and_no_verdict():
    tables = groups()
    tables["Roll"] += [("Fixture height", "mm", [20.5] * 720), ("Result", "", [0.0] * 720)]
    assert read_export(tdms(tables)).header.other == {"Fixture height (mm)": "20.5"}


@pytest.mark.parametrize("rest", ["5", lambda row: 5 + row])
def test_an_unknown_column_that_looks_like_a_limit_holds_the_file(rest):
    data = with_column("Runnout limit", "5", rest)
    with pytest.raises(InputError, match="Runnout limit"):
        judged(data)
    assert judged(data, ignore_labels=("Runnout limit",))["warnings"] == []


def test_each_result_in_a_list_may_have_its_own_grade_and_unit():
    results = "\nNo,Quantity,Actual,Unit,Quality\n1,Fi'',20.0,µm,6\n2,fi'',0.003,mm,4\n3,Fr,16.0,µm,6\n"
    assert read_export((header() + composite() + results).encode()).drawing.grade == 7


def test_the_first_method_still_overlooks_a_fields_unit_in_the_row_of_units():
    rows = "".join(f"{row / 2},{value:.3f},0.015\n" for row, value in enumerate(wave()))
    data = f"{header()}\nAngle,Centre distance,Fi'' limit\ndeg,µm,mm\n{rows}".encode()
    limits = [read_export(data, method=method).drawing.demands[0].limit_um for method in MethodVersion]
    assert limits[:2] == pytest.approx([0.015, 15])


def test_the_first_method_still_drops_a_field_whose_texts_differ_and_every_unknown_column():
    def read(*column):
        return read_export(with_column(*column, lot=None), method=MethodVersion.V1)

    assert read(LIMIT, "15.0", "15").drawing.demands == ()
    assert read("Lot", "L-1", "L-2").header.lot is None
    assert read("Runnout limit", "5").warnings == ()
    assert read_export(
        with_column(LIMIT, "15"), Profile(ignore_labels=(LIMIT,)), method=MethodVersion.V1
    ).drawing.demands
