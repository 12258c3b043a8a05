"""A pass and a failure that cannot be put in order, or under one name, stop the gear until a person has answered."""

import json
import random

import pytest

from gearcert import InputError
from gearcert.domain.gear_id import name_key
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store import audit
from gearcert.store.models import Answer, Event
from support.exports import header, runout
from support.line import at, command, decide, export
from support.web import Web

BERLIN = 'timezone = "Europe/Berlin"'
DAY = 24 * 60
AUTUMN = 235 * DAY - 8 * 60  # the minute of 2026-10-25 00:00 UTC. Berlin's clocks go back an hour later


def questions():
    return json.loads(command("questions", "--json"))


def pass_then_failure(line):
    line.take("pass.csv", export(10, 60), written=60)
    line.take("fail.csv", export(25, 5), written=65)


@pytest.mark.parametrize(
    ("passed_at", "failed_at", "written"),
    [
        ("2026-03-04 10:00", "2026-03-04 09:05", 60),
        ("2026-10-25 02:40", "2026-10-25 02:10", AUTUMN + 300),
        ("2026-03-04 10:00", "2026-03-04", 60),
    ],
    ids=["a clock set back", "the repeated hour", "a date with no time"],
)
def test_a_failure_that_is_written_later_and_states_an_earlier_time_stops_the_gear(line, passed_at, failed_at, written):
    line.plant.configure(top=BERLIN)
    line.put("pass.csv", export(10, measured_at=passed_at), written)
    with line.nothing_leaves():
        line.put("fail.csv", export(25, measured_at=failed_at), written + 30)
    assert line.stops() == ["open-question"]
    assert [(each["serial"], each["kind"]) for each in questions()] == [("SN-1", "order")]


def test_in_the_repeated_hour_a_file_that_is_written_at_once_shows_which_time_it_means(line):
    line.plant.configure(top=BERLIN)
    line.take("pass.csv", export(10, measured_at="2026-10-25 02:40"), AUTUMN + 40)
    line.take("fail.csv", export(25, measured_at="2026-10-25 02:10"), AUTUMN + 70)
    assert line.stops() == ["not-conforming"]


def test_a_clock_that_also_dates_the_files_is_found_out_by_their_arrival(line, monkeypatch):
    for name, content, by_the_clock, truly in [("pass", export(10, 60), 60, 60), ("fail", export(25, 5), 5, 65)]:
        monkeypatch.setattr(audit, "now", lambda minute=truly: at(minute + 0.1))
        line.take(name, content, written=by_the_clock)
    assert "states an earlier time, but arrived later" in questions()[0]["question"]


def test_old_times_in_the_files_do_not_make_two_separate_tests_an_archive(line):
    line.take("pass.csv", export(10, 60))
    line.take("fail.csv", export(25, 5))
    assert line.stops() == ["open-question"]


def test_the_answer_no_lets_the_gear_go_on_by_itself(any_line):
    any_line.put_together([("pass.csv", export(10, 60), 60), ("fail.csv", export(25, 5), 65)])
    any_line.work()
    assert "SN-1 may ship" in decide("questions", "answer", "SN-1", "no")
    assert (any_line.stops(), any_line.numbered(), any_line.sent(), questions()) == ([], 1, 1, [])
    assert any_line.plant.rows(Answer.answered_by, Answer.is_yes, Answer.reason) == [("QE-1", False, "looked into it")]
    assert "question answered no" in any_line.plant.rows(Event.action)


def test_the_answer_yes_makes_the_failure_count_until_a_true_retest(any_line):
    pass_then_failure(any_line)
    assert "is withdrawn" in decide("questions", "answer", "SN-1", "yes")
    assert (any_line.gear()["verdict"], questions()) == ("nonconforming", [])
    any_line.take("reworked.csv", export(9, 20), written=80)  # the clock is still an hour slow
    assert (any_line.stops(), any_line.numbered()) == ([], 2)
    assert verify_history(any_line.plant.site).ok
    command("audit", "replay")


def test_a_later_pass_makes_the_question_needless(line):
    pass_then_failure(line)
    line.take("again.csv", export(9, 70), written=70)
    assert (line.stops(), questions()) == ([], [])


def test_nobody_releases_a_gear_past_its_question(line):
    line.put_together([("fail.csv", export(25, 5), 65), ("pass.csv", export(10, 60), 60)])
    line.plant.configure("[release]\nmanual = true")
    line.work()
    with pytest.raises(InputError, match="Was the failed test the gear's last one"):
        decide("release", "SN-1")


def test_a_question_is_answered_on_the_web_by_a_releaser_only(line):
    pass_then_failure(line)
    web = Web(line.plant)
    viewer, releaser = web.logged_in("viewer"), web.logged_in("releaser")
    for path in ("/questions", "/gears/1"):
        assert "Was the failed test the gear&#39;s last one?" in viewer.get(path).text
    assert "until a person answers" in viewer.get("/").text
    form = {"question": questions()[0]["id"], "reply": "no"}
    assert viewer.submit("/gears/1/answer", reason="log book", **form).status_code == 403
    assert releaser.submit("/gears/1/answer", **form).status_code == 400
    assert releaser.submit("/gears/1/answer", reason="log book", **form).status_code == 200
    assert (line.stops(), "No question is open" in viewer.get("/questions").text) == ([], True)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("keeps_times", [True, False])
def test_an_archive_copied_in_at_once_in_any_order_raises_no_question(line, seed, keeps_times):
    line.plant.configure("[release]\nper_gear_pdfs = false")
    files = [
        (f"{gear}-{test}.csv", export(size, minute, serial=f"SN-{gear}"), minute if keeps_times else None)
        for gear in range(4)
        for test, size in enumerate([10, 25, 26, 9])
        for minute in [100 * gear + 10 * test]
    ]
    random.Random(seed).shuffle(files)
    line.put_together(files)
    line.work()
    assert ([gear["may_ship"] for gear in line.plant.inspections()], questions()) == ([True] * 4, [])


def test_a_copy_that_goes_on_while_the_service_reads_it_raises_no_question(line):
    line.plant.configure("[release]\nper_gear_pdfs = false")
    line.put("pass.csv", export(10, 60))
    line.put_together(
        [*((f"{n}.csv", export(9, n, serial=f"X-{n}"), None) for n in range(20)), ("f.csv", export(25, 5), None)]
    )
    line.work()
    assert line.stops() == []


def test_an_earlier_failure_whose_file_only_comes_late_raises_no_question(line):
    line.take("pass.csv", export(10, 60), written=60)
    line.take("fail.csv", export(25, 5), written=5)
    assert line.stops() == []


@pytest.mark.parametrize("stated", [None, "2026-03-04"])
def test_the_order_of_a_copy_does_not_decide_between_tests_that_state_no_time(line, stated):
    with line.nothing_leaves():
        line.put_together([(name, export(size, measured_at=stated), None) for name, size in [("a", 25), ("b", 10)]])
    assert line.stops()[0] == "open-question"


@pytest.mark.parametrize("minutes", [(None, None, None), (0, 10, 20)], ids=["undated", "stamped at the export"])
def test_a_pass_that_is_exported_again_does_not_replace_a_failure(line, minutes):
    line.take("1.csv", export(10, minutes[0]))
    line.take("2.csv", export(25, minutes[1]))
    with line.nothing_leaves():
        line.put("3.csv", export(10, minutes[2], operator="OP-2"))
    assert 'the very readings of "1.csv"' in questions()[0]["question"]
    decide("questions", "answer", "SN-1", "yes")
    with line.nothing_leaves():
        line.put("4.csv", export(10, minutes[2], operator="OP-3"))
    assert line.stops()[0] == "open-question"


@pytest.mark.parametrize(
    ("passed", "failed"),
    [(("G-1", "SN-17"), ("G-1", "sn-17")), (("G-1", "017"), ("G-1", "17")), (("G-1042", "5"), ("g-1042", "5"))],
)
@pytest.mark.parametrize("reply", ["yes", "no"])
def test_a_failure_under_another_spelling_stops_the_gear(line, passed, failed, reply):
    line.put("pass.csv", export(10, 0, part=passed[0], serial=passed[1]), 0)
    with line.nothing_leaves():
        line.put("fail.csv", export(25, 5, part=failed[0], serial=failed[1]), 5)
    assert line.stops(passed[1], passed[0]) == ["open-question"]
    decide("questions", "answer", passed[1], reply, "--part", passed[0])
    gears = {(gear["part"], gear["serial"]): gear["may_ship"] for gear in line.plant.inspections()}
    assert gears == ({passed: False} if reply == "yes" else {passed: True, failed: False})
    assert line.sent() == (reply == "no")
    assert verify_history(line.plant.site).ok
    viewer = Web(line.plant).logged_in("viewer")
    assert {viewer.get(path).status_code for path in ("/gears/1", "/gears/2", "/trends", "/search?replaced=on")} == {
        200
    }


def test_another_spelling_that_had_no_limits_is_held_to_this_gears(line):
    line.take("pass.csv", export(10, 0), 0)
    line.take("fail.csv", export(25, 5, part="g-1", grade=None), 5)
    assert (line.gear(part="g-1")["verdict"], line.stops()) == ("not-assessed", ["open-question"])


def test_a_failure_under_another_spelling_is_cleared_only_by_a_later_test_of_its_kind(line):
    line.take("1.csv", export(25, 0, serial="sn-1"), 0)
    line.take("2.csv", header(serial="sn-2", runout_grade=7, grade=None) + runout(20), 0)
    line.take("3.csv", export(10, 10), 10)
    line.take("4.csv", export(11, 10, serial="SN-2"), 10)
    assert (line.stops(), line.stops("SN-2")[0]) == ([], "open-question")


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("SN-017", "sn 17", True),
        ("ＳＮ17", "SN17", True),
        ("1-11", "11-1", False),
        ("100", "10", False),
        ("-", "+", False),
    ],
)
def test_names_are_alike_apart_from_case_punctuation_and_leading_zeros(one, other, alike):
    assert (name_key(one) == name_key(other)) is alike


@pytest.mark.parametrize("word", ["REJECT", "NOK", "NG", "n.i.O."])
def test_a_gear_that_its_tester_rejects_needs_an_answer(line, word):
    with line.nothing_leaves():
        line.put("a.csv", export(10, 0, result=word))
    assert (line.gear()["verdict"], line.stops()) == ("conforming", ["open-question", "not-released"])
    decide("questions", "answer", "SN-1", "no")
    assert (line.stops(), line.sent()) == ([], 1)


def test_an_upheld_rejection_lasts_until_the_gear_is_measured_again(line):
    line.take("a.csv", export(10, 0, result="NOK"), 0)
    with line.nothing_leaves():
        decide("questions", "answer", "SN-1", "yes")
        assert (line.stops()[0], questions()) == ("rejected-by-tester", [])
        line.put("edited.csv", export(10, 0, result="OK"), 5)
    line.take("b.csv", export(9, 10, result="OK"), 10)
    assert (line.stops(), line.sent()) == ([], 1)
