"""Grades gears again, by today's method and against the versions of their part and tables that are now in force."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted, required_reason
from gearcert.domain.gear_id import GearId
from gearcert.pipeline.certificates.withdrawing import withdraw_gear
from gearcert.pipeline.gate.master_figures import was_graded_with
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.consequences import Papers
from gearcert.pipeline.inspections.stages import evidence_of_each_stage
from gearcert.pipeline.inspections.verdicts import Evidence
from gearcert.site import Site
from gearcert.store import history
from gearcert.store.certificate_status import active_release
from gearcert.store.codec import OF_CURRENT_METHOD
from gearcert.store.database import Database
from gearcert.store.gear_tests import GearTests
from gearcert.store.master_gears import is_rolled_with_registered_figures
from gearcert.store.models import Inspection, PartVersion, TableVersion
from gearcert.store.parts import registered_versions
from gearcert.store.search import Search
from gearcert.store.tolerance_tables import CITES_A_TABLE, tables_used


@dataclass(frozen=True)
class RegradingResult:
    """The outcome of grading one gear again.

    Without a `new_verdict` the inspection stays, because nothing would change or there is a `problem`.
    """

    serial: str
    old_verdict: str
    old_certificate: str | None
    new_verdict: str | None = None
    version: int | None = None
    problem: str | None = None
    consequences: tuple[str, ...] = ()
    """These sentences say what became of the gear's release, certificates and concession."""


def regrade_part(
    site: Site,
    database: Database,
    part: str,
    *,
    reason: str,
    actor: str,
    serial: str | None = None,
    lot: str | None = None,
    dry_run: bool = False,
) -> Iterator[RegradingResult]:
    """Grade a part's gears again, and yield the result for each. `serial` and `lot` narrow the selection.

    Each gear is committed on its own as the iterator advances. So the service keeps working meanwhile, and a second run
    finishes an interrupted one.
    """
    if not reason.strip():
        raise InputError("the reason is empty", "Say why the gears are graded again; it goes on record.")
    reason = required_reason(reason)  # a certificate that replaces an earlier one prints it
    with database.reading() as session:
        of_part = select(Inspection.id).where(*Search(part=part).conditions())
        is_of_earlier_method = ~Inspection.evaluation.contains(OF_CURRENT_METHOD, autoescape=True)
        cites_a_table = Inspection.evaluation.contains(CITES_A_TABLE, autoescape=True)
        may_change = session.scalar(of_part.where(is_of_earlier_method | cites_a_table).limit(1)) is not None
        if not may_change and not is_rolled_with_registered_figures(session, part):
            registered_versions(session, part)  # raises InputError for a part that is not registered
        conditions = Search(part=part, serial=serial, lot=lot).conditions()
        serials = list(session.scalars(select(Inspection.serial).where(*conditions).order_by(Inspection.id)))
    if not serials and (serial is not None or lot is not None):
        raise InputError(f"no gear of {quoted(part)} has that serial or lot", "`gearcert inspections` lists them.")
    gears = [GearId(part, gear_serial) for gear_serial in dict.fromkeys(serials)]
    return (_regrade_gear(site, database, gear, reason, actor, dry_run) for gear in gears)


def _regrade_gear(
    site: Site, database: Database, gear: GearId, reason: str, actor: str, dry_run: bool
) -> RegradingResult:
    """Grade one gear outside the writing transaction, and start over if the gear or its part changes meanwhile."""
    while True:
        try:
            with database.reading() as session:
                snapshot = _take_snapshot(session, gear)
                current = history.current_inspections(session, gear)
                old = history.leading_inspection(current) or current[0]
                result = RegradingResult(gear.serial, old.verdict, history.view_of(session, old).certificate)
                gathered = evidence_of_each_stage(
                    session, GearTests.of(session, history.measurements_of(session, gear))
                )
                is_unchanged = len(gathered) == len(current) and all(
                    _has_same_basis(session, evidence, current) for evidence in gathered
                )
            result = replace(result, version=gathered[0].part.version if gathered[0].part else None)
            if is_unchanged and OF_CURRENT_METHOD in old.evaluation:
                return result
            graded = [evidence.grade() for evidence in gathered]
            today = graded[0].graded.evaluation
            if is_unchanged and today.verdict == old.verdict and not (today.not_inspected or today.dimensions):
                return result
        except InputError as error:
            return replace(result, version=None, problem=str(error))

        with database.writing() as session:
            if _take_snapshot(session, gear) != snapshot:
                continue
            papers = Papers.of(session, history.inspection_with_id(session, old.id))
            stored = storing.store_current(session, site, graded, actor=actor, reason=reason)
            new = history.leading_inspection(stored) or stored[0]
            if active_release(session, new.id) is None:
                # No certificate may stay valid for a gear that is not released under its new limits.
                withdraw_gear(session, gear, reason)
            result = replace(result, new_verdict=new.verdict, consequences=tuple(papers.consequences(session)))
            if dry_run:  # Doing it and taking it back is the one way to be sure of what would happen.
                session.connection().rollback()
            return result


def _has_same_basis(session: Session, evidence: Evidence, current: Sequence[Inspection]) -> bool:
    """Return whether the stage's inspection rests on the part, the tables and the master gear that are in force."""
    old = next((each for each in current if evidence.replaces(each)), None)
    return (
        old is not None
        and (evidence.part is None or evidence.part.id == old.part_version_id)
        and all(table in evidence.tables for table in tables_used(session, old))
        and was_graded_with(old, evidence.master)
    )


def _take_snapshot(session: Session, gear: GearId) -> tuple[int, ...]:
    """Return counts of which one changes if a retest or an import comes between the grading and the storing."""
    counted = (
        select(func.count()).where(Inspection.is_of(gear)),
        select(func.count()).where(PartVersion.part == gear.part),
        select(func.count(TableVersion.id)),
    )
    return tuple(session.scalars(query).one() for query in counted)
