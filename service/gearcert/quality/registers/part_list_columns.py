"""The meaning of a part list's columns. Any header field that describes a part can be a column."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES
from gearcert.grading.ungraded import may_bear_on_thickness
from gearcert.readers.header.fields import EMPTY_VALUES, MEASUREMENT_KEYS
from gearcert.readers.header.folding import index_of
from gearcert.readers.header.other_requirements import (
    bounds_accuracy,
    is_bound_word,
    is_dimension,
    is_ordinary,
    requirement_name,
    states_a_requirement,
)
from gearcert.readers.header.size_labels import SizeKey
from gearcert.readers.header.vocabulary import (
    FIELDS,
    RequirementKey,
    any_field_key,
    field_key,
    fold,
    may_be_a_requirement,
    sounds_like_a_requirement,
    title_of,
)
from gearcert.readers.lists.listing import Block, Listing, letter_of, place_of
from gearcert.readers.parsing.units import micrometres, split_unit

NEEDS = (
    'A part list needs a row of titles with "Part number" and "Teeth", separated by commas, semicolons or tabs; '
    "`gearcert parts template` prints one."
)
OTHER = "other"
"""This is the key of a column that gearcert does not grade, and some of whose cells read as requirements."""
GEAR_TYPE = "gear type"
"""This is the key of a column that says internal or external in words."""

_IDENTITY_KEYS = ("part", "revision", "part_name", "customer")
PLAN_KEYS = ("gearing", "operation", "final", "carry_over", "sample_size", "accept_number", "lot_quantity")
"""These columns say which gearing and operation a row is of, and how the part's lots are sampled."""
_MEASUREMENT_ONLY_KEYS = MEASUREMENT_KEYS - {*_IDENTITY_KEYS, *PLAN_KEYS}
_PLAN_TITLES = index_of(
    {
        "final": "Final operation|Is final|Certifies|Endprüfung|Letzter Arbeitsgang|Endzustand",
        "carry_over": "Carries over|Carried over|Übernahme|Übernehmen",
    }
)
_KIND_OF_GEARING = re.compile(
    r"(?i)intern|extern|inner|outer|innen|au(?:ß|ss)en|hohlrad|spur|gerad|helical|schr(?:ä|ae)g|evolvent|involute"
    r"|bevel|hypoid|worm|rack|kegel|schnecke|zahnstange|stirn|ring|annulus|^(?:int|ext|[iea])$"
)
# These titles are too vague for a tester's header. In a list they count where no other column has the meaning.
_LIST_ONLY_TITLES = {
    fold(name): key
    for key, names in {
        "part": "Number|Nummer|Item|Item no|Gear|Gear number|Gear no|Part nr|PN|Materialnummer|Identnummer|Ident-Nr",
        "revision": "Index|Issue|Stand|Version",
        "part_name": "Name|Designation|Title",
        "customer": "Customer name|Client|Kundenname",
        "module": "m",
        "helix_angle": "Helix|Schrägung",
        "pressure_angle": "PA",
        "face_width": "Width|Face|Breite",
        GEAR_TYPE: "Type|Gear type|Kind|Internal/external|External/internal|Int/ext|Typ|Art|Verzahnungsart"
        "|Innen/außen|Außen/innen",
    }.items()
    for name in names.split("|")
}
_REQUIREMENT_WORD = re.compile(r"\b(?:tol|max|agma|din|iso|jis|q|accuracy|genauigkeit|güte|zul)\b", re.IGNORECASE)
_NO_REQUIREMENT = EMPTY_VALUES | {"no", "none", "nein", "keine", "ohne"}
_DRAWING_TITLES = {
    fold(name): title_of(key)
    for key, names in FIELDS.items()
    if key not in _MEASUREMENT_ONLY_KEYS and key not in _IDENTITY_KEYS and key != "gearing"
    for name in (key, *names.split("|"))
}


@dataclass(frozen=True)
class PartListColumn:
    """A column that is read, with its position and meaning."""

    index: int
    key: str | RequirementKey | SizeKey
    label: str
    """This is the title under which `interpret` knows the column."""

    @property
    def of_drawing(self) -> bool:
        """Return whether the column describes the drawing, rather than naming the part or its customer."""
        return self.key not in (*_IDENTITY_KEYS, *PLAN_KEYS, OTHER)


def is_heading(cells: list[str]) -> bool:
    """Return whether a row's titles name the part number, and either the teeth or two other drawing fields."""
    keys = {
        _known_key(cell) or _LIST_ONLY_TITLES.get(fold(split_unit(cell)[0])) for cell in cells if 0 < len(cell) <= 80
    }
    return "part" in keys and ("teeth" in keys or sum(map(_is_drawing_key, keys)) > 1)


def columns_of(block: Block, ignored: Collection[str], listing: Listing) -> list[PartListColumn]:
    """Return the columns to read. Add a note about the others, and the heading's problems, to `listing`."""
    titles = block.heading.cells
    left_out = {fold(name) for name in ignored}
    wanted = [i for i, title in enumerate(titles) if not left_out & ({fold(title), fold(split_unit(title)[0])} - {""})]
    columns = _with_gear_types(block, _recognise_columns(titles, wanted))
    filled = [index for index in range(len(titles)) if any(row.cells[index] for row in block.rows)]
    unknown = set(filled).intersection(wanted) - {column.index for column in columns}
    others = [index for index in sorted(unknown) if _states_other_requirements(block, index)]
    columns += [PartListColumn(index, OTHER, titles[index]) for index in others]
    if others:
        listing.notes.append(_note_on_other_requirements([titles[index] for index in others]))
    unread = [index for index in filled if index not in {column.index for column in columns}]
    for index in unread:
        problem = _unread_column_problem(titles[index]) if index in wanted else None
        has_sizes = any(isinstance(column.key, SizeKey) for column in columns)
        if index in wanted and has_sizes and may_bear_on_thickness(titles[index]):
            remedy = 'Name it "Profile shift", "Master profile shift" or "Master thickness allowance".'
            problem = "the column is not known, and may bear on the tooth thickness", remedy
        if problem:
            cause, remedy = problem
            remedy += f" To leave the column out, use --ignore {quoted(titles[index], 80)}."
            listing.problems.append(block.problem(cause, remedy, block.heading, index))
    if unread:
        names = ", ".join(quoted(titles[i]) if titles[i] else f"{letter_of(i)} (no title)" for i in unread)
        where = f" of {place_of(block.sheet, None)}" if block.sheet else ""
        listing.notes.append(f"Columns{where} that were not read: {names}.")
    _check_rows_above_heading(block, listing)
    for row in (*block.above, *block.remarks):
        if states_a_requirement(row.text) and not row.text.startswith("#"):
            cause = f"{quoted(row.text, 60)} reads as a requirement, and stands in no part's row"
            listing.problems.append(block.problem(cause, 'Give it a column, or start its row with "# ".', row))
    return columns


def _with_gear_types(block: Block, columns: list[PartListColumn]) -> list[PartListColumn]:
    """Tell a column `Verzahnung` that says internal or helical from one that names each part's gearings."""
    by_key = {column.key: column for column in columns}
    column = by_key.get("gearing")
    if column is None or fold(column.label) != "verzahnung":
        return columns
    cells = [row.cells[column.index] for row in block.rows]
    if not all(_KIND_OF_GEARING.search(cell) for cell in cells if cell):
        return columns
    naming = [by_key[key].index for key in ("part", "revision") if key in by_key]
    names = [tuple(row.cells[index] for index in naming) for row in block.rows]
    kept = (
        columns if len(set(zip(names, cells, strict=True))) > len(set(names)) else [c for c in columns if c != column]
    )
    return kept if GEAR_TYPE in by_key else [*kept, PartListColumn(column.index, GEAR_TYPE, GEAR_TYPE)]


def _states_other_requirements(block: Block, index: int) -> bool:
    """Return whether a column is to be named as not inspected. One that may be a grade or its limit is refused."""
    title = block.heading.cells[index]
    if _known_key(title) or (_unread_column_problem(title) and not _is_about_something_else(title)):
        return False
    cells = dict.fromkeys(row.cells[index] for row in block.rows)
    return any(other_requirement_in(title, cell) for cell in cells)


def _is_about_something_else(title: str) -> bool:
    """Return whether a title that has a word like "max" or "limit" clearly names no deviation or grade of the teeth."""
    if is_dimension(title):
        return True
    name, _ = split_unit(title)
    is_about_the_teeth = may_be_a_requirement(title) or bounds_accuracy(title, "1") or _names_quantity(name)
    return is_bound_word(title) and not is_about_the_teeth


def other_requirement_in(title: str, cell: str) -> str | None:
    """Return the name that certificates are to print for a cell of a column that is not graded, if any."""
    return None if cell.casefold() in _NO_REQUIREMENT else requirement_name(title, cell, in_part_list=True)


def _note_on_other_requirements(titles: Sequence[str]) -> str:
    return (
        f"Columns that read as requirements and are not graded: {', '.join(quoted(title, 80) for title in titles)}. "
        'Where a part has a value in one, its certificates print the column\'s name after "Not inspected", and never '
        f"the value. To leave a column out, ignore it, as with --ignore {quoted(titles[0], 80)}."
    )


def _known_key(title: str) -> str | RequirementKey | SizeKey | None:
    try:
        return any_field_key(title) or _PLAN_TITLES.get(fold(title))
    except InputError:
        return None


def _is_drawing_key(key: str | RequirementKey | SizeKey | None) -> bool:
    return key is not None and key not in (*_MEASUREMENT_ONLY_KEYS, *_IDENTITY_KEYS, *PLAN_KEYS, GEAR_TYPE)


def _recognise_columns(titles: Sequence[str], wanted: Sequence[int]) -> list[PartListColumn]:
    """Return the wanted columns whose title is known. A header field's name wins over a vaguer title."""
    columns: list[PartListColumn] = []
    for index in wanted:
        key = _known_key(titles[index])
        is_second_name = key == "part_name" and any(column.key == key for column in columns)
        if isinstance(key, SizeKey) and key.subject in DIAGNOSTIC_QUANTITIES and key.role == "figure":
            name, unit = split_unit(titles[index])  # A part list has no results, so the figure is a limit.
            columns.append(PartListColumn(index, key, f"{name} max ({unit})" if unit else f"{name} max"))
        elif key is not None and key not in _MEASUREMENT_ONLY_KEYS and not is_second_name:
            columns.append(PartListColumn(index, key, titles[index]))
        elif key is None and (column := _column_of_limits(index, titles[index])):
            columns.append(column)
    for index in wanted:
        name, unit = split_unit(titles[index])
        key = None if _known_key(titles[index]) else _LIST_ONLY_TITLES.get(fold(name))
        is_row_counter = key == "revision" and index == 0
        if key and not is_row_counter and all(column.key != key for column in columns):
            columns.append(PartListColumn(index, key, f"{key} ({unit})" if unit else key))
    return sorted(columns, key=lambda column: column.index)


def _column_of_limits(index: int, title: str) -> PartListColumn | None:
    """Return the column for a title such as `TCE (in)`. A part list has no results, so a length is a limit."""
    name, unit = split_unit(title)
    label = f"{name} limit ({unit})"
    key = _known_key(label) if micrometres(unit) else None
    return PartListColumn(index, key, label) if isinstance(key, RequirementKey) else None


def _names_quantity(name: str) -> bool:
    try:
        return isinstance(field_key(f"{name} limit"), RequirementKey)
    except InputError:
        return True


def _unread_column_problem(title: str) -> tuple[str, str] | None:
    """Return a cause and a remedy if a column that is not read may bear on the verdict."""
    try:
        if field_key(title) is not None:
            return None
    except InputError as error:
        return error.cause, error.remedy
    name, unit = split_unit(title)
    if is_ordinary(title):
        return None
    if _names_quantity(name):
        remedy = f"Name it {quoted(f'{name} grade', 80)} or {quoted(f'{name} limit (µm)', 80)}."
        return "the column does not say whether it holds grades or limits", remedy
    if (
        sounds_like_a_requirement(title)
        or _REQUIREMENT_WORD.search(title)
        or micrometres(unit) == 1
        or bounds_accuracy(title, "±1")
    ):
        remedy = 'Name it like "Required grade", "Runout grade" or "F_i″ limit (µm)".'
        return "the column looks like a grade or a limit, and is not known", remedy
    if close := difflib.get_close_matches(fold(name), _DRAWING_TITLES, 1, 0.85):
        meant = _DRAWING_TITLES[close[0]]
        return f'the column is not known, and looks like "{meant}"', "Correct its title."
    return None


def _check_rows_above_heading(block: Block, listing: Listing) -> None:
    """Add a problem to `listing` for each drawing field or quantity that is named above the heading.

    A line such as `Standard: …`, or the upper half of a two-row heading, would change what the rows mean.
    """
    for row in block.above:
        labels = [re.split(r"[:=]", cell)[0].strip("# ") for cell in row.cells]
        for label in labels:
            if len(label) > 1 and (_is_drawing_key(_known_key(label)) or _names_quantity(label)):
                cause = f"{quoted(label)} stands above the heading, where it would not be applied"
                listing.problems.append(block.problem(cause, "Give it a column, with its whole title in one row.", row))
