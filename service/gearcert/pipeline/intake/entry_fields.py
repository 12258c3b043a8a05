"""The values that a person can enter for a gear, each with its limits and with what the gear has so far."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.gear_id import GearId
from gearcert.domain.header import Header
from gearcert.domain.lengths import micrometres
from gearcert.domain.quantities import Quantity
from gearcert.domain.sizes import ROLLED_SIZES, Size, ValueSource, other_subject
from gearcert.domain.tester_result import is_acceptance, is_rejection
from gearcert.domain.traces import MachineResults, ReportedValue
from gearcert.grading.characteristics import WORST_FIRST, Characteristic
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation, grade_traces
from gearcert.grading.grader import MIN_TEETH
from gearcert.grading.specification import Specification
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.pipeline.intake.entry_file import FAILED, PASSED, TypedValue, label_of
from gearcert.readers import Export
from gearcert.readers.header.fields import MIN_BARE_LIMIT_UM
from gearcert.readers.header.value_fields import check_no_thousands, subject_of
from gearcert.readers.parsing.units import degrees, split_unit
from gearcert.rendering.notation import Notation
from gearcert.rendering.size_rows import size_rows
from gearcert.site import ENTRY_PROFILE
from gearcert.store import codec, history
from gearcert.store.models import Measurement, now

_FIGURE = re.compile(r"([-+]?(?:[0-9]{1,9}(?:[.,][0-9]{1,9})?|[.,][0-9]{1,9})) ?([^\s0-9.,+-].{0,19})?")
_NEEDS_TRACE = "Raw traces are required, so only a trace can give it."


@dataclass(frozen=True)
class EntryField:
    """One value of a gear. Its figures are texts, in its own unit."""

    subject: str
    name: str
    unit: str
    lower: str = ""
    upper: str = ""
    symbol: str = ""
    """This is a deviation's symbol."""
    number: str = ""
    detail: str = ""
    is_check: bool = False
    is_optional: bool = False
    """Whether the value is required only if it is measured, or is one of a choice."""
    refusal: str | None = None
    """This says why the value cannot be entered, if it cannot."""
    outcome: Outcome = Outcome.MISSING
    value: str = ""
    source: ValueSource | None = None
    entered_by: str | None = None
    """These four describe what the gear has so far."""

    @property
    def label(self) -> str:
        return label_of(self.name, self.unit)

    @property
    def is_due(self) -> bool:
        """Return whether the gear still needs this value, or a retest of it."""
        return not (self.refusal or self.is_optional or self.outcome is Outcome.PASS)


def grade_as_it_stands(session: Session, gear: GearId, header: Header) -> InspectionResult:
    """Grade the gear as if a file with this header and no value had come. Nothing is stored.

    That gives the very limits that an entry is graded against, even for a gear that has no measurement yet.
    """
    nothing = ReportedValue("nothing", np.zeros(1))
    blank = Measurement(
        part=gear.part,
        serial=gear.serial,
        measured_at=now(),
        kinds=json.dumps({nothing.kind: ""}),
        statement=codec.dump(codec.StoredStatement("entry", header, Drawing())),
    )
    export = Export("entry", header, Drawing(), (nothing,), ())
    return Evidence.gather(session, [blank, *history.measurements_of(session, gear)], export).grade()


def fields_of(evaluation: Evaluation) -> list[EntryField]:
    """Return a field for each value that has limits: the deviations, the sizes and the further characteristics."""
    write = Notation(inches=evaluation.specification.inches)
    return [*_deviation_fields(evaluation, write), *_size_fields(evaluation, write)]


def _deviation_fields(evaluation: Evaluation, write: Notation) -> Iterator[EntryField]:
    specification = evaluation.specification
    all_required = tuple(replace(each, where_measured=False, any_of=None) for each in specification.requirements)
    for blank in grade_traces(replace(specification, requirements=all_required, sizes=()), []).characteristics:
        lines = [
            line
            for line in evaluation.characteristics
            if (line.quantity, line.flank, line.sector) == (blank.quantity, blank.flank, blank.sector)
        ]
        if blank.limit_um is None and not lines:
            continue
        field = _blank_field(blank, specification, write, is_optional=not lines)
        if not blank.quantity.family.per_tooth or field.refusal:
            yield _with_worst_of(field, lines, write)
            continue
        for tooth in _teeth_to_measure(lines, specification.gear.z):
            yield _with_worst_of(_of_tooth(field, tooth), [line for line in lines if line.tooth == tooth], write)


def _blank_field(
    line: Characteristic, specification: Specification, write: Notation, *, is_optional: bool
) -> EntryField:
    quantity = line.quantity
    subject = MachineResults.subject(quantity, line.flank)
    refusal = _NEEDS_TRACE if specification.raw_traces_required else None
    if line.sector not in (None, specification.gear.default_sector):
        subject, refusal = f"{subject} k{line.sector}", "Only a trace can give it for this sector."
    limit = "" if line.limit_um is None else write.figure(line.limit_um)
    passes_to = line.acceptance_limit_um
    details = (line.sector and f"k = {line.sector}", passes_to and f"passes to {write.figure(passes_to)}")
    return EntryField(
        subject,
        " ".join(filter(None, [quantity.label, line.flank])),
        write.deviation_unit,
        lower=f"−{limit}" if limit and quantity.signed else "",
        upper=limit,
        symbol=write.name_of(line)[0],
        detail=", ".join(str(each) for each in details if each),
        is_optional=is_optional,
        refusal=refusal,
    )


def _teeth_to_measure(lines: Sequence[Characteristic], tooth_count: int) -> list[int]:
    """Return the teeth that have a line, with as many evenly spread ones as are still needed."""
    teeth = {line.tooth for line in lines if line.tooth}
    spread = [1 + index * tooth_count // MIN_TEETH for index in range(MIN_TEETH)]
    return sorted([*teeth, *[tooth for tooth in spread if tooth not in teeth][: max(MIN_TEETH - len(teeth), 0)]])


def _of_tooth(field: EntryField, tooth: int) -> EntryField:
    subject = " ".join(field.subject.split()[:2])
    return replace(field, subject=f"{subject} {tooth}", name=f"{field.name.partition(' tooth ')[0]} tooth {tooth}")


def _with_worst_of(field: EntryField, lines: Sequence[Characteristic], write: Notation) -> EntryField:
    measured = [line for line in lines if line.value_um is not None]
    if not measured:
        return field
    line = min(measured, key=lambda each: (WORST_FIRST.index(each.outcome), -each.size_um))
    value = write.figure(line.value_um, write.decimals(line))
    return replace(field, outcome=line.outcome, value=value, source=line.source, entered_by=line.entered_by)


def _size_fields(evaluation: Evaluation, write: Notation) -> Iterator[EntryField]:
    specification = evaluation.specification
    lines = {line.requirement.subject: line for line in evaluation.dimensions}
    for requirement in specification.sizes:
        line = lines.get(requirement.subject) or Dimension(requirement, Outcome.MISSING)
        # A size that failed a go/no-go check has a line without limits.
        row, blank = size_rows([line, Dimension(requirement, Outcome.MISSING)], write)
        limits = blank if row.line.is_check else row
        refusal = None
        if requirement.lacks_nominal:
            refusal = "Its limits are not known, since the part states no nominal size."
        elif specification.raw_traces_required and requirement.quantity in ROLLED_SIZES:
            refusal = _NEEDS_TRACE
        has_value = line.value is not None
        yield EntryField(
            requirement.subject,
            requirement.label,
            blank.unit,
            limits.lower,
            limits.upper,
            number=requirement.number or "",
            detail=blank.detail,
            is_check=blank.line.is_check,
            is_optional=requirement.subject not in lines,
            refusal=refusal,
            outcome=line.outcome,
            value=row.value if has_value else "",
            source=line.source if has_value else None,
            entered_by=line.entered_by,
        )


def typed_value(fields: Sequence[EntryField], label: str, text: str, tooth_count: int) -> TypedValue:
    """Return the line for what was typed under a label, or raise `InputError` if it could not be graded."""
    field, unit = _field_named(fields, " ".join(label.split()), tooth_count)
    try:
        if field.refusal:
            raise InputError("it cannot be entered", field.refusal)
        return _parsed(field, unit, " ".join(text.replace("−", "-").split()))
    except InputError as error:
        raise error.at(field.name) from None


def _field_named(fields: Sequence[EntryField], label: str, tooth_count: int) -> tuple[EntryField, str | None]:
    """Return the field that a label names in any of the readers' spellings, and the label's own unit."""
    by_subject = {field.subject: field for field in fields}
    if field := by_subject.get(other_subject(label)):
        return field, None
    subject = subject_of(label, ENTRY_PROFILE) or ""
    unit = split_unit(label)[1]
    if field := by_subject.get(subject):
        return field, unit
    *of_flank, tooth = subject.split() or [""]
    if tooth.isdecimal() and 0 < int(tooth) <= tooth_count:
        for field in fields:
            if field.subject.split()[:2] == of_flank:
                return _of_tooth(field, int(tooth)), unit
    names = [quoted(field.name, 80) for field in fields if not field.refusal]
    remedy = f"Use {listed(names)}." if names else "The part has no value that can be entered."
    raise InputError(f"the part has no limit for {quoted(label, 80)}", remedy)


def _parsed(field: EntryField, unit_in_label: str | None, text: str) -> TypedValue:
    is_other = field.subject.startswith(Size.OTHER)
    has_digits = any(map(str.isdigit, text))
    if is_other and not has_digits and is_rejection(text):  # A no-go gauge can fail a size, though it cannot pass one.
        return TypedValue(field.subject, field.name, field.unit, FAILED)
    if field.is_check:
        if has_digits or not is_acceptance(text):
            raise InputError(f"{quoted(text)} is neither pass nor fail", "Write pass or fail.")
        return TypedValue(field.subject, field.name, field.unit, PASSED)
    figure = _FIGURE.fullmatch(text)
    if figure is None:
        raise InputError(f"{quoted(text)} is not one number", "Write it like 20.015 or 20,015.")
    check_no_thousands(figure[1], field.unit)
    number = figure[1].replace(",", ".")
    unit = _unit_for(field, figure[2] or unit_in_label)
    is_deviation = field.subject.split()[0] in tuple(Quantity)
    if is_deviation and unit == "µm" and not figure[2] and 0 < abs(float(number)) < MIN_BARE_LIMIT_UM:
        raise InputError(
            f"{quoted(text)} is very small for µm", f"Add the unit that you mean, as in {text} mm or {text} µm."
        )
    return TypedValue(field.subject, field.name, unit, number)


def _unit_for(field: EntryField, typed: str | None) -> str:
    """Return the unit to record. Only a length may be in another unit than its limits."""
    if typed is None or "".join(typed.casefold().split()) == "".join(field.unit.casefold().split()):
        return field.unit
    if degrees(typed) and degrees(typed) == degrees(field.unit):
        return field.unit
    if micrometres(typed) and micrometres(field.unit):
        return typed.strip("()[]. ")
    remedy = f"Give it in {field.unit}." if field.unit else "Give the number alone."
    raise InputError(f"the unit {quoted(typed)} does not fit", remedy)
