"""The selection of inspections for an audit pack or a replay."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement

from gearcert.common.errors import InputError
from gearcert.site import Site
from gearcert.store.days import period
from gearcert.store.search import Search


@dataclass(frozen=True)
class InspectionSelection:
    """Filters that must all match. The days are those of measuring, and both are included."""

    serial: str | None = None
    part: str | None = None
    lot: str | None = None
    order: str | None = None
    first_day: date | None = None
    last_day: date | None = None

    def conditions(self, site: Site) -> list[ColumnElement[bool]]:
        """Return the filters as SQL conditions, which replaced inspections match too."""
        since, before = period(self.first_day, self.last_day, site.zone)
        search = Search(self.serial, self.part, self.lot, self.order, since=since, before=before, replaced_too=True)
        return list(search.conditions())

    def __str__(self) -> str:
        labels = ("serial", "part", "lot", "order", "from", "to")
        stated = zip(labels, vars(self).values(), strict=True)
        return ", ".join(f"{label} {value}" for label, value in stated if value is not None)

    def nothing_matches(self) -> InputError:
        """Return the error to raise when the selection finds no inspection."""
        return InputError(f"no inspection matches {self}", "`gearcert inspections --all` lists them.")
