"""The JSON inside a PDF. docs/verification.md describes it; a change that old readers would misread raises VERSION."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import JsonValue, TypeAdapter

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.header import Header
from gearcert.domain.quantities import Quantity
from gearcert.domain.release import ConcessionNote, Released
from gearcert.grading.characteristics import Characteristic, Verdict
from gearcert.grading.drawing import Language
from gearcert.grading.specification import Specification
from gearcert.readers import Profile

FILE_NAME = "gearcert.json"
FORMAT, VERSION = "gearcert-results", 1
MOST_JSON_BYTES = 64 * 2**20

Kind = Literal["certificate", "report", "lot certificate"]
MOST_RAW_BYTES: dict[Kind, int] = {"certificate": 64 * 2**20, "report": 64 * 2**20, "lot certificate": 20 * 2**20}
"""Source files that come to more are named by their hashes, and not attached."""


@dataclass(frozen=True)
class SourceRecord:
    """A source file, and all that it takes to read it as it was read."""

    name: str
    attachment: str | None
    sha256: str
    size: int
    kinds: tuple[str, ...]
    profile: Profile
    supplied: dict[str, str]
    written_at: datetime | None
    uncertainties: dict[Quantity, float]


@dataclass(frozen=True)
class GearRecord:
    header: Header
    corrected: tuple[str, ...]
    part_version: int | None
    attempt: int
    specification: Specification
    method: tuple[str, ...]
    verdict: Verdict
    characteristics: tuple[Characteristic, ...]
    warnings: tuple[str, ...]
    sources: tuple[SourceRecord, ...]
    certificate: str | None
    replaces: str | None
    replaces_because: str | None
    released: Released | None
    gauges: tuple[GaugeUse, ...]
    concession: ConcessionNote | None
    simulated: bool


@dataclass(frozen=True)
class AttachedResults:
    format: str
    version: int
    software: str
    kind: Kind
    number: str | None
    issued_at: datetime
    language: Language
    lot: dict[str, JsonValue] | None
    gears: tuple[GearRecord, ...]


CODEC = TypeAdapter(AttachedResults)
