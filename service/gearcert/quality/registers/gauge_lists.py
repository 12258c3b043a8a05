"""A list of calibrations into the register."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date
from typing import Any

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.quality.registers.gauges import CalibrationDetails, Consequences, follow_up, put
from gearcert.readers.formats.excel.workbook import NumberText, check_cell
from gearcert.readers.header.vocabulary import fold, index_of
from gearcert.readers.lists.listing import Block, ListError, Listing, ListRow, read_list
from gearcert.readers.parsing.dates import DateOrder, parse_time
from gearcert.readers.parsing.numbers import mark_shown_by, parse_number
from gearcert.readers.parsing.units import check_length_unit, micrometres, split_unit
from gearcert.site import Site
from gearcert.store.database import Database

_COLUMNS = index_of(
    {
        "gauge": "gage|gauge id|gage id|gauge name|gauge number|equipment|asset|Prüfmittel|Prüfmittelnummer|Messmittel",
        "kind": "type|gauge type|gage type|Art|Typ",
        "certificate": "certificate number|certificate no|cert no|calibration certificate|Kalibrierschein|Zertifikat",
        "calibrated_on": "calibrated|calibration date|cal date|last calibration|kalibriert am|Kalibrierdatum",
        "valid_until": "valid to|due|due date|calibration due|next calibration|expires|gültig bis|fällig am",
        "uncertainty_um": "uncertainty|U|expanded uncertainty|Messunsicherheit|Unsicherheit",
        "laboratory": "lab|calibrated by|Labor|Kalibrierlabor",
    }
)
_KINDS = index_of(
    {
        "tester": "machine|instrument|Prüfgerät|Messgerät|Messmaschine",
        "master_gear": "master|Lehrzahnrad|Meisterrad",
    }
)
_REQUIRED = ("gauge", "kind", "certificate", "calibrated_on", "valid_until")
_NEEDS = "A list of calibrations needs the columns Gauge, Kind, Certificate, Calibrated on and Valid until."
_EMPTY_CELLS = ("", "-", "–", "n/a", "na", "null", "none")
_AMOUNT = re.compile(r"(?:±|\+/-)?\s*(.*?[0-9.])\s*([^\W\d_]*)")
_LEAST_BARE_UM = 0.05
"""A smaller uncertainty with no unit was probably meant in mm or inches."""


@dataclass(frozen=True)
class GaugeListLine:
    stated: CalibrationDetails
    is_new: bool


@dataclass(frozen=True)
class GaugeImportResult:
    lines: list[GaugeListLine]
    notes: list[str]
    consequences: Consequences


def import_calibrations(
    database: Database,
    site: Site,
    data: bytes,
    *,
    actor: str,
    reason: str = "",
    dry_run: bool = False,
    encoding: str | None = None,
    date_order: DateOrder | None = None,
    sheets: Sequence[str] = (),
) -> GaugeImportResult:
    """All rows or none: `ListError` has all that is wrong. A dry run does the same work, and takes it back."""
    listing = read_list(data, _is_heading, _NEEDS, encoding=encoding, sheets=sheets)
    with database.writing() as session:
        lines = []
        for block in listing.blocks:
            columns = _column_indexes(block, listing)
            for row in block.rows if columns else ():
                if details := _read_row(block, row, columns, date_order, listing):
                    lines += _put(session, site, details, (block, row, listing), actor, reason)
        if listing.problems:
            raise ListError(listing.problems)
        consequences = follow_up(session, site, (line.stated.gauge for line in lines))
        if dry_run:
            session.connection().rollback()
    return GaugeImportResult(lines, list(dict.fromkeys(listing.notes)), consequences)


def _put(
    session: Session,
    site: Site,
    stated: CalibrationDetails,
    place: tuple[Block, ListRow, Listing],
    actor: str,
    reason: str,
) -> list[GaugeListLine]:
    try:
        record, is_new = put(session, site, stated, actor, reason)
    except InputError as error:
        block, row, listing = place
        listing.problems.append(block.problem(error.cause, error.remedy, row))
        return []
    return [GaugeListLine(CalibrationDetails.of(record), is_new)]


def _column_key(title: str) -> str | None:
    return _COLUMNS.get(fold(split_unit(title)[0]))


def _is_heading(cells: list[str]) -> bool:
    return len({_column_key(cell) for cell in cells} & set(_REQUIRED)) >= 3


def _column_indexes(block: Block, listing: Listing) -> dict[str, int]:
    """Empty if the heading cannot be used."""
    columns: dict[str, int] = {}
    problems = []
    for index, title in enumerate(block.heading.cells):
        if (key := _column_key(title)) is None:
            listing.notes += [f"Passed over the column {quoted(title)}."] if title else []
        elif columns.setdefault(key, index) != index:
            cause = f"it says the same as {quoted(block.heading.cells[columns[key]])}"
            problems.append(block.problem(cause, "Keep one of the two columns.", block.heading, index))
    for key in (key for key in _REQUIRED if key not in columns):
        problems.append(block.problem(f"no column is headed {quoted(key.replace('_', ' '))}", _NEEDS, block.heading))
    listing.problems += problems
    return {} if problems else columns


def _read_row(
    block: Block, row: ListRow, columns: dict[str, int], order: DateOrder | None, listing: Listing
) -> CalibrationDetails | None:
    readers: dict[str, Callable[[str], object]] = {
        "kind": kind_from,
        "calibrated_on": lambda text: day_from(text, order),
        "valid_until": lambda text: day_from(text, order),
        "uncertainty_um": lambda text: uncertainty_from(text, block.heading.cells[columns["uncertainty_um"]]),
    }
    values: dict[str, Any] = {}
    problems_before = len(listing.problems)
    for key, index in columns.items():
        try:
            check_cell(text := row.cells[index])
            if text.casefold() not in _EMPTY_CELLS:
                values[key] = readers.get(key, str)(text)
            elif key in _REQUIRED:
                raise InputError("the cell is empty", "Fill it in.")
        except InputError as error:
            listing.problems.append(block.problem(error.cause, error.remedy, row, index))
    return CalibrationDetails(**values) if len(listing.problems) == problems_before else None


def kind_from(text: str) -> str:
    if kind := _KINDS.get(fold(text)):
        return kind
    raise InputError(f"{quoted(text)} is no kind of gauge", 'Use "tester" or "master gear".')


def day_from(text: str, order: DateOrder | None = None) -> date:
    """The day as it is written, whatever time or zone follows it."""
    day = re.split(r"[T\s,]+(?=[0-9]{1,2}:[0-9]{2})", text.strip())[0]
    try:
        return parse_time(day, order, UTC).date()
    except InputError as error:
        also = ", or give --date-order to an import" if "date_order" in error.remedy else ""
        raise InputError(error.cause, f"Write it like 2026-12-01{also}.") from None


def uncertainty_from(text: str, title: str = "") -> float:
    """In µm. The unit is the cell's, or else the title's."""
    amount = _AMOUNT.fullmatch(text.strip())
    try:
        number = amount[1] if amount else text
        value = parse_number(number, "." if isinstance(text, NumberText) else mark_shown_by(number), grouping=False)
    except InputError as error:
        raise InputError(error.cause, "Write it like 1.2 or 0.0012 mm.") from None
    stated = split_unit(title)[1]
    unit = (amount and amount[2]) or (stated if micrometres(stated) or not re.search("[0-9]", stated or "") else None)
    if not unit and 0 < value < _LEAST_BARE_UM:
        raise InputError(f"{quoted(text)} has no unit, and is very small for µm", "State the unit.")
    return round(value * check_length_unit(unit or "µm"), 6)
