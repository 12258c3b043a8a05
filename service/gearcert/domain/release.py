"""The decisions that let a gear leave the plant, as a PDF states them."""

from dataclasses import dataclass
from datetime import datetime

from gearcert.domain.gauge_use import GaugeUse


@dataclass(frozen=True)
class Released:
    """The release of a gear or a lot: when it was released, by whom, and with which gauges it was measured.

    `by` is None for an automatic release, and only an inspection representative has a `position`.
    """

    at: datetime
    by: str | None = None
    position: str | None = None
    type_3_1: bool = False
    """Whether the PDF is an inspection certificate of type 3.1 to EN 10204."""
    gauges: tuple[GaugeUse, ...] = ()


@dataclass(frozen=True)
class ConcessionNote:
    """A person's decision to let a gear leave the plant although it does not conform."""

    at: datetime
    by: str
    reason: str
    reference: str | None = None
