"""Deals with a night shift's file, which states one date at its top and only a time of day for each gear."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from gearcert.readers.splitting.piece import Piece

_TIME_OF_DAY = re.compile(r"(?i)([0-9]{1,2}):[0-9]{2}[0-9:.,]* ?(?:([ap])\.?m\.?)?")
_UNCLEAR_DAY = "the gear was tested before and after midnight, and the file states one date"


def without_outdated_days(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Take the file's date from the tests after midnight, so that a failed retest is not dated before its pass.

    The date may as well be that of the file's end. So a gear that was also tested before midnight is held.
    """
    day, last_hour, is_past = None, 0, False
    earlier: set[str] = set()
    for piece in pieces:
        if piece.shared_day is None or (hour := _hour(piece.shared_day.time)) is None:
            yield piece
            continue
        if piece.shared_day.day != day:
            day, last_hour, is_past, earlier = piece.shared_day.day, hour, False, set()
        is_past |= hour < last_hour - 12
        last_hour = hour
        if not is_past:
            earlier.add(piece.gear)
            yield piece
        else:
            fault = _UNCLEAR_DAY if piece.gear.strip() and piece.gear in earlier else None
            yield replace(piece, content=piece.shared_day.content_without(), fault=piece.fault or fault)


def _hour(time: str) -> int | None:
    if not (match := _TIME_OF_DAY.fullmatch(time)):
        return None
    return int(match[1]) % 12 + 12 * (match[2] in "pP") if match[2] else int(match[1])
