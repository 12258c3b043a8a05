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


ReadResult = FileMeasured | FileHeld | FileIsCopy | FileSuperseded | FileReadElsewhere
