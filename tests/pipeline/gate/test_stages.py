"""Each gearing and operation has its own limits and retests, and only a gear that has passed them all ships."""

from itertools import permutations

import pytest

from gearcert.common.errors import InputError
from gearcert.store.models import Withdrawal
from support.exports import runout
from support.line import command, decide
from support.planned_parts import FAIL, PASS, assert_provable, import_part, measure, shipping, stops_of
from support.plant import pdf_text


def shaft(line):
    import_part(line, "Gearing,Required grade", "1,7", "2,7")


def soft_and_hard(line, soft_grade=7):
    import_part(line, "Operation,Final,Required grade", f"soft,,{soft_grade}", "hard,yes,7")


def carried_runout(line, carry_over="Runout"):
    """F_r is twice the eccentricity. Its limit is 35.1 µm when soft, and 24.8 µm on the finished gear."""
    import_part(
        line, "Operation,Final,Required grade,Runout grade,Carry over", "soft,,,8,", f"hard,yes,7,7,{carry_over}"
    )


def verdicts(line, serial="SN-1"):
    return {each["gearing"] or each["operation"]: each["verdict"] for each in line.plant.inspections(serial=serial)}


def test_one_certificate_covers_a_shaft_once_every_gearing_has_passed(any_line):
    line = any_line
    shaft(line)
    with line.nothing_leaves():
        measure(line, 1, gearing=1)
    assert "other-gearing" in stops_of(line)

    measure(line, 2, gearing=2)
    assert_provable(line)
    assert shipping(line) == {"SN-1"}
    assert (line.numbered(), line.sent()) == (1, 1)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_gearings_last_failure_stops_the_shaft_in_whatever_order_the_files_come(line, order):
    shaft(line)
    tests = [(1, PASS, 1), (2, FAIL, 1), (3, PASS, 2)]
    for minute, eccentricity, gearing in (tests[index] for index in order):
        measure(line, minute, eccentricity, gearing=gearing)
    assert verdicts(line) == {"1": "nonconforming", "2": "conforming"}
    assert shipping(line) == set()


def test_a_failed_retest_of_one_gearing_withdraws_the_shaft_and_flags_its_lot_until_it_passes(line):
    shaft(line)
    measure(line, 1, gearing=1)
    measure(line, 2, gearing=2)
    command("lots", "certify", "--lot", "L-1")
    assert_provable(line)

    measure(line, 3, FAIL, gearing=1)
    assert shipping(line) == set()
    assert len([each for each in line.plant.rows(Withdrawal.certificate_id) if each]) == 1
    assert "flagged" in command("lots", "certificates")

    measure(line, 4, gearing=1)
    assert shipping(line) == {"SN-1"}


def test_a_file_that_does_not_name_its_gearing_is_held_and_stops_the_shaft(line):
    shaft(line)
    measure(line, 1, gearing=1)
    measure(line, 2, gearing=2)
    measure(line, 3, FAIL)
    assert "held-file" in stops_of(line)

    decide("held", "supply", 1, "gearing=1")
    assert verdicts(line) == {"1": "nonconforming", "2": "conforming"}
    decide("amend", "SN-1", "gearing=2")
    assert verdicts(line) == {"1": "conforming", "2": "nonconforming"}
    assert shipping(line) == set()


def test_all_gearings_of_a_shaft_are_graded_by_one_revision(line):
    import_part(line, "Revision,Gearing,Required grade", "A,1,8", "A,2,8", "B,1,7", "B,2,7")
    measure(line, 1, FAIL, gearing=1, revision="A", grade=None)
    assert verdicts(line) == {"1": "conforming"}

    measure(line, 2, gearing=2, revision="B", grade=None)
    assert verdicts(line) == {"1": "nonconforming", "2": "conforming"}
    assert shipping(line) == set()
    assert_provable(line)


def test_a_correction_holds_for_every_gearing(line):
    shaft(line)
    measure(line, 1, gearing=1)
    measure(line, 2, gearing=2)
    decide("correct", "SN-1", "lot=L-9")
    assert [each["lot"] for each in line.plant.inspections()] == ["L-9", "L-9"]
    assert shipping(line) == {"SN-1"}


def test_a_retest_does_not_release_a_shaft_that_a_person_withdrew(line):
    shaft(line)
    measure(line, 1, gearing=1)
    measure(line, 2, gearing=2)
    decide("withdraw", "SN-1")
    measure(line, 3, gearing=1)
    measure(line, 4, gearing=2)
    assert shipping(line) == set()

    decide("release", "SN-1")
    assert shipping(line) == {"SN-1"}


def test_a_shaft_needs_a_representative_if_any_gearing_asks_for_3_1_and_again_after_a_retest(line):
    import_part(line, "Gearing,Required grade,Certificate type", "1,7,3.1", "2,7,")
    measure(line, 1, gearing=1, order="PO-1")
    measure(line, 2, gearing=2)
    with pytest.raises(InputError, match="inspection representative"):
        decide("release", "SN-1")
    command("representatives", "add", "QE-1", "Quality engineer")
    decide("release", "SN-1")
    assert shipping(line) == {"SN-1"}

    measure(line, 3, gearing=2)
    assert shipping(line) == set()
    decide("release", "SN-1")
    assert_provable(line)
    assert "3.1" in pdf_text(line.plant.certificates()[-1])


def test_only_the_final_operation_certifies_and_each_has_its_own_limits(line):
    soft_and_hard(line, soft_grade=8)
    with line.nothing_leaves():
        measure(line, 1, FAIL, operation="soft", grade=None)
    assert stops_of(line) == {"earlier-operation"}

    measure(line, 2, FAIL, operation="hard")
    assert verdicts(line) == {"soft": "conforming", "hard": "nonconforming"}
    measure(line, 3, operation="hard")
    assert shipping(line) == {"SN-1"}


@pytest.mark.parametrize(
    ("decision", "ships"),
    [
        (("questions", "answer", "SN-1", "no"), {"SN-1"}),
        (("questions", "answer", "SN-1", "yes"), set()),
        (("concede", "SN-1"), {"SN-1"}),
    ],
)
def test_an_unresolved_earlier_failure_needs_a_person(line, decision, ships):
    soft_and_hard(line)
    measure(line, 2, operation="hard")
    measure(line, 1, FAIL, operation="soft")
    assert shipping(line) == set()

    decide(*decision)
    assert shipping(line) == ships


def test_an_earlier_failure_that_passed_its_own_retest_needs_nobody(line):
    soft_and_hard(line)
    measure(line, 1, FAIL, operation="soft")
    measure(line, 2, operation="soft")
    measure(line, 3, operation="hard")
    assert shipping(line) == {"SN-1"}


@pytest.mark.parametrize("is_same", [True, False])
def test_an_earlier_failure_under_another_spelling_of_the_serial_needs_a_person(line, is_same):
    soft_and_hard(line)
    measure(line, 1, FAIL, operation="soft", serial="sn01")
    measure(line, 2, operation="hard")
    assert "open-question" in stops_of(line)

    decide("questions", "answer", "SN-1", "yes" if is_same else "no")
    assert verdicts(line) == {"hard": "conforming"} | ({"soft": "nonconforming"} if is_same else {})
    assert shipping(line) == (set() if is_same else {"SN-1"})


def test_a_gear_that_went_back_to_an_earlier_operation_needs_a_new_final_test(line):
    soft_and_hard(line)
    measure(line, 1, operation="hard")
    measure(line, 2, operation="soft")
    assert shipping(line) == set()
    measure(line, 3, operation="hard")
    assert shipping(line) == {"SN-1"}


def test_an_entered_value_counts_at_the_operation_that_it_names(line):
    soft_and_hard(line)
    measure(line, 1, operation="hard")
    entry = ("enter", "G-1", "SN-1", "Fi''=90", "--by", "QE-1")
    with pytest.raises(InputError, match="does not state its operation"):
        command(*entry)

    command(*entry, "--operation", "soft")
    assert verdicts(line) == {"soft": "nonconforming", "hard": "conforming"}
    assert shipping(line) == set()


@pytest.mark.parametrize(
    ("carry_over", "eccentricity", "verdict"),
    [("", 8, "incomplete"), ("Runout", 8, "conforming"), ("Runout", 15, "nonconforming")],
)
def test_a_soft_runout_counts_only_where_it_carries_over_and_then_by_the_final_limit(
    line, carry_over, eccentricity, verdict
):
    carried_runout(line, carry_over)
    measure(line, 2, operation="hard")
    measure(line, 1, eccentricity, trace=runout, operation="soft", grade=None)
    assert verdicts(line) == {"soft": "conforming", "hard": verdict}


def test_a_certificate_with_a_carried_value_verifies(line):
    carried_runout(line)
    measure(line, 1, 8, trace=runout, operation="soft", grade=None)
    measure(line, 2, operation="hard")
    assert_provable(line)
    assert line.numbered() == 1


def test_completing_a_part_reads_its_held_files_and_withdraws_the_soft_gears_certificate(any_line):
    line = any_line
    measure(line, 1, operation="soft")
    line.work()
    measure(line, 2, FAIL, operation="hard")
    soft_and_hard(line)
    assert line.plant.held() == []
    assert verdicts(line) == {"soft": "conforming", "hard": "nonconforming"}
    assert line.plant.rows(Withdrawal.certificate_id) == [1]


def test_a_shaft_that_was_released_on_one_gearing_stops_once_its_part_lists_two(line):
    measure(line, 1, gearing=1)
    shaft(line)
    assert shipping(line) == set()
    measure(line, 2, gearing=2)
    assert shipping(line) == {"SN-1"}


def test_a_failure_from_before_the_part_listed_gearings_counts_once_a_person_names_its_gearing(line):
    measure(line, 1, gearing=1)
    measure(line, 2, FAIL)
    shaft(line)
    measure(line, 3, gearing=2)
    assert shipping(line) == set()

    with pytest.raises(InputError, match="gearcert amend"):
        decide("questions", "answer", "SN-1", "yes")
    decide("amend", "SN-1", "gearing=1")
    assert verdicts(line) == {"1": "nonconforming", "2": "conforming"}


def test_taking_the_gearings_out_of_a_part_does_not_let_one_pass_for_the_other(line):
    shaft(line)
    measure(line, 1, FAIL, gearing=1)
    measure(line, 2, gearing=2)
    import_part(line, "Required grade", "7")
    assert shipping(line) == set()
    decide("parts", "reassess", "G-1")
    assert shipping(line) == set()
