"""What stands beside a table neither refuses the file nor vanishes."""

import csv
import io
import re
from itertools import zip_longest

import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.domain.tester_result import stated_rejection
from gearcert.readers import Profile, read_export
from support.exports import composite, good, header, runout, values, wave
from support.instruments import judged, rows_of, xlsx

CLEAN = judged((header() + composite()).encode())
FIELDS = rows_of(header())
TRACE = rows_of(composite())[1:]
RUNOUT = rows_of(runout())[1:]


def side_by_side(*blocks, gap=1):
    widths = [max(map(len, block)) + gap for block in blocks]
    return [
        [cell for part, width in zip(parts, widths, strict=True) for cell in [*part, *[None] * width][:width]]
        for parts in zip_longest(*blocks, fillvalue=[])
    ]


def excel_csv(rows, separator=","):
    """The rows as Excel saves them: padded to one width, and with decimal commas between semicolons."""

    def text(cell):
        if isinstance(cell, float):
            return f"{cell:.10g}".replace(".", "," if separator == ";" else ".")
        return cell

    width = max(map(len, rows))
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows([*map(text, row), *[""] * (width - len(row))] for row in rows)
    return saved.getvalue().encode()


@pytest.fixture(params=["xlsx", "comma", "semicolon"])
def saved(request):
    return {"xlsx": xlsx, "comma": excel_csv, "semicolon": lambda rows: excel_csv(rows, ";")}[request.param]


def with_side(*lines, at=5, gap=1):
    return [*FIELDS, [], *side_by_side(TRACE, [[]] * at + list(lines), gap=gap)]


@pytest.mark.parametrize("gap", [0, 2])
@pytest.mark.parametrize(
    ("lines", "at"),
    [
        ([[0.019]], 11),
        ([[0.019]], 1),
        ([[0.019]], 720),
        ([["cleaned, and measured again"]], 0),
        ([["cleaned, and measured again"]], 1),
        ([["max", 10.0], ["min", -10.0], ["spread", 20.0]], 0),
        ([[10.0], [-10.0], [20.0]], 30),
    ],
)
def test_a_note_or_a_number_beside_the_table_changes_nothing(saved, lines, at, gap):
    assert judged(saved(with_side(*lines, at=at, gap=gap))) == CLEAN


@pytest.mark.parametrize(
    "rows",
    [
        side_by_side(TRACE, FIELDS),
        side_by_side(TRACE, FIELDS, gap=0),
        side_by_side(TRACE, FIELDS[::-1]),
        side_by_side(TRACE, [[], [], [], *FIELDS]),
        side_by_side(FIELDS, TRACE),
        side_by_side(FIELDS[::-1], TRACE, gap=0),
        side_by_side(FIELDS, [[], [], *TRACE]),
        side_by_side([[], [], *FIELDS], TRACE),
        side_by_side(FIELDS[:3], TRACE, FIELDS[3:]),
        side_by_side(TRACE, FIELDS[:3], FIELDS[3:]),
        side_by_side(TRACE, [[], *([label, None, value] for label, value in FIELDS)]),
        side_by_side(TRACE, [[], [], *map(list, zip(*FIELDS, strict=True))]),
        side_by_side(TRACE, [[], *([cell] for field in FIELDS for cell in field)]),
        side_by_side([["Angle", "Centre distance deviation"], ["deg", "µm"], *TRACE[1:]], FIELDS),
        [*FIELDS[:1], *FIELDS[2:], [], *side_by_side(TRACE, FIELDS[1:2])],
    ],
    ids=range(15),
)
def test_header_fields_may_stand_beside_the_readings(saved, rows):
    assert judged(saved(rows)) == CLEAN


@pytest.mark.parametrize("left", [False, True])
def test_fields_may_reach_further_down_than_a_short_table(saved, left):
    fields = [*FIELDS, *([f"Remark {letter}", "none"] for letter in "abcdefghijklmnopq"), ["Runout limit", 15]]
    found = judged(saved(side_by_side(fields, RUNOUT) if left else side_by_side(RUNOUT, fields)))
    assert (found["serial"], values(found)["runout"], found["verdict"]) == ("SN-1", 16, "nonconforming")


@pytest.mark.parametrize("at", [0, 1, 300])
@pytest.mark.parametrize(
    "lines",
    [
        [["Fi'' limit", 15]],
        [["Fi'' limit", 0.015, "mm"]],
        [["Fi'' limit: 15"]],
        [["Fi'' limit"], [15]],
        [["Remark", "second test"], ["Fi'' limit", 15]],
        [[0.019, "Fi'' limit", 15]],
    ],
)
def test_a_limit_beside_the_table_is_applied(saved, lines, at):
    assert judged(saved(with_side(*lines, at=at)))["verdict"] == "nonconforming"


@pytest.mark.parametrize("at", [0, 1, 300])
def test_an_unknown_label_beside_the_table_is_kept_with_its_value(saved, at):
    other = read_export(
        saved(with_side(["Fixture", "left hand"], ["Coolant", "none"], ["Bore", 20], at=at))
    ).header.other
    assert other == {"Fixture": "left hand", "Coolant": "none", "Bore": "20"}


@pytest.mark.parametrize("lines", [[["REJECT"]], [["NG"]], [["Result", "NG"]], [["Result"], ["Nacharbeit"]]])
@pytest.mark.parametrize("at", [0, 40])
def test_a_rejection_beside_the_table_casts_doubt(saved, lines, at):
    assert lines[-1][-1] in stated_rejection(read_export(saved(with_side(*lines, at=at))).header.other)


def test_a_second_table_that_starts_further_down_is_graded(saved):
    assert judged(saved(with_side(*RUNOUT))) == judged(good().encode())


def test_an_untitled_column_that_could_be_the_readings_still_holds_the_file(saved):
    column = [[round(value, 3)] for value in wave(25)]
    with pytest.raises(InputError, match="could exceed the limit"):
        judged(saved(with_side(*column, at=1)))


def test_a_logger_with_unknown_titles_may_have_a_note(saved):
    rows = [["序号", "测量值", "结果"], *([n, round(value, 3), "合格"] for n, value in enumerate(wave(), 1))]
    rows[11] += [None, None, 0.019]
    for column in ("测量值", 2):
        profile = Profile(columns={"composite": column}, unit="um", points_per_revolution=720)
        assert read_export(saved(rows), profile).traces[0].values == pytest.approx(wave(), abs=1e-3)


def test_a_bare_column_may_have_a_note(saved):
    rows = side_by_side([[round(value, 3)] for value in wave()], [[], [], ["max", 10.0], [], [20.0]])
    profile = Profile(unit="um", points_per_revolution=720)
    assert read_export(saved(rows), profile).traces[0].values == pytest.approx(wave(), abs=1e-3)


def test_a_reading_that_has_slipped_sideways_is_not_taken_for_a_note(saved):
    rows = [["Deviation (µm)"], *([round(value, 3)] for value in wave(points=730))]
    rows[100] = [None, None, 99.0]
    with pytest.raises(InputError):
        read_export(saved(rows), Profile(points_per_revolution=720))


def test_one_number_too_many_in_a_row_of_plain_text_is_still_refused():
    with pytest.raises(InputError, match=r"the row has 3 cells.*decimal comma"):
        judged(good().replace("90.000,10.000", "90.000,10,000").encode())


def test_a_footer_keeps_its_unit():
    rows = "".join(f"{i / 100:.2f} s,{value:.3f}\n" for i, value in enumerate(wave()))
    text = f"{header()}\nClock,Deviation (µm)\n{rows}\nFi'' limit,0.5,mm\n"
    try:
        assert judged(text.encode(), points_per_revolution=720, columns={"composite": 2})["verdict"] == "conforming"
    except InputError as error:
        assert "3 cells" in error.cause


def test_titles_that_may_be_out_of_place_refuse_a_workbook_without_advice_on_separators():
    rows = [*FIELDS, [], TRACE[0], *([number, *row] for number, row in enumerate(TRACE[1:]))]
    with pytest.raises(InputError, match="Give each column its title") as refused:
        judged(xlsx(rows))
    assert not re.search("separator|semicolon", str(refused.value))


def test_the_first_method_still_overlooks_a_limit_under_a_remark():
    data = excel_csv(with_side(["Remark", "second test"], ["Fi'' limit", 15], at=0))
    assert read_export(data, method=MethodVersion.V1).drawing.demands == ()
    assert len(read_export(data).drawing.demands) == 1
