"""The part register."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.errors import InputError, listed, quoted
from gearcert.store.models import PartVersion


def part_in_force(session: Session, part: str, revision: str | None) -> PartVersion | None:
    """The newest version of the revision that a file names, or of the revision registered last if it names none."""
    versions = session.scalars(select(PartVersion).where(PartVersion.part == part).order_by(PartVersion.version))
    by_revision = {version.revision and version.revision.casefold(): version for version in versions}
    if not by_revision:
        return None
    if revision is None:
        return list(by_revision.values())[-1]
    if found := by_revision.get(revision.casefold()) or by_revision.get(None):
        return found
    known = listed((version.revision for version in by_revision.values()), "and")
    raise InputError(
        f"the file is for revision {quoted(revision)} of {quoted(part)}, and the register has only {known}",
        "Import that revision of the part, or supply the right one.",
    )
