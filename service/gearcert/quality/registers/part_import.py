"""The import of a part list into the register."""

from dataclasses import asdict, dataclass
from enum import StrEnum

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import listed, optional_reason, quoted
from gearcert.domain.stage import Stage
from gearcert.grading.summary import Json
from gearcert.quality.registers.part import Part, PartDifference
from gearcert.quality.registers.part_list_rows import PartList
from gearcert.store import holds, job_queue
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import Hold, Inspection, PartVersion, PausedCertificate, Waiting
from gearcert.store.parts import all_versions, by_revision, latest_revision, revision_key, versions_of_planned_parts


class Effect(StrEnum):
    """What an import does to one entry of a register."""

    NEW = "new"
    CHANGED = "changed"
    UNCHANGED = "unchanged"


@dataclass(frozen=True)
class PartChange:
    """What an import does to one part.

    A new revision of a known part is compared with the revision that was in force.
    """

    part: Part
    effect: Effect
    version: int
    differences: list[PartDifference]

    def summary(self) -> Json:
        return {
            "part": self.part.number,
            "revision": self.part.revision,
            "effect": self.effect.value,
            "version": self.version,
            "differences": [asdict(difference) for difference in self.differences],
        }


@dataclass(frozen=True)
class PartImportResult:
    changes: list[PartChange]
    notes: list[str]


def import_parts(
    database: Database, parts: PartList, *, actor: str, reason: str = "", dry_run: bool = False
) -> PartImportResult:
    """Import the list in one transaction. A part that the list does not name stays as it is.

    A part list states no further characteristics, so a part keeps its own, even in a new revision.
    """
    with database.reading() if dry_run else database.writing() as session:
        changes, versions, notes = _plan_import(session, parts)
        if not dry_run:
            for version in versions:
                action = "part registered" if version.version == 1 else "part changed"
                append(session, version, action, actor=actor, reason=optional_reason(reason))
            _recheck_stopped_gears(session, versions)
            if retried := _retry_files_that_may_fit(session, versions, actor):
                notes.append(f"Held files of these parts that the service now reads again: {retried}.")
    return PartImportResult(changes, parts.notes + notes)


def _plan_import(session: Session, parts: PartList) -> tuple[list[PartChange], list[PartVersion], list[str]]:
    """Return the change to each part, the versions to store, and notes for the user. Nothing is written."""
    known = all_versions(session)
    changes = []
    added = []
    notes = []
    for part in parts.parts:
        versions = known.setdefault(part.number, [])
        same_revision = by_revision(versions).get(revision_key(part.revision))
        old = same_revision or latest_revision(versions)
        before = Part.of(old) if old else None
        if before:
            part = _with_characteristics_of(before, part)
            if part.drawing.others and not same_revision:
                notes.append(_note_on_kept_characteristics(part, before))
            if dropped := [str(stage) for stage in before.drawings if any(stage) and not _has_stage(part, stage)]:
                notes.append(f"{quoted(part.number)} no longer lists {listed(map(quoted, dropped), 'and')}.")
        differences = part.differences_from(before)
        if same_revision and not differences:
            changes.append(PartChange(part, Effect.UNCHANGED, same_revision.version, []))
            continue
        version = part.as_version(len(versions) + 1)
        versions.append(version)
        added.append(version)
        changes.append(PartChange(part, Effect.CHANGED if same_revision else Effect.NEW, version.version, differences))
        if not all(drawing.requires_something or drawing.requires_a_size for drawing in part.drawings.values()):
            notes.append(f"{quoted(part.number)} has no grade or limit, so its gears are judged by their files'.")
    return changes, added, notes + _notes_on_ambiguity(known, added)


def _has_stage(part: Part, stage: Stage) -> bool:
    return any(any(own) and not own.contradicts(stage) for own in part.drawings)


def _with_characteristics_of(before: Part, part: Part) -> Part:
    """Keep the further characteristics. Those of a final stage that is gone go to the one that certifies now."""
    for stage, drawing in before.drawings.items():
        was_final = all(each.is_final for each in before.plan.stages if each.names == stage)
        fitting = [each.names for each in part.plan.stages if not each.names.contradicts(stage)]
        if was_final:
            finals = [each.names for each in part.plan.finals]
            fitting = [names for names in finals if not names.contradicts(Stage(stage.gearing))] or finals or [Stage()]
        if drawing.others and fitting:
            kept = {each.subject: each for each in (*drawing.others, *part.drawings[fitting[0]].others)}
            part = part.with_characteristics(fitting[0], list(kept.values()))
    return part


def _recheck_stopped_gears(session: Session, versions: list[PartVersion]) -> None:
    """Have the gate asked again about the gears that a part's stages or sampling plan may have stopped."""
    for part in versions_of_planned_parts(session, {version.part for version in versions}):
        stopped = select(Waiting.inspection_id).where(Waiting.blocked).union(select(PausedCertificate.inspection_id))
        query = select(Inspection.id).where(Inspection.id.in_(stopped), Inspection.part + "" == part)
        for inspection_id in session.scalars(query).all():
            job_queue.add(session, job_queue.Step.RECHECK, inspection_id)


def _retry_files_that_may_fit(session: Session, versions: list[PartVersion], actor: str) -> int:
    """Have the held files of these parts read again if the parts list gearings, operations or a sampling plan."""
    planned = {version.part for version in versions if version.plan}
    held = (
        [file for file in holds.held_files(session, Hold.part.is_not(None)) if file.hold.part in planned]
        if planned
        else []
    )
    for file in held:
        holds.close_hold(session, file.hold, holds.ClosureKind.RETRIED, actor=actor, reason="its part was changed")
    return len(held)


def _note_on_kept_characteristics(part: Part, before: Part) -> str:
    new = f"Revision {quoted(part.revision)}" if part.revision else "The row without a revision"
    names = listed((quoted(each.label) for each in part.drawing.others), "and")
    source = f" of revision {quoted(before.revision)}" if before.revision else ""
    return (
        f"{new} of {quoted(part.number)} keeps the further characteristics{source}: {names}. "
        "Check them against the new drawing."
    )


def _notes_on_ambiguity(known: dict[str, list[PartVersion]], added: list[PartVersion]) -> list[str]:
    """Return notes on the added parts that have several revisions, or a number much like another part's."""
    notes = []
    similar_numbers: dict[str, list[str]] = {}
    for number in known:
        similar_numbers.setdefault(number.casefold().lstrip("0"), []).append(number)
    for number in dict.fromkeys(version.part for version in added):
        latest = latest_revision(known[number])
        if latest and len(by_revision(known[number])) > 1:
            which = f"revision {quoted(latest.revision)}" if latest.revision else "the row without a revision"
            notes.append(f"Files of {quoted(number)} that name no revision are judged by {which}.")
        first = similar_numbers[number.casefold().lstrip("0")][0]
        if first != number:
            notes.append(f"{quoted(number)} and {quoted(first)} are two parts: letter case and leading zeros count.")
    return notes
