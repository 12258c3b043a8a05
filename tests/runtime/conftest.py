import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from support.plant import GEARCERT, eventually, gearcert


class Machine:
    """A stand-in for another machine. It has a folder of its own, and knows only the database's address."""

    def __init__(self, home, stack):
        self.home, self._stack = home, stack
        self.log = home.with_suffix(".log")
        self.environment = {"GEARCERT_HOME": str(home)}

    def with_key_of(self, plant):
        shutil.copytree(plant.home / "keys", self.home / "keys")
        return self

    def run(self, *arguments):
        return gearcert(*arguments, env=os.environ | self.environment)

    def start(self, *arguments, until):
        with self.log.open("w") as log:
            process = subprocess.Popen(
                [*GEARCERT, *map(str, arguments)], stdout=log, stderr=log, env=os.environ | self.environment
            )
        self._stack.callback(lambda: (process.kill(), process.wait(), print(self.said())))
        eventually(lambda: until in self.said() or process.poll() is not None)
        assert process.poll() is None, self.said()
        return process

    def work(self):
        return self.start("worker", "--processes", 1, until="Working for")

    def said(self):
        return self.log.read_text()


@pytest.fixture
def machine(tmp_path):
    with ExitStack() as stack:
        yield lambda name: Machine(tmp_path / name, stack)


@pytest.fixture
def hub(plant, postgres, monkeypatch):
    """Return the service's site, on PostgreSQL and with no workers of its own."""
    monkeypatch.setenv("GEARCERT_DATABASE_URL", postgres.new_database())
    monkeypatch.setenv("GEARCERT_WORKERS", "0")
    return plant
