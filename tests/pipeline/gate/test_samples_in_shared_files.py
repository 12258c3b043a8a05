"""In files of many gears, no sample counts twice, and no failure is lost to its lot."""

import pytest

from gearcert.common.errors import InputError
from gearcert.store.models import Measurement
from support.line import command, decide
from support.many_gears import DFD, trace_export
from support.planned_parts import lot_state

VALUES = "fi'' [µm];Fi'' [µm]\n"
HEADING = "Part number;R-1\nLot;L1\n"
THREE_GOOD = ("L1;1;18,0", "L1;2;19,0", "L1;3;20,0")


def plan(plant, size=3, accept=0):
    """F_i″ of R-1 may be 28 µm."""
    plant.configure("[testers.default]\nreported_values = true")
    parts = plant.home / "parts.csv"
    titles = "Part number,Teeth,Normal module,Fi'' limit (µm),fi'' limit (µm),Sample size,Accept number"
    parts.write_text(f"{titles}\nR-1,20,2,28,11,{size},{accept}\n", "utf-8")
    command("parts", "import", parts)


def table(titles, *rows, heading=HEADING):
    """Each row holds the cells of these titles, and then F_i″."""
    return f"{heading}{titles};{VALUES}" + "".join(";5,0;".join(row.rsplit(";", 1)) + "\n" for row in rows)


def with_lots(*rows, name="Sample"):
    return table(f"Lot;{name}", *rows, heading="Part number;R-1\n")


def dfq_values(*totals, start=1):
    """Lines of values without a serial, a minute apart."""
    return "".join(
        f"5.0\x140\x1423.03.2026/06:{minute:02}:00\x14\x14#L1\x0f{total}\r\n"
        for minute, total in enumerate(totals, start)
    )


def take_all(plant, files):
    for name, content in files:
        plant.take(name, content)


TWO = table("Cavity", "1;18,0", "2;19,0")
TIMED = ("Time;Cavity", "06:01:10;1;18,0", "06:02:10;2;19,0")
TWO_DFQ = DFD + dfq_values(18.0, 19.0)
EXPORTED_TWICE = {
    "renamed": [("a.csv", TWO), ("old.csv", TWO + "End of shift\n")],
    "a footer": [("a.csv", TWO), ("a.csv", TWO + "Customer;ACME\n")],
    "new date": [("a.csv", table(*TIMED, heading=f"{HEADING}Date;{day}.03.2026\n")) for day in (23, 24)],
    "new export time": [
        ("a.csv", table("Cavity", "1;18,0", "2;19,0", heading=f"{HEADING}Measured at;2026-03-23 {hour}:30\n"))
        for hour in (10, 11)
    ],
    "seconds dropped": [
        (f"{len(seconds)}.csv", table("Measured at;Cavity", *(f"2026-03-23 06:0{n}{seconds};{n};18,0" for n in (1, 2))))
        for seconds in (":10", "")
    ],
    "two formats": [("a.dfq", TWO_DFQ), ("a.csv", table("Sample", "1;18,0", "2;19,0"))],
    "traces and results": [
        *((f"{minute}.csv", trace_export(None, minute, 17.0 + minute, lot="L1")) for minute in (1, 2)),
        ("a.dfq", TWO_DFQ),
    ],
    "with and without cavity": [
        ("a.csv", table("Sample;Cavity", "1;1;18,0", "2;2;19,0")),
        ("b.csv", table("Sample", "1;18,5", "2;19,5")),
    ],
    "a retest of S2": [("a.csv", table("Sample", "S1;18,0", "S2;19,0", "S2;19,5"))],
}


@pytest.mark.parametrize("case", EXPORTED_TWICE)
def test_two_gears_that_are_exported_twice_are_not_three_samples(plant, case):
    plan(plant)
    take_all(plant, EXPORTED_TWICE[case])
    assert (lot_state("L1"), plant.held()) == ("open", [])
    plant.take("third.dfq", DFD + dfq_values(21.0, start=30))
    assert lot_state("L1") == "accepted"


def test_a_failed_sample_that_is_exported_twice_does_not_fill_the_sample(plant):
    plan(plant, 3, 2)
    plant.take("a.csv", table("Cavity", "1;48,0", "2;19,0"))
    plant.take("b.dfq", DFD + dfq_values(48.0))
    assert lot_state("L1") == "open"


@pytest.mark.parametrize(
    "files",
    [
        [("a.csv", table("Cavity", *["1;18,0"] * 3))],
        [("a.csv", table("Cavity", *["1;18,0"] * count)) for count in (1, 2, 3)],
        [(f"{minute}.dfq", DFD + dfq_values(18.0, start=minute)) for minute in (1, 2, 3)],
    ],
    ids=["one file", "a growing file", "at other times"],
)
def test_three_gears_with_equal_values_are_three_samples(any_plant, files):
    plan(any_plant)
    take_all(any_plant, files)
    assert lot_state("L1") == "accepted"


GOOD_DFQ = ("good.dfq", DFD + dfq_values(18.0, 19.0, 20.0))
WITH_A_HELD_FAILURE = {
    "no lot": [("a.csv", with_lots(*THREE_GOOD, ";4;48,0"))],
    "a serial and no lot": [("a.csv", with_lots(*THREE_GOOD, ";4;48,0", name="Serial number"))],
    "half a lot": [
        GOOD_DFQ,
        ("a.csv", "Part number;R-1\nSample;fi'' [µm];Fi'' [µm];Lot\n1;5,0;17,0;L1\n2;5,0;48,0;L"),
    ],
    "an unreadable line": [("a.dfq", GOOD_DFQ[1] + "ERROR overrange\r\n")],
    "no description": [GOOD_DFQ, ("a.dfx", dfq_values(48.0, start=9))],
    "unequal counts": [GOOD_DFQ, ("a.dfq", DFD + "K0001/1 5\r\nK0001/1 5\r\nK0001/2 48\r\nK0006/2 L1\r\n")],
}


@pytest.mark.parametrize("case", WITH_A_HELD_FAILURE)
def test_a_held_row_that_may_be_of_a_lot_keeps_it_open(plant, case):
    plan(plant)
    take_all(plant, WITH_A_HELD_FAILURE[case])
    assert (lot_state("L1"), len(plant.held())) == ("open", 1)
    decide("held", "dismiss", 1)
    assert lot_state("L1") == "accepted"


def test_a_held_row_of_another_lot_does_not_keep_a_lot_open(plant):
    plan(plant)
    plant.take("a.csv", with_lots(*THREE_GOOD, "L2;1;ERR") + "L2;2;5")
    assert (lot_state("L1"), len(plant.held())) == ("accepted", 2)


def test_a_new_sample_is_not_entered_without_its_lot(plant):
    plan(plant)
    plant.take("a.csv", with_lots(*THREE_GOOD))
    with pytest.raises(InputError, match="lot is not stated"):
        command("enter", "R-1", "L1/S4", "TCE=40", "--by", "QE-1")


@pytest.mark.parametrize("is_overruled", [False, True])
def test_a_retest_does_not_undo_a_testers_rejection_that_nobody_has_looked_at(any_plant, is_overruled):
    plan(any_plant, 1)
    any_plant.take("a.csv", table("Sample;Result", "1;NOK;18,0"))
    if is_overruled:
        decide("questions", "answer", "L1/S1", "no")
    any_plant.take("b.csv", table("Sample;Result", "1;OK;19,0"))
    assert lot_state("L1") == ("accepted" if is_overruled else "rejected")
    if not is_overruled:
        decide("lots", "decide", "L1", "count-retests")
        assert lot_state("L1") != "rejected"


def test_a_sample_does_not_follow_its_namesake_into_another_lot(plant):
    plan(plant)
    plant.take("a.csv", with_lots(*THREE_GOOD, "L1;4;21,0"))
    decide("correct", "L1/S4", "lot=L2")
    plant.take("b.csv", with_lots("L1;4;48,0", "L1;5;22,0"))
    assert lot_state("L1") == "open"
    decide("held", "other-gear", 1, "--serial", "L1/S4b")
    assert lot_state("L1") == "rejected"


@pytest.mark.parametrize(("names", "date"), [("aaa", ""), ("abc", "23.03.2026;")], ids=["overwritten", "bare date"])
def test_a_failed_retest_with_the_values_of_an_earlier_failure_counts_once(any_plant, names, date):
    plan(any_plant, "", "")
    titles = "Date;Serial number" if date else "Serial number"
    tests = [("S1;48,0", "S2;18,0"), ("S1;20,0", "S3;18,0"), ("S1;48,0", "S4;18,0"), ("S1;48,0", "S4;18,0", "S5;18,0")]
    for name, rows in zip(names + names[-1], tests, strict=True):
        any_plant.take(f"{name}.csv", table(titles, *(date + row for row in rows)))
    assert [gear["verdict"] for gear in any_plant.inspections(serial="S1")] == ["nonconforming"]
    assert any_plant.count(Measurement) == 7


def test_a_table_that_does_not_tell_its_gears_apart_is_held_and_not_read_in_part(plant):
    plan(plant, 1)
    plant.take("a.csv", table("No.", "1;18,0", "2;48,0"))
    assert (plant.count(Measurement), len(plant.held())) == (0, 1)


def test_failed_results_in_a_column_stop_a_gear_that_passed_before(plant):
    plan(plant, "", "")
    plant.take("a.csv", table("Serial number", "S1;18,0", "S2;18,0"))
    plant.take("b.csv", table("No.", "1;48,0", "2;52,0", heading=HEADING + "Serial number;S1\n"))
    assert {gear["serial"]: gear["may_ship"] for gear in plant.inspections()} == {"S1": False, "S2": True}
