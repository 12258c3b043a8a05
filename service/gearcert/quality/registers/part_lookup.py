"""Looking into the register."""

from collections.abc import Iterable
from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.grading.summary import Json, instant
from gearcert.quality.registers.part import Part, required_of
from gearcert.store.models import Event, PartVersion
from gearcert.store.parts import all_versions, by_revision, latest_revision, registered_versions, revision_key


def list_parts(session: Session) -> list[Json]:
    """The version in force of every revision of every part."""
    return [
        _version_summary(version, versions)
        for _, versions in sorted(all_versions(session).items())
        for version in by_revision(versions).values()
    ]


def part_history(session: Session, part: str) -> list[Json]:
    """Every version from the first: who made it and why, what it changed, and its limits."""
    versions = registered_versions(session, part)
    recorded = (Event.record_table == PartVersion.__tablename__) & (Event.record_id == PartVersion.id)
    query = select(Event).join(PartVersion, recorded).where(PartVersion.part == part)
    events = {event.record_id: event for event in session.scalars(query)}
    history = []
    for index, version in enumerate(versions):
        old = by_revision(versions[:index]).get(revision_key(version.revision)) or latest_revision(versions[:index])
        stated = Part.of(version)
        history.append(
            _version_summary(version, versions)
            | {
                "by": events[version.id].actor,
                "reason": events[version.id].reason,
                "differences": [asdict(each) for each in stated.differences_from(Part.of(old))] if old else [],
                "requirements": [
                    {
                        "quantity": line.quantity.value,
                        "flank": line.flank,
                        "sector": line.sector,
                        "where_measured": line.where_measured,
                        "any_of": line.any_of,
                        "standard": line.standard,
                        "basis": line.basis,
                        "required_grade": line.grade,
                        "limit_um": line.limit_um and round(line.limit_um, 3),
                    }
                    for line in required_of(stated.drawing)
                ],
            }
        )
    return history


def _version_summary(version: PartVersion, versions: list[PartVersion]) -> Json:
    return {
        "part": version.part,
        "revision": version.revision,
        "version": version.version,
        "in_force": version in by_revision(versions).values(),
        "default": version is latest_revision(versions),
        "recorded_at": instant(version.recorded_at),
        "facts": Part.of(version).facts(),
    }


def numbers_matching(parts: Iterable[Json], text: str) -> list[str]:
    """Return the numbers of those listed parts whose number, name or customer contains the text, in any case."""
    wanted = text.strip().casefold()
    numbers = []
    for part in parts:
        names = (part["part"], part["facts"].get("name"), part["facts"].get("customer"))
        if wanted in " ".join(filter(None, names)).casefold():
            numbers.append(part["part"])
    return list(dict.fromkeys(numbers))
