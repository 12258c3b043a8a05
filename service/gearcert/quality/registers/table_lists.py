"""The reader that turns a list of limits into tolerance tables, and points out what may be a typing error."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from gearcert.common.errors import InputError
from gearcert.common.text import listed, one_line, quoted
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Quantity
from gearcert.quality.registers.table_columns import NEEDS, TableColumn, columns_of, is_heading
from gearcert.readers.formats.excel.workbook import NumberText, check_cell
from gearcert.readers.header.fields import EMPTY_VALUES
from gearcert.readers.header.folding import fold
from gearcert.readers.header.vocabulary import quantity_named
from gearcert.readers.lists.listing import Block, ListError, Listing, ListProblem, ListRow, place_of, read_list
from gearcert.readers.parsing.numbers import Mark, is_number, mark_shown_by, parse_number
from gearcert.readers.parsing.units import check_length_unit
from gearcert.standards import table_checks
from gearcert.standards.tables import Cell, Measure, Step, ToleranceTable, steps_in_words, table_key

MIN_LIMIT_UM, MAX_LIMIT_UM = 0.1, 10_000
"""A limit outside these was typed in another unit than its column's."""
_MAX_NOTES_OF_A_KIND = 20
_GRADE = re.compile(r"(?:(?:grade|class|quality|qualität) ?|([a-z]) ?)?([0-9]{1,2})(?:[.,]0+)?", re.IGNORECASE)
_FIGURE = re.compile(r"(>=|<=|[<>≥≤±])? ?([-+0-9.,]*[0-9](?:[eE][-+]?[0-9]+)?) ?(\D*)")
_OPEN = (*EMPTY_VALUES, "∞", "inf", "open", "any", "offen")
_YES = ("yes", "y", "x", "true", "1", "optional", "ja", "j", "wahr")
_NO = ("no", "n", "false", "0", "required", "nein", "falsch")


@dataclass(frozen=True)
class TableList:
    """The tables in a list, with notes on how it was read and on what may be a typing error."""

    tables: list[ToleranceTable]
    notes: list[str]


class _Line(NamedTuple):
    """One row of the list. Its limit is None where the standard has no figure."""

    name: str
    quantity: Quantity
    prefix: str
    grade: int
    steps: tuple[Step, ...]
    limit_um: float | None
    is_optional: bool | None
    block: Block
    row: ListRow

    @property
    def place(self) -> str:
        return place_of(self.block.sheet, self.row.number)

    def problem(self, cause: str, remedy: str) -> ListProblem:
        return self.block.problem(cause, remedy, self.row)


def read_tables(
    data: bytes,
    *,
    encoding: str | None = None,
    decimal: Mark | None = None,
    ignored_columns: Sequence[str] = (),
    sheets: Sequence[str] = (),
) -> TableList:
    """Read a list of limits. Raise `ListError` with every problem, or `InputError` if the file is not a list at all."""
    listing = read_list(data, is_heading, NEEDS, encoding=encoding, sheets=sheets)
    by_table: dict[str, list[_Line]] = {}
    for block in listing.blocks:
        problems_before = len(listing.problems)
        columns = columns_of(block, ignored_columns, listing)
        if len(listing.problems) > problems_before:
            continue
        reader = _RowReader(block, columns, decimal or _decimal_mark_of(block, columns), listing.problems)
        for line in filter(None, map(reader.read, [*block.rows, *_unfinished_rows(block, columns)])):
            by_table.setdefault(table_key(line.name), []).append(line)
    if listing.problems:
        raise ListError(listing.problems)
    tables = [_table_of(lines, listing) for lines in by_table.values()]
    if listing.problems:
        raise ListError(listing.problems)
    return TableList(tables, list(dict.fromkeys(listing.notes)))


def _unfinished_rows(block: Block, columns: Sequence[TableColumn]) -> list[ListRow]:
    """Return the rows that look like remarks and name a quantity. Passing one over would drop a requirement."""
    index = next(column.index for column in columns if column.key == "quantity")
    padding = [""] * len(block.heading.cells)
    rows = (ListRow(row.number, row.cells + padding) for row in block.remarks if not row.text.startswith(("#", "//")))
    return [row for row in rows if quantity_named(row.cells[index])]


def _decimal_mark_of(block: Block, columns: Sequence[TableColumn]) -> Mark | None:
    """Return the decimal mark, if the typed figures prove exactly one."""
    cells = (row.cells[column.index] for row in block.rows for column in columns if column.holds_figures)
    marks = {mark_shown_by(cell) for cell in cells if not isinstance(cell, NumberText)} - {None}
    return marks.pop() if len(marks) == 1 else None


@dataclass
class _RowReader:
    """A reader of one block's rows, which adds what is wrong with them to `problems`."""

    block: Block
    columns: list[TableColumn]
    mark: Mark | None
    problems: list[ListProblem]
    _checked_names: set[str] = field(default_factory=set)

    def read(self, row: ListRow) -> _Line | None:
        name, quantity, prefix, grade, limit, is_optional = "", None, "", None, None, None
        ends: dict[Measure, dict[str, tuple[float, bool]]] = {}
        problems_before = len(self.problems)
        for column in self.columns:
            text = row.cells[column.index]
            try:
                check_cell(text)
                if column.measure:
                    ends.setdefault(column.measure, {}).update(self._ends(column, text))
                elif column.key == "standard":
                    name = self._name(text)
                elif column.key == "quantity":
                    quantity = _quantity(text)
                elif column.key == "grade":
                    prefix, grade = _grade(text)
                elif column.key == "optional":
                    is_optional = _flag(text)
                elif column.key == "limit":
                    limit = self._limit(column, text, row)
            except InputError as error:
                self.problems.append(self.block.problem(error.cause, error.remedy, row, column.index))
        try:
            steps = tuple(filter(None, (_step(measure, ends[measure]) for measure in Measure if measure in ends)))
        except InputError as error:
            self.problems.append(self.block.problem(error.cause, error.remedy, row))
            return None
        if len(self.problems) > problems_before or quantity is None or grade is None:
            return None
        return _Line(name, quantity, prefix, grade, steps, limit, is_optional, self.block, row)

    def _name(self, text: str) -> str:
        if not text:
            raise InputError("the standard is not stated", "State it in every row; merge no cells.")
        name = one_line(text, "standard's name", 60)
        if name not in self._checked_names:
            table_checks.check_name(name)
            self._checked_names.add(name)
        return name

    def _figure(self, text: str) -> tuple[str, float, str]:
        """Return a cell's sign of comparison, its number and its unit."""
        match = _FIGURE.fullmatch(text)
        if match is None or not is_number(match[2]):
            raise InputError(f"{quoted(text)} is not a number", "Give one figure, or leave the cell empty.")
        try:
            number = parse_number(match[2], "." if isinstance(text, NumberText) else self.mark, grouping=False)
        except InputError as error:
            remedy = "Say which with --decimal , or --decimal . and write numbers alike, with no thousands separator."
            raise InputError(error.cause, remedy) from None
        if number < 0:
            raise InputError(f"{quoted(text)} is below zero", "Give the figure without its sign.")
        return match[1] or "", number, match[3]

    def _limit(self, column: TableColumn, text: str, row: ListRow) -> float | None:
        if text.casefold() in EMPTY_VALUES:
            return None
        sign, number, own_unit = self._figure(text)
        of_row = next((row.cells[each.index] for each in self.columns if each.key == "unit"), None)
        factors = {check_length_unit(unit) for unit in (own_unit, of_row, column.unit) if unit}
        if len(factors) != 1:
            cause = f"{quoted(text)} has {'two different units' if factors else 'no unit'}"
            raise InputError(cause, "State one unit, as in the title Limit (µm) or Limit (in).")
        if sign in (">", ">=", "≥"):
            raise InputError(f"{quoted(text)} is not an upper limit", "Give the figure alone.")
        limit = round(number * factors.pop(), 6)
        if not MIN_LIMIT_UM <= limit <= MAX_LIMIT_UM:
            raise InputError(
                f"{quoted(text)} is {limit:g} µm, which is no gear's tolerance",
                "Check the unit. A column of ten-thousandths of an inch has the title Limit (0.0001 in).",
            )
        return limit

    def _ends(self, column: TableColumn, text: str) -> dict[str, tuple[float, bool]]:
        """Return the ends of a step that a cell states, each with whether it is included."""
        if text.casefold() in _OPEN:
            return {}
        sign, number, own_unit = self._figure(text)
        if column.measure and column.measure.unit:
            number = round(number * check_length_unit(own_unit or column.unit or "mm") / 1000, 9)
        elif own_unit:
            raise InputError(f"{quoted(text)} is not a number", "Give the figure alone.")
        if column.measure is Measure.TEETH and not number.is_integer():
            raise InputError(f"{quoted(text)} is not a number of teeth", "Give a whole number.")
        is_low, is_high = column.key in ("over", "from"), column.key in ("to", "below")
        if sign and not ((is_low and sign in (">", ">=", "≥")) or (is_high and sign in ("<", "<=", "≤"))):
            raise InputError(f"{quoted(text)} does not suit its column", "Give the figure alone.")
        is_included = sign not in ("<", ">") if sign else column.key not in ("over", "below")
        sides = ["low"] if is_low else ["high"] if is_high else ["low", "high"]
        return dict.fromkeys(sides, (number, is_included))


def _step(measure: Measure, ends: dict[str, tuple[float, bool]]) -> Step | None:
    """Return the step between the stated ends, or None if it is open at both."""
    low, includes_low = ends.get("low", (None, False))
    high, includes_high = ends.get("high", (None, True))
    step = Step(measure, low, high, includes_low, includes_high)
    if high is not None and (high < (low or 0) or (high == (low or 0) and not (includes_low and includes_high))):
        raise InputError(
            f"no gear has a {measure.label} over {low or 0:g} and up to {high:g}",
            "Put the smaller figure first. Leave a cell empty where the step has no end.",
        )
    if not low:
        return None if high is None else Step(measure, None, high, False, includes_high)
    return step


def _quantity(text: str) -> Quantity:
    quantity = Quantity(text) if text in tuple(Quantity) else quantity_named(text)
    if quantity is None or quantity in DIAGNOSTIC_QUANTITIES:
        names = listed(each for each in Quantity if each not in DIAGNOSTIC_QUANTITIES)
        raise InputError(
            f"{quoted(text)} is not a quantity that has grades", f"Use a symbol such as Fi'', fi'' or TCE, or {names}."
        )
    return quantity


def _grade(text: str) -> tuple[str, int]:
    match = _GRADE.fullmatch(text)
    if match is None:
        cause = f"{quoted(text)} is not a grade" if text else "the grade is not stated"
        raise InputError(cause, "Give a whole number such as 7 or Q8 in every row, and delete the unused rows.")
    return (match[1] or "").upper(), int(match[2])


def _flag(text: str) -> bool | None:
    if text.casefold() in EMPTY_VALUES:
        return None
    if fold(text) not in map(fold, (*_YES, *_NO)):
        raise InputError(f"{quoted(text)} is neither yes nor no", "Write yes, or leave the cell empty.")
    return fold(text) in map(fold, _YES)


def _table_of(lines: Sequence[_Line], listing: Listing) -> ToleranceTable:
    """Return the table that the lines make, and add its problems and notes to the listing."""
    name = lines[0].name
    filled = [line for line in lines if line.limit_um is not None]
    cells = [Cell(line.quantity, line.grade, line.limit_um or 0, line.steps) for line in filled]
    if not cells:
        listing.problems.append(lines[0].problem(f"{quoted(name)} has no limit in any row", "Fill the limits in."))
    repeats = _check_overlaps(filled, cells, listing.problems)
    try:
        higher_is_finer = table_checks.is_higher_finer(cells)
    except InputError as error:
        listing.problems.append(lines[0].problem(error.cause, error.remedy))
        higher_is_finer = False

    order = list(Quantity)
    quantities = sorted({line.quantity for line in lines}, key=order.index)
    table = ToleranceTable(
        name,
        {
            quantity: tuple(
                sorted({line.grade for line in lines if line.quantity is quantity}, reverse=higher_is_finer)
            )
            for quantity in quantities
        },
        tuple(sorted(set(cells), key=lambda cell: (order.index(cell.quantity), _position(cell.steps), cell.grade))),
        tuple(quantity for quantity in quantities if _is_optional(quantity, lines, listing.problems)),
        _prefix(lines, listing.problems) or ("Q" if higher_is_finer and "agma" in table_key(name) else ""),
        higher_is_finer,
    )
    disorder = (
        f"{cells[finer].quantity.symbol} for {steps_in_words(cells[finer].steps)}: "
        f"{_described(filled[finer], table)} is greater than the coarser {_described(filled[coarser], table)}."
        for finer, coarser in table_checks.out_of_order(cells, higher_is_finer=higher_is_finer)
    )
    for kind, sentences in (("Out of order", disorder), ("Overlap", repeats), ("Gap", table_checks.gaps(table))):
        listing.notes += _shortened(f"{kind} in {name}", sentences)
    return table


def _position(steps: Sequence[Step]) -> list[tuple[str, float, bool, float, bool]]:
    return [
        (step.measure, step.low or 0, step.includes_low, step.high or float("inf"), step.includes_high)
        for step in steps
    ]


def _described(line: _Line, table: ToleranceTable) -> str:
    return f"grade {table.grade_prefix}{line.grade} ({line.limit_um:g} µm, {line.place})"


def _shortened(title: str, sentences: Iterable[str]) -> list[str]:
    rest = iter(sentences)
    notes = [f"{title}: {sentence}" for sentence in islice(rest, _MAX_NOTES_OF_A_KIND)]
    if more := sum(1 for _ in rest):
        notes.append(f"{title}: there are {more} more.")
    return notes


def _check_overlaps(lines: Sequence[_Line], cells: Sequence[Cell], problems: list[ListProblem]) -> list[str]:
    """Add a problem for each overlap that leaves a limit in doubt, and return a sentence for each other one."""
    harmless = []
    for first, second in table_checks.overlaps(cells):
        earlier, later = lines[first], lines[second]
        subject = f"grade {later.prefix}{later.grade} of {later.quantity.symbol} for {steps_in_words(later.steps)}"
        if earlier.limit_um == later.limit_um:
            harmless.append(f"{subject} ({later.place}) is also in {earlier.place}, with the same limit.")
        else:
            cause = (
                f"{subject} overlaps {earlier.place} ({steps_in_words(earlier.steps)}), "
                f"so a gear could have {earlier.limit_um:g} or {later.limit_um:g} µm"
            )
            problems.append(later.problem(cause, "Correct the steps, so that each gear is in one."))
    return harmless


def _is_optional(quantity: Quantity, lines: Sequence[_Line], problems: list[ListProblem]) -> bool:
    """Return whether a row marks the quantity as optional. No other row may say that it is not."""
    marked = {line.is_optional: line for line in reversed(lines) if line.quantity is quantity}
    if True in marked and False in marked:
        cause = f"{quantity.symbol} is optional here, and not in {marked[False].place}"
        problems.append(marked[True].problem(cause, "Mark all the rows of a quantity alike."))
    return True in marked


def _prefix(lines: Sequence[_Line], problems: list[ListProblem]) -> str:
    """Return the letter before the table's grades, if they have one."""
    with_prefix = [line for line in lines if line.prefix]
    if other := next((line for line in with_prefix if line.prefix != with_prefix[0].prefix), None):
        cause = f"the grade begins with {other.prefix}, and that of {with_prefix[0].place} with {with_prefix[0].prefix}"
        problems.append(other.problem(cause, "Give each series of grades a table of its own."))
    return with_prefix[0].prefix if with_prefix else ""
