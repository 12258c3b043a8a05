"""No version of a file is lost, however its tester writes it and whatever the database is doing."""

import logging
import sqlite3
import time
from contextlib import closing, contextmanager

import pytest

from gearcert.admin.health import status as health
from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.pipeline.intake.spool import Spool
from gearcert.readers import Profile
from gearcert.readers.splitting.growing import whole_gears_of
from gearcert.store.job_queue import Step
from gearcert.store.models import Arrival, InboxState, Measurement, SourceFile
from support import many_gears
from support.exports import good
from support.floor import watching
from support.plant import eventually
from support.web import Web


def kept(plant):
    """Return the bytes of each whole file that has arrived, from the first."""
    with plant.database.reading() as session:
        arrivals = plant.rows(Arrival.id, Arrival.source_id, Arrival.whole_id)
        return [session.get_one(SourceFile, source).content for _, source, whole in arrivals if not whole]


def write_and_wait(plant, inbox, name, content):
    """Write a file, and return as soon as the spool or the database has it."""
    plant.drop(name, content)
    eventually(lambda: inbox.capture.captured_before(time.monotonic()).get(name) == inbox.folder.stamp(name))


def append(path, text):
    with path.open("a", encoding="utf-8") as file:
        file.write(text)


@contextmanager
def long_write(plant):
    assert plant.count(Arrival) == 0
    with closing(sqlite3.connect(plant.database.file, timeout=30)) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield


@pytest.mark.parametrize("by_renaming", [False, True])
def test_each_version_of_a_file_that_never_settles_is_measured_once(any_plant, by_renaming):
    plant = any_plant
    plant.configure(settle=2, scan=10)
    with watching(plant) as inbox:
        eventually(plant.scans)
        for number in range(40):
            if by_renaming:
                plant.drop("result.tmp", good(serial=f"SN-{number}")).replace(plant.inbox / "result.csv")
                eventually(lambda: inbox.capture.captured_before(time.monotonic()) == dict(inbox.folder.files(print)))
            else:
                write_and_wait(plant, inbox, "result.csv", good(serial=f"SN-{number}"))
        eventually(lambda: plant.count(Arrival) == 40)
    plant.work((Step.READ,))
    assert plant.rows(Measurement.id, Measurement.serial) == [(number + 1, f"SN-{number}") for number in range(40)]
    assert plant.rows(InboxState.missed_at) == [None]


def test_versions_are_captured_while_a_long_write_holds_the_database(plant):
    plant.configure(settle=1)
    versions = [f"version {number}".encode() for number in range(14)]
    with watching(plant) as inbox:
        eventually(plant.scans)
        with long_write(plant):
            for version in versions:
                write_and_wait(plant, inbox, "result.csv", version)
            eventually(lambda: len(Spool(inbox.spool.folder)) == 14)
        eventually(lambda: kept(plant) == versions)
        eventually(lambda: not inbox.spool)
    assert list(inbox.spool.folder.iterdir()) == []


def test_what_was_captured_outlasts_a_kill_and_is_recorded_once(plant):
    plant.configure(settle=600)
    killed = Inbox(plant.site, plant.database, "default")
    for name, content in (("a.csv", "first"), ("a.csv", "second"), ("gone.csv", "third"), ("b.csv", "fou")):
        plant.drop(name, content)
        killed.capture.take_closed(name)
    (plant.inbox / "gone.csv").unlink()
    append(plant.inbox / "b.csv", "rth")

    plant.configure(settle=0)
    for _ in range(2):
        plant.work(())
    assert sorted(kept(plant)) == [b"first", b"fourth", b"second", b"third"]


def test_a_version_that_a_power_cut_tore_is_reported_and_not_graded(plant):
    plant.configure(settle=600)
    inbox = Inbox(plant.site, plant.database, "default")
    plant.drop("a.csv", "whole")
    inbox.capture.take_closed("a.csv")
    (spooled,) = inbox.spool.folder.iterdir()
    spooled.write_bytes(spooled.read_bytes()[:-2])
    plant.drop("a.csv", "next")

    plant.configure(settle=0)
    plant.work(())
    assert (kept(plant), plant.rows(InboxState.missed_path)) == ([b"next"], ["a.csv"])


def test_versions_wait_in_memory_while_the_spool_cannot_be_written(plant):
    plant.configure(settle=1)
    plant.site.spool.write_text("This file is in the folder's way.")
    with watching(plant) as inbox:
        eventually(plant.scans)
        for version in ("first", "second"):
            write_and_wait(plant, inbox, "result.csv", version)
        eventually(lambda: kept(plant) == [b"first", b"second"])


def test_a_file_that_is_closed_after_each_part_or_renamed_is_recorded_once(plant):
    plant.configure(settle=600)
    inbox = Inbox(plant.site, plant.database, "default")
    whole = good()
    for end in (100, 5000, len(whole)):
        plant.drop("export", whole[:end])
        inbox.capture.take_closed("export")
    (plant.inbox / "export").rename(plant.inbox / "SN-1.csv")
    inbox.capture.take_closed("SN-1.csv", renamed_from="export")

    plant.configure(settle=0)
    plant.work(())
    assert (kept(plant), plant.rows(Arrival.path)) == ([whole.encode()], ["SN-1.csv"])


@pytest.mark.parametrize("events", [True, False])
def test_the_gears_of_a_file_that_keeps_growing_are_graded_as_they_become_whole(plant, events):
    plant.configure(settle=0.5, scan=0.05, events=events)
    path, serials = plant.drop("shift.csv", ""), []

    def grow():
        serials.append(f"S{len(serials)}")
        append(path, many_gears.trace_export(serials[-1], len(serials) % 60, 20 + len(serials) / 100))
        return plant.count(Arrival)

    with watching(plant):
        eventually(grow)
        eventually(lambda: kept(plant)[-1] == path.read_bytes())
    plant.work((Step.READ,))
    assert (plant.rows(Measurement.id, Measurement.serial), plant.held()) == (list(enumerate(serials, 1)), [])
    assert plant.rows(InboxState.missed_at) == [None]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("heading", "gear"),
    [
        ("", lambda serial: many_gears.trace_export(serial, 1)),
        ("Part number,R-1\n\n" + many_gears.LONG_TITLES, many_gears.long_rows),
        (many_gears.DATED_TITLES, lambda serial: many_gears.dated_row(serial, 1)),
    ],
    ids=["exports", "long table", "results table"],
)
def test_no_cut_of_a_growing_file_gives_a_part_of_a_gear(heading, gear, encoding):
    texts = [heading + "".join(gear(f"S{number}") for number in range(1, count + 1)) for count in range(1, 5)]
    wholes = [text.encode(encoding) for text in texts]
    step = len(wholes[-1]) // 40 * 2
    found = {whole_gears_of(wholes[-1][:end], many_gears.VALUES, "a.csv") for end in range(2, len(wholes[-1]), step)}
    assert {wholes[1], wholes[2]} <= found <= {b"", *wholes}


def test_one_gears_slow_export_is_not_read_before_it_has_settled():
    whole = good().encode()
    assert {whole_gears_of(whole[:end], Profile(), "a.csv") for end in range(0, len(whole), 97)} == {b""}


def test_a_file_that_is_overwritten_without_events_is_reported_in_the_log_the_checks_and_the_board(
    plant, caplog, monkeypatch
):
    monkeypatch.setattr(health, "check_service", lambda *_: HealthFinding("service", Level.OK, "It is running."))
    plant.configure(scan=0.05, events=False)
    with caplog.at_level(logging.WARNING), watching(plant):
        plant.drop("a.tmp", "first").rename(plant.inbox / "<result>.csv")
        eventually(lambda: plant.count(Arrival) == 1)
        append(plant.inbox / "<result>.csv", " and more")
        eventually(lambda: plant.count(Arrival) == 2)
        assert "missed" not in caplog.text
        plant.drop("a.tmp", "second").rename(plant.inbox / "<result>.csv")
        eventually(lambda: plant.rows(InboxState.missed_path) == ["<result>.csv"])

    assert "may have been missed" in caplog.text
    (finding,) = (each for each in health.status(plant.site, plant.database) if each.check == "watch default")
    assert (finding.level, "may have been missed" in finding.message) == (Level.WARNING, True)
    assert "&lt;result&gt;.csv" in Web(plant).logged_in("viewer").get("/").text


def test_a_file_that_was_overwritten_while_the_service_was_stopped_is_reported(plant):
    plant.take("result.csv", "first")
    assert plant.rows(InboxState.missed_path) == [None]
    plant.take("result.csv", "third")
    plant.take("other.csv", "fourth")
    assert plant.rows(InboxState.missed_path) == ["result.csv"]


def test_a_version_that_was_gone_before_its_close_was_seen_is_reported(plant):
    plant.take("result.csv", "first")
    inbox = Inbox(plant.site, plant.database, "default")
    inbox.scan()
    plant.drop("result.csv", "second")
    plant.drop("result.csv", "third")
    inbox.notice(["result.csv"])
    for _ in range(2):
        inbox.capture.announce("result.csv")
        inbox.capture.take_closed("result.csv")
    inbox.recorder.save_state()
    assert plant.rows(InboxState.missed_path) == ["result.csv"]


@pytest.mark.parametrize("start", ["", "thi"])
def test_a_version_that_the_next_had_begun_to_overwrite_is_reported(plant, start):
    plant.take("result.csv", "first")
    inbox = Inbox(plant.site, plant.database, "default")
    inbox.scan()
    plant.drop("result.csv", "second")
    path = plant.drop("result.csv", start)
    inbox.notice(["result.csv"])
    inbox.capture.take_closed("result.csv")
    inbox.capture.announce("result.csv")
    append(path, "third".removeprefix(start))
    inbox.capture.take_closed("result.csv")
    inbox.recorder.save_state()
    assert plant.rows(InboxState.missed_path) == ["result.csv"]


@pytest.mark.parametrize(("last", "missed"), [("second", None), ("third", "result.csv")])
def test_a_look_in_the_middle_of_a_write_is_reported_only_if_that_version_never_comes(plant, monkeypatch, last, missed):
    plant.configure(settle=600)
    inbox = Inbox(plant.site, plant.database, "default")
    inbox.scan()
    plant.drop("result.csv", "first")
    inbox.capture.take_closed("result.csv")
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1300)
    plant.drop("result.csv", "sec")
    inbox.capture.announce("result.csv")
    inbox.notice(["result.csv"])
    inbox.capture.take_due(lambda: False)
    plant.drop("result.csv", last)
    inbox.capture.take_closed("result.csv")
    inbox.recorder.save_state()
    assert plant.rows(InboxState.missed_path) == [missed]


def test_the_start_of_a_file_is_not_recorded_while_its_rest_cannot_be_read(plant, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "The file is locked")

    inbox = Inbox(plant.site, plant.database, "default")
    path = plant.drop("a.csv", "who")
    inbox.capture.take_closed("a.csv")
    append(path, "le")
    inbox.notice(["a.csv"])
    with monkeypatch.context() as patch:
        patch.setattr(inbox.folder, "read", refuse)
        inbox.take_settled(lambda: None, lambda: False)
    inbox.take_settled(lambda: None, lambda: False)
    assert kept(plant) == [b"whole"]
