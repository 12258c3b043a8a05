"""CSV for people's spreadsheets, in which text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_CELL_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))([ "]*[^\S\t\r\n]*[=+\-@＝＋－＠])""")


def as_text(text: str) -> str:
    """An apostrophe goes wherever a formula could start: where lists are split at semicolons, that is after each."""
    return _CELL_START.sub(r"'\1", text)


def csv_lines(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """UTF-8 with a byte-order mark, which Excel needs. Numbers stay numbers, and None is an empty cell."""
    yield "\ufeff".encode()
    for row in chain([titles], rows):
        csv.writer(line := io.StringIO()).writerow(map(_cell, row))
        yield line.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if value is None or isinstance(value, int | float) else as_text(str(value))
