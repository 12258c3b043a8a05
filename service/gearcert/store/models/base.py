"""The base classes and column types that all tables share."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, ClassVar

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Text,
    TextClause,
    TypeDecorator,
    and_,
    event,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from gearcert.domain.gear_id import GearId

SERIAL = Text().with_variant(Text(collation="C"), "postgresql")
"""The column type of serials sorts by code point on both databases, so that a prefix is one range of an index."""


def now() -> datetime:
    return datetime.now(UTC)


def partial_index(name: str, *columns: str, where: TextClause) -> Index:
    """Return an index of the rows that meet a condition, for both databases.

    PostgreSQL's option is set only when the index is created. Passing `postgresql_where` at once would load that
    dialect, 3 MB, into each process of a SQLite site.
    """
    index = Index(name, *columns, sqlite_where=where)
    event.listen(index, "before_create", lambda *_, **__: index.dialect_kwargs.update(postgresql_where=where))
    return index


class Instant(TypeDecorator[datetime]):
    """A point in time, stored as UTC without a zone so that neither the server's nor the database's can shift it."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    """The base class of all tables."""

    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        datetime: Instant,
        str: Text,
        float: Double,
        bytes: LargeBinary,
        int: BigInteger().with_variant(Integer, "sqlite"),  # SQLite auto-increments only INTEGER keys.
    }


class Record(Base):
    """A row of the history, which is appended with its audit event and never changed.

    JSON is stored as text, because the audit chain covers its exact bytes.
    """

    __abstract__ = True

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-2)
    recorded_at: Mapped[datetime] = mapped_column(sort_order=-1)


class RecordOfGear(Record):
    """A record about one gear."""

    __abstract__ = True

    if TYPE_CHECKING:  # Each table declares these columns itself, in the place that its migration gave them.
        part: Mapped[str]
        serial: Mapped[str]

    @property
    def gear_id(self) -> GearId:
        return GearId(self.part, self.serial)

    @classmethod
    def is_of(cls, gear: GearId) -> ColumnElement[bool]:
        """Return the condition that selects this gear's rows."""
        return and_(cls.serial == gear.serial, cls.part == gear.part)
