"""The interpretation of a sheet: its entries become a statement about the gear, and its tables become traces."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark
from gearcert.common.text import listed, quoted
from gearcert.domain.traces import FlankTrace, Trace
from gearcert.readers import limits
from gearcert.readers.header.fields import Setup, Statement, interpret
from gearcert.readers.header.tester_results import with_doubts
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Sheet, Table
from gearcert.readers.tables.column_names import is_flank_reading
from gearcert.readers.tables.columns import Columns, roles_of
from gearcert.readers.tables.radial_tables import radial_traces_in
from gearcert.readers.tables.unused_columns import rival_column_warnings, unused_table_warnings


def statement_of(
    sheet: Sheet,
    profile: Profile,
    path: str,
    supplied: dict[str, str] | None = None,
    written_at: datetime | None = None,
) -> Statement:
    """Return the header, drawing and setup that all sources state together.

    What a person supplied takes precedence, then the file's content, then its name, and last the profile's fixed
    fields. The exception is a doubtful verdict of the tester, which nothing overrules.
    """
    standard_labels = replace(profile, keys={}) if profile.keys else profile
    by_person = [Entry(label, value, "supplied field") for label, value in (supplied or {}).items()]
    overruled = {standard_labels.key_of(entry.label) for entry in by_person} - {None}
    in_file = [*sheet.entries, *(entry for table in sheet.tables for entry in _header_entries_in(table, profile))]
    fixed = [Entry(label, str(value), "the profile's fields") for label, value in profile.fields.items()]

    not_overruled = (entry for entry in in_file if profile.key_of(entry.label) not in overruled)
    statement = interpret(not_overruled, profile, sheet.decimal, written_at)
    if by_person:
        statement = interpret(by_person, standard_labels).over(statement)
    in_name = []
    if profile.path_pattern and (match := re.search(profile.path_pattern, path)):
        in_name = [Entry(label, value, "the file's name") for label, value in match.groupdict().items() if value]
        in_path = interpret(in_name, standard_labels)
        for key in {"part", "serial"} - overruled:
            named = getattr(in_path.header, key)
            stated = getattr(statement.header, key)
            if named and stated and named != stated:
                raise InputError(
                    f"the file's name gives the {key} as {quoted(named)}, and its header as {quoted(stated)}",
                    f"Find out which gear was measured, and supply its {key}.",
                )
        statement = statement.over(in_path)
    if fixed:
        statement = statement.over(interpret(fixed, standard_labels))
    in_lines = (entry for entry in in_file if entry.place not in sheet.tabulated)
    other = with_doubts(statement.header.other, (*sheet.results, *in_lines, *in_name, *by_person), profile)
    return replace(statement, header=replace(statement.header, other=other))


def _header_entries_in(table: Table, profile: Profile) -> Iterator[Entry]:
    """Yield the header fields that a table repeats in every row, or holds in its only row."""
    for index, title in enumerate(table.titles):
        key = profile.key_of(title) if title and not profile.role_of(title) else None
        if key is None or (len(title) < 3 and len(table) > 1):
            continue
        values = list(dict.fromkeys(filter(None, table.texts(index))))
        if key in ("part", "serial"):
            yield from (Entry(title, value, table.place) for value in values[:2])
        elif len(values) == 1 or (key in ("date", "measured_at") and values and not is_number(values[0])):
            yield Entry(title, values[0], table.place)  # where each row has a time, the first counts


def traces_of(sheet: Sheet, profile: Profile, setup: Setup) -> tuple[list[Trace], list[Remark]]:
    """Return the sheet's traces, and warnings about what was left unused. Raise `InputError` if it has none."""
    traces = list(sheet.traces)
    warnings: list[Remark] = []
    unused = []
    seen: set[str] = set()
    _check_no_duplicates(traces, seen, "")
    long_tables = [table for table in sheet.tables if len(table) > 2]
    for table in sheet.tables:
        roles = roles_of(table, profile, alone=long_tables == [table], of_a_flank=setup.flank is not None)
        columns = Columns(table, roles, profile, setup)
        table_traces = list(radial_traces_in(columns))
        if any(map(is_flank_reading, roles)):
            from gearcert.readers.tables.flank_tables import flank_traces_in

            table_traces += flank_traces_in(columns)
        if table_traces:
            warnings += rival_column_warnings(columns)
        else:
            unused.append(columns)
        _check_no_duplicates(table_traces, seen, table.place)
        traces += table_traces
    if traces:
        warnings += [warning for columns in unused for warning in unused_table_warnings(columns, sheet.decimal)]
        if any(isinstance(trace, FlankTrace) for trace in traces):
            from gearcert.readers.tables.flank_tables import with_ends_checked

            traces = with_ends_checked(traces)
        return traces, warnings
    if not long_tables:
        raise InputError("the file holds no table of readings", "Export the raw trace, and not only the results.")
    titles = [quoted(title) for title in long_tables[0].titles[:6] if title]
    if titles:
        cause = f"none of the columns {listed(titles, 'and')} is known to hold readings"
    else:
        cause = "the columns have no titles"
    remedy = "Name them under columns in the tester's profile, by title or position."
    raise InputError(cause, remedy, place=long_tables[0].place)


def _check_no_duplicates(traces: list[Trace], seen: set[str], place: str) -> None:
    """Add the traces' names to `seen`, and raise `InputError` if one is there already or there are too many."""
    for trace in traces:
        name = f"{trace.kind.replace('_', ' ')} table"
        if isinstance(trace, FlankTrace):
            name = f"{trace.family} of tooth {trace.tooth}, {trace.flank} flank"
        if name in seen:
            raise InputError(
                f"this is the file's second {name}", "Export one measurement of one gear to a file.", place=place
            )
        seen.add(name)
        limits.check_traces(len(seen), place)
