"""The import of a list of further characteristics into the part register."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.stage import Stage
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.quality.registers.characteristic_rows import (
    FIGURES,
    CellError,
    CharacteristicTexts,
    parse_characteristic,
)
from gearcert.quality.registers.characteristics import store_characteristics
from gearcert.quality.registers.part import Part
from gearcert.quality.registers.part_import import PartImportResult
from gearcert.readers.formats.excel.workbook import check_cell
from gearcert.readers.header.vocabulary import FIELDS, fold, index_of
from gearcert.readers.lists.listing import Block, ListError, Listing, ListRow, place_of, read_list
from gearcert.readers.parsing.tolerances import parse_tolerance
from gearcert.readers.parsing.units import split_unit
from gearcert.store.database import Database
from gearcert.store.models import PartVersion
from gearcert.store.parts import by_revision, registered_revision, versions_of

_COLUMNS = index_of(
    {
        "part": FIELDS["part"],
        "revision": FIELDS["revision"],
        "gearing": FIELDS["gearing"],
        "operation": FIELDS["operation"],
        "name": "Characteristic|Characteristic name|Feature|Merkmal|Prüfmerkmal|Merkmalsname|Merkmalsbezeichnung",
        "number": "No|Nr|Characteristic number|Characteristic no|Char no|Balloon|Balloon number|Pos|Nummer"
        "|Merkmalsnummer|Merkmal-Nr",
        "nominal": "Nominal value|Nominal size|Target|Nennmaß|Nennwert|Sollwert|Sollmaß",
        "lower": "Lower limit|Min|Minimum|LSL|Lower allowance|Lower tolerance|Untere Grenze|Untergrenze"
        "|Unterer Grenzwert|UGW|UTG|LTL|Mindestwert|Mindestmaß|Unteres Abmaß",
        "upper": "Upper limit|Max|Maximum|USL|Upper allowance|Upper tolerance|Obere Grenze|Obergrenze"
        "|Oberer Grenzwert|OGW|OTG|UTL|Höchstwert|Höchstmaß|Oberes Abmaß",
        "limits": "Limit|Tolerance|Specification|Spec|Requirement|Toleranz|Grenzen|Grenzwerte|Vorgabe|Spezifikation",
        "unit": FIELDS["unit"],
        "gauge": "Gage|Measuring equipment|Prüfmittel|Messmittel",
        "uncertainty": "U|Expanded uncertainty|Messunsicherheit|Unsicherheit",
        "type": "Kind|Characteristic type|Art|Typ|Merkmalsart|Prüfart",
        "pass_fail": "Attribute|Attributiv",
    }
)
_OF_LIMITS = re.compile(r"(?i)tol\b|toleran|limit|\b(?:min|max|lower|upper|low|high)\b|allowance|grenz|abma(?:ß|ss)|±")
_NEEDS = "A list of characteristics needs the columns Part number and Characteristic, with Lower, Upper and Unit."


@dataclass
class _ListedPart:
    """The characteristics that a list states for one revision, by stage and subject, each with its place."""

    version: PartVersion
    rows: dict[tuple[Stage, str], tuple[SizeRequirement, str]] = field(default_factory=dict)


def import_characteristics(
    database: Database,
    data: bytes,
    *,
    actor: str,
    reason: str = "",
    dry_run: bool = False,
    encoding: str | None = None,
    sheets: Sequence[str] = (),
) -> PartImportResult:
    """Import all rows of a list, or none and raise `ListError` with every problem.

    A row adds a characteristic, or changes the one of its name. Those that the list does not name stay as they are.
    """
    listing = read_list(data, _is_heading, _NEEDS, encoding=encoding, sheets=sheets, of_words=True)
    rows = [row for block in listing.blocks for row in _read_block(block, listing)]
    with database.writing() as session:
        parts = _by_part(session, rows, listing)
        if listing.problems:
            raise ListError(listing.problems)
        changes = []
        for listed in parts:
            drawings = Part.of(listed.version).drawings
            kept = {(stage, each.subject): each for stage, drawing in drawings.items() for each in drawing.others}
            if unnamed := [quoted(each.label) for key, each in kept.items() if key not in listed.rows]:
                listing.notes.append(f"{quoted(listed.version.part)} also keeps {', '.join(unnamed)}.")
            others = kept | {key: stated for key, (stated, _) in listed.rows.items()}
            by_stage = {stage: [each for (own, _), each in others.items() if own == stage] for stage in drawings}
            changes.append(store_characteristics(session, listed.version, by_stage, actor=actor, reason=reason))
        if dry_run:
            session.connection().rollback()
    return PartImportResult(changes, list(dict.fromkeys(listing.notes)))


@dataclass(frozen=True)
class _Row:
    block: Block
    row: ListRow
    part: str
    revision: str | None
    stage: Stage
    stated: SizeRequirement | None
    """This is None if the row's cells are wrong. Its part is still looked up, so that one error hides no other."""


def _column_key(title: str) -> str | None:
    return _COLUMNS.get(fold(title)) or _COLUMNS.get(fold(split_unit(title)[0]))


def _is_heading(cells: list[str]) -> bool:
    return {"part", "name"} <= set(map(_column_key, cells))


def _column_indexes(block: Block, listing: Listing) -> dict[str, int]:
    """Return the column of each field, and add the heading's problems and notes to `listing`."""
    columns: dict[str, int] = {}
    lacks_a_side = len({"lower", "upper"} & set(map(_column_key, block.heading.cells))) == 1
    for index, title in enumerate(block.heading.cells):
        key = _column_key(title)
        if key and columns.setdefault(key, index) != index:
            cause = f"it says the same as {quoted(block.heading.cells[columns[key]])}"
            listing.problems.append(block.problem(cause, "Keep one of the two columns.", block.heading, index))
        elif not key and (_OF_LIMITS.search(title) or (lacks_a_side and _holds_figures(block, index))):
            remedy = "Head it Lower, Upper or Limits, or remove it."
            listing.problems.append(block.problem("it may hold limits, and is not known", remedy, block.heading, index))
        elif not key and title:
            listing.notes.append(f"Passed over the column {quoted(title)}.")
    return columns


def _holds_figures(block: Block, index: int) -> bool:
    return any(parse_tolerance(row.cells[index]) for row in block.rows if row.cells[index])


def _read_block(block: Block, listing: Listing) -> list[_Row]:
    columns = _column_indexes(block, listing)
    titles = {key: block.heading.cells[index] for key, index in columns.items()}
    title_units = {key: unit for key in FIGURES if (unit := split_unit(titles.get(key, ""))[1]) and "=" not in unit}
    rows = []
    for row in block.rows:
        cells = {key: row.cells[index] for key, index in columns.items()}
        part, revision = cells.pop("part"), cells.pop("revision", "")
        stage = Stage(*(cells.pop(key, "") or None for key in Stage._fields))
        stated = None
        try:
            for text in (part, revision, *cells.values()):
                check_cell(text)
            stated = parse_characteristic(CharacteristicTexts(**cells), title_units)
        except InputError as error:
            column = columns.get(error.key) if isinstance(error, CellError) else None
            listing.problems.append(block.problem(error.cause, error.remedy, row, column))
        if stated and stated.limits and not stated.unit:
            listing.notes.append(f"{quoted(stated.label)} has no unit, so its values must have none either.")
        rows.append(_Row(block, row, part, revision or None, stage, stated))
    return rows


def _by_part(session: Session, rows: Sequence[_Row], listing: Listing) -> list[_ListedPart]:
    parts: dict[int, _ListedPart] = {}
    for each in rows:
        try:
            if not each.part:
                raise InputError("the part number is not stated", "State it in every row; merge no cells.")
            version = registered_revision(session, each.part, each.revision)
            stage = Part.of(version).stage_named(each.stage)
        except InputError as error:
            listing.problems.append(each.block.problem(error.cause, error.remedy, each.row))
            continue
        if each.stated is None:
            continue
        if each.revision is None and len(by_revision(versions_of(session, each.part))) > 1:
            which = f"revision {quoted(version.revision)}" if version.revision else "the one without a revision"
            listing.notes.append(f"Rows of {quoted(each.part)} that name no revision apply only to {which}.")
        listed = parts.setdefault(version.id, _ListedPart(version))
        own_place = place_of(each.block.sheet, each.row.number)
        first, place = listed.rows.setdefault((stage, each.stated.subject), (each.stated, own_place))
        if first != each.stated:
            cause = f"a file could not tell {quoted(each.stated.label)} from {quoted(first.label)} in {place}"
            remedy = "Keep one row, or give each its own name. Case, blanks and punctuation do not count."
            listing.problems.append(each.block.problem(cause, remedy, each.row))
    return list(parts.values())
