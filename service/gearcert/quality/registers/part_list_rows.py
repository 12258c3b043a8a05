"""The reader that turns a part list's rows into parts, and checks each by working out its limits."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.common.text import FIELD_LENGTH, listed, quoted
from gearcert.domain.sizes import Size
from gearcert.grading.bare_grades import with_standard_settled
from gearcert.grading.specification import specify
from gearcert.grading.ungraded import name_in_label
from gearcert.quality.registers.part import Part, binding_requirements
from gearcert.quality.registers.part_list_columns import (
    GEAR_TYPE,
    NEEDS,
    OTHER,
    PLAN_KEYS,
    PartListColumn,
    columns_of,
    is_heading,
    other_requirement_in,
)
from gearcert.quality.registers.part_stages import PartRow, joined_part
from gearcert.readers.formats.excel.workbook import NumberText, check_cell
from gearcert.readers.header.fields import AMOUNTS, EMPTY_VALUES, LENGTHS, MIN_BARE_LIMIT_UM, interpret
from gearcert.readers.header.vocabulary import MAXIMUM, RequirementKey, fold
from gearcert.readers.lists.listing import Block, ListError, ListProblem, ListRow, place_of, read_list
from gearcert.readers.parsing.numbers import Mark, is_number, mark_shown_by
from gearcert.readers.parsing.units import micrometres, split_unit
from gearcert.readers.sheet import Entry
from gearcert.standards import DEFAULT_STANDARD
from gearcert.standards.tables import Tables
from gearcert.store.parts import revision_key

_MEANS = {Size.SPAN: "Teeth spanned", Size.OVER_BALLS: "Ball diameter", Size.OVER_PINS: "Pin diameter"}
_MAX_NAMED = 5
_FAILED_FORMULA = re.compile(r"#(?:[A-ZÜ/0]+[!?]|N/A|NV|#+)")
_NUMBER = re.compile(r"[0-9]*[.,][0-9]+")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－", "0123456789.-")
_INTERNAL = re.compile(r"\b(?:internal|int\b|i$|inner|innen|hohlrad|ring\b|annulus)", re.IGNORECASE)
_EXTERNAL = re.compile(r"\b(?:external|ext\b|[ea]$|outer|au(?:ß|ss)en)", re.IGNORECASE)
_HELICAL = re.compile(r"helical|schr(?:ä|ae)g", re.IGNORECASE)
_NOT_CYLINDRICAL = re.compile(r"bevel|hypoid|worm|\brack|kegel|schnecke|zahnstange", re.IGNORECASE)
# The readers' remedies speak of a tester and its exports. One that contains a key is replaced by its value.
_REMEDIES = {
    "decimal =": "Say which with --decimal , or --decimal . and write all the numbers alike.",
    "state each field once": "Correct one of the two, or leave a column out with --ignore.",
    "Export the measurement": "Correct the value.",
    "measure again": "Correct the value.",
    "tester's profile": "State it in the row.",
}

Cells = list[tuple[PartListColumn, str]]


@dataclass(frozen=True)
class PartListOptions:
    """The user's hints on how to read a list, for what the list cannot say itself."""

    encoding: str | None = None
    decimal: Mark | None = None
    ignored_columns: Sequence[str] = ()
    sheets: Sequence[str] = ()
    default_standard: str | None = None
    """This is the site's setting of that name."""
    tables: Tables = ()
    """These are the site's tolerance tables in force."""


@dataclass(frozen=True)
class PartList:
    """The parts in a list, one for each number and revision, and notes about the list."""

    parts: list[Part]
    notes: list[str] = field(default_factory=list)


def read_parts(data: bytes, options: PartListOptions | None = None) -> PartList:
    """Read a part list. Raise `ListError` with every problem, or `InputError` if the file is not a list at all."""
    if options is None:
        options = PartListOptions()
    listing = read_list(data, is_heading, NEEDS, encoding=options.encoding, sheets=options.sheets)
    rows_by_part: dict[tuple[str, str | None], list[tuple[PartRow, Block, ListRow]]] = {}
    incomplete: set[str] = set()
    with_bare_grade: dict[str, None] = {}
    for block in listing.blocks:
        columns = columns_of(block, options.ignored_columns, listing)
        mark = options.decimal or _decimal_mark_of(block, columns)
        reader = _RowReader(
            block, columns, mark, options.default_standard, listing.problems, with_bare_grade, options.tables
        )
        for row in block.rows:
            part = reader.read(row)
            if part is None:
                incomplete.update(row.cells[column.index] for column in columns if column.key == "part")
                continue
            listing.notes += _notes_on_sizes(part, options.tables)
            key = part.number, revision_key(part.revision)
            stated = PartRow(part, _plan_cells(row, columns), place_of(block.sheet, row.number))
            rows_by_part.setdefault(key, []).append((stated, block, row))
    parts = []
    for (number, _), rows in rows_by_part.items():
        try:
            parts.append(joined_part([stated for stated, _, _ in rows], options.tables))
        except InputError as error:
            _, block, row = rows[-1]
            if number not in incomplete:  # The row that could not be read may be the one that is missed.
                listing.problems.append(block.problem(error.cause, error.remedy, row))
    if listing.problems:
        raise ListError(listing.problems)
    if with_bare_grade:
        listing.notes.append(_note_on_bare_grades(list(with_bare_grade), options.default_standard))
    return PartList(parts, list(dict.fromkeys(listing.notes)))


def _plan_cells(row: ListRow, columns: Sequence[PartListColumn]) -> dict[str, str]:
    texts = (
        (str(column.key), " ".join(row.cells[column.index].split())) for column in columns if column.key in PLAN_KEYS
    )
    return {key: text[:FIELD_LENGTH] for key, text in texts if text.casefold() not in EMPTY_VALUES}


def _notes_on_sizes(part: Part, tables: Tables) -> list[str]:
    """Return a question for each size that has no limits yet, or that cannot be graded as the part is stated."""
    if not part.drawing.sizes:
        return []
    specification = specify([part.drawing], tables=tables)
    notes = [f"Question: {question} It cannot be graded until then." for question in specification.size_questions]
    for size in specification.sizes:
        if size.measured_with is None and size.quantity in _MEANS:
            notes.append(
                f'Question: {size.label} is stated without "{_MEANS[size.quantity]}". It can be graded only from a '
                "direct reading, and nothing checks how that was taken."
            )
    return notes


def _note_on_bare_grades(numbers: Sequence[str], default_standard: str | None) -> str:
    names = [quoted(number) for number in numbers[:_MAX_NAMED]]
    if len(numbers) > _MAX_NAMED:
        names.append(f"{len(numbers) - _MAX_NAMED} more")
    return (
        f"No standard is stated for the grades of {listed(names, 'and')}, so they were taken under "
        f'{default_standard or DEFAULT_STANDARD}. A column "Standard" says otherwise for a part, and the setting '
        "default_standard for the site."
    )


def _decimal_mark_of(block: Block, columns: Sequence[PartListColumn]) -> Mark | None:
    """Return the decimal mark, if the drawings' numbers prove exactly one.

    A part number such as `12.34` proves nothing.
    """
    cells = (row.cells[column.index] for row in block.rows for column in columns if column.of_drawing)
    typed = (cell for cell in cells if not isinstance(cell, NumberText))
    marks = {mark_shown_by(number) for cell in typed for number in _NUMBER.findall(cell)} - {None}
    return marks.pop() if len(marks) == 1 else None


def _default_unit(column: PartListColumn) -> str | None:
    """Return the unit that a bare number in the column has, if the column holds lengths."""
    is_limit = isinstance(column.key, RequirementKey) and column.key.aspect in ("limit", MAXIMUM)
    if is_limit or column.key in AMOUNTS:
        return "µm"
    return "mm" if column.key in LENGTHS else None


@dataclass
class _RowReader:
    """A reader of one block's rows, which adds what is wrong with them to `problems`."""

    block: Block
    columns: list[PartListColumn]
    mark: Mark | None
    default_standard: str | None
    problems: list[ListProblem]
    with_bare_grade: dict[str, None]
    """The numbers of the parts whose grades name no standard are added to this."""
    tables: Tables

    def read(self, row: ListRow) -> Part | None:
        """Return the row's part, or add its problems to `problems` and return None."""
        cells = [(column, row.cells[column.index]) for column in self.columns if row.cells[column.index]]
        problems_before = len(self.problems)
        for column, text in cells:
            try:
                self._check_cell(row, column, text)
            except InputError as error:
                self._add_problem(error, row, column)
        if len(self.problems) > problems_before:
            # The sound cells are still checked together, so that one error hides no other.
            wrong = {problem.heading for problem in self.problems[problems_before:]}
            cells = [(c, text) for c, text in cells if self.block.problem("", "", row, c.index).heading not in wrong]
            self._read_part(row, cells, report_missing=False)
            return None
        part = self._read_part(row, cells, report_missing=True)
        return part if len(self.problems) == problems_before else None

    def _add_problem(self, error: InputError, row: ListRow, column: PartListColumn | None) -> None:
        remedy = next((ours for theirs, ours in _REMEDIES.items() if theirs in error.remedy), error.remedy)
        self.problems.append(self.block.problem(error.cause, remedy, row, column.index if column else None))

    def _check_cell(self, row: ListRow, column: PartListColumn, text: str) -> None:
        """Raise `InputError` if a cell cannot be read on its own, or if its unit is in doubt."""
        if column.key == OTHER:
            return
        check_cell(text)
        if _FAILED_FORMULA.fullmatch(text):
            raise InputError(f"{quoted(text)} is a formula that failed", "Correct it, or empty the cell.")
        if "\ufffd" in text and not column.of_drawing:
            raise InputError(f"{quoted(text)} has lost a letter", "Correct it, and save the list as UTF-8.")
        drawing = interpret(_entries([(column, text)]), mark=self.mark).drawing
        default = _default_unit(column)
        if default is None or not is_number(text.lstrip("≤<=± ")) or micrometres(split_unit(column.label)[1]):
            return
        remedy = "Put the unit in the column's title, such as (µm) or (mm), or after the number."
        for title, unit in zip(self.block.heading.cells, row.cells, strict=True):
            if micrometres(unit) not in (None, micrometres(default)) and fold(title) in ("unit", "units", "einheit"):
                raise InputError(f"{quoted(text)} could be in {default}, or in the row's unit {quoted(unit)}", remedy)
        sizes = [
            *(demand.limit_um for demand in (*drawing.demands, *drawing.maxima)),
            *(getattr(drawing, name) for name in AMOUNTS),
        ]
        if any((size or 1) < MIN_BARE_LIMIT_UM for size in sizes):
            raise InputError(f"{quoted(text)} has no unit, and is very small for a value in µm", remedy)

    def _read_part(self, row: ListRow, cells: Cells, *, report_missing: bool) -> Part | None:
        """Return the part that the cells describe, or None if they do not make one.

        Each cell at fault is reported and then left out, so that one error hides no other.
        """
        while isinstance(outcome := self._try_part(cells), InputError):
            is_missing = isinstance(outcome, MissingFieldError)
            column = self._column_at_fault(outcome, cells)
            if report_missing or not is_missing:
                self._add_problem(outcome, row, column)
            if is_missing or column not in dict(cells):
                return None
            cells = _without(cells, column)
            report_missing = False
        return outcome

    def _column_at_fault(self, error: InputError, cells: Cells) -> PartListColumn | None:
        """Return the column that the error names, or else the last one whose absence changes the error."""
        for column in self.columns:
            if isinstance(column.key, str) and column.key not in ("grade", OTHER):
                named = re.search(rf"\b{column.key.replace('_', ' ')}\b", error.cause)
                if named and (column in dict(cells) or isinstance(error, MissingFieldError)):
                    return column
        if isinstance(error, MissingFieldError):
            return None
        for column, _ in reversed(cells):
            outcome = self._try_part(_without(cells, column))
            if isinstance(outcome, Part):
                return column
            if not isinstance(outcome, MissingFieldError) and outcome.cause != error.cause:
                return column
        return None

    def _try_part(self, cells: Cells) -> Part | InputError:
        """Return the part that the cells describe, or the error that prevents it."""
        try:
            statement = interpret(_entries(cells), mark=self.mark)
            header, drawing = statement.header, statement.drawing
            if header.part is None:
                raise MissingFieldError("the part number is not stated", "State it in every row; merge no cells.")
            if not drawing.helix_angle and any(c.key == GEAR_TYPE and _HELICAL.search(text) for c, text in cells):
                raise MissingFieldError("the gear is helical, and its helix angle is not stated", "State it.")
            if drawing.has_bare_grade:
                self.with_bare_grade[header.part] = None
            drawing = with_standard_settled(replace(drawing, default_standard=self.default_standard), drawing)
            names = (other_requirement_in(column.label, text) for column, text in cells if column.key == OTHER)
            unread_sizes = (name_in_label(label) for label in header.other)
            not_inspected = tuple(dict.fromkeys(filter(None, (*names, *unread_sizes))))
            drawing = replace(drawing, not_inspected=not_inspected, default_standard=None, has_q_number=None)
            binding_requirements(drawing, self.tables)
        except InputError as error:
            return error
        return Part(header.part, header.revision, header.part_name, header.customer, drawing)


def _without(cells: Cells, column: PartListColumn | None) -> Cells:
    return [cell for cell in cells if cell[0] is not column]


def _entries(cells: Cells) -> Iterator[Entry]:
    """Yield the cells as header entries for `interpret`."""
    for column, text in cells:
        if column.key in (GEAR_TYPE, "internal"):
            if _NOT_CYLINDRICAL.search(text):
                raise InputError(
                    f"{quoted(text)} is not a cylindrical gear", "Remove the row: ISO 1328 does not apply."
                )
            internal = bool(_INTERNAL.search(text))
            if internal != bool(_EXTERNAL.search(text)):
                yield Entry("internal", "yes" if internal else "no")
                continue
        if column.of_drawing and isinstance(text, NumberText) and text[-4:-3] == ".":
            text += "0"  # a numeric cell's 1.125 has no thousands, whatever mark the typed cells use
        if column.key not in (GEAR_TYPE, OTHER, *PLAN_KEYS):
            yield Entry(column.label, text.translate(_FULL_WIDTH) if column.of_drawing else text)
