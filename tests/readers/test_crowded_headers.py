"""A requirement or a reading is applied or named, however its writer placed it."""

import pytest

from gearcert.common.errors import InputError
from gearcert.grading.inspection import grade_exports
from gearcert.readers import read_export
from support import exports


def read(lines, **changes):
    """F_i″ is 20 and F_r 16."""
    return read_export(f"{exports.header(**changes)}{lines}\n{exports.composite()}{exports.runout()}".encode())


@pytest.mark.parametrize(
    "line",
    [
        "Material,Steel,Runout limit,10",
        "Material: Steel, Runout limit: 10",
        "Operator: OP-1      Runout limit: 10",
        "Runout limit 10",
        "Runout limit,393.7,µin,from the drawing",
        "Runout limit,µin,393.7,from the drawing",
    ],
)
def test_a_limit_binds_wherever_it_stands_in_its_line(line):
    evaluation = grade_exports([read(line)]).evaluation
    runout = next(each for each in evaluation.characteristics if each.quantity == "runout")
    assert runout.limit_um == pytest.approx(10, abs=0.001)
    assert evaluation.verdict == "nonconforming"


@pytest.mark.parametrize("between", ["    ", ", ", "; ", "\t"])
def test_fields_side_by_side_are_kept_apart(between):
    header = read(f"Serial number: 007{between}Operator: OP 1{between}Order = PO-2", serial=None).header
    assert (header.serial, header.operator, header.order) == ("007", "OP 1", "PO-2")


@pytest.mark.parametrize(
    "line",
    [
        "Material,Steel,Grade,8620",
        "Probe,Inductive,Serial number,4711",
        "Tester 2",
        "Master gear: MG-7, Grade: 3",
        "Probe: Inductive, Serial number: 4711",
    ],
)
def test_a_label_that_may_belong_to_something_else_is_not_the_gears(line):
    export = read(line)
    assert (export.drawing.grade, export.header.serial, export.header.tester) == (7, "SN-1", None)


@pytest.mark.parametrize("label", ["Fi'' max", "Max. runout (µm)", "Fr zul.", "fi''_tol"])
def test_a_limit_in_other_words_is_applied(label):
    drawing = read(f"{label},10\nMax speed,30").drawing
    assert [each.limit_um for each in (*drawing.demands, *drawing.maxima)] == [10]


@pytest.mark.parametrize("title", ["Deviation 2 (µm)", "Deviation run 2 (µm)"])
def test_a_further_run_beside_the_graded_column_is_named(title):
    runs = zip(exports.wave(10), exports.wave(25), strict=True)
    rows = "".join(f"{index / 2},{first:.3f},{second:.3f},20.1\n" for index, (first, second) in enumerate(runs))
    text = f"{exports.header()}\nAngle (deg),Deviation (µm),{title},Temperature 2\n{rows}"
    (warning,) = read_export(text.encode()).warnings
    assert title in str(warning)


@pytest.mark.parametrize(
    "line", ["z,20,mn,2", "mn,2,mm,z,20", "Operator,OP-1,z,20,mn,2,b,14", "z,20,b,14,mn,2", "z=20 mn=2", "z 20 mn 2"]
)
def test_sizes_side_by_side_are_read_by_their_symbols(line):
    drawing = read(line, teeth=None, module=None).drawing
    assert (drawing.teeth, drawing.module) == (20, 2)


@pytest.mark.parametrize("line", ["z,20,mn,2,5", "Operator,OP-1,B,2", "Material,Steel,mn,1.2"])
def test_a_symbol_that_may_mean_something_else_gives_no_size(line):
    drawing = read(line, module=None).drawing
    assert (drawing.module, drawing.face_width) == (None, None)


@pytest.mark.parametrize(
    "line",
    [
        "Runout limit,+/-10",
        "Runout limit,+/- 0.01 mm",
        "Runout limit: +-10",
        "Runout limit +/-10",
        "Runout limit (0.001 mm),10",
        "Runout limit in 1/100 mm,1",
        "Runout limit,1,1/100 mm",
        "Runout limit,0.01 mm,see drawing",
        "Runout limit,10,0.001 mm",
    ],
)
def test_a_limit_is_read_with_both_signs_or_in_fractions_of_a_millimetre(line):
    (demand,) = read(line).drawing.demands
    assert demand.limit_um == pytest.approx(10)


def test_a_limit_before_what_may_be_its_unit_or_a_second_value_is_refused():
    with pytest.raises(InputError, match="Runout limit"):
        read("Runout limit,100,0.1 µm")


@pytest.mark.parametrize(
    ("unit", "micrometres"),
    [("(0.001 mm)", 1), ("[1/1000 mm]", 1), ("in 1/1000 mm", 1), ("/ .01mm", 10), ("(x0.0001 in)", 2.54)],
)
def test_readings_may_be_in_fractions_of_a_unit(unit, micrometres):
    (trace,) = read_export((exports.header() + exports.composite().replace("(µm)", unit)).encode()).traces
    assert trace.values.max() == pytest.approx(10 * micrometres)
