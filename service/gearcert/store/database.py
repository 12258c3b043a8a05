"""Connections and transactions that behave the same on SQLite and PostgreSQL."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import URL, Connection, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session

from gearcert.common.errors import SiteError
from gearcert.store.high_water import HighWater

if TYPE_CHECKING:
    from gearcert.site import Site

__all__ = ["BUSY_SECONDS", "KEEPALIVES", "QUEUE_SCHEMA", "SILENCE_SECONDS", "Database", "Lock", "Session"]
"""`Session` is exported so that the command line and the web app can pass one on without importing SQLAlchemy."""

BUSY_SECONDS = 30
"""A SQLite connection waits this long for another one's lock."""
SILENCE_SECONDS = 30
"""Either end drops a PostgreSQL connection after this long without an answer, which also frees its locks."""
KEEPALIVES = (
    "SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;"
    f"SET tcp_user_timeout = {SILENCE_SECONDS * 1000}"
)
_CONNECT_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": SILENCE_SECONDS * 1000,
    "application_name": "gearcert",
}
_SECRET_PARAMETERS = "password", "sslpassword"
QUEUE_SCHEMA = "gearcert_queue"


class Lock(IntEnum):
    """The keys of the advisory locks that gearcert takes in PostgreSQL."""

    WRITING = 0x67656172  # "gear"
    SERVICE = WRITING + 1
    FEEDING = WRITING + 2


# A process that freezes with the write lock would stop the whole plant, so the server ends such a transaction.
_TAKE_WRITE_LOCK = (
    f"SELECT set_config('idle_in_transaction_session_timeout', '120s', true), pg_advisory_xact_lock({Lock.WRITING:d})"
)
_LAST_EVENT = "SELECT id, hash FROM events ORDER BY id DESC LIMIT 1"


class Database:
    """A site's database, which hands out reading and writing transactions.

    Only one writer runs at a time, which keeps the audit chain from forking and the certificate numbers free of gaps.
    Readers never wait.
    """

    def __init__(self, url: str, *, read_only: bool = False, high_water: HighWater | None = None) -> None:
        """Set up the connection pool without connecting yet.

        `read_only` keeps SQLite from creating or touching the file. PostgreSQL's readers never write anyway.
        `high_water` is told of each writing session that commits.
        """
        self._high_water = high_water
        self.url = _parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite and read_only:
            self._engine = create_engine(
                self.url.set(database=self.file.as_uri(), query={"mode": "ro", "uri": "true"}),
                connect_args={"timeout": BUSY_SECONDS, "isolation_level": None},
            )
        elif self.is_sqlite:
            self._engine = create_engine(self.url, connect_args={"timeout": BUSY_SECONDS}, max_overflow=-1)
            event.listen(self._engine, "connect", _prepare_sqlite)
        else:
            defaults = {key: value for key, value in _CONNECT_DEFAULTS.items() if key not in self.url.query}
            self._engine = create_engine(self.url, pool_pre_ping=True, max_overflow=40, connect_args=defaults)
            event.listen(self._engine, "connect", _prepare_postgresql)

    @classmethod
    def of(cls, site: "Site") -> Self:
        """Return a site's database for work, which keeps the site's high-water mark. The site must be checked first."""
        return cls(site.database_url, high_water=HighWater(site.home))

    @classmethod
    def at(cls, file: Path) -> Self:
        """Return the database in this SQLite file, whatever characters its path has."""
        return cls(URL.create("sqlite", database=str(file)).render_as_string())

    @property
    def file(self) -> Path:
        """Return the path of the database's file. Only a SQLite database has one."""
        return Path(str(self.url.database)).absolute()

    @property
    def name(self) -> str:
        """Return the path or the URL without its password, for use in messages."""
        if self.is_sqlite:
            return str(self.file)
        return self.url.set(drivername="postgresql").difference_update_query(_SECRET_PARAMETERS).render_as_string()

    def explain(self, error: DBAPIError) -> SiteError:
        """Turn an error of the database driver into one that gives the user a cause and a remedy."""
        cause = " ".join(str(error.orig).split())
        if getattr(error.orig, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            remedy = "It is damaged. Move it and its -wal and -shm files away, and run `gearcert restore`."
        elif self.is_sqlite:
            remedy = "Check the free disk space, and that this user may write to the file and its folder."
        else:
            remedy = "Check database_url, and that the server is running."
        return SiteError(f"the database cannot be used ({cause})", remedy, place=self.name)

    @contextmanager
    def connection(self, *, writing: bool) -> Iterator[Connection]:
        """Yield a connection inside one transaction.

        A writer holds the write lock throughout. A reader sees the database as it was at one moment.
        """
        with self._engine.connect() as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
            elif writing:
                connection.exec_driver_sql(_TAKE_WRITE_LOCK)
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """Yield a session for reading, which sees the database as it was at one moment."""
        with self.connection(writing=False) as connection, Session(connection) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """Yield a session that holds the write lock. It commits at the end of the block, or rolls back on an error."""
        last_event = None
        with self.connection(writing=True) as connection, Session(connection) as session:
            yield session
            session.flush()
            # The database is asked, since a part of the transaction may have been rolled back.
            if self._high_water and "chain" in session.info and connection.in_transaction():
                last_event = connection.exec_driver_sql(_LAST_EVENT).first()
        if self._high_water:
            self._high_water.note_commit((last_event.id, last_event.hash) if last_event else None)

    def lone_connection(self) -> Connection:
        """Open a connection outside the pool and without a transaction, so that closing it frees its locks."""
        connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        connection.detach()
        return connection

    def connect_arguments(self) -> dict[str, Any]:
        """Return the keyword arguments with which psycopg can connect to this database by itself."""
        from_url = self._engine.dialect.create_connect_args(self.url)[1]
        return _CONNECT_DEFAULTS | {key: value for key, value in from_url.items() if key != "context"}

    def close(self) -> None:
        self._engine.dispose()


def _parse_url(text: str) -> URL:
    """Parse `database_url`, or raise `SiteError` unless it names a SQLite file or a PostgreSQL database."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url and url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        # An unescaped @ puts the rest of the password into the host, which every message would show.
        if "@" in f"{url.host}{url.database}":
            raise SiteError("it has more than one @", "Write an @ in the password as %40.", place="database_url")
        return url.set(drivername="postgresql+psycopg")
    if url and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise SiteError(
        "it names neither a SQLite file nor a PostgreSQL database",
        "Use sqlite:////path/gearcert.db or postgresql://user:password@host/database.",
        place="database_url",
    )


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # `Database.connection` issues BEGIN itself.
    if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
        from filelock import FileLock

        # The switch to WAL ignores the busy timeout, so two first starts must take turns.
        with FileLock(connection.execute("PRAGMA database_list").fetchone()[2] + ".lock"):
            connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")


def _prepare_postgresql(connection: Any, _: object) -> None:
    connection.execute(f"{KEEPALIVES}; SET jit = off")  # Compiling takes far longer than any of our queries.
    connection.commit()
