"""The decoding of bytes into lines of text, however the file was saved."""

import codecs
import re

from gearcert.common.errors import InputError
from gearcert.readers import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has an accented letter here and there. Cyrillic and Asian code pages have runs of such bytes,
# and Shift-JIS begins most characters with a byte that Windows-1252 uses for rare signs.
_NOT_WESTERN = rb"[\x80-\xff]{4}|[\x81\x83\x8d\x8f\x90\x9d]|(?:[\x88-\x9f][\x40-\xfc]){3}"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b\x1c]")
_NAME_IT = 'Set encoding in the tester\'s profile, such as "gbk", "shift_jis" or "cp1251", or save the file as UTF-8.'


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark or the zero bytes of UTF-16 show, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def first_characters(data: bytes) -> str:
    """Return enough of the file's start, as text, to recognise its format."""
    return data[:400].decode(marked_encoding(data) or "latin-1", errors="ignore").lstrip()


def decode(data: bytes, stated: str | None = None) -> tuple[str, str]:
    """Return the text and its encoding.

    The file's own byte order mark decides first, then the `stated` encoding. Without either, UTF-8 is tried and then
    Windows-1252.
    """
    encoding = marked_encoding(data) or stated
    try:
        return data.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if start >= len(data) - 3 and (encoding or not data[:start].isascii()):
            raise InputError("the file is cut off in the middle of a character", "Export it again.") from None
        if encoding:
            raise InputError(f"byte {start} is not {encoding} text", _NAME_IT) from None
    if b"\x00" in data:
        return data.decode("latin-1"), "latin-1"  # split_lines says what is wrong with it
    if foreign := re.search(_NOT_WESTERN, data):
        line = data.count(b"\n", 0, foreign.start()) + 1
        raise InputError("the text is neither UTF-8 nor Windows-1252", _NAME_IT, place=f"line {line}")
    return data.decode("cp1252"), "cp1252"


def _may_have_a_long_line(text: str) -> bool:
    """Return whether some stretch of half the limit has no line end, as must be so if a line is over the limit."""
    half = limits.LINE_LENGTH // 2
    return any(text.find("\n", stop - half, stop) < 0 for stop in range(half, len(text) + 1, half))


def split_lines(text: str) -> list[str]:
    """Split a text into lines without their ends. The last line is empty if the text ends with a line end."""
    if text.endswith("\x00"):
        raise InputError("the file ends in zero bytes, like a copy that has not finished", "Copy or export it again.")
    if "\x00" in text or _CONTROL.search(text, 0, 4096):
        raise InputError(
            "the file is not text, nor in any format that gearcert reads", "Export the measurement as delimited text."
        )
    if text.rstrip("\r\n").endswith("\x1a"):
        text = text.rstrip("\x1a\r\n") + "\n"
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u200b", "").replace("\u2028", "\n")
    if len(text) > limits.LINES and text.count("\n") > limits.LINES:
        raise InputError(
            f"the file has more than the limit of {limits.LINES:,} lines",
            "Export fewer revolutions, or fewer readings a revolution.",
        )
    lines = text.split("\n")
    if _may_have_a_long_line(text) and max(map(len, lines)) > limits.LINE_LENGTH:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > limits.LINE_LENGTH)
        raise InputError(
            f"the line is longer than the limit of {limits.LINE_LENGTH:,} characters",
            "Export one reading to a line.",
            place=f"line {number}",
        )
    return lines
