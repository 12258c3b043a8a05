"""Random histories of cluster shafts that are tested soft and hard, against a plain account of what happened.

Two customers' lots use the same serials, and their tests may share a file. The walks are seeded.
"""

import io
import json
import os
import random
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

import pytest
from pypdf import PdfReader

from gearcert import InputError
from gearcert.pipeline.gate import gear_decisions, sampled_lots
from gearcert.quality.audit.verify_history import verify_history
from gearcert.store.job_queue import Step
from gearcert.store.models import Certificate, Inspection, LotEntry
from support.line import Line, at, command, decide, export
from support.outside import register
from support.plant import pdf_text

pytestmark = pytest.mark.slow
CUSTOMERS = {"L-1": "ACME", "L-2": "BETA"}
GEARS = [(lot, serial) for lot in CUSTOMERS for serial in "12"]
GEARINGS, OPERATIONS = "AB", ("soft", "hard")
READING = (Step.READ, Step.RECHECK)


@dataclass
class Gearing:
    last_hard_test_passed: bool | None = None
    has_ever_failed: bool = False
    """A hard test failed, and no person has let a retest count since."""
    last_soft_test_failed: bool = False
    awaits_a_person: bool = False
    """Its last soft test failed or came after the hard one, and nobody has looked into that."""
    held: dict = field(default_factory=dict)
    """This gives the operation of each held file that is newer than that operation's last test."""

    @property
    def is_sound(self):
        return bool(self.last_hard_test_passed and not self.awaits_a_person and not self.held)


class Walk:
    def __init__(self, plant, seed, *, is_sampled):
        plant.configure('[testers.default]\nserials = "per lot"')
        self.line, self.plant, self.random = Line(plant), plant, random.Random(seed)
        register(plant, "ACME", attach="csv, dfq")
        register(plant, "BETA", delivery="automatic", channels="folder", folder="beta", attach="csv, dfq")
        rows = (
            f"G-1,{gearing},{operation},{'yes' * (operation == 'hard')},20,2,7,{'2' * is_sampled}\n"
            for gearing, operation in product(GEARINGS, OPERATIONS)
        )
        path = plant.home / "parts.csv"
        path.write_text("Part number,Gearing,Operation,Final,Teeth,Module,Grade,Sample size\n" + "".join(rows))
        command("parts", "import", path)
        self.is_sampled = is_sampled
        self.truth = {gear: {name: Gearing() for name in GEARINGS} for gear in GEARS}
        self.minute = self.last_certificate = 0

    def gearings_of_lot(self, lot):
        return [gearing for gear, gearings in self.truth.items() if gear[0] == lot for gearing in gearings.values()]

    def is_sound(self, serial):
        lot, _, own = serial.partition("/")
        if self.is_sampled:
            return all(each.is_sound and not each.has_ever_failed for each in self.gearings_of_lot(lot))
        return all(each.is_sound for each in self.truth[lot, own].values())

    def export_of(self, gear, gearing, operation, passes):
        self.minute += 10
        lot, serial = gear
        names = {"lot": lot, "serial": serial, "customer": CUSTOMERS[lot], "order": f"PO-OF-{CUSTOMERS[lot]}"}
        size = (9 if passes else 24) + self.minute / 1000  # No two tests have the same readings.
        return export(size, self.minute, gearing=gearing, operation=operation, **names)

    def tested(self, gear, gearing, operation, passes):
        truth = self.truth[gear][gearing]
        truth.held = {name: each for name, each in truth.held.items() if each != operation}
        if operation == "soft":
            truth.last_soft_test_failed = not passes
            truth.awaits_a_person = not passes or truth.last_hard_test_passed is not None
        else:
            truth.last_hard_test_passed = passes
            truth.has_ever_failed |= not passes
            truth.awaits_a_person &= truth.last_soft_test_failed
        return self.export_of(gear, gearing, operation, passes)

    def arrive(self, content):
        name = f"{self.minute}.csv"
        os.utime(self.plant.drop(name, content), (at(self.minute).timestamp() + 1,) * 2)
        self.plant.work(READING)
        return name

    def measure(self, gear, gearing):
        operation = self.random.choice(["soft", "hard", "hard"])
        self.arrive(self.tested(gear, gearing, operation, self.random.random() < 0.6))

    def run_a_shift(self, _gear=None, _gearing=None):
        """Test each gearing that has no passing hard test, and export all of the tests as one file."""
        due = [each for each in product(GEARS, GEARINGS) if not self.truth[each[0]][each[1]].last_hard_test_passed]
        if due:
            self.arrive("\n".join(self.tested(gear, gearing, "hard", passes=True) for gear, gearing in due))

    def hold_a_test(self, gear, gearing):
        operation = self.random.choice(OPERATIONS)
        name = self.arrive(self.export_of(gear, gearing, operation, passes=False).replace(" (µm)", ""))
        self.truth[gear][gearing].held[name] = operation

    def dismiss(self, _gear=None, _gearing=None):
        for file in self.plant.held():
            command("held", "dismiss", file["id"], "--reason", "a set-up run")
        for gearings in self.truth.values():
            for each in gearings.values():
                each.held.clear()

    def answer(self, _gear=None, _gearing=None):
        for question in json.loads(command("questions", "--json")):
            decide("questions", "answer", question["serial"], "no", "--question", question["id"])
            lot, _, serial = question["serial"].partition("/")
            self.truth[lot, serial][question["gearing"]].awaits_a_person = False

    def count_retests(self, gear, _gearing=None):
        decide("lots", "decide", gear[0], "count-retests")
        for each in self.gearings_of_lot(gear[0]):
            each.has_ever_failed = False  # A gearing whose last test failed still needs its retest.

    def release(self, gear, _gearing):
        decide("release", "/".join(gear))

    def certify_the_lot(self, gear, _gearing=None):
        command("lots", "certify", "--lot", gear[0])

    def send(self, _gear, _gearing):
        self.line.work()

    def run(self, steps):
        actions = [self.measure] * 6 + [self.run_a_shift, self.answer, self.dismiss, self.count_retests] * 2
        actions += [self.hold_a_test, self.release, self.certify_the_lot, self.send]
        for _ in range(steps):
            with suppress(InputError):  # A person may try what cannot be done.
                self.random.choice(actions)(self.random.choice(GEARS), self.random.choice(GEARINGS))
            self.check()

        self.run_a_shift()
        self.dismiss()
        self.answer()
        for gear in GEARS:
            with suppress(InputError):
                self.count_retests(gear)
        self.line.work()
        self.check()
        finals = [each for each in self.plant.inspections() if each["final"]]
        assert [(each["may_ship"], each["certificate_status"]) for each in finals] == [(True, "valid")] * 8
        self.check_that_customers_get_only_their_own()
        assert [finding.kind for finding in verify_history(self.plant.site).findings] in ([], ["checkpoints-missing"])

    def check(self):
        self.plant.work(READING)
        for gear in self.plant.inspections():
            is_sound = gear["final"] and self.is_sound(gear["serial"])
            assert gear["may_ship"] is is_sound, f"{gear['serial']} is misjudged: {gear['stops']}"
        serial_of = dict(self.plant.rows(Inspection.id, Inspection.serial))
        entries = self.plant.rows(LotEntry.certificate_id, LotEntry.inspection_id)
        entries += [row for row in self.plant.rows(Certificate.id, Certificate.inspection_id) if row[1]]
        for certificate, inspection in entries:
            serial = serial_of[inspection]
            assert certificate <= self.last_certificate or self.is_sound(serial), f"{serial} was numbered"
        self.last_certificate = max((certificate for certificate, _ in entries), default=0)

    def check_that_customers_get_only_their_own(self):
        for folder, own, other in (("out", b"ACME", b"BETA"), ("beta", b"BETA", b"ACME")):
            delivered = b""
            for path in (self.plant.home / folder).iterdir():
                delivered += path.read_bytes() if path.suffix != ".pdf" else pdf_text(path).encode()
                attached = PdfReader(io.BytesIO(path.read_bytes())).attachments if path.suffix == ".pdf" else {}
                delivered += b"".join(content for contents in attached.values() for content in contents)
            assert b"Order,PO-OF-" + own in delivered
            assert other not in delivered


@pytest.mark.parametrize("is_sampled", [False, True])
@pytest.mark.parametrize("seed", range(int(os.environ.get("GATE_WALKS", "1"))))
def test_a_shaft_ships_when_its_gearings_operations_and_lot_allow_it_and_at_no_other_time(any_plant, seed, is_sampled):
    Walk(any_plant, seed + (0 if any_plant.database.is_sqlite else 1000), is_sampled=is_sampled).run(30)


def each_gearing_is_judged_alone(monkeypatch):
    monkeypatch.setattr(gear_decisions.GearDecisions, "_decide_by_stages", lambda *_: None)


def earlier_operations_are_overlooked(monkeypatch):
    monkeypatch.setattr(gear_decisions, "operation_questions", lambda *_, **__: [])


def a_retest_undoes_a_rejection(monkeypatch):
    def failures(_session, _lot, current, _decision):
        return {each.serial: each for each in current if each.verdict == "nonconforming"}

    monkeypatch.setattr(sampled_lots, "_failures", failures)


@pytest.mark.parametrize(
    ("fault", "is_sampled"),
    [
        (each_gearing_is_judged_alone, False),
        (earlier_operations_are_overlooked, False),
        (a_retest_undoes_a_rejection, True),
    ],
)
def test_a_planted_fault_is_found(plant, monkeypatch, fault, is_sampled):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match="is misjudged"):
        Walk(plant, 0, is_sampled=is_sampled).run(30)
