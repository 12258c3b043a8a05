"""Exports named on the command line, read and judged with no site."""

import hashlib
import stat
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from gearcert.analysis.drawing import Drawing
from gearcert.errors import InputError, quoted
from gearcert.inspection import Findings, inspect
from gearcert.readers import Export, Profile, read_export
from gearcert.readers.limits import FILE_BYTES, check_file_size


@dataclass(frozen=True)
class LooseFile:
    path: Path
    sha256: str
    export: Export
    written_at: datetime


def read_bytes(path: Path) -> tuple[bytes, datetime]:
    """A file's content and modification time, within the size limit."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("it is not a regular file", "Name a file.")
        check_file_size(status.st_size)
        with path.open("rb") as file:
            return file.read(min(status.st_size, FILE_BYTES) + 1), datetime.fromtimestamp(max(status.st_mtime, 0), UTC)
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror})", "Check its name and permissions.", place=str(path)
        ) from None
    except InputError as error:
        raise error.at(str(path)) from None


def read_files(paths: Sequence[Path], profile: Profile, supplied: dict[str, str]) -> list[LooseFile]:
    """One gear's files, from the newest measurement."""
    files = []
    for path in paths:
        content, written_at = read_bytes(path)
        try:
            export = read_export(content, profile, path.as_posix(), supplied=supplied, written_at=written_at)
        except InputError as error:
            raise error.at(str(path)) from None
        files.append(LooseFile(path, hashlib.sha256(content).hexdigest(), export, written_at))
    for key in ("part", "serial"):
        values = list(dict.fromkeys(filter(None, (getattr(file.export.header, key) for file in files))))
        if len(values) > 1:
            raise InputError(
                f"the files are of different gears: one has the {key} {quoted(values[0])}, another {quoted(values[1])}",
                "Evaluate one gear at a time.",
            )
    return sorted(files, key=lambda file: (file.export.header.measured_at or file.written_at, file.written_at))[::-1]


def inspect_files(files: Sequence[LooseFile], options: Drawing) -> Findings:
    try:
        return inspect([file.export for file in files], options=options)
    except InputError as error:
        raise error.at(" and ".join(str(file.path) for file in files)) from None
