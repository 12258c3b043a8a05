"""Look-ups in the part register, which return JSON data."""

from collections.abc import Iterable
from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.specification import Requirement
from gearcert.grading.summary import Json, instant
from gearcert.quality.registers.part import Part, binding_requirements
from gearcert.standards.tables import Tables, table_named
from gearcert.store.models import Event, PartVersion
from gearcert.store.parts import all_versions, by_revision, latest_revision, plan_of, registered_versions, revision_key
from gearcert.store.tolerance_tables import tables_in_force


def list_parts(session: Session) -> list[Json]:
    """Return the version in force of every revision of every part."""
    return [
        _version_summary(version, versions)
        for _, versions in sorted(all_versions(session).items())
        for version in by_revision(versions).values()
    ]


def part_history(session: Session, part: str) -> list[Json]:
    """Return every version of a part from the first, with who made it and why, what it changed, and its limits."""
    versions = registered_versions(session, part)
    recorded = (Event.record_table == PartVersion.__tablename__) & (Event.record_id == PartVersion.id)
    query = select(Event).join(PartVersion, recorded).where(PartVersion.part == part)
    events = {event.record_id: event for event in session.scalars(query)}
    tables = tables_in_force(session)
    history = []
    for index, version in enumerate(versions):
        earlier = versions[:index]
        old = by_revision(earlier).get(revision_key(version.revision)) or latest_revision(earlier)
        stated = Part.of(version)
        differences = stated.differences_from(Part.of(old)) if old else []
        details = {
            "by": events[version.id].actor,
            "reason": events[version.id].reason,
            "differences": [asdict(difference) for difference in differences],
            **_requirements(stated, tables),
        }
        history.append(_version_summary(version, versions) | details)
    return history


def _requirements(part: Part, tables: Tables) -> Json:
    """Return the part's limits by the tables in force, or the problem if a newer table leaves it without one."""
    try:
        requirements = [
            _requirement_summary(requirement, tables) | (stage._asdict() if any(stage) else {})
            for stage, drawing in part.drawings.items()
            for requirement in binding_requirements(drawing, tables)
        ]
    except InputError as error:
        return {"requirements": [], "problem": str(error)}
    return {"requirements": requirements}


def _requirement_summary(requirement: Requirement, tables: Tables) -> Json:
    table = None if requirement.grade is None else table_named(requirement.standard, tables)
    return {
        **({"table_version": table.version, "grade_prefix": table.grade_prefix} if table else {}),
        "quantity": requirement.quantity.value,
        "flank": requirement.flank,
        "sector": requirement.sector,
        "where_measured": requirement.where_measured,
        "any_of": requirement.any_of,
        "standard": requirement.standard,
        "basis": requirement.basis,
        "required_grade": requirement.grade,
        "limit_um": None if requirement.limit_um is None else round(requirement.limit_um, 3),
    }


def _version_summary(version: PartVersion, versions: list[PartVersion]) -> Json:
    return {
        "part": version.part,
        "revision": version.revision,
        "version": version.version,
        "in_force": version in by_revision(versions).values(),
        "default": version is latest_revision(versions),
        "recorded_at": instant(version.recorded_at),
        "facts": Part.of(version).facts(),
        "stages": [
            {
                **stage.names._asdict(),
                "name": str(stage.names),
                "final": stage.is_final,
                "facts": Part.facts_of(stage.drawing),
            }
            for stage in plan_of(version).stages
        ],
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
