"""The JSON inside a PDF, which docs/how-to/verification.md describes.

A change that an older gearcert would misread must increase `VERSION`.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import JsonValue, TypeAdapter

from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.header import Header
from gearcert.domain.method import MethodVersion
from gearcert.domain.quantities import Quantity
from gearcert.domain.release import ConcessionNote, Released
from gearcert.domain.sampling import AcceptedSample
from gearcert.domain.sizes import Size
from gearcert.grading.characteristics import Characteristic, Verdict
from gearcert.grading.dimensions import Dimension
from gearcert.grading.drawing import Language
from gearcert.grading.specification import Specification
from gearcert.readers import Profile
from gearcert.rendering.content import ExcerptOf, ListedDocument

FILE_NAME = "gearcert.json"
FORMAT = "gearcert-results"
VERSION = 1
MAX_JSON_BYTES = 64 * 2**20

Kind = Literal["certificate", "report", "lot certificate"]
MAX_RAW_BYTES: dict[Kind, int] = {"certificate": 64 * 2**20, "report": 64 * 2**20, "lot certificate": 20 * 2**20}
"""If the source files together are larger than this, they are named by their hashes and not attached."""


@dataclass(frozen=True)
class SourceRecord:
    """A source file, with all that is needed to read it again in the same way."""

    name: str
    attachment: str | None
    sha256: str
    size: int
    kinds: tuple[str, ...]
    profile: Profile
    supplied: dict[str, str]
    written_at: datetime | None
    uncertainties: dict[Quantity | Size, float]
    excerpt: ExcerptOf | None = None
    """If this is set, `sha256` and `size` are the excerpt's, and this names the whole file."""
    is_carried: bool = False


@dataclass(frozen=True)
class GearRecord:
    """All that a PDF states about one gear."""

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
    not_inspected: tuple[str, ...] = ()
    """These names are in English, or as the drawing has them."""
    method_version: MethodVersion = MethodVersion.V1
    dimensions: tuple[Dimension, ...] = ()
    heat_of_lot: str | None = None


@dataclass(frozen=True)
class AttachedResults:
    """The whole content of the attached JSON file."""

    format: str
    version: int
    software: str
    kind: Kind
    number: str | None
    issued_at: datetime
    language: Language
    lot: dict[str, JsonValue] | None
    gears: tuple[GearRecord, ...]
    """A gear with several gearings has a record for each."""
    documents: tuple[ListedDocument, ...] = ()


CODEC = TypeAdapter(AttachedResults)


def sampling_of(results: AttachedResults) -> AcceptedSample | None:
    """Return the sampling by which a lot certificate accepts its whole lot, if it does."""
    stated = results.lot.get("sampling") if results.lot and results.kind == "lot certificate" else None
    return TypeAdapter(AcceptedSample).validate_python(stated) if stated else None
