"""The readers, which turn a file's bytes into header fields and typed traces.

A file's format is recognised by its content, never by its name.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import datetime
from typing import Any

from gearcert.common.errors import InputError
from gearcert.common.remarks import remark
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.grading.export import Export
from gearcert.readers import limits, plugins
from gearcert.readers.formats import klingelnberg, qdas
from gearcert.readers.formats.excel import xlsx
from gearcert.readers.formats.labview import lvm, tdms
from gearcert.readers.formats.text import delimited
from gearcert.readers.interpretation import statement_of, supplied_unit, traces_of, with_reported_values
from gearcert.readers.parsing.decoding import decode, first_characters, split_lines
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import ArrayTable, Entry, Reader, Sheet, Table

__all__ = [
    "ArrayTable",
    "Entry",
    "Export",
    "InputError",
    "Profile",
    "Reader",
    "Sheet",
    "Table",
    "all_readers",
    "decode",
    "first_characters",
    "read_export",
    "reader_for",
    "remark",
    "split_lines",
]


def all_readers() -> Iterator[Reader]:
    """Yield the readers in the order in which they are tried.

    A plug-in's format may be a kind of zip archive or of text, so plug-ins come before those two.
    """
    yield from (klingelnberg.READER, klingelnberg.MEW_READER, lvm.READER, tdms.READER)
    yield from plugins.installed().readers
    yield from (xlsx.READER, delimited.READER)


def reader_for(data: bytes) -> Reader:
    """Return the first reader that recognises the file. Raise `InputError` if the file is empty or too large."""
    limits.check_file_size(len(data))
    if not data or data.isspace():
        raise InputError("the file is empty", "Export the measurement again.")
    return next(reader for reader in all_readers() if reader.recognises(data))


def read_export(
    data: bytes,
    profile: Profile | None = None,
    path: str = "",
    *,
    supplied: dict[str, str] | None = None,
    written_at: datetime | None = None,
    method: MethodVersion = CURRENT_METHOD,
) -> Export:
    """Read one file into its header, drawing and traces.

    `path` is the file's name below its inbox, `supplied` holds the fields that a person gave for it, and `written_at`
    is its modification time. Bad input raises `InputError`, and a broken installation raises `SiteError`.
    """
    profile = profile or Profile()
    if profile.method is not method:
        settings: dict[str, Any] = {field.name: getattr(profile, field.name) for field in fields(Profile)}
        profile = replace(Profile(**settings), method=method)  # a site's `Tester` takes no method
    reader = reader_for(data)
    if method is not MethodVersion.V1 and qdas.is_description(data):
        raise InputError("a Q-DAS file is read gear by gear", "Put it in a tester's inbox, or evaluate it on its own.")
    sheet = reader.parse(data, profile)
    statement = statement_of(sheet, profile, path, supplied, written_at)
    if profile.reported_values and method is not MethodVersion.V1:
        sheet = with_reported_values(sheet, profile, statement)
    traces, warnings = traces_of(sheet, profile, statement.setup, supplied_unit(supplied))
    if method is not MethodVersion.V1:  # a column may be reported both as a field and as part of its table
        warnings = [warning for warning in warnings if warning not in statement.warnings]
    return Export(
        reader.name,
        statement.header,
        statement.drawing,
        tuple(traces),
        (*sheet.warnings, *statement.warnings, *warnings),
    )
