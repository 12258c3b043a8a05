"""A reply says OK only for a gear that conforms and is in no doubt, and never stands in for a retest's."""

import errno
import hashlib
import time

import pytest

from gearcert.common.errors import SiteError
from gearcert.common.files import file_stem
from gearcert.pipeline.intake import replies
from gearcert.pipeline.intake.capture import GRACE_SECONDS
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.store.job_queue import Step
from gearcert.store.models import Arrival, SourceFile
from support import many_gears
from support.floor import watching
from support.line import command, decide, export
from support.plant import eventually, gearcert

LINE = '[testers.default]\ncomplete_on_close = true\nreply_folder = "replies"\nreported_values = true\n[testers.lab]'


class Tester:
    """A tester whose inbox is worked by hand, so that a test can look between any two steps."""

    __test__ = False

    def __init__(self, plant, settings=LINE, settle=0.0):
        plant.configure(settings, settle=settle)
        self.plant = plant
        self.start()

    def start(self):
        self.inbox = Inbox(self.plant.site, self.plant.database, "default")
        self.inbox.update_replies()

    def close(self, content, name="result.csv"):
        self.plant.drop(name, content)
        self.inbox.capture.take_closed(name)

    def record(self):
        time.sleep(GRACE_SECONDS)
        self.inbox.take_settled(lambda: None, lambda: False)

    def grade(self):
        self.record()
        self.plant.work((Step.READ, Step.RECHECK))

    def measure(self, content, name="result.csv"):
        self.close(content, name)
        self.grade()
        return self.signal()

    def signal(self, serial="SN-1"):
        self.inbox.update_replies()
        return reply(self.plant, serial).get("signal")


def reply(plant, serial="SN-1"):
    try:
        signal, *lines = (plant.home / "replies" / f"{serial}.txt").read_text("utf-8").splitlines()
    except FileNotFoundError:
        return {}
    return {"signal": signal} | dict(line.split("=", 1) for line in lines)


def unreadable(minute):
    return export(25, minute).replace(" (µm)", "")


@pytest.mark.parametrize(
    ("content", "signal"),
    [
        (export(10, 0), "OK"),
        (export(25, 0), "NOK"),
        (unreadable(0), "HOLD"),
        (export(10, 0, runout_grade=7), "HOLD"),
        (export(10, 0, grade=None), "HOLD"),
        (export(10, 0, result="NOK"), "HOLD"),
        (export(10, 0, sample_size=5, accept_number=0), "HOLD"),
    ],
    ids=["passes", "fails", "held", "incomplete", "not assessed", "rejected by its tester", "of an open lot"],
)
def test_only_a_conforming_gear_without_doubt_is_ok(plant, content, signal):
    assert Tester(plant).measure(content) == signal
    assert reply(plant)["sha256"] == hashlib.sha256(content.encode()).hexdigest()


@pytest.mark.parametrize(
    ("retest", "signal"), [(export(25, 10), "NOK"), (unreadable(10), "HOLD")], ids=["fails", "held"]
)
@pytest.mark.parametrize("restarts", [False, True])
def test_there_is_no_reply_from_a_retests_close_until_it_is_read(any_plant, retest, signal, restarts):
    tester = Tester(any_plant)
    assert tester.measure(export(10, 0)) == "OK"
    tester.close(retest)
    assert reply(any_plant) == {}
    decide("correct", "SN-1", "order=PO-2")  # This would bring the gear's reply up to date.
    for step in (tester.record, tester.grade):
        if restarts:
            tester.start()
        assert tester.signal() is None
        step()
    assert tester.signal() == signal


@pytest.mark.parametrize("restarts", [False, True])
def test_a_retest_of_one_cavity_removes_its_reply(plant, restarts):
    tester = Tester(plant)
    tester.measure(export(10, 0, serial=None, lot="L7", sequence=1, cavity=3))
    assert tester.signal("L7%2F1%2FC3") == "OK"
    if restarts:
        tester.start()
    tester.close(export(25, 10, serial=None, lot="L7", sequence=1, cavity=3))
    assert tester.signal("L7%2F1%2FC3") is None
    tester.grade()
    assert tester.signal("L7%2F1%2FC3") == "NOK"


def test_a_pass_is_not_answered_once_its_retest_has_come(plant):
    tester = Tester(plant)
    tester.close(export(10, 0), "a.csv")
    tester.grade()
    tester.close(export(25, 10), "b.csv")
    assert tester.signal() is None


def test_the_same_file_again_is_answered_again(plant):
    tester = Tester(plant)
    assert [tester.measure(export(10, 0)) for _ in range(2)] == ["OK", "OK"]


def test_a_reply_follows_what_another_tester_and_a_person_find(plant):
    tester = Tester(plant)
    tester.measure(export(10, 0))
    plant.take("lab/held.csv", unreadable(10))
    assert tester.signal() == "HOLD"
    command("held", "dismiss", plant.held()[0]["id"], "--reason", "a set-up run")
    assert tester.signal() == "OK"
    plant.take("lab/other spelling.csv", export(25, 20, serial="sn-01"))
    assert (tester.signal(), tester.signal("sn-01")) == ("HOLD", None)


def test_a_gear_whose_only_test_was_of_another_gear_has_no_reply(plant):
    tester = Tester(plant)
    tester.measure(export(10, 0, serial=None))
    decide("held", "supply", plant.held()[0]["id"], "serial=SN-1")
    tester.grade()
    assert tester.signal() == "OK"
    decide("amend", "SN-1", "serial=SN-2")
    assert (tester.signal(), tester.signal("SN-2")) == (None, "OK")


def test_another_testers_held_file_is_searched_with_that_testers_profile(plant):
    tester = Tester(plant, LINE + "\npath_pattern = 'gear(?P<serial>SN-1)x'")
    tester.measure(export(10, 0))
    plant.take("lab/gearSN-1x.csv", "This is no export.")
    assert tester.signal() == "HOLD"


def test_an_ok_that_cannot_be_replaced_on_a_full_disk_is_removed(plant, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    tester = Tester(plant)
    tester.measure(export(10, 0))
    plant.take("lab/retest.csv", export(25, 10))
    with monkeypatch.context() as patch:
        patch.setattr(replies, "write_atomically", fail)
        assert tester.signal() is None
    assert tester.signal() == "NOK"


def test_files_are_recorded_while_replies_fail(plant, monkeypatch):
    monkeypatch.setattr(replies.Replies, "update", lambda _: 1 / 0)
    plant.configure(LINE)
    plant.drop("a.csv", export(10, 0))
    with watching(plant):
        eventually(lambda: plant.count(Arrival))
        (plant.home / "b.csv").write_text(export(11, 10))
        (plant.home / "b.csv").rename(plant.inbox / "b.csv")
        eventually(lambda: plant.count(Arrival) == 2)


def test_a_retest_in_a_file_that_is_never_closed_removes_its_gears_reply(plant, monkeypatch):
    (plant.home / "parts.csv").write_text("Part number,Teeth,Module,Fi'' limit (µm)\nR-1,20,2,28\n")
    command("parts", "import", plant.home / "parts.csv")
    tester = Tester(plant, settle=600)
    shift = many_gears.DATED_TITLES + many_gears.dated_row("S1", 1) + many_gears.dated_row("S2", 2)
    tester.measure(shift)
    assert tester.signal("S2") == "OK"
    clock = time.monotonic
    for seconds, row in ((0, many_gears.dated_row("S2", 3, 48.0)), (1300, many_gears.dated_row("S3", 4))):
        monkeypatch.setattr(time, "monotonic", lambda seconds=seconds: clock() + seconds)
        shift += row
        plant.drop("result.csv", shift)
        tester.inbox.notice(["result.csv"])
    tester.record()
    assert (tester.signal("S1"), tester.signal("S2")) == ("OK", None)


def test_a_gear_is_ok_after_an_earlier_operation_unless_that_is_in_doubt(plant):
    (plant.home / "parts.csv").write_text(
        "Part number,Operation,Final,Teeth,Module,Grade\nG-1,soft,,20,2,7\nG-1,hard,yes,20,2,7\n"
    )
    command("parts", "import", plant.home / "parts.csv")
    tester = Tester(plant)
    assert tester.measure(export(10, 0, operation="soft")) == "OK"
    assert tester.measure(export(11, 10, operation="soft", result="NOK")) == "HOLD"
    assert tester.measure(export(25, 20, operation="soft")) == "NOK"
    assert tester.measure(export(12, 30, operation="hard")) == "HOLD"


def test_a_growing_file_keeps_the_replies_of_its_earlier_gears(plant):
    (plant.home / "parts.csv").write_text("Part number,Teeth,Module,Fi'' limit (µm)\nR-1,20,2,28\n")
    command("parts", "import", plant.home / "parts.csv")
    tester = Tester(plant)
    shift = many_gears.DATED_TITLES + many_gears.dated_row("S1", 1) + many_gears.dated_row("S2", 2)
    tester.measure(shift)
    tester.close(shift + many_gears.dated_row("S2", 3, 48.0))
    assert (tester.signal("S1"), tester.signal("S2")) == ("OK", None)
    tester.grade()
    assert (tester.signal("S1"), tester.signal("S2")) == ("OK", "NOK")


@pytest.mark.parametrize(
    ("serial", "stem"),
    [("SN-1.2", "SN-1.2"), ("L-2/17", "L-2%2F17"), ("../a", "%2E.%2Fa"), ("nul", "%6Eul"), ("50%", "50%25")],
)
def test_a_serial_is_never_a_path_or_a_device(serial, stem):
    assert file_stem(serial) == stem


def test_two_long_serials_have_two_replies():
    first, second = (file_stem("歯" * 100 + end) for end in "12")
    assert first != second
    assert len(first.encode()) <= 200


def test_a_reply_folder_may_lie_in_an_inbox_but_not_be_one(plant):
    plant.configure('[testers.default]\nreply_folder = "inbox/replies"\n[release]\nper_gear_pdfs = false')
    plant.drop("a.csv", export(10, 0))
    for _ in range(2):
        assert gearcert("run", "--once").returncode == 0
    assert (plant.inbox / "replies" / "SN-1.txt").read_text().splitlines()[0] == "OK"
    assert plant.rows(Arrival.path) == ["a.csv"]

    plant.configure('[testers.default]\nreply_folder = "inbox"')
    with pytest.raises(SiteError, match="reply_folder"):
        Inbox(plant.site, plant.database, "default")


def test_a_reply_that_cannot_be_written_is_reported_and_written_later(plant):
    tester = Tester(plant)
    (plant.home / "replies").write_text("This file is in the folder's way.")
    tester.close(export(10, 0))
    tester.grade()
    tester.inbox.update_replies()
    tester.inbox.scan()
    assert "Replies cannot be written" in tester.inbox.problem
    (plant.home / "replies").unlink()
    assert tester.signal() == "OK"


def test_a_file_is_recorded_at_its_close_or_move_without_settling(plant):
    plant.configure(LINE, settle=3000, scan=3000)
    with watching(plant):
        eventually(lambda: plant.scans() == 1)
        plant.drop("a.csv", export(10, 0))
        eventually(lambda: plant.count(Arrival))
        (plant.home / "b.csv").write_text(export(11, 10))
        (plant.home / "b.csv").rename(plant.inbox / "b.csv")
        eventually(lambda: plant.count(Arrival) == 2)


@pytest.mark.slow
def test_the_running_service_answers_each_test(any_plant):
    any_plant.configure(LINE, settle=3000)
    with any_plant.running():
        eventually(lambda: any_plant.scans() == 2)
        for minute, (size, signal) in enumerate(((10, "OK"), (25, "NOK"), (11, "OK"))):
            content = export(size, minute * 10)
            digest = hashlib.sha256(content.encode()).hexdigest()
            any_plant.drop("result.csv", content)
            eventually(lambda digest=digest: reply(any_plant).get("sha256") == digest)
            assert reply(any_plant)["signal"] == signal


def test_the_start_of_the_next_export_is_not_taken_for_the_one_that_was_closed(plant):
    plant.configure(LINE, settle=3000)
    inbox, whole = Inbox(plant.site, plant.database, "default"), export(10, 0)
    for content, has_closed in ((whole[:3000], False), (whole, True)):
        plant.drop("result.csv", content)
        inbox.capture.take_closed("result.csv")
        if not has_closed:  # That close was the last export's, and the event of this write follows it.
            inbox.capture.announce("result.csv")
        time.sleep(GRACE_SECONDS)
        inbox.take_settled(lambda: None, lambda: False)
        assert plant.count(Arrival) == has_closed
    assert plant.rows(SourceFile.size) == [len(whole.encode())]
