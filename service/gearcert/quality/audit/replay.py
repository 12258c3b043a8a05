"""The replay, which derives stored results again from the raw bytes with today's readers, analysis and standards."""

import math
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import GearcertError, SiteError
from gearcert.domain.serials import possible_serials
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.dimensions import Dimension
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import GradedGear
from gearcert.pipeline.inspections.verdicts import Evidence
from gearcert.pipeline.measurements.measurement import completed_header
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.readers import Export, Profile, read_export
from gearcert.site import Site
from gearcert.store import codec, history, holds
from gearcert.store.corrections import corrections_of
from gearcert.store.customers import customer_key
from gearcert.store.database import Database
from gearcert.store.identities import is_carried_over, stage_of
from gearcert.store.master_gears import registered_master
from gearcert.store.models import Arrival, CustomerVersion, Inspection, Measurement, PartVersion, SourceFile
from gearcert.store.parts import plan_of
from gearcert.store.tolerance_tables import tables_used

SAME_WITHIN_UM = 1e-6
"""This is far below any printed digit, and far above what another processor's rounding changes."""
_COMPARED = (
    "value_um",
    "end_zone_um",
    "limit_um",
    "acceptance_limit_um",
    "required_grade",
    "achieved_grade",
    "outcome",
)
_COMPARED_OF_SIZES = ("value", "least", "greatest", "lower", "upper", "outcome")
_PAGE = 50


@dataclass(frozen=True)
class ReplayDifference:
    """One value that today's version derives differently from the stored one."""

    what: str
    stored: float | str | None
    today: float | str | None


@dataclass(frozen=True)
class ReplayResult:
    """The comparison of one stored inspection with today's result."""

    inspection: int
    part: str
    serial: str
    certificate: str | None
    replaced: bool
    program_version: str
    """This is the version that graded the stored inspection."""
    differences: list[ReplayDifference]
    problem: str | None
    """This says why today's version cannot read or grade it, if so."""
    method_version: int
    """This is the version of the method by which it was graded."""

    @property
    def agrees(self) -> bool:
        return not self.differences and self.problem is None


def replay(site: Site, database: Database, selection: InspectionSelection) -> Iterator[ReplayResult]:
    """Grade each selected inspection again, replaced ones too, and yield how it compares.

    This writes nothing, and holds one page of inspections at a time.
    """
    query = select(Inspection).where(*selection.conditions(site)).order_by(Inspection.id).limit(_PAGE)
    last_id = 0
    while True:
        with database.reading() as session:
            page = session.scalars(query.where(Inspection.id > last_id)).all()
            results = [_replay_inspection(session, view) for view in history.views_of(session, page)]
        if not results:
            break
        yield from results
        last_id = results[-1].inspection
    if not last_id and str(selection):
        raise selection.nothing_matches()


def _replay_inspection(session: Session, view: history.InspectionView) -> ReplayResult:
    inspection = view.inspection
    differences: list[ReplayDifference] = []
    problem = None
    try:
        today = _grade_again(session, inspection)
        differences = list(_differences(inspection, view.evaluation, today))
    except SiteError:  # A broken installation says nothing about the stored result.
        raise
    except GearcertError as error:
        problem = error.reason
    except (ValueError, ArithmeticError, LookupError, TypeError, AttributeError, zlib.error) as error:
        problem = f"{type(error).__name__}: {error}"  # a reader that crashes on one file must not hide the rest
    return ReplayResult(
        inspection.id,
        inspection.part,
        inspection.serial,
        view.certificate,
        view.replaced_by is not None,
        inspection.program_version,
        differences,
        problem,
        int(view.evaluation.method_version),
    )


def _grade_again(session: Session, inspection: Inspection) -> GradedGear:
    """Grade the gear with the part, the tables, the corrections and the customer's terms as they were at the time."""
    measurements = [session.get_one(Measurement, used) for used in history.inputs_of(inspection)]
    exports = [
        export.with_kinds(kinds) if is_carried_over(inspection, measurement) else export
        for measurement, kinds in zip(measurements, history.inputs_of(inspection).values(), strict=True)
        for export in [_read_again(session, measurement)]
    ]
    part = session.get_one(PartVersion, inspection.part_version_id) if inspection.part_version_id else None
    corrected = corrections_of(session, measurements, until=inspection.recorded_at)
    terms = select(CustomerVersion).where(
        CustomerVersion.key == customer_key(inspection.customer or ""),
        CustomerVersion.recorded_at <= inspection.recorded_at,
    )
    customer = session.scalar(terms.order_by(CustomerVersion.version.desc()).limit(1))
    master = registered_master(session, measurements, until=inspection.recorded_at)
    stage = plan_of(part).find(stage_of(inspection)) if inspection.is_final is not None else None
    tables = tables_used(session, inspection)
    return Evidence(measurements, exports, part, corrected, customer, master, tables, stage).grade().graded


def _read_again(session: Session, measurement: Measurement) -> Export:
    arrival = session.get_one(Arrival, measurement.arrival_id)
    profile = codec.load(Profile, measurement.profile)
    content = session.get_one(SourceFile, measurement.source_id).content
    supplied = holds.supplied_fields(session, arrival.id)
    try:
        export = read_export(content, profile, arrival.path, supplied=supplied, written_at=arrival.written_at)
    except GearcertError as error:
        raise error.at(arrival.path) from None
    header = completed_header(export.header, profile, arrival, supplied)
    keeps_serial = header.serial is None or (
        not export.header.serial and measurement.serial in possible_serials(export.header)
    )
    return replace(export, header=replace(header, serial=measurement.serial) if keeps_serial else header)


def _differences(inspection: Inspection, stored: Evaluation, today: GradedGear) -> Iterator[ReplayDifference]:
    pairs: list[tuple[str, float | str | None, float | str | None]] = [
        ("verdict", inspection.verdict, today.evaluation.verdict.value),
        ("not inspected", _names(stored), _names(today.evaluation)),
        ("part", inspection.part, today.header.part),
        ("serial", inspection.serial, today.header.serial),
    ]
    old, new = _characteristics_by_name(stored), _characteristics_by_name(today.evaluation)
    for name in old | new:
        if name in old and name in new:
            pairs += [(f"{name}: {key}", getattr(old[name], key), getattr(new[name], key)) for key in _COMPARED]
        elif name in old:
            pairs.append((name, "listed", None))
        else:
            pairs.append((name, None, "listed"))
    old_sizes, new_sizes = (
        {line.requirement.label: line for line in each.dimensions} for each in (stored, today.evaluation)
    )
    for name in old_sizes | new_sizes:
        keys = (f"{name}: {key}" for key in _COMPARED_OF_SIZES)
        pairs += zip(keys, _figures(old_sizes.get(name)), _figures(new_sizes.get(name)), strict=True)
    for what, then, now in pairs:
        if not _is_same(then, now):
            yield ReplayDifference(what, then, now)


def _figures(line: Dimension | None) -> tuple[float | str | None, ...]:
    if line is None:
        return (None,) * len(_COMPARED_OF_SIZES)
    return line.value, line.least, line.greatest, line.requirement.lower, line.requirement.upper, line.outcome


def _names(evaluation: Evaluation) -> str | None:
    return ", ".join(map(str, evaluation.not_inspected)) or None


def _is_same(then: float | str | None, now: float | str | None) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return math.isclose(then, now, abs_tol=SAME_WITHIN_UM)
    return then == now


def _characteristics_by_name(evaluation: Evaluation) -> dict[str, Characteristic]:
    """Return the characteristics by name.

    The name omits the tooth, since any of several equal teeth may be called the worst.
    """
    seen: Counter[str] = Counter()
    lines = {}
    for line in evaluation.characteristics:
        name = ", ".join(filter(None, [line.quantity.value, line.flank, f"k = {line.sector}" if line.sector else ""]))
        seen[name] += 1
        lines[name if seen[name] == 1 else f"{name} ({seen[name]})"] = line
    return lines
