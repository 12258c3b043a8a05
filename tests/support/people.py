"""People of the quality office, and the things that they do to a plant."""

from datetime import UTC, datetime

from gearcert.domain.person import Person
from gearcert.pipeline.certificates import rechecking
from gearcert.store import history
from gearcert.store.audit import append
from gearcert.store.models import Calibration, CustomerVersion

QE, REPRESENTATIVE = Person("QE-1", "QE-1 (login qe)"), Person("qr-1", "qr-1 (login qr)")
LATER = "2026-03-05T08:00:00Z"


def act(plant, operation, *arguments, serial="SN-1"):
    with plant.database.writing() as session:
        operation(session, plant.site, history.resolve_gear(session, serial), *arguments)
    plant.work()


def add_customer(plant, **terms):
    terms = {"manual_release": False, "type_3_1": False} | terms
    with plant.database.writing() as session:
        append(
            session, CustomerVersion(key="acme", version=1, code="ACME", name="Acme", delivery="{}", **terms), "test"
        )


def calibrate(plant, start, end):
    days = {"valid_from": datetime(2026, *start, tzinfo=UTC), "valid_before": datetime(2026, *end, tzinfo=UTC)}
    with plant.database.writing() as session:
        record = Calibration(
            gauge="MG-7",
            gauge_key="mg7",
            kind="master_gear",
            certificate="K-1",
            calibrated_on="",
            valid_until="",
            **days,
        )
        append(session, record, "test")
        rechecking.recheck_release_queue(session, plant.site)
