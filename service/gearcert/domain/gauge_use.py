"""The state of a gauge at the time when it measured a gear."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GaugeUse:
    """A registered gauge and its calibration at the time of measuring.

    If no calibration was in force, `certificate` is None.
    """

    name: str
    kind: str
    certificate: str | None = None
    calibrated_on: str | None = None
    valid_until: str | None = None
    uncertainty_um: float | None = None
