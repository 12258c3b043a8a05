import asyncio
import os
import signal
from pathlib import Path

import psycopg

from gearcert.pipeline.measurements.reading import read_arrival
from gearcert.runtime import shared_queue
from gearcert.runtime.steps import StepResult, StepStatus, record_failure
from gearcert.store.job_queue import Step, Task
from gearcert.store.models import Certificate, Document, Job, SharedFile, SharedSetup
from support.exports import bad, composite, good, header, runout
from support.plant import eventually, gearcert, pdf_text

FAULTS = {"PYTHONPATH": str(Path(__file__).parents[1] / "support" / "faults")}


def queued(plant):
    with psycopg.connect(plant.site.database_url) as connection:
        return connection.execute("SELECT array_agg(queue_name) FROM gearcert_queue.procrastinate_jobs").fetchone()[0]


def test_two_machines_share_the_steps_and_the_numbers_have_no_gap(hub, machine):
    with hub.running():
        others = [machine(name).with_key_of(hub) for name in ("one", "two")]
        workers = [other.work() for other in others]
        dropped = 0
        while dropped < 24 or not all("is ready" in other.said() for other in others):
            for _ in range(12):
                hub.drop(f"{dropped}.csv", good(serial=f"SN-{dropped}"))
                dropped += 1
            eventually(lambda count=dropped: len(hub.certificates()) == count)
            assert dropped < 200, "one machine took no step"
        hub.drop("bad.csv", bad(serial="SN-bad"))
        eventually(lambda: hub.reports() and not hub.count(Job) and not queued(hub))
        for worker in workers:
            worker.send_signal(signal.SIGTERM)
        assert [worker.wait(60) for worker in workers] == [0, 0]
    assert [int(number[5:]) for number in hub.rows(Certificate.number)] == list(range(1, dropped + 1))
    assert sum(other.said().count(" is ready.") for other in others) == dropped + 1
    assert not [path for other in others for path in other.home.rglob("*.pdf")]
    assert "Traceback" not in hub.log.read_text() + "".join(other.said() for other in others)
    assert gearcert("audit", "verify").returncode == 0
    assert gearcert("verify", hub.certificates()[-1], "--trust", next(hub.home.glob("keys/*.crt"))).returncode == 0


def test_a_worker_goes_by_the_services_settings_logo_and_templates_and_follows_their_changes(hub, machine):
    svg = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><text y="20">LOGO-MARK</text></svg>'
    (hub.home / "logo.svg").write_text(svg)
    settings = '[issuer]\nname = "Hub Gears"\nlogo = "logo.svg"\n[testers.bare]\nfields = {{ grade = {} }}\n'
    hub.configure(settings.format(7), top='paper = "Letter"')
    with hub.running():
        other = machine("other").with_key_of(hub)
        (other.home / "gearcert.toml").write_text('[issuer]\nname = "Elsewhere"\n')
        other.work()
        hub.drop("bare/1.csv", good(serial="SN-1", grade=None))
        text = pdf_text(eventually(hub.certificates)[0])
        assert ("Hub Gears" in text, "LOGO-MARK" in text, "Elsewhere" in text) == (True, True, False)

        hub.configure(settings.format(4), top='paper = "Letter"')
        (hub.home / "templates").mkdir()
        page = '{% extends "gearcert/certificate.html" %}{% block body %}{{ super() }}<p>OWN-LINE</p>{% endblock %}'
        (hub.home / "templates/certificate.html").write_text(page)
        eventually(lambda: hub.count(SharedFile) == 2 and '"grade": 4' in hub.rows(SharedSetup.settings)[0])
        hub.drop("bare/2.csv", good(serial="SN-2", grade=None))
        assert "OWN-LINE" in pdf_text(eventually(hub.reports)[0])
    assert hub.inspections(serial="SN-2")[0]["verdict"] == "nonconforming"


def test_a_worker_does_not_certify_what_the_service_keeps_for_a_person(hub, machine):
    hub.configure("[release]\nmanual = true")
    with hub.running():
        other = machine("other").with_key_of(hub)
        other.work()
        hub.drop("1.csv", good())
        eventually(lambda: hub.inspections() and not hub.count(Job))
        assert hub.count(Certificate) == 0
        assert other.run("release", "SN-1", "--by", "Inspector").returncode == 0
        eventually(hub.certificates)


def test_a_worker_without_the_services_key_is_refused_and_makes_none(hub, machine):
    assert gearcert("run", "--once").returncode == 0
    other = machine("other")
    for command in ("worker", "keys"):
        refusal = other.run(command)
        assert (refusal.returncode, "signing key is not here" in refusal.stderr) == (3, True)
    assert not list(other.home.rglob("*.pem"))


def test_a_worker_needs_postgresql(plant):
    refusal = gearcert("worker")
    assert (refusal.returncode, "move-database" in refusal.stderr) == (3, True)
    refusal = gearcert("run", "--workers", 0)
    assert (refusal.returncode, "nothing would be graded" in refusal.stderr) == (3, True)


def test_the_step_of_a_dead_machine_is_taken_over_under_the_same_number(hub, machine):
    hub.configure(top="stalled_seconds = 3")
    with hub.running():
        doomed = machine("doomed").with_key_of(hub)
        doomed.environment |= FAULTS
        process = doomed.work()
        hub.drop("1.csv", good(serial="stalls"))
        note = doomed.home / "stalls"
        child = int(eventually(lambda: note.exists() and note.read_text().strip()))
        process.kill()
        os.kill(child, signal.SIGKILL)
        assert (hub.count(Certificate), hub.count(Document)) == (1, 0)
        machine("heir").with_key_of(hub).work()
        (copy,) = eventually(hub.certificates)
    assert copy.stem.endswith("-000001_G-1_stalls")


def test_a_file_that_kills_the_process_of_every_worker_is_held(hub, machine):
    with hub.running():
        other = machine("other").with_key_of(hub)
        other.environment |= FAULTS
        other.work()
        hub.drop("1.csv", good(serial="dies-always"))
        hub.drop("2.csv", good(serial="SN-2"))
        (held,) = eventually(hub.held)
        eventually(hub.certificates)
    assert (held["name"], "10 times" in held["reason"]) == ("1.csv", True)


def test_a_pdf_is_not_queued_while_a_file_that_came_with_its_gears_first_is_unread(hub):
    async def feed():
        async with (line := shared_queue.SharedQueue(hub.database, 30, [])).opened():
            await line.feed(print)
        return queued(hub)

    shared_queue.prepare(hub.database)
    hub.drop("a.csv", header() + composite())
    hub.drop("b.csv", header() + runout())
    hub.work(steps=())
    first, second = hub.rows(Job.id, Job.subject_id)
    read_arrival(hub.site, hub.database, *first)
    assert (sorted(hub.rows(Job.kind)), asyncio.run(feed())) == (["certify", "read"], ["read"])
    read_arrival(hub.site, hub.database, *second)
    assert "certify" in asyncio.run(feed())


def test_work_goes_on_after_every_connection_was_cut(hub, machine):
    with hub.running():
        machine("other").with_key_of(hub).work()
        hub.drop("1.csv", good(serial="SN-1"))
        eventually(hub.certificates)
        with psycopg.connect(hub.site.database_url) as connection:
            cut = connection.execute(
                "SELECT count(pg_terminate_backend(pid, 10000)) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()"
            )
            assert cut.fetchone()[0] > 4
        hub.drop("2.csv", good(serial="SN-2"))
        eventually(lambda: len(hub.certificates()) == 2)
        assert "already running" in machine("second").run("run", "--once", "--take-over").stderr


def test_a_worker_whose_heartbeat_failed_once_is_heard_again(hub, machine):
    def execute(statement):
        with psycopg.connect(hub.site.database_url, options="-c search_path=gearcert_queue") as connection:
            return (cursor := connection.execute(statement)).description and cursor.fetchone()[0]

    hub.configure(top="stalled_seconds = 2")
    with hub.running():
        machine("other").with_key_of(hub).work()
        eventually(lambda: execute("SELECT count(*) FROM procrastinate_workers") == 2)
        execute(
            "CREATE SEQUENCE beats; CREATE FUNCTION stumble() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN IF nextval('beats') <= 2 THEN RAISE 'stumble'; END IF; RETURN NEW; END $$;"
            "CREATE TRIGGER stumble BEFORE UPDATE ON procrastinate_workers FOR EACH ROW EXECUTE FUNCTION stumble()"
        )
        eventually(lambda: execute("SELECT last_value FROM beats") > 6)


def test_a_file_is_held_for_its_workers_silence_only_after_twice_as_many_tries_as_for_a_crash(hub):
    hub.drop("1.csv", good())
    hub.work(steps=())
    (job,) = hub.rows(Job.id, Job.subject_id)
    for ending in [StepStatus.FAILED] * 4 + [StepStatus.LOST] * 10:
        assert hub.held() == []
        record_failure(hub.database, Task(Step.READ, *job), StepResult(ending, "gone"))
    assert [file["name"] for file in hub.held()] == ["1.csv"]
