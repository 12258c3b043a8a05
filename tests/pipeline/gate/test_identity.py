"""Which gear a file is of is never guessed. Where it is in doubt, every gear that it may be of is stopped."""

import pytest

from gearcert.common.errors import InputError
from support.exports import runout
from support.line import command, decide
from support.planned_parts import FAIL, PASS, assert_provable, import_part, measure, settle, shipping, stops_of

PER_LOT = '[testers.default]\nserials = "per lot"'


def verdicts(line):
    return {each["serial"]: each["verdict"] for each in line.plant.inspections()}


def answer(line, which, *options):
    (held,) = line.plant.held()
    decide("held", which, held["id"], *options)


@pytest.mark.parametrize(
    ("field", "first", "second"),
    [
        ("teeth", 20, 24),
        ("gearing", 1, 2),
        ("operation", "soft", "hard"),
        ("cavity", 1, 2),
        ("lot", "L-1", "L-2"),
        ("customer", "ACME", "BETA"),
    ],
)
def test_a_file_that_differs_from_its_gears_others_is_held_and_no_later_test_settles_that(line, field, first, second):
    measure(line, 1, **{field: first})
    measure(line, 2, **{field: second})
    (held,) = line.plant.held()
    assert field in held["reason"]

    measure(line, 3, **{field: first})
    assert "held-file" in stops_of(line)


@pytest.mark.parametrize("retest", [{"operation": "Hard"}, {"lot": "l-01"}, {"operation": None, "lot": None}])
def test_a_retest_that_states_the_same_or_nothing_is_of_the_same_gear(line, retest):
    measure(line, 1, FAIL, operation="hard")
    measure(line, 2, **{"operation": "hard"} | retest)
    assert shipping(line) == {"SN-1"}


def test_the_same_gear_takes_the_file_as_its_retest(line):
    measure(line, 1)
    measure(line, 2, FAIL, lot="L-2")
    answer(line, "same-gear")
    assert verdicts(line) == {"SN-1": "nonconforming"}


def test_another_gear_is_named_by_its_lot_or_cavity_and_the_first_goes_on(any_line):
    line = any_line
    measure(line, 1, cavity=1)
    measure(line, 2, FAIL, cavity=2)
    answer(line, "other-gear")
    measure(line, 3, cavity=1, lot="L-2")
    answer(line, "other-gear")
    assert verdicts(line) == {"SN-1": "conforming", "SN-1/C2": "nonconforming", "L-2/SN-1": "conforming"}
    assert shipping(line) == {"SN-1", "L-2/SN-1"}
    assert_provable(line)


def test_another_gear_cannot_take_the_serial_of_a_third(line):
    measure(line, 1, FAIL, serial="SN-2")
    measure(line, 2)
    measure(line, 3, customer="BETA")
    with pytest.raises(InputError, match="no serial of its own"):
        answer(line, "other-gear")
    with pytest.raises(InputError, match="measured already"):
        answer(line, "other-gear", "--serial", "SN-2")


@pytest.mark.parametrize(
    ("other", "options", "serial"), [({"lot": "L-2"}, (), "L-2/SN-1"), ({"customer": "BETA"}, ("--serial", "X"), "X")]
)
def test_a_held_retest_stops_the_other_gear_that_it_may_be_of(line, other, options, serial):
    measure(line, 1)
    measure(line, 2, **other)
    answer(line, "other-gear", *options)
    measure(line, 3, FAIL, **other)
    assert shipping(line) == set()

    answer(line, "other-gear")
    assert verdicts(line) == {"SN-1": "conforming", serial: "nonconforming"}
    assert shipping(line) == {"SN-1"}


def test_a_file_that_fits_several_gears_with_its_serial_is_held(line):
    measure(line, 1, FAIL, cavity=1)
    for cavity in (2, 3):
        measure(line, cavity, FAIL, cavity=cavity)
        answer(line, "other-gear")
    measure(line, 4)
    assert shipping(line) == set()

    answer(line, "other-gear", "--serial", "SN-1/C3")
    assert shipping(line) == {"SN-1/C3"}


def test_the_cavities_of_one_shot_are_as_many_gears(line):
    for cavity in (1, 2, 3):
        measure(line, cavity, FAIL if cavity == 2 else PASS, serial=None, sequence=1, cavity=cavity)
    assert shipping(line) == {"L-1/1/C1", "L-1/1/C3"}


def test_a_file_that_names_a_shot_and_no_cavity_is_held_if_the_shot_has_cavities(any_line):
    line = any_line
    measure(line, 1, serial=None, sequence=1, cavity=1)
    measure(line, 2, serial=None, sequence=2)
    measure(line, 3, FAIL, serial=None, sequence=1)
    assert shipping(line) == {"L-1/2"}


def test_a_file_that_names_a_shot_and_no_cavity_stops_every_cavity(line):
    for cavity in (1, 2):
        measure(line, cavity, serial=None, sequence=1, cavity=cavity)
    measure(line, 3, FAIL, serial=None, sequence=1)
    assert shipping(line) == set()


def test_with_serials_per_lot_one_lots_trace_never_completes_anothers_gear(line):
    line.plant.configure(PER_LOT)
    measure(line, 1, 8, trace=runout, serial=17, lot="MON", runout_grade=7)
    measure(line, 2, serial=17, lot="TUE", runout_grade=7)
    assert verdicts(line) == {"MON/17": "incomplete", "TUE/17": "incomplete"}


def test_with_serials_per_lot_a_file_without_a_lot_stops_every_gear_with_its_serial(line):
    line.plant.configure(PER_LOT)
    measure(line, 1, serial=17, lot="MON")
    measure(line, 2, serial=17, lot="TUE")
    measure(line, 3, FAIL, serial=17, lot=None)
    assert shipping(line) == set()

    decide("held", "supply", 1, "lot=TUE")
    assert shipping(line) == {"MON/17"}


def test_a_file_without_a_lot_from_another_tester_is_no_new_gear_where_serials_restart(any_line):
    line = any_line
    line.plant.configure(PER_LOT)
    measure(line, 1, serial=17, lot="MON")
    line.plant.configure('[testers.roller]\ninbox = "roller"\nserials = "per lot"\n[testers.default]\ninbox = "inbox"')
    (line.plant.home / "roller").mkdir()
    measure(line, 2, FAIL, serial=17, lot=None)
    assert shipping(line) == set()

    decide("held", "supply", 1, "serial=MON/17", "--same-gear")
    assert verdicts(line) == {"MON/17": "nonconforming"}


@pytest.mark.parametrize("lot", [(), ("--lot", "MON")])
def test_where_serials_restart_values_are_entered_under_the_whole_serial(line, lot):
    line.plant.configure(PER_LOT)
    import_part(line, "Required grade", "7")
    measure(line, 1, serial=17, lot="MON")
    with pytest.raises(InputError, match="MON/17"):
        command("enter", "G-1", "17", "Fi''=90", "--by", "QE-1", *lot)


def test_a_lot_that_is_part_of_a_serial_cannot_be_corrected(line):
    line.plant.configure(PER_LOT)
    measure(line, 1, serial=17, lot="MON")
    with pytest.raises(InputError, match="another gear"):
        decide("correct", "MON/17", "lot=TUE")


def test_a_gear_from_before_serials_were_per_lot_is_not_taken_for_a_new_one(line):
    measure(line, 1, serial=17, lot="MON")
    line.plant.configure(PER_LOT)
    measure(line, 2, FAIL, serial=17, lot="MON")
    settle(line)
    assert "held-file" in stops_of(line, "17")

    answer(line, "same-gear")
    assert verdicts(line) == {"17": "nonconforming"}
