"""The read step among other workers, and what it stores."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from sqlalchemy import event
from sqlalchemy.engine import Engine

from gearcert.domain.quantities import Family, Flank
from gearcert.domain.traces import FlankTrace, RadialTrace
from gearcert.pipeline.certificates import rechecking
from gearcert.pipeline.inspections import verdicts
from gearcert.pipeline.intake import recording
from gearcert.pipeline.measurements import held_files
from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.pipeline.measurements.results import (
    FileMeasured,
    FileReadElsewhere,
)
from gearcert.store import codec, job_queue
from gearcert.store.models import Arrival, Event, Hold, Job, Measurement, OpenHold, Release, SourceFile, Waiting
from support.exports import bad, composite, good, header, runout, values
from support.plant import gearcert

WRITTEN = datetime(2026, 3, 4, tzinfo=UTC)


def recorded(plant, *files):
    """The jobs that are due once these names and texts have arrived."""
    incoming = [recording.IncomingFile.of(name, text.encode(), WRITTEN) for name, text in files]
    with plant.database.writing() as session:
        recording.record_all(session, "default", "/inbox", incoming)
        return job_queue.due_jobs(session, job_queue.Step.READ, 100)


def read_at_once(plant, monkeypatch, jobs):
    """A thread to a job, and none stores before each has graded, so that all but one grade from a stale state."""
    site, database, grade = plant.site, plant.database, verdicts.Evidence.grade
    all_graded, waited = threading.Barrier(len(jobs)), set()

    def grade_and_wait(evidence):
        try:
            return grade(evidence)
        finally:
            if threading.get_ident() not in waited:
                waited.add(threading.get_ident())
                all_graded.wait(90)

    with monkeypatch.context() as patch, ThreadPoolExecutor(len(jobs)) as pool:
        patch.setattr(verdicts.Evidence, "grade", grade_and_wait)
        return list(pool.map(lambda job: read_arrival(site, database, *job), jobs))


def test_one_gears_files_read_twice_and_at_once_give_the_newest_tests_verdict(any_plant, monkeypatch):
    jobs = recorded(
        any_plant,
        ("1.csv", good(measured_at="2026-03-01")),
        ("2.csv", header(measured_at="2026-03-02") + runout(6)),
        ("3.csv", header(measured_at="2026-03-03") + composite(25)),
    )
    results = read_at_once(any_plant, monkeypatch, random.Random(1).sample(jobs * 2, 6))
    (current,) = any_plant.inspections()
    assert (current["verdict"], current["released"], current["attempt"]) == ("nonconforming", None, 2)
    assert (values(current)["total_radial_composite"], values(current)["runout"]) == (50, 12)
    assert (any_plant.count(Measurement), sum(isinstance(result, FileMeasured) for result in results)) == (3, 3)
    assert job_queue.Step.READ not in any_plant.rows(Job.kind)
    verified = gearcert("audit", "verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_a_file_is_not_left_held_for_what_a_file_read_at_the_same_time_states(any_plant, monkeypatch):
    bare = "Part number,G-1\nSerial number,SN-1\n" + runout()
    jobs = recorded(any_plant, ("r.csv", bare), ("c.csv", header(runout_grade=7) + composite()))
    read_at_once(any_plant, monkeypatch, jobs)
    any_plant.work((job_queue.Step.READ,))
    assert ([each["verdict"] for each in any_plant.inspections()], any_plant.held()) == (["conforming"], [])


def test_the_same_bytes_read_at_once_under_two_names_are_measured_once(any_plant, monkeypatch):
    read_at_once(any_plant, monkeypatch, recorded(any_plant, ("a.csv", good()), ("b.csv", good())))
    assert [any_plant.count(model) for model in (SourceFile, Arrival, Measurement, Release)] == [1, 2, 1, 1]
    assert any_plant.rows(Job.kind) == [job_queue.Step.CERTIFY]


def test_a_worker_that_was_taken_for_dead_does_not_reopen_a_dismissed_file(any_plant):
    (job,) = recorded(any_plant, ("junk.csv", "junk"))
    read_arrival(any_plant.site, any_plant.database, *job)
    held_files.dismiss(any_plant.database, [1], actor="QM", reason="no export")
    assert read_arrival(any_plant.site, any_plant.database, *job) == FileReadElsewhere("junk.csv")
    assert (any_plant.count(Hold), any_plant.count(OpenHold)) == (1, 0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_off_file_and_its_rest_in_one_batch_leave_no_hold_in_either_order(any_plant, order):
    cut = good()[:900]
    jobs = recorded(any_plant, ("a.csv", cut), ("b.csv", bad(serial="SN-2")), ("a.csv", good()), ("a.csv", good()))
    assert any_plant.rows(Arrival.id, Arrival.path) == [(1, "a.csv"), (2, "b.csv"), (3, "a.csv")]
    for job in jobs[::order]:
        read_arrival(any_plant.site, any_plant.database, *job)
    verdicts = {each["serial"]: each["verdict"] for each in any_plant.inspections()}
    assert (verdicts, any_plant.held()) == ({"SN-1": "conforming", "SN-2": "nonconforming"}, [])


def test_a_restart_offers_every_page_of_the_queue_and_writes_only_what_changed(any_plant, monkeypatch):
    monkeypatch.setattr(rechecking, "_PAGE", 2)
    any_plant.configure("[release]\nmanual = true")
    recorded(any_plant, *((f"{index}.csv", good(serial=f"SN-{index}")) for index in range(5)))
    any_plant.work((job_queue.Step.READ,))
    verbs = set()

    def note_verb(_connection, _cursor, statement, *_):
        verbs.add(statement.split()[0])

    event.listen(Engine, "before_cursor_execute", note_verb)
    try:
        rechecking.recheck_release_queue_in_batches(any_plant.database, any_plant.site)
    finally:
        event.remove(Engine, "before_cursor_execute", note_verb)
    assert (verbs - {"BEGIN", "SET"}, any_plant.count(Waiting)) == ({"SELECT"}, 5)
    any_plant.configure()
    rechecking.recheck_release_queue_in_batches(any_plant.database, any_plant.site)
    assert (any_plant.rows(Release.inspection_id), any_plant.count(Waiting)) == ([1, 2, 3, 4, 5], 0)
    assert any_plant.rows(Event.action).count("gear released") == 5


DECIMALS = st.builds(lambda count, digits: count / 10**digits, st.integers(-(10**9), 10**9), st.integers(0, 9))


@given(st.lists(DECIMALS) | st.lists(st.floats()))
@example([0.0, 128.0])
@example([0.0, -128.0, -1.0])
@example([999_999.999_999_999, -999_999.999_999_999])
@example([0.1 + 0.2, 5e-324])
def test_stored_traces_give_every_value_back_exactly(readings):
    positions, readings = np.arange(len(readings)) / 10, np.array(readings, dtype=float)
    traces = RadialTrace(positions, readings, -5.0), FlankTrace(Family.HELIX, Flank.LEFT, 3, readings, positions)
    for stored, trace in zip(codec.load_traces(codec.dump_traces(traces)), traces, strict=True):
        np.testing.assert_equal(vars(stored), vars(trace))
        assert [type(value) for value in vars(stored).values()] == [type(value) for value in vars(trace).values()]
        assert stored.values.dtype == np.float64


def test_a_trace_with_three_decimals_takes_less_than_two_bytes_a_sample():
    noise = np.random.default_rng(1).normal(0, 0.2, 3600)
    trace = RadialTrace(np.arange(3600) / 10, np.round(10 * np.sin(np.arange(3600) / 573) + noise, 3))
    assert len(codec.dump_traces([trace])) < 2 * 3600
