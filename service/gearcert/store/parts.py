"""Queries about the part register."""

import difflib
import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.stage import Stage
from gearcert.grading.drawing import Drawing
from gearcert.grading.part_plan import PartPlan
from gearcert.store.codec import load
from gearcert.store.models import PartVersion

_VERSIONS = select(PartVersion).where(PartVersion.part == bindparam("part")).order_by(PartVersion.version)


_PLANNED = select(PartVersion.part).where(
    PartVersion.part.in_(bindparam("parts", expanding=True)), PartVersion.plan.is_not(None)
)
_NO_PLAN = PartPlan()


def versions_of(session: Session, part: str) -> list[PartVersion]:
    """Return all versions of a part, oldest first. The list is empty if the part is not registered."""
    return list(session.scalars(_VERSIONS, {"part": part}))


def all_versions(session: Session) -> dict[str, list[PartVersion]]:
    """Return the versions of every part, by part number and oldest first."""
    by_part: dict[str, list[PartVersion]] = {}
    for version in session.scalars(select(PartVersion).order_by(PartVersion.id)):
        by_part.setdefault(version.part, []).append(version)
    return by_part


def revision_key(revision: str | None) -> str | None:
    """Return the form in which revisions are compared.

    Letter case is ignored. So are the leading zeros of a number, because a spreadsheet turns `01` into `1`.
    """
    if revision is None:
        return None
    return re.sub(r"^0+(?=[0-9]+$)", "", revision.casefold())


def by_revision(versions: Sequence[PartVersion]) -> dict[str | None, PartVersion]:
    """Return each revision's newest version by its key, in the order that the revisions were first registered."""
    return {revision_key(version.revision): version for version in versions}


def latest_revision(versions: Sequence[PartVersion]) -> PartVersion | None:
    """Return the newest version of the latest revision, or None if there are no versions.

    Revisions that follow one naming pattern have a natural order: A, B, AA; 2, 10; A1, A2. Correcting or adding an
    older revision therefore does not make it the latest. If a part has several patterns, the one begun last counts.
    """
    by_pattern: dict[str, list[tuple[list[tuple[int, str]], PartVersion]]] = {}
    for key, version in by_revision(versions).items():
        runs = re.findall(r"[0-9]+|[a-z]+", key or "")
        rank = [(len(run.lstrip("0")), run.lstrip("0")) for run in runs]
        by_pattern.setdefault(_naming_pattern(runs), []).append((rank, version))
    if not by_pattern:
        return None
    last_begun = list(by_pattern.values())[-1]
    _, latest = max(last_begun, key=lambda ranked: ranked[0])
    return latest


def _naming_pattern(runs: Sequence[str]) -> str:
    """Classify a revision by its first run of digits or letters: a number, one or two letters, or a certain word."""
    if not runs:
        return ""
    if runs[0].isdigit():
        return "9"
    return "a" if len(runs[0]) <= 2 else f"({runs[0]})"


def part_in_force(session: Session, part: str, revision: str | None) -> PartVersion | None:
    """Return the newest version of the revision that a file names, or of the latest revision if it names none.

    A part that is registered without any revision serves every file. The result is None for a part that is not
    registered. A revision that the register lacks raises `InputError`.
    """
    versions = versions_of(session, part)
    version = version_for(versions, revision)
    if version or not versions or revision is None:
        return version
    known = listed((quoted(each.revision) for each in by_revision(versions).values() if each.revision), "and")
    raise InputError(
        f"the file is for revision {quoted(revision)} of {quoted(part)}, and the register has only {known}",
        "Import that revision of the part, or supply the right one.",
    )


def plan_of(version: PartVersion | None) -> PartPlan:
    return _load_plan(version.plan) if version and version.plan else _NO_PLAN


@lru_cache(maxsize=256)
def _load_plan(text: str) -> PartPlan:
    return load(PartPlan, text)


def drawing_of(version: PartVersion, stated: Stage) -> Drawing:
    """Return the drawing for a gearing and an operation. Raise `InputError` if the part does not list them."""
    plan = plan_of(version)
    return plan.drawing_of(plan.require(stated)) if plan.stages else load(Drawing, version.drawing)


def versions_of_planned_parts(session: Session, parts: Collection[str]) -> dict[str, list[PartVersion]]:
    """Return all versions of those of the parts that have, or once had, gearings, operations or a sampling plan."""
    planned = session.connection().scalars(_PLANNED, {"parts": list(parts)})
    return {part: versions_of(session, part) for part in set(planned)}


def version_for(versions: Sequence[PartVersion], revision: str | None) -> PartVersion | None:
    """Return the newest version of the named revision, or of the latest if none is named or none is registered."""
    revisions = by_revision(versions)
    return (
        latest_revision(versions) if revision is None or not any(revisions) else revisions.get(revision_key(revision))
    )


def registered_revision(session: Session, part: str, revision: str | None) -> PartVersion:
    """Return what `part_in_force` returns, or raise `InputError` if the part or its revision is not registered.

    An empty `revision` names the version that has none.
    """
    versions = registered_versions(session, part)
    revisions = by_revision(versions)
    is_named = revision is not None and any(revisions)
    if version := revisions.get(revision_key(revision or None)) if is_named else latest_revision(versions):
        return version
    known = listed(quoted(each.revision) for each in revisions.values() if each.revision)
    raise InputError(
        f"revision {quoted(revision or '')} of {quoted(part)} is not in the register", f"Import it, or use {known}."
    )


def part_numbers(session: Session) -> list[str]:
    return sorted(session.scalars(select(PartVersion.part).distinct()))


def registered_versions(session: Session, part: str) -> list[PartVersion]:
    """Return all versions of a part, oldest first, or raise `InputError` if it is not registered."""
    if versions := versions_of(session, part):
        return versions
    numbers = {number.casefold(): number for number in session.scalars(select(PartVersion.part).distinct())}
    close = [quoted(numbers[name]) for name in difflib.get_close_matches(part.casefold(), numbers, cutoff=0.8)]
    raise InputError(
        f"the part {quoted(part)} is not in the register",
        f"Did you mean {listed(close)}?" if close else "`gearcert parts` lists the parts.",
    )
