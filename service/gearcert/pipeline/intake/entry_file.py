"""The source file that holds what a person typed in. It has the plain layout, and is read like any other file."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.sizes import Size
from gearcert.domain.tester_result import is_rejection, means_the_verdict
from gearcert.domain.traces import ReportedValue
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.grading.not_inspected import is_stated_name
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.readers import Export, read_export
from gearcert.readers.header.value_fields import ENTERED_BY
from gearcert.readers.header.vocabulary import fold, title_of
from gearcert.site import ENTRY_PROFILE

PASSED, FAILED = "OK", "NOK"


@dataclass(frozen=True)
class TypedValue:
    """One line of the file."""

    subject: str
    name: str
    unit: str
    text: str
    """This is a number with a decimal point, `PASSED` or `FAILED`."""

    @property
    def is_check(self) -> bool:
        return self.text in (PASSED, FAILED)

    def is_read_as(self, value: ReportedValue | None) -> bool:
        if value is None or value.is_check != self.is_check:
            return False
        if self.is_check:
            return bool(value.values.tolist() == [float(not is_rejection(self.text))])
        return bool(value.values.tolist() == [float(self.text)]) and (value.unit or "") == self.unit


def label_of(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def entry_file(header: Mapping[str, str], person: str, moment: datetime, values: Sequence[TypedValue]) -> bytes:
    """Return the file. `header` has the attributes of `Header` as its keys.

    Every cell is quoted, so that no text can start a field of its own. Checks come last, since a line without a number
    could be taken for the titles of the lines below it.
    """
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows((title_of(key), value) for key, value in header.items())
    writer.writerow((ENTERED_BY, person))
    writer.writerow((title_of("measured_at"), moment.astimezone(UTC).isoformat(timespec="microseconds")))
    for value in sorted(values, key=lambda each: each.is_check):
        writer.writerow((label_of(value.name, value.unit), value.text))
    return text.getvalue().encode()


def check_read_as_typed(export: Export, header: Mapping[str, str], person: str, values: Sequence[TypedValue]) -> None:
    """Raise `InputError` unless the file was read as exactly what was typed, no less and no more."""
    for key, text in header.items():
        if getattr(export.header, key) != text:
            raise InputError(f"{quoted(text)} cannot be used", "Write it another way.", place=title_of(key))
    read = {trace.subject: trace for trace in export.traces if isinstance(trace, ReportedValue)}
    for value in values:
        if not value.is_read_as(read.get(value.subject)):
            raise InputError("the value cannot be recorded under this name", "Rename it in the part.", place=value.name)
    is_doubtful = not all(map(is_stated_name, export.warnings)) or export.drawing.requires_something
    if is_doubtful or len(export.traces) != len(values) or any(each.entered_by != person for each in read.values()):
        raise InputError(
            "one of the names would be taken for a further field or limit",
            "Write the serial, lot, order, customer, gauge and your own name without such words.",
        )


@lru_cache(maxsize=1024)
def can_be_reported(name: str, unit: str, *, is_check: bool) -> bool:
    """Return whether a value under this name and unit reaches a further characteristic, and does nothing else.

    The readers know many names, so the one sure test is to read and grade such a file.
    """
    if means_the_verdict(name) or fold(name) == fold(ENTERED_BY):
        return False
    requirement = SizeRequirement(Size.OTHER, upper=None if is_check else 30.0, unit=unit, name=name)
    values = [TypedValue(requirement.subject, name, unit, PASSED if is_check else "20.5")]
    header = {"part": "P-1", "serial": "S-1"}
    try:
        export = read_export(entry_file(header, "Ann", datetime(2026, 1, 1, 12, tzinfo=UTC), values), ENTRY_PROFILE)
        check_read_as_typed(export, header, "Ann", values)
        evaluation = grade_exports([export], part=Drawing(teeth=20, others=(requirement,))).evaluation
    except InputError:
        return False
    return evaluation.verdict is Verdict.CONFORMING and not evaluation.not_inspected
