"""The reader of LabVIEW .tdms files. Properties are header fields, and each group of channels is a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.text import FIELD_LENGTH, quoted
from gearcert.readers import limits
from gearcert.readers.formats.labview.axis import axis_title, leading_channel
from gearcert.readers.formats.labview.notes import entries_in, with_defaults
from gearcert.readers.formats.libraries import NPTDMS
from gearcert.readers.header.tester_results import doubts_in, is_in_doubt, is_result_label
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import ArrayTable, Entry, Reader, Sheet, Table

_FREE_TEXT = frozenset(("description", "notes", "comment"))
_INDEX = b"TDSh"


def parse(data: bytes, profile: Profile) -> Sheet:
    if data.startswith(_INDEX):
        raise InputError("the file is a .tdms_index, which holds no readings", "Use the .tdms file beside it.")
    with NPTDMS.blamed_for_errors():
        from gearcert.readers.formats.labview.tdms_file import open_tdms
        from gearcert.readers.formats.labview.tdms_self_test import check_nptdms

    check_nptdms()
    with open_tdms(data) as file:
        entries = list(_entries(file.properties, "the file's properties", profile))
        results = list(_doubts_in_texts(file.properties, "the file's properties", profile))
        tables = []
        starts = []
        for group in file.groups():
            place = f"group {quoted(group.name)}"
            entries += _entries(group.properties, place, profile)
            results += _doubts_in_texts(group.properties, place, profile)
            numeric = []
            for channel in group.channels():
                channel_place = f"{place}, channel {quoted(channel.name)}"
                entries += _channel_entries(channel, channel_place, profile)
                results += _channel_doubts(channel, channel_place, profile)
                if channel.dtype.kind in "iuf" or not len(channel):
                    numeric.append(channel)
                start = channel.properties.get("wf_start_time")
                # A waveform with relative time starts in 1904.
                if isinstance(start, np.datetime64) and start > np.datetime64("1971"):
                    starts.append(start)
            if numeric:
                tables.append(_table(numeric, place, profile))
    defaults = [Entry("measured_at", _text(min(starts)), "wf_start_time")] if starts else []
    return Sheet(with_defaults(entries, defaults, profile), tables, decimal=".", results=results)


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return f"{np.datetime_as_string(value, 'us')}Z"
    if isinstance(value, float):
        # A single-precision 0.8 arrives as 0.800000011920929.
        single = np.float32(value)
        was_single = float(single) == value and value % 1 != 0
        return np.format_float_positional(single if was_single else value, trim="-")
    return str(value)


def _entries(properties: dict[str, Any], place: str, profile: Profile) -> Iterator[Entry]:
    if len(properties) > limits.TEXT_LINES:
        raise InputError(f"there are more than the limit of {limits.TEXT_LINES:,} properties", "Write fewer.").at(place)
    for name, value in properties.items():
        if name.casefold() in _FREE_TEXT:
            yield from entries_in(name, _text(value), place, profile)
        elif not name.startswith(("NI_", "wf_")) and name != "unit_string":
            yield Entry(name[:FIELD_LENGTH], _text(value)[: limits.LINE_LENGTH], place)


def _channel_entries(channel: Any, place: str, profile: Profile) -> Iterator[Entry]:
    """Yield the known fields among a channel's properties, and its values if it is text and named after a field."""
    for entry in _entries(channel.properties, place, profile):
        # A channel's unit is its own, and its serial number may be the probe's.
        if profile.key_of(entry.label) not in (None, "unit", "serial") or entry.label in profile.keys.values():
            yield entry
    is_text = len(channel) > 0 and channel.dtype.kind in "OMb"
    key = profile.key_of(channel.name) if is_text else None
    if key:
        values = channel[:1] if key in ("date", "time", "measured_at") else list(dict.fromkeys(channel[:]))[:2]
        yield from (Entry(channel.name, _text(value)[: limits.LINE_LENGTH], place) for value in values)


def _doubts_in_texts(properties: dict[str, Any], place: str, profile: Profile) -> Iterator[Entry]:
    """Yield the tester's doubtful verdicts within text properties, such as `Size: NG; Nick: none`."""
    for name, value in properties.items():
        if isinstance(value, str) and not name.startswith(("NI_", "wf_")):
            yield from doubts_in([name, value[: limits.LINE_LENGTH]], place, profile)


def _channel_doubts(channel: Any, place: str, profile: Profile) -> Iterator[Entry]:
    """Yield the tester's doubtful verdicts in a channel's properties, and in its values if they are text."""
    yield from _doubts_in_texts(channel.properties, place, profile)
    entries = list(_entries(channel.properties, place, profile))
    if len(channel) and channel.dtype.kind in "Ob":
        texts = [_text(value)[: limits.LINE_LENGTH] for value in dict.fromkeys(channel[:])]
        entries += [Entry(channel.name, text, place) for text in texts]
        for text in texts[: limits.TEXT_LINES] if not is_result_label(channel.name, profile) else ():
            yield from doubts_in([channel.name, text], place, profile)
    yield from (entry for entry in entries if is_in_doubt(entry.label, entry.value, profile))


def _table(channels: list[Any], place: str, profile: Profile) -> Table:
    """Return a group's numeric channels as a table, with the waveform's x axis as a column if it has a role."""
    titles = [channel.name[:FIELD_LENGTH] for channel in channels]
    units = [_unit(channel.properties, "unit_string", "NI_UnitDescription", "Unit", "unit") for channel in channels]
    columns = [np.asarray(channel[:], dtype=np.float64) if len(channel) else np.empty(0) for channel in channels]

    leading = leading_channel(titles, profile) or 0
    waveform = channels[leading].properties
    unit = _unit(waveform, "wf_xunit_string")
    title = axis_title(str(waveform.get("wf_xname", ""))[:FIELD_LENGTH], unit, titles, profile)
    if "wf_increment" in waveform and profile.role_of(title):
        steps = np.arange(len(columns[leading]), dtype=np.float64)
        titles.append(title)
        units.append(unit)
        columns.append(float(waveform.get("wf_start_offset", 0)) + float(waveform["wf_increment"]) * steps)
    table = ArrayTable(titles, units, columns, place)
    table.ends_the_file = True  # a cut between two segments leaves no trace, in any group
    return table


def _unit(properties: dict[str, Any], *names: str) -> str | None:
    """Return the first of the named properties that is not empty, if any."""
    return next(filter(None, (str(properties.get(name, "")).strip()[:FIELD_LENGTH] for name in names)), None)


READER = Reader("LabVIEW .tdms", lambda data: data.startswith((b"TDSm", _INDEX)), parse)
