"""The profile, which says how to read one tester's files."""

import codecs
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Literal

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sizes import Size
from gearcert.domain.tester_result import means_the_verdict
from gearcert.grading.drawing import NO_DEFAULT_STANDARD
from gearcert.readers.header.size_labels import SizeKey, size_key
from gearcert.readers.header.vocabulary import (
    FIELDS,
    UNCERTAINTIES,
    RequirementKey,
    any_field_key,
    field_key,
    fold,
    same_label,
    uncertainties_of,
)
from gearcert.readers.parsing import units
from gearcert.readers.parsing.date_spellings import has_time_of_day, time_of_day
from gearcert.readers.parsing.dates import DateOrder, parse_time
from gearcert.readers.parsing.numbers import Mark
from gearcert.readers.parsing.time_formats import check_time_format, shows_the_hour, time_in_format
from gearcert.readers.tables.column_names import COLUMNS, FLANK_ANGLES, column_role, is_role
from gearcert.standards import edition_named

Separator = Literal[",", ";", "\t", "|", " "]


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The settings for reading one tester's files, which docs/how-to/testers.md describes.

    An empty profile reads the plain layout.
    """

    encoding: str | None = None
    separator: Separator | None = None
    decimal: Mark | None = None
    skip_lines: int = 0
    date_order: DateOrder | None = None
    time_format: str | None = None
    timezone: str | None = None

    columns: dict[str, int | str] = field(default_factory=dict)
    bare_column: Literal["composite", "runout"] = "composite"
    unit: str | None = None
    scale: float = 1.0
    sign: int = 1
    angle_unit: str | None = None
    counts_per_revolution: float | None = None
    points_per_revolution: int | None = None
    revolutions: int | None = None
    may_stop_short: bool = False
    ignore_overrun: bool = False
    records: Literal["centre distance", "test radius"] = "centre distance"
    reported_values: bool = False
    serials: Literal["unique", "per lot"] = "unique"
    probe_range: tuple[float, float] | None = None

    keys: dict[str, str] = field(default_factory=dict)
    ignore_labels: tuple[str, ...] = ()
    fields: dict[str, str | int | float | bool] = field(default_factory=dict)
    path_pattern: str | None = None
    default_standard: str | None = None
    uncertainty: dict[str, float] = field(default_factory=dict)

    method: MethodVersion = field(default=CURRENT_METHOD, metadata={"exclude": True})
    """This is no setting, and is not stored. `read_export` puts the version here by which to read the file."""

    def __post_init__(self) -> None:
        for key, check in (
            ("encoding", _check_encoding),
            ("timezone", check_timezone),
            ("time_format", check_time_format),
            ("unit", units.check_length_unit),
            ("angle_unit", _check_angle_unit),
            ("path_pattern", _check_pattern),
            ("default_standard", default_standard_named),
        ):
            if (value := getattr(self, key)) is not None:
                try:
                    check(value)
                except InputError as error:
                    raise error.at(key) from None
        for key in ("scale", "counts_per_revolution", "points_per_revolution", "revolutions"):
            if (value := getattr(self, key)) is not None and not 0 < value < 1e12:
                raise InputError(f"{value} is not accepted", "Give a number above zero.", place=key)
        if self.sign not in (1, -1):
            raise InputError(f"{self.sign} is not accepted", "Give 1 or -1.", place="sign")
        if self.skip_lines < 0:
            raise InputError(f"{self.skip_lines} is not accepted", "Give a number of lines.", place="skip_lines")
        if self.probe_range and not self.probe_range[0] < self.probe_range[1]:
            raise InputError(
                "the range is empty", "Give the lowest reading, then the highest, in µm.", place="probe_range"
            )
        for role, column in self.columns.items():
            if isinstance(column, str) and column.isdecimal():  # a position from an environment variable
                self.columns[role] = column = int(column)
            if not is_role(role):
                raise InputError(f"{quoted(role)} is not a kind of column", f"Use {listed(COLUMNS)}.", place="columns")
            if isinstance(column, int) and column < 1:
                raise InputError("columns count from 1", "Give a position or a title.", place=f"columns.{role}")
        _check_fields(list(self.keys), "keys", or_the_result=True)
        _check_fields(list(self.fields), "fields")
        self.uncertainties()

    def uncertainties(self) -> dict[Quantity | Size, float]:
        """Return the uncertainty U, in µm, of each quantity that the `uncertainty` setting covers."""
        stated = {}
        for name, value in self.uncertainty.items():
            key = field_key(f"{name} uncertainty")
            if not isinstance(key, str) or key not in UNCERTAINTIES:
                remedy = f"Use a quantity such as total_pitch, or {listed(Family)}."
                raise InputError(f"{quoted(name)} is not a known quantity", remedy, place="uncertainty")
            if not 0 < value < 1000:
                raise InputError(f"{value} is not accepted", "Give U in µm, above zero.", place=f"uncertainty.{name}")
            stated[key] = value
        return uncertainties_of(stated)

    def key_of(self, label: str) -> str | RequirementKey | None:
        """Return the field that a label names in this tester's files, if any."""
        if self.keys:
            for field_name, testers_label in self.keys.items():
                if same_label(testers_label, label) or same_label(testers_label, units.split_unit(label)[0]):
                    return field_key(field_name)
            # The tester has its own label for this field, so ours means something else in its files.
            if field_key(label, self.method) in map(field_key, self.keys):
                return None
        return field_key(label, self.method)

    def any_key_of(self, label: str) -> str | RequirementKey | SizeKey | None:
        return self.key_of(label) or self.size_key_of(label)

    def size_key_of(self, label: str) -> SizeKey | None:
        """Return the size that a label names in this tester's files, if any. The first method knew none."""
        if self.method is MethodVersion.V1 or len(label) > 80 or self.ignores(label):
            return None
        for field_name, testers_label in self.keys.items():
            if same_label(testers_label, label) or same_label(testers_label, units.split_unit(label)[0]):
                return size_key(field_name)
        key = size_key(label)
        return None if key in map(size_key, self.keys) else key

    @property
    def result_labels(self) -> list[str]:
        """Return the labels that `keys` gives for the tester's own verdict."""
        return [label for name, label in self.keys.items() if means_the_verdict(name)]

    def names_the_result(self, label: str) -> bool:
        """Return whether `keys` gives this label for the tester's own verdict."""
        return bool(self.keys) and any(
            same_label(own, name) for own in self.result_labels for name in (label, units.split_unit(label)[0])
        )

    @property
    def has_serials_per_lot(self) -> bool:
        return self.serials == "per lot"

    def zone(self) -> tzinfo:
        """Return the time zone for times that do not state one."""
        if not self.timezone:
            return UTC
        from zoneinfo import ZoneInfo

        return ZoneInfo(self.timezone)

    def parse_time(self, text: str, written_at: datetime | None = None) -> datetime:
        """Return the moment that a text in this tester's files names. `written_at` is the time of its file."""
        return parse_time(
            text, self.date_order, self.zone(), written_at, time_format=self.time_format, method=self.method
        )

    def has_time_of_day(self, text: str) -> bool:
        """Return whether a date in this tester's files comes with its time of day."""
        if self.time_format and time_in_format(text, self.time_format):
            return shows_the_hour(self.time_format)
        return has_time_of_day(text)

    def with_time_of_day(self, date: str, time: str) -> str:
        """Join a date with the time of day from a field of its own. That field may also hold a duration."""
        if self.method is MethodVersion.V1:
            return f"{date} {time}" if ":" not in date and ":" in time else date
        if self.time_format and time_in_format(f"{date} {time}", self.time_format):
            return f"{date} {time}"
        clock = None if self.has_time_of_day(date) else time_of_day(time, date)
        return f"{date} {clock}" if clock else date

    def ignores(self, label: str) -> bool:
        """Return whether `ignore_labels` lists this header field or ungraded column."""
        return any(
            same_label(ignored, name) for ignored in self.ignore_labels for name in (label, units.split_unit(label)[0])
        )

    def ignores_field(self, label: str) -> bool:
        """Return whether this is a known field that `ignore_labels` switches off. The first method could not."""
        return self.method is not MethodVersion.V1 and self.ignores(label) and self.key_of(label) is not None

    def ignores_line(self, label: str) -> bool:
        """Return whether a header line with a known field is switched off.

        A line that calls its grade required can mean nothing else, so only a column with that title is ignored.
        """
        return self.ignores_field(label) and not fold(label).startswith(("required", "soll"))

    def usual_role(self, title: str) -> str | None:
        """Return the role that a title has for any tester. The first method knew no angles of one flank."""
        role = column_role(title)
        return None if self.method is MethodVersion.V1 and role in FLANK_ANGLES.values() else role

    def named_role(self, title: str) -> str | None:
        """Return the role that this profile's `columns` gives to a title, if any."""
        if not self.columns:
            return None
        folded = {fold(title), fold(units.split_unit(title)[0])} - {""}
        return next(
            (role for role, name in self.columns.items() if isinstance(name, str) and fold(name) in folded), None
        )

    def role_of(self, title: str) -> str | None:
        """Return a column's role by its title: the one that this profile gives it, or else the usual one."""
        return self.named_role(title) or self.usual_role(title)


def check_timezone(name: str) -> None:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"the time zone {quoted(name)} is not known", 'Use a name such as "Europe/Berlin" or "UTC".'
        ) from None


def default_standard_named(name: str) -> str:
    """Return the full name of the edition that a `default_standard` setting means, or `NO_DEFAULT_STANDARD`."""
    return NO_DEFAULT_STANDARD if name.casefold() == NO_DEFAULT_STANDARD else edition_named(name).name


def _check_encoding(name: str) -> None:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise InputError(
            f"the encoding {quoted(name)} is not known", 'Use a name such as "cp1250", "gbk" or "shift_jis".'
        ) from None


def _check_angle_unit(unit: str) -> None:
    if units.degrees(unit) is None and not units.is_counts(unit):
        raise InputError(f"the unit {quoted(unit)} is not known", "Use deg, rad or counts.")


def _check_pattern(pattern: str) -> None:
    try:
        groups = list(re.compile(pattern).groupindex)
    except re.error as error:
        raise InputError(
            f"the pattern is not a valid regular expression ({error})", "Try '(?P<part>[^/]+)/(?P<serial>[^/.]+)'."
        ) from None
    if not groups:
        raise InputError("the pattern names no field", "Name each group, as in '(?P<serial>SN-[0-9]+)'.")
    _check_fields(groups, "", or_the_result=True)


def _check_fields(names: list[str], place: str, *, or_the_result: bool = False) -> None:
    known = [*FIELDS, "result"] if or_the_result else FIELDS
    for name in names:
        if any_field_key(name) is None and not (or_the_result and means_the_verdict(name)):
            raise InputError(
                f"{quoted(name)} is not a known field",
                f"Use {listed([*known, 'one like runout_grade'])}.",
                place=place,
            )
