"""The content of a certificate or report. Rendering needs nothing else."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.header import Header
from gearcert.domain.release import ConcessionNote, Released
from gearcert.domain.traces import Trace
from gearcert.grading.drawing import Language
from gearcert.grading.evaluation import Evaluation

Paper = Literal["A4", "Letter"]


@dataclass(frozen=True)
class Letterhead:
    """The issuer's name and address, and the look of its pages."""

    name: str = ""
    address: str = ""
    logo: bytes | None = None
    paper: Paper = "A4"
    timezone: str = "UTC"


@dataclass(frozen=True)
class ExcerptOf:
    """The file of many gears that an excerpt was taken from, and its place there."""

    sha256: str
    place: str


@dataclass(frozen=True)
class ListedDocument:
    """A document that travels with a lot."""

    name: str
    sha256: str
    lot: str


@dataclass(frozen=True)
class Source:
    """A file that the inspection draws on, and the kinds of trace taken from it."""

    name: str
    sha256: str
    header: Header
    kinds: tuple[str, ...]
    content: bytes = b""
    profile: str = "{}"
    """The tester's profile as JSON. With the next two fields, it is enough to read the file again in the same way."""
    supplied: dict[str, str] = field(default_factory=dict)
    written_at: datetime | None = None
    excerpt: ExcerptOf | None = None
    is_carried: bool = False
    """Whether the file is of an earlier operation, so that nothing but its `kinds` counts."""


@dataclass(frozen=True)
class Presentation:
    """What the site and the customer register add to the pages. It is not part of the results."""

    status_url: str | None = None
    """The certificate's public status page, for the QR code."""
    customer_name: str | None = None
    template_set: str | None = None


@dataclass(frozen=True)
class Content:
    """Everything that one gear's PDF says.

    Only a conforming gear with a number gets a certificate. Anything else gets a report.
    """

    header: Header
    """The merged headers of the sources, in which the newest takes precedence."""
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
    replaces_because: str | None = None
    released: Released | None = None
    gauges: tuple[GaugeUse, ...] = ()
    concession: ConcessionNote | None = None
    corrected: tuple[str, ...] = ()
    """The header's fields that a person corrected."""
    presentation: Presentation = field(default_factory=Presentation)
    further_gearings: tuple["Content", ...] = ()
    heat_of_lot: str | None = None
    documents: tuple[ListedDocument, ...] = ()

    @property
    def heat(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, (self.header.heat, self.heat_of_lot))))
