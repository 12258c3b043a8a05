"""The raw content that a reader extracts from a file, before anything is given a meaning."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark
from gearcert.common.text import quoted
from gearcert.domain.traces import Floats, Trace
from gearcert.readers.parsing.numbers import Mark
from gearcert.readers.profile import Profile


@dataclass(frozen=True)
class Entry:
    """A header line's label and value."""

    label: str
    value: str
    place: str = ""


class Table(ABC):
    """A table of columns side by side.

    A column without a title has an empty one. A column's unit is in `units` or is part of its title.
    """

    def __init__(self, titles: Sequence[str], units: Sequence[str | None], place: str) -> None:
        self.titles = list(titles)
        self.units = list(units)
        self.place = place
        self.ends_the_file = False
        """This is true if nothing follows the last row, so that the file may have been cut off there."""

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of rows."""

    @abstractmethod
    def numbers(self, column: int) -> Floats:
        """Return a column down to its last value. Raise `InputError` unless all of it is finite numbers."""

    @abstractmethod
    def texts(self, column: int) -> list[str]:
        """Return a column's cells as they were written."""

    def distinct_texts(self, columns: Iterable[int], limit: int) -> dict[int, list[str]]:
        """Return the first `limit` different texts of each of these columns, without the empty one."""
        return {column: list(dict.fromkeys(filter(None, self.texts(column))))[:limit] for column in columns}


class ArrayTable(Table):
    """A table whose columns are numbers already."""

    def __init__(
        self, titles: Sequence[str], units: Sequence[str | None], columns: Sequence[Floats], place: str = ""
    ) -> None:
        super().__init__(titles, units, place)
        self._columns = columns

    def __len__(self) -> int:
        return max(map(len, self._columns), default=0)

    def numbers(self, column: int) -> Floats:
        values = self._columns[column]
        unusable = ~(np.abs(values) <= 1e15)
        if unusable.any():
            raise InputError(
                f"reading {np.argmax(unusable) + 1} of {quoted(self.titles[column])} is not a number",
                "Measure again.",
                place=self.place,
            )
        return values

    def texts(self, column: int) -> list[str]:
        return [f"{value:.15g}" for value in self._columns[column]]

    def distinct_texts(self, columns: Iterable[int], limit: int) -> dict[int, list[str]]:
        found = {}
        for column in columns:
            values = self._columns[column][np.isfinite(self._columns[column])]
            changes = np.concatenate([values[:1], values[1:][values[1:] != values[:-1]]])
            found[column] = list(dict.fromkeys(f"{value:.15g}" for value in changes[: 10 * limit]))[:limit]
        return found


@dataclass
class Sheet:
    """Everything that a reader found in one file.

    `entries` and `tables` get their meaning later, from the vocabulary and the profile. `traces` have theirs already.
    """

    entries: list[Entry] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    decimal: Mark | None = None
    encoding: str | None = None
    separator: str | None = None
    results: list[Entry] = field(default_factory=list)
    """These may state the tester's own verdict, and come from cells and texts that `entries` leaves out."""
    tabulated: set[str] = field(default_factory=set)
    """The entries at these places are titles or rows of a summary, so their verdicts are in `results` alone."""
    captions: list[str] = field(default_factory=list)
    """These lines of text are no fields. They only help to suggest a profile."""


@dataclass(frozen=True)
class Reader:
    """The reader of one file format.

    `recognises` looks at the content alone, and `parse` raises `InputError` for bad input.
    """

    name: str
    recognises: Callable[[bytes], bool]
    parse: Callable[[bytes, Profile], Sheet]
    real_file_passed: bool = False


def on_demand(module: str, function: str = "parse") -> Callable[[bytes, Profile], Sheet]:
    """Return a parser that imports its module only when the first file of its format is read."""

    def parse(data: bytes, profile: Profile) -> Sheet:
        sheet: Sheet = getattr(import_module(module), function)(data, profile)
        return sheet

    return parse
