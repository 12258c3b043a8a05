"""The division of a file of many gears into one excerpt for each. An excerpt is read like any other file."""

import hashlib
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.traces import ReportedValue
from gearcert.readers import Export, limits, read_export, reader_for
from gearcert.readers.formats import qdas
from gearcert.readers.formats.excel import xlsx
from gearcert.readers.formats.text import delimited
from gearcert.readers.profile import Profile
from gearcert.readers.splitting.exports import exports_in
from gearcert.readers.splitting.lines import Lines
from gearcert.readers.splitting.midnight import without_outdated_days
from gearcert.readers.splitting.piece import CUT_OFF, Piece
from gearcert.readers.splitting.qdas_gears import gears_in
from gearcert.readers.splitting.tables import pieces_of_tables
from gearcert.readers.splitting.unread_columns import unread_column


@dataclass(frozen=True)
class Excerpt:
    """One test of one gear, with none of the other gears' data."""

    content: bytes
    place: str
    key: str
    """This is the same for the same test in a longer version or a copy of the file."""
    gear: str
    """This is the same for the tests of one gear."""
    fault: str | None = None
    """This says why the excerpt must not be graded."""
    is_undated_row: bool = False
    """This is true if only its values tell it from another test of its gear."""

    def as_further_test(self, mark: int) -> "Excerpt":
        """Return an undated row as a test of its own, with another key and other bytes for each mark."""
        key = hashlib.sha256(f"{self.key} {mark}".encode()).hexdigest()[:32]
        return replace(self, key=key, content=self.content.removesuffix(_label(self.key)) + _label(key))


def _label(key: str) -> bytes:
    return f"\n# Excerpt x{key[:12]}\n".encode()


def has_values_only(path: str) -> bool:
    """Return whether a file is a .dfx, which means nothing without the .dfd of the same name."""
    return path.casefold().endswith(".dfx")


def split(
    data: bytes, profile: Profile, path: str, *, description: bytes = b"", even_one: bool = False
) -> list[Excerpt] | None:
    """Return the excerpts of a file that could not be read as one gear's, or None if it is no file of many gears.

    `description` is the .dfd of a .dfx. With `even_one`, a single export gives the excerpt that it will be once others
    follow it. Raise `InputError` for a file of many gears that cannot be divided.
    """
    limits.check_file_size(len(data))
    if description or qdas.is_description(data):
        pieces = gears_in(description, data, profile)
    elif data.strip() and reader_for(data) in (delimited.READER, xlsx.READER) and (lines := Lines.of(data, profile)):
        pieces = pieces_of_tables(lines) or [export.piece(lines) for export in exports_in(lines)]
        if len(pieces) == 1 and not pieces[0].has_values_only and not even_one:
            return None
    else:
        return None
    limits.check_gears(len(pieces))
    if not profile.reported_values and pieces and all(piece.has_values_only for piece in pieces):
        raise InputError(
            "the file holds results and no table of readings",
            "Export the raw traces. To have these values graded, set reported_values = true in the tester's profile.",
        )
    return _excerpts_of(pieces, profile, path)


def check_is_one_gear(export: Export, data: bytes, profile: Profile, path: str) -> None:
    """Raise `InputError` if a file that was read as one gear's values is a table of gears.

    Any line can pass for a label with its value, and so can a table's titles and rows.
    """
    if not all(isinstance(trace, ReportedValue) for trace in export.traces):
        return
    if not (excerpts := split(data, profile, path)):
        _check_no_column_is_unread(export, data, profile)
        return
    first = excerpts[0]
    if len(excerpts) > 1 or first.fault == CUT_OFF or _serial_in(first, profile, path) != export.header.serial:
        raise InputError("the file is a table of gears", "Put it in a tester's inbox, or evaluate it on its own.")


def _check_no_column_is_unread(export: Export, data: bytes, profile: Profile) -> None:
    lines = Lines.of(data, profile) if reader_for(data) in (delimited.READER, xlsx.READER) else None
    subjects = {trace.subject for trace in export.traces if isinstance(trace, ReportedValue)}
    if lines and (title := unread_column(lines, subjects)):
        raise InputError(
            f"the column {quoted(title)} holds several results, and no column says which gear each is of",
            'Add a column "Serial number" or "Sample". If the column is not needed, ignore it in the profile.',
        )


def _serial_in(excerpt: Excerpt, profile: Profile, path: str) -> str | None:
    with suppress(InputError):
        return read_export(excerpt.content, profile, path).header.serial
    return None


def _excerpts_of(pieces: list[Piece], profile: Profile, path: str) -> list[Excerpt]:
    """Give each piece its key. Two rows of equal values are two tests, and so are undated ones in two files."""
    in_name = re.search(profile.path_pattern, path) if profile.path_pattern else None
    seen: Counter[str] = Counter()
    excerpts = []
    for piece in without_outdated_days(pieces):
        is_undated_row = piece.has_values_only and not piece.is_dated
        scope = path if is_undated_row else str(in_name and in_name.groupdict())
        digest = hashlib.sha256(scope.encode(errors="replace") + piece.essence).hexdigest()
        seen[digest] += piece.has_values_only
        key = hashlib.sha256(f"{digest} {seen[digest]} {piece.fault}".encode()).hexdigest()[:32]
        content = piece.content
        if piece.has_values_only:  # Equal bytes would count as a copy.
            content += _label(key)
        excerpts.append(Excerpt(content, piece.place, key, piece.gear, piece.fault, is_undated_row))
    return excerpts
