"""The search of single lines for labels with their values, and of rows for the columns that their titles name."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise, zip_longest
from typing import cast

from gearcert.common.errors import InputError
from gearcert.readers import limits
from gearcert.readers.formats.text.cells import split
from gearcert.readers.formats.text.header_lines import known_pairs, strip_comment_mark
from gearcert.readers.header.vocabulary import FIELDS, fold, index_of
from gearcert.readers.named_gears.clues import MAX_GEARS, MAX_TIMES, Clues
from gearcert.readers.named_gears.labels import TIME_KEYS, Labels
from gearcert.readers.profile import Profile, Separator

_SEPARATORS: tuple[Separator, ...] = ("\t", ";", "|", ",")
_FIRST_SEPARATOR = re.compile(r"([^\t;|,0-9]{1,80}+)([\t;|,])")
_FIELDS = index_of(FIELDS)
_MAY_HOLD_A_SERIAL = frozenset(("part", "part_name", "lot", "order", "sequence"))
_NEXT_FIELD = re.compile(r"\s{2,}(?![\s:=])|[;,|]\s*(?=[^\W\d][^:=;,|]{0,60}[:=])")
_LABEL_END = re.compile(r"[\"\s]*[:=]+[\s\"]*")
_OF_EQUIPMENT = re.compile(r"(?i)(?:probe|master|tester|machine|sensor|gau?ge|taster|lehr\w*|maschinen?|gerät\w*)\W*$")
_VALUE_IN_TEXT = re.compile(r"[.\s]*[\s:=#>\"][\s:=#\"]*([^\s,;|<\"]+)")
_DIGIT = re.compile("[0-9]")
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,:/eETZ ]*|[-+]?(?i:nan|inf)")
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+")
_MAX_COLUMNS = 8


class LineSearch:
    """The search of one text or worksheet, which remembers the titles of the table that it is in."""

    def __init__(self, profile: Profile, clues: Clues) -> None:
        self.labels = Labels(profile)
        self.columns: dict[int, str] = {}
        """This maps the position of each column that names a gear or a time to its field."""
        self._profile = profile
        self._clues = clues
        self._row_pattern = _pattern_of_rows((), ",")
        self._width = 0
        self._seen_rows: set[tuple[str, ...]] = set()
        self._headings: Counter[tuple[str, ...]] = Counter()
        self._awaits_serial = False

    def is_row(self, line: str) -> bool:
        """Return whether a line is a row of readings: it has no label, and is mostly numbers."""
        cells = [cell for cell in self._split(line, by_single_blanks=True)[0] if cell]
        numeric = [bool(_NUMERIC.fullmatch(cell)) for cell in cells]
        words = [cell for cell, is_numeric in zip(cells, numeric, strict=True) if not is_numeric]
        if any(self.labels.key_of(word) or self._has_label_within(word) for word in words):
            return False
        if self.columns and len(cells) == self._width and any(numeric):
            return not words or fold(cells[0]) not in _FIELDS
        return not cells or (2 * sum(numeric) >= len(cells) and (numeric[0] or sum(numeric) > 1))

    def _has_label_within(self, cell: str) -> bool:
        label = self.labels.serial_pattern.search(cell)
        return bool(label and _VALUE_IN_TEXT.match(cell, label.end()))

    def add_line(self, line: str) -> None:
        """Search a line that is not a row of readings."""
        cells, separator = self._split(strip_comment_mark(line)[0])
        if separator == " " and len(cells) == 1:
            joined = self.labels.serial_pattern.sub(lambda label: label[0].replace(" ", "_"), cells[0])
            words = re.split(r"\s+(?![(\[])", joined)
            if len(words) > 1 and not _DIGIT.search(joined) and any(map(self._profile.role_of, words[:12])):
                cells = words
        if not any(cells):
            return
        if self._awaits_serial:
            self._clues.add_possible_serial(next(filter(None, cells)))
        self._awaits_serial = len(cells) == 1 and self.labels.key_of(cells[0]) == "serial"
        if self._are_titles(cells):
            self._begin_table(cells, separator)
            return
        if self.columns and len(cells) > 1 and fold(cells[0]) not in _FIELDS and len(cells) >= self._width - 1:
            self.add_rows([line])
        self._add_cells(cells)
        if separator == "," and len(cells) > 2 and self.labels.key_of(cells[0]) in ("serial", "part"):
            self._add_rejoined(line)

    def add_rows(self, lines: Sequence[str]) -> None:
        """Search rows of readings, in which only the columns with a known title count."""
        if self._awaits_serial and lines and not _DECIMAL.search(lines[0]):
            self._clues.add_possible_serial(lines[0])
        self._awaits_serial = False
        if not self.columns:
            return
        rows = self._row_pattern.findall("\n" + "\n".join(lines))
        if columns := list(zip(*dict.fromkeys(row[1:] for row in rows), strict=True)):
            self._add_columns(columns)

    def _add_columns(self, columns: Sequence[Sequence[str]]) -> None:
        """Add the cells of the known columns, which are given in the order of `self.columns`."""
        keys = list(self.columns.values())
        if len(self._seen_rows) >= MAX_TIMES:
            # Rows that differ in each reading, such as by their time, leave only the gears to look for.
            self._clues.is_complete = False
            columns = [() if key in TIME_KEYS else column for key, column in zip(keys, columns, strict=True)]
        if len(self._seen_rows) >= MAX_TIMES + 2 * MAX_GEARS:
            wanted = ("part", "serial") if len(self._clues.serials) < MAX_GEARS else ("part",)
            for key, column in zip(keys, columns, strict=True):
                for cell in dict.fromkeys(column).keys() - self._clues.serials.keys() if key in wanted else ():
                    self._clues.add(key, cell)
            return
        for row in dict.fromkeys(zip_longest(*columns, fillvalue="")):
            if row not in self._seen_rows:
                self._seen_rows.add(row)
                for key, cell in zip(keys, row, strict=True):
                    if key != "time" or ":" in cell:
                        self._clues.add(key, cell)

    def add_text(self, text: str) -> None:
        """Search a free text, such as `Part: G-1; Serial: 17`."""
        for line in text[: limits.LINE_LENGTH].splitlines():
            self._add_cells([line])

    def _split(self, line: str, *, by_single_blanks: bool = False) -> tuple[list[str], Separator]:
        inner = line.strip()
        separator = next((each for each in _SEPARATORS if each in inner), None)
        if self._profile.separator and self._profile.separator != " " and self._profile.separator in inner:
            separator = self._profile.separator
        if first := _FIRST_SEPARATOR.match(inner):  # a value may hold another separator than the one after its label
            separator = cast(Separator, first[2]) if self.labels.key_of(first[1]) else separator
        if separator is None or (separator == "," and re.search(r"[0-9],[0-9]+ +[-+]?[0-9]+,[0-9]", inner)):
            return re.split(r"\s+" if by_single_blanks else r"\s{2,}", inner)[: limits.COLUMNS], " "
        try:
            return split(line, separator)[: limits.COLUMNS], separator
        except csv.Error:
            return line.split(separator)[: limits.COLUMNS], separator

    def _is_title(self, cell: str) -> bool:
        return len(cell) <= 80 and bool(
            self.labels.key_of(cell)
            or fold(cell) in _FIELDS
            or self._profile.role_of(cell)
            or cell.endswith((")", "]"))
        )

    def _are_titles(self, cells: list[str]) -> bool:
        """Return whether cells are the titles of columns, and not labels with their values."""
        filled = [cell for cell in cells if cell]
        if len(filled) < 2 or any(_NUMERIC.fullmatch(cell) or cell.endswith(":") for cell in filled):
            return False
        labelled = [index for index, cell in enumerate(filled) if self.labels.key_of(cell)]
        if not labelled:
            return fold(filled[0]) not in _FIELDS.keys() - {"tooth", "flank"} and any(
                len(cell) <= 80 and self._profile.role_of(cell) for cell in filled[:4]
            )
        values = [filled[index + 1] for index in labelled if index + 1 < len(filled)]
        if any(_DIGIT.search(value) and not (value.endswith((")", "]")) and len(filled) > 2) for value in values):
            return False
        return len(filled) > 2 or all(map(self._is_title, values))

    def _begin_table(self, titles: list[str], separator: Separator) -> None:
        keys = {index: key for index, title in enumerate(titles) if (key := self.labels.key_of(title))}
        self.columns = dict(sorted(sorted(keys.items(), key=lambda column: column[1] != "serial")[:_MAX_COLUMNS]))
        if not {"date", "measured_at"} & set(keys.values()) and len(titles) > 1:
            self.columns = {index: key for index, key in self.columns.items() if key != "time"}
        self._row_pattern = _pattern_of_rows(self.columns, separator)
        self._width = len(titles)
        if any(map(self._profile.role_of, titles)) and "X_Value" not in titles:
            self._clues.add_table(filter(None, map(self._profile.role_of, titles)))
            self._headings[tuple(titles)] += 1
            self._clues.measurements = max(self._clues.measurements, self._headings[tuple(titles)])
        # The line may yet be labels with values that have no digit, as in `Serial number,ABC,Operator,Ann`.
        for index, title in enumerate(titles):
            if title and not self._is_title(title):
                self._clues.add_text(title)
                if keys.get(index - 1) == "serial":
                    self._clues.add_possible_serial(title)

    def _add_cells(self, cells: list[str]) -> None:
        pieces = [piece.strip() for before, cell in pairwise(["", *cells]) for piece in self._pieces_of(cell, before)]
        pieces = [piece for piece in pieces if piece.strip(":=")]
        index = 0
        while index < len(pieces):
            piece = pieces[index]
            value = pieces[index + 1].lstrip(":= ") if index + 1 < len(pieces) else ""
            index += 1
            if key := self.labels.key_of(piece):
                if not self.labels.key_of(value) or not _DIGIT.search("".join(pieces[index + 1 : index + 2])):
                    index += 1 + self._add_value(key, value, pieces[index + 1 :], is_alone=index == 1)
            elif (field := _FIELDS.get(fold(piece.partition("(")[0]))) and field not in _MAY_HOLD_A_SERIAL:
                index += not self.labels.key_of(value)  # the number of teeth, for example, is no serial
            else:
                self._add_piece(piece)

    def _pieces_of(self, cell: str, before: str) -> list[str]:
        """Split a cell between its fields. A time stays whole, though it may have commas and runs of blanks."""
        if self.labels.key_of(before) in TIME_KEYS:
            with suppress(InputError):
                self._profile.parse_time(cell)
                return [cell]
        return _NEXT_FIELD.split(cell)

    def _add_value(self, key: str, value: str, further: list[str], *, is_alone: bool) -> int:
        """Add a label's value, and return how many of the further cells belong to it."""
        if key in TIME_KEYS and further and re.match("[0-9]{1,2}:[0-9]{2}", further[0]) and ":" not in value:
            self._clues.add(key, f"{value} {further[0]}")
            return 1
        self._clues.add(key, value)
        if key in _MAY_HOLD_A_SERIAL:
            self._clues.add_text(value)
        if key not in ("serial", "part") or not is_alone or not _DIGIT.search(value):
            return 0
        # Gears may stand side by side, as in `Serial number,SN-1,SN-2`.
        shape = _DIGIT.sub("", value)
        for cell in further:
            if _DIGIT.sub("", cell) != shape:
                break
            if cell != value:
                self._clues.add(key, cell)
        return 0

    def _add_piece(self, piece: str) -> None:
        """Search a cell that may hold both a label and its value."""
        label, *value = _LABEL_END.split(piece, maxsplit=1)
        if not value or not self.labels.key_of(label):
            words = piece.split(maxsplit=4)
            for count in range(min(len(words) - 1, 4), 0, -1):
                if _DIGIT.search(words[count]) and self.labels.key_of(" ".join(words[:count])):
                    label, value = " ".join(words[:count]), [" ".join(words[count:])]
                    break
        key = self.labels.key_of(label) if value else None
        if key:
            self._clues.add(key, value[0])
            if key == "serial" and " " in value[0].strip():
                self._clues.add_possible_serial(value[0].split()[0])
            if key == "part" and " " in value[0].strip():
                self._clues.doubt_the_part()
        if key in _MAY_HOLD_A_SERIAL or not (key or (value and fold(label) in _FIELDS)):
            self._clues.add_text(piece)
        for found in self.labels.serial_pattern.finditer(piece):
            before = piece[max(0, found.start() - 20) : found.start()]
            stated = _VALUE_IN_TEXT.match(piece, found.end())
            is_own_word = not before[-1:].isalnum() and not _OF_EQUIPMENT.search(before)
            if stated and is_own_word and _DIGIT.search(stated[1]):
                self._clues.add_possible_serial(stated[1])

    def _add_rejoined(self, line: str) -> None:
        """Add a value as the readers join it from several cells, such as `SN,345`."""
        with suppress(InputError, csv.Error):
            for label, value in known_pairs(line, ",", self._profile)[:1]:
                if "," in value and self.labels.key_of(label) == "serial":
                    self._clues.add_possible_serial(value)
                elif "," in value:
                    self._clues.doubt_the_part()


def _pattern_of_rows(columns: Collection[int], separator: Separator) -> re.Pattern[str]:
    """Return a pattern that matches a row from the line end before it, and captures the cells in these columns.

    Its first group is the row up to the last of them. The match runs on over all further rows that start alike.
    """
    between = " *+" if separator == " " else f"{re.escape(separator)}?+"
    cell = rf'"[^"\n]*+"[^{separator}\n]*+|[^{separator}\n]*+'
    cells = (f"({cell})" if index in columns else f"(?:{cell})" for index in range(max(columns, default=0) + 1))
    start = (" *+" if separator == " " else "") + between.join(cells)
    return re.compile(rf"\n({start})[^\n]*+(?:\n\1(?![^{separator}\n])[^\n]*+)*+")
