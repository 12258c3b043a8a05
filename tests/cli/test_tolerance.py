import re

import pytest

from support.plant import gearcert, gearcert_json

GEAR = ("tolerance", "--teeth", 25, "--module", 6)  # d = 150


def by_name(entries):
    return {entry["quantity"]: entry for entry in entries}


def test_a_1975_designation_gives_teeth_thickness_blank_and_pair_and_marks_what_is_reconstructed():
    found = gearcert_json(*GEAR, "--face-width", 49, "--standard", "ISO 1328:1975", "--grade", "6 FL")
    graded, others = by_name(found["limits"]), by_name(found["ungraded_limits"])
    assert (graded["runout"]["limit_um"], graded["runout"]["reconstructed"]) == (50, False)
    assert (graded["helix_total"]["limit_um"], graded["helix_total"]["reconstructed"]) == (12, True)
    assert [others[name]["limit_um"] for name in ("thickness_upper", "thickness_lower")] == [-56, -224]
    assert (others["centre_distance"]["it_class"], others["centre_distance"]["limit_um"]) == ("IT7/2", None)


def test_the_text_marks_reconstructed_limits_and_explains_those_that_lack_an_input():
    text = gearcert(*GEAR, "--standard", "ISO 1328:1975", "--grade", 6).stdout
    for line in (r"F_i″ +71\*", r"F_r +50", r"Tip diameter +IT8", r"\* Reconstructed .*"):
        assert re.search(f"{line}$", text, re.MULTILINE), line
    assert "No limit for F_β, f_x and f_y. The face width is not stated." in text


def test_contact_ratio_and_sector_reach_the_1995_limits():
    options = (*GEAR, "--standard", "ISO 1328-1:1995", "--grade", 5)
    without = gearcert_json(*options)
    assert "tooth_tangential_composite" not in by_name(without["limits"])
    assert any("f_i′" in note and "contact ratio" in note for note in without["notes"])
    limits = by_name(gearcert_json(*options, "--contact-ratio", 4, "--sector", 10)["limits"])
    assert limits["tooth_tangential_composite"]["limit_um"] == pytest.approx(0.4 * 22, abs=0.3)  # K times table A.1
    assert limits["sector_pitch"]["sector"] == 10
    assert limits["sector_pitch"]["limit_um"] > by_name(without["limits"])["sector_pitch"]["limit_um"]


def test_a_2020_class_is_read_and_printed_with_its_prefix():
    text = gearcert(*GEAR, "--standard", "ISO 1328-2:2020", "--grade", "R44").stdout
    assert "Grade R44" in text
    assert re.search(r"F_i″ +76$", text, re.MULTILINE)  # 0.08 · 150 + 64


def test_without_a_grade_every_grade_is_given():
    limits = gearcert_json(*GEAR, "--standard", "ISO 1328-1:2013")["limits"]
    pitch = {entry["grade"]: entry["limit_um"] for entry in limits if entry["quantity"] == "single_pitch"}
    assert (list(pitch), pitch[5]) == (list(range(1, 12)), 7.5)  # 0.15 + 2.4 + 5


@pytest.mark.parametrize(
    ("options", "said"), [(("--sector", 3), "sector"), (("--standard", "ISO 1328:1975", "--grade", 13), "13")]
)
def test_what_an_edition_does_not_have_is_refused(options, said):
    result = gearcert(*GEAR, *options)
    assert (result.returncode, result.stdout, said in result.stderr) == (2, "", True)
