"""The joining and grading of one gear's files. Like the packages below it, this module does no I/O."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.header import Header
from gearcert.domain.sizes import Size
from gearcert.domain.traces import OF_TOOTH, FlankTrace, MachineResults, RadialTrace, ReportedValue, Trace
from gearcert.grading.bare_grades import with_standard_settled
from gearcert.grading.cited_tables import cited_tables
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation, grade_traces
from gearcert.grading.export import Export
from gearcert.grading.not_inspected import exceeded_own_limits, is_name, names_not_inspected
from gearcert.grading.size_requirements import is_another_master
from gearcert.grading.specification import Origin, Specification, requirements_of, specify
from gearcert.grading.ungraded import check_maxima, check_unread_readings, check_unread_size_fields
from gearcert.standards.tables import Tables

_ONLY_RESULTS = (MachineResults.kind,)


@dataclass(frozen=True)
class GradedGear:
    """The result of grading a gear's files, with their merged header and the traces that were used."""

    header: Header
    evaluation: Evaluation
    traces: tuple[Trace, ...]
    kinds: tuple[tuple[str, ...], ...]
    """The kinds of trace that were taken from each export."""


def newest_of_each_kind(kinds: Sequence[Sequence[str]]) -> tuple[tuple[str, ...], ...]:
    """Return, for each measurement, the kinds of trace that no newer one replaces.

    `kinds` lists the kinds of each measurement, from the newest.
    """
    seen: set[str] = set()
    taken = []
    for offered in kinds:
        # A file with all of a flank's teeth also replaces the older files of single teeth.
        taken.append(tuple(kind for kind in dict.fromkeys(offered) if not {kind, kind.partition(OF_TOOTH)[0]} & seen))
        seen.update(offered)
    return tuple(taken)


def grade_exports(
    exports: Sequence[Export], *, part: Drawing | None = None, options: Drawing | None = None, tables: Tables = ()
) -> GradedGear:
    """Grade the newest trace of each kind. `exports` are listed from the newest.

    A registered `part` overrules all that the files require, and `options` overrule the fields that they name.
    `tables` are the shop's own tolerance tables, which any of them may cite.
    """
    kinds = _kinds_taken(exports)
    used = [export for export, taken in zip(exports, kinds, strict=True) if taken not in ((), _ONLY_RESULTS)]
    traces = traces_taken(exports, kinds)
    drawings = [export.drawing for export in used]
    warnings = [warning for export in used for warning in export.warnings if not is_name(warning)]
    warnings += _header_conflicts([export.header for export in used])

    _check_geometry(drawings, part, options)
    specification = specification_of(exports, kinds, part=part, options=options, tables=tables)
    if specification.origin is Origin.REGISTER:
        warnings += _overruled_warnings(drawings, specification)
    _check_newest_file_counts(exports[0], specification)

    # An uncertainty belongs to the tester that recorded the trace, and not to any other file of the gear.
    uncertainties = {
        (kind, quantity): uncertainty
        for export, taken in zip(exports, kinds, strict=True)
        for kind in taken
        for quantity, uncertainty in export.header.uncertainties.items()
    }
    header = reduce(Header.over, (export.header for export in used))
    not_inspected = names_not_inspected(specification, used, part or options)
    evaluation = grade_traces(specification, traces, warnings, uncertainties, not_inspected=not_inspected)
    if specification.origin is not Origin.REGISTER:
        check_maxima((maximum for drawing in drawings for maximum in drawing.maxima), evaluation.characteristics)
    check_unread_size_fields(header.other, evaluation.dimensions)
    check_unread_readings(exports[0], evaluation.dimensions)
    overruled = {str(name): name for name in exceeded_own_limits(used, evaluation)}
    if overruled:
        evaluation = replace(evaluation, not_inspected=(*evaluation.not_inspected, *overruled.values()))
    return GradedGear(header, evaluation, tuple(traces), kinds)


def specification_of(
    exports: Sequence[Export],
    kinds: Sequence[Sequence[str]],
    *,
    part: Drawing | None = None,
    options: Drawing | None = None,
    tables: Tables = (),
) -> Specification:
    """Return what the gear is graded against. `kinds` are those that are taken from each export."""
    used = [
        (export.drawing, taken)
        for export, taken in zip(exports, kinds, strict=True)
        if tuple(taken) not in ((), _ONLY_RESULTS)
    ]
    # How the tester was set up is a fact of the file that has the composite trace, and overrules the part's usual way.
    setup = next((drawing.size_setup() for drawing, taken in used if RadialTrace.kind in taken), Drawing())
    drawings = [drawing if RadialTrace.kind in taken else drawing.without_size_setup() for drawing, taken in used]
    if part is not None and is_another_master(part, setup.master_teeth):
        part = part.without_size_setup()
    has_only_sizes = part is not None and part.requires_a_size and not any(each.requires_something for each in drawings)
    if part is not None and (part.requires_something or has_only_sizes):
        registered = setup.over(part).over(reduce(Drawing.over, drawings).geometry())
        specification = specify([registered], Origin.REGISTER, tables)
        # A table that only a file cites says what that file requires, and so what is left uninspected.
        return replace(specification, tables=cited_tables([part, *drawings], tables, specification.gear))
    if part is not None:
        return specify([setup.over(part).over(drawing) for drawing in drawings], tables=tables)
    if options is not None:
        origin = Origin.OPTIONS if options.requires_something else Origin.FILE
        return specify([options.over(drawing) for drawing in drawings], origin, tables)
    return specify(drawings, tables=tables)


def _check_newest_file_counts(export: Export, specification: Specification) -> None:
    """Raise `InputError` for a file with no trace and no value that counts, such as a header that is cut off."""
    wanted = {requirement.subject for requirement in specification.sizes}
    unwanted = [
        trace
        for trace in export.traces
        if isinstance(trace, ReportedValue) and trace.subject.startswith(Size.OTHER) and trace.subject not in wanted
    ]
    if len(unwanted) == len(export.traces):
        raise InputError(
            "the file holds no table of readings, and no value that the part lists",
            "Export the raw trace, or name each value as the part's characteristics do.",
        )


def shows_results(results: Export, exports: Sequence[Export]) -> bool:
    """Return whether grading `exports` would show the instrument's `results`, which are one of them."""
    return any(export is results and taken for export, taken in zip(exports, _kinds_taken(exports), strict=True))


def _kinds_taken(exports: Sequence[Export]) -> tuple[tuple[str, ...], ...]:
    """Return the kinds of trace to take from each export.

    A file of an instrument's own results counts only beside the traces of the same run. If the newest file holds
    results whose traces have not arrived, raise `MissingFieldError`, so that it waits for them.
    """
    offered = [tuple(trace.kind for trace in export.traces) for export in exports]
    measured = newest_of_each_kind([() if kinds == _ONLY_RESULTS else kinds for kinds in offered])
    runs = {export.header.measured_at for export, taken in zip(exports, measured, strict=True) if taken}
    lacks_traces = [
        kinds == _ONLY_RESULTS and export.header.measured_at not in runs
        for export, kinds in zip(exports, offered, strict=True)
    ]
    if lacks_traces[0]:
        raise MissingFieldError(
            "the file holds an instrument's results, and the traces of that run are not there",
            "Export the curves (.mka) of the same run too; the results are then shown beside them.",
        )
    return newest_of_each_kind([() if lacks else kinds for kinds, lacks in zip(offered, lacks_traces, strict=True)])


def traces_taken(exports: Sequence[Export], kinds: Sequence[Sequence[str]]) -> list[Trace]:
    """Return the traces to grade: those of the given kinds, and only the newest scan of each tooth.

    An instrument's results lose the values for whatever another run has measured.
    """
    traces: dict[object, Trace] = {}
    for export, taken in zip(exports, kinds, strict=True):
        for trace in (trace for trace in export.traces if trace.kind in taken):
            if isinstance(trace, MachineResults):
                run = export.header.measured_at
                others = (each for other, each in zip(exports, kinds, strict=True) if other.header.measured_at != run)
                trace = trace.without({kind for each in others for kind in each})
            key = (trace.family, trace.flank, trace.tooth) if isinstance(trace, FlankTrace) else trace.kind
            traces.setdefault(key, trace)
    return list(traces.values())


def _check_geometry(drawings: Sequence[Drawing], part: Drawing | None, options: Drawing | None) -> None:
    """Raise `InputError` if a file's geometry contradicts the part, the options or another file."""
    for index, drawing in enumerate(drawings):
        if part is not None:
            drawing.check_same_gear(
                part,
                "the registered part",
                "Check the part number, or correct the register. A further gearing needs a row of its own there.",
            )
        if options is not None:
            drawing.check_same_gear(options, "the command line", "Leave the option out, or correct the file.")
        for other in drawings[index + 1 :]:
            drawing.check_same_gear(other, "another file of this gear", "Check the part number and the serial of both.")


def _overruled_warnings(drawings: Sequence[Drawing], specification: Specification) -> Iterator[Remark]:
    """Yield a warning if the files require something that the registered part does not."""
    try:
        stated = {
            requirement
            for drawing in drawings
            for requirement in requirements_of(with_standard_settled(drawing, drawing), tables=specification.tables)
            if requirement.binding
        }
        differs = not stated <= set(specification.requirements)
    except InputError:
        differs = True
    if differs:
        yield remark("The file states other requirements than the registered part; the register's apply.")


def _header_conflicts(headers: Sequence[Header]) -> Iterator[Remark]:
    """Yield a warning for each identifying field on which the files disagree."""
    for key in ("revision", "lot", "order", "customer"):
        values = list(dict.fromkeys(filter(None, (getattr(header, key) for header in headers))))
        if len(values) > 1:
            yield remark(
                "The files disagree on the {field}: {newer} is shown, and an older file has {older}.",
                field=key,
                newer=quoted(values[0]),
                older=quoted(values[1]),
            )
