import csv
import math
import re

import pytest

from gearcert import Gear, InputError, Quantity, ScopeError, tolerance
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Flank
from gearcert.grading.characteristics import Deviation
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Drawing
from gearcert.grading.grader import Grader
from gearcert.grading.limit_table import limits_of
from gearcert.grading.specification import specify
from gearcert.standards.edition import ToleranceCase
from gearcert.standards.iso1328_1975 import Iso1328Of1975, formulas
from gearcert.standards.iso1328_1975.teeth import reconstruct_cell

EDITION = Iso1328Of1975()
STANDARD = "ISO 1328:1975"
GEAR = Gear(25, 6, face_width=49)  # d = 150
CASE = ToleranceCase(GEAR, "table")


def sized(module, diameter):
    """A gear of exactly this size: the helix angle takes up what whole teeth cannot."""
    teeth = math.floor(diameter / module + 1e-9)
    return Gear(teeth, module, math.degrees(math.acos(min(1, teeth * module / diameter))))


def found(quantity, grade, gear, **more):
    case = ToleranceCase(gear, "table", **more)
    return EDITION.limit(Quantity(quantity), grade, case), EDITION.is_reconstructed(Quantity(quantity), grade, case)


def cells(shared, *tables):
    rows = csv.DictReader((shared / "tables/iso1328-1975.csv").read_text().splitlines())
    return [row for row in rows if row["table"] in tables]


def step(row, name):
    return float(row[f"{name}_over"]), float(row[f"{name}_to"])


def printed_lines(shared, title, next_title):
    text = (shared / "standards/iso1328-1975.txt").read_text("utf-8")
    return [line.split("\t") for line in text.split(title)[1].split(next_title)[0].splitlines()]


def number(text):
    return float(text.replace(",", ".").replace(" ", ""))


def ungraded(grade=None, **drawing):
    table = limits_of(Drawing(**{"teeth": 25, "module": 6} | drawing, standard=STANDARD, grade=grade))
    return {row.name: [cell.it_class or cell.limit_um for cell in row.cells.values()] for row in table.ungraded}


def test_every_cell_of_table_13_is_reproduced_at_both_ends_of_its_step(shared):
    assert len(cells(shared, "13")) == 180
    for cell in cells(shared, "13"):
        (low, high), grade, expected = step(cell, "size"), int(cell["grade"]), (float(cell["printed_um"]), False)
        for arc in (max(low * 1.001, 4), high):
            assert found("sector_pitch", grade, Gear(400, arc / math.pi / 100), sector=100) == expected, cell
            assert found("total_pitch", grade, Gear(200, arc / math.pi / 100)) == expected, cell


def test_every_legible_cell_of_tables_14_and_15_is_reproduced_at_both_ends_of_its_steps(shared):
    assert len(cells(shared, "14", "15")) == 444
    for cell in cells(shared, "14", "15"):
        modules, diameters = step(cell, "size"), step(cell, "d")
        for gear in (sized(modules[0] * 1.001, max(diameters[0] * 1.001, 40)), sized(modules[1], diameters[1])):
            assert found(cell["quantity"], int(cell["grade"]), gear) == (float(cell["printed_um"]), False), cell


@pytest.mark.parametrize(("table", "hits"), [("14", 338), ("15", 96)])
def test_the_way_cells_are_rebuilt_gives_nearly_all_printed_ones_and_misses_by_one_place(shared, table, hits):
    ratios = [
        reconstruct_cell(Quantity(c["quantity"]), int(c["grade"]), step(c, "size"), step(c, "d"))
        / float(c["printed_um"])
        for c in cells(shared, table)
    ]
    assert ratios.count(1) == hits
    assert all(1 / 1.19 < ratio < 1.19 for ratio in ratios)


def test_radial_composite_limits_equal_the_japanese_table_which_is_never_the_looser(shared):
    excess = []
    for row in csv.DictReader((shared / "tables/jgma116-02.csv").read_text().splitlines()):
        grade, modules, diameters = int(row["grade"]), step(row, "m"), step(row, "d")
        for quantity in (Quantity.TOTAL_RADIAL_COMPOSITE, Quantity.TOOTH_RADIAL_COMPOSITE):
            expected = float(row[f"{quantity}_um"])
            assert found(quantity, grade, sized(modules[1], diameters[1])) == (expected, True), row
            excess.append(reconstruct_cell(quantity, grade, modules, diameters) / expected)
    assert (len(excess), excess.count(1), min(excess)) == (324, 319, 1)
    assert max(excess) < 1.14


@pytest.mark.parametrize(
    ("table", "formula"),
    [
        (3, formulas.CUMULATIVE_PITCH),
        (4, formulas.SINGLE_PITCH),
        (5, formulas.RUNOUT),
        (6, formulas.PROFILE),
        (7, formulas.ALIGNMENT),
        (8, formulas.TOTAL_RADIAL_COMPOSITE),
        (9, formulas.TOOTH_RADIAL_COMPOSITE),
    ],
)
def test_every_formula_is_the_printed_one(shared, table, formula):
    printed = {
        int(line[0]): match
        for line in printed_lines(shared, f"TABLE {table} ", "TABLE")
        if line[0].isdigit() and (match := re.fullmatch(r"\$([\d,]+) \S+ \+ ([\d,]+)\$", line[1]))
    }
    assert list(printed) == list(formula.grades)
    for grade, match in printed.items():
        assert formula(grade, 7) == pytest.approx(7 * number(match[1]) + number(match[2]))


def test_cells_that_are_missing_or_mislabelled_in_the_print_are_rebuilt_and_marked():
    assert found("single_pitch", 6, sized(30, 2000)) == (36, True)  # the inch table has 1.40 mil
    assert found("runout", 6, sized(2, 600)) == (45, True)  # 2.24 · (2.25 + 5.95) + 28 = 46.4


def test_profile_helix_and_tangential_limits_are_rebuilt_and_marked():
    profile = 11  # 0.63 · (5 + 0.0125 · 224) + 6.3 = 11.2
    assert found("profile_total", 6, GEAR) == (pytest.approx(profile), True)
    assert found("helix_total", 6, GEAR) == (12, True)
    assert found("total_tangential_composite", 6, GEAR) == (pytest.approx(45 + profile), True)  # L = 236
    assert found("tooth_tangential_composite", 6, GEAR) == (pytest.approx(14 + profile), True)


@pytest.mark.parametrize(
    ("quantity", "grade", "gear", "limit", "in_0_1_0"),
    [
        ("profile_total", 6, Gear(30, 3.5), 8, 9.332),  # The cell: 0.63 · (2.25 + 0.44) + 6.3 = 8.0
        ("profile_total", 4, Gear(30, 3.5), 4.8, 5.203),  # 4.67, where R20 has 4.5 and 5
        ("profile_total", 8, Gear(30, 3.5), 14, 17.7),  # 14.3
        ("profile_total", 6, Gear(20, 1), 7.0875, 7.0875),  # The formula at the actual size is the tighter.
        ("helix_total", 6, Gear(30, 3.5, face_width=40), 9, 11.325),  # √20 + 5 = 9.47
        ("helix_total", 7, Gear(30, 3.5, face_width=100), 16, 18.8),  # 1.25 · √63.2 + 6.3 = 16.2
        ("helix_total", 8, Gear(30, 3.5, face_width=160), 32, 35.298),  # 2 · √126.5 + 10 = 32.5
        ("helix_total", 6, Gear(30, 3.5, face_width=9), 8, 8),
        ("tooth_tangential_composite", 6, Gear(30, 3.5), 18, 19.332),
    ],
)
def test_profile_and_helix_have_the_tighter_of_cell_and_formula(quantity, grade, gear, limit, in_0_1_0):
    assert found(quantity, grade, gear) == (pytest.approx(limit), True)
    assert found(quantity, grade, gear, method=MethodVersion.V1)[0] == pytest.approx(in_0_1_0, abs=1e-3)


def test_a_sector_is_an_arc_of_the_reference_circle():
    assert tolerance(STANDARD, "sector_pitch", 6, Gear(40, 2)) == 20  # k = 5, L = 31.4
    assert tolerance(STANDARD, "sector_pitch", 6, Gear(40, 2, 30)) == 22  # L = 36.3


@pytest.mark.parametrize(
    ("quantity", "grade", "gear", "more"),
    [
        ("total_radial_composite", 3, GEAR, {}),
        ("runout", 0, GEAR, {}),
        ("profile_form", 6, GEAR, {}),
        ("single_pitch", 6, Gear(40, 0.8), {}),
        ("runout", 6, Gear(401, 10), {}),
        ("total_pitch", 6, Gear(460, 10), {}),
        ("helix_total", 6, Gear(25, 6, face_width=161), {}),
        ("sector_pitch", 6, GEAR, {"sector": 13}),
        ("total_radial_composite", 6, GEAR, {"against_product_gear": True}),
    ],
)
def test_there_is_no_limit_where_the_standard_gives_none(quantity, grade, gear, more):
    with pytest.raises(ScopeError):
        found(quantity, grade, gear, **more)


def test_by_agreement_the_formulas_reach_beyond_the_tables():
    assert found("single_pitch", 6, Gear(32, 0.5), outside_scope_agreed=True) == (9, True)  # 0.63 · 1.5 + 8
    assert found("total_pitch", 6, Gear(637, 10), outside_scope_agreed=True) == (250, True)  # 2.5 · 100 + 6.3


def test_the_standards_example_6_fl_is_minus_4_to_minus_16_single_pitch_limits():
    note = str(EDITION.thickness_note("FL", 6, CASE))
    assert "-56 to -224 µm." in note
    assert "not inspected" in note
    limits = ungraded(6, thickness_letters="FL")
    assert (limits["thickness_upper"], limits["thickness_lower"]) == ([-56], [-224])


def test_a_thickness_note_claims_no_more_than_is_known_of_the_pitch_limit():
    assert "-144 to -576 µm (reconstructed)" in str(
        EDITION.thickness_note("FL", 6, ToleranceCase(sized(30, 2000), "table"))
    )
    assert "-4 to -16 times f_pt" in str(EDITION.thickness_note("FL", 6, ToleranceCase(Gear(40, 0.5), "table")))


@pytest.mark.parametrize("letters", ["LF", "FF", "FI", "F", "FLM"])
def test_letters_that_name_no_tolerance_are_refused(letters):
    with pytest.raises(InputError, match=letters):
        EDITION.thickness_note(letters, 6, CASE)


def test_the_runout_of_reference_surfaces_is_table_12(shared):
    lines = [line for line in printed_lines(shared, "TABLE 12", "(in)") if len(line) == 7 and line[1][:1].isdigit()]
    assert len(lines) == 6
    for line in lines:
        expected = [number(line[column]) for column in (2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 6, 6)]
        limits = ungraded(teeth=int(number(line[1]) / 5), module=5)
        assert limits["surface_radial_runout"] == limits["surface_axial_runout"] == expected


@pytest.mark.parametrize(
    ("grade", "classes"),
    [
        (2, "IT4 IT2 IT4 IT2 IT6 IT4/2"),
        (6, "IT6 IT6 IT5 IT5 IT8 IT7/2"),
        (9, "IT8 IT8 IT7 IT7 IT9 IT9/2"),
        (12, "IT8 IT8 IT8 IT8 IT11 IT11/2"),
    ],
)
def test_blank_and_centre_distance_are_it_classes(grade, classes):
    names = ("bore_size", "bore_form", "shaft_size", "shaft_form", "tip_diameter", "centre_distance")
    assert [ungraded(grade)[name][0] for name in names] == classes.split()


def test_other_pitches_and_the_axes_follow_from_the_pitch_and_helix_limits():
    limits = ungraded(6, helix_angle=30, pressure_angle=25, face_width=49)
    assert limits["normal_pitch"] + limits["base_pitch"] == pytest.approx([12.124, 12.688], abs=1e-3)
    assert (limits["axis_inclination"], limits["axis_deviation"]) == ([12], [6])


def faults(deviations, grade=6):
    specification = specify([Drawing(25, module=6, face_width=49, standard=STANDARD, grade=grade)])
    lines = Grader(specification, CASE).grade(deviations)
    return {(line.quantity, line.outcome) for line in lines if line.outcome is not Outcome.PASS}


ROLLED = [Deviation(Quantity.TOTAL_RADIAL_COMPOSITE, 71), Deviation(Quantity.TOOTH_RADIAL_COMPOSITE, 20)]


def test_a_bare_grade_needs_one_quantity_of_group_i_and_one_of_group_ii():
    assert faults(ROLLED) == set()
    assert faults([Deviation(Quantity.RUNOUT, 1)]) == {(Quantity.SINGLE_PITCH, Outcome.MISSING)}


def test_every_measured_quantity_binds():
    helices = [Deviation(Quantity.HELIX_TOTAL, 12.1, flank, tooth) for flank in Flank for tooth in (1, 9, 17)]
    assert faults([*ROLLED, *helices]) == {(Quantity.HELIX_TOTAL, Outcome.FAIL)}
    assert faults([*ROLLED, Deviation(Quantity.RUNOUT, 50.1)]) == {(Quantity.RUNOUT, Outcome.FAIL)}


def test_a_grade_without_radial_composite_limits_is_met_by_other_quantities():
    pitches = [Deviation(q, 1, flank) for q in (Quantity.SINGLE_PITCH, Quantity.TOTAL_PITCH) for flank in Flank]
    assert faults(pitches, grade=3) == set()
