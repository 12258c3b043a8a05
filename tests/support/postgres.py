"""A throwaway PostgreSQL server on a socket in a temporary folder."""

import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg
from psycopg import sql


class Postgres:
    def __init__(self, data=None, options=()):
        """`data` is a new folder for the tables, where they are to be on another disk than the socket and the log."""
        self._data, self._options = data, options

    @staticmethod
    def programs():
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        return found[-1] and Path(found[-1]).parent

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="gearcert-pg-"))
        self._user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
        self._names = (f"site{number}" for number in itertools.count())
        self._data, self.log = self._data or self._folder / "data", self._folder / "log"
        self._data.mkdir()
        if self._user:
            shutil.chown(self._folder, self._user)
            shutil.chown(self._data, self._user)
            self._folder.chmod(0o750)  # for a service that runs as root and heeds permissions
        self._run("initdb", "--auth=trust", "--username=gearcert", "--encoding=UTF8", "--locale=C", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if self.is_running():
            self.stop()
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        command = [self.programs() / program, "-D", self._data, *arguments]
        subprocess.run(command, check=True, capture_output=True, user=self._user, cwd=self._folder)

    def start(self):
        options = f"-k {self._folder} -c listen_addresses='' -c fsync=off {' '.join(self._options)}"
        self._run("pg_ctl", "-w", "-t", "300", "-l", self.log, "-o", options, "start")

    def stop(self, mode="fast"):
        """After an "immediate" stop, the next start recovers as from a crash."""
        self._run("pg_ctl", "-w", "-t", "300", "-m", mode, "stop")

    def is_running(self):
        try:
            self._run("pg_ctl", "status")
        except subprocess.CalledProcessError:
            return False
        return True

    def new_database(self, password=None):
        """With a password, the whole server asks for it from now on."""
        name = next(self._names)
        with psycopg.connect(host=str(self._folder), user="gearcert", dbname="postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
            if password:
                connection.execute(sql.SQL("ALTER ROLE gearcert PASSWORD {}").format(password))
        if password:
            (self._data / "pg_hba.conf").write_text("local all all scram-sha-256\n")
            self.stop()
            self.start()
        return f"postgresql://gearcert@/{name}?host={self._folder}"
