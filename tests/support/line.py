"""A tester's line: files come through the real watcher, and certificates go to a customer's drop folder."""

import os
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from typer.testing import CliRunner

from gearcert import cli
from gearcert.pipeline.delivery.sending import send_due
from gearcert.store.models import Arrival, Certificate
from support.exports import composite, header
from support.floor import watching
from support.outside import register
from support.plant import eventually

START = datetime(2026, 3, 4, 8, tzinfo=UTC)


def at(minutes):
    return START + timedelta(minutes=minutes)


def export(eccentricity, minutes=None, **changes):
    """F_i″ is twice the eccentricity, and its limit is 38.4 µm. Without `minutes`, the file states no time."""
    fields = {"customer": "ACME", "measured_at": None if minutes is None else at(minutes).isoformat()} | changes
    return header(**fields) + composite(eccentricity)


def command(*arguments):
    """Run a command in this process, and return what it printed. A refusal is raised."""
    result = CliRunner().invoke(cli.app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def decide(*arguments):
    return command(*arguments, "--by", "QE-1", "--reason", "looked into it")


class Line:
    def __init__(self, plant):
        self.plant = plant
        register(plant, "ACME", delivery="automatic", channels="folder", folder="out")

    def put(self, name, content, written=None):
        """Let the watcher take in a file that was written at this minute, or else just now."""
        self.put_together([(name, content, written)])

    def put_together(self, files):
        before = self.plant.count(Arrival)
        for name, content, written in files:
            path = self.plant.drop(name, content)
            if written is not None:
                os.utime(path, (at(written).timestamp() + 1,) * 2)
            time.sleep(0.01)  # so that the files' own times differ
        with watching(self.plant):
            eventually(lambda: self.plant.count(Arrival) == before + len(files))

    def take(self, name, content, written=None):
        self.put(name, content, written)
        self.work()

    def work(self):
        self.plant.work()
        send_due(self.plant.site, self.plant.database, by_mail=False)

    def gear(self, serial="SN-1", part="G-1"):
        (inspection,) = self.plant.inspections(serial=serial, part=part)
        return inspection

    def stops(self, serial="SN-1", part="G-1"):
        gear = self.gear(serial, part)
        assert gear["may_ship"] is (not gear["stops"])
        return [stop["kind"] for stop in gear["stops"]]

    def numbered(self):
        return self.plant.count(Certificate)

    def sent(self, folder="out"):
        return len(list((self.plant.home / folder).glob("*.pdf")))

    @contextmanager
    def nothing_leaves(self):
        before = self.numbered(), self.sent()
        yield
        self.work()
        assert (self.numbered(), self.sent()) == before
