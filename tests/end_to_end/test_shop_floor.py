"""What shop floors do to an inbox, against one running service. Each test has gears and files of its own."""

import fcntl
import os
import signal

import pytest

from gearcert.admin.health.status import status
from gearcert.readers.limits import FILE_BYTES
from gearcert.store.models import Arrival, InboxState, Job, SeenFile
from support.exports import bad, composite, good, header, values
from support.floor import FAULTS, environment, obey_permissions
from support.plant import Plant, eventually, pdf_text

TESTERS = """
[testers.share]
inbox = "../share"
[testers.locked]
inbox = "../locked"
[testers.tidy]
move_after_seconds = 0.2
[testers.comma]
decimal = ","
[testers.tokyo]
timezone = "Asia/Tokyo"
date_order = "dmy"
keys = { serial = "WP-ID" }
[testers.chicago]
timezone = "America/Chicago"
date_order = "mdy"
path_pattern = '(?P<serial>[^/]+)\\.csv'
"""


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def floor(tmp_path_factory, request):
    top = 'timezone = "Europe/Berlin"'
    if request.param == "postgresql":
        top += f'\ndatabase_url = "{request.getfixturevalue("postgres").new_database()}"'
    folder = tmp_path_factory.mktemp("floor")
    (folder / "share").mkdir()
    (folder / "locked").mkdir()
    with Plant(folder / "site") as plant:
        plant.configure(TESTERS, top=top, settle=0.2, scan=0.2)
        plant.drop("../../locked/gear.csv", good(serial="read-only")).chmod(0o444)
        (folder / "locked").chmod(0o555)
        variables = environment(plant, PYTHONPATH=FAULTS, TZ="Pacific/Kiritimati")
        with plant.running(env=variables, preexec_fn=obey_permissions):
            eventually(lambda: plant.scans() == 7)
            yield plant
        (folder / "locked").chmod(0o755)
        assert "Traceback" not in plant.log.read_text()


def judged(floor, serial):
    (inspection,) = eventually(lambda: floor.inspections(serial=serial, replaced_too=True))
    return inspection


def certificate(floor, serial):
    (path,) = eventually(lambda: [path for path in floor.certificates() if path.stem.endswith(f"_{serial}")])
    return path


def held(floor, name):
    return [file for file in floor.held() if file["name"] == name]


def arrivals(floor, start):
    return [path for path in floor.rows(Arrival.path) if path.startswith(start)]


def problem(floor, tester):
    return dict(floor.rows(InboxState.tester, InboxState.problem))[tester]


def catch_up(floor, folder="."):
    """A later file has come through, so the watcher has had its chance at all before it."""
    serial = f"marker-{floor.count(Arrival)}"
    floor.drop(f"{folder}/{serial}.csv", good(serial=serial, grade=None))
    judged(floor, serial)


def test_a_file_that_appears_empty_and_is_filled_later_gives_one_result(floor):
    path = floor.drop("late.csv", "")
    catch_up(floor)
    path.write_text(good(serial="late"), "utf-8")
    assert values(judged(floor, "late"))["runout"] == 16
    eventually(lambda: not held(floor, "late.csv"))


@pytest.mark.parametrize("reserved", [False, True], ids=["appended", "length reserved"])
def test_a_stalled_copy_gives_no_verdict_and_its_entry_clears_when_the_rest_comes(floor, reserved):
    serial = f"stalled-{reserved}"
    whole = bad(serial=serial).encode()
    path = floor.drop(f"{serial}.csv", whole[:600].ljust(len(whole) * reserved, b"\0"))
    eventually(lambda: held(floor, path.name))
    assert floor.inspections(serial=serial) == []
    with path.open("r+b") as file:
        file.seek(600)
        file.write(whole[600:])
    assert judged(floor, serial)["verdict"] == "nonconforming"
    assert held(floor, path.name) == []


def test_a_busy_file_is_taken_once_free_with_no_new_event(floor):
    path = floor.drop("busy.tmp", good(serial="busy"))
    before = signal.signal(signal.SIGIO, signal.SIG_IGN)  # sent to a lease's holder when another wants the file
    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            path.rename(path.with_suffix(".csv"))
            eventually(lambda: "busy.csv" in (problem(floor, "default") or ""))
            assert arrivals(floor, "busy") == []
    finally:
        signal.signal(signal.SIGIO, before)
    assert judged(floor, "busy")["verdict"] == "conforming"
    eventually(lambda: problem(floor, "default") is None)


def test_a_file_under_a_temporary_name_is_taken_once_and_only_after_its_renaming(floor):
    names = ["a.csv.tmp", "b.PART", "~$c.csv", ".d.csv", ".hidden/e.csv"]
    first, *_ = (floor.drop(f"renamed/{name}", good(serial="renamed")) for name in names)
    catch_up(floor)
    assert arrivals(floor, "renamed/") == []
    first.rename(first.with_suffix(""))
    judged(floor, "renamed")
    assert arrivals(floor, "renamed/") == ["renamed/a.csv"]


def test_every_file_of_a_folder_moved_in_whole_is_taken(floor):
    names = ["1.csv", "a/2.csv", "a/b/3.csv"]
    for index, name in enumerate(names):
        floor.drop(f"../staged/{name}", good(serial=f"moved-{index}"))
    (floor.home / "staged").rename(floor.inbox / "moved")
    assert [judged(floor, f"moved-{index}")["verdict"] for index in range(3)] == ["conforming"] * 3


def test_one_copy_with_many_events_gives_one_inspection_and_one_number(floor):
    path = floor.drop("chatty.csv", "")
    for line in good(serial="chatty").splitlines(keepends=True):
        with path.open("a", encoding="utf-8") as file:
            file.write(line)
    certificate(floor, "chatty")
    os.utime(path, (1e9, 1e9))
    path.chmod(0o640)
    catch_up(floor)
    assert certificate(floor, "chatty").name.startswith(judged(floor, "chatty")["certificate"])


def test_an_outage_shows_in_the_health_and_the_shares_return_repeats_nothing(floor):
    def health():
        return next(found for found in status(floor.site, floor.database) if found.check == "watch share")

    share = floor.site.inbox("share")
    (share / "old.csv").write_text(good(serial="before"), "utf-8")
    issued = certificate(floor, "before").stat()
    away = share.rename(share.with_name("away"))
    eventually(lambda: health().level == "failed")
    assert "cannot be reached" in health().message
    catch_up(floor)  # the other inboxes go on
    os.utime(away / "old.csv")  # a share comes back with other times
    (away / "new.csv").write_text(good(serial="meanwhile"), "utf-8")
    away.rename(share)
    judged(floor, "meanwhile")
    catch_up(floor, share)
    eventually(lambda: health().level == "ok")
    assert (arrivals(floor, "old.csv"), judged(floor, "before")["attempt"]) == (["old.csv"], 1)
    assert certificate(floor, "before").stat().st_mtime_ns == issued.st_mtime_ns


def test_a_tester_that_always_writes_one_name_loses_no_settled_file(floor):
    for index in range(3):
        path = floor.drop("result.csv", good(serial=f"same-name-{index}"))
        os.utime(path, (1e9, 1e9))  # the same size and time too
        judged(floor, f"same-name-{index}")
    assert arrivals(floor, "result.csv") == ["result.csv"] * 3


def test_files_are_recorded_and_judged_while_the_renderer_is_stuck(floor):
    floor.drop("stalls.csv", good(serial="stalls"))
    note = floor.home / "stalls"
    renderer = int(eventually(lambda: note.exists() and note.read_text()))
    try:
        floor.drop("overtakes.csv", good(serial="overtakes"))
        assert judged(floor, "overtakes")["verdict"] == "conforming"
        assert not [path for path in floor.certificates() if "stalls" in path.name]
    finally:
        os.kill(renderer, signal.SIGCONT)
    assert certificate(floor, "stalls").name < certificate(floor, "overtakes").name


@pytest.mark.parametrize(
    ("serial", "stated", "stored", "printed"),
    [
        ("midnight", "2026-06-10 00:00", "2026-06-09T22:00:00Z", "2026-06-10 00:00 +02:00"),
        ("new-year", "2026-01-01 00:30", "2025-12-31T23:30:00Z", "2026-01-01 00:30 +01:00"),
        ("winter", "2026-03-29 01:59", "2026-03-29T00:59:00Z", "2026-03-29 01:59 +01:00"),
        ("summer", "2026-03-29 03:00", "2026-03-29T01:00:00Z", "2026-03-29 03:00 +02:00"),
    ],
)
def test_database_and_pdf_agree_on_a_time_whatever_the_servers_zone(floor, serial, stated, stored, printed):
    floor.drop(f"{serial}.csv", good(serial=serial, measured_at=stated))
    assert judged(floor, serial)["measured_at"] == stored
    assert printed in " ".join(pdf_text(certificate(floor, serial)).split())


def test_a_comma_before_three_digits_is_decided_by_the_file_or_the_profile_or_else_held(floor):
    def export(serial, *others):
        readings = ["1,234", *others, *["2,000"] * (19 - len(others))]
        rows = "".join(f"{space};{reading}\n" for space, reading in enumerate(readings, 1))
        return header(serial=serial, grade=None).replace(",", ";") + f"\nTooth space;Radial position (µm)\n{rows}"

    floor.drop("by-file.csv", export("by-file", "1,5"))
    floor.drop("comma/by-profile.csv", export("by-profile"))
    floor.drop("undecided.csv", export("undecided"))
    assert values(judged(floor, "by-file"))["runout"] == values(judged(floor, "by-profile"))["runout"] == 0.766
    assert "thousands" in eventually(lambda: held(floor, "undecided.csv"))[0]["reason"]


def test_no_link_is_followed_out_of_an_inbox_and_a_pipe_blocks_nothing(floor):
    outside = floor.drop("../private/gear.csv", good(serial="private"))
    odd = floor.inbox / "odd"
    odd.mkdir()
    (odd / "file.csv").symlink_to(outside)
    (odd / "folder").symlink_to(outside.parent)
    (odd / "loop").symlink_to(odd)
    os.mkfifo(odd / "pipe.csv")
    floor.drop("odd/plain.csv", good(serial="beside-a-pipe"))
    judged(floor, "beside-a-pipe")
    catch_up(floor)
    assert arrivals(floor, "odd/") == ["odd/plain.csv"]


def test_a_file_over_the_limit_is_held_unread_until_a_smaller_one_replaces_it(floor):
    path = floor.drop("huge.tmp", "")
    os.truncate(path, FILE_BYTES + 1)
    path.chmod(0o200)  # so that any attempt to read it would fail
    path = path.rename(path.with_suffix(".csv"))
    (entry,) = eventually(lambda: held(floor, "huge.csv"))
    assert ("the limit is 64 MB" in entry["reason"], entry["sha256"]) == (True, None)
    floor.drop("huge.tmp", good(serial="smaller")).replace(path)
    judged(floor, "smaller")
    assert held(floor, "huge.csv") == []


def test_a_name_that_is_not_utf_8_is_taken_and_printed_with_its_bytes(floor):
    floor.drop(os.fsdecode(b"Pr\xfcfung.csv"), good(serial="latin-1"))
    assert "Pr\\xfcfung.csv" in pdf_text(certificate(floor, "latin-1"))


def test_each_tester_has_its_own_inbox_profile_and_zone(floor):
    stated = {"serial": None, "measured_at": "03/04/2026 08:00"}
    floor.drop("tokyo/gear.csv", "WP-ID,east\n" + good(**stated))
    floor.drop("chicago/west.csv", good(**stated))
    assert judged(floor, "east")["measured_at"] == "2026-04-02T23:00:00Z"
    assert judged(floor, "west")["measured_at"] == "2026-03-04T14:00:00Z"
    assert arrivals(floor, "tokyo/") == arrivals(floor, "chicago/") == []  # not taken by the inbox around them


def test_a_read_only_inbox_works(floor):
    certificate(floor, "read-only")
    assert (problem(floor, "locked"), len(list(floor.site.inbox("locked").iterdir()))) == (None, 1)


def test_recorded_files_are_moved_away_overwriting_nothing_and_held_ones_stay(floor):
    junk = floor.drop("tidy/junk.csv", "nothing")
    exports = [good(serial=f"tidy-{index}") for index in range(2)]
    for export in exports:
        path = floor.drop("tidy/result.csv", export)
        eventually(lambda path=path: not path.exists())
    assert sorted(path.read_text("utf-8") for path in (floor.inbox / "tidy/_processed").iterdir()) == exports
    assert [judged(floor, f"tidy-{index}")["verdict"] for index in range(2)] == ["conforming"] * 2
    assert junk.exists()
    assert not [path for path in floor.rows(SeenFile.path) if "_processed" in path]


def test_gears_with_no_serial_are_told_apart_by_lot_and_sequence(floor):
    floor.drop("first.csv", header(serial=None, lot="L-7", sequence=1) + composite())
    floor.drop("second.csv", header(serial=None, lot="L-7", sequence=2) + composite(25))
    assert [judged(floor, f"L-7/{number}")["verdict"] for number in (1, 2)] == ["conforming", "nonconforming"]


def test_a_step_whose_worker_is_killed_is_done_once_by_another(floor):
    floor.drop("dies-once.csv", good(serial="dies-once"))
    certificate(floor, "dies-once")
    assert judged(floor, "dies-once")["attempt"] == 1
    assert len(set((floor.home / "dies-once").read_text().split())) == 2


def test_a_file_that_kills_every_worker_is_held_after_ten_tries_and_the_service_lives(floor):
    floor.drop("dies-always.csv", good(serial="dies-always"))
    (entry,) = eventually(lambda: held(floor, "dies-always.csv"))
    assert "10 times" in entry["reason"]
    catch_up(floor)
    eventually(lambda: floor.count(Job) == 0)
    assert len((floor.home / "dies-always").read_text().split()) == 10
    assert floor.inspections(serial="dies-always") == []
