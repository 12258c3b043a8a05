"""All that a certificate or report says. Rendering needs nothing else."""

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
    content: bytes = b""
    profile: str = "{}"
    """JSON. With the next two, all that it takes to read the file again as it was read."""
    supplied: dict[str, str] = field(default_factory=dict)
    written_at: datetime | None = None


@dataclass(frozen=True)
class Presentation:
    """What the site and the customer register add to the pages. It is no part of the results."""

    status_url: str | None = None
    """The certificate's public status page, for the QR code."""
    customer_name: str | None = None
    template_set: str | None = None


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
    replaces_because: str | None = None
    released: Released | None = None
    gauges: tuple[GaugeUse, ...] = ()
    concession: ConcessionNote | None = None
    corrected: tuple[str, ...] = ()
    """The header's fields that a person corrected."""
    presentation: Presentation = field(default_factory=Presentation)
