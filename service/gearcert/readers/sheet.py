"""What a reader makes of a file, before anything is given a meaning."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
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
    """Columns side by side. A column without a title has an empty one; a unit may also be part of the title."""

    def __init__(self, titles: Sequence[str], units: Sequence[str | None], place: str) -> None:
        self.titles = list(titles)
        self.units = list(units)
        self.place = place
        self.ends_the_file = False
        """Nothing follows the last row, so the file may have been cut off there."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of rows."""

    @abstractmethod
    def numbers(self, column: int) -> Floats:
        """A column down to its last value, all of it finite. Anything else raises `InputError`."""

    @abstractmethod
    def texts(self, column: int) -> list[str]:
        """A column as it was written."""


class ArrayTable(Table):
    """Columns that are numbers already."""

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


@dataclass
class Sheet:
    """Entries and tables get their meaning from the vocabulary and the profile. `traces` have theirs already."""

    entries: list[Entry] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    decimal: Mark | None = None
    encoding: str | None = None
    separator: str | None = None


@dataclass(frozen=True)
class Reader:
    """One file format. `recognises` looks at the content alone, and `parse` raises `InputError` for bad input."""

    name: str
    recognises: Callable[[bytes], bool]
    parse: Callable[[bytes, Profile], Sheet]
    real_file_passed: bool = False


def on_demand(module: str, function: str = "parse") -> Callable[[bytes, Profile], Sheet]:
    """A parser that is imported when the first file of its format comes."""

    def parse(data: bytes, profile: Profile) -> Sheet:
        sheet: Sheet = getattr(import_module(module), function)(data, profile)
        return sheet

    return parse
