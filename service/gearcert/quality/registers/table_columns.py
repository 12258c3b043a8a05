"""The columns of a list of limits, and the templates that a shop fills in."""

from collections.abc import Sequence
from dataclasses import dataclass

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.readers.header.folding import fold, index_of
from gearcert.readers.lists.listing import Block, Listing
from gearcert.readers.parsing.units import micrometres, split_unit
from gearcert.standards.tables import Measure, table_key

NEEDS = 'It needs the titles "Standard", "Quantity", "Grade" and "Limit (µm)". `gearcert standards template` has them.'

_REQUIRED = ("standard", "quantity", "grade", "limit")
_PLAIN = index_of(
    {
        "standard": "Norm|Table|Tabelle",
        "quantity": "Symbol|Deviation|Messgröße|Größe|Abweichung",
        "grade": "Quality|Quality number|Class|Qualität|Q",
        "limit": "Tolerance|Grenzwert|Toleranz",
        "optional": "Wahlweise",
        "unit": "Units|Einheit",
        "remark": "Remarks|Note|Notes|Comment|Comments|Source|Page|Bemerkung|Quelle|Seite",
    }
)
_MEASURES = {
    Measure.MODULE: "Module|Normal module|mn|Modul|Normalmodul",
    Measure.DIAMETRAL_PITCH: "Diametral pitch|Normal diametral pitch|DP|NDP",
    Measure.TEETH: "Teeth|Number of teeth|z|Zähnezahl|Zähne",
    Measure.DIAMETER: "Diameter|Reference diameter|Pitch diameter|d|Durchmesser|Teilkreisdurchmesser",
    Measure.FACE_WIDTH: "Face width|b|Zahnbreite",
}
_ENDS = {
    "over": "over|above|über",
    "from": "from|min|von|ab",
    "to": "to|up to|max|bis",
    "below": "below|under|unter",
    "exactly": "",
}
_STEPS = {
    fold(f"{name} {word}"): (measure, end)
    for measure, names in _MEASURES.items()
    for name in names.split("|")
    for end, words in _ENDS.items()
    for word in words.split("|")
}
_SIDES = {"over": {"low"}, "from": {"low"}, "to": {"high"}, "below": {"high"}, "exactly": {"low", "high"}}
_PLAIN_COUNTS = {fold(text) for text in ("1/in", "1/inch", "in-1", "-", "z", "DP", "NDP", "normal")}
"""These may stand in brackets after teeth or diametral pitch. Any other word may change the column's meaning."""

_METRIC = "Module over,Module to,Diameter over,Diameter to,Limit (µm)"
_TEMPLATES = {
    "DIN 3963": (_METRIC, ("Fi''", "fi''")),
    "AGMA 2000-A88": ("Diametral pitch from,Diametral pitch to,Teeth from,Teeth to,Limit (in)", ("TCE", "TTE")),
}


@dataclass(frozen=True)
class TableColumn:
    index: int
    key: str
    """This is the column's subject, or for a step the end that it states."""
    measure: Measure | None = None
    unit: str | None = None

    @property
    def holds_figures(self) -> bool:
        return self.measure is not None or self.key == "limit"

    @property
    def subjects(self) -> set[tuple[Measure | None, str]]:
        """Return what the column states. No other column may state the same."""
        return {(self.measure, side) for side in _SIDES.get(self.key, {self.key})}


def _column(index: int, title: str) -> TableColumn | None:
    name, unit = split_unit(title)
    if step := _STEPS.get(fold(name)):
        return TableColumn(index, step[1], step[0], unit)
    key = _PLAIN.get(fold(name))
    return TableColumn(index, key, None, unit) if key else None


def is_heading(cells: list[str]) -> bool:
    keys = {column.key for index, title in enumerate(cells) if title and (column := _column(index, title))}
    return len(keys & set(_REQUIRED)) >= len(_REQUIRED) - 1


def columns_of(block: Block, ignored: Sequence[str], listing: Listing) -> list[TableColumn]:
    """Return the columns to read, and add what is wrong with the heading to the listing's problems.

    An unknown column is refused, since it may divide the table into steps.
    """

    def refuse(cause: str, remedy: str, index: int | None = None) -> None:
        listing.problems.append(block.problem(cause, remedy, block.heading, index))

    columns: list[TableColumn] = []
    for index, title in enumerate(block.heading.cells):
        column = _column(index, title)
        is_empty = not any(row.cells[index] for row in block.rows)
        if fold(title) in map(fold, ignored) or (column and column.key == "remark"):
            continue
        if is_empty and (column is None or column.key not in _REQUIRED):
            continue
        if column is None:
            measures = listed(measure.label.capitalize() for measure in Measure)
            remedy = f'Steps are titled like "Module over" and "Module to", for {measures}. --ignore leaves it out.'
            refuse("the column is not known", remedy, index)
        elif any(column.subjects & other.subjects for other in columns):
            refuse("another column states the same", "Keep one of them, or start a new heading for these rows.", index)
        elif column.unit and (column.key == "limit" or _is_length(column)) and micrometres(column.unit) is None:
            refuse(f"the unit {quoted(column.unit)} is not known", "Use µm, mm or in.", index)
        elif column.unit and column.measure and not _is_length(column) and fold(column.unit) not in _PLAIN_COUNTS:
            remedy = 'Title it like "Teeth from" or "Diametral pitch to". The pitch is the normal one.'
            refuse(f"{quoted(column.unit)} in the title is not understood", remedy, index)
        else:
            columns.append(column)
    titled = {column.key for index, title in enumerate(block.heading.cells) if (column := _column(index, title))}
    for key in _REQUIRED:
        if key not in titled or fold(key) in map(fold, ignored):
            refuse(f"there is no column {quoted(key.capitalize())}", NEEDS)

    lengths = [column for column in columns if _is_length(column) and column.measure is not Measure.MODULE]
    for column in (column for column in lengths if column.unit is None):
        has_inches = any(
            each.measure is column.measure and micrometres(each.unit) not in (None, 1000) for each in lengths
        )
        if has_inches or any(each.measure is Measure.DIAMETRAL_PITCH for each in columns):
            refuse("the column may be in mm or in inches", "Add (mm) or (in) to its title.", column.index)
        elif any(each.key == "limit" and micrometres(each.unit) not in (None, 1, 1000) for each in columns):
            listing.notes.append(f"{quoted(block.heading.cells[column.index])} has no unit, and was read in mm.")
    return columns


def _is_length(column: TableColumn) -> bool:
    return bool(column.measure and column.measure.unit)


def template(name: str | None = None) -> str:
    """Return a CSV list to fill in. It has the shape of the named standard, and none of its figures or steps."""
    wanted = table_key(name or "")
    known = [each for each in _TEMPLATES if wanted and f"{table_key(each)} ".startswith(f"{wanted} ")]
    if name and not known:
        raise InputError(
            f"there is no template for {quoted(name)}", f"Use {listed(_TEMPLATES)}, or no name for any other standard."
        )
    titles, quantities = _TEMPLATES[known[0]] if known else (_METRIC, ())
    lines = [
        "# Type one row for each cell of your copy of the standard. Leave the end of a step empty where it is open.",
        "# Change the columns of the steps to those of your copy. A bare grade requires all that is not optional.",
        f"Standard,Quantity,Grade,{titles},Optional",
    ]
    lines += [f"{known[0]},{quantity},{',' * (titles.count(',') + 2)}" for quantity in quantities]
    return "\n".join(lines) + "\n"
