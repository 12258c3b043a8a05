"""Makes exact copies of a SQLite database that is in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from gearcert.store.database import BUSY_SECONDS
from gearcert.store.private_files import private_file


def clone(source: Path, target: Path) -> None:
    """Copy the source as it was at one moment, in one transaction of the target. No writer of the source waits."""
    with (
        closing(sqlite3.connect(source, timeout=BUSY_SECONDS)) as original,
        closing(sqlite3.connect(target, timeout=BUSY_SECONDS)) as copy,
    ):
        original.backup(copy)


def save_copy(source: Path, target: Path) -> None:
    """Copy the database to a file that only its owner may read, and that appears only when it is complete."""
    with private_file(target) as unfinished:
        clone(source, unfinished)
