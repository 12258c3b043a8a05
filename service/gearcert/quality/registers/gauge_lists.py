"""The import of a list of calibrations into the gauge register."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date
from typing import Any

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.quality.registers import master_figures
from gearcert.quality.registers.gauges import CalibrationDetails, Consequences, apply_consequences, store_calibration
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
        **master_figures.TITLES,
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
_MIN_BARE_UM = 0.05
"""A smaller uncertainty with no unit was probably meant in mm or inches."""


@dataclass(frozen=True)
class GaugeListLine:
    """One imported calibration, and whether it is new to the register."""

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
    """Import all rows of a list, or none and raise `ListError` with every problem.

    A dry run does the same work, and then rolls it back.
    """
    listing = read_list(data, _is_heading, _NEEDS, encoding=encoding, sheets=sheets)
    with database.writing() as session:
        lines = []
        added = []
        for block in listing.blocks:
            columns = _column_indexes(block, listing)
            if not columns:
                continue
            for row in block.rows:
                details = _read_row(block, row, columns, date_order, listing)
                if details is None:
                    continue
                try:
                    record, is_new = store_calibration(session, site, details, actor, reason)
                except InputError as error:
                    listing.problems.append(block.problem(error.cause, error.remedy, row))
                else:
                    lines.append(GaugeListLine(CalibrationDetails.of(record), is_new))
                    added += [record] if is_new else []
        if listing.problems:
            raise ListError(listing.problems)
        consequences = apply_consequences(session, site, (line.stated.gauge for line in lines), added)
        if dry_run:
            session.connection().rollback()
    return GaugeImportResult(lines, list(dict.fromkeys(listing.notes)), consequences)


def _column_key(title: str) -> str | None:
    return _COLUMNS.get(fold(split_unit(title)[0]))


def _is_heading(cells: list[str]) -> bool:
    return len({_column_key(cell) for cell in cells} & set(_REQUIRED)) >= 3


def _column_indexes(block: Block, listing: Listing) -> dict[str, int]:
    """Return the column of each field, or an empty dict if the heading has problems, which go to `listing`."""
    columns: dict[str, int] = {}
    problems = []
    for index, title in enumerate(block.heading.cells):
        key = _column_key(title)
        if key is None:
            if title:
                listing.notes.append(f"Passed over the column {quoted(title)}.")
        elif columns.setdefault(key, index) != index:
            cause = f"it says the same as {quoted(block.heading.cells[columns[key]])}"
            problems.append(block.problem(cause, "Keep one of the two columns.", block.heading, index))
    for key in _REQUIRED:
        if key not in columns:
            cause = f"no column is headed {quoted(key.replace('_', ' '))}"
            problems.append(block.problem(cause, _NEEDS, block.heading))
    listing.problems += problems
    return {} if problems else columns


def _read_row(
    block: Block, row: ListRow, columns: dict[str, int], order: DateOrder | None, listing: Listing
) -> CalibrationDetails | None:
    """Return the row's calibration, or add its problems to `listing` and return None."""
    readers: dict[str, Callable[[str], object]] = {
        "kind": parse_gauge_kind,
        "calibrated_on": lambda text: parse_date(text, order),
        "valid_until": lambda text: parse_date(text, order),
        "uncertainty_um": lambda text: parse_uncertainty(text, block.heading.cells[columns["uncertainty_um"]]),
    }
    values: dict[str, Any] = {}
    figures: dict[str, float] = {}
    is_master = _KINDS.get(fold(row.cells[columns["kind"]])) == "master_gear"
    problems_before = len(listing.problems)
    for key, index in columns.items():
        text = row.cells[index]
        is_figure = key in master_figures.TITLES
        if is_figure and not is_master:  # For a tester, such a column may give its capacity.
            continue
        try:
            check_cell(text)
            if text.casefold() in _EMPTY_CELLS:
                if key in _REQUIRED:
                    raise InputError("the cell is empty", "Fill it in.")
            elif is_figure:
                figures[key] = master_figures.parse_figure(key, text, block.heading.cells[index])
            else:
                values[key] = readers.get(key, str)(text)
        except InputError as error:
            listing.problems.append(block.problem(error.cause, error.remedy, row, index))
    if len(listing.problems) > problems_before:
        return None
    return CalibrationDetails(**values, master=master_figures.master_with(figures))


def parse_gauge_kind(text: str) -> str:
    """Return "tester" or "master_gear" for any of their usual names."""
    if kind := _KINDS.get(fold(text)):
        return kind
    raise InputError(f"{quoted(text)} is not a kind of gauge", 'Use "tester" or "master gear".')


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """Parse a date as it is written, ignoring any time or zone that follows it."""
    day = re.split(r"[T\s,]+(?=[0-9]{1,2}:[0-9]{2})", text.strip())[0]
    try:
        return parse_time(day, order, UTC).date()
    except InputError as error:
        also = ", or give --date-order to an import" if "date_order" in error.remedy else ""
        raise InputError(error.cause, f"Write it like 2026-12-01{also}.") from None


def parse_uncertainty(text: str, title: str = "") -> float:
    """Parse an uncertainty and return it in µm. The unit is the cell's, or else that of the column's title."""
    amount = _AMOUNT.fullmatch(text.strip())
    try:
        number = amount[1] if amount else text
        value = parse_number(number, "." if isinstance(text, NumberText) else mark_shown_by(number), grouping=False)
    except InputError as error:
        raise InputError(error.cause, "Write it like 1.2 or 0.0012 mm.") from None
    unit = amount[2] if amount and amount[2] else _unit_in_title(title)
    if not unit and 0 < value < _MIN_BARE_UM:
        raise InputError(f"{quoted(text)} has no unit, and is very small for µm", "State the unit.")
    return round(value * check_length_unit(unit or "µm"), 6)


def _unit_in_title(title: str) -> str | None:
    """Return the unit in a column's title. A remark with digits, such as `(k=2)`, does not count as one."""
    unit = split_unit(title)[1]
    if micrometres(unit) or not re.search("[0-9]", unit or ""):
        return unit
    return None
