"""Tables of the registers that people maintain: parts, customers, gauges and inspection representatives."""

from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Record


class PartVersion(Record):
    """One version of a part's entry in the register."""

    __tablename__ = "part_versions"
    __table_args__ = (UniqueConstraint("part", "version"),)

    part: Mapped[str]
    version: Mapped[int]
    revision: Mapped[str | None]
    """This is the revision of the drawing, whereas `version` counts the changes in the register."""
    name: Mapped[str | None]
    customer: Mapped[str | None]
    drawing: Mapped[str]
    """This is the `Drawing` as JSON. Of several, it is that of the first gearing's final operation."""
    plan: Mapped[str | None]
    """This is the `PartPlan` as JSON, unless that is empty."""


class CustomerVersion(Record):
    """One version of a customer's entry in the register."""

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
    """This is the `DeliveryTerms` as JSON, which say who gets the certificates and how."""
    raw_traces_required: Mapped[bool | None]


class Calibration(Record):
    """One calibration of a gauge. A gauge is registered by its first calibration."""

    __tablename__ = "calibrations"

    gauge: Mapped[str]
    gauge_key: Mapped[str] = mapped_column(index=True)
    kind: Mapped[str]
    certificate: Mapped[str]
    laboratory: Mapped[str | None]
    calibrated_on: Mapped[str]
    valid_until: Mapped[str]
    """This and `calibrated_on` are dates as they are printed. The last day is included."""
    valid_from: Mapped[datetime]
    valid_before: Mapped[datetime]
    """This and `valid_from` give the same period as instants, in the time zone that the site had then."""
    uncertainty_um: Mapped[float | None]
    master_teeth: Mapped[int | None]
    master_profile_shift: Mapped[float | None]
    master_thickness_allowance: Mapped[float | None]
    master_test_radius: Mapped[float | None]
    """These four are a master gear's geometry and calibrated size, with lengths in mm."""


class CalibrationVoid(Record):
    """A record that a calibration was entered wrongly, and does not count."""

    __tablename__ = "calibration_voids"

    calibration_id: Mapped[int] = mapped_column(ForeignKey("calibrations.id"), unique=True)
    reason: Mapped[str]


class Authorisation(Record):
    """The appointment of an inspection representative, or its revocation.

    A person is a representative if the last record with their name has a position.
    """

    __tablename__ = "authorisations"

    name: Mapped[str]
    position: Mapped[str | None]
