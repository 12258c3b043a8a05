"""Scans that stop short, and relief zones, on a gear with z = 30, m = 4 and b = 40.

The profile is active from 10 to 30 mm of roll length, and the standard's range ends at 28.4 mm.
"""

import math

import numpy as np
import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.traces import FlankTrace
from gearcert.grading.drawing import Drawing, QuantityRequirement
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.specification import specify

PROFILE, HELIX = Family.PROFILE, Family.HELIX


def diameter(roll):
    return math.hypot(120 * math.cos(math.radians(20)), 2 * roll)


def judge(family, first, last, shape=((0, 0),), declared=None, method=MethodVersion.V2, step=0.05, **stated):
    """Grade six like curves against a total of 10 µm. `shape` has the corners of the curve, under a ripple of 0.04."""
    positions = np.linspace(first, last, round((last - first) / step) + 1)
    values = np.interp(positions, *zip(*shape, strict=True)) + 0.02 * (-1) ** np.arange(len(positions))
    traces = [FlankTrace(family, f, n, positions, values, **declared or {}) for f in Flank for n in (1, 11, 21)]
    drawing = {"teeth": 30, "module": 4, "pressure_angle": 20, "face_width": 40, "standard": "ISO 1328-1:1995"}
    drawing |= {"active_profile_diameter": diameter(10), "tip_diameter": diameter(30)}
    drawing |= {"demands": (QuantityRequirement(family.quantities[0], limit_um=10),)}
    return grade_traces(specify([Drawing(**drawing | stated)]), traces, method=method)


def outcome(evaluation):
    return evaluation.verdict, list(map(str, evaluation.not_inspected))


def total(evaluation):
    return pytest.approx(evaluation.characteristics[0].value_um, abs=0.06)


def notes(evaluation):
    return " ".join(map(str, evaluation.notes))


@pytest.mark.parametrize("scan", [(PROFILE, 10, 28.2), (PROFILE, 10.2, 30), (HELIX, 2.3, 40), (HELIX, 0, 37.7)])
def test_a_scan_that_stops_short_of_the_range_has_no_values(scan):
    evaluation = judge(*scan)
    assert evaluation.verdict == "incomplete"
    assert {line.value_um for line in evaluation.characteristics} == {None}
    assert "stops short" in str(evaluation.warnings[0])
    assert outcome(judge(*scan, method=MethodVersion.V1)) == ("conforming", [])


@pytest.mark.parametrize(
    ("scan", "names"),
    [
        ((PROFILE, 10, 28.4), ["profile end zone"]),
        ((PROFILE, 10, 29.8), ["profile end zone"]),
        ((PROFILE, 10.02, 29.97), []),  # One more point would lie beyond each end.
        ((HELIX, 2, 40), ["helix end zones"]),
        ((HELIX, 0, 39), ["helix end zones"]),
        ((HELIX, -1, 41), []),
    ],
)
def test_a_scan_that_covers_the_range_keeps_its_values_and_names_the_end_zones_that_it_misses(scan, names):
    assert outcome(judge(*scan)) == ("conforming", names)


def test_a_coarse_scan_is_not_excused_by_its_wide_steps():
    assert judge(HELIX, 3.2, 36.8, step=1.6).verdict == "incomplete"


@pytest.mark.parametrize("demands", [(), (QuantityRequirement(Quantity.HELIX_SLOPE, limit_um=10),)])
def test_end_zones_are_named_only_where_they_count_for_a_requirement(demands):
    assert judge(HELIX, 2, 38, demands=demands).not_inspected == ()


def test_end_zones_that_an_instruments_range_leaves_out_are_named():
    assert outcome(judge(HELIX, 0, 40, declared={"declared_start": 2, "declared_end": 38}))[1] == ["helix end zones"]
    assert outcome(judge(HELIX, 0, 40, declared={"declared_start": 0, "declared_end": 40}))[1] == []


def own(start, end, **zones):
    return {"declared": {"declared_start": start, "declared_end": end, **zones}}


TIP = {"tip_relief": 20, "tip_relief_diameter": diameter(24)}
ROOT = {"root_relief": 20, "root_relief_diameter": diameter(14)}
ENDS = {"end_relief": 20, "end_relief_length": 6}
# Each has the scan, the range and the drawing's relief, and the corners of the flank with a relief of depth 1.
RELIEFS = {
    "tip, instrument's zone": ((PROFILE, 10, 30), own(10, 24, relief_after=30) | TIP, [(24, 0), (30, -1)]),
    "tip, instrument's range": ((PROFILE, 10, 30), own(10, 24) | TIP, [(24, 0), (30, -1)]),
    "tip, drawing's range": ((PROFILE, 10, 30), {"profile_end_diameter": diameter(24)} | TIP, [(24, 0), (30, -1)]),
    "root, instrument's range": ((PROFILE, 10, 30), own(14, 30) | ROOT, [(10, -1), (14, 0)]),
    "root, drawing's range": ((PROFILE, 10, 30), {"profile_start_diameter": diameter(14)} | ROOT, [(10, -1), (14, 0)]),
    "ends, instrument's range": ((HELIX, 0, 40), own(6, 34) | ENDS, [(0, -1), (6, 0), (34, 0), (40, -1)]),
    "ends, drawing's range": (
        (HELIX, 0, 40),
        {"helix_start": 6, "helix_end": 34} | ENDS,
        [(0, -1), (6, 0), (34, 0), (40, -1)],
    ),
}


def cut(name, depth, **more):
    scan, stated, corners = RELIEFS[name]
    return judge(*scan, [(at, depth * share) for at, share in corners], **stated | more)


@pytest.mark.parametrize("name", RELIEFS)
def test_a_relief_beyond_the_range_is_graded_against_the_drawing(name):
    as_drawn, not_cut, too_deep = cut(name, 20), cut(name, 0), cut(name, 40)
    assert (outcome(as_drawn), total(as_drawn)) == (("conforming", []), 0)
    assert (not_cut.verdict, total(not_cut)) == ("nonconforming", 20)
    assert too_deep.verdict == "nonconforming"


@pytest.mark.parametrize("name", RELIEFS)
def test_method_1_lets_a_relief_beyond_the_range_be_too_deep(name):
    assert cut(name, 40, method=MethodVersion.V1).verdict == "conforming"


def test_minus_material_in_the_standards_end_zone_has_three_times_the_limit_in_a_relief_too():
    line = cut("tip, instrument's zone", 32).characteristics[0]
    assert (line.value_um, line.end_zone_um) == pytest.approx((12 * 4.4 / 6, 12), abs=0.06)
    assert line.outcome == "pass"


@pytest.mark.parametrize(
    ("stated", "corners"),
    [
        (own(10, 24, relief_after=30), [(24, 0), (30, 1)]),
        (own(14, 30, relief_before=10), [(10, 1), (14, 0)]),
        (own(10, 24) | {"tip_relief_diameter": diameter(24)}, [(24, 0), (30, 1)]),
    ],
)
def test_with_no_relief_stated_only_plus_material_counts_in_the_zone(stated, corners):
    plus, minus = (judge(PROFILE, 10, 30, [(at, um * share) for at, share in corners], **stated) for um in (40, -40))
    assert (plus.verdict, total(plus), plus.characteristics[-1].value_um) == (
        "nonconforming",
        40,
        pytest.approx(0, abs=0.01),
    )
    assert (minus.verdict, total(minus)) == ("conforming", 0)
    assert "depth is not graded" in notes(minus)


def test_an_internal_gears_tip_relief_lies_at_the_smaller_roll_length():
    turned = {"internal": True, "active_profile_diameter": diameter(30), "tip_diameter": diameter(10)}
    turned |= own(30, 16) | {"tip_relief": 20, "tip_relief_diameter": diameter(16)}
    assert outcome(judge(PROFILE, 10, 30, [(10, -20), (16, 0)], **turned)) == ("conforming", [])
    assert total(judge(PROFILE, 10, 30, **turned)) == 20


@pytest.mark.parametrize(
    ("scan", "stated", "name"),
    [
        ((PROFILE, 10, 24), own(10, 24, relief_after=30) | TIP, "tip relief zone"),
        ((PROFILE, 10, 28.4), TIP | {"tip_relief_diameter": diameter(28.5)}, "tip relief zone"),
        ((PROFILE, 14, 30), {"profile_start_diameter": diameter(14)} | ROOT, "root relief zone"),
        ((HELIX, 2, 38), ENDS | {"end_relief_length": 2}, "end relief zones"),
    ],
)
def test_a_relief_that_was_not_scanned_is_named_and_not_said_to_be_measured(scan, stated, name):
    evaluation = judge(*scan, **stated)
    assert (evaluation.verdict, outcome(evaluation)[1][-1]) == ("conforming", name)
    assert "against the drawing's reliefs" not in notes(evaluation)


def test_a_relief_beyond_the_range_needs_its_end():
    with pytest.raises(InputError, match="Tip diameter"):
        cut("tip, instrument's range", 20, tip_diameter=None)
