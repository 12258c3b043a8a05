"""A file's lines, each with its exact bytes, and what each line is about."""

import codecs
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

from gearcert.common.errors import InputError
from gearcert.readers import limits
from gearcert.readers.formats.excel import xlsx
from gearcert.readers.formats.text.cells import find_separator, split
from gearcert.readers.formats.text.header_lines import known_pairs, split_side_by_side, strip_comment_mark
from gearcert.readers.header.folding import fold
from gearcert.readers.header.tester_results import doubts_in, known_key
from gearcert.readers.header.vocabulary import may_be_a_requirement
from gearcert.readers.parsing.decoding import marked_encoding
from gearcert.readers.parsing.numbers import is_number
from gearcert.readers.profile import Profile, Separator

DATE_KEYS = ("measured_at", "date")
TIME_KEYS = (*DATE_KEYS, "time")
NAMING_KEYS = ("serial", "sequence", "part", "gearing", "operation", "cavity")
OWNER_KEYS = {*NAMING_KEYS, *TIME_KEYS, "sample", "lot", "heat", "customer", "order", "revision"}
"""These fields say which test of which gear it is, and whose."""
_NUMBERS = re.compile(rb"[ \t\"]*[-+.]*[0-9][-+0-9eE.,;|\" \t\r\n]*")
_BLANK = re.compile(rb'[\s,;|"\x1a]*|[\s,;|+]*[-=_*]{3}[-=_*\s,;|+]*')
_SEPARATORS: dict[bytes, Separator] = {b",": ",", b";": ";", b"\t": "\t", b"|": "|"}


class Lines:
    """Each line is decoded on its own, so that one gear's damaged byte does not touch the others."""

    def __init__(self, raw: list[bytes], mark: bytes, profile: Profile) -> None:
        self.raw = raw
        self.profile = profile
        self._mark = mark
        self._encoding = "utf-8" if mark else profile.encoding or "utf-8"
        declared = re.fullmatch(rb'(?i)"?sep=([,;\t|])"?[,;\s]*', raw[0]) if not profile.skip_lines else None
        self.start = 1 if declared else profile.skip_lines
        """The lines before this one belong to no gear."""
        self._declaration = raw[0] if declared else b"\n" * profile.skip_lines
        some = [self.text(index) for index in (*range(min(len(raw), 60)), *range(60, len(raw), len(raw) // 60 + 1))]
        self.separator = _SEPARATORS[declared[1]] if declared else profile.separator or find_separator(some)
        self._fields_in = lru_cache(maxsize=4096)(self._find_fields)

    @classmethod
    def of(cls, data: bytes, profile: Profile) -> "Lines | None":
        """Return the lines of a text or of all the sheets of a workbook, or None for anything else."""
        encoding = marked_encoding(data) or profile.encoding
        mark = codecs.BOM_UTF8
        if xlsx.is_workbook(data):
            from gearcert.readers.formats.excel.xlsx_file import as_text

            data = as_text(data, profile).encode(errors="replace") + b"\n"
        elif encoding and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
            data = data.decode(encoding, errors="replace").removeprefix("\ufeff").encode()
        else:
            mark = mark if data.startswith(mark) else b""
            data = data.removeprefix(mark)
        if not data or b"\0" in data[:4096].rstrip(b"\0") or data.count(b"\n") > 4 * limits.LINES:
            return None
        return cls(data.splitlines(keepends=True), mark, profile)

    def text(self, index: int) -> str:
        raw = self.raw[index][: limits.LINE_LENGTH].rstrip(b"\r\n").removeprefix(codecs.BOM_UTF8)
        try:
            return raw.decode(self._encoding)
        except UnicodeError:
            return raw.decode("cp1252", errors="replace")

    def cells(self, index: int) -> list[str]:
        return split(self.text(index), self.separator)

    def is_blank(self, index: int) -> bool:
        return bool(_BLANK.fullmatch(self.raw[index]))

    def is_open(self, index: int) -> bool:
        """Return whether a line has no line end, so that the tester may not have finished it."""
        return not self.raw[index].endswith((b"\n", b"\r", b"\x1a"))

    def is_numbers(self, index: int) -> bool:
        return bool(_NUMBERS.fullmatch(self.raw[index]))

    def is_row(self, index: int) -> bool:
        """Return whether a line looks like a row of a table, and not like a label with its value."""
        if self.is_numbers(index):
            return True
        cells = self.cells(index)
        return len(cells) > 2 and sum(map(is_number, cells)) > 1 and not self.fields(index)

    def label(self, index: int) -> str:
        """Return what is the same for a header line in each gear's export."""
        text = strip_comment_mark(self.text(index))[0].lstrip(' ",;|\t')
        return fold(re.split(r"[:=,;|\t0-9]|\s\s", text, maxsplit=1)[0][:80])

    def fields(self, index: int) -> dict[str, str]:
        """Return the known header fields of a line, by their keys."""
        return self._fields_in(self.text(index))

    def _find_fields(self, text: str) -> dict[str, str]:
        found = {}
        with suppress(InputError):
            for piece in split_side_by_side(text, self.profile):
                for label, value in known_pairs(piece, self.separator, self.profile):
                    if not self.profile.ignores(label):
                        found[str(known_key(label, self.profile))] = value.strip()
        return found

    def day_in(self, indexes: Iterable[int]) -> int | None:
        """Return the first of these lines that states a date."""
        return next((index for index in indexes if self.fields(index).keys() & set(DATE_KEYS)), None)

    def content(self, indexes: Iterable[int]) -> bytes:
        """Return a file of these lines, in the encoding of the whole."""
        return b"".join([self._mark, self._declaration, *(self.raw[index] for index in indexes)])

    def essence(self, indexes: Iterable[int]) -> bytes:
        return b"\n".join(filter(None, (self.raw[index].strip() for index in indexes)))

    def essence_of_shared(self, indexes: Sequence[int], *, with_times: bool) -> bytes:
        """Return those of the lines that all gears share which say something about them."""
        return self.essence(
            index
            for index in indexes
            if self.says_something(index) and (with_times or not self.fields(index).keys() & set(TIME_KEYS))
        )

    def says_something(self, index: int) -> bool:
        """Return whether a line holds a known field or a size."""
        cells = self.cells(index)
        return bool(self.fields(index) or (cells and self.profile.size_key_of(cells[0])))

    def states_requirement(self, index: int) -> bool:
        cells = self.cells(index)
        return bool(cells) and may_be_a_requirement(cells[0][:80])

    def casts_doubt(self, index: int) -> bool:
        return any(doubts_in(self.cells(index), "", self.profile))


def place_of(first: int, last: int) -> str:
    return f"line {first + 1}" if first == last else f"lines {first + 1} to {last + 1}"
