"""A sampling plan accepts or rejects a lot, and nothing but a person undoes a rejection."""

import pytest

from gearcert.common.errors import InputError
from support.exports import composite, header
from support.line import at, command, decide
from support.planned_parts import FAIL, PASS, assert_provable, import_part, lot_state, measure, shipping
from support.plant import pdf_text


def plan(line, size=2, accept=""):
    import_part(line, "Required grade,Sample size,Accept number", f"7,{size},{accept}")


def samples(line, *eccentricities, **fields):
    """Measure the samples A, B and so on."""
    for minute, eccentricity in enumerate(eccentricities):
        measure(line, minute, eccentricity, **{"serial": "ABCDE"[minute]} | fields)


def certify(*options):
    return command("lots", "certify", "--lot", "L-1", *options)


@pytest.mark.parametrize(
    ("accept", "results", "state", "ships"),
    [
        ("", (PASS, PASS), "open", ""),
        ("", (PASS, PASS, PASS), "accepted", "ABC"),
        ("", (PASS, FAIL), "rejected", ""),
        (1, (PASS, FAIL), "open", ""),
        (1, (PASS, FAIL, PASS), "accepted", "AC"),
        (1, (PASS, FAIL, PASS, FAIL), "rejected", ""),
    ],
)
def test_a_lot_is_accepted_by_enough_samples_of_which_few_enough_fail(line, accept, results, state, ships):
    plan(line, 3, accept)
    samples(line, *results)
    assert lot_state() == state
    assert shipping(line) == set(ships)
    if state != "accepted":
        with pytest.raises(InputError, match=f"it is {state}"):
            certify()


def test_the_certificate_gives_the_quantity_and_every_sample_and_is_flagged_by_a_later_rejection(any_line):
    line = any_line
    plan(line, 2, 1)
    measure(line, 1, serial="GOOD-1", lot_quantity=20000)
    measure(line, 2, FAIL, serial="BAD-2")
    certify()
    assert_provable(line)
    (pdf,) = (each for each in line.plant.certificates() if "_lot_" in each.name)
    text = pdf_text(pdf)
    assert "GOOD-1" in text
    assert "BAD-2" in text
    assert "20000" in "".join(text.split()).replace(",", "")

    measure(line, 3, FAIL, serial="BAD-3")
    assert "flagged" in command("lots", "certificates")
    assert shipping(line) == set()


@pytest.mark.parametrize("retest", [{}, {"lot": None, "customer": None}])
def test_a_retest_undoes_a_rejection_only_once_a_person_counts_it(line, retest):
    plan(line)
    samples(line, PASS, FAIL, PASS)
    measure(line, 5, serial="B", **retest)
    assert lot_state() == "rejected"
    assert shipping(line) == set()

    decide("lots", "decide", "L-1", "count-retests")
    assert "It covers the whole lot" in certify()
    assert_provable(line)


def test_a_failed_retest_that_names_no_lot_rejects_its_samples_lot(line):
    plan(line)
    samples(line, PASS, PASS, PASS)
    measure(line, 5, FAIL, serial="B", lot=None)
    assert lot_state() == "rejected"


def test_a_failure_counts_though_its_file_comes_after_the_retests(line):
    plan(line, 1)
    measure(line, 2)
    measure(line, 1, FAIL)
    assert lot_state() == "rejected"


def test_counting_retests_excuses_neither_a_sample_without_one_nor_a_later_failure(line):
    plan(line)
    samples(line, PASS, FAIL)
    decide("lots", "decide", "L-1", "count-retests")
    assert lot_state() == "rejected"
    measure(line, 5, serial="B")
    assert lot_state() == "accepted"

    measure(line, 6, FAIL, serial="A")
    measure(line, 7, serial="A")
    assert lot_state() == "rejected"


def test_a_testers_rejection_that_a_person_upheld_is_a_failure_like_any_other(any_line):
    line = any_line
    plan(line)
    measure(line, 1, serial="A")
    measure(line, 2, serial="B", result="NOK")
    assert lot_state() == "open"
    decide("questions", "answer", "B", "yes")
    measure(line, 3, serial="B")
    assert lot_state() == "rejected"

    decide("lots", "decide", "L-1", "count-retests")
    assert shipping(line) == {"A", "B"}


def test_counting_retests_does_not_excuse_an_upheld_rejection_that_has_none(line):
    plan(line, 1)
    measure(line, 1, result="NOK")
    decide("questions", "answer", "SN-1", "yes")
    decide("lots", "decide", "L-1", "count-retests")
    assert lot_state() == "rejected"


def test_a_sorted_lot_ships_its_good_gears_and_no_certificate_covers_the_rest(line):
    plan(line)
    samples(line, PASS, FAIL)
    decide("lots", "decide", "L-1", "sort")
    assert shipping(line) == {"A"}
    drafted = certify("--dry-run")
    assert "Rejected: 1" in drafted
    assert "whole lot" not in drafted


def test_a_concession_does_not_accept_a_lot(line):
    plan(line)
    samples(line, PASS, FAIL)
    decide("concede", "B")
    assert lot_state() == "rejected"


def test_the_lots_quantity_chooses_the_step_of_the_plan(line):
    import_part(line, "Required grade,Sample size,Accept number,Lot quantity", "7,2,1,up to 500", "7,3,0,over 500")
    samples(line, PASS, FAIL)
    assert lot_state() == "open"
    command("lots", "set", "L-1", "--quantity", 500)
    assert shipping(line) == {"A"}
    command("lots", "set", "L-1", "--quantity", 501)
    assert lot_state() == "rejected"


def test_a_lot_with_more_samples_than_gears_is_open_until_its_quantity_is_right(line):
    plan(line, 3)
    samples(line, PASS, PASS, lot_quantity=1)
    assert lot_state() == "open"
    command("lots", "set", "L-1", "--quantity", 2)
    assert lot_state() == "accepted"


def test_a_held_file_that_may_be_a_sample_keeps_the_lot_open(line):
    plan(line)
    line.plant.take("cut.csv", header(serial=None) + composite(FAIL)[:900])
    samples(line, PASS, PASS)
    assert lot_state() == "open"
    decide("held", "dismiss", 1)
    assert shipping(line) == {"A", "B"}


def test_samples_without_a_serial_are_numbered_however_the_lot_is_spelled(any_line):
    line = any_line
    plan(line)
    measure(line, 1, serial=None)
    measure(line, 2, serial=None, lot="l-01")
    assert shipping(line) == {"L-1/N1", "l-01/N2"}


@pytest.mark.parametrize("serials", [(None, None), ("A", "B")])
def test_one_trace_that_is_exported_twice_is_one_sample(line, serials):
    plan(line)
    for minute, serial in enumerate(serials):
        line.plant.take(f"{minute}.csv", header(serial=serial, measured_at=at(minute).isoformat()) + composite())
    assert lot_state() == "open"


def test_the_gearings_of_a_sample_are_joined_by_its_number_and_without_one_a_person_is_asked(line):
    import_part(line, "Gearing,Required grade,Sample size", "1,7,1", "2,7,1")
    measure(line, 1, serial=None, sample=1, gearing=1)
    assert lot_state() == "open"
    measure(line, 2, serial=None, gearing=2)
    (held,) = line.plant.held()

    decide("held", "supply", held["id"], "serial=L-1/S1", "--same-gear")
    assert lot_state() == "accepted"


def test_a_failure_that_turns_out_to_be_of_an_earlier_operation_is_no_failed_sample(line):
    measure(line, 1, FAIL, operation="soft")
    import_part(line, "Operation,Final,Required grade,Sample size", "soft,,8,1", "hard,yes,7,1")
    measure(line, 2, operation="hard")
    assert lot_state() == "accepted"


@pytest.mark.parametrize("size", [2, ""])
def test_samples_go_on_by_themselves_when_their_parts_plan_asks_for_no_more(line, size):
    plan(line, 3)
    samples(line, PASS, PASS)
    plan(line, size)
    assert shipping(line) == {"A", "B"}


def test_a_plan_that_the_files_state_holds_for_a_retest_that_does_not(line):
    samples(line, PASS, FAIL, sample_size=2, accept_number=0)
    measure(line, 5, serial="B")
    assert lot_state() == "rejected"
    assert shipping(line) == set()


def test_a_plan_that_only_some_files_state_holds_for_the_whole_lot(any_line):
    line = any_line
    measure(line, 1, serial="A", sample_size=2, accept_number=0)
    measure(line, 2, serial="B")
    assert shipping(line) == {"A", "B"}
    certify()
    measure(line, 3, FAIL, serial="C")
    measure(line, 4, serial="D")
    assert (lot_state(), shipping(line)) == ("rejected", set())
    assert "flagged" in command("lots", "certificates")


def test_a_gear_of_a_revision_without_a_plan_does_not_ship_from_a_rejected_lot(line):
    import_part(line, "Revision,Required grade,Sample size", "A,7,", "B,7,2")
    measure(line, 1, FAIL, serial="A", revision="B")
    measure(line, 2, serial="B", revision="A")
    assert (lot_state(), shipping(line)) == ("rejected", set())


def test_a_lettered_sample_that_is_measured_again_is_still_one_sample(line):
    plan(line)
    measure(line, 1, serial=None, sample="A")
    measure(line, 2, serial=None, sample="a")
    assert lot_state() == "open"
    measure(line, 3, serial=None, sample="B")
    assert shipping(line) == {"L-1/SA", "L-1/SB"}
