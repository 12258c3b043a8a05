"""The models of the API's responses.

Inspections and held files have the same form as the command line prints with --json.
"""

from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from gearcert.domain.quantities import Flank, Quantity
from gearcert.domain.sizes import Size, ValueSource
from gearcert.grading.characteristics import Verdict
from gearcert.grading.decision import Outcome
from gearcert.pipeline.gate.stops import StopKind
from gearcert.store.certificate_status import Status

T = TypeVar("T")
Instant = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


class _ResponseModel(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Problem(_ResponseModel):
    detail: str
    """The cause of the error, and its remedy."""


class Characteristic(_ResponseModel):
    """One quantity of an inspection. The fields after `source` are present only where they apply.

    A two-sided one has null in `value_um` and `limit_um`, and its figures in the fields from `unit` on.
    """

    quantity: Quantity | Size
    standard: str
    flank: Flank | None
    tooth: int | None
    value_um: float | None
    limit_um: float | None
    required_grade: int | None
    achieved_grade: int | None
    outcome: Outcome
    basis: str
    source: ValueSource
    entered_by: str | None = None
    sector: int | None = None
    end_zone_um: float | None = None
    uncertainty_um: float | None = None
    acceptance_limit_um: float | None = None
    machine_um: float | None = None
    reconstructed: bool | None = None
    table_version: int | None = None
    unit: str | None = None
    value: float | None = None
    least: float | None = None
    greatest: float | None = None
    lower: float | None = None
    upper: float | None = None
    nominal: float | None = None
    name: str | None = None
    number: str | None = None
    gauge: str | None = None
    functional: bool | None = None
    reported: float | None = None
    uncertainty: float | None = None
    guard_band: float | None = None


class Gear(_ResponseModel):
    teeth: int
    module: float | None
    helix_angle: float | None
    face_width: float | None


class Release(_ResponseModel):
    at: Instant
    by: str | None
    position: str | None


class Concession(_ResponseModel):
    by: str
    reason: str
    reference: str | None


class Stop(_ResponseModel):
    """One reason why a gear may not ship."""

    kind: StopKind
    reason: str
    remedy: str


class Inspection(_ResponseModel):
    id: int
    part: str
    serial: str
    verdict: Verdict
    certificate: str | None
    certificate_status: Status | None
    not_inspected: list[str]
    """These are the names of the stated requirements that the verdict does not cover."""
    warnings: list[str]
    characteristics: list[Characteristic]
    notes: list[str]
    revision: str | None
    lot: str | None
    order: str | None
    customer: str | None
    tester: str | None
    master_gear: str | None
    operator: str | None
    gearing: str | None
    operation: str | None
    cavity: str | None
    heat: str | None
    final: bool
    """It is false for an operation that does not certify."""
    decision_rule: str
    adoptions: dict[str, str]
    """This maps an edition to the national adoption of it that the drawing cites."""
    method_version: int
    measured_at: Instant | None
    gear: Gear
    diagnostics: dict[str, Any]
    released: Release | None
    waiting: str | None
    """The reason why the gear is in the release queue."""
    concession: Concession | None
    attempt: int
    replaced_by: int | None
    inspected_at: Instant
    may_ship: bool
    stops: list[Stop]
    """These are all the reasons why the gear may not ship."""


class HeldFile(_ResponseModel):
    id: int
    name: str
    reason: str
    remedy: str
    tester: str
    path: str
    sha256: str | None
    held_at: Instant
    place: str | None
    """For one gear out of a file of many, this is its place there."""
    known_serial: str | None
    """If it is set, a person must say whether the file is of the measured gear with this serial."""


class Submission(_ResponseModel):
    """The result of submitting an export.

    If it has neither an inspection nor a held file, the export is stored and waits for the service to read it.
    """

    name: str
    sha256: str
    known: bool
    """True if the same bytes were received before, so that nothing was added."""
    inspection: Inspection | None
    """The gear's current inspection."""
    held: HeldFile | None
    gears: int | None = None
    """This is the number of tests in a file of many gears. The service grades or holds each on its own."""


class GearVerdict(_ResponseModel):
    part: str
    serial: str
    may_ship: bool
    """True if the gear's current inspection is conforming and released, and nothing is in doubt."""
    reason: str | None
    """The first reason why the gear may not ship. `inspection.stops` has them all."""
    verdict: Verdict
    certificate: str | None
    held: list[HeldFile]
    inspection: Inspection
    """Of several gearings and operations, this is the worst of the final ones."""
    inspections: list[Inspection]
    """These are the current inspections of all the gear's gearings and operations."""


class Certificate(_ResponseModel):
    number: str
    status: Status
    explanation: str
    issued_at: Instant
    customer: str | None
    inspection_ids: list[int]
    is_lot: bool
    replaces: str | None
    replaced_by: str | None
    sha256: str | None
    """The SHA-256 of the PDF. It is null until the PDF is made."""


class Page(_ResponseModel, Generic[T]):
    items: list[T]
    """The items, newest first."""
    next: int | None
    """Pass this as `before` to get the next page. It is null on the last page."""


class Health(_ResponseModel):
    ok: bool
    failing: list[str]
    """The names of the failing checks. `gearcert doctor` gives the cause and remedy of each."""
