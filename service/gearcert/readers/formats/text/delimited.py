"""The reader of delimited text, which has header lines of label and value, and tables under their titles."""

import re
from dataclasses import replace
from typing import NamedTuple, cast

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.domain.tester_result import RESULT, is_rejection
from gearcert.readers import limits
from gearcert.readers.formats.foreign import refuse_foreign_format
from gearcert.readers.formats.text.cells import find_separator, joined, split, split_titles
from gearcert.readers.formats.text.header_lines import (
    Pair,
    known_pairs,
    possible_requirements_within,
    requirements_within,
    split_side_by_side,
    strip_comment_mark,
    unknown_pair,
)
from gearcert.readers.formats.text.result_lines import ResultSearch
from gearcert.readers.formats.text.side_cells import take_side_cells
from gearcert.readers.formats.text.side_content import SideContent, side_content
from gearcert.readers.formats.text.text_table import TextTable
from gearcert.readers.header.fields import EMPTY_VALUES
from gearcert.readers.header.unused_fields import limits_in_lines
from gearcert.readers.parsing.decoding import decode, split_lines
from gearcert.readers.parsing.numbers import first_mark, is_number
from gearcert.readers.parsing.units import is_unit
from gearcert.readers.profile import Profile, Separator
from gearcert.readers.sheet import Entry, Reader, Sheet, Table

_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\s]*', re.IGNORECASE)
_PLAIN_ROW = r"[ \t]*+[-+.]*+[0-9][-+0-9eE.,;| \t]*+"
_PLAIN_ROWS = re.compile(rf"(?:{_PLAIN_ROW}\n)*+")
_EMPTY = re.compile(r'[\s,;|"]*|[\s,;|+]*[-=_*]{3}[-=_*\s,;|+]*')
_PER_ROW = ("time", "date", "measured_at", "sequence")


class _Line(NamedTuple):
    number: int
    text: str
    after_blank: bool


class _Heading(NamedTuple):
    lines: int
    titles: list[str]
    units: list[str | None]
    recognised: bool


def _is_comment(line: str) -> bool:
    """Return whether a line is a comment.

    A reading behind a comment mark is not: someone took it out, and nothing may be dropped from a trace.
    """
    text, marked = strip_comment_mark(line)
    return marked and not (re.fullmatch(_PLAIN_ROW, text) and re.search("[.,;]", text))


def end_of_plain_rows(lines: list[str], start: int) -> int:
    """Return the index of the first line from `start` that holds more than numbers.

    The lines are matched in growing batches, so that a short run costs little.
    """
    batch = 4
    while start < len(lines):
        text = "\n".join(lines[start : start + batch]) + "\n"
        run = _PLAIN_ROWS.match(text)
        if run and run.end() < len(text):
            return start + text.count("\n", 0, run.end())
        start += batch
        batch = min(4 * batch, 1024)
    return len(lines)


def parse(data: bytes, profile: Profile) -> Sheet:
    try:
        text, encoding = decode(data, profile.encoding)
        lines = split_lines(text)
        del text
        sheet = parse_lines(lines, profile)
    except InputError:
        refuse_foreign_format(data)
        raise
    if not any(len(table) > 2 and _may_hold_readings(table, profile) for table in sheet.tables):
        refuse_foreign_format(data)
    return replace(sheet, encoding=encoding)


def _may_hold_readings(table: Table, profile: Profile) -> bool:
    """Return whether a table could be graded. Other formats have runs of numbers too, such as a PDF's index."""
    return bool(profile.columns or profile.unit or any(map(profile.role_of, table.titles)) or len(table.titles) == 1)


def parse_lines(lines: list[str], profile: Profile, row_word: str = "line", *, in_workbook: bool = False) -> Sheet:
    """Parse lines of delimited text into a sheet.

    The last of `lines` is empty if the text ends with a line end. `row_word` is what messages call a line.
    """
    skipped = lines[: profile.skip_lines]
    lines[: len(skipped)] = [""] * len(skipped)
    separator = profile.separator
    if declared := _DECLARED.fullmatch(lines[0]):
        separator = cast(Separator, declared[1])
        lines[0] = ""
    separator = separator or find_separator(lines)

    def scanner() -> _TextScanner:
        return _TextScanner(lines, separator, profile, row_word, in_workbook)

    if separator == " " or profile.method is MethodVersion.V1:  # the first method saw nothing beside a table
        return scanner().scan(skipped)
    # Most files have plain tables, and are spared the search for cells beside them.
    first = scanner()
    sheet = refusal = None
    try:
        sheet = first.scan(skipped)
    except InputError as error:
        refusal = error
    if sheet and first.found_only_plain_tables():
        return sheet
    taken = take_side_cells(lines, separator, profile, in_workbook=in_workbook)
    if refusal and not taken:
        raise refusal
    return sheet if sheet and not taken else scanner().scan(skipped, side_content(taken, profile))


class _TextScanner:
    """A single pass over the lines. Text stays pending until the next row of numbers shows if it was a heading."""

    def __init__(
        self, lines: list[str], separator: Separator, profile: Profile, row_word: str, in_workbook: bool
    ) -> None:
        self._lines = lines
        self._separator: Separator = separator
        self._profile = profile
        self._row_word = row_word
        self._in_workbook = in_workbook
        self._entries: list[Entry] = []
        self._tables: list[TextTable] = []
        self._pending_text: list[_Line] = []
        self._unknown_lines: list[_Line] = []
        """These lines of text do not start with a known field."""
        self._pairs_cache: dict[str, list[Pair]] = {}
        self._text_lines = 0
        self._first_row: list[str] = []
        self._results = ResultSearch(separator, profile)
        self._headings: set[str] = set()
        self._other_text: list[str] = []

    def scan(self, skipped: list[str], beside: SideContent | None = None) -> Sheet:
        """Scan the lines. Those that the profile has `skipped` count only for the tester's own verdict.

        `beside` is what was taken out of the lines, because it stood beside their tables.
        """
        for number, text in enumerate(skipped[: limits.TEXT_LINES], 1):
            self._results.add_text(text, self._place(number))
        lines = self._lines
        index = 0
        after_blank = False
        while index < len(lines):
            stop = end_of_plain_rows(lines, index) if self._tables and not self._pending_text else index
            if stop > index:
                self._tables[-1].add(index + 1, lines[index:stop])
                index = stop
                after_blank = False
                continue
            empty = not lines[index] or bool(_EMPTY.fullmatch(lines[index]))
            if not empty:
                try:
                    self._scan_line(_Line(index + 1, lines[index], after_blank))
                except InputError as error:
                    raise error if error.place else error.at(self._place(index + 1)) from None
            index += 1
            after_blank = empty
        return self._finish(beside or SideContent())

    def found_only_plain_tables(self) -> bool:
        """Return whether the scan shows that nothing stands beside a table, and that no table was taken for text."""
        wide_lines = (cells for text in self._other_text if len(cells := split(text, self._separator)) > 2)
        has_titles = any(self._profile.role_of(cell) for cells in wide_lines for cell in cells[2 : limits.COLUMNS])
        return bool(self._tables) and not has_titles and all(table.is_plain for table in self._tables)

    def _place(self, number: int) -> str:
        return f"{self._row_word} {number}"

    def _known_pairs(self, text: str) -> list[Pair]:
        """Return the known fields of a line, from a cache, since a header line is examined more than once."""
        if text not in self._pairs_cache:
            self._pairs_cache[text] = known_pairs(text, self._separator, self._profile)
        return self._pairs_cache[text]

    def _scan_line(self, line: _Line) -> None:
        cells = split(line.text, self._separator)
        if len(cells) > limits.COLUMNS and sum(map(is_number, cells)) > limits.COLUMNS:
            raise InputError(
                f"the row has more than the limit of {limits.COLUMNS} columns", "Export one reading to a row."
            )
        if self._is_row(line, cells):
            if self._pending_text or not self._tables:
                self._begin_or_continue_table(line, cells)
            self._tables[-1].add(line.number, [line.text])
            self._results.add_row(line.text, cells, self._place(line.number), self._tables[-1])
            return
        self._results.add_text(line.text, self._place(line.number), after_blank=line.after_blank)
        self._pending_text.append(line)
        self._count_text_line()

    def _count_text_line(self) -> None:
        self._text_lines += 1
        if self._text_lines > limits.TEXT_LINES:
            raise InputError(
                f"the file has more than the limit of {limits.TEXT_LINES:,} lines that are not readings",
                f"Check that it is a tester's export{'' if self._in_workbook else ', and its separator'}.",
            )

    def _is_row(self, line: _Line, cells: list[str]) -> bool:
        """Return whether a line is a row of a table, and not a header line, a heading or a footer."""
        if strip_comment_mark(line.text)[1]:
            return False
        numeric = [is_number(cell) for cell in cells if cell]
        if numeric and numeric[0] and 2 * sum(numeric) >= len(numeric):
            return True
        if self._pending_text and self._is_row_of_labels(self._pending_text[-1]):
            are_units = not any(numeric) and all(is_unit(cell) or cell[0] in "([" for cell in cells if cell)
            has_readings = any(map(self._profile.role_of, self._cells_of(self._pending_text[-1])))
            return not (are_units and has_readings) or self._profile.method is MethodVersion.V1
        if not any(numeric):
            return False
        if self._is_row_despite_its_start(cells):
            return True
        if self._tables and not self._pending_text:
            # Rows may start with text, such as a time. A footer then differs in its width or is a known field.
            first = self._first_row
            alike = is_number(cells[0]) == is_number(first[0]) and len(cells) >= min(len(first), 3)
            return alike and (len(cells) > 2 or not known_pairs(line.text, self._separator, self._profile))
        if self._known_pairs(line.text):
            return False
        heading = self._heading(len(cells))
        if heading and heading.recognised and len(heading.titles) > 1:
            return True
        following = [split(text, self._separator) for text in self._lines[line.number : line.number + 4]]
        return sum(numeric) > 1 and [[is_number(cell) for cell in row if cell] for row in following] == [numeric] * 4

    def _is_row_despite_its_start(self, cells: list[str]) -> bool:
        """Return whether a line has its table's readings, though it starts with a dash or, like shift `B`, a symbol."""
        if self._profile.method is MethodVersion.V1 or len(cells) < 3:
            return False
        if self._pending_text:
            heading = self._heading(len(cells)) if len(cells[0]) < 3 else None
            titles = heading.titles if heading else []
        else:
            titles = self._tables[-1].titles if self._tables and cells[0].casefold() in EMPTY_VALUES else []
        if len(titles) != len(cells) or self._profile.role_of(titles[0]):
            return False
        readings = [cell for title, cell in zip(titles, cells, strict=True) if self._profile.role_of(title)]
        return len(readings) > 1 and all(map(is_number, readings))

    def _is_row_of_labels(self, line: _Line) -> bool:
        """Return whether a line holds labels side by side, whose values are in the row below."""
        cells = [] if self._separator == " " else split(line.text, self._separator)
        known = [bool(self._profile.key_of(cell)) for cell in cells]
        return sum(known) > 2 and known[0] and known[1]

    def _heading(self, width: int) -> _Heading | None:
        """Return the last pending lines as a heading, if they can be the titles and units of a table this wide."""

        def cells_of(line: _Line) -> list[str]:
            return split_titles(strip_comment_mark(line.text)[0], self._separator, width)

        if not self._pending_text:
            return None
        line = self._pending_text[-1]
        units = []
        cells = cells_of(line)
        bracketed = all(not cell or is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in cells)
        if bracketed and len(self._pending_text) > 1:
            line = self._pending_text[-2]
            units = [cell.strip("()[]") or None for cell in cells]
            cells = cells_of(line)
        recognised = any(self._profile.role_of(cell) for cell in cells) or self._is_row_of_labels(line)
        pairs = self._known_pairs(line.text)
        # "Time" before a word is a column's title, and before a number a field.
        is_field = bool(pairs) and (pairs[0][1][:1].isdigit() or self._profile.key_of(pairs[0][0]) not in _PER_ROW)
        if is_field and not self._is_row_of_labels(line):
            recognised = recognised and len(cells) >= width > 1
        looks_like_text = is_field or len(cells) < width or strip_comment_mark(line.text)[1] or ":" in line.text
        # `Centre distance,49.9/50.0` is a field, although it starts with a column's title.
        has_limits = len(cells) > 1 and self._profile.size_key_of(cells[0]) and cells[1][:1] in set("0123456789+-−±.")
        if has_limits or any(map(is_number, cells)) or (looks_like_text and not recognised):
            return None
        return _Heading(2 if units else 1, cells, (units + [None] * len(cells))[: len(cells)], recognised)

    def _begin_or_continue_table(self, row: _Line, cells: list[str]) -> None:
        """Decide from the pending text whether a row begins a new table, and turn the rest of it into entries."""
        heading = self._heading(len(cells))
        before = self._pending_text[: -heading.lines] if heading else self._pending_text
        current = self._tables[-1] if self._tables else None
        if heading:
            self._headings.add(self._place(self._pending_text[-heading.lines].number))
        if current and heading and (heading.titles, heading.units) == (current.titles, current.units):
            pass  # the heading is repeated on a new page
        elif current is None or (
            heading and (heading.recognised or any(line.after_blank for line in self._pending_text))
        ):
            heading = heading or _Heading(0, [""] * len(cells), [None] * len(cells), recognised=False)
            first = self._pending_text[-heading.lines] if heading.lines else row
            self._add_table(heading.titles, heading.units, first.number)
            self._first_row = cells
        else:
            before = self._pending_text
            if stray := next((line for line in before if not _is_comment(line.text)), None):
                raise InputError(
                    f"{quoted(stray.text.strip())} stands among the readings, and is neither a row nor a title",
                    "Export the measurement again, or correct the line.",
                    place=self._place(stray.number),
                )
        self._add_entries(before)
        self._pending_text = []

    def _add_table(self, titles: list[str], units: list[str | None], number: int) -> TextTable:
        place = self._place(number)
        table = TextTable(titles, units, place, self._separator, self._row_word, in_workbook=self._in_workbook)
        self._tables.append(table)
        return table

    def _add_side_content(self, beside: SideContent) -> list[Entry]:
        """Add the fields and tables that stood beside others, and return the tester's doubtful verdicts among them."""
        results = ResultSearch(self._separator, self._profile)
        rejections = []
        seen = set()
        previous = 0
        for number, cells in beside.texts:
            text = joined(cells, self._separator)
            if text not in seen:
                seen.add(text)
                self._count_text_line()
                self._add_entries([_Line(number, text, after_blank=False)])
                results.add_text(text, self._place(number), after_blank=number not in (previous, previous + 1))
                if len(cells) == 1 and is_rejection(text):  # beside a reading, even `NG` is no one's initials
                    rejections.append(Entry(RESULT, text, self._place(number)))
            previous = number
        last_line = (
            max((number for number, text in enumerate(self._lines, 1) if text), default=0) if beside.tables else 0
        )
        for number, titles, units, rows in beside.tables:
            table = self._add_table(titles, units, number)
            table.ends_the_file = rows[-1].line >= last_line
            for row in rows:
                text = joined(row.cells, self._separator)
                table.add(row.line, [text])
                results.add_row(text, row.cells, self._place(row.line), table)
        results.search(set())
        return [*results.doubts, *rejections]

    def _add_entries(self, lines: list[_Line]) -> None:
        among_entries = False
        self._other_text += [line.text for line in lines]
        for line in lines:
            for text in split_side_by_side(line.text, self._profile):
                pairs = list(self._known_pairs(text))
                if among_entries and self._separator == " ":
                    pairs = known_pairs(text, self._separator, self._profile, among_entries=True)
                among_entries = bool(pairs)
                simple = len(pairs) == 1 and text == self._separator.join(pairs[0])
                if not pairs:
                    self._unknown_lines.append(line)
                    pairs = requirements_within(text, self._separator, self._profile)
                    if pair := unknown_pair(text, self._separator):
                        pairs.append(pair)
                if not simple:
                    doubtful = possible_requirements_within(text, self._separator, self._profile)
                    pairs += [pair for pair in doubtful if pair[0] not in dict(pairs)]
                self._entries += [Entry(label, value, self._place(line.number)) for label, value in pairs]

    def _ends_in_a_fragment(self) -> bool:
        """Return whether what looks like a footer may be the start of another row, or of a table like the last."""
        line = self._pending_text[0]
        if line.number < len(self._lines):  # it has a line end
            return False
        start = (split(line.text.replace('"', ""), self._separator) or [""])[0]
        a_row = not line.after_blank and not (is_number(self._first_row[0]) and any(map(str.isalpha, start)))
        return a_row or any(title.startswith(start) for title in self._tables[-1].titles[:1])

    def _finish(self, beside: SideContent) -> Sheet:
        if self._pending_text and self._separator != " ":
            last = self._pending_text[-1]
            if sum(bool(self._profile.role_of(cell)) for cell in split(last.text, self._separator)) > 1:
                raise InputError(
                    "the table has titles and no readings",
                    "Export the measurement again.",
                    place=self._place(last.number),
                )
        if self._tables and not self._pending_text:
            self._tables[-1].ends_the_file = True
            if not _EMPTY.fullmatch(self._lines[-1]):
                self._tables[-1].check_last_row_whole()
        elif self._tables and self._ends_in_a_fragment():
            self._tables[-1].ends_the_file = True
        self._add_entries(self._pending_text)
        doubts_beside = self._add_side_content(beside)

        marks = set().union(*(table.marks_shown() for table in self._tables))
        decimal = self._profile.decimal
        if decimal is None and len(marks) == 1:
            decimal = marks.pop()
        if decimal is None and not marks:
            numeric = ("module", "helix_angle", "pressure_angle", "face_width", "diametral_pitch")
            decimal = first_mark(entry.value for entry in self._entries if self._profile.key_of(entry.label) in numeric)
        for table in self._tables:
            table.decimal = decimal
        others = [(self._place(line.number), self._cells_of(line)) for line in self._unknown_lines]
        warnings = list(limits_in_lines(others, self._profile, decimal))
        self._results.search(self._headings)
        return Sheet(
            self._entries,
            list(self._tables),
            warnings=warnings,
            decimal=decimal,
            separator=self._separator,
            results=[*self._results.doubts, *doubts_beside],
            tabulated=self._results.tabulated,
            captions=[line.text for line in self._unknown_lines],
        )

    def _cells_of(self, line: _Line) -> list[str]:
        text = strip_comment_mark(line.text)[0]
        return re.split(r"\s{2,}|\t", text.strip()) if self._separator == " " else split(text, self._separator)


READER = Reader("delimited text", lambda _: True, parse, real_file_passed=True)
