"""A typed table is read as its columns say, and what may be a typing error is pointed out. All figures are made up."""

import pytest

from gearcert.common.errors import InputError
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.quality.registers.table_columns import template
from gearcert.quality.registers.table_lists import read_tables
from gearcert.standards.designation import Designation, read_designations
from gearcert.standards.edition import ToleranceCase
from gearcert.standards.tables import TableEdition

HEADING = "Standard,Quantity,Grade,Module over,Module to,Diameter over,Diameter to,Limit (µm)"
INCHES = "Standard,Quantity,Grade,Diametral pitch from,Diametral pitch to,Teeth from,Teeth to,Limit (in)"
TOTAL = Quantity.TOTAL_RADIAL_COMPOSITE


def read(rows, heading=HEADING, name="WN 12"):
    return read_tables("\n".join([heading, *(f"{name},Fi'',{row}" for row in rows.split("|")), ""]).encode())


def limit(tables, grade, gear):
    return TableEdition(tables.tables[0]).limit(TOTAL, grade, ToleranceCase(gear, "table", outside_scope_agreed=True))


@pytest.mark.parametrize(("gear", "expected"), [(Gear(25, 2), 28), (Gear(26, 2), 34), (Gear(-900, 1.5), 34)])
def test_a_gear_on_a_boundary_is_in_the_step_that_ends_there(gear, expected):
    tables = read("7,1,2,,50,28|7,1,2,50,,34")
    assert (limit(tables, 7, gear), tables.notes) == (expected, [])


@pytest.mark.parametrize("gear", [Gear(25, 1), Gear(25, 2.01), Gear(26, 2)])
def test_no_agreement_gives_a_limit_outside_the_table(gear):
    with pytest.raises(InputError, match="has no cell"):
        limit(read("7,1,2,,50,28"), 7, gear)


def test_a_sign_includes_the_start_of_a_step():
    assert limit(read("7,>=1,2,,50,28"), 7, Gear(25, 1)) == 28


def test_a_limit_that_depends_on_the_face_width_needs_it():
    tables = read("7,1,10", "Standard,Quantity,Grade,Face width to (in),Limit (µm)")
    assert limit(tables, 7, Gear(25, 1, face_width=25.4)) == 10
    with pytest.raises(InputError, match="face width is not stated"):
        limit(tables, 7, Gear(25, 1))


def test_inch_tables_have_steps_of_pitch_and_teeth_and_may_count_the_other_way():
    tables = read("Q8,20,48,1,20,.002|Q10,20,48,1,20,.001|Q8,20,48,21,,.003|Q10,20,48,21,,.0015", INCHES)
    assert (tables.tables[0].grades, tables.notes) == ({TOTAL: (10, 8)}, [])
    assert (limit(tables, 8, Gear(20, 25.4 / 48)), limit(tables, 10, Gear(21, 25.4 / 20))) == (50.8, 38.1)


def test_a_german_spreadsheet_is_read():
    text = "Norm;Größe;Qualität;Modul über;Modul bis;Toleranz [µm]\r\nWN 12;Fi'';7;1;3,55;12,5\r\n"
    assert limit(read_tables(text.encode("cp1252")), 7, Gear(20, 3.55)) == 12.5


def test_ten_thousandths_of_an_inch_are_a_unit():
    assert limit(read("8,10", "Standard,Quantity,Grade,Limit (0.0001 in)"), 8, Gear(20, 1)) == 25.4


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("7,1,2,,50,28|7,1,2,60,125,34", "no limit for module over 1 to 2 mm, diameter over 50 to 60 mm"),
        ("7,1,2,,50,28|7,3,4,,50,34", "no limit for module over 2 to 3 mm"),
        ("7,1,2,,50,28|7,1,2,50,99,30|7,2,3,,50,34", "no limit for module over 2 to 3 mm, diameter over 50 to 99"),
        ("6,,,,50,20|7,,,,50,28|6,,,50,,24", "no grade 7 for diameter over 50 mm"),
        ("6,,,,50,20|7,,,,50,-", "no grade 7 for diameter up to 50 mm"),
        ("7,1,2,,50,28|7,1,2,40,60,28", "also in row 2"),
        ("5,,,,,14|6,,,,,200|7,,,,,28|8,,,,,40", "grade 6 (200 µm, row 3) is greater than the coarser grade 7"),
    ],
)
def test_gaps_and_cells_out_of_order_are_pointed_out(rows, note):
    (found,) = read(rows).notes
    assert note in found


@pytest.mark.parametrize(
    ("rows", "heading", "cause"),
    [
        ("7,1,2,,50,28|7,1,2,40,60,30", HEADING, "overlaps row 2"),
        ("7,1,2,,50,28|7,1,2,,50,30", HEADING, "overlaps row 2"),
        ("8,20,48,1,20,.002|8,20,48,20,40,.003", INCHES, "overlaps row 2"),
        ("7,2,,28|7,,24,30", "Standard,Quantity,Grade,Module to,DP to,Limit (µm)", "overlaps row 2"),
        ("6,,,,,20|7,,,,,28|8,,,,,20", HEADING, "which grade is the finest"),
        ("7,2,1,,,28", HEADING, "smaller figure first"),
        ("7,1,2,,,0", HEADING, "no gear's tolerance"),
        ("8,20,48,1,20,12", INCHES, "no gear's tolerance"),
        ("7,28", "Standard,Quantity,Grade,Limit", "no unit"),
        ("7,20,28", "Standard,Quantity,Grade,Helix angle to,Limit (µm)", "not known"),
        ("7,20,4,28", "Standard,Quantity,Grade,DP to,Diameter to,Limit (µm)", "mm or in inches"),
        ("7,20,28", "Standard,Quantity,Grade,DP to (transverse),Limit (µm)", "not understood"),
        ("7,20,28", "Standard,Quantity,Grade,Teeth (over),Limit (µm)", "not understood"),
    ],
)
def test_a_table_that_leaves_a_limit_in_doubt_is_refused(rows, heading, cause):
    with pytest.raises(InputError, match=cause):
        read(rows, heading)


@pytest.mark.parametrize("name", ["ISO 1328-2:1997", "iso1328", "GB/T 10095.2-2008", "JIS B 1702-2 1998", "DIN 3967"])
def test_no_table_takes_the_name_of_a_built_in_standard(name):
    with pytest.raises(InputError, match="built-in"):
        read("7,,,,,28", name=name)


@pytest.mark.parametrize("name", ["DIN 3963", "AGMA 2000"])
def test_a_template_has_no_figures_and_imports_once_it_is_filled_in(name):
    lines = template(name).splitlines()
    assert not any(cell for line in lines[3:] for cell in line.split(",")[2:])
    figure = "28" if name == "DIN 3963" else ".001"
    filled = [*lines[:3], *(line.replace(",,,,,,,", f",7,,,,,{figure},") for line in lines[3:]), ""]
    assert len(read_tables("\n".join(filled).encode()).tables[0].required) == 2
    with pytest.raises(InputError, match="grade is not stated"):
        read_tables("\n".join([*filled[:4], lines[4], ""]).encode())


@pytest.mark.parametrize("between", ["; ", ", ", " / ", " and "])
def test_a_second_standard_after_a_grade_is_not_lost(between):
    assert read_designations(f"DIN 3962 Q7{between}DIN 3963 Q8") == (
        Designation("DIN 3962", 7),
        Designation("DIN 3963", 8),
    )
