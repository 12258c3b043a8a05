"""Exports that are handed in: what a preview promises is what submitting does."""

import re

import pytest

from gearcert.common.errors import InputError
from gearcert.pipeline.intake import uploads
from gearcert.pipeline.measurements import held_files
from gearcert.store.models import Arrival, Event, Job, Measurement
from support.exports import bad, composite, good, header, runout


def preview(plant, content, name="gear.csv", tester="default"):
    return uploads.preview(plant.site, plant.database, content.encode(), name, tester)


def submit(plant, content, name="gear.csv", tester="default"):
    return uploads.submit(plant.site, plant.database, content.encode(), name, tester, actor="QM")


def test_a_preview_joins_the_gears_other_files_and_writes_nothing(any_plant):
    plant = any_plant
    plant.take("roll.csv", header() + composite(25))
    events = plant.count(Event)
    shown = preview(plant, header() + runout())
    assert (shown.findings.evaluation.verdict, plant.count(Event)) == ("nonconforming", events)
    kept = submit(plant, header() + runout())
    assert [(each["id"], each["verdict"]) for each in plant.inspections()] == [(kept.inspection_id, "nonconforming")]
    assert plant.rows(Arrival.id, Arrival.inbox)[-1] == (2, "upload by QM")


def test_an_earlier_pass_does_not_stand_for_a_gear_that_failed_since(plant):
    failed = submit(plant, bad(measured_at="2026-03-05T08:00:00Z"))
    shown = preview(plant, good())
    assert (shown.outdated, shown.verdict) == (True, "nonconforming")
    assert submit(plant, good()).inspection_id == failed.inspection_id


def test_an_upload_with_no_measuring_time_replaces_no_test_until_a_person_dates_it(any_plant):
    plant, undated = any_plant, good(measured_at=None)
    plant.take("failed.csv", bad(measured_at="2026-03-05T08:00:00Z"))
    shown, kept = preview(plant, undated), submit(plant, undated)
    assert shown.reason == kept.reason
    assert "states no measuring time" in kept.reason
    held_files.retry(plant.site, plant.database, kept.hold_id, actor="QM", reason="once more")
    (held,) = plant.held()
    dated = {"Measured at": "2026-03-01T08:00:00Z"}
    held_files.retry(plant.site, plant.database, held["id"], actor="QM", reason="from the log", supplied=dated)
    assert ([each["verdict"] for each in plant.inspections()], plant.held()) == (["nonconforming"], [])
    assert plant.count(Measurement) == 2


def test_uploads_with_no_measuring_time_are_judged_where_they_replace_nothing(plant):
    submit(plant, header(measured_at=None, runout_grade=7) + composite(), "roll.csv")
    submit(plant, header(measured_at=None, runout_grade=7) + runout(), "runout.csv")
    assert ([each["verdict"] for each in plant.inspections()], plant.held()) == (["conforming"], [])


@pytest.mark.parametrize(("measured_at", "released"), [(None, False), ("2026-03-06T08:00:00Z", True)])
def test_a_failure_that_comes_after_an_undated_upload_takes_its_release_back(plant, measured_at, released):
    submit(plant, good(measured_at=measured_at))
    plant.take("failed.csv", bad(measured_at="2026-03-05T08:00:00Z"))
    (current,) = plant.inspections()
    assert (bool(current["released"]), bool(current["waiting"])) == (released, not released)


def test_so_does_a_failure_whose_file_also_joins_the_upload(plant):
    submit(plant, header(measured_at=None) + composite())
    plant.take("failed.csv", header(measured_at="2026-03-05T08:00:00Z") + composite(25) + runout())
    (current,) = plant.inspections()
    assert (current["verdict"], current["released"]) == ("conforming", None)
    assert "no measuring time" in current["waiting"]


def test_the_same_bytes_are_measured_once(any_plant):
    first = submit(any_plant, good())
    for name in ("gear.csv", "copy.csv"):
        shown, kept = preview(any_plant, good(), name), submit(any_plant, good(), name)
        assert (shown.known, kept.known, shown.inspection_id, kept.inspection_id) == (
            True,
            True,
            *[first.inspection_id] * 2,
        )
    assert any_plant.count(Measurement) == 1


def test_a_file_is_held_for_the_reason_that_its_preview_gave_also_after_a_dismissal(plant):
    content = good(serial=None)
    shown, kept = preview(plant, content), submit(plant, content)
    assert shown.reason == kept.reason == "The serial number is not stated."
    assert preview(plant, content).hold_id == submit(plant, content).hold_id == kept.hold_id
    held_files.dismiss(plant.database, [kept.hold_id], actor="QM", reason="a trial")
    assert submit(plant, content).hold_id == submit(plant, content).hold_id == kept.hold_id + 1
    assert len(plant.held()) == 1


def test_the_service_may_read_an_upload_first(plant, monkeypatch):
    read = uploads.read_arrival
    monkeypatch.setattr(uploads, "read_arrival", lambda *job: (read(*job), read(*job)))
    assert submit(plant, good()).inspection_id == 1
    assert plant.count(Measurement) == 1


def test_an_upload_that_cannot_be_read_at_once_is_left_to_the_service(plant, monkeypatch):
    monkeypatch.setattr(uploads, "read_arrival", lambda *_: 1 / 0)
    kept = submit(plant, good())
    assert (kept.inspection_id, kept.hold_id, plant.rows(Job.kind)) == (None, None, ["read"])


def test_a_name_loses_its_folders_and_an_unknown_tester_is_refused(plant):
    assert submit(plant, good(), "..\\../etc/a\x00b.csv").name == "a_b.csv"
    with pytest.raises(InputError, match="is not in gearcert"):
        submit(plant, bad(), tester="nobody")
    assert plant.rows(Arrival.path) == ["a_b.csv"]


def test_only_the_previewed_bytes_are_submitted(web):
    client, files = web.logged_in("inspector"), [("files", ("<i>a.csv", good())), ("files", ("b.csv", "junk"))]
    page = client.submit("/upload/preview", files=files, tester="default").text
    assert ("Conforming" in page, "Would be held" in page, "<i>" in page) == (True, True, False)
    previewed = re.search(r'name="previewed" value="(\w+)"', page)[1]
    swapped = [("files", ("<i>a.csv", bad())), files[1]]
    assert client.submit("/upload", files=swapped, tester="default", previewed=previewed).status_code == 400
    assert web.plant.count(Arrival) == 0
    assert 'href="/gears/1"' in client.submit("/upload", files=files, tester="default", previewed=previewed).text
    assert ("Test inspector (user inspector)", "file arrived") in web.plant.rows(Event.actor, Event.action)
    assert [file["name"] for file in web.plant.held()] == ["b.csv"]
