"""The splitting of a table with Flank and Tooth columns into the rows of each flank and tooth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.gear import MAX_TEETH
from gearcert.domain.quantities import Flank
from gearcert.domain.traces import Floats
from gearcert.readers import limits
from gearcert.readers.sheet import Table
from gearcert.readers.tables.column_names import flank_named
from gearcert.readers.tables.columns import Columns

_FLANKS = tuple(Flank)


@dataclass(frozen=True)
class Group:
    """The rows of one flank and tooth. `flank` and `tooth` are None where no column gives them."""

    flank: Flank | None
    tooth: int | None
    columns: Columns


class _Rows(Table):
    """A view of some rows of a table. The views share `parsed`, so that each column is parsed only once."""

    def __init__(self, whole: Table, rows: NDArray[np.intp], parsed: dict[int, Floats]) -> None:
        super().__init__(whole.titles, whole.units, whole.place)
        self._whole = whole
        self._rows = rows
        self._parsed = parsed

    def __len__(self) -> int:
        return len(self._rows)

    def numbers(self, column: int) -> Floats:
        if column not in self._parsed:
            self._parsed[column] = self._whole.numbers(column)
        values = self._parsed[column]
        return values[self._rows[self._rows < len(values)]]

    def texts(self, column: int) -> list[str]:
        texts = self._whole.texts(column)
        return [texts[row] for row in self._rows if row < len(texts)]


def groups_of(columns: Columns, *, by_tooth: bool) -> Iterator[Group]:
    """Yield the rows of each flank, or of each flank and tooth, in the order of their first rows."""
    table = columns.table
    flanks = _flank_indices(columns) if "flank" in columns else None
    teeth = _tooth_numbers(columns) if by_tooth and "tooth" in columns else None
    if (flanks is None and teeth is None) or not len(table):
        yield Group(None, None, columns)
        return
    keys = np.zeros(len(table), np.intp)
    for column, weight in ((flanks, 1), (teeth, len(_FLANKS))):
        if column is not None:
            columns.check_same_length(keys.astype(float), column.astype(float))
            keys += weight * column
    order = np.argsort(keys, kind="stable")
    groups = sorted(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1), key=lambda rows: rows[0])
    limits.check_traces(len(groups), table.place)
    parsed: dict[int, Floats] = {}
    for rows in groups:
        part = _Rows(table, rows, parsed)
        # Groups that take turns row by row all end with the file.
        reaches_the_last_group = rows[-1] >= groups[-1][0]
        takes_turns = rows[-1] - rows[0] >= len(rows)
        part.ends_the_file = table.ends_the_file and bool(reaches_the_last_group or takes_turns)
        yield Group(
            None if flanks is None else _FLANKS[flanks[rows[0]]],
            None if teeth is None else int(teeth[rows[0]]),
            replace(columns, table=part),
        )


def _flank_indices(columns: Columns) -> NDArray[np.intp]:
    texts = columns.table.texts(columns.roles["flank"])
    numbers = {}
    for text in dict.fromkeys(texts):
        flank = flank_named(text)
        if flank is None:
            raise InputError(
                f"the flank {quoted(text)} is not known",
                "Write left or right in every row (or L, R, links, rechts).",
                place=columns.table.place,
            )
        numbers[text] = _FLANKS.index(flank)
    return np.array([numbers[text] for text in texts], np.intp)


def _tooth_numbers(columns: Columns) -> NDArray[np.intp]:
    teeth = columns.numbers("tooth")
    wrong = (teeth % 1 != 0) | (teeth < 0) | (teeth > MAX_TEETH)
    if wrong.any():
        raise InputError(
            f"{teeth[wrong][0]:g} is not a valid tooth number", "Number the teeth from 1.", place=columns.table.place
        )
    return teeth.astype(np.intp)
