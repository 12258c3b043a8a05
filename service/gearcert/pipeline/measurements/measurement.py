"""Makes a measurement from a source file's bytes. Nothing here reads or writes the database."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

from gearcert.common.errors import MissingFieldError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.header import Header
from gearcert.domain.method import CURRENT_METHOD
from gearcert.domain.serials import OTHER_GEAR, SAME_GEAR, serial_of
from gearcert.readers import Export, Profile, read_export
from gearcert.readers.splitting import check_is_one_gear
from gearcert.readers.splitting.piece import error_for
from gearcert.site import ENTRY_TESTER, Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store import codec
from gearcert.store.gauges import gauge_key
from gearcert.store.models import Arrival, Measurement

CLOCK_SLACK = timedelta(days=1)
"""A measuring time that lies further than this after the file's arrival gets a warning."""


@dataclass(frozen=True)
class ReadFile:
    """A file that could be read, with the measurement that is yet to be stored for it."""

    export: Export
    measurement: Measurement
    content: bytes
    arrival: Arrival
    is_confirmed: bool = False
    """This is true if a person has said that the file is of the known gear with its serial."""
    is_named: bool = False
    """This is true if a person has said that it is of another gear, and has named that."""
    may_need_lot: bool = False
    """This is true if it states no lot, and the serials of one of the site's testers restart with each lot."""


def read_file(
    site: Site,
    arrival: Arrival,
    content: bytes,
    supplied: dict[str, str],
    number_sample: Callable[[Export], str | None] | None = None,
) -> ReadFile:
    """Read the bytes with their tester's profile. `supplied` holds the fields that a person gave for the file.

    `number_sample` returns the serial for a file that has none, if its part is sampled.
    Raises `InputError` or `SiteError` if the file must be held.
    """
    if arrival.excerpt_fault:
        raise error_for(arrival.excerpt_fault)
    profile = site.tester(arrival.tester)
    export = read_export(content, profile, arrival.path, supplied=supplied, written_at=arrival.written_at)
    if profile.reported_values and arrival.whole_id is None and arrival.tester != ENTRY_TESTER:
        check_is_one_gear(export, content, profile, arrival.path)
    if not profile.uncertainty and (named_tester := site.tester_called(export.header.tester)):
        profile = replace(profile, uncertainty=named_tester.uncertainty)
    header = completed_header(export.header, profile, arrival, supplied)
    if header.serial is None and export.header.serial:
        raise MissingFieldError(
            "the lot is not stated, and this tester's serials restart with each lot",
            "Give it in the file, or supply it.",
        )
    if header.serial is None and number_sample and (serial := number_sample(replace(export, header=header))):
        header = replace(header, serial=serial, is_numbered=True)
    if header.gear_id is None:
        raise MissingFieldError(
            f"the {'serial' if header.part else 'part'} number is not stated",
            "Give it in the file, supply it, or take it from the file's name with path_pattern in the profile.",
        )
    warnings = (*export.warnings, *_header_warnings(export.header, arrival, supplied))
    export = replace(export, header=header, warnings=warnings)
    return ReadFile(
        export,
        _measurement_of(export, profile, arrival),
        content,
        arrival,
        SAME_GEAR in supplied,
        OTHER_GEAR in supplied,
        not header.lot and any(site.tester(name).has_serials_per_lot for name in site.testers),
    )


def completed_header(header: Header, profile: Profile, arrival: Arrival, supplied: dict[str, str]) -> Header:
    """Fill missing header fields from the profile and the arrival."""
    return replace(
        header,
        uncertainties=header.uncertainties | profile.uncertainties(),
        serial=serial_of(header, supplied, per_lot=profile.has_serials_per_lot),
        measured_at=header.measured_at or arrival.written_at,
        tester=header.tester or _inbox_tester(arrival),
        # Each further line of an entry is a graded value, so a failed check there is not also a tester's rejection.
        other={} if arrival.tester == ENTRY_TESTER else header.other,
    )


def _inbox_tester(arrival: Arrival) -> str | None:
    """Return the tester whose inbox the file came to. The default inbox and the entry form belong to no tester."""
    return None if arrival.tester in (DEFAULT_TESTER, ENTRY_TESTER) else arrival.tester


def _header_warnings(stated: Header, arrival: Arrival, supplied: dict[str, str]) -> Iterator[Remark]:
    if supplied:
        listing = ", ".join(f"{label} = {value}" for label, value in supplied.items())
        yield remark("A person supplied what the file lacked or had wrong: {fields}.", fields=listing)
    if stated.measured_at is None:
        yield remark("The file states no measuring time; the time it was written stands in for it.")
    elif stated.measured_at > arrival.recorded_at + CLOCK_SLACK:
        yield remark("The measuring time lies in the future: check the tester's clock and date order.")


def _measurement_of(export: Export, profile: Profile, arrival: Arrival) -> Measurement:
    header = export.header
    return Measurement(
        source_id=arrival.source_id,
        arrival_id=arrival.id,
        part=header.part,
        serial=header.serial,
        measured_at=header.measured_at,
        written_at=arrival.written_at,
        kinds=json.dumps(codec.digests_by_kind(export.traces)),
        statement=codec.dump(
            codec.StoredStatement(export.format, header, export.drawing, export.warnings, CURRENT_METHOD)
        ),
        profile=codec.dump(profile, Profile),
        tester_key=gauge_key(header.tester),
        inbox_key=gauge_key(_inbox_tester(arrival)),
        master_gear_key=gauge_key(header.master_gear),
        traces=codec.dump_traces(export.traces),
    )
