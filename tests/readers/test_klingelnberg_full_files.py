"""Files with twist and topography curves, titles on a curve's own line, and relief zones."""

import re

import pytest

from gearcert.domain.method import MethodVersion
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify
from gearcert.readers import Profile, read_export
from support.flank_exports import by_place
from support.instruments import judged, mka

FIELDS = {"standard": "ISO 1328-1:1995", "grade": 8}
THREE, FOUR = (1, 8, 15), (1, 6, 11, 16)
TWIST = "Verschränkung: Zahn-Nr.: 4k /{kind}:3 {flank} / 48  Werte  {axis}= 10.263"
HEADINGS = [
    TWIST,
    "TOPOGRAFIE: Zahn-Nr.: 4 /{kind}:1 {flank} / 48 Werte  / {axis}= 3.5",
    "Twist: Tooth no.: 4 {flank} / 48 values {axis}= 3.5",
    "扭曲: 齿号: 4k /线:1 {flank} / 48 值 {axis}= 3.5",
]
ROWS = "".join("".join(f"{90.0 * (point % 2):13.3f}" for point in range(12)) + "\n" for _ in range(4))


def with_extra(text, heading=TWIST):
    """Put a wild curve before each helix and profile but the first of its section."""

    def extra(found):
        kind, axis = ("Profil", "z") if "z=" in found[0] else ("Flankenlinie", "x")
        return f"\n\n{heading.format(kind=kind, flank=found[1], axis=axis)}\n{ROWS}{found[0][1:]}"

    return re.sub(r"\n\nZahn-Nr\.: \d+ (\w+) .*", extra, text)


def graded(text):
    return judged(text.encode(), fields=FIELDS)


def verdict_by_method_1(text):
    export = read_export(text.encode(), Profile(fields=FIELDS), method=MethodVersion.V1)
    return grade_traces(specify([export.drawing]), export.traces, method=MethodVersion.V1).verdict


@pytest.mark.parametrize("heading", HEADINGS)
def test_twist_and_topography_curves_are_named_and_change_nothing(heading):
    found = graded(with_extra(mka(teeth=THREE), heading))
    assert (found["verdict"], by_place(found)) == ("conforming", by_place(graded(mka(teeth=THREE))))
    assert ["curves are not graded" in warning for warning in found["warnings"]] == [True]


@pytest.mark.parametrize("heading", HEADINGS)
def test_such_a_curve_is_no_third_tooth(heading):
    found = graded(with_extra(mka(teeth=(1, 11)), heading))
    assert found["verdict"] == "incomplete"
    assert "The helix of the left flank is measured on 2 of the 3 teeth needed." in found["warnings"]


def on_one_line(text):
    return text.replace("Profil:\n", "Profil:  ").replace("Flankenlinie:\n", "Flankenlinie: ")


def test_a_title_may_stand_on_the_line_of_its_first_curve():
    text = with_extra(mka(teeth=THREE))
    assert by_place(graded(on_one_line(text))) == by_place(graded(text))


def test_method_1_takes_twist_curves_for_damage():
    text = mka(teeth=THREE)
    verdicts = [verdict_by_method_1(each) for each in (text, with_extra(text))]
    assert verdicts == ["conforming", "incomplete"]


@pytest.mark.parametrize("new", ["9#.000", ""])
def test_a_damaged_twist_curve_costs_no_graded_one(new):
    found = graded(with_extra(mka(teeth=THREE)).replace("90.000", new, 1))
    assert (found["verdict"], "damaged curves" in found["warnings"][0]) == ("conforming", True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"Zahn-Nr.: 6 links.*\n", ""),
        (r"Zahn-Nr.: 6 links.*\n", "###\n"),
        (r"(?s)90\.000(.*?)Zahn-Nr.: 6 links[^\n]*", r"9#\1###"),
        (r"(?s)90\.000.*?Zahn-Nr.: 6 links.*?11\.750", ""),
    ],
    ids=["heading gone", "heading garbled", "twist damaged too", "both swallowed"],
)
def test_a_curve_that_is_lost_after_a_twist_curve_is_missed_even_where_three_teeth_remain(old, new):
    assert graded(re.sub(old, new, with_extra(mka(teeth=FOUR)), count=1))["verdict"] == "incomplete"


@pytest.mark.parametrize(("old", "new"), [("0.500", "#"), ("1 links / 48", "###")])
def test_a_damaged_or_lost_curve_is_no_measured_tooth(old, new):
    warnings = graded(mka(teeth=THREE).replace(old, new, 1))["warnings"]
    assert "The helix of the left flank is measured on 2 of the 3 teeth needed." in warnings


@pytest.mark.parametrize(
    ("codes", "reach"),
    [
        ({431: "dk1: 42 42", 432: "dk2: 44.4 44.3"}, [(None, 44.4), (None, 44.3)]),
        ({431: "dk1: 42 42"}, [(None, 45), (None, 45)]),
        ({431: "dk1: 0 42", 432: "dk2: 0 44"}, [(None, None), (None, 44)]),
        ({421: "df1: 38.3 38.3", 422: "df2: 38.5 38.5"}, [(38.3, None), (38.3, None)]),
        ({421: "other: 3", 422: "other: 7"}, [(None, None), (None, None)]),
    ],
)
def test_each_flanks_relief_zone_is_read(codes, reach):
    traces = read_export(mka(codes={43: "d2: 42 42"} | codes).encode()).traces
    assert [(each.relief_before, each.relief_after) for each in traces if each.family == "profile"] == reach


@pytest.mark.parametrize(
    ("name", "relief", "verdict"),
    [
        ("mka-tip-relief-zone/tip-plus-40", False, "nonconforming"),
        ("mka-tip-relief-zone/relief-none", True, "nonconforming"),
        ("mka-tip-relief-zone/relief-23", True, "conforming"),
        ("mka-tip-relief-zone/relief-23", False, "conforming"),
        ("mka-twist-heading/with-twist", False, "conforming"),
        ("mka-twist-heading/with-topography", False, "conforming"),
    ],
)
def test_the_shared_cases_get_their_verdicts(shared, name, relief, verdict):
    fields = FIELDS | {"grade": 7} | ({"tip_relief": 23, "tip_relief_diameter": 51.946} if relief else {})
    assert judged((shared / f"cases/{name}.mka").read_bytes(), fields=fields)["verdict"] == verdict


def test_the_real_wheels_sector_by_2013_is_the_range_inside_it(shared):
    export = read_export((shared / "samples/klingelnberg/wheel-z52.mka").read_bytes())
    evaluation = grade_traces(specify([Drawing(standard="ISO 1328-1:2013"), export.drawing]), export.traces)
    assert evaluation.pitch[0].sectors_um == {7: pytest.approx(20.69, abs=0.006)}
