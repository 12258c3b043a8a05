"""The import of a part list into the register."""

from dataclasses import asdict, dataclass, replace
from enum import StrEnum

from sqlalchemy.orm import Session

from gearcert.common.text import listed, optional_reason, quoted
from gearcert.grading.summary import Json
from gearcert.quality.registers.part import Part, PartDifference
from gearcert.quality.registers.part_list_rows import PartList
from gearcert.store import codec
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import PartVersion
from gearcert.store.parts import all_versions, by_revision, latest_revision, revision_key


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
        if before and before.drawing.others and not part.drawing.others:
            part = replace(part, drawing=replace(part.drawing, others=before.drawing.others))
            if not same_revision:
                notes.append(_note_on_kept_characteristics(part, before))
        differences = part.differences_from(before)
        if same_revision and not differences:
            changes.append(PartChange(part, Effect.UNCHANGED, same_revision.version, []))
            continue
        version = PartVersion(
            part=part.number,
            version=len(versions) + 1,
            revision=part.revision,
            name=part.name,
            customer=part.customer,
            drawing=codec.dump(part.drawing),
        )
        versions.append(version)
        added.append(version)
        changes.append(PartChange(part, Effect.CHANGED if same_revision else Effect.NEW, version.version, differences))
        if not part.drawing.requires_something and not part.drawing.requires_a_size:
            notes.append(f"{quoted(part.number)} has no grade or limit, so its gears are judged by their files'.")
    return changes, added, notes + _notes_on_ambiguity(known, added)


def _note_on_kept_characteristics(part: Part, before: Part) -> str:
    new = f"Revision {quoted(part.revision)}" if part.revision else "The row without a revision"
    names = listed((quoted(each.label) for each in before.drawing.others), "and")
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
