"""The pieces of a path or a text that could be a serial, where no label says which one is."""

import re
from collections.abc import Iterator

from gearcert.common.text import FIELD_LENGTH, printable

_MAX_PIECES = 6
"""A serial is taken to have at most this many pieces between its hyphens, slashes, dots, underscores or blanks."""
_PIECE = re.compile(r"[^\W_]+")
_JOINERS = frozenset("-–/\\._# ")
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?")
_MOMENT = re.compile(
    r"(?<![\w-])(?:[0-9]{4}-[0-9]{2}-[0-9]{2}T?|[0-9]{1,2}\.[0-9]{1,2}\.[0-9]{4})(?![\w-])|[0-9]{1,2}(?::[0-9]{2}){1,2}"
)


def candidates_in(text: str) -> Iterator[str]:
    """Yield a cell's words and their runs. `G-1042_SN-17` gives `SN-17`, `17` and `G-1042`, among others."""
    text = text.strip()
    if len(text) <= 40 and _PIECE.search(text):
        yield text
    if not _DECIMAL.fullmatch(text):
        yield from _runs(_MOMENT.sub(",", text))


def path_candidates(path: str, *, with_small_numbers: bool) -> Iterator[str]:
    """Yield the runs in a path. Small numbers in it mostly count stations, copies or attempts."""
    path = printable(path[-5 * FIELD_LENGTH :])
    stem = re.split(r"[/\\]", path)[-1].rsplit(".", 1)[0]
    for run in (stem, *_runs(path)):
        is_whole_name = run == stem and len(run) > 2  # such as 017.csv
        if _PIECE.search(run) and (with_small_numbers or is_whole_name or not is_small_number(run)):
            yield run


def is_small_number(text: str) -> bool:
    """Return whether a text equals a number below 100, once its punctuation and leading zeros are dropped."""
    digits = "".join(_PIECE.findall(text))
    return digits.isdecimal() and len(digits.lstrip("0")) <= 2


def _runs(text: str) -> Iterator[str]:
    pieces = list(_PIECE.finditer(text))
    for index, first in enumerate(pieces):
        end = first.start()
        for piece in pieces[index : index + _MAX_PIECES]:
            if not _JOINERS.issuperset(text[end : piece.start()]) or piece.end() - first.start() > FIELD_LENGTH:
                break
            end = piece.end()
            yield text[first.start() : end]
        if prefixed := re.fullmatch(r"(?i)(?:sn|nr|no)([0-9]{1,30})", first[0]):
            yield prefixed[1]
