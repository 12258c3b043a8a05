"""Results as a table, with a row for each characteristic."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo

from gearcert.common.spreadsheets import csv_lines, workbook
from gearcert.store.history import InspectionView

_OF_GEAR = ("part", "revision", "serial", "lot", "order", "customer", "verdict", "certificate")
_OF_LINE = (
    "quantity",
    "standard",
    "flank",
    "tooth",
    "sector",
    "value_um",
    "limit_um",
    "required_grade",
    "achieved_grade",
    "outcome",
    "end_zone_um",
    "uncertainty_um",
    "acceptance_limit_um",
)
_TITLES = (*_OF_GEAR, "measured_at", *_OF_LINE, "attempt", "remark")


def _rows(found: Iterable[InspectionView], zone: tzinfo) -> Iterator[list[object]]:
    for each in found:
        summary = each.summary()
        gear = [*(summary[key] for key in _OF_GEAR), each.inspection.measured_at.astimezone(zone)]
        for line in summary["characteristics"] or [{}]:
            yield [*gear, *map(line.get, _OF_LINE), each.attempt, each.remark or None]


def write_csv(found: Iterable[InspectionView], zone: tzinfo) -> bytes:
    return b"".join(csv_lines(_TITLES, _rows(found, zone)))


def write_xlsx(found: Iterable[InspectionView], zone: tzinfo) -> bytes:
    return workbook("Results", _TITLES, _rows(found, zone))
