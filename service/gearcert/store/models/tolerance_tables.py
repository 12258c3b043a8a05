"""The table that holds a shop's own tolerance tables."""

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped

from gearcert.store.models.base import Record


class TableVersion(Record):
    """One version of a tolerance table. The newest version of a name is in force."""

    __tablename__ = "table_versions"
    __table_args__ = (UniqueConstraint("key", "version"),)

    key: Mapped[str]
    version: Mapped[int]
    name: Mapped[str]
    sha256: Mapped[str]
    """This is the hash of `content`, by which a process knows a table that it has parsed before."""
    content: Mapped[str]
    """This is the `ToleranceTable` as JSON."""
