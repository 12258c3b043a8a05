"""Results as a table, with a row for each characteristic."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo

from gearcert.common.spreadsheets import csv_lines, workbook
from gearcert.store.history import InspectionView

_GEAR_COLUMNS = ("part", "revision", "serial", "lot", "order", "customer", "verdict", "certificate")
_LINE_COLUMNS = (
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
_LAST_COLUMNS = (
    *("number", "name", "unit", "value", "least", "greatest", "nominal", "lower", "upper"),
    *("uncertainty", "guard_band", "reported", "functional", "gauge", "source", "entered_by"),
)
"""Programs may read columns by their place, so a new one goes at the end."""
_LAST_GEAR_COLUMNS = ("gearing", "operation", "cavity", "heat")
_TITLES = (
    *_GEAR_COLUMNS,
    "measured_at",
    *_LINE_COLUMNS,
    "attempt",
    "remark",
    "not_inspected",
    *_LAST_COLUMNS,
    *_LAST_GEAR_COLUMNS,
)


def _rows(views: Iterable[InspectionView], zone: tzinfo) -> Iterator[list[object]]:
    for view in views:
        summary = view.summary()
        gear = [*(summary[key] for key in _GEAR_COLUMNS), view.inspection.measured_at.astimezone(zone)]
        not_inspected = ", ".join(summary["not_inspected"]) or None
        # An inspection without characteristics still gets one row.
        for line in summary["characteristics"] or [{}]:
            last = ("yes" if cell is True else cell for cell in map(line.get, _LAST_COLUMNS))
            yield [
                *gear,
                *map(line.get, _LINE_COLUMNS),
                view.attempt,
                view.remark or None,
                not_inspected,
                *last,
                *map(summary.get, _LAST_GEAR_COLUMNS),
            ]


def write_csv(views: Iterable[InspectionView], zone: tzinfo) -> bytes:
    return b"".join(csv_lines(_TITLES, _rows(views, zone)))


def write_xlsx(views: Iterable[InspectionView], zone: tzinfo) -> bytes:
    return workbook("Results", _TITLES, _rows(views, zone))
