import numpy as np
import pytest

from gearcert import InputError
from gearcert.domain.traces import RadialTrace
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import grade_traces
from gearcert.grading.inspection import grade_exports
from gearcert.grading.specification import specify
from gearcert.grading.summary import summary
from gearcert.readers import read_export
from support.exports import RUNOUT_LIMIT, TOOTH_LIMIT, TOTAL_LIMIT, composite, good, header, runout, wave

TOTAL, TOOTH = "total_radial_composite", "tooth_radial_composite"


def judge(*texts, **stated):
    findings = grade_exports([read_export(text.encode()) for text in texts], **stated)
    result = summary(findings.header, findings.evaluation)
    return result | {line["quantity"]: line for line in result["characteristics"]}


def test_a_bare_grade_requires_the_two_composite_deviations():
    result = judge(good())
    assert result["verdict"] == "conforming"
    assert result[TOTAL] == {
        "quantity": TOTAL,
        "standard": "ISO 1328-2:1997",
        "flank": None,
        "tooth": None,
        "value_um": 20,
        "limit_um": round(TOTAL_LIMIT, 3),
        "required_grade": 7,
        "achieved_grade": 6,  # grade 5 allows 19.19
        "outcome": "pass",
        "basis": "formula",
        "source": "derived",
    }
    assert (result[TOOTH]["limit_um"], result[TOOTH]["achieved_grade"]) == (round(TOOTH_LIMIT, 3), 4)
    assert (result["composite_runout"]["outcome"], result["composite_runout"]["achieved_grade"]) == (
        "informative",
        None,
    )


def test_runout_decides_the_verdict_only_where_the_part_requires_it():
    informative = judge(header() + composite() + runout(15))
    assert (informative["verdict"], informative["runout"]["outcome"]) == ("conforming", "informative")
    assert (informative["runout"]["achieved_grade"], informative["runout"]["limit_um"]) == (8, None)
    required = judge(header(runout_grade=7) + composite() + runout(15))
    assert (required["verdict"], required["runout"]["limit_um"]) == ("nonconforming", round(RUNOUT_LIMIT, 3))


def test_a_required_quantity_that_was_not_measured_never_conforms():
    result = judge(header(runout_grade=7) + composite())
    assert (result["verdict"], result["runout"]["outcome"], result["runout"]["value_um"]) == (
        "incomplete",
        "missing",
        None,
    )
    assert judge(header() + runout())["verdict"] == "incomplete"


def test_a_failure_settles_the_verdict_whatever_is_missing():
    assert judge(header(runout_grade=7) + composite(25))["verdict"] == "nonconforming"


def test_with_nothing_required_grades_are_shown_and_the_gear_is_not_assessed():
    result = judge(good(grade=None))
    assert (result["verdict"], result[TOTAL]["achieved_grade"]) == ("not-assessed", 6)
    assert judge(good(grade=None, module=None))[TOTAL]["achieved_grade"] is None


def test_beyond_the_coarsest_grade_there_is_no_achieved_grade():
    assert judge(header() + composite(150))[TOTAL]["achieved_grade"] is None  # grade 12 allows 217


@pytest.mark.parametrize(
    ("excess", "verdict", "grade"), [(0, "conforming", 7), (9e-7, "conforming", 7), (2e-6, "nonconforming", 8)]
)
def test_equality_passes_and_the_least_excess_fails_visibly(excess, verdict, grade):
    trace = RadialTrace(np.arange(720) / 2, np.array(wave((TOTAL_LIMIT + excess) / 2)))
    evaluation = grade_traces(specify([Drawing(teeth=20, module=2, grade=7)]), [trace])
    line = evaluation.characteristics[0]
    assert (evaluation.verdict, line.achieved_grade) == (verdict, grade)
    digits = line.decimals(1)
    assert (f"{line.value_um:.{digits}f}" != f"{line.limit_um:.{digits}f}") is (verdict == "nonconforming")


@pytest.mark.parametrize(
    ("line", "quantity", "limit"),
    [
        ("Fi'' grade,5", TOTAL, TOTAL_LIMIT / 2),
        ("f_i″ limit (µm),2.5", TOOTH, 2.5),
        ("Total radial composite limit (mm),0.0195", TOTAL, 19.5),
        ("Fr limit,15", "runout", 15),
        ("Composite runout limit,12", "composite_runout", 12),
    ],
)
def test_any_quantity_can_have_its_own_grade_or_limit(line, quantity, limit):
    result = judge(f"{line}\n{good()}")
    assert [each["quantity"] for each in result["characteristics"] if each["outcome"] == "fail"] == [quantity]
    assert result[quantity]["limit_um"] == pytest.approx(limit, abs=1e-3)


def test_the_basis_moves_the_limit_and_can_differ_by_quantity():
    result = judge("fi'' basis,rounded\n" + good(tolerance_basis="Table"))
    assert (result[TOTAL]["limit_um"], result[TOOTH]["limit_um"]) == (37, 14)  # table A.1; 13.57 rounded


def test_outside_the_scope_there_is_no_grade_without_an_agreement():
    result = judge(good(module=12))
    assert (result["verdict"], result[TOTAL]["value_um"], result[TOTAL]["achieved_grade"]) == ("incomplete", 20, None)
    assert "module from 0.2 to 10 mm" in result["warnings"][0]
    agreed = judge(good(module=12, outside_scope_agreed="yes"))
    assert (agreed["verdict"], agreed[TOTAL]["limit_um"]) == (
        "conforming",
        round(2 * (38.4 + 1.01 * 240**0.5 + 6.4), 3),
    )
    assert any("by agreement" in note for note in agreed["notes"])


def test_two_product_gears_rolled_together_get_no_grade():
    result = judge(good(rolled_with_product_gear="yes"))
    assert (result["verdict"], result[TOTAL]["achieved_grade"], result["runout"]["achieved_grade"]) == (
        "incomplete",
        None,
        6,
    )


def test_the_estimate_stands_in_for_runout_only_by_agreement_and_without_a_probe():
    agreed = header(runout_grade=7, runout_from_composite_trace="yes")
    result = judge(agreed + composite())
    assert (result["verdict"], result["runout"]["value_um"]) == (
        "conforming",
        pytest.approx(20 * np.sinc(1 / 20), abs=2e-3),
    )
    assert any("no probe measured it" in note for note in result["notes"])
    assert judge(agreed + composite() + runout(15))["runout"]["value_um"] == 30


@pytest.mark.parametrize(
    ("fields", "said", "unsaid"),
    [
        ({}, "says nothing of the grades for pitch", "helical"),
        ({"grade": 4}, "under 5 µm", "helical"),
        ({"helix_angle": 30, "face_width": 20, "master_face_width": 10}, "is 0.80, above", "may reach"),  # 10·½/2π
        ({"helix_angle": 30, "face_width": 20, "master_face_width": 6}, "helical", "overlap"),
        ({"helix_angle": 30}, "was not checked", "above"),
    ],
)
def test_the_standards_cautions_are_noted_where_they_apply(fields, said, unsaid):
    notes = " ".join(judge(good(**fields))["notes"])
    assert said in notes
    assert unsaid not in notes


def test_files_that_disagree_on_a_grade_are_held_to_the_tighter():
    result = judge(header(grade=9) + composite(), header(grade=5) + runout())
    assert (result["verdict"], result[TOTAL]["required_grade"]) == ("nonconforming", 5)
    assert "the tightest applies" in result["warnings"][0]


def test_a_registered_part_overrules_the_files_grade():
    result = judge(good(grade=12), part=Drawing(teeth=20, module=2, grade=5))
    assert (result["verdict"], result[TOTAL]["required_grade"]) == ("nonconforming", 5)
    assert "the register's apply" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "stated", "cause"),
    [
        (good(teeth=None), {}, "teeth is not stated"),
        (good(module=None), {}, "module is not stated"),
        (good(grade=3), {}, "no grade 3"),
        (good(runout_grade=7, runout_limit=20), {}, "both a grade and a limit"),
        (good(), {"part": Drawing(teeth=21, module=2)}, "teeth as 20, and the registered part as 21"),
        (good(), {"options": Drawing(module=2.5)}, "module as 2, and the command line as 2.5"),
    ],
    ids=range(6),
)
def test_nothing_that_changes_a_verdict_is_guessed(text, stated, cause):
    with pytest.raises(InputError, match=cause):
        judge(text, **stated)
