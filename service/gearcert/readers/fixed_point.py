"""Rows such as `12.3000,-5.134`, read several times as fast as NumPy reads floats, and to the same bit.

Up to 15 digits make a whole number that a float holds exactly, as it does the power of ten. Their quotient is
then rounded once, and so is the float nearest to what was written.
"""

import numpy as np

from gearcert.analysis.traces import Floats

_MOST_DIGITS = 15
_POWERS = np.array([10**exponent for exponent in range(_MOST_DIGITS + 1)], float)
_BATCH = 4096


def fixed_point_matrix(rows: list[str], separator: str, mark: str) -> Floats | None:
    """None unless each cell is just digits and perhaps a minus, with a decimal mark in all rows of a column or none."""
    batches: list[Floats] = []
    for start in range(0, len(rows), _BATCH):
        batch = _matrix(rows[start : start + _BATCH], separator.encode(), mark.encode())
        if batch is None or (batches and batch.shape[1] != batches[0].shape[1]):
            return None
        batches.append(batch)
    return np.concatenate(batches) if batches else None


def _matrix(rows: list[str], separator: bytes, mark: bytes) -> Floats | None:
    text = "\n".join([*rows, ""]).encode("ascii", "replace")
    punctuation = text.translate(None, b"0123456789-")
    first = punctuation[: punctuation.index(b"\n")]
    columns = first.split(separator)
    if not set(columns) <= {b"", mark} or punctuation != (first + b"\n") * len(rows):
        return None

    codes = np.frombuffer(text, np.uint8)
    is_end = (codes == ord(separator)) | (codes == ord("\n"))
    ends = np.flatnonzero(is_end)
    starts = np.concatenate([[0], ends[:-1] + 1])
    negative = codes[starts] == ord("-")
    marked = np.array(list(map(bool, columns)))
    digits = (ends - starts - negative).reshape(len(rows), -1) - marked
    if digits.min() < 1 or digits.max() > _MOST_DIGITS or np.count_nonzero(negative) != text.count(b"-"):
        return None

    whole = np.fromstring(text.translate(bytes.maketrans(separator, b" "), mark + b"-"), np.int64, sep=" ")
    matrix: Floats = whole.astype(float).reshape(len(rows), -1)
    after, marks = ends.reshape(len(rows), -1), np.flatnonzero(codes == ord(mark)).reshape(len(rows), -1)
    for index, column in enumerate(np.flatnonzero(marked)):
        matrix[:, column] /= _POWERS[after[:, column] - marks[:, index] - 1]
    return np.negative(matrix, out=matrix, where=negative.reshape(matrix.shape))
