"""The interpretation of a sheet: its entries become a statement about the gear, and its tables become traces."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark
from gearcert.common.text import listed, quoted
from gearcert.domain.traces import FlankTrace, MachineResults, ReportedValue, Trace
from gearcert.readers import limits
from gearcert.readers.header.fields import Setup, Statement, interpret
from gearcert.readers.header.tester_results import with_doubts
from gearcert.readers.header.value_fields import reported_values
from gearcert.readers.header.vocabulary import FIELDS, field_key
from gearcert.readers.instrument_serial import serial_doubt
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Sheet
from gearcert.readers.tables.column_names import is_flank_reading
from gearcert.readers.tables.columns import Columns, roles_of
from gearcert.readers.tables.radial_tables import radial_traces_in
from gearcert.readers.tables.repeated_fields import RepeatedFields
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
    overruled = {standard_labels.any_key_of(entry.label) for entry in by_person} - {None}
    in_file, unknown_columns = entries_in(sheet, profile, overruled)
    doubt = None if "serial" in overruled else serial_doubt([*in_file, *unknown_columns], profile, path)
    if doubt and doubt.holds:
        raise doubt.error()
    fixed = [Entry(label, str(value), "the profile's fields") for label, value in profile.fields.items()]

    not_overruled = (entry for entry in in_file if profile.any_key_of(entry.label) not in overruled)
    statement = interpret([*not_overruled, *unknown_columns], profile, sheet.decimal, written_at)
    statement = _without_remarks_on(unknown_columns, statement)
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
                    f"Find out which gear was measured, and supply its {key}. If the header's is never the gear's, "
                    "list its label under ignore_labels in the tester's profile.",
                )
        statement = statement.over(in_path)
    if fixed:
        statement = statement.over(interpret(fixed, standard_labels))
    in_lines = (entry for entry in in_file if entry.place not in sheet.tabulated)
    other = with_doubts(statement.header.other, (*sheet.results, *in_lines, *in_name, *by_person), profile)
    return replace(statement, header=replace(statement.header, other=other))


def entries_in(sheet: Sheet, profile: Profile, overruled: Collection[object] = ()) -> tuple[list[Entry], list[Entry]]:
    """Return the file's header lines with the known fields in its tables, and then its tables' unknown fields."""
    in_tables = [RepeatedFields(table, profile, sheet.decimal) for table in sheet.tables]
    in_lines = [entry for entry in sheet.entries if not profile.ignores_line(entry.label)]
    known = [entry for fields in in_tables for entry in fields.known(overruled)]
    return [*in_lines, *known], [entry for fields in in_tables for entry in fields.unknown()]


def _without_remarks_on(columns: list[Entry], statement: Statement) -> Statement:
    """Drop the warnings that say no more than that one of these columns is unknown, as most extra columns are."""
    needless = [{"label": quoted(column.label)} for column in columns]
    return replace(statement, warnings=tuple(each for each in statement.warnings if each.values not in needless))


def with_reported_values(sheet: Sheet, profile: Profile, statement: Statement) -> Sheet:
    """Return the sheet with its values without a trace, which are an instrument's results or header fields."""
    traces: list[Trace] = []
    for trace in sheet.traces:
        traces += trace.as_reported_values() if isinstance(trace, MachineResults) else [trace]
    if traces:
        return replace(sheet, traces=traces)
    in_lines, in_columns = entries_in(sheet, profile, {*FIELDS})
    short_tables = [table for table in sheet.tables if len(table) == 1]
    # In a table of one row, even a title such as Runout names a value.
    in_rows = [
        Entry(f"{title} ({unit})" if unit else title, table.texts(index)[0], table.place)
        for table in short_tables
        for index, (title, unit) in enumerate(zip(table.titles, table.units, strict=True))
        if profile.role_of(title) and table.texts(index)
    ]
    long_tables = [table for table in sheet.tables if len(table) > 2]
    values = reported_values(
        [*in_lines, *in_columns, *in_rows],
        profile,
        sheet.decimal,
        statement.drawing,
        statement.setup.unit or profile.unit,
        has_trace=bool(long_tables),
        has_composite=any(
            "composite" in roles_of(table, profile, alone=long_tables == [table]) for table in long_tables
        ),
    )
    tables = [table for table in sheet.tables if not (values and table in short_tables)]
    return replace(sheet, tables=tables, traces=list(values))


def supplied_unit(supplied: dict[str, str] | None) -> str | None:
    """Return the unit of the readings that a person gave, if any."""
    return next((value.strip() for label, value in (supplied or {}).items() if field_key(label) == "unit"), None)


def traces_of(
    sheet: Sheet, profile: Profile, setup: Setup, unit: str | None = None
) -> tuple[list[Trace], list[Remark]]:
    """Return the sheet's traces, and warnings about what was left unused. Raise `InputError` if it has none.

    `unit` is the unit of the readings that a person supplied.
    """
    traces = list(sheet.traces)
    warnings: list[Remark] = []
    unused = []
    seen: set[str] = set()
    _check_no_duplicates(traces, seen, "")
    long_tables = [table for table in sheet.tables if len(table) > 2]
    for table in sheet.tables:
        roles = roles_of(table, profile, alone=long_tables == [table], of_a_flank=setup.flank is not None)
        columns = Columns(table, roles, profile, setup, unit)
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
    has_only_values = all(isinstance(trace, ReportedValue) for trace in traces)
    if traces and not (has_only_values and long_tables):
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
