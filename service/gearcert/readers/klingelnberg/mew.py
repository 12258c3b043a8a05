"""A .mew file: the machine's own results."""

from gearcert.errors import InputError
from gearcert.readers.klingelnberg.header import NUMBER, coded, is_marker, lines_of, no_value_marker

_FIRST_RESULT_CODE = 10_000
_PLACEHOLDERS = (-9999.0, 8999.0)


def parse_mew(data: bytes, encoding: str | None = None) -> dict[int, float]:
    """Each result by its code, such as 31610 for F_r, without those that were not measured."""
    lines, _ = lines_of(data, encoding)
    if lines[-1].strip():
        raise InputError("the file is cut off in the middle of a line", "Export the measurement again.")
    markers = (*_PLACEHOLDERS, no_value_marker(lines))
    results = {}
    for number, line in enumerate(lines, 1):
        if (found := coded(line, number)) and found.code >= _FIRST_RESULT_CODE:
            value = found.text.rpartition(":")[2].strip()
            if NUMBER.fullmatch(value) and not any(is_marker(float(value), marker) for marker in markers):
                results[found.code] = float(value)
    return results
