"""The splitting of delimited text into cells, and the finding of its separator."""

import re
from collections.abc import Sequence
from functools import lru_cache

from gearcert.readers.parsing.numbers import is_number, shapes_of
from gearcert.readers.profile import Separator

_BLANK_SEPARATED = r'"([^"]*)"|(\S+)'
_BRACKETS = r'\([^()]*\)|\[[^\[\]]*\]|"[^"]*"'
_SAMPLE = 60


def split(line: str, separator: Separator) -> list[str]:
    """Return a line's cells, unquoted and trimmed, without the empty ones that spreadsheets leave at the end."""
    if separator == " ":
        if '"' not in line:
            return line.split()
        return [in_quotes or bare for in_quotes, bare in re.findall(_BLANK_SEPARATED, line)]
    if '"' in line:
        import csv

        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def joined(cells: Sequence[str], separator: Separator) -> str:
    """Return the line that `split` turns into these cells."""
    texts = ('"{}"'.format(cell.replace('"', '""')) if separator in cell or '"' in cell else cell for cell in cells)
    return separator.join(texts).rstrip(separator)


def split_titles(line: str, separator: Separator, width: int) -> list[str]:
    """Split a line into the titles of `width` columns. Where blanks separate them, a title may hold blanks too."""
    if separator != " ":
        cells = split(line, separator)
        split_within_brackets = len(cells) == 2 and cells[0].count("(") > cells[0].count(")")
        return [line.strip()] if width == 1 and split_within_brackets else cells
    line = line.strip()
    if '"' not in line:
        for between in (r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s+(?![(\[])", r"(?<=[)\]])\s+|\s+(?=[A-ZÄÖÜ])"):
            cells = re.split(between, line)
            if len(cells) == width:
                return cells
    return [line] if width == 1 else split(line, separator)


def find_separator(lines: Sequence[str]) -> Separator:
    """Return the separator that turns most cells into numbers. A single column counts as separated by blanks."""
    chosen = sorted({*range(0, len(lines), max(1, len(lines) // _SAMPLE)), *range(min(len(lines), _SAMPLE))})
    shapes = shapes_of([lines[index] for index in chosen])
    rows = {line for line in set(shapes) if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))}
    if not rows:
        rows = set(filter(str.strip, shapes))
    sample = [line for line in shapes if line in rows]

    unambiguous: tuple[Separator, ...] = (";", "\t", "|")
    for separator in unambiguous:
        if 2 * sum(sample.count(line) for line in rows if separator in line.strip()) > len(sample):
            return separator
    if any(line.endswith("\t") for line in rows) and not any(" " in line.strip() for line in rows):
        by_tab = _mean_share_of_numbers(sample, "\t")
        if by_tab > _mean_share_of_numbers(sample, ",") or any("\t" in line.strip() for line in lines[:_SAMPLE]):
            return "\t"
    if not any("," in line for line in rows):
        return " "
    by_comma, by_blank = _mean_share_of_numbers(sample, ","), _mean_share_of_numbers(sample, " ")
    if abs(by_comma - by_blank) > 0.1:
        return "," if by_comma > by_blank else " "
    return "," if _has_two_columns(lines) else " "


def _mean_share_of_numbers(sample: Sequence[str], separator: Separator) -> float:
    """Return the share of a row's cells that are numbers, averaged over the rows."""
    share_of = {line: _share_of_numbers(line, separator) for line in set(sample)}
    shares = [share for line in sample if (share := share_of[line]) is not None]
    return sum(shares) / max(1, len(shares))


@lru_cache(maxsize=512)
def _share_of_numbers(line: str, separator: Separator) -> float | None:
    cells = [cell for cell in split(line, separator) if cell]
    return sum(is_number(cell) and " " not in cell for cell in cells) / len(cells) if cells else None


def _has_two_columns(lines: Sequence[str]) -> bool:
    """Return whether `13,733` is two whole numbers, and not one with a decimal comma.

    The title shows which it is, or else a first column that counts up.
    """
    first = next((index for index, line in enumerate(lines) if is_number(line)), None)
    if first is None:
        return True
    rows = [line.strip().split(",") for line in lines[first : first + 8] if is_number(line)]
    if any(len(row) > 2 or "." in "".join(row) for row in rows):
        return True
    title = next((line for line in reversed(lines[:first]) if line.strip()), "")
    before, comma, after = re.sub(_BRACKETS, "", title).partition(",")
    if comma and before.strip().replace(" ", "").isalpha() and after.strip().replace(" ", "").isalpha():
        return True
    counts = [int(row[0]) for row in rows if row[0].isdecimal()]
    return len(counts) == 8 and counts[0] <= 1 and counts == list(range(counts[0], counts[0] + 8))
