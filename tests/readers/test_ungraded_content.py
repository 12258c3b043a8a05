"""What a file holds and is not graded holds the file where it could change the verdict, and only there."""

import math

import pytest

from gearcert.common.errors import InputError
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.readers import Profile, read_export
from gearcert.store import codec
from support.exports import bad, composite, good, header, wave
from support.instruments import judged

# The limits are 38.4 µm for F_i″ and 13.6 µm for f_i″. A good gear has F_i″ 20 and F_r 16.


def passes(text, **profile):
    """The warnings of a gear that conforms."""
    found = judged(text.encode(), **profile)
    assert found["verdict"] == "conforming"
    return " ".join(found["warnings"])


def table(titles, *columns):
    rows = (",".join(f"{value:.5f}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join(["", titles, *rows, ""])


def overrunning(extra, degrees=180, title="Centre distance deviation (µm)", **fields):
    """A good revolution, and `extra` by the angle beyond it."""
    angles = [index / 2 for index in range(720 + 2 * degrees)]
    values = [10 * math.sin(math.radians(angle)) + (extra(angle - 360) if angle > 360 else 0) for angle in angles]
    return header(**fields) + table(f"Angle (deg),{title}", angles, values)


def nick(height):
    return lambda angle: height * (angle == 170)


@pytest.mark.parametrize(
    ("extra", "message"),
    [(nick(20), "f_i″ reaches 2"), (lambda angle: 25 * math.sin(math.radians(angle)), "F_i″ reaches 45.0 µm")],
)
def test_an_overrun_that_is_out_of_tolerance_holds_the_file(extra, message):
    with pytest.raises(InputError, match=f"180° recorded .* {message}.* ignore_overrun"):
        judged(overrunning(extra).encode())
    assert "after the last whole revolution" in passes(overrunning(extra), ignore_overrun=True)


def test_an_overrun_that_is_worse_and_within_tolerance_is_warned_of():
    assert "after the last whole revolution" in passes(overrunning(nick(8)))


def test_a_single_flank_overrun_is_held_alike():
    stated = {"title": "Transmission error left (µm)", "grade": None, "tooth_tangential_composite_limit_left": 12}
    assert passes(overrunning(nick(0), **stated)) == ""
    with pytest.raises(InputError, match=r"left flank: .* f_i′ reaches"):
        judged(overrunning(nick(20), **stated).encode())


DOUBTFUL = [
    ("Runnout grade,5", "Runnout grade"),
    ("AGMA class,Q10", "AGMA class"),
    ("Allowed deviation,10", "Allowed deviation"),
    ("Operator,OP-1,Runnout max,15", "Runnout max"),
    ("Quantity,Result,Limit (µm)\nFi'',20.0,40\nFr,16.0,15", "Limit"),
    ("Quantity,Required grade\nFr,5", "Required grade"),
]


@pytest.mark.parametrize(("lines", "label"), DOUBTFUL)
def test_what_may_be_a_stricter_requirement_holds_the_file_until_the_profile_ignores_it(lines, label):
    text = f"{header()}{lines}\n{good().removeprefix(header())}"
    with pytest.raises(InputError, match=r"line \d+: .* looks like a grade or a limit.* ignore_labels") as held:
        judged(text.encode())
    assert label in held.value.cause
    assert passes(text, ignore_labels=(label,)) == ""


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        ("Fi'' max,15", "nonconforming"),
        ("Fr zul. (mm),0.015", "nonconforming"),
        ("Fp max,50", "incomplete"),
        ("Fi'' max 15", "nonconforming"),
        ("Operator,OP-1,Fr max,15", "nonconforming"),
        ("Material: Steel, Fr max: 15", "nonconforming"),
    ],
)
def test_a_stricter_limit_counts_wherever_it_stands(lines, verdict):
    assert judged(f"{header()}{lines}\n{good().removeprefix(header())}".encode())["verdict"] == verdict


@pytest.mark.parametrize("line", ["Master gear grade,3", "Speed limit,30"])
def test_a_limit_of_the_equipment_is_passed_over(line):
    assert passes(f"{good()}\n{line}\n") == ""


@pytest.mark.parametrize(
    "lines",
    [
        "Steel grade,8620",
        "Achieved grade,6",
        "Quantity,Result,Limit,Grade\nFi'',20.0,38.4,6\nFr,16.0,24.8,6",
    ],
)
def test_what_cannot_be_a_stricter_requirement_is_warned_of(lines):
    assert "was not applied" in passes(f"{good()}\n{lines}\n")


def test_an_unknown_requirement_holds_neither_a_registered_part_nor_a_failed_gear():
    part = Drawing(teeth=20, module=2, grade=7)
    registered = grade_exports([read_export(good(runnout_grade=5).encode())], part=part).evaluation
    assert (registered.verdict, "Runnout grade" in str(registered.warnings[0])) == ("conforming", True)
    assert judged(bad(runnout_grade=5).encode())["verdict"] == "nonconforming"


def test_an_unknown_label_may_be_mapped_to_the_requirement_that_it_means():
    assert judged(good(fr_max=15).encode(), keys={"runout_limit": "Fr max"})["verdict"] == "nonconforming"


def test_a_stored_measurement_is_doubted_like_its_file():
    export = read_export((good(runnout_grade=5) + table("Pos,Abstand", range(720), wave(25))).encode())
    stated = codec.StoredStatement(export.format, export.header, export.drawing, export.warnings)
    assert len(export.warnings) == 2
    assert codec.load(codec.StoredStatement, codec.dump(stated)).warnings == export.warnings


ANGLES = [index / 2 for index in range(720)]


@pytest.mark.parametrize("title", ["Retest (µm)", "Retest"])
def test_an_unknown_table_that_could_fail_the_gear_holds_the_file(title):
    text = good() + table(f"Position,{title}", ANGLES, wave(25))
    with pytest.raises(InputError, match=r"line \d+: the column \"Retest.* could exceed the limit for F_i″"):
        judged(text.encode())
    assert passes(text, ignore_labels=("Retest",)) == ""


@pytest.mark.parametrize(
    "extra",
    [
        table("Time (s),Temperature", ANGLES, wave(25)),
        table("Position,Preload (N)", ANGLES, wave(25)),
        table("Harmonic,Amplitude (µm)", range(720), wave(25)),
        table("Position,Noise (µm)", ANGLES, wave(2)),
        table("Nick,Height (µm)", range(4), [3, 50, 2, 9]),
        table("No,Ball (µm)", range(20), wave(25, 20)),  # as many as the teeth, and no runout is required
    ],
    ids=lambda extra: extra.split()[0],
)
def test_an_unknown_table_that_could_not_is_warned_of(extra):
    assert "at line" in passes(good() + extra)


def test_an_unknown_table_of_one_row_a_tooth_counts_where_runout_is_required():
    with pytest.raises(InputError, match="could exceed the limit for F_r"):
        judged((good(runout_grade=7) + table("No,Ball (µm)", range(20), wave(25, 20))).encode())


def beside(deviations, title="Deviation (µm)"):
    distances = [60 + value / 1000 for value in wave(10)]
    return header() + table(f"Angle (deg),Centre distance (mm),{title}", ANGLES, distances, deviations)


@pytest.mark.parametrize("title", ["Deviation (µm)", "Deviation", "Centre distance 2 (µm)"])
def test_a_second_column_of_readings_that_could_fail_the_gear_holds_the_file(title):
    with pytest.raises(InputError, match=r"line 9: the column .* could exceed the limit for F_i″"):
        judged(beside(wave(25), title).encode())
    assert passes(beside(wave(25), title), ignore_labels=(title,)) == ""


@pytest.mark.parametrize(("title", "size"), [("Deviation (µm)", 10), ("Deviation", -10), ("Deviation (mm)", 0.01)])
def test_a_deviation_that_repeats_the_centre_distance_is_warned_of(title, size):
    assert title in passes(beside(wave(size), title))


def test_the_profile_chooses_between_two_columns_of_readings():
    assert judged(beside(wave(25)).encode(), columns={"composite": "Deviation"})["verdict"] == "nonconforming"
    assert "Deviation" in passes(beside(wave(25)), columns={"composite": "Centre distance"})


def test_nothing_is_held_where_nothing_is_required():
    text = header(grade=None) + composite() + table("Position,Retest (µm)", ANGLES, wave(25))
    assert grade_exports([read_export(text.encode(), Profile())]).evaluation.verdict == "not-assessed"
