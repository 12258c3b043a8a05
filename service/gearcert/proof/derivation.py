"""A gear's results, derived again from its attached files and compared with those stated."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import reduce

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.header import Header
from gearcert.domain.traces import MachineResults
from gearcert.grading.characteristics import Characteristic, verdict_of
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation, grade_traces
from gearcert.grading.inspection import newest_of_each_kind, traces_taken
from gearcert.grading.specification import Origin, Specification, requirements_of, specify
from gearcert.proof.record import GearRecord, SourceRecord
from gearcert.readers import Export, read_export

ALIKE_UM = 1e-6
"""Machines differ in the last bits of a calculation."""
_CORRECTABLE = ("customer", "order", "lot", "part_name", "operator")
_REGISTERED = ("revision", "part_name", "customer")
_DESCRIBING = ("revision", "measured_at", "tester", "master_gear", "simulated", *_CORRECTABLE)
_CUSTOMERS_WISHES = ("decision", "language")
_WORDS = {"value_um": "value", "limit_um": "limit"}


def read_sources(gear: GearRecord, files: Mapping[str, bytes]) -> list[Export]:
    """With the serial, time and uncertainties completed as the service completes them."""
    if not gear.sources:
        raise InputError("it names no source file")
    return [_read(source, files[source.attachment or ""]) for source in gear.sources]


def _read(source: SourceRecord, content: bytes) -> Export:
    try:
        export = read_export(
            content, source.profile, source.name, supplied=source.supplied, written_at=source.written_at
        )
    except InputError as error:
        raise error.at(quoted(source.name, 200)) from None
    header = export.header
    header = replace(
        header,
        serial=header.serial or (header.lot and header.sequence and f"{header.lot}/{header.sequence}"),
        measured_at=header.measured_at or source.written_at,
        uncertainties=header.uncertainties | source.profile.uncertainties(),
    )
    return replace(export, header=header)


def derive(gear: GearRecord, exports: Sequence[Export]) -> Evaluation:
    """From every trace of the files, and with limits from the standard. No stated result plays any part."""
    kinds = newest_of_each_kind([[trace.kind for trace in export.traces] for export in exports])
    uncertainties = {
        (kind, quantity): uncertainty
        for source, export, taken in zip(gear.sources, exports, kinds, strict=True)
        for kind in taken
        for quantity, uncertainty in (source.uncertainties | export.header.uncertainties).items()
    }
    return grade_traces(gear.specification, traces_taken(exports, kinds), (), uncertainties)


def line_name(line: Characteristic) -> str:
    place = [
        line.flank and f"{line.flank} flank",
        line.tooth and f"tooth {line.tooth}",
        line.sector and f"k = {line.sector}",
    ]
    return ", ".join(map(str, filter(None, [f"{line.quantity.label} {line.quantity.symbol}", *place])))


def wrong_results(gear: GearRecord, derived: Evaluation) -> Iterator[str]:
    if gear.verdict is not derived.verdict:
        yield f"The verdict is stated as {gear.verdict}, and the data give {derived.verdict}."
    unmatched = list(gear.characteristics)
    for line in derived.characteristics:
        stated = next((each for each in unmatched if _place(each) == _place(line)), None)
        if stated is None:
            yield f"{line_name(line)} follows from the data, and is not stated."
            continue
        unmatched.remove(stated)
        for name, theirs in vars(stated).items():
            if not _alike(theirs, ours := getattr(line, name)):
                what = _WORDS.get(name, name.removesuffix("_um").replace("_", " "))
                yield f"{line_name(line)}: the {what} is stated as {_shown(theirs)}, and the data give {_shown(ours)}."
    for line in unmatched:
        yield f"{line_name(line)} is stated, and does not follow from the data."


def inconsistent_results(gear: GearRecord) -> Iterator[str]:
    """All that can be asked without the raw data."""
    if gear.verdict is not (verdict := verdict_of(gear.characteristics)):
        yield f"The verdict is stated as {gear.verdict}, and the stated outcomes give {verdict}."
    for line in gear.characteristics:
        if line.outcome is Outcome.PASS and not line.value_passes(gear.specification.decision):
            value, limit = _shown(line.value_um), _shown(line.limit_um)
            yield f"{line_name(line)} is stated to pass with {value} against a limit of {limit}."


def contradictions(gear: GearRecord, exports: Sequence[Export]) -> Iterator[str]:
    """Between what is stated of the gear and what its files say."""
    for source, export in zip(gear.sources, exports, strict=True):
        for name in ("part", "serial"):
            if (found := getattr(export.header, name)) != (stated := getattr(gear.header, name)):
                yield f"The {name} is stated as {_shown(stated)}, and {quoted(source.name, 200)} gives {_shown(found)}."
    measured = [export for export in exports if {trace.kind for trace in export.traces} != {MachineResults.kind}]
    header = reduce(Header.over, (export.header for export in measured))
    for name in _DESCRIBING:
        found, stated = getattr(header, name), getattr(gear.header, name)
        may_be_added = name == "tester" or (name in _REGISTERED and gear.part_version is not None)
        is_corrected = name in _CORRECTABLE and name in gear.corrected
        if found != stated and not is_corrected and not (found is None and may_be_added):
            yield f"The {name.replace('_', ' ')} is stated as {_shown(stated)}, and the files give {_shown(found)}."
    if header.simulated and not gear.simulated:
        yield "The files are simulated, and the PDF does not say so."
    yield from _other_specification(gear, [export.drawing for export in measured])


def _other_specification(gear: GearRecord, drawings: Sequence[Drawing]) -> Iterator[str]:
    stated = gear.specification
    if gear.part_version is None:
        found = specify(drawings)
        for name in (each.name for each in fields(Specification) if each.name not in _CUSTOMERS_WISHES):
            if getattr(stated, name) != getattr(found, name):
                yield f"The specification differs from the files' in its {name.replace('_', ' ')}."
        return
    registered = Drawing(teeth=stated.gear.teeth, module=stated.gear.module, helix_angle=stated.gear.helix_angle)
    for drawing in drawings:
        drawing.check_same_gear(registered, "the stated specification", "")
    if stated.origin is not Origin.REGISTER:  # the register may still have named the edition
        asked = {each.grade for d in drawings for each in (*d.designations, *d.clauses)}
        limits = {demand.limit_um for drawing in drawings for demand in drawing.demands}
        for each in (requirement for requirement in stated.requirements if requirement.binding):
            if not (each.grade in asked if each.limit_um is None else each.limit_um in limits):
                yield f"The requirement for {each.quantity.symbol} is said to be the files', and they state another."


def taken_on_trust(gear: GearRecord, exports: Sequence[Export]) -> Iterator[str]:
    """What bears on the results and is the issuer's word alone."""
    specification, drawings = gear.specification, [export.drawing for export in exports]
    if specification.origin is Origin.REGISTER:
        own = "" if _asks_no_more(drawings, specification) else " The files state other requirements."
        yield f"The requirements are from the issuer's part register: compare them with the drawing.{own}"
    named = next((drawing.decision_rule for drawing in drawings if drawing.decision_rule), None)
    if named and named is not specification.decision.rule:
        yield f"The files name the decision rule {named}, and the issuer applied {specification.decision.rule}."
    if gear.corrected:
        yield f"A person corrected the {listed(gear.corrected, 'and')}."
    for source in gear.sources:
        for who, given in (("A person", source.supplied), ("The tester's profile", source.profile.fields)):
            if given:
                yield f"{who} supplied {listed((f'{key} = {value}' for key, value in given.items()), 'and')}."
        if source.profile.scale != 1:
            yield f"The tester's profile multiplies the readings by {source.profile.scale:g}."


def _asks_no_more(drawings: Sequence[Drawing], specification: Specification) -> bool:
    try:
        asked = {found for drawing in drawings for found in requirements_of(drawing) if found.binding}
    except InputError:
        return False
    return asked <= set(specification.requirements)


def _place(line: Characteristic) -> tuple[object, ...]:
    return line.quantity, line.flank, line.tooth, line.sector


def _alike(stated: object, derived: object) -> bool:
    if isinstance(stated, float) and isinstance(derived, float):
        return math.isclose(stated, derived, abs_tol=ALIKE_UM)
    return stated == derived


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 6):.10g} µm"
    return "none" if value is None else quoted(value) if type(value) is str else str(value)
