"""Sizes from the double-flank trace. The gear has 20 teeth of module 2, and its trace swings by ±10 µm.

With a master of 30 teeth the nominal centre distance is 50 mm, and the nominal thickness is π mm.
"""

import json
import math

import pytest

from gearcert import InputError
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.quality.registers.part_list_rows import read_parts
from gearcert.readers import Profile, read_export
from gearcert.readers.parsing.tolerances import parse_tolerance
from support.exports import composite, header, wave
from support.line import command

MASTER = "Pressure angle,20\nMaster teeth,30\n"


def absolute(mean, title="Centre distance (mm)"):
    return f"\nAngle (deg),{title}\n" + "".join(f"{i / 2},{mean + um / 1000:.6f}\n" for i, um in enumerate(wave()))


def grade(lines, table=None, part=None, profile=None, **fields):
    export = read_export((header(**fields) + lines + "\n" + (table or composite())).encode(), profile)
    graded = grade_exports([export], part=read_parts(part.encode()).parts[0].drawing if part else None)
    return summary(graded.header, graded.evaluation)


def line(result, quantity):
    (found,) = (each for each in result["characteristics"] if each["quantity"] == quantity)
    return found


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        (".4981/.5003", (0.4981, 0.5003)),
        ("66,812 - 66,905", (66.812, 66.905)),
        ("66.812-66.905", (66.812, 66.905)),
        ("16.94/16.90", (16.9, 16.94)),
        ("20 +0.021/0", (20, 20.021)),
        ("20 +0.021 -0.005", (19.995, 20.021)),
        ("Ø20 0/−0.02 mm", (19.98, 20)),
        ("20 -0.02/-0.04", (19.96, 19.98)),
        ("20 ±0,1", (19.9, 20.1)),
        ("+/-0.02", (-0.02, 0.02)),
        ("-40/-90", (-90, -40)),
        ("min 58", (58, None)),
        ('.0005" max', (None, 0.0005)),
    ],
)
def test_limits_are_read_as_drawings_write_them(text, limits):
    assert parse_tolerance(text)[:2] == pytest.approx(limits)


@pytest.mark.parametrize(
    ("mean", "outcome"), [(49.95, "pass"), (49.905, "fail"), (49.995, "fail"), (50.4, "fail"), (49.91, "pass")]
)
def test_the_least_and_the_greatest_centre_distance_must_both_keep_the_limits(mean, outcome):
    result = grade("Centre distance min,49.9\nCentre distance max,50.0", absolute(mean))
    expected = {"value": mean, "least": mean - 0.01, "greatest": mean + 0.01, "lower": 49.9, "upper": 50}
    found = line(result, "centre_distance")
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert (found["outcome"], found["source"], found["value_um"], found["unit"]) == (outcome, "derived", None, "mm")
    assert (result["verdict"] == "conforming", result["not_inspected"]) == (outcome == "pass", [])


def test_a_part_may_agree_on_the_mean():
    assert grade("Centre distance,49.9/50.0\nSize from mean,yes", absolute(49.995))["verdict"] == "conforming"


def test_a_trace_of_deviations_has_no_size_until_its_setting_distance_is_stated():
    result = grade("Centre distance,49.9/50.0")
    assert (result["verdict"], '"Setting distance"' in result["warnings"][0]) == ("incomplete", True)
    assert line(grade("Centre distance,49.9/50.0\nSetting distance,49.95"), "centre_distance")["least"] == 49.94


@pytest.mark.parametrize("nominal", ["Nominal centre distance,50", "Achsabstand,50", "Master teeth,30"])
def test_allowances_count_from_the_nominal_centre_distance(nominal):
    found = line(grade(f"Aa''e [µm],-40\nAa''i [µm],-90\n{nominal}", absolute(49.93)), "centre_distance")
    assert (found["lower"], found["upper"], found["outcome"]) == (49.91, 49.96, "pass")


def test_allowances_without_a_nominal_size_leave_the_gear_incomplete():
    assert grade("Aa''e [µm],-40\nAa''i [µm],-90", absolute(49.93))["verdict"] == "incomplete"


@pytest.mark.parametrize(
    ("lines", "table", "profile"),
    [
        ("Master test radius,30", absolute(49.95), None),
        ("", absolute(19.95, "Test radius (mm)"), None),
        ("", absolute(19.95), Profile(records="test radius")),
    ],
)
def test_the_test_radius_is_recorded_or_is_the_centre_distance_less_the_masters(lines, table, profile):
    found = line(grade(f"Test radius,19.9/19.955\n{lines}", table, profile=profile), "test_radius")
    assert (found["greatest"], found["outcome"]) == (19.96, "fail")


def test_an_internal_gears_test_radius_is_the_centre_distance_and_the_masters():
    result = grade("Test radius,60.0/60.1\nMaster test radius,20", absolute(40.05), teeth=-60)
    assert line(result, "test_radius")["value"] == 60.05


@pytest.mark.parametrize(
    ("stated", "allowances"),
    [
        ("Thickness allowance upper (µm),-50\nThickness allowance lower (µm),-90", (-0.09, -0.05)),
        ("Thickness allowance upper,-0.05\nThickness allowance lower,-0.09", (-0.09, -0.05)),
        ("Thickness tolerance,DIN 3967 cd25", (-0.084, -0.054)),
        ("Standard,ISO 1328-2:1997; DIN 3967 cd25", (-0.084, -0.054)),
    ],
)
def test_the_functional_thickness_follows_from_the_mean_centre_distance(stated, allowances):
    """At 49.9 mm, cos α_w = 50 cos 20° / 49.9, and the allowance is 100 mm × (inv α_w − inv 20°)."""
    working = math.acos(50 * math.cos(math.radians(20)) / 49.9)
    allowance = 100 * (math.tan(working) - working - 0.014904384)
    result = grade(MASTER + stated, absolute(49.9))
    found = line(result, "tooth_thickness")
    assert [found[key] - math.pi for key in ("value", "lower", "upper")] == pytest.approx(
        [allowance, *allowances], abs=1e-6
    )
    assert (found["functional"], result["verdict"], result["not_inspected"]) == (True, "conforming", [])
    assert grade(MASTER + stated, absolute(50))["verdict"] == "nonconforming"


def test_thickness_letters_are_judged_where_size_is_known_and_else_named():
    """f_pt of grade 6 is 10 µm here, so FL is −40 to −160 µm."""
    known = grade(MASTER + "Standard,ISO 1328:1975", absolute(50), grade="6 FL")
    found = line(known, "tooth_thickness")
    assert [found[key] - math.pi for key in ("lower", "upper")] == pytest.approx([-0.16, -0.04], abs=1e-6)
    assert (found["outcome"], "not inspected" in " ".join(known["notes"])) == ("fail", False)
    assert grade("Standard,ISO 1328:1975", grade="6 FL")["not_inspected"] == ["Tooth thickness"]


def test_a_span_follows_from_the_thickness_only_by_agreement():
    """The span over 3 teeth of the nominal gear is 15.3209 mm."""
    stated = MASTER + "Span,15.30/15.34\nTeeth spanned,3\n"
    assert grade(stated, absolute(50))["verdict"] == "incomplete"
    found = line(grade(stated + "Sizes from thickness,yes", absolute(50)), "span")
    assert (found["value"], found["outcome"]) == (pytest.approx(15.3209, abs=1e-4), "pass")


@pytest.mark.parametrize(("mean", "verdict"), [(49.95, "conforming"), (49.912, "undecided"), (49.988, "undecided")])
def test_a_guard_band_narrows_the_limits_at_both_ends(mean, verdict):
    stated = "Centre distance,49.9/50.0\nDecision rule,undecided-band\nCentre distance uncertainty (µm),3"
    assert grade(stated, absolute(mean), grade=None)["verdict"] == verdict


def test_a_files_set_up_is_used_with_a_registered_parts_limits():
    part = "Part number,Teeth,Module,Grade,Centre distance,Setting distance\nG-1,20,2,7,49.9/50.0,49.95\n"
    assert grade("", part=part)["verdict"] == "conforming"
    assert grade("Setting distance,50.2", part=part)["verdict"] == "nonconforming"
    result = grade("Centre distance max,49.955", part=part)
    assert result["not_inspected"] == ["the source file's own limits for Centre distance"]


def test_a_size_without_a_unit_is_in_the_one_that_fits_the_gear():
    assert line(grade("Test radius,.7850/.7874"), "test_radius")["upper"] == pytest.approx(20, abs=1e-3)
    unfit = grade("Test radius,3.1/3.2")
    assert (unfit["not_inspected"], "unit" in unfit["warnings"][0]) == (["Test radius"], True)


@pytest.mark.parametrize("field", ["Test radius,20.00/.95", "Centre distance,50 ±10", "Centre distance,50.03 ±20 µm"])
def test_limits_that_must_be_misread_are_not_applied(field):
    assert grade(f"{field}\nMaster test radius,30", absolute(49.5))["not_inspected"] == [field.partition(",")[0]]


@pytest.mark.parametrize("field", ["Profilverschiebung,0.1", "x,0.1", "Master tooth thickness,3.04"])
def test_an_unknown_field_that_may_move_the_thickness_holds_the_file(field):
    with pytest.raises(InputError, match="may bear on the tooth thickness"):
        grade(f"{MASTER}Thickness tolerance,cd25\n{field}", absolute(49.9))


def test_the_data_of_two_master_gears_are_not_mixed():
    part = "Part number,Teeth,Module,Grade,Master teeth,Master test radius,{}\nG-1,20,2,7,30,30,{}\n"
    assert grade("Master teeth,31", absolute(49.95), part.format("Test radius", "19.9/20"))["verdict"] == "incomplete"
    with pytest.raises(InputError, match="its limits are for one of 30"):
        grade("Master teeth,31", absolute(49.95), part.format("Centre distance", "49.9/50"))


def test_a_setting_distance_is_not_added_to_a_test_radius_that_is_recorded_whole():
    result = grade("Test radius min,19.9\nSetting distance,50", absolute(19.5, "Test radius (mm)"))
    assert (line(result, "test_radius")["value"], result["verdict"]) == (19.5, "nonconforming")


def test_a_files_unreadable_setting_distance_does_not_give_way_to_the_parts():
    part = "Part number,Teeth,Module,Grade,Centre distance,Setting distance\nG-1,20,2,7,49.9/50.0,49.95\n"
    assert grade("Setting distance,auto", part=part)["verdict"] == "incomplete"


@pytest.mark.parametrize(
    "lines",
    ["Pin diameter,9/64 in", "Master teeth,0", "Setting distance,auto", "Centre distance min,0\nCentre distance max,0"],
)
def test_a_field_of_the_set_up_stops_no_gear_that_has_no_size_limits(lines):
    assert grade(lines)["verdict"] == "conforming"


@pytest.mark.parametrize("stated", ["Nick limit,5", "Centre distance,49.985/50.015\nSetting distance,50"])
def test_what_is_recorded_after_the_last_whole_revolution_counts_too(stated):
    rows = "".join(f"{i / 2},{wave()[i % 720] + 8 * (i == 900):.3f}\n" for i in range(1080))
    assert grade(stated, f"\nAngle (deg),Deviation (µm)\n{rows}")["verdict"] == "nonconforming"


def test_limits_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="leave no tolerance"):
        grade("Centre distance min,50.1\nCentre distance max,50.0")


@pytest.mark.parametrize(("height", "verdict"), [(0, "conforming"), (3, "conforming"), (8, "nonconforming")])
@pytest.mark.parametrize("stated", ["Nick limit (µm),5", "Beschädigung max [mm],0.005"])
def test_a_nick_takes_a_limit(stated, height, verdict):
    rows = "".join(f"{i / 2},{um + height * (i == 300):.3f}\n" for i, um in enumerate(wave()))
    result = grade(stated, f"\nAngle (deg),Deviation (µm)\n{rows}")
    assert (line(result, "nick")["value_um"], result["verdict"]) == (pytest.approx(height, abs=0.4), verdict)


@pytest.mark.parametrize(("limit", "outcome"), [(9, "fail"), (11, "pass")])
def test_the_eccentricity_takes_a_limit(limit, outcome):
    found = line(grade(f"Eccentricity limit,{limit}"), "eccentricity")
    assert (found["value_um"], found["outcome"]) == (10, outcome)


def test_a_gear_that_uses_nothing_new_keeps_its_rows():
    rows = [each["quantity"] for each in grade("Centre distance,50\nEccentricity (µm),10")["characteristics"]]
    assert rows == ["total_radial_composite", "tooth_radial_composite", "composite_runout"]


def converted(*options):
    gear = ("--teeth", 25, "--module", 6, "--profile-shift", 0.2485, "--teeth-spanned", 4)
    mate = ("--master-teeth", 76, "--set", "Master profile shift=-0.2485", "--set", "Master thickness allowance=-0.13")
    return {
        each["quantity"]: each for each in json.loads(command("tolerance", *gear, *mate, *options, "--json"))["sizes"]
    }


def test_the_tolerance_command_gives_the_testers_limits_from_the_drawing():
    """KISSsoft prints these figures for cd25."""
    sizes = converted("--thickness", "cd25")
    figures = sizes["tooth_thickness"]["lower"], sizes["span"]["nominal"], sizes["centre_distance"]["upper"]
    assert figures == pytest.approx((10.365, 65.115, 302.690), abs=0.001)


def test_any_size_can_be_the_start_of_the_conversion():
    sizes = converted("--set", "Centre distance max=302.690", "--grade", 7)
    assert (sizes["tooth_thickness"]["lower"], sizes["tooth_thickness"]["upper"]) == (
        None,
        pytest.approx(10.415, abs=0.001),
    )
