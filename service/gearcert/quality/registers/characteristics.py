"""A part's further characteristics, such as a bore or a visual check. Each change makes a new version of the part."""

from collections.abc import Mapping, Sequence

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, optional_reason, quoted
from gearcert.domain.sizes import other_subject
from gearcert.domain.stage import Stage
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.grading.summary import Json
from gearcert.quality.registers.characteristic_rows import CharacteristicTexts, parse_characteristic
from gearcert.quality.registers.part import Part
from gearcert.quality.registers.part_import import Effect, PartChange
from gearcert.store.audit import append
from gearcert.store.models import PartVersion
from gearcert.store.parts import by_revision, registered_revision, registered_versions, versions_of

_LISTED = ("number", "name", "nominal", "lower", "upper", "unit", "gauge", "uncertainty")


def characteristics_of(session: Session, part: str) -> list[tuple[PartVersion, Stage, tuple[SizeRequirement, ...]]]:
    """Return the characteristics of each gearing and operation, in the version in force of each revision."""
    in_force = by_revision(registered_versions(session, part)).values()
    return [
        (version, stage, drawing.others) for version in in_force for stage, drawing in Part.of(version).drawings.items()
    ]


def characteristic_summary(version: PartVersion, stage: Stage, stated: SizeRequirement) -> Json:
    facts = {key: getattr(stated, key) for key in _LISTED} | {"pass_fail": stated.limits is None}
    return {"part": version.part, "revision": version.revision, "version": version.version, **stage._asdict(), **facts}


def save_characteristic(
    session: Session,
    part: str,
    revision: str | None,
    texts: CharacteristicTexts,
    *,
    stage: Stage | None = None,
    replaces: str | None = None,
    actor: str,
    reason: str = "",
) -> PartChange:
    """Add a characteristic, or put it in the place of the one with the name in `replaces`."""
    version = registered_revision(session, part, revision)
    new = parse_characteristic(texts)
    stage = Part.of(version).stage_named(stage or Stage())
    others = Part.of(version).drawings[stage].others
    old = _named(others, replaces) if replaces else None
    if rival := next((each for each in others if each.subject == new.subject and each is not old), None):
        raise InputError(
            f"the part has {quoted(rival.label)} already, and case, blanks and punctuation do not tell names apart",
            "Change that one, or choose another name.",
        )
    changed = [new if each is old else each for each in others] if old else [*others, new]
    return store_characteristics(session, version, {stage: changed}, actor=actor, reason=reason)


def remove_characteristic(
    session: Session, part: str, revision: str | None, name: str, *, stage: Stage | None = None, actor: str, reason: str
) -> PartChange:
    """Remove a characteristic. Gears then pass without it, so this needs a reason."""
    version = registered_revision(session, part, revision)
    stage = Part.of(version).stage_named(stage or Stage())
    others = Part.of(version).drawings[stage].others
    old = _named(others, name)
    if not reason.strip():
        raise InputError("the reason is empty", "Say why it is no longer required; it goes on record.")
    kept = [each for each in others if each is not old]
    return store_characteristics(session, version, {stage: kept}, actor=actor, reason=reason)


def store_characteristics(
    session: Session,
    version: PartVersion,
    by_stage: Mapping[Stage, Sequence[SizeRequirement]],
    *,
    actor: str,
    reason: str,
) -> PartChange:
    """Store a version that follows this one and has these characteristics, unless that would change nothing."""
    part = old = Part.of(version)
    for stage, others in by_stage.items():
        part = part.with_characteristics(stage, others)
    differences = part.differences_from(old)
    if not differences:
        return PartChange(part, Effect.UNCHANGED, version.version, [])
    new = part.as_version(len(versions_of(session, part.number)) + 1)
    append(session, new, "part changed", actor=actor, reason=optional_reason(reason))
    return PartChange(part, Effect.CHANGED, new.version, differences)


def _named(others: Sequence[SizeRequirement], name: str) -> SizeRequirement:
    if found := next((each for each in others if each.subject == other_subject(name)), None):
        return found
    remedy = f"It has {listed((quoted(each.label) for each in others), 'and')}." if others else "It has none."
    raise InputError(f"the part has no characteristic {quoted(name)}", remedy)
