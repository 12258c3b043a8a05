"""Finds where the last gear begins in a file that a tester is still adding to."""

import codecs
import re
from contextlib import suppress

from gearcert.common.errors import InputError
from gearcert.readers import Profile, reader_for
from gearcert.readers.formats import qdas
from gearcert.readers.formats.text import delimited
from gearcert.readers.parsing.decoding import marked_encoding
from gearcert.readers.splitting import has_values_only
from gearcert.readers.splitting.exports import exports_in
from gearcert.readers.splitting.lines import Lines
from gearcert.readers.splitting.piece import CUT_OFF
from gearcert.readers.splitting.qdas_gears import gears_in
from gearcert.readers.splitting.tables import pieces_of_tables


def whole_gears_of(data: bytes, profile: Profile, path: str) -> bytes:
    """Return the start of a file up to the last gear that is known to be whole, or nothing if none is.

    A trace may look whole after its first revolution, so an export counts only once the next has begun.
    """
    with suppress(InputError):
        if has_values_only(path) or qdas.is_description(data):
            start = data[: data.rfind(b"\n") + 1]  # The last gear is held if it has less than the one before it.
            is_many = start.count(b"\n") > 1 if has_values_only(path) else len(gears_in(b"", start, profile)) > 1
            return start if is_many else b""
        if data.strip() and reader_for(data) is delimited.READER and (lines := Lines.of(data, profile)):
            return _first_lines(data, _count_whole_lines(lines), marked_encoding(data) or profile.encoding)
    return b""


def _count_whole_lines(lines: Lines) -> int:
    if lines.is_open(len(lines.raw) - 1):
        lines.raw.pop()
    if len(lines.raw) <= lines.start:
        return 0
    pieces = pieces_of_tables(lines)
    if not pieces:
        exports = exports_in(lines)
        # The first lines of a further export do not show yet that they are no footer.
        whole = exports[:-2] if exports[-1].fault == CUT_OFF and not exports[-1].has_figures else exports[:-1]
        while whole and "serial" in whole[-1].fields and whole[-1].fields["serial"] == exports[-1].fields.get("serial"):
            whole.pop()  # These may be the sections of one export.
        return whole[-1].stop if whole else 0
    if pieces[-1].has_values_only:
        return len(lines.raw) if len(pieces) > 1 else 0
    # A stray line, such as a tester's message, may pass for the start of another gear.
    spans = sorted((piece.lines for piece in pieces if len(piece.lines) > 1), key=lambda span: span.stop)
    if not spans:
        return 0
    count = spans[-1].start
    for span in reversed(spans):  # Two spindles may write their gears' rows by turns.
        if span.stop > count:
            count = min(count, span.start)
    return count if spans[0].stop <= count else 0


def _first_lines(data: bytes, count: int, encoding: str | None) -> bytes:
    if not (encoding and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))):
        return b"".join(data.splitlines(keepends=True)[:count])
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)", data.decode(encoding, errors="replace").removeprefix("\ufeff"))
    is_wide = codecs.lookup(encoding).name.startswith("utf-32")
    size = len("".join(lines[:count]).encode("utf-32-le" if is_wide else "utf-16-le"))
    return data[: size + (4 if is_wide else 2) * bool(marked_encoding(data))] if size else b""
