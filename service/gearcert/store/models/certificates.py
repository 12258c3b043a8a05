"""Tables of releases, certificates and PDFs, and of what may later become of them."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, UniqueConstraint, text
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import SERIAL, Record, RecordOfGear, partial_index

_OF_LOT = text("lot IS NOT NULL")


class Release(Record):
    """The permission to ship a conforming gear. It holds until a `Withdrawal` refers to it."""

    __tablename__ = "releases"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), index=True)
    released: Mapped[str]
    """This JSON says who released the gear, and which calibrations were in force."""


class Certificate(Record):
    """A numbered certificate for one released gear or for a lot.

    It is stored before its PDF, which prints the number.
    """

    __tablename__ = "certificates"
    __table_args__ = (
        UniqueConstraint("year", "sequence"),
        Index(None, "customer", "id"),
        partial_index("ix_certificates_of_lots", "id", where=_OF_LOT),
    )

    year: Mapped[int]
    sequence: Mapped[int]
    number: Mapped[str] = mapped_column(unique=True)
    customer: Mapped[str | None]
    inspection_id: Mapped[int | None] = mapped_column(ForeignKey("inspections.id"), index=True)
    release_id: Mapped[int | None] = mapped_column(ForeignKey("releases.id"), unique=True)
    lot: Mapped[str | None]
    """A lot certificate has this JSON in place of an inspection and a release. It holds all but the gears."""
    replaces_id: Mapped[int | None] = mapped_column(ForeignKey("certificates.id"), unique=True)
    reason: Mapped[str | None]
    """This says why the certificate replaces the earlier one."""
    status_token: Mapped[str] = mapped_column(unique=True)
    """This token is part of the address of the public status page, which the QR code opens."""


class LotEntry(Record):
    """A gear on a lot certificate."""

    __tablename__ = "lot_entries"
    __table_args__ = (UniqueConstraint("certificate_id", "inspection_id"),)

    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"))
    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), index=True)


class GearingEntry(Record):
    """A further gearing on a gear's certificate, besides the one whose inspection the certificate names."""

    __tablename__ = "gearing_entries"
    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"), index=True)
    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), index=True)


class LotFlag(RecordOfGear):
    """A record that a lot certificate no longer holds for one of its gears."""

    __tablename__ = "lot_flags"

    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"), index=True)
    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    reason: Mapped[str]


class Withdrawal(Record):
    """The withdrawal of a release, of a certificate, or of both."""

    __tablename__ = "withdrawals"

    release_id: Mapped[int | None] = mapped_column(ForeignKey("releases.id"), unique=True)
    certificate_id: Mapped[int | None] = mapped_column(ForeignKey("certificates.id"), unique=True)
    reason: Mapped[str]
    by_person: Mapped[bool]


class Concession(Record):
    """A person's decision to accept a gear that was not found conforming."""

    __tablename__ = "concessions"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), unique=True)
    granted_by: Mapped[str]
    reason: Mapped[str]
    reference: Mapped[str | None]
    first_granted_at: Mapped[datetime | None]
    """It is set where the concession was carried over from the inspection that this one replaces."""

    @property
    def granted_at(self) -> datetime:
        return self.first_granted_at or self.recorded_at


class Document(Record):
    """A PDF: a certificate's, an inspection's report, or the report that states a concession."""

    __tablename__ = "documents"

    certificate_id: Mapped[int | None] = mapped_column(ForeignKey("certificates.id"), unique=True)
    inspection_id: Mapped[int | None] = mapped_column(ForeignKey("inspections.id"), unique=True)
    concession_id: Mapped[int | None] = mapped_column(ForeignKey("concessions.id"), unique=True)
    file_name: Mapped[str] = mapped_column(unique=True)
    sha256: Mapped[str]
    pdf: Mapped[bytes] = mapped_column(deferred=True)
