"""Tables of deliveries, which take PDFs and notices to their recipients."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base, Record


class Delivery(Record):
    """One message to one recipient."""

    __tablename__ = "deliveries"

    kind: Mapped[str]
    channel: Mapped[str]
    customer: Mapped[str | None] = mapped_column(index=True)
    recipient: Mapped[str]
    """This is an e-mail address, a folder, or the user who downloaded."""
    token: Mapped[str] = mapped_column(unique=True)
    """The Message-ID is made from this token, so it is the same at each attempt."""
    text: Mapped[str | None]
    """This JSON holds what a notice or an alert says."""


class DeliveryItem(Record):
    """A certificate that a delivery carries, or that a notice is about."""

    __tablename__ = "delivery_items"
    __table_args__ = (UniqueConstraint("delivery_id", "certificate_id"),)

    delivery_id: Mapped[int] = mapped_column(ForeignKey("deliveries.id"))
    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"), index=True)


class DeliveryAttempt(Record):
    """The outcome of one attempt to send a delivery."""

    __tablename__ = "delivery_attempts"

    delivery_id: Mapped[int] = mapped_column(ForeignKey("deliveries.id"), index=True)
    outcome: Mapped[str]
    detail: Mapped[str]


class DownloadLink(Record):
    """A link that opens a delivery's certificates, until it expires or the delivery's links are revoked."""

    __tablename__ = "download_links"

    delivery_id: Mapped[int] = mapped_column(ForeignKey("deliveries.id"), index=True)
    secret_hash: Mapped[str] = mapped_column(unique=True)
    expires_at: Mapped[datetime]


class LinkRevocation(Record):
    """A record that all download links of a delivery are revoked."""

    __tablename__ = "link_revocations"

    delivery_id: Mapped[int] = mapped_column(ForeignKey("deliveries.id"), unique=True)


class Outbox(Base):
    """A delivery that is not finished yet.

    This is working state, not history. A refused delivery has no due time, and waits for a person.
    """

    __tablename__ = "outbox"

    delivery_id: Mapped[int] = mapped_column(ForeignKey("deliveries.id"), primary_key=True, autoincrement=False)
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    failures: Mapped[int] = mapped_column(default=0)
    problem: Mapped[str | None]
    under_way: Mapped[bool] = mapped_column(default=False)
    """This is true if sending began and its end has not been recorded."""


class Unsent(Base):
    """A customer's certificate for which no delivery is planned yet. This is working state, not history."""

    __tablename__ = "unsent"
    __table_args__ = (Index(None, "why", "certificate_id"),)

    certificate_id: Mapped[int] = mapped_column(ForeignKey("certificates.id"), primary_key=True, autoincrement=False)
    why: Mapped[str]


class Bookmark(Base):
    """A marker of what the staff have already been alerted to. This is working state, not history."""

    __tablename__ = "bookmarks"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]
