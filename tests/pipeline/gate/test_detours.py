"""A failure is not undone by a detour: a second export, another spelling, a test of another kind or a late copy."""

import json

import pytest

from gearcert import InputError
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.models import Certificate
from support.exports import header, runout
from support.instruments import rows_of, xlsx
from support.line import at, command, decide, export
from support.outside import register
from support.web import Web


def asked():
    return [(each["serial"], each["kind"]) for each in json.loads(command("questions", "--json"))]


def unreadable(text):
    return text.replace("\n3,", "\n3,x") if "Angle" not in text else text.replace(" (µm)", "")


def runout_export(eccentricity, minutes):
    return header(customer="ACME", measured_at=at(minutes).isoformat(), runout_grade=7) + runout(eccentricity)


def supply_serial(line, serial, **changes):
    line.take("no-serial.csv", export(10, 5, serial=None, **changes), 5)
    command("held", "supply", 1, f"serial={serial}")
    line.work()


def test_a_failure_under_another_spelling_that_is_exported_twice_gets_one_question(line):
    failure = export(25, 5, serial="sn-1")
    with line.nothing_leaves():
        line.put_together([("p.csv", export(10, 0), 0), ("f.csv", failure, 5), ("f.xlsx", xlsx(rows_of(failure)), 6)])
    assert asked() == [("SN-1", "name")]
    decide("questions", "answer", "SN-1", "no")
    line.work()
    assert line.stops() == []


def test_an_old_pass_that_is_exported_again_under_another_spelling_is_no_retest(line):
    line.take("p.csv", export(10), 0)
    line.take("f.csv", export(25), 5)
    with line.nothing_leaves():
        line.put("p2.csv", export(10, serial="sn-1"), 10)
    assert asked() == [("sn-1", "name")]


@pytest.mark.parametrize("dated", [True, False])
def test_an_old_pass_that_is_exported_again_does_not_replace_a_held_retest(line, dated):
    with line.nothing_leaves():
        line.put("p.csv", export(10, 0 if dated else None), 0)
        line.put("f.csv", unreadable(export(25, 5 if dated else None)), 5)
        line.put("p2.csv", export(10, 10 if dated else None, operator="B"), 10)
    assert line.stops()[0] == "held-file"


def test_a_held_file_is_replaced_only_by_a_test_of_its_own_kind(line):
    with line.nothing_leaves():
        line.put("r.csv", unreadable(runout_export(20, 0)), 0)
        line.put("c.csv", export(10, 5), 5)
    assert line.stops()[0] == "held-file"


def test_a_later_test_of_its_own_kind_replaces_a_held_file_whatever_the_age_of_the_others(line):
    line.take("c.csv", export(10, 0, runout_grade=7), 0)
    line.take("r.csv", unreadable(runout_export(8, 5)), 5)
    line.take("r2.csv", runout_export(7, 10), 10)
    assert (line.stops(), line.sent()) == ([], 1)


def test_a_held_file_of_unknown_content_is_replaced_only_by_a_file_like_it(line):
    line.take("SN-1.dat", b"\x01\x02\x03 nothing that can be read", 0)
    line.take("a.csv", export(10, 5), 5)
    assert line.stops()[0] == "held-file"
    line.take("b.dat", export(9, 10), 10)
    assert line.stops() == []


def test_an_old_pass_that_comes_late_does_not_replace_a_failure_with_a_slow_clock(line):
    line.take("p.csv", export(10, 60), 60)
    line.take("f.csv", export(25, 5), 65)
    decide("questions", "answer", "SN-1", "yes")
    with line.nothing_leaves():
        line.put("old.csv", export(9, 30))
    assert asked() == [("SN-1", "order")]


def test_an_old_pass_that_comes_late_does_not_replace_a_held_file_with_a_slow_clock(line):
    with line.nothing_leaves():
        line.put("p.csv", export(10, 60), 60)
        line.put("f.csv", unreadable(export(25, 5)), 65)
        line.put("old.csv", export(9, 61))
    assert line.stops()[0] == "held-file"


@pytest.mark.parametrize(
    ("failure", "late_pass"),
    [(export(25, measured_at="2026-03-04"), export(10, 10)), (export(25, 120), export(10))],
    ids=["the failure has only a date", "the pass has no time"],
)
def test_a_pass_that_is_copied_in_late_needs_a_time_that_shows_it_to_be_later(line, failure, late_pass):
    line.take("f.csv", failure, 120)
    with line.nothing_leaves():
        line.put("p.csv", late_pass)
    assert asked() == [("SN-1", "order")]


def test_a_tester_that_states_only_dates_has_its_retest_accepted(line):
    line.take("f.csv", export(25, measured_at="2026-03-04"), 60)
    line.take("p.csv", export(10, measured_at="2026-03-04"), 120)
    assert line.stops() == []


@pytest.mark.parametrize(("answer", "stops"), [("yes", ["not-conforming"]), ("no", [])])
def test_failing_readings_that_are_exported_again_with_a_looser_grade_need_a_person(line, answer, stops):
    line.take("f.csv", export(25, 0), 0)
    with line.nothing_leaves():
        line.put("f2.csv", export(25, 0, grade=9), 5)
    assert "the very same readings" in command("questions")
    decide("questions", "answer", "SN-1", answer)
    assert line.stops() == stops


def test_a_gear_can_be_withdrawn_while_it_waits(any_line):
    any_line.take("f.csv", unreadable(export(25, 5)), 5)
    any_line.take("p.csv", export(10, 0), 0)
    assert "Withdraw the gear" in Web(any_line.plant).logged_in("releaser").get("/gears/1").text
    with any_line.nothing_leaves():
        command("withdraw", "SN-1", "--by", "QE-1", "--reason", "cracked")
        decide("held", "dismiss", 1)
    assert "cracked" in command("release")
    assert "gear withdrawn" in command("trace", "SN-1")
    decide("release", "SN-1")
    any_line.take("again.csv", export(9, 20), 20)
    assert any_line.stops() == []
    assert verify_history(any_line.plant.site).ok


@pytest.mark.parametrize(("answer", "stops"), [("yes", ["not-released"]), ("no", [])])
def test_withdrawing_a_gear_puts_its_other_spelling_in_question(line, answer, stops):
    line.take("p.csv", export(10, 0), 0)
    line.take("p2.csv", export(9, 5, serial="sn-1"), 5)
    decide("withdraw", "SN-1")
    line.work()
    assert (line.stops("sn-1"), asked()) == (["open-question"], [("sn-1", "withdrawal")])
    decide("questions", "answer", "sn-1", answer)
    line.work()
    assert (line.stops("sn-1"), asked()) == (stops, [])


def test_a_retest_under_another_spelling_does_not_go_to_the_customer_that_was_corrected(line):
    line.take("p.csv", export(10, 0), 0)
    decide("correct", "SN-1", "customer=BETA")
    line.work()
    with line.nothing_leaves():
        line.put("p2.csv", export(9, 5, serial="sn-1"), 5)
    assert 'was corrected to "BETA"' in command("release")


def test_a_correction_goes_with_a_file_whose_serial_is_amended(line):
    register(line.plant, "BETA", certificate_type="3.1")
    command("representatives", "add", "QE-1", "Head of quality")
    supply_serial(line, "SN-9", order="PO-1")
    decide("correct", "SN-9", "customer=BETA")
    decide("amend", "SN-9", "serial=SN-8")
    with pytest.raises(InputError, match="authorised inspection representative"):
        command("release", "SN-8", "--by", "Somebody")
    decide("release", "SN-8")
    line.work()
    assert line.plant.rows(Certificate.customer)[-1] == "BETA"


def test_a_withdrawal_goes_with_a_file_whose_serial_is_amended(line):
    supply_serial(line, "SN-9")
    command("withdraw", "SN-9", "--by", "QE-1", "--reason", "cracked")
    decide("amend", "SN-9", "serial=SN-8")
    assert "cracked" in command("release")


def test_amending_a_serial_to_another_spelling_of_a_measured_gear_warns(line):
    line.take("f.csv", export(25, 0), 0)
    supply_serial(line, "SN-9")
    with pytest.raises(InputError, match="has been measured already"):
        decide("amend", "SN-9", "serial=sn-1")


@pytest.mark.parametrize(
    ("lacking", "supplied"), [({"serial": None, "order": "1042"}, "serial=1042"), ({"part": None}, "part=G-1")]
)
def test_supplying_a_field_that_makes_a_file_the_retest_of_a_failed_gear_warns(line, lacking, supplied):
    line.take("f.csv", export(25, 0, serial="1042"), 0)
    line.take("x.csv", export(10, 5, **{"serial": "1042"} | lacking), 5)
    with pytest.raises(InputError, match="has been measured already, and is nonconforming"):
        command("held", "supply", 1, supplied)
