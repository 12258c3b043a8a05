"""All that a certificate or report says. Rendering needs nothing else."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gearcert.analysis.drawing import Language
from gearcert.analysis.evaluation import Evaluation
from gearcert.analysis.header import Header
from gearcert.analysis.traces import Trace

Paper = Literal["A4", "Letter"]


@dataclass(frozen=True)
class Letterhead:
    """The issuer, and how its pages look."""

    name: str = ""
    address: str = ""
    logo: bytes | None = None
    paper: Paper = "A4"
    timezone: str = "UTC"


@dataclass(frozen=True)
class Source:
    """A file that the inspection draws on, and the kinds of trace taken from it."""

    name: str
    sha256: str
    header: Header
    kinds: tuple[str, ...]


@dataclass(frozen=True)
class Content:
    """Only a conforming gear with a number gets a certificate. Anything else is a report."""

    header: Header
    """The sources' headers merged, the newest first."""
    evaluation: Evaluation
    traces: tuple[Trace, ...]
    sources: tuple[Source, ...]
    issued_at: datetime
    number: str | None = None
    attempt: int = 1
    replaces: str | None = None
    """The number of this gear's previous certificate."""
    part_version: int | None = None
    """The version of the part in the register, where it is registered."""
    simulated: bool = False
    language: Language = "en"
