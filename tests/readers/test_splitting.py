"""A file of many gears gives each gear its own lines, and no others."""

import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gearcert.common.errors import InputError
from gearcert.domain.tester_result import stated_rejection
from gearcert.readers import Profile, limits
from gearcert.readers.splitting import split
from support.exports import composite, runout
from support.many_gears import (
    DATED_TITLES,
    DFD,
    LONG_TITLES,
    TITLES,
    VALUES,
    dated_row,
    dfq_keys,
    dfq_line,
    long_rows,
    read_all,
    reported,
    row,
    total_of,
    totals,
    trace_export,
    value_export,
)

PART = "Part number;R-1\n"
LAYOUTS = {
    "results": (PART + TITLES, lambda serial, _, total: row(serial, total)),
    "dated results": (DATED_TITLES, dated_row),
    "serial last": (
        PART + "fi'' [µm];Fi'' [µm];Serial number\n",
        lambda serial, _, total: f"5.0;{total};{serial}\n",
    ),
    "exports of values": ("", lambda serial, _, total: value_export(serial, total)),
    "exports of traces": ("", trace_export),
    "long table": ("Part number,R-1\n" + LONG_TITLES, lambda serial, _, total: long_rows(serial, total)),
    "dfq keys": (DFD, dfq_keys),
    "dfq lines": (DFD, dfq_line),
}
GEARS = [("S8", 18.0), ("S9", 48.0), ("S10", 21.0), ("S11", 104.0)]


def file_of(layout, gears):
    heading, gear = LAYOUTS[layout]
    return heading + "".join(gear(serial, minute, total) for minute, (serial, total) in enumerate(gears))


def keys(content):
    return [excerpt.key for excerpt in split(content.encode(), VALUES, "shift.csv")]


def owners(content):
    return [export and (export.header.lot, export.header.customer) for export in read_all(content)]


def rejected(content):
    return [export.header.serial for export in read_all(content) if stated_rejection(export.header.other)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_gear_has_its_own_value_and_no_byte_of_another(layout):
    content = file_of(layout, GEARS)
    assert totals(content) == GEARS
    for excerpt, (own, _) in zip(split(content.encode(), VALUES, ""), GEARS, strict=True):
        assert [serial for serial, _ in GEARS if serial.encode() in excerpt.content] == [own]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_test_keeps_its_key_when_the_file_grows(layout):
    longer = keys(file_of(layout, [*GEARS, ("S8", 19.0)]))
    assert longer[:2] == keys(file_of(layout, GEARS[:2]))
    assert len(set(longer)) == 5


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=30)
@given(data=st.data())
def test_no_prefix_of_a_file_gives_a_wrong_gear_or_loses_a_whole_one(layout, data):
    """The first gear is whole, since a file of one gear is read like any other."""
    figures = data.draw(st.lists(st.integers(10, 120), min_size=4, max_size=4))
    written = data.draw(st.sampled_from([int, float]))
    gears = [(serial, written(figure)) for (serial, _), figure in zip(GEARS, figures, strict=True)]
    whole = data.draw(st.integers(2, 3))
    start, longer = file_of(layout, gears[:whole]).encode(), file_of(layout, gears[: whole + 1]).encode()
    added = len(longer) - len(start)
    cut = data.draw(st.integers(0, min(added, 220)) | st.integers(max(0, added - 30), added))
    found = [export for export in read_all(longer[: len(start) + cut]) if export and export.header.serial]
    graded = [(export.header.serial, total_of(export)) for export in found if export.traces]
    assert graded[:whole] == gears[:whole]
    if "trace" not in layout and "long" not in layout:  # A trace short of a revolution is refused when it is graded.
        assert graded[whole:] in ([], [gears[whole]], [(gears[whole][0], None)])
    assert {serial for serial, _ in graded[whole:]} <= {gears[whole][0]}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_whole_last_gear_needs_no_line_end(layout):
    assert totals(file_of(layout, GEARS).rstrip()) == GEARS


def test_a_table_of_one_row_is_that_gear():
    assert totals(PART + TITLES + row("S1", 45.0)) == [("S1", 45)]
    assert totals(DATED_TITLES.replace(";Result", "") + dated_row("S1", 0, 45).partition("5;OK")[0]) == [None]


def test_a_workbook_is_divided_like_a_text_though_its_last_cell_is_empty():
    book = openpyxl.Workbook()
    book.active.append(["Part number", "Serial number", "fi'' (µm)", "Fi'' (µm)", "Remark"])
    for serial, total in GEARS:
        book.active.append(["R-1", serial, 5, int(total)])
    book.save(content := io.BytesIO())
    assert totals(content.getvalue()) == GEARS


def test_values_are_graded_only_where_the_profile_says_so():
    with pytest.raises(InputError) as refusal:
        split(file_of("dated results", GEARS).encode(), Profile(), "")
    assert "reported_values = true" in refusal.value.remedy


def test_too_many_gears_are_refused_by_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "GEARS", 3)
    with pytest.raises(InputError, match="limit of 3 gears"):
        split(file_of("results", GEARS).encode(), VALUES, "")


@pytest.mark.parametrize("titles_again", ["", TITLES])
def test_a_field_between_rows_holds_for_the_rows_below_it(titles_again):
    first = PART + "Lot;L1\nCustomer;ACME\n" + TITLES + row("S1") + row("S2")
    content = first + "Lot;L2\n" + titles_again + row("S3") + "Customer;BETA\n" + titles_again + row("S4")
    assert owners(content) == [("L1", "ACME"), ("L1", "ACME"), ("L2", "ACME"), ("L2", "BETA")]
    assert keys(first + "Lot;L2\n") == keys(first)


def test_a_report_that_states_the_part_again_takes_over_nothing():
    content = PART + "Customer;ACME\n" + TITLES + row("S1") + "Lot;L1\n" + PART + TITLES + row("S2") + row("S3")
    assert owners(content) == [("L1", "ACME"), (None, None), (None, None)]


def test_rows_are_held_if_their_lot_may_stand_above_or_below_them():
    assert owners(PART + TITLES + row("S1") + "Lot;L1\n" + row("S2") + "Lot;L2\n") == [None, None]


def test_a_row_of_limits_or_units_holds_until_the_next():
    content = PART + TITLES + "Upper limit;11;28\n" + row("S1") + "Upper limit;11;15\n" + row("S2")
    first, second = split(content.encode(), VALUES, "")
    assert (b";28" in first.content, b";15" in first.content) == (True, False)
    assert (b";28" in second.content, b";15" in second.content) == (False, True)
    titles = "Serial number;fi'';Fi''\n"
    content = f"{PART}{titles};mm;mm\nS1;0,005;0,018\n{titles};in;in\nS2;0,005;0,018\n"
    assert [export.traces[0].unit for export in read_all(content)] == ["mm", "in"]


def test_a_footer_that_changes_makes_no_gear_new():
    rows = DATED_TITLES + dated_row("S1", 1) + dated_row("S2", 2, 48.0, "NOK")
    footer = "Mean;;;;;5,0;33,0\n\nOperator;Meier\nDate;24.03.2026\nOK;1\nNOK;1\n"
    assert keys(rows + footer) == keys(rows)
    assert rejected(rows + footer) == ["S2"]


@pytest.mark.parametrize(
    ("between", "below", "stopped"),
    [
        ("S1 rejected: nick on tooth 4\n", "", ["S1"]),
        ("Result;NOK\n", "", ["S1", "S2"]),
        ("Result;NOK\n", "Result;OK\n", ["S1"]),
        ("", "Result;NOK\n", ["S1", "S2", "S3"]),
        ("", "NOK;1\n", ["S1", "S2", "S3"]),
    ],
)
def test_a_rejection_outside_the_rows_goes_to_each_gear_that_it_may_be_about(between, below, stopped):
    assert rejected(PART + TITLES + row("S1") + between + row("S2") + row("S3") + below) == stopped


def test_a_rejection_in_a_column_without_a_title_counts():
    assert rejected(PART + "Serial number;fi'' [µm];;Fi'' [µm]\nS1;5,0;NOK;18,0\nS2;5,0;;18,0\n") == ["S1"]


def test_no_row_is_dropped_for_being_short_or_for_looking_like_a_label():
    content = PART + TITLES + row("X-77") + "S1;14,0\n" + row("Z", 48.0) + row("S2")
    assert totals(content) == [("X-77", 18), ("S1", None), ("Z", 48), ("S2", 18)]


@pytest.mark.parametrize("broken", ["S2;5;0;48,0\n", 'S2;5,0;"18,0\n'])
def test_a_broken_row_is_held_alone(broken):
    assert totals(PART + TITLES + row("S1") + broken + row("S3")) == [("S1", 18), None, ("S3", 18)]


@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_footer_stays_with_its_export(gap):
    footers = {"S1": ("ACME", "OK"), "S2": ("BETA", "NOK"), "S3": ("GAMMA", "OK")}
    content = "".join(
        f"{trace_export(serial, 1)}{gap}Customer,{customer}\nResult,{result}\n"
        for serial, (customer, result) in footers.items()
    )
    assert [customer for _, customer in owners(content)] == ["ACME", "BETA", "GAMMA"]
    assert rejected(content) == ["S2"]


def test_a_line_that_may_belong_to_either_export_stops_both():
    first, second, third = (trace_export(serial, 1) for serial in ("S1", "S2", "S3"))
    assert rejected(first + "\nResult,NOK\n" + second + third) == ["S1", "S2"]
    assert totals(first + "Customer,BETA\n" + second + third) == [None, None, ("S3", 20)]


@pytest.mark.parametrize(("above", "below"), [("Part number,R-1\n", ""), ("", "Part number,R-1\n")])
def test_a_gear_may_be_named_below_its_readings(above, below):
    content = "".join(f"{above}{composite(total / 2, 360)}\n{below}Serial number,{serial}\n" for serial, total in GEARS)
    assert totals(content) == GEARS


def test_an_export_that_breaks_off_does_not_stop_the_later_ones():
    content = trace_export("S1", 1) + trace_export("S2", 2)[:2000] + trace_export("S3", 3) + trace_export("S4", 4)
    found = totals(content)
    assert (found[0], found[-1]) == (("S1", 20), ("S4", 20))


@pytest.mark.parametrize("again", ["Part number,R-1\n", ""])
def test_one_gears_export_with_a_broken_section_is_not_divided(again):
    section = f"\n{again}Measured at,2026-03-23T06:09:00Z\n" + runout().replace("6,8.00", "6,ERR")
    assert read_all(trace_export("S1", 1) + section) == [None]


def test_values_below_a_row_of_header_fields_are_that_gears_alone():
    content = "".join(
        f"Part number;Serial number;Lot\nR-1;{serial};L1\nfi'' (µm);5.0\nFi'' (µm);{total}\n" for serial, total in GEARS
    )
    assert totals(content) == GEARS


def test_values_may_stand_above_the_fields_that_name_their_gear():
    content = "".join(
        f"fi'' (µm),{total / 4}\nFi'' (µm),{total}\nPart number,R-1\nSerial number,{serial}\n\n"
        for serial, total in GEARS
    )
    assert [sorted(reported(export).values()) for export in read_all(content)] == [
        [each / 4, each] for _, each in GEARS
    ]


def test_a_short_row_is_kept_where_serials_have_no_digits():
    assert totals(PART + TITLES + row("AB") + row("CD") + "AB;14,0\n") == [("AB", 18), ("CD", 18), ("AB", None)]


def test_an_error_among_the_readings_of_a_long_table_goes_with_its_gear():
    content = "Part number,R-1\n" + LONG_TITLES + long_rows("S1") + long_rows("S2").replace("S2,90,10.000", "ERR")
    assert [b"ERR" in excerpt.content for excerpt in split(content.encode(), VALUES, "")] == [False, True]


@pytest.mark.parametrize(
    ("titles", "gear"),
    [("Time;" + TITLES, "{time};{serial};5,0;18,0\n"), ("\n", "Serial number;{serial}\nTime;{time}\nFi'' (µm);18,0\n")],
)
def test_a_test_after_midnight_does_not_get_the_date_of_the_evening(titles, gear):
    tests = [("S1", "23:58"), ("S2", "00:01"), ("S1", "00:02")]
    content = PART + "Date;23.03.2026\n" + titles + "".join(gear.format(serial=s, time=time) for s, time in tests)
    evening, morning, retest = read_all(content)
    assert (evening.header.measured_at.day, morning.header.measured_at, retest) == (23, None, None)
