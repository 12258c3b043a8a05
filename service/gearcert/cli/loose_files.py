"""Reading and grading the exports that are named on the command line, without a site."""

import hashlib
import stat
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from gearcert.common.errors import InputError
from gearcert.common.remarks import remark
from gearcert.common.text import quoted
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import GradedGear, grade_exports
from gearcert.readers import Export, Profile, read_export
from gearcert.readers.formats import klingelnberg
from gearcert.readers.limits import FILE_BYTES, check_file_size
from gearcert.readers.splitting import check_is_one_gear
from gearcert.standards.tables import Tables


@dataclass(frozen=True)
class LooseFile:
    """An export that was read from a path, and is not stored in any site."""

    path: Path
    sha256: str
    export: Export
    written_at: datetime


def read_bytes(path: Path) -> tuple[bytes, datetime]:
    """Return a file's content and modification time. Raise `InputError` if it is unreadable or too large."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("it is not a regular file", "Name a file.")
        check_file_size(status.st_size)
        with path.open("rb") as file:
            content = file.read(min(status.st_size, FILE_BYTES) + 1)
        return content, datetime.fromtimestamp(max(status.st_mtime, 0), UTC)
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror})", "Check its name and permissions.", place=str(path)
        ) from None
    except InputError as error:
        raise error.at(str(path)) from None


def read_files(paths: Sequence[Path], profile: Profile, supplied: dict[str, str]) -> list[LooseFile]:
    """Read one gear's files, and return them with the newest measurement first."""
    files = [_read_file(path, replace(profile, reported_values=True), supplied) for path in paths]
    if any(file.export.format == klingelnberg.READER.name for file in files):
        # Beside its curves, an instrument's file of results is compared with them unless its tester asks for more.
        files = [
            _read_file(file.path, profile, supplied) if file.export.format == klingelnberg.MEW_READER.name else file
            for file in files
        ]
    named_hashes = {file.sha256 for file in files}
    files = [related for file in files for related in _with_machine_results(file, named_hashes, profile, supplied)]
    for key in ("part", "serial", "gearing", "operation", "cavity"):
        values = list(dict.fromkeys(filter(None, (getattr(file.export.header, key) for file in files))))
        if len(values) > 1:
            raise InputError(
                f"the files are of different gears: one has the {key} {quoted(values[0])}, another {quoted(values[1])}",
                "Evaluate one gear at a time.",
            )
    return sorted(files, key=lambda file: (file.export.header.measured_at or file.written_at, file.written_at))[::-1]


def _read_file(path: Path, profile: Profile, supplied: dict[str, str]) -> LooseFile:
    content, written_at = read_bytes(path)
    try:
        export = read_export(content, profile, path.as_posix(), supplied=supplied, written_at=written_at)
        check_is_one_gear(export, content, profile, path.as_posix())
    except InputError as error:
        raise error.at(str(path)) from None
    return LooseFile(path, hashlib.sha256(content).hexdigest(), export, written_at)


def _with_machine_results(
    file: LooseFile, named_hashes: set[str], profile: Profile, supplied: dict[str, str]
) -> list[LooseFile]:
    """Return the file and, if it is a Klingelnberg .mka, the .mew file of results beside it.

    The user did not name the .mew file, so any problem with it is only a warning.
    """
    path = _find_results_file(file.path) if file.export.format == klingelnberg.READER.name else None
    if path is None:
        return [file]
    try:
        results = _read_file(path, profile, supplied)
    except InputError as error:
        warning = remark("The machine's results are not shown: {reason}", reason=str(error))
    else:
        if results.sha256 in named_hashes:
            return [file]
        if results.export.format == klingelnberg.MEW_READER.name and _run_identity(results.export) == _run_identity(
            file.export
        ):
            return [file, results]
        warning = remark("{name} does not hold the machine's results of this run, and is not shown.", name=path.name)
    return [replace(file, export=replace(file.export, warnings=(*file.export.warnings, warning)))]


def _find_results_file(path: Path) -> Path | None:
    """Return the .mew file with the same stem in any letter case, preferring the closest spelling."""
    wanted = f"{path.stem}.mew"
    try:
        candidates = [other for other in path.parent.iterdir() if other.name.casefold() == wanted.casefold()]
    except OSError:  # A folder may allow opening its files, but not listing them.
        return None
    return min(candidates, key=lambda other: (other.stem != path.stem, other.name != wanted, other.name), default=None)


def _run_identity(export: Export) -> tuple[object, ...]:
    """Return the values that all files of one measuring run have in common."""
    return export.header.part, export.header.serial, export.header.measured_at, export.drawing.teeth


def grade_files(files: Sequence[LooseFile], options: Drawing, tables: Tables = ()) -> GradedGear:
    """Grade the files as one gear, and name them in any error."""
    try:
        return grade_exports([file.export for file in files], options=options, tables=tables)
    except InputError as error:
        raise error.at(" and ".join(str(file.path) for file in files)) from None
