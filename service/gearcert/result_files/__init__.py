"""Inspections' results as files for other programs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo

from gearcert.result_files.tables import write_csv
from gearcert.store.history import Found


@dataclass(frozen=True)
class Format:
    media_type: str
    write: Callable[[Iterable[Found], tzinfo], bytes]


FORMATS = {"csv": Format("text/csv", write_csv)}
"""By the file's ending."""
