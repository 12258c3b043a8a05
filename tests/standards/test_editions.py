import csv
import math

import pytest

from gearcert import Gear, InputError, ScopeError, tolerance
from gearcert.domain.quantities import Quantity
from gearcert.standards import EDITIONS
from gearcert.standards.edition import ToleranceCase

OF_1995, OF_2013, OF_2020 = "ISO 1328-1:1995", "ISO 1328-1:2013", "ISO 1328-2:2020"
GEAR = Gear(teeth=50, module=2, face_width=25)


def gear_of(cell, size, diameter):
    """A gear of exactly this size: the helix angle takes up what whole teeth cannot."""
    module, width = (size, None) if cell["size"] == "m" else (2, size)
    if not 1 <= (teeth := math.floor(diameter / module + 1e-9)) <= 10_000:
        return None
    return Gear(teeth, module, math.degrees(math.acos(min(1, teeth * module / diameter))), width)


def test_every_legible_cell_of_1995_is_reproduced_at_both_ends_of_its_steps(shared):
    cells = list(csv.DictReader((shared / "tables/iso1328-1-1995.csv").open()))
    assert len(cells) == 6893
    for cell in cells:
        quantities = [cell["quantity"].removesuffix("_over_K"), *(["helix_slope"] if cell["table"] == "B.3" else [])]
        high = gear_of(cell, float(cell["size_to"]), float(cell["d_to"]))
        low = gear_of(cell, float(cell["size_over"]) * 1.001, float(cell["d_over"]) * 1.001)
        assert high, cell
        for gear in filter(None, (high, low)):
            for quantity in quantities:  # a contact ratio of 1 makes K = 1
                limit = tolerance(OF_1995, quantity, int(cell["grade"]), gear, contact_ratio=1)
                assert limit == float(cell["by_formula_um"] or cell["printed_um"]), cell


def test_every_limit_of_a_commercial_design_program_is_reproduced(shared):
    rows = list(csv.DictReader((shared / "tables/third-party-limits.csv").open()))
    assert len(rows) == 94
    for row in rows:
        gear = Gear(int(row["teeth"]), float(row["module"]), float(row["helix_angle"]), float(row["face_width"]))
        asked = row["standard"], row["quantity"], int(row["grade"]), gear
        if (row["standard"], gear.z) == (OF_2020, 429):
            with pytest.raises(ScopeError, match="diameter from 0 to 600"):
                tolerance(*asked)
            agreed = ToleranceCase(gear, "rounded", outside_scope_agreed=True)
            limit = EDITIONS[OF_2020].limit(Quantity(row["quantity"]), int(row["grade"]), agreed)
        else:
            limit = tolerance(
                *asked, basis=row["basis"] or None, contact_ratio=float(row["contact_ratio"] or 0) or None
            )
        assert limit == float(row["limit_um"]), row


def test_the_three_bases_of_1995_give_three_limits():
    # 0.6 + 12.5 + 7 = 20.1 from the gear's own sizes; 0.3 + 1.25·8.891 + 7 = 18.4 from its steps.
    limits = [tolerance(OF_1995, "total_pitch", 5, GEAR, basis=basis) for basis in ("formula", "rounded", "table")]
    assert limits == [pytest.approx(20.1), 20, 18]


@pytest.mark.parametrize(("ratio", "factor"), [(2, 0.6), (4, 0.4), (6, 0.4)])
def test_the_tangential_limit_falls_with_the_contact_ratio_up_to_four(ratio, factor):
    limit = tolerance(OF_1995, "tooth_tangential_composite", 5, GEAR, basis="formula", contact_ratio=ratio)
    assert limit == pytest.approx(factor * (9 + 0.6 + 3.2 * math.sqrt(2) + 3.4))


def test_a_sector_is_an_eighth_of_the_gear_unless_it_is_named():
    limits = [tolerance(OF_1995, "sector_pitch", 5, GEAR, basis="formula", sector=k) for k in (None, 3)]
    assert limits == pytest.approx([5.8 + 1.6 * math.sqrt(10), 5.8 + 3.2])


def test_beyond_the_steps_of_1995_an_agreement_puts_the_gears_own_sizes_in_the_formulas():
    case = ToleranceCase(Gear(250, 0.4), "table", outside_scope_agreed=True)
    assert EDITIONS[OF_1995].limit(Quantity.TOTAL_PITCH, 5, case) == 20  # 0.12 + 12.5 + 7


@pytest.mark.parametrize(
    ("standard", "quantity", "grade", "gear", "options", "cause"),
    [
        (OF_1995, "tooth_tangential_composite", 5, GEAR, {}, "contact ratio is not stated"),
        (OF_1995, "tooth_tangential_composite", 5, GEAR, {"contact_ratio": 0}, "cannot be 0"),
        (OF_1995, "sector_pitch", 5, GEAR, {"sector": 50}, "no sector of 50"),
        (OF_1995, "helix_total", 5, Gear(50, 2), {}, "face width is not stated"),
        (OF_1995, "single_pitch", 5, Gear(50, 0.4), {}, "module from 0.5"),
        (OF_1995, "runout", 5, GEAR, {}, "no limits for runout"),
        (OF_2013, "single_pitch", 12, GEAR, {}, "from 1 to 11"),
        (OF_2013, "single_pitch", 5, Gear(50, 2, -46), {}, "helix angle"),
        (OF_2013, "single_pitch", 5, Gear(4, 2), {}, "number of teeth"),
        (OF_2020, "total_radial_composite", 7, GEAR, {}, "from R30 to R50"),
        (OF_2020, "runout", 41, GEAR, {}, "no limits for runout"),
        ("ISO 1328-1", "single_pitch", 7, GEAR, {}, f"{OF_1995} or {OF_2013}"),
        ("DIN 3962", "single_pitch", 7, GEAR, {}, "not known"),
    ],
)
def test_no_limit_is_given_where_the_edition_has_none(standard, quantity, grade, gear, options, cause):
    with pytest.raises(InputError, match=cause):
        tolerance(standard, quantity, grade, gear, **options)
