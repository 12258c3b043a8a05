"""What people keep: parts, customers, gauges and who may sign."""

from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Record


class PartVersion(Record):
    """One state of a part in the register."""

    __tablename__ = "part_versions"
    __table_args__ = (UniqueConstraint("part", "version"),)

    part: Mapped[str]
    version: Mapped[int]
    revision: Mapped[str | None]
    """The drawing's own revision."""
    name: Mapped[str | None]
    customer: Mapped[str | None]
    drawing: Mapped[str]
    """JSON."""


class CustomerVersion(Record):
    """One state of a customer in the register."""

    __tablename__ = "customer_versions"
    __table_args__ = (UniqueConstraint("key", "version"),)

    key: Mapped[str]
    version: Mapped[int]
    code: Mapped[str]
    name: Mapped[str]
    manual_release: Mapped[bool]
    type_3_1: Mapped[bool]
    decision_rule: Mapped[str | None]
    guard_band: Mapped[float | None]
    language: Mapped[str | None]
    delivery: Mapped[str]
    """JSON: who gets its certificates, and how."""


class Calibration(Record):
    """A gauge is registered by its first calibration."""

    __tablename__ = "calibrations"

    gauge: Mapped[str]
    gauge_key: Mapped[str] = mapped_column(index=True)
    kind: Mapped[str]
    certificate: Mapped[str]
    laboratory: Mapped[str | None]
    calibrated_on: Mapped[str]
    valid_until: Mapped[str]
    """Both are days, as printed. The last day is included."""
    valid_from: Mapped[datetime]
    valid_before: Mapped[datetime]
    """The same as instants, fixed in the zone that the site had then."""
    uncertainty_um: Mapped[float | None]


class CalibrationVoid(Record):
    """A calibration record that was wrong."""

    __tablename__ = "calibration_voids"

    calibration_id: Mapped[int] = mapped_column(ForeignKey("calibrations.id"), unique=True)
    reason: Mapped[str]


class Authorisation(Record):
    """A name's last record says whether it is an inspection representative's: it is, if it has a position."""

    __tablename__ = "authorisations"

    name: Mapped[str]
    position: Mapped[str | None]
