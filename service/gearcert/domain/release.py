"""The decisions that let a gear leave the plant, as a PDF states them."""

from dataclasses import dataclass
from datetime import datetime

from gearcert.domain.gauge_use import GaugeUse


@dataclass(frozen=True)
class Released:
    """Nobody is named for an automatic release, and only an inspection representative has a position."""

    at: datetime
    by: str | None = None
    position: str | None = None
    type_3_1: bool = False
    """It is an inspection certificate of type 3.1 to EN 10204."""
    gauges: tuple[GaugeUse, ...] = ()


@dataclass(frozen=True)
class ConcessionNote:
    at: datetime
    by: str
    reason: str
    reference: str | None = None
