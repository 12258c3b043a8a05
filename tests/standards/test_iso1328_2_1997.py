import csv
import math

import pytest

from gearcert import Gear, InputError, ScopeError, tolerance

STANDARD = "ISO 1328-2:1997"
TOTAL, TOOTH, RUNOUT = "total_radial_composite", "tooth_radial_composite", "runout"


def gear_of(module, diameter):
    """A gear of exactly this size: the helix angle takes up what whole teeth cannot."""
    teeth = math.floor(diameter / module + 1e-9)
    return Gear(teeth, module, math.degrees(math.acos(min(1, teeth * module / diameter))))


def test_every_printed_cell_is_reproduced_at_both_ends_of_its_steps(shared):
    cells = list(csv.DictReader((shared / "tables/iso1328-2-1997.csv").open()))
    assert len(cells) == 1712
    for cell in cells:
        low, high = (float(cell["size_over"]), float(cell["d_over"])), (float(cell["size_to"]), float(cell["d_to"]))
        for module, diameter in (high, (low[0] * 1.001, low[1] * 1.001)):
            limit = tolerance(STANDARD, cell["quantity"], int(cell["grade"]), gear_of(module, diameter), basis="table")
            assert limit == float(cell["printed_um"]), cell


def test_limits_agree_with_a_commercial_design_program(shared):
    rows = [
        row for row in csv.DictReader((shared / "tables/third-party-limits.csv").open()) if row["standard"] == STANDARD
    ]
    assert len(rows) == 14
    for row in rows:
        gear = Gear(int(row["teeth"]), float(row["module"]), float(row["helix_angle"]), float(row["face_width"]))
        assert tolerance(STANDARD, row["quantity"], int(row["grade"]), gear, basis=row["basis"]) == float(
            row["limit_um"]
        )


def test_the_three_bases_give_three_limits():
    gear = Gear(teeth=25, module=6)  # (19.2 + 1.01·√150 + 6.4)·√2
    assert tolerance(STANDARD, TOTAL, 6, gear) == pytest.approx(53.698, abs=1e-3)
    assert tolerance(STANDARD, TOTAL, 6, gear, basis="rounded") == 54
    assert tolerance(STANDARD, TOTAL, 6, gear, basis="table") == 51


def test_a_half_rounds_up():
    # 0.24·3.75 + √225 + 5.6 = 21.5, and 0.24·3.75 + √900 + 5.6 = 36.5, which Python's round would make 36.
    assert tolerance(STANDARD, RUNOUT, 5, Gear(60, 3.75), basis="rounded") == 22
    assert tolerance(STANDARD, RUNOUT, 5, Gear(240, 3.75), basis="rounded") == 37


def test_a_diameter_on_a_limit_belongs_to_the_lower_step_despite_binary_fractions():
    gear = Gear(teeth=100, module=2.5 * math.cos(math.radians(60)) / 2, helix_angle=60)
    assert tolerance(STANDARD, TOTAL, 7, gear, basis="table") == 35  # d = 125, m = 0.625
    assert tolerance(STANDARD, TOTAL, 7, Gear(50, 2.5 + 4e-16), basis="table") == 43
    assert tolerance(STANDARD, TOTAL, 7, Gear(50, 2.5001), basis="table") == 61


def test_an_internal_gear_has_the_limits_of_an_external_one():
    assert tolerance(STANDARD, TOOTH, 7, Gear(-80, 2)) == pytest.approx(2 * (5.92 + 0.01 * 160**0.5 + 0.8))


@pytest.mark.parametrize(
    ("quantity", "grade", "gear"),
    [
        (TOTAL, 3, Gear(30, 2)),
        (TOOTH, 13, Gear(30, 2)),
        (RUNOUT, -1, Gear(30, 2)),
        (TOTAL, 7, Gear(30, 0.19)),
        (TOTAL, 7, Gear(30, 10.5)),
        (TOTAL, 7, Gear(501, 2)),
        (TOTAL, 7, Gear(12, 0.4)),
        (RUNOUT, 7, Gear(60, 0.4)),
        ("composite_runout", 7, Gear(30, 2)),
    ],
)
def test_outside_the_scope_there_is_no_limit(quantity, grade, gear):
    with pytest.raises(ScopeError) as refusal:
        tolerance(STANDARD, quantity, grade, gear)
    assert isinstance(refusal.value, ValueError)


@pytest.mark.parametrize(
    ("arguments", "accepted"),
    [
        ({"standard": "DIN 3963"}, STANDARD),
        ({"quantity": "wobble"}, TOTAL),
        ({"basis": "nearest"}, "formula, table or rounded"),
    ],
)
def test_an_unknown_name_is_answered_with_the_known_ones(arguments, accepted):
    with pytest.raises(InputError, match=accepted):
        tolerance(**{"standard": STANDARD, "quantity": TOTAL, "grade": 7, "gear": Gear(30, 2)} | arguments)


@pytest.mark.parametrize("geometry", [(0, 2), (30.5, 2), (30, 0), (30, math.nan), (30, 2, 90), (30, 2, 0, -1)])
def test_an_impossible_gear_is_refused(geometry):
    with pytest.raises(InputError):
        Gear(*geometry)
