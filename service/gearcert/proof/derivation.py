"""A gear's results, derived again from its attached files and compared with those stated."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import reduce

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.header import Header
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES
from gearcert.domain.serials import SAME_GEAR, possible_serials, serial_of
from gearcert.domain.traces import MachineResults
from gearcert.grading.bare_grades import with_standard_settled
from gearcert.grading.characteristics import Characteristic, verdict_of
from gearcert.grading.decision import Outcome
from gearcert.grading.dimensions import Dimension
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation, grade_traces, source_notes
from gearcert.grading.inspection import grade_exports, newest_of_each_kind, specification_of, traces_taken
from gearcert.grading.not_inspected import names_not_inspected
from gearcert.grading.specification import Origin, Specification, requirements_of
from gearcert.proof.record import GearRecord, SourceRecord
from gearcert.readers import Export, read_export

ROUNDING_TOLERANCE_UM = 1e-6
"""Values this close count as equal, because machines differ in the last bits of a calculation."""
_CORRECTABLE_FIELDS = ("customer", "order", "lot", "part_name", "operator")
_REGISTER_FIELDS = ("revision", "part_name", "customer")
_DESCRIPTIVE_FIELDS = (
    "revision",
    "measured_at",
    "tester",
    "master_gear",
    "simulated",
    "cavity",
    "heat",
    *_CORRECTABLE_FIELDS,
)
_CUSTOMER_SETTINGS = ("decision", "language", "raw_traces_required")
_FIELD_LABELS = {"value_um": "value", "limit_um": "limit"}


def read_sources(gear: GearRecord, files: Mapping[str, bytes], method: MethodVersion) -> list[Export]:
    """Read the gear's attached files, and fill in the serial, time and uncertainties as the service does."""
    if not gear.sources:
        raise InputError("it names no source file")
    return [_read_source(gear.header, source, files[source.attachment or ""], method) for source in gear.sources]


def _read_source(stated: Header, source: SourceRecord, content: bytes, method: MethodVersion) -> Export:
    try:
        export = read_export(
            content, source.profile, source.name, supplied=source.supplied, written_at=source.written_at, method=method
        )
    except InputError as error:
        raise error.at(quoted(source.name, 200)) from None
    header = export.header
    serial = serial_of(header, source.supplied, per_lot=source.profile.has_serials_per_lot)
    # A gear keeps the serial that it got when its first file was read, and a sample the number that it was given.
    is_numbered = serial is None and stated.is_numbered and (stated.serial or "").startswith(f"{header.lot}/")
    if is_numbered or (stated.serial in possible_serials(header) and not header.serial):
        serial = stated.serial
    header = replace(
        header,
        serial=serial,
        measured_at=header.measured_at or source.written_at,
        uncertainties=header.uncertainties | source.profile.uncertainties(),
    )
    return replace(export.with_kinds(source.kinds) if source.is_carried else export, header=header)


def derive(gear: GearRecord, exports: Sequence[Export], method: MethodVersion) -> Evaluation:
    """Grade the gear again from the traces of its files, with limits from the standard. No stated result is used."""
    kinds = newest_of_each_kind([[trace.kind for trace in export.traces] for export in exports])
    uncertainties = {
        (kind, quantity): uncertainty
        for source, export, taken in zip(gear.sources, exports, kinds, strict=True)
        for kind in taken
        for quantity, uncertainty in (source.uncertainties | export.header.uncertainties).items()
    }
    return grade_traces(gear.specification, traces_taken(exports, kinds), (), uncertainties, method)


def unnamed_requirements(gear: GearRecord, exports: Sequence[Export], derived: Evaluation) -> list[str]:
    """Return the names of what the files require or do not show, and that is not stated as not inspected."""
    measured = [export for export in exports if {trace.kind for trace in export.traces} != {MachineResults.kind}]
    names = (*names_not_inspected(gear.specification, measured), *derived.not_inspected)
    return [name for name in dict.fromkeys(map(str, names)) if name not in gear.not_inspected]


def differences_today(gear: GearRecord, files: Mapping[str, bytes]) -> Iterator[str]:
    """Yield a sentence for each way in which today's method would grade a gear otherwise than its own method did."""
    try:
        exports = read_sources(gear, files, CURRENT_METHOD)
        today = gear
        if gear.part_version is None:
            terms = Drawing(
                decision_rule=gear.specification.decision.rule, guard_band=gear.specification.decision.guard_band
            )
            graded = grade_exports(exports, options=terms, tables=gear.specification.tables)
            today = replace(gear, specification=graded.evaluation.specification)
        derived = derive(today, exports, CURRENT_METHOD)
    except InputError as error:
        yield f"It would not grade these files. {error.reason}"
        return
    yield from wrong_results(gear, derived)
    if names := unnamed_requirements(today, exports, derived):
        yield f"It would name {listed(map(quoted, names), 'and')} as not inspected."


def line_name(line: Characteristic) -> str:
    """Return the name of a line for a message: its quantity, and its flank, tooth and sector if it has them."""
    parts = [f"{line.quantity.label} {line.quantity.symbol}"]
    if line.flank:
        parts.append(f"{line.flank} flank")
    if line.tooth:
        parts.append(f"tooth {line.tooth}")
    if line.sector:
        parts.append(f"k = {line.sector}")
    return ", ".join(parts)


def wrong_results(gear: GearRecord, derived: Evaluation) -> Iterator[str]:
    """Yield a sentence for each difference between the stated results and the derived ones."""
    if gear.verdict is not derived.verdict:
        yield f"The verdict is stated as {gear.verdict}, and the data give {derived.verdict}."
    unmatched = list(gear.characteristics)
    for line in derived.characteristics:
        stated = next((other for other in unmatched if _line_key(other) == _line_key(line)), None)
        if stated is None:
            yield f"{line_name(line)} follows from the data, and is not stated."
            continue
        unmatched.remove(stated)
        for name, stated_value in vars(stated).items():
            derived_value = getattr(line, name)
            if not _is_same(stated_value, derived_value):
                what = _FIELD_LABELS.get(name, name.removesuffix("_um").replace("_", " "))
                yield (
                    f"{line_name(line)}: the {what} is stated as {_format_value(stated_value)}, "
                    f"and the data give {_format_value(derived_value)}."
                )
    for line in unmatched:
        yield f"{line_name(line)} is stated, and does not follow from the data."
    yield from _wrong_sizes(gear.dimensions, derived.dimensions)


def _wrong_sizes(stated: Sequence[Dimension], derived: Sequence[Dimension]) -> Iterator[str]:
    if [line.requirement for line in stated] != [line.requirement for line in derived]:
        names = listed((quoted(line.requirement.label) for line in derived), "and") if derived else "none"
        yield f"The stated sizes and their limits are not those that are required, which are {names}."
        return
    for own, line in zip(stated, derived, strict=True):
        for name, value in vars(own).items():
            if not _is_same(value, getattr(line, name)):
                what = name.replace("_", " ")
                label = quoted(line.requirement.label)
                yield f"{label}: the {what} is stated as {value}, and the data give {getattr(line, name)}."


def inconsistent_results(gear: GearRecord) -> Iterator[str]:
    """Yield a sentence for each stated result that contradicts another. No more can be checked without raw data."""
    for size in gear.dimensions:
        if size.outcome is not size.outcome_by(gear.specification.decision):
            yield f"{quoted(size.requirement.label)} is stated as {size.outcome}, which its figures do not give."
    verdict = verdict_of((*gear.characteristics, *gear.dimensions))
    if gear.verdict is not verdict:
        yield f"The verdict is stated as {gear.verdict}, and the stated outcomes give {verdict}."
    for line in gear.characteristics:
        if line.outcome is Outcome.PASS and not line.value_passes(gear.specification.decision):
            value, limit = _format_value(line.value_um), _format_value(line.limit_um)
            yield f"{line_name(line)} is stated to pass with {value} against a limit of {limit}."


def contradictions(gear: GearRecord, exports: Sequence[Export]) -> Iterator[str]:
    """Yield a sentence for each contradiction between what is stated of the gear and what its files say."""
    for source, export in zip(gear.sources, exports, strict=True):
        for name in ("part", "serial"):
            in_file = getattr(export.header, name)
            stated = getattr(gear.header, name)
            if in_file != stated:
                yield (
                    f"The {name} is stated as {_format_value(stated)}, "
                    f"and {quoted(source.name, 200)} gives {_format_value(in_file)}."
                )
    measured = [export for export in exports if {trace.kind for trace in export.traces} != {MachineResults.kind}]
    header = reduce(Header.over, (export.header for export in measured))
    for name in _DESCRIPTIVE_FIELDS:
        in_file = getattr(header, name)
        stated = getattr(gear.header, name)
        may_be_added = name == "tester" or (name in _REGISTER_FIELDS and gear.part_version is not None)
        is_added = (in_file is None and may_be_added) or name in gear.header.inherited
        is_corrected = name in _CORRECTABLE_FIELDS and name in gear.corrected
        if in_file != stated and not is_corrected and not is_added:
            yield (
                f"The {name.replace('_', ' ')} is stated as {_format_value(stated)}, "
                f"and the files give {_format_value(in_file)}."
            )
    for source, export in zip(gear.sources, exports, strict=True):
        in_file = export.header.stage._replace(operation=None) if source.is_carried else export.header.stage
        if in_file.contradicts(gear.header.stage) and SAME_GEAR not in {
            key for each in gear.sources for key in each.supplied
        }:
            yield f"The results are stated for {gear.header.stage}, and {quoted(source.name, 200)} is of {in_file}."
    if header.simulated and not gear.simulated:
        yield "The files are simulated, and the PDF does not say so."
    yield from _specification_differences(gear, measured)


def _specification_differences(gear: GearRecord, exports: Sequence[Export]) -> Iterator[str]:
    """Yield a sentence for each way in which the stated specification departs from the drawing data in the files."""
    stated = gear.specification
    drawings = [export.drawing for export in exports]
    if gear.part_version is None:
        kinds = newest_of_each_kind([[trace.kind for trace in export.traces] for export in exports])
        from_files = specification_of(
            exports, kinds, options=Drawing(registered_master=stated.mesh.registered_master), tables=stated.tables
        )
        # The first method made no limits of thickness letters.
        left_out = (
            *_CUSTOMER_SETTINGS,
            *(
                ("sizes", "mesh", "unresolved_sizes", "size_questions")
                if gear.method_version is MethodVersion.V1
                else ()
            ),
        )
        for field in fields(Specification):
            name = field.name
            if name not in left_out and getattr(stated, name) != getattr(from_files, name):
                yield f"The specification differs from the files' in its {name.replace('_', ' ')}."
        return
    registered = Drawing(teeth=stated.gear.teeth, module=stated.gear.module, helix_angle=stated.gear.helix_angle)
    for drawing in drawings:
        drawing.check_same_gear(registered, "the stated specification", "")
    if stated.origin is Origin.REGISTER:
        return
    # Only grades and limits are compared, since the register may still have named the edition.
    grades = {clause.grade for drawing in drawings for clause in (*drawing.designations, *drawing.clauses)}
    limits = {demand.limit_um for drawing in drawings for demand in (*drawing.demands, *drawing.maxima)}
    for requirement in stated.requirements:
        if not requirement.binding or requirement.quantity in DIAGNOSTIC_QUANTITIES:
            continue
        is_in_files = requirement.grade in grades if requirement.limit_um is None else requirement.limit_um in limits
        if not is_in_files:
            symbol = requirement.quantity.symbol
            yield f"The requirement for {symbol} is said to be the files', and they state another."


def taken_on_trust(gear: GearRecord, exports: Sequence[Export]) -> Iterator[str]:
    """Yield a sentence for each fact that bears on the results and rests on the issuer's word alone."""
    specification = gear.specification
    drawings = [export.drawing for export in exports]
    if specification.origin is Origin.REGISTER:
        addition = "" if _covers_drawings(drawings, specification) else " The files state other requirements."
        yield f"The requirements are from the issuer's part register: compare them with the drawing.{addition}"
    named = next((drawing.decision_rule for drawing in drawings if drawing.decision_rule), None)
    if named and named is not specification.decision.rule:
        yield f"The files name the decision rule {named}, and the issuer applied {specification.decision.rule}."
    if specification.sizes and specification.origin is not Origin.REGISTER and gear.part_version is not None:
        yield "The limits of the sizes may be from the issuer's part register: compare them with the drawing."
    if specification.mesh.registered_master:
        yield "The master gear's geometry and size are from the issuer's gauge register."
    for name, version in {line.standard: line.table.version for line in gear.characteristics if line.table}.items():
        yield (
            f"The limits and grades of {quoted(name, 60)} follow from the attached cells of the issuer's own table, "
            f"version {version}. The table rests on the issuer's word: compare the cells with the standard."
        )
    for note in source_notes(gear.characteristics, gear.dimensions):
        yield f"{note} The attached file states them, and nothing proves them."
    if gear.header.inherited:
        names = listed((name.replace("_", " ") for name in gear.header.inherited), "and")
        yield f"These come from other files of the gear, which are not attached: the {names}."
    if gear.header.is_numbered:
        yield "The sample has no serial of its own, and the issuer numbered it."
    for source in gear.sources:
        if source.excerpt:
            yield (
                f"Only an excerpt of {quoted(source.name, 200)} is attached, since that file holds other gears too. "
                f"The issuer keeps the whole file, whose SHA-256 is {source.excerpt.sha256}."
            )
        if source.is_carried:
            yield f"By the issuer's part register, results from an earlier operation count: {quoted(source.name, 200)}."
    if gear.corrected:
        yield f"A person corrected the {listed(gear.corrected, 'and')}."
    for source in gear.sources:
        for who, given in (("A person", source.supplied), ("The tester's profile", source.profile.fields)):
            if given:
                yield f"{who} supplied {listed((f'{key} = {value}' for key, value in given.items()), 'and')}."
        if source.profile.scale != 1:
            yield f"The tester's profile multiplies the readings by {source.profile.scale:g}."


def _covers_drawings(drawings: Sequence[Drawing], specification: Specification) -> bool:
    """Return whether the specification includes every binding requirement of the drawings."""
    try:
        required = {
            requirement
            for drawing in drawings
            for requirement in requirements_of(with_standard_settled(drawing, drawing), tables=specification.tables)
            if requirement.binding
        }
    except InputError:
        return False
    return required <= set(specification.requirements)


def _line_key(line: Characteristic) -> tuple[object, ...]:
    return line.quantity, line.flank, line.tooth, line.sector


def _is_same(stated: object, derived: object) -> bool:
    if isinstance(stated, float) and isinstance(derived, float):
        return math.isclose(stated, derived, abs_tol=ROUNDING_TOLERANCE_UM)
    return stated == derived


def _format_value(value: object) -> str:
    """Format a value for a message. A float is a size in µm, and plain text is quoted, unlike an enum's value."""
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{round(value, 6):.10g} µm"
    if type(value) is str:
        return quoted(value)
    return str(value)
