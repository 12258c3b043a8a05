"""The real watcher thread, where a rule needs a look inside."""

import os
import sys
from datetime import UTC, datetime

import pytest

from gearcert.pipeline.intake import watcher
from gearcert.pipeline.intake.folder import Folder
from gearcert.pipeline.intake.recorder import BATCH_FILES
from gearcert.store.models import Arrival, Certificate, InboxState
from support.exports import good
from support.floor import watching
from support.plant import eventually, pdf_text

_listeners = []
sys.addaudithook(lambda event, arguments: event == "open" and [listen(arguments[0]) for listen in _listeners])


@pytest.fixture
def opened(plant):
    """The names of the inbox's files that this process opens."""
    names, start = [], f"{plant.inbox}/"
    _listeners.append(lambda path: str(path).startswith(start) and names.append(str(path).removeprefix(start)))
    yield names
    _listeners.clear()


def two_more_scans(inbox):
    scans = inbox.scans
    eventually(lambda: inbox.scans > scans + 2)


def test_a_scan_opens_no_old_file_even_after_a_restart(plant, opened):
    plant.configure(scan=0.05)
    for index in range(300):
        plant.drop(f"{index % 7}/{index}.csv", str(index))
    opened.clear()
    with watching(plant) as inbox:
        eventually(lambda: plant.count(Arrival) == 300)
        two_more_scans(inbox)
    assert len(opened) == 300
    plant.drop("new.csv", "new")
    opened.clear()
    with watching(plant) as inbox:
        eventually(lambda: plant.count(Arrival) == 301)
        two_more_scans(inbox)
    assert opened == ["new.csv"]


def test_a_new_file_does_not_wait_for_the_backlog(plant, monkeypatch):
    def write_once():
        if not (plant.inbox / "result.csv").exists():
            plant.drop("result.csv", "new")

    monkeypatch.setattr(watcher, "_TIME_SLICE_SECONDS", 0)
    plant.configure(scan=0.05)
    for index in range(4 * BATCH_FILES):
        plant.drop(f"{index}.csv", str(index))
    with watching(plant, on_recorded=write_once):
        eventually(lambda: "result.csv" in plant.rows(Arrival.path))
    assert [path for _, path in plant.rows(Arrival.id, Arrival.path)].index("result.csv") < 2 * BATCH_FILES


def test_each_version_of_a_file_is_kept_while_the_database_is_away(plant, postgres, monkeypatch):
    def read_and_tell(folder, path, stamp):
        versions.append(read(folder, path, stamp))
        return versions[-1]

    versions, read = [], Folder.read
    monkeypatch.setattr(Folder, "read", read_and_tell)
    monkeypatch.setenv("GEARCERT_DATABASE_URL", postgres.new_database())
    plant.drop("result.csv", "first")
    with watching(plant):
        eventually(lambda: plant.count(Arrival))
        postgres.stop()
        try:
            for version in (b"second", b"third"):
                plant.drop("result.tmp", version).replace(plant.inbox / "result.csv")
                eventually(lambda version=version: version in versions)
        finally:
            postgres.start()
        eventually(lambda: plant.count(Arrival) == 3)


def test_a_share_that_is_unmounted_is_not_taken_for_an_empty_inbox(plant, monkeypatch):
    mounts = {plant.home}
    monkeypatch.setattr(os.path, "ismount", mounts.__contains__)  # mounting takes privileges
    plant.configure(scan=0.05)
    mounts.add(plant.inbox)
    with watching(plant):
        eventually(plant.scans)
        mounts.remove(plant.inbox)
        eventually(lambda: f"nothing is mounted on {plant.inbox}" in (plant.rows(InboxState.problem)[0] or ""))
        mounts.add(plant.inbox)
        eventually(lambda: plant.rows(InboxState.problem) == [None])


def test_a_file_swapped_for_a_link_or_a_pipe_after_the_scan_is_not_read(plant):
    folder, path = Folder(plant.inbox), plant.drop("a/gear.csv", "private")
    stamp = folder.stamp("a/gear.csv")
    path.parent.rename(plant.home / "outside")
    path.parent.symlink_to(plant.home / "outside")
    os.mkfifo(plant.inbox / "pipe.csv")
    assert (folder.read("a/gear.csv", stamp), folder.read("pipe.csv", stamp)) == (None, None)


def test_number_pdf_and_database_enter_the_new_year_together(plant, monkeypatch):
    plant.configure(top='timezone = "Europe/Berlin"')
    moments = [datetime(2030, 12, 31, 22, 59, 59, tzinfo=UTC), datetime(2030, 12, 31, 23, tzinfo=UTC)]
    for count, moment in enumerate(moments, 1):
        monkeypatch.setattr("gearcert.pipeline.certificates.numbering.now", lambda moment=moment: moment)
        with watching(plant):
            plant.drop(f"{count}.tmp", good(serial=count)).rename(plant.inbox / f"{count}.csv")
            eventually(lambda count=count: plant.count(Arrival) == count)
        plant.work()
    assert plant.rows(Certificate.number, Certificate.recorded_at) == [
        ("2030-000001", moments[0]),
        ("2031-000001", moments[1]),
    ]
    old, new = map(pdf_text, plant.certificates())
    assert ("2030-12-31" in old, "2031-01-01" in new) == (True, True)
