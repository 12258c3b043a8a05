"""A site to test on, run in this process or as the real service."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache

from sqlalchemy import func, select

from gearcert.pipeline.gate.summaries import summaries
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.rendering.renderer import Renderer
from gearcert.runtime.steps import StepRunner, StepStatus, record_failure
from gearcert.site import Site
from gearcert.store import history, holds, job_queue
from gearcert.store.job_queue import Task
from gearcert.store.models import InboxState
from gearcert.store.schema import open_database
from gearcert.store.search import Search
from support import forked

GEARCERT = [sys.executable, "-m", "gearcert"]
_renderer = cache(Renderer)


def gearcert(*arguments, cwd=None, **options):
    """Run a command. Only one with further options of `subprocess.run` starts a new interpreter."""
    arguments = list(map(str, arguments))
    if not options:
        return forked.run(arguments, cwd=cwd, timeout=180)
    return subprocess.run([*GEARCERT, *arguments], capture_output=True, text=True, timeout=180, cwd=cwd, **options)


def gearcert_json(*arguments):
    return json.loads(gearcert(*arguments, "--json").stdout)


def eventually(check, seconds=90):
    """What `check` returns, once that is true. The time is a guard against hanging, and no claim of speed."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def pdf_text(pdf):
    content = pdf if isinstance(pdf, bytes) else pdf.read_bytes()
    return subprocess.run(
        ["pdftotext", "-layout", "-", "-"], input=content, capture_output=True, check=True
    ).stdout.decode()


class _Steps(StepRunner):
    def renderer(self):
        return _renderer(self._site.letterhead())


class Plant:
    def __init__(self, home):
        self.home, self.inbox, self.log = home, home / "inbox", home / "service.log"
        self.inbox.mkdir(parents=True)
        self._database = None
        self.configure()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._database:
            self._database.close()

    def configure(self, toml="", *, top="", settle=0.0, scan=0.3, events=True):
        intake = f"[intake]\nsettle_seconds = {settle}\nscan_seconds = {scan}\nuse_events = {str(events).lower()}"
        zone = "" if "timezone" in top else 'timezone = "UTC"'
        web = (
            "" if "[web]" in toml else "\n[web]\nenabled = false"
        )  # a test that wants it gives --port, or its own [web]
        intake += web
        (self.home / "gearcert.toml").write_text(f"workers = 1\n{zone}\n{top}\n{intake}\n{toml}\n", "utf-8")

    @property
    def site(self):
        return Site.open(self.home)

    @property
    def database(self):
        self._database = self._database or open_database(self.site.database_url)
        return self._database

    def drop(self, name, content):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def work(self, steps=tuple(job_queue.Step)):
        """The service's own intake and steps, without its threads and processes."""
        site, database = self.site, self.database
        for name in site.testers:
            inbox = Inbox(site, database, name, patient=False)
            inbox.scan()
            inbox.take_settled(lambda: None, lambda: False)
        runner = _Steps(site, database)
        while True:
            with database.reading() as session:
                tasks = [Task(step, *job) for step in steps for job in job_queue.due_jobs(session, step, 1)]
            if not tasks:
                return
            result = runner.run(tasks[0])
            assert result.status in (StepStatus.DONE, StepStatus.STOPPED), result.traceback or result.problem
            if result.status is StepStatus.STOPPED:
                record_failure(database, tasks[0], result)

    def take(self, name, content, *, pdfs=False):
        self.drop(name, content)
        self.work(tuple(job_queue.Step) if pdfs else (job_queue.Step.READ, job_queue.Step.RECHECK))

    def inspections(self, **search):
        with self.database.reading() as session:
            return list(summaries(session, history.find(session, Search(**search))))

    def held(self):
        with self.database.reading() as session:
            return [file.summary() for file in holds.held_files(session)]

    def rows(self, *columns):
        with self.database.reading() as session:
            return [
                tuple(row) if len(columns) > 1 else row[0]
                for row in session.execute(select(*columns).order_by(columns[0]))
            ]

    def count(self, model):
        with self.database.reading() as session:
            return session.scalar(select(func.count()).select_from(model))

    def scans(self):
        """How many inboxes have been scanned."""
        return self.count(InboxState)

    def certificates(self):
        return sorted((self.home / "certificates").glob("*.pdf"))

    def reports(self):
        return sorted((self.home / "certificates" / "reports").glob("*.pdf"))

    @contextmanager
    def running(self, **options):
        """`gearcert run` as a process of its own. It must stop cleanly on SIGTERM, unless the test has ended it."""
        with self.log.open("w") as log:
            process = subprocess.Popen([*GEARCERT, "run"], stdout=log, stderr=log, **options)
        try:
            eventually(lambda: "Watching" in self.log.read_text() or process.poll() is not None)
            assert process.poll() is None, self.log.read_text()
            yield process
            if process.returncode is None:
                process.send_signal(signal.SIGTERM)
                assert process.wait(60) == 0
        finally:
            process.kill()
            process.wait()
            print(self.log.read_text())
