"""The possible outcomes of reading one arrival."""

from dataclasses import dataclass

from gearcert.domain.gear_id import GearId


@dataclass(frozen=True)
class FileMeasured:
    """The file became a measurement."""

    path: str
    gear: GearId
    verdict: str | None
    """This is the gear's new verdict, or None if the file holds an earlier test, which only adds to the history."""


@dataclass(frozen=True)
class FileHeld:
    """The file cannot be used until a person acts."""

    path: str
    problem: str


@dataclass(frozen=True)
class FileIsCopy:
    """The same bytes were measured before, so nothing was added."""

    path: str


@dataclass(frozen=True)
class FileSuperseded:
    """The file was cut off, and the whole of it has arrived since."""

    path: str


@dataclass(frozen=True)
class FileReadElsewhere:
    """Another process finished the same job first, so this one wrote nothing."""

    path: str


@dataclass(frozen=True)
class FileSplit:
    """The file holds many gears. Those that are new wait to be read, each from its own excerpt."""

    path: str
    gears: int
    new_gears: int


@dataclass(frozen=True)
class FileAttached:
    """The file is a document, and travels with a lot."""

    path: str
    lot: str


ReadResult = FileSplit | FileAttached | FileMeasured | FileHeld | FileIsCopy | FileSuperseded | FileReadElsewhere
