"""The check of the part register."""

from collections.abc import Iterator

from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.common.text import listed, quoted
from gearcert.grading.drawing import Drawing
from gearcert.store import codec
from gearcert.store.database import Database
from gearcert.store.parts import all_versions, by_revision

_MAX_NAMED = 5


def check_part_register(database: Database) -> Iterator[HealthFinding]:
    """Warn of inch parts with a bare grade from release 0.1.0, which took an AGMA Q number for an ISO grade."""
    with database.reading() as session:
        in_force = [each for versions in all_versions(session).values() for each in by_revision(versions).values()]
    old = [(each.part, codec.load(Drawing, each.drawing)) for each in in_force if "has_q_number" not in each.drawing]
    names = [quoted(part) for part, drawing in old if drawing.inches and drawing.has_bare_grade]
    if names:
        shown = names if len(names) <= _MAX_NAMED else [*names[:_MAX_NAMED], f"{len(names) - _MAX_NAMED} more"]
        yield HealthFinding(
            "parts",
            Level.WARNING,
            f"The grades of {listed(shown, 'and')} name no standard, and may be AGMA Q numbers taken for ISO grades.",
            'Import them again with a column "Standard", or with their limits. Then reassess their gears.',
        )
