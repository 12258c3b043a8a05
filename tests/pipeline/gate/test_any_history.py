"""Random histories of a few gears, against a plain account of what truly happened to each.

The account knows the true order of the tests, which gearcert must work out or ask about. The walks are seeded.
"""

import json
import os
import random
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import pytest

from gearcert import InputError
from gearcert.pipeline.certificates import numbering
from gearcert.pipeline.delivery import sending
from gearcert.pipeline.gate import decision, gear_decisions, questions
from gearcert.pipeline.measurements import held_files
from gearcert.quality.audit.verify_history import verify_history
from gearcert.quality.registers import gauges
from gearcert.store.job_queue import Step
from gearcert.store.models import Certificate, Delivery, DeliveryAttempt, DeliveryItem, Inspection, LotEntry
from support.line import Line, at, command, decide, export
from support.web import Web

pytestmark = pytest.mark.slow
SERIALS = ["SN-1", "SN-2", "SN-3"]
READING = (Step.READ, Step.RECHECK)


@dataclass
class Truth:
    last_test_passed: bool | None = None
    held: set = field(default_factory=set)
    """The names of its held files that are newer than its last test that could be read."""
    is_withdrawn: bool = False
    has_wrong_clock: bool = False
    """Its last test states an earlier time than the one before."""
    latest_stated: int = 0


class Walk:
    def __init__(self, plant, seed):
        self.line, self.plant, self.random = Line(plant), plant, random.Random(seed)
        self.truth = {serial: Truth() for serial in SERIALS}
        self.minute = 1000
        self.calibration = None
        self.checked = {"certificate": 0, "attempt": 0}
        self.calibrate()
        web = Web(plant)
        self.api, self.viewer = web.with_token(), web.logged_in("viewer")

    def is_sound(self, serial):
        truth = self.truth[serial]
        return bool(truth.last_test_passed and not truth.held and not truth.is_withdrawn and self.calibration)

    def arrive(self, serial, passes, stated, written, damage=lambda text: text):
        size = (9 if passes else 24) + self.minute / 1000  # no two tests have the same readings
        name = f"{self.minute}.csv"
        path = self.plant.drop(name, damage(export(size, stated, serial=serial, master_gear="MG-7")))
        os.utime(path, (at(written).timestamp() + 1,) * 2)
        self.plant.work(READING)
        return name

    def measure(self, serial):
        passes = self.random.random() < 0.75
        self.arrive(serial, passes, self.minute, self.minute)
        self.truth[serial] = Truth(passes, set(), self.truth[serial].is_withdrawn, latest_stated=self.minute)

    def fail_with_the_clock_set_back(self, serial):
        truth = self.truth[serial]
        if truth.last_test_passed:
            self.arrive(serial, False, truth.latest_stated - 1, self.minute)
            self.truth[serial] = replace(truth, last_test_passed=False, has_wrong_clock=True)

    def copy_an_old_test(self, serial):
        if self.truth[serial].last_test_passed is not None:
            minute = self.minute // 10 - 100
            self.arrive(serial, self.random.random() < 0.5, minute, minute)

    def hold_a_retest(self, serial):
        name = self.arrive(serial, False, self.minute, self.minute, lambda text: text.replace(" (µm)", ""))
        self.truth[serial].held.add(name)

    def dismiss(self, serial):
        names = self.truth[serial].held
        ids = [file["id"] for file in self.plant.held() if file["name"] in names]
        held_files.dismiss(self.plant.database, ids, actor="QE-1", reason="a set-up run")
        names.clear()

    def answer(self, serial):
        if self.truth[serial].has_wrong_clock:
            decide("questions", "answer", serial, "yes")
            self.truth[serial].has_wrong_clock = False

    def correct(self, serial):
        decide("correct", serial, f"order=PO-{self.minute}")

    def concede(self, serial):
        decide("concede", serial, *self.random.choice([[], ["--revoke"]]))

    def withdraw(self, serial):
        decide("withdraw", serial)
        self.truth[serial].is_withdrawn = True

    def release(self, serial):
        decide("release", serial)
        self.truth[serial].is_withdrawn = False

    def calibrate(self, _serial=None):
        with self.plant.database.writing() as session:
            if self.calibration:
                gauges.void_calibration(session, self.plant.site, self.calibration, actor="QE-1", reason="wrong")
                self.calibration = None
                return
            days = {"calibrated_on": date(2026, 1, 1), "valid_until": date(2026, 12, 1)}
            record = {"gauge": "MG-7", "kind": "master_gear", "certificate": f"K-{self.minute}", **days}
            self.calibration = gauges.add_calibration(session, self.plant.site, actor="QE-1", **record).id

    def mend_the_calibration(self, _serial):
        if not self.calibration:
            self.calibrate()

    def reassess(self, _serial):
        path = self.plant.home / "parts.csv"
        path.write_text(f"Part number,Part name,Teeth,Module,Grade\nG-1,Pinion {self.minute},20,2,7\n")
        command("parts", "import", path)
        decide("parts", "reassess", "G-1")

    def certify_the_lot(self, _serial):
        in_force = [
            each for each in json.loads(command("lots", "certificates", "--json")) if each["status"] != "replaced"
        ]
        command(
            "lots",
            "certify",
            "--lot",
            "L-1",
            *(["--replaces", in_force[-1]["number"], "--reason", "anew"] if in_force else []),
        )

    def print_pdfs(self, _serial):
        self.plant.work()

    def send(self, _serial):
        self.line.work()

    def run(self, steps):
        actions = [self.measure] * 5 + [self.hold_a_retest, self.dismiss, self.mend_the_calibration, self.send] * 2
        actions += [self.fail_with_the_clock_set_back, self.copy_an_old_test, self.answer, self.correct, self.concede]
        actions += [self.withdraw, self.release, self.calibrate, self.reassess, self.certify_the_lot, self.print_pdfs]
        # Trouble matters most while a gear is on its way from its verdict to the customer.
        trouble = [self.hold_a_retest, self.fail_with_the_clock_set_back, self.calibrate]
        likely_next = {self.measure: [*trouble, self.print_pdfs, self.print_pdfs], self.print_pdfs: trouble}
        likely_next |= {each: [self.send, self.send, self.correct, self.certify_the_lot] for each in trouble}
        action = None
        for _ in range(steps):
            self.minute += 10
            if action in likely_next and self.random.random() < 0.7:
                action = self.random.choice(likely_next[action])
            else:
                action, serial = self.random.choice(actions), self.random.choice(SERIALS)
            with suppress(InputError):  # A person may try what cannot be done.
                action(serial)
            self.plant.work(READING)
            self.check_what_left()
            self.check_answers(serial)
        self.line.work()
        self.check_what_left()
        for gear in self.plant.inspections():
            assert bool(gear["may_ship"] and gear["certificate_status"] == "valid") is self.is_sound(gear["serial"])
        assert [finding.kind for finding in verify_history(self.plant.site).findings] in ([], ["checkpoints-missing"])

    def check_what_left(self):
        serial_of = dict(self.plant.rows(Inspection.id, Inspection.serial))
        entries = self.plant.rows(LotEntry.certificate_id, LotEntry.inspection_id)
        entries += [row for row in self.plant.rows(Certificate.id, Certificate.inspection_id) if row[1]]
        attempts = self.plant.rows(DeliveryAttempt.id, DeliveryAttempt.delivery_id, DeliveryAttempt.outcome)
        sent = {
            delivery
            for attempt, delivery, outcome in attempts
            if attempt > self.checked["attempt"] and outcome == "sent"
        }
        sent &= {each for each, kind in self.plant.rows(Delivery.id, Delivery.kind) if kind == "certificates"}
        items = self.plant.rows(DeliveryItem.delivery_id, DeliveryItem.certificate_id)
        carried = {certificate for delivery, certificate in items if delivery in sent}
        for certificate, inspection in entries:
            serial = serial_of[inspection]
            assert certificate <= self.checked["certificate"] or self.is_sound(serial), f"{serial} was numbered"
            assert certificate not in carried or self.is_sound(serial), f"{serial} was sent"
        self.checked = {
            "certificate": max((certificate for certificate, _ in entries), default=0),
            "attempt": max((attempt for attempt, _, _ in attempts), default=0),
        }

    def check_answers(self, serial):
        for gear in json.loads(command("inspections", "--json")):
            assert gear["may_ship"] is self.is_sound(gear["serial"]), f"{gear['serial']} is misjudged: {gear['stops']}"
            if gear["serial"] == serial:
                assert self.api.get(f"/api/verdicts/{serial}").json()["may_ship"] is gear["may_ship"]
                page = self.viewer.get(f"/gears/{gear['id']}").text
                is_stopped = "May not ship" in page or "Not released." in page or gear["verdict"] != "conforming"
                assert is_stopped is not gear["may_ship"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("GATE_WALKS", "1"))))
def test_nothing_is_numbered_or_sent_for_a_gear_that_may_not_ship_and_every_sound_gear_goes_on(any_plant, seed):
    Walk(any_plant, seed + (0 if any_plant.database.is_sqlite else 1000)).run(50)


def numbering_does_not_ask(monkeypatch):
    monkeypatch.setattr(numbering, "decide", lambda *given, **_: replace(decision.decide(*given), stops=()))


def sending_does_not_ask(monkeypatch):
    monkeypatch.setattr(sending, "first_stopped_gear", lambda *_: None)


def held_files_are_overlooked(monkeypatch):
    monkeypatch.setattr(
        gear_decisions, "find_held_retests", lambda _, gears: {gear.inspection.id: [] for gear in gears}
    )


def the_stated_times_are_believed(monkeypatch):
    monkeypatch.setattr(questions, "doubt_about", lambda *_: None)


@pytest.mark.parametrize(
    ("fault", "seed", "found"),
    [
        (numbering_does_not_ask, 0, "was numbered"),
        (sending_does_not_ask, 1, "was sent"),
        (held_files_are_overlooked, 0, "is misjudged"),
        (the_stated_times_are_believed, 0, "is misjudged"),
    ],
)
def test_a_planted_fault_is_found(plant, monkeypatch, fault, seed, found):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match=found):
        Walk(plant, seed).run(50)
