"""An edition that is listed in `EDITIONS` is read, graded and looked up with no other change. These are made up."""

import pytest

from gearcert import Gear, InputError, Quantity, tolerance
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.grading.limit_table import limits_of
from gearcert.readers import read_export
from gearcert.standards import EDITIONS
from gearcert.standards.designation import combine, read_designations
from gearcert.standards.edition import Bound, Edition
from gearcert.standards.iso1328 import ISO_1328
from gearcert.standards.spelling import GradePrefix, Spelling, ThicknessLetters
from support.exports import header, runout


class MadeUp(Edition):
    """Runout may be 3 µm for each grade."""

    grades = {Quantity.RUNOUT: range(1, 10)}  # noqa: RUF012
    implied = (Quantity.RUNOUT,)
    bases = ("formula",)

    def scope(self, quantity, gear):
        yield Bound("module", gear.m, 0.1, 50)

    def compute(self, quantity, grade, case):
        return 3.0 * grade


class Plain(MadeUp):
    name = "WORKS 77:2030"


class WithOwnForms(MadeUp):
    name = "ACME 12:2031"
    spelling = Spelling(
        prefix=GradePrefix("K", example="K4", identifies_edition=True),
        letters=ThicknessLetters("[xy]", "[a-z]", "x or y", "4 x"),
    )


class NextIsoPart2(MadeUp):
    name = "ISO 1328-2:2035"
    spelling = Spelling(ISO_1328, prefix=GradePrefix("R", example="R4", identifies_edition=True))


@pytest.fixture
def register(monkeypatch):
    return lambda edition: monkeypatch.setitem(EDITIONS, edition.name, edition())


def read(text):
    return [str(designation) for designation in combine(read_designations(text), ())]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("WORKS 77:2030", ["WORKS 77:2030"]),
        ("works77 grade 5", ["WORKS 77:2030 5"]),
        ("class 5 per Works-77-2030", ["WORKS 77:2030 5"]),
        ("WORKS 771", ["WORKS 771"]),
        ("K4", ["ACME 12:2031 K4"]),
        ("4 x", ["ACME 12:2031 4 x"]),
        ("R41, K4/WORKS 77 Q5", ["ISO 1328-2:2020 R41", "ACME 12:2031 K4", "WORKS 77:2030 5"]),
    ],
)
def test_a_new_edition_brings_its_own_spellings(register, text, expected):
    register(Plain)
    register(WithOwnForms)
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ACME 12:1999", "is not known"),
        ("ACME 12 or so", "that gearcert knows"),
        ("ISO 1328-2 K4", "has a grade of ACME 12:2031"),
        ("ACME 12 R41", "has a grade of ISO 1328-2:2020"),
        ("4 z", 'Write x or y, as in "4 x"'),
    ],
)
def test_a_mistake_in_a_new_editions_designation_is_refused(register, text, message):
    register(WithOwnForms)
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_same_name_is_a_drawings_own_rule_until_the_edition_is_listed(register):
    assert read("works77 grade 5") == ["works77 5"]
    register(Plain)
    assert read("works77 grade 5") == ["WORKS 77:2030 5"]


def test_a_prefix_that_two_editions_share_is_never_guessed(register):
    register(NextIsoPart2)
    assert read("DIN ISO 1328 Teil 2 (2035) R4") == ["ISO 1328-2:2035 R4"]
    assert read("ISO 1328-2:2020 R41") == ["ISO 1328-2:2020 R41"]
    with pytest.raises(InputError, match="could be a grade of ISO 1328-2:2020 or ISO 1328-2:2035"):
        read("R41")


@pytest.mark.parametrize(("grade", "limit", "verdict"), [("K5", 15, "conforming"), ("K4", 12, "nonconforming")])
def test_a_file_that_cites_a_new_edition_is_graded_by_it(register, grade, limit, verdict):
    register(WithOwnForms)
    evaluation = grade_exports([read_export((header(grade=grade) + runout(7)).encode())]).evaluation
    (line,) = evaluation.characteristics
    assert (evaluation.verdict, line.standard, line.limit_um, line.achieved_grade) == (
        verdict,
        "ACME 12:2031",
        limit,
        5,
    )


def test_a_new_editions_limits_can_be_looked_up(register):
    register(Plain)
    assert tolerance("works 77-2030", "runout", 4, Gear(20, 2)) == 12
    (row,) = limits_of(Drawing(teeth=20, module=2, standard="WORKS 77:2030", grade=4)).graded
    assert row.cells[4].limit_um == 12
