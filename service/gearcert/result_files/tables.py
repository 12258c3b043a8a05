"""Results as a table, with a row for each characteristic."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo

from gearcert.spreadsheets import csv_lines
from gearcert.store.history import Found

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
)


def _rows(found: Iterable[Found], zone: tzinfo) -> Iterator[list[object]]:
    for each in found:
        summary = each.summary()
        gear = [*(summary[key] for key in _OF_GEAR), each.inspection.measured_at.astimezone(zone).isoformat()]
        yield from ([*gear, *map(line.get, _OF_LINE)] for line in summary["characteristics"])


def write_csv(found: Iterable[Found], zone: tzinfo) -> bytes:
    return b"".join(csv_lines([*_OF_GEAR, "measured_at", *_OF_LINE], _rows(found, zone)))
