"""A site with all that is around it: the tester, the servers, the disks, and a supervisor for its processes."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, suppress

from soak.checks import DATABASE_ERRORS, Remains
from soak.disks import SizeLimit, Tmpfs
from soak.processes import Log, Process
from soak.tester import ADDRESS, BY_FOLDER, BY_MAIL, Tester
from support.floor import FAULTS
from support.mail import Postbox
from support.postgres import Postgres

WORKERS = 3
PATIENCE = 240
"""Seconds. A guard against hanging, and no claim of speed."""
SETTINGS = """\
timezone = "UTC"
simulated = true
workers = 2
intake = {{ settle_seconds = 0.1, scan_seconds = 0.5 }}
audit = {{ checkpoint_minutes = 0.1 }}
web = {{ port = 0 }}
testers.DF-1 = {{ inbox = "{inbox}" }}
"""


class StuckError(Exception):
    """What the soak waited for never happened."""


class Rig(ExitStack):
    def __init__(self, folder, database, seed, *, mounts):
        super().__init__()
        self.folder, self.inbox, self.notes = folder, folder / "share" / "DF-1", folder / "notes"
        self.log = Log(folder / "soak.log")
        self.postgres = self.database_disk = None
        self.running, self.problems = {}, []
        self.doomed = set()
        """The processes that the soak has killed, or set a trap for."""
        self._started, self._unasked_ends = [], 0
        self._database, self._seed, self._mounts = database, seed, mounts

    def start(self):
        self.disk = self.enter_context(Tmpfs() if self._mounts else SizeLimit())
        self.home, drop = self.disk.folder / "site", self.disk.folder / "drop"
        for folder in (self.home, drop, self.inbox, *(self.notes / name for name in ("traps", "struck", "steps"))):
            folder.mkdir(parents=True)
        (self.home / "gearcert.toml").write_text(SETTINGS.format(inbox=self.inbox))
        self.postbox = Postbox()
        self.postbox.start()
        self.callback(self.postbox.stop)
        url = self._start_postgres() if self._database == "postgresql" else None
        self.remains = Remains(self.home, url, drop, self.postbox.mails)
        self.environment = self.remains.environment | {
            "GEARCERT_SMTP_URL": f"smtp://127.0.0.1:{self.postbox.port}",
            "PYTHONPATH": os.pathsep.join([FAULTS, *filter(None, [os.environ.get("PYTHONPATH")])]),
            "SOAK_NOTES": str(self.notes),
        }
        if url:
            self.environment["GEARCERT_STALLED_SECONDS"] = "5"
        if not self._mounts:  # under the limit, Python would leave cut-off bytecode in its caches
            self.environment["PYTHONDONTWRITEBYTECODE"] = "1"
        for code, *terms in ((BY_MAIL, f"email={ADDRESS}"), (BY_FOLDER, "channels=folder", f"folder={drop}")):
            done = self.remains.gearcert("customers", "set", code, "delivery=automatic", *terms)
            if done.returncode:
                raise StuckError(f"the customer {code} could not be registered: {done.stderr}")
        self.tester = Tester(self.inbox, self._seed, lambda: len(list(self.home.glob("certificates/**/*.pdf"))))
        self.tester.start()
        self.callback(self.tester.stop)
        self.running["service"] = self.launch("service", ["run", *(["--workers", "0"] if url else [])])
        self.await_service()
        for number in range(1, WORKERS + 1) if url else ():
            name = f"worker {number}"
            home = self.home if number == 1 else self.other_machine(name)
            self.running[name] = self.launch(name, ["worker", "--processes", "1"], GEARCERT_HOME=str(home))

    def other_machine(self, name):
        """A folder with nothing of the site but its keys."""
        shutil.copytree(self.home / "keys", self.folder / name / "keys", dirs_exist_ok=True)
        return self.folder / name

    def _start_postgres(self):
        self.database_disk = self.enter_context(Tmpfs()) if self._mounts else None
        self.postgres = self.enter_context(Postgres(self.database_disk and self.database_disk.folder / "data"))
        self.callback(shutil.copy, self.postgres.log, self.folder / "postgresql.log")
        return self.postgres.new_database()

    def launch(self, name, arguments, **environment):
        process = Process(name, arguments, self.environment | environment, self.log)
        self.callback(process.close)
        self._started.append(process)
        return process

    @property
    def service(self):
        return self.running["service"]

    @property
    def workers(self):
        return [process for name, process in self.running.items() if name != "service"]

    def pids(self):
        return [pid for process in self._started if not process.silent for pid in process.family()]

    def steps_under_way(self):
        """The process and the step of each that has begun and not ended. A process that died in one stays listed."""
        return [(int(sign.stem), sign.suffix[1:]) for sign in (self.notes / "steps").iterdir()]

    def struck(self, fault):
        """The processes that this fault of soak_hooks has ended."""
        return [int(note.name.split(".")[1]) for note in (self.notes / "struck").glob(f"{fault}.*")]

    def ask(self, query):
        """The rows, or None while the database is away."""
        with suppress(*DATABASE_ERRORS):
            return self.remains.sql(query)
        return None

    def complain(self, problem):
        if problem not in self.problems:
            self.problems.append(problem)
            self.log.add("soak", f"PROBLEM: {problem}")

    def until(self, what, check, pause=0.05):
        """What `check` returns, once that is true. Meanwhile what has ended is started again, as systemd would."""
        deadline = time.monotonic() + PATIENCE
        while not (result := check()):
            if time.monotonic() > deadline:
                raise StuckError(f"the soak waited in vain for {what}")
            if self.log.dead_thread:
                raise StuckError(f"a thread has died: {self.log.dead_thread}")
            self.revive()
            time.sleep(pause)
        return result

    def revive(self):
        for name, process in self.running.items():
            if (code := process.code) is None:
                continue
            trapped = any((self.notes / "struck").glob(f"*.{process.pid}.*"))
            if process.pid not in self.doomed and not trapped:
                self.complain(f"the {name} ended by itself with code {code}: {''.join(process.said[-1:]).strip()}")
                self._unasked_ends += 1
                if self._unasked_ends > 5:
                    raise StuckError("the commands keep ending by themselves")
            if name == "service":  # a start resumes these, and would hide them from the last checks
                for (why,) in self.ask("SELECT stopped FROM jobs WHERE stopped IS NOT NULL") or ():
                    self.complain(f"a sound gear's PDF was stopped: {why}")
            self.running[name] = self.launch(name, process.arguments, **process.environment)

    def await_service(self):
        self.until("the service to start", lambda: self.service.code is None and self.service.has_said("Watching"))

    def await_recovery(self, *customers):
        """A new gear gets its certificate, and each of these customers theirs, with no restart to help."""
        for gear in [self.tester.write("conforming", customer) for customer in customers or [None]]:
            self.until(f"the certificate of {gear.serial}", lambda gear=gear: self.remains.has_arrived(gear))

    def finish(self):
        """Let the work run out, and stop as an operator would."""
        self.tester.stop()
        self.await_service()
        counts = (
            "SELECT (SELECT count(DISTINCT path) FROM arrivals), (SELECT count(*) FROM jobs WHERE stopped IS NULL),"
            " (SELECT count(*) FROM outbox WHERE due_at IS NOT NULL)"
        )
        self.until("the work to run out", lambda: self.ask(counts) == [(len(self.tester.gears), 0, 0)])
        self.until("the workers to start", lambda: all(each.has_said("Working for") for each in self.workers))
        stopping, self.running = self.running, {}
        for process in stopping.values():
            process.signal(process.pid, signal.SIGTERM)
        for name, process in stopping.items():
            self.until(f"the {name} to stop", lambda process=process: process.code is not None)
            if process.code:
                self.complain(f"the {name} answered SIGTERM with code {process.code}")
        self.until("the children of killed processes to end by themselves", lambda: not self.pids())

    def halt(self):
        """After a failure, so that the checks see a site at rest."""
        self.tester.stop()
        self.running = {}
        for process in self._started:
            process.kill_group()

    def keep_site(self):
        """For whoever looks into a failure, since the disks end with the soak."""
        shutil.copytree(self.disk.folder, self.folder / "disk")
        if self.postgres:
            dump = [Postgres.programs() / "pg_dump", "-f", self.folder / "postgresql.sql", self.remains.url]
            subprocess.run(dump, check=False)
