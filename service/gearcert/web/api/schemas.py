"""What the API answers. Inspections and held files are as the command line's --json prints them."""

from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from gearcert.domain.quantities import Flank, Quantity
from gearcert.grading.characteristics import Verdict
from gearcert.grading.decision import Outcome
from gearcert.store.certificate_status import Status

T = TypeVar("T")
Instant = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


class _Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Problem(_Answer):
    detail: str
    """Cause and remedy."""


class Characteristic(_Answer):
    """The fields after `basis` are present only where they apply."""

    quantity: Quantity
    standard: str
    flank: Flank | None
    tooth: int | None
    value_um: float | None
    limit_um: float | None
    required_grade: int | None
    achieved_grade: int | None
    outcome: Outcome
    basis: str
    sector: int | None = None
    end_zone_um: float | None = None
    uncertainty_um: float | None = None
    acceptance_limit_um: float | None = None
    machine_um: float | None = None
    reconstructed: bool | None = None


class Gear(_Answer):
    teeth: int
    module: float | None
    helix_angle: float | None
    face_width: float | None


class Release(_Answer):
    at: Instant
    by: str | None
    position: str | None


class Concession(_Answer):
    by: str
    reason: str
    reference: str | None


class Inspection(_Answer):
    id: int
    part: str
    serial: str
    verdict: Verdict
    certificate: str | None
    certificate_status: Status | None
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
    decision_rule: str
    measured_at: Instant | None
    gear: Gear
    diagnostics: dict[str, Any]
    released: Release | None
    waiting: str | None
    """Why it is in the release queue."""
    concession: Concession | None
    attempt: int
    replaced_by: int | None
    inspected_at: Instant


class HeldFile(_Answer):
    id: int
    name: str
    reason: str
    remedy: str
    tester: str
    path: str
    sha256: str | None
    held_at: Instant


class Submission(_Answer):
    """With neither an inspection nor a hold, the file is kept and waits for the service to read it."""

    name: str
    sha256: str
    known: bool
    """These bytes had come before, and nothing was added."""
    inspection: Inspection | None
    """The gear's current one."""
    held: HeldFile | None


class GearVerdict(_Answer):
    part: str
    serial: str
    may_ship: bool
    """Its current inspection is conforming and released, and no newer file of it is held."""
    reason: str | None
    """Why it may not."""
    verdict: Verdict
    certificate: str | None
    held: list[HeldFile]
    inspection: Inspection


class Certificate(_Answer):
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
    """Of the PDF; null until it is made."""


class Page(_Answer, Generic[T]):
    items: list[T]
    """From the newest."""
    next: int | None
    """Pass it as `before` for the next page. It is null on the last."""


class Health(_Answer):
    ok: bool
    failing: list[str]
    """Names of checks. `gearcert doctor` gives cause and remedy."""
