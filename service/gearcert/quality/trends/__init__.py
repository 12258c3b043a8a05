"""How each part's process is doing: charts, yield, capability and drift."""

from gearcert.quality.trends.drift_warnings import DriftWarning, drift_warnings

__all__ = ["DriftWarning", "drift_warnings"]
