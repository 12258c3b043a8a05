"""The parser of .xlsx exports. Each worksheet is read like delimited text, and together they make one `Sheet`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.stage import Stage
from gearcert.readers import limits
from gearcert.readers.formats.excel.workbook import NumberText, check_cell, worksheets
from gearcert.readers.formats.text import delimited
from gearcert.readers.formats.text.cells import joined, split
from gearcert.readers.parsing.numbers import Mark, is_number, mark_shown_by, parse_number
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Sheet

# This stands for a numeric cell's decimal point until the text cells have shown their mark. XML cannot hold it.
_POINT = "\x01"
_BREAKS = re.compile(r"[\t\r\n]+")
_IDENTIFIERS = frozenset(
    (
        "part",
        "serial",
        "sequence",
        "lot",
        "order",
        "revision",
        "customer",
        "master_gear",
        *Stage._fields,
        "cavity",
        "heat",
    )
)


@dataclass
class _RowJoiner:
    """A joiner of rows into tab-separated lines, which notes what their text cells show about the decimal mark."""

    marks: set[Mark] = field(default_factory=set)
    first_ambiguous: tuple[str, str] | None = None
    """This is the first text like `1,234`, with its place."""
    texts: set[str] = field(default_factory=set)
    """These numbers with a comma stand as text in rows that have a label."""
    characters: int = 0

    def lines(self, rows: Iterator[list[str]], row_word: str) -> list[str]:
        lines = []
        for number, row in enumerate(rows, 1):
            line = "\t".join(
                cell.replace(".", _POINT) if isinstance(cell, NumberText) else self._text(cell, row, row_word, number)
                for cell in row
            )
            self.characters += len(line)
            if len(line) > limits.LINE_LENGTH or self.characters > limits.FILE_BYTES:
                raise InputError(
                    f"the text is longer than the limit of {limits.LINE_LENGTH:,} characters a row "
                    f"or {limits.FILE_BYTES // 2**20} MB in all",
                    "Save only the sheets and cells that are needed.",
                    place=f"{row_word} {number}",
                )
            lines.append(line)
        return [*lines, ""]

    def _text(self, cell: str, row: list[str], row_word: str, number: int) -> str:
        if mark := mark_shown_by(cell):
            self.marks.add(mark)
        elif "," in cell and not self.first_ambiguous and is_number(cell):
            self.first_ambiguous = cell, f"{row_word} {number}"
        if "," in cell and is_number(cell):
            before = [other for other in row[: row.index(cell)] if other]
            if before and not (is_number(before[0]) and is_number(before[-1])):
                self.texts.add(cell)
        cell = _BREAKS.sub(" ", cell)
        return '"{}"'.format(cell.replace('"', '""')) if '"' in cell and len(row) > 1 else cell

    def decimal(self) -> Mark:
        """Return the decimal mark of the text cells. Numeric cells prove nothing about the text beside them."""
        if self.first_ambiguous and not self.marks:
            text, place = self.first_ambiguous
            try:
                parse_number(text, None)
            except InputError as error:
                raise error.at(place) from None
        return "," if "," in self.marks else "."


def parse(data: bytes, profile: Profile) -> Sheet:
    joiner = _RowJoiner()
    sheets = []
    for name, rows in worksheets(data):
        row_word = f"sheet {quoted(name)}, row"
        lines = joiner.lines(rows, row_word)
        if any(lines):
            sheets.append((row_word, lines))
    # Delimited text that was opened with the wrong separator stands whole in the first column.
    pasted = not any("\t" in line or _POINT in line for _, lines in sheets for line in lines)
    if not pasted:
        profile = replace(profile, decimal=profile.decimal or joiner.decimal(), separator="\t")
    mark = profile.decimal

    whole = Sheet(decimal=mark)
    for row_word, lines in sheets:
        for index, line in enumerate(lines):
            lines[index] = line.replace(_POINT, mark or ".")
        sheet = delimited.parse_lines(lines, profile, row_word, in_workbook=True)
        profile = replace(profile, skip_lines=0)
        whole.entries += [_check_entry(entry, profile, joiner.texts) for entry in sheet.entries]
        whole.tables += sheet.tables
        whole.warnings += sheet.warnings
        whole.captions += sheet.captions
        whole.results += sheet.results
        whole.tabulated |= sheet.tabulated
        whole.decimal = whole.decimal or sheet.decimal
        for table in sheet.tables:
            for column, title in enumerate(table.titles):
                if title and profile.key_of(title) and not profile.role_of(title):
                    for text in set(table.texts(column)):
                        _check_entry(Entry(title, text, table.place), profile, joiner.texts)
    return whole


def as_text(data: bytes, profile: Profile) -> str:
    """Return the rows of all sheets as delimited text."""
    joiner = _RowJoiner()
    lines = [line for name, rows in worksheets(data) for line in joiner.lines(rows, f"sheet {quoted(name)}, row")]
    text = "\n".join(lines).replace(_POINT, profile.decimal or joiner.decimal())
    if profile.separator in (None, "\t") or "\t" not in text:
        return text
    return "\n".join(joined(split(line, "\t"), profile.separator or "\t") for line in text.split("\n"))


def _check_entry(entry: Entry, profile: Profile, texts: set[str]) -> Entry:
    """Refuse a known field whose cell has no value, and return the entry with an identifier's point restored."""
    key = profile.key_of(entry.label)
    if key is not None and not profile.ignores_line(entry.label):
        try:
            check_cell(entry.value)
        except InputError as error:
            raise error.at(entry.place) from None
    if key in _IDENTIFIERS and is_number(entry.value) and entry.value not in texts:
        return replace(entry, value=entry.value.replace(",", "."))  # part 4711.02, typed as a number
    return entry
