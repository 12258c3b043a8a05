"""The splitting of a list's bytes into rows of cells. Delimited text counts as a workbook with one sheet."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.readers import limits
from gearcert.readers.formats.excel.workbook import NumberText, worksheets
from gearcert.readers.formats.excel.xlsx import is_workbook
from gearcert.readers.parsing.decoding import decode, split_lines

MAX_ROWS = 50_000
ALIGNED = " "
_SEPARATORS = (",", ";", "\t", "|", ALIGNED)
_ROWS_TO_TRY = 200
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_SAVE_IT = "Save the list as CSV or .xlsx."
_NAME_IT = "Name its encoding, such as --encoding cp1250, gbk or shift_jis, or save it as UTF-8."


@dataclass(frozen=True)
class ListSheet:
    """The rows of one sheet, counted as a spreadsheet shows them.

    Only a workbook's sheet has a `name`, and only delimited text has the fields after it.
    """

    rows: list[list[str]]
    name: str | None = None
    separator: str | None = None
    guessed_encoding: str | None = None
    ends_within_line: bool = False


def sheets_of(data: bytes, encoding: str | None, is_heading: Callable[[list[str]], bool]) -> list[ListSheet]:
    """Return the sheets of a workbook, or the one sheet of delimited text."""
    limits.check_file_size(len(data))
    if is_workbook(data):
        return [ListSheet(_tidy_rows(rows), name) for name, rows in worksheets(data)]
    lines, used_encoding = _decode_lines(data, encoding)
    separator = _find_separator(lines, is_heading)
    rows = _tidy_rows(_split_rows(lines, separator or ",", strict=separator is not None))
    guessed = "Windows-1252" if used_encoding == "cp1252" and not encoding else None
    return [ListSheet(rows, None, separator, guessed, bool(lines[-1].strip()))]


def _find_separator(lines: list[str], is_heading: Callable[[list[str]], bool]) -> str | None:
    """Return the first separator that makes a heading of one of the first rows, if any does."""
    for separator in _candidate_separators(lines):
        first_rows = islice(_split_rows(lines, separator, strict=False), _ROWS_TO_TRY)
        if any(map(is_heading, _tidy_rows(first_rows))):
            return separator
    return None


def _decode_lines(data: bytes, encoding: str | None) -> tuple[list[str], str]:
    try:
        text, used_encoding = decode(data, encoding)
    except LookupError:
        raise InputError(f"the encoding {quoted(encoding or '')} is not known", _NAME_IT) from None
    except InputError as error:
        raise InputError(error.cause, _NAME_IT, place=error.place) from None
    if used_encoding == "cp1252" and not encoding and _UTF8_LETTER.search(data):
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(
            "the text is UTF-8 elsewhere, and here it is not",
            "Type the line's special letters again, or name the list's code page with --encoding.",
            place=f"line {line}",
        )
    try:
        return split_lines(text), used_encoding
    except InputError as error:
        raise InputError(error.cause, _SAVE_IT, place=error.place) from None


def _candidate_separators(lines: list[str]) -> list[str]:
    """Return the separators to try: the declared one, and then the usual ones with the most frequent first."""
    declared = re.match(r'"?sep=([^\w"])', lines[0], re.IGNORECASE)
    start = "".join(lines[:_ROWS_TO_TRY])
    usual = sorted(_SEPARATORS, key=lambda separator: (separator == ALIGNED, -start.count(separator)))
    return [declared[1], *usual] if declared else usual


def _split_rows(lines: list[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    if separator == ALIGNED:
        yield from (re.split(r"\s{2,}", line.strip()) for line in lines)
        return
    padding = re.compile(rf'(?<=") +(?={re.escape(separator)}|$)')
    # A comment may hold a quote that it never closes.
    texts = (line.replace('"', "") if line.startswith("# ") and line.count('"') % 2 else line for line in lines)
    reader = csv.reader(
        (padding.sub("", line) + "\n" for line in texts), delimiter=separator, skipinitialspace=True, strict=strict
    )
    count = 0
    try:
        for row in reader:
            count += 1
            yield row
    except csv.Error:
        if strict:
            raise InputError(
                "a quotation mark opens a cell and does not close it at the cell's end",
                "Correct the quotes, or save the list again from a spreadsheet.",
                place=f"row {count + 1}",
            ) from None


def _one_line(cell: str) -> str:
    """Return the cell on one line, with each accent stored the same way whichever system typed it."""
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _tidy_rows(rows: Iterable[list[str]]) -> list[list[str]]:
    tidy = []
    filled = 0
    for row in rows:
        cells = [cell if isinstance(cell, NumberText) else _one_line(cell) for cell in row]
        tidy.append(cells if any(cells) else [])
        filled += bool(tidy[-1])
        if filled > MAX_ROWS:
            raise InputError(f"the list has more than the limit of {MAX_ROWS:,} rows", "Import it in several files.")
        if any(row[limits.COLUMNS :]):
            raise InputError(
                f"the list has more than the limit of {limits.COLUMNS} columns", "Remove those that are not needed."
            )
    return tidy
