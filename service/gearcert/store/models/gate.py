"""The tables behind the decision whether a gear may ship."""

from datetime import datetime

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import SERIAL, Base, RecordOfGear


class Answer(RecordOfGear):
    """A person's answer to a question that stopped a gear. Open questions follow from the history."""

    __tablename__ = "answers"
    __table_args__ = (Index(None, "serial", "part"),)

    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    kind: Mapped[str]
    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"))
    """This is the measurement that spoke against the gear."""
    question: Mapped[str]
    """This is the question in the words that the person saw."""
    is_yes: Mapped[bool]
    answered_by: Mapped[str]
    reason: Mapped[str]


class Recall(RecordOfGear):
    """A person's word that a gear must not ship, given while it had no release to withdraw."""

    __tablename__ = "recalls"
    __table_args__ = (Index(None, "serial", "part"),)

    part: Mapped[str]
    serial: Mapped[str] = mapped_column(SERIAL)
    reason: Mapped[str]


class GearName(Base):
    """Working state that lists each measured gear under its keys, so that its other spellings can be found."""

    __tablename__ = "gear_names"

    serial_key: Mapped[str] = mapped_column(primary_key=True)
    part: Mapped[str] = mapped_column(primary_key=True)
    serial: Mapped[str] = mapped_column(SERIAL, primary_key=True)


class HeldGear(Base):
    """Working state that links a held file to a gear that it may concern. The gear need not have been measured."""

    __tablename__ = "held_gears"

    serial_key: Mapped[str] = mapped_column(primary_key=True)
    part_key: Mapped[str] = mapped_column(primary_key=True)
    """It is empty if the file does not say which part it is about."""
    hold_id: Mapped[int] = mapped_column(ForeignKey("holds.id"), primary_key=True, index=True)
    measured_at: Mapped[datetime | None]
    """This is the measuring time that the file states, if that could be read."""
    kinds: Mapped[str | None]
    """This JSON lists the kinds of trace in the file, if they are known."""
    awaited_arrival_id: Mapped[int | None] = mapped_column(ForeignKey("arrivals.id"), index=True)
    """Once the hold is closed, the link lasts until this arrival has been read."""


class QuestionedGear(Base):
    """Working state that lists the gears with an open question. It serves the lists, and the gate never reads it."""

    __tablename__ = "questioned_gears"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), primary_key=True, autoincrement=False)


class PausedCertificate(Base):
    """Working state that lists the released gears whose certificates get no number until they may ship."""

    __tablename__ = "paused_certificates"

    inspection_id: Mapped[int] = mapped_column(ForeignKey("inspections.id"), primary_key=True, autoincrement=False)
