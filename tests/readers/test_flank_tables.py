import math
import re

import numpy as np
import pytest

from gearcert import InputError
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import summary
from gearcert.readers import Profile, read_export
from gearcert.readers.suggestion import suggest
from support.flank_exports import (
    BASE,
    FLANKS,
    ROLL,
    SCANNED,
    by_place,
    curve_table,
    diameter,
    flank_gear,
    flank_header,
    helix,
    pitch_table,
    profile,
    single,
    steepness,
    table,
    tangential_table,
)
from support.instruments import judged, lvm, rows_of, tdms, xlsx

CLOSED_FORM = {("total_pitch", "left", None): 12, ("total_pitch", "right", None): 6} | {
    (quantity, flank, tooth): factor * steepness(flank, tooth)
    for quantity, factor in {
        "profile_slope": -3.45,
        "profile_total": 3.45,
        "helix_slope": -3.6,
        "helix_total": 3.8,
    }.items()
    for flank in FLANKS
    for tooth in SCANNED
}
GERMAN = {
    "Single pitch": "Einzelteilung", "Cumulative pitch": "Summenteilung", "Roll length": "Wälzweg", "Flank,": "Flanke,",
    "Face position": "Breitenposition", "Profile ": "Profil ", "Helix ": "Flankenlinie ", "Tooth,": "Zahn,",
    "tooth": "Zahn", "left": "links", "right": "rechts",
}  # fmt: skip


def german(text):
    return re.sub("|".join(GERMAN), lambda match: GERMAN[match[0]], text).replace(",", ";").replace(".", ",")


WAYS = {
    "as written": str.encode,
    "German": lambda text: german(text).encode("cp1252"),
    "letters for flanks": lambda text: text.replace("left", "L").replace("right", "R").encode(),
    "aligned blanks": lambda text: text.replace(",", "   ").encode(),
    "workbook": lambda text: xlsx(rows_of(text)),
}


def some(found, expected):
    return {key: by_place(found).get(key) for key in expected}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("long", [False, True])
def test_every_form_gives_the_closed_form_values(way, long):
    found = judged(WAYS[way](flank_gear(long)))
    assert (found["verdict"], found["warnings"]) == ("conforming", [])
    assert some(found, CLOSED_FORM) == pytest.approx(CLOSED_FORM, abs=0.002)


def one_profile(title, position, **changes):
    rows = ((f"{position(x):.9f}", profile("left", 6, x)) for x in ROLL)
    return (flank_header(**{"flank": "left", "tooth": 6} | changes) + table(f"{title},Profile (µm)", rows)).encode()


@pytest.mark.parametrize(
    ("title", "position"),
    [
        ("Roll length", float),
        ("Roll length (in)", lambda x: x / 25.4),
        ("Diameter (mm)", diameter),
        ("Roll angle (rad)", lambda x: 2 * x / BASE),
        ("Wälzwinkel [°]", lambda x: math.degrees(2 * x / BASE)),
    ],
)
def test_positions_have_their_own_unit_and_never_the_readings_scale_or_sign(title, position):
    found = judged(one_profile(title, position, unit="mil"), scale=2, sign=-1, unit="in", angle_unit="counts")
    assert by_place(found)["profile_slope", "left", 6] == pytest.approx(2 * 3.45 * 1.3, abs=0.002)


# On a reference circle of 40 mm, 1 µm is 50 µrad.
@pytest.mark.parametrize(("unit", "per_um"), [("µm", 1), ("µrad", 50), ("arcsec", math.degrees(50e-6) * 3600)])
@pytest.mark.parametrize("long", [False, True])
def test_a_tangential_trace_may_be_a_length_or_an_angle(unit, per_um, long):
    found = by_place(judged((flank_header() + tangential_table(long, unit, per_um)).encode()))
    assert [found["total_tangential_composite", flank, None] for flank in FLANKS] == pytest.approx([12, 6], abs=0.001)


@pytest.mark.parametrize("write", [lvm, tdms])
def test_labview_channels_are_named_by_title_or_by_the_profile(write):
    left, right = (np.array([single(flank, tooth) for tooth in range(1, 21)]) for flank in FLANKS)
    data = write({"Pitch": [("Single pitch left", "µm", left), ("Ai1", "µm", right)]})
    found = by_place(judged(data, columns={"single_pitch_right": "Ai1"}))
    assert [found["total_pitch", flank, None] for flank in FLANKS] == pytest.approx([12, 6], abs=0.001)


def test_a_profile_names_columns_by_position():
    text = flank_header() + curve_table(helix, long=True).replace("Flank,Tooth,Face position (mm),Helix", "A,B,C,D")
    found = judged(text.encode(), columns={"flank": 1, "tooth": 2, "face_position": 3, "helix": 4})
    assert by_place(found)["helix_slope", "right", 6] == pytest.approx(-3.6 * 0.65, abs=0.002)


def test_a_family_may_have_a_table_for_each_trace():
    tables = [curve_table(helix, teeth=[tooth], flanks=[flank]) for flank in FLANKS for tooth in SCANNED]
    expected = {key: value for key, value in CLOSED_FORM.items() if key[0].startswith("helix")}
    assert some(judged((flank_header() + "".join(tables)).encode()), expected) == pytest.approx(expected, abs=0.002)


def test_a_file_of_one_tooth_replaces_that_tooth_alone_and_a_file_of_the_flank_replaces_them_all():
    def slopes(*exports):
        findings = grade_exports(exports)
        lines = summary(findings.header, findings.evaluation)["characteristics"]
        return [(n["tooth"], round(n["value_um"] / -3.45, 2)) for n in lines if n["quantity"] == "profile_slope"]

    six, nine = (read_export(one_profile("Roll length", float, tooth=n), Profile(scale=2)) for n in (6, 9))
    whole = read_export((flank_header() + curve_table(profile, teeth=(1, 6), flanks=["left"])).encode())
    assert slopes(nine, six, whole) == [(1, 1.05), (6, 2.6), (9, 2.6)]
    assert slopes(whole, nine, six) == [(1, 1.05), (6, 1.3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (flank_header() + curve_table(helix, long=True, teeth=(1, 6, 1)), "tooth 1, left flank, is there twice"),
        (flank_header() + curve_table(helix, teeth=(1, 6, 1)), "each tooth and flank once"),
        (flank_header() + curve_table(helix) + curve_table(helix, long=True), "second helix of tooth 1, left flank"),
        (flank_header() + pitch_table(long=True).replace("right", "left"), "has a tooth twice"),
        (flank_header() + pitch_table() + pitch_table(long=True), "second pitch left table"),
        (flank_header() + pitch_table(long=True).replace("right", "coast"), 'flank "coast" is not known'),
        (flank_header(flank="left") + pitch_table(), "both right and left"),
        (flank_header() + pitch_table(long=True).replace("Cumulative pitch", "Deviation"), "none of the columns"),
        (one_profile("Roll length", float, flank=None).decode(), "the flank of .* is not stated"),
        (one_profile("Roll length", float, tooth=None).decode(), "the tooth of .* is not stated"),
        (one_profile("Roll length", float, tooth=21).decode(), "gear has 20 teeth"),
        (one_profile("Roll length (s)", float).decode(), "is not a length"),
        (one_profile("Angle (deg)", float).decode(), "no positions"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_is_given_twice_or_left_open_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        judged(text.encode())


def test_a_column_of_an_unknown_flank_is_named_and_not_graded():
    found = judged(flank_gear().replace("Profile tooth 6 right", "Profile tooth 6 coast").encode())
    assert ("profile_total", "right", 6) not in by_place(found)
    assert "Profile tooth 6 coast" in found["warnings"][0]


def test_a_scan_that_always_stops_short_needs_the_profiles_word_or_a_last_line():
    text = "".join(flank_gear().splitlines(keepends=True)[:-1])
    assert "may_stop_short" in judged(text.encode())["warnings"][0]
    assert judged(text.encode(), may_stop_short=True)["verdict"] == "conforming"
    assert judged(f"{text}\nEnd of report\n".encode())["verdict"] == "conforming"


@pytest.mark.parametrize("long", [False, True])
def test_no_profile_is_suggested_for_the_plain_tables(long):
    found = suggest((flank_gear(long) + tangential_table(long, "µrad")).encode(), "gear.csv", Profile())
    assert (found.settings, found.questions) == ({}, [])
    assert all(column.holds for view in found.tables for column in view.columns)


def test_a_flanks_unknown_readings_are_asked_about_and_never_taken_for_runout():
    text = flank_header() + pitch_table(long=True).replace("Cumulative pitch", "Sensor")
    found = suggest(text.encode(), "gear.csv", Profile())
    assert (found.settings, [asked.key for asked in found.questions]) == ({}, ["columns.single_pitch"])
