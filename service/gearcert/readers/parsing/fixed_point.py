"""A parser for rows such as `12.3000,-5.134`, several times as fast as NumPy's and equal to it in every bit.

Up to 15 digits make a whole number that a float holds exactly, as it does the power of ten. Their quotient is
then rounded once, and so is the float nearest to what was written.
"""

import numpy as np

from gearcert.domain.traces import Floats

_MAX_DIGITS = 15
_POWERS = np.array([10**exponent for exponent in range(_MAX_DIGITS + 1)], float)
_BATCH = 4096


def fixed_point_matrix(rows: list[str], separator: str, mark: str) -> Floats | None:
    """Return the rows as a matrix, or None if they are not plain enough.

    Each cell must be only digits and perhaps a minus, and a column must have a decimal mark in all its rows or in none.
    """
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
    is_minus = codes == ord("-")
    is_digit = codes - ord("0") < 10  # unsigned, so lower codes wrap round
    # places[n] holds, for every row, the position of its nth punctuation mark.
    places = np.flatnonzero(~(is_digit | is_minus)).reshape(len(rows), -1).T
    starts = np.concatenate([[0], places[-1, :-1] + 1])
    index = 0
    signs = []
    decimals = []
    for column in columns:
        ends = places[index + len(column)]
        signs.append(is_minus[starts])
        decimals.append(ends - places[index] - len(column))
        digits = ends - starts - len(column) - signs[-1]
        if digits.min() < 1 or digits.max() > _MAX_DIGITS:
            return None
        starts = ends + 1
        index += len(column) + 1
    if sum(map(np.count_nonzero, signs)) != np.count_nonzero(is_minus):
        return None

    whole = np.fromstring(text.translate(bytes.maketrans(separator, b" "), mark + b"-"), np.int64, sep=" ")
    matrix: Floats = whole.reshape(len(rows), -1).T / (_POWERS[np.array(decimals)] * (1 - 2 * np.array(signs)))
    return matrix.T
