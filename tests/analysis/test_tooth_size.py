"""Tooth thickness and the sizes that follow from it, against what design programs and handbooks print."""

import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearcert import Gear, InputError, ToothSize
from gearcert.standards.din3967 import ThicknessField, thickness_field


def rows(shared, name):
    with (shared / "tables" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def as_printed(text):
    return pytest.approx(float(text), abs=1.001 * 10.0 ** -len(text.partition(".")[2]))


def size_of(row, suffix="", sign=1):
    gear = Gear(
        sign * int(row[f"teeth{suffix}"]),
        float(row["module"]),
        float(row["helix_angle"]),
        pressure_angle=float(row["pressure_angle"]),
    )
    return ToothSize(gear, sign * float(row[f"shift{suffix}"]), float(row[f"allowance{suffix}_mm"]))


def test_the_printed_thicknesses_spans_and_sizes_over_balls_and_pins_are_reproduced(shared):
    printed = rows(shared, "tooth-size.csv")
    for row in printed:
        size = size_of(row)
        ours = {
            "thickness": lambda _, size=size: size.thickness,
            "span": lambda row, size=size: size.span(int(row["teeth_spanned"])),
            "two_balls": lambda row, size=size: size.over_balls(float(row["ball_mm"])),
            "two_pins": lambda row, size=size: size.over_pins(float(row["ball_mm"])),
        }[row["quantity"]](row)
        assert ours == as_printed(row["printed_mm"]), row
    assert len(printed) == 74


def test_the_printed_centre_distances_in_tight_mesh_are_reproduced(shared):
    """The one internal gear's source counts a shift that widens the spaces as positive, and we as negative."""
    for row in rows(shared, "tight-mesh.csv"):
        mate = size_of(row, "_2", -1 if row["gear_2_internal"] == "1" else 1)
        assert size_of(row, "_1").centre_distance(mate) == as_printed(row["centre_distance_mm"]), row


def test_the_printed_allowances_of_din_3967_are_reproduced(shared):
    for row in rows(shared, "din3967-printed.csv"):
        field = ThicknessField(row["allowance_series"], int(row["tolerance_series"]))
        assert field.allowances_um(float(row["d"])) == (float(row["upper_um"]), float(row["lower_um"])), row


def test_every_cell_of_din_3967_is_the_transcribed_one(shared):
    for row in rows(shared, "din3967.csv"):
        is_upper = row["kind"] == "upper_allowance"
        field = ThicknessField(row["series"], 21) if is_upper else ThicknessField("h", int(row["series"]))
        upper, lower = field.allowances_um(float(row["d_up_to"]))
        assert (upper if is_upper else -lower) == float(row["value_um"]), row


@pytest.mark.parametrize(
    ("text", "field"),
    [("cd25", ("cd", 25, None)), ("DIN 3967 27cd", ("cd", 27, None)), ("8 e26", ("e", 26, 8)), ("k25", None)],
)
def test_a_thickness_field_is_read_as_drawings_write_it(text, field):
    assert thickness_field(text) == field


@given(
    teeth=st.integers(15, 200) | st.integers(-300, -90),
    master_teeth=st.integers(20, 60),
    module=st.floats(0.3, 12),
    helix=st.floats(0, 35),
    pressure=st.sampled_from([17.5, 20, 25]),
    shift=st.floats(-0.2, 0.2),
    allowance=st.floats(-0.08, 0.02),
)
def test_thickness_and_centre_distance_invert_each_other(
    teeth, master_teeth, module, helix, pressure, shift, allowance
):
    gear, mate = (Gear(count, module, helix, pressure_angle=pressure) for count in (teeth, master_teeth))
    size, master = ToothSize(gear, shift, allowance * module), ToothSize(mate)
    distance = size.centre_distance(master)
    found = ToothSize(gear, shift).at_centre_distance(distance, master)
    assert found.thickness == pytest.approx(size.thickness, abs=1e-8)
    assert found.centre_distance(master) == pytest.approx(distance, abs=1e-8)


def test_a_ball_at_the_size_between_balls_touches_the_internal_gears_flank():
    """The flank is built point by point, with the space's middle at the angle 0."""
    ring = ToothSize(Gear(-60, 2), shift=0.1, allowance=-0.05)
    centre = (ring.over_balls(3.2) + 3.2) / 2
    base = 60 * math.cos(math.radians(20))
    at_base = (2 * math.pi - ring.thickness) / 120 + math.tan(math.radians(20)) - math.radians(20)
    distances = []
    for step in range(20_001):
        roll = 0.2 + 0.3 * step / 20_000
        radius, angle = base * math.hypot(1, roll), at_base - (roll - math.atan(roll))
        distances.append(math.dist((centre, 0), (radius * math.cos(angle), radius * math.sin(angle))))
    assert min(distances) == pytest.approx(1.6, abs=1e-6)


def test_what_cannot_be_measured_is_refused():
    with pytest.raises(InputError, match="no span"):
        ToothSize(Gear(-60, 2)).span(5)
    with pytest.raises(InputError, match="differ in module"):
        ToothSize(Gear(20, 2)).centre_distance(ToothSize(Gear(20, 3)))
