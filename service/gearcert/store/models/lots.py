"""Tables of what is stated about a lot as a whole, and of what travels with it."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from gearcert.store.models.base import Base, Record


class RecordOfLot(Record):
    """A record about one lot. Without a part, it is about the part whose gears first came under the lot's name."""

    __abstract__ = True
    part: Mapped[str | None]
    lot: Mapped[str]
    lot_key: Mapped[str] = mapped_column(index=True)


class LotFact(RecordOfLot):
    """A lot's heat or quantity, as a person or a folder rule states it. Of each, the last one stated counts."""

    __tablename__ = "lot_facts"
    heat: Mapped[str | None] = mapped_column(index=True)
    quantity: Mapped[int | None]


class LotDecision(RecordOfLot):
    """A person's decision about a sampled lot that its plan has not accepted."""

    __tablename__ = "lot_decisions"
    kind: Mapped[str]
    decided_by: Mapped[str]
    reason: Mapped[str]


class LotDocument(RecordOfLot):
    """A document that travels with a lot, such as a mill certificate."""

    __tablename__ = "lot_documents"
    name: Mapped[str]
    source_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), index=True)


class LotDocumentRemoval(Record):
    """A record that a document no longer travels with its lot. Its bytes stay in the history."""

    __tablename__ = "lot_document_removals"
    document_id: Mapped[int] = mapped_column(ForeignKey("lot_documents.id"), unique=True)
    reason: Mapped[str]


class LotName(Base):
    """Working state that lists each inspected lot under its key, so that its other spellings can be found."""

    __tablename__ = "lot_names"
    lot_key: Mapped[str] = mapped_column(primary_key=True)
    lot: Mapped[str] = mapped_column(primary_key=True)


class LotWithStatedPlan(Base):
    """Working state that lists each lot of which some file has stated a sampling plan, though others may not."""

    __tablename__ = "lots_with_stated_plan"
    lot_key: Mapped[str] = mapped_column(primary_key=True)
    part: Mapped[str] = mapped_column(primary_key=True)
